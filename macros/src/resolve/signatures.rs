//! The signatures of ops and methods.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens as _;
use syn::{Attribute, Meta, Pat};

use super::Resolver;
use super::keys::member_param;
use crate::fault::Code;
use crate::program::{ActorId, Method, Op, OpParam, Param, Store, Type, Waiver};
use crate::syntax;
use crate::syntax::ast::{self, Borrow, TypeKind};
use crate::syntax::tokens::{self, text};

/// The parts of a method that are resolved once every signature is known.
pub(super) struct Unresolved {
    pub(super) params: Vec<Pat>,
    pub(super) block: ast::Block,
    pub(super) tokens: TokenStream,
}

impl Resolver<'_> {
    pub(super) fn declare_op(&mut self, mut written: ast::Op, actor: Option<ActorId>) {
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
            let (ty, lent) = self.loan(&param.ty).unwrap_or_else(|| (without_futures(&param.ty), None));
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
    fn loan(&self, written: &ast::Type) -> Option<(Type, Option<Borrow>)> {
        let TypeKind::Borrowed(borrow, inner) = &written.kind else { return None };
        let TypeKind::Name(name, grade) = &inner.kind else { return None };
        let is_resource = grade.is_some() || self.resources.contains_key(&text(name));
        is_resource.then(|| (self.lent_type(name, grade.as_ref()), Some(borrow.clone())))
    }

    fn method_param(&self, written: &ast::Param, actor: ActorId, is_pub: bool) -> Param {
        let (ty, lent) = match self.loan(&written.ty) {
            Some(_) if is_pub => {
                let message =
                    "the host cannot lend a resource, so a `pub fn` takes it by value; remove the `&`, or the `pub`";
                self.report(Code::Type, written.ty.span, message);
                (Type::Faulty, None)
            }
            Some(loan) => loan,
            None if !is_pub && let Some(message) = self.borrowed_payload(&written.ty) => {
                self.report(Code::Type, written.ty.span, message);
                (Type::Faulty, None)
            }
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

    /// What to say if a method's parameter borrows a payload by its Rust type.
    fn borrowed_payload(&self, written: &ast::Type) -> Option<String> {
        let TypeKind::Borrowed(Borrow { lifetime: None, is_mut }, inner) = &written.kind else { return None };
        let is_inner = |payload: &TokenStream| payload.to_string() == inner.tokens.to_string();
        let name = &self.program.resources.iter().find(|each| each.payload.as_ref().is_some_and(is_inner))?.name;
        let mark = if *is_mut { "&mut " } else { "&" };
        Some(format!(
            "a method cannot borrow plain data; to be lent a `{name}`, write `{mark}{name}` and not the type of its payload, or else use an owned type"
        ))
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

    pub(super) fn declare_method(&mut self, mut written: ast::Method, actor: ActorId) -> Option<Unresolved> {
        if self.methods.contains_key(&(actor, text(&written.name))) {
            self.duplicate(&written.name, "a method");
            return None;
        }
        let before = self.troubles.get();
        let waived = self.waived_stores(&mut written.attrs, actor);
        let [drains, waives_all, is_uncut, is_durable] =
            self.flags(&mut written.attrs, ["drains", "check_at_admission", "uncut", "durable"], "a method");
        if (waives_all || !waived.is_empty()) && !written.is_pub {
            self.report(
                Code::Syntax,
                written.name.span(),
                "only a `pub fn` is admitted, so only one can be `#[check_at_admission]`",
            );
        }
        if is_durable {
            self.require_a_durable_entry(&written);
        }
        self.refuse_repeated_names(&mut written.params);
        let ty = |ty: &ast::Type| self.message_type(ty, actor, written.is_pub);
        let param = |param: &ast::Param| self.method_param(param, actor, written.is_pub);
        let context = |context: &ast::Context| (context.span, self.context(context, Some(actor)));
        let (member, pattern) = self.program.is_keyed(actor).then(member_param).unzip();
        let mut method = Method {
            params: member.into_iter().chain(written.params.iter().map(param)).collect(),
            result: written.result.as_ref().map_or_else(Type::unit, ty),
            requires: written.requires.as_ref().map(context),
            provides: written.provides.as_ref().map(context),
            is_faulty: written.is_damaged || self.troubles.get() > before,
            attrs: written.attrs,
            name: written.name,
            actor,
            is_pub: written.is_pub,
            drains,
            is_uncut,
            is_durable: is_durable && written.is_pub,
            waiver: if waives_all { Waiver::All } else { Waiver::Only(waived) },
            body: Default::default(),
        };
        method.is_faulty |= !self.watch(|this| this.require_no_futures_if_uncut(&method)).1;
        self.methods.insert((actor, text(&method.name)), self.program.methods.len());
        self.program.methods.push(method);
        let params = pattern.into_iter().chain(written.params.into_iter().map(|param| param.pattern)).collect();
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
