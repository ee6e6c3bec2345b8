//! Expressions. The user's Rust stays as it is, where it is, so that rustc keeps its order and its types.

use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};

use super::control::Branching;
use super::types::{grade, variant_path};
use super::writer::Writer;
use super::{at, variable};
use crate::program::tree::{Amount, Expr, Flow, Kind, LocalId, Part};
use crate::program::{Shape, Type};

impl<'a> Writer<'a> {
    /// An expression that binds as tightly as what the user wrote.
    pub(super) fn operand(&mut self, expr: &'a Expr) -> TokenStream {
        self.operand_at(expr, false)
    }

    pub(super) fn operand_at(&mut self, expr: &'a Expr, is_tail: bool) -> TokenStream {
        let tokens = self.expr(expr, is_tail);
        let is_tight = match &*expr.kind {
            Kind::Rust(_) | Kind::Assign(_) | Kind::Tuple(_) | Kind::Op(..) => true,
            Kind::Await(_) => !is_tail && !expr.shape.is_tracked(),
            Kind::Try(..) => !self.is_confining(),
            Kind::Macro(call) => call.flow == Flow::Unknown,
            _ => false,
        };
        if is_tight { tokens } else { quote_spanned!(at(expr.span)=> (#tokens)) }
    }

    fn parts(&mut self, parts: &'a [Part<Expr>]) -> TokenStream {
        let part = |part: &'a Part<Expr>| match part {
            Part::Tokens(tokens) => tokens.clone(),
            Part::Operand(operand) => self.operand(operand),
            Part::Group(delimiter, span, inner) => {
                let mut group = Group::new(*delimiter, self.parts(inner));
                group.set_span(*span);
                group.into_token_stream()
            }
        };
        parts.iter().map(part).collect()
    }

    /// `expr`, with no more of each resource than `ty` declares.
    pub(super) fn typed(&mut self, expr: &'a Expr, ty: &Type, is_tail: bool) -> TokenStream {
        let value = self.expr(expr, is_tail);
        if !expr.shape.is_tracked() || expr.shape.is_faulty() || matches!(expr.shape, Shape::Future(_)) {
            return value;
        }
        let rust = self.outer.inner_type(ty);
        self.outer.trimmed(ty, quote_spanned!(at(expr.span)=> ::core::convert::identity::<#rust>(#value)))
    }

    pub(super) fn expr(&mut self, expr: &'a Expr, is_tail: bool) -> TokenStream {
        let (span, choice) = (at(expr.span), Branching::of(expr, is_tail));
        match &*expr.kind {
            Kind::Rust(parts) | Kind::Assign(parts) => self.parts(parts),
            Kind::Macro(call) => self.macro_call(call, span),
            Kind::Try(operand, mark, _) => self.question(operand, *mark),
            Kind::Ascribe(inner, ty) => self.typed(inner, ty, is_tail),
            Kind::OperandsFirst { first, rest, is_typed } => self.operands_first(first, rest, *is_typed, span),
            Kind::Call(callee, arguments) => self.call(expr, *callee, arguments, span),
            Kind::Await(awaited) if awaited.is_restart && self.records() => self.restart(&awaited.future, span),
            Kind::Await(awaited) => self.awaited(awaited, is_tail, expr.span),
            Kind::Op(op, arguments, end) => self.op(*op, arguments, expr.span, *end),
            Kind::Hold(store, values) => self.hold(*store, values, span),
            Kind::Release(store, amount, value) => self.release(*store, amount, value, span),
            Kind::Block(block) => self.block(block, is_tail),
            Kind::Labelled(target, block) => self.labelled(*target, block, is_tail),
            Kind::Choose(site, branches) => self.choose(*site, branches, choice),
            Kind::If { branches, otherwise } => self.conditional(branches, otherwise.as_ref(), choice),
            Kind::Match(value, arms) => self.matching(value, arms, choice),
            Kind::Loop { target, kind, body } => self.looping(*target, kind, body, is_tail, span),
            Kind::Jump { to, value, cleanups } => self.jump(to, value.as_ref(), cleanups.is_empty(), span),
            Kind::With { hold, body, release } => self.with(hold, body, release, span),
            Kind::Stage(site, body) if self.records() && !self.is_twin => {
                self.recorded_stage(*site, body, &expr.shape, span)
            }
            Kind::Stage(site, body) => self.stage(*site, body, span),
            Kind::Parallel { limit, pattern, items, body } => self.parallel(limit, pattern, items, body, span),
            Kind::Borrow(borrow) => self.borrow(borrow, span),
            Kind::Sleep(duration, Some(name)) if self.records() => self.recorded_sleep(duration, name, span),
            Kind::Sleep(duration, _) => self.sleep(duration, span),
            Kind::Receive(signal, name) => self.receive(*signal, name, span),
            Kind::Within(target, duration, body) if self.recorded_names(*target).is_some() => {
                self.recorded_form(*target, duration.as_ref(), body, span)
            }
            Kind::Within(target, duration, body) => self.within(*target, duration.as_ref(), body, span),
            Kind::Race(target, arms) => self.race(*target, arms, span),
            Kind::Member(actor, key) => self.member(*actor, key.as_ref(), span),
            Kind::Retire(site) => self.retire(*site, span),
            _ => self.value(expr, is_tail, span),
        }
    }

    fn value(&mut self, expr: &'a Expr, is_tail: bool, span: Span) -> TokenStream {
        match &*expr.kind {
            Kind::Use(local, amount) => self.take(*local, amount, span),
            // A `match` alone might leave it where it is.
            Kind::Move(local) => {
                let name = self.local(*local, span);
                if self.outer.has_faults() {
                    quote_spanned!(span=> __rao::stand_in(&#name))
                } else {
                    quote_spanned!(span=> ::core::convert::identity(#name))
                }
            }
            Kind::Token(resource, values) => self.outer.token(*resource, values),
            Kind::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.expr(part, false));
                quote_spanned!(span=> (#(#parts,)*))
            }
            Kind::Variant(variant, inner) => {
                let (path, inner) = (variant_path(*variant, span), inner.iter().map(|inner| self.expr(inner, false)));
                quote_spanned!(span=> #path #((#inner))*)
            }
            Kind::Logic { is_and, operands } => {
                let is_last = |place: usize| is_tail && place + 1 == operands.len();
                let operands = operands.iter().enumerate().map(|(place, each)| self.operand_at(each, is_last(place)));
                if *is_and { quote_spanned!(span=> #(#operands)&&*) } else { quote_spanned!(span=> #(#operands)||*) }
            }
            Kind::Detach(future) => {
                let (future, context) = (self.expr(future, false), self.context());
                quote_spanned!(span=> __rao::Context::detach(#future, #context))
            }
            _ => self.outer.faulty.clone(),
        }
    }

    fn take(&self, local: LocalId, amount: &Amount, span: Span) -> TokenStream {
        let name = self.local(local, span);
        match amount {
            Amount::Exactly(values) => {
                let grade = grade(values);
                quote_spanned!(span=> #name.take(#grade))
            }
            Amount::Rest(site) => {
                // The checker has no amount for code that is never reached.
                let least = self.outer.findings.methods[self.id].amounts.get(site);
                let least = least.map_or_else(|| quote!(::core::default::Default::default()), |values| grade(values));
                quote_spanned!(span=> #name.take_rest(#least))
            }
        }
    }

    fn operands_first(
        &mut self,
        first: &'a [(Ident, Expr)],
        rest: &'a Expr,
        is_typed: bool,
        span: Span,
    ) -> TokenStream {
        let (names, values): (Vec<&Ident>, Vec<TokenStream>) =
            first.iter().map(|(name, value)| (name, self.expr(value, false))).unzip();
        let (rest, witness) = (self.expr(rest, false), variable("witness"));
        if !is_typed {
            return quote_spanned!(span=> match (#(#values,)*) { (#(#names,)*) => #rest });
        }
        // A copy of the call that never runs says what each argument is coerced or reborrowed to.
        quote_spanned! {span=>
            match (if true { __rao::Witness::ANY } else {
                __rao::only_for_types();
                #(let #names = __rao::never();)*
                __rao::Witness::of(&(#rest, (#(#names,)*)))
            }).arguments((#(#values,)*)) { (#witness, (#(#names,)*)) => #witness.give(#rest) }
        }
    }
}
