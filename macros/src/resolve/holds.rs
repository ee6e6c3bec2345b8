//! `hold` and `with`, of resources and of pools.

use std::collections::VecDeque;

use proc_macro2::{Ident, Span};

use super::body::{BodyResolver, node};
use super::control::Enclosure;
use super::scope::{Binding, Lender};
use crate::fault::Code;
use crate::program::tree::{Block, Borrow, Claim, Cleanup, Count, Expr, Kind, LocalId};
use crate::program::{Shape, Store, Type};
use crate::syntax::ast;
use crate::syntax::tokens::text;

/// The holds of a `with` that are yet to be resolved.
type Claims = VecDeque<ast::Claim>;

impl ast::Claim {
    fn variable(&self) -> Ident {
        self.name.clone().unwrap_or_else(|| Ident::new("_with", self.span))
    }
}

impl BodyResolver<'_> {
    pub(super) fn hold(&mut self, span: Span, written: ast::Hold) -> Expr {
        let ast::Hold { amount, count, key } = written;
        let resource = self.outer.resources.get(&text(&amount.resource));
        let elsewhere = resource
            .and_then(|&resource| self.program.owned_elsewhere(Store { actor: self.method.actor, resource }))
            .map(|other| self.program.held_name(other));
        let held = match &amount.actor {
            Some(actor) => format!("{actor}{}.{}", if key.is_some() { "[..]" } else { "" }, amount.resource),
            None => elsewhere.clone().unwrap_or_else(|| amount.resource.to_string()),
        };
        let why = format!("cannot be held on its own; write `with x = hold {held} {{ .. }}`");
        if resource.is_some_and(|&resource| self.outer.is_misplaced_pool(resource, &amount.resource, &why)) {
            return self.faulty(span);
        }
        if let Some(count) = count.filter(|_| amount.grade.is_none()) {
            return self.fail(
                Code::Grades,
                count.span,
                "a grade is written out; only a `pool` takes an amount at run time",
            );
        }
        let Some((store, grade)) = self.outer.amount(&amount, Some(self.method.actor)) else {
            return self.faulty(span);
        };
        if self.program.is_keyed(store.actor) {
            let actor = self.program.actor_name(store.actor);
            let message = format!(
                "`{actor}` is keyed, so it has only pools; say whose `{}` this is, as in `hold {}`",
                amount.resource,
                elsewhere.unwrap_or_else(|| format!("Actor.{}", amount.resource)),
            );
            return self.fail(Code::Type, amount.resource.span(), message);
        }
        if self.member(store.actor, key, span, "").is_none() {
            return self.faulty(span);
        }
        self.reach(store);
        node(span, Shape::Resource(store.resource), Kind::Hold(store, grade))
    }

    /// The pool that a hold is of, if it is of one. It reports nothing.
    fn pool_of(&self, hold: &ast::Hold) -> Option<Store> {
        let ast::Amount { actor, resource, .. } = &hold.amount;
        let actor = actor.as_ref().map_or(Some(&self.method.actor), |actor| self.outer.actors.get(&text(actor)));
        let store = Store { actor: *actor?, resource: *self.outer.resources.get(&text(resource))? };
        self.program.is_pool(store).then_some(store)
    }

    /// The holds nest from left to right.
    pub(super) fn with(&mut self, span: Span, mut claims: Claims, body: ast::Block, expected: Option<&Type>) -> Expr {
        let Some(first) = claims.pop_front() else { return self.labelled(span, None, body, expected) };
        let mark = self.scope.mark();
        self.effects += 1;
        let expr = match self.pool_of(&first.hold) {
            Some(store) => self.with_pool(span, store, first, (claims, body), expected),
            None => self.with_resource(span, first, (claims, body), expected),
        };
        self.scope.unwind(mark);
        expr
    }

    /// The block of one hold, which has the later ones inside it.
    fn inside(
        &mut self,
        cleanup: Cleanup,
        (claims, body): (Claims, ast::Block),
        expected: Option<&Type>,
    ) -> (Block, Shape) {
        let Some(next) = claims.front().map(|next| next.span) else {
            return self.enclosed(Enclosure::Cleanup(cleanup), body, expected);
        };
        let (span, end) = (body.span, body.end);
        self.enclosures.push(Enclosure::Cleanup(cleanup));
        let inner = self.with(next, claims, body, expected);
        self.enclosures.pop();
        let shape = inner.shape.clone();
        (Block { span, end, statements: Vec::new(), last: Some(inner) }, shape)
    }

    fn lend(&mut self, name: &Ident, store: Store) -> LocalId {
        let local = self.new_local(name.clone(), Shape::Resource(store.resource), true);
        self.scope.bind(name, Binding::Borrowed(local, Lender::With));
        local
    }

    fn with_resource(
        &mut self,
        span: Span,
        claim: ast::Claim,
        rest: (Claims, ast::Block),
        expected: Option<&Type>,
    ) -> Expr {
        let name = claim.variable();
        if let Some(actor) =
            claim.hold.amount.actor.as_ref().filter(|actor| !self.outer.actors.contains_key(&text(actor)))
        {
            self.outer.actor(actor);
        } else {
            let hold = self.hold(claim.span, claim.hold);
            if let Kind::Hold(store, grade) = &*hold.kind {
                claim.question.into_iter().for_each(|mark| self.cannot_fail(mark));
                let release = Cleanup::Release { local: self.lend(&name, *store), store: *store, grade: grade.clone() };
                let (body, shape) = self.inside(release.clone(), rest, expected);
                return node(span, shape, Kind::With { hold, body, release });
            }
        }
        self.scope.bind(&name, Binding::Faulty);
        self.with(span, rest.0, rest.1, expected)
    }

    fn cannot_fail(&self, mark: Span) {
        self.outer.report(Code::Type, mark, "only the hold of a pool with a source can fail; remove the `?`");
    }

    fn with_pool(
        &mut self,
        span: Span,
        store: Store,
        first: ast::Claim,
        (claims, body): (Claims, ast::Block),
        expected: Option<&Type>,
    ) -> Expr {
        let is_another_key =
            |claim: &ast::Claim| self.program.is_keyed(store.actor) && self.pool_of(&claim.hold) == Some(store);
        let variables: Vec<Ident> = [&first].into_iter().chain(&claims).map(ast::Claim::variable).collect();
        let places: Vec<usize> =
            [0].into_iter().chain((1..=claims.len()).filter(|place| is_another_key(&claims[place - 1]))).collect();
        let (mut together, later): (Claims, Claims) = claims.into_iter().partition(is_another_key);
        together.push_front(first);
        let question = together.iter().fold(None, |_, claim| self.question_of(store, claim));
        let names: Vec<Ident> = together.iter().map(ast::Claim::variable).collect();
        let wanted: Vec<_> = together
            .into_iter()
            .zip(places)
            .map(|(claim, place)| self.wanted_ahead(store, claim, &variables[..place]))
            .collect();
        let Some(wanted) = wanted.into_iter().collect::<Option<Vec<_>>>() else {
            names.iter().for_each(|name| self.scope.bind(name, Binding::Faulty));
            return self.with(span, later, body, expected);
        };
        self.suspend();
        let claim = |(name, (span, amount, member))| Claim { span, local: self.lend(name, store), amount, member };
        let (claims, site) = (names.iter().zip(wanted).map(claim).collect(), self.site());
        let (body, shape) = self.inside(Cleanup::Free, (later, body), expected);
        node(span, shape, Kind::Borrow(Borrow { site, store, claims, question, body }))
    }

    /// The `?` of a hold, which a pool has if and only if it has a source.
    fn question_of(&self, store: Store, claim: &ast::Claim) -> Option<(Span, Vec<Cleanup>)> {
        let (name, method) = (&claim.hold.amount.resource, &self.method.name);
        let message = match (claim.question, &self.program.resources[store.resource].source) {
            (None, None) => return None,
            (Some(mark), None) => {
                self.cannot_fail(mark);
                return None;
            }
            (None, Some(_)) => {
                format!("`{name}` comes from a source, which may fail; write `?` after it to pass the error on")
            }
            (Some(_), Some(_)) if self.method.result.is_unit() => {
                format!("the source of `{name}` may fail, but `{method}` gives nothing; let it give a `Result`")
            }
            (Some(_), Some(_)) if matches!(&self.method.result, Type::Result(variants, _) if !variants[1].leaves().is_empty()) =>
            {
                format!(
                    "the source of `{name}` may fail, but the error of `{method}` has a resource; hold it in a method of its own"
                )
            }
            (Some(mark), Some(_)) => {
                return self.cleanups(0).map(|cleanups| (mark, cleanups)).or_else(|| {
                    self.leaves_a_parallel(mark);
                    None
                });
            }
        };
        self.outer.report(Code::Type, claim.question.unwrap_or(name.span()), message);
        None
    }

    /// `wanted`, for a hold that is worked out before the holds to its left have bound their `variables`.
    fn wanted_ahead(
        &mut self,
        store: Store,
        claim: ast::Claim,
        variables: &[Ident],
    ) -> Option<(Span, Count, Option<Expr>)> {
        let mark = self.scope.mark();
        variables.iter().for_each(|name| self.scope.bind(name, Binding::Untaken));
        let wanted = self.wanted(store, claim);
        self.scope.unwind(mark);
        wanted
    }

    /// Reports a use of one of those variables, which would otherwise read a namesake from outside.
    pub(super) fn untaken(&self, name: &str, span: Span) -> Option<Expr> {
        matches!(self.scope.get(name), Some(Binding::Untaken)).then(|| {
            let message = format!(
                "`{name}` is bound by an earlier hold of this `with`, but all the keys of one pool are worked out and taken where the first stands; if an outer `{name}` is meant, rename one, or else move its hold ahead of the first key"
            );
            self.fail(Code::Name, span, message)
        })
    }

    /// Where a hold of a pool is, its amount, and its instance.
    fn wanted(&mut self, store: Store, claim: ast::Claim) -> Option<(Span, Count, Option<Expr>)> {
        let ast::Hold { amount: ast::Amount { resource, grade, .. }, count, key } = claim.hold;
        let is_literal =
            |atom: &ast::Atom| atom.text == "inf" || atom.text.starts_with(|first: char| first.is_ascii_digit());
        let amount = match count.filter(|_| !grade.as_ref().is_some_and(|grade| grade.atoms.iter().all(is_literal))) {
            Some(count) if self.program.resources[store.resource].payload.is_some() => {
                let message = format!(
                    "each unit of `{resource}` is a payload, so the amount must be a number; only a pool without payloads takes one at run time"
                );
                self.outer.report(Code::Type, count.span, message);
                return None;
            }
            Some(count) => Count::AtRunTime(self.operand(count)),
            None => Count::Fixed(self.outer.grade(store.resource, grade.as_ref(), resource.span())?[0]),
        };
        Some((claim.span, amount, self.member(store.actor, key, claim.span, &format!(".{resource}"))?))
    }
}
