//! Jumps. Each is Rust's own, and scopes do its cleaning up, unless something on its way must catch it
//! and make it again.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Lifetime;

use super::writer::Writer;
use super::{at, variable};
use crate::program::tree::{Destination, Expr, TargetId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Return,
    Break(TargetId),
    Continue(TargetId),
    /// Leaves the body for a tail call.
    End,
}

/// An exit that was caught, and whether it carries a value.
pub(super) type Caught = (Exit, bool);

pub(super) enum Enclosure {
    /// A loop or a labelled block.
    Target { id: TargetId, is_tail: bool, is_continued: bool },
    /// A `with` on another actor's store, which pauses after its release.
    Pause(Vec<Caught>),
    /// The rest of a long block, which no jump but a `return` can leave.
    Cut(Vec<Caught>),
}

pub(super) fn label(name: &str) -> Lifetime {
    Lifetime::new(&format!("'__{name}"), Span::mixed_site())
}

/// The checker matches labels by spelling and rustc by hygiene, so each gets a name of its own.
pub(super) fn target_label(target: TargetId) -> Lifetime {
    label(&format!("target_{target}"))
}

pub(super) fn cut_label(depth: usize) -> Lifetime {
    label(&format!("cut_{depth}"))
}

/// Where the value of an exit waits while it leaves a cut.
pub(super) fn slot(depth: usize, exit: usize) -> Ident {
    variable(&format!("carried_{depth}_{exit}"))
}

fn pause_label(depth: usize, exit: usize) -> Lifetime {
    label(&format!("pause_{depth}_{exit}"))
}

/// A block of `code`. clippy would report one whose only statement diverges.
pub(super) fn may_diverge(code: &TokenStream, span: Span) -> TokenStream {
    quote_spanned!(span=> { {} #code })
}

fn note(caught: &mut Vec<Caught>, exit: Caught) -> usize {
    caught.iter().position(|&other| other == exit).unwrap_or_else(|| {
        caught.push(exit);
        caught.len() - 1
    })
}

impl<'a> Writer<'a> {
    /// Writes what is inside `enclosure`, and gives the exits that it caught.
    pub(super) fn enclosed<T>(
        &mut self,
        enclosure: Enclosure,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Caught>) {
        self.enclosures.push(enclosure);
        let written = inside(self);
        match self.enclosures.pop() {
            Some(Enclosure::Pause(caught) | Enclosure::Cut(caught)) => (written, caught),
            _ => (written, Vec::new()),
        }
    }

    /// Whether the method has nothing to do after this jump but give its value.
    pub(super) fn ends_the_method(&self, to: &Destination) -> bool {
        let is_last = |target: TargetId| {
            self.enclosures
                .iter()
                .any(|each| matches!(*each, Enclosure::Target { id, is_tail: true, .. } if id == target))
        };
        match *to {
            Destination::Return => true,
            Destination::Break(target) => is_last(target),
            Destination::Continue(_) => false,
        }
    }

    pub(super) fn jump(&mut self, to: &Destination, value: Option<&'a Expr>, is_bare: bool, span: Span) -> TokenStream {
        let is_tail = is_bare && self.ends_the_method(to);
        let value = value.map(|value| self.operand_at(value, is_tail));
        let exit = match *to {
            Destination::Return => Exit::Return,
            Destination::Break(target) => Exit::Break(target),
            Destination::Continue(target) => Exit::Continue(target),
        };
        self.exit(exit, value, span)
    }

    pub(super) fn exit(&mut self, exit: Exit, value: Option<TokenStream>, span: Span) -> TokenStream {
        let span = at(span);
        for (depth, enclosure) in self.enclosures.iter_mut().enumerate().rev() {
            match enclosure {
                Enclosure::Target { id, .. } if exit == Exit::Break(*id) => break,
                Enclosure::Target { id, is_continued, .. } if exit == Exit::Continue(*id) => {
                    *is_continued = true;
                    break;
                }
                Enclosure::Target { .. } => {}
                Enclosure::Pause(caught) => {
                    let label = pause_label(depth, note(caught, (exit, value.is_some())));
                    return quote_spanned!(span=> break #label #value);
                }
                Enclosure::Cut(_) if exit == Exit::Return => break,
                Enclosure::Cut(caught) => {
                    let (slot, label) = (slot(depth, note(caught, (exit, value.is_some()))), cut_label(depth));
                    let value = value.unwrap_or_else(|| quote!(()));
                    return quote_spanned!(span=> { #slot = ::core::option::Option::Some(#value); break #label });
                }
            }
        }
        let (keyword, label) = match exit {
            Exit::Return if self.is_confining() => return self.pretend_to_return(value, span),
            Exit::Return => ("return", None),
            Exit::Break(target) => ("break", Some(target_label(target))),
            Exit::Continue(target) => ("continue", Some(target_label(target))),
            Exit::End => ("break", Some(label("ended"))),
        };
        let keyword = Ident::new(keyword, span);
        quote!(#keyword #label #value)
    }

    /// Runs the block that `write` gives, and then pauses: at its end, and at each jump out of it.
    pub(super) fn then_pause(&mut self, span: Span, write: impl FnOnce(&mut Self) -> TokenStream) -> TokenStream {
        let (block, caught) = self.enclosed(Enclosure::Pause(Vec::new()), write);
        let (depth, pause) = (self.enclosures.len(), self.pause(span));
        let paused = |code: TokenStream| quote_spanned!(at(span)=> __rao::then(#code, { #pause }));
        if caught.is_empty() {
            return paused(block);
        }
        let (done, block) = (label(&format!("paused_{depth}")), paused(block));
        let mut code = quote_spanned!(at(span)=> break #done #block);
        for (index, (exit, has_value)) in caught.into_iter().enumerate() {
            let (label, block) = (pause_label(depth, index), may_diverge(&code, at(span)));
            let value = paused(quote_spanned!(at(span)=> #label: #block));
            code = if has_value {
                self.exit(exit, Some(value), span)
            } else {
                let again = self.exit(exit, None, span);
                quote_spanned!(at(span)=> let (): () = #value; #again)
            };
        }
        let block = may_diverge(&code, at(span));
        quote_spanned!(at(span)=> #done: #block)
    }
}
