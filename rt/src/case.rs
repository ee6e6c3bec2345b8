//! The host's handle on one call.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::counted::Counted;
use crate::error::{Error, ErrorKind};
use crate::local::{self, Role};
use crate::plan::Blocking;
use crate::record::Record;
use crate::sync;
use crate::task::Task;

/// How many tasks one poll may run before it leaves the rest to the workers.
const TASKS_PER_POLL: u32 = 8;

/// A call from the host, which is under way whether or not anyone waits for it.
///
/// Get its outcome with [`wait`](Self::wait), or with `.await` on any executor. Dropping it stops
/// nothing: the case runs to its end, and what its result took from a store goes back there.
pub struct Case<T> {
    record: Counted<Record>,
    outcome: Outcome<T>,
    claimed: bool,
}

/// Takes the outcome of a case, or else has the waker woken when there is one.
type Outcome<T> = fn(&Record, Option<&Waker>) -> Poll<Result<T, Error>>;

impl<T> Case<T> {
    #[inline]
    pub(crate) fn new(record: Counted<Record>, outcome: Outcome<T>) -> Self {
        Self { record, outcome, claimed: false }
    }

    /// Blocks until the case has ended. The calling thread may run the case itself.
    ///
    /// # Errors
    ///
    /// Any [`ErrorKind`] that a case can end with. Inside an op or a method it fails at once with
    /// [`ErrorKind::WouldDeadlock`], and the case goes on.
    pub fn wait(mut self) -> Result<T, Error> {
        if !local::in_task()
            && let Poll::Ready(outcome) = self.help(Role::Waiter)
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
        self.block(Instant::now().checked_add(timeout)).ok_or(self)
    }

    /// Drains the case: it takes the cheapest branch of every `choose` and leaves every `repeat`.
    /// A case that is still queued fails with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        let record = &*self.record;
        record.runtime.settings.let_simulation_run();
        record.drain();
        record.runtime.withdraw(record);
    }

    fn take(&mut self, waker: Option<&Waker>) -> Poll<Result<T, Error>> {
        let outcome = (self.outcome)(&self.record, waker);
        self.claimed |= outcome.is_ready();
        outcome
    }

    fn block(&mut self, deadline: Option<Instant>) -> Option<Result<T, Error>> {
        if local::in_task() {
            let name = self.record.runtime.plan.method_name(self.record.method);
            let message = format!("an op or method may not block on `{name}`; await it in an `async op`");
            return Some(Err(Error::new(ErrorKind::WouldDeadlock, message)));
        }
        if let Some(simulation) = self.record.runtime.settings.simulation.clone() {
            return simulation.run_until(deadline.is_some(), || self.take(None));
        }
        self.record.leave_to_workers();
        sync::block_on(deadline, |waker| self.take(Some(waker)))
    }

    /// Runs the case's own tasks here while they are next in line, which saves two wake-ups.
    #[inline]
    fn help(&mut self, role: Role) -> Poll<Result<T, Error>> {
        let record = &*self.record;
        let runtime = &record.runtime;
        let is_waiter = role == Role::Waiter;
        let tolerated = if is_waiter { Blocking::Op } else { Blocking::Never };
        // An unwinding thread would take every discarded resource for salvage.
        if runtime.plan.blocking(record.method) <= tolerated
            && runtime.scheduler.has_backlog()
            && !record.is_left_to_workers()
            && !std::thread::panicking()
        {
            let mut allowance = TASKS_PER_POLL;
            let wants = |task: &Task| {
                allowance = allowance.saturating_sub(1);
                std::ptr::eq(&*task.case, record) && (is_waiter || (allowance > 0 && task.pace().is_quick()))
            };
            runtime.scheduler.help(wants, |task| task.run(role));
        }
        self.take(None)
    }
}

impl<T> Future for Case<T> {
    type Output = Result<T, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        if !local::in_task() {
            if self.record.runtime.settings.simulation.is_some() {
                return self.block(None).map_or(Poll::Pending, Poll::Ready);
            }
            if !self.record.is_left_to_workers()
                && let Poll::Ready(outcome) = self.help(Role::Poller)
            {
                return Poll::Ready(outcome);
            }
        }
        let outcome = self.take(Some(context.waker()));
        if outcome.is_pending() {
            self.record.leave_to_workers();
        }
        outcome
    }
}

impl<T> Drop for Case<T> {
    fn drop(&mut self) {
        if !self.claimed {
            self.record.note_unclaimed();
            self.record.write_off(self.record.job.abandon());
        }
    }
}

impl<T> fmt::Debug for Case<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Case({})", self.record.runtime.plan.method_name(self.record.method))
    }
}
