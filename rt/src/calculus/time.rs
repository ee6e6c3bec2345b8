//! The workflow's clock, and `sleep for`.

use std::future::poll_fn;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::case::News;
use super::context::Context;
use super::current;
use super::thread::Thread;
use crate::executor::clock;

/// The time by the clock of the workflow whose method or op calls it: the one that `sleep for` and
/// `within` go by.
///
/// That is tokio's under `run_on_tokio`, paused or not, a virtual one in the simulator, and otherwise
/// [`Instant::now`]. The host gets the time of the simulation that it is in, or else with the `tokio`
/// feature that of its runtime.
pub fn now() -> Instant {
    current::clock().now()
}

impl Context {
    #[inline]
    pub(super) fn now(&self) -> Instant {
        self.workflow().executor.clock().now()
    }
}

/// Waits for `duration`, away from the actor.
pub async fn sleep(duration: Duration, thread: &mut Thread<'_>) {
    poll_fn(|_| thread.may_go_on()).await;
    let context = thread.context;
    context.stop_lingering();
    context.note(|| format!("sleeps for {duration:?}"));
    // A sleep that would outlast its scope does not end, however late the thread is woken.
    let end = clock::after(context.now(), duration).filter(|&end| context.deadline().is_none_or(|cut| end <= cut));
    let mut timer = end.map(|end| context.workflow().executor.timer(end));
    let mut watch = context.case.watchers.watch(News::Failure);
    poll_fn(|task| {
        if !context.case.has_failed()
            && timer.as_mut().is_some_and(|timer| duration.is_zero() || timer.poll(task).is_ready())
        {
            return Poll::Ready(());
        }
        watch.set(task.waker());
        std::task::ready!(thread.may_wait_on(task));
        thread.sleep()
    })
    .await;
}
