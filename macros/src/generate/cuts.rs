//! Keeps very long methods compilable.
//!
//! rustc's borrow checker takes cubic time in the awaits of one `async` block: 500 calls take it most
//! of a minute. So in such a method, every so many waits, the rest of a block goes into an `async`
//! block of its own. That gives only what the method returns; on any other way out it leaves its value
//! in a slot, and is dropped.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::exits::{Enclosure, Exit, cut_label, slot};
use super::writer::{Access, Writer};
use super::{at, variable};

/// A method with fewer waits than this is left whole, for a cut is not free: to rustc, a variable
/// that is moved on any path after it is moved on all.
const LONG: usize = 250;
const WAITS_PER_CUT: usize = 24;
/// Cuts nest, and rustc allows 128 nested instantiations of a function.
const MAX_CUTS: usize = 100;

impl Writer<'_> {
    pub(super) fn waits(&self) -> usize {
        self.suspensions + self.loops
    }

    pub(super) fn should_cut(&self, waits_before: usize) -> bool {
        let all = self.method.body.waits;
        !self.is_twin && all >= LONG && self.waits() - waits_before >= WAITS_PER_CUT.max(all / MAX_CUTS)
    }

    /// Statements that run the block that `rest` writes in an `async` block of its own, and give its value.
    pub(super) fn cut(
        &mut self,
        is_tail: bool,
        span: Span,
        rest: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let (rest, caught) = self.enclosed(Enclosure::Cut(Vec::new()), rest);
        let (depth, result, [value, moved, context]) =
            (self.enclosures.len(), self.result(), ["value", "moved", "context"].map(variable));
        let (own, label, away) = (slot(depth, caught.len()), cut_label(depth), self.away(span));
        let slots: Vec<Ident> = (0..caught.len()).map(|exit| slot(depth, exit)).collect();
        let (take, leave) = match self.access {
            Access::Lent => (Some(quote!(let #moved = self; self = #moved;)), Some(quote!(#away;))),
            _ => (self.view(), None),
        };
        // As the method's result, the value can be coerced.
        let is_result = is_tail && !self.method.result.is_unit();
        let finish = if is_result { quote!(return #rest) } else { quote!(#own = ::core::option::Option::Some(#rest)) };
        let last = if is_result { quote!(__rao::never()) } else { quote!(#own.unwrap()) };
        let own = (!is_result).then_some(own).into_iter();
        let (shared, regain, returned) =
            (self.context(), self.regain(span), self.exit(Exit::Return, Some(quote!(#value)), span));
        let exits: Vec<TokenStream> = caught
            .into_iter()
            .map(|(exit, has_value)| self.exit(exit, has_value.then(|| quote!(#value)), span))
            .collect();
        quote_spanned! {at(span)=>
            #(let mut #slots = ::core::option::Option::None;)*
            #(let mut #own = ::core::option::Option::None;)*
            let #context = #shared;
            let #value = __rao::until_ended(__rao::Frame::<#result>::new(async {
                if false { return __rao::never::<#result>(); }
                #take
                #label: { #finish; }
                #leave
                __rao::end_here(#context).await
            }), #context).await;
            if let ::core::option::Option::Some(#value) = #value { #returned }
            #regain
            #(if let ::core::option::Option::Some(#value) = #slots { #exits })*
            #last
        }
    }
}
