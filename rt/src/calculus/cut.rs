//! Cutting code short: the one mechanism behind `within`, `until drained` and `race`.
//!
//! Each form opens a scope, and calls made in it belong to it. A thread looks at its scopes where it begins
//! a call or a wait, and while it waits. If one is due, the thread stops there. Its innermost form drops what
//! it was waiting in and leaves its block; a thread with no form of its own is dropped whole. The form ends
//! once the scope's other threads have, and is then a place to stop for the scopes around it.
//!
//! No thread stops on its way back from a wait, or while it awaits a call: that call is cut short first.
//! So whoever awaits an `#[uncut]` method gets its result.

use std::future::poll_fn;
use std::pin::pin;
use std::task::{self, Poll};
use std::time::{Duration, Instant};

use super::case::{CaseState, News};
use super::context::{Context, care};
use super::thread::{STOPPED, Thread};
use crate::executor::clock::{self, Timer};
use crate::executor::simulator::{Driver, Rules};
use crate::primitives::counted::Counted;
use crate::primitives::sync::{AtomicU32, AtomicUsize, Ordering};

pub(super) struct Scope {
    outer: Option<Counted<Scope>>,
    /// These three take the outer scopes in.
    deadline: Option<Instant>,
    ends_when_drained: bool,
    is_in_race: bool,
    /// In a race, one more than the arm that has won; or 0.
    pub(super) winner: AtomicU32,
    /// The calls made in it that have not ended.
    threads: AtomicUsize,
}

#[derive(Clone, Copy)]
pub(super) enum Ending {
    At(Option<Instant>),
    Drain,
    Race,
}

/// What a thread knows of its scopes.
#[derive(Default)]
pub(super) struct Scopes {
    /// `None` in an `#[uncut]` method too.
    innermost: Option<Counted<Scope>>,
    /// Whether one of the thread's own forms opened that.
    is_own: bool,
    /// The scope that the thread was started in.
    home: Option<Counted<Scope>>,
    /// How deep the thread's observer was when its innermost form began.
    depth: usize,
    /// What wakes the thread when a scope is due.
    timer: Option<Timer>,
    place: Option<u32>,
}

impl Scope {
    fn chain(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.outer.as_deref())
    }

    /// Whether anything but the clock has ended it.
    fn is_over(&self, case: &CaseState) -> bool {
        (self.ends_when_drained && case.is_drained())
            || (self.is_in_race && self.chain().any(|scope| scope.winner.load(Ordering::Acquire) != 0))
    }

    /// Lets the simulator decide that one of the deadlines passes now.
    fn try_deadlines(&self, simulation: &Driver, now: Instant) {
        let mut ahead: Vec<Instant> = self.chain().filter_map(|scope| scope.deadline.filter(|&at| at > now)).collect();
        ahead.dedup();
        if let Some(pick) = simulation.decide(1 + ahead.len()).checked_sub(1) {
            simulation.advance(ahead[pick]);
        }
    }
}

impl Drop for Scope {
    /// A loop, for a recursion can nest scopes to any depth.
    fn drop(&mut self) {
        let mut outer = self.outer.take();
        while let Some(mut scope) = outer {
            outer = scope.get_mut().and_then(|scope| scope.outer.take());
        }
    }
}

/// A form or an `#[uncut]` method that the thread is in. Dropping it goes back to the scope before.
pub struct Entered<'c> {
    context: &'c Context,
    before: (Option<Counted<Scope>>, bool, usize),
}

impl Drop for Entered<'_> {
    fn drop(&mut self) {
        let (innermost, is_own, depth) = std::mem::take(&mut self.before);
        self.context.replace_scope(innermost, is_own, depth);
    }
}

impl Context {
    #[inline]
    fn with_scopes<T>(&self, access: impl FnOnce(&mut Scopes) -> T) -> T {
        access(
            self.ties
                .lock()
                .scopes
                .get_or_insert_with(|| Counted::new(Scopes::default()))
                .get_mut()
                .expect("it is not shared"),
        )
    }

    #[inline]
    pub(super) fn scope(&self) -> Option<Counted<Scope>> {
        self.has_care(care::IN_SCOPE).then(|| self.with_scopes(|scopes| scopes.innermost.clone()))?
    }

    #[inline(always)]
    fn replace_scope(
        &self,
        innermost: Option<Counted<Scope>>,
        is_own: bool,
        depth: usize,
    ) -> (Option<Counted<Scope>>, bool, usize) {
        self.set_care(care::IN_SCOPE, innermost.is_some());
        let (before, _timer, place) = self.with_scopes(|scopes| {
            let before = (scopes.innermost.take(), scopes.is_own, scopes.depth);
            (scopes.innermost, scopes.is_own, scopes.depth) = (innermost, is_own, depth);
            (before, scopes.timer.take(), scopes.place.take())
        });
        place.into_iter().for_each(|place| self.case.watchers.remove(place));
        before
    }

    #[inline]
    pub(super) fn open_scope(&self, ending: Ending) -> Entered<'_> {
        let outer = self.scope();
        let own_deadline = if let Ending::At(deadline) = ending { deadline } else { None };
        let scope = Counted::new(Scope {
            deadline: outer.iter().filter_map(|outer| outer.deadline).chain(own_deadline).min(),
            ends_when_drained: matches!(ending, Ending::Drain)
                || outer.as_ref().is_some_and(|outer| outer.ends_when_drained),
            is_in_race: matches!(ending, Ending::Race) || outer.as_ref().is_some_and(|outer| outer.is_in_race),
            outer,
            winner: AtomicU32::new(0),
            threads: AtomicUsize::new(0),
        });
        let depth = self.observer.as_ref().map_or(0, |observer| observer.depth());
        Entered { context: self, before: self.replace_scope(Some(scope), true, depth) }
    }

    /// Opens a `within`.
    pub fn within(duration: Duration, this: &Self) -> Entered<'_> {
        this.open_scope(Ending::At(clock::after(this.now(), duration)))
    }

    /// Opens an `until drained`.
    pub fn until_drained(&self) -> Entered<'_> {
        self.open_scope(Ending::Drain)
    }

    /// Keeps the scopes from the method that starts here, and from all that it calls.
    #[inline]
    pub fn uncut(&self) -> Option<Entered<'_>> {
        self.has_care(care::IN_SCOPE).then(|| Entered { context: self, before: self.replace_scope(None, false, 0) })
    }

    /// Makes a new thread belong to `scope`.
    pub(super) fn start_in(&self, scope: Counted<Scope>) {
        scope.threads.fetch_add(1, Ordering::Relaxed);
        self.set_care(care::HAS_HOME, true);
        self.with_scopes(|scopes| scopes.home = Some(scope.clone()));
        self.replace_scope(Some(scope), false, 0);
    }

    pub(super) fn home_scope(&self) -> Option<Counted<Scope>> {
        self.with_scopes(|scopes| scopes.home.clone())
    }

    /// The thread has ended, and all that it had is gone.
    #[cold]
    pub(super) fn leave_home_scope(&self) {
        self.replace_scope(None, false, 0);
        if self.home_scope().is_some_and(|home| home.threads.fetch_sub(1, Ordering::AcqRel) == 1) {
            self.case.watchers.wake(|news| news == News::ScopeEmpty);
        }
    }

    /// Whether the thread has just stopped. It is true once, for the innermost form.
    #[inline]
    fn has_stopped(&self) -> bool {
        let has_stopped = self.is_ending.get() == STOPPED;
        if has_stopped {
            self.is_ending.set(0);
        }
        has_stopped
    }

    #[inline]
    pub(super) fn is_being_cut(&self) -> bool {
        self.has_care(care::BEING_CUT)
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.scope()?.deadline
    }

    /// Whether a scope is due, at the start of a suspension.
    pub(super) fn is_due(&self) -> bool {
        if let Some(simulation) = self.workflow().simulation().filter(|simulation| simulation.rules == Rules::Deadlines)
            && let Some(scope) = self.scope()
        {
            scope.try_deadlines(simulation, self.now());
        }
        let look = |scope: &Scope| (scope.is_over(&self.case), scope.deadline);
        let (is_over, deadline) = self.with_scopes(|scopes| scopes.innermost.as_deref().map(look)).unwrap_or_default();
        is_over || deadline.is_some_and(|deadline| self.now() >= deadline)
    }

    /// The same during a wait. If none is, the task is woken when one may be.
    pub(super) fn watch_scopes(&self, task: &mut task::Context<'_>) -> bool {
        if !self.has_care(care::IN_SCOPE) {
            return false;
        }
        let take = |scopes: &mut Scopes| Some((scopes.innermost.clone()?, scopes.timer.take(), scopes.place));
        let Some((scope, mut timer, mut place)) = self.with_scopes(take) else { return false };
        let executor = &self.workflow().executor;
        let is_late =
            scope.deadline.is_some_and(|at| timer.get_or_insert_with(|| executor.timer(at)).poll(task).is_ready());
        if scope.ends_when_drained || scope.is_in_race {
            self.case.watchers.set(&mut place, News::ScopeOver, task.waker());
        }
        self.with_scopes(|scopes| (scopes.timer, scopes.place) = (timer, place));
        is_late || scope.is_over(&self.case)
    }
}

impl<'c> Thread<'c> {
    /// Stops the thread at the start of a suspension, if its case has failed or a scope is due.
    #[inline]
    pub(super) fn may_go_on(&mut self) -> Poll<()> {
        let is_due = self.context.has_care(care::IN_SCOPE) && self.context.is_due();
        if is_due || self.context.case.has_failed() { self.stop() } else { Poll::Ready(()) }
    }

    /// The same during a wait. The caller must be watching for a failure.
    #[inline]
    pub(super) fn may_wait_on(&mut self, task: &mut task::Context<'_>) -> Poll<()> {
        let (context, has_failed) = (self.context, self.context.case.has_failed());
        if has_failed || (context.has_care(care::IN_SCOPE) && context.watch_scopes(task)) {
            self.stop()
        } else {
            Poll::Ready(())
        }
    }

    /// Stops the thread here, because its case has failed or else a scope is due.
    #[cold]
    pub(super) fn stop<T>(&mut self) -> Poll<T> {
        let context = self.context;
        if context.case.has_failed() {
            return self.quit();
        }
        context.note(|| "is cut short".to_owned());
        context.set_care(care::BEING_CUT, true);
        context.end_op();
        let (is_own, depth) = context.with_scopes(|scopes| (scopes.is_own, scopes.depth));
        context.observer.iter().for_each(|observer| observer.cut_to(depth));
        context.is_ending.set(if is_own { STOPPED } else { 0 });
        if is_own { self.sleep() } else { self.quit() }
    }

    /// Leaves a form, and waits for the calls that were made in it. Tells which arm has won, if one has.
    pub(super) async fn close_scope(&mut self, form: Entered<'c>) -> Option<usize> {
        let (context, scope) = (self.context, self.context.scope()?);
        drop(form);
        context.set_care(care::BEING_CUT, false);
        let (mut watch, is_empty) =
            (context.case.watchers.watch(News::ScopeEmpty), || scope.threads.load(Ordering::Acquire) == 0);
        poll_fn(|task| {
            if !is_empty() {
                watch.set(task.waker());
            }
            if is_empty() { Poll::Ready(()) } else { self.sleep() }
        })
        .await;
        scope.winner.load(Ordering::Acquire).checked_sub(1).map(|arm| arm as usize)
    }

    /// Ends a `within` or an `until drained` that has been cut short.
    pub async fn end_cut(&mut self, form: Entered<'c>) {
        self.close_scope(form).await;
        poll_fn(|_| self.may_go_on()).await;
    }
}

/// Awaits a suspension that stands in a form. Gives `None`, and drops it, if the thread stops in it.
pub async fn or_cut<F: Future>(context: &Context, suspension: F) -> Option<F::Output> {
    let mut suspension = pin!(suspension);
    poll_fn(|task| match suspension.as_mut().poll(task) {
        Poll::Pending if context.has_stopped() => Poll::Ready(None),
        polled => polled.map(Some),
    })
    .await
}
