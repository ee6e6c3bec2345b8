//! Looking at tokens, and skipping them.

use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::ext::IdentExt as _;
use syn::parse::ParseStream;

pub fn is_keyword(word: &str) -> bool {
    matches!(
        word,
        "_" | "abstract"
            | "as"
            | "async"
            | "await"
            | "become"
            | "box"
            | "break"
            | "const"
            | "continue"
            | "crate"
            | "do"
            | "dyn"
            | "else"
            | "enum"
            | "extern"
            | "false"
            | "final"
            | "fn"
            | "for"
            | "gen"
            | "if"
            | "impl"
            | "in"
            | "let"
            | "loop"
            | "macro"
            | "match"
            | "mod"
            | "move"
            | "mut"
            | "override"
            | "priv"
            | "pub"
            | "ref"
            | "return"
            | "self"
            | "Self"
            | "static"
            | "struct"
            | "super"
            | "trait"
            | "true"
            | "try"
            | "type"
            | "typeof"
            | "unsafe"
            | "unsized"
            | "use"
            | "virtual"
            | "where"
            | "while"
            | "yield"
    )
}

/// A name as the user thinks of it, without any `r#`.
pub fn text(name: &Ident) -> String {
    name.unraw().to_string()
}

/// The next token if it is a word, keyword or not, and what follows.
pub fn word(cursor: Cursor<'_>) -> Option<(String, Cursor<'_>)> {
    cursor.ident().map(|(word, rest)| (word.to_string(), rest))
}

/// What follows the next token, if that is the word `wanted`.
pub fn after_word<'a>(cursor: Cursor<'a>, wanted: &str) -> Option<Cursor<'a>> {
    cursor.ident().filter(|(word, _)| word == wanted).map(|(_, rest)| rest)
}

/// What follows the next token, if that is a name other than a keyword.
pub fn after_name(cursor: Cursor<'_>) -> Option<Cursor<'_>> {
    word(cursor).filter(|(word, _)| !is_keyword(word)).map(|(_, rest)| rest)
}

pub fn after_punct(cursor: Cursor<'_>, wanted: char) -> Option<Cursor<'_>> {
    cursor.punct().filter(|(punct, _)| punct.as_char() == wanted).map(|(_, rest)| rest)
}

pub fn after_group(cursor: Cursor<'_>, delimiter: Delimiter) -> Option<Cursor<'_>> {
    cursor.group(delimiter).map(|(_, _, rest)| rest)
}

/// The next punctuation marks that are written together, up to three.
pub fn marks(mut cursor: Cursor<'_>) -> String {
    let mut marks = String::new();
    while let Some((punct, rest)) = cursor.punct() {
        marks.push(punct.as_char());
        if punct.spacing() == Spacing::Alone || marks.len() == 3 {
            break;
        }
        cursor = rest;
    }
    marks
}

/// Takes the word `wanted`, if it is next.
pub fn eat(input: ParseStream<'_>, wanted: &str) -> Option<Span> {
    after_word(input.cursor(), wanted)?;
    Ident::parse_any(input).ok().map(|word| word.span())
}

pub fn expect(input: ParseStream<'_>, wanted: &str) -> syn::Result<Span> {
    eat(input, wanted).ok_or_else(|| input.error(format!("expected `{wanted}`")))
}

pub fn take(input: ParseStream<'_>, count: usize) -> syn::Result<TokenStream> {
    (0..count).map(|_| input.parse::<TokenTree>()).collect()
}

/// The tokens that a `macro_rules!` macro has put in as one.
pub fn interpolated(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    Ok(match input.parse()? {
        TokenTree::Group(group) => group.stream(),
        token => token.into(),
    })
}

/// The tokens from `start` to where `input` is now.
pub fn since(start: Cursor<'_>, input: ParseStream<'_>) -> TokenStream {
    let (mut cursor, mut tokens) = (start, Vec::new());
    while cursor < input.cursor()
        && let Some((token, rest)) = cursor.token_tree()
    {
        // syn sees through an invisible group, and may have stopped inside it.
        if let Some((inside, ..)) = cursor.group(Delimiter::None).filter(|_| rest > input.cursor()) {
            cursor = inside;
            continue;
        }
        tokens.push(token);
        cursor = rest;
    }
    tokens.into_iter().collect()
}

/// Skips tokens up to and including the first for which `is_last(token, what follows)` holds.
pub fn skip_through(input: ParseStream<'_>, is_last: impl Fn(&TokenTree, Cursor<'_>) -> bool) {
    while let Ok(token) = input.parse::<TokenTree>() {
        if is_last(&token, input.cursor()) {
            return;
        }
    }
}

pub fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

/// Whether the word after `tokens` is a field or a method. One after `..` is not.
pub fn ends_in_a_dot(tokens: &[TokenTree]) -> bool {
    tokens.iter().rev().take_while(|token| is_punct(token, '.')).count() == 1
}

pub fn is_group(token: &TokenTree, delimiter: Delimiter) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == delimiter)
}

/// Calls `visit` on each token at any depth, with the siblings before it and after it.
pub fn walk(tokens: TokenStream, visit: &mut impl FnMut(&[TokenTree], &TokenTree, &[TokenTree])) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    for (place, token) in tokens.iter().enumerate() {
        visit(&tokens[..place], token, &tokens[place + 1..]);
        if let TokenTree::Group(group) = token {
            walk(group.stream(), visit);
        }
    }
}

pub fn mentions(tokens: TokenStream, name: &str) -> bool {
    let mut found = false;
    walk(tokens, &mut |_, token, _| found |= matches!(token, TokenTree::Ident(word) if word == name));
    found
}

/// The first `Actor!method(..)`, `hold R` or `release x` in code that is meant to be plain Rust.
pub fn find_workflow_form(tokens: TokenStream) -> Option<Span> {
    let is_name = |token: &TokenTree| matches!(token, TokenTree::Ident(name) if !is_keyword(&name.to_string()));
    let mut found = None;
    walk(tokens, &mut |_, token, after| {
        let TokenTree::Ident(word) = token else { return };
        let is_form = match after {
            [next, ..] if word == "hold" || word == "release" => is_name(next) || matches!(next, TokenTree::Literal(_)),
            [TokenTree::Ident(next), ..] if word == "sleep" => next == "for",
            [bang, method, arguments, ..] => {
                is_punct(bang, '!')
                    && is_name(token)
                    && word != "macro_rules"
                    && is_name(method)
                    && is_group(arguments, Delimiter::Parenthesis)
            }
            _ => false,
        };
        if is_form {
            found.get_or_insert(word.span());
        }
    });
    found
}
