//! What an operator sees of a pool.

use std::fmt;
use std::time::Duration;

use crate::books::plan::Plan;
use crate::books::pool::Tally;
use crate::calculus::pools::PoolFigures;

/// One actor's pool, at one moment. For a keyed actor the figures are over all keys, and the size is each one's.
#[derive(Clone, Debug)]
pub struct Pool {
    actor: &'static str,
    name: &'static str,
    tally: Tally,
    holders: Vec<(String, u64)>,
}

impl Pool {
    pub(super) fn new(plan: &Plan, figures: PoolFigures) -> Self {
        let (actor, name) = plan.store_names(figures.store);
        let holders = figures.holders.into_iter().map(|(method, blocks)| (plan.method_name(method), blocks)).collect();
        Self { actor, name, tally: figures.tally, holders }
    }

    /// The name of the actor that owns it.
    pub fn actor(&self) -> &'static str {
        self.actor
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// How many units it has in all.
    pub fn size(&self) -> u64 {
        self.tally.size
    }

    /// How many are out.
    pub fn out(&self) -> u64 {
        self.tally.out
    }

    /// How many holds are waiting.
    pub fn waiting(&self) -> usize {
        self.tally.waiting
    }

    /// How many holds have had to wait since the start, not counting those that still do.
    pub fn waits(&self) -> u64 {
        self.tally.waits
    }

    /// How long those waited in all, by the workflow's [clock](crate::now).
    pub fn waited(&self) -> Duration {
        self.tally.waited
    }

    /// Each `Actor.method` that holds some, with how many of its blocks are open.
    pub fn holders(&self) -> impl Iterator<Item = (&str, u64)> {
        self.holders.iter().map(|(method, blocks)| (method.as_str(), *blocks))
    }
}

impl fmt::Display for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { size, out, waiting, waits, waited } = self.tally;
        write!(
            f,
            "{}.{}: {out} of {size} out, {waiting} waiting, {waits} waits of {waited:?} in all",
            self.actor, self.name
        )?;
        for (place, (method, blocks)) in self.holders().enumerate() {
            write!(f, "{} {blocks} in {method}", if place == 0 { ";" } else { "," })?;
        }
        Ok(())
    }
}
