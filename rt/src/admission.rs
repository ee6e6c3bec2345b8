//! Admission (rules T-par and T-conf): who may start, who must wait, and who would wait for ever.
//!
//! For each store, what is free plus every admitted account never exceeds what is in the store, so
//! an admitted thread finds whatever its account covers. Everyone at one gate needs the same, so
//! only the first in each gate's queue is looked at, however long the queues are.

use crate::account::Account;
use crate::grade::{Grade, INF, Lane};
use crate::list::List;
use crate::plan::{Claim, Plan};

/// The books. `W` is whoever waits.
pub(crate) struct Ledger<W> {
    plan: &'static Plan,
    stores: Box<[StoreBook]>,
    gates: Box<[GateBook<W>]>,
    /// The gates whose queue is not empty.
    crowded: Vec<u32>,
    arrivals: u64,
    waiting: usize,
}

struct StoreBook {
    lanes: &'static [Lane],
    /// What no admitted case has reserved.
    free: Vec<u64>,
    /// Admitted cases that touch the store.
    users: usize,
    /// Those of them that have reserved some of it or can release into it.
    suppliers: usize,
    /// Crowded gates that need some of it.
    wanted_by: usize,
}

struct GateBook<W> {
    queue: List<(u64, W)>,
    admitted: u64,
}

/// What a newcomer can expect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prospect {
    Start,
    Wait,
    /// Nothing admitted can supply this store.
    Exhausted(u32),
}

impl StoreBook {
    #[inline]
    fn covers(&self, needs: &[u64]) -> bool {
        let mut lanes = self.lanes.iter().zip(&self.free).zip(needs);
        lanes.all(|((lane, &free), &need)| lane.difference(free, need).is_some())
    }

    #[inline]
    fn credit(&mut self, grade: impl Fn(usize) -> u64) {
        for (index, (lane, free)) in self.lanes.iter().zip(&mut self.free).enumerate() {
            // It can overflow only while a case that has released `inf` is yet to settle.
            *free = lane.sum(*free, grade(index)).unwrap_or(INF - 1);
        }
    }
}

impl<W> Ledger<W> {
    pub(crate) fn new(plan: &'static Plan, stock: impl Iterator<Item = Vec<u64>>) -> Self {
        let store = |(store, free): (u32, Vec<u64>)| StoreBook {
            lanes: plan.lanes(store),
            free,
            users: 0,
            suppliers: 0,
            wanted_by: 0,
        };
        let gate = |_| GateBook { queue: List::default(), admitted: 0 };
        Self {
            plan,
            stores: (0..).zip(stock).map(store).collect(),
            gates: plan.gates.iter().map(gate).collect(),
            crowded: Vec::new(),
            arrivals: 0,
            waiting: 0,
        }
    }

    pub(crate) fn waiting(&self) -> usize {
        self.waiting
    }

    fn claims(&self, gate: u32) -> &'static [Claim] {
        self.plan.gates[gate as usize].claims
    }

    fn needs(&self, gate: u32) -> impl Iterator<Item = &'static Claim> + use<W> {
        self.claims(gate).iter().filter(|claim| claim.reserves())
    }

    /// The prospect at `gate` if `has_rival` tells which stores an earlier arrival wants.
    #[inline]
    fn judge(&self, gate: u32, has_rival: impl Fn(u32, &StoreBook) -> bool) -> Prospect {
        let mut prospect = Prospect::Start;
        for claim in self.needs(gate) {
            let book = &self.stores[claim.store as usize];
            let covered = book.covers(claim.needs);
            if !covered && book.suppliers == 0 {
                return Prospect::Exhausted(claim.store);
            }
            if !covered || has_rival(claim.store, book) {
                prospect = Prospect::Wait;
            }
        }
        prospect
    }

    #[inline]
    pub(crate) fn prospect(&self, gate: u32) -> Prospect {
        self.judge(gate, |_, book| book.wanted_by > 0)
    }

    /// The prospect of the first in a crowded gate's queue.
    fn prospect_of_first(&self, gate: u32) -> Prospect {
        let arrival = |gate: u32| self.gates[gate as usize].queue.front().map(|first| first.0);
        self.judge(gate, |store, book| {
            let is_rival =
                |&other: &u32| arrival(other) < arrival(gate) && self.needs(other).any(|claim| claim.store == store);
            book.wanted_by > 1 && self.crowded.iter().any(is_rival)
        })
    }

    /// Reserves all that `gate` needs. The prospect must be `Start`.
    #[inline]
    pub(crate) fn reserve(&mut self, gate: u32) {
        self.gates[gate as usize].admitted += 1;
        for claim in self.claims(gate) {
            let book = &mut self.stores[claim.store as usize];
            for ((lane, free), &need) in book.lanes.iter().zip(&mut book.free).zip(claim.needs) {
                *free = lane.difference(*free, need).expect("the need is covered");
            }
            book.users += 1;
            book.suppliers += usize::from(claim.releases || claim.reserves());
        }
    }

    /// Ends a reservation, and frees its actual balance. `stock` reads a store.
    #[inline]
    pub(crate) fn settle(&mut self, account: &Account, stock: impl Fn(u32) -> Vec<u64>) {
        self.gates[account.gate as usize].admitted -= 1;
        for claim in self.claims(account.gate) {
            let book = &mut self.stores[claim.store as usize];
            let balance = account.balance_of(claim);
            book.credit(|lane| balance.get(lane));
            book.users -= 1;
            book.suppliers -= usize::from(claim.releases || claim.reserves());
            // In a finite algebra the parts of a grade can add up to less than the whole.
            if book.users == 0 && book.lanes.iter().any(|lane| matches!(lane, Lane::Finite(_))) {
                book.free = stock(claim.store);
            }
        }
    }

    /// Frees what has been put back in a store from outside any account.
    pub(crate) fn credit(&mut self, store: u32, grade: &[u64]) {
        self.stores[store as usize].credit(|lane| grade[lane]);
    }

    /// Queues `waiter`, and gives its place.
    #[inline]
    pub(crate) fn enqueue(&mut self, gate: u32, waiter: W) -> u32 {
        if self.gates[gate as usize].queue.is_empty() {
            self.crowded.push(gate);
            for claim in self.needs(gate) {
                self.stores[claim.store as usize].wanted_by += 1;
            }
        }
        self.arrivals += 1;
        self.waiting += 1;
        self.gates[gate as usize].queue.push((self.arrivals, waiter))
    }

    /// Takes out the waiter at `place`, if `is_it`: the place may have been given to another.
    pub(crate) fn withdraw(&mut self, gate: u32, place: u32, is_it: impl Fn(&W) -> bool) -> Option<W> {
        let queue = &mut self.gates[gate as usize].queue;
        queue.get(place).filter(|(_, waiter)| is_it(waiter))?;
        let (_, waiter) = queue.remove(place)?;
        self.note_departure(gate);
        Some(waiter)
    }

    #[inline]
    pub(crate) fn dequeue(&mut self, gate: u32) -> Option<W> {
        let (_, waiter) = self.gates[gate as usize].queue.pop()?;
        self.note_departure(gate);
        Some(waiter)
    }

    #[inline]
    fn note_departure(&mut self, gate: u32) {
        self.waiting -= 1;
        if self.gates[gate as usize].queue.is_empty() {
            self.crowded.retain(|&other| other != gate);
            for claim in self.needs(gate) {
                self.stores[claim.store as usize].wanted_by -= 1;
            }
        }
    }

    /// The next waiter whose wait is over: with its reservation made, or with the store that it
    /// would wait on for ever. Admissions come first, for they may supply what others lack.
    #[inline]
    pub(crate) fn next_decision(&mut self) -> Option<(W, Result<(), u32>)> {
        let mut decision = None;
        for &gate in &self.crowded {
            match self.prospect_of_first(gate) {
                Prospect::Start => {
                    decision = Some((gate, Ok(())));
                    break;
                }
                Prospect::Exhausted(store) => decision = decision.or(Some((gate, Err(store)))),
                Prospect::Wait => {}
            }
        }
        let (gate, verdict) = decision?;
        if verdict.is_ok() {
            self.reserve(gate);
        }
        Some((self.dequeue(gate)?, verdict))
    }

    /// What the admitted cases reserved of each store.
    pub(crate) fn reserved(&self) -> Vec<Grade> {
        let mut totals: Vec<Vec<u64>> = self.stores.iter().map(|book| vec![0; book.lanes.len()]).collect();
        for (gate, book) in (0..).zip(&self.gates).filter(|(_, book)| book.admitted > 0) {
            for claim in self.needs(gate) {
                let lanes = self.plan.lanes(claim.store).iter().zip(claim.needs);
                for ((lane, &need), total) in lanes.zip(&mut totals[claim.store as usize]) {
                    let sum = lane.sum(*total, lane.multiple(need, book.admitted));
                    *total = sum.unwrap_or(INF);
                }
            }
        }
        (0..).zip(&totals).map(|(store, total)| self.plan.grade(store, total)).collect()
    }
}
