//! A workflow's pools: where their books are, and what an operator and a new call see of them.

use std::task::Waker;

use super::keyed::Member;
use super::workflow::Workflow;
use crate::books::plan::{HoldPlan, Plan};
use crate::books::pool::{Group, Tally};
use crate::books::store::Contents;
use crate::primitives::sync::{AtomicUsize, CachePadded, Mutex, Ordering};

pub(super) type Books = Mutex<Group<Waker>>;

pub(super) struct Pools {
    /// Those of keyed actors stay empty, for each instance has its own.
    groups: Box<[CachePadded<Books>]>,
    /// For each store that is a pool, its group and its lane.
    homes: Box<[Option<(u32, u32)>]>,
    /// For each store, the holds that wait. A new call reads it, so it is written only by those.
    pub(super) waiting: Box<[CachePadded<AtomicUsize>]>,
}

/// What a snapshot shows of one pool.
pub(crate) struct PoolFigures {
    pub(crate) store: u32,
    pub(crate) tally: Tally,
    /// Each method that has blocks open, and how many.
    pub(crate) holders: Vec<(u32, u64)>,
}

impl Pools {
    /// Takes the payloads of the pools out of `stock`.
    pub(super) fn new(plan: &Plan, stock: &mut [Contents]) -> Self {
        let mut homes = vec![None; stock.len()];
        let group = |(group, stores): (u32, &&[u32])| {
            let pool = |(lane, &store): (u32, &u32)| {
                homes[store as usize] = Some((group, lane));
                let contents = &mut stock[store as usize];
                (contents.grade[0], std::mem::take(&mut contents.shelf))
            };
            Mutex::new(Group::new((0..).zip(*stores).map(pool))).into()
        };
        let groups = (0..).zip(plan.groups).map(group).collect();
        Self { groups, waiting: homes.iter().map(|_| AtomicUsize::new(0).into()).collect(), homes: homes.into() }
    }

    /// Puts the payloads back in `stock`.
    pub(super) fn empty_into(&self, stock: &mut [Contents]) {
        for (contents, home) in stock.iter_mut().zip(&self.homes) {
            if let &Some((group, lane)) = home {
                contents.shelf = std::mem::take(&mut self.groups[group as usize].lock().pool(lane).shelf);
            }
        }
    }
}

impl Workflow {
    /// The place of a keyed actor's pool among those of an instance.
    fn place_in_instance(&self, store: u32, group: u32) -> usize {
        let pools = &self.table(self.plan.stores[store as usize].actor).pools;
        pools.partition_point(|&(other, _)| other < group)
    }

    pub(super) fn size_for_each_key(&self, hold: &HoldPlan) -> u64 {
        self.table(self.plan.stores[hold.store as usize].actor).pools[self.place_in_instance(hold.store, hold.group)].1
    }

    /// The books of the group that `hold` takes from, which for a keyed actor are `member`'s.
    #[inline]
    pub(super) fn books<'a>(&'a self, hold: &HoldPlan, member: Option<&'a Member>) -> &'a Books {
        match member {
            Some(member) => member.group(self.place_in_instance(hold.store, hold.group)),
            None => &self.pools.groups[hold.group as usize],
        }
    }

    /// A pool that a call through `gate` may take, and that has too many holds waiting. `member` is
    /// the instance that the call names, whose own pools count on their own.
    #[inline]
    pub(super) fn overloaded_pool(&self, gate: u32, member: Option<&Member>) -> Option<u32> {
        let (gate, most) = (&self.plan.gates[gate as usize], self.settings.max_waiting);
        gate.pools.iter().copied().find(|&store| {
            let waiting = self.pools.waiting[store as usize].load(Ordering::Relaxed);
            let Some((group, lane)) = self.pools.homes[store as usize].filter(|_| waiting >= most) else {
                return false;
            };
            let is_own = self.plan.stores[store as usize].actor == self.plan.methods[gate.method as usize].0;
            let books = match member.filter(|_| is_own) {
                Some(member) => member.group(self.place_in_instance(store, group)),
                None if self.plan.is_keyed(store) => return waiting > 0,
                None => &self.pools.groups[group as usize],
            };
            // Where none may wait, it is enough that none is free.
            let Tally { size, out, waiting, .. } = books.lock().pool(lane).tally;
            waiting >= most && (waiting > 0 || out == size)
        })
    }

    pub(crate) fn pool_figures(&self) -> Vec<PoolFigures> {
        let homes = (0..).zip(&self.pools.homes).filter_map(|(store, &home)| Some((store, home?)));
        homes.map(|(store, (group, lane))| self.figures_of(store, group, lane)).collect()
    }

    fn figures_of(&self, store: u32, group: u32, lane: u32) -> PoolFigures {
        let holds: Vec<&HoldPlan> = self.plan.holds.iter().filter(|hold| hold.store == store).collect();
        let (mut tally, mut blocks) = (Tally::default(), vec![0; holds.len()]);
        let mut add = |more: Tally| {
            tally.size = tally.size.max(more.size);
            (tally.out, tally.waiting) = (tally.out.saturating_add(more.out), tally.waiting + more.waiting);
            (tally.waits, tally.waited) = (tally.waits + more.waits, tally.waited.saturating_add(more.waited));
        };
        let mut look = |books: &mut Group<Waker>| {
            add(books.pool(lane).tally);
            blocks.iter_mut().zip(&holds).for_each(|(count, hold)| *count += u64::from(books.open_blocks(hold)));
        };
        look(&mut self.pools.groups[group as usize].lock());
        if self.plan.is_keyed(store) {
            let table = self.table(self.plan.stores[store as usize].actor);
            table.survey(self.place_in_instance(store, group), look).into_iter().for_each(add);
        }
        let open: Vec<(u32, u64)> =
            holds.iter().map(|hold| hold.method).zip(blocks).filter(|&(_, count)| count > 0).collect();
        let by_method = open.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|open| open.1).sum()));
        PoolFigures { store, tally, holders: by_method.collect() }
    }
}

/// Counts a hold as waiting for its pool until it is dropped, though it waits in the database.
#[cfg(feature = "durable")]
pub(crate) struct CountedWait<'a> {
    context: &'a super::context::Context,
    hold: &'static HoldPlan,
    books: &'a Books,
    since: std::time::Instant,
}

#[cfg(feature = "durable")]
impl super::context::Context {
    pub(crate) fn count_wait<'a>(
        &'a self,
        hold: &'static HoldPlan,
        amount: u64,
        member: Option<&'a Member>,
    ) -> CountedWait<'a> {
        let workflow = self.workflow();
        let books = workflow.books(hold, member);
        books.lock().pool(hold.lane).tally.waiting += 1;
        workflow.pools.waiting[hold.store as usize].fetch_add(1, Ordering::Relaxed);
        self.note(|| format!("waits for {}", workflow.plan.amount(hold.store, &[amount])));
        CountedWait { context: self, hold, books, since: self.now() }
    }
}

#[cfg(feature = "durable")]
impl Drop for CountedWait<'_> {
    fn drop(&mut self) {
        let (waited, mut group) = (self.context.now() - self.since, self.books.lock());
        let tally = &mut group.pool(self.hold.lane).tally;
        (tally.waiting, tally.waits, tally.waited) = (tally.waiting - 1, tally.waits + 1, tally.waited + waited);
        self.context.workflow().pools.waiting[self.hold.store as usize].fetch_sub(1, Ordering::Relaxed);
    }
}
