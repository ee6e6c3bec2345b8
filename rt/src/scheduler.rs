//! The run queue, and the workers that wait on it.
//!
//! Waking a worker costs more than most tasks, and two workers that share quick tasks are slower
//! than one. So a task is left, if it can be, for whoever comes by: a worker that finishes, or the
//! host that waits for it. In case nobody does, one idle worker dozes while tasks are arriving, and
//! takes what has sat through a whole nap.
//!
//! Invariant: if a task is queued and a slot is free, some worker is searching or dozing.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::counted::Counted;
use crate::sync::{self, AtomicBool, Bell, Mutex, MutexGuard, Ordering};
use crate::task::Task;

/// How long a worker that has run out of tasks looks for more before it rests.
const SEARCH: Duration = Duration::from_micros(30);
const NAP: Duration = Duration::from_micros(250);

/// How soon a task should run.
#[derive(Clone, Copy)]
pub(crate) enum Urgency {
    /// Someone is likely to come by.
    Lazy,
    /// It needs a worker, though one that is busy with a quick task will do.
    Wanted,
    /// It is worth a worker of its own.
    Heavy,
}

pub(crate) struct Scheduler {
    queue: Mutex<Queue>,
    /// Mirrors `!tasks.is_empty()`.
    backlog: AtomicBool,
    /// Mirrors `due() > 0`.
    due: AtomicBool,
    bells: Box<[Bell]>,
}

struct Queue {
    tasks: VecDeque<Counted<Task>>,
    /// How many tasks have ever been taken: the number of the first in `tasks`.
    taken: u64,
    /// Tasks numbered below this are for any idle worker to take.
    due_before: u64,
    /// So are those below this, unless a worker is about to be free.
    wanted_before: u64,
    /// Workers that are running a quick task.
    nearly_free: usize,
    /// How many more OS threads may run tasks. A host that helps takes a worker's slot.
    slots: usize,
    /// Workers that will look at the queue without being woken.
    searching: usize,
    dozing: Option<usize>,
    asleep: Vec<usize>,
    stopped: bool,
}

impl Queue {
    fn pushed(&self) -> u64 {
        self.taken + self.tasks.len() as u64
    }

    /// How many tasks are for an idle worker to take.
    fn due(&self) -> u64 {
        let wanted_before = if self.nearly_free == 0 { self.wanted_before } else { 0 };
        self.due_before.max(wanted_before).saturating_sub(self.taken)
    }

    fn take(&mut self) -> Option<Counted<Task>> {
        let slots = self.slots.checked_sub(1)?;
        let task = self.tasks.pop_front()?;
        self.slots = slots;
        self.taken += 1;
        Some(task)
    }

    /// Restores the invariant for a queue that is not empty, and gives the worker to wake, if any.
    fn rouse(&mut self) -> Option<usize> {
        if self.slots == 0 {
            return None;
        }
        if self.searching == 0 && self.dozing.is_none() {
            self.wanted_before = self.pushed();
        } else if self.searching as u64 >= self.due().min(self.slots as u64) {
            return None;
        }
        let worker = self.dozing.take().or_else(|| self.asleep.pop())?;
        self.searching += 1;
        Some(worker)
    }
}

impl Scheduler {
    /// Each of the workers must go on to call `work`.
    pub(crate) fn new(workers: usize) -> Self {
        let queue = Queue {
            tasks: VecDeque::new(),
            taken: 0,
            due_before: 0,
            wanted_before: 0,
            nearly_free: 0,
            slots: workers,
            searching: workers,
            dozing: None,
            asleep: Vec::new(),
            stopped: false,
        };
        Self {
            queue: Mutex::new(queue),
            backlog: AtomicBool::new(false),
            due: AtomicBool::new(false),
            bells: (0..workers).map(|_| Bell::new()).collect(),
        }
    }

    /// Every change to the queue ends here.
    #[inline(always)]
    fn unlock(&self, mut queue: MutexGuard<'_, Queue>) {
        let has_backlog = !queue.tasks.is_empty();
        let sleeper = if has_backlog { queue.rouse() } else { None };
        self.backlog.store(has_backlog, Ordering::Relaxed);
        self.due.store(has_backlog && queue.due() > 0, Ordering::Relaxed);
        drop(queue);
        if let Some(worker) = sleeper {
            self.bells[worker].ring();
        }
    }

    /// `urgency` is asked under the lock, so that it cannot miss a `hurry`.
    #[inline]
    pub(crate) fn push(&self, task: Counted<Task>, urgency: impl FnOnce(&Task) -> Urgency) {
        let mut queue = self.queue.lock();
        let urgency = urgency(&task);
        queue.tasks.push_back(task);
        match urgency {
            Urgency::Lazy => {}
            Urgency::Wanted => queue.wanted_before = queue.pushed(),
            Urgency::Heavy => queue.due_before = queue.pushed(),
        }
        self.unlock(queue);
    }

    /// Makes everything queued wanted, because someone is about to wait for it.
    pub(crate) fn hurry(&self) {
        let mut queue = self.queue.lock();
        queue.wanted_before = queue.pushed();
        self.unlock(queue);
    }

    #[inline]
    pub(crate) fn has_backlog(&self) -> bool {
        self.backlog.load(Ordering::Relaxed)
    }

    /// Runs tasks on a host's thread for as long as it `wants` the first in the queue.
    #[inline]
    pub(crate) fn help(&self, mut wants: impl FnMut(&Task) -> bool, run: impl Fn(Counted<Task>)) {
        let mut queue = self.queue.lock();
        while queue.tasks.front().is_some_and(|task| wants(task))
            && let Some(task) = queue.take()
        {
            self.unlock(queue);
            run(task);
            queue = self.queue.lock();
            queue.slots += 1;
        }
        self.unlock(queue);
    }

    /// The life of a worker.
    pub(crate) fn work(&self, worker: usize, run: impl Fn(Counted<Task>)) {
        let mut queue = self.queue.lock();
        queue.searching -= 1;
        let mut seen = 0;
        loop {
            if queue.due() > 0 && queue.slots > 0 {
                while (queue.nearly_free == 0 || queue.due() > 0)
                    && let Some(task) = queue.take()
                {
                    let is_quick = usize::from(task.pace().is_quick());
                    queue.nearly_free += is_quick;
                    self.unlock(queue);
                    run(task);
                    queue = self.queue.lock();
                    queue.slots += 1;
                    queue.nearly_free -= is_quick;
                }
                if queue.nearly_free == 0 {
                    queue = self.search(queue);
                }
            } else if queue.stopped {
                return;
            } else {
                let pushed = queue.pushed();
                let needs_watching = pushed != seen || (!queue.tasks.is_empty() && queue.slots > 0);
                seen = pushed;
                queue = self.rest(queue, worker, needs_watching);
            }
        }
    }

    fn search<'a>(&'a self, mut queue: MutexGuard<'a, Queue>) -> MutexGuard<'a, Queue> {
        queue.searching += 1;
        self.unlock(queue);
        sync::spin_until(SEARCH, || self.due.load(Ordering::Relaxed));
        let mut queue = self.queue.lock();
        queue.searching -= 1;
        queue
    }

    fn rest<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue>,
        worker: usize,
        needs_watching: bool,
    ) -> MutexGuard<'a, Queue> {
        let dozes = needs_watching && queue.dozing.is_none();
        if dozes {
            queue.dozing = Some(worker);
        } else {
            queue.asleep.push(worker);
        }
        let overdue_before = if dozes { queue.pushed() } else { 0 };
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
        queue
    }

    /// Ends the workers. No task may be left.
    pub(crate) fn stop(&self) {
        self.queue.lock().stopped = true;
        self.bells.iter().for_each(Bell::ring);
    }

    /// How many tasks are queued. For the simulator, which has no workers.
    pub(crate) fn ready(&self) -> usize {
        self.queue.lock().tasks.len()
    }

    /// Takes a task from anywhere in the queue. For the simulator.
    pub(crate) fn take_at(&self, place: usize) -> Option<Counted<Task>> {
        let mut queue = self.queue.lock();
        let task = queue.tasks.remove(place);
        self.unlock(queue);
        task
    }
}
