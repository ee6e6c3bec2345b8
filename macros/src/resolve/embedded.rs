//! Rust whose flow the checker does not follow: closures, async blocks and macro calls. It is
//! searched for anything that would take a resource or leave the method.
//!
//! The search is for the sake of the message. What it cannot see, rustc refuses: the variables that
//! hold resources have hygienic names, and a macro call runs in a closure that nothing can leave.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens as _, quote, quote_spanned};
use syn::parse::{ParseStream, Parser as _};
use syn::spanned::Spanned as _;
use syn::visit::{self, Visit};
use syn::{Macro, Token};

use super::body::{BodyResolver, node};
use crate::fault::Code;
use crate::program::Shape;
use crate::program::tree::{Expr, Kind, LocalId, Part};
use crate::syntax::tokens::{self, is_punct, text};

/// What `self` is called in generated code, where it must be borrowed anew after each suspension.
pub const SELF: &str = "self_";

/// A variable that the user's code cannot name, though rustc points at `span` for it.
pub fn hidden(name: &str, span: Span) -> Ident {
    Ident::new(name, Span::mixed_site().located_at(span))
}

/// Replaces each word for which `replace(word, starts_a_path)` gives another, except inside an
/// `impl` or a `trait`, where `self` and `Self` are that item's own.
fn replace_words(tokens: TokenStream, replace: &mut dyn FnMut(&Ident, bool) -> Option<Ident>) -> TokenStream {
    let mut tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut in_item = false;
    for place in 0..tokens.len() {
        let starts_path = matches!(&tokens[place + 1..], [a, b, ..] if is_punct(a, ':') && is_punct(b, ':'));
        match &mut tokens[place] {
            TokenTree::Ident(word) if !in_item => {
                in_item = word == "impl" || word == "trait";
                *word = replace(word, starts_path).unwrap_or_else(|| word.clone());
            }
            TokenTree::Group(group) => {
                let inner =
                    if in_item { keep_grouping(group.stream()) } else { replace_words(group.stream(), replace) };
                in_item &= group.delimiter() != Delimiter::Brace;
                *group = regroup(group, inner);
            }
            _ => {}
        }
    }
    tokens.into_iter().collect()
}

/// rustc forgets the invisible group around a macro's `$expr` once we have handled it, which would
/// make `$expr * 2` mean `1 + 2 * 2`. This puts in the parentheses that are needed.
pub(super) fn keep_grouping(tokens: TokenStream) -> TokenStream {
    replace_words(tokens, &mut |_, _| None)
}

fn regroup(old: &Group, inner: TokenStream) -> Group {
    use syn::Expr::{Binary, Cast, Closure, Range, Reference, Unary};
    let is_loose =
        |expr: syn::Expr| matches!(expr, Binary(_) | Cast(_) | Closure(_) | Range(_) | Reference(_) | Unary(_));
    let needs_parentheses = old.delimiter() == Delimiter::None && syn::parse2(inner.clone()).is_ok_and(is_loose);
    let mut group = Group::new(if needs_parentheses { Delimiter::Parenthesis } else { old.delimiter() }, inner);
    group.set_span(if needs_parentheses { Span::mixed_site().located_at(old.span()) } else { old.span() });
    group
}

fn as_actor(word: &Ident, actor: &Ident) -> Option<Ident> {
    (word == "Self").then(|| {
        let mut actor = actor.clone();
        actor.set_span(word.span());
        actor
    })
}

/// Methods are compiled to free functions, where `Self` must be spelled out.
pub(super) fn name_self_type(tokens: TokenStream, actor: &Ident) -> TokenStream {
    replace_words(tokens, &mut |word, _| as_actor(word, actor))
}

/// The names that patterns bind.
#[derive(Default)]
pub(super) struct BoundNames(pub(super) Vec<String>);

impl Visit<'_> for BoundNames {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.0.push(text(&pattern.ident));
        visit::visit_pat_ident(self, pattern);
    }
}

/// The arguments of a macro, if they are expressions as most macros' are.
fn macro_arguments(call: &Macro) -> Option<Vec<syn::Expr>> {
    let arguments = |input: ParseStream<'_>| {
        let mut arguments = Vec::new();
        while !input.is_empty() {
            arguments.push(input.parse()?);
            if !input.is_empty() && input.parse::<Option<Token![;]>>()?.is_none() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(arguments)
    };
    arguments.parse2(call.tokens.clone()).ok()
}

struct Search<'a, 'b> {
    resolver: &'a BodyResolver<'b>,
    /// Bound somewhere in the code searched, and so perhaps not the method's variables.
    own_names: BTreeSet<String>,
    /// Inside a closure or an async block, `return`, `?` and `.await` stay there.
    is_sealed: bool,
    loops: usize,
    has_macro: bool,
}

impl Search<'_, '_> {
    fn local(&self, name: &str) -> Option<LocalId> {
        self.resolver.scope.local(name).filter(|_| !self.own_names.contains(name))
    }

    fn name(&self, name: &str, span: Span) {
        if let Some(local) = self.local(name) {
            self.resolver.escape(span, &format!("`{name}`"), &self.resolver.locals[local].shape);
        }
    }

    fn leaves(&self, span: Span, how: &str) {
        if !self.is_sealed {
            let message = format!(
                "{how} in a macro's arguments would leave the method without its releases; work the value out first, with `let`"
            );
            self.resolver.outer.report(Code::Escape, span, message);
        }
    }

    /// The variables that a format string takes, as in `{conn}` and `{conn:?}`.
    fn format_string(&self, literal: &str, span: Span) {
        for piece in literal.replace("{{", "").split('{').skip(1) {
            self.name(piece.split(['}', ':']).next().unwrap_or_default(), span);
        }
    }

    /// Gives whether the arguments are expressions.
    fn macro_call(&mut self, call: &Macro) -> bool {
        if let Some(span) = tokens::find_workflow_form(call.tokens.clone()) {
            self.resolver.outer.report(
                Code::Escape,
                span,
                "a macro's arguments are plain Rust, and cannot hold, release or call; do that first, with `let`",
            );
            return false;
        }
        let Some(arguments) = macro_arguments(call) else {
            // What follows the first comma of a `matches!` is a pattern, with names of its own.
            let has_pattern = call.path.segments.last().is_some_and(|last| last.ident.to_string().ends_with("matches"));
            let searched = call.tokens.clone().into_iter().take_while(|token| !(has_pattern && is_punct(token, ',')));
            tokens::walk(searched.collect(), &mut |before, token, after| {
                let is_field = before.last().is_some_and(|mark| is_punct(mark, '.'))
                    || after.first().is_some_and(|mark| is_punct(mark, '=') || is_punct(mark, ':'));
                if let (TokenTree::Ident(name), false) = (token, is_field) {
                    self.name(&text(name), name.span());
                }
            });
            return false;
        };
        let mut names = BoundNames::default();
        for argument in &arguments {
            names.visit_expr(argument);
            if let syn::Expr::Assign(named) = argument {
                names.0.push(named.left.to_token_stream().to_string());
            }
        }
        self.own_names.extend(names.0);
        for argument in &arguments {
            if let syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(literal), .. }) = argument {
                self.format_string(&literal.value(), literal.span());
            }
            self.visit_expr(argument);
        }
        true
    }
}

impl Visit<'_> for Search<'_, '_> {
    fn visit_expr(&mut self, expr: &syn::Expr) {
        let (was_sealed, loops) = (self.is_sealed, self.loops);
        match expr {
            syn::Expr::Closure(_) | syn::Expr::Async(_) | syn::Expr::Const(_) => self.is_sealed = true,
            syn::Expr::Loop(_) | syn::Expr::While(_) | syn::Expr::ForLoop(_) => self.loops += 1,
            syn::Expr::Block(block) if block.label.is_some() => self.loops += 1,
            syn::Expr::Path(path) => {
                path.path.get_ident().into_iter().for_each(|name| self.name(&text(name), name.span()))
            }
            syn::Expr::Return(exit) => self.leaves(exit.return_token.span, "`return`"),
            syn::Expr::Await(exit) => self.leaves(exit.await_token.span, "`.await`"),
            syn::Expr::Break(exit) if loops == 0 => self.leaves(exit.break_token.span, "`break`"),
            syn::Expr::Continue(exit) if loops == 0 => self.leaves(exit.continue_token.span, "`continue`"),
            syn::Expr::Try(exit) if self.local(&exit.expr.to_token_stream().to_string()).is_none() => {
                self.leaves(exit.question_token.span(), "`?`")
            }
            syn::Expr::Call(call) => {
                if let syn::Expr::Path(path) = &*call.func
                    && let Some(name) = path.path.get_ident().filter(|name| !self.own_names.contains(&text(name)))
                    && self.resolver.find_op(name).is_some()
                {
                    let message = format!(
                        "op `{name}` cannot be called from a closure or a macro's arguments, which are plain Rust; call it first, with `let`"
                    );
                    return self.resolver.outer.report(Code::Escape, name.span(), message);
                }
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
        (self.is_sealed, self.loops) = (was_sealed, loops);
    }

    fn visit_macro(&mut self, call: &Macro) {
        self.has_macro = true;
        self.macro_call(call);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

impl<'b> BodyResolver<'b> {
    /// Makes the user's tokens fit to stand in the generated function.
    pub(super) fn adopt(&mut self, tokens: TokenStream) -> TokenStream {
        let actor = &self.program.actors[self.method.actor].name;
        replace_words(tokens, &mut |word, starts_path| {
            let is_self = word == "self" && !starts_path;
            self.uses_self |= is_self;
            if is_self { Some(hidden(SELF, word.span())) } else { as_actor(word, actor) }
        })
    }

    fn search(&self, own_names: Vec<String>) -> Search<'_, 'b> {
        Search {
            resolver: self,
            own_names: own_names.into_iter().collect(),
            is_sealed: false,
            loops: 0,
            has_macro: false,
        }
    }

    pub(super) fn sealed(&mut self, span: Span, code: &syn::Expr, tokens: TokenStream) -> Expr {
        let mut names = BoundNames::default();
        names.visit_expr(code);
        if !self.outer.watch(|_| self.search(names.0).visit_expr(code)).1 {
            return self.faulty(span);
        }
        node(span, Shape::Data, Kind::Rust(vec![Part::Tokens(self.adopt(tokens))]))
    }

    pub(super) fn macro_call(&mut self, span: Span, call: &Macro) -> Expr {
        let mut search = self.search(Vec::new());
        let (is_parsed, is_sound) = self.outer.watch(|_| search.macro_call(call));
        if !is_sound {
            return self.faulty(span);
        }
        let is_transparent = is_parsed && !search.has_macro && !has_jump(call);
        let path: Vec<String> = call.path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        let name = match &path[..] {
            [name] => name.as_str(),
            [root, .., name] if root == "std" || root == "core" => name,
            _ => "",
        };
        let (here, whole) = (Span::mixed_site().located_at(span), self.adopt(call.to_token_stream()));
        let tokens = match name {
            "panic" | "unreachable" | "todo" | "unimplemented" => {
                let code = quote_spanned!(here=> match __rao::confine::<::core::convert::Infallible>(|| __rao::MayNotLeaveTheMethod(#whole)) {});
                return node(span, Shape::Never, Kind::Panic(code));
            }
            // A closure would cost these their temporaries or their coercions. std's hide nothing.
            "vec" | "format_args" | "pin" if is_transparent => {
                let (module, name) = ((name == "pin").then(|| quote!(pin::)), Ident::new(name, span));
                let arguments = whole.into_iter().last();
                quote_spanned!(span=> ::std::#module #name! #arguments)
            }
            _ => quote_spanned!(here=> __rao::confine(|| __rao::MayNotLeaveTheMethod(#whole))),
        };
        node(span, Shape::Data, Kind::Rust(vec![Part::Tokens(tokens)]))
    }
}

/// Whether a macro's arguments have anything that might jump, in a closure or not.
fn has_jump(call: &Macro) -> bool {
    let mut found = false;
    tokens::walk(call.tokens.clone(), &mut |_, token, _| {
        found |= is_punct(token, '?')
            || matches!(token, TokenTree::Ident(word) if ["await", "break", "continue", "return"].iter().any(|jump| word == jump));
    });
    found
}
