//! The pointer by which a case's parts are shared.
//!
//! It is `Arc` in cached memory and with no weak count. Making one and dropping the last take no
//! atomic write, and the `pool` benchmark shows both savings.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::NonNull;
use std::task::{RawWaker, RawWakerVTable, Waker};

use super::cache;
use super::sync::{AtomicUsize, Ordering};

pub(crate) struct Counted<T> {
    inner: NonNull<Inner<T>>,
    owns: PhantomData<Inner<T>>,
}

struct Inner<T> {
    owners: AtomicUsize,
    value: T,
}

// SAFETY: as for `Arc`: any owner may read the value, and whichever is last drops it.
unsafe impl<T: Send + Sync> Send for Counted<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for Counted<T> {}

impl<T> Unpin for Counted<T> {}

impl<T> Counted<T> {
    /// Makes a value with `N` owners.
    #[inline(always)]
    pub(crate) fn make<const N: usize>(value: impl FnOnce() -> T) -> [Self; N] {
        let inner = cache::place(|| Inner { owners: AtomicUsize::new(N), value: value() });
        std::array::from_fn(|_| Self::from_inner(inner))
    }

    #[inline(always)]
    pub(crate) fn new(value: T) -> Self {
        let [only] = Self::make(|| value);
        only
    }

    #[inline(always)]
    fn from_inner(inner: NonNull<Inner<T>>) -> Self {
        Self { inner, owns: PhantomData }
    }

    #[inline]
    fn inner(&self) -> &Inner<T> {
        // SAFETY: it lives for as long as it has an owner.
        unsafe { self.inner.as_ref() }
    }

    /// The value, if this is its only owner.
    #[inline]
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        if self.inner().owners.load(Ordering::Acquire) != 1 {
            return None;
        }
        // SAFETY: only an owner can make another, and this one is borrowed.
        Some(unsafe { &mut self.inner.as_mut().value })
    }

    /// # Safety
    ///
    /// This was the last owner, and is not used again.
    #[inline(never)]
    unsafe fn destroy(&mut self) {
        // SAFETY: `make` placed it, and no owner is left.
        unsafe { cache::destroy(self.inner) };
    }
}

impl<T> Deref for Counted<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.inner().value
    }
}

impl<T> Clone for Counted<T> {
    #[inline]
    fn clone(&self) -> Self {
        // Only leaked wakers can get this far. The count must not wrap.
        if self.inner().owners.fetch_add(1, Ordering::Relaxed) > usize::MAX / 2 {
            std::process::abort();
        }
        Self::from_inner(self.inner)
    }
}

impl<T> Drop for Counted<T> {
    #[inline]
    fn drop(&mut self) {
        let owners = &self.inner().owners;
        // A sole owner has nobody to race with: only an owner can make another.
        if owners.load(Ordering::Acquire) == 1 || owners.fetch_sub(1, Ordering::AcqRel) == 1 {
            // SAFETY: every other owner has gone, and what it did is visible here.
            unsafe { self.destroy() };
        }
    }
}

/// What a [`Waker`] can be made of.
pub(crate) trait Wake: Send + Sync + Sized + 'static {
    fn wake(this: &Counted<Self>);
}

impl<T: Wake> Counted<T> {
    const WAKER: RawWakerVTable = {
        /// # Safety
        ///
        /// `data` is from `into_raw`, and the result is dropped only if the waker is given up.
        unsafe fn owner<T>(data: *const ()) -> Counted<T> {
            // SAFETY: `into_raw` gives no null.
            Counted::from_inner(unsafe { NonNull::new_unchecked(data.cast_mut()) }.cast())
        }
        // SAFETY: each function gets the data of a live waker, which the second and the last give up.
        unsafe {
            RawWakerVTable::new(
                |data| Self::clone(&ManuallyDrop::new(owner(data))).into_raw(),
                |data| T::wake(&owner(data)),
                |data| T::wake(&ManuallyDrop::new(owner(data))),
                |data| drop(owner::<T>(data)),
            )
        }
    };

    fn into_raw(self) -> RawWaker {
        RawWaker::new(ManuallyDrop::new(self).inner.as_ptr().cast(), &Self::WAKER)
    }

    pub(crate) fn into_waker(self) -> Waker {
        // SAFETY: the table treats a waker as one more owner, and `T` is `Send` and `Sync`.
        unsafe { Waker::from_raw(self.into_raw()) }
    }

    /// Lends a waker, which costs no count unless it is cloned.
    #[inline]
    pub(crate) fn with_waker<R>(&self, borrower: impl FnOnce(&Waker) -> R) -> R {
        borrower(&ManuallyDrop::new(Self::from_inner(self.inner).into_waker()))
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::sync::Arc;

    use super::*;

    struct Alarm(Arc<AtomicUsize>);

    impl Wake for Alarm {
        fn wake(this: &Counted<Self>) {
            this.0.fetch_add(1, Ordering::Relaxed);
        }
    }

    #[test]
    fn a_waker_is_one_more_owner() {
        let rings = Arc::new(AtomicUsize::new(0));
        let [alarm, other] = Counted::make(|| Alarm(rings.clone()));
        let waker = other.into_waker();
        let (used, unused) = (waker.clone(), waker.clone());
        drop((alarm, unused));
        waker.wake_by_ref();
        std::thread::spawn(move || used.wake()).join().unwrap();
        assert_eq!((rings.load(Ordering::Relaxed), Arc::strong_count(&rings)), (2, 2));
        waker.wake();
        assert_eq!((rings.load(Ordering::Relaxed), Arc::strong_count(&rings)), (3, 1));
    }

    #[test]
    #[cfg(not(rao_no_cache))]
    fn a_block_is_reused_after_a_panic_in_making_or_dropping() {
        use std::panic::catch_unwind;

        struct Bomb(#[allow(dead_code)] u64);
        impl Drop for Bomb {
            fn drop(&mut self) {
                panic!("in drop");
            }
        }
        let address = || Counted::make::<1>(|| 0u64)[0].inner.addr();
        let before = address();
        assert!(catch_unwind(|| Counted::<u64>::make::<1>(|| panic!("in make"))).is_err());
        assert_eq!(address(), before);
        assert!(catch_unwind(|| drop(Counted::make::<2>(|| Bomb(0)))).is_err());
        assert_eq!(address(), before);
    }
}
