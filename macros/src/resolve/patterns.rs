//! Patterns. One on plain data is left to rustc; one on resources must show where each goes.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};
use syn::Pat;
use syn::spanned::Spanned as _;
use syn::visit::Visit as _;

use super::body::BodyResolver;
use super::embedded::BoundNames;
use super::scope::Binding;
use crate::fault::Code;
use crate::program::Shape;
use crate::program::tree::{Pattern, PatternKind, Variant};
use crate::syntax::tokens::text;

/// The pattern again, if it matches everything. A name might be a constant, which does not; but
/// rustc accepts `name @ _` only for a binding.
fn irrefutable(pattern: &Pat) -> Option<TokenStream> {
    match pattern {
        Pat::Wild(_) => Some(pattern.to_token_stream()),
        Pat::Ident(name) if name.subpat.is_none() && !text(&name.ident).starts_with(char::is_uppercase) => {
            Some(quote_spanned!(Span::mixed_site()=> #name @ _))
        }
        Pat::Tuple(tuple) => {
            let parts = tuple.elems.iter().map(irrefutable).collect::<Option<Vec<TokenStream>>>()?;
            Some(quote!((#(#parts,)*)))
        }
        _ => None,
    }
}

impl BodyResolver<'_> {
    /// Resolves a pattern, and binds its variables in the present scope.
    pub(super) fn pattern(&mut self, written: &Pat, shape: &Shape) -> Pattern {
        if shape.is_tracked() {
            return self.part(written, shape);
        }
        let tokens = self.bind_all(written, if shape.is_faulty() { Binding::Faulty } else { Binding::Data });
        let kind = PatternKind::Rust { tokens, is_irrefutable: false };
        Pattern { span: written.span(), kind }
    }

    pub(super) fn data_pattern(&mut self, written: &Pat) -> TokenStream {
        self.bind_all(written, Binding::Data)
    }

    fn bind_all(&mut self, written: &Pat, binding: Binding) -> TokenStream {
        let mut names = BoundNames::default();
        names.visit_pat(written);
        // syn cannot tell a variant from a variable, and `None` must keep its meaning.
        for name in names.0.into_iter().filter(|name| name != "None") {
            self.scope.bind(name, binding);
        }
        self.outer.rust_type(written.to_token_stream(), Some(self.method.actor))
    }

    /// A pattern inside or around resources.
    fn part(&mut self, written: &Pat, shape: &Shape) -> Pattern {
        let span = written.span();
        if !shape.is_tracked() {
            let mut pattern = self.pattern(written, shape);
            if let Some(tokens) = irrefutable(written) {
                pattern.kind = PatternKind::Rust { tokens, is_irrefutable: true };
            }
            return pattern;
        }
        let kind = self.tracked_pattern(written, shape).unwrap_or_else(|| {
            let remedy = match (written, shape) {
                (Pat::Or(_), _) => "give each alternative its own arm",
                (_, Shape::Resource(_)) => "bind it to a plain name; only an op can look inside",
                (_, Shape::Future(_)) => "await it with `?` first",
                _ => "use plain names, `_`, `Some`, `None`, `Ok`, `Err`, and tuples with every part written out",
            };
            self.outer.report(
                Code::Type,
                span,
                format!("this pattern does not fit {}; {remedy}", shape.describe(self.program)),
            );
            self.bind_all(written, Binding::Faulty);
            PatternKind::Ignore
        });
        Pattern { span, kind }
    }

    fn tracked_pattern(&mut self, written: &Pat, shape: &Shape) -> Option<PatternKind> {
        let is_rest = |pattern: &Pat| matches!(pattern, Pat::Rest(_));
        Some(match (written, shape) {
            (Pat::Paren(inner), _) => self.tracked_pattern(&inner.pat, shape)?,
            (Pat::Wild(_), _) => PatternKind::Ignore,
            (Pat::Ident(name), Shape::Option(_)) if name.ident == "None" => PatternKind::Variant(Variant::None, None),
            (Pat::Ident(name), _)
                if name.ident != "None" && name.ident != "self" && name.by_ref.is_none() && name.subpat.is_none() =>
            {
                let local = self.new_local(name.ident.clone(), shape.clone());
                self.scope.bind(text(&name.ident), Binding::Local(local));
                PatternKind::Bind(local)
            }
            (Pat::Tuple(tuple), Shape::Tuple(parts))
                if tuple.elems.len() == parts.len() && !tuple.elems.iter().any(is_rest) =>
            {
                PatternKind::Tuple(
                    tuple.elems.iter().zip(parts).map(|(written, shape)| self.part(written, shape)).collect(),
                )
            }
            (Pat::TupleStruct(call), Shape::Option(_) | Shape::Result(_)) if call.elems.len() == 1 => {
                let variant = Variant::named(call.path.get_ident()?)
                    .filter(|variant| variant.is_option() == matches!(shape, Shape::Option(_)))?;
                let (inner, shape) = (&call.elems[0], &shape.parts()[variant.part()?]);
                let inner = if is_rest(inner) {
                    Pattern { span: inner.span(), kind: PatternKind::Ignore }
                } else {
                    self.part(inner, shape)
                };
                PatternKind::Variant(variant, Some(Box::new(inner)))
            }
            _ => return None,
        })
    }
}
