//! The steps of the calculus: op, call, hold, release and detach.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span};

use super::body::{BodyResolver, node, unit};
use super::scope::{Binding, Lender};
use crate::fault::{Code, near_miss};
use crate::program::tree::{Amount, Argument, Expr, Kind};
use crate::program::{ActorId, MethodId, OpId, Shape, Store, Type};
use crate::syntax::ast::{self, Arguments, Borrow, ExprKind, GradeLiteral};
use crate::syntax::tokens::text;

impl BodyResolver<'_> {
    pub(super) fn step(&mut self, span: Span, kind: ExprKind) -> Expr {
        self.effects += 1;
        match kind {
            ExprKind::Call { actor, key, method, arguments } => self.call(&actor, key, &method, arguments, false),
            ExprKind::Hold(hold) => self.hold(span, hold),
            ExprKind::Release { grade, value, to } => self.release(span, grade.as_ref(), value, to.as_ref()),
            ExprKind::Detach(future) => self.detach(span, future),
            _ => self.faulty(span),
        }
    }

    pub(super) fn find_op(&self, name: &Ident) -> Option<OpId> {
        let find = |actor: Option<ActorId>| self.outer.ops.get(&(actor, text(name))).copied();
        find(Some(self.method.actor))
            .or_else(|| find(None))
            .filter(|_| !matches!(self.scope.get(&text(name)), Some(Binding::Callable)))
    }

    /// Why `name(..)` is not the op that it seems meant to be. Unless `is_sure` that an op is meant,
    /// only a name close to something declared counts.
    pub(super) fn unknown_op(&self, name: &Ident, is_sure: bool) -> Option<String> {
        let wanted = text(name);
        if self.find_op(name).is_some() || self.outer.unparsed.contains(&wanted) {
            return None;
        }
        let owner = |actor: ActorId| self.program.actor_name(actor);
        if let Some(actor) = self.program.ops.iter().find(|op| text(&op.name) == wanted).and_then(|op| op.actor) {
            return Some(format!("op `{wanted}` belongs to `{}`, and only its methods can call it", owner(actor)));
        }
        let namesakes = self.program.methods.iter().filter(|method| text(&method.name) == wanted);
        if let Some(method) = namesakes.min_by_key(|method| method.actor != self.method.actor) {
            return Some(format!(
                "`{wanted}` is a method, not an op; call it as `{}!{wanted}(..)<await>`",
                owner(method.actor)
            ));
        }
        match near_miss(&wanted, self.program.ops.iter().map(|op| text(&op.name))) {
            Some(meant) => Some(format!("there is no op `{wanted}`; did you mean `{meant}`?")),
            None => is_sure.then(|| format!("there is no op `{wanted}`, and only an op can make a resource; declare it with `op {wanted}(..) -> ..`")),
        }
    }

    /// Resolves the arguments of a call that is faulty, for the faults in them.
    fn give_up(&mut self, span: Span, arguments: Arguments) -> Expr {
        for argument in arguments.values {
            if !matches!(*argument.kind, ExprKind::Borrow { .. }) {
                self.expr(argument, None);
            }
        }
        self.faulty(span)
    }

    fn check_arity(&self, callee: &str, wanted: &[String], arguments: &Arguments) -> bool {
        let (given, plural) = (arguments.values.len(), if wanted.len() == 1 { "" } else { "s" });
        if given != wanted.len() {
            let types = if wanted.is_empty() { String::new() } else { format!(" (`{}`)", wanted.join("`, `")) };
            self.outer.report(
                Code::Type,
                arguments.span,
                format!("`{callee}` takes {} argument{plural}{types}, but is given {given}", wanted.len()),
            );
        }
        given == wanted.len()
    }

    pub(super) fn op(&mut self, id: OpId, name: &Ident, on_self: bool, arguments: Arguments) -> Expr {
        let (op, span, end) = (&self.program.ops[id], name.span(), arguments.span);
        if op.receiver.is_some() && !on_self {
            self.outer.report(Code::Name, span, format!("op `{name}` takes `self`; call it as `self.{name}(..)`"));
        }
        let types: Vec<String> = op.params.iter().map(|param| param.ty.show(self.program)).collect();
        if !self.check_arity(&text(name), &types, &arguments) || op.result.is_faulty() {
            return self.give_up(span, arguments);
        }
        let (effects, plain_ops) = (self.effects, self.plain_ops);
        let params = op.params.iter().map(|param| (&param.ty, param.lent.as_ref()));
        let Some(arguments) = self.arguments(name, arguments, params) else { return self.faulty(span) };
        let is_plain = self.effects - effects == self.plain_ops - plain_ops
            && op.params.iter().map(|param| &param.ty).chain([&op.result]).all(|ty| ty.leaves().is_empty());
        self.effects += 1;
        self.plain_ops += usize::from(is_plain);
        if op.receiver.is_some() {
            self.self_span.get_or_insert(span);
        }
        if op.is_async {
            self.suspend();
            self.plain_ops += 1;
        }
        node(span, op.result.shape(), Kind::Op(id, arguments, end))
    }

    /// The arguments of an op or a method; `None` after reporting that one variable is lent twice.
    fn arguments<'p>(
        &mut self,
        callee: &Ident,
        written: Arguments,
        params: impl Iterator<Item = (&'p Type, Option<&'p Borrow>)>,
    ) -> Option<Vec<Argument>> {
        let pairs = written.values.into_iter().zip(params);
        let arguments: Vec<Argument> =
            pairs.map(|(argument, (ty, lent))| self.argument(callee, argument, ty, lent)).collect();
        let mut lent = BTreeSet::new();
        for argument in &arguments {
            if let Argument::Lent(local, span) = *argument
                && !lent.insert(local)
            {
                let twice = &self.locals[local].name;
                let message = format!("`{twice}` is lent to `{callee}` twice; hold another for the second");
                self.outer.report(Code::Overuse, span, message);
                return None;
            }
        }
        Some(arguments)
    }

    fn argument(&mut self, callee: &Ident, written: ast::Expr, ty: &Type, lent: Option<&Borrow>) -> Argument {
        let span = written.span;
        let borrowed = match &*written.kind {
            ExprKind::Borrow { is_mut, inner, .. } => Some((*is_mut, inner)),
            _ => None,
        };
        let Some(wants_mut) = lent.map(|borrow| borrow.is_mut) else {
            if let Some(faulty) = self.lent_as_data(callee, &written, ty) {
                return Argument::Value(faulty);
            }
            return Argument::Value(match borrowed.filter(|_| ty.shape().is_tracked()) {
                Some(_) => self.fail(
                    Code::Type,
                    span,
                    format!(
                        "`{callee}` uses this `{}` up; remove the `&`, or make it lend in `{callee}`'s signature",
                        ty.show(self.program)
                    ),
                ),
                None => self.expr(written, Some(ty)),
            });
        };
        let inner = borrowed.map_or(&written, |(_, inner)| inner);
        if let Some((span, message)) = self.misspelling(inner) {
            return Argument::Value(self.fail(Code::Name, span, message));
        }
        let name = match &*inner.kind {
            ExprKind::Name(name) => text(name),
            _ => String::new(),
        };
        if let Some(faulty) = self.untaken(&name, inner.span) {
            return Argument::Value(faulty);
        }
        if ty.is_faulty() || matches!(self.scope.get(&name), Some(Binding::Faulty)) {
            return Argument::Value(self.faulty(span));
        }
        let (mark, wanted) = (if wants_mut { "&mut " } else { "&" }, ty.show(self.program));
        let lender = match self.scope.get(&name) {
            Some(Binding::Borrowed(_, Lender::Caller { is_mut })) => Some(is_mut),
            _ => None,
        };
        let is_read_only = lender == Some(false);
        let message = match self.scope.local(&name).map(|local| (local, &self.locals[local].shape)) {
            Some((_, shape)) if !shape.fits(ty, self.program) => {
                format!("`{callee}` borrows `{wanted}`, but `{name}` is {}", shape.describe(self.program))
            }
            Some(_) if wants_mut && is_read_only => {
                format!("`{callee}` may change `{name}`, which this method borrows with `&`; make that `&mut`")
            }
            // A borrowed parameter is a reference already, so it may be passed on as it is.
            Some((local, _)) if borrowed.map_or(lender.is_some(), |(is_mut, _)| is_mut || !wants_mut) => {
                self.scope.mention(&name);
                if wants_mut {
                    self.refuse_to_change(&name, span);
                }
                return Argument::Lent(local, inner.span);
            }
            Some(_) => format!("`{callee}` borrows this; write `{mark}{name}`"),
            None => {
                format!(
                    "`{callee}` borrows `{wanted}`; put that resource in a variable, and write `{mark}` and its name"
                )
            }
        };
        Argument::Value(self.fail(Code::Type, span, message))
    }

    /// Reports a loan to a parameter that has the payload's Rust type in place of the resource's name.
    fn lent_as_data(&self, callee: &Ident, written: &ast::Expr, ty: &Type) -> Option<Expr> {
        let (inner, code) = match &*written.kind {
            ExprKind::Borrow { inner, .. } => (inner, Code::Escape),
            _ => (written, Code::Type),
        };
        let (ExprKind::Name(name), Type::Data(rust)) = (&*inner.kind, ty) else { return None };
        let Shape::Resource(resource) = self.locals[self.scope.local(&text(name))?].shape else { return None };
        let (declared, shown) = (&self.program.resources[resource], ty.show(self.program));
        // A reference may be to what the payload derefs to, or to the item of a source.
        let is_payload = declared.payload.as_ref()?.to_string() == rust.to_string() || shown.starts_with('&');
        // Without a `&`, any other resource is not lent but used up.
        (is_payload && (declared.is_pool || code == Code::Escape)).then(|| {
            let mark = if shown.starts_with("&mut ") { "&mut " } else { "&" };
            let (kind, resource) = (if declared.is_pool { "pool" } else { "resource" }, &declared.name);
            let message = format!(
                "`{callee}` takes the Rust type `{shown}`, but `{name}` is of the {kind} `{resource}`; write `{mark}{resource}` in the signature of `{callee}`. An op's body still sees the payload"
            );
            self.fail(code, inner.span, message)
        })
    }

    fn find_method(&self, actor: &Ident, method: &Ident) -> Option<MethodId> {
        let is_own = actor == "self" || actor == "Self";
        let actor = if is_own { self.method.actor } else { self.outer.actor(actor)? };
        let found = self.outer.methods.get(&(actor, text(method))).copied();
        if found.is_none() {
            let own = self.program.methods.iter().filter(|other| other.actor == actor).map(|other| text(&other.name));
            let remedy = match self.program.methods.iter().find(|other| other.name == *method) {
                Some(other) => format!("`{}` has one", self.program.actor_name(other.actor)),
                None => format!("declare it there with `fn {method}(..) {{ }}`"),
            };
            self.outer.unknown(method, &format!("method of `{}` called", self.program.actor_name(actor)), own, remedy);
        }
        found
    }

    pub(super) fn call(
        &mut self,
        actor: &Ident,
        key: Option<ast::Expr>,
        method: &Ident,
        arguments: Arguments,
        is_awaited: bool,
    ) -> Expr {
        let span = actor.span();
        self.has_calls = true;
        let Some(id) = self.find_method(actor, method) else { return self.give_up(span, arguments) };
        let callee = &self.program.methods[id];
        let Some(member) = self.member(callee.actor, key, span, &format!("!{method}(..)")) else {
            return self.give_up(span, arguments);
        };
        let params = &callee.params[usize::from(member.is_some())..];
        let types: Vec<String> = params.iter().map(|param| param.ty.show(self.program)).collect();
        if !self.check_arity(&self.program.method_name(id), &types, &arguments) || callee.result.is_faulty() {
            return self.give_up(span, arguments);
        }
        if let Some(loan) = callee.loans().next().filter(|_| !is_awaited) {
            let message = match self.in_flight() {
                Some(form) => self.no_loan_in_flight(form, method, loan),
                None => format!(
                    "`{method}` borrows `{}`, and a call may outlive its caller; await it at once, as `{actor}!{method}(..).await`",
                    loan.show(self.program)
                ),
            };
            self.outer.report(Code::Type, span, message);
            return self.give_up(span, arguments);
        }
        let params = params.iter().map(|param| (&param.ty, param.lent.as_ref()));
        let Some(arguments) = self.arguments(method, arguments, params) else { return self.faulty(span) };
        let arguments = member.map(Argument::Value).into_iter().chain(arguments).collect();
        node(span, Shape::Future(callee.result.clone().into()), Kind::Call(id, arguments))
    }

    /// Resolves what must be a resource or a future, where no type says which.
    fn tracked(&mut self, written: ast::Expr) -> Expr {
        match self.misspelling(&written) {
            Some((span, message)) => self.fail(Code::Name, span, message),
            None => self.expr(written, None),
        }
    }

    /// Using another actor's store stands for a call and an await.
    pub(super) fn reach(&mut self, store: Store) {
        if store.actor != self.method.actor {
            self.suspend();
        }
    }

    fn release(&mut self, span: Span, grade: Option<&GradeLiteral>, value: ast::Expr, to: Option<&Ident>) -> Expr {
        let mut value = self.tracked(value);
        let actor = to.map_or(Some(self.method.actor), |actor| self.outer.actor(actor));
        let (Shape::Resource(resource), Some(actor)) = (value.shape.clone(), actor) else {
            let remedy = match value.shape {
                Shape::Faulty | Shape::Resource(_) => return self.faulty(span),
                Shape::Never => return value,
                Shape::Future(_) => "await it with `<await>` first",
                _ if value.shape.is_tracked() => "take the resource out with a pattern first",
                _ => "a resource comes from a `hold`, an op or a parameter",
            };
            return self.fail(
                Code::Type,
                value.span,
                format!(
                    "only a resource can be released, and this is {}; {remedy}",
                    value.shape.describe(self.program)
                ),
            );
        };
        let amount = match grade.map(|grade| self.outer.grade(resource, Some(grade), span)) {
            Some(Some(grade)) => Amount::Exactly(grade),
            Some(None) => return self.faulty(span),
            None => Amount::Rest(self.site()),
        };
        if let (Kind::Use(_, used @ Amount::Rest(_)), Amount::Exactly(_)) = (&mut *value.kind, &amount) {
            *used = amount.clone();
        }
        if self.program.resources[resource].payload.is_some() {
            self.outer.payload_releases.borrow_mut().push((resource, span));
        }
        if self.program.is_keyed(actor) {
            let message = format!(
                "`{}` is keyed, so it has no store to release into; say whose with `to Actor`",
                self.program.actor_name(actor)
            );
            return self.fail(Code::Type, span, message);
        }
        let store = Store { actor, resource };
        self.releases.push(store);
        self.reach(store);
        node(span, unit(), Kind::Release(store, amount, value))
    }

    fn detach(&mut self, span: Span, future: ast::Expr) -> Expr {
        let future = self.tracked(future);
        let value = match &future.shape {
            Shape::Future(value) => value,
            Shape::Faulty | Shape::Never => return future,
            shape => return self.fail(
                Code::Type,
                future.span,
                format!(
                    "only a future can be detached, and this is {}; write `detach Actor!method(..)`, with no `<await>`",
                    shape.describe(self.program)
                ),
            ),
        };
        for leaf in value.leaves() {
            let code = match leaf {
                Type::Resource(resource, grade)
                    if self.program.resources[*resource].variable_algebra.is_discardable(grade) =>
                {
                    continue;
                }
                Type::Resource(..) => Code::Leak,
                _ => Code::Future,
            };
            return self.fail(
                code,
                span,
                format!(
                    "this call gives `{}`, which may not be dropped; await it with `<await>` instead of detaching it",
                    leaf.show(self.program)
                ),
            );
        }
        node(span, unit(), Kind::Detach(future))
    }
}
