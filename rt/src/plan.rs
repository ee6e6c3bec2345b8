//! What the macro knows about a workflow, as static tables. Everything is named by its index.

use crate::grade::{Grade, Lane, is_zero};

/// A whole workflow.
pub struct Plan {
    /// The workflow's name.
    pub name: &'static str,
    /// Its actors, in the order declared.
    pub actors: &'static [ActorPlan],
    /// Its resources, in the order declared.
    pub resources: &'static [ResourcePlan],
    /// Its stores, by actor and then by resource.
    pub stores: &'static [StorePlan],
    /// The methods of all actors.
    pub methods: &'static [MethodPlan],
    /// The name of each op.
    pub ops: &'static [&'static str],
    /// One gate for each `pub fn` and each `stage`.
    pub gates: &'static [GatePlan],
}

/// An actor: its name, its first seat, and how many copies it has. Each copy has a seat.
pub struct ActorPlan(pub &'static str, pub u32, pub u32);

/// A resource: its name and its algebra.
pub struct ResourcePlan(pub &'static str, pub &'static [Lane]);

/// One actor's store of one resource.
pub struct StorePlan {
    /// The owner.
    pub actor: u32,
    /// What is stored.
    pub resource: u32,
    /// The grade in `owns`.
    pub owned: &'static [u64],
}

/// A method: its actor, its name, and how it may keep a thread.
pub struct MethodPlan(pub u32, pub &'static str, pub Blocking);

/// What a method can reach, through all its calls, that decides which threads may run it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blocking {
    /// No op with a body.
    Never,
    /// An op, which may block: only a worker, or a host that is blocked anyway.
    Op,
    /// An async op, which must not see the task-local state of a host: only a worker.
    AsyncOp,
}

/// A place where admission happens.
pub struct GatePlan {
    /// The `pub fn` that it starts or stands in.
    pub method: u32,
    /// Whether it admits a stage rather than a call.
    pub is_stage: bool,
    /// Every store that the admitted code touches, in order.
    pub claims: &'static [Claim],
    /// The gates of the method's stages.
    pub stages: &'static [u32],
}

/// What passing a gate means for one store.
pub struct Claim {
    /// The store.
    pub store: u32,
    /// Where this store's lanes start in an account.
    pub offset: u32,
    /// What must be reserved.
    pub needs: &'static [u64],
    /// Whether the admitted code may release into the store.
    pub releases: bool,
}

impl Claim {
    pub(crate) fn reserves(&self) -> bool {
        !is_zero(self.needs)
    }
}

impl Plan {
    pub(crate) fn lanes(&self, store: u32) -> &'static [Lane] {
        self.resources[self.stores[store as usize].resource as usize].1
    }

    pub(crate) fn grade(&self, store: u32, values: &[u64]) -> Grade {
        Grade::new(self.lanes(store), values)
    }

    /// The names of a store's actor and resource.
    pub(crate) fn store_names(&self, store: u32) -> (&'static str, &'static str) {
        let store = &self.stores[store as usize];
        (self.actors[store.actor as usize].0, self.resources[store.resource as usize].0)
    }

    /// As `Db.Conn^2`.
    pub(crate) fn amount(&self, store: u32, values: &[u64]) -> String {
        let (actor, resource) = self.store_names(store);
        format!("{actor}.{resource}^{}", self.grade(store, values))
    }

    /// What a gate reserves, as `{Db.Conn^2}`.
    pub(crate) fn reservation(&self, gate: u32) -> String {
        let claims = self.gates[gate as usize].claims.iter();
        let amounts: Vec<String> =
            claims.filter(|claim| claim.reserves()).map(|claim| self.amount(claim.store, claim.needs)).collect();
        format!("{{{}}}", amounts.join(", "))
    }

    /// The names of a method's actor and of the method.
    pub(crate) fn method_names(&self, method: u32) -> (&'static str, &'static str) {
        let MethodPlan(actor, name, _) = self.methods[method as usize];
        (self.actors[actor as usize].0, name)
    }

    /// As `Sales.buy`.
    pub(crate) fn method_name(&self, method: u32) -> String {
        let (actor, method) = self.method_names(method);
        format!("{actor}.{method}")
    }

    /// The gates of the `pub fn`s, as against those of stages.
    pub(crate) fn entry_gates(&self) -> impl Iterator<Item = u32> {
        (0..).zip(self.gates).filter(|(_, gate)| !gate.is_stage).map(|(index, _)| index)
    }

    pub(crate) fn blocking(&self, method: u32) -> Blocking {
        self.methods[method as usize].2
    }
}
