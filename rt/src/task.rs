//! A task is what the scheduler runs: a thread, and the calls that it awaits at once.
//!
//! | State | Meaning | A wake makes it |
//! |---|---|---|
//! | `Asleep` | waiting for a future, a seat, an async op or a stage | `Queued` |
//! | `Queued` | in the run queue, exactly once | |
//! | `Running` | on an OS thread, which has its frame; or finished | `Woken` |
//! | `Woken` | the same, and to be queued again at once | |

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use crate::frame::Frame;
use crate::local::{self, Request, Role, Scope};
use crate::observe::Observer;
use crate::pace::Pace;
use crate::record::Record;
use crate::runtime::Runtime;
use crate::salvage;
use crate::seat::Key;
use crate::sync::Mutex;

pub(crate) struct Task {
    pub(crate) case: Arc<Record>,
    /// The method that it starts with.
    pub(crate) method: u32,
    pub(crate) observer: Option<Box<Observer>>,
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
    pub(crate) fn new(case: Arc<Record>, method: u32, observer: Option<Box<Observer>>) -> Arc<Self> {
        let slot = Mutex::new(Slot { state: State::Queued, frame: None, key: None });
        Arc::new(Self { case, method, observer, slot })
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
        self.slot.lock().frame = Some(frame);
    }

    /// Queues a task that brings new work, which is urgent unless it is quick.
    #[inline]
    pub(crate) fn schedule(self: Arc<Self>, runtime: &Runtime) {
        let is_urgent = |task: &Self| !task.pace().is_quick() || task.is_waited_for();
        runtime.scheduler.push(self, is_urgent);
    }

    /// Whether the host waits for this task, and the OS thread that queues it will not get to it.
    fn is_waited_for(&self) -> bool {
        self.case.is_left_to_workers() && local::role_in(self.runtime()) != Some(Role::Worker)
    }

    /// Hands the task the seat that it queued for.
    pub(crate) fn grant(self: Arc<Self>, key: Key) {
        if self.rouse(Some(key)) {
            self.clone().schedule(self.runtime());
        }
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

    /// Runs the task until it ends or has to wait.
    pub(crate) fn run(self: Arc<Self>, role: Role) {
        let _scope = Scope::enter(self.runtime(), role);
        #[cfg(feature = "tokio")]
        let _tokio = self.case.tokio().map(tokio::runtime::Handle::enter);
        let mut frame = {
            let mut slot = self.slot.lock();
            slot.state = State::Running;
            slot.frame.take()
        };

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

    fn suspend(self: &Arc<Self>, frame: Option<Frame<'static, ()>>, request: Request) {
        let mut slot = self.slot.lock();
        let again = request == Request::Yield || slot.state == State::Woken;
        slot.frame = frame;
        slot.state = if again { State::Queued } else { State::Asleep };
        drop(slot);
        if again {
            self.runtime().scheduler.push(self.clone(), Self::is_waited_for);
        }
    }
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.rouse(None) {
            let from_outside = local::role_in(self.runtime()).is_none();
            let is_urgent = |task: &Self| from_outside || task.is_waited_for();
            self.runtime().scheduler.push(self.clone(), is_urgent);
        }
    }
}
