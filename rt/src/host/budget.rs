//! Makes a task yield now and then though each case that it awaits is ready at once. Otherwise a loop that
//! retries a refused call would keep its executor from ever running what it is waiting for.

use std::task::{Context, Poll, Waker};

use crate::error::Error;
use crate::primitives::door;

type Outcome<T> = Poll<Result<T, Error>>;

/// Polls, if tokio's budget allows.
#[cfg(feature = "tokio")]
#[inline]
pub(super) fn spend<T>(task: &mut Context<'_>, poll: impl FnOnce(&Waker) -> Outcome<T>) -> Outcome<T> {
    let fee = std::task::ready!(tokio::task::coop::poll_proceed(task));
    let polled = count_errors(task, poll);
    if polled.is_ready() {
        fee.made_progress();
    }
    polled
}

#[cfg(not(feature = "tokio"))]
pub(super) use count_errors as spend;

/// Polls, unless this OS thread has had many errors since it last yielded. It needs nothing of the executor.
#[inline]
pub(super) fn count_errors<T>(task: &mut Context<'_>, poll: impl FnOnce(&Waker) -> Outcome<T>) -> Outcome<T> {
    const BUDGET: u8 = 128;
    std::thread_local!(static ERRORS: std::cell::Cell<u8> = const { std::cell::Cell::new(0) });
    if ERRORS.get() >= BUDGET {
        ERRORS.set(0);
        door::contain(|| task.waker().wake_by_ref());
        return Poll::Pending;
    }
    let polled = poll(task.waker());
    if let Poll::Ready(Err(_)) = polled {
        ERRORS.set(ERRORS.get() + 1);
    }
    polled
}
