//! A bounded search of a graph of configurations.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// What follows a configuration.
pub enum Next<C> {
    End,
    /// It is past the bounds of the search.
    Unknown,
    Any(Vec<C>),
}

/// The fields are as in [`Report`](crate::Report).
pub struct Extent {
    pub configurations: usize,
    pub complete: bool,
    pub trapped: bool,
    pub runs: Option<u64>,
}

pub fn fingerprint(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// Visits at most `limit` of the configurations that `start` leads to.
pub fn search<C: Hash>(start: C, limit: usize, mut visit: impl FnMut(&C) -> Next<C>) -> Extent {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut numbers = HashMap::from([(fingerprint(&start), 0)]);
    let mut predecessors = vec![Vec::new()];
    let mut pending = vec![(0, start)];
    let (mut ends, mut unvisited, mut configurations) = (Vec::new(), Vec::new(), 0);

    while !pending.is_empty() && configurations < limit {
        // Mostly depth first, so that runs reach their ends, but with leaps, so that a search cut
        // short has not spent itself on the variations of one run.
        let last = pending.len() - 1;
        let index = if rng.u32(0..24) == 0 { rng.usize(..=last) } else { last };
        let (number, configuration) = pending.swap_remove(index);
        let mut successors = Vec::new();
        match visit(&configuration) {
            Next::End => ends.push(number),
            Next::Any(reached) => successors = reached,
            Next::Unknown => {
                unvisited.push(number);
                continue;
            }
        }
        configurations += 1;
        rng.shuffle(&mut successors);
        for successor in successors {
            let known = numbers.entry(fingerprint(&successor)).or_insert_with(|| {
                pending.push((predecessors.len(), successor));
                predecessors.push(Vec::new());
                predecessors.len() - 1
            });
            predecessors[*known].push(number);
        }
    }

    unvisited.extend(pending.iter().map(|(number, _)| number));
    let complete = unvisited.is_empty();
    let runs = if complete { count_runs(&ends, &predecessors) } else { None };
    Extent { configurations, complete, runs, trapped: !all_lead_to([ends, unvisited].concat(), &predecessors) }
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
