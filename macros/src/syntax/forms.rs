//! The forms that start with a keyword. rao's own keywords are contextual: each is one only where
//! the same tokens would not be Rust.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::ext::IdentExt as _;
use syn::parse::ParseStream;
use syn::{Lifetime, LitStr, Pat, Result, Token, braced, token};

use super::Parser;
use super::ast::{Arm, Block, Expr, ExprKind, LoopKind, Part};
use super::expr::{Braces, Level, starts_expr};
use super::tokens::{self, after_group, after_name, after_punct, after_word, eat, is_group, is_keyword, word};
use super::types::grade;

/// Whether a value follows that could not be the rest of a Rust expression.
pub(super) fn starts_value(cursor: Cursor<'_>) -> bool {
    word(cursor)
        .is_some_and(|(word, _)| !is_keyword(&word) || matches!(&*word, "self" | "Self" | "if" | "match" | "loop"))
}

/// Whether a grade is next, with a resource or a value after it.
pub(super) fn starts_grade(cursor: Cursor<'_>) -> bool {
    let is_form = word(cursor).is_some_and(|(word, _)| matches!(&*word, "hold" | "with" | "release" | "detach"));
    let after = after_name(cursor).filter(|_| !is_form).or_else(|| after_group(cursor, Delimiter::Parenthesis));
    let is_destination = |rest: Cursor<'_>| after_word(rest, "to").and_then(after_name).is_some();
    cursor.literal().is_some() || after.is_some_and(|rest| starts_value(rest) && !is_destination(rest))
}

/// Whether what follows the braces in `if stage { .. }` could be more of the condition, or the body.
fn continues_a_condition(cursor: Cursor<'_>) -> bool {
    after_group(cursor, Delimiter::Brace).is_some()
        || after_word(cursor, "as").is_some()
        || cursor.punct().is_some_and(|(mark, _)| !matches!(mark.as_char(), ';' | ',' | '#'))
}

/// Whether what follows `parallel` is its width, or the `for` that lacks one.
fn starts_width(cursor: Cursor<'_>) -> bool {
    let after_parentheses = after_group(cursor, Delimiter::Parenthesis).unwrap_or(cursor);
    cursor.literal().is_some()
        || after_name(cursor).or(after_word(cursor, "self")).or(after_word(after_parentheses, "for")).is_some()
}

/// What follows `(a + b)`, `(a + b) * 2` or `(a + b).min(c)`. Braces after these cannot be a struct's, or a keyword's.
fn after_arithmetic(cursor: Cursor<'_>) -> Option<Cursor<'_>> {
    let mut rest = after_group(cursor, Delimiter::Parenthesis)?;
    loop {
        let operand = ['+', '-', '*', '/'].into_iter().find_map(|mark| after_punct(rest, mark));
        let after_operand = operand.and_then(|at| Some(at.literal()?.1));
        let after_member = after_punct(rest, '.').and_then(after_name);
        match after_group(operand.unwrap_or(rest), Delimiter::Parenthesis).or(after_operand).or(after_member) {
            Some(next) => rest = next,
            None => return Some(rest),
        }
    }
}

/// Whether what follows `within` is a duration, and not the rest of a Rust expression.
fn starts_duration(cursor: Cursor<'_>, braces: Braces) -> bool {
    let Some(after_block) = after_arithmetic(cursor).and_then(|rest| after_group(rest, Delimiter::Brace)) else {
        let is_root = word(cursor).is_some_and(|(word, _)| word == "crate" || word == "super");
        return cursor.literal().is_some() || starts_value(cursor) || is_root;
    };
    // In a condition `within(x) { }` is a call and a body, unless the arms of a `match` come next.
    let has_arms = |(arms, ..): (Cursor<'_>, _, _)| {
        std::iter::successors(Some(arms), |at| Some(at.token_tree()?.1)).any(|at| tokens::marks(at).starts_with("=>"))
    };
    braces == Braces::Allowed || after_block.group(Delimiter::Brace).is_some_and(has_arms)
}

/// Which of the keywords that take only a block are also written where they must be a variable.
pub(super) fn keywords_used_as_names(method: TokenStream) -> Vec<String> {
    let mut names = Vec::new();
    tokens::walk(method, &mut |before, token, after| {
        let TokenTree::Ident(word) = token else { return };
        let is_form = after.first().is_some_and(|next| {
            is_group(next, Delimiter::Brace)
                || matches!(next, TokenTree::Ident(next) if next == "while")
                || matches!(next, TokenTree::Literal(_))
        });
        if (word == "stage" || word == "choose" || word == "repeat") && !is_form && !tokens::ends_in_a_dot(before) {
            names.push(word.to_string());
        }
    });
    names
}

#[inline(never)]
fn pattern(input: ParseStream<'_>) -> Result<Box<Pat>> {
    Pat::parse_multi_with_leading_vert(input).map(Box::new)
}

impl Parser<'_> {
    /// A form that ends in a block, if one is next.
    pub(super) fn block_like(&self, input: ParseStream<'_>, braces: Braces) -> Result<Option<Expr>> {
        let span = input.span();
        if after_group(input.cursor(), Delimiter::None).is_some() && !input.peek(token::Brace) && !input.peek(Lifetime)
        {
            return Ok(None);
        }
        let mut label = None;
        if input.peek(Lifetime) {
            label = Some(input.parse()?);
            input.parse::<Token![:]>()?;
        }
        let (first, rest) = word(input.cursor()).unwrap_or((String::new(), input.cursor()));
        let after_block = after_group(rest, Delimiter::Brace);
        let takes_block = after_block.is_some_and(|after| {
            braces == Braces::Allowed
                || after_word(after, "or").is_some()
                || (continues_a_condition(after) && !self.variables.borrow().contains(&first))
        });
        let kind = match &*first {
            "" if after_block.is_some() => self.block(input).map(|block| ExprKind::Block(label, block)),
            "for" if input.peek2(Token![<]) && after_punct(rest, '<').is_some_and(|rest| rest.lifetime().is_some()) => {
                return Ok(None);
            }
            "loop" | "while" | "for" => self.looping(input, label),
            "repeat" if takes_block || after_word(rest, "while").is_some() => self.looping(input, label),
            _ if label.is_some() => Err(input.error("expected a loop or a block after a label")),
            "if" => self.conditional(input),
            "match" => self.matching(input),
            "unsafe" => self.unsafe_block(input),
            "choose" if takes_block => {
                tokens::expect(input, "choose").and_then(|_| self.alternatives(input)).map(ExprKind::Choose)
            }
            "stage" if takes_block || rest.literal().is_some() => self.stage(input),
            "with" if word(rest).is_some_and(|(word, _)| !matches!(&*word, "as" | "in" | "else")) => self.with(input),
            "parallel" if starts_width(rest) => self.parallel(input),
            "within" if starts_duration(rest, braces) => self.within(input),
            "until" if after_word(rest, "drained").is_some() => self.until_drained(input),
            "race" if after_block.and_then(|after| after_word(after, "or")).is_some() => {
                tokens::expect(input, "race").and_then(|_| self.alternatives(input)).map(ExprKind::Race)
            }
            "race"
                if braces == Braces::Allowed && rest.group(Delimiter::Brace).is_some_and(|(arm, ..)| is_call(arm)) =>
            {
                Err(input.error("a `race` has two arms or more, as in `race { A!m() } or { B!n() }`"))
            }
            _ => return Ok(None),
        };
        kind.map(|kind| Some(Expr::new(span, kind)))
    }

    /// Any other form, if one is next.
    pub(super) fn keyword_form(&self, input: ParseStream<'_>, braces: Braces) -> Result<Option<ExprKind>> {
        if after_group(input.cursor(), Delimiter::None).is_some() && !is_call(input.cursor()) {
            return self.interpolated(input).map(Some);
        }
        let Some((first, rest)) = word(input.cursor()) else { return Ok(None) };
        match &*first {
            "let" if braces == Braces::StartTheBody => self.test(input, braces),
            "let" => self.let_in(input),
            "return" | "break" | "continue" => self.jump(input, braces),
            "hold" if starts_grade(rest) || after_name(rest).or(after_word(rest, "self")).is_some() => {
                self.hold(input).map(ExprKind::Hold)
            }
            "sleep" if after_word(rest.literal().map_or(rest, |(_, rest)| rest), "for").is_some() => {
                self.sleep(input, braces)
            }
            "receive"
                if rest.literal().is_some() || (after_name(rest).is_some() && after_word(rest, "to").is_none()) =>
            {
                tokens::expect(input, "receive").and_then(|_| Ok(ExprKind::Receive(step_name(input)?, input.parse()?)))
            }
            "stage" if starts_value(rest) && after_word(rest, "to").is_none() => Err(input.error(
                "a stage's name is a string literal: `stage \"name\" { .. }`; its rounds are told apart for you",
            )),
            "sleep" if starts_value(rest) && after_word(rest, "to").is_none() => {
                Err(input.error("a pause is written `sleep for duration`"))
            }
            "release" if starts_grade(rest) || starts_value(rest) => self.release(input, braces),
            "detach" if starts_value(rest) => {
                tokens::expect(input, "detach").and_then(|_| self.expr(input, braces)).map(ExprKind::Detach)
            }
            _ if is_call(input.cursor()) => self.call(input),
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn call(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let (actor, key) = (Ident::parse_any(input)?, self.key(input)?);
        input.parse::<Token![!]>()?;
        let (method, arguments) = (input.parse()?, self.arguments(input)?);
        Ok(ExprKind::Call { actor, key, method, arguments })
    }

    fn release(&self, input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
        tokens::expect(input, "release")?;
        let grade = starts_grade(input.cursor()).then(|| grade(input)).transpose()?;
        let value = self.expr(input, braces)?;
        let to = eat(input, "to").map(|_| input.parse()).transpose()?;
        Ok(ExprKind::Release { grade, value, to })
    }

    fn jump(&self, input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
        let keyword = Ident::parse_any(input)?;
        let is_label = keyword != "return" && input.peek(Lifetime) && !input.peek2(Token![:]);
        let label = is_label.then(|| input.parse()).transpose()?;
        if keyword == "continue" {
            return Ok(ExprKind::Continue(label));
        }
        let value = starts_expr(input, braces).then(|| self.expr(input, braces)).transpose()?;
        Ok(if keyword == "return" { ExprKind::Return(value) } else { ExprKind::Break(label, value) })
    }

    fn test(&self, input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
        tokens::expect(input, "let")?;
        let pattern = pattern(input)?;
        input.parse::<Token![=]>()?;
        Ok(ExprKind::Test(pattern, self.expr_from(input, braces, Level::Other)?))
    }

    fn conditional(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let mut branches = Vec::new();
        while eat(input, "if").is_some() {
            branches.push((self.expr(input, Braces::StartTheBody)?, self.block(input)?));
            if eat(input, "else").is_none() {
                return Ok(ExprKind::If { branches, otherwise: None });
            }
        }
        let otherwise = Some(self.block(input)?);
        Ok(ExprKind::If { branches, otherwise })
    }

    fn matching(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        tokens::expect(input, "match")?;
        let value = self.expr(input, Braces::StartTheBody)?;
        let (inner, mut arms);
        braced!(inner in input);
        arms = Vec::new();
        while !inner.is_empty() {
            let (attrs, pattern) = (self.lint_levels(&inner)?, pattern(&inner)?);
            let guard = eat(&inner, "if").map(|_| self.guard(&inner)).transpose()?;
            inner.parse::<Token![=>]>()?;
            let (body, is_block_like) = self.statement_expr(&inner)?;
            arms.push(Arm { attrs, pattern, guard, body });
            if inner.peek(Token![,]) || !(is_block_like || inner.is_empty()) {
                inner.parse::<Token![,]>()?;
            }
        }
        Ok(ExprKind::Match(value, arms))
    }

    fn guard(&self, input: ParseStream<'_>) -> Result<Expr> {
        let ahead = input.fork();
        tokens::skip_through(&ahead, |_, rest| tokens::marks(rest).starts_with("=>"));
        let is_word = |token: TokenTree, word: &str| matches!(token, TokenTree::Ident(found) if found == word);
        let has = |word: &str| tokens::since(input.cursor(), &ahead).into_iter().any(|token| is_word(token, word));
        if !has("let") || has("in") {
            return self.expr(input, Braces::Allowed);
        }
        let (span, mut operands) = (input.span(), Vec::new());
        loop {
            operands.push(match input.peek(Token![let]) {
                true => Expr::new(input.span(), self.test(input, Braces::Allowed)?),
                false => self.expr_from(input, Braces::Allowed, Level::Other)?,
            });
            if input.parse::<Option<Token![&&]>>()?.is_none() {
                return Ok(Expr::new(span, ExprKind::Logic { is_and: true, operands }));
            }
        }
    }

    fn unsafe_block(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let (keyword, span) = (tokens::take(input, 1)?, input.span());
        let block = Expr::new(span, ExprKind::Block(None, self.block(input)?));
        Ok(ExprKind::Rust(vec![Part::Tokens(keyword), Part::Group(Delimiter::Brace, span, vec![Part::Operand(block)])]))
    }

    fn looping(&self, input: ParseStream<'_>, label: Option<Lifetime>) -> Result<ExprKind> {
        let condition = || eat(input, "while").map(|_| self.expr(input, Braces::StartTheBody)).transpose();
        let kind = if eat(input, "loop").is_some() {
            LoopKind::Loop
        } else if eat(input, "repeat").is_some() {
            LoopKind::Repeat(condition()?)
        } else if let Some(condition) = condition()? {
            LoopKind::While(condition)
        } else {
            let (pattern, items) = self.for_head(input)?;
            LoopKind::For(pattern, items)
        };
        Ok(ExprKind::Loop { label, kind, body: self.block(input)? })
    }

    fn for_head(&self, input: ParseStream<'_>) -> Result<(Box<Pat>, Expr)> {
        tokens::expect(input, "for")?;
        let pattern = pattern(input)?;
        tokens::expect(input, "in")?;
        Ok((pattern, self.expr(input, Braces::StartTheBody)?))
    }

    /// `{ .. } or { .. }`.
    fn alternatives(&self, input: ParseStream<'_>) -> Result<Vec<Block>> {
        let mut branches = vec![self.block(input)?];
        while input.peek2(token::Brace) && eat(input, "or").is_some() {
            branches.push(self.block(input)?);
        }
        Ok(branches)
    }

    fn stage(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        tokens::expect(input, "stage")?;
        Ok(ExprKind::Stage(step_name(input)?, self.block(input)?))
    }

    fn sleep(&self, input: ParseStream<'_>, braces: Braces) -> Result<ExprKind> {
        let (_, name, _) = (tokens::expect(input, "sleep")?, step_name(input)?, tokens::expect(input, "for")?);
        Ok(ExprKind::Sleep(name, self.expr(input, braces)?))
    }

    fn within(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        tokens::expect(input, "within")?;
        Ok(ExprKind::Within(Some(self.expr(input, Braces::StartTheBody)?), self.block(input)?))
    }

    fn until_drained(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        tokens::take(input, 2)?;
        Ok(ExprKind::Within(None, self.block(input)?))
    }

    fn parallel(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        tokens::expect(input, "parallel")?;
        if input.peek(Token![for]) {
            return Err(input.error("expected how many calls may be in flight, as a number: `parallel 4 for ..`"));
        }
        let (limit, (pattern, items)) = (self.expr(input, Braces::StartTheBody)?, self.for_head(input)?);
        Ok(ExprKind::Parallel { limit, pattern, items, body: self.block(input)? })
    }
}

fn step_name(input: ParseStream<'_>) -> Result<Option<LitStr>> {
    input.cursor().literal().map(|_| input.parse()).transpose()
}

/// Whether `Actor!method` or `Actor[key]!method` is next.
fn is_call(cursor: Cursor<'_>) -> bool {
    let actor = after_name(cursor).or(after_word(cursor, "self")).or(after_word(cursor, "Self"));
    let actor = actor.map(|rest| after_group(rest, Delimiter::Bracket).unwrap_or(rest));
    actor.and_then(|rest| after_punct(rest, '!')).and_then(after_name).is_some()
}
