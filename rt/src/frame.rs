//! Heap frames for recursive and concurrent calls: `Pin<Box<dyn Future>>`, in cached memory.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

use crate::cache;

/// A boxed future.
pub struct Frame<'a, T> {
    future: NonNull<dyn Future<Output = T> + Send + 'a>,
    owns: PhantomData<Box<dyn Future<Output = T> + Send + 'a>>,
}

// SAFETY: a frame owns its future, which is `Send`, and any thread may free its block.
unsafe impl<T> Send for Frame<'_, T> {}

impl<'a, T> Frame<'a, T> {
    /// Moves `future` to the heap.
    #[inline]
    pub fn new<F: Future<Output = T> + Send + 'a>(future: F) -> Self {
        Self::make(|| future)
    }

    /// Makes a future on the heap. A new one is mostly uninitialised, and this saves copying that.
    #[inline(always)]
    pub fn make<F: Future<Output = T> + Send + 'a>(future: impl FnOnce() -> F) -> Self {
        Self { future: cache::place(future), owns: PhantomData }
    }
}

impl<T> Future for Frame<'_, T> {
    type Output = T;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        // SAFETY: the future is alive and ours alone, and stays in its block until it is dropped.
        unsafe { Pin::new_unchecked(self.future.as_mut()) }.poll(context)
    }
}

impl<T> Drop for Frame<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `make` placed the future, and it is ours alone.
        unsafe { cache::destroy(self.future) };
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::sync::Arc;
    use std::task::Waker;

    use super::*;

    fn finish<T>(mut frame: Frame<'_, T>) -> Poll<T> {
        Pin::new(&mut frame).poll(&mut Context::from_waker(Waker::noop()))
    }

    #[test]
    fn holds_futures_of_any_size_and_alignment() {
        #[repr(align(256))]
        struct Aligned(u8);
        let (aligned, large) = (Aligned(1), [2u8; 10_000]);
        let offset = async move { std::ptr::from_ref(&aligned).addr() % 256 + usize::from(aligned.0) };
        assert_eq!(finish(Frame::new(offset)), Poll::Ready(1));
        assert_eq!(finish(Frame::new(async move { large[9_999] })), Poll::Ready(2));
        assert_eq!(finish(Frame::new(std::future::pending::<()>())), Poll::Pending);
    }

    #[test]
    fn drops_its_future_once_on_any_thread() {
        let token = Arc::new(());
        let frame = |token: Arc<()>| Frame::new(async move { drop(token) });
        let frames: Vec<_> = (0..5_000).map(|_| frame(token.clone())).collect();
        std::thread::spawn(move || drop(frames)).join().unwrap();
        assert_eq!(Arc::strong_count(&token), 1);
    }
}
