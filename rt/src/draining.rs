//! Async ops, and how one learns that its case is being drained.

use std::cell::RefCell;
use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::counted::Counted;
use crate::frame::Frame;
use crate::record::Record;
use crate::sync::thread_local;
use crate::thread::Thread;

thread_local! {
    /// The case whose async op is being polled.
    static CURRENT: RefCell<Option<Counted<Record>>> = const { RefCell::new(None) };
}

/// Makes a case current, until dropped.
struct Current(Option<Counted<Record>>);

impl Current {
    fn enter(case: &Counted<Record>) -> Self {
        Self(CURRENT.with(|current| current.replace(Some(case.clone()))))
    }
}

impl Drop for Current {
    fn drop(&mut self) {
        CURRENT.with(|current| current.replace(self.0.take()));
    }
}

fn current() -> Option<Counted<Record>> {
    CURRENT.try_with(|current| current.borrow().clone()).ok()?
}

/// A waker that is woken when a case is drained or fails, until this is dropped.
struct Watch(Counted<Record>, u32);

impl Watch {
    fn new(case: &Counted<Record>, waker: &Waker) -> Self {
        Self(case.clone(), case.watch(waker.clone()))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.unwatch(self.1);
    }
}

/// Runs an async op, away from the actor. If another thread fails the case, the op is dropped.
pub async fn perform<T>(op: u32, mut body: Frame<'_, T>, thread: &mut Thread<'_>) -> T {
    thread.leave();
    thread.context.start_op(op);
    let (thread, waker) = (&*thread, thread.context.waker());
    let case = &thread.context.task.case;
    let mut watch = None;
    let value = poll_fn(|_| {
        if !case.has_failed() {
            let _current = Current::enter(case);
            if let Poll::Ready(value) = Pin::new(&mut body).poll(&mut Context::from_waker(&waker)) {
                return Poll::Ready(value);
            }
            watch.get_or_insert_with(|| Watch::new(case, &waker));
        }
        if case.has_failed() { thread.quit() } else { Poll::Pending }
    })
    .await;
    thread.context.end_op();
    value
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
    Draining { case: current(), watch: None }
}

/// The future of [`draining`].
#[must_use = "a future does nothing until it is awaited"]
pub struct Draining {
    case: Option<Counted<Record>>,
    watch: Option<Watch>,
}

impl Future for Draining {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let Self { case, watch } = &mut *self;
        *case = case.take().or_else(current);
        let Some(case) = case else { return Poll::Pending };
        *watch = Some(Watch::new(case, context.waker()));
        if case.is_drained() || case.has_failed() { Poll::Ready(()) } else { Poll::Pending }
    }
}

impl fmt::Debug for Draining {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Draining")
    }
}
