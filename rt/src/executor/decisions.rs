//! The decisions of one run. Each picks one of several options, and 0 is the one that makes for an
//! end: the host, the thread that has waited longest, or the cheapest branch.

use crate::primitives::random::{below, scramble};

/// What decides once the script has run out.
#[derive(Clone, Copy, Default)]
pub(crate) enum Rest {
    #[default]
    First,
    Random(u64),
}

#[derive(Default)]
pub(crate) struct Decisions {
    script: Vec<usize>,
    rest: Rest,
    /// How many of the first decisions a search varies.
    depth: usize,
    /// Each pick so far, and the next option after it that the search is to try.
    made: Vec<(usize, Option<usize>)>,
}

impl Decisions {
    pub(crate) fn new(script: Vec<usize>, rest: Rest, depth: usize) -> Self {
        Self { script, rest, depth, made: Vec::new() }
    }

    /// `stand_in` gives an option itself, or an earlier one that it must not overtake. Only a script
    /// overrules it. A single option is no decision, and takes no room in a schedule.
    pub(super) fn decide(&mut self, options: usize, stand_in: impl Fn(usize) -> usize) -> usize {
        if options < 2 {
            return 0;
        }
        let pick = match (self.script.get(self.made.len()), self.rest) {
            (Some(&pick), _) => pick.min(options - 1),
            (None, Rest::First) => 0,
            (None, Rest::Random(seed)) => stand_in(below(scramble(scramble(seed) ^ self.made.len() as u64), options)),
        };
        let untried = if self.made.len() < self.depth { pick + 1..options } else { 0..0 };
        self.made.push((pick, untried.into_iter().find(|&next| stand_in(next) == next)));
        pick
    }

    pub(crate) fn len(&self) -> usize {
        self.made.len()
    }

    pub(crate) fn picks(&self) -> Vec<usize> {
        self.made.iter().map(|&(pick, _)| pick).collect()
    }

    /// Whether the run could follow the script, as far as it went.
    pub(crate) fn fit(&self) -> bool {
        self.script.iter().zip(&self.made).all(|(&wanted, &(pick, _))| wanted == pick)
    }

    /// The script of the next run in a depth-first search.
    pub(crate) fn successor(&self) -> Option<Vec<usize>> {
        let (last, next) = self.made.iter().enumerate().rev().find_map(|(place, &(_, next))| Some((place, next?)))?;
        Some([&self.picks()[..last], &[next]].concat())
    }
}
