//! Keeps the calls from one sender to one actor in order: each is held back until the one before has started.

use std::collections::VecDeque;
use std::hash::Hash;
use std::task::Waker;

use rustc_hash::FxHashMap;

use super::case::CaseState;
use super::work::ThreadWork;
use crate::executor::task::Task;
use crate::primitives::counted::Counted;
use crate::primitives::sync::Mutex;

/// That of the actor's seat.
pub(super) type Address = std::num::NonZeroUsize;

/// `A` tells its lines apart.
pub(super) struct Outbox<A = Address>(Mutex<Lines<A>>);

impl<A: Copy> Default for Outbox<A> {
    #[inline]
    fn default() -> Self {
        Self(Mutex::new(Lines { short: [None; 4], long: FxHashMap::default(), sender: None }))
    }
}

/// An actor has a line while a call to it has not started.
struct Lines<A> {
    /// Lines with no call after that one. Most senders need no more, and so no allocation.
    short: [Option<A>; 4],
    /// The others, each with the calls after that one.
    long: FxHashMap<A, VecDeque<Waker>>,
    /// The sender itself, if it waits to make a call on its own thread.
    sender: Option<Waker>,
}

impl<A: Copy + Eq + Hash> Lines<A> {
    #[inline]
    fn has(&self, address: A) -> bool {
        self.short.contains(&Some(address)) || self.long.contains_key(&address)
    }

    /// Tells whether there was such a short line.
    #[inline]
    fn replace_short(&mut self, old: Option<A>, new: Option<A>) -> bool {
        self.short.iter_mut().find(|line| **line == old).map(|line| *line = new).is_some()
    }

    #[inline(never)]
    fn lengthen(&mut self, address: A) -> &mut VecDeque<Waker> {
        self.replace_short(Some(address), None);
        self.long.entry(address).or_default()
    }

    /// Takes the next call from a long line, or else ends the line.
    #[inline(never)]
    fn shorten(&mut self, address: A) -> Option<Waker> {
        let next = self.long.get_mut(&address)?.pop_front();
        if next.is_none() {
            self.long.remove(&address);
        }
        next
    }
}

/// Where a call that has not started is in line. It must be `punch`ed, once, to let the next one start.
pub(super) enum Ticket {
    /// At the reception of its case, for the actor of its entry.
    FromHost,
    FromThread(Counted<Outbox>, Address),
}

impl Ticket {
    #[inline]
    pub(super) fn punch(&self, case: &CaseState) {
        match self {
            Self::FromHost => {
                case.address.into_iter().for_each(|address| case.reception.outbox.let_next((case.caller, address)))
            }
            Self::FromThread(outbox, address) => outbox.let_next(*address),
        }
    }
}

impl<A: Copy + Eq + Hash> Outbox<A> {
    /// Starts a new task, which has a ticket for `address`, now or in its turn.
    #[inline(always)]
    pub(super) fn send(&self, address: A, task: Counted<Task<ThreadWork>>, case: &Counted<CaseState>) {
        let mut lines = self.0.lock();
        if lines.has(address) {
            return lines.lengthen(address).push_back(task.into_waker());
        }
        if !lines.replace_short(None, Some(address)) {
            lines.lengthen(address);
        }
        drop(lines);
        task.start(case);
    }

    /// Whether every call to `address` has started. If not, `waker` is woken when that may have changed.
    pub(super) fn is_clear(&self, address: A, waker: Option<&Waker>) -> bool {
        let mut lines = self.0.lock();
        let is_clear = !lines.has(address);
        lines.sender = waker.filter(|_| !is_clear).cloned();
        is_clear
    }

    pub(super) fn is_empty(&self) -> bool {
        let lines = self.0.lock();
        lines.short.iter().all(Option::is_none) && lines.long.is_empty()
    }

    #[inline]
    fn let_next(&self, address: A) {
        let mut lines = self.0.lock();
        let next = if lines.replace_short(Some(address), None) { None } else { lines.shorten(address) };
        let next = next.or_else(|| lines.sender.take());
        drop(lines);
        next.into_iter().for_each(Waker::wake);
    }
}
