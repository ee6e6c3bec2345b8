//! Durable methods: what is recorded of one, and under which names. What may stand between its stages is for
//! the checker to say.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use proc_macro2::{Ident, Span};
use syn::LitStr;

use super::Resolver;
use super::body::{BodyResolver, node};
use super::control::Enclosure;
use crate::fault::Code;
use crate::program::Shape;
use crate::program::tree::{Block, Expr, Kind, LocalId, RecordedStage, Site, Statement, TargetId};
use crate::syntax::ast;
use crate::syntax::tokens::text;

/// Whether the runtime has what generated code needs for durable methods and shared pools.
pub const HAS_ENGINE: bool = cfg!(any(feature = "durable", test));

const MAX_NAME_BYTES: usize = 200;

#[derive(Default)]
pub(super) struct Recording {
    pub(super) stages: BTreeMap<Site, RecordedStage>,
    /// Inner ones first, each with its keyword and the steps in it.
    forms: Vec<(TargetId, &'static str, Range<usize>)>,
    /// How many `within` and `until drained` the resolver is in.
    pub(super) forms_open: usize,
    pub(super) open: Option<OpenStage>,
    /// The names of its stages, sleeps and receives so far.
    steps: Vec<String>,
    taken: BTreeMap<String, Span>,
    self_in_stages: Option<Span>,
    /// The macros declared between stages that name a `mut` variable, each with one.
    pub(super) macros: BTreeMap<String, String>,
}

/// The stage that the resolver is in, and how much there was when it began.
pub(super) struct OpenStage {
    stage: RecordedStage,
    may_return: Cell<bool>,
    pub(super) scope: usize,
    enclosures: usize,
    locals: usize,
    mentions: usize,
    self_outside: Option<Span>,
}

impl Recording {
    pub(super) fn mark(&self) -> usize {
        self.steps.len()
    }

    /// The names that each form is recorded under. Those of a step in several of one kind say which it is of how
    /// many, so that a deploy that adds or removes one does not hand its record to another.
    pub(super) fn form_names(&self) -> BTreeMap<TargetId, Vec<String>> {
        let names = |(target, keyword, steps): &(TargetId, &str, Range<usize>)| {
            let name = |step: usize| {
                let around = self.forms.iter().filter(|(_, other, steps)| other == keyword && steps.contains(&step));
                let (count, inner) = (around.clone().count(), around.take_while(|form| form.0 != *target).count());
                if count == 1 { self.steps[step].clone() } else { format!("{}\t{inner}/{count}", self.steps[step]) }
            };
            let mut seen = BTreeSet::new();
            (*target, steps.clone().map(name).filter(|name| seen.insert(name.clone())).collect())
        };
        self.forms.iter().map(names).collect()
    }

    /// Something may leave every enclosure from `depth` on.
    pub(super) fn note_way_out(&self, depth: usize) {
        self.open.iter().filter(|open| depth <= open.enclosures).for_each(|open| open.may_return.set(true));
    }

    pub(super) fn leaves_its_stage(&self, depth: usize) -> bool {
        self.open.as_ref().is_some_and(|open| depth <= open.enclosures)
    }
}

impl Resolver<'_> {
    fn require_an_engine(&self, name: &Ident, what: &str) {
        if !HAS_ENGINE {
            let message =
                format!("`{name}` is {what}, which needs rao-rt's feature `durable`; turn it on in Cargo.toml");
            self.report(Code::Durable, name.span(), message);
        }
    }

    pub(super) fn declare_signal(&mut self, mut written: ast::Signal) {
        if self.program.signals.iter().any(|other| other.name == written.name) {
            return self.duplicate(&written.name, "a signal");
        }
        self.flags(&mut written.attrs, [], "a signal");
        if written.payload.as_ref().is_some_and(|payload| written.name == payload.to_string()) {
            let message = format!(
                "a signal is a struct, so it cannot have the name of what it carries; write `signal On{0} = {0};`",
                written.name
            );
            self.report(Code::Name, written.name.span(), message);
            self.unparsed.insert(text(&written.name));
            return;
        }
        if let Some(payload) = written.payload.clone() {
            self.refuse_resources_in(payload, true, |name| {
                format!("a signal is plain Rust data, and `{name}` is a resource")
            });
        }
        self.program.signals.push(written);
    }

    pub(super) fn require_a_shareable_pool(&self, ast::ResourceDecl { name, payload, source, .. }: &ast::ResourceDecl) {
        self.require_an_engine(name, "a shared pool");
        if payload.is_some() || source.is_some() {
            let message = format!(
                "a shared pool is only a count in the database, so it has no payloads; write `shared pool {name};`, and keep them in a pool of each node's own"
            );
            self.report(Code::Type, name.span(), message);
        }
    }

    pub(super) fn require_a_durable_entry(&self, ast::Method { name, is_pub, .. }: &ast::Method) {
        self.require_an_engine(name, "`#[durable]`");
        if !is_pub {
            let message = format!(
                "only the host can start a durable case, so `{name}` must be a `pub fn`; or remove `#[durable]`, and call it from a stage"
            );
            self.report(Code::Durable, name.span(), message);
        }
    }
}

impl BodyResolver<'_> {
    /// Whether this is in a durable method, and outside its stages.
    pub(super) fn is_recording(&self) -> bool {
        self.method.is_durable && self.recording.open.is_none()
    }

    pub(super) fn refuse_outside_stages(&self, span: Span, why: &str) {
        if self.is_recording() {
            let message = format!("`{}` is `#[durable]`, and {why}; put this in a stage", self.method.name);
            self.outer.report(Code::Durable, span, message);
        }
    }

    /// `form` shows how the step is written with a name.
    pub(super) fn name_step(&mut self, span: Span, written: Option<&LitStr>, form: &str) -> String {
        let (name, span) = written.map_or((String::new(), span), |name| (name.value(), name.span()));
        if name.is_empty() {
            let message = format!("this is recorded under its name, so that a deploy may move it; write `{form}`");
            self.outer.report(Code::Durable, span, message);
        } else if name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            let message = format!("a name has at most {MAX_NAME_BYTES} bytes, and no control character");
            self.outer.report(Code::Durable, span, message);
        } else if let Some(first) = self.recording.taken.insert(name.clone(), span) {
            let message = format!("{name:?} is recorded under its name, so it needs one of its own; rename it ...");
            self.outer.report(Code::Durable, span, message);
            self.outer.report(Code::Durable, first, "... for this has the same");
        }
        self.recording.steps.push(name.clone());
        name
    }

    pub(super) fn open_stage(&mut self, span: Span, name: Option<&LitStr>) {
        if self.method.is_durable {
            let name = self.name_step(span, name, "stage \"name\" { .. }");
            self.recording.open = Some(OpenStage {
                stage: RecordedStage { name, ..RecordedStage::default() },
                may_return: Cell::new(false),
                scope: self.scope.mark(),
                enclosures: self.enclosures.len(),
                locals: self.locals.len(),
                mentions: self.scope.mentions.len(),
                self_outside: self.self_span.take(),
            });
        }
    }

    pub(super) fn note_use(&mut self, local: LocalId) {
        if self.recording.open.as_ref().is_some_and(|open| local < open.locals) {
            let site = matches!(self.locals[local].shape, Shape::Resource(_)).then(|| self.site());
            self.recording.open.iter_mut().for_each(|open| _ = open.stage.used.insert(local, site));
        }
    }

    pub(super) fn close_stage(&mut self, site: Site, shape: &Shape) {
        let Some(OpenStage { stage, may_return, scope, mentions, self_outside, .. }) = self.recording.open.take()
        else {
            return;
        };
        self.recording.self_in_stages = self.recording.self_in_stages.or(self.self_span);
        let has_self = std::mem::replace(&mut self.self_span, self_outside).is_some();
        let mentioned: BTreeSet<&Ident> =
            self.scope.mentions[mentions..].iter().map(|&each| &self.scope.variables[each].name).collect();
        let outer = mentioned.into_iter().filter_map(|name| self.scope.bound_before(&text(name), scope)?);
        let frozen = outer.filter(|variable| variable.is_mut).map(|variable| variable.name.clone()).collect();
        let given = (0..shape.count_leaves()).map(|_| self.site()).collect();
        self.recording
            .stages
            .insert(site, RecordedStage { may_return: may_return.get(), has_self, given, frozen, ..stage });
    }

    /// `first` is the first step in the form `target`.
    pub(super) fn record_form(&mut self, target: TargetId, keyword: &'static str, first: usize) {
        if self.is_recording() {
            self.recording.forms.push((target, keyword, first..self.recording.mark()));
        }
    }

    pub(super) fn receive(&mut self, span: Span, label: Option<&LitStr>, name: &Ident) -> Expr {
        let signals = &self.program.signals;
        let Some(signal) = signals.iter().position(|signal| text(&signal.name) == text(name)) else {
            let known = signals.iter().map(|signal| text(&signal.name));
            self.outer.unknown(name, "signal", known, format!("declare it with `signal {name} = Type;`"));
            return self.faulty(span);
        };
        let (code, message) = if self.enclosures.iter().any(|enclosure| matches!(enclosure, Enclosure::InFlight(_))) {
            (
                Code::Durable,
                "one `receive` waits at a time; to wait for either of two things, let one signal carry an enum"
                    .to_owned(),
            )
        } else if !self.method.is_durable {
            (
                Code::Durable,
                format!("a signal is sent to a durable case; make `{}` a `#[durable] pub fn`", self.method.name),
            )
        } else if !self.is_recording() {
            (
                Code::Durable,
                "a stage may run again, and would lose the signal; `receive` it before the stage".to_owned(),
            )
        } else if self.recording.forms_open == 0 {
            let remedy =
                format!("write `within duration {{ receive {name} }}` or `until drained {{ receive {name} }}`");
            (Code::NoExit, format!("`{name}` may never come, and this would wait for ever; {remedy}"))
        } else {
            self.suspend();
            let named = label.map(|label| self.name_step(span, Some(label), &format!("receive \"name\" {name}")));
            self.recording.steps.extend(named.is_none().then(|| text(name)));
            return node(span, Shape::Data, Kind::Receive(signal, named.unwrap_or_else(|| text(name))));
        };
        self.fail(code, span, message)
    }

    /// Finds the method's calls of itself whose result is that of `expr`, which is the method's own.
    pub(super) fn mark_restarts(&self, expr: &mut Expr) {
        if !self.is_recording() || self.recording.forms_open > 0 {
            return;
        }
        match &mut *expr.kind {
            Kind::Await(awaited) => {
                let is_own = |callee: usize| std::ptr::eq(&self.program.methods[callee], self.method);
                awaited.is_restart = matches!(*awaited.future.kind, Kind::Call(callee, _) if is_own(callee));
            }
            Kind::Block(block) | Kind::Labelled(_, block) => self.mark_restarts_in(block),
            Kind::If { branches, otherwise } => {
                branches
                    .iter_mut()
                    .map(|(_, block)| block)
                    .chain(otherwise)
                    .for_each(|block| self.mark_restarts_in(block));
            }
            Kind::Match(_, arms) => arms.iter_mut().for_each(|arm| self.mark_restarts(&mut arm.body)),
            _ => {}
        }
    }

    fn mark_restarts_in(&self, block: &mut Block) {
        match (&mut block.last, block.statements.last_mut()) {
            (Some(last), _) => self.mark_restarts(last),
            (None, Some(Statement::Expr(_, last))) if self.method.result.is_unit() => self.mark_restarts(last),
            _ => {}
        }
    }

    pub(super) fn finish_recording(&mut self, body: &mut Block) {
        self.mark_restarts_in(body);
        if let Some(span) = self.self_span {
            self.refuse_outside_stages(span, "`self` is not saved, so it may differ after a crash");
        }
        self.self_span = self.self_span.or(self.recording.self_in_stages);
    }
}
