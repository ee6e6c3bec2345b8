//! What an operator asks of the cases on record, and the answers.

use std::fmt;
use std::time::{Duration, SystemTime};

use super::attempts::outcome;
use super::cases::unknown;
use crate::durable::batch::{Batch, send};
use crate::durable::database::Row;
use crate::durable::world::micros;
use crate::durable::{Failure, Moment};
use crate::error::ErrorKind;

/// How many cases one transaction deletes.
pub(crate) const DELETED_AT_ONCE: u64 = 500;

/// Where a durable case stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// A node runs it, or the next that has room will.
    Running,
    /// It sleeps, or waits for a signal.
    Waiting,
    /// It has its result.
    Finished,
    /// It cannot go on until it is resumed.
    SetAside,
}

impl State {
    const ALL: [Self; 4] = [Self::Running, Self::Waiting, Self::Finished, Self::SetAside];

    fn stored(self) -> &'static str {
        ["running", "waiting", "finished", "set aside"][self as usize]
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.stored())
    }
}

/// A durable case, as it is on record.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// What it was called with.
    pub id: String,
    /// As `Agency.book`.
    pub method: String,
    /// Where it stands.
    pub state: State,
    /// When it was recorded.
    pub created: SystemTime,
    /// Why it is set aside, if it is.
    pub reason: Option<String>,
}

/// A stage, a sleep or a `receive` in a case's history.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Record {
    /// `stage`, `sleep` or `signal`.
    pub kind: String,
    /// That of the stage, the sleep or the signal.
    pub name: String,
    /// How often the case had come to that name before.
    pub round: u64,
    /// `done`; `returned`, for a stage that left the method; `pending`; or `cut short`.
    pub outcome: String,
    /// The value of a stage or a signal, in RON.
    pub value: Option<String>,
    /// When it was last written.
    pub at: SystemTime,
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.kind, self.name)?;
        if self.round > 0 {
            write!(f, ", round {}", self.round)?;
        }
        write!(f, ": {}", self.outcome)?;
        self.value.iter().try_for_each(|value| write!(f, " {value}"))
    }
}

fn time(moment: Moment) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(moment.max(0) as u64)
}

fn summary(mut row: Row) -> Summary {
    let (id, method, state) = (row.text(), row.text(), row.text());
    let state = State::ALL.into_iter().find(|known| known.stored() == state).unwrap_or(State::SetAside);
    Summary { id, method, state, created: time(row.int()), reason: row.maybe_text() }
}

pub(crate) async fn list(batch: &Batch, state: State, after: &str, most: usize) -> Vec<Summary> {
    let select = "SELECT id, method, state, created_at, CASE WHEN fault IS NOT NULL THEN outcome END FROM rao_cases
        WHERE state = $1 AND workflow = $2 AND id > $3 ORDER BY id LIMIT $4";
    let most = i64::try_from(most).unwrap_or(i64::MAX);
    send!(batch, select, state.stored(), batch.workflow, after, most).await.into_iter().map(summary).collect()
}

pub(crate) async fn get(batch: &Batch, id: &str) -> Result<Summary, Failure> {
    let select = "SELECT id, method, state, created_at, CASE WHEN fault IS NOT NULL THEN outcome END FROM rao_cases
        WHERE workflow = $1 AND id = $2";
    send!(batch, select, batch.workflow, id).one().await.map(summary).ok_or_else(|| unknown(batch.workflow, id))
}

pub(crate) async fn history(batch: &Batch, id: &str) -> Result<Vec<Record>, Failure> {
    get(batch, id).await?;
    let select = "SELECT kind, name, round, rao_records.outcome, value, recorded_at
        FROM rao_cases JOIN rao_records ON case_number = number
        WHERE workflow = $1 AND id = $2 AND kind IN ('stage', 'sleep', 'signal') ORDER BY place";
    let record = |mut row: Row| {
        let (kind, name, round, outcome) = (row.text(), row.text(), row.int() as u64, row.text());
        let value = row.maybe_text().filter(|_| kind != "sleep" && outcome != outcome::CUT);
        Record { kind, name, round, outcome, value, at: time(row.int()) }
    };
    Ok(send!(batch, select, batch.workflow, id).await.into_iter().map(record).collect())
}

/// Why the case `id` was not one that could be `treated`.
async fn objection(batch: &Batch, id: &str, treated: &str) -> Failure {
    get(batch, id).await.map_or_else(std::convert::identity, |case| {
        Failure::new(ErrorKind::Conflict, format!("the case {id:?} is {}, so it cannot be {treated}", case.state))
    })
}

pub(crate) async fn resume(batch: &Batch, id: &str) -> Result<(), Failure> {
    let update = "UPDATE rao_cases SET state = 'running', wake_at = {now}, crashes = 0, outcome = NULL, fault = NULL
        WHERE workflow = $1 AND id = $2 AND fault IS NOT NULL RETURNING number";
    if send!(batch, update, batch.workflow, id).one().await.is_none() {
        return Err(objection(batch, id, "resumed").await);
    }
    batch.rings.set(true);
    Ok(())
}

/// Deletes the records and the signals of the cases in `rows`, and counts those.
fn forget(batch: &Batch, rows: Vec<Row>) -> u64 {
    let count = rows.len() as u64;
    for number in rows.into_iter().map(|mut row| row.int()) {
        send!(batch, "DELETE FROM rao_records WHERE case_number = $1", number);
        send!(batch, "DELETE FROM rao_signals WHERE case_number = $1", number);
    }
    count
}

pub(crate) async fn delete(batch: &Batch, id: &str) -> Result<(), Failure> {
    let delete = "DELETE FROM rao_cases WHERE workflow = $1 AND id = $2 AND outcome IS NOT NULL RETURNING number";
    match forget(batch, send!(batch, delete, batch.workflow, id).await) {
        0 => Err(objection(batch, id, "deleted").await),
        _ => Ok(()),
    }
}

/// Deletes some of the cases that finished at least `age` ago, and counts them.
pub(crate) async fn delete_finished(batch: &Batch, age: Duration) -> u64 {
    let delete = "DELETE FROM rao_cases WHERE number IN (SELECT number FROM rao_cases
            WHERE workflow = $1 AND ended_at <= {now} - $2 ORDER BY ended_at LIMIT $3 {skip_locked})
        RETURNING number";
    forget(batch, send!(batch, delete, batch.workflow, micros(age), DELETED_AT_ONCE as i64).await)
}
