//! What is kept while one method's body is written, and how that body reaches its thread and its `self`.
//!
//! A suspension is written as one expression, with no `let`. So its temporaries, and those around it,
//! live as long as they would in Rust.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::exits::{Enclosure, Exit};
use super::method::Form;
use super::outside::stays_outside;
use super::tail::Tail;
use super::{Generator, at, variable};
use crate::program::tree::{Expr, LocalId, TargetId};
use crate::program::{Method, MethodId};
use crate::resolve::{hidden, replace_self};

/// How a body has its actor's state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// It has no `self`, but may suspend.
    Stateless,
    /// It never gives `self` up: it is a leaf, or a twin.
    Constant,
    /// It hands `self` to a `Lender` at each suspension.
    Lent,
    /// It may have moved `self` away by then, so that is a variable, borrowed anew from the thread.
    Renamed,
}

pub(super) struct Writer<'a> {
    pub(super) outer: &'a Generator<'a>,
    pub(super) id: MethodId,
    pub(super) method: &'a Method,
    pub(super) access: Access,
    pub(super) stays_outside: bool,
    pub(super) is_twin: bool,
    pub(super) may_use_self: bool,
    /// The calls that are written where their future is awaited, which is straight after them.
    pub(super) deferred: BTreeMap<LocalId, &'a Expr>,
    /// What is around the code being written, outermost first.
    pub(super) enclosures: Vec<Enclosure>,
    /// The innermost form that may cut this code short.
    pub(super) cuttable: Option<TargetId>,
    /// The same for the forms between a durable method's stages.
    pub(super) recorded_form: Option<TargetId>,
    /// The call that the present arm of a `race` ends in, and the arm's number.
    pub(super) arm: Option<(&'a Expr, Literal)>,
    pub(super) tails: Vec<Tail>,
    /// The types and traits that it has declared so far.
    pub(super) own_items: BTreeSet<String>,
    pub(super) suspensions: usize,
    pub(super) loops: usize,
}

impl<'a> Writer<'a> {
    pub(super) fn new(outer: &'a Generator<'a>, id: MethodId) -> Self {
        let method = &outer.program.methods[id];
        let access = match method.body.receiver {
            _ if outer.forms[id] == Form::Leaf => Access::Constant,
            None => Access::Stateless,
            Some(receiver) if receiver.may_be_gone => Access::Renamed,
            Some(_) => Access::Lent,
        };
        Self {
            outer,
            id,
            method,
            access,
            stays_outside: stays_outside(outer.program, method),
            is_twin: false,
            may_use_self: outer.starts_with_self(id),
            deferred: BTreeMap::new(),
            enclosures: Vec::new(),
            cuttable: None,
            recorded_form: None,
            arm: None,
            tails: Vec::new(),
            own_items: BTreeSet::new(),
            suspensions: 0,
            loops: 0,
        }
    }

    pub(super) fn result(&self) -> TokenStream {
        self.outer.inner_type(&self.method.result)
    }

    /// Makes each `self` in `body` this method's, whichever macro it came through.
    pub(super) fn with_receiver(&self, body: TokenStream) -> TokenStream {
        match (self.method.body.receiver, self.access) {
            (None, _) => body,
            (_, Access::Renamed) => replace_self(body, |span| hidden("this", span)),
            (Some(receiver), _) => replace_self(body, |span| Ident::new("self", span.resolved_at(receiver.span))),
        }
    }

    /// The `&Context`.
    pub(super) fn context(&self) -> TokenStream {
        let [thread, context] = ["thread", "context"].map(variable);
        if self.access == Access::Stateless { quote!(#thread.context()) } else { quote!(#context) }
    }

    /// Declares a `self` that is renamed.
    pub(super) fn view(&self) -> Option<TokenStream> {
        let (this, thread) = (hidden("this", self.method.name.span()), variable("thread"));
        (self.access == Access::Renamed).then(|| quote_spanned!(this.span()=> let mut #this = #thread.state::<Self>();))
    }

    /// Gives `self` up, and is the `&mut Thread`.
    pub(super) fn away(&self, span: Span) -> TokenStream {
        let (thread, lender) = (hidden("__thread", span), hidden("__lender", span));
        if self.access == Access::Lent { quote_spanned!(at(span)=> #lender.recall(self)) } else { quote!(#thread) }
    }

    /// Has `self` again. The parentheses make the assignment ours, so that rustc does not lint it.
    pub(super) fn regain(&self, span: Span) -> Option<TokenStream> {
        let (thread, lender) = (hidden("__thread", span), hidden("__lender", span));
        match self.access {
            Access::Lent => Some(quote_spanned!(at(span)=> (self) = #lender.lend();)),
            Access::Renamed => Some(quote_spanned!(at(span)=> (self) = #thread.state();)),
            Access::Stateless | Access::Constant => None,
        }
    }

    pub(super) fn wait(&self, future: &TokenStream, span: Span) -> TokenStream {
        if self.is_twin {
            quote_spanned!(at(span)=> __rao::output(#future))
        } else {
            quote_spanned!(at(span)=> #future.await)
        }
    }

    /// Statements that take `thread` back into the actor by its function `way`.
    fn come_back(&mut self, thread: &TokenStream, way: &str, span: Span) -> Option<TokenStream> {
        self.suspensions += 1;
        let (way, regain, remembered) = (hidden(way, span), self.regain(span), variable("turn"));
        // A constant takes no room in the frame.
        let turn = if self.outer.is_replicated(self.id) { quote!(#remembered) } else { self.outer.turn(self.id) };
        let turn = if self.stays_outside { quote!(#turn.optional()) } else { turn };
        let (bound_for, touch) = self.outer.keyed_steps(self.id, self.may_use_self);
        (!self.is_twin).then(|| quote_spanned!(at(span)=> #thread #bound_for.#way(#turn).await; #touch #regain))
    }

    /// Statements that let the threads that wait for this actor run.
    pub(super) fn pause(&mut self, span: Span) -> Option<TokenStream> {
        self.come_back(&self.away(span), "resume", span)
    }

    /// Awaits `future`, which has been given the thread, and comes back by `way`.
    ///
    /// The whole has the span of the user's tokens from `start` to `end`. So rustc points at those, and
    /// suggests its edits around them, rather than at the macro.
    pub(super) fn suspend(&mut self, future: &TokenStream, way: &str, start: Span, end: Span) -> TokenStream {
        let (thread, lender) = (hidden("__thread", start), hidden("__lender", start));
        let thread = if self.access == Access::Lent { quote!(#lender.thread()) } else { quote!(#thread) };
        let (context, cut) = (self.context(), self.cuttable.filter(|_| !self.is_twin));
        let future = cut.map_or(future.clone(), |_| quote_spanned!(at(start)=> __rao::or_cut(#context, #future)));
        let (value, back) = (self.wait(&future, start), self.come_back(&thread, way, start));
        let (runtime, back) = (Ident::new("__rao", start), quote_spanned!(at(start)=> { #back __rao::Back }));
        let last = quote_spanned!(end=> (#back));
        let awaited = quote_spanned!(at(start)=> #runtime::Awaited(#value).once #last);
        let Some(form) = cut else { return awaited };
        let (value, leave) = (variable("value"), self.exit(Exit::Break(form), None, start));
        quote_spanned!(at(start)=> (match #awaited { ::core::option::Option::Some(#value) => #value, ::core::option::Option::None => #leave }))
    }
}
