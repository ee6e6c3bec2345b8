//! Where stages may stand. A method with stages reserves nothing itself, so outside them it must
//! touch no store, and no method may call it: a caller might hold something while it waits.

use std::collections::BTreeSet;

use super::{Checker, Doubts, Touches};
use crate::calculus::{Body, Calculus, RoutineKind, Step};
use crate::fault::Code;
use crate::grade::is_zero;
use crate::program::{Context, MethodId, Program};

/// Which resources are never held or required. To have one can make nobody wait, so it may cross stages.
pub(super) fn obligations(program: &Program, calculus: &Calculus) -> Vec<bool> {
    let mut is_obligation: Vec<bool> = program.resources.iter().map(|resource| !resource.is_pool).collect();
    let steps = calculus.bodies.iter().flat_map(Body::steps);
    let held = steps.filter_map(|(_, step)| if let Step::Hold(store, _) = step { Some(store) } else { None });
    let required = program.methods.iter().flat_map(|method| &method.requires).flat_map(|(_, context)| context.keys());
    held.chain(required).for_each(|store| is_obligation[store.resource] = false);
    is_obligation
}

impl Checker<'_> {
    pub(super) fn stages(&self, touches: &[Touches], doubts: &mut [Doubts]) {
        let mut first_stage = vec![None; self.program.methods.len()];
        for routine in self.calculus.routines.iter().filter(|routine| matches!(routine.kind, RoutineKind::Stage(_))) {
            first_stage[routine.method].get_or_insert(routine.span);
        }
        for (method, body) in self.calculus.bodies.iter().enumerate() {
            let before = self.faults.count();
            for (span, step) in body.steps() {
                if let Step::Call(callee, _) = *step
                    && let Some(stage) = first_stage[callee]
                    && !self.program.methods[callee].is_durable
                {
                    let name = self.program.method_name(callee);
                    self.faults.report(Code::Stage, *span, format!("`{name}` has stages, so only the host may call it; move what both need to a method without stages"));
                    self.faults.report(Code::Stage, stage, "... its first stage is here");
                }
            }
            if first_stage[method].is_some() && !doubts[method].everything {
                self.outside_stages(method, touches);
            }
            doubts[method].everything |= self.faults.count() > before;
        }
    }

    /// What it all comes to. A method that reserved something would have its own stage wait for it.
    pub(super) fn require_nothing_outside_stages(&self, signatures: &[(Context, Context)]) {
        let staged = self.calculus.routines.iter().filter(|routine| matches!(routine.kind, RoutineKind::Stage(_)));
        for method in staged.map(|routine| routine.method).collect::<BTreeSet<MethodId>>() {
            let (requires, _) = &signatures[method];
            if !requires.values().all(|grade| is_zero(grade)) {
                let (name, requires) = (self.program.method_name(method), self.program.show_context(requires));
                let message = format!(
                    "`{name}` has stages, but requires `{requires}` outside them; put what needs that in a `stage {{ }}`"
                );
                self.faults.report(Code::Stage, self.program.methods[method].name.span(), message);
            }
        }
    }

    fn outside_stages(&self, method: MethodId, touches: &[Touches]) {
        let name = self.program.method_name(method);
        let mut reported = BTreeSet::new();
        for (span, step) in self.calculus.steps(method) {
            let (store, how) = match step {
                Step::Hold(store, _) => (Some(store), "holds"),
                Step::Release(store, _) => (Some(store), "releases"),
                _ => (step.callee().and_then(|callee| touches[callee].keys().next()), "calls something that uses"),
            };
            if let Some(&store) = store.filter(|&&store| reported.insert(store)) {
                let store = self.program.store_name(store);
                self.faults.report(Code::Stage, *span, format!("this {how} `{store}`, but `{name}` has stages and reserves nothing outside them; put it in a `stage {{ }}`"));
            }
        }
        let declared = &self.program.methods[method];
        for (span, context) in declared.requires.iter().chain(&declared.provides) {
            if !context.values().all(|grade| is_zero(grade)) {
                self.faults.report(Code::Stage, *span, format!("`{name}` has stages, which are admitted on their own, so it requires and provides nothing; remove this"));
            }
        }
    }
}
