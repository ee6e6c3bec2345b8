//! Patterns. One on plain data is left to rustc; one on resources must show where each goes.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};
use syn::Pat;
use syn::spanned::Spanned as _;

use super::body::BodyResolver;
use super::scope::{Binding, Lender};
use super::search::bound_by;
use super::verbatim::keep_grouping;
use crate::fault::Code;
use crate::program::tree::{Pattern, PatternKind, Variant};
use crate::program::{Param, Shape, Type};
use crate::syntax::tokens::{self, text};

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
        // syn cannot tell a variant or a constant from a variable, and `None` must keep its meaning.
        for name in bound_by(written).into_iter().filter(|name| name.ident != "None") {
            match text(&name.ident).starts_with(char::is_uppercase) {
                true => self.scope.bind(&name.ident, binding),
                false => self.scope.bind_variable(&name.ident, name.mutability.is_some(), binding),
            }
        }
        keep_grouping(written.to_token_stream())
    }

    pub(super) fn param(&mut self, written: &Pat, param: &Param) -> Pattern {
        let Some(borrow) = param.lent.as_ref().filter(|_| !param.ty.is_faulty()) else {
            let pattern = self.pattern(written, &param.ty.shape());
            if let (Some(name), Type::Data(ty)) = (&param.name, &param.ty)
                && ["fn", "Fn", "FnMut", "FnOnce"].iter().any(|word| tokens::mentions(ty.clone(), word))
            {
                self.scope.make_callable(name);
            }
            return pattern;
        };
        let span = written.span();
        if param.name.is_none() && !matches!(written, Pat::Wild(_)) {
            self.outer.report(Code::Type, span, "a borrowed resource needs a plain name; only an op can look inside");
        }
        let name = param.name.clone().unwrap_or_else(|| Ident::new("_lent", span));
        let local = self.new_local(name.clone(), param.ty.shape(), true);
        self.scope.bind(&name, Binding::Borrowed(local, Lender::Caller { is_mut: borrow.is_mut }));
        Pattern { span, kind: PatternKind::Bind(local) }
    }

    fn has_payload(&self, shape: &Shape) -> bool {
        match *shape {
            Shape::Resource(resource) => self.program.resources[resource].payload.is_some(),
            _ => shape.parts().iter().any(|part| self.has_payload(part)),
        }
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
                (_, Shape::Future(_)) => "await it with `<await>` first",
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
                let local = self.new_local(name.ident.clone(), shape.clone(), false);
                match self.has_payload(shape) {
                    true => self.scope.bind_variable(&name.ident, false, Binding::Local(local)),
                    false => self.scope.bind(&name.ident, Binding::Local(local)),
                }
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
