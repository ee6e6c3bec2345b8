//! Where a `within` or an `until drained` is a way out, for the measures.

use std::collections::{BTreeMap, BTreeSet};

use crate::calculus::{Block, BlockId, Body, Calculus, Chooser, Cut, Exit, Step};
use crate::graph::Graph;
use crate::program::{MethodId, Program};

pub(super) struct WaysOut {
    /// For each block of each method that stands in such a form, where it goes on if it is cut short.
    pub(super) sequels: Vec<Vec<Option<BlockId>>>,
    /// For each form, whether a drained case can come to a place where that cuts it short.
    pub(super) can_stop: Vec<bool>,
    /// For each method, its recursion if an `#[uncut]` method is part of that.
    uncut_recursions: Vec<Option<usize>>,
    is_uncut: Vec<bool>,
    /// Each method's loops that must suspend in each round, by first block.
    pub(super) suspending_loops: Vec<BTreeMap<BlockId, SuspendingLoop>>,
    /// Whether some call of each method may be cut short, and whether every one may.
    pub(super) may_be_cut: Vec<bool>,
    pub(super) is_always_cut: Vec<bool>,
    /// Which runs call which. A run is a method, and whether it may be cut short.
    runs: Graph,
}

pub(super) struct SuspendingLoop {
    /// The blocks that it may be left for.
    pub(super) exits: Vec<BlockId>,
    pub(super) callees: BTreeSet<MethodId>,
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
            can_stop: Vec::new(),
            uncut_recursions: (0..count).map(|method| with_uncut.get(&calls.component_of(method)).copied()).collect(),
            is_uncut,
            suspending_loops: bodies.iter().map(loops).collect(),
            is_always_cut: runs_whole.into_iter().map(|runs_whole| !runs_whole).collect(),
            may_be_cut,
            runs,
        };
        this.can_stop = calculus.cuts.iter().map(|cut| this.reaches_a_stop(program, calculus, cut)).collect();
        this
    }

    /// Whether a form around this call ends it. An `#[uncut]` method forgets the forms around it, so each round
    /// of a recursion through one starts afresh.
    pub(super) fn cuts_call(&self, caller: MethodId, callee: MethodId) -> bool {
        !self.is_uncut[callee] && !self.recurses_uncut(caller, callee)
    }

    fn recurses_uncut(&self, caller: MethodId, callee: MethodId) -> bool {
        self.uncut_recursions[callee].is_some_and(|recursion| Some(recursion) == self.uncut_recursions[caller])
    }

    fn reaches_a_stop(&self, program: &Program, calculus: &Calculus, cut: &Cut) -> bool {
        let stops = |(_, step): &(_, Step)| match *step {
            Step::Call(callee, _) => self.cuts_call(cut.method, callee),
            Step::Await(_) => false,
            _ => suspends(program, step),
        };
        let blocks = &calculus.bodies[cut.method].blocks;
        // Such a call would get in before the deadline, round after round.
        let recurses =
            |(_, step): &(_, Step)| matches!(*step, Step::Call(to, _) if self.recurses_uncut(cut.method, to));
        if blocks[cut.blocks.clone()].iter().flat_map(|block| &block.steps).any(recurses) {
            return false;
        }
        let mut reaching = BTreeSet::new();
        loop {
            let before = reaching.len();
            for id in cut.blocks.clone().rev() {
                let block = &blocks[id];
                let mut onward = block.exit.targets().iter().map(|target| reaching.contains(target));
                let goes_on_to_one = match block.exit {
                    Exit::Choice(Chooser::Choose(_), _) => onward.all(|reaches| reaches),
                    Exit::Choice(Chooser::Ending, _) => onward.next() == Some(true),
                    Exit::Choice(Chooser::Cut(inner), _) if calculus.cuts[inner].keyword == "within" => {
                        onward.next_back() == Some(true)
                    }
                    _ => onward.any(|reaches| reaches),
                };
                reaching.extend((goes_on_to_one || block.steps.iter().any(stops)).then_some(id));
            }
            if reaching.len() == before {
                return reaching.contains(&cut.blocks.start);
            }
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

fn suspending_loops(program: &Program, body: &Body) -> BTreeMap<BlockId, SuspendingLoop> {
    let must_suspend = |&head: &BlockId| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![head]);
        while let Some(block) = pending.pop().map(|id| &body.blocks[id]) {
            if !block.steps.iter().any(|(_, step)| suspends(program, step)) {
                pending.extend(block.exit.targets().iter().filter(|&&next| next >= head && seen.insert(next)));
            }
        }
        !seen.contains(&head)
    };
    let describe = |head: BlockId| {
        let last = body.blocks.iter().rposition(|block| matches!(block.exit, Exit::Goto(next, _) if next == head));
        let last = last.unwrap_or(head);
        let blocks = &body.blocks[head..=last];
        let exits = blocks.iter().flat_map(|block| block.exit.targets()).copied().filter(|&next| next > last);
        let callee = |(_, step): &(_, Step)| if let Step::Call(callee, _) = *step { Some(callee) } else { None };
        let callees = blocks.iter().flat_map(|block| &block.steps).filter_map(callee);
        (head, SuspendingLoop { exits: exits.collect(), callees: callees.collect() })
    };
    body.loops().map(|(head, _)| head).filter(must_suspend).map(describe).collect()
}
