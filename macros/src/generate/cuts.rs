//! Keeps very long methods compilable.
//!
//! rustc's borrow checker takes cubic time in the awaits of one `async` block: 500 calls take it most
//! of a minute. So in such a method, every so many waits, the rest of a block goes into an `async`
//! block of its own. A jump out of that is passed up as a value, and made again outside.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::calls::argument_names;
use super::control::label;
use super::method::{Form, Writer};
use super::{number, variable};
use crate::program::MethodId;
use crate::program::tree::{Destination, TargetId};

/// A method with fewer waits than this is left whole, for a cut is not free: to rustc, a variable
/// that is moved on any path after it is moved on all.
const LONG: usize = 250;
const WAITS_PER_CUT: usize = 24;
/// Cuts nest, and rustc allows 128 nested instantiations of a function.
const MAX_CUTS: usize = 100;

/// A way out. What it carries is in the variable `value`.
#[derive(Clone, PartialEq)]
pub(super) enum Exit {
    Jump {
        to: Destination,
        has_value: bool,
    },
    /// A tail call, which carries a tuple of the arguments.
    Call(MethodId),
    /// A tail await, which carries the future.
    Await,
}

/// The cuts and the loops around the code being written.
#[derive(Default)]
pub(super) struct Cuts {
    /// The waits written so far.
    pub(super) waits: usize,
    pub(super) targets: Vec<TargetId>,
    /// For each cut, how many `targets` are outside it, and the exits taken from it.
    open: Vec<(usize, Vec<Exit>)>,
}

fn slot(depth: usize, exit: usize) -> Ident {
    variable(&format!("carried_{depth}_{exit}"))
}

impl Writer<'_> {
    pub(super) fn should_cut(&self, waits_before: usize) -> bool {
        let (all, cuts) = (self.method.body.waits, self.cuts.borrow());
        all >= LONG && cuts.waits - waits_before >= WAITS_PER_CUT.max(all / MAX_CUTS)
    }

    pub(super) fn exit(&self, exit: Exit, span: Span) -> TokenStream {
        let (value, cuts) = (variable("value"), &mut *self.cuts.borrow_mut());
        let depth = cuts.open.len();
        let target = match exit {
            Exit::Jump { to: Destination::Break(target, _) | Destination::Continue(target, _), .. } => Some(target),
            _ => None,
        };
        if let Some((outside, exits)) = cuts.open.last_mut()
            && target.is_none_or(|target| cuts.targets[..*outside].contains(&target))
        {
            let store = !matches!(exit, Exit::Jump { has_value: false, .. });
            let index = exits.iter().position(|other| *other == exit).unwrap_or_else(|| {
                exits.push(exit);
                exits.len() - 1
            });
            let (slot, index, value) =
                (slot(depth, index), number(index), if store { quote!(#value) } else { quote!(()) });
            return quote!({ #slot = ::core::option::Option::Some(#value); return ::core::ops::ControlFlow::Break(#index) });
        }
        match exit {
            Exit::Jump { to: Destination::Return, .. } if self.form == Form::Framed => {
                quote_spanned!(span=> return __rao::Next::Done(#value))
            }
            Exit::Jump { to: Destination::Return, .. } => quote_spanned!(span=> return #value),
            Exit::Jump { to: Destination::Break(target, written), has_value } => {
                let (label, value) = (written.map(|written| label(target, &written)), has_value.then_some(value));
                quote_spanned!(span=> break #label #value)
            }
            Exit::Jump { to: Destination::Continue(target, written), .. } => {
                let label = written.map(|written| label(target, &written));
                quote_spanned!(span=> continue #label)
            }
            Exit::Await => quote_spanned!(span=> return __rao::Next::Await(#value)),
            Exit::Call(callee) => {
                let (name, thread) = (self.outer.method_name(callee), self.thread_at(span));
                let arguments = argument_names(self.outer.program.methods[callee].params.len());
                quote_spanned!(span=> { let (#(#arguments,)*) = #value; return __rao::Next::Call(#name(#(#arguments,)* #thread.tail())) })
            }
        }
    }

    /// The block that `rest` writes, in an `async` block of its own.
    pub(super) fn cut(&self, span: Span, rest: impl FnOnce() -> TokenStream) -> TokenStream {
        let depth = {
            let cuts = &mut *self.cuts.borrow_mut();
            cuts.open.push((cuts.targets.len(), Vec::new()));
            cuts.open.len()
        };
        let rest = rest();
        let (_, exits) = self.cuts.borrow_mut().open.pop().unwrap_or_default();
        let ([value, flow], view, review) = (["value", "flow"].map(variable), self.view(span), self.review(span));
        let slots: Vec<Ident> = (0..exits.len()).map(|exit| slot(depth, exit)).collect();
        let (indices, exits) = ((0..exits.len()).map(number), exits.into_iter().map(|exit| self.exit(exit, span)));
        quote_spanned! {span=>
            #(let mut #slots = ::core::option::Option::None;)*
            let #flow = __rao::Frame::<::core::ops::ControlFlow<::core::primitive::usize, _>>::new(async {
                #view
                ::core::ops::ControlFlow::Continue(#rest)
            }).await;
            #review
            match #flow {
                ::core::ops::ControlFlow::Continue(#value) => #value,
                #(::core::ops::ControlFlow::Break(#indices) => { let #value = #slots.unwrap(); #exits })*
                ::core::ops::ControlFlow::Break(_) => ::core::unreachable!(),
            }
        }
    }
}
