//! Variables: a walk forward with the grade left in each (T-var, T-let, T-ch, and `discardable`).
//!
//! A use subtracts, branches join in the meet, and what is left at a scope's end must be
//! discardable. A future is used exactly once.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::Span;

use super::{Checker, Doubts, MethodFindings};
use crate::calculus::{BlockId, Body, Ending, Exit, Step, Var, VarInfo};
use crate::fault::{Code, OR_PARALLEL};
use crate::grade::{Algebra, Grade, is_zero};
use crate::program::tree::Amount;
use crate::program::{MethodId, ResourceId};

#[derive(Clone, PartialEq)]
enum Content {
    Grade(Grade),
    Future,
    /// A variant that is absent. Any use of it is in code that does not run.
    Vacant,
}

/// A variable that is not here has been used up.
type State = BTreeMap<Var, Content>;

struct Walk<'a> {
    checker: &'a Checker<'a>,
    body: &'a Body,
    is_durable: bool,
    findings: &'a mut MethodFindings,
    last_use: BTreeMap<Var, Span>,
    /// Variables that have had their one message.
    reported: BTreeSet<Var>,
    doubts: Doubts,
}

impl Checker<'_> {
    /// If it `is_cut_unsafely`, what its variables lack on the path of the cut is the same fault again.
    pub(super) fn variables(&self, method: MethodId, findings: &mut MethodFindings, is_cut_unsafely: bool) -> Doubts {
        let body = &self.calculus.bodies[method];
        let mut walk = Walk {
            checker: self,
            body,
            is_durable: self.program.methods[method].is_durable,
            findings,
            last_use: BTreeMap::new(),
            reported: (0..body.vars.len()).filter(|_| is_cut_unsafely).collect(),
            doubts: Doubts {
                everything: is_cut_unsafely || self.program.methods[method].is_faulty,
                ..Doubts::default()
            },
        };
        let mut arriving: Vec<Vec<(State, Span)>> = vec![Vec::new(); body.blocks.len()];
        arriving[0].push((State::new(), Span::call_site()));
        let loops: BTreeSet<BlockId> = body.loops().map(|(head, _)| head).collect();
        let mut heads: BTreeMap<BlockId, State> = BTreeMap::new();
        for (id, block) in body.blocks.iter().enumerate() {
            let Some(mut state) = walk.join(std::mem::take(&mut arriving[id])) else { continue };
            if loops.contains(&id) {
                heads.insert(id, state.clone());
            }
            for (place, (span, step)) in block.steps.iter().enumerate() {
                walk.step(&mut state, step, *span, (id, place));
            }
            match block.exit {
                Exit::Goto(head, _) if head <= id => walk.go_round(&heads[&head], &state),
                Exit::Goto(target, span) => arriving[target].push((state, span)),
                _ => block
                    .exit
                    .targets()
                    .iter()
                    .for_each(|&target| arriving[target].push((state.clone(), Span::call_site()))),
            }
        }
        walk.doubts
    }
}

impl Walk<'_> {
    fn info(&self, var: Var) -> &VarInfo {
        &self.body.vars[var]
    }

    fn algebra(&self, var: Var) -> Option<&Algebra> {
        Some(&self.checker.program.resources[self.info(var).resource?].variable_algebra)
    }

    fn show(&self, var: Var, grade: &[u64]) -> String {
        self.info(var).resource.map(|resource| self.checker.program.show(resource, grade)).unwrap_or_default()
    }

    fn subject(&self, var: Var) -> String {
        self.info(var).name.as_ref().map_or_else(|| "this value".to_owned(), |name| format!("`{name}`"))
    }

    /// Reports a fault of `var`, in as many places as it takes, unless it has had one.
    fn report(&mut self, var: Var, code: Code, messages: impl IntoIterator<Item = (Span, String)>) {
        let resource = self.info(var).resource;
        self.doubts.everything |= resource.is_none() || code == Code::Stage;
        self.doubts.resources.extend(resource);
        if self.reported.insert(var) {
            let code = if resource.is_none() && code != Code::Stage { Code::Future } else { code };
            messages.into_iter().for_each(|(span, message)| self.checker.faults.report(code, span, message));
        }
    }

    fn step(&mut self, state: &mut State, step: &Step, span: Span, place: (BlockId, usize)) {
        match step {
            Step::Make(var, grade) => drop(state.insert(*var, Content::Grade(grade.clone()))),
            Step::Call(_, var) | Step::Receive(var, ..) => drop(state.insert(*var, Content::Future)),
            Step::Vacate(var) => drop(state.insert(*var, Content::Vacant)),
            Step::Use { var, amount, into } => {
                let taken = self.subtract(state, *var, amount, span);
                state.extend(into.map(|into| (into, taken)));
            }
            Step::Lend(var, grade) => drop(self.rest(state, *var, grade, span)),
            Step::Move { from, to } => {
                let content = self.take(state, *from, span);
                state.insert(*to, content);
            }
            Step::Await(var) | Step::Detach(var) | Step::Pass(var, ..) => drop(self.take(state, *var, span)),
            Step::Discard(vars, ending) => {
                let ended = state.extract_if(vars.clone(), |_, _| true);
                ended.for_each(|(var, content)| self.discard(var, &content, *ending, span, place.0));
            }
            Step::Border => self.border(state, span, place),
            Step::Gauge(site, var) => {
                let left = match state.get(var) {
                    Some(Content::Grade(left)) => Some(left.clone()),
                    Some(_) => None,
                    None => self.algebra(*var).map(Algebra::zero),
                };
                self.findings.amounts.extend(left.map(|left| (*site, left)));
            }
            Step::Probe(site, releases) => {
                if releases.is_none() || !state.iter().all(|(&var, content)| self.is_discardable(var, content)) {
                    self.findings.confined.insert(*site);
                }
            }
            Step::Hold(..)
            | Step::Release(..)
            | Step::Op(_)
            | Step::Fork(..)
            | Step::Tick(_)
            | Step::AnyWidth
            | Step::Borrow(_)
            | Step::Restart
            | Step::Sleep
            | Step::EndCut => {}
        }
    }

    fn used_before(&self, var: Var) -> Option<(Span, String)> {
        self.last_use.get(&var).map(|&span| (span, "... it was used here".to_owned()))
    }

    fn take(&mut self, state: &mut State, var: Var, span: Span) -> Content {
        let content = state.remove(&var).unwrap_or_else(|| {
            let why = match self.info(var).resource {
                Some(_) => "a tuple, `Option` or `Result` that holds a resource is moved whole; take it apart once, and use its parts",
                None => "a future is awaited or passed on exactly once; keep its result in a variable instead",
            };
            let message = (span, format!("{} has been used already: {why}", self.subject(var)));
            self.report(var, Code::Overuse, [message].into_iter().chain(self.used_before(var)));
            Content::Vacant
        });
        self.last_use.insert(var, span);
        content
    }

    /// What would be left in `var` after using `grade`.
    fn rest(&mut self, state: &State, var: Var, grade: &[u64], span: Span) -> Option<Grade> {
        let algebra = self.algebra(var)?;
        let left = match state.get(&var) {
            Some(Content::Grade(left)) => left.clone(),
            Some(_) => return None,
            None => algebra.zero(),
        };
        let rest = algebra.difference(&left, grade);
        if rest.is_none() {
            let (subject, needed) = (self.subject(var), self.show(var, grade));
            let before = self.used_before(var).filter(|_| self.info(var).name.is_some());
            let message = match (is_zero(&left), &before) {
                (true, Some(_)) => format!(
                    "{subject} has been used up, but `{needed}` is needed here; hold another, or only lend it before"
                ),
                _ => {
                    let remedy = if algebra.is_count() {
                        "hold or pass at least that"
                    } else {
                        "start from that grade, or first give it to an op that makes it"
                    };
                    format!("{subject} has only `{}`, but `{needed}` is needed here; {remedy}", self.show(var, &left))
                }
            };
            let before = before.filter(|_| is_zero(&left) || algebra.is_count());
            self.report(var, Code::Overuse, [(span, message)].into_iter().chain(before));
        }
        rest
    }

    /// T-var. Gives what is taken.
    fn subtract(&mut self, state: &mut State, var: Var, amount: &Amount, span: Span) -> Content {
        let grade = match (amount, state.get(&var)) {
            (Amount::Exactly(grade), _) => grade.clone(),
            (Amount::Rest(site), Some(Content::Grade(left))) => {
                self.findings.amounts.insert(*site, left.clone());
                left.clone()
            }
            (Amount::Rest(_), Some(_)) => return Content::Vacant,
            (Amount::Rest(_), None) => {
                let message = (
                    span,
                    format!(
                        "{} has been used up, so there is nothing left in it here; remove one of the uses",
                        self.subject(var)
                    ),
                );
                self.report(var, Code::Overuse, [message].into_iter().chain(self.used_before(var)));
                return Content::Vacant;
            }
        };
        match self.rest(state, var, &grade, span) {
            Some(rest) if is_zero(&rest) => state.remove(&var),
            Some(rest) => state.insert(var, Content::Grade(rest)),
            None => state.insert(var, Content::Vacant),
        };
        self.last_use.insert(var, span);
        Content::Grade(grade)
    }

    fn is_discardable(&self, var: Var, content: &Content) -> bool {
        match content {
            _ if self.info(var).is_borrowed => true,
            Content::Grade(grade) => self.algebra(var).is_some_and(|algebra| algebra.is_discardable(grade)),
            Content::Future => false,
            Content::Vacant => true,
        }
    }

    /// Whether no `hold` takes the resource of `var`, so that a `with` is no remedy.
    fn is_obligation(&self, var: Var) -> bool {
        self.info(var).resource.is_some_and(|resource| self.checker.is_obligation[resource])
    }

    /// Whether it is also `#[must_use]`, so that it is meant to end in an op and not in a store.
    fn must_be_used_up(&self, var: Var) -> bool {
        let is_must_use = |resource: ResourceId| self.checker.program.resources[resource].is_must_use;
        self.is_obligation(var) && self.info(var).resource.is_some_and(is_must_use)
    }

    /// For a message: what `var` is, as "`Conn^1`", and what to do with it.
    fn burden(&self, var: Var, content: &Content) -> (String, &'static str) {
        match content {
            Content::Grade(grade) if self.must_be_used_up(var) => {
                (format!("`{}`", self.show(var, grade)), "give it to an op that uses it up")
            }
            Content::Grade(grade) => {
                (format!("`{}`", self.show(var, grade)), "release it, or give it to an op or a method")
            }
            _ => ("a future".to_owned(), "await it with `<await>`, or `detach` it"),
        }
    }

    fn origin(&self, var: Var) -> Option<(Span, String)> {
        let VarInfo { name, span, resource, .. } = self.info(var);
        let why = match resource.map(|resource| &self.checker.program.resources[resource]) {
            Some(resource) if resource.is_must_use => format!(", and `{}` is `#[must_use]`", resource.name),
            Some(resource) => format!(", and under `{}` it may not be dropped", resource.algebra.name),
            None => String::new(),
        };
        name.as_ref().map(|name| (*span, format!("... `{name}` is bound here{why}")))
    }

    fn discard(&mut self, var: Var, content: &Content, ending: Ending, span: Span, block: BlockId) {
        if self.is_discardable(var, content) {
            return;
        }
        let ((what, remedy), subject, own) = (self.burden(var, content), self.subject(var), self.info(var).span);
        let is_named = self.info(var).name.is_some();
        let or_parallel = || if self.body.is_in_a_loop(block) { OR_PARALLEL } else { "" };
        let in_it = match content {
            _ if !is_named => what.clone(),
            Content::Future => format!("the future {subject}"),
            _ => format!("{subject}, which still has {what}"),
        };
        let (at, message) = match ending {
            Ending::Jump("?") | Ending::Escape => {
                let remedy = match content {
                    Content::Future => "await it before this, or `detach` it",
                    _ if self.must_be_used_up(var) => {
                        "use a `match`, and on the error path give it to an op that uses it up"
                    }
                    _ if self.is_obligation(var) => {
                        "use a `match`, and on the error path release it or give it to an op"
                    }
                    _ => "hold it in a `with`, or use a `match` that releases it",
                };
                (span, format!("on an error this `?` would drop {in_it}; {remedy}"))
            }
            Ending::Source => {
                let remedy = "move this `with` to a method that borrows it, and `match` on what that gives";
                let remedy = if *content == Content::Future { "await it before this, or `detach` it" } else { remedy };
                (span, format!("if the source fails this `?` would drop {in_it}; {remedy}"))
            }
            Ending::Jump(keyword) => (span, format!("this `{keyword}` would drop {in_it}; first {remedy}")),
            Ending::Shadowing => (span, format!("this hides {in_it}; first {remedy}")),
            Ending::Pattern => (span, format!("this pattern drops {in_it}; bind it to a name, and {remedy}")),
            Ending::Mismatch => (
                span,
                format!("where this does not match, {in_it} is dropped; use a `match` that binds it in every case"),
            ),
            _ if is_named && *content == Content::Future => {
                (own, format!("{subject} is never awaited; {remedy}{}", or_parallel()))
            }
            _ if is_named => (own, format!("{subject} still has {what} when its block ends; {remedy}")),
            _ if *content == Content::Future => {
                (own, format!("the future of this call is dropped; {remedy}{}", or_parallel()))
            }
            _ if self.last_use.contains_key(&var) => {
                (own, format!("this is more than is taken, and {what} would be dropped; pass just what is taken"))
            }
            _ => (own, format!("{what} from this is dropped; bind it with `let`, and {remedy}")),
        };
        let origin = self.origin(var).filter(|_| !matches!(ending, Ending::Scope | Ending::Statement));
        let is_news = !self.reported.contains(&var);
        self.report(var, Code::Leak, [(at, message)].into_iter().chain(origin));
        if is_news && ending == Ending::Escape {
            self.checker.faults.report(
                Code::Escape,
                span,
                "... for this `?` is Rust's own, and leaves the method as a `return` does",
            );
        }
    }

    /// T-ch: the meet of what the branches leave.
    fn join(&mut self, mut branches: Vec<(State, Span)>) -> Option<State> {
        if branches.len() < 2 {
            return branches.pop().map(|(state, _)| state);
        }
        let vars: BTreeSet<Var> = branches.iter().flat_map(|(state, _)| state.keys().copied()).collect();
        let mut joined = State::new();
        for var in vars {
            let contents = branches.iter().map(|(state, span)| (state.get(&var), *span));
            let mut present = contents.filter(|(content, _)| *content != Some(&Content::Vacant));
            let Some((first, mut kept_at)) = present.next() else {
                joined.insert(var, Content::Vacant);
                continue;
            };
            let mut met = first.cloned();
            for (content, span) in present {
                met = self.meet(var, met.as_ref(), content).unwrap_or_else(|| {
                    self.uneven(var, [(met.as_ref(), kept_at), (content, span)]);
                    Some(Content::Vacant)
                });
                kept_at = if met.as_ref() == content { span } else { kept_at };
            }
            joined.extend(met.map(|content| (var, content)));
        }
        Some(joined)
    }

    /// `None` if there is no meet; `Some(None)` if it is nothing.
    fn meet(&self, var: Var, a: Option<&Content>, b: Option<&Content>) -> Option<Option<Content>> {
        match (a, b) {
            _ if a == b || a == Some(&Content::Vacant) => Some(a.cloned()),
            (Some(Content::Grade(a)), Some(Content::Grade(b))) => {
                self.algebra(var)?.meet(a, b).map(|met| Some(Content::Grade(met)))
            }
            _ => self.is_discardable(var, a.or(b)?).then_some(None),
        }
    }

    fn uneven(&mut self, var: Var, mut branches: [(Option<&Content>, Span); 2]) {
        let size = |(content, _): &(Option<&Content>, Span)| {
            content.map(|content| match content {
                Content::Grade(grade) => grade.clone(),
                _ => Grade::new(),
            })
        };
        branches.sort_by_key(size);
        let [(less, _), (Some(more), span)] = branches else { return };
        let ((what, remedy), subject) = (self.burden(var, more), self.subject(var));
        let message = match less {
            Some(less) => format!(
                "on this path {subject} is left with {what}, and on another with {}; use the same amount on each",
                self.burden(var, less).0
            ),
            None if *more == Content::Future => {
                format!("{subject} is awaited on another path, but not on this one; here too, {remedy}")
            }
            None => {
                format!("{subject} is used up on another path, but on this one it still has {what}; here too, {remedy}")
            }
        };
        self.report(var, Code::Leak, [(span, message)].into_iter().chain(self.origin(var)));
    }

    /// A round must leave the variables from outside the loop as it found them, or more.
    fn go_round(&mut self, head: &State, end: &State) {
        for (&var, before) in head {
            let is_kept = match (before, end.get(&var), self.algebra(var)) {
                (Content::Vacant, Some(_), _) | (_, Some(Content::Vacant), _) => true,
                (Content::Grade(before), Some(Content::Grade(after)), Some(algebra)) => algebra.le(before, after),
                (_, after, _) => after == Some(before),
            };
            if !is_kept {
                let remedy = match self.info(var).resource {
                    Some(_) => "hold it inside the loop, only lend it, or `break` after this",
                    None => "make the call inside the loop, or `break` after this",
                };
                let span = self.last_use.get(&var).copied().unwrap_or(self.info(var).span);
                self.report(
                    var,
                    Code::Overuse,
                    [(
                        span,
                        format!(
                            "{} is from outside the loop, and each round would use it again; {remedy}",
                            self.subject(var)
                        ),
                    )],
                );
            }
        }
    }

    /// Nothing may be live where a stage starts or ends, except an obligation, and a result that goes straight
    /// to the host.
    fn border(&mut self, state: &State, span: Span, place: (BlockId, usize)) {
        for (&var, content) in state {
            let may_cross = self.info(var).resource.is_some_and(|resource| {
                self.checker.is_obligation[resource] || (!self.is_durable && self.body.only_returns_after(place))
            });
            if !may_cross && *content != Content::Vacant && !matches!(content, Content::Grade(grade) if is_zero(grade))
            {
                let ((what, _), subject) = (self.burden(var, content), self.subject(var));
                let message = match self.info(var).name {
                    Some(_) => format!(
                        "{subject} still has {what} at this stage, but a case holds nothing between its stages; be done with it first, or move it inside"
                    ),
                    None => format!(
                        "{what} would cross the edge of this stage, but a case holds nothing between its stages; be done with it on one side"
                    ),
                };
                self.report(var, Code::Stage, [(span, message)]);
            }
        }
    }
}
