//! Bounded searches of the configurations that a program can reach.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::machine::{Fault, Machine, Order};
use crate::program::Program;
use crate::search::{Extent, Next, search};

/// Recursion has no last configuration, so the search turns back at this many threads.
const MOST_THREADS: usize = 10;

#[derive(Debug, Default)]
pub struct Report {
    pub faults: BTreeSet<Fault>,
    /// Each stock that a run ended with, as the runtime displays it.
    pub final_stocks: BTreeSet<String>,
    pub configurations: usize,
    /// Whether every reachable configuration was visited.
    pub complete: bool,
    /// Whether some configuration was shown to have no way to an end. A way that passes the
    /// bounds of the search is given the benefit of the doubt.
    pub trapped: bool,
    /// How many runs there are, if the search was complete and met no loop.
    pub runs: Option<u64>,
}

/// Tries every schedule and choice, visiting at most `limit` configurations.
pub fn explore(program: &Program, limit: usize) -> Report {
    explore_under(program, limit, Order::Any)
}

/// The same, but calls from one thread to one actor without copies start in the order made.
pub fn explore_in_order(program: &Program, limit: usize) -> Report {
    explore_under(program, limit, Order::AsMade)
}

fn explore_under(program: &Program, limit: usize, order: Order) -> Report {
    let machine = Machine::new(program, order);
    let (mut faults, mut final_stocks) = (BTreeSet::new(), BTreeSet::new());
    let Extent { configurations, complete, trapped, runs } = search(machine.start(), limit, |configuration| {
        if configuration.thread_count() > MOST_THREADS {
            return Next::Unknown;
        }
        if configuration.thread_count() == 0 {
            final_stocks.insert(program.context(&configuration.stores));
            return Next::End;
        }
        let (ready, mut successors) = (machine.ready(configuration), Vec::new());
        if ready.is_empty() {
            faults.insert(Fault::Stuck);
        }
        for thread in ready {
            match machine.turn(configuration, thread) {
                Ok((reached, _)) => successors.extend(reached),
                Err(fault) => _ = faults.insert(fault),
            }
        }
        Next::Any(successors)
    });
    Report { faults, final_stocks, configurations, complete, trapped, runs }
}

/// The number of steps in the shortest run, if one is found within `limit` configurations.
///
/// Unless a hold blocks, the schedule only reorders a run's steps, so one schedule is enough.
pub fn shortest_run(program: &Program, limit: usize) -> Option<u64> {
    let machine = Machine::new(program, Order::Any);
    let mut by_steps = BTreeMap::from([(0, vec![machine.start()])]);
    let mut visited = HashSet::new();
    while visited.len() < limit {
        let (steps, nearest) = by_steps.pop_first()?;
        for configuration in nearest {
            if configuration.thread_count() == 0 {
                return Some(steps);
            }
            if visited.insert(configuration.fingerprint())
                && let Some(&thread) = machine.ready(&configuration).first()
                && let Ok((reached, more)) = machine.turn(&configuration, thread)
            {
                by_steps.entry(steps + more).or_default().extend(reached);
            }
        }
    }
    None
}
