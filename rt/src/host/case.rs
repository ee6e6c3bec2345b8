//! The host's handle on one call.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use super::budget;
use super::handle::let_simulation_run;
use crate::books::plan::Blocking;
use crate::calculus::case::CaseState;
use crate::calculus::current;
#[cfg(feature = "durable")]
use crate::durable::answer::Answer;
use crate::error::{Error, ErrorKind};
use crate::executor::Role;
use crate::executor::simulator::Driver;
use crate::executor::task::Task;
use crate::primitives::counted::Counted;
use crate::primitives::sync;

/// How many tasks one poll may run before it leaves the rest to the executor.
const TASKS_PER_POLL: u32 = 8;

/// A call from the host, which is under way whether or not anyone waits for it.
///
/// Get its outcome with [`wait`](Self::wait), or with `.await` on any executor. Dropping it stops
/// nothing: the case runs to its end, and what its result took from a store goes back there.
pub struct Case<T> {
    source: Source<T>,
    claimed: bool,
    cancels_on_drop: bool,
}

/// Where the outcome comes from.
enum Source<T> {
    Here(Counted<CaseState>, Outcome<T>),
    #[cfg(feature = "durable")]
    Database(Box<Answer<T>>),
}

/// Takes the outcome of a case, or else has the waker woken when there is one.
type Outcome<T> = fn(&CaseState, Option<&Waker>) -> Poll<Result<T, Error>>;

impl<T> Case<T> {
    #[inline]
    pub(crate) fn new(state: Counted<CaseState>, outcome: Outcome<T>) -> Self {
        Self { source: Source::Here(state, outcome), claimed: false, cancels_on_drop: false }
    }

    #[cfg(feature = "durable")]
    pub(super) fn of(answer: Answer<T>) -> Self {
        Self { source: Source::Database(Box::new(answer)), claimed: false, cancels_on_drop: false }
    }

    /// Ends once a durable case is on record, from when it is never lost; or with the error that kept it off.
    /// For any other there is nothing to wait for.
    #[cfg(feature = "durable")]
    pub fn recorded(&self) -> Case<()> {
        Case::of(match &self.source {
            Source::Here(..) => Answer::ready(),
            Source::Database(answer) => answer.recorded(),
        })
    }

    /// Blocks until the case has ended. The calling thread may run the case itself.
    ///
    /// # Errors
    ///
    /// Any [`ErrorKind`] that a case can end with. Inside an op or a method it fails at once with
    /// [`ErrorKind::WouldDeadlock`], and the case goes on.
    pub fn wait(mut self) -> Result<T, Error> {
        if !current::in_task()
            && let Poll::Ready(outcome) = self.run_here(Role::Waiter, None)
        {
            return outcome;
        }
        self.block(None).expect("there is no deadline")
    }

    /// As [`wait`](Self::wait), for no longer than `timeout`.
    ///
    /// # Errors
    ///
    /// If time runs out, the case goes on and this handle comes back as the outer `Err`.
    pub fn wait_timeout(mut self, timeout: Duration) -> Result<Result<T, Error>, Self> {
        self.block(Some(timeout)).ok_or(self)
    }

    /// Drains the case: it takes the cheapest branch of every `choose`, leaves every `repeat`, and is cut
    /// short in every `until drained`.
    /// A case that is still queued fails with [`ErrorKind::Cancelled`], unless it is durable.
    pub fn cancel(&self) {
        match &self.source {
            Source::Here(state, _) => {
                let_simulation_run(state.workflow());
                state.cancel();
            }
            #[cfg(feature = "durable")]
            Source::Database(answer) => answer.cancel(),
        }
    }

    /// Gives the case back, to be [cancelled](Self::cancel) if it is dropped before its outcome is taken:
    /// by a timeout around it, say, or by a client that hangs up.
    #[must_use = "dropping it cancels the case"]
    pub fn cancel_on_drop(mut self) -> Self {
        self.cancels_on_drop = true;
        self
    }

    fn take(&mut self, waker: Option<&Waker>) -> Poll<Result<T, Error>> {
        let outcome = match &mut self.source {
            Source::Here(state, outcome) => outcome(state, waker),
            #[cfg(feature = "durable")]
            Source::Database(answer) => answer.poll(waker.unwrap_or(Waker::noop())),
        };
        self.claimed |= outcome.is_ready();
        outcome
    }

    fn block(&mut self, timeout: Option<Duration>) -> Option<Result<T, Error>> {
        if current::in_task() {
            let message =
                format!("an op or method may not block on `{}`; await it in an `async op`", self.source.name());
            return Some(Err(Error::new(ErrorKind::WouldDeadlock, message)));
        }
        if let Some(simulation) = self.source.simulation().cloned() {
            return simulation.run_until(timeout, || self.take(None));
        }
        self.source.here().inspect(|case| case.leave_to_others());
        sync::block_on(timeout, |waker| self.take(Some(waker)))
    }

    /// Keeps the host's appointment with its case if it has one, and otherwise helps.
    #[inline]
    fn run_here(&mut self, role: Role, _waker: Option<&Waker>) -> Poll<Result<T, Error>> {
        #[cfg(feature = "tokio")]
        if let Some(case) = self.source.here().filter(|case| case.appointment.lane().is_some()) {
            CaseState::attend(case, role, _waker);
            return if case.has_ended() { self.take(None) } else { Poll::Pending };
        }
        self.help(role)
    }

    /// Runs the case's own tasks here while they are at hand, which saves two wake-ups.
    #[inline]
    fn help(&mut self, role: Role) -> Poll<Result<T, Error>> {
        let Some(case) = self.source.here() else { return Poll::Pending };
        let (workflow, is_waiter) = (case.workflow(), role == Role::Waiter);
        let tolerated = if is_waiter { Blocking::Op } else { Blocking::Never };
        // An unwinding thread must not meet a second panic.
        if case.is_left_to_others() || std::thread::panicking() || !case.can_run_here() {
            return Poll::Pending;
        }
        if workflow.is_on_tokio() || workflow.plan.blocking(case.method) <= tolerated {
            let mut allowance = 0..TASKS_PER_POLL;
            let takes_any = workflow.is_on_tokio();
            let wants =
                move |task: &Task<_>| is_waiter || ((takes_any || task.is_quick()) && allowance.next().is_some());
            workflow.executor.help(case, role, wants);
        }
        if case.has_ended() { self.take(None) } else { Poll::Pending }
    }

    #[inline]
    fn poll_now(&mut self, waker: &Waker) -> Poll<Result<T, Error>> {
        if !current::in_task()
            && let Poll::Ready(outcome) = self.run_here(Role::Poller, Some(waker))
        {
            return Poll::Ready(outcome);
        }
        let outcome = self.take(Some(waker));
        if outcome.is_pending() {
            self.source.here().inspect(|case| case.leave_to_others());
        }
        outcome
    }
}

impl<T> Source<T> {
    #[inline(always)]
    fn here(&self) -> Option<&Counted<CaseState>> {
        match self {
            Self::Here(state, _) => Some(state),
            #[cfg(feature = "durable")]
            Self::Database(_) => None,
        }
    }

    #[inline]
    fn simulation(&self) -> Option<&Arc<Driver>> {
        match self {
            Self::Here(state, _) => state.workflow().simulation(),
            #[cfg(feature = "durable")]
            Self::Database(answer) => answer.simulation(),
        }
    }

    fn name(&self) -> String {
        match self {
            Self::Here(state, _) => state.name(),
            #[cfg(feature = "durable")]
            Self::Database(answer) => answer.name(),
        }
    }
}

impl<T> Future for Case<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        match self.source.simulation() {
            Some(_) if current::in_task() => self.take(Some(context.waker())),
            Some(_) => self.block(None).map_or(Poll::Pending, Poll::Ready),
            None => budget::spend(context, |waker| self.poll_now(waker)),
        }
    }
}

impl<T> Drop for Case<T> {
    fn drop(&mut self) {
        if !self.claimed {
            match &self.source {
                Source::Here(state, _) => state.abandon(),
                #[cfg(feature = "durable")]
                Source::Database(answer) => answer.abandon(),
            }
            if self.cancels_on_drop {
                self.cancel();
            }
        }
    }
}

impl<T> fmt::Debug for Case<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Case({})", self.source.name())
    }
}
