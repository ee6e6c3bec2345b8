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
use std::sync::Arc;

use crate::sync::{self, AtomicBool, Ordering, UnsafeCell};

const NO_SEAT: u32 = u32::MAX;

pub(crate) type State = Box<dyn Any + Send>;

#[repr(align(64))]
pub(crate) struct Seat {
    busy: AtomicBool,
    contended: AtomicBool,
    pub(crate) actor: u32,
    /// The type in `state`, kept beside it to save a virtual call.
    kind: TypeId,
    state: UnsafeCell<Option<State>>,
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
            kind: (*state).type_id(),
            state: UnsafeCell::new(Some(state)),
        }
    }

    #[inline]
    fn key(&self) -> Key {
        Key(std::ptr::NonNull::from(self).addr())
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

    pub(crate) fn take_state(&self, key: &mut Key) -> Option<State> {
        assert!(key.0 == self.key().0);
        // SAFETY: the only key to this seat is borrowed, so nothing else refers to the state.
        self.state.with_mut(|state| unsafe { (*state).take() })
    }

    /// # Safety
    ///
    /// The caller holds the seat, and makes no other use of it while the result lives.
    #[inline]
    unsafe fn state_unchecked<'a, S: 'static>(&self) -> &'a mut S {
        assert!(self.kind == TypeId::of::<S>());
        // SAFETY: by this function's contract nothing else refers to the state.
        let state = self.state.with_mut(|state| unsafe { &mut *state });
        let state = state.as_deref_mut().expect("no thread outlives a shutdown");
        // SAFETY: `kind` is the type of the state, which is never replaced by another.
        unsafe { &mut *std::ptr::from_mut(state).cast::<S>() }
    }
}

/// A thread's hold on at most one seat.
pub(crate) struct Occupant {
    seats: Arc<[Seat]>,
    held: u32,
}

/// How [`Occupant::try_move`] went.
pub(crate) struct Moved {
    pub(crate) arrived: bool,
    /// A seat that was freed just as a thread queued for it. That thread must be served.
    pub(crate) missed: Option<u32>,
}

impl Occupant {
    pub(crate) fn new(seats: Arc<[Seat]>) -> Self {
        Self { seats, held: NO_SEAT }
    }

    pub(crate) fn is_seated(&self) -> bool {
        self.held != NO_SEAT
    }

    /// Moves to seat `to` if that is free and nobody waits for the present one. After a failure the
    /// thread may have its old seat or none.
    #[inline(always)]
    pub(crate) fn try_move(&mut self, to: u32) -> Moved {
        let stay = |arrived: bool| Moved { arrived, missed: None };
        let from = self.held;
        let Some(next) = self.seats.get(to as usize) else {
            return stay(false);
        };
        let last = self.seats.get(from as usize);
        if let Some(last) = last {
            if last.is_contended() {
                return stay(false);
            }
            if from == to {
                return stay(true);
            }
            last.busy.store(false, Ordering::Release);
        }
        let arrived = next.try_take().is_some();
        sync::fence_after_swap();
        self.held = if arrived { to } else { NO_SEAT };
        let missed = last.is_some_and(Seat::is_contended).then_some(from);
        Moved { arrived, missed }
    }

    /// Takes up the seat that `key` holds, and gives its index.
    pub(crate) fn adopt(&mut self, key: Key) -> u32 {
        let index = key.0.get().wrapping_sub(self.seats.as_ptr().addr()) / size_of::<Seat>();
        assert!(!self.is_seated() && key.0 == self.seats[index].key().0);
        self.held = index as u32;
        self.held
    }

    #[inline]
    pub(crate) fn surrender(&mut self) -> Option<(u32, Key)> {
        let held = std::mem::replace(&mut self.held, NO_SEAT);
        Some((held, self.seats.get(held as usize)?.key()))
    }

    #[inline]
    pub(crate) fn state<S: 'static>(&mut self) -> &mut S {
        // SAFETY: `held` is a seat that we hold, and leaving it takes `&mut self`.
        unsafe { self.seats[self.held as usize].state_unchecked() }
    }
}
