//! What the host sees: the workflow's handle, a handle for each actor, and its entries.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::calls::argument_names;
use super::parts::{Field, declare};
use super::{Generator, at, diagram, documented, is_doc, variable};
use crate::program::{ActorId, MethodId, Type};
use crate::resolve::hidden;
use crate::syntax::tokens::text;

impl Generator<'_> {
    /// Each actor that the host can call, with its accessor and its `pub fn`s.
    fn callable_actors(&self) -> Vec<(ActorId, &Ident, Vec<MethodId>)> {
        let mut entries = vec![Vec::new(); self.program.actors.len()];
        for (id, method) in self.program.methods.iter().enumerate().filter(|(_, method)| method.is_pub) {
            entries[method.actor].push(id);
        }
        let actors =
            self.program.actors.iter().zip(entries).enumerate().filter(|(_, (_, entries))| !entries.is_empty());
        actors.filter_map(|(id, (actor, entries))| Some((id, actor.accessor.as_ref()?, entries))).collect()
    }

    pub(super) fn host_types(&self) -> TokenStream {
        let (runtime, vis, name) = (self.runtime, &self.program.vis, &self.program.name);
        let attrs = documented(&self.program.attrs, "A handle on a running workflow. Clones share it.");
        let parts = Some(self.parts()).filter(|parts| !parts.is_empty());
        let parts = parts.map(|parts| {
            declare(
                vis,
                &self.named_after_workflow("Parts"),
                &format!("What the host supplies to start `{name}`."),
                &parts,
            )
        });
        let remains = declare(
            vis,
            &self.named_after_workflow("Remains"),
            &format!("What a shutdown of `{name}` hands back."),
            &self.remains(),
        );
        let handles = self.callable_actors().into_iter().map(|(actor, ..)| {
            let (handle, doc) =
                (self.handle_name(actor), format!("The `pub fn`s of the actor `{}`.", self.program.actors[actor].name));
            if let Some(key) = self.program.actors[actor].key().map(|key| &key.ty) {
                let name = handle.to_string();
                return quote! {
                    #[doc = #doc]
                    #[derive(::core::clone::Clone)]
                    #[allow(dead_code, non_camel_case_types)]
                    #vis struct #handle<'a> { host: &'a #runtime::__private::Host, key: #key }

                    impl ::core::fmt::Debug for #handle<'_> {
                        fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result { f.write_str(#name) }
                    }
                };
            }
            quote! {
                #[doc = #doc]
                #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
                #[allow(dead_code, non_camel_case_types)]
                #vis struct #handle<'a> { host: &'a #runtime::__private::Host }
            }
        });
        quote! {
            #attrs
            #[derive(::core::clone::Clone, ::core::fmt::Debug)]
            #[allow(dead_code, non_camel_case_types)]
            #vis struct #name { host: #runtime::__private::Host }
            #parts
            #[non_exhaustive]
            #remains
            #(#handles)*
        }
    }

    /// A method's `requires`, `provides` and measure, as they are displayed.
    fn signature(&self, method: MethodId) -> (String, String, u64) {
        let found = &self.findings.methods[method];
        (self.program.show_context(&found.requires), self.program.show_context(&found.provides), found.measure)
    }

    pub(super) fn host_functions(&self) -> TokenStream {
        let (runtime, program) = (self.runtime, self.program);
        let (name, builder, diagram) = (&program.name, self.builder(), diagram::draw(program, self.findings));
        let signatures = program.methods.iter().enumerate().map(|(id, method)| {
            let (actor, name, (requires, provides, measure)) =
                (program.actor_name(method.actor), text(&method.name), self.signature(id));
            let pools = self.show_pools(id);
            quote!(__rao::signature(#actor, #name, #requires, #provides, #measure, #pools))
        });
        let actors = self.callable_actors();
        let accessors = actors.iter().map(|&(actor, accessor, _)| {
            let (handle, docs) = (
                self.handle_name(actor),
                program.actors[actor].attrs.iter().filter(|attr| is_doc(attr)).cloned().collect::<Vec<_>>(),
            );
            let docs = documented(&docs, &format!("The actor `{}`.", program.actors[actor].name));
            let (key, ty): (Vec<Ident>, Vec<_>) = program.actors[actor].key().map(|key| (hidden(&key.name.to_string().replace("r#", "_"), key.name.span()), &key.ty)).into_iter().unzip();
            quote!(#docs #[inline] pub fn #accessor(&self, #(#key: #ty)*) -> #handle<'_> { #handle { host: &self.host, #(key: #key)* } })
        });
        let handles = actors.iter().map(|(actor, _, entries)| {
            let (handle, entries) = (self.handle_name(*actor), entries.iter().map(|&entry| self.entry(entry)));
            quote!(impl #handle<'_> { #(#entries)* })
        });
        let (remains, taken, fields) = (self.named_after_workflow("Remains"), variable("remains"), self.remains());
        let fields = fields.iter().map(|Field { name, code, .. }| quote!(#name: #code));
        let (timeout, operator) = (hidden("timeout", Span::call_site()), self.durable_host_functions());
        quote! {
            fn __remains_of(mut #taken: __rao::Remains) -> #remains { #remains { #(#fields),* } }

            impl #name {
                /// What the checker inferred for each method, in the order declared.
                pub const SIGNATURES: &'static [#runtime::Signature] = &[#(#signatures),*];

                #builder

                /// The workflow as a Mermaid flowchart: actors, stores, calls and the flow of resources.
                pub fn diagram() -> &'static ::core::primitive::str { #diagram }

                /// What is in each store now.
                pub fn stock(&self) -> #runtime::Stock { self.host.snapshot().stock().clone() }

                /// The stores, and how many cases are running, waiting, finished and failed.
                pub fn snapshot(&self) -> #runtime::Snapshot { self.host.snapshot() }

                /// Refuses new and queued calls, drains the rest, joins the workers, and hands back
                /// the actors' state and the stored payloads.
                ///
                /// Gives `None` if those have been handed back already, or if it is called from one
                /// of the workflow's own ops, which can start a shutdown but not wait for it.
                pub fn shutdown(&self) -> ::core::option::Option<#remains> {
                    self.host.shutdown(::core::option::Option::None).ok().map(__remains_of)
                }

                /// As [`shutdown`](Self::shutdown), without blocking. Draining starts at the call.
                pub fn shutdown_async(&self) -> impl ::core::future::Future<Output = ::core::option::Option<#remains>> + ::core::marker::Send + use<> {
                    let #taken = self.host.shutdown_async();
                    async { #taken.await.ok().map(__remains_of) }
                }

                /// As [`shutdown`](Self::shutdown), for no longer than `timeout`.
                ///
                /// # Errors
                ///
                /// `TimedOut`, which says what is still running; the draining goes on, and a later
                /// shutdown can finish. `ShuttingDown` or `WouldDeadlock` where `shutdown` gives `None`.
                pub fn shutdown_timeout(&self, #timeout: ::core::time::Duration) -> ::core::result::Result<#remains, #runtime::Error> {
                    self.host.shutdown(::core::option::Option::Some(#timeout)).map(__remains_of)
                }

                #operator

                #(#accessors)*
            }

            #(#handles)*
        }
    }

    fn entry(&self, id: MethodId) -> TokenStream {
        let (runtime, method) = (self.runtime, &self.program.methods[id]);
        let all_arguments = argument_names(method.params.len());
        let (member, arguments) = all_arguments.split_at(usize::from(self.is_keyed(id)));
        let params = &method.params[member.len()..];
        let [opening, thread, result] = ["opening", "thread", "result"].map(variable);
        let names: Vec<Ident> = params
            .iter()
            .zip(arguments)
            .map(|(param, unnamed)| {
                let mut name = param.name.clone().unwrap_or_else(|| unnamed.clone());
                name.set_span(at(name.span()));
                name
            })
            .collect();
        let types: Vec<&Type> = params.iter().map(|param| &param.ty).collect();
        let (inner, outer): (Vec<TokenStream>, Vec<TokenStream>) =
            types.iter().map(|ty| (self.inner_type(ty), self.outer_type(ty))).unzip();
        let inward = types.iter().zip(&names).map(|(ty, name)| self.inward(ty, name));
        let outward = types.iter().zip(arguments).map(|(ty, name)| self.outward(ty, name, None));
        let (inner_result, outer_result, claim) = (
            self.inner_type(&method.result),
            self.outer_type(&method.result),
            self.outward(&method.result, &result, None),
        );
        let (name, gate, work) = (&method.name, self.gate(id, None), self.run_first(id, &all_arguments, &thread));

        let (docs, (requires, provides, measure)) =
            (method.attrs.iter().filter(|attr| is_doc(attr)), self.signature(id));
        let pools = Some(self.show_pools(id))
            .filter(|pools| pools != "{}")
            .map(|pools| format!(" pools {pools}"))
            .unwrap_or_default();
        let (actor, span) = (self.actor_type(method.actor), at(name.span()));
        let (mut pattern, mut ty) = (quote_spanned!(span=> (#(#arguments,)*)), quote_spanned!(span=> (#(#inner,)*)));
        let mut call = quote_spanned!(span=> call);
        if let [member] = member {
            (pattern, ty) = (quote!((#member, #pattern)), quote!((::core::option::Option<__rao::Member>, #ty)));
            call = quote_spanned!(span=> call_keyed::<#actor, _, _, _, _>);
        }
        let key = member.iter().map(|_| quote_spanned!(span=> &self.key,));
        let signature = format!(
            "\n\n```text\n{} requires {requires} provides {provides} measure {measure}{pools}\n```",
            self.program.method_name(id)
        );
        if method.is_durable {
            let (case, call) = self.durable_call(id, &names, &Vec::from_iter(inward), &quote!(#(#outward),*), &claim);
            return quote_spanned! {span=>
                #(#docs)*
                #[doc = #signature]
                pub fn #name(&self, #case: impl ::core::convert::AsRef<::core::primitive::str>, #(#names: #outer),*) -> #runtime::Case<#outer_result> { #call }
            };
        }
        quote_spanned! {at(name.span())=>
            #(#docs)*
            #[doc = #signature]
            #[inline]
            pub fn #name(&self, #(#names: #outer),*) -> #runtime::Case<#outer_result> {
                self.host.#call(
                    #(#key)*
                    &__rao::Entry::<#ty, #inner_result, _, _> {
                        gate: #gate,
                        start: |#pattern, #opening| __rao::Frame::make(move || async move {
                            let mut #thread = #opening.thread();
                            // As locals the arguments are dropped before the thread, which salvages them.
                            let (#thread, #(#all_arguments,)*) = (&mut #thread, #(#member.unwrap(),)* #(#arguments,)*);
                            let #result = #work;
                            #opening.finish(#thread, #result);
                        }),
                        give_back: |#pattern| (#(#outward),*),
                        claim: |#result| #claim,
                    },
                    (#(#inward,)*),
                )
            }
        }
    }
}
