//! Written grades, contexts and types.

use std::rc::Rc;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};

use super::Resolver;
use super::verbatim::name_self_type;
use crate::fault::{Code, suggestion};
use crate::grade::{Grade, INF, Lane};
use crate::program::{ActorId, Context, ResourceId, Store, Type};
use crate::syntax::ast::{self, Atom, GradeLiteral, TypeKind};
use crate::syntax::tokens::{self, is_punct, text};

impl Resolver<'_> {
    /// The grade written for a resource at `span`, or 1 if there is none.
    pub(super) fn grade(&self, resource: ResourceId, written: Option<&GradeLiteral>, span: Span) -> Option<Grade> {
        let declared = &self.program.resources[resource];
        let (name, algebra) = (&declared.name, &declared.algebra);
        if declared.is_faulty {
            self.taint();
            return None;
        }
        let smallest = |lane: &Lane| u64::from(!matches!(lane, Lane::Finite(table) if table.names.len() == 1));
        let example = || algebra.show(&algebra.lanes.iter().map(smallest).collect::<Grade>());
        let grade = match written {
            None => algebra.one().or_else(|| {
                let message = format!(
                    "`{name}` needs a grade here, such as `{}`: a bare `{name}` means 1, which `{}` does not have",
                    example(),
                    algebra.name
                );
                self.report(Code::Grades, span, message);
                None
            })?,
            Some(written) if written.atoms.len() != algebra.lanes.len() => {
                self.report(
                    Code::Grades,
                    written.span,
                    format!("the grades of `{name}` are `{}`, which look like `{}`", algebra.name, example()),
                );
                return None;
            }
            Some(written) => {
                let parts = algebra.lanes.iter().zip(&written.atoms);
                parts.map(|(lane, atom)| self.lane_grade(lane, atom, name, &algebra.name)).collect::<Option<Grade>>()?
            }
        };
        if declared.is_pool && grade == [INF] {
            self.report(
                Code::Grades,
                written.map_or(span, |written| written.span),
                format!("`{name}` is a pool, whose amounts are finite; write a number"),
            );
            return None;
        }
        if declared.payload.is_some() {
            self.payload_grades.borrow_mut().push((
                resource,
                written.map_or(span, |written| written.span),
                grade.clone(),
            ));
        }
        Some(grade)
    }

    fn lane_grade(&self, lane: &Lane, atom: &Atom, resource: &Ident, algebra: &str) -> Option<u64> {
        let (found, written) = (lane.parse(&atom.text), &atom.text);
        if found.is_none() {
            let remedy = match lane {
                Lane::Finite(table) => suggestion(
                    written,
                    table.names.iter().filter(|name| name.len() > 1).cloned(),
                    format!("its grades are `{}`", table.names.join("`, `")),
                ),
                _ if written.starts_with(|first: char| first.is_ascii_digit()) => {
                    format!("the largest count is {}; for more, use `inf`", INF - 1)
                }
                _ => "write a number or `inf`; a variable or a constant cannot be a grade".to_owned(),
            };
            self.report(
                Code::Grades,
                atom.span,
                format!("`{written}` is not a grade of `{resource}`, whose algebra is `{algebra}`; {remedy}"),
            );
        }
        found
    }

    /// A store and a grade. The store is `own`'s if no actor is written.
    pub(super) fn amount(&self, amount: &ast::Amount, own: Option<ActorId>) -> Option<(Store, Grade)> {
        let actor = match &amount.actor {
            Some(actor) => self.actor(actor),
            None => own,
        };
        let resource = self.resource(&amount.resource)?;
        let grade = self.grade(resource, amount.grade.as_ref(), amount.resource.span())?;
        if amount.actor.is_none() && own.is_none() {
            self.report(
                Code::Name,
                amount.resource.span(),
                format!("say whose store this is, as in `Actor.{}`", amount.resource),
            );
        }
        Some((Store { actor: actor?, resource }, grade))
    }

    pub(super) fn context(&self, written: &ast::Context, own: Option<ActorId>) -> Context {
        let mut context = Context::new();
        for amount in &written.amounts {
            if let Some((store, grade)) = self.amount(amount, own).filter(|(store, _)| {
                !self.is_misplaced_pool(
                    store.resource,
                    &amount.resource,
                    "is no part of what a method requires or provides; remove it",
                )
            }) && context.insert(store, grade).is_some()
            {
                let name = self.program.store_name(store);
                self.report(Code::Name, amount.resource.span(), format!("`{name}` is listed twice; give it one grade"));
            }
        }
        context
    }

    /// Reports a pool where only a resource may stand. `why` says what it is or cannot be, and what to do.
    pub(super) fn is_misplaced_pool(&self, resource: ResourceId, at: &Ident, why: &str) -> bool {
        let declared = &self.program.resources[resource];
        if declared.is_pool {
            self.report(
                Code::Type,
                at.span(),
                format!("`{}` is a pool, which is only ever borrowed, so it {why}", declared.name),
            );
        }
        declared.is_pool
    }

    /// The `R^g` of a parameter `&R^g`.
    pub(super) fn lent_type(&self, name: &Ident, grade: Option<&GradeLiteral>) -> Type {
        let lent = |resource| Some(Type::Resource(resource, self.grade(resource, grade, name.span())?));
        self.resource(name).and_then(lent).unwrap_or(Type::Faulty)
    }

    pub(super) fn result_type(&self, written: Option<&ast::Type>, own: Option<ActorId>) -> Type {
        written.map_or_else(Type::unit, |written| self.ty(written, own))
    }

    pub(super) fn ty(&self, written: &ast::Type, own: Option<ActorId>) -> Type {
        let (ty, is_sound) = self.watch(|this| this.tracked_type(written, own));
        match ty {
            _ if !is_sound => Type::Faulty,
            Some(tracked) if !tracked.leaves().is_empty() => tracked,
            _ => Type::Data(self.rust_type(written.tokens.clone(), own)),
        }
    }

    pub(super) fn rust_type(&self, tokens: TokenStream, own: Option<ActorId>) -> TokenStream {
        match own {
            Some(actor) => name_self_type(tokens, &self.program.actors[actor].name),
            None => tokens,
        }
    }

    fn tracked_type(&self, written: &ast::Type, own: Option<ActorId>) -> Option<Type> {
        Some(match &written.kind {
            TypeKind::Name(name, None) if !self.resources.contains_key(&text(name)) => {
                if self.unparsed.contains(&text(name)) && name.to_string().starts_with(char::is_uppercase) {
                    self.taint();
                }
                return None;
            }
            TypeKind::Name(name, grade) => {
                let remedy = format!(
                    "cannot be passed or kept by value; take it in a `with`, and lend it as a parameter `&{name}` or `&mut {name}`"
                );
                let resource =
                    self.resource(name).filter(|&resource| !self.is_misplaced_pool(resource, name, &remedy))?;
                Type::Resource(resource, self.grade(resource, grade.as_ref(), name.span())?)
            }
            TypeKind::Tuple(parts) => Type::Tuple(parts.iter().map(|part| self.ty(part, own)).collect()),
            TypeKind::Option(inner) => Type::Option(Box::new(self.ty(inner, own))),
            TypeKind::Result { path, ok, err } => {
                let variants = [self.ty(ok, own), self.result_type(err.as_deref(), own)];
                Type::Result(Box::new(variants), err.is_none().then(|| path.clone()))
            }
            TypeKind::Future(value, context) => {
                let context = context.as_ref().map(|context| self.context(context, own));
                Type::Future(Rc::new(self.ty(value, own)), context.unwrap_or_default())
            }
            TypeKind::Borrowed(_, inner) => {
                if !self.ty(inner, own).leaves().is_empty() {
                    let message = "only one resource can be lent, and only as a parameter; here it must be passed by value, so remove the `&`";
                    self.report(Code::Type, written.span, message);
                }
                return None;
            }
            TypeKind::Other => {
                self.refuse_resources_in(written.tokens.clone(), false, |name| {
                    format!("only tuples, `Option` and `Result` can hold the resource `{name}`, and several units are `{name}^n`")
                });
                return None;
            }
        })
    }

    /// Reports the first resource that a plain Rust type names.
    pub(super) fn refuse_resources_in(
        &self,
        tokens: TokenStream,
        allow_namesake: bool,
        why: impl Fn(&Ident) -> String,
    ) {
        let mut found = None;
        tokens::walk(tokens, &mut |before, token, after| {
            let in_path = before.last().into_iter().chain(after.first()).any(|next| is_punct(next, ':'));
            if let TokenTree::Ident(name) = token
                && let Some(&resource) = self.resources.get(&text(name)).filter(|_| !in_path)
            {
                let payload = self.program.resources[resource].payload.as_ref();
                let is_namesake = payload.is_some_and(|payload| *name == payload.to_string());
                if !(is_namesake && allow_namesake) {
                    found.get_or_insert((name.clone(), is_namesake));
                }
            }
        });
        if let Some((name, is_namesake)) = found {
            let hint = if is_namesake {
                format!("; for the Rust type of that name, write `self::{name}`")
            } else {
                String::new()
            };
            self.report(Code::Type, name.span(), why(&name) + &hint);
        }
    }
}
