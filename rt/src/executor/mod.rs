//! Tasks, and what runs them: rao's workers, the host's tokio runtime, or the simulator. They know no case.

#[cfg(feature = "tokio")]
pub(crate) mod attended;
pub(crate) mod clock;
pub(crate) mod decisions;
mod lane;
#[cfg(feature = "tokio")]
pub(crate) mod on_tokio;
pub(crate) mod simulator;
mod slots;
pub(crate) mod task;
pub(crate) mod workers;

use std::sync::Arc;
use std::time::Instant;

use crate::primitives::counted::Counted;
use clock::{Clock, Timer};
use simulator::Simulated;
use task::{Task, Work};
use workers::Workers;

/// Why this OS thread is running a task.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// One of rao's own, or the simulator.
    Worker,
    /// A host in `wait`, running its own case.
    Waiter,
    /// A host polling its own case, which has other things to get back to.
    Poller,
    /// A task of the host's tokio runtime.
    #[cfg(feature = "tokio")]
    Tokio,
    /// One of tokio's threads for code that blocks.
    #[cfg(feature = "tokio")]
    Blocking,
}

impl Role {
    #[inline]
    pub(crate) fn may_block(self) -> bool {
        match self {
            Self::Poller => false,
            #[cfg(feature = "tokio")]
            Self::Tokio => false,
            _ => true,
        }
    }

    /// Whether async ops are polled here. Where tokio is the executor, they need its budget.
    #[inline]
    pub(crate) fn polls_ops(self) -> bool {
        match self {
            Self::Waiter => false,
            #[cfg(feature = "tokio")]
            Self::Blocking => false,
            _ => true,
        }
    }
}

/// How soon a task should run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Urgency {
    /// The host that queues it is likely to come for it.
    Own,
    /// The worker that queues it is likely to; or on tokio, a host that is running its case in `wait`.
    Lazy,
    /// It needs a worker, though one that is busy with a quick task will do.
    Wanted,
    /// It is worth a worker of its own.
    Heavy,
}

pub(crate) enum Executor<W: Work> {
    Workers(Arc<Workers<W>>),
    #[cfg(feature = "tokio")]
    Tokio(on_tokio::OnTokio<W>),
    Simulated(Simulated<W>),
}

impl<W: Work> Executor<W> {
    /// Takes a task that can run. `owner` is its own.
    #[inline(always)]
    fn push(&self, task: Counted<Task<W>>, urgency: Urgency, owner: &W::Owner) {
        let _ = owner;
        match self {
            Self::Workers(workers) => workers.push(task, urgency),
            #[cfg(feature = "tokio")]
            Self::Tokio(tokio) => tokio.push(task, urgency, owner),
            Self::Simulated(simulated) => simulated.push(task),
        }
    }

    /// Runs tasks of `owner` on a host's thread, for as long as one is at hand and the host `wants` it.
    #[inline]
    pub(crate) fn help(&self, owner: &W::Owner, role: Role, wants: impl FnMut(&Task<W>) -> bool) {
        match self {
            Self::Workers(workers) => workers.help(owner, role, wants),
            #[cfg(feature = "tokio")]
            Self::Tokio(tokio) => tokio.help(owner, role, wants),
            Self::Simulated(_) => {}
        }
    }

    /// Runs the task that `owner`'s host has an appointment with, if that is ready. `host` is to be woken when it
    /// next is; without one it gets a keeper.
    #[cfg(feature = "tokio")]
    #[inline]
    pub(crate) fn attend(&self, owner: &W::Owner, role: Role, host: Option<&std::task::Waker>) {
        if let Self::Tokio(tokio) = self {
            tokio.attend(owner, role, host);
        }
    }

    #[inline]
    pub(crate) fn simulation(&self) -> Option<&Arc<simulator::Driver>> {
        if let Self::Simulated(simulated) = self { Some(&simulated.driver) } else { None }
    }

    #[inline]
    pub(crate) fn is_tokio(&self) -> bool {
        !matches!(self, Self::Workers(_) | Self::Simulated(_))
    }

    #[inline]
    pub(crate) fn clock(&self) -> Clock {
        match self {
            Self::Workers(_) => Clock::System,
            #[cfg(feature = "tokio")]
            Self::Tokio(_) => Clock::Tokio,
            Self::Simulated(_) => Clock::Virtual,
        }
    }

    /// Only a task may ask for one.
    pub(crate) fn timer(&self, deadline: Instant) -> Timer {
        match self {
            Self::Workers(workers) => Timer::among(&workers.alarms, deadline),
            #[cfg(feature = "tokio")]
            Self::Tokio(_) => Timer::of_tokio(deadline),
            Self::Simulated(simulated) => Timer::among(&simulated.driver.alarms, deadline),
        }
    }

    /// A clock that ticks every few hundred microseconds while a host runs a task of rao's workers.
    #[inline]
    pub(crate) fn ticks(&self) -> u32 {
        if let Self::Workers(workers) = self { workers.naps.get() } else { 0 }
    }

    /// Leaves no task for a host to come for, because one is about to wait.
    pub(crate) fn hurry(&self) {
        if let Self::Workers(workers) = self {
            workers.hurry();
        }
    }

    /// Whether a task that has run for long may be keeping another from running.
    pub(crate) fn has_backlog(&self) -> bool {
        match self {
            Self::Workers(workers) => workers.has_backlog(),
            _ => true,
        }
    }

    /// Lets its threads end. No task may be left.
    pub(crate) fn stop(&self) {
        match self {
            Self::Workers(workers) => workers.stop(),
            #[cfg(feature = "tokio")]
            Self::Tokio(tokio) => tokio.stop(),
            Self::Simulated(_) => {}
        }
    }

    /// Waits for its threads to end.
    pub(crate) fn join(&self) {
        if let Self::Workers(workers) = self {
            workers.join();
        }
    }
}
