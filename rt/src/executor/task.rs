//! A task is what an executor runs, and what a waker points to.
//!
//! | State | Meaning | A wake makes it |
//! |---|---|---|
//! | `Asleep` | waiting, or not yet started | `Ready` |
//! | `Ready` | in one queue, or its keeper has been woken | |
//! | `Running` | on an OS thread, which has its work | `Woken` |
//! | `Woken` | the same, and to be ready again at once | |
//! | `Ended` | empty, so a waker that is left somewhere keeps nothing alive | |

use std::task::Waker;

use super::{Executor, Role, Urgency};
use crate::primitives::counted::{Counted, Wake};
use crate::primitives::sync::{Exclusive, Mutex, MutexGuard, Plain};

/// What a task does.
pub(crate) trait Work: Send + Sized + 'static {
    type Owner: Owner<Self>;

    fn owner(&self) -> &Self::Owner;
    /// Whether a run takes less time than waking a worker does.
    fn is_quick(&self) -> bool;
    /// How soon it should run, if this OS thread makes it ready.
    fn urgency(&self, is_quick: bool) -> Urgency;
    /// Of the ready tasks in one line, only the first may run. The simulator keeps calls in order by it.
    fn line(&self) -> Option<Line>;
    /// Runs until it has to stop, and tells why unless it has ended. It does not unwind.
    fn run(&mut self, waker: &Waker, role: Role) -> Option<Pause>;
}

pub(crate) type Line = std::num::NonZeroU32;

/// What some tasks belong to.
pub(crate) trait Owner<W: Work>: Clone + Send + Sync + Unpin + 'static {
    /// Unique among the owners that are alive.
    fn id(&self) -> usize;
    /// Whether its host has no more reason to run its tasks.
    fn is_done(&self) -> bool;
    fn executor(&self) -> &Executor<W>;
    #[cfg(feature = "tokio")]
    fn tokio(&self) -> Option<&tokio::runtime::Handle>;
    /// Its runtime has shut down. Its tasks will be run elsewhere, and must end without waiting for that.
    #[cfg(feature = "tokio")]
    fn orphan(&self);
    #[cfg(feature = "tokio")]
    fn is_orphan(&self) -> bool;
    /// What orphans every owner of its executor.
    #[cfg(feature = "tokio")]
    fn orphan_all(&self) -> Box<dyn Fn() + Send + Sync>;
    #[cfg(feature = "tokio")]
    fn trust(&self) -> &super::attended::Trust;
    #[cfg(feature = "tokio")]
    fn appointment(&self) -> &super::attended::Appointment;
}

/// Why work has stopped short of its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    /// Until it is woken.
    Sleep,
    /// To let others run.
    Yield,
    /// To go on where it may block.
    Block,
}

pub(crate) struct Task<W> {
    pub(crate) owner: usize,
    /// As its work said when it last became ready.
    is_quick: Plain,
    slot: Mutex<Slot>,
    /// It is for the thread that runs it, and at other times for whoever has locked `slot`.
    work: Exclusive<Option<W>>,
}

struct Slot {
    state: State,
    keeper: Keeper,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Asleep,
    Ready,
    Running,
    Woken,
    Ended,
}

/// Who sees to it that a ready task is run.
#[cfg_attr(not(feature = "tokio"), expect(dead_code))]
pub(super) enum Keeper {
    /// Whoever makes it ready, by handing it to its executor.
    Nobody,
    /// A future that will look at it without being woken.
    Coming,
    Waiting(Waker),
    /// The host that awaits its case, and will find it in a lane.
    #[cfg(feature = "tokio")]
    Host(Waker),
}

impl Slot {
    /// Makes it running if it is ready.
    #[inline]
    fn begin(&mut self, keeper: Option<Keeper>) -> Result<(), Ran> {
        if self.state == State::Ended {
            return Err(Ran::Ended);
        }
        if let Some(keeper) = keeper {
            self.keeper = keeper;
        }
        if self.state != State::Ready {
            return Err(Ran::Paused);
        }
        self.state = State::Running;
        Ok(())
    }

    #[inline]
    fn end(&mut self) -> Keeper {
        self.state = State::Ended;
        std::mem::replace(&mut self.keeper, Keeper::Nobody)
    }
}

impl<W: Work> Task<W> {
    /// A task of `owner` that starts when it is woken. Its work is made where it will stay.
    #[inline(always)]
    pub(crate) fn new(owner: &W::Owner, work: impl FnOnce() -> W) -> Counted<Self> {
        let [task] = Counted::make(|| Self {
            work: Exclusive::new(Some(work())),
            owner: owner.id(),
            is_quick: Plain::new(0),
            slot: Mutex::new(Slot { state: State::Asleep, keeper: Keeper::Nobody }),
        });
        task
    }

    #[inline]
    pub(crate) fn is_quick(&self) -> bool {
        self.is_quick.get() != 0
    }

    /// Whether it has yet to be run by a host or a keeper.
    #[cfg(feature = "tokio")]
    pub(super) fn is_new(&self) -> bool {
        matches!(self.slot.lock().keeper, Keeper::Nobody)
    }

    pub(super) fn line(&self) -> Option<Line> {
        let slot = self.slot.lock();
        (slot.state == State::Ready).then(|| self.work.borrow_mut().as_ref()?.line())?
    }
}

/// What has become of a task that was run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ran {
    Ended,
    /// It is asleep, or ready, or another thread has it.
    Paused,
    /// It counts as running, and the caller must `resume` it where it may block.
    Blocks,
}

impl<W: Work> Counted<Task<W>> {
    /// Starts a new task of `owner`, for less than waking it would cost.
    #[inline(always)]
    pub(crate) fn start(mut self, owner: &W::Owner) {
        let task = self.get_mut().expect("a new task has no waker");
        let work = task.work.get_mut().as_ref().expect("a new task has work");
        let is_quick = work.is_quick();
        let urgency = work.urgency(is_quick);
        task.is_quick.set(is_quick.into());
        task.slot.get_mut().state = State::Ready;
        owner.executor().push(self, urgency, owner);
    }

    /// Runs the task if it is ready, until it ends or has to stop. `keeper` replaces the present one.
    #[inline(always)]
    pub(super) fn run(&mut self, role: Role, keeper: Option<Keeper>) -> Ran {
        // Most tasks never give a waker out, and then there is nobody to lock out.
        let begun = match self.get_mut() {
            Some(task) => task.slot.get_mut().begin(keeper),
            None => self.slot.lock().begin(keeper),
        };
        begun.map_or_else(|ran| ran, |()| self.resume(role))
    }

    /// Goes on with a task that counts as running.
    #[inline]
    pub(super) fn resume(&mut self, role: Role) -> Ran {
        let mut work = self.work.borrow_mut();
        let pause = self.with_waker(|waker| work.as_mut()?.run(waker, role));
        if pause.is_none() {
            *work = None;
        }
        drop(work);
        let Some(pause) = pause else {
            let keeper = match self.get_mut() {
                Some(task) => task.slot.get_mut().end(),
                None => self.slot.lock().end(),
            };
            // A keeper that has run the task itself needs no telling.
            if let (Keeper::Waiting(keeper), true) = (keeper, role.may_block()) {
                keeper.wake();
            }
            return Ran::Ended;
        };
        let mut slot = self.slot.lock();
        match pause {
            Pause::Block => return Ran::Blocks,
            Pause::Sleep if slot.state == State::Running => slot.state = State::Asleep,
            Pause::Sleep | Pause::Yield => self.make_ready(slot),
        }
        Ran::Paused
    }

    fn make_ready(&self, mut slot: MutexGuard<'_, Slot>) {
        slot.state = State::Ready;
        match std::mem::replace(&mut slot.keeper, Keeper::Coming) {
            Keeper::Nobody => {
                let borrowed = self.work.borrow_mut();
                let work = borrowed.as_ref().expect("it has not ended");
                let is_quick = work.is_quick();
                let (owner, urgency) = (work.owner().clone(), work.urgency(is_quick));
                self.is_quick.set(is_quick.into());
                slot.keeper = Keeper::Nobody;
                drop((borrowed, slot));
                owner.executor().push(self.clone(), urgency, &owner);
            }
            Keeper::Waiting(keeper) => {
                drop(slot);
                keeper.wake();
            }
            #[cfg(feature = "tokio")]
            Keeper::Host(host) => {
                let owner = self.work.borrow_mut().as_ref().expect("it has not ended").owner().clone();
                drop(slot);
                super::on_tokio::leave_for_host(self.clone(), owner);
                crate::primitives::door::wake(host);
            }
            Keeper::Coming => {}
        }
    }
}

#[cfg(feature = "tokio")]
impl<W: Work> Counted<Task<W>> {
    /// Makes it ready instead of resuming it.
    pub(super) fn give_up_errand(&self) {
        let owner = self.work.borrow_mut().as_ref().map(|work| work.owner().clone());
        owner.inspect(Owner::orphan);
        self.make_ready(self.slot.lock());
    }

    /// Makes `host` its keeper if it is asleep, and otherwise gives that back.
    pub(super) fn entrust(&self, host: Waker) -> Result<(), Waker> {
        let mut slot = self.slot.lock();
        if slot.state != State::Asleep {
            return Err(host);
        }
        slot.keeper = Keeper::Host(host);
        Ok(())
    }

    pub(super) fn has_ended(&self) -> bool {
        self.slot.lock().state == State::Ended
    }

    /// Tells whether it is ready, in which case the caller must see that it is run.
    pub(super) fn dismiss_keeper(&self) -> bool {
        let mut slot = self.slot.lock();
        slot.keeper = Keeper::Nobody;
        slot.state == State::Ready
    }
}

impl<W: Work> Wake for Task<W> {
    fn wake(this: &Counted<Self>) {
        let mut slot = this.slot.lock();
        match slot.state {
            State::Asleep => this.make_ready(slot),
            State::Running => slot.state = State::Woken,
            State::Ready | State::Woken | State::Ended => {}
        }
    }
}
