//! The host's tokio runtime as the executor.
//!
//! A task that a host is likely to come for waits in its lane. Any other has a keeper: a tokio task that
//! runs it whenever it is ready. One tokio task sweeps a lane once the host has yielded, and finds keepers
//! for what is left. So a case that ends in its first poll costs tokio nothing, and any other one task,
//! unless it is `attended`.

use std::cell::Cell;
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use tokio::runtime::{self, EnterGuard, Handle, RuntimeFlavor};

use super::attended::Attended;
use super::lane::{self, Lane};
use super::task::{Keeper, Owner, Ran, Task, Work};
use super::{Executor, Role, Urgency};
use crate::primitives::counted::Counted;
use crate::primitives::door;
use crate::primitives::sync::{CachePadded, Mutex, SHARDS};

type SharedLane<W> = Arc<CachePadded<Lane<Kept<W>>>>;
type Orphans<W> = VecDeque<Counted<Task<W>>>;

pub(crate) struct OnTokio<W: Work> {
    /// `None` if each owner has a runtime of its own, for a lane is swept on one.
    lanes: Option<[SharedLane<W>; SHARDS]>,
    attended: Option<Box<Attended<W>>>,
    /// The tasks whose runtime has shut down, or `None` while no thread is at work on them.
    orphans: Arc<Mutex<Option<Orphans<W>>>>,
}

impl<W: Work> OnTokio<W> {
    /// `runtime` is that of every owner, if they have the same.
    pub(crate) fn new(runtime: Option<&Handle>) -> Self {
        let has_threads = |runtime: &&Handle| runtime.runtime_flavor() == RuntimeFlavor::MultiThread;
        let attended = runtime.filter(has_threads).cloned().map(Attended::new).map(Box::new);
        Self { lanes: runtime.map(|_| Default::default()), attended, orphans: Arc::default() }
    }

    pub(super) fn stop(&self) {
        self.attended.iter().for_each(|attended| attended.stop());
    }

    #[inline]
    pub(super) fn push(&self, task: Counted<Task<W>>, urgency: Urgency, owner: &W::Owner) {
        let Some(runtime) = owner.tokio().filter(|_| !owner.is_orphan()) else {
            if !owner.is_orphan() {
                owner.orphan();
            }
            return self.bury(task);
        };
        let kept = Kept(Some((task, owner.clone())));
        match (&self.lanes, &self.attended) {
            (_, Some(attended)) if urgency == Urgency::Own && attended.trusts(owner) => {
                owner.appointment().set(Some(lane::own()));
                attended.leave(lane::own(), kept);
            }
            (Some(lanes), _) if urgency != Urgency::Wanted => leave_in(&lanes[lane::own()], kept, runtime),
            _ => drop(runtime.spawn(kept)),
        }
    }

    #[inline]
    pub(super) fn attend(&self, owner: &W::Owner, role: Role, host: Option<&Waker>) {
        let (Some(attended), Some(runtime), Some(lane)) = (&self.attended, owner.tokio(), owner.appointment().lane())
        else {
            return;
        };
        let Some(mut kept) = attended.take(lane, owner) else { return };
        let may_run = if role == Role::Poller { is_inside(runtime) } else { can_enter() };
        if may_run && kept.run(role, Keeper::Coming).is_ready() {
            return;
        }
        owner.appointment().set(Some(lane::own()));
        match host.zip(kept.0.as_ref()).map(|(host, (task, _))| task.entrust(host.clone())) {
            Some(Ok(())) => kept.0 = None,
            refused => {
                door::discard(refused);
                owner.appointment().set(None);
                runtime.spawn(kept);
            }
        }
    }

    #[inline]
    pub(super) fn help(&self, owner: &W::Owner, role: Role, mut wants: impl FnMut(&Task<W>) -> bool) {
        let (Some(lanes), Some(runtime)) = (&self.lanes, owner.tokio()) else { return };
        if !(if role == Role::Poller { is_inside(runtime) } else { can_enter() }) {
            return;
        }
        let (lane, mut paused) = (&lanes[lane::own()], None);
        let mut is_wanted = |kept: &Kept<W>| kept.task().is_some_and(|task| task.owner == owner.id() && wants(task));
        while let Some(mut kept) = lane.take(&mut is_wanted) {
            if role == Role::Poller {
                owner.trust().earn();
            }
            if kept.run(role, Keeper::Coming).is_ready() {
                if owner.is_done() {
                    break;
                }
            } else if let Some(earlier) = paused.replace(kept) {
                runtime.spawn(earlier);
            }
        }
        if let Some(kept) = paused {
            leave_in(lane, kept, runtime);
        }
    }

    /// Runs an orphan on a thread that lasts only while there are any.
    #[cold]
    fn bury(&self, task: Counted<Task<W>>) {
        let mut orphans = self.orphans.lock();
        if let Some(queue) = &mut *orphans {
            return queue.push_back(task);
        }
        *orphans = Some([task].into());
        drop(orphans);
        let orphans = self.orphans.clone();
        let run_all = move || {
            let next = || {
                let mut orphans = orphans.lock();
                orphans.take_if(|queue| queue.is_empty());
                orphans.as_mut()?.pop_front()
            };
            std::iter::from_fn(next).for_each(|mut task| _ = task.run(Role::Worker, None));
        };
        if std::thread::Builder::new().name("rao-orphans".to_owned()).spawn(run_all.clone()).is_err() {
            run_all();
        }
    }
}

/// `task` is ready, and its host is its keeper.
pub(super) fn leave_for_host<W: Work>(task: Counted<Task<W>>, owner: W::Owner) {
    let Executor::Tokio(executor) = owner.executor() else { return };
    match (&executor.attended, owner.appointment().lane()) {
        (Some(attended), Some(lane)) if !owner.is_orphan() => attended.leave(lane, Kept(Some((task, owner.clone())))),
        _ => executor.push(task, Urgency::Wanted, &owner),
    }
}

fn leave_in<W: Work>(lane: &SharedLane<W>, kept: Kept<W>, runtime: &Handle) {
    if lane.push(kept) {
        runtime.spawn(Sweep(Some(lane.clone())).run());
    }
}

/// A look at a lane that is due. If its runtime drops it instead, so go the lane's keepers.
struct Sweep<W: Work>(Option<SharedLane<W>>);

impl<W: Work> Sweep<W> {
    async fn run(mut self) {
        let mut left = self.0.take().map(|lane| lane.clear()).unwrap_or_default().into_iter();
        left.as_slice()
            .iter()
            .filter(|kept| kept.is_new())
            .filter_map(Kept::owner)
            .for_each(|owner| owner.trust().doubt());
        if let Some(first) = left.next() {
            left.for_each(|kept| drop(tokio::spawn(kept)));
            first.await;
        }
    }
}

impl<W: Work> Drop for Sweep<W> {
    fn drop(&mut self) {
        drop(self.0.take().map(|lane| lane.clear()));
    }
}

/// A task that has not ended, and the duty to run it. Only a runtime that shuts down drops that.
pub(super) struct Kept<W: Work>(Option<(Counted<Task<W>>, W::Owner)>);

impl<W: Work> Kept<W> {
    fn task(&self) -> Option<&Task<W>> {
        self.0.as_ref().map(|(task, _)| &**task)
    }

    pub(super) fn owner(&self) -> Option<&W::Owner> {
        self.0.as_ref().map(|(_, owner)| owner)
    }

    #[inline]
    pub(super) fn is_of(&self, owner: &W::Owner) -> bool {
        self.owner().is_some_and(|own| own.id() == owner.id())
    }

    /// Whether no host has come for it.
    fn is_new(&self) -> bool {
        self.task().is_some_and(Task::is_new)
    }

    fn run(&mut self, role: Role, keeper: Keeper) -> Poll<()> {
        let Some((task, owner)) = &mut self.0 else { return Poll::Ready(()) };
        match task.run(role, Some(keeper)) {
            Ran::Ended => {
                self.0 = None;
                return Poll::Ready(());
            }
            Ran::Blocks => {
                let errand = Errand(Some(task.clone()));
                owner.tokio().map(|runtime| runtime.spawn_blocking(|| errand.run()));
            }
            Ran::Paused => {}
        }
        Poll::Pending
    }
}

impl<W: Work> Future for Kept<W> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        self.run(Role::Tokio, Keeper::Waiting(context.waker().clone()))
    }
}

impl<W: Work> Drop for Kept<W> {
    #[inline]
    fn drop(&mut self) {
        if let Some((task, owner)) = self.0.take()
            && let Executor::Tokio(executor) = owner.executor()
            && !task.has_ended()
        {
            owner.orphan();
            if task.dismiss_keeper() {
                executor.bury(task);
            }
        }
    }
}

/// A task on its way to a thread that may block. If it never gets there, it is ready again.
struct Errand<W: Work>(Option<Counted<Task<W>>>);

impl<W: Work> Errand<W> {
    fn run(mut self) {
        self.0.take().map(|mut task| task.resume(Role::Blocking));
    }
}

impl<W: Work> Drop for Errand<W> {
    fn drop(&mut self) {
        self.0.take().inspect(Counted::give_up_errand);
    }
}

/// Whether this code runs on `runtime`. Asking tokio writes to memory that all its threads share, so
/// the answer is remembered for as long as one of its tasks runs here.
#[inline]
fn is_inside(runtime: &Handle) -> bool {
    std::thread_local! {
        static KNOWN: Cell<Option<(tokio::task::Id, runtime::Id)>> = const { Cell::new(None) };
    }
    let here = tokio::task::try_id().map(|task| (task, runtime.id()));
    if here.is_some() && here == KNOWN.get() {
        return true;
    }
    let is_inside = Handle::try_current().is_ok_and(|current| current.id() == runtime.id());
    KNOWN.set(here.filter(|_| is_inside));
    is_inside
}

/// Whether a runtime's context can be entered. It cannot on an OS thread that is ending.
pub(crate) fn can_enter() -> bool {
    !Handle::try_current().is_err_and(|error| error.is_thread_local_destroyed())
}

/// tokio tells only by dropping what is spawned.
pub(crate) fn has_shut_down(runtime: &Handle) -> bool {
    can_enter() && {
        let probe = runtime.spawn(std::future::pending::<()>());
        let is_dropped = probe.is_finished();
        probe.abort();
        is_dropped
    }
}

pub(crate) fn try_enter(runtime: &Handle) -> Option<EnterGuard<'_>> {
    can_enter().then(|| runtime.enter())
}
