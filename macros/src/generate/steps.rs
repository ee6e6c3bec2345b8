//! Ops, holds and releases, and the blocks whose guards end them.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};

use super::ops::wrapper_name;
use super::types::grade;
use super::writer::Writer;
use super::{at, number, variable};
use crate::program::tree::{Amount, Argument, Block, Cleanup, Expr, LocalId, Site};
use crate::program::{OpId, Store};

impl<'a> Writer<'a> {
    pub(super) fn loan(&self, local: LocalId, is_mut: bool, span: Span) -> TokenStream {
        let (name, mutability) = (self.local(local, span), is_mut.then(|| quote!(mut)));
        quote_spanned!(at(span)=> &#mutability #name)
    }

    pub(super) fn op(&mut self, id: OpId, arguments: &'a [Argument], span: Span, end: Span) -> TokenStream {
        let (op, mut given, mut lent) = (&self.outer.program.ops[id], Vec::new(), Vec::new());
        for (argument, param) in arguments.iter().zip(&op.params) {
            match (argument, &param.lent) {
                (Argument::Value(value), None) => given.push(self.expr(value, false)),
                (&Argument::Lent(local, span), Some(borrow)) => lent.push(self.loan(local, borrow.is_mut, span)),
                _ => lent.push(self.outer.faulty.clone()),
            }
        }
        let receiver = op.receiver.as_ref().map(|_| quote_spanned!(span=> self));
        let (name, arguments) = (wrapper_name(id, span), given.into_iter().chain(lent).chain(receiver));
        if !op.is_async {
            let context = self.context();
            return quote_spanned!(end=> #name(#(#arguments,)* #context));
        }
        let (index, thread) = (number(id), self.away(span));
        let future =
            quote_spanned!(at(span)=> __rao::perform(#index, __rao::Frame::new(#name(#(#arguments),*)), #thread));
        self.suspend(&future, "resume", span, end)
    }

    /// Another actor's store is used in place: the reservation makes that safe. It still counts as
    /// a suspension, and lets the threads that wait for this actor run.
    fn pause_for(&mut self, store: Store, span: Span) -> Option<TokenStream> {
        (store.actor != self.method.actor).then(|| self.pause(span))?
    }

    pub(super) fn hold(&mut self, store: Store, values: &[u64], span: Span) -> TokenStream {
        let (context, marker, index, grade) =
            (self.context(), self.outer.marker(store.resource), self.outer.store(store), grade(values));
        let pause = self.pause_for(store, span);
        quote_spanned!(span=> { #pause #context.hold::<#marker>(#index, #grade) })
    }

    pub(super) fn release(&mut self, store: Store, amount: &Amount, value: &'a Expr, span: Span) -> TokenStream {
        let value = self.expr(value, false);
        let held = match amount {
            Amount::Exactly(values) => self.outer.exactly(store.resource, values, &value),
            Amount::Rest(_) => value,
        };
        let (context, index, pause) = (self.context(), self.outer.store(store), self.pause_for(store, span));
        quote_spanned!(span=> { __rao::Context::release(#held, #index, #context); #pause })
    }

    pub(super) fn with(&mut self, hold: &'a Expr, body: &'a Block, release: &Cleanup, span: Span) -> TokenStream {
        let &Cleanup::Release { local, store, .. } = release else { return self.outer.faulty.clone() };
        let (name, context) = (self.local(local, self.method.body.locals[local].name.span()), self.context());
        let hold = self.expr(hold, false);
        let scope = |this: &mut Self| {
            let body = this.block(body, false);
            quote_spanned!(span=> { let mut #name = __rao::Scoped::new(#hold, #context); #body })
        };
        if store.actor == self.method.actor { scope(self) } else { self.then_pause(body.end, scope) }
    }

    pub(super) fn stage(&mut self, site: Site, body: &'a Block, span: Span) -> TokenStream {
        let (admission, body) = (self.admission(site, span), self.block(body, false));
        quote_spanned!(span=> { #admission #body })
    }

    /// The statement that waits at a stage's gate. The stage ends with its block.
    pub(super) fn admission(&mut self, site: Site, span: Span) -> TokenStream {
        let (thread, gate, guard) = (self.away(span), self.outer.gate(self.id, Some(site)), variable("stage"));
        let begin = self.suspend(&quote_spanned!(span=> #thread.begin_stage(#gate)), "resume", span, span);
        quote_spanned!(span=> let #guard = #begin;)
    }
}
