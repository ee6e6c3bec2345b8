//! Which recorded obligations have been met.
//!
//! The checker sees to that within one version of a method. This is for a case that outlives a deploy: the
//! new code must neither drop what the old was given, nor meet again what the old has met.
//!
//! The parts of a grade that is no count do not add up. Such an obligation is met once any stage has taken some,
//! and more may be taken only by code that has come through all those stages, and so has been checked with them.

use std::collections::{BTreeMap, BTreeSet};

use crate::books::grade::{self, Grade};
use crate::books::payload::Bag;
use crate::books::store::Resource;
use crate::calculus::held::Held;
use crate::durable::codec;
use crate::durable::tables::attempts::{Key, Record};

/// The name and the round of the stage that gave an obligation, and its place in the stage's value.
/// The arguments have no name.
type Origin = (String, i64, usize);

/// The units of each obligation that a stage gave, and those that it took.
pub(super) type Dues = (Vec<u64>, Vec<(Origin, u64)>);

#[derive(Default)]
pub(super) struct Debts {
    balances: BTreeMap<Origin, Balance>,
    /// By the tags of those that the method has come to, less 1.
    origins: Vec<Origin>,
    arguments: Vec<u64>,
}

#[derive(Default)]
struct Balance {
    units: i128,
    is_count: bool,
    last_taker: String,
    /// The stages that have taken some, and that this attempt has not brought it to.
    unchecked_takers: BTreeSet<(String, i64)>,
    /// Whether the method has come to it, and may drop it.
    may_be_dropped: bool,
}

/// The obligations in `held`, as tag and units.
pub(super) fn parts<R: Resource>(held: &Held<R>) -> impl Iterator<Item = (u32, u64)> + use<R> {
    let (first, units) = (held.tag, grade::units(R::LANES, held.left.as_ref()));
    let (count, each) = if R::Bag::IS_PER_UNIT { (units as u32, 1) } else { (1, units) };
    (first..first + count).filter(move |_| first != 0).map(move |tag| (tag, each))
}

fn describe((stage, ..): &Origin) -> String {
    if stage.is_empty() { "among its arguments".to_owned() } else { format!("from stage {stage:?}") }
}

impl Debts {
    pub(super) fn on_record(records: &BTreeMap<Key, Record>) -> Self {
        let mut debts = Self::default();
        for (key, record) in records {
            record.dues.iter().flat_map(|dues| codec::decode(dues)).for_each(|dues| debts.enter(key, dues));
        }
        debts
    }

    pub(super) fn enter(&mut self, (_, stage, round): &Key, (given, taken): Dues) {
        for (place, units) in given.into_iter().enumerate() {
            self.balances.entry((stage.clone(), *round, place)).or_default().units += i128::from(units);
        }
        for (origin, units) in taken {
            let balance = self.balances.entry(origin).or_default();
            (balance.units, balance.last_taker) = (balance.units - i128::from(units), stage.clone());
            balance.unchecked_takers.insert((stage.clone(), *round));
        }
    }

    /// This attempt has brought the obligations with `tags` to a stage.
    pub(super) fn vouch_for(&mut self, (_, stage, round): &Key, tags: impl Iterator<Item = u32>) {
        for tag in tags {
            self.balance(tag).map(|balance| balance.unchecked_takers.remove(&(stage.clone(), *round)));
        }
    }

    fn balance(&mut self, tag: u32) -> Option<&mut Balance> {
        self.balances.get_mut(&self.origin(tag)?.clone())
    }

    /// Whether the obligation with `tag` is met if a stage leaves only what may be dropped of it.
    pub(super) fn is_met_by_any_use(&mut self, tag: u32) -> bool {
        self.balance(tag).is_some_and(|balance| !balance.is_count && !balance.may_be_dropped)
    }

    /// Tags `held`, and adds it to what the `stage` has `given`. Tells whether it has the `grade` that the checker
    /// counts on.
    pub(super) fn pick_up<R: Resource>(
        &mut self,
        (stage, round, given): (&str, i64, &mut Vec<u64>),
        held: &mut Held<R>,
        grade: R::Grade,
        must_keep: bool,
    ) -> bool {
        held.tag = self.origins.len() as u32 + 1;
        let is_count = Grade::new(R::LANES, held.left.as_ref()).count().is_some();
        for (_, units) in parts(held) {
            let origin = (stage.to_owned(), round, given.len());
            let balance = self.balances.entry(origin.clone()).or_default();
            (balance.is_count, balance.may_be_dropped) = (is_count, !must_keep);
            self.origins.push(origin);
            given.push(units);
        }
        let lanes = R::LANES.iter().zip(held.left.as_ref()).zip(grade.as_ref());
        lanes
            .into_iter()
            .all(|((lane, &left), &wanted)| left == wanted || (!must_keep && lane.difference(left, wanted).is_some()))
    }

    pub(super) fn take_argument<R: Resource>(&mut self, held: &mut Held<R>, grade: R::Grade, must_keep: bool) -> bool {
        let mut given = std::mem::take(&mut self.arguments);
        let fits = self.pick_up(("", 0, &mut given), held, grade, must_keep);
        self.arguments = given;
        self.credit(held, 1);
        fits
    }

    fn credit<R: Resource>(&mut self, held: &Held<R>, sign: i128) {
        for (tag, units) in parts(held) {
            self.balance(tag).into_iter().for_each(|balance| balance.units += sign * i128::from(units));
        }
    }

    /// `None` for one that the method made from nothing.
    pub(super) fn origin(&self, tag: u32) -> Option<&Origin> {
        self.origins.get((tag as usize).checked_sub(1)?)
    }

    /// Gives any objection to that.
    pub(super) fn hand_over<R: Resource>(&mut self, held: &Held<R>) -> Option<String> {
        let objection = parts(held).find_map(|(tag, units)| self.objection(tag, units));
        self.credit(held, -1);
        objection
    }

    /// Why `units` of the obligation with `tag` may not be used, if they may not.
    pub(super) fn objection(&self, tag: u32, units: u64) -> Option<String> {
        let (origin, balance) = self.balances.get_key_value(self.origin(tag)?)?;
        let taker = if balance.is_count {
            (balance.units < i128::from(units)).then_some(&balance.last_taker)
        } else {
            balance.unchecked_takers.first().filter(|_| units > 0).map(|(stage, _)| stage)
        };
        taker.map(|taker| format!("the obligation {}, which stage {taker:?} has met", describe(origin)))
    }

    /// Why the history may not end here, if it may not.
    pub(super) fn outstanding(&self) -> Option<String> {
        let (origin, _) = self.balances.iter().find(|(_, balance)| balance.units > 0 && !balance.may_be_dropped)?;
        Some(format!("it would end without meeting the obligation {}", describe(origin)))
    }
}
