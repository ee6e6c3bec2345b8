//! The structs of actors and of resources without a payload.

use std::collections::BTreeSet;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Visibility;

use super::{Generator, at, documented, is_doc, lints, variable};
use crate::program::{Actor, ActorId};
use crate::resolve::hidden;

impl Generator<'_> {
    pub(super) fn is_unit_actor(&self, actor: ActorId) -> bool {
        let actor = &self.program.actors[actor];
        actor.fields.is_empty() && actor.key().is_none() && actor.attrs.iter().all(is_doc)
    }

    /// Unit structs come in by a glob, so that two workflows in one module may use the same names.
    pub(super) fn items(&self) -> TokenStream {
        let (program, module) = (self.program, self.unit_module());
        let (vis, workflow) = (&program.vis, &program.name);
        let tokens = program.resources.iter().filter(|resource| resource.payload.is_none());
        let tokens = tokens
            .map(|resource| (&resource.name, documented(&resource.attrs, &format!("A resource of `{workflow}`."))));
        let (unit_actors, actors): (Vec<ActorId>, Vec<ActorId>) =
            (0..program.actors.len()).partition(|&actor| self.is_unit_actor(actor));
        let summary = format!("An actor of `{workflow}`.");
        let unit_actors = unit_actors
            .into_iter()
            .map(|actor| (&program.actors[actor].name, documented(&program.actors[actor].attrs, &summary)));
        let derive = quote!(#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]);
        let mut seen = BTreeSet::new();
        let units = tokens
            .map(|(name, attrs)| (name, quote!(#attrs #derive)))
            .chain(unit_actors)
            .filter(|(name, _)| seen.insert(*name));
        let units = units.map(|(name, attrs)| quote!(#attrs pub struct #name;));

        let actors = actors.into_iter().map(|actor| {
            let actor = &program.actors[actor];
            let fields = actor.key().into_iter().chain(&actor.fields).map(|field| {
                let (attrs, name, ty) = (documented(&field.attrs, "A field of the actor."), &field.name, &field.ty);
                let vis = if matches!(field.vis, Visibility::Inherited) { vis } else { &field.vis };
                quote!(#attrs #vis #name: #ty,)
            });
            let (attrs, name) = (documented(&actor.attrs, &summary), &actor.name);
            let body = if actor.fields.is_empty() && actor.key().is_none() { quote!(;) } else { quote!({ #(#fields)* }) };
            quote!(#attrs #[allow(dead_code, non_camel_case_types, non_snake_case, private_interfaces)] #vis struct #name #body)
        });
        quote! {
            #[allow(dead_code, non_camel_case_types, non_snake_case, unreachable_pub)]
            mod #module { #(#units)* }
            #[allow(ambiguous_glob_reexports)]
            #vis use #module::*;
            #(#actors)*
        }
    }

    /// Code that never runs, in which rustc points at each field that keeps an actor from being `Send`.
    pub(super) fn field_checks(&self) -> TokenStream {
        let check = |actor: &Actor| {
            let (ty, state) = (&actor.name, variable("state"));
            let fields = actor.fields.iter().map(|field| {
                let (name, state) = (&field.name, hidden("__state", field.name.span()));
                quote_spanned!(at(name.span())=> __rao::FieldsOf::<#ty>::must_be_send(&raw const #state.#name);)
            });
            quote!(const _: fn(&#ty) = |#state| { use __rao::ActorField as _; #(#fields)* };)
        };
        self.program.actors.iter().filter(|actor| !actor.fields.is_empty()).map(check).collect()
    }

    /// An unused function with each unused method's name and span, for rustc to warn about.
    pub(super) fn unused_methods(&self) -> TokenStream {
        let methods = &self.program.methods;
        let mut is_used = vec![false; methods.len()];
        let entries = (0..methods.len()).filter(|&method| methods[method].is_pub);
        self.findings.calls.reachable(entries).into_iter().for_each(|method| is_used[method] = true);
        let unused = methods.iter().zip(is_used).filter(|(_, is_used)| !is_used).map(|(method, _)| {
            let lints = [&self.program.attrs, &self.program.actors[method.actor].attrs, &method.attrs]
                .into_iter()
                .flat_map(|attrs| lints(attrs));
            let name = &method.name;
            let function = quote_spanned!(name.span()=> fn #name() {});
            quote!(const _: () = { #[allow(non_snake_case)] #(#lints)* #function };)
        });
        unused.collect()
    }
}
