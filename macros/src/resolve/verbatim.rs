//! The user's tokens, on their way into generated code.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};

use crate::syntax::tokens::{self, is_punct};

/// A variable that the user's code cannot name, though rustc points at `span` for it.
pub fn hidden(name: &str, span: Span) -> Ident {
    Ident::new(name, Span::mixed_site().located_at(span))
}

fn starts_with_colons(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [a, b, ..] if is_punct(a, ':') && is_punct(b, ':'))
}

/// Whether `token` is the variable `self`, and not the start of a path or of a call.
pub fn is_self(token: &TokenTree, after: &[TokenTree]) -> bool {
    matches!(token, TokenTree::Ident(word) if word == "self") && !starts_with_colons(after)
}

/// Replaces each word for which `replace` gives another, except inside an `impl` or a `trait`, where
/// `self` and `Self` are that item's own. Gives `None` if there is none: a group that is left alone
/// keeps what rustc knows of a macro's `$expr`.
fn replace_words(
    tokens: TokenStream,
    replace: &dyn Fn(&TokenTree, &[TokenTree]) -> Option<Ident>,
) -> Option<TokenStream> {
    let mut tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let (mut in_item, mut has_changed) = (false, false);
    for place in 0..tokens.len() {
        let replacement: Option<TokenTree> = match &tokens[place] {
            TokenTree::Group(group) if in_item => {
                in_item = group.delimiter() != Delimiter::Brace;
                None
            }
            TokenTree::Group(group) => replace_words(group.stream(), replace).map(|inner| regroup(group, inner).into()),
            token @ TokenTree::Ident(word) if !in_item => {
                in_item = word == "impl" || word == "trait";
                replace(token, &tokens[place + 1..]).map(Into::into)
            }
            _ => None,
        };
        if let Some(replacement) = replacement {
            (tokens[place], has_changed) = (replacement, true);
        }
    }
    has_changed.then(|| keep_grouping(tokens))
}

/// rustc forgets the invisible group around a macro's `$expr` once we have handled it, which would
/// make `$expr * 2` mean `1 + 2 * 2`. This puts in the parentheses that are needed.
pub(super) fn keep_grouping(tokens: impl IntoIterator<Item = TokenTree>) -> TokenStream {
    let keep = |token: TokenTree| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            regroup(&group, keep_grouping(group.stream())).into()
        }
        other => other,
    };
    tokens.into_iter().map(keep).collect()
}

fn regroup(old: &Group, inner: TokenStream) -> Group {
    use syn::Expr::{Assign, Binary, Break, Cast, Closure, Range, RawAddr, Reference, Return, Unary};
    let is_loose = |expr: syn::Expr| match expr {
        // `-1` may be a pattern, or a `$literal`.
        Unary(negated) => !matches!(*negated.expr, syn::Expr::Lit(_)),
        Assign(_) | Binary(_) | Break(_) | Cast(_) | Closure(_) | Range(_) | RawAddr(_) | Reference(_) | Return(_) => {
            true
        }
        _ => false,
    };
    let needs_parentheses = old.delimiter() == Delimiter::None && syn::parse2(inner.clone()).is_ok_and(is_loose);
    let mut group = Group::new(if needs_parentheses { Delimiter::Parenthesis } else { old.delimiter() }, inner);
    group.set_span(if needs_parentheses { Span::mixed_site().located_at(old.span()) } else { old.span() });
    group
}

/// Replaces the variable `self`.
pub fn replace_self(tokens: TokenStream, with: impl Fn(Span) -> Ident) -> TokenStream {
    replace_words(tokens.clone(), &|token, after| is_self(token, after).then(|| with(token.span()))).unwrap_or(tokens)
}

/// A method's signature also stands outside its actor's `impl`, where `Self` must be spelled out.
pub(super) fn name_self_type(tokens: TokenStream, actor: &Ident) -> TokenStream {
    let as_actor = |token: &TokenTree, _: &[TokenTree]| {
        let mut actor = matches!(token, TokenTree::Ident(word) if word == "Self").then(|| actor.clone())?;
        actor.set_span(token.span());
        Some(actor)
    };
    replace_words(tokens.clone(), &as_actor).unwrap_or(tokens)
}

/// Whether `self` stands anywhere on its own, where Rust may move it.
pub(super) fn has_bare_self(tokens: TokenStream) -> bool {
    let mut found = false;
    tokens::walk(tokens, &mut |before, token, after| {
        let is_reborrowed = before.last().is_some_and(|mark| is_punct(mark, '*') || is_punct(mark, '&'));
        let goes_on = after.first().is_some_and(|mark| is_punct(mark, '.') || is_punct(mark, '!'));
        found |= is_self(token, after) && !is_reborrowed && !goes_on;
    });
    found
}

/// The variables that a string would take as a format string, as in `{conn}` and `{conn:width$}`.
pub(super) fn captured_by(literal: &str) -> Vec<String> {
    let unescaped = literal.replace("{{", "");
    let arguments = unescaped.split('{').skip(1).filter_map(|piece| Some(piece.split_once('}')?.0));
    let names = arguments.flat_map(|argument| {
        let (name, format) = argument.split_once(':').unwrap_or((argument, ""));
        let sizes = format.split_inclusive('$').filter_map(|size| size.strip_suffix('$'));
        sizes.filter_map(|size| size.rsplit(|mark: char| !mark.is_alphanumeric() && mark != '_').next()).chain([name])
    });
    names.map(|name| name.trim().to_owned()).collect()
}
