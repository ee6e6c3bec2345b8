//! The three ways in which a resource carries Rust values.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::resume_unwind;
use std::sync::Arc;

use crate::primitives::door;

/// A store's payloads: a `VecDeque<P>`, made when it is first needed, or else an `Original<P>`.
#[derive(Default)]
pub struct Shelf(Option<Box<dyn Cargo>>);

/// A payload that is cloned for each use. It need not be `Sync`, so it has a lock, which guards nothing else.
type Original<P> = Arc<parking_lot::Mutex<Option<P>>>;

impl Shelf {
    #[inline]
    fn contents<C: Any>(&mut self) -> Option<&mut C> {
        (self.0.as_deref_mut()? as &mut dyn Any).downcast_mut()
    }

    #[inline]
    pub(crate) fn payloads<P: Send + 'static>(&mut self) -> &mut VecDeque<P> {
        self.0.get_or_insert_with(|| Box::new(VecDeque::<P>::new()));
        self.contents().expect("a store has one payload type")
    }

    fn original<P: Send + 'static>(&mut self) -> Option<Original<P>> {
        if let Some(payloads) = self.contents::<VecDeque<P>>() {
            self.0 = Some(Box::new(Original::new(payloads.pop_front().into())));
        }
        self.contents().cloned()
    }

    pub(crate) fn take_all<P: Send + 'static>(&mut self) -> Vec<P> {
        match self.contents::<Original<P>>() {
            Some(original) => Vec::from_iter(original.lock().take()),
            None => std::mem::take(self.payloads()).into(),
        }
    }

    /// Drops the payloads, and survives their panics.
    pub(crate) fn discard(mut self) {
        if let Some(Err(panic)) = self.0.as_deref_mut().map(drop_each) {
            door::forget(panic);
        }
    }
}

/// Payloads of one type.
pub trait Cargo: Any + Send {
    /// Puts them in a store, if they are such as leave one.
    fn shelve(&mut self, _: &mut Shelf) {}
    /// Drops one, and tells whether there was one.
    fn drop_one(&mut self) -> bool;
}

impl<P: Send + 'static> Cargo for Vec<P> {
    fn shelve(&mut self, shelf: &mut Shelf) {
        shelf.payloads().extend(self.drain(..));
    }

    fn drop_one(&mut self) -> bool {
        self.pop().is_some()
    }
}

impl<P: Send + 'static> Cargo for VecDeque<P> {
    fn drop_one(&mut self) -> bool {
        self.pop_front().is_some()
    }
}

impl<P: Send + 'static> Cargo for Original<P> {
    fn drop_one(&mut self) -> bool {
        let payload = self.lock().take();
        payload.is_some()
    }
}

/// Drops payloads one by one, for two that panicked in one `Vec` would abort the process.
pub(crate) fn drop_each(cargo: &mut dyn Cargo) -> std::thread::Result<()> {
    let mut outcome = Ok(());
    loop {
        match door::through(|| cargo.drop_one()) {
            Ok(true) => {}
            Ok(false) => return outcome,
            Err(panic) if outcome.is_ok() => outcome = Err(panic),
            Err(panic) => door::forget(panic),
        }
    }
}

/// Some of a resource, found in what was dropped.
pub(crate) struct Piece {
    pub(crate) resource: u32,
    pub(crate) units: u64,
    /// The store that it goes back to, and its grade.
    pub(crate) origin: Option<(u32, Vec<u64>)>,
    /// Whether the store still has the original of the payload.
    pub(crate) is_copy: bool,
    pub(crate) cargo: Option<Box<dyn Cargo>>,
}

impl Piece {
    pub(crate) fn consumed(resource: u32, units: u64) -> Self {
        Self { resource, units, origin: None, is_copy: false, cargo: None }
    }
}

impl Drop for Piece {
    fn drop(&mut self) {
        if let Some(Err(panic)) = self.cargo.as_deref_mut().map(drop_each) {
            door::forget(panic);
        }
    }
}

/// The payloads in a variable.
pub trait Bag: Default + Send + 'static {
    /// The Rust value.
    type Payload;
    /// Whether a store gives its payloads away, rather than copies of them.
    const LEAVES_ITS_STORE: bool = true;
    /// Whether each unit has a payload of its own.
    const IS_PER_UNIT: bool = false;
    /// Splits off `units`. `is_last` says that the variable's grade is used up.
    fn split(&mut self, units: u64, is_last: bool) -> Self;
    /// Takes `units` from a store. The store is locked, so user code must wait for the result to be called.
    fn draw(shelf: &mut Shelf, units: u64) -> impl FnOnce() -> Self + use<Self>;
    /// Puts all of it in a store.
    fn stow(&mut self, shelf: &mut Shelf);
    /// The same for a pool, whose next hold gets these while they are still warm.
    fn stow_on_top(&mut self, shelf: &mut Shelf) {
        self.stow(shelf);
    }
    /// Gives up the payloads, if there are any.
    fn into_cargo(self) -> Option<Box<dyn Cargo>>;
    /// Drops the payloads.
    fn discard(self) {}
}

/// No payload.
#[derive(Default)]
pub struct Token;

impl Bag for Token {
    type Payload = ();

    #[inline]
    fn split(&mut self, _: u64, _: bool) -> Self {
        Self
    }

    #[inline]
    fn draw(_: &mut Shelf, _: u64) -> impl FnOnce() -> Self + use<> {
        || Self
    }

    #[inline]
    fn stow(&mut self, _: &mut Shelf) {}

    fn into_cargo(self) -> Option<Box<dyn Cargo>> {
        None
    }
}

/// One payload for each unit, moved and never cloned.
pub enum Units<P> {
    /// The usual case, which needs no allocation.
    One(P),
    /// Any other number.
    Many(Vec<P>),
}

impl<P> Default for Units<P> {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl<P> Units<P> {
    #[inline]
    pub(crate) fn gather(mut payloads: impl ExactSizeIterator<Item = P>) -> Self {
        if payloads.len() == 1
            && let Some(only) = payloads.next()
        {
            return Self::One(only);
        }
        Self::Many(payloads.collect())
    }

    #[inline]
    pub(crate) fn as_slice(&self) -> &[P] {
        match self {
            Self::One(only) => std::slice::from_ref(only),
            Self::Many(all) => all,
        }
    }

    #[inline]
    pub(crate) fn as_mut_slice(&mut self) -> &mut [P] {
        match self {
            Self::One(only) => std::slice::from_mut(only),
            Self::Many(all) => all,
        }
    }

    pub(crate) fn into_vec(self) -> Vec<P> {
        match self {
            Self::One(only) => vec![only],
            Self::Many(all) => all,
        }
    }
}

impl<P: Send + 'static> Bag for Units<P> {
    type Payload = P;
    const IS_PER_UNIT: bool = true;

    #[inline]
    fn split(&mut self, units: u64, is_last: bool) -> Self {
        match self {
            _ if is_last => std::mem::take(self),
            Self::Many(all) => Self::gather(all.drain(..units as usize)),
            Self::One(_) => Self::default(),
        }
    }

    #[inline]
    fn draw(shelf: &mut Shelf, units: u64) -> impl FnOnce() -> Self + use<P> {
        let payloads = shelf.payloads();
        let only = payloads.pop_front_if(|_| units == 1);
        let drawn = only.map_or_else(|| Self::Many(payloads.drain(..units as usize).collect()), Self::One);
        || drawn
    }

    #[inline]
    fn stow(&mut self, shelf: &mut Shelf) {
        match std::mem::take(self) {
            Self::One(only) => shelf.payloads().push_back(only),
            Self::Many(all) => shelf.payloads().extend(all),
        }
    }

    #[inline]
    fn stow_on_top(&mut self, shelf: &mut Shelf) {
        let payloads = shelf.payloads();
        match std::mem::take(self) {
            Self::One(only) => payloads.push_front(only),
            Self::Many(all) => all.into_iter().rev().for_each(|payload| payloads.push_front(payload)),
        }
    }

    fn into_cargo(self) -> Option<Box<dyn Cargo>> {
        Some(Box::new(self.into_vec()))
    }

    #[inline]
    fn discard(self) {
        if let Self::Many(mut all) = self
            && !all.is_empty()
            && let Err(panic) = drop_each(&mut all)
        {
            resume_unwind(panic);
        }
    }
}

/// One payload whatever the grade, cloned for each use. Its store keeps the original.
pub struct Shared<P>(pub(crate) Option<P>);

impl<P> Default for Shared<P> {
    fn default() -> Self {
        Self(None)
    }
}

impl<P: Clone + Send + 'static> Bag for Shared<P> {
    type Payload = P;
    const LEAVES_ITS_STORE: bool = false;

    fn split(&mut self, _: u64, is_last: bool) -> Self {
        Self(if is_last { self.0.take() } else { self.0.clone() })
    }

    fn draw(shelf: &mut Shelf, _: u64) -> impl FnOnce() -> Self + use<P> {
        let original = shelf.original::<P>();
        move || Self(original.and_then(|original| original.lock().clone()))
    }

    fn stow(&mut self, _: &mut Shelf) {}

    fn into_cargo(self) -> Option<Box<dyn Cargo>> {
        Some(Box::new(Vec::from_iter(self.0)))
    }
}
