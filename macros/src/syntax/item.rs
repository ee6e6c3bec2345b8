//! The workflow and its items.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::ToTokens as _;
use syn::buffer::Cursor;
use syn::ext::IdentExt as _;
use syn::parse::ParseStream;
use syn::{Attribute, Lifetime, Pat, Result, Token, Visibility, braced, bracketed, parenthesized, token};

use super::ast::{
    Actor, Atom, Copies, Field, GradesDecl, GradesKind, Method, Op, Owned, Param, Receiver, ResourceDecl, Signal, Type,
    Workflow,
};
use super::tokens::{self, after_punct, after_word, eat, is_group, is_punct, word};
use super::types::{atom, borrow, context, graded, list, parse_type};
use super::{Parser, forms};
use crate::fault::near_miss;

const ITEM_WORDS: [&str; 12] =
    ["resource", "shared", "pool", "signal", "grades", "op", "async", "actor", "owns", "fn", "pub", "workflow"];

impl Parser<'_> {
    pub(super) fn workflow(&self, input: ParseStream<'_>) -> Result<Workflow> {
        let (attrs, vis) = (Attribute::parse_outer(input)?, input.parse()?);
        tokens::expect(input, "workflow")?;
        let mut workflow = Workflow {
            attrs,
            vis,
            name: input.parse()?,
            algebra: algebra_argument(input)?,
            grades: Vec::new(),
            resources: Vec::new(),
            signals: Vec::new(),
            ops: Vec::new(),
            actors: Vec::new(),
            unparsed: Vec::new(),
        };
        let items;
        braced!(items in input);
        let unparsed = self.items(&items, |input| self.workflow_item(input, &mut workflow));
        workflow.unparsed.extend(unparsed);
        Ok(workflow)
    }

    /// Parses items to the end of `input`, and gives the names in those that it had to skip.
    fn items(&self, input: ParseStream<'_>, mut item: impl FnMut(ParseStream<'_>) -> Result<()>) -> Vec<String> {
        let mut unparsed = Vec::new();
        while !input.is_empty() {
            let start = input.cursor();
            if input.parse::<Option<Token![;]>>().is_ok_and(|stray| stray.is_some()) {
                continue;
            }
            let Err(error) = item(input) else { continue };
            self.report(&error);
            if input.cursor() == start || !starts_item(input.cursor()) {
                tokens::skip_through(input, |token, rest| {
                    is_punct(token, ';') || starts_item(rest) || (is_group(token, Delimiter::Brace) && rest.eof())
                });
            }
            unparsed.push(String::new());
            for token in tokens::since(start, input) {
                if let TokenTree::Ident(name) = token {
                    unparsed.push(tokens::text(&name));
                }
            }
        }
        unparsed
    }

    fn workflow_item(&self, input: ParseStream<'_>, workflow: &mut Workflow) -> Result<()> {
        let attrs = Attribute::parse_outer(input)?;
        let is_shared = eat(input, "shared").is_some();
        let is_pool = eat(input, "pool").is_some();
        if is_shared && !is_pool {
            return Err(input.error("expected `pool`; only a pool can be shared"));
        }
        if is_pool || eat(input, "resource").is_some() {
            loop {
                workflow.resources.push(ResourceDecl { is_shared, ..resource(input, attrs.clone(), is_pool)? });
                if input.parse::<Option<Token![,]>>()?.is_none() || input.peek(Token![;]) {
                    return input.parse::<Token![;]>().map(drop);
                }
            }
        } else if eat(input, "signal").is_some() {
            let name = input.parse()?;
            let payload = input.parse::<Option<Token![=]>>()?.map(|_| rust_type(input)).transpose()?;
            input.parse::<Token![;]>()?;
            workflow.signals.push(Signal { attrs, name, payload });
        } else if eat(input, "grades").is_some() {
            let name = input.parse()?;
            input.parse::<Token![=]>()?;
            workflow.grades.push(GradesDecl { name, kind: grades(input)? });
        } else if starts_op(input.cursor()) {
            workflow.ops.push(op(input, attrs)?);
        } else if eat(input, "actor").is_some() {
            let actor = self.actor(input, attrs, &mut workflow.unparsed)?;
            workflow.actors.push(actor);
        } else {
            return Err(unexpected(input, &["resource", "pool", "signal", "grades", "op", "actor"]));
        }
        Ok(())
    }

    fn actor(&self, input: ParseStream<'_>, attrs: Vec<Attribute>, unparsed: &mut Vec<String>) -> Result<Actor> {
        let name = input.parse()?;
        let mut copies = None;
        if input.peek(token::Bracket) {
            let count;
            bracketed!(count in input);
            copies = Some(self::copies(&count)?);
        }
        let mut actor = Actor {
            attrs,
            name,
            copies,
            owns: Vec::new(),
            fields: Vec::new(),
            ops: Vec::new(),
            methods: Vec::new(),
            is_damaged: false,
        };
        let items;
        braced!(items in input);
        let skipped = self.items(&items, |input| self.actor_item(input, &mut actor));
        actor.is_damaged = !skipped.is_empty();
        unparsed.extend(skipped);
        Ok(actor)
    }

    fn actor_item(&self, input: ParseStream<'_>, actor: &mut Actor) -> Result<()> {
        let attrs = Attribute::parse_outer(input)?;
        let vis: Visibility = input.parse()?;
        if input.peek(syn::Ident) && input.peek2(Token![:]) {
            let name = input.parse()?;
            input.parse::<Token![:]>()?;
            let ty = rust_type(input)?;
            actor.fields.push(Field { attrs, vis, name, ty });
            if input.peek(Token![=]) {
                return Err(input.error(
                    "a field has no first value here; the host gives it, in the parts that it passes to `builder`",
                ));
            }
            if !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
                input.parse::<Token![;]>()?;
            }
        } else if eat(input, "fn").is_some() {
            let is_pub = !matches!(vis, Visibility::Inherited);
            actor.methods.push(self.method(input, attrs, is_pub)?);
        } else if input.peek(Token![async]) && input.peek2(Token![fn]) {
            return Err(
                input.error("a method may wait without being `async`; for Rust that awaits, declare an `async op`")
            );
        } else if !matches!(vis, Visibility::Inherited) {
            return Err(input.error("expected `fn` or a field after `pub`; only those can be reached from outside"));
        } else if starts_op(input.cursor()) {
            actor.ops.push(op(input, attrs)?);
        } else if eat(input, "owns").is_some() {
            loop {
                let (resource, grade) = graded(input)?;
                let or_more = input.parse::<Option<Token![..]>>()?.map(|dots| dots.spans[0]);
                actor.owns.push(Owned { resource, grade, or_more });
                if input.parse::<Option<Token![,]>>()?.is_none() || input.peek(Token![;]) {
                    return input.parse::<Token![;]>().map(drop);
                }
            }
        } else {
            return Err(unexpected(input, &["owns", "fn", "op", "field: Type"]));
        }
        Ok(())
    }

    fn method(&self, input: ParseStream<'_>, attrs: Vec<Attribute>, is_pub: bool) -> Result<Method> {
        let (name, start) = (input.parse()?, input.cursor());
        let (receiver, params, result) = signature(input)?;
        if let Some(receiver) = receiver {
            self.report(&syn::Error::new(
                receiver.name.span(),
                "a method can use `self` without declaring it; remove this parameter",
            ));
        }
        let annotation = |keyword: &str| eat(input, keyword).map(|_| context(input)).transpose();
        let (requires, provides) = (annotation("requires")?, annotation("provides")?);
        let before = self.faults.count();
        self.statements.set(0);
        let ahead = input.fork();
        let tokens = tokens::take(&ahead, usize::from(!input.is_empty()))?;
        self.variables.replace(forms::keywords_used_as_names(tokens::since(start, &ahead)));
        let body = self.block(input)?;
        Ok(Method {
            attrs,
            is_pub,
            name,
            params,
            result,
            requires,
            provides,
            body,
            tokens,
            is_damaged: self.faults.count() > before,
        })
    }
}

fn copies(input: ParseStream<'_>) -> Result<Copies> {
    if input.parse::<Option<Token![..]>>()?.is_some() {
        return Ok(Copies::Supplied);
    }
    if !input.peek2(Token![:]) {
        return atom(input).map(Copies::Count);
    }
    let (name, _, ty) = (input.parse()?, input.parse::<Token![:]>()?, rust_type(input)?);
    if !input.is_empty() {
        return Err(input.error("an actor has one key; for several parts, make it a tuple"));
    }
    Ok(Copies::Keyed(Field { attrs: Vec::new(), vis: Visibility::Inherited, name, ty }))
}

fn rust_type(input: ParseStream<'_>) -> Result<TokenStream> {
    input.parse::<syn::Type>().map(|ty| ty.into_token_stream())
}

fn resource(input: ParseStream<'_>, attrs: Vec<Attribute>, is_pool: bool) -> Result<ResourceDecl> {
    let (name, algebra) = (input.parse()?, algebra_argument(input)?);
    let payload = input.parse::<Option<Token![=]>>()?.map(|_| rust_type(input)).transpose()?;
    let source = match eat(input, "from") {
        Some(from) if !is_pool || payload.is_some() => {
            return Err(syn::Error::new(from, "only a pool with no `= Type` has a source: `pool Conn from Source;`"));
        }
        from => from.map(|_| rust_type(input)).transpose()?,
    };
    Ok(ResourceDecl { attrs, name, algebra, payload, is_pool, is_shared: false, source })
}

fn starts_item(cursor: Cursor<'_>) -> bool {
    let is_keyword = |(word, rest): (String, Cursor<'_>)| ITEM_WORDS.contains(&&*word) && rest.ident().is_some();
    after_punct(cursor, '#').is_some() || word(cursor).is_some_and(is_keyword)
}

fn starts_op(cursor: Cursor<'_>) -> bool {
    after_word(after_word(cursor, "async").unwrap_or(cursor), "op").is_some()
}

fn unexpected(input: ParseStream<'_>, wanted: &[&str]) -> syn::Error {
    let found = word(input.cursor()).map(|(word, _)| word).unwrap_or_default();
    let message = match (&*found, near_miss(&found, wanted.iter().map(|&word| word.to_owned()))) {
        ("fn", _) => {
            "a method belongs inside an `actor`; a plain function is an `op`, or goes outside the macro".to_owned()
        }
        ("use" | "struct" | "enum" | "const" | "static" | "type" | "impl" | "trait" | "mod", _) => {
            format!("`{found}` goes outside the macro; the workflow sees all that is in scope there")
        }
        ("owns", _) => format!("`{found}` belongs inside an `actor`"),
        ("pub", _) => "an item is as visible as its workflow, and a `pub fn` belongs inside an `actor`".to_owned(),
        ("resource" | "shared" | "pool" | "signal" | "grades" | "actor", _) => {
            format!("`{found}` belongs in the workflow, outside any actor")
        }
        (_, Some(meant)) => format!("expected `{meant}`"),
        _ => format!("expected one of `{}`", wanted.join("`, `")),
    };
    input.error(message)
}

fn algebra_argument(input: ParseStream<'_>) -> Result<Option<Ident>> {
    if input.parse::<Option<Token![<]>>()?.is_none() {
        return Ok(None);
    }
    let name = input.parse()?;
    input.parse::<Token![>]>()?;
    Ok(Some(name))
}

fn grades(input: ParseStream<'_>) -> Result<GradesKind> {
    let inner;
    if input.peek(token::Paren) {
        parenthesized!(inner in input);
        return list(&inner, |input| input.parse()).map(GradesKind::Product);
    }
    if eat(input, "levels").is_some() {
        braced!(inner in input);
        return list(&inner, chain).map(GradesKind::Levels);
    }
    eat(input, "finite")
        .ok_or_else(|| input.error("expected `levels { .. }`, `finite { .. }` or a product `(A, B)`"))?;
    braced!(inner in input);
    let (mut order, mut sums) = (Vec::new(), Vec::new());
    while !inner.is_empty() {
        let entries;
        if eat(&inner, "order").is_some() {
            braced!(entries in inner);
            order.extend(list(&entries, chain)?);
        } else {
            eat(&inner, "sum").ok_or_else(|| inner.error("expected `order { .. }` or `sum { .. }`"))?;
            braced!(entries in inner);
            sums.extend(list(&entries, sum)?);
        }
    }
    Ok(GradesKind::Finite { order, sums })
}

fn chain(input: ParseStream<'_>) -> Result<Vec<Atom>> {
    let mut chain = vec![atom(input)?];
    while input.parse::<Option<Token![<]>>()?.is_some() {
        chain.push(atom(input)?);
    }
    Ok(chain)
}

fn sum(input: ParseStream<'_>) -> Result<[Atom; 3]> {
    let a = atom(input)?;
    input.parse::<Token![+]>()?;
    let b = atom(input)?;
    input.parse::<Token![=]>()?;
    Ok([a, b, atom(input)?])
}

fn op(input: ParseStream<'_>, attrs: Vec<Attribute>) -> Result<Op> {
    let is_async = eat(input, "async").is_some();
    tokens::expect(input, "op")?;
    let (name, lifetimes) = (input.parse()?, lifetimes(input)?);
    let (receiver, params, result) = signature(input)?;
    let body = match input.cursor().group(Delimiter::Brace) {
        Some(_) => Some(input.parse()?),
        None => input.parse::<Token![;]>().map(|_| None)?,
    };
    Ok(Op { attrs, is_async, name, lifetimes, receiver, params, result, body })
}

/// `<'a, 'b>`, if that is next.
fn lifetimes(input: ParseStream<'_>) -> Result<Vec<Lifetime>> {
    let mut lifetimes = Vec::new();
    if input.peek(Token![<]) && input.peek2(Lifetime) {
        input.parse::<Token![<]>()?;
        while let Some(lifetime) = input.parse()? {
            lifetimes.push(lifetime);
            input.parse::<Option<Token![,]>>()?;
        }
        input.parse::<Token![>]>().map_err(|_| input.error("an op's only generic parameters are plain lifetimes"))?;
    }
    Ok(lifetimes)
}

fn signature(input: ParseStream<'_>) -> Result<(Option<Receiver>, Vec<Param>, Option<Type>)> {
    if input.peek(Token![<]) {
        return Err(input.error("methods and ops take no generic parameters"));
    }
    let inner;
    parenthesized!(inner in input);
    let mut receiver = None;
    let ahead = inner.fork();
    if borrow(&ahead).is_ok() && ahead.peek(Token![self]) {
        receiver = Some(Receiver { borrow: borrow(&inner)?, name: Ident::parse_any(&inner)? });
        if !inner.is_empty() {
            inner.parse::<Token![,]>()?;
        }
    }
    let params = list(&inner, |input| {
        if input.peek(Token![self]) || input.peek2(Token![self]) && !input.peek(syn::Ident) {
            return Err(input.error("only `&self` or `&mut self` can stand here, and only first"));
        }
        let pattern = Pat::parse_single(input)?;
        input.parse::<Token![:]>()?;
        Ok(Param { pattern, ty: parse_type(input)? })
    })?;
    let result = input.parse::<Option<Token![->]>>()?.map(|_| parse_type(input)).transpose()?;
    Ok((receiver, params, result))
}
