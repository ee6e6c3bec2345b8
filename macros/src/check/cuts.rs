//! What may be cut short must be safe to stop at any suspension.
//!
//! It may borrow resources and pools. But neither it nor what it calls changes a store or a resource, or
//! shares a future with code outside. So stopping leaves all that the other checks follow as it was.

use std::collections::BTreeSet;

use proc_macro2::Span;

use super::Checker;
use crate::calculus::{Body, Cut, Port, Step, Var};
use crate::fault::Code;
use crate::graph::Graph;
use crate::program::MethodId;

/// A step that is not safe, and what to say of it.
#[derive(Clone)]
struct Offence {
    span: Span,
    method: MethodId,
    deed: String,
    remedy: &'static str,
}

const POOL_OR_LOAN: &str = "declare it as a `pool`, or hold it outside the form and lend it in";
const DO_IT_OUTSIDE: &str = "do that before or after the form";

impl Checker<'_> {
    /// Gives the methods that have a form at fault.
    pub(super) fn cuts(&self, calls: &Graph) -> BTreeSet<MethodId> {
        let (bodies, mut at_fault) = (&self.calculus.bodies, BTreeSet::new());
        if self.calculus.cuts.is_empty() {
            return at_fault;
        }
        // What a method is given is its caller's offence.
        let first_offence = |(method, body): (MethodId, &Body)| {
            body.blocks[1..]
                .iter()
                .flat_map(|block| &block.steps)
                .find_map(|(span, step)| self.offence(method, step, *span, None))
        };
        let own = bodies.iter().enumerate().map(first_offence).collect();
        let reached =
            calls.gather(own, |first: &mut Option<Offence>, other| *first = first.take().or_else(|| other.clone()));

        let mut reported = BTreeSet::new();
        for (method, body) in bodies.iter().enumerate() {
            for (id, block) in body.blocks.iter().filter_map(|block| Some((block.setting.cut?, block))) {
                let cut = &self.calculus.cuts[id];
                for (span, step) in &block.steps {
                    let (through, offence) = match step {
                        &Step::Call(callee, _) => (Some((*span, callee)), reached[callee].clone()),
                        _ => (None, self.offence(method, step, *span, Some(cut.mark))),
                    };
                    if let Some(offence) = offence.filter(|_| reported.insert(id)) {
                        self.report_offence(cut, through, &offence);
                        at_fault.insert(method);
                    }
                }
            }
        }
        at_fault
    }

    /// `mark` is the first variable of the form that the step stands in, if it is not in a callee.
    fn offence(&self, method: MethodId, step: &Step, span: Span, mark: Option<Var>) -> Option<Offence> {
        let (program, vars) = (self.program, &self.calculus.bodies[method].vars);
        let is_outside = |var: Var| mark.is_some_and(|mark| var < mark);
        let resource =
            |var: Var| vars[var].resource.filter(|_| !vars[var].is_borrowed).map(|id| program.resource_name(id));
        let (deed, remedy) = match *step {
            Step::Hold(store, _) => (format!("holds the resource `{}`", program.store_name(store)), POOL_OR_LOAN),
            Step::Release(store, _) => {
                (format!("releases the resource `{}`", program.store_name(store)), DO_IT_OUTSIDE)
            }
            Step::Make(var, _) => (format!("makes or is given the resource `{}`", resource(var)?), DO_IT_OUTSIDE),
            Step::Use { var, .. } | Step::Move { from: var, .. } if let Some(name) = resource(var) => (
                format!("moves the resource `{name}`"),
                "only lend it here, and release it or use it up after the form",
            ),
            Step::Move { from: var, .. } | Step::Await(var) if is_outside(var) => {
                ("uses a future from outside".to_owned(), "make the call inside the form, or await it after")
            }
            Step::Move { to, .. } if is_outside(to) => ("lets a future out".to_owned(), "await it inside the form"),
            Step::Pass(_, _, Port::Result) if mark.is_some() => {
                ("lets a future out".to_owned(), "await it inside the form")
            }
            Step::Detach(_) => {
                ("detaches a call, which would outlive it".to_owned(), "await the call, or detach it outside the form")
            }
            Step::Border => ("has a stage".to_owned(), "put the form inside the stage"),
            _ => return None,
        };
        Some(Offence { span, method, deed, remedy })
    }

    fn report_offence(&self, cut: &Cut, through: Option<(Span, MethodId)>, offence: &Offence) {
        let (Offence { span, method, deed, remedy }, keyword) = (offence, cut.keyword);
        let Some((call, callee)) = through else {
            return self.faults.report(
                Code::Cut,
                *span,
                format!("`{keyword}` may cut this code short, but it {deed}; {remedy}"),
            );
        };
        let (called, culprit) = (self.program.method_name(callee), self.program.method_name(*method));
        let reach = if callee == *method { String::new() } else { format!(", which reaches `{culprit}`") };
        let lead = if self.program.methods[callee].is_uncut {
            format!(
                "`{called}` is `#[uncut]`, yet `{keyword}` may cut this call short before it starts, or drop its result"
            )
        } else {
            format!("`{keyword}` may cut short this call of `{called}`{reach}")
        };
        self.faults.report(Code::Cut, call, format!("{lead} ..."));
        self.faults.report(Code::Cut, *span, format!("... but `{culprit}` {deed}; {remedy}"));
    }
}
