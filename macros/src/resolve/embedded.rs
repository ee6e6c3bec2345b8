//! Rust that stays as it was written: closures, async blocks, items and macro calls.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens as _;
use syn::visit::Visit as _;

use super::body::{BodyResolver, node};
use super::search::{Search, macro_name};
use super::verbatim::{captured_by, is_self, keep_grouping};
use crate::program::Shape;
use crate::program::tree::{Expr, Flow, Kind, Macro, Part, Statement};
use crate::syntax::tokens::{self, text};

impl BodyResolver<'_> {
    /// Notes which variables the user's tokens mention, and makes them fit to stand in generated code.
    pub(super) fn adopt(&mut self, tokens: TokenStream) -> TokenStream {
        self.refuse_changing_macros(&tokens);
        let (mut has_self, mut has_move) = (false, false);
        tokens::walk(tokens.clone(), &mut |before, token, after| {
            let names = match token {
                TokenTree::Ident(name) if name == "self" && !is_self(token, after) => Vec::new(),
                TokenTree::Ident(name) if !tokens::ends_in_a_dot(before) => vec![text(name)],
                TokenTree::Literal(literal) => captured_by(&literal.to_string()),
                _ => Vec::new(),
            };
            for name in names {
                has_move |= name == "move";
                has_self |= name == "self";
                self.self_span = self.self_span.or((name == "self").then(|| token.span()));
                self.scope.mention(&name);
            }
        });
        self.moves_self |= has_self && has_move;
        keep_grouping(tokens)
    }

    pub(super) fn item(&mut self, tokens: TokenStream) -> Statement {
        // Of all items only a `macro_rules!` can see the method's variables.
        let Ok(definition) = syn::parse2::<syn::ItemMacro>(tokens.clone()) else {
            return Statement::Item(keep_grouping(tokens));
        };
        definition.ident.iter().for_each(|name| self.note_macro(name, definition.mac.tokens.clone()));
        Search::new(self).visit_item(&syn::Item::Macro(definition));
        Statement::Item(self.adopt(tokens))
    }

    pub(super) fn sealed(&mut self, span: Span, code: &syn::Expr, tokens: TokenStream) -> Expr {
        if !self.outer.watch(|_| Search::new(self).visit_expr(code)).1 {
            return self.faulty(span);
        }
        node(span, Shape::Data, Kind::Rust(vec![Part::Tokens(self.adopt(tokens))]))
    }

    pub(super) fn macro_call(&mut self, span: Span, call: &syn::Macro) -> Expr {
        let mut search = Search::new(self);
        if !self.outer.watch(|_| search.visit_macro(call)).1 {
            return self.faulty(span);
        }
        let question = search.question;
        let is_standard = call.path.segments.len() == 1
            || call.path.segments.first().is_some_and(|root| root.ident == "std" || root.ident == "core");
        let flow = match &*macro_name(call) {
            "bail" if self.method.result.is_called_result() => Flow::Bails,
            _ if question.is_some() => Flow::Tries,
            "bail" | "ensure" => Flow::Ensures,
            "panic" | "unreachable" | "todo" | "unimplemented" if is_standard => Flow::Panics,
            _ => Flow::Unknown,
        };
        let (exit, cleanups) = (question.unwrap_or(span), self.cleanups(0));
        if matches!(flow, Flow::Bails | Flow::Tries) {
            self.effects += 1;
            if cleanups.is_none() {
                return self.leaves_a_parallel(exit);
            }
        }
        self.has_macros = true;
        let shape = if matches!(flow, Flow::Bails | Flow::Panics) { Shape::Never } else { Shape::Data };
        let (site, tokens) = (self.site(), self.adopt(call.to_token_stream()));
        node(span, shape, Kind::Macro(Macro { site, tokens, flow, exit, cleanups }))
    }
}
