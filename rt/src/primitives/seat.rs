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
use std::marker::PhantomData;
use std::num::NonZeroUsize;
use std::ptr::NonNull;

use super::sync::{self, AtomicBool, Ordering, UnsafeCell};

/// An actor's state, and its type. The box starts with a value of that type.
pub(crate) struct State(TypeId, Box<dyn Any + Send>);

#[repr(C, align(128))]
struct Padded<S>(S);

impl State {
    pub(crate) fn new<S: Send + 'static>(state: S) -> Self {
        Self(TypeId::of::<S>(), Box::new(state))
    }

    /// The same, on cache lines that it shares with no other.
    pub(crate) fn padded<S: Send + 'static>(state: S) -> Self {
        Self(TypeId::of::<S>(), Box::new(Padded(state)))
    }

    pub(crate) fn into_inner<S: 'static>(self) -> Option<S> {
        let unpadded = |state: Box<dyn Any + Send>| state.downcast().map(|state: Box<Padded<S>>| state.0);
        self.1.downcast().map(|state| *state).or_else(unpadded).ok()
    }
}

pub(crate) struct Seat {
    busy: AtomicBool,
    contended: AtomicBool,
    pub(crate) actor: u32,
    /// The state, and its type, kept beside it to save a virtual call.
    state: UnsafeCell<State>,
}

/// A seat in a workflow's table, on a cache line of its own.
#[repr(C, align(64))]
pub(crate) struct TableSeat(pub(crate) Seat);

/// What keeps a seat that is in no table alive. It must give the same one each time.
pub trait Lodging {
    /// The seat.
    #[expect(private_interfaces)]
    fn seat(&self) -> &Seat;
}

// SAFETY: `state` is `Send`, and is reached only by the one holder of the seat.
unsafe impl Sync for Seat {}

/// Proof of holding the seat at this address, on its way from one thread to another.
pub(crate) struct Key(NonZeroUsize);

impl Seat {
    pub(crate) fn new(actor: u32, state: State) -> Self {
        Self { busy: AtomicBool::new(false), contended: AtomicBool::new(false), actor, state: UnsafeCell::new(state) }
    }

    #[inline]
    fn key(&self) -> Key {
        Key(NonNull::from(self).addr())
    }

    /// Tells it from every other seat.
    #[inline]
    pub(crate) fn address(&self) -> NonZeroUsize {
        self.key().0
    }

    #[inline]
    pub(crate) fn try_take(&self) -> Option<Key> {
        self.busy.compare_exchange(false, true, Ordering::SeqCst, Ordering::SeqCst).ok().map(|_| self.key())
    }

    #[inline]
    pub(crate) fn looks_free(&self) -> bool {
        !self.busy.load(Ordering::Acquire)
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
        // SAFETY: the only key to this seat is borrowed, so nothing else refers to the state.
        self.state.with_mut(|state| unsafe { state.replace(State::new(())) })
    }

    /// # Safety
    ///
    /// The caller holds the seat, and makes no other use of it while the result lives.
    #[inline]
    unsafe fn state_unchecked<'a, S: 'static>(&self) -> &'a mut S {
        // SAFETY: by this function's contract nothing else refers to the state.
        let State(kind, state) = self.state.with_mut(|state| unsafe { &mut *state });
        assert!(*kind == TypeId::of::<S>());
        // SAFETY: the box starts with a value of the type `kind`.
        unsafe { &mut *std::ptr::from_mut(&mut **state).cast::<S>() }
    }
}

/// A thread's hold on at most one seat.
pub struct Occupant<'s, L> {
    seats: &'s [TableSeat],
    /// A seat that is not one of them, in which case `held` is `None`.
    lodging: Option<(L, Key)>,
    /// One of `seats`. An index would cost every call two bounds checks.
    held: Option<&'s Seat>,
}

impl<'s, L: Lodging> Occupant<'s, L> {
    #[inline]
    pub(crate) fn new(seats: &'s [TableSeat]) -> Self {
        Self { seats, held: None, lodging: None }
    }

    #[inline]
    pub(crate) fn is_seated(&self) -> bool {
        self.held.is_some() || self.lodging.is_some()
    }

    /// The index of the seat that is held.
    #[inline]
    pub(crate) fn seat(&self) -> u32 {
        self.index_of(&self.held.expect("a method runs in its actor").key())
    }

    #[inline]
    fn index_of(&self, key: &Key) -> u32 {
        (key.0.get().wrapping_sub(self.seats.as_ptr().addr()) / size_of::<TableSeat>()) as u32
    }

    /// Moves to seat `to` if that is free and nobody waits for the present one. After a failure the
    /// thread may have its old seat or none. If a thread queues for the old seat just as it is freed,
    /// `serve` gets its index.
    #[inline(always)]
    pub(crate) fn try_move(&mut self, to: u32, serve: impl FnOnce(u32)) -> bool {
        let Some(TableSeat(next)) = self.seats.get(to as usize) else { return false };
        let Some(last) = self.held else {
            self.held = self.lodging.is_none().then(|| next.try_take()).flatten().map(|_| next);
            return self.held.is_some();
        };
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
            self.held = Some(next);
            return true;
        }
        std::hint::cold_path();
        self.held = has_arrived.then_some(next);
        if last.is_contended() {
            serve(self.index_of(&last.key()));
        }
        has_arrived
    }

    /// Takes up the seat that `key` holds.
    pub(crate) fn adopt(&mut self, key: Key) {
        let seat = &self.seats[self.index_of(&key) as usize].0;
        assert!(!self.is_seated() && key.0 == seat.key().0);
        self.held = Some(seat);
    }

    /// The same, for a seat that is in no table.
    pub(crate) fn lodge(&mut self, lodging: L, key: Key) {
        assert!(!self.is_seated());
        self.lodging = Some((lodging, key));
    }

    #[inline]
    pub(crate) fn lodging(&self) -> Option<&L> {
        self.lodging.as_ref().map(|(lodging, _)| lodging)
    }

    #[inline]
    pub(crate) fn surrender_lodging(&mut self) -> Option<(L, Key)> {
        self.lodging.take()
    }

    #[inline]
    pub(crate) fn surrender(&mut self) -> Option<(u32, Key)> {
        let key = self.held.take()?.key();
        Some((self.index_of(&key), key))
    }

    #[inline]
    pub(crate) fn state<S: 'static>(&mut self) -> &mut S {
        let Some(held) = self.held else {
            let (lodging, key) = self.lodging.as_mut().expect("a method runs in its actor");
            return lodging.seat().state(key);
        };
        // SAFETY: we hold the seat, and leaving it takes `&mut self`.
        unsafe { held.state_unchecked() }
    }
}

/// Whatever owns an occupant, which must be the same one each time.
pub trait Occupies<'s> {
    /// Where else than in the table it may sit.
    type Lodging: Lodging;

    /// That occupant.
    fn occupant(&mut self) -> &mut Occupant<'s, Self::Lodging>;
}

/// Splits a borrow of a thread in two, of which only one can be had at a time: the thread, or the
/// state of the actor that it is in.
///
/// This is how a method has a real `self`. It must hand that in for the whole of `'t` before it can
/// suspend, so rustc refuses any borrow of `self` that lives across a suspension.
pub struct Lender<'t, T, S> {
    thread: &'t mut T,
    /// The address of the state while it is out.
    lent: Option<NonZeroUsize>,
    state: PhantomData<fn(&'t mut S) -> &'t mut S>,
}

impl<'t, 's, T: Occupies<'s>, S: 'static> Lender<'t, T, S> {
    /// The state, and the lender that takes it back.
    #[inline]
    pub fn new(thread: &'t mut T) -> (&'t mut S, Self) {
        let mut lender = Self { thread, lent: None, state: PhantomData };
        (lender.lend(), lender)
    }

    /// Lends the state, which must not be out.
    #[inline]
    pub fn lend(&mut self) -> &'t mut S {
        let mut state = NonNull::from(self.thread().occupant().state::<S>());
        self.lent = Some(state.addr());
        // SAFETY: the state lies outside the thread, and is the thread's until that leaves its seat.
        // The thread is borrowed for `'t`, and cannot be reached until this has been handed in.
        unsafe { state.as_mut() }
    }

    /// Takes the state back, and gives the thread.
    #[inline]
    pub fn recall(&mut self, state: &'t mut S) -> &mut T {
        assert!(self.lent == Some(NonNull::from(state).addr()), "a method may not assign to `self`");
        self.lent = None;
        self.thread
    }

    /// The thread. The state must not be out.
    #[inline]
    pub fn thread(&mut self) -> &mut T {
        assert!(self.lent.is_none());
        self.thread
    }
}
