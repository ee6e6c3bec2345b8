//! Every primitive that threads synchronise through, so that loom can stand in for them.

pub(crate) use std::sync::atomic::Ordering;
use std::sync::{Arc, atomic};
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

pub(crate) use primitives::*;

/// How long a host looks for its answer before it sleeps: about what being woken costs.
const SOON: Duration = Duration::from_micros(5);

#[cfg(not(all(test, loom)))]
mod primitives {
    use std::sync::atomic::{self, Ordering};
    use std::time::{Duration, Instant};

    pub(crate) use parking_lot::{Mutex, MutexGuard};
    pub(crate) use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
    pub(crate) use std::thread::{Builder as ThreadBuilder, JoinHandle};
    pub(crate) use std::thread_local;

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
}

#[cfg(all(test, loom))]
mod primitives {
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

    pub(crate) struct Mutex<T>(loom::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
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
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.ring();
    }
}

/// Blocks until `poll` is ready. Gives `None` if the deadline comes first.
pub(crate) fn block_on<T>(deadline: Option<Instant>, mut poll: impl FnMut(&Waker) -> Poll<T>) -> Option<T> {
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

/// A `Cell` that may sit in a `Sync` type. It orders nothing, so loom need not see it.
#[derive(Default)]
pub(crate) struct Plain(atomic::AtomicU32);

impl Plain {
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
