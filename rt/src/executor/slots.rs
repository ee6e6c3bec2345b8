//! The bound on how many tasks run at once. A host that helps takes a worker's slot.

use crate::primitives::sync::{AtomicBool, CachePadded, Ordering, Plain, SHARDS};

pub(super) struct Slots {
    is_taken: Box<[CachePadded<AtomicBool>]>,
    /// The slot that the host of each lane had last. It tries that first, so that none writes where another does.
    habits: [Plain; SHARDS],
    /// Whether a worker has found none, in which case hosts hold back.
    is_short: AtomicBool,
}

pub(super) struct Slot<'a>(&'a AtomicBool);

impl Slots {
    pub(super) fn new(count: usize) -> Self {
        let is_taken = (0..count).map(|_| CachePadded::new(AtomicBool::new(false))).collect();
        Self { is_taken, habits: Default::default(), is_short: AtomicBool::new(false) }
    }

    #[inline(always)]
    fn take(&self, index: usize) -> Option<Slot<'_>> {
        let slot = &*self.is_taken[index];
        // Not a swap, for loom can take the write of one that fails to outlast the slot's release.
        let take = || slot.compare_exchange(false, true, Ordering::Acquire, Ordering::Relaxed).is_ok();
        (!slot.load(Ordering::Relaxed) && take()).then(|| Slot(slot))
    }

    fn take_from(&self, first: usize) -> Option<(usize, Slot<'_>)> {
        (first..self.is_taken.len()).chain(0..first).find_map(|index| Some((index, self.take(index)?)))
    }

    pub(super) fn for_worker(&self, worker: usize) -> Option<Slot<'_>> {
        let slot = self.take_from(worker).map(|(_, slot)| slot);
        self.set_short(slot.is_none());
        slot
    }

    #[inline]
    pub(super) fn for_host(&self, lane: usize) -> Option<Slot<'_>> {
        let habit = &self.habits[lane];
        (!self.is_short()).then(|| self.take(habit.get() as usize).or_else(|| self.change_habit(habit)))?
    }

    #[cold]
    fn change_habit(&self, habit: &Plain) -> Option<Slot<'_>> {
        let (index, slot) = self.take_from(habit.get() as usize)?;
        habit.set(index as u32);
        Some(slot)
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
