//! A task is what the scheduler runs: a thread, and the calls that it awaits at once.
//!
//! | State | Meaning | A wake makes it |
//! |---|---|---|
//! | `Asleep` | waiting for a future, a seat, an async op or a stage | `Queued` |
//! | `Queued` | in the run queue, exactly once | |
//! | `Running` | on an OS thread, which has its frame; or not yet started, or finished | `Woken` |
//! | `Woken` | the same, and to be queued again at once | |

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::counted::{Counted, Wake};
use crate::frame::Frame;
use crate::local::{self, Request, Role, Scope};
use crate::observe::Observer;
use crate::pace::Pace;
use crate::record::Record;
use crate::runtime::Runtime;
use crate::salvage;
use crate::scheduler::Urgency;
use crate::seat::Key;
use crate::sync::{Mutex, Plain};

pub(crate) struct Task {
    pub(crate) case: Counted<Record>,
    /// The method that it starts with.
    pub(crate) method: u32,
    pub(crate) observer: Option<Box<Observer>>,
    /// Zero until a frame has been put in the slot. Before that nothing can wake the task.
    has_frame: Plain,
    slot: Mutex<Slot>,
}

struct Slot {
    state: State,
    /// `None` before a case's first task has run, and while a task runs.
    frame: Option<Frame<'static, ()>>,
    /// The seat that the task queued for.
    key: Option<Key>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Asleep,
    Queued,
    Running,
    Woken,
}

impl Task {
    /// The caller must go on to `schedule` it.
    #[inline]
    pub(crate) fn new(case: Counted<Record>, method: u32, observer: Option<Box<Observer>>) -> Counted<Self> {
        let slot = || Mutex::new(Slot { state: State::Running, frame: None, key: None });
        let [task] = Counted::make(|| Self { case, method, observer, has_frame: Plain::new(0), slot: slot() });
        task
    }

    #[inline]
    pub(crate) fn runtime(&self) -> &Runtime {
        &self.case.runtime
    }

    #[inline]
    pub(crate) fn pace(&self) -> &Pace {
        &self.runtime().paces[self.method as usize]
    }

    pub(crate) fn set_frame(&self, frame: Frame<'static, ()>) {
        self.has_frame.set(1);
        self.slot.lock().frame = Some(frame);
    }

    /// It is wanted if the host waits for it, and the OS thread that queues it will not get to it.
    #[inline]
    fn urgency(&self) -> Urgency {
        let is_wanted = self.case.is_left_to_workers() && local::role_in(self.runtime()) != Some(Role::Worker);
        if is_wanted { Urgency::Wanted } else { Urgency::Lazy }
    }

    pub(crate) fn take_key(&self) -> Option<Key> {
        self.slot.lock().key.take()
    }

    /// Returns true if the caller must queue the task.
    fn rouse(&self, key: Option<Key>) -> bool {
        let mut slot = self.slot.lock();
        if key.is_some() {
            slot.key = key;
        }
        let before = slot.state;
        slot.state = match before {
            State::Asleep | State::Queued => State::Queued,
            State::Running | State::Woken => State::Woken,
        };
        before == State::Asleep
    }
}

impl Counted<Task> {
    /// Queues a task that brings new work.
    #[inline]
    pub(crate) fn schedule(self, runtime: &Runtime) {
        runtime.scheduler.push(self, |task| if task.pace().is_quick() { task.urgency() } else { Urgency::Heavy });
    }

    /// Hands the task the seat that it queued for.
    pub(crate) fn grant(self, key: Key) {
        if self.rouse(Some(key)) {
            self.clone().schedule(self.runtime());
        }
    }

    /// Runs the task until it ends or has to wait.
    pub(crate) fn run(self, role: Role) {
        let _scope = Scope::enter(self.runtime(), role);
        #[cfg(feature = "tokio")]
        let _tokio = self.case.tokio().map(tokio::runtime::Handle::enter);
        let mut frame = (self.has_frame.get() != 0)
            .then(|| {
                let mut slot = self.slot.lock();
                slot.state = State::Running;
                slot.frame.take()
            })
            .flatten();

        let started = self.pace().start();
        let polled = catch_unwind(AssertUnwindSafe(|| {
            let _observed = self.observer.as_ref().map(|observer| observer.attend(&self.case));
            let frame = frame.get_or_insert_with(|| self.case.job.start(self.clone()));
            // Whatever waits takes its waker from the thread, so most runs never make one.
            Pin::new(frame).poll(&mut Context::from_waker(Waker::noop()))
        }));
        self.pace().stop(started);

        match polled {
            Ok(Poll::Ready(())) => drop(frame),
            Ok(Poll::Pending) => match local::take_request() {
                Request::Quit => salvage::abandon(frame),
                request => return self.suspend(frame, request),
            },
            Err(panic) => {
                self.case.panicked(panic);
                salvage::abandon(frame);
            }
        }
        self.case.thread_ended();
    }

    fn suspend(&self, frame: Option<Frame<'static, ()>>, request: Request) {
        let mut slot = self.slot.lock();
        let again = request == Request::Yield || slot.state == State::Woken;
        slot.frame = frame;
        self.has_frame.set(1);
        slot.state = if again { State::Queued } else { State::Asleep };
        drop(slot);
        if again {
            self.runtime().scheduler.push(self.clone(), Task::urgency);
        }
    }
}

impl Wake for Task {
    fn wake(this: &Counted<Self>) {
        if this.rouse(None) {
            let urgency = |task: &Self| match local::role_in(task.runtime()) {
                Some(_) => task.urgency(),
                None if task.pace().is_quick() => Urgency::Wanted,
                None => Urgency::Heavy,
            };
            this.runtime().scheduler.push(this.clone(), urgency);
        }
    }
}
