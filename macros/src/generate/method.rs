//! A method's function. rustc turns its `async` block into the state machine.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::cuts::Cuts;
use super::{Generator, at, lints, number, variable};
use crate::graph::Graph;
use crate::program::tree::{Expr, LocalId, PatternKind};
use crate::program::{Method, MethodId, Program};
use crate::resolve::{SELF, hidden};
use crate::syntax::tokens::text;

/// How many state machines may nest in one frame. rustc limits how deep a type can be.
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

pub(super) fn forms(program: &Program, calls: &Graph) -> Vec<Form> {
    let (mut forms, mut depths) = (vec![Form::Framed; program.methods.len()], vec![0; program.methods.len()]);
    for &method in calls.components.iter().flatten() {
        let depth = 1 + calls.callees[method].iter().map(|&callee| depths[callee]).max().unwrap_or(0);
        let declared = &program.methods[method];
        if declared.body.is_leaf {
            forms[method] = Form::Leaf;
        } else if !calls.is_recursive(method) && depth <= MAX_INLINE_DEPTH && !declared.is_faulty {
            (forms[method], depths[method]) = (Form::Inline, depth);
        }
    }
    forms
}

/// Writes the body of one method.
pub(super) struct Writer<'a> {
    pub(super) outer: &'a Generator<'a>,
    pub(super) id: MethodId,
    pub(super) method: &'a Method,
    pub(super) form: Form,
    /// The `&mut Thread`.
    pub(super) thread: Ident,
    /// The calls that are written where their future is awaited, which is straight after them.
    pub(super) deferred: RefCell<BTreeMap<LocalId, &'a Expr>>,
    pub(super) cuts: RefCell<Cuts>,
    /// The suspensions written so far.
    pub(super) suspensions: Cell<usize>,
}

impl Generator<'_> {
    pub(super) fn method_name(&self, method: MethodId) -> Ident {
        format_ident!("__rao_method_{method}_{}", text(&self.program.methods[method].name))
    }

    fn is_replicated(&self, method: MethodId) -> bool {
        self.program.actors[self.program.methods[method].actor].copies > Some(1)
    }

    /// The seat that a call of `method` goes to.
    pub(super) fn seat(&self, method: MethodId) -> TokenStream {
        let first = number(self.first_seats[self.program.methods[method].actor]);
        if self.is_replicated(method) { quote!(__rao::ANY_SEAT) } else { quote!(#first) }
    }

    /// The same, with the method.
    pub(super) fn turn(&self, method: MethodId) -> TokenStream {
        let (index, seat) = (number(method), self.seat(method));
        quote!(__RaoTurn::new(#index, #seat))
    }

    pub(super) fn method(&self, id: MethodId) -> TokenStream {
        let method = &self.program.methods[id];
        let writer = Writer {
            outer: self,
            id,
            method,
            form: self.forms[id],
            thread: variable("thread"),
            deferred: RefCell::default(),
            cuts: RefCell::default(),
            suspensions: Cell::new(0),
        };
        let lints = lints(&self.program.actors[method.actor].attrs).into_iter().chain(lints(&method.attrs));
        let function = writer.function();
        quote!(#(#lints)* #function)
    }
}

impl Writer<'_> {
    fn function(&self) -> TokenStream {
        let Self { outer, method, thread, .. } = self;
        let (name, span, result) =
            (outer.method_name(self.id), at(method.name.span()), outer.inner_type(&method.result));
        let (params, unpack): (Vec<TokenStream>, Vec<TokenStream>) =
            (0..method.params.len()).map(|place| self.param(place)).unzip();
        let body = self.block(&method.body.block, true);
        let (this, actor, context) = (hidden(SELF, span), outer.actor_type(method.actor), variable("context"));
        // A function with an error in it gets no follow-on errors about types or borrows.
        let taint = method.is_faulty.then_some(&outer.faulty).map(|faulty| quote!(let _ = #faulty;));
        if self.form == Form::Leaf {
            let state = method.body.uses_self.then(|| quote!(#this: &mut #actor,));
            return quote_spanned! {span=>
                #[inline]
                fn #name(#(#params,)* #state #context: &__rao::Context) -> #result { #taint #(#unpack)* #body }
            };
        }
        let (first, [turn, value]) = (outer.turn(self.id), ["turn", "value"].map(variable));
        let remember = outer.is_replicated(self.id).then(|| quote!(let #turn = __RaoTurn::of(#thread);));
        let view = self.view(span);
        let start = quote!(#taint #(#unpack)* #thread.begin(#first).await; #remember #view);
        if self.form == Form::Inline {
            return quote_spanned! {span=>
                #[inline]
                fn #name(#(#params,)* #thread: &mut __rao::Thread) -> impl ::core::future::Future<Output = #result> + ::core::marker::Send {
                    async move { #start let #value: #result = #body; #value }
                }
            };
        }
        quote_spanned! {span=>
            fn #name<'thread>(#(#params,)* #thread: &'thread mut __rao::Thread) -> __rao::Method<'thread, #result> {
                __rao::Method::<#result>::make(move || async move { #start let #value: #result = #body; __rao::Next::Done(#value) })
            }
        }
    }

    /// A parameter, and the statement that makes it the body's own.
    fn param(&self, place: usize) -> (TokenStream, TokenStream) {
        let (param, pattern) = (&self.method.params[place], &self.method.body.params[place]);
        let (ty, written) = (self.outer.inner_type(&param.ty), self.pattern(pattern));
        let name = match (&pattern.kind, &param.name) {
            (PatternKind::Bind(local), _) => self.local(*local, pattern.span),
            (PatternKind::Rust { .. }, Some(name)) => name.clone(),
            _ => {
                let name = variable(&format!("argument_{place}"));
                return (quote!(#name: #ty), quote!(let _ = &#name; let #written = #name;));
            }
        };
        // An `async` block keeps only what it mentions. Moving it to a local would store it twice.
        let allow = text(&name).starts_with('_').then(|| quote!(#[allow(clippy::used_underscore_binding)]));
        (quote!(#written: #ty), if self.form == Form::Leaf { quote!() } else { quote!(#allow let _ = &#name;) })
    }

    /// The `&Context`.
    pub(super) fn context(&self) -> TokenStream {
        let (thread, context) = (&self.thread, variable("context"));
        if self.form == Form::Leaf || self.method.body.uses_self { quote!(#context) } else { quote!(#thread.context()) }
    }

    /// Declares `self`, and the context that may be used while it is borrowed.
    pub(super) fn view(&self, span: Span) -> Option<TokenStream> {
        let (thread, this, context) = (self.thread_at(span), hidden(SELF, span), variable("context"));
        let actor = self.outer.actor_type(self.method.actor);
        self.method
            .body
            .uses_self
            .then(|| quote_spanned!(span=> let (mut #this, mut #context) = #thread.view::<#actor>();))
    }

    /// Borrows `self` anew, after something that needed the whole thread.
    pub(super) fn review(&self, span: Span) -> Option<TokenStream> {
        self.suspensions.set(self.suspensions.get() + 1);
        self.cuts.borrow_mut().waits += 1;
        let (thread, this, context) = (self.thread_at(span), hidden(SELF, span), variable("context"));
        self.method.body.uses_self.then(|| quote_spanned!(at(span)=> (#this, #context) = #thread.view();))
    }

    pub(super) fn thread_at(&self, span: Span) -> Ident {
        let mut thread = self.thread.clone();
        thread.set_span(at(span));
        thread
    }

    /// Where this method runs. A constant takes no room in its frame.
    pub(super) fn own_turn(&self) -> TokenStream {
        let turn = variable("turn");
        if self.outer.is_replicated(self.id) { quote!(#turn) } else { self.outer.turn(self.id) }
    }

    /// Gets back into the actor after a suspension.
    pub(super) fn resume(&self, span: Span) -> TokenStream {
        let (thread, turn, review) = (self.thread_at(span), self.own_turn(), self.review(span));
        quote_spanned!(at(span)=> #thread.resume(#turn).await; #review)
    }
}
