//! The primitives that a build for users has.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{self, Ordering};
use std::time::{Duration, Instant};

pub(crate) use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use std::thread::{Builder as ThreadBuilder, JoinHandle};
pub(crate) use std::thread_local;

thread_local! {
    static NUMBER: Cell<Option<usize>> = const { Cell::new(None) };
    /// Counted only in a debug build.
    static LOCKS_HELD: Cell<usize> = const { Cell::new(0) };
}

/// Numbers OS threads in the order that they ask, so that a few of them never share a shard.
#[inline]
pub(crate) fn thread_number() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    NUMBER.get().unwrap_or_else(|| {
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        NUMBER.set(Some(number));
        number
    })
}

#[inline]
pub(crate) fn assert_no_lock_is_held() {
    debug_assert_eq!(LOCKS_HELD.get(), 0, "rao has a bug: it calls user code under a lock");
}

#[derive(Default)]
pub(crate) struct Mutex<T>(parking_lot::Mutex<T>);

pub(crate) struct MutexGuard<'a, T>(parking_lot::MutexGuard<'a, T>);

impl<T> Mutex<T> {
    #[inline(always)]
    pub(crate) fn new(value: T) -> Self {
        Self(parking_lot::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        if cfg!(debug_assertions) {
            LOCKS_HELD.set(LOCKS_HELD.get() + 1);
        }
        MutexGuard(self.0.lock())
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if cfg!(debug_assertions) {
            LOCKS_HELD.set(LOCKS_HELD.get() - 1);
        }
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        access(self.0.get())
    }
}

/// Wakes one sleeping thread. A ring that nobody hears is kept for the next wait.
pub(crate) struct Bell {
    rope: crossbeam_channel::Sender<()>,
    ear: crossbeam_channel::Receiver<()>,
}

impl Bell {
    pub(crate) fn new() -> Self {
        let (rope, ear) = crossbeam_channel::bounded(1);
        Self { rope, ear }
    }

    pub(crate) fn ring(&self) {
        // A full channel means that it has been rung already.
        let _ = self.rope.try_send(());
    }

    /// Returns false if the deadline came first.
    pub(crate) fn wait(&self, deadline: Option<Instant>) -> bool {
        // A plain `recv` yields before it sleeps, which on a busy machine costs milliseconds.
        let mut select = crossbeam_channel::Select::new();
        select.recv(&self.ear);
        let rung = match deadline {
            Some(deadline) => select.select_deadline(deadline),
            None => Ok(select.select()),
        };
        rung.is_ok_and(|rung| rung.recv(&self.ear).is_ok())
    }

    pub(crate) fn has_rung(&self) -> bool {
        !self.ear.is_empty()
    }
}

/// Spins for about `patience`, or until `done`.
pub(crate) fn spin_until(patience: Duration, mut done: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    loop {
        for _ in 0..32 {
            if done() {
                return true;
            }
            std::hint::spin_loop();
        }
        if start.elapsed() >= patience {
            return false;
        }
    }
}

pub(crate) fn fence() {
    atomic::fence(Ordering::SeqCst);
}

/// A full fence, for use right after a `SeqCst` swap or exchange. On x86 that was one already, even if it failed.
#[inline(always)]
pub(crate) fn fence_after_swap() {
    if cfg!(any(target_arch = "x86", target_arch = "x86_64")) && !cfg!(miri) {
        atomic::compiler_fence(Ordering::SeqCst);
    } else {
        atomic::fence(Ordering::SeqCst);
    }
}
