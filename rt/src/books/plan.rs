//! What the macro knows about a workflow, as static tables. Everything is named by its index.

use super::grade::{Grade, Lane, is_zero};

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
    /// The stores of the pools that take turns together.
    pub groups: &'static [&'static [u32]],
    /// Every hold of a pool.
    pub holds: &'static [HoldPlan],
    /// Whether any method has a `choose`.
    pub has_choices: bool,
}

/// An actor: its name and its copies.
pub struct ActorPlan(pub &'static str, pub Copies);

/// How many there are of an actor. Each copy has a seat, and those of a fixed number come first, in order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Copies {
    /// So many.
    Fixed(u32),
    /// As many as the host supplies.
    Supplied,
    /// One for each key.
    Keyed,
}

/// A hold of a pool.
pub struct HoldPlan {
    /// The method that it stands in.
    pub method: u32,
    /// The pool.
    pub store: u32,
    /// The pool's group.
    pub group: u32,
    /// The pool's place in its group.
    pub lane: u32,
    /// Its own place among the holds of its group.
    pub place: u32,
    /// For each pool of the group, what must be free besides its amount. Empty if nothing must.
    pub headroom: &'static [u64],
    /// Whether its group is a cycle, so that it may be one that another block waits for.
    pub may_pass: bool,
}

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

/// A method: its actor, its name, how it may keep a thread, and whether it has a plain op with a body itself.
pub struct MethodPlan(pub u32, pub &'static str, pub Blocking, pub bool);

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
    /// The pools that the admitted code may take.
    pub pools: &'static [u32],
    /// Whether the method's result may have resources in it.
    pub gives_resources: bool,
    /// Whether the method is `#[durable]`. Its cases are neither refused for lack of room, nor drained by a shutdown.
    pub is_durable: bool,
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
    /// Whether it is sure to leave as much as it reserved.
    pub gives_back: bool,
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

    pub(crate) fn is_keyed(&self, store: u32) -> bool {
        self.actors[self.stores[store as usize].actor as usize].1 == Copies::Keyed
    }

    /// As `Db.Conn`.
    pub(crate) fn store_name(&self, store: u32) -> String {
        let (actor, resource) = self.store_names(store);
        format!("{actor}.{resource}")
    }

    /// As `Db.Conn^2`.
    pub(crate) fn amount(&self, store: u32, values: &[u64]) -> String {
        format!("{}^{}", self.store_name(store), self.grade(store, values))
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
        let MethodPlan(actor, name, ..) = self.methods[method as usize];
        (self.actors[actor as usize].0, name)
    }

    /// As `Sales.buy`.
    pub(crate) fn method_name(&self, method: u32) -> String {
        let (actor, method) = self.method_names(method);
        format!("{actor}.{method}")
    }

    /// The gates that touch a store or have stages, in sets that have no store and no case in common.
    pub(crate) fn neighbourhoods(&self) -> Vec<Vec<u32>> {
        let stores_of = |gate: u32| self.gates[gate as usize].claims.iter().map(|claim| claim.store as usize);
        let with_stages = |gate: u32| self.gates[gate as usize].stages.iter().copied().chain([gate]);
        let mut entries_at = vec![Vec::new(); self.stores.len()];
        let entries = (0..).zip(self.gates).filter(|(_, gate)| !gate.is_stage).map(|(index, _)| index);
        for entry in entries.clone() {
            with_stages(entry).flat_map(stores_of).for_each(|store| entries_at[store].push(entry));
        }
        let mut is_placed = vec![false; self.gates.len()];
        let neighbourhood = |first: u32| {
            let (mut gates, mut pending) = (Vec::new(), vec![first]);
            while let Some(entry) = pending.pop() {
                if !std::mem::replace(&mut is_placed[entry as usize], true) {
                    gates.extend(with_stages(entry));
                    with_stages(entry).flat_map(stores_of).for_each(|store| pending.append(&mut entries_at[store]));
                }
            }
            gates.sort_unstable();
            gates
        };
        let is_gated = |&entry: &u32| with_stages(entry).count() > 1 || stores_of(entry).count() > 0;
        entries.filter(is_gated).map(neighbourhood).filter(|gates| !gates.is_empty()).collect()
    }

    #[inline]
    pub(crate) fn blocking(&self, method: u32) -> Blocking {
        self.methods[method as usize].2
    }
}
