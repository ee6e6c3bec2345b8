//! A configuration of several cases. Nothing is counted: what is out is what the threads' open blocks have.

use std::collections::{BTreeMap, BTreeSet};

use super::code::Ending;
use super::program::Variable;

/// Names a thread, a form or a reservation after the step that made it, so as not to depend on the schedule.
pub type Id = u64;

#[derive(Clone, Debug, Default, Hash)]
pub struct State {
    pub threads: BTreeMap<Id, Thread>,
    /// The calls that have ended and have not been awaited.
    pub outcomes: BTreeMap<Id, Outcome>,
    /// The holds that wait, in order, for all groups together.
    pub waiters: Vec<Waiter>,
    /// The threads that wait at a gate, in order.
    pub gate: Vec<Id>,
    /// The forms that are open, and whether each is due.
    pub forms: BTreeMap<Id, (Ending, bool)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Outcome {
    /// With the future that it gives, if any.
    Done(Option<Id>),
    CutShort,
}

#[derive(Clone, Debug, Hash)]
pub struct Waiter {
    pub thread: Id,
    /// The cases that had a block of its group, or waited for one, when it came. No other may go before it.
    pub rivals: BTreeSet<usize>,
}

#[derive(Clone, Debug, Default, Hash)]
pub struct Thread {
    pub case: usize,
    pub method: usize,
    pub key: u8,
    pub position: usize,
    pub futures: BTreeMap<Variable, Id>,
    pub open: Vec<Open>,
    /// The reservation that it was started under, and its amount.
    pub account: Option<(Id, u64)>,
    /// The forms that it was started in, and that can cut it short.
    pub cut_by: Vec<Id>,
    /// The one of those that waits for it.
    pub home: Option<Id>,
    /// Every form that it was started in, also beyond an `#[uncut]` method.
    pub ancestry: Vec<Id>,
    pub is_arm: bool,
    pub is_detached: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Open {
    /// By the `Ask` at this position.
    Block(usize),
    Stock,
    Account(Id, u64),
    /// With the position of its `Settle`.
    Form(Id, usize),
}

impl Thread {
    pub fn own_forms(&self) -> impl DoubleEndedIterator<Item = Id> {
        self.open.iter().filter_map(|open| if let Open::Form(form, _) = *open { Some(form) } else { None })
    }

    /// Outermost first.
    pub fn forms(&self) -> impl Iterator<Item = Id> {
        self.cut_by.iter().copied().chain(self.own_forms())
    }

    pub fn accounts(&self) -> impl Iterator<Item = (Id, u64)> {
        let own = |open: &Open| if let Open::Account(id, amount) = *open { Some((id, amount)) } else { None };
        self.account.into_iter().chain(self.open.iter().filter_map(own))
    }
}

impl State {
    pub fn is_due(&self, thread: &Thread) -> bool {
        thread.forms().any(|form| self.forms.get(&form).is_some_and(|&(_, is_due)| is_due))
    }

    pub fn reserved(&self) -> u64 {
        BTreeMap::from_iter(self.threads.values().flat_map(Thread::accounts)).values().sum()
    }

    pub fn stock_out(&self) -> u64 {
        self.threads.values().flat_map(|thread| &thread.open).filter(|&&open| open == Open::Stock).count() as u64
    }

    /// `maker` is out of `threads` while it runs.
    pub fn fresh(&self, maker: Id, position: usize) -> Id {
        let is_new = |id: &Id| *id != maker && !self.threads.contains_key(id) && !self.outcomes.contains_key(id);
        let mut names = (0..).map(|attempt: u32| crate::search::fingerprint((maker, position, attempt)));
        names.find(is_new).expect("few are live")
    }
}
