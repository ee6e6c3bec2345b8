//! `hold` and `with`.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::parse::{ParseStream, Parser as _};
use syn::{Result, Token, bracketed, token};

use super::Parser;
use super::ast::{Amount, Claim, Expr, ExprKind, Hold};
use super::forms::starts_grade;
use super::tokens::{self, after_group, after_name, after_punct, after_word, eat};
use super::types::{continues_arithmetic, grade};

/// Each nests the block one deeper.
const MAX_CLAIMS: usize = 16;

const NO_VARIABLE: &str =
    "each hold of a `with` has a variable; write `x = hold ..`, or `_ = hold ..` if it is not to be lent";
const AMOUNT_IN_PARENTHESES: &str = "write the amount as one number; that of a pool without payloads may be in parentheses, as in `hold (2 * size) Byte`";

/// What to say of tokens that stand between a hold and its block.
fn after_a_hold(cursor: Cursor<'_>) -> &'static str {
    let mut rest = std::iter::successors(Some(cursor), |at| Some(at.token_tree()?.1))
        .take_while(|at| after_group(*at, Delimiter::Brace).is_none() && after_punct(*at, ';').is_none());
    if rest.any(|at| after_punct(at, '?').is_some()) {
        "only `?` may follow a hold; to treat its error otherwise, put the `with` in a method of its own"
    } else {
        "expected the block of this `with`; an amount that is more than one word goes in parentheses, \
         as in `hold (body.len()) Byte`"
    }
}

/// An amount without the parentheses that the form asks for, and that rustc would call needless.
fn unwrapped(amount: &TokenStream) -> TokenStream {
    let is_comma = |token: TokenTree| matches!(token, TokenTree::Punct(mark) if mark.as_char() == ',');
    match amount.clone().into_iter().next() {
        Some(TokenTree::Group(group))
            if group.delimiter() == Delimiter::Parenthesis
                && !group.stream().is_empty()
                && !group.stream().into_iter().any(is_comma) =>
        {
            group.stream()
        }
        _ => amount.clone(),
    }
}

impl Parser<'_> {
    /// `[key]`, if that is next.
    pub(super) fn key(&self, input: ParseStream<'_>) -> Result<Option<Expr>> {
        if !input.peek(token::Bracket) {
            return Ok(None);
        }
        let inner;
        bracketed!(inner in input);
        self.whole(&inner).map(Some)
    }

    pub(super) fn hold(&self, input: ParseStream<'_>) -> Result<Hold> {
        tokens::expect(input, "hold")?;
        let (mut written, mut count) = (None, None);
        if starts_grade(input.cursor()) {
            // Which of the two it is depends on what is held.
            let (is_literal, amount) = (input.cursor().literal().is_some(), tokens::take(input, 1)?);
            if continues_arithmetic(input.cursor()) {
                return Err(input.error(AMOUNT_IN_PARENTHESES));
            }
            if !is_literal {
                count = Some((|input: ParseStream<'_>| self.whole(input)).parse2(unwrapped(&amount))?);
            }
            written = grade.parse2(amount).map(Some).or_else(|error| if is_literal { Err(error) } else { Ok(None) })?;
        }
        if eat(input, "self").is_some() {
            input.parse::<Token![.]>()?;
        }
        let after_actor = after_name(input.cursor()).map(|rest| after_group(rest, Delimiter::Bracket).unwrap_or(rest));
        let (mut actor, mut key) = (None, None);
        if after_actor.and_then(|rest| after_punct(rest, '.')).is_some() {
            (actor, key) = (Some(input.parse()?), self.key(input)?);
            input.parse::<Token![.]>()?;
        }
        let resource = input.parse()?;
        if input.peek(Token![::]) {
            let message = format!("another actor's store is written with a dot, as in `hold {resource}.Resource`");
            return Err(input.error(message));
        }
        if input.peek(Token![^]) {
            return Err(input.error(format!("a `hold` has its grade first, as in `hold 2 {resource}`")));
        }
        Ok(Hold { amount: Amount { actor, resource, grade: written }, count, key })
    }

    pub(super) fn with(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        tokens::expect(input, "with")?;
        let mut claims = Vec::new();
        loop {
            if after_word(input.cursor(), "hold").is_some_and(|rest| after_punct(rest, '=').is_none()) {
                return Err(input.error(NO_VARIABLE));
            }
            eat(input, "mut");
            let name = if eat(input, "_").is_some() { None } else { Some(input.parse()?) };
            input.parse::<Token![=]>()?;
            let (span, hold) = (input.span(), self.hold(input)?);
            claims.push(Claim {
                name,
                span,
                hold,
                question: input.parse::<Option<Token![?]>>()?.map(|mark| mark.span),
            });
            if !input.is_empty() && !input.peek(Token![,]) && !input.peek(token::Brace) {
                return Err(input.error(after_a_hold(input.cursor())));
            }
            if input.parse::<Option<Token![,]>>()?.is_none() || input.peek(token::Brace) {
                return Ok(ExprKind::With(claims, self.block(input)?));
            }
            if claims.len() == MAX_CLAIMS {
                return Err(input.error(format!("a `with` may have at most {MAX_CLAIMS} holds")));
            }
        }
    }
}
