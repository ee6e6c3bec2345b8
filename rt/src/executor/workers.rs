//! rao's own workers, and the run queue that they wait on.
//!
//! Waking a worker costs more than most tasks, and two workers that share quick tasks are slower
//! than one. So a task is left, if it can be, for whoever comes by: a worker that finishes, or the
//! host that waits for it. In case nobody does, one idle worker dozes while tasks are arriving, and
//! takes what has sat through a whole nap.
//!
//! Invariant: if a task is queued or a lane is tended, and a worker is idle, one is searching or dozing.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::clock::Alarms;
use super::lane::{self, Lane};
use super::slots::Slots;
use super::task::{Owner as _, Task, Work};
use super::{Role, Urgency};
use crate::primitives::counted::Counted;
use crate::primitives::sync::{
    self, AtomicBool, Bell, CachePadded, JoinHandle, Mutex, MutexGuard, Ordering, Plain, SHARDS, ThreadBuilder,
};

/// How long a worker that has run out of tasks looks for more before it rests.
const SEARCH: Duration = Duration::from_micros(30);
const NAP: Duration = Duration::from_micros(250);
/// While no worker dozes, the busy ones look at the lanes after this many quick tasks.
const QUICK_TASKS_PER_LOOK: u64 = 64;
/// What the main thread gets on Linux, so that an op that works there works on a worker.
const STACK: usize = if cfg!(all(test, loom)) { 32 * 1024 } else { 8 * 1024 * 1024 };

type Ready<W> = Counted<Task<W>>;

pub(crate) struct Workers<W> {
    queue: CachePadded<Mutex<Queue<W>>>,
    lanes: [CachePadded<Lane<Ready<W>>>; SHARDS],
    slots: Slots,
    /// Mirror `!tasks.is_empty()`, `!tended.is_empty()` and `due() > 0`.
    has_queued: AtomicBool,
    has_tended: AtomicBool,
    has_due: AtomicBool,
    /// Counts the naps. A host's lane is tended, so this is a clock that it can read for nothing.
    pub(super) naps: Plain,
    pub(super) alarms: Arc<Alarms>,
    bells: Box<[Bell]>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

struct Queue<W> {
    tasks: VecDeque<Ready<W>>,
    /// How many tasks have ever been taken: the number of the first in `tasks`.
    taken: u64,
    /// Tasks numbered below this are for any idle worker to take.
    due_before: u64,
    /// So are those below this, unless a worker is about to be free.
    wanted_before: u64,
    tended: Vec<usize>,
    /// Workers that are running a quick task.
    nearly_free: usize,
    /// Workers that will look at the queue without being woken.
    searching: usize,
    dozing: Option<usize>,
    asleep: Vec<usize>,
    stopped: bool,
}

impl<W> Queue<W> {
    fn pushed(&self) -> u64 {
        self.taken + self.tasks.len() as u64
    }

    /// How many tasks are for an idle worker to take.
    fn due(&self) -> u64 {
        let wanted_before = if self.nearly_free == 0 { self.wanted_before } else { 0 };
        self.due_before.max(wanted_before).saturating_sub(self.taken)
    }

    fn take_if(&mut self, is_wanted: impl FnOnce(&Ready<W>) -> bool) -> Option<Ready<W>> {
        self.tasks.pop_front_if(|task| is_wanted(task)).inspect(|_| self.taken += 1)
    }

    /// Restores the invariant, and gives the worker to wake, if any.
    fn rouse(&mut self) -> Option<usize> {
        if self.tasks.is_empty() && self.tended.is_empty() {
            return None;
        }
        if self.searching == 0 && self.dozing.is_none() {
            self.wanted_before = self.pushed();
        } else if self.searching as u64 >= self.due() {
            return None;
        }
        let worker = self.dozing.take().or_else(|| self.asleep.pop())?;
        self.searching += 1;
        Some(worker)
    }
}

/// Hosts read these at every call, so they are written only when they change.
#[inline]
fn mirror(flag: &AtomicBool, value: bool) {
    if flag.load(Ordering::Relaxed) != value {
        flag.store(value, Ordering::Relaxed);
    }
}

impl<W: Work> Workers<W> {
    pub(crate) fn start(count: usize) -> io::Result<Arc<Self>> {
        let queue = Queue {
            tasks: VecDeque::new(),
            taken: 0,
            due_before: 0,
            wanted_before: 0,
            tended: Vec::new(),
            nearly_free: 0,
            searching: count,
            dozing: None,
            asleep: Vec::new(),
            stopped: false,
        };
        let workers = Arc::new(Self {
            queue: CachePadded::new(Mutex::new(queue)),
            lanes: Default::default(),
            slots: Slots::new(count),
            has_queued: AtomicBool::new(false),
            has_tended: AtomicBool::new(false),
            has_due: AtomicBool::new(false),
            naps: Plain::default(),
            alarms: Alarms::new(None),
            bells: (0..count).map(|_| Bell::new()).collect(),
            threads: Mutex::new(Vec::new()),
        });
        for worker in 0..count {
            let (shared, thread) = (workers.clone(), ThreadBuilder::new().name(format!("rao-{worker}")));
            let thread = thread.stack_size(STACK).spawn(move || shared.work(worker)).inspect_err(|_| workers.stop())?;
            workers.threads.lock().push(thread);
        }
        Ok(workers)
    }

    /// Every change to the queue ends here.
    #[inline(always)]
    fn unlock(&self, mut queue: MutexGuard<'_, Queue<W>>) {
        let sleeper = queue.rouse();
        self.publish(&queue);
        drop(queue);
        if let Some(worker) = sleeper {
            self.bells[worker].ring();
        }
    }

    #[inline(always)]
    fn publish(&self, queue: &Queue<W>) {
        mirror(&self.has_queued, !queue.tasks.is_empty());
        mirror(&self.has_tended, !queue.tended.is_empty());
        mirror(&self.has_due, queue.due() > 0);
    }

    #[inline]
    pub(super) fn push(&self, task: Ready<W>, urgency: Urgency) {
        if urgency != Urgency::Own {
            return self.enqueue(task, urgency);
        }
        let own = lane::own();
        if self.lanes[own].push(task) {
            self.tend(own);
        }
    }

    #[cold]
    fn tend(&self, lane: usize) {
        let mut queue = self.queue.lock();
        queue.tended.push(lane);
        self.unlock(queue);
    }

    fn enqueue(&self, task: Ready<W>, urgency: Urgency) {
        let mut queue = self.queue.lock();
        queue.tasks.push_back(task);
        match urgency {
            Urgency::Own | Urgency::Lazy => {}
            Urgency::Wanted => queue.wanted_before = queue.pushed(),
            Urgency::Heavy => queue.due_before = queue.pushed(),
        }
        self.unlock(queue);
    }

    pub(super) fn hurry(&self) {
        let mut queue = self.queue.lock();
        self.flush_lanes(&mut queue);
        self.unlock(queue);
    }

    fn flush_lanes(&self, queue: &mut Queue<W>) {
        queue.tended.iter().for_each(|&lane| self.lanes[lane].flush(&mut queue.tasks));
        queue.wanted_before = queue.pushed();
    }

    fn look_at_lanes(&self, queue: &mut Queue<W>) {
        let before = queue.pushed();
        queue.tended.retain(|&lane| self.lanes[lane].look(&mut queue.tasks));
        if queue.pushed() > before {
            queue.due_before = queue.pushed();
        }
    }

    pub(super) fn has_backlog(&self) -> bool {
        self.has_queued.load(Ordering::Relaxed) || self.has_tended.load(Ordering::Relaxed)
    }

    #[inline]
    pub(super) fn help(&self, owner: &W::Owner, role: Role, mut wants: impl FnMut(&Task<W>) -> bool) {
        let own = lane::own();
        let Some(slot) = self.slots.for_host(own) else { return };
        let id = owner.id();
        let mut is_wanted = move |task: &Ready<W>| task.owner == id && wants(task);
        while let Some(mut task) = self.lanes[own].take(&mut is_wanted).or_else(|| self.take_first(&mut is_wanted)) {
            task.run(role, None);
            if owner.is_done() || self.slots.is_short() {
                break;
            }
        }
        drop(slot);
        if self.slots.is_short() {
            self.hurry();
        }
    }

    #[inline]
    fn take_first(&self, is_wanted: impl FnOnce(&Ready<W>) -> bool) -> Option<Ready<W>> {
        let mut queue = self.has_queued.load(Ordering::Relaxed).then(|| self.queue.lock())?;
        let task = queue.take_if(is_wanted)?;
        self.unlock(queue);
        Some(task)
    }

    /// The life of a worker.
    fn work(&self, worker: usize) {
        let mut queue = self.queue.lock();
        queue.searching -= 1;
        let mut seen = 0;
        loop {
            if queue.due() == 0 {
                self.slots.set_short(false);
            } else if let Some(slot) = self.slots.for_worker(worker) {
                queue = self.run_tasks(queue);
                drop(slot);
                if queue.nearly_free == 0 {
                    queue = self.search(queue);
                }
                continue;
            }
            if queue.stopped {
                return;
            }
            let pushed = queue.pushed();
            let needs_watching = pushed != seen || !queue.tasks.is_empty() || !queue.tended.is_empty();
            seen = pushed;
            queue = self.rest(queue, worker, needs_watching);
        }
    }

    fn run_tasks<'a>(&'a self, mut queue: MutexGuard<'a, Queue<W>>) -> MutexGuard<'a, Queue<W>> {
        while (queue.nearly_free == 0 || queue.due() > 0)
            && let Some(mut task) = queue.take_if(|_| true)
        {
            let is_quick = task.is_quick();
            queue.nearly_free += usize::from(is_quick);
            self.unlock(queue);
            task.run(Role::Worker, None);
            drop(task);
            queue = self.queue.lock();
            queue.nearly_free -= usize::from(is_quick);
            if queue.dozing.is_none() && (!is_quick || queue.taken.is_multiple_of(QUICK_TASKS_PER_LOOK)) {
                self.look_at_lanes(&mut queue);
            }
        }
        queue
    }

    fn search<'a>(&'a self, mut queue: MutexGuard<'a, Queue<W>>) -> MutexGuard<'a, Queue<W>> {
        queue.searching += 1;
        self.unlock(queue);
        sync::spin_until(SEARCH, || self.has_due.load(Ordering::Relaxed));
        let mut queue = self.queue.lock();
        queue.searching -= 1;
        queue
    }

    fn rest<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<W>>,
        worker: usize,
        needs_watching: bool,
    ) -> MutexGuard<'a, Queue<W>> {
        let dozes = needs_watching && queue.dozing.is_none();
        if dozes {
            queue.dozing = Some(worker);
        } else {
            queue.asleep.push(worker);
        }
        let overdue_before = if dozes { queue.pushed() } else { 0 };
        self.publish(&queue);
        drop(queue);
        self.bells[worker].wait(dozes.then(|| Instant::now() + NAP));

        let mut queue = self.queue.lock();
        queue.due_before = queue.due_before.max(overdue_before);
        // Whoever rang has taken us off the lists, and counts on us as searching.
        if queue.dozing == Some(worker) {
            queue.dozing = None;
        } else if let Some(place) = queue.asleep.iter().position(|&other| other == worker) {
            queue.asleep.remove(place);
        } else {
            queue.searching -= 1;
        }
        if dozes {
            self.naps.set(self.naps.get().wrapping_add(1));
            self.look_at_lanes(&mut queue);
        }
        queue
    }

    pub(super) fn stop(&self) {
        self.queue.lock().stopped = true;
        self.alarms.stop();
        self.bells.iter().for_each(Bell::ring);
    }

    pub(super) fn join(&self) {
        let threads = std::mem::take(&mut *self.threads.lock());
        for thread in threads {
            // No panic of user code reaches a worker, so it has nothing to report.
            let _ = thread.join();
        }
    }
}
