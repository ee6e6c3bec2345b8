//! A workflow with its names resolved: what the lowering and the code generator work from.

pub mod tree;
mod types;

use std::collections::{BTreeMap, BTreeSet};

use heck::ToSnakeCase as _;
use proc_macro2::{Group, Ident, Span, TokenStream};
use syn::{Attribute, Lifetime, Visibility};

use crate::grade::{Algebra, Grade, is_zero};
use crate::syntax::ast::{Borrow, Field, Receiver, Signal};
use crate::syntax::tokens::text;
pub use types::{Shape, Type};

pub type ActorId = usize;
pub type ResourceId = usize;
pub type MethodId = usize;
pub type OpId = usize;
pub type SignalId = usize;

/// One actor's store of one resource. Stores sort as they are displayed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Store {
    pub actor: ActorId,
    pub resource: ResourceId,
}

/// The paper's actor context. A store that is left out has zero.
pub type Context = BTreeMap<Store, Grade>;

pub struct Program {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub name: Ident,
    pub resources: Vec<Resource>,
    pub signals: Vec<Signal>,
    pub actors: Vec<Actor>,
    pub ops: Vec<Op>,
    pub methods: Vec<Method>,
}

pub struct Resource {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    /// The algebra of its stores.
    pub algebra: Algebra,
    /// The algebra of its variables, which `#[must_use]` makes stricter.
    pub variable_algebra: Algebra,
    pub is_must_use: bool,
    pub payload: Option<TokenStream>,
    pub is_pool: bool,
    pub is_shared: bool,
    /// The `S` of `pool R from S`. The payload is then its item.
    pub source: Option<TokenStream>,
    /// Whether the grade `inf` is written anywhere for it.
    pub uses_inf: bool,
    /// Whether a fault in its declaration has been reported.
    pub is_faulty: bool,
}

impl Resource {
    /// Whether each unit is a Rust value of its own. If not, one value stands for any grade.
    pub fn is_counted(&self) -> bool {
        self.algebra.is_count() && !(self.uses_inf && self.payload.is_some())
    }

    pub fn has_cloned_payload(&self) -> bool {
        self.payload.is_some() && !self.is_counted()
    }
}

pub struct Actor {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub copies: Copies,
    pub owns: BTreeMap<ResourceId, Owned>,
    pub fields: Vec<Field>,
    /// The name of its accessor, and the stem of its fields in `…Parts`. `None` if that is taken.
    pub accessor: Option<Ident>,
    /// Whether a fault may have cost it some of what it owns.
    pub is_faulty: bool,
}

pub enum Copies {
    One,
    /// Written in brackets, even if it is 1.
    Count(usize),
    /// As many as the host supplies.
    Supplied,
    /// One for each value of this field, which is not among the actor's `fields`.
    Keyed(Field),
}

impl Actor {
    pub fn fixed_copies(&self) -> Option<usize> {
        match self.copies {
            Copies::One => Some(1),
            Copies::Count(copies) => Some(copies),
            Copies::Supplied | Copies::Keyed(_) => None,
        }
    }

    pub fn key(&self) -> Option<&Field> {
        if let Copies::Keyed(key) = &self.copies { Some(key) } else { None }
    }
}

pub struct Owned {
    pub span: Span,
    pub grade: Grade,
    pub or_more: bool,
}

pub struct Op {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub actor: Option<ActorId>,
    pub is_async: bool,
    pub lifetimes: Vec<Lifetime>,
    pub receiver: Option<Receiver>,
    pub params: Vec<OpParam>,
    pub result: Type,
    pub body: Option<Group>,
}

pub struct OpParam {
    pub pattern: TokenStream,
    pub ty: Type,
    /// `Some` for `&R` and `&mut R`.
    pub lent: Option<Borrow>,
}

pub struct Method {
    /// Doc comments and lint levels.
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub actor: ActorId,
    pub is_pub: bool,
    pub drains: bool,
    pub is_uncut: bool,
    pub is_durable: bool,
    pub waiver: Waiver,
    /// In a keyed actor, the first is not written: it is the instance.
    pub params: Vec<Param>,
    pub result: Type,
    pub requires: Option<(Span, Context)>,
    pub provides: Option<(Span, Context)>,
    pub body: tree::Body,
    /// Whether a fault in it has been reported, so that checking it would only add noise.
    pub is_faulty: bool,
}

impl Method {
    /// The types of the resources that it borrows.
    pub fn loans(&self) -> impl Iterator<Item = &Type> {
        self.params.iter().filter(|param| param.lent.is_some()).map(|param| &param.ty)
    }
}

/// The stores for which `#[check_at_admission]` waives the check against `owns`.
pub enum Waiver {
    All,
    Only(Vec<Store>),
}

impl Waiver {
    pub fn covers(&self, store: Store) -> bool {
        match self {
            Self::All => true,
            Self::Only(stores) => stores.contains(&store),
        }
    }
}

pub struct Param {
    /// Its name, if the pattern is no more than one.
    pub name: Option<Ident>,
    pub ty: Type,
    /// `Some` for `&R` and `&mut R`.
    pub lent: Option<Borrow>,
}

impl Program {
    pub fn algebra(&self, store: Store) -> &Algebra {
        &self.resources[store.resource].algebra
    }

    pub fn is_pool(&self, store: Store) -> bool {
        self.resources[store.resource].is_pool
    }

    pub fn is_shared(&self, store: Store) -> bool {
        self.resources[store.resource].is_shared
    }

    pub fn has_durable_methods(&self) -> bool {
        self.methods.iter().any(|method| method.is_durable)
    }

    pub fn is_keyed(&self, actor: ActorId) -> bool {
        self.actors[actor].key().is_some()
    }

    pub fn actor_name(&self, actor: ActorId) -> String {
        text(&self.actors[actor].name)
    }

    pub fn resource_name(&self, resource: ResourceId) -> String {
        text(&self.resources[resource].name)
    }

    /// As `Sales.buy`.
    pub fn method_name(&self, method: MethodId) -> String {
        let Method { actor, name, .. } = &self.methods[method];
        format!("{}.{}", self.actor_name(*actor), text(name))
    }

    /// As `Db.Conn`.
    pub fn store_name(&self, store: Store) -> String {
        format!("{}.{}", self.actor_name(store.actor), self.resource_name(store.resource))
    }

    /// As it is written after `hold`: `Db.Conn`, or `Account[id].Turn`.
    pub fn held_name(&self, store: Store) -> String {
        let key = self.actors[store.actor].key().map(|key| format!("[{}]", key.name)).unwrap_or_default();
        format!("{}{key}.{}", self.actor_name(store.actor), self.resource_name(store.resource))
    }

    /// As `Conn^2`.
    pub fn show(&self, resource: ResourceId, grade: &[u64]) -> String {
        format!("{}^{}", self.resource_name(resource), self.resources[resource].algebra.show(grade))
    }

    /// As `Db.Conn^2`.
    pub fn show_amount(&self, store: Store, grade: &[u64]) -> String {
        format!("{}.{}", self.actor_name(store.actor), self.show(store.resource, grade))
    }

    /// As `{Db.Conn^2, Sales.Item^1}`.
    pub fn show_context(&self, context: &Context) -> String {
        let filled = context.iter().filter(|(_, grade)| !is_zero(grade));
        let amounts: Vec<String> = filled.map(|(store, grade)| self.show_amount(*store, grade)).collect();
        format!("{{{}}}", amounts.join(", "))
    }

    /// The stores that have a field in what the host supplies or gets back.
    pub fn host_stores(&self) -> BTreeSet<Store> {
        let released = self.methods.iter().flat_map(|method| method.body.releases.iter().copied());
        let is_seen = |store: &Store| {
            self.resources[store.resource].payload.is_some() || self.owned(*store).is_some_and(|owned| owned.or_more)
        };
        self.owned_stores().chain(released).filter(is_seen).collect()
    }

    pub fn owned_stores(&self) -> impl Iterator<Item = Store> {
        self.actors
            .iter()
            .enumerate()
            .flat_map(|(actor, declared)| declared.owns.keys().map(move |&resource| Store { actor, resource }))
    }

    /// If the actor of `store` owns none of its resource, the store of the first actor that does.
    pub fn owned_elsewhere(&self, store: Store) -> Option<Store> {
        self.owned_stores().find(|other| other.resource == store.resource).filter(|_| self.owned(store).is_none())
    }

    /// A keyed actor is made at its first use, so it can own no payloads.
    pub fn may_own(&self, store: Store) -> bool {
        !self.is_keyed(store.actor) || self.resources[store.resource].payload.is_none()
    }

    pub fn owned(&self, store: Store) -> Option<&Owned> {
        self.actors[store.actor].owns.get(&store.resource)
    }

    /// As `db_conn`.
    pub fn store_field(&self, store: Store) -> String {
        format!(
            "{}_{}",
            self.actor_name(store.actor).to_snake_case(),
            self.resource_name(store.resource).to_snake_case()
        )
    }

    /// What `owns` promises a store.
    pub fn stock(&self, store: Store) -> Grade {
        self.owned(store).map_or_else(|| self.algebra(store).zero(), |owned| owned.grade.clone())
    }
}
