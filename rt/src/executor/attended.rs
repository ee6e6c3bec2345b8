//! On a runtime with several threads, a host that awaits a case stands in for its keeper.
//!
//! A keeper costs a tokio task and a hop, and wakes a second thread. So once the hosts of a method have long
//! been punctual, a task that is ready waits in a lane, and only its host is woken. In case that does not come,
//! a thread looks at the lanes that are in use, finds keepers for what is overdue, and withdraws the trust.
//! A clock that is paused would run on meanwhile, but such a runtime has one thread.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;

use super::clock::Alarms;
use super::lane::Lane;
use super::on_tokio::Kept;
use super::task::{Owner, Work};
use crate::primitives::sync::{CachePadded, Plain, SHARDS};
use crate::primitives::wakers::Wakers;

/// How many cases must have been run by their first poll, and how many of those one that was not cancels.
const PUNCTUAL: u32 = 256;
const DOUBT: u32 = 8;
const LOOK_EVERY: Duration = Duration::from_millis(1);

/// Whether the hosts of one method come for their cases.
#[derive(Default)]
pub(crate) struct Trust(Plain);

impl Trust {
    #[inline]
    pub(super) fn is_earned(&self) -> bool {
        self.0.get() >= PUNCTUAL
    }

    #[inline]
    pub(super) fn earn(&self) {
        if !self.is_earned() {
            self.0.set(self.0.get() + 1);
        }
    }

    /// A sweep came first, as it sometimes does though the host is punctual.
    pub(super) fn doubt(&self) {
        if self.0.get() > 0 {
            self.0.set(self.0.get().saturating_sub(DOUBT));
        }
    }

    fn withdraw(&self) {
        self.0.set(0);
    }
}

/// The lane, if any, where an owner's host finds its first task whenever that is ready.
#[derive(Default)]
pub(crate) struct Appointment(Plain);

impl Appointment {
    #[inline]
    pub(crate) fn lane(&self) -> Option<usize> {
        (self.0.get() as usize).checked_sub(1)
    }

    #[inline]
    pub(super) fn set(&self, lane: Option<usize>) {
        self.0.set(lane.map_or(0, |lane| lane as u32 + 1));
    }
}

pub(super) struct Attended<W: Work> {
    lanes: [Arc<Watched<W>>; SHARDS],
    watch: Arc<Watch>,
    sentinel: Once,
}

struct Watched<W: Work> {
    lane: CachePadded<Lane<Kept<W>>>,
    watch: Arc<Watch>,
}

struct Watch {
    runtime: Handle,
    alarms: Arc<Alarms>,
    /// Looks fall due in step with this, so that one wake-up serves every lane.
    epoch: Instant,
    /// Whether the executor has stopped, or the runtime has.
    is_over: AtomicBool,
    awaiting_the_end: Wakers<()>,
}

impl<W: Work> Attended<W> {
    pub(super) fn new(runtime: Handle) -> Self {
        let (is_over, awaiting_the_end) = Default::default();
        let watch =
            Arc::new(Watch { runtime, alarms: Alarms::new(None), epoch: Instant::now(), is_over, awaiting_the_end });
        let lanes = std::array::from_fn(|_| Arc::new(Watched { lane: CachePadded::default(), watch: watch.clone() }));
        Self { lanes, watch, sentinel: Once::new() }
    }

    /// Whether `owner` may be left to its host.
    #[inline]
    pub(super) fn trusts(&self, owner: &W::Owner) -> bool {
        owner.trust().is_earned() && {
            self.sentinel.call_once(|| self.post_sentinel(owner.orphan_all()));
            !self.watch.is_over.load(Ordering::Relaxed)
        }
    }

    /// A task that has no keeper would not notice its runtime shutting down, so one tokio task does for all.
    fn post_sentinel(&self, orphan_all: Box<dyn Fn() + Send + Sync>) {
        let sentinel = Sentinel(self.watch.clone(), orphan_all);
        self.watch.runtime.spawn(async move {
            let Sentinel(watch, _) = &sentinel;
            let mut end = watch.awaiting_the_end.watch(());
            poll_fn(|task| {
                end.set(task.waker());
                if watch.is_over.load(Ordering::Relaxed) { Poll::Ready(()) } else { Poll::Pending }
            })
            .await;
        });
    }

    #[inline]
    pub(super) fn leave(&self, lane: usize, kept: Kept<W>) {
        if self.lanes[lane].lane.push(kept) {
            self.lanes[lane].look_later();
        }
    }

    #[inline]
    pub(super) fn take(&self, lane: usize, owner: &W::Owner) -> Option<Kept<W>> {
        self.lanes[lane].lane.find(|kept| kept.is_of(owner))
    }

    pub(super) fn stop(&self) {
        self.watch.is_over.store(true, Ordering::Relaxed);
        self.watch.awaiting_the_end.wake(|()| true);
        self.watch.alarms.stop();
    }
}

impl<W: Work> Watched<W> {
    fn look_later(self: &Arc<Self>) {
        let Watch { alarms, epoch, .. } = &*self.watch;
        let looks = epoch.elapsed().as_micros() / LOOK_EVERY.as_micros() + 1;
        let due = *epoch + Duration::from_micros((looks * LOOK_EVERY.as_micros()) as u64);
        // With no thread to look, nothing may wait for a host.
        if alarms.add(due, &Waker::from(self.clone())).is_err() {
            self.lane.clear().into_iter().for_each(|kept| self.find_a_keeper(kept));
        }
    }

    fn find_a_keeper(&self, kept: Kept<W>) {
        kept.owner().inspect(|owner| owner.trust().withdraw());
        self.watch.runtime.spawn(kept);
    }
}

/// A look at the lane.
impl<W: Work> Wake for Watched<W> {
    fn wake(self: Arc<Self>) {
        let mut overdue = VecDeque::new();
        if self.lane.look(&mut overdue) {
            self.look_later();
        }
        overdue.into_iter().for_each(|kept| self.find_a_keeper(kept));
    }
}

struct Sentinel(Arc<Watch>, Box<dyn Fn() + Send + Sync>);

impl Drop for Sentinel {
    fn drop(&mut self) {
        if !self.0.is_over.swap(true, Ordering::Relaxed) {
            self.1();
        }
    }
}
