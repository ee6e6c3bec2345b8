//! What an operator sees of a running workflow.

use std::fmt;

use super::pool::Pool;
use crate::books::grade::Grade;
use crate::books::plan::Plan;
use crate::calculus::Counts;
use crate::calculus::pools::PoolFigures;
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

/// Every store of a workflow, and what is free in each pool that has no keys. It displays as
/// `{Db.Conn^4, Sales.Item^9}`, without the empty ones.
#[derive(Clone, Debug)]
pub struct Stock(Vec<Store>);

impl Stock {
    fn new(plan: &Plan, in_store: impl Iterator<Item = Vec<u64>>, reserved: Vec<Grade>) -> Self {
        let store = |((index, in_store), reserved): ((u32, Vec<u64>), Grade)| {
            let (actor, resource) = plan.store_names(index);
            let in_store = plan.grade(index, &in_store);
            Store { actor, resource, in_store, reserved }
        };
        Self((0..).zip(in_store).zip(reserved).filter(|&((index, _), _)| !plan.is_keyed(index)).map(store).collect())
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

/// The stores, the pools and the counts of cases. Taking one costs the same however many cases there
/// are, but visits each live key of an actor that owns a pool.
#[derive(Clone, Debug)]
pub struct Snapshot {
    stock: Stock,
    pools: Vec<Pool>,
    counts: Counts,
    lost: Vec<(&'static str, u64)>,
}

impl Snapshot {
    pub(super) fn of(workflow: &Workflow) -> Self {
        let (plan, Figures { counts, mut in_store, reserved }) = (workflow.plan, workflow.figures());
        let pool = |figures: PoolFigures| {
            in_store[figures.store as usize] = vec![figures.tally.size.saturating_sub(figures.tally.out)];
            Pool::new(plan, figures)
        };
        let pools = workflow.pool_figures().into_iter().map(pool).collect();
        Self { stock: Stock::new(plan, in_store.into_iter(), reserved), pools, counts, lost: workflow.losses.totals() }
    }

    /// What is in each store, and what is reserved of it.
    pub fn stock(&self) -> &Stock {
        &self.stock
    }

    /// The pools, by actor and then in the order declared.
    pub fn pools(&self) -> impl Iterator<Item = &Pool> {
        self.pools.iter()
    }

    /// `actor`'s pool `name`, if the workflow has one.
    pub fn pool(&self, actor: &str, name: &str) -> Option<&Pool> {
        self.pools().find(|pool| pool.actor() == actor && pool.name() == name)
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
        for Store { actor, resource, in_store, reserved } in
            self.stock.iter().filter(|store| self.pool(store.actor, store.resource).is_none())
        {
            write!(f, "\n{actor}.{resource}: {in_store} in store, {reserved} reserved")?;
        }
        self.pools().try_for_each(|pool| write!(f, "\n{pool}"))?;
        self.lost().try_for_each(|(resource, units)| write!(f, "\n{resource}: {units} lost"))
    }
}
