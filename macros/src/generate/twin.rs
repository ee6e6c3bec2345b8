//! Macro calls, and the twin that keeps them honest.
//!
//! A macro runs as it was written, where it was written, and may hide an `.await` or a `return` from
//! the checker. So its method has a twin: a copy that is type-checked and never run. The twin is not
//! `async`, which refuses the first. Where leaving would change something that was checked, the twin gives
//! a type that no macro can name, which refuses the second.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::quote_spanned;

use super::exits::may_diverge;
use super::method::Form;
use super::writer::{Access, Writer};
use super::{Generator, at, variable};
use crate::program::MethodId;
use crate::program::tree::{Block, Expr, Flow, Macro, Statement};
use crate::syntax::tokens::{self, text};

impl Generator<'_> {
    pub(super) fn twin(&self, id: MethodId) -> Option<TokenStream> {
        let method = &self.program.methods[id];
        let mut writer = Writer { access: Access::Constant, is_twin: true, ..Writer::new(self, id) };
        if !method.body.has_macros || self.has_faults() || (self.forms[id] == Form::Leaf && !writer.is_confining()) {
            return None;
        }
        let ([context, thread], name) = (["context", "thread"].map(variable), self.function_name("twin", id));
        let (this, params, result) = (writer.receiver().into_iter(), writer.params(), writer.result());
        let journal = self.journal_param(id);
        let confined = quote_spanned!(at(method.name.span())=> __rao::MayNotLeaveTheMethodHere);
        let gives = if writer.is_confining() { confined } else { result.clone() };
        let body = writer.block(&method.body.block, false);
        let body = writer.with_receiver(body);
        Some(quote_spanned! {at(method.name.span())=>
            #[allow(warnings, unused_assignments, unused_variables, clippy::all, clippy::pedantic)]
            fn #name(#(&mut #this,)* #params #journal #context: &__rao::Context, #thread: &mut __rao::Thread) -> #gives {
                __rao::only_for_types();
                let _: #result = #body;
                __rao::never()
            }
        })
    }
}

/// An item's tokens up to its braces, without its attributes.
fn header(item: &TokenStream) -> Vec<TokenTree> {
    let is_group =
        |token: &TokenTree, delimiter| matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter);
    let tokens = item.clone().into_iter().take_while(|token| !is_group(token, Delimiter::Brace));
    tokens.skip_while(|token| tokens::is_punct(token, '#') || is_group(token, Delimiter::Bracket)).collect()
}

fn is_one_of(token: &TokenTree, words: &[&str]) -> bool {
    matches!(token, TokenTree::Ident(word) if words.iter().any(|other| word == other))
}

impl<'a> Writer<'a> {
    /// Whether this is a twin that only the ways out that the checker has seen may leave.
    pub(super) fn is_confining(&self) -> bool {
        self.is_twin && !self.outer.findings.methods[self.id].confined.is_empty()
    }

    pub(super) fn note_items(&mut self, block: &Block) {
        for statement in &block.statements {
            let Statement::Item(item) = statement else { continue };
            for pair in header(item).windows(2) {
                if let [keyword, TokenTree::Ident(name)] = pair
                    && is_one_of(keyword, &["struct", "enum", "union", "trait", "mod"])
                {
                    self.own_items.insert(text(name));
                }
            }
        }
    }

    /// Whether `item` is an `impl` that is about nothing of the method's own, so that a copy would conflict.
    pub(super) fn is_foreign_impl(&self, item: &TokenStream) -> bool {
        let header = header(item);
        let is_impl =
            header.iter().find(|token| !is_one_of(token, &["unsafe"])).is_some_and(|first| is_one_of(first, &["impl"]));
        is_impl && !self.own_items.iter().any(|name| tokens::mentions(header.iter().cloned().collect(), name))
    }

    pub(super) fn pretend_to_return(&self, value: Option<TokenStream>, span: Span) -> TokenStream {
        let (result, value) = (self.result(), value.unwrap_or_else(|| quote_spanned!(span=> ())));
        quote_spanned!(span=> { let _: #result = #value; __rao::only_for_types() })
    }

    /// The value of `code`, which may return from the method though the twin around it may not.
    fn let_out(&self, code: &TokenStream, span: Span) -> TokenStream {
        let (result, value) = (self.result(), variable("value"));
        quote_spanned!(span=> { let mut #value = __rao::never(); let _ = || -> #result { #value = #code; __rao::never() }; #value })
    }

    /// Rust's own `?`.
    pub(super) fn question(&mut self, operand: &'a Expr, mark: Span) -> TokenStream {
        let operand = self.operand(operand);
        self.passed_on(&operand, mark)
    }

    pub(super) fn passed_on(&self, operand: &TokenStream, mark: Span) -> TokenStream {
        let name = variable("operand");
        if !self.is_confining() {
            return quote_spanned!(mark=> #operand?);
        }
        let value = self.let_out(&quote_spanned!(mark=> #name?), at(mark));
        quote_spanned!(at(mark)=> match #operand { #name => #value })
    }

    pub(super) fn macro_call(&self, call: &Macro, span: Span) -> TokenStream {
        let (code, result, none) = (&call.tokens, self.result(), variable("none"));
        let is_confined = self.outer.findings.methods[self.id].confined.contains(&call.site);
        // The checker took it for one that gives no value, by its name alone.
        let block = may_diverge(&quote_spanned!(span=> #code;), span);
        let diverging = || quote_spanned!(span=> { let #none: ::core::convert::Infallible = #block; match #none {} });
        match call.flow {
            Flow::Bails if self.is_confining() => {
                quote_spanned!(span=> { let _ = || -> #result { #code; __rao::never() }; __rao::only_for_types() })
            }
            Flow::Bails | Flow::Panics => diverging(),
            Flow::Ensures | Flow::Tries if self.is_confining() && !is_confined => self.let_out(code, span),
            Flow::Ensures if self.is_confining() && self.method.result.is_called_result() => {
                let check =
                    quote_spanned!(call.exit=> __rao::stays::<#result, _>(|| { #code; __rao::only_for_types() }));
                quote_spanned!(span=> { #check; __rao::never() })
            }
            Flow::Ensures | Flow::Tries | Flow::Unknown => code.clone(),
        }
    }
}
