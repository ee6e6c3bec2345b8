//! Memory for frames, tasks and cases, reused through a cache on each OS thread.
//!
//! It is why a recursive call allocates nothing; `tests/memory.rs` holds it to that. With
//! `--cfg rao_no_cache` nothing is kept, so that valgrind sees every use after a free.

#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::NonNull;

/// Cached blocks are multiples of this size, and have this alignment.
const GRAIN: usize = 16;
const CLASSES: usize = 128;
/// The most memory that the cache keeps for one size.
const BYTES_PER_CLASS: usize = 4 * 1024;

/// Makes a value on the heap. Allocating first lets it be built where it will stay.
#[inline(always)]
pub(crate) fn place<T>(value: impl FnOnce() -> T) -> NonNull<T> {
    let block = Block(allocate(Layout::new::<T>()), Layout::new::<T>());
    let place = block.0.cast::<T>();
    // SAFETY: the block is unused, and large and aligned enough for a `T`.
    unsafe { place.write(value()) };
    std::mem::forget(block);
    place
}

/// Drops a value and frees its memory, on any OS thread.
///
/// # Safety
///
/// `value` came from [`place`], and nothing uses it from now on.
#[inline(always)]
pub(crate) unsafe fn destroy<T: ?Sized>(value: NonNull<T>) {
    // SAFETY: the value is alive until it is dropped below.
    let _freed_even_after_a_panic = Block(value.cast(), Layout::for_value(unsafe { value.as_ref() }));
    // SAFETY: it is dropped once, here, before its block is freed.
    unsafe { value.drop_in_place() };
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
    (!cfg!(rao_no_cache) && class < CLASSES && layout.align() <= GRAIN).then_some(class)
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
