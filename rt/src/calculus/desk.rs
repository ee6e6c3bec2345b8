//! The cases that have been called and have no outcome yet. They are spread over desks by who called,
//! so that two hosts share nothing.

use std::sync::Arc;

use super::case::CaseState;
use super::envelope::AnyEnvelope;
use super::keyed::{Keyed, Member};
use super::outbox::{Address, Outbox};
use super::workflow::Workflow;
use crate::error::{Error, ErrorKind};
use crate::primitives::boxed::Boxed;
use crate::primitives::counted::Counted;
use crate::primitives::door::{self, Panic};
use crate::primitives::list::List;
use crate::primitives::sync::{self, CachePadded};

#[derive(Default)]
pub(super) struct Desk {
    pub(super) cases: List<Counted<CaseState>>,
    pub(super) counts: Counts,
    pub(super) is_closed: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub(crate) running: usize,
    pub(crate) waiting: usize,
    pub(crate) finished: u64,
    pub(crate) failed: u64,
    pub(crate) refused: u64,
}

impl Desk {
    /// Tells whether that leaves a closed desk empty.
    #[inline]
    #[must_use]
    pub(super) fn remove(&mut self, case: &CaseState) -> bool {
        // Whoever ends a case has it, so this is not its last owner.
        self.cases.remove(case.desk_place.get());
        self.is_closed && self.cases.is_empty()
    }
}

/// The way in to one desk. Cases keep their workflow alive through it, and so share no count.
pub(crate) struct Reception {
    pub(crate) workflow: Arc<Workflow>,
    pub(super) desk: usize,
    /// Each caller has lines of its own: tasks that shared one would fall into step, and never leave it.
    pub(super) outbox: Outbox<(usize, Address)>,
}

impl Reception {
    pub(crate) fn all_of(workflow: &Arc<Workflow>) -> Box<[Arc<CachePadded<Self>>]> {
        let reception = |desk| Self { workflow: workflow.clone(), desk, outbox: Outbox::default() };
        (0..workflow.desks.len()).map(|desk| Arc::new(CachePadded::new(reception(desk)))).collect()
    }

    /// Starts, queues or refuses a call from the host. `member` is the instance that it names, if any.
    pub(crate) fn call(
        all: &[Arc<CachePadded<Self>>],
        gate: u32,
        member: Option<&Member>,
        envelope: Boxed<dyn AnyEnvelope>,
    ) -> Counted<CaseState> {
        let caller = caller();
        let reception = &all[caller & (all.len() - 1)];
        let [case, listed, started] = Counted::make(|| CaseState::new(reception, caller, gate, member, envelope));
        reception.workflow.submit(&case, member, listed, started);
        case
    }

    /// The instance of `A` for a key of the host's, whose code may panic.
    pub(crate) fn member<A: Keyed>(&self, key: &A::Key) -> Result<Member, Panic> {
        door::through(|| self.workflow.table(A::INDEX).find::<A>(key))
    }

    /// A case that fails because its key has panicked.
    #[cold]
    pub(crate) fn refuse(
        this: &Arc<CachePadded<Self>>,
        gate: u32,
        panic: Panic,
        envelope: Boxed<dyn AnyEnvelope>,
    ) -> Counted<CaseState> {
        let case = Counted::new(CaseState::new(this, caller(), gate, None, envelope));
        let message =
            format!("`{}` panicked in making its key's actor: {}", case.name(), door::message(&panic).unwrap_or("?"));
        door::forget(panic);
        this.workflow.desks[this.desk].lock().counts.failed += 1;
        case.enclose(Error::new(ErrorKind::Panicked, message));
        case.conclude(false);
        case
    }
}

/// A number for the thread of the host that calls. In async code that is a task, on whichever OS thread.
#[inline]
fn caller() -> usize {
    #[cfg(feature = "tokio")]
    if let Some(task) = tokio::task::try_id() {
        return std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, task) as usize;
    }
    sync::thread_number()
}
