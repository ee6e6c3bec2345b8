//! From syntax to a `Program`: names are looked up, and each expression learns where its resources
//! and futures are. Grades and stores are left to the checker.

mod algebras;
mod body;
mod control;
mod cuts;
mod declarations;
mod durable;
mod embedded;
mod frozen;
mod holds;
mod host_names;
mod in_flight;
mod keys;
mod patterns;
mod rust;
mod scope;
mod search;
mod signatures;
mod steps;
mod types;
mod verbatim;
mod waits;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use proc_macro2::{Ident, Span};

use crate::fault::{Code, Faults, suggestion};
use crate::grade::{Grade, INF, is_zero};
use crate::program::{ActorId, MethodId, OpId, Program, ResourceId};
use crate::syntax::ast;
use crate::syntax::tokens::text;

pub use durable::HAS_ENGINE;
pub use keys::own_member;
pub use verbatim::{hidden, is_self, replace_self};

/// The declarations, as far as they have been resolved.
struct Resolver<'a> {
    faults: &'a Faults,
    program: Program,
    resources: BTreeMap<String, ResourceId>,
    actors: BTreeMap<String, ActorId>,
    ops: BTreeMap<(Option<ActorId>, String), OpId>,
    methods: BTreeMap<(ActorId, String), MethodId>,
    unparsed: BTreeSet<String>,
    /// Counts faults, and also uses of things whose fault has been reported.
    troubles: Cell<usize>,
    /// Every grade written for a resource with a payload, and every release of one. What these
    /// may be depends on whether `inf` is written anywhere, so they are judged last.
    payload_grades: RefCell<Vec<(ResourceId, Span, Grade)>>,
    payload_releases: RefCell<Vec<(ResourceId, Span)>>,
}

pub fn resolve(workflow: ast::Workflow, faults: &Faults) -> Program {
    let mut resolver = Resolver {
        faults,
        program: Program {
            attrs: workflow.attrs,
            vis: workflow.vis,
            name: workflow.name,
            resources: Vec::new(),
            signals: Vec::new(),
            actors: Vec::new(),
            ops: Vec::new(),
            methods: Vec::new(),
        },
        resources: BTreeMap::new(),
        actors: BTreeMap::new(),
        ops: BTreeMap::new(),
        methods: BTreeMap::new(),
        unparsed: workflow.unparsed.into_iter().collect(),
        troubles: Cell::new(0),
        payload_grades: RefCell::default(),
        payload_releases: RefCell::default(),
    };
    let algebras = resolver.algebras(workflow.grades, workflow.algebra.as_ref());
    workflow.resources.into_iter().for_each(|resource| resolver.declare_resource(resource, &algebras));
    workflow.signals.into_iter().for_each(|signal| resolver.declare_signal(signal));
    let bodies = resolver.declare_actors(workflow.actors, workflow.ops);
    for (method, written) in bodies.into_iter().enumerate() {
        let (body, is_sound) = resolver.watch(|resolver| body::resolve(resolver, method, written));
        let method = &mut resolver.program.methods[method];
        method.body = body;
        method.is_faulty |= !is_sound;
    }
    resolver.judge_payloads();
    resolver.name_accessors();
    resolver.program
}

impl Resolver<'_> {
    fn report(&self, code: Code, span: Span, message: impl Display) {
        self.faults.report(code, span, message);
        self.taint();
    }

    /// Notes that the present item depends on something whose fault has been reported.
    fn taint(&self) {
        self.troubles.set(self.troubles.get() + 1);
    }

    /// Does `work`, and tells whether it was free of trouble.
    fn watch<T>(&self, work: impl FnOnce(&Self) -> T) -> (T, bool) {
        let before = self.troubles.get();
        (work(self), self.troubles.get() == before)
    }

    /// Reports that there is no `what` called `name`, unless a broken item may have declared it.
    fn unknown(&self, name: &Ident, what: &str, candidates: impl IntoIterator<Item = String>, remedy: impl Display) {
        let wanted = text(name);
        if self.unparsed.contains(&wanted) {
            return self.taint();
        }
        let hint = suggestion(&wanted, candidates, remedy);
        self.report(Code::Name, name.span(), format!("there is no {what} `{wanted}`; {hint}"));
    }

    fn resource(&self, name: &Ident) -> Option<ResourceId> {
        let found = self.resources.get(&text(name)).copied();
        if found.is_none() {
            self.unknown(
                name,
                "resource",
                self.resources.keys().cloned(),
                format!("declare it with `resource {name};`"),
            );
        }
        found
    }

    fn actor(&self, name: &Ident) -> Option<ActorId> {
        let found = self.actors.get(&text(name)).copied();
        if found.is_none() {
            self.unknown(name, "actor", self.actors.keys().cloned(), format!("declare it with `actor {name} {{ }}`"));
        }
        found
    }

    fn judge_payloads(&mut self) {
        let grades = self.payload_grades.take();
        for (resource, _, grade) in &grades {
            self.program.resources[*resource].uses_inf |= grade.contains(&INF);
        }
        let cloned = |resource: ResourceId| {
            let declared = &self.program.resources[resource];
            let why = if declared.uses_inf {
                "it is used with `inf`".to_owned()
            } else {
                format!("its grades are `{}`", declared.algebra.name)
            };
            declared
                .has_cloned_payload()
                .then(|| format!("`{}` has one payload that is cloned for each use, because {why}", declared.name))
        };
        for (resource, span, grade) in grades {
            if let Some(why) = cloned(resource).filter(|_| is_zero(&grade)) {
                self.report(
                    Code::Grades,
                    span,
                    format!("{why}; so a zero grade, which has no payload, is not allowed"),
                );
            }
        }
        for (resource, span) in self.payload_releases.take() {
            if let Some(why) = cloned(resource) {
                let message = format!(
                    "{why}; it cannot be released, for the store would hand out one value as another. Hold it in a `with`, or let it drop"
                );
                self.report(Code::Type, span, message);
            }
        }
        for (&resource, owned) in self.program.actors.iter().flat_map(|actor| &actor.owns) {
            if let Some(why) = cloned(resource).filter(|_| owned.or_more) {
                self.report(
                    Code::Grades,
                    owned.span,
                    format!("{why}; so the host cannot supply more. Remove the `..`"),
                );
            }
        }
    }
}
