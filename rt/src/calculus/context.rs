//! The part of a thread that takes no suspension to use, and its steps: hold, release, op and choose.

use std::panic::resume_unwind;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::Poll;

use super::case::{CaseState, Stop};
use super::choice;
use super::current::{self, Request};
use super::cut::Scopes;
use super::held::Held;
use super::outbox::{Outbox, Ticket};
use super::stage::Stage;
use super::workflow::Workflow;
use crate::books::account::Balance;
use crate::books::store::Resource;
use crate::error::ErrorKind;
use crate::executor::Role;
use crate::observe::trace::Step;
use crate::observe::{Direction, Observer};
use crate::primitives::counted::Counted;
use crate::primitives::sync::{Mutex, Plain};

/// How many calls, returns and rounds of a loop a thread gets before it lets others run.
const FUEL: u32 = 512;
/// An op may take long, so it counts for more.
const FUEL_PER_OP: u32 = 16;

const NO_OP: u32 = u32::MAX;
const THE_CHOOSER: u32 = u32::MAX - 1;

/// Why a thread takes every switch on the slow path.
pub(super) mod care {
    pub(crate) const ALWAYS: u32 = 1;
    /// Its first method has not started.
    pub(crate) const IS_NEW: u32 = 2;
    /// Calls that it has made may not have started.
    pub(crate) const HAS_SENT: u32 = 4;
    /// Something may cut it short.
    pub(crate) const IN_SCOPE: u32 = 8;
    /// Something has, and its form has not ended.
    pub(crate) const BEING_CUT: u32 = 16;
    /// It was started in a scope.
    pub(crate) const HAS_HOME: u32 = 32;
    /// It has left a stage open, in case its result is that stage's.
    pub(crate) const LINGERS: u32 = 64;
    /// It has started outside its actor, and holds its sender's next call back as the seat would have.
    pub(crate) const KEEPS_TICKET: u32 = 128;
}

/// The part of a thread that guards may share. Only that thread uses it, so nothing here is contended.
pub struct Context {
    pub(crate) case: Counted<CaseState>,
    pub(super) observer: Option<Counted<Observer>>,
    pub(super) ties: Mutex<Ties>,
    /// It is punched when the thread stops being new.
    ticket: Option<Ticket>,
    pub(super) outbox: OnceLock<Counted<Outbox>>,
    /// Whether there is a stage, which spares other threads the lock.
    is_in_stage: Plain,
    /// Why the thread is `Pending`, if not to wait: `ENDED` or `STOPPED`. Whoever that is for clears it.
    pub(super) is_ending: Plain,
    /// One more than the arm of a race that the next call is; or 0.
    pub(super) next_arm: Plain,
    /// The same for the call that this thread is.
    pub(super) arm: Plain,
    /// The method and the op to name if there is a panic.
    pub(super) method: Plain,
    op: Plain,
    cares: Plain,
    /// Zero sends every step down the slow path, which is how a care or a failure gets noticed.
    fuel: Plain,
    /// What a thread with cares counts its steps with instead.
    reserve: Plain,
}

#[derive(Default)]
pub(super) struct Ties {
    stage: Option<Arc<Stage>>,
    /// Stands for the outbox in the simulator, which keeps the order itself.
    pub(super) sender: Option<u32>,
    pub(super) scopes: Option<Counted<Scopes>>,
}

impl Context {
    /// It is made on the heap, for it is too large to hand on by value.
    #[inline(always)]
    pub(super) fn new(
        case: Counted<CaseState>,
        method: u32,
        observer: Option<Counted<Observer>>,
        ticket: Option<Ticket>,
    ) -> Counted<Self> {
        let is_watched = observer.is_some() || case.workflow().simulation().is_some();
        let [context] = Counted::make(|| Self {
            case,
            observer,
            ties: Mutex::default(),
            ticket,
            outbox: OnceLock::new(),
            is_in_stage: Plain::new(0),
            is_ending: Plain::new(0),
            next_arm: Plain::new(0),
            arm: Plain::new(0),
            method: Plain::new(method),
            op: Plain::new(NO_OP),
            cares: Plain::new(if is_watched { care::IS_NEW | care::ALWAYS } else { care::IS_NEW }),
            fuel: Plain::new(0),
            reserve: Plain::new(FUEL),
        });
        context
    }

    #[inline]
    pub(super) fn workflow(&self) -> &Workflow {
        self.case.workflow()
    }

    #[inline]
    pub(super) fn has_care(&self, care: u32) -> bool {
        self.cares.get() & care != 0
    }

    /// Whether it has yet to start, and has no other cares. It is then in no actor.
    #[inline]
    pub(super) fn is_only_new(&self) -> bool {
        self.cares.get() == care::IS_NEW
    }

    /// Whether it may take a step with no more ado, given that the cares in `idle` have no bearing on that.
    #[inline]
    pub(super) fn burn_fuel_despite(&self, idle: u32) -> bool {
        self.cares.get() & !idle == 0 && burn(self.tank())
    }

    #[inline]
    pub(super) fn set_care(&self, care: u32, has_it: bool) {
        let (left, cares) = (self.tank().get(), self.cares.get());
        let cares = if has_it { cares | care } else { cares & !care };
        self.cares.set(cares);
        self.fuel.set(if cares == 0 { left } else { 0 });
        self.reserve.set(left);
    }

    /// Its first method has started, or never will.
    #[inline]
    pub(super) fn make_way(&self) {
        if self.has_care(care::IS_NEW | care::KEEPS_TICKET) {
            self.set_care(care::IS_NEW | care::KEEPS_TICKET, false);
            if let Some(ticket) = &self.ticket {
                ticket.punch(&self.case);
            }
        }
    }

    #[inline]
    pub(super) fn stage(&self) -> Option<Arc<Stage>> {
        (self.is_in_stage.get() != 0).then(|| self.ties.lock().stage.clone())?
    }

    #[inline]
    pub(super) fn replace_stage(&self, stage: Option<Arc<Stage>>) -> Option<Arc<Stage>> {
        if stage.is_none() && self.is_in_stage.get() == 0 {
            return None;
        }
        self.is_in_stage.set(stage.is_some().into());
        std::mem::replace(&mut self.ties.lock().stage, stage)
    }

    #[inline]
    fn with_balance<T>(&self, store: u32, access: impl FnOnce(&Balance<'_>) -> Option<T>) -> Option<T> {
        access(&self.stage().as_ref().map_or(&self.case.account, |stage| &stage.account).balance(store)?)
    }

    pub(super) fn panic_site(&self) -> String {
        let plan = self.workflow().plan;
        let method = plan.method_name(self.method.get());
        match self.op.get() {
            NO_OP => format!("`{method}` panicked"),
            THE_CHOOSER => format!("`{method}` panicked in the chooser"),
            op => format!("`{method}` panicked in op `{}`", plan.ops[op as usize]),
        }
    }

    /// Whether the thread may take a step with no more ado.
    #[inline(always)]
    pub(super) fn burn_fuel(&self) -> bool {
        burn(&self.fuel)
    }

    /// The fuel that this thread's steps are counted with.
    #[inline]
    fn tank(&self) -> &Plain {
        if self.cares.get() == 0 { &self.fuel } else { &self.reserve }
    }

    pub(super) fn refuel(&self) {
        self.tank().set(FUEL);
    }

    /// Whether the thread has run for long, and its OS thread is wanted.
    #[inline]
    pub(super) fn should_yield(&self) -> bool {
        if burn(self.tank()) {
            return false;
        }
        self.refuel();
        if current::role() == Role::Poller {
            self.case.leave_to_others();
            return true;
        }
        // On tokio a method with a plain op is on a thread that nothing else needs, and must stay there.
        let workflow = self.workflow();
        workflow.executor.has_backlog() && !workflow.methods[self.method.get() as usize].must_block
    }

    /// Ends a round of a loop. It may give the worker up, but keeps the actor.
    #[inline(always)]
    pub fn round(&self) -> Round<'_> {
        Round(self)
    }

    #[cold]
    fn pause(&self) -> Poll<()> {
        let has_failed = self.case.has_failed();
        if !has_failed && !self.should_yield() {
            return Poll::Ready(());
        }
        current::request(if has_failed { Request::Quit } else { Request::Yield(None) });
        Poll::Pending
    }

    /// Stops the thread if another has failed the case.
    #[inline]
    pub(super) fn step(&self) {
        if self.case.has_failed() {
            resume_unwind(Box::new(Stop));
        }
    }

    /// Fails the case, and stops the thread.
    #[cold]
    pub(crate) fn fail(&self, kind: ErrorKind, deed: &str) -> ! {
        self.case.fail(kind, format!("`{}` {deed}", self.workflow().plan.method_name(self.method.get())));
        resume_unwind(Box::new(Stop))
    }

    #[inline]
    pub(super) fn report(&self, step: impl FnOnce() -> Step) {
        if let Some(observer) = &self.observer {
            observer.step(self.method.get(), step);
        }
    }

    #[inline]
    pub(super) fn note(&self, deed: impl FnOnce() -> String) {
        if let Some(observer) = &self.observer {
            observer.note(self.method.get(), deed());
        }
    }

    #[inline]
    pub(super) fn report_move(&self, store: u32, grade: &[u64], direction: Direction) {
        if let Some(observer) = &self.observer {
            observer.moved(self.method.get(), store, grade, direction);
        }
    }

    /// Whether a `repeat` goes on.
    #[inline]
    pub fn repeats(&self) -> bool {
        !self.case.is_drained()
    }

    /// T-hold.
    #[inline]
    pub fn hold<R: Resource>(&self, store: u32, grade: R::Grade) -> Held<R> {
        self.step();
        let workflow = self.workflow();
        let Some(drawn) = self.with_balance(store, |balance| workflow.stores[store as usize].hold::<R>(balance, grade))
        else {
            let amount = workflow.plan.amount(store, grade.as_ref());
            panic!("rao has a bug: a hold of `{amount}` found too little reserved");
        };
        // If a `Clone` panics, this is there to be salvaged.
        let mut held = Held::new(grade, Some(store), R::Bag::default());
        held.bag = drawn();
        if self.observer.is_some() { self.report_hold(held, store) } else { held }
    }

    /// By value, so that the usual path can keep `held` in registers.
    #[cold]
    fn report_hold<R: Resource>(&self, held: Held<R>, store: u32) -> Held<R> {
        self.report_move(store, held.left.as_ref(), Direction::Hold);
        held
    }

    /// T-rls. It takes the context last, as every generated call does, after arguments that may suspend.
    #[inline]
    pub fn release<R: Resource>(mut held: Held<R>, store: u32, this: &Self) {
        this.release_from(&mut held, store);
    }

    #[inline]
    pub(super) fn release_from<R: Resource>(&self, held: &mut Held<R>, store: u32) {
        let (workflow, grade) = (self.workflow(), held.left);
        let release =
            |balance: &Balance<'_>| workflow.stores[store as usize].release::<R>(balance, grade, &mut held.bag);
        if self.with_balance(store, release).is_none() {
            let amount = workflow.plan.amount(store, grade.as_ref());
            self.fail(ErrorKind::Overflow, &format!("released `{amount}`, which is more than the store can count"));
        }
        held.left = R::Grade::default();
        self.report_move(store, grade.as_ref(), Direction::Release);
    }

    /// T-op: an op is about to run.
    #[inline]
    pub fn start_op(&self, op: u32) {
        self.step();
        self.stop_lingering();
        self.op.set(op);
        self.tank().set(self.tank().get().saturating_sub(FUEL_PER_OP));
        self.report(|| Step::Op(self.workflow().plan.ops[op as usize]));
    }

    /// The op has returned.
    #[inline]
    pub fn end_op(&self) {
        self.op.set(NO_OP);
        if self.case.has_failed() {
            self.fuel.set(0);
        }
    }

    /// T-ch: picks a branch.
    pub fn choose(&self, branches: usize, cheapest: usize) -> usize {
        self.step();
        self.op.set(THE_CHOOSER);
        let branch = choice::make(&self.case, self.method.get(), branches, cheapest);
        self.op.set(NO_OP);
        self.report(|| Step::Choose { branch, branches });
        branch
    }
}

impl Drop for Context {
    #[inline]
    fn drop(&mut self) {
        self.make_way();
        if self.has_care(care::HAS_HOME) {
            self.leave_home_scope();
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
