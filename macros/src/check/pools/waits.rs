//! What each pool's block may wait for, as a graph whose size is that of the program.
//!
//! A block waits for the holds inside it and the futures that it awaits. A future waits for its method, and
//! for the futures that its call was given. What a method's own parameters stand for differs from call to
//! call: so it counts for a block in that method, which has one headroom for all, but not for its callers.
//!
//! A form that is cut short waits for every call made in it, for an `#[uncut]` one runs on. That includes calls
//! that are never awaited, because a loop that only the cut ends comes first.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::Span;

use crate::calculus::{Body, Calculus, Cut, HoldId, Port, Step, Var};
use crate::program::{MethodId, Store};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    Hold(HoldId),
    /// A pool, which leads to every hold of it.
    Pool(Store),
    /// Running it to its end.
    Method(MethodId),
    /// The same, and all that it calls, whether or not it awaits them.
    Calls(MethodId),
    /// The futures that it returns.
    Result(MethodId),
    /// The futures that any caller gives it as this parameter.
    Param(MethodId, usize),
    Future(MethodId, Var, Depth, Sight),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Depth {
    Itself,
    /// The futures in its result.
    Inside,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sight {
    Local,
    /// Through parameters too.
    Whole,
}

const DEPTHS: [Depth; 2] = [Depth::Itself, Depth::Inside];
const SIGHTS: [Sight; 2] = [Sight::Local, Sight::Whole];

/// The hold with id `n` is node `n`.
#[derive(Default)]
pub(super) struct Waits {
    pub(super) nodes: Vec<Node>,
    ids: BTreeMap<Node, usize>,
    pub(super) edges: Vec<Vec<usize>>,
    /// The call that each edge to a method stands for.
    pub(super) calls: BTreeMap<(usize, usize), Span>,
}

impl Waits {
    pub(super) fn new(calculus: &Calculus) -> Self {
        let mut waits = Self::default();
        (0..calculus.holds.len()).for_each(|hold| _ = waits.id(Node::Hold(hold)));
        let used: Vec<BTreeSet<usize>> = calculus.bodies.iter().map(params_waited_for).collect();
        calculus.bodies.iter().enumerate().for_each(|(method, body)| waits.add_method(method, body, &used));
        if !calculus.cuts.is_empty() {
            calculus.bodies.iter().enumerate().for_each(|(method, body)| waits.add_forms(method, body, &calculus.cuts));
        }
        waits
    }

    fn add_forms(&mut self, method: MethodId, body: &Body, cuts: &[Cut]) {
        self.link(Node::Calls(method), Node::Method(method));
        for (block, _) in body.blocks.iter().zip(body.reachable()).filter(|(_, is_reached)| *is_reached) {
            let around = block.setting.cut.map(|cut| [Some(Node::Method(method)), cuts[cut].hold.map(Node::Hold)]);
            for (span, step) in &block.steps {
                let &Step::Call(callee, _) = step else { continue };
                for waiter in around.into_iter().flatten().flatten().chain([Node::Calls(method)]) {
                    let edge = self.link(waiter, Node::Calls(callee));
                    self.calls.insert(edge, *span);
                }
            }
        }
    }

    pub(super) fn id(&mut self, node: Node) -> usize {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.edges.push(Vec::new());
            self.nodes.len() - 1
        })
    }

    fn link(&mut self, from: Node, to: Node) -> (usize, usize) {
        let (from, to) = (self.id(from), self.id(to));
        self.edges[from].push(to);
        (from, to)
    }

    /// Links every node of the future `from` at `depths` to what `to` gives for it.
    fn flow(&mut self, method: MethodId, from: Var, depths: &[Depth], to: impl Fn(Depth, Sight) -> Node) {
        for (&depth, sight) in depths.iter().flat_map(|depth| SIGHTS.map(|sight| (depth, sight))) {
            self.link(Node::Future(method, from, depth, sight), to(depth, sight));
        }
    }

    fn add_method(&mut self, method: MethodId, body: &Body, used: &[BTreeSet<usize>]) {
        let future = |var: Var, depth: Depth, sight: Sight| Node::Future(method, var, depth, sight);
        let reachable = body.blocks.iter().zip(body.reachable()).filter(|(_, is_reached)| *is_reached);
        for (block, _) in reachable {
            // The futures that have left for the next call or ascription.
            let (mut passed, mut has_arrived) = (Vec::new(), false);
            let waiters =
                [(Some(Node::Method(method)), Sight::Local), (block.setting.hold.map(Node::Hold), Sight::Whole)];
            let waiters = waiters.into_iter().filter_map(|(waiter, sight)| Some((waiter?, sight)));
            for (span, step) in &block.steps {
                match *step {
                    Step::Borrow(hold) => {
                        waiters.clone().for_each(|(waiter, _)| _ = self.link(waiter, Node::Hold(hold)))
                    }
                    Step::Await(var) => waiters
                        .clone()
                        .for_each(|(waiter, sight)| _ = self.link(waiter, future(var, Depth::Itself, sight))),
                    Step::Move { from, to } if body.vars[to].resource.is_none() => {
                        self.flow(method, to, &DEPTHS, |depth, sight| future(from, depth, sight));
                    }
                    Step::Pass(var, _, Port::Result) => {
                        DEPTHS
                            .into_iter()
                            .for_each(|depth| _ = self.link(Node::Result(method), future(var, depth, Sight::Local)));
                    }
                    Step::Pass(var, _, port) => {
                        if std::mem::take(&mut has_arrived) {
                            passed.clear();
                        }
                        passed.push((var, port));
                    }
                    Step::Receive(var, _, Port::Param(place)) => {
                        DEPTHS.into_iter().for_each(|depth| {
                            _ = self.link(future(var, depth, Sight::Whole), Node::Param(method, place))
                        });
                    }
                    Step::Receive(var, _, Port::ResultOf(outer)) => {
                        self.flow(method, var, &DEPTHS, |_, sight| future(outer, Depth::Inside, sight));
                    }
                    Step::Receive(var, ..) => {
                        has_arrived = true;
                        passed.iter().for_each(|&(from, _)| {
                            self.flow(method, var, &DEPTHS, |depth, sight| future(from, depth, sight))
                        });
                    }
                    Step::Call(callee, var) => {
                        self.add_call((method, var), (callee, &used[callee]), *span, passed.drain(..))
                    }
                    _ => {}
                }
            }
        }
    }

    fn add_call(
        &mut self,
        (method, call): (MethodId, Var),
        (callee, waited_for): (MethodId, &BTreeSet<usize>),
        span: Span,
        passed: impl Iterator<Item = (Var, Port)>,
    ) {
        for sight in SIGHTS {
            let edge = self.link(Node::Future(method, call, Depth::Itself, sight), Node::Method(callee));
            self.calls.insert(edge, span);
        }
        self.flow(method, call, &[Depth::Inside], |_, _| Node::Result(callee));
        for (argument, port) in passed {
            let Port::Param(place) = port else { continue };
            // The callee may hand it back, whether or not it may await it.
            let depths = if waited_for.contains(&place) { &DEPTHS[..] } else { &[Depth::Inside] };
            for depth in DEPTHS {
                self.link(Node::Param(callee, place), Node::Future(method, argument, depth, Sight::Whole));
                self.flow(method, call, depths, |_, sight| Node::Future(method, argument, depth, sight));
            }
        }
    }
}

/// The parameters that a method may await or pass on, and does not only detach or return.
fn params_waited_for(body: &Body) -> BTreeSet<usize> {
    let (mut sources, mut waited_for) = (BTreeMap::<Var, BTreeSet<usize>>::new(), BTreeSet::new());
    for (_, step) in body.steps() {
        match *step {
            Step::Receive(var, _, Port::Param(place)) => drop(sources.insert(var, [place].into())),
            Step::Move { from, to } if let Some(params) = sources.get(&from).cloned() => {
                sources.entry(to).or_default().extend(params)
            }
            Step::Await(var) | Step::Pass(var, _, Port::Param(_) | Port::Ascription) => {
                waited_for.extend(sources.get(&var).into_iter().flatten())
            }
            _ => {}
        }
    }
    waited_for
}
