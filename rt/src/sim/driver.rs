//! Stands in for the workers: runs one ready task at a time, on the host's thread.
//!
//! The order of the options at each decision is part of the schedule format: the host if it can go
//! on, then the ready tasks of each workflow in the order started, longest waiting first.

use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use super::decisions::Decisions;
use crate::local::{self, Role};
use crate::runtime::Runtime;

/// A wait that takes more turns than this is taken to be endless.
const MAX_TURNS: u32 = 5_000_000;
/// The same for a wait with a timeout, which then times out.
const TIMEOUT_TURNS: u32 = 10_000;
/// How long to wait for something outside the simulation to wake an async op.
const PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct Driver {
    decisions: Mutex<Decisions>,
    runtimes: Mutex<Vec<Arc<Runtime>>>,
}

impl Driver {
    pub(super) fn new(decisions: Decisions) -> Self {
        Self { decisions: Mutex::new(decisions), runtimes: Mutex::default() }
    }

    pub(super) fn decisions(&self) -> MutexGuard<'_, Decisions> {
        self.decisions.lock()
    }

    pub(crate) fn decide(&self, options: usize) -> usize {
        self.decisions().decide(options)
    }

    pub(crate) fn adopt(&self, runtime: Arc<Runtime>) {
        self.runtimes.lock().push(runtime);
    }

    fn ready(&self) -> usize {
        self.runtimes.lock().iter().map(|runtime| runtime.scheduler.ready()).sum()
    }

    fn run_task(&self, mut place: usize) {
        let task = self.runtimes.lock().iter().find_map(|runtime| {
            let task = runtime.scheduler.take_at(place);
            place = place.saturating_sub(runtime.scheduler.ready());
            task
        });
        if let Some(task) = task {
            task.run(Role::Worker);
        }
    }

    /// Runs any number of tasks, as real workers might before the host's next action.
    pub(crate) fn yield_host(&self) {
        if local::in_task() || std::thread::panicking() {
            return;
        }
        while let Some(place) = self.decide(1 + self.ready()).checked_sub(1) {
            self.run_task(place);
        }
    }

    /// Runs tasks until `poll` is ready. With a timeout it gives up once nothing can run.
    pub(crate) fn run_until<T>(&self, has_timeout: bool, mut poll: impl FnMut() -> Poll<T>) -> Option<T> {
        for _ in 0..if has_timeout { TIMEOUT_TURNS } else { MAX_TURNS } {
            if let Poll::Ready(value) = poll() {
                return Some(value);
            }
            let started = Instant::now();
            while self.ready() == 0 {
                if has_timeout {
                    return None;
                }
                assert!(
                    started.elapsed() < PATIENCE,
                    "the simulation is stuck: every thread waits for an async op, and none was woken within {PATIENCE:?}",
                );
                std::thread::sleep(Duration::from_millis(1));
            }
            self.run_task(self.decide(self.ready()));
        }
        assert!(
            has_timeout,
            "the simulation did not end within {MAX_TURNS} turns; does a `repeat` wait to be drained?"
        );
        None
    }

    /// Drains what the test left running, so that its payloads are dropped, and gives the decisions.
    pub(super) fn conclude(&self) -> Decisions {
        let decisions = std::mem::take(&mut *self.decisions());
        let runtimes = self.runtimes.lock().clone();
        runtimes.iter().for_each(|runtime| runtime.close());
        self.run_until(true, || Poll::<()>::Pending);
        self.runtimes.lock().clear();
        decisions
    }
}
