//! Stands in for the workers: runs one ready task at a time, on the host's thread.
//!
//! The order of the options at each decision is part of the schedule format: the host if it can go
//! on, then the ready tasks of each workflow in the order started, longest waiting first.

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::task::Poll;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use super::Role;
use super::decisions::Decisions;
use super::task::{Line, Task, Work};
use crate::primitives::counted::Counted;

/// A wait that takes more turns than this is taken to be endless.
const MAX_TURNS: u32 = 5_000_000;
/// The same for a wait with a timeout, which then times out.
const TIMEOUT_TURNS: u32 = 10_000;
/// How long to wait for something outside the simulation to wake an async op.
const PATIENCE: Duration = Duration::from_secs(2);

/// One workflow's part of a simulation.
pub(crate) struct Simulated<W> {
    pub(crate) driver: Arc<Driver>,
    ready: Arc<Ready<W>>,
}

type Ready<W> = Mutex<VecDeque<Counted<Task<W>>>>;

impl<W: Work> Simulated<W> {
    pub(crate) fn new(driver: Arc<Driver>) -> Self {
        let ready = Arc::<Ready<W>>::default();
        driver.queues.lock().push(ready.clone());
        Self { driver, ready }
    }

    pub(super) fn push(&self, task: Counted<Task<W>>) {
        self.ready.lock().push_back(task);
    }
}

/// The ready tasks of a workflow.
trait Queue: Send + Sync {
    fn len(&self) -> usize;
    /// The place of the first task in the line that the one at `place` is in.
    fn first_in_line(&self, place: usize) -> usize;
    fn run(&self, place: usize);
}

impl<W: Work> Queue for Ready<W> {
    fn len(&self) -> usize {
        self.lock().len()
    }

    fn first_in_line(&self, place: usize) -> usize {
        let tasks = self.lock();
        let first = |line| tasks.iter().position(|task| task.line() == Some(line));
        tasks[place].line().and_then(first).unwrap_or(place)
    }

    fn run(&self, place: usize) {
        let task = self.lock().remove(place);
        task.map(|mut task| task.run(Role::Worker, None));
    }
}

pub(crate) struct Driver {
    decisions: Mutex<Decisions>,
    queues: Mutex<Vec<Arc<dyn Queue>>>,
    /// What drains each workflow, if the test leaves it running.
    closers: Mutex<Vec<Box<dyn FnOnce() + Send>>>,
    /// Whether a case may be admitted ahead of a rival, and whether one has been. The first version
    /// of schedules is of runs in which none is.
    pub(crate) may_pass: bool,
    has_passed: AtomicBool,
    senders: AtomicU32,
    lines: Mutex<HashMap<(u32, NonZeroUsize), Line>>,
}

impl Driver {
    pub(crate) fn new(decisions: Decisions, may_pass: bool) -> Self {
        let (decisions, has_passed) = (Mutex::new(decisions), AtomicBool::new(false));
        Self {
            decisions,
            queues: Mutex::default(),
            closers: Mutex::default(),
            may_pass,
            has_passed,
            senders: 0.into(),
            lines: Mutex::default(),
        }
    }

    pub(crate) fn decisions(&self) -> MutexGuard<'_, Decisions> {
        self.decisions.lock()
    }

    pub(crate) fn decide(&self, options: usize) -> usize {
        self.decisions().decide(options, |option| option)
    }

    /// Numbers the threads that make calls, from 1.
    pub(crate) fn next_sender(&self) -> u32 {
        self.senders.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// The line of the calls from `sender` to the actor at `address`. The host is sender 0.
    pub(crate) fn line(&self, sender: u32, address: NonZeroUsize) -> Line {
        let mut lines = self.lines.lock();
        let next = Line::MIN.saturating_add(lines.len() as u32);
        *lines.entry((sender, address)).or_insert(next)
    }

    pub(crate) fn note_passing(&self) {
        self.has_passed.store(true, Ordering::Relaxed);
    }

    pub(crate) fn has_passed(&self) -> bool {
        self.has_passed.load(Ordering::Relaxed)
    }

    pub(crate) fn at_the_end(&self, close: impl FnOnce() + Send + 'static) {
        self.closers.lock().push(Box::new(close));
    }

    fn ready(&self) -> usize {
        self.queues.lock().iter().map(|queue| queue.len()).sum()
    }

    /// The queue that a ready task is in, and its place there.
    fn locate(&self, mut task: usize) -> Option<(Arc<dyn Queue>, usize)> {
        self.queues.lock().iter().find_map(|queue| match task.checked_sub(queue.len()) {
            Some(later) => {
                task = later;
                None
            }
            None => Some((queue.clone(), task)),
        })
    }

    /// Picks among `others` and then the ready tasks. Runs the pick, and tells so, if it is a task.
    fn take_turn(&self, others: usize) -> bool {
        let locate = |option: usize| self.locate(option.checked_sub(others)?);
        let stand_in =
            |option| locate(option).map_or(option, |(queue, place)| option - place + queue.first_in_line(place));
        let pick = self.decisions().decide(others + self.ready(), stand_in);
        locate(pick).map(|(queue, place)| queue.run(place)).is_some()
    }

    /// Runs any number of tasks, as real workers might before the host's next action.
    pub(crate) fn yield_host(&self) {
        while self.take_turn(1) {}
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
            self.take_turn(0);
        }
        assert!(
            has_timeout,
            "the simulation did not end within {MAX_TURNS} turns; does a `repeat` wait to be drained?"
        );
        None
    }

    /// Drains what the test left running, so that its payloads are dropped, and gives the decisions.
    pub(crate) fn conclude(&self) -> Decisions {
        let decisions = std::mem::take(&mut *self.decisions());
        let closers = std::mem::take(&mut *self.closers.lock());
        closers.into_iter().for_each(|close| close());
        self.run_until(true, || Poll::<()>::Pending);
        self.queues.lock().clear();
        decisions
    }
}
