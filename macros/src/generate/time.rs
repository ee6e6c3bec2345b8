//! `sleep for`, and the forms that cut code short.
//!
//! A form's code stays where it is. Each suspension in it is wrapped, and leaves the form by a `break` if
//! the thread stops there; Rust's scopes do the rest.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};

use super::exits::{Enclosure, label, target_label};
use super::writer::Writer;
use super::{hidden, number, variable};
use crate::program::tree::{Block, Expr, TargetId};

impl<'a> Writer<'a> {
    pub(super) fn sleep(&mut self, duration: &'a Expr, span: Span) -> TokenStream {
        let (duration, thread) = (self.expr(duration, false), self.away(span));
        self.suspend(&quote_spanned!(span=> __rao::sleep(#duration, #thread)), "resume", span, span)
    }

    fn cuttable<T>(&mut self, id: TargetId, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.cuttable.replace(id);
        let (written, _) = self.enclosed(Enclosure::Target { id, is_tail: false, is_continued: false }, inside);
        self.cuttable = outer;
        written
    }

    pub(super) fn within(
        &mut self,
        id: TargetId,
        duration: Option<&'a Expr>,
        body: &'a Block,
        span: Span,
    ) -> TokenStream {
        let (context, thread, form) = (self.context(), self.away(span), variable(&format!("form_{id}")));
        let (cut, done) = (target_label(id), label(&format!("done_{id}")));
        let (open, may_start) = match duration.map(|duration| self.expr(duration, false)) {
            Some(duration) => (quote_spanned!(span=> __rao::Context::within(#duration, #context)), quote!(true)),
            None => (quote_spanned!(span=> #context.until_drained()), quote!(#context.repeats())),
        };
        let body = self.cuttable(id, |this| this.block(body, false));
        let end = self.suspend(&quote_spanned!(span=> #thread.end_cut(#form)), "resume", span, span);
        quote_spanned! {span=> #done: {
            let #form = #open;
            #[allow(clippy::diverging_sub_expression)]
            #cut: { if #may_start { break #done ::core::option::Option::Some(#body); } }
            #end;
            ::core::option::Option::None
        }}
    }

    pub(super) fn race(&mut self, id: TargetId, arms: &'a [Block], span: Span) -> TokenStream {
        let (context, thread, race) = (self.context(), self.away(span), variable(&format!("race_{id}")));
        let write = |this: &mut Self| {
            let arm = |(place, arm): (usize, &'a Block)| {
                let outer = std::mem::replace(&mut this.arm, arm.last.as_ref().map(|call| (call, number(place))));
                let code = this.loop_body(arm);
                this.arm = outer;
                // An arm whose result differs from the first's is reported at its call.
                let end = arm.last.as_ref().map_or(arm.end, |last| last.span);
                let call = hidden("__call", end);
                quote_spanned!(end=> let #call = #code; __rao::Race::push(&mut #race, #call);)
            };
            Vec::from_iter(arms.iter().enumerate().map(arm))
        };
        let (arms, cut) = (self.cuttable(id, write), target_label(id));
        let first = self.suspend(&quote_spanned!(span=> #race.finish(#thread)), "resume", span, span);
        quote_spanned! {span=> {
            let mut #race = __rao::Race::new(#context);
            #cut: { #(#arms)* }
            #first
        }}
    }
}
