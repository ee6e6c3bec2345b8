//! The least requirement under `Exact` and `Bounded`.
//!
//! A walk from zero that may go below it gives the need, as how far it went, and the net gain. Those
//! are max/plus equations in the callees' needs and gains, so a value that still moves after more
//! rounds than there are unknowns moves for ever, and is `inf`.

use std::collections::BTreeMap;

use super::walk::{Mode, Snag, Taker};
use super::{HUGE, INF, Level, NEVER, Problem, Signature};
use crate::calculus::RoutineId;
use crate::fault::Code;
use crate::grade;

impl Problem<'_> {
    /// Returns false after reporting a count that overflows.
    pub(super) fn solve_counts(&mut self, component: &[RoutineId]) -> bool {
        let graph = self.graph;
        // Each has a need and a gain, and a gain comes down by way of `inf`.
        let rounds = 3 * graph.unknowns(component) + 3;
        let mut gains: BTreeMap<RoutineId, Level> = BTreeMap::new();
        loop {
            graph.settle(component, |routine, round| {
                self.update(routine, gains.entry(routine).or_insert_with(|| NEVER), round > rounds)
            });
            // `Exact` has no meet of unequal counts. Only from `inf` is such a walk defined.
            let uneven = component.iter().filter(|&&routine| self.may_rise(routine)).find_map(|&routine| {
                let snag = self.walk(routine, self.signature(routine).requires, Mode::Strict).snag;
                Some((routine, snag?))
            });
            let Some((routine, snag)) = uneven else { break };
            self.require_inf(routine, snag);
        }
        let overflows = |level: Level| (Level::from(grade::INF)..INF).contains(&level);
        let Some(&routine) = component.iter().find(|&&routine| {
            let Signature { requires, provides } = self.signature(routine);
            overflows(requires) || overflows(provides)
        }) else {
            return true;
        };
        let (name, store) = (self.checker.routine_name(routine), self.checker.program.store_name(self.store));
        let message = format!(
            "the count of `{store}` in {name} overflows: the largest is {}; use smaller units, or `inf`",
            grade::INF - 1
        );
        self.checker.faults.report(Code::Grades, self.checker.calculus.routines[routine].span, message);
        false
    }

    fn may_rise(&self, routine: RoutineId) -> bool {
        self.signature(routine).requires != INF && self.pins(routine).0.is_none()
    }

    fn require_inf(&mut self, routine: RoutineId, cause: Snag) {
        let provides = self.pins(routine).1.unwrap_or(INF);
        self.signatures.insert(routine, Signature { requires: INF, provides });
        self.causes.insert(routine, cause);
    }

    /// Moves a signature as its callees' demand, and tells whether it has moved.
    fn update(&mut self, routine: RoutineId, gain: &mut Level, is_late: bool) -> bool {
        let before = self.signature(routine);
        let (pinned_requirement, pinned_provision) = self.pins(routine);
        if before.requires == INF {
            let provides = pinned_provision.unwrap_or(INF);
            self.signatures.insert(routine, Signature { requires: INF, provides });
            return provides != before.provides;
        }
        let outcome = self.walk(routine, 0, Mode::Lenient);
        *gain = outcome.left.min(*gain);
        let requires = pinned_requirement.unwrap_or(before.requires.max(outcome.deficit));
        let mut after = Signature { requires, provides: pinned_provision.unwrap_or(self.sum(requires, *gain).max(0)) };
        let never_settles = self.graph.is_recursive(routine) && ((is_late && after != before) || requires == HUGE);
        if pinned_requirement.is_none() {
            let recursion = || self.recursive_call(routine, outcome.deepest).map(Snag::Recursion);
            if let Some(cause) = outcome.snag.clone().or_else(|| never_settles.then(recursion)?) {
                self.require_inf(routine, cause);
                return true;
            }
        } else if never_settles && pinned_provision.is_none() {
            (*gain, after.provides) = (-requires, 0);
        }
        self.signatures.insert(routine, after);
        after != before
    }

    /// The call by which a routine's need grows: the `deepest` step if that is recursive.
    pub(super) fn recursive_call(&self, routine: RoutineId, deepest: Option<Taker>) -> Option<Taker> {
        let is_recursive = |callee: RoutineId| self.graph.same_component(routine, callee);
        deepest.filter(|taker| taker.call.is_some_and(|(callee, _)| is_recursive(callee))).or_else(|| {
            let mut calls =
                self.checker.calculus.steps(routine).filter_map(|(span, step)| Some((*span, step.callee()?)));
            calls.find(|&(_, callee)| is_recursive(callee)).map(|(span, callee)| Taker::call(span, callee))
        })
    }
}
