//! The durable cases on record, for an operator.

use std::fmt;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use super::case::Case;
use crate::durable::batch::Batch;
use crate::durable::mailbox::Mailbox;
use crate::durable::tables::{cases, operator};
pub use operator::{Record, State, Summary};

/// The cases of one workflow, on all its nodes. Get it from the workflow's `cases()`.
///
/// Each request is under way at once, and its answer is awaited or waited for as a call's is. It fails with
/// `NotFound` for an id that is not on record, and with `Unavailable` while the database is away.
#[derive(Clone)]
pub struct Cases(Arc<Mailbox>);

impl Cases {
    pub(super) fn new(mailbox: Arc<Mailbox>) -> Self {
        Self(mailbox)
    }

    /// Up to `most` of those in `state`, in the order of their ids. For the next page, give the last as `after`.
    pub fn list(&self, state: State, after: Option<&str>, most: usize) -> Case<Vec<Summary>> {
        let list =
            async move |batch: &Batch, after: &str, _| Break(Ok(operator::list(batch, state, after, most).await));
        Case::of(self.0.ask(after, list))
    }

    /// Where one stands.
    pub fn get(&self, id: &str) -> Case<Summary> {
        Case::of(self.0.ask(Some(id), async |batch: &Batch, id: &str, _| Break(operator::get(batch, id).await)))
    }

    /// Its stages, sleeps and signals since its last tail call, in order.
    pub fn history(&self, id: &str) -> Case<Vec<Record>> {
        Case::of(self.0.ask(Some(id), async |batch: &Batch, id: &str, _| Break(operator::history(batch, id).await)))
    }

    /// Drains one that has not finished, as [`Case::cancel`] does.
    pub fn cancel(&self, id: &str) -> Case<()> {
        Case::of(self.0.ask(Some(id), async |batch: &Batch, id: &str, _| Break(cases::cancel(batch, id).await)))
    }

    /// Lets one that is set aside go on from its last committed stage. Any other gives `Conflict`.
    pub fn resume(&self, id: &str) -> Case<()> {
        Case::of(self.0.ask(Some(id), async |batch: &Batch, id: &str, _| Break(operator::resume(batch, id).await)))
    }

    /// Deletes one that has finished or is set aside, with any obligations that it has. Any other gives `Conflict`.
    pub fn delete(&self, id: &str) -> Case<()> {
        Case::of(self.0.ask(Some(id), async |batch: &Batch, id: &str, _| Break(operator::delete(batch, id).await)))
    }

    /// Deletes those that finished at least `age` ago, and gives their number. Their ids are then free.
    pub fn delete_finished(&self, age: Duration) -> Case<u64> {
        Case::of(self.0.ask(None, async move |batch: &Batch, _: &str, before: Option<u64>| {
            let deleted = operator::delete_finished(batch, age).await;
            let all = before.unwrap_or(0) + deleted;
            if deleted < operator::DELETED_AT_ONCE { Break(Ok(all)) } else { Continue(all) }
        }))
    }
}

impl fmt::Debug for Cases {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cases")
    }
}
