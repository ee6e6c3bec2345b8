//! What the host supplies to start a workflow, and what a shutdown hands back.

use std::collections::BTreeSet;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned as _;

use super::types::View;
use super::{Generator, at, number, variable};
use crate::grade::is_zero;
use crate::program::{Actor, ActorId, Copies, Store};
use crate::resolve::hidden;
use crate::syntax::tokens::text;

/// A field of the parts or of the remains.
pub(super) struct Field {
    pub(super) name: Ident,
    doc: String,
    ty: TokenStream,
    /// For the parts, the statement that installs it; for the remains, its value.
    pub(super) code: TokenStream,
}

pub(super) fn declare(vis: &syn::Visibility, name: &Ident, doc: &str, fields: &[Field]) -> TokenStream {
    let fields = fields.iter().map(|Field { name, doc, ty, .. }| quote!(#[doc = #doc] pub #name: #ty,));
    quote!(#[doc = #doc] #[allow(dead_code, non_camel_case_types, private_interfaces)] #vis struct #name { #(#fields)* })
}

impl Generator<'_> {
    /// The actors that have a field in the parts or in the remains, and its name.
    fn host_actors(&self) -> impl Iterator<Item = (ActorId, &Actor, Ident)> {
        let is_seen =
            |(_, actor): &(ActorId, &Actor)| !actor.fields.is_empty() || matches!(actor.copies, Copies::Supplied);
        self.program
            .actors
            .iter()
            .enumerate()
            .filter(is_seen)
            .filter_map(|(id, actor)| Some((id, actor, actor.accessor.clone()?)))
    }

    /// The type of the states of all an actor's copies.
    fn states_type(&self, id: ActorId) -> TokenStream {
        let ty = self.actor_type(id);
        match &self.program.actors[id].copies {
            Copies::One => ty,
            Copies::Count(copies) => {
                let copies = number(*copies);
                quote!([#ty; #copies])
            }
            Copies::Supplied => quote!(::std::vec::Vec<#ty>),
            Copies::Keyed(key) => {
                let key = &key.ty;
                quote!(::std::collections::BTreeMap<#key, #ty>)
            }
        }
    }

    fn host_stores(&self) -> impl Iterator<Item = (Store, Ident)> {
        let mut taken: BTreeSet<String> = self.host_actors().map(|(.., name)| text(&name)).collect();
        self.program.host_stores().into_iter().filter_map(move |store| {
            let name = self.program.store_field(store);
            self.program.actors[store.actor].accessor.as_ref()?;
            taken.insert(name.clone()).then(|| (store, format_ident!("{name}")))
        })
    }

    fn store_part(&self, store: Store, name: Ident) -> Option<Field> {
        let ([parts, supplies], declared) =
            (["parts", "supplies"].map(variable), &self.program.resources[store.resource]);
        let owned = self
            .program
            .owned(store)
            .filter(|owned| owned.or_more || !is_zero(&owned.grade) || declared.source.is_some())?;
        let (payload, index, amount) =
            (self.payload(store.resource), self.store(store), self.program.show_amount(store, &owned.grade));
        let doc = format!("What is in `{amount}{}`.", if owned.or_more { ".." } else { "" });
        if let Some(source) = declared.source.clone() {
            let code = quote_spanned!(at(source.span())=> #supplies.source(#index, #parts.#name););
            return Some(Field { name, doc, ty: source, code });
        }
        let (ty, payloads) = match (&declared.payload, self.view(store.resource, &owned.grade)) {
            (None, _) => {
                return Some(Field { name, doc, ty: quote!(::core::primitive::usize), code: TokenStream::new() });
            }
            _ if owned.or_more => (quote!(::std::vec::Vec<#payload>), quote!(#parts.#name)),
            (_, View::Array(count)) => (quote!([#payload; #count]), quote!(#parts.#name)),
            _ => (payload, quote!([#parts.#name])),
        };
        Some(Field { name, doc, ty, code: quote_spanned!(at(owned.span)=> #supplies.payloads(#index, #payloads);) })
    }

    pub(super) fn parts(&self) -> Vec<Field> {
        let [parts, supplies] = ["parts", "supplies"].map(variable);
        let actors = self.host_actors().filter(|(_, actor, _)| actor.key().is_none()).map(|(id, actor, name)| {
            let (index, state, first) =
                (number(id), self.actor_type(id), format!("The first state of `{}`.", actor.name));
            let (doc, ty, states) = match actor.copies {
                _ if actor.fields.is_empty() => {
                    let state = if self.has_state[id] { state } else { quote!(()) };
                    let doc = format!("How many copies of `{}` there are.", actor.name);
                    (doc, quote!(::core::primitive::usize), quote!((0..#parts.#name).map(|_| #state)))
                }
                Copies::One => (first, state, quote!([#parts.#name])),
                _ => (first, self.states_type(id), quote!(#parts.#name)),
            };
            Field { name, doc, ty, code: quote_spanned!(at(actor.name.span())=> #supplies.states(#index, #states);) }
        });
        self.host_stores().filter_map(|(store, name)| self.store_part(store, name)).chain(actors).collect()
    }

    pub(super) fn remains(&self) -> Vec<Field> {
        let [remains, state] = ["remains", "state"].map(variable);
        let actors = self.host_actors().filter(|(_, actor, _)| !actor.fields.is_empty()).map(|(id, actor, name)| {
            let (index, span, ty) = (number(id), at(actor.name.span()), self.actor_type(id));
            let code = match &actor.copies {
                Copies::One => quote_spanned!(span=> #remains.state(#index)),
                Copies::Count(_) => quote_spanned!(span=> #remains.copies(#index)),
                Copies::Supplied => quote_spanned!(span=> #remains.states(#index)),
                Copies::Keyed(key) => {
                    let key = &key.name;
                    quote_spanned!(span=> #remains.keyed::<#ty>(|#state| &#state.#key))
                }
            };
            Field { name, doc: format!("The last state of `{}`.", actor.name), ty: self.states_type(id), code }
        });
        let stores = self.host_stores().filter_map(|(store, name)| {
            let (declared, index) = (&self.program.resources[store.resource], self.store(store));
            let payload = declared.payload.as_ref().filter(|_| declared.source.is_none())?;
            let doc = format!("The payloads left in `{}`.", self.program.store_name(store));
            let code = quote_spanned!(at(payload.span())=> #remains.payloads(#index));
            Some(Field { name, doc, ty: quote!(::std::vec::Vec<#payload>), code })
        });
        stores.chain(actors).collect()
    }

    /// How many the host has supplied in `parts`, of all whose number `start` must check.
    fn counts(&self, parts: &Ident) -> Vec<TokenStream> {
        let units = self.host_stores().filter_map(|(store, name)| {
            let (index, declared, or_more) =
                (self.store(store), &self.program.resources[store.resource], self.program.owned(store)?.or_more);
            let count = match (&declared.source, &declared.payload) {
                (Some(source), _) => quote_spanned!(at(source.span())=> __rao::Source::size(&#parts.#name)),
                (None, Some(_)) => quote!(#parts.#name.len()),
                (None, None) => quote!(#parts.#name),
            };
            let kind = if or_more { quote!(Units) } else { declared.source.as_ref().map(|_| quote!(Source))? };
            Some(quote!(__rao::Count::#kind(#index, #count)))
        });
        let copies = self.host_actors().filter(|(_, actor, _)| matches!(actor.copies, Copies::Supplied)).map(
            |(id, actor, name)| {
                let (index, length) = (number(id), (!actor.fields.is_empty()).then(|| quote!(.len())));
                quote!(__rao::Count::Copies(#index, #parts.#name #length))
            },
        );
        units.chain(copies).collect()
    }

    pub(super) fn builder(&self) -> TokenStream {
        let (runtime, fields) = (self.runtime, self.parts());
        let [supplied, supplies, host] = ["parts", "supplies", "host"].map(variable);
        let (parts, ty) = (hidden("parts", self.program.name.span()), self.named_after_workflow("Parts"));
        let (param, value) =
            if fields.is_empty() { (None, quote!(())) } else { (Some(quote!(#parts: #ty)), quote!(#parts)) };
        let fieldless =
            self.program.actors.iter().enumerate().filter(|(id, actor)| self.has_state[*id] && actor.fields.is_empty());
        let fieldless = fieldless.filter_map(|(id, actor)| {
            let (index, state, copies) = (number(id), self.actor_type(id), number(actor.fixed_copies()?));
            Some(quote!(#supplies.states(#index, [const { #state }; #copies]);))
        });
        let needs = self.needs_an_engine().then(|| quote!(.__needs(&__NEEDS)));
        let (counts, install) = (self.counts(&parts), fields.iter().map(|field| &field.code));
        quote! {
            /// Sets the workflow up. Nothing runs until `start`.
            pub fn builder(#param) -> #runtime::Builder<Self> {
                __rao::builder(&__PLAN, &[#(#counts),*], #value, |#supplied, #supplies| { #(#install)* #(#fieldless)* }, |#host| Self { host: #host }) #needs
            }
        }
    }
}
