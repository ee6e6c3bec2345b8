//! Stores: a graded counter for each actor and resource, with the payloads that it counts.

use super::account::Balance;
use super::grade::Lane;
use super::payload::{Bag, Piece, Shelf};
use crate::primitives::sync::Mutex;

/// A resource of a workflow. The macro implements this on a marker type.
pub trait Resource: 'static {
    /// Its index in the plan.
    const INDEX: u32;
    /// Its name.
    const NAME: &'static str;
    /// Its algebra.
    const LANES: &'static [Lane];
    /// An array with a number for each lane.
    type Grade: Copy + Default + Send + Sync + Unpin + AsRef<[u64]> + AsMut<[u64]>;
    /// How it carries payloads.
    type Bag: Bag;
}

pub(crate) struct Store(Mutex<Contents>);

pub(crate) struct Contents {
    pub(crate) grade: Vec<u64>,
    pub(crate) shelf: Shelf,
    /// Whether a shutdown has handed the payloads back.
    emptied: bool,
}

impl Contents {
    pub(crate) fn new(grade: &[u64]) -> Self {
        Self { grade: grade.to_vec(), shelf: Shelf::default(), emptied: false }
    }
}

impl Store {
    pub(crate) fn new(contents: Contents) -> Self {
        Self(Mutex::new(contents))
    }

    pub(crate) fn grade(&self) -> Vec<u64> {
        self.0.lock().grade.clone()
    }

    /// E-hold. Gives `None`, and changes nothing, if the account does not cover `grade`.
    #[inline]
    pub(crate) fn hold<R: Resource>(
        &self,
        balance: &Balance<'_>,
        grade: R::Grade,
    ) -> Option<impl FnOnce() -> R::Bag + use<R>> {
        let mut contents = self.0.lock();
        let stock = combine::<R>(|lane| contents.grade[lane], grade, Lane::difference)?;
        let left = combine::<R>(|lane| balance.get(lane), grade, Lane::difference)?;
        contents.grade.copy_from_slice(stock.as_ref());
        balance.set_grade(left.as_ref());
        Some(R::Bag::draw(&mut contents.shelf, grade.as_ref()[0]))
    }

    /// E-rls. Gives `None`, and changes nothing, if the count would overflow.
    #[inline]
    pub(crate) fn release<R: Resource>(&self, balance: &Balance<'_>, grade: R::Grade, bag: &mut R::Bag) -> Option<()> {
        let mut contents = self.0.lock();
        let stock = combine::<R>(|lane| contents.grade[lane], grade, Lane::sum)?;
        let gained = combine::<R>(|lane| balance.get(lane), grade, Lane::sum)?;
        bag.stow(&mut contents.shelf);
        contents.grade.copy_from_slice(stock.as_ref());
        balance.set_grade(gained.as_ref());
        Some(())
    }

    /// Takes a salvaged piece back, unless it is too late for that or there is no room.
    pub(crate) fn take_back(&self, lanes: &[Lane], grade: &[u64], piece: &mut Piece) -> Option<()> {
        let mut contents = self.0.lock();
        let cargo = piece.cargo.as_mut().filter(|_| !piece.is_copy);
        if cargo.is_some() && contents.emptied {
            return None;
        }
        let sums = lanes.iter().zip(&contents.grade).zip(grade);
        contents.grade = sums.map(|((lane, &a), &b)| lane.sum(a, b)).collect::<Option<_>>()?;
        if let Some(cargo) = cargo {
            cargo.shelve(&mut contents.shelf);
        }
        Some(())
    }

    /// Takes the payloads out for good, and leaves the count as it is.
    pub(crate) fn empty(&self) -> Contents {
        let mut contents = self.0.lock();
        contents.emptied = true;
        Contents { shelf: std::mem::take(&mut contents.shelf), ..Contents::new(&contents.grade) }
    }
}

#[inline(always)]
fn combine<R: Resource>(
    left: impl Fn(usize) -> u64,
    mut right: R::Grade,
    operation: impl Fn(Lane, u64, u64) -> Option<u64>,
) -> Option<R::Grade> {
    for (index, (&lane, value)) in R::LANES.iter().zip(right.as_mut()).enumerate() {
        *value = operation(lane, left(index), *value)?;
    }
    Some(right)
}
