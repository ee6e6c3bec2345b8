//! The operands that Rust has: literals, paths, calls, tuples, arrays, structs, closures and macros.

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::ToTokens as _;
use syn::buffer::Cursor;
use syn::ext::IdentExt as _;
use syn::parse::{ParseStream, Parser as _};
use syn::{Result, Token, braced, bracketed, parenthesized, token};

use super::Parser;
use super::ast::{Expr, ExprKind, Part};
use super::expr::{Braces, turbofish};
use super::tokens::{self, after_group, after_name, after_punct, after_word, is_keyword, marks, word};
use super::types::list;

/// Starts the message of a parse error that is to be reported as `[escape]`.
pub(super) const ESCAPE: &str = "escape: ";

impl Parser<'_> {
    pub(super) fn operand(&self, input: ParseStream<'_>, braces: Braces) -> Result<Expr> {
        let span = input.span();
        if let Some(block_like) = self.block_like(input, braces)? {
            return Ok(block_like);
        }
        let kind = match self.keyword_form(input, braces)? {
            Some(kind) => kind,
            None => self.rust_operand(input, braces)?,
        };
        Ok(Expr::new(span, kind))
    }

    fn rust_operand(&self, input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
        let cursor = input.cursor();
        let first = word(cursor).map(|(word, _)| word).unwrap_or_default();
        if input.peek(token::Paren) {
            self.parenthesised(input)
        } else if input.peek(token::Bracket) {
            self.array(input)
        } else if cursor.literal().is_some() {
            input.parse().map(ExprKind::Literal)
        } else if input.peek(Token![|]) || matches!(&*first, "move" | "async" | "const" | "for") {
            sealed(input, braces)
        } else if matches!(&*first, "true" | "false" | "_") {
            Ok(ExprKind::Rust(vec![Part::Tokens(tokens::take(input, 1)?)]))
        } else if let Some(projections) = projections_before_method(cursor) {
            self.apply_to_self(input, projections)
        } else if let Some((_, rest)) = cursor.ident()
            && (!is_keyword(&first) || first == "self")
            && !marks(rest).starts_with("::")
            && !starts_macro_arguments(rest)
            && (braces == Braces::StartTheBody || after_group(rest, Delimiter::Brace).is_none())
        {
            let name = Ident::parse_any(input)?;
            Ok(match after_group(rest, Delimiter::Parenthesis) {
                Some(_) => ExprKind::Apply(name, self.arguments(input)?),
                None => ExprKind::Name(name),
            })
        } else if marks(cursor).starts_with([':', '<'])
            || (!first.is_empty() && !is_keyword(&first))
            || matches!(&*first, "self" | "Self" | "crate" | "super")
        {
            self.path(input, braces)
        } else {
            Err(input.error("expected an expression"))
        }
    }

    /// An expression that a `macro_rules!` macro has put in whole.
    pub(super) fn interpolated(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let inner = (|input: ParseStream<'_>| self.whole(input)).parse2(tokens::interpolated(input)?)?;
        Ok(match *inner.kind {
            ExprKind::Rust(_)
            | ExprKind::Caret(..)
            | ExprKind::Borrow { .. }
            | ExprKind::Logic { .. }
            | ExprKind::Assign(..)
            | ExprKind::Sealed(..) => ExprKind::Paren(inner),
            kind => kind,
        })
    }

    fn parenthesised(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let inner;
        parenthesized!(inner in input);
        if inner.is_empty() {
            return Ok(ExprKind::Tuple(Vec::new()));
        }
        let first = self.expr(&inner, Braces::Allowed)?;
        if inner.is_empty() {
            return Ok(ExprKind::Paren(first));
        }
        inner.parse::<Token![,]>()?;
        let rest = list(&inner, |input| self.expr(input, Braces::Allowed))?;
        Ok(ExprKind::Tuple([first].into_iter().chain(rest).collect()))
    }

    fn array(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let inner;
        let span = bracketed!(inner in input).span.join();
        let mut parts = Vec::new();
        while !inner.is_empty() {
            parts.push(Part::Operand(self.expr(&inner, Braces::Allowed)?));
            if inner.peek(Token![;]) {
                // The length is a constant, which can neither name a variable nor leave the method.
                parts.push(Part::Tokens(inner.parse()?));
            } else if !inner.is_empty() {
                parts.push(Part::Tokens(inner.parse::<Token![,]>()?.into_token_stream()));
            }
        }
        Ok(ExprKind::Rust(vec![Part::Group(Delimiter::Bracket, span, parts)]))
    }

    fn apply_to_self(&self, input: ParseStream<'_>, projections: usize) -> Result<ExprKind> {
        let mut receiver = vec![Part::Tokens(tokens::take(input, 1)?)];
        for _ in 0..projections {
            let is_index = input.peek(token::Bracket);
            receiver.push(if is_index { self.index(input)? } else { Part::Tokens(tokens::take(input, 2)?) });
        }
        input.parse::<Token![.]>()?;
        let (name, generics, arguments) = (input.parse()?, turbofish(input)?, self.arguments(input)?);
        Ok(ExprKind::ApplyToSelf { receiver, name, generics, arguments })
    }

    fn path(&self, input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
        let path = expr_path(input)?;
        if starts_macro_arguments(input.cursor()) {
            let call = path.into_iter().chain(tokens::take(input, 2)?).collect();
            return syn::parse2(call).map(ExprKind::Macro);
        }
        let mut parts = vec![Part::Tokens(path)];
        if braces == Braces::Allowed && input.peek(token::Brace) {
            parts.push(self.struct_fields(input)?);
        }
        Ok(ExprKind::Rust(parts))
    }

    fn struct_fields(&self, input: ParseStream<'_>) -> Result<Part<Expr>> {
        let inner;
        let span = braced!(inner in input).span.join();
        let mut parts = Vec::new();
        while !inner.is_empty() {
            if inner.peek2(Token![:]) && !inner.peek2(Token![::]) && !inner.peek(Token![..]) {
                parts.push(Part::Tokens(tokens::take(&inner, 2)?));
            }
            parts.push(Part::Operand(self.expr(&inner, Braces::Allowed)?));
            if !inner.is_empty() {
                parts.push(Part::Tokens(inner.parse::<Token![,]>()?.into_token_stream()));
            }
        }
        Ok(Part::Group(Delimiter::Brace, span, parts))
    }
}

fn starts_macro_arguments(cursor: Cursor<'_>) -> bool {
    let delimiters = [Delimiter::Parenthesis, Delimiter::Bracket, Delimiter::Brace];
    after_punct(cursor, '!')
        .is_some_and(|rest| delimiters.into_iter().any(|delimiter| after_group(rest, delimiter).is_some()))
}

/// How many fields and indices there are, if `self.field[index].0.method(` is next.
fn projections_before_method(cursor: Cursor<'_>) -> Option<usize> {
    let (mut rest, mut projections) = (after_word(cursor, "self")?, 0);
    loop {
        let member = after_punct(rest, '.');
        rest = match member.and_then(after_name) {
            Some(next) if after_group(next, Delimiter::Parenthesis).is_some() || marks(next).starts_with("::") => {
                return Some(projections);
            }
            Some(next) => next,
            None => member.and_then(Cursor::literal).map(|(_, next)| next).or(after_group(rest, Delimiter::Bracket))?,
        };
        projections += 1;
    }
}

#[inline(never)]
fn expr_path(input: ParseStream<'_>) -> Result<TokenStream> {
    input.parse::<syn::ExprPath>().map(|path| path.into_token_stream())
}

#[inline(never)]
fn sealed(input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
    let start = input.cursor();
    let is_block = input.peek2(token::Brace) || (input.peek2(Token![move]) && input.peek3(token::Brace));
    let parsed = match braces {
        _ if is_block && input.peek(Token![const]) => input.parse().map(syn::Expr::Const),
        _ if is_block && input.peek(Token![async]) => input.parse().map(syn::Expr::Async),
        Braces::Allowed => input.parse().map(syn::Expr::Closure),
        Braces::StartTheBody => syn::Expr::parse_without_eager_brace(input),
    };
    let stopped_short = input.cursor().ident().is_some() || input.cursor().literal().is_some();
    if parsed.is_err() || stopped_short {
        let ahead = input.fork();
        tokens::skip_through(&ahead, |token, _| tokens::is_punct(token, ';'));
        if let Some(span) = tokens::find_workflow_form(tokens::since(start, &ahead)) {
            let remedy =
                "a closure is plain Rust, and cannot hold, release or call; do that outside it, in a `for` if need be";
            return Err(syn::Error::new(span, format!("{ESCAPE}{remedy}")));
        }
    }
    parsed.map(|sealed| ExprKind::Sealed(Box::new(sealed), tokens::since(start, input)))
}
