//! The granting rule of pools.
//!
//! A hold takes its amount when its whole need is free, and it is either first in its group's queue or its
//! own case has an open block whose headroom covers that need. When the newest open block began, its
//! headroom was free, and all that was granted since has come back; so what it waits for fits, and may pass.

use std::collections::BTreeSet;
use std::time::Duration;

use smallvec::SmallVec;

use super::payload::Shelf;
use super::plan::HoldPlan;
use crate::primitives::list::List;

/// Pools whose blocks may wait for one another, or one that is on no such cycle. `W` is whoever waits.
pub(crate) struct Group<W> {
    pools: SmallVec<[Pool; 1]>,
    /// How many blocks of each hold are open.
    blocks: SmallVec<[u32; 4]>,
    /// The open blocks that have headroom.
    roomy: Vec<Claim>,
    queue: Option<Box<Queue<W>>>,
}

pub(crate) struct Pool {
    pub(crate) tally: Tally,
    pub(crate) shelf: Shelf,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) size: u64,
    pub(crate) out: u64,
    pub(crate) waiting: usize,
    /// Of the waits that are over.
    pub(crate) waits: u64,
    pub(crate) waited: Duration,
}

/// One case at one hold.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub(crate) case: usize,
    pub(crate) hold: &'static HoldPlan,
    pub(crate) amount: u64,
}

struct Queue<W> {
    /// A waiter has one from `enqueue` until `leave`.
    tickets: List<Ticket<W>>,
    /// The tickets that have not been granted, in order.
    line: List<u32>,
    /// The case, the arrival and the ticket of those of them that may come to pass.
    by_case: BTreeSet<(usize, u64, u32)>,
    arrivals: u64,
    /// Whether the first in line goes, the next time that both it and one who may pass could.
    is_turn_of_first: bool,
}

struct Ticket<W> {
    claim: Claim,
    arrival: u64,
    /// Its place in the line and who waits, until it is granted.
    waiter: Option<(u32, W)>,
}

impl Claim {
    #[inline]
    fn need(&self, lane: usize) -> u64 {
        let own = if lane == self.hold.lane as usize { self.amount } else { 0 };
        own + self.hold.headroom.get(lane).unwrap_or(&0)
    }
}

impl<W> Group<W> {
    pub(crate) fn new(pools: impl Iterator<Item = (u64, Shelf)>) -> Self {
        let pools = pools.map(|(size, shelf)| Pool { tally: Tally { size, ..Tally::default() }, shelf }).collect();
        Self { pools, blocks: SmallVec::new(), roomy: Vec::new(), queue: None }
    }

    #[inline]
    pub(crate) fn pool(&mut self, lane: u32) -> &mut Pool {
        &mut self.pools[lane as usize]
    }

    pub(crate) fn open_blocks(&self, hold: &HoldPlan) -> u32 {
        self.blocks.get(hold.place as usize).copied().unwrap_or(0)
    }

    #[inline]
    fn fits(&self, claim: &Claim) -> bool {
        self.pools.iter().enumerate().all(|(lane, pool)| claim.need(lane) <= pool.tally.size - pool.tally.out)
    }

    fn covers(&self, block: &Claim, claim: &Claim) -> bool {
        block.case == claim.case && (0..self.pools.len()).all(|lane| claim.need(lane) <= block.hold.headroom[lane])
    }

    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.queue.as_ref().is_some_and(|queue| !queue.line.is_empty())
    }

    /// Opens the block of `claim`, if it need not wait. The caller must go on to `next_grant`.
    #[inline]
    pub(crate) fn try_open(&mut self, claim: Claim) -> bool {
        let may_go =
            self.fits(&claim) && (!self.has_waiters() || self.roomy.iter().any(|block| self.covers(block, &claim)));
        if may_go {
            self.open(claim);
        }
        may_go
    }

    #[inline]
    fn open(&mut self, claim: Claim) {
        let place = claim.hold.place as usize;
        if self.blocks.len() <= place {
            self.blocks.resize(place + 1, 0);
        }
        self.blocks[place] += 1;
        self.pool(claim.hold.lane).tally.out += claim.amount;
        if !claim.hold.headroom.is_empty() {
            self.roomy.push(claim);
        }
    }

    /// The caller must go on to `next_grant`.
    #[inline]
    pub(crate) fn close(&mut self, claim: Claim) {
        self.blocks[claim.hold.place as usize] -= 1;
        self.pool(claim.hold.lane).tally.out -= claim.amount;
        let is_it = |block: &Claim| block.case == claim.case && std::ptr::eq(block.hold, claim.hold);
        if !claim.hold.headroom.is_empty()
            && let Some(place) = self.roomy.iter().position(is_it)
        {
            self.roomy.swap_remove(place);
        }
    }

    /// Queues a claim that could not open, and gives its ticket. `is_alone` says that its case has no other
    /// thread, and so can open no block meanwhile.
    pub(crate) fn enqueue(&mut self, claim: Claim, is_alone: bool, waiter: W) -> u32 {
        let may_pass = claim.hold.may_pass && (!is_alone || self.roomy.iter().any(|block| block.case == claim.case));
        self.pool(claim.hold.lane).tally.waiting += 1;
        let new = || Queue {
            tickets: List::default(),
            line: List::default(),
            by_case: BTreeSet::new(),
            arrivals: 0,
            is_turn_of_first: false,
        };
        let queue = self.queue.get_or_insert_with(|| Box::new(new()));
        queue.arrivals += 1;
        let ticket = queue.tickets.push(Ticket { claim, arrival: queue.arrivals, waiter: None });
        let waiter = Some((queue.line.push(ticket), waiter));
        queue.tickets.get_mut(ticket).expect("it has just been added").waiter = waiter;
        if may_pass {
            queue.by_case.insert((claim.case, queue.arrivals, ticket));
        }
        ticket
    }

    /// Takes a ticket out of the line, if it is there.
    fn dequeue(&mut self, ticket: u32) -> Option<(Claim, W)> {
        let queue = self.queue.as_mut()?;
        let Ticket { claim, arrival, waiter } = queue.tickets.get_mut(ticket)?;
        let (place, waiter) = waiter.take()?;
        queue.line.remove(place);
        if claim.hold.may_pass {
            queue.by_case.remove(&(claim.case, *arrival, ticket));
        }
        self.pools[claim.hold.lane as usize].tally.waiting -= 1;
        Some((*claim, waiter))
    }

    pub(crate) fn is_granted(&self, ticket: u32) -> bool {
        self.queue.as_ref().and_then(|queue| queue.tickets.get(ticket)).is_some_and(|ticket| ticket.waiter.is_none())
    }

    /// Ends a wait. A block that has been granted stays open. The caller must go on to `next_grant`.
    pub(crate) fn leave(&mut self, ticket: u32, waited: Duration) {
        self.dequeue(ticket);
        if let Some(Ticket { claim, .. }) = self.queue.as_mut().and_then(|queue| queue.tickets.remove(ticket)) {
            let tally = &mut self.pool(claim.hold.lane).tally;
            (tally.waits, tally.waited) = (tally.waits + 1, tally.waited.saturating_add(waited));
        }
    }

    /// Opens the block of the next waiter who may go.
    #[inline]
    pub(crate) fn next_grant(&mut self) -> Option<(Claim, W)> {
        let queue = self.queue.as_ref()?;
        let claim = |ticket: u32| queue.tickets.get(ticket).map(|ticket| &ticket.claim);
        let first = Some(*queue.line.front()?).filter(|&first| claim(first).is_some_and(|claim| self.fits(claim)));
        let awaited_by = |block: &Claim| {
            let own = queue.by_case.range((block.case, 0, 0)..=(block.case, u64::MAX, u32::MAX));
            let may_go = |claim: &Claim| self.covers(block, claim) && self.fits(claim);
            own.map(|&(_, arrival, ticket)| (arrival, ticket)).find(|&(_, ticket)| claim(ticket).is_some_and(may_go))
        };
        let ticket = match (first, self.roomy.iter().filter_map(awaited_by).min().map(|(_, ticket)| ticket)) {
            // They take turns: an open block must not idle behind the whole queue, nor a busy one stop the queue.
            (Some(first), Some(passer)) if first != passer => {
                let turn = &mut self.queue.as_mut()?.is_turn_of_first;
                if std::mem::replace(turn, !*turn) { first } else { passer }
            }
            (first, passer) => first.or(passer)?,
        };
        self.dequeue(ticket).inspect(|&(claim, _)| self.open(claim))
    }
}
