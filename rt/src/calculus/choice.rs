//! How a `choose` is resolved.

use super::case::CaseState;
use crate::primitives::random::{below, scramble};

/// After this many choices a case takes the cheapest branch, so that it ends.
const FREE_CHOICES: u64 = 1_000;

pub(crate) type Chooser = Box<dyn Fn(&Choice) -> usize + Send + Sync>;

/// A `choose` that is put to the host's chooser. See [`Builder::chooser`](crate::Builder::chooser).
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    actor: &'static str,
    method: &'static str,
    branches: usize,
    cheapest: usize,
    made: u64,
}

impl Choice {
    /// The name of the actor that chooses.
    pub fn actor(&self) -> &'static str {
        self.actor
    }

    /// The name of the method that the `choose` stands in.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// How many branches there are. They are numbered from 0, in the order written.
    pub fn branches(&self) -> usize {
        self.branches
    }

    /// The branch that leads to an end soonest.
    pub fn cheapest(&self) -> usize {
        self.cheapest
    }

    /// How many choices this case has made before.
    pub fn choices_made(&self) -> u64 {
        self.made
    }
}

pub(super) fn make(case: &CaseState, method: u32, branches: usize, cheapest: usize) -> usize {
    if case.is_drained() {
        return cheapest;
    }
    let (settings, made) = (&case.workflow().settings, case.count_choice());
    if let Some(chooser) = &settings.chooser {
        let (actor, method) = case.workflow().plan.method_names(method);
        let branch = chooser(&Choice { actor, method, branches, cheapest, made });
        assert!(branch < branches, "it picked branch {branch}, and the last is {}", branches - 1);
        branch
    } else if made >= FREE_CHOICES {
        cheapest
    } else if let Some(simulation) = case.workflow().simulation() {
        (cheapest + simulation.decide(branches)) % branches
    } else {
        below(scramble(scramble(scramble(settings.seed) ^ case.number) ^ made), branches)
    }
}
