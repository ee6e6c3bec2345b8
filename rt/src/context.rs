//! The steps that a thread takes without suspending: hold, release, op, choose, call and detach.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, Waker};

use crate::account::Account;
use crate::choice;
use crate::counted::Counted;
use crate::error::{Error, ErrorKind};
use crate::frame::Frame;
use crate::future::{self, Fut};
use crate::held::{Held, Resource};
use crate::local::{self, Request, Role};
use crate::observe::{self, Observer};
use crate::plan::{Blocking, MethodPlan};
use crate::record::{Record, Stop};
use crate::runtime::Runtime;
use crate::salvage;
use crate::seat::Key;
use crate::stage::Stage;
use crate::switch::Turn;
use crate::sync::{Mutex, Plain};
use crate::task::Task;
use crate::thread::{Method, Next, Thread, follow};

/// How many calls, returns and rounds of a loop a thread gets before it lets others run.
const FUEL: u32 = 512;
/// An op may take long, so it counts for more.
const FUEL_PER_OP: u32 = 16;

const NO_OP: u32 = u32::MAX;
const THE_CHOOSER: u32 = u32::MAX - 1;

/// The part of a thread that takes no suspension to use, and that guards may share.
pub struct Context {
    pub(crate) task: Counted<Task>,
    stage: Mutex<Option<Arc<Stage>>>,
    /// Whether there is a stage, which spares other threads its lock.
    is_in_stage: Plain,
    /// Set from an `end_here` to its `until_ended`.
    pub(crate) is_ending: Plain,
    /// The method and the op to name if there is a panic.
    pub(crate) method: Plain,
    op: Plain,
    /// Zero sends every step down the slow path, which is how an observer or a failure gets noticed.
    fuel: Plain,
    /// What an observed thread counts its steps with instead.
    observed_fuel: Plain,
    /// Whether the task has an observer.
    observed: bool,
}

impl Context {
    #[inline]
    pub(crate) fn new(task: Counted<Task>, stage: Option<Arc<Stage>>) -> Self {
        let observed = task.observer.is_some();
        Self {
            method: Plain::new(task.method),
            op: Plain::new(NO_OP),
            fuel: Plain::new(if observed || task.case.has_failed() { 0 } else { FUEL }),
            observed_fuel: Plain::new(if observed { FUEL } else { 0 }),
            observed,
            task,
            is_in_stage: Plain::new(stage.is_some().into()),
            is_ending: Plain::new(0),
            stage: Mutex::new(stage),
        }
    }

    #[inline]
    pub(crate) fn case(&self) -> &Record {
        &self.task.case
    }

    #[inline]
    pub(crate) fn runtime(&self) -> &Runtime {
        self.task.runtime()
    }

    #[inline]
    pub(crate) fn observer(&self) -> Option<&Observer> {
        self.observed.then(|| self.task.observer.as_deref())?
    }

    pub(crate) fn waker(&self) -> Waker {
        self.task.clone().into_waker()
    }

    #[inline]
    fn stage(&self) -> Option<Arc<Stage>> {
        (self.is_in_stage.get() != 0).then(|| self.stage.lock().clone())?
    }

    #[inline]
    pub(crate) fn replace_stage(&self, stage: Option<Arc<Stage>>) -> Option<Arc<Stage>> {
        if stage.is_none() && self.is_in_stage.get() == 0 {
            return None;
        }
        self.is_in_stage.set(stage.is_some().into());
        std::mem::replace(&mut self.stage.lock(), stage)
    }

    #[inline]
    fn with_account<T>(&self, access: impl FnOnce(&Account) -> T) -> T {
        access(self.stage().as_ref().map_or(&self.case().account, |stage| &stage.account))
    }

    pub(crate) fn panic_site(&self) -> String {
        let plan = self.runtime().plan;
        let method = plan.method_name(self.method.get());
        match self.op.get() {
            NO_OP => format!("`{method}` panicked"),
            THE_CHOOSER => format!("`{method}` panicked in the chooser"),
            op => format!("`{method}` panicked in op `{}`", plan.ops[op as usize]),
        }
    }

    /// Whether the thread may take a step with no more ado.
    #[inline(always)]
    pub(crate) fn burn_fuel(&self) -> bool {
        burn(&self.fuel)
    }

    /// The fuel that this thread's steps are counted with.
    #[inline]
    fn tank(&self) -> &Plain {
        if self.observed { &self.observed_fuel } else { &self.fuel }
    }

    pub(crate) fn refuel(&self) {
        self.tank().set(FUEL);
    }

    /// Whether the thread has run for long, and its OS thread is wanted.
    pub(crate) fn should_yield(&self) -> bool {
        if burn(self.tank()) {
            return false;
        }
        self.refuel();
        let runtime = self.runtime();
        if local::role_in(runtime) == Some(Role::Poller) {
            self.case().leave_to_workers();
            return true;
        }
        runtime.scheduler.has_backlog() || runtime.settings.simulation.is_some()
    }

    /// Ends a round of a loop. It may give the worker up, but keeps the actor.
    #[inline(always)]
    pub fn round(&self) -> Round<'_> {
        Round(self)
    }

    #[cold]
    fn pause(&self) -> Poll<()> {
        let has_failed = self.case().has_failed();
        if !has_failed && !self.should_yield() {
            return Poll::Ready(());
        }
        local::request(if has_failed { Request::Quit } else { Request::Yield });
        Poll::Pending
    }

    /// Stops the thread if another has failed the case.
    #[inline]
    fn step(&self) {
        if self.case().has_failed() {
            resume_unwind(Box::new(Stop));
        }
    }

    /// Whether a `repeat` goes on.
    #[inline]
    pub fn repeats(&self) -> bool {
        !self.case().is_drained()
    }

    /// T-hold.
    #[inline]
    pub fn hold<R: Resource>(&self, store: u32, grade: R::Grade) -> Held<R> {
        self.step();
        let Some(held) = self.with_account(|account| self.runtime().stores[store as usize].hold(store, account, grade))
        else {
            let amount = self.runtime().plan.amount(store, grade.as_ref());
            panic!("rao has a bug: a hold of `{amount}` found too little reserved");
        };
        if self.observed {
            observe::moved(self, store, grade.as_ref(), observe::Direction::Hold);
        }
        held
    }

    /// T-rls. It takes the context last, as every generated call does, after arguments that may suspend.
    #[inline]
    pub fn release<R: Resource>(mut held: Held<R>, store: u32, this: &Self) {
        this.release_from(&mut held, store);
    }

    #[inline]
    pub(crate) fn release_from<R: Resource>(&self, held: &mut Held<R>, store: u32) {
        let grade = held.left;
        if self.with_account(|account| self.runtime().stores[store as usize].release(store, account, held)).is_none() {
            self.overflow(store, grade.as_ref());
        }
        if self.observed {
            observe::moved(self, store, grade.as_ref(), observe::Direction::Release);
        }
    }

    #[cold]
    fn overflow(&self, store: u32, grade: &[u64]) -> ! {
        let plan = self.runtime().plan;
        let (method, amount) = (plan.method_name(self.method.get()), plan.amount(store, grade));
        let message = format!("`{method}` released `{amount}`, which is more than the store can count");
        self.case().fail(Error::new(ErrorKind::Overflow, message));
        resume_unwind(Box::new(Stop))
    }

    /// T-op: an op is about to run.
    #[inline]
    pub fn start_op(&self, op: u32) {
        self.step();
        self.op.set(op);
        self.tank().set(self.tank().get().saturating_sub(FUEL_PER_OP));
        if self.observed {
            observe::performed(self, op);
        }
    }

    /// The op has returned.
    #[inline]
    pub fn end_op(&self) {
        self.op.set(NO_OP);
        if self.case().has_failed() {
            self.fuel.set(0);
        }
    }

    /// T-ch: picks a branch.
    pub fn choose(&self, branches: usize, cheapest: usize) -> usize {
        self.step();
        self.op.set(THE_CHOOSER);
        let branch = choice::make(self.case(), self.method.get(), branches, cheapest);
        self.op.set(NO_OP);
        if self.observed {
            observe::chose(self, branch, branches);
        }
        branch
    }

    /// Gives up a future. Its call still runs within the case.
    pub fn detach<T>(future: Fut<T>, this: &Self) {
        if future.detach() {
            this.case().note_detached();
        }
    }

    /// T-call: starts `method` in a task of its own.
    pub fn spawn<T, F>(&self, method: u32, start: F) -> Fut<T>
    where
        T: Send + 'static,
        F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
    {
        let (promise, future) = future::promise();
        let (task, stage) = self.new_task(method);
        let own = task.clone();
        task.set_frame(Frame::make(move || async move {
            let context = Self::new(own, stage);
            let mut thread = Thread::new(&context);
            let ending = follow(start(&mut thread)).await;
            thread.finish();
            if thread.context.case().has_failed() {
                salvage::abandon(ending);
            } else {
                promise.fulfil(ending);
            }
        }));
        task.schedule(self.runtime());
        future
    }

    fn new_task(&self, method: u32) -> (Counted<Task>, Option<Arc<Stage>>) {
        let case = self.task.case.clone();
        case.thread_started();
        let observer = self.observer().map(|observer| observer.for_call(&case, method));
        let stage = self.stage().inspect(|stage| stage.thread_started());
        (Task::new(case, method, observer), stage)
    }

    /// As `spawn`, for a call whose caller will go on with `back`.
    #[cold]
    pub(crate) fn spill<T, F>(&self, method: u32, start: F) -> Fut<T>
    where
        T: Send + 'static,
        F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
    {
        let future = self.spawn(method, start);
        if let Some(observer) = self.observer() {
            observer.note_spill();
        }
        future
    }

    /// T-call, for a method that never suspends. If it is quick, calls no op and finds its actor
    /// free, it runs here and now: a task would cost more than the method does.
    #[inline]
    pub fn post<S, T, F>(&self, method: u32, seat: u32, body: F) -> Fut<T>
    where
        S: 'static,
        T: Send + 'static,
        F: FnOnce(&mut S, &Self) -> T + Send + 'static,
    {
        let runtime = self.runtime();
        let pace = &runtime.paces[method as usize];
        let MethodPlan(actor, _, blocking) = runtime.plan.methods[method as usize];
        if blocking == Blocking::Never
            && pace.is_quick()
            && !self.observed
            && let Some((seat, key)) = runtime.actors.try_enter(actor, seat)
        {
            let mut visit = Visit { runtime, seat, key: None };
            let state = runtime.actors.seats[seat as usize].state(visit.key.insert(key));
            let caller = self.method.get();
            self.method.set(method);
            let started = pace.start();
            let value = body(state, self);
            pace.stop(started);
            self.method.set(caller);
            return Fut::ready(value);
        }
        self.post_as_task(method, seat, body)
    }

    #[inline(never)]
    fn post_as_task<S, T, F>(&self, method: u32, seat: u32, body: F) -> Fut<T>
    where
        S: 'static,
        T: Send + 'static,
        F: FnOnce(&mut S, &Self) -> T + Send + 'static,
    {
        self.spawn(method, move |thread| {
            Frame::make(move || async move {
                thread.begin(Turn::<false>::new(method, seat)).await;
                let context = thread.context;
                Next::Done(body(thread.state(), context))
            })
        })
    }
}

/// A second seat, held for the length of one quick method.
struct Visit<'a> {
    runtime: &'a Runtime,
    seat: u32,
    key: Option<Key>,
}

impl Drop for Visit<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(key) = self.key.take() {
            self.runtime.actors.leave(self.seat, key);
        }
    }
}

/// The future of [`Context::round`].
pub struct Round<'a>(&'a Context);

impl Future for Round<'_> {
    type Output = ();

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, _: &mut std::task::Context<'_>) -> Poll<()> {
        if self.0.burn_fuel() { Poll::Ready(()) } else { self.0.pause() }
    }
}

#[inline(always)]
fn burn(fuel: &Plain) -> bool {
    fuel.get().checked_sub(1).inspect(|&left| fuel.set(left)).is_some()
}
