//! Types, grades and contexts.

use proc_macro2::{Delimiter, Ident, TokenStream};
use syn::buffer::Cursor;
use syn::parse::{ParseStream, Parser as _};
use syn::{LitInt, Result, Token, braced, parenthesized, token};

use super::ast::{Amount, Atom, Borrow, Context, GradeLiteral, Type, TypeKind};
use super::tokens::{self, after_group, after_name, after_punct, eat, marks, word};

const NO_ARITHMETIC: &str = "a grade is a literal, not an expression; write the result as one number. \
    For an amount that the host works out, write `owns R^1..`";

/// Elements with commas between them, to the end of `input`.
pub(super) fn list<T>(input: ParseStream<'_>, element: impl Fn(ParseStream<'_>) -> Result<T>) -> Result<Vec<T>> {
    let mut elements = Vec::new();
    while !input.is_empty() {
        elements.push(element(input)?);
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(elements)
}

pub(super) fn atom(input: ParseStream<'_>) -> Result<Atom> {
    let span = input.span();
    let text = if input.peek(LitInt) && !input.peek(Token![-]) {
        input.parse::<LitInt>()?.base10_digits().to_owned()
    } else if input.peek(syn::Ident) {
        tokens::text(&input.parse()?)
    } else {
        return Err(input.error("expected a whole number, `inf` or the name of a grade"));
    };
    Ok(Atom { text, span })
}

/// Whether an operator is next that would make the number before it part of a sum, a product or a shift.
pub(super) fn continues_arithmetic(cursor: Cursor<'_>) -> bool {
    let marks = marks(cursor);
    marks.starts_with(['+', '-', '*', '/', '%']) || marks == "<<"
}

/// A grade where no expression can follow.
fn whole_grade(input: ParseStream<'_>) -> Result<GradeLiteral> {
    let grade = grade(input)?;
    if continues_arithmetic(input.cursor()) {
        return Err(input.error(NO_ARITHMETIC));
    }
    Ok(grade)
}

pub(super) fn grade(input: ParseStream<'_>) -> Result<GradeLiteral> {
    let span = input.span();
    if !input.peek(token::Paren) {
        return Ok(GradeLiteral { atoms: vec![atom(input)?], span });
    }
    let inner;
    parenthesized!(inner in input);
    let atoms = list(&inner, whole_grade)?.into_iter().flat_map(|part| part.atoms).collect();
    Ok(GradeLiteral { atoms, span })
}

/// `R` or `R^g`.
pub(super) fn graded(input: ParseStream<'_>) -> Result<(Ident, Option<GradeLiteral>)> {
    let name = input.parse()?;
    Ok((name, input.parse::<Option<Token![^]>>()?.map(|_| whole_grade(input)).transpose()?))
}

/// The `Actor.` before a resource, if there is one.
fn owner(input: ParseStream<'_>) -> Result<Option<Ident>> {
    if !input.peek2(Token![.]) {
        return Ok(None);
    }
    let actor = input.parse()?;
    input.parse::<Token![.]>()?;
    Ok(Some(actor))
}

/// `Actor.Resource, ..`, where an actor may go without saying.
pub fn stores(input: ParseStream<'_>) -> Result<Vec<(Option<Ident>, Ident)>> {
    list(input, |input| Ok((owner(input)?, input.parse()?)))
}

pub(super) fn context(input: ParseStream<'_>) -> Result<Context> {
    let inner;
    let span = braced!(inner in input).span.join();
    let amounts = list(&inner, |input| {
        let (actor, (resource, grade)) = (owner(input)?, graded(input)?);
        Ok(Amount { actor, resource, grade })
    })?;
    Ok(Context { span, amounts })
}

pub(super) fn parse_type(input: ParseStream<'_>) -> Result<Type> {
    let (span, start) = (input.span(), input.cursor());
    let kind = type_kind(input)?;
    let tokens = tokens::since(start, input);
    Ok(Type { span, tokens, kind })
}

pub(super) fn borrow(input: ParseStream<'_>) -> Result<Borrow> {
    input.parse::<Token![&]>()?;
    Ok(Borrow { lifetime: input.parse()?, is_mut: eat(input, "mut").is_some() })
}

fn boxed(input: ParseStream<'_>) -> Result<Box<Type>> {
    parse_type(input).map(Box::new)
}

fn type_kind(input: ParseStream<'_>) -> Result<TypeKind> {
    let start = input.cursor();
    if after_group(start, Delimiter::None).is_some() {
        return type_kind.parse2(tokens::interpolated(input)?);
    }
    if after_punct(start, '&').is_some() {
        return Ok(TypeKind::Borrowed(borrow(input)?, boxed(input)?));
    }
    if input.peek(token::Paren) {
        let inner;
        parenthesized!(inner in input);
        if inner.is_empty() {
            return Ok(TypeKind::Tuple(Vec::new()));
        }
        let first = parse_type(&inner)?;
        if inner.is_empty() {
            return Ok(first.kind);
        }
        inner.parse::<Token![,]>()?;
        return Ok(TypeKind::Tuple([first].into_iter().chain(list(&inner, parse_type)?).collect()));
    }
    if let Some((name, length)) = generic_path(start)
        && (matches!(&*name, "Option" | "Result") || (name == "Fut" && length == 1))
    {
        let path = tokens::take(input, length)?;
        return container(input, &name, path);
    }
    if after_name(start).is_some_and(|rest| !marks(rest).starts_with(['<', '!', ':'])) {
        return graded(input).map(|(name, grade)| TypeKind::Name(name, grade));
    }
    input.parse::<syn::Type>().map(|_| TypeKind::Other).map_err(|error| match input.peek(Token![^]) {
        true => input.error("only tuples, `Option` and `Result` can hold a resource; for several units write `R^n`"),
        false => error,
    })
}

/// The last name of a path that `<` and a type follow, and how many tokens the path has.
fn generic_path(mut cursor: Cursor<'_>) -> Option<(String, usize)> {
    let (mut name, mut length) = (None, 0);
    loop {
        if let Some(rest) = after_punct(cursor, ':').and_then(|rest| after_punct(rest, ':')) {
            (cursor, length) = (rest, length + 2);
        } else if name.is_some() {
            let takes_a_type = after_punct(cursor, '<')?.lifetime().is_none();
            return name.filter(|_| takes_a_type).zip(Some(length));
        }
        let (word, rest) = word(cursor)?;
        (name, cursor, length) = (Some(word), rest, length + 1);
    }
}

fn container(input: ParseStream<'_>, name: &str, path: TokenStream) -> Result<TypeKind> {
    let more = || Ok::<_, syn::Error>(input.parse::<Option<Token![,]>>()?.is_some() && !input.peek(Token![>]));
    input.parse::<Token![<]>()?;
    let first = boxed(input)?;
    let mut kind = match name {
        "Option" => TypeKind::Option(first),
        "Result" => TypeKind::Result { path, ok: first, err: more()?.then(|| boxed(input)).transpose()? },
        _ => TypeKind::Future(first, more()?.then(|| context(input)).transpose()?),
    };
    // With more arguments than these it is the user's own type.
    while more()? {
        input.parse::<syn::GenericArgument>()?;
        kind = TypeKind::Other;
    }
    input.parse::<Token![>]>()?;
    Ok(kind)
}
