//! What an operator sees of a running workflow.

use std::fmt;

use crate::books::grade::Grade;
use crate::books::plan::Plan;
use crate::calculus::Counts;
use crate::calculus::workflow::{Figures, Workflow};

/// One actor's store of one resource, at one moment.
#[derive(Clone, Debug)]
pub struct Store {
    actor: &'static str,
    resource: &'static str,
    in_store: Grade,
    reserved: Grade,
}

impl Store {
    /// The name of the actor.
    pub fn actor(&self) -> &'static str {
        self.actor
    }

    /// The name of the resource.
    pub fn resource(&self) -> &'static str {
        self.resource
    }

    /// What is in the store, reserved or not. What a thread holds is not.
    pub fn in_store(&self) -> &Grade {
        &self.in_store
    }

    /// What the running cases and stages reserved when they were admitted, held yet or not.
    pub fn reserved(&self) -> &Grade {
        &self.reserved
    }
}

/// Every store of a workflow. It displays as `{Db.Conn^4, Sales.Item^9}`, without the empty ones.
#[derive(Clone, Debug)]
pub struct Stock(Vec<Store>);

impl Stock {
    fn new(plan: &Plan, in_store: impl Iterator<Item = Vec<u64>>, reserved: Vec<Grade>) -> Self {
        let store = |((index, in_store), reserved): ((u32, Vec<u64>), Grade)| {
            let (actor, resource) = plan.store_names(index);
            let in_store = plan.grade(index, &in_store);
            Store { actor, resource, in_store, reserved }
        };
        Self((0..).zip(in_store).zip(reserved).map(store).collect())
    }

    /// The stores, by actor and then by resource, in the order declared.
    pub fn iter(&self) -> impl Iterator<Item = &Store> {
        self.0.iter()
    }

    /// `actor`'s store of `resource`, if the workflow has one.
    pub fn get(&self, actor: &str, resource: &str) -> Option<&Store> {
        self.iter().find(|store| store.actor == actor && store.resource == resource)
    }
}

impl fmt::Display for Stock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let filled = self.iter().filter(|store| !store.in_store.is_zero());
        let amounts: Vec<String> =
            filled.map(|store| format!("{}.{}^{}", store.actor, store.resource, store.in_store)).collect();
        write!(f, "{{{}}}", amounts.join(", "))
    }
}

/// The stores and the counts of cases. Taking one costs the same however many cases there are.
#[derive(Clone, Debug)]
pub struct Snapshot {
    stock: Stock,
    counts: Counts,
    lost: Vec<(&'static str, u64)>,
}

impl Snapshot {
    pub(super) fn of(workflow: &Workflow) -> Self {
        let Figures { counts, in_store, reserved } = workflow.figures();
        Self {
            stock: Stock::new(workflow.plan, in_store.into_iter(), reserved),
            counts,
            lost: workflow.losses.totals(),
        }
    }

    /// What is in each store, and what is reserved of it.
    pub fn stock(&self) -> &Stock {
        &self.stock
    }

    /// Cases that have started and not ended.
    pub fn running(&self) -> usize {
        self.counts.running
    }

    /// Calls and stages that are queued for resources. A case at a stage counts as running too.
    pub fn waiting(&self) -> usize {
        self.counts.waiting
    }

    /// Cases that have run to their end.
    pub fn finished(&self) -> u64 {
        self.counts.finished
    }

    /// Cases that started and then failed.
    pub fn failed(&self) -> u64 {
        self.counts.failed
    }

    /// Calls that never started: exhausted, overloaded, cancelled or too late.
    pub fn refused(&self) -> u64 {
        self.counts.refused
    }

    /// The resources lost since the start, by name, with how many units of each: what errors
    /// reported as lost, and what nobody claimed from a result or an error.
    pub fn lost(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.lost.iter().copied()
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counts { running, waiting, finished, failed, refused } = self.counts;
        write!(
            f,
            "cases: {running} running, {waiting} waiting, {finished} finished, {failed} failed, {refused} refused"
        )?;
        for Store { actor, resource, in_store, reserved } in self.stock.iter() {
            write!(f, "\n{actor}.{resource}: {in_store} in store, {reserved} reserved")?;
        }
        self.lost().try_for_each(|(resource, units)| write!(f, "\n{resource}: {units} lost"))
    }
}
