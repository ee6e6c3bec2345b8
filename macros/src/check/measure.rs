//! Measures: how many steps the shortest way to an end takes, as the least solution of the paper's
//! equations. From every place that a method can reach, there must be one.
//!
//! The drain measure is the same where the data does its worst and every `repeat` is left.
//!
//! Code that a `within` or an `until drained` may cut short can also end at any suspension. So there a call
//! always ends, and so does a loop that must suspend in each round, if what may follow it does.
//!
//! A measure can grow exponentially with the depth of calls, and then saturates. Among branches that do,
//! the shallowest is taken: depths are finite where lengths are, and always fall on the way to an end.

use proc_macro2::Span;

use super::ways_out::WaysOut;
use super::{Checker, MethodFindings};
use crate::calculus::{BlockId, Body, Chooser, Exit, Step};
use crate::fault::Code;
use crate::graph::Graph;
use crate::program::MethodId;

const ENDLESS_LOOP: &str =
    "this loop can never end; give it a `break`, or use `repeat`, which ends when the case is drained";
const WHEN_A_FORM_ENDS_A_LOOP: &str =
    ". A `within` or an `until drained` ends only a loop that suspends in each round, and none in an `#[uncut]` method";

/// Finite measures saturate at `u64::MAX`, so they stay below `ENDLESS`.
type Measure = u128;
const ENDLESS: Measure = u128::MAX;

/// What a panic costs a drained case: it is an end, but any other is better.
const PANIC: Measure = 1 << 40;
const SATURATED: Measure = u64::MAX as Measure;

fn add(a: Measure, b: Measure) -> Measure {
    if a == ENDLESS || b == ENDLESS { ENDLESS } else { (a + b).min(SATURATED) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Data {
    Helps,
    Hinders,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scale {
    /// Steps one after another add up.
    Length,
    /// Only the dearest of them counts, and one more for each.
    Depth,
}

/// The measure of each method, and from each of its blocks to its end.
struct Measures<'a> {
    ways_out: &'a WaysOut,
    /// The methods that are taken to run in code that may be cut short.
    cut: &'a [bool],
    data: Data,
    scale: Scale,
    methods: Vec<Measure>,
    blocks: Vec<Vec<Measure>>,
}

impl<'a> Measures<'a> {
    fn new(data: Data, scale: Scale, bodies: &[Body], ways_out: &'a WaysOut, cut: &'a [bool]) -> Self {
        Self {
            ways_out,
            cut,
            data,
            scale,
            methods: vec![ENDLESS; bodies.len()],
            blocks: bodies.iter().map(|body| vec![ENDLESS; body.blocks.len()]).collect(),
        }
    }

    /// The most that code costs if it may be cut short. A drained case still prefers an end of its own.
    fn ceiling(&self, method: MethodId, block: BlockId) -> Measure {
        match self.data {
            _ if !self.cut[method] && !self.ways_out.is_in_form[method][block] => ENDLESS,
            Data::Helps => 0,
            Data::Hinders => PANIC,
        }
    }

    fn cost(&self, step: &Step, ceiling: Measure) -> Measure {
        match *step {
            // T-call: the message, the start of the thread, and its end.
            Step::Call(callee, _) => add(self.methods[callee].min(ceiling), 3),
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
    fn depths(&self, calls: &Graph, bodies: &[Body]) -> Option<Self> {
        self.blocks.iter().flatten().any(|&measure| measure == SATURATED).then(|| {
            let mut depths = Self::new(self.data, Scale::Depth, bodies, self.ways_out, self.cut);
            for component in &calls.components {
                calls.settle(component, |method, _| depths.update(method, &bodies[method]));
            }
            depths
        })
    }

    /// Brings a method's measures down as far as its callees' allow. Tells whether its own changed.
    fn update(&mut self, method: MethodId, body: &Body) -> bool {
        let has_loops = body.loops().next().is_some();
        loop {
            let mut changed = false;
            for (id, block) in body.blocks.iter().enumerate().rev() {
                let mut onward = block.exit.targets().iter().map(|&target| self.blocks[method][target]);
                let rest = match (&block.exit, self.data) {
                    (Exit::Choice(Chooser::Data, _), Data::Hinders) => onward.max().map(|dearest| add(dearest, 1)),
                    (Exit::Choice(Chooser::Ending, _), _) => onward.next().map(|exit| add(exit, 1)),
                    // T-ch.
                    (Exit::Choice(..), _) => onward.min().map(|cheapest| add(cheapest, 1)),
                    (Exit::Abort, Data::Hinders) => Some(PANIC),
                    _ => onward.next(),
                };
                let ceiling = self.ceiling(method, id);
                let costs = block.steps.iter().map(|(_, step)| self.cost(step, ceiling));
                let mut measure = costs.fold(rest.unwrap_or(0), |a, b| self.then(a, b));
                if let Some(exits) = self.ways_out.suspending_loops[method].get(&id) {
                    // It may be left before it is cut short.
                    let sequels = exits.iter().map(|&exit| add(self.blocks[method][exit], 1));
                    measure = measure.min(sequels.fold(ceiling, Measure::max));
                }
                changed |= std::mem::replace(&mut self.blocks[method][id], measure) != measure;
            }
            if !(changed && has_loops) {
                let measure = self.blocks[method][0];
                return std::mem::replace(&mut self.methods[method], measure) != measure;
            }
        }
    }

    /// Why some place in a method has no finite measure, if one has none.
    fn obstacle(&self, method: MethodId, body: &Body) -> Option<Obstacle> {
        let (reachable, measures) = (body.reachable(), &self.blocks[method]);
        let is_stuck = |id: usize| reachable[id] && measures[id] == ENDLESS;
        let is_uncuttable = |id: usize| self.ceiling(method, id) == ENDLESS;
        let stuck_steps = (0..body.blocks.len())
            .filter(|&id| is_stuck(id) && is_uncuttable(id))
            .flat_map(|id| &body.blocks[id].steps);
        let call = stuck_steps.into_iter().find_map(|(span, step)| match *step {
            Step::Call(callee, _) if self.methods[callee] == ENDLESS => Some(Obstacle::Call(*span, callee)),
            _ => None,
        });
        // The last loop that is stuck is so for its own reasons, unless a form can end it.
        let is_own_fault = |id: usize| is_uncuttable(id) || !self.ways_out.suspending_loops[method].contains_key(&id);
        call.or_else(|| {
            body.loops()
                .filter(|&(head, _)| is_stuck(head))
                .max_by_key(|&(head, _)| (is_own_fault(head), head))
                .map(|(_, span)| Obstacle::Loop(span))
        })
    }
}

#[derive(Clone, Copy)]
enum Obstacle {
    Call(Span, MethodId),
    Loop(Span),
}

impl Checker<'_> {
    pub(super) fn measures(&self, calls: &Graph, findings: &mut [MethodFindings]) {
        let bodies = &self.calculus.bodies;
        let ways_out = WaysOut::new(self.program, self.calculus);
        let measures = |data, cut| Measures::new(data, Scale::Length, bodies, &ways_out, cut);
        let [mut plain, mut drained] = [Data::Helps, Data::Hinders].map(|data| measures(data, &ways_out.is_always_cut));
        for component in &calls.components {
            calls.settle(component, |method, _| plain.update(method, &bodies[method]));
            calls.settle(component, |method, _| drained.update(method, &bodies[method]));
            if self.require_an_exit(component, &plain) {
                // Its callers are not at fault.
                for &method in component {
                    for measures in [&mut plain, &mut drained] {
                        measures.methods[method] = 0;
                        measures.blocks[method].fill(0);
                    }
                }
            }
        }
        let mut cut_short = measures(Data::Hinders, &ways_out.may_be_cut);
        for (method, body) in bodies.iter().enumerate().filter(|&(method, _)| ways_out.may_be_cut[method]) {
            cut_short.update(method, body);
        }
        let obstacle = |(method, is_cut): (MethodId, bool)| {
            let measures = if is_cut { &cut_short } else { &drained };
            measures.obstacle(method, &bodies[method])
        };
        let obstacles: Vec<Option<Obstacle>> = (0..2 * bodies.len()).map(|run| obstacle(WaysOut::split(run))).collect();
        let scales = [&drained, &plain].map(|lengths| (lengths, lengths.depths(calls, bodies)));
        for (method, findings) in findings.iter_mut().enumerate() {
            findings.measure = plain.methods[method].try_into().unwrap_or(u64::MAX);
            for block in &bodies[method].blocks {
                if let Exit::Choice(Chooser::Choose(site), targets) = &block.exit {
                    let price = |&branch: &usize| {
                        scales.each_ref().map(|(lengths, depths)| {
                            let at = |measures: &Measures<'_>| measures.blocks[method][targets[branch]];
                            (at(lengths), depths.as_ref().filter(|_| at(lengths) == SATURATED).map(at))
                        })
                    };
                    findings.cheapest.insert(*site, (0..targets.len()).min_by_key(price).unwrap_or(0));
                }
            }
            if self.program.methods[method].drains {
                self.require_draining(method, &ways_out, &obstacles);
            }
        }
    }

    /// Reports what in a component cannot end, and tells whether there was any.
    fn require_an_exit(&self, component: &[MethodId], plain: &Measures<'_>) -> bool {
        let mut in_order = component.to_vec();
        in_order.sort_unstable();
        let obstacles = in_order
            .iter()
            .filter_map(|&method| Some((method, plain.obstacle(method, &self.calculus.bodies[method])?)));
        let (loops, calls): (Vec<_>, Vec<_>) =
            obstacles.partition(|(_, obstacle)| matches!(obstacle, Obstacle::Loop(_)));
        let endless_call =
            calls.iter().find(|(method, _)| plain.methods[*method] == ENDLESS).filter(|_| loops.is_empty());
        for &(method, obstacle) in loops.iter().chain(endless_call) {
            let name = self.program.method_name(method);
            match obstacle {
                Obstacle::Loop(span) => {
                    let forms = if self.calculus.cuts.is_empty() { "" } else { WHEN_A_FORM_ENDS_A_LOOP };
                    self.faults.report(Code::NoExit, span, format!("{ENDLESS_LOOP}{forms}"));
                }
                Obstacle::Call(span, callee) => {
                    let own = self.program.methods[method].name.span();
                    self.faults.report(
                        Code::NoExit,
                        own,
                        format!("`{name}` can never end: every path through it calls on for ever ..."),
                    );
                    let callee = self.program.method_name(callee);
                    self.faults.report(Code::NoExit, span, format!("... through this call to `{callee}`; add a path without it, by `if` or `choose`, or use `repeat`"));
                }
            }
        }
        !(loops.is_empty() && calls.is_empty())
    }

    /// A case can be drained at any moment, so every place that it can reach must have a finite
    /// drain measure, and not only its start.
    fn require_draining(&self, method: MethodId, ways_out: &WaysOut, obstacles: &[Option<Obstacle>]) {
        let Some(obstacle) = ways_out.runs_from(method).into_iter().find_map(|reached| obstacles[reached]) else {
            return;
        };
        let (name, own) = (self.program.method_name(method), self.program.methods[method].name.span());
        self.faults.report(
            Code::Drain,
            own,
            format!("`{name}` is `#[drains]`, but its data can keep it going after it is drained ..."),
        );
        match obstacle {
            Obstacle::Loop(span) => self.faults.report(
                Code::Drain,
                span,
                "... only the data ends this loop; use `repeat while`, or a `for` with a limit",
            ),
            Obstacle::Call(span, callee) => {
                let callee = self.program.method_name(callee);
                self.faults.report(Code::Drain, span, format!("... only the data ends the recursion through `{callee}`; put this call in a `choose`, or use `repeat while`"));
            }
        }
    }
}
