//! What the host sees: the workflow's handle, a handle for each actor, the parts and the remains.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use syn::spanned::Spanned as _;

use super::calls::argument_names;
use super::types::View;
use super::{Generator, at, diagram, documented, is_doc, number, variable};
use crate::grade::is_zero;
use crate::program::{ActorId, MethodId, Store, Type};
use crate::resolve::hidden;
use crate::syntax::tokens::text;

/// A field of the parts or of the remains.
struct Field {
    name: Ident,
    doc: String,
    ty: TokenStream,
    /// For the parts, the statement that installs it; for the remains, its value.
    code: TokenStream,
}

fn declare(vis: &syn::Visibility, name: &Ident, doc: &str, fields: &[Field]) -> TokenStream {
    let fields = fields.iter().map(|Field { name, doc, ty, .. }| quote!(#[doc = #doc] pub #name: #ty,));
    quote!(#[doc = #doc] #[allow(dead_code, non_camel_case_types, private_interfaces)] #vis struct #name { #(#fields)* })
}

impl Generator<'_> {
    /// The actors with fields, and the name and the type of each one's field.
    fn stateful_actors(&self) -> impl Iterator<Item = (ActorId, Ident, TokenStream)> {
        self.program.actors.iter().enumerate().filter(|(_, actor)| !actor.fields.is_empty()).filter_map(
            |(id, actor)| {
                let (ty, copies) = (self.actor_type(id), actor.copies.map(number));
                Some((id, actor.accessor.clone()?, copies.map_or(ty.clone(), |copies| quote!([#ty; #copies]))))
            },
        )
    }

    fn host_stores(&self) -> impl Iterator<Item = (Store, Ident)> {
        let mut taken: BTreeSet<String> = self.stateful_actors().map(|(_, name, _)| text(&name)).collect();
        self.program.host_stores().into_iter().filter_map(move |store| {
            let name = self.program.store_field(store);
            self.program.actors[store.actor].accessor.as_ref()?;
            taken.insert(name.clone()).then(|| (store, format_ident!("{name}")))
        })
    }

    fn parts(&self) -> Vec<Field> {
        let [parts, supplies] = ["parts", "supplies"].map(variable);
        let actors = self.stateful_actors().map(|(actor, name, ty)| {
            let (declared, seat) = (&self.program.actors[actor], number(self.first_seats[actor]));
            let states = if declared.copies.is_some() { quote!(#parts.#name) } else { quote!([#parts.#name]) };
            let code = quote_spanned!(at(declared.name.span())=> #supplies.states(#seat, #states););
            Field { name, doc: format!("The first state of `{}`.", declared.name), ty, code }
        });
        let stores = self.host_stores().filter_map(|(store, name)| {
            let owned = self.program.owned(store).filter(|owned| owned.or_more || !is_zero(&owned.grade))?;
            let (payload, index, amount) =
                (self.payload(store.resource), self.store(store), self.program.show_amount(store, &owned.grade));
            let doc = format!("What is in `{amount}{}`.", if owned.or_more { ".." } else { "" });
            let (ty, payloads) =
                match (&self.program.resources[store.resource].payload, self.view(store.resource, &owned.grade)) {
                    (None, _) => {
                        return Some(Field {
                            name,
                            doc,
                            ty: quote!(::core::primitive::usize),
                            code: TokenStream::new(),
                        });
                    }
                    _ if owned.or_more => (quote!(::std::vec::Vec<#payload>), quote!(#parts.#name)),
                    (_, View::Array(count)) => (quote!([#payload; #count]), quote!(#parts.#name)),
                    _ => (payload, quote!([#parts.#name])),
                };
            Some(Field { name, doc, ty, code: quote_spanned!(at(owned.span)=> #supplies.payloads(#index, #payloads);) })
        });
        stores.chain(actors).collect()
    }

    fn remains(&self) -> Vec<Field> {
        let [remains, copy] = ["remains", "copy"].map(variable);
        let actors = self.stateful_actors().map(|(actor, name, ty)| {
            let (declared, seat) = (&self.program.actors[actor], number(self.first_seats[actor]));
            let code = match declared.copies {
                Some(_) => quote!(::core::array::from_fn(|#copy| #remains.state(#seat + #copy))),
                None => quote_spanned!(at(declared.name.span())=> #remains.state(#seat)),
            };
            Field { name, doc: format!("The last state of `{}`.", declared.name), ty, code }
        });
        let stores = self.host_stores().filter_map(|(store, name)| {
            let (payload, index) = (self.program.resources[store.resource].payload.as_ref()?, self.store(store));
            let doc = format!("The payloads left in `{}`.", self.program.store_name(store));
            Some(Field {
                name,
                doc,
                ty: quote!(::std::vec::Vec<#payload>),
                code: quote_spanned!(at(payload.span())=> #remains.payloads(#index)),
            })
        });
        stores.chain(actors).collect()
    }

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

    fn builder(&self) -> TokenStream {
        let (runtime, fields) = (self.runtime, self.parts());
        let [supplied, supplies, host] = ["parts", "supplies", "host"].map(variable);
        let (parts, ty) = (hidden("parts", self.program.name.span()), self.named_after_workflow("Parts"));
        let (param, value) =
            if fields.is_empty() { (None, quote!(())) } else { (Some(quote!(#parts: #ty)), quote!(#parts)) };
        let counts =
            self.host_stores().filter(|(store, _)| self.program.owned(*store).is_some_and(|owned| owned.or_more));
        let counts = counts.map(|(store, name)| {
            let (index, length) =
                (self.store(store), self.program.resources[store.resource].payload.as_ref().map(|_| quote!(.len())));
            quote!((#index, #parts.#name #length))
        });
        let fieldless =
            self.program.actors.iter().enumerate().filter(|(id, actor)| self.has_state[*id] && actor.fields.is_empty());
        let fieldless = fieldless.map(|(id, actor)| {
            let (seat, state, copies) =
                (number(self.first_seats[id]), self.actor_type(id), number(actor.copies.unwrap_or(1)));
            quote!(#supplies.states(#seat, [const { #state }; #copies]);)
        });
        let install = fields.iter().map(|field| &field.code);
        quote! {
            /// Sets the workflow up. Nothing runs until `start`.
            pub fn builder(#param) -> #runtime::Builder<Self> {
                __rao::builder(&__PLAN, &[#(#counts),*], #value, |#supplied, #supplies| { #(#install)* #(#fieldless)* }, |#host| Self { host: #host })
            }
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
            quote!(__rao::signature(#actor, #name, #requires, #provides, #measure))
        });
        let actors = self.callable_actors();
        let accessors = actors.iter().map(|&(actor, accessor, _)| {
            let (handle, docs) = (
                self.handle_name(actor),
                program.actors[actor].attrs.iter().filter(|attr| is_doc(attr)).cloned().collect::<Vec<_>>(),
            );
            let docs = documented(&docs, &format!("The actor `{}`.", program.actors[actor].name));
            quote!(#docs #[inline] pub fn #accessor(&self) -> #handle<'_> { #handle { host: &self.host } })
        });
        let handles = actors.iter().map(|(actor, _, entries)| {
            let (handle, entries) = (self.handle_name(*actor), entries.iter().map(|&entry| self.entry(entry)));
            quote!(impl #handle<'_> { #(#entries)* })
        });
        let (remains, taken, fields) = (self.named_after_workflow("Remains"), variable("remains"), self.remains());
        let fields = fields.iter().map(|Field { name, code, .. }| quote!(#name: #code));
        let timeout = hidden("timeout", Span::call_site());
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

                #(#accessors)*
            }

            #(#handles)*
        }
    }

    fn entry(&self, id: MethodId) -> TokenStream {
        let (runtime, method) = (self.runtime, &self.program.methods[id]);
        let arguments = argument_names(method.params.len());
        let [opening, thread, result] = ["opening", "thread", "result"].map(variable);
        let names: Vec<Ident> = method
            .params
            .iter()
            .zip(&arguments)
            .map(|(param, unnamed)| {
                let mut name = param.name.clone().unwrap_or_else(|| unnamed.clone());
                name.set_span(at(name.span()));
                name
            })
            .collect();
        let types: Vec<&Type> = method.params.iter().map(|param| &param.ty).collect();
        let (inner, outer): (Vec<TokenStream>, Vec<TokenStream>) =
            types.iter().map(|ty| (self.inner_type(ty), self.outer_type(ty))).unzip();
        let inward = types.iter().zip(&names).map(|(ty, name)| self.inward(ty, name));
        let outward = types.iter().zip(&arguments).map(|(ty, name)| self.outward(ty, name, None));
        let (inner_result, outer_result, claim) = (
            self.inner_type(&method.result),
            self.outer_type(&method.result),
            self.outward(&method.result, &result, None),
        );
        let (name, gate, work) = (&method.name, self.gate(id, None), self.run_first(id, &arguments, &thread));

        let (docs, (requires, provides, measure)) =
            (method.attrs.iter().filter(|attr| is_doc(attr)), self.signature(id));
        let signature = format!(
            "\n\n```text\n{} requires {requires} provides {provides} measure {measure}\n```",
            self.program.method_name(id)
        );
        quote_spanned! {at(name.span())=>
            #(#docs)*
            #[doc = #signature]
            #[inline]
            pub fn #name(&self, #(#names: #outer),*) -> #runtime::Case<#outer_result> {
                self.host.call(
                    &__rao::Entry::<(#(#inner,)*), #inner_result, _, _> {
                        gate: #gate,
                        start: |(#(#arguments,)*), #opening| __rao::Frame::make(move || async move {
                            let mut #thread = #opening.thread();
                            // As locals the arguments are dropped before the thread, which salvages them.
                            let (#thread, #(#arguments,)*) = (&mut #thread, #(#arguments,)*);
                            let #result = #work;
                            #opening.finish(#thread, #result);
                        }),
                        give_back: |(#(#arguments,)*)| (#(#outward),*),
                        claim: |#result| #claim,
                    },
                    (#(#inward,)*),
                )
            }
        }
    }
}
