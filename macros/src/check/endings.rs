//! What the measures decide: whether each method can end, whether one drains, and which branch a drained case takes.

use std::collections::BTreeMap;

use super::measure::{Data, ENDLESS, Measures, Obstacle, SATURATED, Scale};
use super::ways_out::WaysOut;
use super::{Checker, MethodFindings};
use crate::calculus::{BlockId, Body, Chooser, Exit};
use crate::fault::Code;
use crate::graph::Graph;
use crate::program::MethodId;
use crate::program::tree::Site;

const ENDLESS_LOOP: &str =
    "this loop can never end; give it a `break`, or use `repeat`, which ends when the case is drained";
const WHEN_A_FORM_ENDS_A_LOOP: &str = ". A `within` or an `until drained` ends it only if it suspends in each round, is in no `#[uncut]` method, and is reached only through such a form, which a `race` is not";

/// The branch of each `choose` that is least by the first of `scales` that tells them apart. Each has lengths, and
/// depths if it needs them.
fn cheapest_branches(
    method: MethodId,
    body: &Body,
    scales: &[(&Measures<'_>, Option<Measures<'_>>); 4],
) -> BTreeMap<Site, usize> {
    let price = |block: BlockId| {
        let at = |measures: &Measures<'_>| measures.blocks[method][block];
        scales
            .each_ref()
            .map(|(lengths, depths)| (at(lengths), depths.as_ref().filter(|_| at(lengths) == SATURATED).map(at)))
    };
    let cheapest = |exit: &Exit| match exit {
        Exit::Choice(Chooser::Choose(site), targets) => {
            Some((*site, (0..targets.len()).min_by_key(|&branch| price(targets[branch]))?))
        }
        _ => None,
    };
    body.blocks.iter().filter_map(|block| cheapest(&block.exit)).collect()
}

impl Checker<'_> {
    pub(super) fn measures(&self, calls: &Graph, findings: &mut [MethodFindings]) {
        let (ways_out, free) = (WaysOut::new(self.program, self.calculus, calls), BTreeMap::new());
        let measures = |data| Measures::new(data, Scale::Length, self.calculus, &ways_out);
        let [mut plain, mut plain_cut, mut drained, mut drained_cut] =
            [Data::Helps, Data::Helps, Data::Hinders, Data::Hinders].map(measures);
        let mut is_faulty = vec![false; findings.len()];
        for component in &calls.components {
            for (whole, cut) in [(&mut plain, &mut plain_cut), (&mut drained, &mut drained_cut)] {
                calls.settle(component, |method, _| whole.update(method));
                component.iter().for_each(|&method| cut.methods[method] = whole.methods[method]);
                let may_be_cut = component.iter().filter(|&&method| ways_out.may_be_cut[method]);
                may_be_cut.for_each(|&method| cut.cut_short(method, &free));
            }
            if self
                .require_an_exit(component, |method| if ways_out.is_always_cut[method] { &plain_cut } else { &plain })
            {
                for &method in component {
                    is_faulty[method] = true;
                    for each in [&mut plain, &mut plain_cut, &mut drained, &mut drained_cut] {
                        each.excuse(method);
                    }
                }
            }
        }
        // A caller may count on a method to return, so it prefers that to being cut short.
        let scales = [
            (&drained, drained.depths(calls)),
            (&plain, plain.depths(calls)),
            (&drained_cut, None),
            (&plain_cut, None),
        ];
        for (method, findings) in findings.iter_mut().enumerate() {
            let own = if ways_out.is_always_cut[method] { &plain_cut } else { &plain };
            findings.measure = own.blocks[method][0].try_into().unwrap_or(u64::MAX);
            findings.cheapest = cheapest_branches(method, &self.calculus.bodies[method], &scales);
        }
        let mut obstacles = Vec::new();
        for (method, findings) in findings.iter().enumerate() {
            let is_cut = ways_out.may_be_cut[method] && !is_faulty[method];
            let under_a_form = is_cut.then(|| {
                drained_cut.cut_short(method, &findings.cheapest);
                drained_cut.obstacle(method)
            });
            obstacles.push([drained.obstacle(method), under_a_form.flatten()]);
        }
        for method in (0..findings.len()).filter(|&method| self.program.methods[method].drains) {
            self.require_draining(method, &ways_out, &obstacles);
        }
    }

    /// Reports what in a component cannot end, and tells whether there was any.
    fn require_an_exit<'m>(&self, component: &[MethodId], plain: impl Fn(MethodId) -> &'m Measures<'m>) -> bool {
        let mut in_order = component.to_vec();
        in_order.sort_unstable();
        let obstacles = in_order.iter().filter_map(|&method| Some((method, plain(method).obstacle(method)?)));
        let (loops, calls): (Vec<_>, Vec<_>) =
            obstacles.partition(|(_, obstacle)| matches!(obstacle, Obstacle::Loop(_)));
        let is_endless = |&&(method, _): &&(MethodId, Obstacle)| plain(method).blocks[method][0] == ENDLESS;
        let endless_call = calls.iter().find(is_endless).or(calls.first()).filter(|_| loops.is_empty());
        for &(method, obstacle) in loops.iter().chain(endless_call) {
            let name = self.program.method_name(method);
            match obstacle {
                Obstacle::Loop(span) => {
                    let forms = if self.calculus.cuts.is_empty() { "" } else { WHEN_A_FORM_ENDS_A_LOOP };
                    self.faults.report(Code::NoExit, span, format!("{ENDLESS_LOOP}{forms}"));
                }
                Obstacle::Call(span, callee) if plain(method).blocks[method][0] != ENDLESS => {
                    let callee = self.program.method_name(callee);
                    let message = format!(
                        "`{callee}` cannot end by itself, and no form is a way out of a recursion through an `#[uncut]` method; give it an end of its own"
                    );
                    self.faults.report(Code::NoExit, span, message);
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
    fn require_draining(&self, method: MethodId, ways_out: &WaysOut, obstacles: &[[Option<Obstacle>; 2]]) {
        let mut runs = ways_out.runs_from(method).into_iter().map(WaysOut::split);
        let Some(obstacle) = runs.find_map(|(reached, is_cut)| obstacles[reached][usize::from(is_cut)]) else {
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
