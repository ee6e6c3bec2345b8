//! The one place where steps are reported, to a `Trace` and to `tracing`.
//!
//! A thread has an observer only if one of those listens, or under the simulator. Otherwise a step
//! costs the test of one flag.

use parking_lot::Mutex;

use crate::context::Context;
use crate::error::Error;
use crate::record::Record;
use crate::trace::{Event, Party, Step};

use spans::{Attending, MethodSpan};
pub(crate) use spans::{CaseSpan, lost};

#[cfg_attr(feature = "tracing", path = "spans.rs")]
#[cfg_attr(not(feature = "tracing"), path = "no_spans.rs")]
mod spans;

/// Follows one task through the methods that it runs.
pub(crate) struct Observer(Mutex<Calls>);

struct Calls {
    /// Who called the task's first method.
    caller: Party,
    parent: MethodSpan,
    /// The methods under way, innermost last. `None` stands for a call that went to another task.
    stack: Vec<Option<(u32, MethodSpan)>>,
    in_tail_call: bool,
}

impl Calls {
    fn innermost(&self) -> Option<&(u32, MethodSpan)> {
        self.stack.iter().rev().flatten().next()
    }

    fn span(&self) -> &MethodSpan {
        self.innermost().map_or(&self.parent, |(_, span)| span)
    }

    fn party(&self, case: &Record) -> Party {
        self.innermost().map_or(self.caller, |&(method, _)| party(case, method))
    }

    /// Changes the stack, and keeps the innermost span the entered one.
    fn change<T>(&mut self, change: impl FnOnce(&mut Self) -> T) -> T {
        self.span().exit();
        let result = change(self);
        self.span().enter();
        result
    }
}

fn party(case: &Record, method: u32) -> Party {
    Some(case.runtime.plan.method_names(method).0)
}

#[inline]
fn record(case: &Record, event: impl FnOnce() -> (Party, Step)) {
    if let Some(trace) = &case.runtime.settings.trace {
        let (party, step) = event();
        trace.push(Event { case: case.number(), party, step });
    }
}

fn record_call(case: &Record, caller: Party, method: u32) {
    let (callee, method) = case.runtime.plan.method_names(method);
    record(case, || (caller, Step::Call { callee, method }));
}

impl Observer {
    fn new(caller: Party, parent: MethodSpan) -> Box<Self> {
        Box::new(Self(Mutex::new(Calls { caller, parent, stack: Vec::new(), in_tail_call: false })))
    }

    #[inline]
    pub(crate) fn for_case(case: &Record) -> Option<Box<Self>> {
        let settings = &case.runtime.settings;
        let wanted = settings.trace.is_some() || settings.simulation.is_some() || case.span.is_enabled();
        wanted.then(|| Self::new(None, case.span.as_parent()))
    }

    /// The observer of a call that gets a task of its own.
    pub(crate) fn for_call(&self, case: &Record, method: u32) -> Box<Self> {
        let calls = self.0.lock();
        record_call(case, calls.party(case), method);
        Self::new(calls.party(case), calls.span().clone())
    }

    /// Enters the task's span while it runs.
    pub(crate) fn attend<'a>(&'a self, case: &Record) -> Attendance<'a> {
        let attending = case.span.attend();
        self.0.lock().span().enter();
        Attendance(self, attending)
    }

    pub(crate) fn note_tail_call(&self) {
        self.0.lock().in_tail_call = true;
    }

    pub(crate) fn note_spill(&self) {
        self.0.lock().stack.push(None);
    }

    pub(crate) fn began(&self, case: &Record, method: u32) {
        self.0.lock().change(|calls| {
            if !calls.stack.is_empty() {
                record_call(case, calls.party(case), method);
            }
            if std::mem::take(&mut calls.in_tail_call) {
                calls.stack.pop();
            }
            let span = calls.span().child(case.runtime.plan, method);
            calls.stack.push(Some((method, span)));
        });
    }

    pub(crate) fn returned(&self, case: &Record) {
        self.0.lock().change(|calls| {
            if let Some(Some((method, _))) = calls.stack.pop() {
                let (caller, name) = (calls.party(case), case.runtime.plan.method_names(method).1);
                record(case, || (party(case, method), Step::Return { caller, method: name }));
            }
        });
    }
}

/// Keeps a task's span entered.
pub(crate) struct Attendance<'a>(&'a Observer, #[allow(dead_code)] Attending);

impl Drop for Attendance<'_> {
    fn drop(&mut self) {
        self.0.0.lock().span().exit();
    }
}

#[inline]
pub(crate) fn called(case: &Record) {
    if case.runtime.settings.trace.is_some() {
        record_call(case, None, case.method);
    }
    case.span.set_number(case.number());
}

#[inline]
pub(crate) fn admitted(case: &Record, gate: u32) {
    let reserved = || case.runtime.plan.reservation(gate);
    record(case, || (party(case, case.method), Step::Admitted(reserved())));
    case.span.admitted(reserved);
}

#[inline]
pub(crate) fn ended(case: &Record, failure: Option<&Error>) {
    if let Some(error) = failure {
        record(case, || (party(case, case.method), Step::Failed(error.to_string())));
        case.span.failed(error);
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Hold,
    Release,
}

fn record_step(context: &Context, step: impl FnOnce() -> Step) {
    let case = context.case();
    record(case, || (party(case, context.method.get()), step()));
}

pub(crate) fn moved(context: &Context, store: u32, grade: &[u64], direction: Direction) {
    let plan = context.runtime().plan;
    let (owner, resource) = plan.store_names(store);
    let grade = plan.grade(store, grade);
    spans::moved(direction, owner, resource, &grade);
    record_step(context, || Step::Move { direction, owner, amount: format!("{resource}^{grade}") });
}

pub(crate) fn performed(context: &Context, op: u32) {
    record_step(context, || Step::Op(context.runtime().plan.ops[op as usize]));
}

pub(crate) fn chose(context: &Context, branch: usize, branches: usize) {
    record_step(context, || Step::Choose { branch, branches });
}
