//! Heap frames for recursive and concurrent calls, reused through a cache on each OS thread.
//!
//! This is `Pin<Box<dyn Future>>` with another allocator. The cache is why a recursive call
//! allocates nothing; `tests/memory.rs` holds it to that.

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::marker::PhantomData;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll};

/// Cached blocks are multiples of this size, and have this alignment.
const GRAIN: usize = 16;
const CLASSES: usize = 128;
/// The most memory that the cache keeps for one size.
const BYTES_PER_CLASS: usize = 4 * 1024;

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
        let block = allocate(Layout::new::<F>()).cast::<F>();
        // SAFETY: the block is unused, and large and aligned enough for an `F`.
        unsafe { block.write(future()) };
        Self { future: block, owns: PhantomData }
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
        // SAFETY: the future is alive until it is dropped below.
        let layout = Layout::for_value(unsafe { self.future.as_ref() });
        let _freed_even_after_a_panic = Block(self.future.cast(), layout);
        // SAFETY: it is dropped once, here, before its block is freed.
        unsafe { self.future.drop_in_place() };
    }
}

/// A block from `allocate`, with the layout that was asked for.
struct Block(NonNull<u8>, Layout);

impl Drop for Block {
    #[inline(always)]
    fn drop(&mut self) {
        let keep = |class: usize| CACHE.try_with(|cache| cache.0[class].keep(self.0, class));
        if class(self.1).map(keep) != Some(Ok(true)) {
            // SAFETY: `allocate` took the block from the global allocator with this layout.
            unsafe { alloc::dealloc(self.0.as_ptr(), rounded(self.1)) };
        }
    }
}

#[inline]
fn allocate(layout: Layout) -> NonNull<u8> {
    let cached = class(layout).and_then(|class| CACHE.try_with(|cache| cache.0[class].take(class)).ok()?);
    cached.unwrap_or_else(|| {
        let layout = rounded(layout);
        // SAFETY: a rounded layout is not empty.
        NonNull::new(unsafe { alloc::alloc(layout) }).unwrap_or_else(|| alloc::handle_alloc_error(layout))
    })
}

/// The class of the cache for `layout`, if there is one. The layouts of a class round to the same.
#[inline(always)]
fn class(layout: Layout) -> Option<usize> {
    let class = layout.size().saturating_sub(1) / GRAIN;
    (class < CLASSES && layout.align() <= GRAIN).then_some(class)
}

fn size_of_class(class: usize) -> usize {
    (class + 1) * GRAIN
}

/// What is asked of the global allocator for `layout`.
fn rounded(layout: Layout) -> Layout {
    let size = layout.size().max(1).next_multiple_of(GRAIN);
    Layout::from_size_align(size, layout.align().max(GRAIN)).expect("a frame fits in memory")
}

/// Unused blocks of one class. The first word of each points to the next.
struct FreeList {
    first: Cell<Option<NonNull<u8>>>,
    bytes: Cell<usize>,
}

impl FreeList {
    #[inline]
    fn keep(&self, block: NonNull<u8>, class: usize) -> bool {
        let has_room = self.bytes.get() < BYTES_PER_CLASS;
        if has_room {
            // SAFETY: the block is unused, and `GRAIN` is room and alignment enough for a pointer.
            unsafe { block.cast().write(self.first.replace(Some(block))) };
            self.bytes.set(self.bytes.get() + size_of_class(class));
        }
        has_room
    }

    #[inline]
    fn take(&self, class: usize) -> Option<NonNull<u8>> {
        let block = self.first.get()?;
        // SAFETY: `keep` wrote the link, and nothing has touched the block since.
        self.first.set(unsafe { block.cast().read() });
        self.bytes.set(self.bytes.get() - size_of_class(class));
        Some(block)
    }
}

struct Cache([FreeList; CLASSES]);

impl Drop for Cache {
    fn drop(&mut self) {
        for (class, free) in self.0.iter().enumerate() {
            let layout = Layout::from_size_align(size_of_class(class), GRAIN).expect("a class is small");
            while let Some(block) = free.take(class) {
                // SAFETY: every block of this class came from the global allocator with this layout.
                unsafe { alloc::dealloc(block.as_ptr(), layout) };
            }
        }
    }
}

std::thread_local! {
    static CACHE: Cache = const {
        Cache([const { FreeList { first: Cell::new(None), bytes: Cell::new(0) } }; CLASSES])
    };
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
