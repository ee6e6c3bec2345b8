//! A method's functions. They are in an `impl` of its actor, so that `self` and `Self` are Rust's own.
//!
//! | Function | For | What it does |
//! |---|---|---|
//! | `body` | a leaf, or a method with `self` | the user's code, on a thread that is in the actor |
//! | `run` | all | takes the thread into the actor, and runs the user's code |
//! | `frame` | a framed method | `run` on the heap, and then its tail call |
//! | `ask` | a framed method | `frame` for a caller that awaits it at once |

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::calls::argument_names;
use super::outside::stays_outside;
use super::tail::Tail;
use super::writer::{Access, Writer};
use super::{Generator, at, lints, number, variable};
use crate::graph::Graph;
use crate::program::{Copies, MethodId, Param, Program, Type};
use crate::syntax::tokens::text;

/// How many methods may nest in one frame. rustc limits how deep a type can be.
const MAX_INLINE_DEPTH: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// A plain function, which its caller runs in the right actor.
    Leaf,
    /// A state machine that becomes part of its caller's.
    Inline,
    /// A state machine in a frame of its own.
    Framed,
}

pub(super) fn forms(program: &Program, calls: &Graph, has_faults: bool) -> Vec<Form> {
    let (mut forms, mut depths) = (vec![Form::Framed; program.methods.len()], vec![0; program.methods.len()]);
    for &method in calls.components.iter().flatten() {
        let depth = 1 + calls.callees[method].iter().map(|&callee| depths[callee]).max().unwrap_or(0);
        let declared = &program.methods[method];
        if declared.is_durable && !has_faults {
            // Nothing calls it, and its tail call is the journal's.
            forms[method] = Form::Inline;
        } else if declared.body.is_leaf {
            forms[method] = Form::Leaf;
        } else if !calls.is_recursive(method) && depth <= MAX_INLINE_DEPTH && !declared.is_faulty {
            (forms[method], depths[method]) = (Form::Inline, depth);
        }
    }
    forms
}

impl Generator<'_> {
    pub(super) fn function_name(&self, role: &str, method: MethodId) -> Ident {
        format_ident!("__{role}_{method}_{}", text(&self.program.methods[method].name))
    }

    /// The path of one of a method's functions.
    pub(super) fn function(&self, role: &str, method: MethodId) -> TokenStream {
        let (actor, name) = (self.actor_type(self.program.methods[method].actor), self.function_name(role, method));
        quote!(#actor::#name)
    }

    pub(super) fn is_replicated(&self, method: MethodId) -> bool {
        matches!(self.program.actors[self.program.methods[method].actor].copies, Copies::Count(2..) | Copies::Supplied)
    }

    /// The seat that a call of `method` goes to.
    pub(super) fn seat(&self, method: MethodId) -> TokenStream {
        let first = number(self.first_seats[self.program.methods[method].actor]);
        if self.is_replicated(method) || self.is_keyed(method) { quote!(__rao::ANY_SEAT) } else { quote!(#first) }
    }

    /// The same, with the method.
    pub(super) fn turn(&self, method: MethodId) -> TokenStream {
        let (index, seat, has_plain_op) = (number(method), self.seat(method), self.has_plain_op(method));
        quote!(__Turn::new(#index, #seat, #has_plain_op))
    }

    /// A loan is always `&mut`, so that the payload need not be `Sync`.
    pub(super) fn param_type(&self, param: &Param) -> TokenStream {
        let ty = self.inner_type(&param.ty);
        if param.lent.is_some() { quote!(&mut #ty) } else { ty }
    }

    pub(super) fn method(&self, id: MethodId) -> TokenStream {
        let (method, mut writer) = (&self.program.methods[id], Writer::new(self, id));
        let mut functions = match (self.forms[id], writer.access) {
            (Form::Leaf, _) => vec![writer.leaf(), self.run_leaf(id)],
            (_, Access::Lent) => vec![writer.state_machine(), self.run_lent(id, &writer.tails)],
            _ => vec![writer.state_machine()],
        };
        if self.forms[id] == Form::Framed {
            functions.extend([self.frame(id, &writer.tails), self.ask(id)]);
        }
        functions.extend(self.twin(id));
        let (actor, lints) = (
            self.actor_type(method.actor),
            lints(&self.program.actors[method.actor].attrs).into_iter().chain(lints(&method.attrs)),
        );
        quote!(#(#lints)* impl #actor { #(#functions)* })
    }

    /// The names of a method's arguments, and its parameters by those names.
    fn forwarded(&self, id: MethodId) -> (Vec<Ident>, TokenStream) {
        let params = &self.program.methods[id].params;
        let (names, types) = (argument_names(params.len()), params.iter().map(|param| self.param_type(param)));
        let declared = quote!(#(#names: #types,)*);
        (names, declared)
    }

    /// A function that takes `params` and the thread, and gives the future of the method's result.
    fn forwarder(&self, role: &str, id: MethodId, params: &TokenStream, future: &TokenStream) -> TokenStream {
        let (method, name, thread) = (&self.program.methods[id], self.function_name(role, id), variable("thread"));
        let result = self.inner_type(&method.result);
        quote_spanned! {at(method.name.span())=>
            #[inline]
            fn #name(#params #thread: &mut __rao::Thread) -> impl ::core::future::Future<Output = #result> { #future }
        }
    }

    /// Takes the thread into the method's actor.
    pub(super) fn begin(&self, id: MethodId) -> TokenStream {
        let ([thread, turn], first) = (["thread", "turn"].map(variable), self.turn(id));
        let first =
            if stays_outside(self.program, &self.program.methods[id]) { quote!(#first.optional()) } else { first };
        let remember = self.is_replicated(id).then(|| quote!(let #turn = #first.here(#thread);));
        let ((bound_for, touch), method) = (self.keyed_steps(id, self.starts_with_self(id)), &self.program.methods[id]);
        let shield = (method.is_uncut && !method.body.is_leaf).then(|| variable("shield")).into_iter();
        quote!(#thread #bound_for.begin(#first).await; #touch #remember #(let #shield = #thread.context().uncut();)*)
    }

    fn run_leaf(&self, id: MethodId) -> TokenStream {
        let ([thread, context], (names, params)) = (["thread", "context"].map(variable), self.forwarded(id));
        let (body, begin) = (self.function("body", id), self.begin(id));
        let state = self.program.methods[id].body.receiver.map(|_| quote!(#thread.state(),));
        let future = quote!(async move { #begin let #context = #thread.context(); #body(#state #(#names,)* #context) });
        self.forwarder("run", id, &params, &future)
    }

    fn run_lent(&self, id: MethodId, tails: &[Tail]) -> TokenStream {
        let [thread, context, state, lender] = ["thread", "context", "state", "lender"].map(variable);
        let ((names, params), slots) = (self.forwarded(id), self.slot_params(id, tails));
        let (body, begin, slot_names) = (self.function("body", id), self.begin(id), tails.iter().map(Tail::slot));
        let turn = self.is_replicated(id).then(|| variable("turn"));
        let slot_names = slot_names.chain(self.journal(id));
        let future = quote!(async move {
            #begin
            let #context = #thread.context();
            let (#state, #lender) = __rao::Lender::new(#thread);
            #body(#state, #(#names,)* #(#slot_names,)* #lender, #context, #turn).await
        });
        self.forwarder("run", id, &quote!(#params #slots), &future)
    }

    /// A frame may run in another task, so it takes each loan as a value that finds its own way home.
    fn frame(&self, id: MethodId, tails: &[Tail]) -> TokenStream {
        let (method, [thread, context, value, body]) =
            (&self.program.methods[id], ["thread", "context", "value", "body"].map(variable));
        let names = argument_names(method.params.len());
        let types = method.params.iter().map(|param| match (&param.lent, &param.ty) {
            (Some(_), &Type::Resource(resource, _)) => {
                let marker = self.marker(resource);
                quote!(__rao::Loan<#marker>)
            }
            _ => self.inner_type(&param.ty),
        });
        let passed = names.iter().zip(&method.params).map(|(name, param)| match param.lent {
            Some(_) => quote!(&mut #name),
            None => quote!(#name),
        });
        let (loans, slots): (_, Vec<Ident>) = (self.loan_names(id), tails.iter().map(Tail::slot).collect());
        let result = self.inner_type(&method.result);
        let (name, run) = (self.function_name("frame", id), self.function("run", id));
        let run = quote!(#run(#(#passed,)* #(&mut #slots,)* #thread));
        let work = if tails.is_empty() {
            quote!(let #value = #run.await; __rao::Next::Done(#value))
        } else {
            let sequels = tails.iter().map(|tail| self.sequel(tail, &loans));
            quote! {
                let #context = #thread.context();
                #(let mut #slots = ::core::option::Option::None;)*
                let #value = { let #body = ::core::pin::pin!(#run); __rao::until_ended(#body, #context).await };
                if let ::core::option::Option::Some(#value) = #value { return __rao::Next::Done(#value); }
                #(#sequels)*
                __rao::never()
            }
        };
        quote_spanned! {at(method.name.span())=>
            fn #name<'thread>(#(mut #names: #types,)* #thread: &'thread mut __rao::Thread) -> __rao::Method<'thread, #result> {
                __rao::Method::<#result>::make(move || async move { #work })
            }
        }
    }

    /// Those of a method's arguments that are loans.
    fn loan_names(&self, id: MethodId) -> Vec<Ident> {
        let params = &self.program.methods[id].params;
        let names = argument_names(params.len()).into_iter().zip(params);
        names.filter_map(|(name, param)| param.lent.is_some().then_some(name)).collect()
    }

    fn ask(&self, id: MethodId) -> TokenStream {
        let (thread, (names, params)) = (variable("thread"), self.forwarded(id));
        let (frame, index, loans) = (self.function("frame", id), number(id), self.loan_names(id));
        let span = at(self.program.methods[id].name.span());
        let nest = quote_spanned!(span=> __rao::nest(#index, move |#thread| #frame(#(#names,)* #thread), #thread));
        if loans.is_empty() {
            return self.forwarder("ask", id, &params, &nest);
        }
        let homes: Vec<Ident> = (0..loans.len()).map(|place| variable(&format!("home_{place}"))).collect();
        let future = quote!(async move {
            #(let (#homes, #loans) = __rao::lend(#loans);)*
            #nest.await
        });
        self.forwarder("ask", id, &params, &future)
    }
}

impl Writer<'_> {
    /// A function with an error in it gets no follow-on errors about types or borrows.
    fn taint(&self) -> Option<TokenStream> {
        self.method.is_faulty.then_some(&self.outer.faulty).map(|faulty| quote!(let _ = #faulty;))
    }

    /// The parameters, with the user's patterns.
    pub(super) fn params(&self) -> TokenStream {
        let patterns = self.method.body.params.iter().map(|pattern| self.pattern(pattern));
        let types = self.method.params.iter().map(|param| self.outer.param_type(param));
        quote!(#(#patterns: #types,)*)
    }

    pub(super) fn receiver(&self) -> Option<Ident> {
        let receiver = self.method.body.receiver?;
        Some(Ident::new("self", self.method.name.span().resolved_at(receiver.span)))
    }

    fn leaf(&mut self) -> TokenStream {
        let (name, result) = (self.outer.function_name("body", self.id), self.result());
        let (this, params, context, taint) =
            (self.receiver().into_iter(), self.params(), variable("context"), self.taint());
        let body = self.block(&self.method.body.block, true);
        let body = self.with_receiver(body);
        quote_spanned! {at(self.method.name.span())=>
            #[inline]
            fn #name(#(&mut #this,)* #params #context: &__rao::Context) -> #result { #taint #body }
        }
    }

    /// The parameters of a state machine, and the statements that have it drop them as a function would.
    fn captured_params(&self) -> (TokenStream, TokenStream) {
        let patterns = &self.method.body.params;
        let names = patterns.iter().zip(&self.method.params).map(|(pattern, param)| self.plain_name(pattern, param));
        if let Some(names) = names.rev().collect::<Option<Vec<Ident>>>() {
            // An `async` block drops what it mentions first, first. Moving them to locals would store them twice.
            let allow = names.iter().any(|name| text(name).starts_with('_'));
            let allow = allow.then(|| quote!(#[allow(clippy::used_underscore_binding)]));
            return (self.params(), quote!(#(#allow let _ = &#names;)*));
        }
        let ((names, params), patterns) =
            (self.outer.forwarded(self.id), patterns.iter().map(|each| self.pattern(each)));
        (params, quote_spanned!(Span::mixed_site()=> #(let mut #names = #names; let #patterns = #names;)*))
    }

    /// rustc turns the `async` block into the state machine.
    fn state_machine(&mut self) -> TokenStream {
        let (outer, span, result) = (self.outer, at(self.method.name.span()), self.result());
        let [thread, lender, context, turn] = ["thread", "lender", "context", "turn"].map(variable);
        let ((params, unpack), taint, view) = (self.captured_params(), self.taint(), self.view());
        let body = self.whole_body();
        let (body, slots) = (self.with_receiver(quote!(#view #body)), outer.slot_params(self.id, &self.tails));
        let future = quote_spanned!(span=> impl ::core::future::Future<Output = #result> + ::core::marker::Send);
        if self.access == Access::Lent {
            let (name, this) = (outer.function_name("body", self.id), self.receiver());
            let this = match self.suspensions {
                0 => quote_spanned!(span=> &'state mut #this),
                _ => quote_spanned!(span=> mut #this: &'state mut Self),
            };
            let turn = outer.is_replicated(self.id).then(|| quote!(#turn: __Turn));
            return quote_spanned! {span=>
                #[inline]
                fn #name<'state, 'context>(
                    #this,
                    #params #slots
                    mut #lender: __rao::Lender<'state, __rao::Thread<'context>, Self>,
                    #context: &'context __rao::Context,
                    #turn
                ) -> #future {
                    async move { #taint #unpack #body }
                }
            };
        }
        let (name, begin) = (outer.function_name("run", self.id), outer.begin(self.id));
        let shared = (self.access == Access::Renamed).then(|| quote!(let #context = #thread.context();));
        quote_spanned! {span=>
            #[inline]
            fn #name(#params #slots #thread: &mut __rao::Thread) -> #future {
                async move { #taint #unpack #begin #shared #body }
            }
        }
    }
}
