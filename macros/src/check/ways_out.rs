//! Where a `within` or an `until drained` is a way out, for the measures.

use std::collections::{BTreeMap, BTreeSet};

use crate::calculus::{Block, BlockId, Body, Calculus, Exit, Step};
use crate::graph::Graph;
use crate::program::{MethodId, Program};

pub(super) struct WaysOut {
    /// For each block of each method that stands in such a form, where it goes on if it is cut short.
    pub(super) sequels: Vec<Vec<Option<BlockId>>>,
    /// For each form, whether it has a place to be cut short at.
    pub(super) can_stop: Vec<bool>,
    /// For each method, its recursion if an `#[uncut]` method is part of that.
    uncut_recursions: Vec<Option<usize>>,
    is_uncut: Vec<bool>,
    /// Each method's loops that must suspend in each round, by first block, and the blocks that they may be left for.
    pub(super) suspending_loops: Vec<BTreeMap<BlockId, Vec<BlockId>>>,
    /// Whether some call of each method may be cut short, and whether every one may.
    pub(super) may_be_cut: Vec<bool>,
    pub(super) is_always_cut: Vec<bool>,
    /// Which runs call which. A run is a method, and whether it may be cut short.
    runs: Graph,
}

fn run(method: MethodId, is_cut: bool) -> usize {
    2 * method + usize::from(is_cut)
}

impl WaysOut {
    pub(super) fn new(program: &Program, calculus: &Calculus, calls: &Graph) -> Self {
        let (bodies, count) = (&calculus.bodies, calculus.bodies.len());
        let sequel = |block: &Block| calculus.cuts[block.setting.cut?].way_out;
        let callees = |(method, is_cut): (MethodId, bool)| {
            let calls =
                bodies[method].blocks.iter().flat_map(|block| block.steps.iter().map(move |(_, step)| (block, step)));
            let callee = |(block, step): (&Block, &Step)| match *step {
                Step::Call(callee, _) => {
                    Some(run(callee, (is_cut || sequel(block).is_some()) && !program.methods[callee].is_uncut))
                }
                _ => None,
            };
            calls.filter_map(callee).collect()
        };
        let runs = Graph::new((0..2 * count).map(|run| callees(Self::split(run))).collect());
        let reached_from = |is_root: &dyn Fn(MethodId) -> bool, is_cut: bool| {
            let mut is_reached = vec![false; count];
            let reached = runs.reachable((0..count).filter(|&method| is_root(method)).map(|method| run(method, false)));
            reached
                .into_iter()
                .map(Self::split)
                .filter(|run| run.1 == is_cut)
                .for_each(|(method, _)| is_reached[method] = true);
            is_reached
        };
        let may_be_cut = reached_from(&|_| true, true);
        let runs_whole = reached_from(&|method| program.methods[method].is_pub || !may_be_cut[method], false);
        let loops = |body| if calculus.cuts.is_empty() { BTreeMap::new() } else { suspending_loops(program, body) };
        let is_uncut = Vec::from_iter(program.methods.iter().map(|method| method.is_uncut));
        let with_uncut: BTreeSet<usize> =
            (0..count).filter(|&method| is_uncut[method]).map(|method| calls.component_of(method)).collect();
        let mut this = Self {
            sequels: bodies.iter().map(|body| body.blocks.iter().map(sequel).collect()).collect(),
            can_stop: vec![false; calculus.cuts.len()],
            uncut_recursions: (0..count).map(|method| with_uncut.get(&calls.component_of(method)).copied()).collect(),
            is_uncut,
            suspending_loops: bodies.iter().map(loops).collect(),
            is_always_cut: runs_whole.into_iter().map(|runs_whole| !runs_whole).collect(),
            may_be_cut,
            runs,
        };
        this.find_stops(program, calculus);
        this
    }

    /// Whether a form around this call ends it. An `#[uncut]` method forgets the forms around it, so each round
    /// of a recursion through one starts afresh.
    pub(super) fn cuts_call(&self, caller: MethodId, callee: MethodId) -> bool {
        let recursion = self.uncut_recursions[callee];
        !self.is_uncut[callee] && (recursion.is_none() || recursion != self.uncut_recursions[caller])
    }

    fn find_stops(&mut self, program: &Program, calculus: &Calculus) {
        for (method, body) in calculus.bodies.iter().enumerate() {
            for (block, _) in body.blocks.iter().zip(body.reachable()).filter(|(_, is_reached)| *is_reached) {
                let stops = |(_, step): &(_, Step)| match *step {
                    Step::Call(callee, _) => self.cuts_call(method, callee),
                    Step::Await(_) | Step::EndCut => false,
                    _ => suspends(program, step),
                };
                if let Some(cut) = block.setting.cut.filter(|_| block.steps.iter().any(stops)) {
                    self.can_stop[cut] = true;
                }
            }
        }
        for (id, cut) in calculus.cuts.iter().enumerate().rev() {
            // It also stops at its start.
            self.can_stop[id] |= cut.keyword == "until drained";
            cut.outer.into_iter().for_each(|outer| self.can_stop[outer] |= self.can_stop[id]);
        }
    }

    pub(super) fn split(run: usize) -> (MethodId, bool) {
        (run / 2, run % 2 == 1)
    }

    /// The runs that a case of `entry` can come to.
    pub(super) fn runs_from(&self, entry: MethodId) -> Vec<usize> {
        self.runs.reachable([run(entry, false)])
    }
}

fn suspends(program: &Program, step: &Step) -> bool {
    match *step {
        Step::Await(_) | Step::Fork(..) | Step::Borrow(_) | Step::Sleep | Step::EndCut => true,
        Step::Op(op) => program.ops[op].is_async,
        _ => false,
    }
}

fn suspending_loops(program: &Program, body: &Body) -> BTreeMap<BlockId, Vec<BlockId>> {
    let must_suspend = |&head: &BlockId| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![head]);
        while let Some(block) = pending.pop().map(|id| &body.blocks[id]) {
            if !block.steps.iter().any(|(_, step)| suspends(program, step)) {
                pending.extend(block.exit.targets().iter().filter(|&&next| next >= head && seen.insert(next)));
            }
        }
        !seen.contains(&head)
    };
    let exits = |head: BlockId| {
        let last = body.blocks.iter().rposition(|block| matches!(block.exit, Exit::Goto(next, _) if next == head));
        let last = last.unwrap_or(head);
        let targets = body.blocks[head..=last].iter().flat_map(|block| block.exit.targets());
        (head, targets.copied().filter(|&next| next > last).collect())
    };
    body.loops().map(|(head, _)| head).filter(must_suspend).map(exits).collect()
}
