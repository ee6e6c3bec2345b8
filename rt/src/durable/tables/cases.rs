//! What a host does to a case: it calls, watches, signals and cancels.

use std::sync::Arc;

use super::nodes;
use crate::durable::batch::{Batch, send};
use crate::durable::database::Row;
use crate::durable::{Failure, Moment};
use crate::error::ErrorKind;

/// The text of a result, or why there is none.
pub(in crate::durable) type Outcome = Result<Arc<str>, Failure>;

/// The faults that a case's error still shows when it is set aside, as they are stored.
pub(super) const FAULTS: [(&str, ErrorKind); 4] = [
    ("panicked", ErrorKind::Panicked),
    ("exhausted", ErrorKind::Exhausted),
    ("overflow", ErrorKind::Overflow),
    ("other", ErrorKind::SetAside),
];

pub(in crate::durable) struct Status {
    pub(in crate::durable) outcome: Option<Outcome>,
    pub(in crate::durable) is_cancelled: bool,
}

impl Status {
    /// From `outcome, fault, cancelled_at`.
    fn read(row: &mut Row) -> Self {
        let outcome = match (row.maybe_text(), row.maybe_text()) {
            (Some(message), Some(fault)) => {
                let kind = FAULTS.iter().find(|(name, _)| *name == fault).map_or(ErrorKind::SetAside, |fault| fault.1);
                Some(Err(Failure { kind, message }))
            }
            (result, _) => result.map(|result| Ok(result.into())),
        };
        Self { outcome, is_cancelled: row.maybe_int().is_some() }
    }
}

pub(in crate::durable) enum Called {
    New {
        number: i64,
        now: Moment,
    },
    /// `request` is `None` if it is the same text.
    Known {
        method: String,
        request: Option<String>,
        status: Status,
    },
}

/// Records a case, or else watches the one that has its id. `is_taken` makes a new one this node's.
///
/// One that waits is woken, for a deploy may have removed what it waits for.
pub(in crate::durable) async fn call(
    batch: &Batch,
    [id, method, request, nonce]: [&str; 4],
    is_taken: bool,
) -> Option<Called> {
    let upsert =
        "INSERT INTO rao_cases (workflow, id, method, request, nonce, watchers, owner, wake_at, state, created_at)
        VALUES ($1, $2, $3, $4, $5, $6, $7, CASE WHEN $7 IS NULL THEN {now} END, 'running', {now})
        ON CONFLICT (workflow, id) DO UPDATE SET watchers = replace(rao_cases.watchers, $6, '') || $6,
            wake_at = CASE WHEN rao_cases.state = 'waiting' THEN {now} ELSE rao_cases.wake_at END,
            state = CASE WHEN rao_cases.state = 'waiting' THEN 'running' ELSE rao_cases.state END
        RETURNING nonce, number, {now}, wake_at, method, NULLIF(request, $4), outcome, fault, cancelled_at";
    let (watcher, owner) = (watcher(batch), is_taken.then_some(batch.node));
    let mut row = send!(batch, upsert, batch.workflow, id, method, request, nonce, &*watcher, owner).one().await?;
    let (is_new, number, now) = (row.text() == nonce, row.int(), row.int());
    batch.rings.set(row.maybe_int().is_some() || batch.rings.get());
    if !is_new {
        return Some(Called::Known { method: row.text(), request: row.maybe_text(), status: Status::read(&mut row) });
    }
    Some(Called::New { number, now })
}

fn watcher(batch: &Batch) -> String {
    format!(",{},", batch.node)
}

/// Has this node told when the case ends, if it has not.
pub(in crate::durable) async fn watch(batch: &Batch, id: &str) -> Option<Status> {
    let update = "UPDATE rao_cases SET watchers = replace(watchers, $3, '') || $3 WHERE workflow = $1 AND id = $2
        RETURNING outcome, fault, cancelled_at";
    Some(Status::read(&mut send!(batch, update, batch.workflow, id, &*watcher(batch)).one().await?))
}

pub(in crate::durable) async fn status(batch: &Batch, id: &str) -> Option<Status> {
    let select = "SELECT outcome, fault, cancelled_at FROM rao_cases WHERE workflow = $1 AND id = $2";
    Some(Status::read(&mut send!(batch, select, batch.workflow, id).one().await?))
}

pub(in crate::durable) fn unknown(workflow: &str, id: &str) -> Failure {
    Failure::new(ErrorKind::NotFound, format!("`{workflow}` has no case {id:?}"))
}

/// Counts a message, and makes a waiting case due. Gives the case's number, the message's place, and the
/// node that is running the case, if one is.
async fn knock(batch: &Batch, id: &str, is_cancel: bool) -> Result<(i64, i64, Option<i64>), Failure> {
    let update = "UPDATE rao_cases SET messages = messages + 1,
            cancel_place = COALESCE(cancel_place, CASE WHEN $3 = 1 THEN messages + 1 END),
            cancelled_at = COALESCE(cancelled_at, CASE WHEN $3 = 1 THEN {now} END),
            wake_at = CASE WHEN state = 'waiting' THEN {now} ELSE wake_at END,
            state = CASE WHEN state = 'waiting' THEN 'running' ELSE state END
        WHERE workflow = $1 AND id = $2 RETURNING state, number, messages, owner";
    let row = send!(batch, update, batch.workflow, id, i64::from(is_cancel)).one().await;
    let mut row = row.ok_or_else(|| unknown(batch.workflow, id))?;
    if row.text() == "finished" {
        return Err(Failure::new(ErrorKind::NotFound, format!("the case {id:?} of `{}` has finished", batch.workflow)));
    }
    let (number, place, owner) = (row.int(), row.int(), row.maybe_int());
    batch.rings.set(batch.rings.get() || owner.is_none());
    Ok((number, place, owner))
}

/// A case that is running finds it when it next has to wait.
pub(in crate::durable) async fn signal(batch: &Batch, id: &str, name: &str, value: &str) -> Result<(), Failure> {
    let (number, place, _) = knock(batch, id, false).await?;
    let insert = "INSERT INTO rao_signals (case_number, place, name, value, sent_at) VALUES ($1, $2, $3, $4, {now})";
    send!(batch, insert, number, place, name, value);
    Ok(())
}

pub(crate) async fn cancel(batch: &Batch, id: &str) -> Result<(), Failure> {
    match knock(batch, id, true).await?.2 {
        Some(owner) if owner == batch.node => batch.cancelled.borrow_mut().push(id.to_owned()),
        Some(owner) => nodes::tell(batch, owner, id),
        None => {}
    }
    Ok(())
}
