//! Ops: the user's function, which sees payloads, and a wrapper that methods call.
//!
//! The wrapper takes what it uses up, then what it borrows, then the actor and the context. So no
//! borrow is live while an argument is evaluated, which may suspend.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::calls::argument_names;
use super::types::View;
use super::{Generator, at, lints, number, variable};
use crate::program::{Op, OpId, OpParam, Type};
use crate::syntax::ast::Borrow;
use crate::syntax::tokens::{mentions, text};

pub(super) fn wrapper_name(op: OpId, span: Span) -> Ident {
    format_ident!("__op_{op}", span = span)
}

fn reference(borrow: &Borrow) -> TokenStream {
    let (lifetime, mutability) = (&borrow.lifetime, borrow.is_mut.then(|| quote!(mut)));
    quote!(&#lifetime #mutability)
}

impl Generator<'_> {
    pub(super) fn op(&self, id: OpId) -> TokenStream {
        let op = &self.program.ops[id];
        let names = argument_names(op.params.len());
        let [spent, result, state, context] = ["spent", "result", "state", "context"].map(variable);

        let (given, lent): (Vec<_>, Vec<_>) = op.params.iter().zip(&names).partition(|(param, _)| param.lent.is_none());
        let given_leaves = number(given.iter().map(|(param, _)| param.ty.leaves().len()).sum());
        let mut params: Vec<TokenStream> = given
            .iter()
            .chain(&lent)
            .map(|(param, name)| {
                let (reference, ty) = (param.lent.as_ref().map(reference), self.inner_type(&param.ty));
                quote!(#name: #reference #ty)
            })
            .collect();
        let mut arguments: Vec<TokenStream> =
            op.params.iter().zip(&names).map(|(param, name)| self.op_argument(param, name, &spent)).collect();
        if let (Some(receiver), Some(actor)) = (&op.receiver, op.actor) {
            let (reference, actor) = (reference(&receiver.borrow), self.actor_type(actor));
            params.push(quote!(#state: #reference #actor));
            arguments.insert(0, quote!(#state));
        }

        let (definition, call, returned) = match &op.body {
            Some(body) => {
                let (definition, function) = self.op_function(id, op, body);
                let wait = op.is_async.then(|| quote!(.await));
                (Some(definition), quote!(#function(#(#arguments),*) #wait), self.inward(&op.result, &result))
            }
            None => {
                // A trailing `()` would set off clippy in the user's crate.
                let returned = if op.result.is_unit() { quote!() } else { self.conjure(&op.result) };
                (None, quote!({ let _ = (#(#arguments,)*); }), returned)
            }
        };
        let work = quote! {
            let mut #spent = <__rao::Spent<#given_leaves> as ::core::default::Default>::default();
            let #result = #call;
            #spent.settle();
        };
        let (span, lifetimes) = (at(op.name.span()), &op.lifetimes);
        let (name, index, ty) = (wrapper_name(id, span), number(id), self.inner_type(&op.result));
        if op.is_async {
            return quote_spanned! {span=>
                #definition
                fn #name<#(#lifetimes),*>(#(#params),*) -> impl ::core::future::Future<Output = #ty> + ::core::marker::Send {
                    async move { #work #returned }
                }
            };
        }
        // The context has no lifetime in sight, so that the result's is elided as in the user's function.
        quote_spanned! {span=>
            #definition
            #[inline]
            fn #name<#(#lifetimes),*>(#(#params,)* #context: impl ::core::ops::Deref<Target = __rao::Context>) -> #ty {
                #context.start_op(#index);
                #work
                #context.end_op();
                #returned
            }
        }
    }

    fn op_argument(&self, param: &OpParam, name: &Ident, spent: &Ident) -> TokenStream {
        let (&Some(Borrow { is_mut, .. }), Type::Resource(resource, grade)) = (&param.lent, &param.ty) else {
            return self.outward(&param.ty, name, Some(spent));
        };
        let lend = |view: &str| format_ident!("{view}{}", if is_mut { "_mut" } else { "" });
        let (method, length) = match self.view(*resource, grade) {
            _ if self.program.resources[*resource].payload.is_none() => {
                // It has no size, so this allocates nothing, and lends it for as long as the op may want.
                let unit = self.unit_value(*resource, grade);
                return quote!(::std::boxed::Box::leak(::std::boxed::Box::new(#unit)));
            }
            View::One => (lend("one"), None),
            View::Array(count) => (lend("array"), Some(quote!(::<#count>))),
            View::Whole => (lend("shared"), None),
        };
        quote!(#name.#method #length())
    }

    /// The result of an op without a body.
    fn conjure(&self, ty: &Type) -> TokenStream {
        match ty {
            Type::Resource(resource, grade) if self.program.resources[*resource].payload.is_none() => {
                self.token(*resource, grade)
            }
            Type::Tuple(parts) => {
                let parts = parts.iter().map(|part| self.conjure(part));
                quote!((#(#parts,)*))
            }
            _ if ty.is_unit() => quote!(()),
            _ => self.faulty.clone(),
        }
    }

    /// The user's function, and the path that calls it.
    fn op_function(&self, id: OpId, op: &Op, body: &Group) -> (TokenStream, TokenStream) {
        let params = op.params.iter().map(|OpParam { pattern, ty, lent }| {
            // An op often takes a resource just to have it, and cannot choose how its payload is lent.
            let allow = (!ty.leaves().is_empty()).then(|| quote!(#[allow(unused_variables, clippy::ptr_arg)]));
            let (reference, ty) = (lent.as_ref().map(reference), self.outer_type(ty));
            quote!(#allow #pattern: #reference #ty)
        });
        let result = (!op.result.is_unit()).then(|| self.outer_type(&op.result)).map(|ty| quote!(-> #ty));
        let lifetimes = &op.lifetimes;
        let (attrs, asyncness, mut body) =
            (&op.attrs, op.is_async.then(|| quote!(async)), self.with_payload_names(body));
        // rustc takes a faulty type for `()`, and would blame the body for that.
        if op.result.is_faulty() || op.params.iter().any(|param| param.ty.is_faulty()) {
            body = Group::new(body.delimiter(), self.faulty.clone());
        }
        let Some(actor) = op.actor else {
            let name = format_ident!("__op_{id}_{}", text(&op.name), span = at(op.name.span()));
            return (
                quote_spanned!(name.span()=> #(#attrs)* #asyncness fn #name<#(#lifetimes),*>(#(#params),*) #result #body),
                quote!(#name),
            );
        };
        let receiver = op.receiver.as_ref().map(|receiver| {
            let (reference, name) = (reference(&receiver.borrow), &receiver.name);
            quote!(#reference #name,)
        });
        let (name, lints, actor) = (&op.name, lints(&self.program.actors[actor].attrs), self.actor_type(actor));
        let function = quote_spanned!(at(name.span())=> #(#attrs)* #asyncness fn #name<#(#lifetimes),*>(#receiver #(#params),*) #result #body);
        (quote!(#(#lints)* impl #actor { #function }), quote!(#actor::#name))
    }

    /// Inside an op's body, the name of a resource is that of its payload.
    fn with_payload_names(&self, body: &Group) -> Group {
        let aliases = self.program.resources.iter().enumerate().filter_map(|(resource, declared)| {
            let (name, marker, payload) = (&declared.name, self.marker(resource), declared.payload.clone()?);
            let is_wanted = mentions(body.stream(), &name.to_string()) && !mentions(payload, &name.to_string());
            is_wanted.then(|| quote!(type #name = <<#marker as __rao::Resource>::Bag as __rao::Bag>::Payload;))
        });
        let mut aliased = Group::new(Delimiter::Brace, aliases.chain([body.stream()]).collect());
        aliased.set_span(body.span());
        aliased
    }
}
