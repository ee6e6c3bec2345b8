//! What a node does to its own cases: it claims them, records their steps, and gives them up.

use std::collections::{BTreeMap, VecDeque};

use super::cases::FAULTS;
use super::nodes;
use crate::durable::batch::{Batch, all, send};
use crate::durable::database::Row;
use crate::durable::{Failure, Moment};

/// What a record is of.
pub(in crate::durable) mod kind {
    pub(in crate::durable) const STAGE: &str = "stage";
    pub(in crate::durable) const SLEEP: &str = "sleep";
    pub(in crate::durable) const SIGNAL: &str = "signal";
    pub(in crate::durable) const WITHIN: &str = "within";
    pub(in crate::durable) const UNTIL_DRAINED: &str = "until drained";
    pub(in crate::durable) const REPEAT: &str = "repeat";
}

/// How that went.
pub(in crate::durable) mod outcome {
    pub(in crate::durable) const DONE: &str = "done";
    /// The stage left its method.
    pub(in crate::durable) const RETURNED: &str = "returned";
    /// A sleep or a form has begun.
    pub(in crate::durable) const PENDING: &str = "pending";
    pub(in crate::durable) const CUT: &str = "cut short";
}

/// A kind, a name and a round.
pub(in crate::durable) type Key = (String, String, i64);

#[derive(PartialEq)]
pub(in crate::durable) struct Record {
    /// In the history.
    pub(in crate::durable) place: i64,
    pub(in crate::durable) outcome: String,
    pub(in crate::durable) value: String,
    pub(in crate::durable) dues: Option<String>,
}

/// Among a case's signals and its cancel.
#[derive(Clone, Copy)]
pub(in crate::durable) struct Arrival {
    pub(in crate::durable) place: i64,
    pub(in crate::durable) at: Moment,
}

pub(in crate::durable) struct Signal {
    pub(in crate::durable) arrival: Arrival,
    pub(in crate::durable) name: String,
    pub(in crate::durable) value: String,
}

/// A case as it was when it was claimed.
#[derive(Default)]
pub(in crate::durable) struct Claimed {
    pub(in crate::durable) number: i64,
    pub(in crate::durable) id: String,
    pub(in crate::durable) nonce: String,
    pub(in crate::durable) at: Moment,
    pub(in crate::durable) epoch: i64,
    pub(in crate::durable) arguments: String,
    pub(in crate::durable) crashes: i64,
    pub(in crate::durable) messages: i64,
    pub(in crate::durable) cancel: Option<Arrival>,
    pub(in crate::durable) records: BTreeMap<Key, Record>,
    pub(in crate::durable) signals: VecDeque<Signal>,
}

/// Sending these twice does no harm.
#[derive(Default)]
pub(in crate::durable) struct Writes {
    pub(in crate::durable) records: BTreeMap<Key, Record>,
    /// The places of the signals that have been received.
    pub(in crate::durable) received: Vec<i64>,
    /// The epoch and the arguments of a fresh history.
    pub(in crate::durable) restart: Option<(i64, String)>,
    pub(in crate::durable) forgets_crashes: bool,
}

/// How an attempt ends.
pub enum Ending {
    /// With the text of the result.
    Finished(String),
    /// Until then, or until it has more messages than so many.
    Waits(Option<Moment>, i64),
    /// Any node may go on with it.
    Left,
    /// It needs an operator.
    #[expect(private_interfaces)]
    SetAside(Failure),
}

pub(in crate::durable) async fn claim(batch: &Batch, method: &str, most: usize) -> Vec<Claimed> {
    let due = "SELECT number, id, nonce, {now}, epoch, COALESCE(arguments, request), crashes, messages, cancel_place,
            cancelled_at
        FROM rao_cases WHERE workflow = $1 AND method = $2 AND wake_at <= {now} ORDER BY wake_at LIMIT $3 {skip_locked}";
    let rows = send!(batch, due, batch.workflow, method, most as i64).await;
    all(rows.into_iter().map(|row| load(batch, row))).await
}

async fn load(batch: &Batch, mut row: Row) -> Claimed {
    let number = row.int();
    let take = "UPDATE rao_cases SET owner = $2, wake_at = NULL, state = 'running' WHERE number = $1";
    send!(batch, take, number, batch.node);
    let records = "SELECT kind, name, round, place, outcome, value, dues FROM rao_records WHERE case_number = $1";
    let signals = "SELECT place, sent_at, name, value FROM rao_signals WHERE case_number = $1 ORDER BY place";
    let (records, signals) = (send!(batch, records, number), send!(batch, signals, number));
    let record = |mut row: Row| {
        let key = (row.text(), row.text(), row.int());
        (key, Record { place: row.int(), outcome: row.text(), value: row.text(), dues: row.maybe_text() })
    };
    let signal = |mut row: Row| Signal {
        arrival: Arrival { place: row.int(), at: row.int() },
        name: row.text(),
        value: row.text(),
    };
    Claimed {
        number,
        id: row.text(),
        nonce: row.text(),
        at: row.int(),
        epoch: row.int(),
        arguments: row.text(),
        crashes: row.int(),
        messages: row.int(),
        cancel: row.maybe_int().zip(row.maybe_int()).map(|(place, at)| Arrival { place, at }),
        records: records.await.into_iter().map(record).collect(),
        signals: signals.await.into_iter().map(signal).collect(),
    }
}

pub(in crate::durable) fn save(batch: &Batch, number: i64, writes: &Writes) {
    if writes.forgets_crashes {
        send!(batch, "UPDATE rao_cases SET crashes = 0 WHERE number = $1", number);
    }
    if let Some((epoch, arguments)) = &writes.restart {
        send!(batch, "UPDATE rao_cases SET epoch = $2, arguments = $3 WHERE number = $1", number, *epoch, &**arguments);
        send!(batch, "DELETE FROM rao_records WHERE case_number = $1", number);
    }
    let upsert = "INSERT INTO rao_records (case_number, kind, name, round, place, outcome, value, dues, recorded_at)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, {now})
        ON CONFLICT (case_number, kind, name, round)
            DO UPDATE SET place = $5, outcome = $6, value = $7, recorded_at = {now}";
    for ((kind, name, round), Record { place, outcome, value, dues }) in &writes.records {
        send!(batch, upsert, number, &**kind, &**name, *round, *place, &**outcome, &**value, dues.as_deref());
    }
    for &place in &writes.received {
        send!(batch, "DELETE FROM rao_signals WHERE case_number = $1 AND place = $2", number, place);
    }
}

/// Gives a case up. Tells whether it was still this node's, which after a commit in doubt it may not be.
pub(in crate::durable) async fn end(batch: &Batch, number: i64, writes: &Writes, ending: &Ending) -> bool {
    let wait = "UPDATE rao_cases SET owner = NULL, crashes = 0,
            state = CASE WHEN messages > $4 THEN 'running' ELSE 'waiting' END,
            wake_at = CASE WHEN messages > $4 THEN {now} ELSE $3 END
        WHERE number = $1 AND owner = $2 RETURNING id";
    let finish = "UPDATE rao_cases SET owner = NULL, state = 'finished', outcome = $3, ended_at = {now}
        WHERE number = $1 AND owner = $2 RETURNING id, watchers";
    let set_aside = "UPDATE rao_cases SET owner = NULL, state = 'set aside', outcome = $3, fault = $4
        WHERE number = $1 AND owner = $2 RETURNING id, watchers";
    let rows = match ending {
        Ending::Finished(result) => send!(batch, finish, number, batch.node, &**result),
        Ending::Waits(until, messages) => send!(batch, wait, number, batch.node, *until, *messages),
        Ending::Left => send!(batch, LEAVE, number, batch.node),
        Ending::SetAside(Failure { kind, message }) => {
            let fault = FAULTS.iter().find(|fault| fault.1 == *kind).map_or("other", |fault| fault.0);
            // A panic may say anything, and PostgreSQL's text has no NUL.
            send!(batch, set_aside, number, batch.node, &*message.replace('\0', "\\0"), fault)
        }
    };
    let Some(mut row) = rows.one().await else { return false };
    save(batch, number, writes);
    let (id, watchers) = (row.text(), row.text());
    for node in watchers.split(',').filter_map(|node| node.parse().ok()).filter(|&node| node != batch.node) {
        nodes::tell(batch, node, &id);
    }
    batch.rings.set(batch.rings.get() || matches!(ending, Ending::Waits(..) | Ending::Left));
    true
}

const LEAVE: &str = "UPDATE rao_cases SET owner = NULL, wake_at = {now} WHERE number = $1 AND owner = $2 RETURNING id";

/// Gives up the cases that a commit in doubt made this node's, and that it does not know of.
///
/// It looks at once, before any job is polled, for a case that this transaction takes is not running yet either.
pub(in crate::durable) fn leave_strays(batch: &Batch, is_running: impl Fn(&str) -> bool) -> impl Future<Output = ()> {
    let owned = send!(batch, "SELECT number, id FROM rao_cases WHERE owner = $1", batch.node);
    async move {
        for mut row in owned.await {
            let number = row.int();
            if !is_running(&row.text()) {
                send!(batch, LEAVE, number, batch.node);
                batch.rings.set(true);
            }
        }
    }
}
