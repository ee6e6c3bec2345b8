//! Blocks and statements.

use proc_macro2::{Delimiter, Span};
use syn::buffer::Cursor;
use syn::parse::ParseStream;
use syn::{Attribute, MacroDelimiter, Pat, Result, Token, braced};

use super::Parser;
use super::ast::{Block, Expr, ExprKind, Let, Statement};
use super::expr::Braces;
use super::limits::MAX_STATEMENTS;
use super::tokens::{self, after_group, after_name, after_punct, after_word, eat, is_group, is_punct, word};
use super::types::parse_type;
use crate::fault::Code;

impl Parser<'_> {
    pub(super) fn block(&self, input: ParseStream<'_>) -> Result<Block> {
        let inner;
        let braces = braced!(inner in input).span;
        let mut block = Block { span: braces.open(), end: braces.close(), statements: Vec::new(), last: None };
        while !inner.is_empty() {
            let span = inner.span();
            if inner.parse::<Option<Token![;]>>()?.is_some() {
                continue;
            }
            if self.statements.replace(self.statements.get() + 1) >= MAX_STATEMENTS {
                self.refuse_long_body(&inner, &mut block);
            } else if let Err(error) = self.statement(&inner, &mut block) {
                self.recover(&inner, &error);
                block.statements.push(Statement::Expr(Vec::new(), faulty(span)));
                block.last = inner.is_empty().then(|| Box::new(faulty(span)));
            }
        }
        Ok(block)
    }

    fn refuse_long_body(&self, input: ParseStream<'_>, block: &mut Block) {
        if self.statements.get() == MAX_STATEMENTS + 1 {
            let message = format!("a method may have at most {MAX_STATEMENTS} statements; split it");
            self.faults.report(Code::Limit, input.span(), message);
        }
        block.statements.clear();
        block.last = Some(Box::new(faulty(input.span())));
        tokens::skip_through(input, |_, _| false);
    }

    fn recover(&self, input: ParseStream<'_>, error: &syn::Error) {
        self.report(error);
        tokens::skip_through(input, |token, rest| {
            let goes_on = word(rest).is_none_or(|(word, _)| matches!(&*word, "else" | "or" | "as" | "in"));
            is_punct(token, ';') || (is_group(token, Delimiter::Brace) && !goes_on) || after_word(rest, "let").is_some()
        });
    }

    /// The attributes of a statement or an arm.
    pub(super) fn lint_levels(&self, input: ParseStream<'_>) -> Result<Vec<Attribute>> {
        let mut attrs = Attribute::parse_outer(input)?;
        let is_harmless = |attr: &Attribute| {
            ["allow", "expect", "warn", "deny", "forbid", "doc"].iter().any(|name| attr.path().is_ident(name))
        };
        attrs.retain(|attr| attr.path().segments.first().is_none_or(|tool| tool.ident != "rustfmt"));
        for attr in attrs.extract_if(.., |attr| !is_harmless(attr)) {
            let message =
                "a statement can have only lint levels as attributes, for any other might change what was checked";
            self.report(&syn::Error::new(attr.bracket_token.span.join(), message));
        }
        Ok(attrs)
    }

    fn statement(&self, input: ParseStream<'_>, block: &mut Block) -> Result<()> {
        if starts_rust_item(input.cursor()) {
            return rust_item(input).map(|item| block.statements.push(item));
        }
        let attrs = self.lint_levels(input)?;
        if let Some(span) = eat(input, "let") {
            let mut binding = binding(input, span)?;
            binding.attrs = attrs;
            // The name stays bound after a mistake in its value, so that its uses are no faults.
            let ended = self.binding_value(input, &mut binding).and_then(|()| match eat(input, "in") {
                Some(_) => Ok(()),
                None => self.semicolon(input),
            });
            if let Err(error) = ended {
                self.recover(input, &error);
                binding.value = Some(faulty(span));
            }
            block.statements.push(Statement::Let(binding));
            return Ok(());
        }
        let (expr, is_block_like) = self.statement_expr(input)?;
        if input.is_empty() {
            block.last = Some(Box::new(expr));
            return Ok(());
        }
        let is_braced_macro =
            matches!(&*expr.kind, ExprKind::Macro(call) if matches!(call.delimiter, MacroDelimiter::Brace(_)));
        if !is_block_like && !is_braced_macro {
            self.semicolon(input)?;
        }
        block.statements.push(Statement::Expr(attrs, expr));
        Ok(())
    }

    /// A `;` that is missing before what looks like the next statement is reported, and supplied.
    fn semicolon(&self, input: ParseStream<'_>) -> Result<()> {
        match input.parse::<Token![;]>() {
            Err(_) if input.cursor().ident().is_some() => self.report(&input.error("expected `;` before this")),
            parsed => drop(parsed?),
        }
        Ok(())
    }

    fn binding_value(&self, input: ParseStream<'_>, binding: &mut Let) -> Result<()> {
        if input.parse::<Option<Token![=]>>()?.is_some() {
            binding.value = Some(self.expr(input, Braces::Allowed)?);
            binding.otherwise = eat(input, "else").map(|_| self.block(input)).transpose()?;
        }
        Ok(())
    }

    /// `let x = a in b`, where an expression is wanted.
    pub(super) fn let_in(&self, input: ParseStream<'_>) -> Result<ExprKind> {
        let (span, mut statements) = (input.span(), Vec::new());
        while let Some(span) = eat(input, "let") {
            let mut binding = binding(input, span)?;
            self.binding_value(input, &mut binding)?;
            tokens::expect(input, "in")?;
            statements.push(Statement::Let(binding));
        }
        let last = self.expr(input, Braces::Allowed)?;
        let (end, last) = (last.span, Some(Box::new(last)));
        Ok(ExprKind::Block(None, Block { span, end, statements, last }))
    }
}

fn faulty(span: Span) -> Expr {
    Expr::new(span, ExprKind::Faulty)
}

#[inline(never)]
fn binding(input: ParseStream<'_>, span: Span) -> Result<Box<Let>> {
    Ok(Box::new(Let {
        attrs: Vec::new(),
        span,
        pattern: Pat::parse_single(input)?,
        ty: input.parse::<Option<Token![:]>>()?.map(|_| parse_type(input)).transpose()?,
        value: None,
        otherwise: None,
    }))
}

#[inline(never)]
fn rust_item(input: ParseStream<'_>) -> Result<Statement> {
    let start = input.cursor();
    let function = match input.parse()? {
        syn::Item::Fn(function) => Some(function.sig.ident),
        _ => None,
    };
    Ok(Statement::Item(tokens::since(start, input), function))
}

fn starts_rust_item(mut cursor: Cursor<'_>) -> bool {
    while let Some(rest) = after_punct(cursor, '#').and_then(|rest| after_group(rest, Delimiter::Bracket)) {
        cursor = rest;
    }
    word(cursor).is_some_and(|(word, rest)| match &*word {
        "use" | "fn" | "struct" | "enum" | "impl" | "trait" | "type" | "mod" | "extern" | "pub" | "static" => true,
        "const" | "unsafe" => rest.ident().is_some(),
        "async" => after_word(rest, "fn").or(after_word(rest, "unsafe")).is_some(),
        "union" => after_name(rest).is_some(),
        "macro_rules" => after_punct(rest, '!').and_then(after_name).is_some(),
        _ => false,
    })
}
