//! A value that comes once, for any number who wait.

use std::future::poll_fn;
use std::sync::OnceLock;
use std::task::Poll;

use crate::primitives::wakers::Wakers;

pub(super) struct Notice<T> {
    value: OnceLock<T>,
    readers: Wakers<()>,
}

impl<T> Default for Notice<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), readers: Wakers::default() }
    }
}

impl<T> Notice<T> {
    /// The first value stands.
    pub(super) fn post(&self, value: T) {
        if self.value.set(value).is_ok() {
            self.readers.wake(|()| true);
        }
    }

    pub(super) fn get(&self) -> Option<&T> {
        self.value.get()
    }

    pub(super) fn read(&self) -> impl Future<Output = &T> + Unpin {
        let mut watch = self.readers.watch(());
        poll_fn(move |task| {
            if self.get().is_none() {
                watch.set(task.waker());
            }
            self.get().map_or(Poll::Pending, Poll::Ready)
        })
    }
}
