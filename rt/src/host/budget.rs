//! Makes a task yield now and then though each case that it awaits is ready at once. Otherwise a loop that
//! retries a refused call would keep its executor from ever running what it is waiting for.

use std::task::{Context, Poll};

/// Polls, if tokio's budget allows.
#[cfg(feature = "tokio")]
#[inline]
pub(super) fn spend<T>(task: &mut Context<'_>, poll: impl FnOnce(&mut Context<'_>) -> Poll<T>) -> Poll<T> {
    let fee = std::task::ready!(tokio::task::coop::poll_proceed(task));
    let polled = poll(task);
    if polled.is_ready() {
        fee.made_progress();
    }
    polled
}

/// Polls, unless as many in a row have been ready as tokio's budget would allow.
#[cfg(not(feature = "tokio"))]
#[inline]
pub(super) fn spend<T>(task: &mut Context<'_>, poll: impl FnOnce(&mut Context<'_>) -> Poll<T>) -> Poll<T> {
    const BUDGET: u8 = 128;
    std::thread_local!(static SPENT: std::cell::Cell<u8> = const { std::cell::Cell::new(0) });
    let spent = SPENT.take();
    if spent == BUDGET {
        task.waker().wake_by_ref();
        return Poll::Pending;
    }
    let polled = poll(task);
    SPENT.set(if polled.is_ready() { spent + 1 } else { 0 });
    polled
}
