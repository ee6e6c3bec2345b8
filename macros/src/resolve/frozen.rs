//! A durable stage cannot change a variable from outside it, for after a crash it is not run again.
//!
//! Most of this is for the sake of the message. What it cannot see rustc refuses, in a copy of the stage for which
//! no such variable is `mut`. But a macro that is declared outside that copy sees the variable itself.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};

use super::body::BodyResolver;
use crate::fault::Code;
use crate::program::tree::Part;
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::tokens::{self, is_punct, text};

/// The first words of the names of std's methods that change what they are called on.
const CHANGES: [&str; 19] = [
    "append", "clear", "dedup", "drain", "entry", "extend", "fill", "insert", "next", "pop", "push", "remove",
    "resize", "retain", "reverse", "set", "sort", "swap", "truncate",
];

fn is_call(part: &Part<Expr>) -> bool {
    matches!(part, Part::Group(Delimiter::Parenthesis, ..))
}

/// The variables that a place is part of, or that it takes apart into.
fn roots(place: &Expr) -> Vec<&Ident> {
    match &*place.kind {
        ExprKind::Name(name) => vec![name],
        ExprKind::Paren(inner) => roots(inner),
        ExprKind::Tuple(parts) => parts.iter().flat_map(roots).collect(),
        ExprKind::Rust(parts) => match &parts[..] {
            [Part::Tokens(mark), Part::Operand(inner)] if mark.to_string() == "*" => roots(inner),
            [Part::Operand(base), path @ ..] if !path.is_empty() && !path.iter().any(is_call) && is_path(path) => {
                roots(base)
            }
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// Whether they are fields and indices, perhaps with a method's name at the end.
fn is_path(parts: &[Part<Expr>]) -> bool {
    parts.iter().all(|part| match part {
        Part::Tokens(tokens) => tokens.clone().into_iter().next().is_some_and(|first| is_punct(&first, '.')),
        Part::Group(delimiter, ..) => *delimiter == Delimiter::Bracket,
        Part::Operand(_) => false,
    })
}

impl BodyResolver<'_> {
    pub(super) fn note_macro(&mut self, name: &Ident, rules: TokenStream) {
        if !self.is_recording() {
            return;
        }
        let mut named = None;
        tokens::walk(rules, &mut |before, token, _| {
            let TokenTree::Ident(word) = token else { return };
            let variable = self.scope.bound_before(&text(word), self.scope.mark()).flatten();
            let is_own = before.last().is_some_and(|mark| is_punct(mark, '$')) || tokens::ends_in_a_dot(before);
            let direct = variable.filter(|variable| variable.is_mut && !is_own).map(|_| text(word));
            named = named.take().or(direct).or_else(|| self.recording.macros.get(&text(word)).cloned());
        });
        self.recording.macros.extend(named.map(|variable| (text(name), variable)));
    }

    pub(super) fn refuse_changing_macros(&self, code: &TokenStream) {
        if self.recording.open.is_none() || self.recording.macros.is_empty() {
            return;
        }
        tokens::walk(code.clone(), &mut |_, token, after| {
            if let (TokenTree::Ident(name), [bang, TokenTree::Group(_), ..]) = (token, after)
                && let Some(variable) = self.recording.macros.get(&text(name)).filter(|_| is_punct(bang, '!'))
            {
                let message = format!(
                    "`{name}!` may change `{variable}`, which is from outside this stage, and after a crash the change would be lost; give `{variable}` to it as an argument"
                );
                self.outer.report(Code::Durable, name.span(), message);
            }
        });
    }

    pub(super) fn refuse_to_change(&self, name: &str, span: Span) {
        if self.recording.open.as_ref().is_some_and(|open| self.scope.bound_before(name, open.scope).is_some()) {
            let message = format!(
                "`{name}` is from outside this stage, which after a crash gives its value without running, so the change would be lost; let the stage give the new value"
            );
            self.outer.report(Code::Durable, span, message);
        }
    }

    pub(super) fn refuse_to_change_place(&self, place: &Expr) {
        if self.recording.open.is_some() {
            roots(place).into_iter().for_each(|name| self.refuse_to_change(&text(name), name.span()));
        }
    }

    /// Looks at the first call in `variable.field.method(..)`.
    pub(super) fn refuse_changing_calls(&self, parts: &[Part<Expr>]) {
        let Some((open, call)) = self.recording.open.as_ref().zip(parts.iter().position(is_call)) else { return };
        let [Part::Operand(base), path @ ..] = &parts[..call] else { return };
        let Some(Part::Tokens(last)) = path.last().filter(|_| is_path(path)) else { return };
        let words = last.clone().into_iter().take_while(|token| !is_punct(token, ':'));
        let Some(TokenTree::Ident(method)) = words.last() else { return };
        let method = text(&method);
        // An iterator's `take` has an argument, and changes nothing.
        let empties = method == "take" && matches!(&parts[call], Part::Group(_, _, arguments) if arguments.is_empty());
        if empties || method.ends_with("_mut") || method.split('_').next().is_some_and(|first| CHANGES.contains(&first))
        {
            let is_mut =
                |name: &&Ident| self.scope.bound_before(&text(name), open.scope).flatten().is_some_and(|it| it.is_mut);
            roots(base).into_iter().filter(is_mut).for_each(|name| self.refuse_to_change(&text(name), name.span()));
        }
    }
}
