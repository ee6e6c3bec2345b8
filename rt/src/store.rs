//! Stores: a graded counter for each actor and resource, with the payloads that it counts.

use crate::account::Account;
use crate::grade::Lane;
use crate::held::{Held, Resource};
use crate::payload::{Bag, Shelf};
use crate::salvage::Piece;
use crate::sync::Mutex;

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
    pub(crate) fn hold<R: Resource>(&self, index: u32, account: &Account, grade: R::Grade) -> Option<Held<R>> {
        let balance = account.balance(index)?;
        let mut contents = self.0.lock();
        let stock = combine::<R>(|lane| contents.grade[lane], grade, Lane::difference)?;
        let left = combine::<R>(|lane| balance.get(lane), grade, Lane::difference)?;
        let bag = R::Bag::draw(&mut contents.shelf, grade.as_ref()[0]);
        contents.grade.copy_from_slice(stock.as_ref());
        balance.set_grade(left.as_ref());
        Some(Held::new(grade, Some(index), bag))
    }

    /// E-rls. Gives `None`, and changes nothing, if the count would overflow.
    #[inline]
    pub(crate) fn release<R: Resource>(&self, index: u32, account: &Account, held: &mut Held<R>) -> Option<()> {
        let balance = account.balance(index).expect("a gate lists every store that is released into");
        let mut contents = self.0.lock();
        let stock = combine::<R>(|lane| contents.grade[lane], held.left, Lane::sum)?;
        let gained = combine::<R>(|lane| balance.get(lane), held.left, Lane::sum)?;
        held.bag.stow(&mut contents.shelf);
        held.left = R::Grade::default();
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
