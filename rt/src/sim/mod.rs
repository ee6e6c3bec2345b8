//! Runs workflows on one thread, under schedules that a test controls.
//!
//! The checker proves that resources and futures are right. This is for the logic that it cannot
//! see, such as an actor that reads a field, awaits, and writes back a stale value:
//!
//! ```should_panic
//! rao::rao! {
//!     workflow Bank {
//!         actor Audit { fn log() { } }
//!         actor Account {
//!             balance: u64;
//!
//!             pub fn deposit(amount: u64) {
//!                 let before = self.balance;
//!                 Audit!log()?;
//!                 self.balance = before + amount;
//!             }
//!         }
//!     }
//! }
//!
//! rao::sim::explore(rao::sim::Limits::new(), |sim| {
//!     let parts = BankParts { account: Account { balance: 0 } };
//!     let bank = Bank::builder(parts).simulate(sim).start().unwrap();
//!     bank.account().deposit(1);
//!     bank.account().deposit(2);
//!     assert_eq!(bank.shutdown().unwrap().account.balance, 3);
//! });
//! ```
//!
//! The failure prints a schedule, which [`replay`] runs again.
//!
//! Threads run only while the test is inside a call to the workflow, such as `wait` or `shutdown`.
//! A test must do the same whenever it is given the same schedule: no clocks and no other threads.

mod schedule;

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::executor::decisions::{Decisions, Rest};
use crate::executor::simulator::{Driver, Rules};
use crate::primitives::door;

/// One simulated run. Give it to [`Builder::simulate`](crate::Builder::simulate).
pub struct Simulation(Arc<Driver>);

impl Simulation {
    pub(crate) fn driver(&self) -> Arc<Driver> {
        self.0.clone()
    }

    /// From now on, after any step, a node may crash and come back, up to `times` in all. [`explore`] tries
    /// every such point.
    ///
    /// A crash stops the node's durable cases, and all that hold shared pools, wherever they are, and loses what
    /// they had not committed. The host, its handles and the actors' fields live on.
    #[cfg(feature = "durable")]
    pub fn allow_crashes(&self, times: u32) {
        self.0.crashes.store(times, std::sync::atomic::Ordering::Relaxed);
    }

    /// The schedule of the run so far, for [`replay`].
    pub fn schedule(&self) -> String {
        schedule::encode(&self.0.decisions().picks(), self.0.rules_used())
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Simulation({})", self.schedule())
    }
}

/// How far [`explore`] goes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    depth: usize,
    runs: u64,
    rules: Rules,
}

impl Limits {
    /// The first 100 decisions of each run, and 100,000 runs.
    pub fn new() -> Self {
        Self { depth: 100, runs: 100_000, rules: Rules::Passing }
    }

    /// Varies only the first `decisions` of each run. After those, threads run in turn and every
    /// `choose` takes its cheapest branch.
    #[must_use]
    pub fn depth(self, decisions: usize) -> Self {
        Self { depth: decisions, ..self }
    }

    /// Also tries the deadline of each `within` at each suspension of the code that it would cut short, as
    /// if all before had been slow. Otherwise time passes only when no thread can run.
    #[must_use]
    pub fn try_deadlines(self) -> Self {
        Self { rules: Rules::Deadlines, ..self }
    }

    /// Stops after `runs` runs.
    #[must_use]
    pub fn runs(self, runs: u64) -> Self {
        Self { runs, ..self }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

/// How much [`explore`] covered.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    runs: u64,
    too_deep: u64,
    exhausted: bool,
}

impl Coverage {
    /// How many schedules were run.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// Whether those were all there are: every choice and every interleaving.
    pub fn is_complete(&self) -> bool {
        self.exhausted && self.too_deep == 0
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { runs, too_deep, exhausted } = *self;
        match (exhausted, too_deep) {
            (true, 0) => write!(f, "ran all {runs} schedules"),
            (true, _) => write!(f, "ran all {runs} schedules within the depth; {too_deep} of them went past it"),
            (false, _) => write!(f, "ran {runs} schedules, and there are more"),
        }
    }
}

/// Runs `test` once, under a schedule drawn from `seed`. The same seed gives the same run.
///
/// # Panics
///
/// If `test` does, with the schedule that replays it.
#[track_caller]
pub fn run<T>(seed: u64, test: impl FnOnce(&Simulation) -> T) -> T {
    simulate(Driver::new(Decisions::new(Vec::new(), Rest::Random(seed), 0), Rules::Passing), test).0
}

/// Runs `test` under every schedule within `limits`.
///
/// # Panics
///
/// At the first run in which `test` does, with the schedule that replays it.
#[track_caller]
pub fn explore(limits: Limits, mut test: impl FnMut(&Simulation)) -> Coverage {
    let mut coverage = Coverage::default();
    let mut script = Vec::new();
    while coverage.runs < limits.runs && !coverage.exhausted {
        let ((), decisions) =
            simulate(Driver::new(Decisions::new(script, Rest::First, limits.depth), limits.rules), &mut test);
        coverage.runs += 1;
        coverage.too_deep += u64::from(decisions.len() > limits.depth);
        let next = decisions.successor();
        coverage.exhausted = next.is_none();
        script = next.unwrap_or_default();
    }
    coverage
}

/// Runs `test` once, under a schedule that a failed run printed.
///
/// # Panics
///
/// If `test` does, or if `schedule` is malformed or does not fit this test.
#[track_caller]
pub fn replay<T>(schedule: &str, test: impl FnOnce(&Simulation) -> T) -> T {
    match schedule::decode(schedule) {
        Ok((script, rules)) => simulate(Driver::new(Decisions::new(script, Rest::First, 0), rules), test).0,
        Err(why) => panic!("cannot replay {schedule:?}: {why}"),
    }
}

#[track_caller]
fn simulate<T>(driver: Driver, test: impl FnOnce(&Simulation) -> T) -> (T, Decisions) {
    let simulation = Simulation(Arc::new(driver));
    let outcome = simulation.0.on_its_time(|| catch_unwind(AssertUnwindSafe(|| test(&simulation))));
    let rules = simulation.0.rules_used();
    let decisions = simulation.0.conclude();
    assert!(
        decisions.fit(),
        "the schedule does not fit this test: it is another test's, or the test does not do the same each time",
    );
    match outcome {
        Ok(value) => (value, decisions),
        Err(panic) => {
            let message = door::message(&panic).unwrap_or("the test panicked");
            let schedule = schedule::encode(&decisions.picks(), rules);
            panic!("{message}\nto run this schedule again: rao::sim::replay({schedule:?}, ...)")
        }
    }
}
