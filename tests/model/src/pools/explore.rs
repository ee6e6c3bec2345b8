//! Searches of what several cases can come to.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::machine::{Fault, Machine};
use super::program::{Program, Rule};
use crate::search::{Next, search};

/// Recursion has no last configuration, so a search turns back at this many threads.
const MOST_THREADS: usize = 20;
const LONGEST_RUN: usize = 600;

#[derive(Debug, Default)]
pub struct Report {
    pub faults: BTreeSet<Fault>,
    /// Whether every reachable configuration was visited.
    pub complete: bool,
    /// Whether some configuration was shown to have no way to an end.
    pub trapped: bool,
    /// How many of the random runs came to an end.
    pub ended: u64,
}

/// Visits at most `limit` configurations in turn, and then follows `runs` random schedules, which differ early
/// where those differ late.
pub fn explore(program: &Program, rule: &Rule, limit: usize, runs: u64) -> Report {
    let (machine, mut report) = (Machine::new(program, rule), Report::default());
    let extent = search(machine.start(), limit, |state| {
        match state.threads.len() {
            0 => return Next::End,
            1..=MOST_THREADS => {}
            _ => return Next::Unknown,
        }
        let (turns, mut reached) = (machine.turns(state), Vec::new());
        report.faults.extend(turns.is_empty().then_some(Fault::Stuck));
        for chosen in turns.into_iter().chain(machine.cuts(state)) {
            let mut next = state.clone();
            match machine.make(&mut next, chosen) {
                Ok(()) => reached.push(next),
                Err(fault) => _ = report.faults.insert(fault),
            }
        }
        Next::Any(reached)
    });
    (report.complete, report.trapped) = (extent.complete, extent.trapped);
    for seed in 0..if report.complete { 0 } else { runs } {
        match run(&machine, &mut Rng::with_seed(seed)) {
            Ok(has_ended) => report.ended += u64::from(has_ended),
            Err(fault) => _ = report.faults.insert(fault),
        }
    }
    report
}

/// Tells whether it ended within the bounds.
fn run(machine: &Machine<'_>, rng: &mut Rng) -> Result<bool, Fault> {
    let (mut state, patience) = (machine.start(), rng.u32(3..30));
    for _ in 0..LONGEST_RUN {
        if !(1..=MOST_THREADS).contains(&state.threads.len()) {
            break;
        }
        let turn = rng.choice(machine.turns(&state)).ok_or(Fault::Stuck)?;
        let cut = if rng.u32(0..patience) == 0 { rng.choice(Vec::from_iter(machine.cuts(&state))) } else { None };
        machine.make(&mut state, cut.unwrap_or(turn))?;
    }
    Ok(state.threads.is_empty())
}
