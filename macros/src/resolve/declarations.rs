//! Resources, pools and actors.

use std::collections::BTreeMap;

use proc_macro2::Ident;
use quote::{ToTokens as _, quote_spanned};
use syn::spanned::Spanned as _;
use syn::{Attribute, Meta};

use super::Resolver;
use super::algebras::Algebras;
use super::signatures::Unresolved;
use crate::fault::{Code, suggestion};
use crate::grade::{Algebra, INF, Lane};
use crate::program::{Actor, Copies, Owned, Resource};
use crate::syntax::ast;
use crate::syntax::tokens::text;

const OTHER_BRACKETS: &str = "; `[..]` leaves that to the host, and `[id: u64]` makes one for each key";

const MAX_COPIES: usize = 4_096;

impl Resolver<'_> {
    pub(super) fn duplicate(&self, name: &Ident, what: &str) {
        self.report(Code::Name, name.span(), format!("there is {what} `{name}` already; rename or remove one of them"));
    }

    /// Takes rao's own attributes out of `attrs`, and tells which were there. Doc comments and
    /// lint levels stay.
    pub(super) fn flags<const N: usize>(&self, attrs: &mut Vec<Attribute>, flags: [&str; N], on: &str) -> [bool; N] {
        let mut found = [false; N];
        attrs.retain(|attr| {
            let name = attr.path().to_token_stream().to_string().replace(' ', "");
            let is_kept = matches!(&*name, "doc" | "allow" | "warn" | "deny" | "forbid");
            match flags.iter().position(|flag| *flag == name) {
                Some(flag) if matches!(attr.meta, Meta::Path(_)) || name == "must_use" => found[flag] = true,
                Some(_) => {
                    self.report(Code::Syntax, attr.bracket_token.span.join(), format!("`#[{name}]` takes no arguments"))
                }
                None if is_kept => {}
                None => {
                    let hint = suggestion(
                        &name,
                        flags.map(String::from),
                        match N {
                            0 => "it can have only doc comments and `#[allow]`".to_owned(),
                            _ => format!(
                                "besides doc comments and `#[allow]`, it can have `#[{}]`",
                                flags.join("]` and `#[")
                            ),
                        },
                    );
                    self.report(
                        Code::Name,
                        attr.bracket_token.span.join(),
                        format!("{on} has no attribute `{name}`; {hint}"),
                    );
                }
            }
            is_kept
        });
        found
    }

    pub(super) fn declare_resource(&mut self, mut written: ast::ResourceDecl, algebras: &Algebras) {
        if written.is_shared {
            self.require_a_shareable_pool(&written);
        }
        let name = written.name;
        if self.resources.contains_key(&text(&name)) {
            return self.duplicate(&name, "a resource");
        }
        if written.is_pool {
            self.flags(&mut written.attrs, [], "a pool");
            written.algebra.iter().for_each(|algebra| {
                self.report(Code::Grades, algebra.span(), "a pool is a plain count, and has no algebra; remove this")
            });
        }
        let [is_must_use] = self.flags(&mut written.attrs, ["must_use"], "a resource");
        let algebra = match &written.algebra {
            _ if written.is_pool => Some(Algebra::of("Exact", Lane::Exact)),
            Some(algebra) => self.algebra(algebra, algebras),
            None => algebras.default.clone(),
        };
        let is_faulty = algebra.is_none();
        let algebra = algebra.unwrap_or_else(|| Algebra::of("Exact", Lane::Exact));
        let strict = is_must_use.then(|| algebra.without_dropping());
        if matches!(strict, Some(None)) {
            let message =
                format!("`#[must_use]` needs counts, and the grades of `{name}` are `{}`; remove it", algebra.name);
            self.report(Code::Grades, name.span(), message);
        }
        self.resources.insert(text(&name), self.program.resources.len());
        self.program.resources.push(Resource {
            attrs: written.attrs,
            name,
            variable_algebra: strict.flatten().unwrap_or_else(|| algebra.clone()),
            algebra,
            is_must_use,
            payload: written.payload.or(written
                .source
                .as_ref()
                .map(|source| quote_spanned!(source.span()=> <#source as __rao::Source>::Item))),
            is_pool: written.is_pool,
            is_shared: written.is_shared,
            source: written.source,
            uses_inf: false,
            is_faulty,
        });
    }

    pub(super) fn declare_actors(&mut self, written: Vec<ast::Actor>, ops: Vec<ast::Op>) -> Vec<Unresolved> {
        let mut members = Vec::new();
        for mut actor in written {
            if self.actors.contains_key(&text(&actor.name)) {
                self.duplicate(&actor.name, "an actor");
                self.unparsed.extend(actor.methods.iter().map(|method| text(&method.name)));
                continue;
            }
            members.push((std::mem::take(&mut actor.ops), std::mem::take(&mut actor.methods)));
            self.declare_actor(actor);
        }
        ops.into_iter().for_each(|op| self.declare_op(op, None));
        let mut bodies = Vec::new();
        for (actor, (ops, methods)) in members.into_iter().enumerate() {
            ops.into_iter().for_each(|op| self.declare_op(op, Some(actor)));
            bodies.extend(methods.into_iter().filter_map(|method| self.declare_method(method, actor)));
        }
        bodies
    }

    fn copies(&self, written: &ast::Copies) -> Copies {
        let count = match written {
            ast::Copies::Count(count) => count,
            ast::Copies::Supplied => return Copies::Supplied,
            ast::Copies::Keyed(key) => {
                self.refuse_resources_in(key.ty.clone(), true, |name| {
                    format!("a key is plain Rust data, and `{name}` is a resource")
                });
                return Copies::Keyed(key.clone());
            }
        };
        Copies::Count(match count.text.parse() {
            Ok(copies @ 1..=MAX_COPIES) => copies,
            parsed => {
                let is_too_many = parsed != Ok(0) && count.text.starts_with(|first: char| first.is_ascii_digit());
                let code = if is_too_many { Code::Limit } else { Code::Syntax };
                let others = if count.text.starts_with(char::is_alphabetic) { OTHER_BRACKETS } else { "" };
                let message = format!("an actor has from 1 to {MAX_COPIES} copies, written as a number{others}");
                self.report(code, count.span, message);
                1
            }
        })
    }

    fn declare_actor(&mut self, written: ast::Actor) {
        let copies = written.copies.as_ref().map_or(Copies::One, |copies| self.copies(copies));
        let (owns, is_sound) = self.watch(|this| this.owns(&written));
        let mut fields: Vec<ast::Field> = Vec::new();
        let key = if let Copies::Keyed(key) = &copies { Some(key) } else { None };
        for field in written.fields {
            self.refuse_resources_in(field.ty.clone(), true, |name| {
                format!("a field is plain Rust data, and `{name}` is a resource; keep it in the actor's store with `owns {name}^1;`")
            });
            if fields.iter().chain(key).any(|other| other.name == field.name) {
                self.duplicate(&field.name, "a field");
            } else {
                fields.push(field);
            }
        }
        self.actors.insert(text(&written.name), self.program.actors.len());
        self.program.actors.push(Actor {
            attrs: written.attrs,
            name: written.name,
            copies,
            owns,
            fields,
            accessor: None,
            is_faulty: written.is_damaged || !is_sound,
        });
    }

    fn owns(&self, actor: &ast::Actor) -> BTreeMap<usize, Owned> {
        let mut owns = BTreeMap::new();
        for ast::Owned { resource: name, grade, or_more } in &actor.owns {
            let span = name.span();
            let Some(resource) = self.resource(name) else { continue };
            let Some(grade) = self.grade(resource, grade.as_ref(), span) else { continue };
            if let Some(ast::Copies::Keyed(_)) = actor.copies {
                self.require_a_plain_pool(resource, span);
            }
            let is_count = self.program.resources[resource].algebra.is_count() && grade != [INF];
            if let Some(dots) = or_more.filter(|_| !is_count) {
                self.report(
                    Code::Grades,
                    dots,
                    "`..` lets the host supply a larger count, so it needs a number under `Exact` or `Bounded`",
                );
            }
            let or_more = or_more.is_some() && is_count;
            if owns.insert(resource, Owned { span, grade, or_more }).is_some() {
                self.report(Code::Name, span, format!("`{}` owns `{name}` twice; give it one grade", actor.name));
            }
        }
        owns
    }
}
