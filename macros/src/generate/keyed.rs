//! Keyed actors: how one is made, found and retired.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned as _;

use super::writer::Writer;
use super::{Generator, at, number, variable};
use crate::program::tree::{Expr, Site};
use crate::program::{Actor, ActorId, MethodId};
use crate::resolve::own_member;

impl Generator<'_> {
    pub(super) fn is_keyed(&self, method: MethodId) -> bool {
        self.program.is_keyed(self.program.methods[method].actor)
    }

    /// What steers a thread to the instance of `method`, and the statement that follows its arrival.
    pub(super) fn keyed_steps(&self, method: MethodId, has_self: bool) -> (Option<TokenStream>, Option<TokenStream>) {
        let (own, is_keyed) = (own_member(), self.is_keyed(method));
        (is_keyed.then(|| quote!(.bound_for(&#own))), (is_keyed && has_self).then(|| quote!(#own.touch();)))
    }

    /// Whether `method` may use `self` from its start. A durable one does only in stages, which may not run.
    pub(super) fn starts_with_self(&self, method: MethodId) -> bool {
        self.program.methods[method].body.receiver.is_some() && self.journal(method).is_none()
    }

    pub(super) fn keyed_actors(&self) -> TokenStream {
        let keyed = |(id, actor): (ActorId, &Actor)| {
            let (field, key, index, has_fields) = (actor.key()?, variable("key"), number(id), !actor.fields.is_empty());
            let (ty, name, key_type, (fields, values)) =
                (self.actor_type(id), &field.name, &field.ty, first_values(actor));
            Some(quote! {
                impl __rao::Keyed for #ty {
                    type Key = #key_type;
                    const INDEX: ::core::primitive::u32 = #index;
                    const HAS_FIELDS: ::core::primitive::bool = #has_fields;

                    fn new(#key: #key_type) -> Self { Self { #name: #key, #(#fields: #values),* } }
                }
            })
        };
        self.program.actors.iter().enumerate().filter_map(keyed).collect()
    }
}

fn first_values(actor: &Actor) -> (Vec<&Ident>, Vec<TokenStream>) {
    actor
        .fields
        .iter()
        .map(|field| (&field.name, quote_spanned!(at(field.ty.span())=> ::core::default::Default::default())))
        .unzip()
}

impl<'a> Writer<'a> {
    /// A key is only looked at, so that it can be used again.
    pub(super) fn member(&mut self, actor: ActorId, key: Option<&'a Expr>, span: Span) -> TokenStream {
        let own = own_member();
        let Some(key) = key else { return quote!(::core::clone::Clone::clone(&#own)) };
        let (actor, key, context) = (self.outer.actor_type(actor), self.operand(key), self.context());
        quote_spanned!(span=> __rao::Context::member::<#actor>(&(#key), #context))
    }

    pub(super) fn retire(&self, site: Site, span: Span) -> TokenStream {
        let (own, (fields, values)) = (own_member(), first_values(&self.outer.program.actors[self.method.actor]));
        let is_lasting = self.outer.findings.methods[self.id].lasting_retires.contains(&site);
        let forget = is_lasting.then(|| quote_spanned!(span=> #own.retire();));
        quote_spanned!(span=> { #(self.#fields = #values;)* #forget })
    }
}
