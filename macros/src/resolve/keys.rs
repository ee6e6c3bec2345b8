//! Keyed actors. For the checker all the keys of one are one actor; a method has its instance as a hidden
//! first parameter.

use proc_macro2::{Ident, Span};
use quote::quote;
use syn::Pat;

use super::Resolver;
use super::body::{BodyResolver, node, unit};
use super::verbatim::hidden;
use crate::fault::Code;
use crate::program::tree::{Expr, Kind, Part};
use crate::program::{ActorId, Param, ResourceId, Shape, Type};
use crate::syntax::ast::{self, ExprKind};

/// The name of that parameter. It is also what any function of the method calls its first argument.
pub fn own_member() -> Ident {
    hidden("__argument_0", Span::call_site())
}

pub(super) fn member_param() -> (Param, Pat) {
    let name = own_member();
    (Param { name: Some(name.clone()), ty: Type::Data(quote!(__rao::Member)), lent: None }, syn::parse_quote!(#name))
}

impl Resolver<'_> {
    pub(super) fn require_a_plain_pool(&self, resource: ResourceId, span: Span) {
        let declared = &self.program.resources[resource];
        if !declared.is_pool || declared.payload.is_some() {
            let message = format!(
                "a keyed actor is made at its first use, so it can own only pools without payloads; declare `pool {};`, or let another actor own it",
                declared.name
            );
            self.report(Code::Type, span, message);
        }
    }
}

impl BodyResolver<'_> {
    pub(super) fn is_keyed(&self) -> bool {
        self.program.is_keyed(self.method.actor)
    }

    /// The instance that `actor[key]` names, or `Some(None)` if it has no keys. `rest` is what follows.
    pub(super) fn member(
        &mut self,
        actor: ActorId,
        key: Option<ast::Expr>,
        span: Span,
        rest: &str,
    ) -> Option<Option<Expr>> {
        let name = self.program.actor_name(actor);
        match (self.program.actors[actor].key(), key) {
            (None, None) => return Some(None),
            (None, Some(key)) => {
                let message =
                    format!("`{name}` has no keys; remove the brackets, or declare it as `actor {name}[key: Type]`");
                self.outer.report(Code::Type, key.span, message);
            }
            (Some(field), None) if actor != self.method.actor => {
                let message =
                    format!("there is one `{name}` for each `{0}`; say which, as in `{name}[{0}]{rest}`", field.name);
                self.outer.report(Code::Type, span, message);
            }
            (Some(_), key) => {
                let key = key.map(|key| self.operand(key));
                // A key of the wrong type is reported here.
                let span = key.as_ref().map_or(span, |key| key.span);
                return Some(Some(node(span, Shape::Data, Kind::Member(actor, key))));
            }
        }
        None
    }

    pub(super) fn retire(&mut self, span: Span) -> Expr {
        self.self_span.get_or_insert(span);
        self.retires = true;
        self.effects += 1;
        node(span, unit(), Kind::Retire(self.site()))
    }

    /// The name of the key, if `place` is `self.key`.
    pub(super) fn assigned_key(&self, place: &ast::Expr) -> Option<&Ident> {
        let key = &self.program.actors[self.method.actor].key()?.name;
        let ExprKind::Rust(parts) = &*place.kind else { return None };
        let [Part::Operand(base), Part::Tokens(field), ..] = &parts[..] else { return None };
        let is_self = matches!(&*base.kind, ExprKind::Name(name) if name == "self");
        (is_self && field.to_string() == quote!(.#key).to_string()).then_some(key)
    }
}
