//! Admission (rules T-par and T-conf): who may start, who must wait, and who would wait for ever.
//!
//! For each store, what is free plus every admitted account never exceeds what is in the store, so
//! an admitted thread finds whatever its account covers. Everyone at one gate needs the same, so
//! only the first in each gate's queue is looked at, however long the queues are.
//!
//! Those who want the same store start in the order that they came, but for one exception: a later one
//! that gives back what it takes may pass, if it leaves enough for the first at each gate ahead of it.
//! So whoever has waited longest is never delayed by a later one, and nobody starves.

use std::collections::BTreeSet;
use std::ops::Range;

use super::account::Account;
use super::grade::{Grade, INF, Lane};
use super::plan::{GatePlan, Plan};
use super::store::Contents;
use crate::primitives::list::List;

/// The books of one neighbourhood of gates. `W` is whoever waits.
pub(crate) struct Ledger<W> {
    /// One for each lane of each store, in order.
    columns: Vec<Column>,
    /// In order.
    gates: Box<[GateBook<W>]>,
    /// The places in `gates` of those whose queue is not empty.
    crowded: Vec<usize>,
    arrivals: u64,
    may_pass: bool,
}

struct Column {
    store: u32,
    lane: Lane,
    /// What no admitted case has reserved.
    free: u64,
    /// Admitted cases that touch the store.
    users: usize,
    /// Those of them that have reserved some of it or can release into it.
    suppliers: usize,
    /// Crowded gates that need some of it.
    wanted_by: usize,
}

struct GateBook<W> {
    gate: u32,
    /// One for each lane of an account.
    lines: Vec<Line>,
    queue: List<(u64, W)>,
    admitted: u64,
}

/// What passing a gate means for one column.
struct Line {
    column: usize,
    need: u64,
    /// Whether any lane of the store is needed.
    reserves: bool,
    supplies: bool,
    gives_back: bool,
}

/// What a newcomer can expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prospect {
    Start,
    /// It may start ahead of a rival who came first.
    Pass,
    Wait,
    /// Nothing admitted can supply this store.
    Exhausted(u32),
}

impl Column {
    #[inline]
    fn credit(&mut self, amount: u64) {
        // It can overflow only while a case that has released `inf` is yet to settle.
        self.free = self.lane.sum(self.free, amount).unwrap_or(INF - 1);
    }
}

fn columns_of(store: u32, columns: &[Column]) -> Range<usize> {
    columns.partition_point(|column| column.store < store)..columns.partition_point(|column| column.store <= store)
}

impl<W> GateBook<W> {
    fn new(gate: u32, plan: &GatePlan, columns: &[Column]) -> Self {
        let mut lines = Vec::new();
        for claim in plan.claims {
            let (reserves, supplies) = (claim.reserves(), claim.reserves() || claim.releases);
            for (column, &need) in columns_of(claim.store, columns).zip(claim.needs) {
                lines.push(Line { column, need, reserves, supplies, gives_back: claim.gives_back });
            }
        }
        Self { gate, lines, queue: List::default(), admitted: 0 }
    }

    #[inline]
    fn needs(&self) -> impl Iterator<Item = &Line> {
        self.lines.iter().filter(|line| line.reserves)
    }
}

impl<W: AsRef<Account>> Ledger<W> {
    pub(crate) fn new(plan: &Plan, gates: &[u32], stock: &[Contents], may_pass: bool) -> Self {
        let claims = gates.iter().flat_map(|&gate| plan.gates[gate as usize].claims);
        let mut columns = Vec::new();
        for store in claims.map(|claim| claim.store).collect::<BTreeSet<u32>>() {
            for (&lane, &free) in plan.lanes(store).iter().zip(&stock[store as usize].grade) {
                columns.push(Column { store, lane, free, users: 0, suppliers: 0, wanted_by: 0 });
            }
        }
        let gates = gates.iter().map(|&gate| GateBook::new(gate, &plan.gates[gate as usize], &columns)).collect();
        Self { columns, gates, crowded: Vec::new(), arrivals: 0, may_pass }
    }

    #[inline]
    fn place_of(&self, gate: u32) -> usize {
        self.gates.partition_point(|book| book.gate < gate)
    }

    /// Whether anyone waits.
    #[inline]
    pub(crate) fn is_crowded(&self) -> bool {
        !self.crowded.is_empty()
    }

    /// Each gate, and how many wait at it.
    pub(crate) fn queues(&self) -> impl Iterator<Item = (u32, usize)> {
        self.gates.iter().map(|book| (book.gate, book.queue.len()))
    }

    /// What the first at each gate needs of `column`, if it came before `arrival`.
    fn needs_ahead(&self, column: usize, arrival: u64) -> impl Iterator<Item = u64> {
        let books = self.crowded.iter().map(|&place| &self.gates[place]);
        let ahead = books.filter(move |book| book.queue.front().is_some_and(|first| first.0 < arrival));
        ahead.flat_map(GateBook::needs).filter(move |line| line.column == column).map(|line| line.need)
    }

    /// The prospect of one who came to `book` as `arrival`.
    #[inline]
    fn judge(&self, book: &GateBook<W>, arrival: u64) -> Prospect {
        let (mut waits, mut passes) = (book.queue.front().is_some_and(|first| first.0 < arrival), false);
        for line in book.needs() {
            let column = &self.columns[line.column];
            match column.lane.difference(column.free, line.need) {
                None if column.suppliers == 0 => return Prospect::Exhausted(column.store),
                None => waits = true,
                Some(left) if !waits && column.wanted_by > usize::from(!book.queue.is_empty()) => {
                    for need in self.needs_ahead(line.column, arrival) {
                        passes = true;
                        waits |= !(self.may_pass && line.gives_back && column.lane.difference(left, need).is_some());
                    }
                }
                Some(_) => {}
            }
        }
        match (waits, passes) {
            (true, _) => Prospect::Wait,
            (false, true) => Prospect::Pass,
            (false, false) => Prospect::Start,
        }
    }

    #[inline]
    pub(crate) fn prospect(&self, gate: u32) -> Prospect {
        let book = &self.gates[self.place_of(gate)];
        let is_covered = |line: &Line| {
            let column = &self.columns[line.column];
            column.lane.difference(column.free, line.need).is_some()
        };
        if !self.is_crowded() && book.needs().all(is_covered) { Prospect::Start } else { self.judge(book, u64::MAX) }
    }

    /// Moves all that its gate needs into `account`. The prospect must be `Start` or `Pass`.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, account: &Account) {
        let (gate, balance) = (&mut self.gates[self.place_of(account.gate)], account.whole());
        gate.admitted += 1;
        for (lane, line) in gate.lines.iter().enumerate() {
            let column = &mut self.columns[line.column];
            column.free = column.lane.difference(column.free, line.need).expect("the need is covered");
            column.users += 1;
            column.suppliers += usize::from(line.supplies);
            balance.set(lane, line.need);
        }
    }

    /// Ends a reservation, and frees its actual balance. `stock` reads a store.
    #[inline(always)]
    pub(crate) fn settle(&mut self, account: &Account, stock: impl Fn(u32) -> Vec<u64>) {
        let (gate, balance) = (&mut self.gates[self.place_of(account.gate)], account.whole());
        gate.admitted -= 1;
        for (lane, line) in gate.lines.iter().enumerate() {
            let column = &mut self.columns[line.column];
            column.credit(balance.get(lane));
            column.users -= 1;
            column.suppliers -= usize::from(line.supplies);
            // In a finite algebra the parts of a grade can add up to less than the whole.
            if column.users == 0 && matches!(column.lane, Lane::Finite(_)) {
                recount(&mut self.columns, line.column, &stock);
            }
        }
    }

    /// Frees what has been put back in a store from outside any account.
    pub(crate) fn credit(&mut self, store: u32, grade: &[u64]) {
        for (column, &amount) in columns_of(store, &self.columns).zip(grade) {
            self.columns[column].credit(amount);
        }
    }

    /// Queues `waiter`, and gives its place.
    pub(crate) fn enqueue(&mut self, gate: u32, waiter: W) -> u32 {
        let at = self.place_of(gate);
        if self.gates[at].queue.is_empty() {
            self.crowded.push(at);
            for line in self.gates[at].needs() {
                self.columns[line.column].wanted_by += 1;
            }
        }
        self.arrivals += 1;
        self.gates[at].queue.push((self.arrivals, waiter))
    }

    /// Takes out the waiter at `place`, if `is_it`: the place may have been given to another.
    pub(crate) fn withdraw(&mut self, gate: u32, place: u32, is_it: impl Fn(&W) -> bool) -> Option<W> {
        let at = self.place_of(gate);
        let book = &mut self.gates[at];
        book.queue.get(place).filter(|(_, waiter)| is_it(waiter))?;
        let (_, waiter) = book.queue.remove(place)?;
        if book.queue.is_empty() {
            self.crowded.retain(|&other| other != at);
            for line in book.needs() {
                self.columns[line.column].wanted_by -= 1;
            }
        }
        Some(waiter)
    }

    pub(crate) fn dequeue(&mut self, gate: u32) -> Option<W> {
        self.withdraw(gate, self.gates[self.place_of(gate)].queue.first_place()?, |_| true)
    }

    /// The next waiter whose wait is over: with its reservation made, or because it would wait for
    /// ever. Admissions come first, for they may supply what others lack.
    #[inline]
    pub(crate) fn next_decision(&mut self) -> Option<(W, Prospect)> {
        let mut decision = None;
        for book in self.crowded.iter().map(|&place| &self.gates[place]) {
            match self.judge(book, book.queue.front()?.0) {
                Prospect::Wait => {}
                exhausted @ Prospect::Exhausted(_) => decision = decision.or(Some((book.gate, exhausted))),
                admitted => {
                    decision = Some((book.gate, admitted));
                    break;
                }
            }
        }
        let (gate, prospect) = decision?;
        let waiter = self.dequeue(gate)?;
        if !matches!(prospect, Prospect::Exhausted(_)) {
            self.reserve(waiter.as_ref());
        }
        Some((waiter, prospect))
    }

    /// Puts what the admitted cases reserved of each of its stores in `by_store`.
    pub(crate) fn reserved(&self, plan: &Plan, by_store: &mut [Grade]) {
        let mut totals = vec![0; self.columns.len()];
        for gate in self.gates.iter().filter(|gate| gate.admitted > 0) {
            for line in gate.needs() {
                let (lane, total) = (self.columns[line.column].lane, &mut totals[line.column]);
                *total = lane.sum(*total, lane.multiple(line.need, gate.admitted)).unwrap_or(INF);
            }
        }
        for &Column { store, .. } in &self.columns {
            by_store[store as usize] = plan.grade(store, &totals[columns_of(store, &self.columns)]);
        }
    }
}

/// Takes a column of a store that nobody uses from the store itself.
#[cold]
fn recount(columns: &mut [Column], column: usize, stock: &dyn Fn(u32) -> Vec<u64>) {
    let store = columns[column].store;
    columns[column].free = stock(store)[column - columns_of(store, columns).start];
}
