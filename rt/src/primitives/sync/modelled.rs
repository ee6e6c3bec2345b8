//! loom's stand-ins for `real.rs`.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::sync::MutexGuard;
pub(crate) use loom::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use loom::thread::{Builder as ThreadBuilder, JoinHandle};

macro_rules! loom_thread_local {
    ($($(#[$doc:meta])* static $name:ident: $type:ty = const $value:block;)*) => {
        loom::thread_local! { $(static $name: $type = $value;)* }
    };
}
pub(crate) use loom_thread_local as thread_local;

#[derive(Default)]
pub(crate) struct Mutex<T>(loom::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap()
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap()
    }
}

pub(crate) struct Bell(Mutex<bool>, loom::sync::Condvar);

impl Bell {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(false), loom::sync::Condvar::new())
    }

    pub(crate) fn ring(&self) {
        *self.0.lock() = true;
        self.1.notify_one();
    }

    pub(crate) fn wait(&self, deadline: Option<Instant>) -> bool {
        if deadline.is_some() {
            loom::thread::yield_now();
        }
        let mut rung = self.0.lock();
        while deadline.is_none() && !*rung {
            rung = self.1.wait(rung).unwrap();
        }
        std::mem::take(&mut *rung)
    }

    pub(crate) fn has_rung(&self) -> bool {
        false
    }
}

pub(crate) fn spin_until(_: Duration, mut done: impl FnMut() -> bool) -> bool {
    done()
}

pub(crate) fn fence() {
    loom::sync::atomic::fence(Ordering::SeqCst);
}

pub(crate) use fence as fence_after_swap;

pub(crate) fn assert_no_lock_is_held() {}

pub(crate) fn thread_number() -> usize {
    0
}
