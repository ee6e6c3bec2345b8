//! `Box<dyn Trait>` in cached memory, and the frames of recursive and concurrent calls.

#![allow(unsafe_code)]

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::Deref;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

use super::cache;

pub(crate) struct Boxed<T: ?Sized> {
    value: NonNull<T>,
    owns: PhantomData<Box<T>>,
}

// SAFETY: as for `Box`; any thread may free its block.
unsafe impl<T: ?Sized + Send> Send for Boxed<T> {}
// SAFETY: as for `Box`.
unsafe impl<T: ?Sized + Sync> Sync for Boxed<T> {}

impl<T: ?Sized> Boxed<T> {
    /// `unsize` is `|value| value`, which stable Rust lets only the caller write.
    #[inline(always)]
    pub(crate) fn make<V>(value: impl FnOnce() -> V, unsize: fn(&mut V) -> &mut T) -> Self {
        let mut placed = cache::place(value);
        // SAFETY: the value has just been written, and is ours alone.
        let erased = unsize(unsafe { placed.as_mut() });
        assert!(std::ptr::addr_eq(erased, placed.as_ptr()) && Layout::for_value(erased) == Layout::new::<V>());
        Self { value: NonNull::from(erased), owns: PhantomData }
    }
}

impl<T: ?Sized> Deref for Boxed<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the value lives as long as `self`.
        unsafe { self.value.as_ref() }
    }
}

impl<T: ?Sized> Drop for Boxed<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the value was placed with this address and layout, and is ours alone.
        unsafe { cache::destroy(self.value) };
    }
}

/// A boxed future.
pub struct Frame<'a, T>(Boxed<dyn Future<Output = T> + Send + 'a>);

impl<'a, T> Frame<'a, T> {
    /// Moves `future` to the heap.
    #[inline]
    pub fn new<F: Future<Output = T> + Send + 'a>(future: F) -> Self {
        Self::make(|| future)
    }

    /// Makes a future on the heap. A new one is mostly uninitialised, and this saves copying that.
    #[inline(always)]
    pub fn make<F: Future<Output = T> + Send + 'a>(future: impl FnOnce() -> F) -> Self {
        Self(Boxed { value: cache::place(future), owns: PhantomData })
    }
}

impl<T> Future for Frame<'_, T> {
    type Output = T;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<T> {
        // SAFETY: the future is alive and ours alone, and stays in its block until it is dropped.
        unsafe { Pin::new_unchecked(self.0.value.as_mut()) }.poll(context)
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
