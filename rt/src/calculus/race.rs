//! `race`: the first result of several calls. The others are cut short, and have ended before it has.

use std::future::poll_fn;
use std::task::Poll;

use smallvec::SmallVec;

use super::case::News;
use super::context::Context;
use super::cut::{Ending, Entered, Scope};
use super::future::Fut;
use super::thread::Thread;
use crate::primitives::sync::Ordering;

/// The calls of one `race`.
pub struct Race<'c, T> {
    arms: SmallVec<[Fut<T>; 2]>,
    form: Entered<'c>,
}

impl<'c, T> Race<'c, T> {
    /// Opens it.
    pub fn new(context: &'c Context) -> Self {
        Self { arms: SmallVec::new(), form: context.open_scope(Ending::Race) }
    }

    /// Adds the call of the next arm.
    pub fn push(&mut self, call: Fut<T>) {
        self.arms.push(call);
    }

    /// Waits for every arm to end.
    pub async fn finish(self, thread: &mut Thread<'c>) -> T {
        let Self { mut arms, form } = self;
        let winner = thread.close_scope(form).await;
        poll_fn(|task| match winner.map(|arm| arms[arm].poll(task.waker())) {
            Some(Poll::Ready(Ok(value))) => Poll::Ready(value),
            _ => thread.stop(),
        })
        .await
    }
}

impl Context {
    /// Says that the next call is that of arm `arm`.
    pub fn arm(&self, arm: u32) -> &Self {
        self.next_arm.set(arm + 1);
        self
    }

    /// This thread, which is the call of `arm`, has its result.
    #[cold]
    pub(super) fn finish_race(&self, arm: u32) {
        let has_won =
            |race: &Scope| race.winner.compare_exchange(0, arm + 1, Ordering::AcqRel, Ordering::Relaxed).is_ok();
        if self.home_scope().is_some_and(|race| has_won(&race)) {
            self.case.watchers.wake(|news| news == News::ScopeOver);
        }
    }
}
