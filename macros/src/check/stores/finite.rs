//! The least requirement in a finite algebra, by trying its grades.
//!
//! Requirements rise from zero. For each set of them, provisions come down from the top.

use std::collections::BTreeSet;

use super::walk::Mode;
use super::{Level, Problem, Signature};
use crate::calculus::RoutineId;
use crate::fault::Code;
use crate::grade::Table;

impl Problem<'_> {
    /// Returns false after reporting that there is no least requirement.
    pub(super) fn solve_finite(&mut self, component: &[RoutineId], table: &Table) -> bool {
        let mut tried: BTreeSet<(RoutineId, Level)> = BTreeSet::new();
        loop {
            // In a recursion a meet may fail only because a callee has yet to rise, so shortages go first.
            let short = if self.graph.is_recursive(component[0]) {
                self.lower_provisions(component, Mode::Lenient)
            } else {
                Vec::new()
            };
            let (failing, mode) = if short.is_empty() {
                (self.lower_provisions(component, Mode::Strict), Mode::Strict)
            } else {
                (short, Mode::Lenient)
            };
            let mut undecided = None;
            let mut has_risen = false;
            for routine in failing {
                tried.insert((routine, self.signature(routine).requires));
                match self.least_requirement(routine, table, mode, &tried) {
                    Ok(requires) => {
                        self.signatures.insert(routine, Signature { requires, ..self.least_signature(routine) });
                        has_risen = true;
                        if mode == Mode::Strict {
                            break;
                        }
                    }
                    Err(rivals) => undecided = undecided.or(Some((routine, rivals))),
                }
            }
            match undecided {
                _ if has_risen => {}
                Some((routine, rivals)) if !rivals.is_empty() => {
                    self.ask_for_annotation(routine, &rivals);
                    return false;
                }
                // If no grade will do, the judge says why.
                _ => return true,
            }
        }
    }

    /// Finds the greatest provisions, and gives the routines that may rise and must.
    fn lower_provisions(&mut self, component: &[RoutineId], mode: Mode) -> Vec<RoutineId> {
        for &routine in component {
            let signature = Signature { requires: self.signature(routine).requires, ..self.least_signature(routine) };
            self.signatures.insert(routine, signature);
        }
        let mut failing = BTreeSet::new();
        self.graph.settle(component, |routine, _| {
            let (before, (pinned_requirement, pinned_provision)) = (self.signature(routine), self.pins(routine));
            let outcome = self.walk(routine, before.requires, mode);
            let met = self.meet(before.provides, outcome.left);
            let is_uneven = met.is_none() && mode == Mode::Strict && pinned_provision.is_none();
            if (outcome.snag.is_some() || is_uneven) && pinned_requirement.is_none() {
                failing.insert(routine);
                return false;
            }
            let provides = pinned_provision.or(met).unwrap_or(before.provides);
            self.signatures.insert(routine, Signature { provides, ..before });
            provides != before.provides
        });
        component.iter().copied().filter(|routine| failing.contains(routine)).collect()
    }

    /// The least grade, from the present requirement up, from which the walk is defined. Failing
    /// that, the minimal ones. One grade is below another if it can be subtracted from it.
    fn least_requirement(
        &self,
        routine: RoutineId,
        table: &Table,
        mode: Mode,
        tried: &BTreeSet<(RoutineId, Level)>,
    ) -> Result<Level, Vec<Level>> {
        let below = |low: Level, high: Level| self.difference(high, low).is_some();
        let present = self.signature(routine).requires;
        let works = |&grade: &Level| {
            below(present, grade)
                && !tried.contains(&(routine, grade))
                && self.walk(routine, grade, mode).snag.is_none()
        };
        let working: Vec<Level> = table.grades().map(Level::from).filter(works).collect();
        let least = working.iter().copied().filter(|&low| working.iter().all(|&high| below(low, high)));
        least.reduce(|best, grade| if self.le(grade, best) { grade } else { best }).ok_or_else(|| {
            let is_minimal = |&&high: &&Level| working.iter().all(|&low| !below(low, high) || below(high, low));
            working.iter().filter(is_minimal).copied().collect()
        })
    }

    fn ask_for_annotation(&self, routine: RoutineId, rivals: &[Level]) {
        let amounts: Vec<String> = rivals.iter().map(|&rival| format!("`{}`", self.amount(rival))).collect();
        let message = format!(
            "{} would work from {}, and none of those is the least; say which with `requires {{..}}` on a method",
            self.checker.routine_name(routine),
            amounts.join(" or from "),
        );
        self.checker.faults.report(Code::Signature, self.checker.calculus.routines[routine].span, message);
    }
}
