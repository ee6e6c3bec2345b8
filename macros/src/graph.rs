//! Call graphs: their strongly connected components, and iteration over one to a fixed point.
//!
//! Nothing here recurses, for a chain of calls can be thousands long.

use std::collections::BTreeSet;

pub struct Graph {
    pub callees: Vec<Vec<usize>>,
    callers: Vec<Vec<usize>>,
    /// Callees come before their callers, both among the components and, as far as can be, within.
    pub components: Vec<Vec<usize>>,
    /// Each node's component, and its place in that.
    places: Vec<(usize, usize)>,
}

impl Graph {
    /// Kosaraju's algorithm.
    pub fn new(mut callees: Vec<Vec<usize>>) -> Self {
        let mut callers = vec![Vec::new(); callees.len()];
        for (caller, callees) in callees.iter_mut().enumerate() {
            callees.sort_unstable();
            callees.dedup();
            callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        let order = postorder(&callees, 0..callees.len(), &mut vec![false; callees.len()]);
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &node)| rank[node] = place);

        let mut seen = vec![false; order.len()];
        let mut components: Vec<Vec<usize>> =
            order.iter().rev().map(|&root| postorder(&callers, [root], &mut seen)).collect();
        components.retain(|component| !component.is_empty());
        components.reverse();
        let mut places = vec![(0, 0); order.len()];
        for (index, component) in components.iter_mut().enumerate() {
            component.sort_unstable_by_key(|&node| rank[node]);
            component.iter().enumerate().for_each(|(place, &node)| places[node] = (index, place));
        }
        Self { callees, callers, components, places }
    }

    pub fn component_of(&self, node: usize) -> usize {
        self.places[node].0
    }

    pub fn callers_of(&self, node: usize) -> &[usize] {
        &self.callers[node]
    }

    pub fn same_component(&self, a: usize, b: usize) -> bool {
        self.places[a].0 == self.places[b].0
    }

    pub fn is_recursive(&self, node: usize) -> bool {
        self.callees[node].iter().any(|&callee| self.same_component(node, callee))
    }

    pub fn reachable(&self, roots: impl IntoIterator<Item = usize>) -> Vec<usize> {
        postorder(&self.callees, roots, &mut vec![false; self.callees.len()])
    }

    /// For each node, its own value merged with those of all the nodes that it reaches.
    pub fn gather<T: Clone>(&self, mut values: Vec<T>, merge: impl Fn(&mut T, &T)) -> Vec<T> {
        for component in &self.components {
            let mut total = values[component[0]].clone();
            for &node in component {
                let outside = self.callees[node].iter().filter(|&&callee| !self.same_component(node, callee));
                outside.chain([&node]).for_each(|&other| merge(&mut total, &values[other]));
            }
            component.iter().for_each(|&node| values[node] = total.clone());
        }
        values
    }

    /// How many nodes of a component are called before `settle` has updated them in the same round.
    /// Only their values carry over from round to round, so they are the unknowns.
    pub fn unknowns(&self, component: &[usize]) -> usize {
        let is_called_early = |node: usize, caller: usize| {
            self.same_component(node, caller) && self.places[caller].1 <= self.places[node].1
        };
        let is_unknown = |&&node: &&usize| self.callers[node].iter().any(|&caller| is_called_early(node, caller));
        component.iter().filter(is_unknown).count()
    }

    /// Calls `update(node, round)` on each node of a component, and again on the callers of any
    /// for which it returns true.
    pub fn settle(&self, component: &[usize], mut update: impl FnMut(usize, usize) -> bool) {
        let mut pending: BTreeSet<(usize, usize)> = (0..component.len()).map(|place| (0, place)).collect();
        while let Some((round, place)) = pending.pop_first() {
            let node = component[place];
            if update(node, round) {
                for &caller in self.callers[node].iter().filter(|&&caller| self.same_component(node, caller)) {
                    let next = self.places[caller].1;
                    pending.insert((round + usize::from(next <= place), next));
                }
            }
        }
    }
}

fn postorder(edges: &[Vec<usize>], roots: impl IntoIterator<Item = usize>, seen: &mut [bool]) -> Vec<usize> {
    let mut order = Vec::new();
    for root in roots {
        if std::mem::replace(&mut seen[root], true) {
            continue;
        }
        let mut path = vec![(root, edges[root].iter())];
        while let Some((node, rest)) = path.last_mut() {
            match rest.next() {
                Some(&next) if !std::mem::replace(&mut seen[next], true) => path.push((next, edges[next].iter())),
                Some(_) => {}
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    order
}
