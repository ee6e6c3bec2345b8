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
        let keep = |class: usize| with_list(class, |list| list.keep(self.0));
        if !class(self.1).is_some_and(keep) {
            // SAFETY: the block is ours, and from `allocate`.
            unsafe { free(self.0, self.1) };
        }
    }
}

#[inline(always)]
fn allocate(layout: Layout) -> NonNull<u8> {
    class(layout).and_then(|class| with_list(class, FreeList::take)).unwrap_or_else(|| allocate_anew(layout))
}

#[inline(never)]
fn allocate_anew(layout: Layout) -> NonNull<u8> {
    let layout = rounded(layout);
    // SAFETY: a rounded layout is not empty.
    NonNull::new(unsafe { alloc::alloc(layout) }).unwrap_or_else(|| alloc::handle_alloc_error(layout))
}

/// Frees a block that its list had no room for, unless that is because the list is yet to be opened.
///
/// # Safety
///
/// `allocate` gave `block` for `layout`, and nothing uses it from now on.
#[inline(never)]
unsafe fn free(block: NonNull<u8>, layout: Layout) {
    let open_and_keep = |class: usize| {
        with_list(class, |list| {
            if list.first.get().is_none() && JANITOR.try_with(|_| ()).is_ok() {
                list.room.set(BYTES_PER_CLASS.div_ceil(size_of_class(class)));
            }
            list.keep(block)
        })
    };
    if !class(layout).is_some_and(open_and_keep) {
        // SAFETY: `allocate` took the block from the global allocator with this layout.
        unsafe { alloc::dealloc(block.as_ptr(), rounded(layout)) };
    }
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
    /// How many more it may keep. That is none unless the janitor is sure to free them.
    room: Cell<usize>,
}

impl FreeList {
    #[inline(always)]
    fn keep(&self, block: NonNull<u8>) -> bool {
        let Some(room) = self.room.get().checked_sub(1) else { return false };
        // SAFETY: the block is unused, and `GRAIN` is room and alignment enough for a pointer.
        unsafe { block.cast().write(self.first.replace(Some(block))) };
        self.room.set(room);
        true
    }

    #[inline(always)]
    fn take(&self) -> Option<NonNull<u8>> {
        let block = self.first.get()?;
        // SAFETY: `keep` wrote the link, and nothing has touched the block since.
        self.first.set(unsafe { block.cast().read() });
        self.room.set(self.room.get() + 1);
        Some(block)
    }
}

/// Empties and closes the lists when its OS thread ends.
struct Janitor;

impl Drop for Janitor {
    fn drop(&mut self) {
        for class in 0..CLASSES {
            let layout = Layout::from_size_align(size_of_class(class), GRAIN).expect("a class is small");
            while let Some(block) = with_list(class, FreeList::take) {
                // SAFETY: every block of this class came from the global allocator with this layout.
                unsafe { alloc::dealloc(block.as_ptr(), layout) };
            }
            with_list(class, |list| list.room.set(0));
        }
    }
}

std::thread_local! {
    /// They have no destructor of their own, which every use would have to check on.
    static LISTS: [FreeList; CLASSES] = const {
        [const { FreeList { first: Cell::new(None), room: Cell::new(0) } }; CLASSES]
    };
    static JANITOR: Janitor = const { Janitor };
}

#[inline(always)]
fn with_list<T>(class: usize, access: impl FnOnce(&FreeList) -> T) -> T {
    LISTS.try_with(|lists| access(&lists[class])).expect("they have no destructor")
}
