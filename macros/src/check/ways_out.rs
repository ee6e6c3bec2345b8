//! Where a `within` or an `until drained` is a way out, for the measures.

use std::collections::{BTreeMap, BTreeSet};

use crate::calculus::{Block, BlockId, Body, Calculus, Exit, Step};
use crate::graph::Graph;
use crate::program::{MethodId, Program};

pub(super) struct WaysOut {
    /// For each block of each method, whether it stands in such a form.
    pub(super) is_in_form: Vec<Vec<bool>>,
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
    pub(super) fn new(program: &Program, calculus: &Calculus) -> Self {
        let (bodies, count) = (&calculus.bodies, calculus.bodies.len());
        let is_in_form = |block: &Block| block.setting.cut.is_some_and(|cut| calculus.cuts[cut].is_way_out);
        let callees = |(method, is_cut): (MethodId, bool)| {
            let calls =
                bodies[method].blocks.iter().flat_map(|block| block.steps.iter().map(move |(_, step)| (block, step)));
            let callee = |(block, step): (&Block, &Step)| match *step {
                Step::Call(callee, _) => {
                    Some(run(callee, (is_cut || is_in_form(block)) && !program.methods[callee].is_uncut))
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
        Self {
            is_in_form: bodies.iter().map(|body| body.blocks.iter().map(is_in_form).collect()).collect(),
            suspending_loops: bodies.iter().map(loops).collect(),
            is_always_cut: runs_whole.into_iter().map(|runs_whole| !runs_whole).collect(),
            may_be_cut,
            runs,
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

fn suspending_loops(program: &Program, body: &Body) -> BTreeMap<BlockId, Vec<BlockId>> {
    let suspends = |(_, step): &(_, Step)| match *step {
        Step::Await(_) | Step::Fork(..) | Step::Borrow(_) | Step::Sleep | Step::EndCut => true,
        Step::Op(op) => program.ops[op].is_async,
        _ => false,
    };
    let must_suspend = |&head: &BlockId| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![head]);
        while let Some(block) = pending.pop().map(|id| &body.blocks[id]) {
            if !block.steps.iter().any(suspends) {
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
