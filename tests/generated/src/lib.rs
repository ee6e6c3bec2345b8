//! Compiled programs end as the reference interpreter says they can. `build.rs` writes them.

#![cfg(test)]

mod pools;
mod probe;

use std::collections::BTreeSet;

use rao::sim::{self, Limits, Simulation};

/// How many schedules are tried for a program whose data the simulator cannot steer.
const SAMPLED_RUNS: u64 = 50;

/// Runs the entry, in a simulation or else on workers, drained or not, and gives the final stock.
type Runner = fn(Option<&Simulation>, bool) -> String;

/// The [`Runner`] for the `Model` in scope.
macro_rules! runner {
    () => {
        |simulation, drained| {
            let builder = match simulation {
                Some(simulation) => Model::builder().simulate(simulation),
                None => Model::builder().workers(2),
            };
            let model = builder.start().unwrap();
            let case = model.front().main();
            if drained {
                case.cancel();
            }
            case.wait().unwrap();
            model.shutdown().unwrap();
            model.stock().to_string()
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/programs.rs"));

/// All the data that the programs have. A simulation runs on the test's thread, which seeds it.
fn toss() -> bool {
    fastrand::bool()
}

fn reaches_exactly(stocks: &[&str], run: Runner) {
    let mut reached = BTreeSet::new();
    let coverage = sim::explore(Limits::new(), |simulation| {
        reached.insert(run(Some(simulation), false));
    });
    assert!(coverage.is_complete(), "{coverage}");
    assert_eq!(Vec::from_iter(reached), stocks);
    assert_among(stocks, &run(None, false));
}

fn ends_in_one_of(stocks: &[&str], run: Runner) {
    sample(stocks, run, false);
}

fn drains_to_one_of(stocks: &[&str], run: Runner) {
    sample(stocks, run, true);
}

fn sample(stocks: &[&str], run: Runner, drained: bool) {
    for seed in 0..SAMPLED_RUNS {
        fastrand::seed(seed);
        sim::run(seed, |simulation| {
            assert_among(stocks, &run(Some(simulation), drained));
        });
    }
    assert_among(stocks, &run(None, drained));
}

fn assert_among(stocks: &[&str], stock: &str) {
    assert!(stocks.contains(&stock), "{stock} is not among {stocks:?}");
}
