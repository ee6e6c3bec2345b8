//! The bound on how many tasks run at once. A host that helps takes a worker's slot.

use crate::primitives::sync::{AtomicBool, CachePadded, Ordering};

pub(super) struct Slots {
    is_taken: Box<[CachePadded<AtomicBool>]>,
    /// Whether a worker has found none, in which case hosts hold back.
    is_short: AtomicBool,
}

pub(super) struct Slot<'a>(&'a AtomicBool);

impl Slots {
    pub(super) fn new(count: usize) -> Self {
        let is_taken = (0..count).map(|_| CachePadded::new(AtomicBool::new(false))).collect();
        Self { is_taken, is_short: AtomicBool::new(false) }
    }

    /// Each thread tries its own first, so that none writes where another does.
    #[inline]
    fn take(&self, thread: usize) -> Option<Slot<'_>> {
        let (before, after) = self.is_taken.split_at(thread % self.is_taken.len());
        // Not a swap, for loom can take the write of one that fails to outlast the slot's release.
        let take = |slot: &&CachePadded<AtomicBool>| {
            !slot.load(Ordering::Relaxed)
                && slot.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed).is_ok()
        };
        after.iter().chain(before).find(take).map(|slot| Slot(slot))
    }

    pub(super) fn for_worker(&self, worker: usize) -> Option<Slot<'_>> {
        let slot = self.take(worker);
        self.set_short(slot.is_none());
        slot
    }

    #[inline]
    pub(super) fn for_host(&self, lane: usize) -> Option<Slot<'_>> {
        (!self.is_short()).then(|| self.take(lane))?
    }

    #[inline]
    pub(super) fn is_short(&self) -> bool {
        self.is_short.load(Ordering::Relaxed)
    }

    pub(super) fn set_short(&self, is_short: bool) {
        if self.is_short() != is_short {
            self.is_short.store(is_short, Ordering::Relaxed);
        }
    }
}

impl Drop for Slot<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}
