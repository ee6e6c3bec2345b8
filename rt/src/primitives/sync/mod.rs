//! Every primitive that threads synchronise through, so that loom can stand in for them.

use std::ops::DerefMut;
pub(crate) use std::sync::atomic::Ordering;
use std::sync::{Arc, atomic};
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

pub(crate) use crossbeam_utils::CachePadded;
pub(crate) use world::*;

#[cfg_attr(not(all(test, loom)), path = "real.rs")]
#[cfg_attr(all(test, loom), path = "modelled.rs")]
mod world;

/// What host threads would fight over is split this many ways.
pub(crate) const SHARDS: usize = if cfg!(all(test, loom)) { 1 } else { 16 };

/// How long a host looks for its answer before it sleeps: about what being woken costs.
const SOON: Duration = Duration::from_micros(5);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.ring();
    }
}

/// Blocks until `poll` is ready. Gives `None` if the timeout passes first.
pub(crate) fn block_on<T>(timeout: Option<Duration>, mut poll: impl FnMut(&Waker) -> Poll<T>) -> Option<T> {
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let bell = Arc::new(Bell::new());
    let waker = Waker::from(bell.clone());
    loop {
        if let Poll::Ready(value) = poll(&waker) {
            return Some(value);
        }
        spin_until(SOON, || bell.has_rung());
        if !bell.wait(deadline) {
            return None;
        }
    }
}

/// A `RefCell` that may sit in a `Sync` type. Its users take turns by other means, so nobody ever waits for it.
pub(crate) struct Exclusive<T>(parking_lot::Mutex<T>);

impl<T> Exclusive<T> {
    #[inline(always)]
    pub(crate) fn new(value: T) -> Self {
        Self(parking_lot::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    #[inline(always)]
    pub(crate) fn borrow_mut(&self) -> impl DerefMut<Target = T> {
        self.0.try_lock().expect("it has one user at a time")
    }
}

/// A `Cell` that may sit in a `Sync` type. It orders nothing, so loom need not see it.
#[derive(Default)]
pub(crate) struct Plain(atomic::AtomicU32);

impl Plain {
    #[inline]
    pub(crate) fn new(value: u32) -> Self {
        Self(atomic::AtomicU32::new(value))
    }

    #[inline]
    pub(crate) fn get(&self) -> u32 {
        self.0.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn set(&self, value: u32) {
        self.0.store(value, Ordering::Relaxed);
    }
}
