//! Stands in for the workers: runs one ready task at a time, on the host's thread.
//!
//! The order of the options at each decision is part of the schedule format: the host if it can go
//! on, then the ready tasks of each workflow in the order started, longest waiting first.

use std::cell::Cell;
use std::collections::{HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::task::Poll;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use super::Role;
use super::clock::{self, Alarms};
use super::decisions::Decisions;
use super::task::{Line, Task, Work};
use crate::primitives::counted::Counted;

/// A wait that takes more turns than this is taken to be endless.
const MAX_TURNS: u32 = 5_000_000;
/// The same for a wait with a timeout, which then times out.
const TIMEOUT_TURNS: u32 = 10_000;
/// Threads that never wait would stop the clock, so after this many turns it goes to the next timer.
const TURNS_PER_TIMER: u32 = 5_000;
const ODDS_AGAINST_A_CRASH: usize = 12;
/// How long to wait for something outside the simulation to wake an async op.
const PATIENCE: Duration = Duration::from_secs(2);

const STUCK: &str = "the simulation is stuck: every thread waits for an async op, and none was woken within";

/// One workflow's part of a simulation.
pub(crate) struct Simulated<W> {
    pub(crate) driver: Arc<Driver>,
    ready: Arc<Ready<W>>,
}

type Ready<W> = Mutex<VecDeque<Counted<Task<W>>>>;

impl<W: Work> Simulated<W> {
    pub(crate) fn new(driver: Arc<Driver>) -> Self {
        let ready = Arc::<Ready<W>>::default();
        driver.add(ready.clone());
        Self { driver, ready }
    }

    pub(super) fn push(&self, task: Counted<Task<W>>) {
        self.ready.lock().push_back(task);
    }
}

/// The ready tasks of a workflow, or the next turn of its node.
pub(crate) trait Queue: Send + Sync {
    fn len(&self) -> usize;
    /// The place of the first task in the line that the one at `place` is in.
    fn first_in_line(&self, place: usize) -> usize;
    fn run(&self, place: usize);

    fn can_crash(&self) -> bool {
        false
    }

    fn crash(&self) {}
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

/// What a run may do. A schedule replays only under the rules that it was made by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rules {
    /// No case is admitted ahead of a rival who came first.
    InOrder,
    Passing,
    /// Also, whether a deadline passes at a suspension is a decision.
    Deadlines,
}

std::thread_local! {
    /// The time in the simulation that this OS thread is running, as its host or in one of its tasks.
    static NOW: Cell<Option<Instant>> = const { Cell::new(None) };
}

#[cfg(feature = "tokio")]
pub(super) fn is_running() -> bool {
    NOW.get().is_some()
}

pub(super) fn now() -> Instant {
    NOW.get().unwrap_or_else(Instant::now)
}

pub(crate) struct Driver {
    decisions: Mutex<Decisions>,
    queues: Mutex<Vec<Arc<dyn Queue>>>,
    /// What drains each workflow, if the test leaves it running.
    closers: Mutex<Vec<Box<dyn FnOnce() + Send>>>,
    pub(crate) rules: Rules,
    pub(super) alarms: Arc<Alarms>,
    /// Whether a case has been admitted ahead of a rival.
    has_passed: AtomicBool,
    senders: AtomicU32,
    lines: Mutex<HashMap<(u32, NonZeroUsize), Line>>,
    /// How many more times a node may crash.
    pub(crate) crashes: AtomicU32,
    /// What the nodes share.
    #[cfg(feature = "durable")]
    pub(crate) cluster: Mutex<Option<Arc<dyn std::any::Any + Send + Sync>>>,
}

impl Driver {
    pub(crate) fn new(decisions: Decisions, rules: Rules) -> Self {
        let (decisions, has_passed) = (Mutex::new(decisions), AtomicBool::new(false));
        Self {
            decisions,
            queues: Mutex::default(),
            closers: Mutex::default(),
            rules,
            alarms: Alarms::new(Some(Instant::now())),
            has_passed,
            senders: 0.into(),
            lines: Mutex::default(),
            crashes: 0.into(),
            #[cfg(feature = "durable")]
            cluster: Mutex::default(),
        }
    }

    pub(crate) fn add(&self, queue: Arc<dyn Queue>) {
        self.queues.lock().push(queue);
    }

    #[cfg(feature = "durable")]
    pub(crate) fn now(&self) -> Instant {
        self.alarms.virtual_now().expect("its time is virtual")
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

    /// The earliest rules under which the run so far would be the same.
    pub(crate) fn rules_used(&self) -> Rules {
        if self.rules == Rules::Passing && !self.has_passed.load(Ordering::Relaxed) {
            Rules::InOrder
        } else {
            self.rules
        }
    }

    /// Moves the clock on to `then`.
    pub(crate) fn advance(&self, then: Instant) {
        self.alarms.ring(then);
        self.show_time();
    }

    fn show_time(&self) {
        NOW.set(NOW.get().and(self.alarms.virtual_now()));
    }

    /// Runs `host`, which must not unwind, on this simulation's time.
    pub(crate) fn on_its_time<T>(&self, host: impl FnOnce() -> T) -> T {
        let (outer, value) = (NOW.replace(self.alarms.virtual_now()), host());
        NOW.set(outer);
        value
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
        let has_run = self.on_its_time(|| locate(pick).map(|(queue, place)| queue.run(place))).is_some();
        if has_run && self.crashes.load(Ordering::Relaxed) > 0 {
            self.try_a_crash();
        }
        self.show_time();
        has_run
    }

    fn try_a_crash(&self) {
        let mut nodes = self.queues.lock().clone();
        nodes.retain(|node| node.can_crash());
        // The other options only make a crash less likely in a random run. A search skips them.
        let stand_in = |option: usize| if option <= nodes.len() { option } else { 0 };
        let pick = self.decisions().decide(ODDS_AGAINST_A_CRASH * nodes.len(), stand_in);
        if let Some(node) = pick.checked_sub(1).and_then(|node| nodes.get(node)) {
            self.crashes.fetch_sub(1, Ordering::Relaxed);
            node.crash();
        }
    }

    /// Runs any number of tasks, as real workers might before the host's next action.
    pub(crate) fn yield_host(&self) {
        while self.take_turn(1) {}
    }

    /// Runs tasks until `poll` is ready. When none can run, time jumps to the next timer. With a timeout it
    /// gives up once that would be too late, or there is none.
    pub(crate) fn run_until<T>(&self, timeout: Option<Duration>, mut poll: impl FnMut() -> Poll<T>) -> Option<T> {
        let limit = self.alarms.virtual_now().zip(timeout).and_then(|(now, timeout)| clock::after(now, timeout));
        let next_timer = || self.alarms.next_deadline().filter(|&next| limit.is_none_or(|limit| next <= limit));
        for turn in 1..=if timeout.is_some() { TIMEOUT_TURNS } else { MAX_TURNS } {
            if let Poll::Ready(value) = poll() {
                return Some(value);
            }
            let (started, mut is_overdue) = (Instant::now(), turn % TURNS_PER_TIMER == 0);
            while std::mem::take(&mut is_overdue) || self.ready() == 0 {
                match next_timer() {
                    Some(next) => self.advance(next),
                    None if self.ready() > 0 => {}
                    None if timeout.is_some() => return limit.map(|limit| self.advance(limit)).and(None),
                    None if started.elapsed() < PATIENCE => std::thread::sleep(Duration::from_millis(1)),
                    None => panic!("{STUCK} {PATIENCE:?}"),
                }
            }
            self.take_turn(0);
        }
        assert!(
            timeout.is_some(),
            "the simulation did not end within {MAX_TURNS} turns; does a `repeat` wait to be drained?"
        );
        None
    }

    /// Drains what the test left running, so that its payloads are dropped, and gives the decisions.
    pub(crate) fn conclude(&self) -> Decisions {
        let decisions = std::mem::take(&mut *self.decisions());
        let closers = std::mem::take(&mut *self.closers.lock());
        closers.into_iter().for_each(|close| close());
        self.run_until(Some(Duration::MAX), || Poll::<()>::Pending);
        self.queues.lock().clear();
        #[cfg(feature = "durable")]
        self.cluster.lock().take();
        decisions
    }
}
