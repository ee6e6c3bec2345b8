//! Searches Rust whose flow the checker does not follow (closures, async blocks and macro calls) for
//! anything that would take a resource or leave the method.
//!
//! The search is for the sake of the message. What it cannot see, rustc refuses: the variables that hold
//! resources have hygienic names, and a method with macros has a twin that they cannot leave.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens as _;
use syn::parse::{ParseStream, Parser as _};
use syn::spanned::Spanned as _;
use syn::visit::{self, Visit};
use syn::{Expr, Macro, Pat, PatIdent, Token};

use super::body::BodyResolver;
use super::verbatim::captured_by;
use crate::fault::Code;
use crate::program::Shape;
use crate::program::tree::LocalId;
use crate::syntax::tokens::{self, is_punct, text};

/// The variables that a pattern binds.
pub(super) fn bound_by(pattern: &Pat) -> Vec<&PatIdent> {
    struct Bound<'a>(Vec<&'a PatIdent>);
    impl<'a> Visit<'a> for Bound<'a> {
        fn visit_pat_ident(&mut self, pattern: &'a PatIdent) {
            self.0.push(pattern);
            visit::visit_pat_ident(self, pattern);
        }
    }
    let mut bound = Bound(Vec::new());
    bound.visit_pat(pattern);
    bound.0
}

pub(super) fn macro_name(call: &Macro) -> String {
    call.path.segments.last().map(|last| text(&last.ident)).unwrap_or_default()
}

/// The arguments of a macro, if they are expressions as most macros' are.
fn macro_arguments(call: &Macro) -> Option<Vec<Expr>> {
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

/// Which argument is the format string, if this is one of std's macros that take only expressions.
fn format_string_place(name: &str) -> Option<usize> {
    match name {
        "format" | "format_args" | "print" | "println" | "eprint" | "eprintln" => Some(0),
        "panic" | "unreachable" | "todo" | "unimplemented" => Some(0),
        "write" | "writeln" | "assert" | "debug_assert" => Some(1),
        "assert_eq" | "assert_ne" | "debug_assert_eq" | "debug_assert_ne" => Some(2),
        "vec" | "dbg" | "pin" => Some(usize::MAX),
        _ => None,
    }
}

pub(super) struct Search<'a, 'b> {
    resolver: &'a BodyResolver<'b>,
    /// The variables of the code searched that are in scope.
    own_names: Vec<String>,
    /// Inside a closure or an async block, `return`, `?` and `.await` stay there.
    is_sealed: bool,
    loops: usize,
    /// The first `?` that would leave the method.
    pub(super) question: Option<Span>,
}

impl<'a, 'b> Search<'a, 'b> {
    pub(super) fn new(resolver: &'a BodyResolver<'b>) -> Self {
        Self { resolver, own_names: Vec::new(), is_sealed: false, loops: 0, question: None }
    }

    fn is_own(&self, name: &str) -> bool {
        self.own_names.iter().any(|own| own == name)
    }

    fn local(&self, name: &str) -> Option<LocalId> {
        self.resolver.scope.local(name).filter(|_| !self.is_own(name))
    }

    fn name(&self, name: &str, span: Span) {
        if let Some(local) = self.local(name) {
            self.resolver.escape(span, &format!("`{name}`"), &self.resolver.locals[local].shape);
        } else if !self.is_own(name) {
            self.resolver.untaken(name, span);
        }
    }

    /// A word that a macro may bind as well as use. If it uses it, rustc finds no such variable, unless the
    /// resource hides one.
    fn doubtful_name(&self, name: &str, span: Span) {
        if self.resolver.scope.has_data(name) {
            self.name(name, span);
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

    /// Searches what may be anything. `is_sure` says that it has no pattern, whose names would be its own.
    fn tokens(&self, tokens: TokenStream, is_sure: bool) {
        tokens::walk(tokens, &mut |before, token, after| {
            let is_field = tokens::ends_in_a_dot(before)
                || after.first().is_some_and(|mark| is_punct(mark, '=') || is_punct(mark, ':'));
            match token {
                TokenTree::Ident(name) if is_sure && !is_field => self.name(&text(name), name.span()),
                TokenTree::Ident(name) if !is_field => self.doubtful_name(&text(name), name.span()),
                _ => {}
            }
        });
    }

    fn macro_call(&mut self, call: &Macro) {
        if let Some(span) = tokens::find_workflow_form(call.tokens.clone()) {
            let message =
                "a macro's arguments are plain Rust, and cannot hold, release or call; do that first, with `let`";
            return self.resolver.outer.report(Code::Escape, span, message);
        }
        let name = macro_name(call);
        let mut all = call.tokens.clone().into_iter();
        if name.ends_with("matches") {
            let value: TokenStream = all.by_ref().take_while(|token| !is_punct(token, ',')).collect();
            match syn::parse2(value.clone()) {
                Ok(value) => self.visit_expr(&value),
                Err(_) => self.tokens(value, true),
            }
            return self.tokens(all.collect(), false);
        }
        match macro_arguments(call) {
            _ if name == "stringify" => {}
            Some(arguments) => self.arguments(&arguments, format_string_place(&name)),
            None => self.tokens(call.tokens.clone(), !may_have_a_pattern(call.tokens.clone())),
        }
    }

    fn arguments(&mut self, arguments: &[Expr], format_string: Option<usize>) {
        let is_string = |argument: &Expr| matches!(argument, Expr::Lit(lit) if matches!(lit.lit, syn::Lit::Str(_)));
        let mut named = Vec::new();
        for argument in arguments {
            if let Expr::Assign(assignment) = argument {
                named.push(assignment.left.to_token_stream().to_string());
            } else if format_string.is_none()
                && let Ok(pattern) = Pat::parse_multi.parse2(argument.to_token_stream())
                && matches!(pattern, Pat::TupleStruct(_) | Pat::Struct(_) | Pat::Tuple(_) | Pat::Slice(_) | Pat::Or(_))
            {
                self.tokens(argument.to_token_stream(), false);
                self.bind(&pattern);
            }
        }
        let likely_place = format_string.or_else(|| arguments.iter().position(is_string));
        for (place, argument) in arguments.iter().enumerate() {
            match argument {
                Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(literal), .. }) if likely_place == Some(place) => {
                    for name in captured_by(&literal.value()).iter().filter(|name| !named.contains(name)) {
                        match format_string {
                            Some(_) => self.name(name, literal.span()),
                            None => self.doubtful_name(name, literal.span()),
                        }
                    }
                }
                Expr::Assign(assignment) if matches!(*assignment.left, Expr::Path(_)) => {
                    self.visit_expr(&assignment.right)
                }
                _ => self.visit_expr(argument),
            }
        }
    }

    fn bind(&mut self, pattern: &Pat) {
        self.own_names.extend(bound_by(pattern).into_iter().map(|name| text(&name.ident)));
    }

    fn scoped(&mut self, search: impl FnOnce(&mut Self)) {
        let outside = (self.own_names.len(), self.is_sealed, self.loops);
        search(self);
        self.own_names.truncate(outside.0);
        (_, self.is_sealed, self.loops) = outside;
    }

    /// Reports a call of an op, and tells whether it was one.
    fn calls_an_op(&self, call: &syn::ExprCall) -> bool {
        let Expr::Path(path) = &*call.func else { return false };
        let op =
            path.path.get_ident().filter(|name| !self.is_own(&text(name)) && self.resolver.find_op(name).is_some());
        op.inspect(|name| {
            let message = format!(
                "op `{name}` cannot be called from a closure or a macro's arguments, which are plain Rust; call it first, with `let`"
            );
            self.resolver.outer.report(Code::Escape, name.span(), message);
        })
        .is_some()
    }

    fn is_future(&self, expr: &Expr) -> bool {
        let local = self.local(&expr.to_token_stream().to_string());
        local.is_some_and(|local| matches!(self.resolver.locals[local].shape, Shape::Future(_)))
    }
}

/// Whether a macro's arguments have one of the marks that follow a pattern.
fn may_have_a_pattern(arguments: TokenStream) -> bool {
    let mut found = false;
    tokens::walk(arguments, &mut |_, token, after| {
        found |= match token {
            TokenTree::Ident(word) => ["let", "in", "if", "for", "ref", "mut"].iter().any(|mark| word == mark),
            TokenTree::Group(_) => after.first().is_some_and(|next| is_punct(next, '=')),
            _ => {
                is_punct(token, '|')
                    || is_punct(token, '@')
                    || (is_punct(token, '=') && after.first().is_some_and(|next| is_punct(next, '>')))
            }
        };
    });
    found
}

impl Visit<'_> for Search<'_, '_> {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {
                return self.scoped(|this| {
                    this.is_sealed = true;
                    visit::visit_expr(this, expr);
                });
            }
            Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) | Expr::Block(syn::ExprBlock { label: Some(_), .. }) => {
                return self.scoped(|this| {
                    this.loops += 1;
                    visit::visit_expr(this, expr);
                });
            }
            Expr::Path(path) => path.path.get_ident().into_iter().for_each(|name| self.name(&text(name), name.span())),
            Expr::Return(exit) => self.leaves(exit.return_token.span, "`return`"),
            Expr::Await(exit) if !self.is_future(&exit.base) => self.leaves(exit.await_token.span, "`.await`"),
            Expr::Break(exit) if self.loops == 0 => self.leaves(exit.break_token.span, "`break`"),
            Expr::Continue(exit) if self.loops == 0 => self.leaves(exit.continue_token.span, "`continue`"),
            Expr::Try(exit) if !self.is_sealed => self.question = self.question.or(Some(exit.question_token.span())),
            Expr::Call(call) if self.calls_an_op(call) => return,
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_pat(&mut self, pattern: &Pat) {
        match pattern {
            Pat::Guard(guarded) => {
                self.bind(&guarded.pat);
                self.visit_expr(&guarded.guard);
            }
            _ => self.bind(pattern),
        }
    }

    // A pattern is written before its value, but binds after it.

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|value| self.visit_local_init(value));
        self.bind(&local.pat);
    }

    fn visit_expr_let(&mut self, test: &syn::ExprLet) {
        self.visit_expr(&test.expr);
        self.bind(&test.pat);
    }

    fn visit_expr_for_loop(&mut self, each: &syn::ExprForLoop) {
        self.visit_expr(&each.expr);
        self.bind(&each.pat);
        self.visit_block(&each.body);
    }

    fn visit_expr_if(&mut self, choice: &syn::ExprIf) {
        self.scoped(|this| {
            this.visit_expr(&choice.cond);
            this.visit_block(&choice.then_branch);
        });
        choice.else_branch.iter().for_each(|(_, otherwise)| self.visit_expr(otherwise));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.scoped(|this| visit::visit_arm(this, arm));
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.scoped(|this| visit::visit_block(this, block));
    }

    fn visit_macro(&mut self, call: &Macro) {
        self.scoped(|this| this.macro_call(call));
    }

    fn visit_item(&mut self, item: &syn::Item) {
        match item {
            syn::Item::Fn(function) => self.own_names.push(text(&function.sig.ident)),
            syn::Item::Macro(definition) => self.tokens(definition.mac.tokens.clone(), false),
            _ => {}
        }
    }
}
