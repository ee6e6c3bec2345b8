//! Choices, loops, `with`, `stage` and `parallel`.

use proc_macro2::Span;

use super::{CALL_AND_AWAIT, Edges, Lowering, Value};
use crate::calculus::{BlockId, Chooser, Ending, Exit, PoolHold, Routine, RoutineKind, Setting, Step, Var};
use crate::program::tree::{Arm, Block, Borrow, Clause, Cleanup, Count, Expr, Kind, LoopKind, Pattern, Site, TargetId};

/// Where `break` and `continue` go.
pub(super) struct Target {
    pub(super) result: Value,
    /// The first variable inside.
    pub(super) mark: Var,
    pub(super) breaks: Edges,
    pub(super) continues: Edges,
}

impl Lowering<'_> {
    pub(super) fn control(&mut self, expr: &Expr) -> Value {
        let span = expr.span;
        let result = self.allocate(&expr.shape, None, span);
        match &*expr.kind {
            Kind::Block(block) => self.block_into(block, &result),
            Kind::Labelled(id, block) => {
                self.open(*id, &result);
                self.block_into(block, &result);
                let end = self.leave(block.span);
                self.close(*id, vec![end]);
            }
            Kind::Choose(site, branches) => self.choose(*site, branches, &result),
            Kind::Logic { operands, .. } => self.logic(&Vec::from_iter(operands)),
            Kind::If { branches, otherwise } => self.conditional(branches, otherwise.as_ref(), &result, span),
            Kind::Match(value, arms) => self.matching(value, arms, &result),
            Kind::Loop { target, kind, body } => self.looping(*target, kind, body, &result, span),
            Kind::Jump { to, value, cleanups } => self.jump(to, value.as_ref(), cleanups, span),
            Kind::With { hold, body, release } => self.with(hold, body, release, &result),
            Kind::Stage(site, body) => {
                self.step(span, Step::Border);
                self.aside(RoutineKind::Stage(*site), span, |this| {
                    this.block_into(body, &result);
                    this.gauge(*site, &result, span);
                    this.step(span, Step::Border);
                });
            }
            Kind::Parallel { limit, items, body, .. } => self.parallel(limit, items, body, span),
            Kind::Borrow(borrow) => self.borrow(borrow, &result),
            Kind::Within(_, duration, body) => self.within(duration.as_ref(), body, span),
            Kind::Race(_, arms) => self.race(arms, span),
            _ => {}
        }
        result
    }

    /// Asks what a durable stage gives and what it leaves, which must be the same when it does not run.
    fn gauge(&mut self, site: Site, result: &Value, span: Span) {
        let Some(stage) = self.method.body.stages.get(&site) else { return };
        let left = stage.used.iter().filter_map(|(&local, &site)| site.zip(self.locals[local].vars().pop()));
        for (site, var) in stage.given.iter().copied().zip(result.vars()).chain(left).collect::<Vec<_>>() {
            self.step(span, Step::Gauge(site, var));
        }
    }

    fn choose(&mut self, site: usize, branches: &[Block], result: &Value) {
        let fork = self.fork(Chooser::Choose(site));
        let branch = |block: &Block| {
            self.branch(fork);
            self.block_into(block, result);
            self.leave(block.span)
        };
        let ends = branches.iter().map(branch).collect();
        self.land(ends);
    }

    /// Evaluates plain data, which leaves no variable behind.
    pub(super) fn data(&mut self, expr: &Expr) {
        let mark = self.mark();
        self.argument(expr);
        self.discard(mark, expr.span, Ending::Statement);
    }

    fn logic(&mut self, operands: &[&Expr]) {
        let mut ends = Edges::new();
        for (place, operand) in operands.iter().enumerate() {
            self.data(operand);
            if place + 1 < operands.len() {
                let fork = self.fork(Chooser::Data);
                self.branch(fork);
                ends.push(self.leave(operand.span));
                self.branch(fork);
            } else {
                ends.push(self.leave(operand.span));
            }
        }
        self.land(ends);
    }

    /// Goes on where the condition holds, and gives the edges by which it fails.
    fn condition(&mut self, clauses: &[Clause], span: Span) -> Edges {
        let (mark, mut failures) = (self.mark(), Edges::new());
        for clause in clauses {
            let (pattern, test) = match clause {
                Clause::Bool(test) => (None, test),
                Clause::Matches(pattern, test) => (Some(pattern), test),
            };
            let value = self.argument(test);
            let fork = self.fork(Chooser::Data);
            self.branch(fork);
            pattern.inspect(|pattern| self.reject(pattern, &value));
            self.discard(mark, pattern.map_or(test.span, |pattern| pattern.span), Ending::Mismatch);
            failures.push(self.leave(span));
            self.branch(fork);
            pattern.inspect(|pattern| self.bind(pattern, &value, &[]));
        }
        failures
    }

    fn conditional(
        &mut self,
        branches: &[(Vec<Clause>, Block)],
        otherwise: Option<&Block>,
        result: &Value,
        span: Span,
    ) {
        let mut ends = Edges::new();
        for (clauses, block) in branches {
            let mark = self.mark();
            let failures = self.condition(clauses, span);
            self.block_into(block, result);
            self.discard(mark, block.end, Ending::Scope);
            ends.push(self.leave(block.span));
            self.land(failures);
        }
        otherwise.inspect(|block| self.block_into(block, result));
        ends.push(self.leave(otherwise.map_or(span, |block| block.span)));
        self.land(ends);
    }

    fn matching(&mut self, value: &Expr, arms: &[Arm], result: &Value) {
        let mark = self.mark();
        let value = self.argument(value);
        let fork = self.end_block(if arms.is_empty() { Exit::Abort } else { Exit::Choice(Chooser::Data, Vec::new()) });
        let (mut ends, mut earlier): (Edges, Vec<&Pattern>) = Default::default();
        for arm in arms {
            self.branch(fork);
            // A guard has no steps, but it may have a loop that does not end.
            self.guard(&arm.guard);
            self.bind(&arm.pattern, &value, &earlier);
            let given = self.expr(&arm.body);
            self.transfer(&given, result, arm.body.span);
            self.discard(mark, arm.body.span, Ending::Scope);
            ends.push(self.leave(arm.pattern.span));
            earlier.extend(arm.guard.is_empty().then_some(&arm.pattern));
        }
        self.land(ends);
    }

    fn guard(&mut self, clauses: &[Clause]) {
        let tests: Vec<&Expr> = clauses.iter().map(|(Clause::Bool(test) | Clause::Matches(_, test))| test).collect();
        match tests[..] {
            [] => {}
            [test] => self.data(test),
            _ => {
                self.logic(&tests);
                self.step(tests[0].span, Step::Tick(1));
            }
        }
    }

    fn open(&mut self, id: TargetId, result: &Value) {
        let target =
            Target { result: result.clone(), mark: self.mark(), breaks: Edges::new(), continues: Edges::new() };
        self.targets.insert(id, target);
    }

    fn close(&mut self, id: TargetId, mut exits: Edges) {
        exits.extend(self.targets.remove(&id).into_iter().flat_map(|target| target.breaks));
        self.land(exits);
    }

    /// Starts the block that each round of a loop starts at.
    fn loop_head(&mut self, span: Span) -> BlockId {
        let entry = self.leave(span);
        let head = self.land(vec![entry]);
        self.step(span, Step::Tick(CALL_AND_AWAIT));
        head
    }

    /// Forks, and gives the edge by which the first branch leaves. Goes on in the second.
    pub(super) fn may_leave(&mut self, chooser: Chooser, span: Span) -> (BlockId, Span) {
        let fork = self.fork(chooser);
        self.branch(fork);
        let exit = self.leave(span);
        self.branch(fork);
        exit
    }

    /// A `for`: the data says whether there is a round at all, and the rounds are taken to end.
    fn rounds(&mut self, span: Span, round: impl FnOnce(&mut Self)) -> Edges {
        self.step(span, Step::Tick(CALL_AND_AWAIT));
        let never = self.may_leave(Chooser::Data, span);
        let head = self.loop_head(span);
        round(self);
        let done = self.may_leave(Chooser::Ending, span);
        self.end_block(Exit::Goto(head, span));
        vec![never, done]
    }

    fn looping(&mut self, id: TargetId, kind: &LoopKind, body: &Block, result: &Value, span: Span) {
        if let LoopKind::For(_, items) = kind {
            self.data(items);
        }
        self.open(id, result);
        let mark = self.mark();
        let round = |this: &mut Self| {
            this.block_into(body, &Value::Nothing);
            this.discard(mark, body.end, Ending::Scope);
            let mut ends =
                this.targets.get_mut(&id).map(|target| std::mem::take(&mut target.continues)).unwrap_or_default();
            ends.push(this.leave(body.end));
            this.land(ends);
        };
        let exits = if let LoopKind::For(..) = kind {
            self.rounds(span, round)
        } else {
            let head = self.loop_head(span);
            let mut exits =
                Edges::from_iter(matches!(kind, LoopKind::Repeat(_)).then(|| self.may_leave(Chooser::Ending, span)));
            if let LoopKind::While(clauses) | LoopKind::Repeat(clauses) = kind {
                exits.extend(self.condition(clauses, span));
            }
            round(self);
            self.end_block(Exit::Goto(head, span));
            exits
        };
        self.close(id, exits);
    }

    /// `let x = hold .. in let result = body in release x; result`.
    fn with(&mut self, hold: &Expr, body: &Block, release: &Cleanup, result: &Value) {
        let mark = self.mark();
        let held = self.argument(hold);
        if let Cleanup::Release { local, .. } = *release {
            let declared = &self.method.body.locals[local];
            self.locals[local] = self.allocate(&declared.shape, Some(&declared.name), declared.name.span());
            self.transfer(&held, &self.locals[local].clone(), hold.span);
            self.note_if_borrowed(local);
        }
        self.block_into(body, result);
        self.clean_up(release, body.end);
        self.discard(mark, body.end, Ending::Scope);
    }

    fn count(&mut self, count: &Count) -> Option<u64> {
        match count {
            Count::Fixed(count) => return Some(*count),
            Count::AtRunTime(count) => self.data(count),
        }
        None
    }

    fn borrow(&mut self, borrow: &Borrow, result: &Value) {
        let (Borrow { site, store, claims, question, body }, mark) = (borrow, self.mark());
        let mut amounts = Vec::new();
        for claim in claims {
            amounts.push(self.count(&claim.amount));
            claim.member.iter().for_each(|member| self.data(member));
        }
        let (id, span) = (self.holds.len(), claims.first().map_or(body.span, |first| first.span));
        let amount = amounts.iter().try_fold(0, |most, amount| Some(most.max((*amount)?)));
        self.holds.push(PoolHold { method: self.id, site: *site, span, store: *store, amount });
        self.step(span, Step::Borrow(id));
        question.iter().for_each(|(mark, cleanups)| self.may_fail(cleanups, Ending::Source, *mark));
        let outside = self.reset(Setting { hold: Some(id), ..self.setting }, span);
        for (claim, amount) in claims.iter().zip(amounts) {
            let declared = &self.method.body.locals[claim.local];
            self.locals[claim.local] = self.allocate(&declared.shape, Some(&declared.name), declared.name.span());
            self.note_if_borrowed(claim.local);
            // An amount that is not known is lent as one.
            self.locals[claim.local]
                .vars()
                .into_iter()
                .for_each(|var| self.step(span, Step::Make(var, vec![amount.unwrap_or(1)])));
        }
        self.block_into(body, result);
        self.discard(mark, body.end, Ending::Scope);
        self.reset(outside, body.end);
    }

    /// Lowers `inside` as a routine of its own.
    fn aside(&mut self, kind: RoutineKind, span: Span, inside: impl FnOnce(&mut Self)) {
        let (door, outer) = (self.end_block(Exit::Abort), self.routine);
        self.routine = self.routines.len();
        self.routines.push(Routine { method: self.id, span, kind, blocks: Vec::new() });
        let entry = self.start_block();
        inside(self);
        let end = self.leave(span);
        self.routine = outer;
        self.land(vec![end]);
        self.body.blocks[door].exit = Exit::Enter(entry);
    }

    /// `limit` calls of `for x in items { body? }`, and then an await of each.
    fn parallel(&mut self, limit: &Count, items: &Expr, body: &Block, span: Span) {
        self.count(limit);
        self.data(items);
        // A body that needs no resource has the same signature at any width.
        let limit = match limit {
            Count::Fixed(limit) => *limit,
            Count::AtRunTime(width) => {
                self.step(width.span, Step::AnyWidth);
                1
            }
        };
        self.step(span, Step::Fork(self.routines.len(), limit));
        // The measure follows one copy; the others may find no item left.
        self.step(span, Step::Tick(limit * (2 * CALL_AND_AWAIT + 3)));
        self.aside(RoutineKind::Copy, span, |this| {
            let exits = this.rounds(span, |this| {
                let Some(call) = &body.last else { return };
                let (mark, future) = (this.mark(), this.block(body, &call.shape));
                this.awaited(&future, &call.shape, call.span);
                this.discard(mark, body.end, Ending::Scope);
                this.step(span, Step::Tick(2));
            });
            this.land(exits);
        });
    }
}
