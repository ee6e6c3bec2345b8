//! Operators. Only those that matter to a workflow get a node: assignment, `&&`, `||`, `^`, `?` and `.await`.
//! The rest stay a flat run of tokens and operands, which rustc will parse.

use proc_macro2::{Delimiter, Ident, Span, TokenStream};
use quote::{ToTokens as _, quote, quote_spanned};
use syn::buffer::Cursor;
use syn::ext::IdentExt as _;
use syn::parse::ParseStream;
use syn::{Result, Token, bracketed, parenthesized, token};

use super::Parser;
use super::ast::{Arguments, Expr, ExprKind, Part};
use super::tokens::{self, after_group, after_word, marks, word};
use super::types::list;

/// Whether `name { .. }` may be an expression here. In a condition the braces start the body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Braces {
    Allowed,
    StartTheBody,
}

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Assign,
    Range,
    Or,
    And,
    Other,
}

/// The next binary operator, and how many marks it has.
fn operator(cursor: Cursor<'_>) -> Option<(Level, usize)> {
    let marks = marks(cursor);
    (1..=marks.len()).rev().find_map(|length| {
        let level = match &marks[..length] {
            "=>" | "->" => return Some(None),
            "=" | "+=" | "-=" | "*=" | "/=" | "%=" | "^=" | "&=" | "|=" | "<<=" | ">>=" => Level::Assign,
            ".." | "..=" => Level::Range,
            "||" => Level::Or,
            "&&" => Level::And,
            "==" | "!=" | "<=" | ">=" | "<" | ">" | "<<" | ">>" | "+" | "-" | "*" | "/" | "%" | "^" | "&" | "|" => {
                Level::Other
            }
            _ => return None,
        };
        Some(Some((level, length)))
    })?
}

/// Whether an optional operand, as of `return` or `..`, is there.
pub(super) fn starts_expr(input: ParseStream<'_>, braces: Braces) -> bool {
    let ends = input.is_empty()
        || marks(input.cursor()).starts_with([',', ';', '=', '?'])
        || word(input.cursor()).is_some_and(|(word, _)| matches!(&*word, "in" | "else" | "as"))
        || (braces == Braces::StartTheBody && input.peek(token::Brace));
    !ends
}

/// An operator and the operand after it.
struct Link(Level, TokenStream, Expr);

/// Builds the tree of a run of operators.
fn fold(first: Expr, mut links: Vec<Link>) -> Expr {
    let Some(level) = links.iter().map(|link| link.0).min() else { return first };
    let span = first.span;
    if level == Level::Assign {
        let mut rest = links.split_off(links.iter().take_while(|link| link.0 != level).count());
        let Link(_, operator, value) = rest.remove(0);
        return Expr::new(span, ExprKind::Assign(fold(first, links), operator, fold(value, rest)));
    }
    let (mut operators, mut operands) = (Vec::new(), Vec::new());
    let (mut start, mut tighter) = (first, Vec::new());
    for link in links {
        if link.0 == level {
            operators.push(link.1);
            operands.push(fold(std::mem::replace(&mut start, link.2), std::mem::take(&mut tighter)));
        } else {
            tighter.push(link);
        }
    }
    let last = fold(start, tighter);
    let kind = match level {
        Level::Or | Level::And => {
            operands.push(last);
            ExprKind::Logic { is_and: level == Level::And, operands }
        }
        _ if operators.len() == 1 && operators[0].to_string() == "^" => {
            ExprKind::Caret(operands.remove(0), operators.remove(0), last)
        }
        _ => {
            let pairs = operands.into_iter().zip(operators);
            let parts = pairs.flat_map(|(operand, operator)| [Part::Operand(operand), Part::Tokens(operator)]);
            ExprKind::Rust(parts.chain([Part::Operand(last)]).collect())
        }
    };
    Expr::new(span, kind)
}

fn nothing(span: Span) -> Expr {
    Expr::new(span, ExprKind::Rust(Vec::new()))
}

/// Adds parts to the end of an expression, and keeps a long chain flat.
fn extend(expr: Expr, more: impl IntoIterator<Item = Part<Expr>>) -> Expr {
    let span = expr.span;
    let mut parts = match *expr.kind {
        ExprKind::Rust(parts) => parts,
        _ => vec![Part::Operand(expr)],
    };
    parts.extend(more);
    Expr::new(span, ExprKind::Rust(parts))
}

pub(super) fn separated(values: Vec<Expr>) -> Vec<Part<Expr>> {
    let mut parts: Vec<Part<Expr>> =
        values.into_iter().flat_map(|value| [Part::Operand(value), Part::Tokens(quote!(,))]).collect();
    parts.pop();
    parts
}

impl Arguments {
    pub fn into_part(self) -> Part<Expr> {
        Part::Group(Delimiter::Parenthesis, self.span, separated(self.values))
    }
}

impl Parser<'_> {
    pub(super) fn expr(&self, input: ParseStream<'_>, braces: Braces) -> Result<Expr> {
        self.expr_from(input, braces, Level::Assign)
    }

    /// An expression with no operator looser than `loosest`.
    pub(super) fn expr_from(&self, input: ParseStream<'_>, braces: Braces, loosest: Level) -> Result<Expr> {
        let first = self.unary(input, braces)?;
        self.operators(input, braces, loosest, first)
    }

    fn operators(&self, input: ParseStream<'_>, braces: Braces, loosest: Level, first: Expr) -> Result<Expr> {
        let mut links = Vec::new();
        loop {
            let span = input.span();
            if after_word(input.cursor(), "as").is_some() {
                links.push(Link(Level::Other, cast(input)?, nothing(span)));
                continue;
            }
            let Some((level, length)) = operator(input.cursor()).filter(|&(level, _)| level >= loosest) else {
                return Ok(fold(first, links));
            };
            let tokens = tokens::take(input, length)?;
            let is_open = level == Level::Range && !starts_expr(input, braces);
            links.push(Link(level, tokens, if is_open { nothing(span) } else { self.unary(input, braces)? }));
        }
    }

    /// As in Rust, an expression that ends in a block ends its statement. Tells if it was one.
    pub(super) fn statement_expr(&self, input: ParseStream<'_>) -> Result<(Expr, bool)> {
        let Some(block_like) = self.block_like(input, Braces::Allowed)? else {
            return Ok((self.expr(input, Braces::Allowed)?, false));
        };
        let marks = marks(input.cursor());
        if !marks.starts_with(['.', '?']) || marks.starts_with("..") {
            return Ok((block_like, true));
        }
        let first = self.postfix(input, block_like)?;
        Ok((self.operators(input, Braces::Allowed, Level::Assign, first)?, false))
    }

    fn unary(&self, input: ParseStream<'_>, braces: Braces) -> Result<Expr> {
        let (span, marks) = (input.span(), marks(input.cursor()));
        if marks.starts_with("..") {
            return Ok(nothing(span));
        }
        if !marks.starts_with(['&', '*', '!', '-']) {
            let operand = self.operand(input, braces)?;
            return self.postfix(input, operand);
        }
        let (tokens, is_mut) = prefix(input)?;
        let inner = self.unary(input, braces)?;
        Ok(Expr::new(
            span,
            match marks.starts_with('&') {
                true => ExprKind::Borrow { tokens, is_mut, inner },
                false => ExprKind::Rust(vec![Part::Tokens(tokens), Part::Operand(inner)]),
            },
        ))
    }

    fn postfix(&self, input: ParseStream<'_>, mut expr: Expr) -> Result<Expr> {
        loop {
            let (span, marks) = (input.span(), marks(input.cursor()));
            expr = if marks.starts_with('?') {
                input.parse::<Token![?]>()?;
                Expr::new(expr.span, ExprKind::Question(expr, span))
            } else if marks == "." && input.peek2(Token![await]) {
                input.parse::<Token![.]>()?;
                self.faults.note_dot_await();
                Expr::new(expr.span, ExprKind::Await(expr, input.parse::<Token![await]>()?.span))
            } else if marks.starts_with('.') && !marks.starts_with("..") {
                extend(expr, [Part::Tokens(member(input)?)])
            } else if after_group(input.cursor(), Delimiter::Parenthesis).is_some() {
                extend(expr, [self.arguments(input)?.into_part()])
            } else if input.peek(token::Bracket) {
                extend(expr, [self.index(input)?])
            } else {
                return Ok(expr);
            };
        }
    }

    pub(super) fn index(&self, input: ParseStream<'_>) -> Result<Part<Expr>> {
        let inner;
        let span = bracketed!(inner in input).span.join();
        Ok(Part::Group(Delimiter::Bracket, span, vec![Part::Operand(self.whole(&inner)?)]))
    }

    /// An expression that is all of `input`.
    pub(super) fn whole(&self, input: ParseStream<'_>) -> Result<Expr> {
        let expr = self.expr(input, Braces::Allowed)?;
        if input.is_empty() { Ok(expr) } else { Err(input.error("expected the end of the expression")) }
    }

    pub(super) fn arguments(&self, input: ParseStream<'_>) -> Result<Arguments> {
        let inner;
        let span = parenthesized!(inner in input).span.join();
        let values = list(&inner, |input| self.expr(input, Braces::Allowed))?;
        Ok(Arguments { span, values })
    }
}

fn prefix(input: ParseStream<'_>) -> Result<(TokenStream, bool)> {
    let span = input.span();
    // A mark on its own, so that it does not join with what is generated after it.
    let Some(_) = input.parse::<Option<Token![&]>>()? else {
        let mut mark =
            proc_macro2::Punct::new(input.parse::<proc_macro2::Punct>()?.as_char(), proc_macro2::Spacing::Alone);
        mark.set_span(span);
        return Ok((mark.into_token_stream(), false));
    };
    let is_raw =
        after_word(input.cursor(), "raw").and_then(word).is_some_and(|(word, _)| word == "const" || word == "mut");
    let is_mut = input.peek(Token![mut]);
    let words = tokens::take(input, if is_raw { 2 } else { usize::from(is_mut) })?;
    Ok((quote_spanned!(span=> & #words), is_mut))
}

#[inline(never)]
fn cast(input: ParseStream<'_>) -> Result<TokenStream> {
    let (keyword, ty) = (input.parse::<Token![as]>()?, syn::Type::without_plus(input)?);
    Ok(quote!(#keyword #ty))
}

/// `.field`, `.0` or `.method::<T>`. A dot with nothing after it is left for rustc, or for an editor to complete.
#[inline(never)]
fn member(input: ParseStream<'_>) -> Result<TokenStream> {
    let mut tokens = input.parse::<Token![.]>()?.into_token_stream();
    if input.peek(Ident::peek_any) || input.cursor().literal().is_some() {
        tokens.extend(tokens::take(input, 1)?);
    }
    tokens.extend(turbofish(input)?);
    Ok(tokens)
}

/// `::<T>`, or nothing.
pub(super) fn turbofish(input: ParseStream<'_>) -> Result<TokenStream> {
    let generics = input.peek(Token![::]).then(|| syn::AngleBracketedGenericArguments::parse_turbofish(input));
    Ok(generics.transpose()?.into_token_stream())
}
