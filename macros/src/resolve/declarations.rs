//! Resources, actors, ops and the signatures of methods.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens as _;
use syn::{Attribute, Meta, Pat};

use super::Resolver;
use super::algebras::Algebras;
use crate::fault::{Code, suggestion};
use crate::grade::{Algebra, INF, Lane};
use crate::program::{Actor, ActorId, Method, Op, OpParam, Owned, Param, Resource, Store, Type, Waiver};
use crate::syntax;
use crate::syntax::ast::{self, Borrow, TypeKind};
use crate::syntax::tokens::{self, text};

const MAX_COPIES: usize = 4_096;

/// The parts of a method that are resolved once every signature is known.
pub(super) struct Unresolved {
    pub(super) params: Vec<Pat>,
    pub(super) block: ast::Block,
    pub(super) tokens: TokenStream,
}

impl Resolver<'_> {
    fn duplicate(&self, name: &Ident, what: &str) {
        self.report(Code::Name, name.span(), format!("there is {what} `{name}` already; rename or remove one of them"));
    }

    /// Takes rao's own attributes out of `attrs`, and tells which were there. Doc comments and
    /// lint levels stay.
    fn flags<const N: usize>(&self, attrs: &mut Vec<Attribute>, flags: [&str; N], on: &str) -> [bool; N] {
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
                        format!("besides doc comments and `#[allow]`, it can have `#[{}]`", flags.join("]` and `#[")),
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
        let name = written.name;
        if self.resources.contains_key(&text(&name)) {
            return self.duplicate(&name, "a resource");
        }
        let [is_must_use] = self.flags(&mut written.attrs, ["must_use"], "a resource");
        let algebra = match &written.algebra {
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
            payload: written.payload,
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

    fn declare_actor(&mut self, written: ast::Actor) {
        let copies = written.copies.as_ref().map(|count| match count.text.parse() {
            Ok(copies @ 1..=MAX_COPIES) => copies,
            parsed => {
                let is_too_many = parsed != Ok(0) && count.text.starts_with(|first: char| first.is_ascii_digit());
                let code = if is_too_many { Code::Limit } else { Code::Syntax };
                self.report(
                    code,
                    count.span,
                    format!("an actor has from 1 to {MAX_COPIES} copies, written as a number"),
                );
                1
            }
        });
        let (owns, is_sound) = self.watch(|this| this.owns(&written));
        let mut fields: Vec<ast::Field> = Vec::new();
        for field in written.fields {
            self.refuse_resources_in(field.ty.clone(), true, |name| {
                format!("a field is plain Rust data, and `{name}` is a resource; keep it in the actor's store with `owns {name}^1;`")
            });
            if fields.iter().any(|other| other.name == field.name) {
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

    fn declare_op(&mut self, mut written: ast::Op, actor: Option<ActorId>) {
        let name = written.name;
        if self.ops.contains_key(&(actor, text(&name))) {
            return self.duplicate(&name, "an op");
        }
        if let Some(receiver) = written.receiver.take_if(|_| actor.is_none() || written.is_async) {
            let message = match actor {
                None => "only an op inside an `actor` can take `self`",
                Some(_) => {
                    "an `async op` leaves its actor free while it waits, so it cannot take `self`; pass it what it needs"
                }
            };
            self.report(Code::Type, receiver.name.span(), message);
            self.unparsed.insert(text(&name));
            return;
        }
        self.refuse_repeated_names(&mut written.params);
        let without_futures = |ty: &ast::Type| self.without_futures(ty, actor, "an op");
        let param = |param: &ast::Param| {
            let (ty, lent) = self.loan(&param.ty, actor).unwrap_or_else(|| (without_futures(&param.ty), None));
            OpParam { pattern: param.pattern.to_token_stream(), ty, lent }
        };
        let params = written.params.iter().map(param).collect();
        let result = written.result.as_ref().map_or_else(Type::unit, without_futures);
        if let Some(span) = written.body.as_ref().and_then(misplaced_form) {
            self.report(Code::Escape, span, "an op's body is plain Rust, and cannot hold, release or call a method; do that in a method, around the op");
            written.body = Some(Group::new(Delimiter::Brace, self.faults.stand_in()));
        }
        if written.body.is_none() && !self.needs_no_body(&result) {
            let message = format!(
                "op `{name}` gives `{}`, which holds Rust data; give it a body that makes it",
                result.show(&self.program)
            );
            self.report(Code::Type, name.span(), message);
        }
        self.ops.insert((actor, text(&name)), self.program.ops.len());
        self.program.ops.push(Op {
            attrs: written.attrs,
            name,
            actor,
            is_async: written.is_async,
            lifetimes: written.lifetimes,
            receiver: written.receiver,
            params,
            result,
            body: written.body,
        });
    }

    /// The resource and the borrow, if a parameter's type is `&R` or `&mut R`.
    fn loan(&self, written: &ast::Type, actor: Option<ActorId>) -> Option<(Type, Option<Borrow>)> {
        let TypeKind::Borrowed(borrow, inner) = &written.kind else { return None };
        let TypeKind::Name(name, grade) = &inner.kind else { return None };
        let is_resource = grade.is_some() || self.resources.contains_key(&text(name));
        is_resource.then(|| (self.ty(inner, actor), Some(borrow.clone())))
    }

    fn method_param(&self, written: &ast::Param, actor: ActorId, is_pub: bool) -> Param {
        let (ty, lent) = match self.loan(&written.ty, Some(actor)) {
            Some(_) if is_pub => {
                let message =
                    "the host cannot lend a resource, so a `pub fn` takes it by value; remove the `&`, or the `pub`";
                self.report(Code::Type, written.ty.span, message);
                (Type::Faulty, None)
            }
            Some(loan) => loan,
            None => (self.message_type(&written.ty, actor, is_pub), None),
        };
        Param { name: plain_name(&written.pattern), ty, lent }
    }

    fn needs_no_body(&self, result: &Type) -> bool {
        match result {
            Type::Resource(resource, _) => self.program.resources[*resource].payload.is_none(),
            Type::Tuple(parts) => parts.iter().all(|part| self.needs_no_body(part)),
            _ => result.is_unit() || result.is_faulty(),
        }
    }

    fn without_futures(&self, written: &ast::Type, actor: Option<ActorId>, of: &str) -> Type {
        let ty = self.ty(written, actor);
        if !ty.has_future() {
            return ty;
        }
        let message = format!(
            "a future belongs to one case, so it cannot be in the signature of {of}; await it with `<await>` first"
        );
        self.report(Code::Type, written.span, message);
        Type::Faulty
    }

    /// The type of a method's parameter or result.
    fn message_type(&self, written: &ast::Type, actor: ActorId, is_pub: bool) -> Type {
        let ty = if is_pub {
            self.without_futures(written, Some(actor), "a `pub fn`")
        } else {
            self.ty(written, Some(actor))
        };
        let Type::Data(rust) = &ty else { return ty };
        let first = rust.clone().into_iter().next();
        if matches!(first, Some(TokenTree::Ident(word)) if word == "impl") {
            self.report(
                Code::Type,
                written.span,
                "methods are not generic; name the type, or use a `Box<dyn Trait + Send>`",
            );
            return Type::Faulty;
        }
        if !matches!(written.kind, TypeKind::Borrowed(Borrow { lifetime: None, .. }, _)) {
            return ty;
        }
        self.report(
            Code::Type,
            written.span,
            "a call may outlive its caller, so it cannot borrow; use an owned type, an `Arc` or `&'static`",
        );
        Type::Faulty
    }

    fn refuse_repeated_names(&self, params: &mut [ast::Param]) {
        let mut seen = BTreeSet::new();
        for param in params {
            if let Some(name) = plain_name(&param.pattern).filter(|name| !seen.insert(text(name))) {
                self.duplicate(&name, "a parameter");
                param.pattern = syn::parse_quote!(_);
            }
        }
    }

    /// Takes each `#[check_at_admission(Actor.Resource, ..)]` out of `attrs`, and gives the stores.
    fn waived_stores(&self, attrs: &mut Vec<Attribute>, own: ActorId) -> Vec<Store> {
        let is_list =
            |attr: &mut Attribute| matches!(&attr.meta, Meta::List(list) if list.path.is_ident("check_at_admission"));
        let mut stores = Vec::new();
        for attr in attrs.extract_if(.., is_list) {
            let listed =
                attr.parse_args_with(syntax::stores).map_err(|error| self.report(Code::Syntax, error.span(), error));
            for (actor, resource) in listed.unwrap_or_default() {
                let (actor, resource) = (actor.map_or(Some(own), |actor| self.actor(&actor)), self.resource(&resource));
                stores.extend(actor.zip(resource).map(|(actor, resource)| Store { actor, resource }));
            }
        }
        stores
    }

    fn declare_method(&mut self, mut written: ast::Method, actor: ActorId) -> Option<Unresolved> {
        if self.methods.contains_key(&(actor, text(&written.name))) {
            self.duplicate(&written.name, "a method");
            return None;
        }
        let before = self.troubles.get();
        let waived = self.waived_stores(&mut written.attrs, actor);
        let [drains, waives_all] = self.flags(&mut written.attrs, ["drains", "check_at_admission"], "a method");
        if (waives_all || !waived.is_empty()) && !written.is_pub {
            self.report(
                Code::Syntax,
                written.name.span(),
                "only a `pub fn` is admitted, so only one can be `#[check_at_admission]`",
            );
        }
        self.refuse_repeated_names(&mut written.params);
        let ty = |ty: &ast::Type| self.message_type(ty, actor, written.is_pub);
        let param = |param: &ast::Param| self.method_param(param, actor, written.is_pub);
        let context = |context: &ast::Context| (context.span, self.context(context, Some(actor)));
        let method = Method {
            params: written.params.iter().map(param).collect(),
            result: written.result.as_ref().map_or_else(Type::unit, ty),
            requires: written.requires.as_ref().map(context),
            provides: written.provides.as_ref().map(context),
            is_faulty: written.is_damaged || self.troubles.get() > before,
            attrs: written.attrs,
            name: written.name,
            actor,
            is_pub: written.is_pub,
            drains,
            waiver: if waives_all { Waiver::All } else { Waiver::Only(waived) },
            body: Default::default(),
        };
        self.methods.insert((actor, text(&method.name)), self.program.methods.len());
        self.program.methods.push(method);
        let params = written.params.into_iter().map(|param| param.pattern).collect();
        Some(Unresolved { params, block: written.body, tokens: written.tokens })
    }
}

/// A workflow form in an op's body, unless that is good Rust all the same.
fn misplaced_form(body: &Group) -> Option<Span> {
    tokens::find_workflow_form(body.stream()).filter(|_| syn::parse2::<syn::Block>(body.to_token_stream()).is_err())
}

fn plain_name(pattern: &Pat) -> Option<Ident> {
    match pattern {
        Pat::Ident(name) if name.by_ref.is_none() && name.subpat.is_none() => Some(name.ident.clone()),
        _ => None,
    }
}
