//! What a workflow's node and its host need for durable methods, signals and shared pools.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned as _;

use super::calls::argument_names;
use super::durable::{codec, each_resource};
use super::{Generator, at, documented, number, variable};
use crate::program::{MethodId, Param, Shape, SignalId, Type};
use crate::resolve::{HAS_ENGINE, hidden};
use crate::syntax::tokens::text;

impl Generator<'_> {
    pub(super) fn needs_an_engine(&self) -> bool {
        let has_shared_pools = self.stores.keys().any(|&store| self.program.is_shared(store));
        !self.has_faults() && (has_shared_pools || self.program.has_durable_methods())
    }

    pub(super) fn signal_type(&self, signal: SignalId) -> TokenStream {
        self.program.signals[signal].payload.clone().unwrap_or_else(|| quote!(()))
    }

    pub(super) fn signals(&self) -> TokenStream {
        let (vis, summary) = (&self.program.vis, format!("A signal of `{}`.", self.program.name));
        let structs = self.program.signals.iter().map(|signal| {
            let (attrs, name, payload) = (documented(&signal.attrs, &summary), &signal.name, signal.payload.iter());
            quote!(#attrs #[allow(dead_code, non_camel_case_types, private_interfaces)] #vis struct #name #((pub #payload))*;)
        });
        structs.collect()
    }

    /// A method's parameters, without the instance of a keyed actor.
    fn written_params(&self, id: MethodId) -> &[Param] {
        &self.program.methods[id].params[usize::from(self.is_keyed(id))..]
    }

    /// What is recorded of a call: its key, if it has one, and its arguments.
    fn request(&self, id: MethodId) -> Type {
        let key = self.program.actors[self.program.methods[id].actor].key().map(|key| Type::Data(key.ty.clone()));
        Type::Tuple(key.into_iter().chain(self.written_params(id).iter().map(|param| param.ty.clone())).collect())
    }

    pub(super) fn request_type(&self, id: MethodId) -> TokenStream {
        self.inner_type(&self.request(id))
    }

    pub(super) fn request_shape(&self, id: MethodId) -> Shape {
        self.request(id).shape()
    }

    fn attempt(&self, id: MethodId) -> TokenStream {
        let (method, request) = (&self.program.methods[id], self.request(id));
        let [journal, thread, tuple, result] = ["journal", "thread", "arguments", "result"].map(variable);
        let given =
            self.each_declared(&request, &quote!(&mut #tuple), &|held, due| quote!(#journal.is_given(#held, #due);));
        let handed = each_resource(
            &method.result.shape(),
            &quote!(&#result),
            &mut |_, held| quote!(#journal.hands_over(#held);),
        );
        let (names, actor) = (argument_names(method.params.len()), self.actor_type(method.actor));
        let key = names.first().filter(|_| self.is_keyed(id)).into_iter();
        let (gate, ty, run) = (self.gate(id, None), self.inner_type(&request), self.function("run", id));
        let codec = codec(method.name.span());
        quote_spanned! {at(method.name.span())=>
            __rao::Durable::new(#gate, |#journal, #thread| __rao::Frame::make(move || async move {
                let mut #tuple = #journal.arguments::<#ty>(#codec).await;
                #given
                #journal.go_on().await;
                let (#(#names,)*) = #tuple;
                #(let #key = __rao::Context::member::<#actor>(&#key, #thread.context());)*
                let #result = #run(#(#names,)* #journal, #thread).await;
                #handed
                #journal.finish(#result, #codec).await
            }))
        }
    }

    pub(super) fn needs(&self) -> TokenStream {
        let (program, workflow) = (self.program, &self.program.name);
        let signals = program.signals.iter().enumerate().filter(|_| HAS_ENGINE).map(|(id, signal)| {
            let (name, recorded, ty) = (&signal.name, text(&signal.name), self.signal_type(id));
            let value = if signal.payload.is_some() { quote!(&self.0) } else { quote!(&()) };
            let codec = codec(ty.span());
            quote! {
                impl __rao::Signal<#workflow> for #name {
                    const NAME: &'static ::core::primitive::str = #recorded;
                    type Value = #ty;
                    const CODEC: __rao::Codec<#ty> = #codec;

                    fn value(&self) -> &#ty { #value }
                }
            }
        });
        let needs = self.needs_an_engine().then(|| {
            let methods =
                (0..program.methods.len()).filter(|&id| program.methods[id].is_durable).map(|id| self.attempt(id));
            let pools = self.stores.keys().filter(|&&store| program.is_shared(store)).map(|&store| self.store(store));
            quote!(static __NEEDS: __rao::Needs = __rao::Needs { methods: &[#(#methods),*], pools: &[#(#pools),*] };)
        });
        quote!(#(#signals)* #needs)
    }

    pub(super) fn durable_host_functions(&self) -> Option<TokenStream> {
        let (runtime, [id, signal]) = (self.runtime, ["id", "signal"].map(|name| hidden(name, Span::call_site())));
        let send = (!self.program.signals.is_empty()).then(|| {
            quote! {
                /// Sends `signal` to the durable case `id`, which keeps it until it is received. The answer comes
                /// once it is on record, and is `NotFound` for a case that is unknown or has finished.
                pub fn signal(&self, #id: impl ::core::convert::AsRef<::core::primitive::str>, #signal: impl __rao::Signal<Self>) -> #runtime::Case<()> {
                    self.host.signal(#id.as_ref(), #signal)
                }
            }
        });
        (HAS_ENGINE && self.program.has_durable_methods()).then(|| {
            quote! {
                #send

                /// The durable cases on record: to list, read, cancel, resume and delete.
                pub fn cases(&self) -> #runtime::cases::Cases { self.host.cases() }
            }
        })
    }

    /// The parameter for the id of a durable call, and the call. `names` are the other parameters, and the rest
    /// convert between the host's types and the workflow's.
    pub(super) fn durable_call(
        &self,
        id: MethodId,
        names: &[Ident],
        inward: &[TokenStream],
        outward: &TokenStream,
        claim: &TokenStream,
    ) -> (Ident, TokenStream) {
        let (method, [a, b, result]) = (&self.program.methods[id], ["a", "b", "result"].map(variable));
        let is_free = |name: &&str| names.iter().all(|other| text(other) != *name);
        let case = hidden(["id", "case_id"].into_iter().find(is_free).unwrap_or("__id"), method.name.span());
        if self.has_faults() {
            return (case, quote!(__rao::never()));
        }
        let (span, index, arguments) = (at(method.name.span()), number(id), argument_names(method.params.len()));
        let (ty, gives) = (self.request_type(id), self.inner_type(&method.result));
        let key = self.is_keyed(id).then(|| quote_spanned!(span=> ::core::clone::Clone::clone(&self.key),));
        let codec = codec(method.name.span());
        let call = quote_spanned! {span=>
            self.host.call_durable(
                #case.as_ref(),
                __rao::DurableEntry::<#ty, #gives, _, _> {
                    method: #index,
                    of_arguments: #codec,
                    of_result: #codec,
                    are_equal: |#a, #b| { use __rao::comparison::*; (&Pair(#a, #b)).are_equal() },
                    give_back: |(#(#arguments,)*)| (#outward),
                    claim: |#result| #claim,
                },
                (#key #(#inward,)*),
            )
        };
        (case, call)
    }
}
