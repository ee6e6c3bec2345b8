//! Statements and simple expressions. `is_tail` says that the method has nothing left to do but return
//! the value.

use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};

use super::control::{Branching, label};
use super::method::Writer;
use super::ops::wrapper_name;
use super::types::{grade, marker, variant_path};
use super::{as_written, at, number, variable};
use crate::program::tree::{Amount, Argument, Block, Expr, Kind, Let, LocalId, Part, Pattern, PatternKind, Statement};
use crate::program::{OpId, Store};
use crate::resolve::{SELF, hidden};
use crate::syntax::tokens::text;

impl Statement {
    fn item(&self) -> Option<&TokenStream> {
        match self {
            Self::Item(item) => Some(item),
            _ => None,
        }
    }

    /// What it evaluates first.
    fn head(&self) -> Option<&Expr> {
        match self {
            Self::Let(binding) => binding.value.as_ref(),
            Self::Expr(_, expr) => Some(expr),
            Self::Item(_) => None,
        }
    }
}

impl<'a> Writer<'a> {
    /// Each variable has a name of its own, so that a `with` can release one that is shadowed.
    pub(super) fn local(&self, local: LocalId, span: Span) -> Ident {
        hidden(&format!("{}__{local}", text(&self.method.body.locals[local].name)), span)
    }

    pub(super) fn pattern(&self, pattern: &Pattern) -> TokenStream {
        let span = at(pattern.span);
        match &pattern.kind {
            PatternKind::Rust { tokens, .. } => tokens.clone(),
            PatternKind::Ignore => quote_spanned!(span=> _),
            PatternKind::Bind(local) => {
                let name = self.local(*local, span);
                quote_spanned!(span=> mut #name)
            }
            PatternKind::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.pattern(part));
                quote_spanned!(span=> (#(#parts,)*))
            }
            PatternKind::Variant(variant, inner) => {
                let (path, inner) = (variant_path(*variant, span), inner.iter().map(|inner| self.pattern(inner)));
                quote_spanned!(span=> #path #((#inner))*)
            }
        }
    }

    pub(super) fn block(&self, block: &'a Block, is_tail: bool) -> TokenStream {
        self.statements(TokenStream::new(), block, 0, is_tail)
    }

    /// A block of `tokens`, and then of `block` from its statement `first` on.
    pub(super) fn statements(
        &self,
        mut tokens: TokenStream,
        block: &'a Block,
        first: usize,
        is_tail: bool,
    ) -> TokenStream {
        let (span, waits) = (at(block.span), self.cuts.borrow().waits);
        if first == 0 {
            // Items are visible in all of their block, so they go before any cut.
            tokens.extend(block.statements.iter().filter_map(Statement::item).cloned());
        }
        for (place, statement) in block.statements.iter().enumerate().skip(first) {
            let rest = &block.statements[place + 1..];
            if self.defer(statement, rest.first().map_or(block.last.as_ref(), Statement::head)) {
                continue;
            }
            let is_last = match (rest, &block.last) {
                ([], last) => self.is_last_before(statement, last.as_ref(), is_tail),
                ([Statement::Expr(_, jump)], None) if matches!(*jump.kind, Kind::Jump { .. }) => {
                    self.is_last_before(statement, Some(jump), false)
                }
                _ => false,
            };
            let suspensions = self.suspensions.get();
            tokens.extend(self.statement(statement, is_last));
            // A borrow of `self` cannot cross a cut, but nor can it cross a suspension.
            let may_cut = !self.method.body.uses_self || self.suspensions.get() > suspensions;
            if may_cut && !rest.is_empty() && self.should_cut(waits) {
                tokens.extend(self.cut(span, || self.statements(TokenStream::new(), block, place + 1, is_tail)));
                return quote_spanned!(span=> { #tokens });
            }
        }
        tokens.extend(block.last.as_ref().map(|last| self.expr(last, is_tail)));
        quote_spanned!(span=> { #tokens })
    }

    fn statement(&self, statement: &'a Statement, is_last: bool) -> TokenStream {
        match statement {
            Statement::Item(_) => TokenStream::new(),
            Statement::Let(binding) => self.binding(binding, is_last),
            Statement::Expr(attrs, expr) => {
                let (span, expr) = (at(expr.span), self.expr(expr, is_last));
                if attrs.is_empty() {
                    quote_spanned!(span=> #expr;)
                } else {
                    quote_spanned!(span=> #(#attrs)* { #expr; })
                }
            }
        }
    }

    fn binding(&self, binding: &'a Let, is_last: bool) -> TokenStream {
        let (attrs, pattern) = (&binding.attrs, self.pattern(&binding.pattern));
        // A tail call leaves nothing to infer the variable's type from.
        let is_last = is_last && binding.value.as_ref().is_some_and(|value| self.ends_in_await(value));
        let ty = binding
            .ty
            .as_ref()
            .or(is_last.then_some(&self.method.result))
            .map(|ty| self.outer.inner_type(ty))
            .into_iter();
        let value = binding.value.iter().map(|value| match binding.otherwise {
            Some(_) => self.parenthesised(value),
            None if is_last => {
                // After a plain `return` here, rustc would call the variable unused.
                let value = self.expr(value, true);
                quote!(if true { #value } else { __rao::never() })
            }
            None => self.expr(value, false),
        });
        let otherwise = binding.otherwise.iter().map(|block| self.block(block, false));
        quote_spanned!(at(binding.pattern.span)=> #(#attrs)* let #pattern #(: #ty)* #(= #value)* #(else #otherwise)*;)
    }

    fn ends_in_await(&self, expr: &Expr) -> bool {
        match &*expr.kind {
            Kind::Ascribe(inner, _) => self.ends_in_await(inner),
            kind => {
                matches!(kind, Kind::Await(..) | Kind::If { .. } | Kind::Match(..) | Kind::Choose(..) | Kind::Block(_))
            }
        }
    }

    fn parenthesised(&self, expr: &'a Expr) -> TokenStream {
        let tokens = self.expr(expr, false);
        quote_spanned!(at(expr.span)=> (#tokens))
    }

    /// An expression that binds as tightly as what the user wrote.
    pub(super) fn operand(&self, expr: &'a Expr) -> TokenStream {
        self.operand_at(expr, false)
    }

    fn operand_at(&self, expr: &'a Expr, is_tail: bool) -> TokenStream {
        let tokens = self.expr(expr, is_tail);
        match *expr.kind {
            Kind::Rust(_) | Kind::Logic { .. } | Kind::Tuple(_) => tokens,
            _ => quote_spanned!(at(expr.span)=> (#tokens)),
        }
    }

    fn parts(&self, parts: &'a [Part<Expr>]) -> TokenStream {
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

    fn amount(&self, amount: &Amount) -> TokenStream {
        match amount {
            Amount::Exactly(values) => grade(values),
            // The checker has no amount for code that is never reached.
            Amount::Rest(site) => self.outer.findings.methods[self.id]
                .amounts
                .get(site)
                .map_or_else(|| quote!(::core::default::Default::default()), |values| grade(values)),
        }
    }

    pub(super) fn expr(&self, expr: &'a Expr, is_tail: bool) -> TokenStream {
        let span = at(expr.span);
        match &*expr.kind {
            Kind::Rust(parts) => self.parts(parts),
            Kind::Panic(tokens) => tokens.clone(),
            Kind::Faulty => self.outer.faulty.clone(),
            Kind::Ascribe(inner, ty) => {
                let (name, ty, inner) = (variable("value"), self.outer.inner_type(ty), self.expr(inner, is_tail));
                quote_spanned!(span=> { let #name: #ty = #inner; #name })
            }
            Kind::Call(callee, arguments) => self.call(*callee, arguments, span),
            Kind::Await(future, end) => self.awaited(future, is_tail, expr.span, *end),
            Kind::Op(op, arguments, end) => self.op(*op, arguments, expr.span, *end),
            Kind::Hold(store, values) => self.hold(*store, values, span),
            Kind::Release(store, amount, value) => self.released(*store, amount, value, span),
            Kind::Block(block) => self.block(block, is_tail),
            Kind::Choose(site, branches) => self.choose(*site, branches, Branching::of(expr, is_tail)),
            Kind::If { branches, otherwise } => {
                self.conditional(branches, otherwise.as_ref(), Branching::of(expr, is_tail))
            }
            Kind::Match(value, arms) => self.matching(value, arms, Branching::of(expr, is_tail)),
            Kind::Loop { target, label, kind, body } => self.looping(*target, label.as_ref(), kind, body, span),
            Kind::Jump { to, value, cleanups } => self.jump(to, value.as_ref(), cleanups, span),
            Kind::With { hold, body, release } => self.with(hold, body, release, span),
            Kind::Stage(site, body) => self.stage(*site, body, span),
            Kind::Parallel { limit, pattern, items, body } => self.parallel(*limit, pattern, items, body, span),
            _ => self.value(expr, is_tail, span),
        }
    }

    fn value(&self, expr: &'a Expr, is_tail: bool, span: Span) -> TokenStream {
        match &*expr.kind {
            Kind::Use(local, amount) => {
                let (name, amount) = (self.local(*local, span), self.amount(amount));
                quote_spanned!(span=> #name.take(#amount))
            }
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
            Kind::OperandsFirst(first, rest) => {
                let (names, values): (Vec<&Ident>, Vec<TokenStream>) =
                    first.iter().map(|(name, value)| (name, self.expr(value, false))).unzip();
                let rest = self.expr(rest, false);
                quote_spanned!(span=> match (#(#values,)*) { (#(#names,)*) => #rest })
            }
            Kind::Logic { is_and, operands } => {
                let operands = operands
                    .iter()
                    .enumerate()
                    .map(|(place, operand)| self.operand_at(operand, is_tail && place + 1 == operands.len()));
                if *is_and { quote_spanned!(span=> #(#operands)&&*) } else { quote_spanned!(span=> #(#operands)||*) }
            }
            Kind::Labelled(target, written, block) => {
                let (label, block) =
                    (label(*target, written), self.target(*target, TokenStream::new(), block, is_tail));
                quote!(#label: #block)
            }
            Kind::Detach(future) => {
                let (future, context) = (self.expr(future, false), self.context());
                quote_spanned!(span=> __rao::Context::detach(#future, #context))
            }
            _ => self.outer.faulty.clone(),
        }
    }

    fn op(&self, id: OpId, arguments: &'a [Argument], span: Span, end: Span) -> TokenStream {
        let (op, written, span) = (&self.outer.program.ops[id], span, at(span));
        let given = arguments.iter().zip(&op.params).filter_map(|(argument, param)| match argument {
            Argument::Value(value) if param.lent.is_none() => Some(self.expr(value, false)),
            _ => None,
        });
        let lent = arguments.iter().zip(&op.params).filter_map(|(argument, param)| {
            let (is_mut, &Argument::Lent(local, span)) = (param.lent?, argument) else {
                return Some(self.outer.faulty.clone());
            };
            let (name, mutability) = (self.local(local, span), is_mut.then(|| quote!(mut)));
            Some(quote_spanned!(at(span)=> &#mutability #name))
        });
        let (name, arguments) = (
            wrapper_name(id, written),
            given.chain(lent).chain(op.receiver.as_ref().map(|_| hidden(SELF, span).into_token_stream())),
        );
        if !op.is_async {
            let context = self.context();
            return quote_spanned!(end=> #name(#(#arguments,)* #context));
        }
        let (index, thread) = (number(id), self.thread_at(span));
        let performed =
            quote_spanned!(span=> __rao::perform(#index, __rao::Frame::new(#name(#(#arguments),*)), #thread).await);
        let value = as_written(performed, self.resume(span), written, end);
        quote_spanned!(span=> { #value })
    }

    /// Another actor's store is used in place: the reservation makes that safe. It still counts as
    /// a suspension, and lets the threads that wait for this actor run.
    fn pause_for(&self, store: Store, span: Span) -> Option<TokenStream> {
        (store.actor != self.method.actor).then(|| self.resume(span))
    }

    fn hold(&self, store: Store, values: &[u64], span: Span) -> TokenStream {
        let (context, marker, index, grade) =
            (self.context(), marker(store.resource), self.outer.store(store), grade(values));
        let pause = self.pause_for(store, span);
        quote_spanned!(span=> { #pause #context.hold::<#marker>(#index, #grade) })
    }

    fn released(&self, store: Store, amount: &Amount, value: &'a Expr, span: Span) -> TokenStream {
        let (grade, held, name) = (self.amount(amount), self.expr(value, false), variable("held"));
        let is_exact = matches!(&*value.kind, Kind::Use(_, used) if self.amount(used).to_string() == grade.to_string());
        self.release(
            store,
            if is_exact { held } else { quote_spanned!(span=> { let mut #name = #held; #name.take(#grade) }) },
            span,
        )
    }

    pub(super) fn release(&self, store: Store, held: TokenStream, span: Span) -> TokenStream {
        let (context, index, pause) = (self.context(), self.outer.store(store), self.pause_for(store, span));
        quote_spanned!(span=> { __rao::Context::release(#held, #index, #context); #pause })
    }
}
