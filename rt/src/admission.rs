//! Admission (rules T-par and T-conf): who may start, who must wait, and who would wait for ever.
//!
//! For each store, what is free plus every admitted account never exceeds what is in the store, so
//! an admitted thread finds whatever its account covers. Everyone at one gate needs the same, so
//! only the first in each gate's queue is looked at, however long the queues are.

use std::ops::Range;

use crate::account::Account;
use crate::grade::{Grade, INF, Lane};
use crate::list::List;
use crate::plan::{GatePlan, Plan};
use crate::store::Contents;

/// The books. `W` is whoever waits.
pub(crate) struct Ledger<W> {
    /// One for each lane of each store, in order.
    columns: Vec<Column>,
    gates: Box<[GateBook<W>]>,
    /// The gates whose queue is not empty.
    crowded: Vec<u32>,
    arrivals: u64,
    waiting: usize,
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
}

/// What a newcomer can expect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prospect {
    Start,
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
    fn new(plan: &GatePlan, columns: &[Column]) -> Self {
        let mut lines = Vec::new();
        for claim in plan.claims {
            let (reserves, supplies) = (claim.reserves(), claim.reserves() || claim.releases);
            for (column, &need) in columns_of(claim.store, columns).zip(claim.needs) {
                lines.push(Line { column, need, reserves, supplies });
            }
        }
        Self { lines, queue: List::default(), admitted: 0 }
    }

    #[inline]
    fn needs(&self) -> impl Iterator<Item = &Line> {
        self.lines.iter().filter(|line| line.reserves)
    }
}

impl<W: AsRef<Account>> Ledger<W> {
    pub(crate) fn new(plan: &Plan, stock: &[Contents]) -> Self {
        let mut columns = Vec::new();
        for (store, contents) in (0..).zip(stock) {
            for (&lane, &free) in plan.lanes(store).iter().zip(&contents.grade) {
                columns.push(Column { store, lane, free, users: 0, suppliers: 0, wanted_by: 0 });
            }
        }
        let gates = plan.gates.iter().map(|gate| GateBook::new(gate, &columns)).collect();
        Self { columns, gates, crowded: Vec::new(), arrivals: 0, waiting: 0 }
    }

    pub(crate) fn waiting(&self) -> usize {
        self.waiting
    }

    /// The prospect at `gate` if `has_rival` tells which columns an earlier arrival wants.
    #[inline]
    fn judge(&self, gate: u32, has_rival: impl Fn(&Line, &Column) -> bool) -> Prospect {
        let mut prospect = Prospect::Start;
        for line in self.gates[gate as usize].needs() {
            let column = &self.columns[line.column];
            let is_covered = column.lane.difference(column.free, line.need).is_some();
            if !is_covered && column.suppliers == 0 {
                return Prospect::Exhausted(column.store);
            }
            if !is_covered || has_rival(line, column) {
                prospect = Prospect::Wait;
            }
        }
        prospect
    }

    #[inline]
    pub(crate) fn prospect(&self, gate: u32) -> Prospect {
        self.judge(gate, |_, column| column.wanted_by > 0)
    }

    /// The prospect of the first in a crowded gate's queue.
    fn prospect_of_first(&self, gate: u32) -> Prospect {
        let arrival = |gate: u32| self.gates[gate as usize].queue.front().map(|first| first.0);
        self.judge(gate, |line, column| {
            let wants_it = |other: u32| self.gates[other as usize].needs().any(|need| need.column == line.column);
            column.wanted_by > 1 && self.crowded.iter().any(|&other| arrival(other) < arrival(gate) && wants_it(other))
        })
    }

    /// Moves all that its gate needs into `account`. The prospect must be `Start`.
    #[inline]
    pub(crate) fn reserve(&mut self, account: &Account) {
        let (gate, balance) = (&mut self.gates[account.gate as usize], account.whole());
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
    #[inline]
    pub(crate) fn settle(&mut self, account: &Account, stock: impl Fn(u32) -> Vec<u64>) {
        let (gate, balance) = (&mut self.gates[account.gate as usize], account.whole());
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
    #[inline]
    pub(crate) fn enqueue(&mut self, gate: u32, waiter: W) -> u32 {
        if self.gates[gate as usize].queue.is_empty() {
            self.crowded.push(gate);
            for line in self.gates[gate as usize].needs() {
                self.columns[line.column].wanted_by += 1;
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
            for line in self.gates[gate as usize].needs() {
                self.columns[line.column].wanted_by -= 1;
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
        let waiter = self.dequeue(gate)?;
        if verdict.is_ok() {
            self.reserve(waiter.as_ref());
        }
        Some((waiter, verdict))
    }

    /// What the admitted cases reserved of each store.
    pub(crate) fn reserved(&self, plan: &Plan) -> Vec<Grade> {
        let mut totals = vec![0; self.columns.len()];
        for gate in self.gates.iter().filter(|gate| gate.admitted > 0) {
            for line in gate.needs() {
                let (lane, total) = (self.columns[line.column].lane, &mut totals[line.column]);
                *total = lane.sum(*total, lane.multiple(line.need, gate.admitted)).unwrap_or(INF);
            }
        }
        let stores = 0..plan.stores.len() as u32;
        stores.map(|store| plan.grade(store, &totals[columns_of(store, &self.columns)])).collect()
    }
}

/// Takes a column of a store that nobody uses from the store itself.
#[cold]
fn recount(columns: &mut [Column], column: usize, stock: &dyn Fn(u32) -> Vec<u64>) {
    let store = columns[column].store;
    columns[column].free = stock(store)[column - columns_of(store, columns).start];
}
