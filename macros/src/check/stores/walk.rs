//! Follows a routine with the amount that is sure to be in one lane of one store.

use std::collections::BTreeMap;

use proc_macro2::Span;

use super::{HUGE, INF, Level, NEVER, Problem, level, value};
use crate::calculus::{BlockId, Exit, RoutineId, Step, Var};
use crate::grade::Lane;
use crate::program::tree::{Amount, Site};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// The rules as they are.
    Strict,
    /// For the searches: a count may go below zero, and branches need not have a meet.
    Lenient,
}

/// A step that subtracts.
#[derive(Clone, Copy)]
pub(super) struct Taker {
    pub(super) span: Span,
    /// The routine called, and how many times at once; `None` for a hold.
    pub(super) call: Option<(RoutineId, u64)>,
    pub(super) amount: Level,
    future: Option<Var>,
}

/// Where a walk is undefined.
#[derive(Clone)]
pub(super) enum Snag {
    Short {
        taker: Taker,
        found: Level,
        /// What has taken from the store before, and not given it back.
        earlier: Vec<Taker>,
        /// A call that would provide some, had it been awaited.
        unawaited: Option<Taker>,
    },
    /// Two paths, each with its span and what it leaves.
    Uneven([(Span, Level); 2]),
    /// A loop whose rounds add to the store, where amounts must be equal.
    Swells(Span),
    /// A loop, and a step in it that is not made good.
    Dwindles(Span, Option<Taker>),
    /// A call that is part of a recursion whose need grows.
    Recursion(Taker),
}

/// A future that provides other than is declared for it, or than it does on another path.
#[derive(Clone)]
pub(super) struct Misfit {
    pub(super) span: Span,
    pub(super) provided: Level,
    pub(super) wanted: Level,
    pub(super) is_declared: bool,
}

#[derive(Clone)]
pub(super) struct Outcome {
    /// What is left at the end.
    pub(super) left: Level,
    /// How far a lenient count went below zero, and the step at which it did.
    pub(super) deficit: Level,
    pub(super) deepest: Option<Taker>,
    pub(super) snag: Option<Snag>,
    pub(super) misfit: Option<Misfit>,
    /// What would be left if a macro left the method, at each that might.
    pub(super) probes: BTreeMap<Site, Level>,
}

#[derive(Clone)]
struct State {
    level: Level,
    /// What each live future will provide.
    futures: BTreeMap<Var, (Level, Option<Taker>)>,
    /// For the sake of messages.
    takers: Vec<Taker>,
}

impl State {
    /// A future from outside a `parallel` is not known to its walk, which can count on nothing from it.
    fn take_future(&mut self, future: Var) -> (Level, Option<Taker>) {
        self.futures.remove(&future).unwrap_or((0, None))
    }
}

/// No message names more of them.
const TAKERS_KEPT: usize = 8;

struct Walk<'a> {
    problem: &'a Problem<'a>,
    routine: RoutineId,
    mode: Mode,
    outcome: Outcome,
}

impl Problem<'_> {
    pub(super) fn walk_afresh(&self, routine: RoutineId, start: Level, mode: Mode) -> Outcome {
        let outcome =
            Outcome { left: NEVER, deficit: 0, deepest: None, snag: None, misfit: None, probes: BTreeMap::new() };
        let mut walk = Walk { problem: self, routine, mode, outcome };
        // Only in a finite algebra can a round lower the amount and yet the loop be sound.
        let mut heads = BTreeMap::new();
        while walk.pass(start, &mut heads) && walk.outcome.snag.is_none() {}
        walk.outcome
    }

    pub(super) fn sum(&self, a: Level, b: Level) -> Level {
        match self.lane {
            _ if a.max(b) >= INF => a.max(b),
            Lane::Finite(table) => table.sum(value(a), value(b)).into(),
            _ => (a + b).clamp(-HUGE, HUGE),
        }
    }

    pub(super) fn multiple(&self, amount: Level, times: u64) -> Level {
        if times == 0 {
            return 0;
        }
        let half = self.multiple(amount, times / 2);
        self.sum(self.sum(half, half), if times % 2 == 1 { amount } else { 0 })
    }

    pub(super) fn difference(&self, a: Level, b: Level) -> Option<Level> {
        match self.lane {
            _ if a >= INF => Some(a),
            Lane::Finite(table) => table.difference(value(a), value(b)).map(Level::from),
            _ => (a >= b).then_some(a - b),
        }
    }

    pub(super) fn meet(&self, a: Level, b: Level) -> Option<Level> {
        match self.lane {
            _ if a == b || a.max(b) >= INF => Some(a.min(b)),
            Lane::Finite(table) => table.meet(value(a), value(b)).map(Level::from),
            Lane::Bounded => Some(a.min(b)),
            Lane::Exact => None,
        }
    }

    pub(super) fn le(&self, a: Level, b: Level) -> bool {
        self.meet(a, b) == Some(a)
    }
}

impl Walk<'_> {
    fn snag(&mut self, snag: impl FnOnce() -> Snag) {
        self.outcome.snag.get_or_insert_with(snag);
    }

    /// Walks the routine once. Tells whether a loop's first block has been given a lower amount.
    fn pass(&mut self, start: Level, heads: &mut BTreeMap<BlockId, (Level, Option<Snag>)>) -> bool {
        let calculus = self.problem.checker.calculus;
        let routine = &calculus.routines[self.routine];
        let body = &calculus.bodies[routine.method];
        let first = State { level: start, futures: BTreeMap::new(), takers: Vec::new() };
        let mut arriving: BTreeMap<BlockId, Vec<(State, Span)>> =
            BTreeMap::from_iter([(routine.blocks[0], vec![(first, routine.span)])]);
        let (mut ends, mut entered, mut lowered) = (Vec::new(), BTreeMap::new(), false);
        while let Some((id, branches)) = arriving.pop_first() {
            let Some((mut state, path)) = self.join(branches) else { continue };
            if let Some((lower, _)) = heads.get(&id) {
                state.level = self.meet([(path, state.level), (path, *lower)]);
            }
            entered.insert(id, state.level);
            let block = &body.blocks[id];
            for (span, step) in &block.steps {
                self.step(&mut state, step, *span);
            }
            match block.exit {
                Exit::Goto(target, span) if body.blocks[target].routine != self.routine => ends.push((state, span)),
                Exit::Goto(head, span) if head <= id => {
                    if let Some(lower) = self.go_round(entered[&head], &state, span) {
                        heads.insert(head, (lower, Some(Snag::Dwindles(span, state.takers.last().copied()))));
                        lowered = true;
                    }
                }
                Exit::Goto(target, span) => arriving.entry(target).or_default().push((state, span)),
                Exit::Enter(entry) => {
                    // That routine has a walk of its own. This one goes on wherever it can come back.
                    let inside = &calculus.routines[body.blocks[entry].routine].blocks;
                    let ways_back = inside.iter().flat_map(|&inner| body.blocks[inner].exit.targets());
                    for &target in ways_back.filter(|&&target| body.blocks[target].routine == self.routine) {
                        arriving.entry(target).or_default().push((state.clone(), path));
                    }
                }
                Exit::Choice(_, ref targets) => {
                    targets.iter().for_each(|&target| arriving.entry(target).or_default().push((state.clone(), path)))
                }
                Exit::Return(span) => ends.push((state, span)),
                Exit::Abort => {}
            }
        }
        self.outcome.left = self.join(ends).map_or(NEVER, |(state, _)| state.level);
        // A walk that fails only once a loop has gone round fails because of that loop.
        if !lowered
            && self.outcome.snag.is_some()
            && let Some((_, dwindles)) = heads.values_mut().next()
        {
            self.outcome.snag = dwindles.take();
        }
        lowered
    }

    /// A loop is a recursion: the next round starts from what this one leaves.
    fn go_round(&mut self, before: Level, state: &State, span: Span) -> Option<Level> {
        let (problem, after) = (self.problem, state.level);
        let met = problem.meet(before, after);
        if met == Some(before) {
            return None;
        }
        if problem.difference(after, before).is_none() && (problem.lane.is_count() || met.is_none()) {
            self.snag(|| Snag::Dwindles(span, state.takers.last().copied()));
        } else if met.is_none() && self.mode == Mode::Strict {
            self.snag(|| Snag::Swells(span));
        }
        met.filter(|_| !problem.lane.is_count())
    }

    fn meet(&mut self, paths: [(Span, Level); 2]) -> Level {
        let [(_, a), (_, b)] = paths;
        self.problem.meet(a, b).unwrap_or_else(|| {
            if self.mode == Mode::Strict {
                self.snag(|| Snag::Uneven(paths));
            }
            if self.problem.lane.is_count() { a.min(b) } else { NEVER }
        })
    }

    /// T-ch, with a meet.
    fn join(&mut self, branches: Vec<(State, Span)>) -> Option<(State, Span)> {
        branches.into_iter().reduce(|(mut state, mut span), (other, other_span)| {
            let met = self.meet([(span, state.level), (other_span, other.level)]);
            if met != state.level {
                (state.level, state.takers, span) = (met, other.takers, other_span);
            }
            for (var, (provided, call)) in other.futures {
                let (own, _) = state.futures.entry(var).or_insert_with(|| (NEVER, call));
                *own = self.problem.meet(*own, provided).unwrap_or_else(|| {
                    self.outcome.misfit.get_or_insert(Misfit {
                        span: other_span,
                        provided,
                        wanted: *own,
                        is_declared: false,
                    });
                    NEVER
                });
            }
            (state, span)
        })
    }

    fn subtract(&mut self, state: &mut State, taker: Taker) {
        if taker.amount == 0 {
            return;
        }
        let found = state.level;
        state.level = self.problem.difference(found, taker.amount).unwrap_or_else(|| {
            if self.mode == Mode::Lenient && self.problem.lane.is_count() && taker.amount < INF {
                let below = (found - taker.amount).max(-HUGE);
                if -below > self.outcome.deficit {
                    (self.outcome.deficit, self.outcome.deepest) = (-below, Some(taker));
                }
                return below;
            }
            let unawaited = state
                .futures
                .values()
                .find_map(|&(provided, call)| call.filter(|call| provided != 0 && call.amount == 0));
            self.snag(|| Snag::Short { taker, found, earlier: state.takers.clone(), unawaited });
            NEVER
        });
        if state.level != found && state.takers.len() < TAKERS_KEPT {
            state.takers.push(taker);
        }
    }

    /// Adds an amount, which makes good the call with this future, or else the latest taker.
    fn add(&mut self, state: &mut State, amount: Level, future: Option<Var>) {
        state.level = self.problem.sum(state.level, amount);
        let own = state.takers.iter().rposition(|taker| future.is_some() && taker.future == future);
        if let Some(place) = own.or(state.takers.len().checked_sub(1))
            && self.problem.difference(amount, state.takers[place].amount).is_some()
        {
            state.takers.remove(place);
        }
    }

    fn step(&mut self, state: &mut State, step: &Step, span: Span) {
        let problem = self.problem;
        let taker = |call, amount, future| Taker { span, call, amount, future };
        match step {
            // T-hold.
            Step::Hold(store, grade) if *store == problem.store => {
                self.subtract(state, taker(None, level(grade[problem.index]), None))
            }
            // T-rls.
            Step::Release(store, amount) if *store == problem.store => {
                let method = problem.checker.calculus.routines[self.routine].method;
                let grade = match amount {
                    Amount::Exactly(grade) => Some(grade),
                    Amount::Rest(site) => problem.findings[method].amounts.get(site),
                };
                // It has no amount only if it releases a variant that is absent.
                self.add(state, grade.map_or(NEVER, |grade| level(grade[problem.index])), None);
            }
            // T-call: the requirement goes now, and the provision comes only with the await.
            &Step::Call(callee, future) => {
                let signature = problem.signature(callee);
                let call = taker(Some((callee, 1)), signature.requires, Some(future));
                self.subtract(state, call);
                state.futures.insert(future, (signature.provides, Some(call)));
            }
            // T-awt.
            Step::Await(future) => {
                if let Some((provided, call)) = state.futures.remove(future).filter(|&(provided, _)| provided != 0) {
                    self.add(state, provided, call.and_then(|call| call.future));
                }
            }
            &Step::Fork(routine, copies) => {
                let signature = problem.signature(routine);
                self.subtract(
                    state,
                    taker(Some((routine, copies)), problem.multiple(signature.requires, copies), None),
                );
                self.add(state, problem.multiple(signature.provides, copies), None);
            }
            Step::Receive(future, context, _) => {
                state.futures.insert(*future, (problem.in_context(context), None));
            }
            Step::Pass(future, context, _) => {
                let declared = problem.in_context(context);
                let (provided, _) = state.take_future(*future);
                if !problem.le(declared, provided) {
                    self.outcome.misfit.get_or_insert(Misfit { span, provided, wanted: declared, is_declared: true });
                }
            }
            Step::Move { from, to } if problem.is_future(self.routine, *from) => {
                let moved = state.take_future(*from);
                state.futures.insert(*to, moved);
            }
            Step::Probe(site, Some(releases)) if self.mode == Mode::Strict => {
                let released = releases.iter().filter(|(store, _)| *store == problem.store);
                let left =
                    released.fold(state.level, |left, (_, grade)| problem.sum(left, level(grade[problem.index])));
                self.outcome.probes.insert(*site, left);
            }
            Step::Vacate(var) if problem.is_future(self.routine, *var) => {
                state.futures.insert(*var, (NEVER, None));
            }
            Step::Detach(future) => drop(state.futures.remove(future)),
            Step::Discard(vars, _) => state.futures.extract_if(vars.clone(), |_, _| true).for_each(drop),
            _ => {}
        }
    }
}

impl Problem<'_> {
    fn is_future(&self, routine: RoutineId, var: Var) -> bool {
        let calculus = self.checker.calculus;
        calculus.bodies[calculus.routines[routine].method].vars[var].resource.is_none()
    }
}

impl Taker {
    pub(super) fn call(span: Span, callee: RoutineId) -> Self {
        Self { span, call: Some((callee, 1)), amount: 0, future: None }
    }
}
