//! Blocks, statements and patterns. `is_tail` says that the method has nothing left to do but give the value.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::at;
use super::types::variant_path;
use super::writer::Writer;
use crate::program::tree::{Await, Block, Expr, Kind, Let, LocalId, Pattern, PatternKind, Statement};
use crate::program::{Param, Shape};
use crate::resolve::hidden;
use crate::syntax::tokens::text;

impl Statement {
    /// What it evaluates first.
    fn head(&self) -> Option<&Expr> {
        match self {
            Self::Let(binding) => binding.value.as_ref(),
            Self::Expr(_, expr) => Some(expr),
            Self::Item(_) => None,
        }
    }
}

/// The span of the `?`, if `expr` is one that awaits a `Result`.
fn awaits_a_result_by_question(expr: &Expr) -> Option<Span> {
    let Kind::Await(Await { future, end, is_question: true, .. }) = &*expr.kind else { return None };
    matches!(&future.shape, Shape::Future(value) if value.is_called_result()).then_some(*end)
}

impl<'a> Writer<'a> {
    /// Hygiene keeps it from the user's Rust, and from macros.
    pub(super) fn local(&self, local: LocalId, span: Span) -> Ident {
        let mut name = self.method.body.locals[local].name.clone();
        name.set_span(at(span));
        // Hygiene does not keep it apart from a constant or a unit struct.
        if text(&name).starts_with(char::is_uppercase) { hidden(&format!("{}_", text(&name)), span) } else { name }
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

    /// The variable that a parameter is moved to, if its pattern is no more than that.
    pub(super) fn plain_name(&self, pattern: &Pattern, param: &Param) -> Option<Ident> {
        match &pattern.kind {
            PatternKind::Bind(local) => Some(self.local(*local, pattern.span)),
            PatternKind::Rust { tokens, .. } if !crate::syntax::tokens::mentions(tokens.clone(), "ref") => {
                param.name.clone()
            }
            _ => None,
        }
    }

    pub(super) fn block(&mut self, block: &'a Block, is_tail: bool) -> TokenStream {
        if self.is_twin {
            self.note_items(block);
        }
        // An item is visible in all of its block, so no cut may come before one.
        let items_end = block.statements.iter().rposition(|statement| matches!(statement, Statement::Item(_)));
        self.statements(block, 0, items_end.unwrap_or(0), is_tail)
    }

    /// A block of the statements of `block` from `first` on, with no cut before `whole`.
    fn statements(&mut self, block: &'a Block, first: usize, whole: usize, is_tail: bool) -> TokenStream {
        let (span, waits, mut tokens) = (at(block.span), self.waits(), TokenStream::new());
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
            let suspensions = self.suspensions;
            tokens.extend(self.statement(statement, is_last));
            // A borrow of `self` cannot cross a cut, but nor can it cross a suspension.
            let may_cut = self.method.body.receiver.is_none() || self.suspensions > suspensions;
            if may_cut && place >= whole && !rest.is_empty() && self.should_cut(waits) {
                tokens.extend(self.cut(is_tail, span, |this| this.statements(block, place + 1, whole, is_tail)));
                return quote_spanned!(span=> { #tokens });
            }
        }
        tokens.extend(block.last.as_ref().map(|last| self.expr(last, is_tail)));
        quote_spanned!(span=> { #tokens })
    }

    fn statement(&mut self, statement: &'a Statement, is_last: bool) -> TokenStream {
        let (attrs, expr) = match statement {
            Statement::Item(item) if self.is_twin && self.is_foreign_impl(item) => return TokenStream::new(),
            Statement::Item(item) => return item.clone(),
            Statement::Let(binding) => return self.binding(binding, is_last),
            Statement::Expr(attrs, expr) => (attrs, expr),
        };
        let (span, mut code) = (at(expr.span), self.expr(expr, is_last));
        if let Some(end) = awaits_a_result_by_question(expr) {
            let (path, arguments) = (quote_spanned!(expr.span=> __rao::DroppedResult), quote_spanned!(end=> (#code)));
            code = quote!(#path #arguments);
        }
        // A macro may declare variables, so it stays in its block.
        if attrs.is_empty() || matches!(*expr.kind, Kind::Macro(_)) {
            quote_spanned!(span=> #(#attrs)* #code;)
        } else {
            quote_spanned!(span=> #(#attrs)* { #code; })
        }
    }

    fn binding(&mut self, binding: &'a Let, is_last: bool) -> TokenStream {
        let (attrs, pattern, span) = (&binding.attrs, self.pattern(&binding.pattern), at(binding.pattern.span));
        let ty = binding.ty.iter().map(|ty| self.outer.inner_type(ty));
        let value = binding.value.as_ref().map(|value| self.expr(value, is_last));
        match binding.otherwise.as_ref().map(|block| self.block(block, false)) {
            Some(otherwise) => quote_spanned!(span=> #(#attrs)* let #pattern #(: #ty)* = (#value) else #otherwise;),
            None => {
                let value = value.iter();
                quote_spanned!(span=> #(#attrs)* let #pattern #(: #ty)* #(= #value)*;)
            }
        }
    }
}
