//! Pools: their groups, and the headroom of each hold.
//!
//! Pools are in one group if the blocks of each may wait for holds of the other. A hold's headroom is the
//! greatest need among the holds of its group that its block may wait for, and its need is its amount more.

mod explain;
#[cfg(test)]
mod tests;
mod waits;

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Checker;
use crate::calculus::{HoldId, PoolHold};
use crate::graph::Graph;
use crate::program::tree::Site;
use crate::program::{MethodId, Store};
use waits::{Node, Waits};

#[derive(Default)]
pub struct Pools {
    /// Every pool is in one.
    pub groups: Vec<Vec<Store>>,
    pub holds: Vec<HoldFindings>,
    /// For each method, the pools that it may take through any of its calls.
    pub needs: Vec<Needs>,
}

pub struct HoldFindings {
    pub method: MethodId,
    pub site: Site,
    pub store: Store,
    pub group: usize,
    pub is_on_a_cycle: bool,
    pub headroom: Amounts,
}

/// The greatest need for each pool, or `None` where that is known only at run time.
pub type Needs = BTreeMap<Store, Option<u64>>;

/// Nodes that only pass an amount on share it.
type Amounts = Rc<BTreeMap<Store, u64>>;

fn raise(most: &mut Amounts, other: &Amounts) {
    if most.is_empty() {
        return *most = other.clone();
    }
    for (&store, &amount) in other.iter().filter(|_| !Rc::ptr_eq(most, other)).collect::<Vec<_>>() {
        if most.get(&store) < Some(&amount) {
            Rc::make_mut(most).insert(store, amount);
        }
    }
}

struct Analysis<'a> {
    checker: &'a Checker<'a>,
    waits: Waits,
    /// Which node waits for which.
    direct: Graph,
    /// The same, where a hold also leads to every other of its pool. Its components make the groups.
    pooled: Graph,
    /// For a hold, its need. For any other node, the greatest among the holds of its group that it waits for.
    needs: Vec<Amounts>,
}

impl Checker<'_> {
    pub(super) fn pools(&self, calls: &Graph) -> Pools {
        let (program, holds) = (self.program, &self.calculus.holds);
        let mut stores: Vec<Store> = program.owned_stores().filter(|&store| program.is_pool(store)).collect();
        stores.extend(holds.iter().map(|hold| hold.store));
        stores.sort_unstable();
        stores.dedup();
        if stores.is_empty() {
            return Pools { needs: vec![Needs::new(); program.methods.len()], ..Pools::default() };
        }
        let (analysis, pool_nodes) = Analysis::new(self, &stores);

        let (mut groups, mut group_of) = (Vec::<Vec<Store>>::new(), BTreeMap::new());
        let mut by_component = BTreeMap::new();
        for (&store, &node) in stores.iter().zip(&pool_nodes) {
            let group = *by_component.entry(analysis.pooled.component_of(node)).or_insert(groups.len());
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(store);
            group_of.insert(store, (group, node));
        }
        let found = |(id, hold): (HoldId, &PoolHold)| {
            let (group, node) = group_of[&hold.store];
            let is_on_a_cycle = analysis.pooled.is_recursive(node);
            HoldFindings {
                method: hold.method,
                site: hold.site,
                store: hold.store,
                group,
                is_on_a_cycle,
                // Nobody waits for a block of nothing. With headroom, a chain of them could pass the queue for ever.
                headroom: if hold.amount == Some(0) { Amounts::default() } else { analysis.headroom(id) },
            }
        };
        let found: Vec<HoldFindings> = holds.iter().enumerate().map(found).collect();
        analysis.judge(&found);

        let mut own = vec![Needs::new(); program.methods.len()];
        for (id, hold) in holds.iter().enumerate() {
            let need = hold.amount.map(|_| analysis.needs[id].get(&hold.store).copied().unwrap_or(0));
            merge_needs(&mut own[hold.method], &[(hold.store, need)].into());
        }
        Pools { groups, holds: found, needs: calls.gather(own, merge_needs) }
    }
}

fn merge_needs(most: &mut Needs, other: &Needs) {
    for (&store, &need) in other {
        most.entry(store).and_modify(|most| *most = most.zip(need).map(|(a, b)| a.max(b))).or_insert(need);
    }
}

impl<'a> Analysis<'a> {
    /// Also gives the node of each of `stores`.
    fn new(checker: &'a Checker<'a>, stores: &[Store]) -> (Self, Vec<usize>) {
        let (holds, mut waits) = (&checker.calculus.holds, Waits::new(checker.calculus));
        let pool_nodes: Vec<usize> = stores.iter().map(|&store| waits.id(Node::Pool(store))).collect();
        let pool_of: Vec<usize> = holds.iter().map(|hold| waits.id(Node::Pool(hold.store))).collect();
        // Whoever waits for a hold waits for its pool, and so for what any block of that waits for.
        let via_pool = |&to: &usize| pool_of.get(to).copied().unwrap_or(to);
        let mut pooled: Vec<Vec<usize>> =
            waits.edges.iter().map(|edges| edges.iter().map(via_pool).collect()).collect();
        pool_of.iter().enumerate().for_each(|(hold, &pool)| pooled[pool].push(hold));
        let (direct, pooled) = (Graph::new(waits.edges.clone()), Graph::new(pooled));

        let mut analysis = Self { checker, needs: vec![Amounts::default(); waits.nodes.len()], waits, direct, pooled };
        for component in analysis.direct.components.clone() {
            let mut most = Amounts::default();
            component.iter().for_each(|&node| raise(&mut most, &analysis.headroom(node)));
            for node in component {
                analysis.needs[node] = most.clone();
                if let Some(hold) = holds.get(node) {
                    let need = Rc::make_mut(&mut analysis.needs[node]).entry(hold.store).or_default();
                    *need = need.saturating_add(hold.amount.unwrap_or(0));
                }
            }
        }
        (analysis, pool_nodes)
    }

    /// The node by whose component a node's group is known.
    fn anchor(&self, node: usize) -> usize {
        self.checker.calculus.holds.get(node).map_or(node, |_| self.pooled.callers_of(node)[0])
    }

    /// What `node` waits for that is on a cycle of pools with it.
    fn successors(&self, node: usize) -> impl Iterator<Item = usize> {
        self.direct.callees[node]
            .iter()
            .copied()
            .filter(move |&next| self.pooled.same_component(node, self.anchor(next)))
    }

    fn headroom(&self, node: usize) -> Amounts {
        let mut most = Amounts::default();
        self.successors(node).for_each(|next| raise(&mut most, &self.needs[next]));
        most
    }
}
