//! A resource outside its store: in a variable, a message or a future.

use super::salvage;
use crate::books::grade;
use crate::books::payload::{Bag, Piece, Shared, Token, Units};
use crate::books::store::Resource;

const NO_STORE: u32 = u32::MAX;
const CHECKED: &str = "rao has a bug: the checker let a variable be used beyond its grade";

/// Some of a resource. Dropped in the normal way it is discarded, which the checker has allowed.
/// Dropped because its case has failed, it is salvaged.
pub struct Held<R: Resource> {
    pub(crate) left: R::Grade,
    /// The store that it came from.
    pub(crate) origin: u32,
    pub(crate) bag: R::Bag,
    /// Which of a durable case's recorded obligations it is part of, from 1; or 0. Each payload is one of its own,
    /// and this is the first's.
    #[cfg(feature = "durable")]
    pub(crate) tag: u32,
}

impl<R: Resource> Held<R> {
    #[inline]
    pub(crate) fn new(left: R::Grade, origin: Option<u32>, bag: R::Bag) -> Self {
        let origin = origin.unwrap_or(NO_STORE);
        Self {
            left,
            origin,
            bag,
            #[cfg(feature = "durable")]
            tag: 0,
        }
    }

    /// Another part of the same.
    #[inline]
    fn part(&self, left: R::Grade, bag: R::Bag) -> Self {
        Self { left, bag, ..*self }
    }

    /// Drops all but `left`, as uses would have.
    #[cfg(feature = "durable")]
    pub(crate) fn shrink_to(&mut self, left: R::Grade) {
        let excess = self.left.as_ref()[0].saturating_sub(left.as_ref()[0]);
        if self.left.as_ref() != left.as_ref() {
            self.left = left;
            self.bag.split(excess, grade::is_zero(left.as_ref())).discard();
            self.pass_tags(excess);
        }
    }

    /// Its first `units` are gone.
    #[cfg(feature = "durable")]
    #[inline]
    fn pass_tags(&mut self, units: u64) {
        if R::Bag::IS_PER_UNIT && self.tag != 0 {
            self.tag += units as u32;
        }
    }

    /// E-var: splits off `grade`.
    #[inline]
    #[must_use]
    pub fn take(&mut self, grade: R::Grade) -> Self {
        let mut left = self.left;
        for ((lane, left), &used) in R::LANES.iter().zip(left.as_mut()).zip(grade.as_ref()) {
            *left = lane.difference(*left, used).expect(CHECKED);
        }
        let bag = self.bag.split(grade.as_ref()[0], grade::is_zero(left.as_ref()));
        let part = self.part(grade, bag);
        self.left = left;
        #[cfg(feature = "durable")]
        self.pass_tags(grade.as_ref()[0]);
        part
    }

    /// Splits off all that is left. The checker knows only the `least` that any path leaves.
    #[inline]
    #[must_use]
    pub fn take_rest(&mut self, mut least: R::Grade) -> Self {
        for ((lane, least), &left) in R::LANES.iter().zip(least.as_mut()).zip(self.left.as_ref()) {
            // A level that is not used up must still be there for later uses.
            if lane.difference(*least, *least) == Some(0) {
                *least = left;
            }
        }
        self.take(least)
    }

    /// Gives it the grade that a type declares, and discards any more.
    #[inline]
    pub fn exactly(mut self, grade: R::Grade) -> Self {
        if self.left.as_ref() == grade.as_ref() { self } else { self.take(grade) }
    }

    /// Moves it all out.
    #[inline]
    pub(super) fn borrow_out(&mut self) -> Self {
        let (left, bag) = (std::mem::take(&mut self.left), std::mem::take(&mut self.bag));
        self.part(left, bag)
    }

    /// Hands the payloads on to Rust, where the books no longer follow them.
    #[inline]
    pub(super) fn into_bag(mut self) -> R::Bag {
        self.left = R::Grade::default();
        std::mem::take(&mut self.bag)
    }

    #[cold]
    fn salvage(&mut self) {
        let origin = (self.origin != NO_STORE).then_some(self.origin);
        salvage::keep(Piece {
            resource: R::INDEX,
            units: grade::units(R::LANES, self.left.as_ref()),
            origin: origin.map(|store| (store, self.left.as_ref().to_vec())),
            is_copy: !R::Bag::LEAVES_ITS_STORE,
            cargo: std::mem::take(&mut self.bag).into_cargo(),
        });
    }
}

impl<R: Resource> Drop for Held<R> {
    #[inline]
    fn drop(&mut self) {
        if grade::is_zero(self.left.as_ref()) {
            // Nothing is left to account for.
        } else if salvage::is_on() {
            self.salvage();
        } else {
            std::mem::take(&mut self.bag).discard();
        }
    }
}

impl<R: Resource<Bag = Token>> Held<R> {
    /// Makes `grade` of a resource without a payload.
    #[inline]
    pub fn token(grade: R::Grade) -> Self {
        Self::new(grade, None, Token)
    }

    /// Uses it up.
    #[inline]
    pub fn spend(self) {
        self.into_bag();
    }
}

impl<P: Send + 'static, R: Resource<Bag = Units<P>, Grade = [u64; 1]>> Held<R> {
    /// Makes `R^1`.
    #[inline]
    pub fn from_one(payload: P) -> Self {
        Self::new([1], None, Units::One(payload))
    }

    /// Makes `R^N`.
    pub fn from_array<const N: usize>(payloads: [P; N]) -> Self {
        Self::new([N as u64], None, Units::gather(payloads.into_iter()))
    }

    /// Lends `R^1`.
    #[inline]
    pub fn one(&self) -> &P {
        self.bag.as_slice().first().expect(CHECKED)
    }

    /// Lends `R^1` to be changed.
    #[inline]
    pub fn one_mut(&mut self) -> &mut P {
        self.bag.as_mut_slice().first_mut().expect(CHECKED)
    }

    /// Lends `R^N`.
    pub fn array<const N: usize>(&self) -> &[P; N] {
        self.bag.as_slice().first_chunk().expect(CHECKED)
    }

    /// Lends `R^N` to be changed.
    pub fn array_mut<const N: usize>(&mut self) -> &mut [P; N] {
        self.bag.as_mut_slice().first_chunk_mut().expect(CHECKED)
    }

    /// Gives `R^1` to Rust, and discards any more.
    #[inline]
    pub fn into_one(mut self) -> P {
        let wanted = self.take([1]);
        drop(self);
        match wanted.into_bag() {
            Units::One(only) => only,
            Units::Many(mut all) => all.pop().expect(CHECKED),
        }
    }

    /// Gives `R^N` to Rust, and discards any more.
    pub fn into_array<const N: usize>(mut self) -> [P; N] {
        let wanted = self.take([N as u64]);
        drop(self);
        wanted.into_bag().into_vec().try_into().ok().expect(CHECKED)
    }
}

impl<P: Clone + Send + 'static, R: Resource<Bag = Shared<P>>> Held<R> {
    /// Makes `grade` of a resource whose payload is cloned.
    pub fn from_shared(grade: R::Grade, payload: P) -> Self {
        Self::new(grade, None, Shared(Some(payload)))
    }

    /// Lends the payload.
    pub fn shared(&self) -> &P {
        self.bag.0.as_ref().expect(CHECKED)
    }

    /// Lends the payload to be changed.
    pub fn shared_mut(&mut self) -> &mut P {
        self.bag.0.as_mut().expect(CHECKED)
    }

    /// Gives the payload to Rust.
    pub fn into_shared(self) -> P {
        self.into_bag().0.expect(CHECKED)
    }
}

/// What an op has been given, as resource and units. It is lost if the op does not return.
pub struct Spent<const N: usize> {
    given: [(u32, u64); N],
    len: usize,
}

impl<const N: usize> Default for Spent<N> {
    #[inline]
    fn default() -> Self {
        Self { given: [(0, 0); N], len: 0 }
    }
}

impl<const N: usize> Spent<N> {
    /// Notes that `grade` of `held` goes to the op.
    #[inline]
    pub fn note<R: Resource>(&mut self, held: Held<R>, grade: R::Grade) -> Held<R> {
        self.given[self.len] = (R::INDEX, grade::units(R::LANES, grade.as_ref()));
        self.len += 1;
        held
    }

    /// The op has returned.
    #[inline]
    pub fn settle(mut self) {
        self.len = 0;
    }
}

impl<const N: usize> Drop for Spent<N> {
    #[inline]
    fn drop(&mut self) {
        for &(resource, units) in &self.given[..self.len] {
            salvage::keep(Piece::consumed(resource, units));
        }
    }
}
