//! Measures: how many steps the shortest way to an end takes, as the least solution of the paper's
//! equations. From every place that a method can reach, there must be one.
//!
//! The drain measure is the same where the data does its worst and every `repeat` is left.
//!
//! Code that a `within` or an `until drained` may cut short can also stop at any suspension, and the method then
//! goes on after that form. So there a call need not end by itself, nor a loop that must suspend in each round.
//!
//! A measure can grow exponentially with the depth of calls, and then saturates. Among branches that do,
//! the shallowest is taken: depths are finite where lengths are, and always fall on the way to an end.

use std::collections::BTreeMap;

use proc_macro2::Span;

use super::ways_out::{SuspendingLoop, WaysOut};
use crate::calculus::{BlockId, Calculus, Chooser, Exit, Step};
use crate::graph::Graph;
use crate::program::MethodId;
use crate::program::tree::Site;

/// Finite measures saturate at `u64::MAX`, so they stay below `ENDLESS`.
type Measure = u128;
pub(super) const ENDLESS: Measure = u128::MAX;

/// What a panic costs a drained case: it is an end, but any other is better.
const PANIC: Measure = 1 << 40;
pub(super) const SATURATED: Measure = u64::MAX as Measure;

fn add(a: Measure, b: Measure) -> Measure {
    if a == ENDLESS || b == ENDLESS { ENDLESS } else { (a + b).min(SATURATED) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Data {
    Helps,
    Hinders,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scale {
    /// Steps one after another add up.
    Length,
    /// Only the dearest of them counts, and one more for each.
    Depth,
}

/// The measure of each method, and from each of its blocks to its end.
pub(super) struct Measures<'a> {
    calculus: &'a Calculus,
    ways_out: &'a WaysOut,
    /// Whether a caller's form may cut the blocks short. That is never so for `methods`, which are to return.
    is_cut: bool,
    data: Data,
    scale: Scale,
    pub(super) methods: Vec<Measure>,
    pub(super) blocks: Vec<Vec<Measure>>,
}

impl<'a> Measures<'a> {
    pub(super) fn new(data: Data, scale: Scale, calculus: &'a Calculus, ways_out: &'a WaysOut) -> Self {
        Self {
            calculus,
            ways_out,
            is_cut: false,
            data,
            scale,
            methods: vec![ENDLESS; calculus.bodies.len()],
            blocks: calculus.bodies.iter().map(|body| vec![ENDLESS; body.blocks.len()]).collect(),
        }
    }

    /// The measures of one method's blocks under a caller's form, where each `choose` that has one takes the branch
    /// in `taken`. They stay in `blocks`.
    pub(super) fn cut_short(&mut self, method: MethodId, taken: &BTreeMap<Site, usize>) {
        self.is_cut = true;
        self.blocks[method].fill(ENDLESS);
        self.update_blocks(method, taken);
    }

    fn may_be_cut(&self, method: MethodId, block: BlockId) -> bool {
        self.is_cut || self.ways_out.sequels[method][block].is_some()
    }

    /// The measure of being cut short in `block`. A drained case still prefers an end of its own.
    fn cut_at(&self, method: MethodId, block: BlockId) -> Measure {
        let beyond = if self.is_cut { 0 } else { ENDLESS };
        let sequel = self.ways_out.sequels[method][block].map_or(beyond, |sequel| add(self.blocks[method][sequel], 1));
        add(sequel, if self.data == Data::Hinders { PANIC } else { 0 })
    }

    /// The measure before `step`, given the `rest`.
    fn before(&self, (method, block): (MethodId, BlockId), step: &Step, rest: Measure) -> Measure {
        let whole = self.then(rest, self.cost(step));
        match *step {
            Step::Call(callee, _) if self.ways_out.cuts_call(method, callee) => {
                whole.min(self.cut_at(method, block).max(add(rest, 1)))
            }
            _ => whole,
        }
    }

    fn cost(&self, step: &Step) -> Measure {
        match *step {
            // T-call: the message, the start of the thread, and its end.
            Step::Call(callee, _) => add(self.methods[callee], 3),
            Step::Hold(..) | Step::Release(..) | Step::Op(_) | Step::Await(_) | Step::Detach(_) | Step::Sleep => 1,
            // The hold and the release.
            Step::Borrow(_) => 2,
            Step::Tick(steps) => steps.into(),
            _ => 0,
        }
    }

    fn then(&self, a: Measure, b: Measure) -> Measure {
        if self.scale == Scale::Length { add(a, b) } else { add(a.max(b), 1) }
    }

    /// The depths that go with these lengths, if any has saturated.
    pub(super) fn depths(&self, calls: &Graph) -> Option<Self> {
        self.blocks.iter().flatten().any(|&measure| measure == SATURATED).then(|| {
            let mut depths = Self::new(self.data, Scale::Depth, self.calculus, self.ways_out);
            calls.components.iter().for_each(|component| calls.settle(component, |method, _| depths.update(method)));
            depths
        })
    }

    fn after(&self, method: MethodId, exit: &Exit, taken: &BTreeMap<Site, usize>) -> Measure {
        let mut onward = exit.targets().iter().map(|&target| self.blocks[method][target]);
        let Exit::Choice(chooser, _) = exit else {
            let is_panic = matches!(exit, Exit::Abort) && self.data == Data::Hinders;
            return onward.next().unwrap_or(if is_panic { PANIC } else { 0 });
        };
        let branch = match *chooser {
            Chooser::Choose(site) if let Some(&branch) = taken.get(&site) => onward.nth(branch),
            Chooser::Ending => onward.next(),
            Chooser::Cut(cut) if self.calculus.cuts[cut].keyword == "until drained" => onward.next(),
            Chooser::Cut(cut) if self.calculus.cuts[cut].keyword == "race" => onward.max(),
            Chooser::Data | Chooser::Cut(_) if self.data == Data::Hinders => onward.max(),
            Chooser::Cut(cut) if !self.ways_out.can_stop[cut] => onward.next_back(),
            _ => onward.min(),
        };
        // T-ch.
        branch.map_or(0, |measure| add(measure, 1))
    }

    fn update_blocks(&mut self, method: MethodId, taken: &BTreeMap<Site, usize>) {
        let body = &self.calculus.bodies[method];
        let looks_back = body.loops().next().is_some() || self.ways_out.sequels[method].iter().any(Option::is_some);
        loop {
            let mut changed = false;
            for (id, block) in body.blocks.iter().enumerate().rev() {
                let rest = self.after(method, &block.exit, taken);
                let mut measure =
                    block.steps.iter().rev().fold(rest, |rest, (_, step)| self.before((method, id), step, rest));
                if let Some(SuspendingLoop { exits, callees }) = self.ways_out.suspending_loops[method].get(&id) {
                    // It may be left before it is cut short, and a call that is not cut must end first.
                    let exits = exits.iter().map(|&exit| self.blocks[method][exit]);
                    let uncut = callees.iter().filter(|&&callee| !self.ways_out.cuts_call(method, callee));
                    let others = exits.chain(uncut.map(|&callee| self.methods[callee])).map(|other| add(other, 1));
                    measure = measure.min(others.fold(self.cut_at(method, id), Measure::max));
                }
                changed |= std::mem::replace(&mut self.blocks[method][id], measure) != measure;
            }
            if !(changed && looks_back) {
                return;
            }
        }
    }

    /// Brings a method's measures down as far as its callees' allow. Tells whether its own changed.
    pub(super) fn update(&mut self, method: MethodId) -> bool {
        self.update_blocks(method, &BTreeMap::new());
        let measure = self.blocks[method][0];
        std::mem::replace(&mut self.methods[method], measure) != measure
    }

    /// Why some place in a method has no finite measure, if one has none.
    pub(super) fn obstacle(&self, method: MethodId) -> Option<Obstacle> {
        let body = &self.calculus.bodies[method];
        let (reachable, measures) = (body.reachable(), &self.blocks[method]);
        let is_stuck = |id: usize| reachable[id] && measures[id] == ENDLESS;
        let endless_call = |id: usize| {
            let is_cut = |callee| self.may_be_cut(method, id) && self.ways_out.cuts_call(method, callee);
            body.blocks[id].steps.iter().find_map(|(span, step)| match *step {
                Step::Call(callee, _) if self.methods[callee] == ENDLESS && !is_cut(callee) => {
                    Some(Obstacle::Call(*span, callee))
                }
                _ => None,
            })
        };
        // The last loop that is stuck is so for its own reasons, unless a form can end it.
        let is_cut =
            |id: usize| self.may_be_cut(method, id) && self.ways_out.suspending_loops[method].contains_key(&id);
        (0..body.blocks.len()).filter(|&id| is_stuck(id)).find_map(endless_call).or_else(|| {
            body.loops()
                .filter(|&(head, _)| is_stuck(head))
                .max_by_key(|&(head, _)| (!is_cut(head), head))
                .map(|(_, span)| Obstacle::Loop(span))
        })
    }

    /// Takes a method that is at fault to end, so that its callers are not.
    pub(super) fn excuse(&mut self, method: MethodId) {
        self.methods[method] = 0;
        self.blocks[method].fill(0);
    }
}

#[derive(Clone, Copy)]
pub(super) enum Obstacle {
    Call(Span, MethodId),
    Loop(Span),
}
