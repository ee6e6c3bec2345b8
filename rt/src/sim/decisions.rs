//! The decisions of one run. Each picks one of several options, and 0 is the one that makes for an
//! end: the host, the thread that has waited longest, or the cheapest branch.

use crate::choice::{below, scramble};

/// What decides once the script has run out.
#[derive(Clone, Copy, Default)]
pub(super) enum Rest {
    #[default]
    First,
    Random(u64),
}

#[derive(Default)]
pub(super) struct Decisions {
    script: Vec<usize>,
    rest: Rest,
    /// Each pick so far, and how many options it had.
    made: Vec<(usize, usize)>,
}

impl Decisions {
    pub(super) fn new(script: Vec<usize>, rest: Rest) -> Self {
        Self { script, rest, made: Vec::new() }
    }

    /// A single option is no decision, and takes no room in a schedule.
    pub(super) fn decide(&mut self, options: usize) -> usize {
        if options < 2 {
            return 0;
        }
        let pick = match (self.script.get(self.made.len()), self.rest) {
            (Some(&pick), _) => pick.min(options - 1),
            (None, Rest::First) => 0,
            (None, Rest::Random(seed)) => below(scramble(scramble(seed) ^ self.made.len() as u64), options),
        };
        self.made.push((pick, options));
        pick
    }

    pub(super) fn len(&self) -> usize {
        self.made.len()
    }

    pub(super) fn picks(&self) -> Vec<usize> {
        self.made.iter().map(|&(pick, _)| pick).collect()
    }

    /// Whether the run could follow the script, as far as it went.
    pub(super) fn fit(&self) -> bool {
        self.script.iter().zip(&self.made).all(|(&wanted, &(pick, _))| wanted == pick)
    }

    /// The script of the next run in a depth-first search of the first `depth` decisions.
    pub(super) fn successor(&self, depth: usize) -> Option<Vec<usize>> {
        let varied = &self.made[..self.made.len().min(depth)];
        let last = varied.iter().rposition(|&(pick, options)| pick + 1 < options)?;
        let mut script = self.picks();
        script.truncate(last + 1);
        script[last] += 1;
        Some(script)
    }
}
