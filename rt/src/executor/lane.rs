//! Where a host leaves the tasks that it is likely to come for. Each OS thread has a lane, so hosts share
//! nothing. In case one does not come, its lane is tended: the executor will look at it unasked.

use std::collections::VecDeque;

use crate::primitives::sync::{self, Mutex, SHARDS};

pub(super) struct Lane<T>(Mutex<Contents<T>>);

struct Contents<T> {
    /// Each with its number.
    tasks: VecDeque<(u64, T)>,
    pushed: u64,
    /// What `pushed` was at the last look, or `None` if the lane is not tended.
    seen: Option<u64>,
}

/// The index of this OS thread's lane.
#[inline]
#[cfg_attr(all(test, loom), expect(clippy::modulo_one))]
pub(super) fn own() -> usize {
    sync::thread_number() % SHARDS
}

impl<T> Default for Lane<T> {
    fn default() -> Self {
        Self(Mutex::new(Contents { tasks: VecDeque::new(), pushed: 0, seen: None }))
    }
}

impl<T> Lane<T> {
    /// Tells whether the caller must have the lane tended.
    #[inline(always)]
    #[must_use]
    pub(super) fn push(&self, task: T) -> bool {
        let mut lane = self.0.lock();
        let number = lane.pushed;
        lane.tasks.push_back((number, task));
        lane.pushed += 1;
        let is_untended = lane.seen.is_none();
        lane.seen.get_or_insert(number);
        is_untended
    }

    /// Takes the oldest task or the newest, if it `is_wanted`.
    #[inline]
    pub(super) fn take(&self, mut is_wanted: impl FnMut(&T) -> bool) -> Option<T> {
        let tasks = &mut self.0.lock().tasks;
        let oldest = tasks.pop_front_if(|(_, task)| is_wanted(task));
        oldest.or_else(|| tasks.pop_back_if(|(_, task)| is_wanted(task))).map(|(_, task)| task)
    }

    /// Takes a task that `is_wanted`, wherever it is.
    #[cfg(feature = "tokio")]
    #[inline]
    pub(super) fn find(&self, is_wanted: impl Fn(&T) -> bool) -> Option<T> {
        let tasks = &mut self.0.lock().tasks;
        let newest = tasks.pop_back_if(|(_, task)| is_wanted(task));
        newest.or_else(|| tasks.remove(tasks.iter().position(|(_, task)| is_wanted(task))?)).map(|(_, task)| task)
    }

    /// Takes every task. The lane stays tended.
    pub(super) fn flush(&self, into: &mut VecDeque<T>) {
        into.extend(self.0.lock().tasks.drain(..).map(|(_, task)| task));
    }

    /// Takes the tasks that were there at the last look, and tells whether the lane is still in use.
    pub(super) fn look(&self, into: &mut VecDeque<T>) -> bool {
        let mut lane = self.0.lock();
        let (seen, pushed) = (lane.seen.unwrap_or(0), lane.pushed);
        let overdue = lane.tasks.partition_point(|&(number, _)| number < seen);
        into.extend(lane.tasks.drain(..overdue).map(|(_, task)| task));
        lane.seen = (pushed != seen).then_some(pushed);
        lane.seen.is_some()
    }

    /// Takes every task, and stops tending the lane.
    #[cfg(feature = "tokio")]
    pub(super) fn clear(&self) -> smallvec::SmallVec<[T; 1]> {
        let mut lane = self.0.lock();
        lane.seen = None;
        lane.tasks.drain(..).map(|(_, task)| task).collect()
    }
}
