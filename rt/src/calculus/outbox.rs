//! Keeps the calls from one sender to one actor in order: each is held back until the one before has started.

use std::collections::VecDeque;
use std::task::Waker;

use rustc_hash::FxHashMap;

use super::case::CaseState;
use super::work::ThreadWork;
use crate::executor::task::Task;
use crate::primitives::counted::Counted;
use crate::primitives::sync::Mutex;

/// That of the actor's seat.
pub(super) type Address = std::num::NonZeroUsize;

#[derive(Default)]
pub(super) struct Outbox(Mutex<Lines>);

/// An actor has a line while a call to it has not started. In it are the calls after that one.
#[derive(Default)]
struct Lines {
    /// Most senders need no more, and so no allocation.
    first: Option<(Address, VecDeque<Waker>)>,
    others: FxHashMap<Address, VecDeque<Waker>>,
    /// The sender itself, if it waits to make a call on its own thread.
    sender: Option<Waker>,
}

impl Lines {
    #[inline]
    fn get(&mut self, address: Address) -> Option<&mut VecDeque<Waker>> {
        match &mut self.first {
            Some((first, line)) if *first == address => Some(line),
            _ => self.others.get_mut(&address),
        }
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
    pub(super) fn punch(self, case: &CaseState) {
        match self {
            Self::FromHost => case.address.into_iter().for_each(|address| case.reception.outbox.let_next(address)),
            Self::FromThread(outbox, address) => outbox.let_next(address),
        }
    }
}

impl Outbox {
    /// Starts `work`, which has a ticket for `address`, now or in its turn.
    #[inline(always)]
    pub(super) fn send(&self, address: Address, work: ThreadWork, case: &Counted<CaseState>) {
        let mut lines = self.0.lock();
        if let Some(line) = lines.get(address) {
            return line.push_back(Task::new(work).into_waker());
        }
        match &mut lines.first {
            None => lines.first = Some((address, VecDeque::new())),
            Some(_) => drop(lines.others.insert(address, VecDeque::new())),
        }
        drop(lines);
        Task::start(work, case);
    }

    /// Whether every call to `address` has started. If not, `waker` is woken when that may have changed.
    pub(super) fn is_clear(&self, address: Address, waker: Option<&Waker>) -> bool {
        let mut lines = self.0.lock();
        let is_clear = lines.get(address).is_none();
        lines.sender = waker.filter(|_| !is_clear).cloned();
        is_clear
    }

    pub(super) fn is_empty(&self) -> bool {
        let lines = self.0.lock();
        lines.first.is_none() && lines.others.is_empty()
    }

    #[inline]
    fn let_next(&self, address: Address) {
        let mut lines = self.0.lock();
        let next = lines.get(address).and_then(VecDeque::pop_front).or_else(|| {
            if lines.first.take_if(|(first, _)| *first == address).is_none() {
                lines.others.remove(&address);
            }
            lines.sender.take()
        });
        drop(lines);
        next.into_iter().for_each(Waker::wake);
    }
}
