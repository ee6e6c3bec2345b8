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
        let own = thread % self.is_taken.len();
        let take = |index: usize| {
            let slot = &*self.is_taken[index];
            (!slot.load(Ordering::Relaxed) && !slot.swap(true, Ordering::Acquire)).then(|| Slot(slot))
        };
        take(own).or_else(|| (own + 1..self.is_taken.len()).chain(0..own).find_map(take))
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
