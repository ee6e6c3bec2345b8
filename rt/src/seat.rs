//! The lock on one copy of an actor, and the state behind it.
//!
//! A call leaves one seat and takes another, and so does its return. A mutex would spend two atomic
//! read-modify-writes on each such move; a seat spends one, which is what the `pingpong` and `chain`
//! benchmarks measure. A seat is left with a plain store, and the exchange that takes the next seat is
//! the fence between that store and the look at `contended`.
//!
//! | `busy` | `contended` | Meaning |
//! |---|---|---|
//! | no | no | free |
//! | yes | no | exactly one `Key` or `Occupant` has it |
//! | yes | yes | the same, and threads may be waiting in the actor's lobby |
//! | no | yes | only for a moment: the one who left or the one who queued will see it |

#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::num::NonZeroUsize;
use std::ptr::NonNull;

use crate::sync::{self, AtomicBool, Ordering, UnsafeCell};

pub(crate) type State = Box<dyn Any + Send>;

#[repr(align(64))]
pub(crate) struct Seat {
    busy: AtomicBool,
    contended: AtomicBool,
    pub(crate) actor: u32,
    /// The state, and its type, kept beside it to save a virtual call.
    state: UnsafeCell<(TypeId, State)>,
}

// SAFETY: `state` is `Send`, and is reached only by the one holder of the seat.
unsafe impl Sync for Seat {}

/// Proof of holding the seat at this address, on its way from one thread to another.
pub(crate) struct Key(NonZeroUsize);

impl Seat {
    pub(crate) fn new(actor: u32, state: State) -> Self {
        Self {
            busy: AtomicBool::new(false),
            contended: AtomicBool::new(false),
            actor,
            state: UnsafeCell::new(((*state).type_id(), state)),
        }
    }

    #[inline]
    fn key(&self) -> Key {
        Key(NonNull::from(self).addr())
    }

    #[inline]
    pub(crate) fn try_take(&self) -> Option<Key> {
        self.busy.compare_exchange(false, true, Ordering::SeqCst, Ordering::SeqCst).ok().map(|_| self.key())
    }

    pub(crate) fn looks_free(&self) -> bool {
        !self.busy.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn is_contended(&self) -> bool {
        self.contended.load(Ordering::Relaxed)
    }

    /// Whoever sets this must then try the seat again, for its holder may have just left.
    pub(crate) fn set_contended(&self, contended: bool) {
        self.contended.store(contended, Ordering::Relaxed);
        sync::fence();
    }

    /// Frees the seat. The caller must then look at `is_contended`.
    #[inline]
    pub(crate) fn free(&self, key: Key) {
        assert!(key.0 == self.key().0);
        self.busy.swap(false, Ordering::SeqCst);
        sync::fence_after_swap();
    }

    #[inline]
    pub(crate) fn state<'a, S: 'static>(&'a self, key: &'a mut Key) -> &'a mut S {
        assert!(key.0 == self.key().0);
        // SAFETY: the only key to this seat is borrowed for as long as the state is.
        unsafe { self.state_unchecked() }
    }

    pub(crate) fn take_state(&self, key: &mut Key) -> State {
        assert!(key.0 == self.key().0);
        let nothing: (TypeId, State) = (TypeId::of::<()>(), Box::new(()));
        // SAFETY: the only key to this seat is borrowed, so nothing else refers to the state.
        self.state.with_mut(|state| unsafe { state.replace(nothing) }).1
    }

    /// # Safety
    ///
    /// The caller holds the seat, and makes no other use of it while the result lives.
    #[inline]
    unsafe fn state_unchecked<'a, S: 'static>(&self) -> &'a mut S {
        // SAFETY: by this function's contract nothing else refers to the state.
        let (kind, state) = self.state.with_mut(|state| unsafe { &mut *state });
        assert!(*kind == TypeId::of::<S>());
        // SAFETY: `kind` is the type of the state.
        unsafe { &mut *std::ptr::from_mut(&mut **state).cast::<S>() }
    }
}

/// A thread's hold on at most one seat.
pub(crate) struct Occupant {
    seats: NonNull<[Seat]>,
    /// One of `seats`. An index would cost every call two bounds checks.
    held: Option<NonNull<Seat>>,
}

// SAFETY: its pointers stand for shared references, and a `Seat` is `Sync`.
unsafe impl Send for Occupant {}
// SAFETY: as above.
unsafe impl Sync for Occupant {}

impl Occupant {
    /// # Safety
    ///
    /// `seats` must outlive the occupant.
    pub(crate) unsafe fn new(seats: &[Seat]) -> Self {
        Self { seats: seats.into(), held: None }
    }

    #[inline(always)]
    fn seats(&self) -> &[Seat] {
        // SAFETY: they outlive the occupant.
        unsafe { self.seats.as_ref() }
    }

    pub(crate) fn is_seated(&self) -> bool {
        self.held.is_some()
    }

    /// The index of the seat that is held.
    #[inline]
    pub(crate) fn seat(&self) -> u32 {
        self.index_of(self.held.expect("a method runs in its actor").addr())
    }

    #[inline]
    fn index_of(&self, address: NonZeroUsize) -> u32 {
        (address.get().wrapping_sub(self.seats.addr().get()) / size_of::<Seat>()) as u32
    }

    /// Moves to seat `to` if that is free and nobody waits for the present one. After a failure the
    /// thread may have its old seat or none. If a thread queues for the old seat just as it is freed,
    /// `serve` gets its index.
    #[inline(always)]
    pub(crate) fn try_move(&mut self, to: u32, serve: impl FnOnce(u32)) -> bool {
        // SAFETY: the seats outlive the occupant.
        let Some(next) = unsafe { self.seats.as_ref() }.get(to as usize) else { return false };
        let Some(held) = self.held else {
            self.held = next.try_take().map(|_| next.into());
            return self.is_seated();
        };
        // SAFETY: it points into the seats.
        let last = unsafe { held.as_ref() };
        if last.is_contended() {
            return false;
        }
        if std::ptr::eq(last, next) {
            return true;
        }
        last.busy.store(false, Ordering::Release);
        let has_arrived = next.try_take().is_some();
        sync::fence_after_swap();
        // As a branch, so that what follows need not wait for the exchange.
        if has_arrived && !last.is_contended() {
            self.held = Some(next.into());
            return true;
        }
        std::hint::cold_path();
        self.held = has_arrived.then(|| next.into());
        if last.is_contended() {
            serve(self.index_of(held.addr()));
        }
        has_arrived
    }

    /// Takes up the seat that `key` holds.
    pub(crate) fn adopt(&mut self, key: Key) {
        let seat = &self.seats()[self.index_of(key.0) as usize];
        assert!(!self.is_seated() && key.0 == seat.key().0);
        self.held = Some(seat.into());
    }

    #[inline]
    pub(crate) fn surrender(&mut self) -> Option<(u32, Key)> {
        let address = self.held.take()?.addr();
        Some((self.index_of(address), Key(address)))
    }

    #[inline]
    pub(crate) fn state<S: 'static>(&mut self) -> &mut S {
        let held = self.held.expect("a method runs in its actor");
        // SAFETY: it points into the seats at one that we hold, and leaving that takes `&mut self`.
        unsafe { held.as_ref().state_unchecked() }
    }
}
