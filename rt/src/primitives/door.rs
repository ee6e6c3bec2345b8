//! The one way to user code: a method, a destructor, a waker, a subscriber.
//!
//! It may panic, block, or call back in. So it is called under no lock, which a debug build checks.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::Waker;

use super::sync;

pub(crate) type Panic = Box<dyn Any + Send>;

/// Runs user code, and gives its panic to a caller who has a case to fail with it.
#[inline]
pub(crate) fn through<T>(user_code: impl FnOnce() -> T) -> Result<T, Panic> {
    sync::assert_no_lock_is_held();
    catch_unwind(AssertUnwindSafe(user_code))
}

/// Runs user code whose panic is no case's fault. The panic hook has reported it.
#[inline]
pub(crate) fn contain<T>(user_code: impl FnOnce() -> T) -> Option<T> {
    through(user_code).map_err(forget).ok()
}

/// What a panic carries can panic in its turn.
#[cold]
pub(crate) fn forget(panic: Panic) {
    let _ = through(|| drop(panic)).map_err(std::mem::forget);
}

#[inline]
pub(crate) fn discard<T>(value: T) {
    contain(|| drop(value));
}

#[inline]
pub(crate) fn wake(waker: Waker) {
    contain(|| waker.wake());
}

/// What a panic said, if that was text.
pub(crate) fn message(panic: &Panic) -> Option<&str> {
    panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str))
}
