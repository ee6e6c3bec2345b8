//! Async ops, and how one learns that its case is being drained.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};

use super::case::{CaseState, News};
use super::current::{self, Request};
use super::thread::Thread;
use crate::primitives::boxed::Frame;
use crate::primitives::counted::Counted;

/// Runs an async op, away from the actor. If another thread fails the case or cuts it short, the op is dropped.
pub async fn perform<T>(op: u32, mut body: Frame<'_, T>, thread: &mut Thread<'_>) -> T {
    poll_fn(|_| thread.may_go_on()).await;
    thread.leave();
    thread.context.start_op(op);
    let value = thread.outside(Pin::new(&mut body)).await;
    thread.context.end_op();
    value
}

impl Thread<'_> {
    /// Waits for the database, away from the actor.
    #[cfg(feature = "durable")]
    pub(crate) async fn away_for<F: Future + Unpin>(&mut self, future: F) -> F::Output {
        poll_fn(|_| self.may_go_on()).await;
        self.context.stop_lingering();
        self.leave();
        self.outside(future).await
    }

    /// Waits for a future of the user's. The thread must have left its actor.
    #[inline]
    pub(super) fn outside<F: Future + Unpin>(&mut self, mut future: F) -> impl Future<Output = F::Output> {
        let case = &self.context.case;
        let mut watch = case.watchers.watch(News::FailureOrDrain);
        poll_fn(move |task| {
            if !case.has_failed() {
                if !current::role().polls_ops() {
                    current::request(Request::Yield(None));
                    return Poll::Pending;
                }
                current::with(|current| current.in_async_op.set(Some(case.clone())));
                let polled = Pin::new(&mut future).poll(task);
                current::with(|current| current.in_async_op.take());
                if polled.is_ready() {
                    return polled;
                }
                watch.set(task.waker());
            }
            std::task::ready!(self.may_wait_on(task));
            Poll::Pending
        })
    }
}

/// Completes when the case of the calling `async op` is drained: by [`Case::cancel`], a shutdown,
/// or the drop of the workflow's last handle. Race it against a long wait to cut that short.
///
/// Call it inside the op; the future may then be sent anywhere. Outside an `async op` there is no
/// case to be drained, and it never completes.
///
/// ```
/// rao::rao! {
///     workflow Watch {
///         async op until_drained() { rao::draining().await }
///         actor Guard { pub fn stand() { until_drained() } }
///     }
/// }
///
/// let watch = Watch::builder().start()?;
/// let case = watch.guard().stand();
/// case.cancel();
/// case.wait()?;
/// # Ok::<(), rao::Error>(())
/// ```
///
/// [`Case::cancel`]: crate::Case::cancel
pub fn draining() -> Draining {
    Draining { case: current::case_of_async_op(), place: None }
}

/// The future of [`draining`].
#[must_use = "a future does nothing until it is awaited"]
pub struct Draining {
    case: Option<Counted<CaseState>>,
    /// Among the case's watchers.
    place: Option<u32>,
}

impl Future for Draining {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let Self { case, place } = &mut *self;
        *case = case.take().or_else(current::case_of_async_op);
        let Some(case) = case else { return Poll::Pending };
        case.watchers.set(place, News::FailureOrDrain, context.waker());
        if case.is_drained() || case.has_failed() { Poll::Ready(()) } else { Poll::Pending }
    }
}

impl Drop for Draining {
    fn drop(&mut self) {
        if let (Some(case), Some(place)) = (&self.case, self.place) {
            case.watchers.remove(place);
        }
    }
}

impl fmt::Debug for Draining {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Draining")
    }
}
