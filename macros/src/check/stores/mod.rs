//! Stores: what each method requires and provides (T-hold, T-rls, T-call, T-awt and T-conf).
//!
//! Each lane of each store is a problem of its own. `walk` is the judge: it follows a body from a
//! given amount. `counts` and `finite` search for the least requirement that it accepts, and
//! `explain` turns what it refuses into messages.

mod counts;
mod explain;
mod finite;
mod memo;
mod walk;

use std::collections::{BTreeMap, BTreeSet};

use super::{Checker, Doubts, MethodFindings};
use crate::calculus::{RoutineId, RoutineKind, Step};
use crate::grade::{self, Lane};
use crate::graph::Graph;
use crate::program::tree::Site;
use crate::program::{Context, MethodId, Store};
use memo::Memo;
use walk::{Mode, Snag};

/// An amount in one lane, with room for sums that overflow a grade and for what is not one.
type Level = i128;
/// Finite counts are clamped to this, so that no sum of two overflows.
const HUGE: Level = 1 << 100;
const INF: Level = 1 << 120;
/// The amount at a place that is never reached. It is above every other.
const NEVER: Level = 1 << 121;

fn level(value: u64) -> Level {
    if value == grade::INF { INF } else { value.into() }
}

fn value(level: Level) -> u64 {
    level.max(0).try_into().unwrap_or(grade::INF)
}

#[derive(Clone, Copy, PartialEq)]
struct Signature {
    requires: Level,
    provides: Level,
}

/// One lane of one store.
struct Problem<'a> {
    checker: &'a Checker<'a>,
    graph: &'a Graph,
    findings: &'a [MethodFindings],
    /// The stores that each routine names.
    named: &'a [BTreeSet<Store>],
    memo: &'a Memo,
    store: Store,
    index: usize,
    lane: &'a Lane,
    /// Of the routines that have to do with the store. Any other requires and provides zero.
    signatures: BTreeMap<RoutineId, Signature>,
    /// Why a count's requirement is `inf`.
    causes: BTreeMap<RoutineId, Snag>,
}

impl Problem<'_> {
    fn signature(&self, routine: RoutineId) -> Signature {
        self.signatures.get(&routine).copied().unwrap_or(Signature { requires: 0, provides: 0 })
    }

    fn in_context(&self, context: &Context) -> Level {
        context.get(&self.store).map_or(0, |grade| level(grade[self.index]))
    }

    /// What `requires` and `provides` fix.
    fn pins(&self, routine: RoutineId) -> (Option<Level>, Option<Level>) {
        let Some(method) = self.checker.program.methods.get(routine) else { return (None, None) };
        let pin = |context: &Option<(_, Context)>| context.as_ref().map(|(_, context)| self.in_context(context));
        (pin(&method.requires), pin(&method.provides))
    }

    /// The signature that a search starts from.
    fn least_signature(&self, routine: RoutineId) -> Signature {
        let (requires, provides) = self.pins(routine);
        Signature { requires: requires.unwrap_or(0), provides: provides.unwrap_or(NEVER) }
    }
}

/// A macro call that must not leave its method, for the stores would have less than it provides.
type Confined = (MethodId, Site);

impl Checker<'_> {
    /// The stores that a routine's own steps or annotations name.
    fn named_stores(&self, routine: RoutineId) -> BTreeSet<Store> {
        let mut stores = BTreeSet::new();
        for (_, step) in self.calculus.steps(routine) {
            match step {
                Step::Hold(store, _) | Step::Release(store, _) => drop(stores.insert(*store)),
                Step::Receive(_, context, _) | Step::Pass(_, context, _) => stores.extend(context.keys()),
                _ => {}
            }
        }
        let annotations = self
            .program
            .methods
            .get(routine)
            .into_iter()
            .flat_map(|method| method.requires.iter().chain(&method.provides));
        stores.extend(annotations.flat_map(|(_, context)| context.keys()));
        stores
    }

    /// What each routine requires and provides, and the macro calls that would provide otherwise by leaving.
    pub(super) fn stores(
        &self,
        graph: &Graph,
        findings: &[MethodFindings],
        doubts: &[Doubts],
    ) -> (Vec<(Context, Context)>, Vec<Confined>) {
        let routines = &self.calculus.routines;
        let named: Vec<BTreeSet<Store>> = (0..routines.len()).map(|routine| self.named_stores(routine)).collect();
        let (involved, memo) = (graph.gather(named.clone(), |all, more| all.extend(more)), Memo::new(routines.len()));
        let mut components: BTreeMap<Store, Vec<&[RoutineId]>> = BTreeMap::new();
        for component in &graph.components {
            for &store in &involved[component[0]] {
                if !component.iter().any(|&routine| doubts[routines[routine].method].covers(store)) {
                    components.entry(store).or_default().push(component);
                }
            }
        }

        let mut contexts = vec![(Context::new(), Context::new()); routines.len()];
        let mut confined = Vec::new();
        for (store, components) in components {
            let algebra = self.program.algebra(store);
            // One message is enough for a routine, even if several lanes are at fault.
            let mut at_fault = BTreeSet::new();
            for (index, lane) in algebra.lanes.iter().enumerate() {
                let mut problem = Problem {
                    checker: self,
                    graph,
                    findings,
                    store,
                    index,
                    lane,
                    named: &named,
                    memo: &memo,
                    signatures: BTreeMap::new(),
                    causes: BTreeMap::new(),
                };
                problem.solve(&components, &mut at_fault);
                for (&routine, &Signature { requires, provides }) in &problem.signatures {
                    let probes = problem.walk(routine, requires, Mode::Strict).probes.into_iter();
                    let short = probes.filter(|&(_, left)| !problem.le(provides, left));
                    confined.extend(short.map(|(site, _)| (routines[routine].method, site)));
                    let (required, provided) = &mut contexts[routine];
                    required.entry(store).or_insert_with(|| algebra.zero())[index] = value(requires);
                    provided.entry(store).or_insert_with(|| algebra.zero())[index] =
                        value(if provides == NEVER { requires } else { provides });
                }
            }
        }
        (contexts, confined)
    }
}

impl Problem<'_> {
    fn solve(&mut self, components: &[&[RoutineId]], at_fault: &mut BTreeSet<RoutineId>) {
        let (program, routines) = (self.checker.program, &self.checker.calculus.routines);
        let mut explained = BTreeSet::new();
        for component in components {
            if component
                .iter()
                .flat_map(|&routine| &self.graph.callees[routine])
                .any(|callee| at_fault.contains(callee))
            {
                at_fault.extend(*component);
                continue;
            }
            for &routine in *component {
                self.signatures.insert(routine, self.least_signature(routine));
            }
            let is_solved = match self.lane {
                Lane::Finite(table) => self.solve_finite(component, table),
                _ => self.solve_counts(component),
            };
            // The verdict rests on the judge alone, whatever the search has done.
            if !is_solved || !component.iter().all(|&routine| self.judge(routine)) {
                at_fault.extend(*component);
                continue;
            }
            for &routine in *component {
                let is_entry = match routines[routine].kind {
                    RoutineKind::Method => program.methods[routine].is_pub,
                    kind => kind != RoutineKind::Copy,
                };
                if is_entry && !program.actors[self.store.actor].is_faulty {
                    self.judge_entry(routine, &mut explained);
                }
            }
        }
    }
}
