//! Choices, loops and jumps, and the blocks that clean up after themselves.

use proc_macro2::Span;
use quote::ToTokens as _;
use syn::{Lifetime, LitStr, Pat};

use super::body::{BodyResolver, node, unit};
use crate::fault::{Code, OR_PARALLEL};
use crate::program::tree::{
    Arm, Block, Clause, Cleanup, Count, Destination, Expr, Kind, LoopKind, Statement, TargetId,
};
use crate::program::{Shape, Type};
use crate::syntax::ast::{self, ExprKind};

const MAX_IN_FLIGHT: u64 = 1_000_000;

/// Something that a jump may stop at or must pass through.
pub(super) enum Enclosure {
    Target(Target),
    Cleanup(Cleanup),
    /// A `parallel` or a `race`, by its keyword.
    InFlight(&'static str),
}

pub(super) struct Target {
    id: TargetId,
    label: Option<Lifetime>,
    is_loop: bool,
    expected: Option<Type>,
    /// Of the values that `break` has brought so far.
    shape: Shape,
}

impl BodyResolver<'_> {
    pub(super) fn control(&mut self, span: Span, kind: ExprKind, expected: Option<&Type>) -> Expr {
        match kind {
            ExprKind::Logic { is_and, operands } => {
                let operands = operands.into_iter().map(|operand| self.operand(operand)).collect();
                node(span, Shape::Data, Kind::Logic { is_and, operands })
            }
            ExprKind::Choose(branches) => self.choose(span, branches, expected),
            ExprKind::Block(label, block) => self.labelled(span, label, block, expected),
            ExprKind::If { branches, otherwise } => self.conditional(span, branches, otherwise, expected),
            ExprKind::Match(value, arms) => self.matching(span, value, arms, expected),
            ExprKind::Loop { label, kind, body } => self.looping(span, label, kind, body, expected),
            ExprKind::Break(label, value) => self.leave_loop(span, label, value, false),
            ExprKind::Continue(label) => self.leave_loop(span, label, None, true),
            ExprKind::Return(value) => self.leave_method(span, value),
            ExprKind::With(claims, body) => self.with(span, claims.into(), body, expected),
            ExprKind::Sleep(name, duration) => self.sleep(span, name.as_ref(), duration),
            ExprKind::Receive(label, signal) => self.receive(span, label.as_ref(), &signal),
            ExprKind::Within(duration, body) => self.within(span, duration, body, expected),
            ExprKind::Race(arms) => self.race(span, arms, expected),
            ExprKind::Stage(name, body) => self.stage(span, name.as_ref(), body, expected),
            ExprKind::Parallel { limit, pattern, items, body } => {
                self.parallel(span, limit, &pattern, items, body, expected)
            }
            _ => self.fail(Code::Syntax, span, "`let` can stand in a condition only on its own or between `&&`s"),
        }
    }

    /// Takes one more branch into `shape`.
    pub(super) fn merge(&self, shape: &mut Shape, branch: &Shape, span: Span) {
        *shape = shape.unify(branch, self.program).unwrap_or_else(|| {
            let (this, others) = (branch.describe(self.program), shape.describe(self.program));
            self.fail(
                Code::Type,
                span,
                format!("this branch gives {this}, but an earlier one gives {others}; make them give the same"),
            )
            .shape
        });
    }

    fn branch(&mut self, written: ast::Block, expected: Option<&Type>, shape: &mut Shape) -> Block {
        let (block, own) = self.block(written, expected);
        self.merge(shape, &own, block.last.as_ref().map_or(block.end, |last| last.span));
        block
    }

    fn choose(&mut self, span: Span, branches: Vec<ast::Block>, expected: Option<&Type>) -> Expr {
        self.effects += 1;
        self.refuse_outside_stages(span, "a `choose` may pick another branch after a crash");
        let (site, mut shape) = (self.site(), Shape::Never);
        let branches = branches.into_iter().map(|branch| self.branch(branch, expected, &mut shape)).collect();
        node(span, shape, Kind::Choose(site, branches))
    }

    /// Binds the condition's variables in the present scope.
    fn condition(&mut self, written: ast::Expr) -> Vec<Clause> {
        let tests = match *written.kind {
            ExprKind::Logic { is_and: true, operands } => operands,
            _ => vec![written],
        };
        let clause = |test: ast::Expr| match *test.kind {
            ExprKind::Test(pattern, value) => {
                let value = self.expr(value, None);
                Clause::Matches(self.pattern(&pattern, &value.shape), value)
            }
            _ => Clause::Bool(self.operand(test)),
        };
        tests.into_iter().map(clause).collect()
    }

    fn conditional(
        &mut self,
        span: Span,
        written: Vec<(ast::Expr, ast::Block)>,
        otherwise: Option<ast::Block>,
        expected: Option<&Type>,
    ) -> Expr {
        let mut shape = match otherwise {
            Some(_) => Shape::Never,
            None => self.nothing(span, expected, "this `if` has no `else`; add one"),
        };
        let expected = expected.filter(|_| !shape.is_faulty());
        let mut branches = Vec::new();
        for (condition, block) in written {
            let mark = self.scope.mark();
            branches.push((self.condition(condition), self.branch(block, expected, &mut shape)));
            self.scope.unwind(mark);
        }
        let otherwise = otherwise.map(|block| self.branch(block, expected, &mut shape));
        node(span, shape, Kind::If { branches, otherwise })
    }

    fn matching(&mut self, span: Span, value: ast::Expr, written: Vec<ast::Arm>, expected: Option<&Type>) -> Expr {
        let value = self.expr(value, None);
        let (mut shape, mut arms) = (Shape::Never, Vec::new());
        for arm in written {
            let mark = self.scope.mark();
            let pattern = self.pattern(&arm.pattern, &value.shape);
            let guard = arm.guard.map(|guard| self.guard(guard)).unwrap_or_default();
            let body = self.expr(arm.body, expected);
            self.scope.unwind(mark);
            self.merge(&mut shape, &body.shape, body.span);
            arms.push(Arm { attrs: arm.attrs, pattern, guard, body });
        }
        node(span, shape, Kind::Match(value, arms))
    }

    fn guard(&mut self, written: ast::Expr) -> Vec<Clause> {
        let (span, effects, troubles) = (written.span, self.effects, self.outer.troubles.get());
        let guard = self.condition(written);
        if self.effects == effects || self.outer.troubles.get() > troubles {
            return guard;
        }
        vec![Clause::Bool(self.fail(Code::Escape, span, "a match guard is plain Rust: it cannot use a resource, an op or a call, nor jump; test this with an `if` inside the arm"))]
    }

    /// Resolves something that `break` can leave, and gives the shape of what that brings.
    fn target<T>(
        &mut self,
        label: Option<&Lifetime>,
        is_loop: bool,
        expected: Option<&Type>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> (TargetId, T, Shape) {
        let id = self.site();
        self.enclosures.push(Enclosure::Target(Target {
            id,
            label: label.cloned(),
            is_loop,
            expected: expected.cloned(),
            shape: Shape::Never,
        }));
        let inside = inside(self);
        match self.enclosures.pop() {
            Some(Enclosure::Target(target)) => (id, inside, target.shape),
            _ => (id, inside, Shape::Faulty),
        }
    }

    pub(super) fn labelled(
        &mut self,
        span: Span,
        label: Option<Lifetime>,
        written: ast::Block,
        expected: Option<&Type>,
    ) -> Expr {
        let Some(label) = label else {
            let (block, shape) = self.block(written, expected);
            return node(span, shape, Kind::Block(block));
        };
        let (id, (block, own), mut shape) =
            self.target(Some(&label), false, expected, |this| this.block(written, expected));
        self.merge(&mut shape, &own, block.end);
        node(span, shape, Kind::Labelled(id, block))
    }

    fn looping(
        &mut self,
        span: Span,
        label: Option<Lifetime>,
        kind: ast::LoopKind,
        body: ast::Block,
        expected: Option<&Type>,
    ) -> Expr {
        self.loops += 1;
        let mark = self.scope.mark();
        let first_step = matches!(kind, ast::LoopKind::Repeat(_)).then(|| self.recording.mark());
        let (gives_value, nothing) = (matches!(kind, ast::LoopKind::Loop), Type::unit());
        // The items of a `for` are evaluated outside it, and a condition inside.
        let kind = match kind {
            ast::LoopKind::For(pattern, items) => {
                let items = self.operand(items);
                Ok(LoopKind::For(self.data_pattern(&pattern), items))
            }
            other => Err(other),
        };
        let expected = if gives_value { expected } else { Some(&nothing) };
        let (target, (kind, body), shape) = self.target(label.as_ref(), true, expected, |this| {
            let kind = kind.unwrap_or_else(|kind| match kind {
                ast::LoopKind::While(condition) => LoopKind::While(this.condition(condition)),
                ast::LoopKind::Repeat(condition) => {
                    LoopKind::Repeat(condition.map(|condition| this.condition(condition)).unwrap_or_default())
                }
                _ => LoopKind::Loop,
            });
            (kind, this.block(body, Some(&nothing)).0)
        });
        self.scope.unwind(mark);
        first_step.into_iter().for_each(|first| self.record_form(target, "repeat", first));
        node(span, if gives_value { shape } else { unit() }, Kind::Loop { target, kind, body })
    }

    fn jump_value(&mut self, span: Span, value: Option<ast::Expr>, expected: Option<&Type>) -> (Option<Expr>, Shape) {
        let value = value.map(|value| self.expr(value, expected));
        let shape = value
            .as_ref()
            .map_or_else(|| self.nothing(span, expected, "this gives no value"), |value| value.shape.clone());
        (value, shape)
    }

    /// What it takes to leave every enclosure from `depth` on; `None` if one has calls in flight.
    pub(super) fn cleanups(&self, depth: usize) -> Option<Vec<Cleanup>> {
        let cleanup = |enclosure: &Enclosure| match enclosure {
            Enclosure::Cleanup(cleanup) => Some(Some(cleanup.clone())),
            Enclosure::InFlight(_) => Some(None),
            Enclosure::Target(_) => None,
        };
        self.recording.note_way_out(depth);
        self.enclosures[depth..].iter().rev().filter_map(cleanup).collect()
    }

    pub(super) fn leaves_a_parallel(&self, span: Span) -> Expr {
        if self.enclosures.iter().any(|enclosure| matches!(enclosure, Enclosure::InFlight("race"))) {
            return self.fail(Code::Future, span, "this would leave a `race` with its calls still in flight; work this out before it, or let the calls give a `Result`");
        }
        self.fail(Code::Future, span, "this would leave a `parallel` with its calls still in flight; filter the items first, or let the call give a `Result`")
    }

    /// What to add to a message about a misplaced value of this shape.
    pub(super) fn or_parallel(&self, shape: &Shape) -> &'static str {
        let is_loop = |enclosure: &Enclosure| matches!(enclosure, Enclosure::Target(Target { is_loop: true, .. }));
        if matches!(shape, Shape::Future(_)) && self.enclosures.iter().any(is_loop) { OR_PARALLEL } else { "" }
    }

    /// A jump out of every enclosure from `depth` on.
    fn jump(&mut self, span: Span, depth: usize, to: Destination, value: Option<Expr>) -> Expr {
        self.effects += 1;
        match self.cleanups(depth) {
            Some(cleanups) => node(span, Shape::Never, Kind::Jump { to, value, cleanups }),
            None => self.leaves_a_parallel(span),
        }
    }

    fn leave_method(&mut self, span: Span, value: Option<ast::Expr>) -> Expr {
        let (mut value, _) = self.jump_value(span, value, Some(&self.method.result));
        value.iter_mut().for_each(|value| self.mark_restarts(value));
        self.jump(span, 0, Destination::Return, value)
    }

    fn leave_loop(&mut self, span: Span, label: Option<Lifetime>, value: Option<ast::Expr>, goes_on: bool) -> Expr {
        let found = self.enclosures.iter().enumerate().rev().find_map(|(depth, enclosure)| match enclosure {
            Enclosure::Target(target)
                if label.as_ref().map_or(target.is_loop, |label| target.label.as_ref() == Some(label)) =>
            {
                Some((depth, Some((target.id, target.is_loop, target.expected.clone()))))
            }
            Enclosure::InFlight(_) if label.is_none() => Some((depth, None)),
            _ => None,
        });
        let (depth, id, expected) = match (found, &label) {
            (Some((depth, Some((id, is_loop, expected)))), _) if is_loop || !goes_on => (depth, id, expected),
            (Some((depth, None)), _) => return self.jump(span, depth, Destination::Return, None),
            (None, Some(label)) => {
                return self.fail(
                    Code::Name,
                    label.ident.span(),
                    format!("no loop around this has the label `{label}`"),
                );
            }
            _ => return self.fail(Code::Syntax, span, "this is not inside a loop; to leave the method, use `return`"),
        };
        if self.recording.leaves_its_stage(depth) {
            let message =
                "a jump out of a durable stage would not be on record; let the stage give a value, and jump after it";
            return self.fail(Code::Durable, span, message);
        }
        if goes_on {
            return self.jump(span, depth, Destination::Continue(id), None);
        }
        let (value, brought) = self.jump_value(span, value, expected.as_ref());
        if let Enclosure::Target(target) = &self.enclosures[depth] {
            let mut shape = target.shape.clone();
            self.merge(&mut shape, &brought, span);
            if let Enclosure::Target(target) = &mut self.enclosures[depth] {
                target.shape = shape;
            }
        }
        self.jump(span, depth, Destination::Break(id), value)
    }

    pub(super) fn enclosed(
        &mut self,
        enclosure: Enclosure,
        body: ast::Block,
        expected: Option<&Type>,
    ) -> (Block, Shape) {
        self.enclosures.push(enclosure);
        let resolved = self.block(body, expected);
        self.enclosures.pop();
        resolved
    }

    fn stage(&mut self, span: Span, name: Option<&LitStr>, body: ast::Block, expected: Option<&Type>) -> Expr {
        let misplacement = self.enclosures.iter().find_map(|enclosure| match enclosure {
            Enclosure::Cleanup(Cleanup::EndStage) => Some("a stage cannot stand in another, which would hold its resources while this one waits; put them one after the other"),
            Enclosure::Cleanup(Cleanup::Free) => Some("a stage cannot stand in a pool's block, for stock is reserved first and pools come after; put the `with` inside the stage"),
            Enclosure::InFlight("parallel") => Some("a stage cannot stand in a `parallel`, whose calls are in flight; put the `parallel` inside the stage"),
            _ => None,
        });
        let private =
            "a stage can stand only in a `pub fn`, for a caller might hold something while it waits; move it there";
        if let Some(why) = misplacement.or((!self.method.is_pub).then_some(private)) {
            self.outer.report(Code::Stage, span, why);
            return self.labelled(span, None, body, expected);
        }
        self.suspend();
        let site = self.site();
        self.open_stage(span, name);
        let (body, shape) = self.enclosed(Enclosure::Cleanup(Cleanup::EndStage), body, expected);
        self.close_stage(site, &shape);
        node(span, shape, Kind::Stage(site, body))
    }

    /// A literal, or else an expression of type `usize`.
    fn width(&mut self, written: ast::Expr) -> Result<Count, Expr> {
        let (span, ExprKind::Literal(literal)) = (written.span, &*written.kind) else {
            return Ok(Count::AtRunTime(self.operand(written)));
        };
        let Ok(literal) = syn::parse2::<syn::LitInt>(literal.to_token_stream()) else {
            return Ok(Count::AtRunTime(self.operand(written)));
        };
        match literal.base10_parse().ok().filter(|&limit| limit <= MAX_IN_FLIGHT) {
            Some(0) => Err(self.fail(Code::Syntax, span, "at least 1 call must be allowed in flight")),
            Some(limit) => Ok(Count::Fixed(limit)),
            None => Err(self.fail(Code::Limit, span, format!("at most {MAX_IN_FLIGHT} calls can be in flight"))),
        }
    }

    fn parallel(
        &mut self,
        span: Span,
        limit: ast::Expr,
        pattern: &Pat,
        items: ast::Expr,
        body: ast::Block,
        expected: Option<&Type>,
    ) -> Expr {
        let (limit, items, mark) = (self.width(limit), self.operand(items), self.scope.mark());
        let pattern = self.data_pattern(pattern);
        let (body, shape) = self.enclosed(Enclosure::InFlight("parallel"), body, None);
        self.scope.unwind(mark);
        self.suspend();
        let end = body.last.as_ref().map_or(body.end, |last| last.span);
        let limit = match (limit, &shape) {
            (Err(faulty), _) => return faulty,
            (_, Shape::Faulty) => return self.faulty(span),
            (Ok(limit), Shape::Future(value)) if value.leaves().is_empty() => limit,
            (_, Shape::Future(value)) => {
                let message = format!(
                    "the results of a `parallel` go in a `Vec`, which cannot hold `{}`; let the call release it, or use it up",
                    value.show(self.program)
                );
                return self.fail(Code::Type, end, message);
            }
            _ if let Some(message) = self.ends_in_a_loan("parallel", &body) => {
                return self.fail(Code::Type, end, message);
            }
            _ => {
                return self.fail(
                    Code::Type,
                    end,
                    "the body of a `parallel` must end in a call, `Actor!method(..)`, with no `<await>` and no `;` after it",
                );
            }
        };
        dropped_if_unwanted(node(span, Shape::Data, Kind::Parallel { limit, pattern, items, body }), expected)
    }
}

/// A form whose value is seldom wanted needs no `;` where `()` is expected.
pub(super) fn dropped_if_unwanted(form: Expr, expected: Option<&Type>) -> Expr {
    if !expected.is_some_and(Type::is_unit) {
        return form;
    }
    let (span, statements) = (form.span, vec![Statement::Expr(Vec::new(), form)]);
    node(span, unit(), Kind::Block(Block { span, end: span, statements, last: None }))
}
