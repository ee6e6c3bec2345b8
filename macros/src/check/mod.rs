//! The paper's type system, decided. One file a judgement, and each sees only the calculus.

mod cuts;
mod durable;
mod endings;
mod measure;
mod pools;
mod retires;
mod stages;
mod stores;
mod variables;
mod ways_out;

use std::collections::{BTreeMap, BTreeSet};

pub use pools::Pools;

use crate::calculus::{Body, Calculus, Chooser, Exit, RoutineId, RoutineKind, Step};
use crate::fault::{Code, Faults};
use crate::grade::{Grade, is_zero};
use crate::graph::Graph;
use crate::program::tree::Site;
use crate::program::{ActorId, Context, MethodId, OpId, Program, ResourceId, Store};

/// What the checker has worked out.
pub struct Findings {
    pub methods: Vec<MethodFindings>,
    /// One for each `pub fn` and each stage.
    pub gates: Vec<Gate>,
    /// Which methods call which.
    pub calls: Graph,
    pub pools: Pools,
}

#[derive(Default)]
pub struct MethodFindings {
    pub requires: Context,
    pub provides: Context,
    pub measure: u64,
    /// The grade of each use of all that is left in a variable, and at each `Gauge`.
    pub amounts: BTreeMap<Site, Grade>,
    /// The cheapest branch of each `choose`.
    pub cheapest: BTreeMap<Site, usize>,
    /// The macro calls that must not leave it, for that would change something that was checked.
    pub confined: BTreeSet<Site>,
    /// Each `retire` that is its last use of the fields.
    pub lasting_retires: BTreeSet<Site>,
    /// What its own body does.
    pub holds: BTreeSet<Store>,
    pub releases: BTreeSet<Store>,
    pub ops: BTreeSet<OpId>,
    pub chooses: bool,
    /// Its forms that have to do with time, by keyword.
    pub timed_forms: BTreeSet<&'static str>,
}

pub struct Gate {
    pub method: MethodId,
    pub stage: Option<Site>,
    pub requires: Context,
    pub provides: Context,
    /// Every store that the admitted code touches, and whether it may release there.
    pub touches: Touches,
}

type Touches = BTreeMap<Store, bool>;

/// What the faults reported so far make it pointless to check.
#[derive(Clone, Default)]
struct Doubts {
    everything: bool,
    resources: BTreeSet<ResourceId>,
}

impl Doubts {
    fn covers(&self, store: Store) -> bool {
        self.everything || self.resources.contains(&store.resource)
    }

    fn merge(&mut self, other: &Self) {
        self.everything |= other.everything;
        self.resources.extend(&other.resources);
    }
}

struct Checker<'a> {
    program: &'a Program,
    calculus: &'a Calculus,
    faults: &'a Faults,
    /// For each resource, whether nothing ever waits for it.
    is_obligation: Vec<bool>,
}

impl Checker<'_> {
    fn own_actor(&self, routine: RoutineId) -> ActorId {
        self.program.methods[self.calculus.routines[routine].method].actor
    }

    /// For a message: "`Sales.buy`", "this stage of `Sales.buy`".
    fn routine_name(&self, routine: RoutineId) -> String {
        let routine = &self.calculus.routines[routine];
        let method = self.program.method_name(routine.method);
        match routine.kind {
            RoutineKind::Method => format!("`{method}`"),
            RoutineKind::Stage(_) => format!("this stage of `{method}`"),
            RoutineKind::Copy => format!("the `parallel` in `{method}`"),
        }
    }

    /// A reservation is counted before the case starts, so it cannot depend on a width that is not known then.
    fn widths(&self, touches: &[Touches]) {
        for block in self.calculus.bodies.iter().flat_map(|body| &body.blocks) {
            for pair in block.steps.windows(2) {
                if let [(span, Step::AnyWidth), (_, Step::Fork(copy, _))] = pair
                    && let Some(&store) = touches[*copy].keys().next()
                {
                    let store = self.program.store_name(store);
                    let message = format!(
                        "this `parallel` uses the resource `{store}`, so its width must be a number; write one, or make that a `pool`"
                    );
                    self.faults.report(Code::Unbounded, *span, message);
                }
            }
        }
    }

    fn touches(&self, routines: &Graph) -> Vec<Touches> {
        let own = |routine: RoutineId| {
            let mut touches = Touches::new();
            for (_, step) in self.calculus.steps(routine) {
                if let Step::Hold(store, _) | Step::Release(store, _) = step {
                    *touches.entry(*store).or_default() |= matches!(step, Step::Release(..));
                }
            }
            // A declared requirement is reserved as if it were held.
            let declared = self.program.methods.get(routine).and_then(|method| method.requires.as_ref());
            for (&store, _) in
                declared.into_iter().flat_map(|(_, context)| context).filter(|(_, grade)| !is_zero(grade))
            {
                touches.entry(store).or_default();
            }
            touches
        };
        routines.gather((0..self.calculus.routines.len()).map(own).collect(), |all, more| {
            more.iter().for_each(|(&store, &releases)| *all.entry(store).or_default() |= releases);
        })
    }
}

pub fn check(program: &Program, calculus: &Calculus, faults: &Faults) -> Findings {
    let checker = Checker { program, calculus, faults, is_obligation: stages::obligations(program, calculus) };
    let callees = |routine: RoutineId| calculus.steps(routine).filter_map(|(_, step)| step.callee()).collect();
    let routines = Graph::new((0..calculus.routines.len()).map(callees).collect());
    let called = |body: &Body| {
        body.steps().filter_map(|(_, step)| step.callee()).filter(|&callee| callee < program.methods.len()).collect()
    };
    let calls = Graph::new(calculus.bodies.iter().map(called).collect());

    let mut methods: Vec<MethodFindings> = program.methods.iter().map(|_| MethodFindings::default()).collect();
    let (mut doubts, cut_unsafely) = (Vec::new(), checker.cuts(&calls));
    for (method, findings) in methods.iter_mut().enumerate() {
        doubts.push(checker.variables(method, findings, cut_unsafely.contains(&method)));
        findings.lasting_retires = retires::lasting_retires(&calculus.bodies[method]);
        findings.chooses = calculus.bodies[method]
            .blocks
            .iter()
            .any(|block| matches!(block.exit, Exit::Choice(Chooser::Choose(_), _)));
        let cuts = calculus.bodies[method].blocks.iter().filter_map(|block| block.setting.cut);
        findings.timed_forms.extend(cuts.map(|cut| calculus.cuts[cut].keyword));
        for (_, step) in calculus.bodies[method].steps() {
            match *step {
                Step::Hold(store, _) => findings.holds.insert(store),
                Step::Release(store, _) => findings.releases.insert(store),
                Step::Op(op) => findings.ops.insert(op),
                Step::Sleep => findings.timed_forms.insert("sleep"),
                _ => false,
            };
        }
    }
    let touches = checker.touches(&routines);
    checker.durable_methods(&mut doubts);
    checker.stages(&touches, &mut doubts);
    checker.widths(&touches);
    checker.measures(&calls, &mut methods);

    let doubts = calls.gather(doubts, Doubts::merge);
    let (mut signatures, confined) = checker.stores(&routines, &methods, &doubts);
    for (method, site) in confined {
        methods[method].confined.insert(site);
    }
    checker.require_nothing_outside_stages(&signatures);
    let is_gate = |routine: &RoutineId| match calculus.routines[*routine].kind {
        RoutineKind::Method => program.methods[*routine].is_pub,
        kind => kind != RoutineKind::Copy,
    };
    let gate = |routine: RoutineId| Gate {
        method: calculus.routines[routine].method,
        stage: match calculus.routines[routine].kind {
            RoutineKind::Stage(site) => Some(site),
            _ => None,
        },
        requires: signatures[routine].0.clone(),
        provides: signatures[routine].1.clone(),
        touches: touches[routine].clone(),
    };
    let gates = (0..calculus.routines.len()).filter(is_gate).map(gate).collect();
    for (findings, signature) in methods.iter_mut().zip(&mut signatures) {
        (findings.requires, findings.provides) = std::mem::take(signature);
    }
    Findings { pools: checker.pools(&calls), methods, gates, calls }
}
