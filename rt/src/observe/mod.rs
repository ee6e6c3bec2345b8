//! The one seam at which steps are reported, to a `Trace` and to `tracing`.
//!
//! A case has a log, and its threads have observers, only if one of those listens. Otherwise a step
//! costs the test of one pointer.

#[cfg_attr(feature = "tracing", path = "spans.rs")]
#[cfg_attr(not(feature = "tracing"), path = "no_spans.rs")]
mod spans;
pub(crate) mod trace;

use std::fmt;
use std::sync::Arc;

use crate::books::plan::Plan;
use crate::primitives::counted::Counted;
use crate::primitives::sync::Mutex;
#[cfg(feature = "durable")]
pub(crate) use spans::database_is_away;
pub(crate) use spans::lost;
use spans::{Attending, Span};
use trace::{Event, Party, Step, Trace};

pub(crate) struct CaseLog {
    plan: &'static Plan,
    entry: u32,
    pub(crate) number: u64,
    trace: Option<Trace>,
    span: Span,
}

impl CaseLog {
    /// Reports a call from the host, if anyone listens.
    #[inline]
    pub(crate) fn open(
        plan: &'static Plan,
        entry: u32,
        trace: Option<&Trace>,
        number: impl FnOnce() -> u64,
    ) -> Option<Arc<Self>> {
        let span = Span::of_case(plan, entry);
        if trace.is_none() && !span.is_enabled() {
            return None;
        }
        let log = Self { plan, entry, number: number(), trace: trace.cloned(), span };
        log.record_call(None, entry);
        log.span.set_number(log.number);
        Some(Arc::new(log))
    }

    fn party(&self, method: u32) -> Party {
        Some(self.plan.method_names(method).0)
    }

    fn record(&self, party: Party, step: impl FnOnce() -> Step) {
        if let Some(trace) = &self.trace {
            trace.push(Event { case: self.number, party, step: step() });
        }
    }

    fn record_call(&self, caller: Party, method: u32) {
        let (callee, method) = self.plan.method_names(method);
        self.record(caller, || Step::Call { callee, method });
    }

    pub(crate) fn admitted(&self, gate: u32) {
        let reserved = || self.plan.reservation(gate);
        self.record(self.party(self.entry), || Step::Admitted(reserved()));
        self.span.admitted(reserved);
    }

    pub(crate) fn failed(&self, kind: &dyn fmt::Debug, error: &dyn fmt::Display) {
        self.record(self.party(self.entry), || Step::Failed(error.to_string()));
        self.span.failed(kind, error);
    }
}

/// Follows one task through the methods that it runs.
pub(crate) struct Observer {
    log: Arc<CaseLog>,
    calls: Mutex<Calls>,
}

struct Calls {
    /// Who called the task's first method.
    caller: Party,
    parent: Span,
    /// The methods under way, innermost last. `None` stands for a call that went to another task.
    stack: Vec<Option<(Party, Span)>>,
    in_tail_call: bool,
}

impl Calls {
    /// Who is at work, and in which span, if the last `skipped` calls are left out.
    fn innermost(&self, skipped: usize) -> (Party, Span) {
        let innermost = self.stack.iter().rev().skip(skipped).flatten().next();
        innermost.cloned().unwrap_or_else(|| (self.caller, self.parent.clone()))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Hold,
    Release,
}

impl Observer {
    fn new(log: &Arc<CaseLog>, (caller, parent): (Party, Span)) -> Counted<Self> {
        let calls = Mutex::new(Calls { caller, parent, stack: Vec::new(), in_tail_call: false });
        Counted::new(Self { log: log.clone(), calls })
    }

    pub(crate) fn for_case(log: &Arc<CaseLog>) -> Counted<Self> {
        Self::new(log, (None, log.span.clone()))
    }

    fn innermost(&self) -> (Party, Span) {
        self.calls.lock().innermost(0)
    }

    /// The observer of a call that gets a task of its own.
    pub(crate) fn for_call(&self, method: u32) -> Counted<Self> {
        let caller = self.innermost();
        self.log.record_call(caller.0, method);
        Self::new(&self.log, caller)
    }

    /// Enters the task's span while it runs.
    pub(crate) fn attend(&self) -> Attendance<'_> {
        let attending = self.log.span.attend();
        self.innermost().1.enter();
        Attendance(self, attending)
    }

    pub(crate) fn note_tail_call(&self) {
        self.calls.lock().in_tail_call = true;
    }

    pub(crate) fn note_spill(&self) {
        self.calls.lock().stack.push(None);
    }

    /// Changes the stack, and keeps the innermost span the entered one.
    fn change<T>(&self, change: impl FnOnce(&mut Calls) -> T) -> T {
        self.innermost().1.exit();
        let result = change(&mut self.calls.lock());
        self.innermost().1.enter();
        result
    }

    pub(crate) fn began(&self, method: u32) {
        let mut calls = self.calls.lock();
        let replaced = usize::from(std::mem::take(&mut calls.in_tail_call));
        let (caller, (_, parent)) =
            ((!calls.stack.is_empty()).then(|| calls.innermost(0).0), calls.innermost(replaced));
        drop(calls);
        if let Some(caller) = caller {
            self.log.record_call(caller, method);
        }
        let call = (self.log.party(method), parent.child(self.log.plan, method));
        self.change(|calls| {
            let ended = calls.stack.split_off(calls.stack.len().saturating_sub(replaced));
            calls.stack.push(Some(call));
            ended
        });
    }

    pub(crate) fn returned(&self, method: u32) {
        if let Some(Some((party, _))) = self.change(|calls| calls.stack.pop()) {
            let (caller, method) = (self.innermost().0, self.log.plan.method_names(method).1);
            self.log.record(party, || Step::Return { caller, method });
        }
    }

    pub(crate) fn moved(&self, method: u32, store: u32, grade: &[u64], direction: Direction) {
        let ((owner, resource), grade) = (self.log.plan.store_names(store), self.log.plan.grade(store, grade));
        spans::moved(direction, owner, resource, &grade);
        self.step(method, || Step::Move { direction, owner, amount: format!("{resource}^{grade}") });
    }

    /// Reports a wait, a sleep or a cut.
    pub(crate) fn note(&self, method: u32, deed: String) {
        spans::note(&deed);
        self.step(method, || Step::Note(deed));
    }

    pub(crate) fn depth(&self) -> usize {
        self.calls.lock().stack.len()
    }

    /// The calls beyond `depth` have been cut short.
    pub(crate) fn cut_to(&self, depth: usize) {
        let pop = |calls: &mut Calls| {
            calls.in_tail_call = false;
            (calls.stack.len() > depth).then(|| calls.stack.pop())
        };
        while self.change(pop).is_some() {}
    }

    pub(crate) fn step(&self, method: u32, step: impl FnOnce() -> Step) {
        self.log.record(self.log.party(method), step);
    }
}

/// Keeps a task's span entered.
pub(crate) struct Attendance<'a>(&'a Observer, #[allow(dead_code)] Attending);

impl Drop for Attendance<'_> {
    fn drop(&mut self) {
        self.0.innermost().1.exit();
    }
}
