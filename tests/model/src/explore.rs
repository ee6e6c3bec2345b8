//! Bounded searches of the configurations that a program can reach.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use crate::machine::{Fault, Machine, Order};
use crate::program::Program;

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
    search(program, limit, Order::Any)
}

/// The same, but calls from one thread to one actor without copies start in the order made.
pub fn explore_in_order(program: &Program, limit: usize) -> Report {
    search(program, limit, Order::AsMade)
}

fn search(program: &Program, limit: usize, order: Order) -> Report {
    let machine = Machine::new(program, order);
    let mut report = Report::default();
    let mut rng = fastrand::Rng::with_seed(0);
    let start = machine.start();
    let mut numbers = HashMap::from([(start.fingerprint(), 0)]);
    let mut predecessors = vec![Vec::new()];
    let mut pending = vec![(0, start)];
    let (mut ends, mut unvisited) = (Vec::new(), Vec::new());

    while !pending.is_empty() && report.configurations < limit {
        // Mostly depth first, so that runs reach their ends, but with leaps, so that a search cut
        // short has not spent itself on the variations of one run.
        let last = pending.len() - 1;
        let index = if rng.u32(0..24) == 0 { rng.usize(..=last) } else { last };
        let (number, configuration) = pending.swap_remove(index);
        if configuration.thread_count() > MOST_THREADS {
            unvisited.push(number);
            continue;
        }
        report.configurations += 1;
        let ready = machine.ready(&configuration);
        if configuration.thread_count() == 0 {
            (report.final_stocks).insert(program.context(&configuration.stores));
            ends.push(number);
        } else if ready.is_empty() {
            report.faults.insert(Fault::Stuck);
        }
        let mut successors = Vec::new();
        for thread in ready {
            match machine.turn(&configuration, thread) {
                Ok((reached, _)) => successors.extend(reached),
                Err(fault) => _ = report.faults.insert(fault),
            }
        }
        rng.shuffle(&mut successors);
        for successor in successors {
            let known = numbers.entry(successor.fingerprint()).or_insert_with(|| {
                pending.push((predecessors.len(), successor));
                predecessors.push(Vec::new());
                predecessors.len() - 1
            });
            predecessors[*known].push(number);
        }
    }

    unvisited.extend(pending.iter().map(|(number, _)| number));
    report.complete = unvisited.is_empty();
    if report.complete {
        report.runs = count_runs(&ends, &predecessors);
    }
    report.trapped = !all_lead_to([ends, unvisited].concat(), &predecessors);
    report
}

/// Counts paths back from the ends, taking each configuration once all its successors are done.
fn count_runs(ends: &[usize], predecessors: &[Vec<usize>]) -> Option<u64> {
    let mut successors_left = vec![0; predecessors.len()];
    for &number in predecessors.iter().flatten() {
        successors_left[number] += 1;
    }
    let mut runs = Vec::from_iter((0..predecessors.len()).map(|at| u64::from(ends.contains(&at))));
    let mut done = ends.to_vec();
    while let Some(number) = done.pop() {
        for &earlier in &predecessors[number] {
            runs[earlier] = runs[earlier].saturating_add(runs[number]);
            successors_left[earlier] -= 1;
            if successors_left[earlier] == 0 {
                done.push(earlier);
            }
        }
    }
    (successors_left[0] == 0).then_some(runs[0])
}

fn all_lead_to(mut goals: Vec<usize>, predecessors: &[Vec<usize>]) -> bool {
    let mut leads = vec![false; predecessors.len()];
    while let Some(number) = goals.pop() {
        if !std::mem::replace(&mut leads[number], true) {
            goals.extend(&predecessors[number]);
        }
    }
    !leads.contains(&false)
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
