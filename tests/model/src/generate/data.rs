//! The forms beyond the calculus: conditions, wrappers, loops, jumps, `with` and `parallel`.

use super::ledger::START;
use super::{Generator, Round, Slip};
use crate::algebra::Grade;
use crate::program::{
    Block, Context, Expression, Header, Operand, Passing, Pattern, Statement, Transfer, Type, Wrapper,
};

impl Generator {
    pub(super) fn data_statement(&mut self, out: &mut Vec<Statement>) {
        match self.rng.u32(0..12) {
            _ if self.slips(Slip::OneLaneCounted) => self.parallel(out),
            0..3 => {
                let choice = self.either(Self::any_branch);
                out.push(Statement::Do(choice));
                self.use_the_outcome(out);
            }
            3..5 => {
                let wrapper = self.wrapper();
                let index = (self.pick(|ty| matches!(ty, Type::Wrapped(_)))).unwrap_or_else(|| self.wrap(wrapper, out));
                if let Type::Wrapped(wrapper) = self.draft.locals[index].ty {
                    self.unwrap(index, wrapper, true, out);
                }
            }
            5..8 => self.rounds(out),
            8..11 => self.with(out),
            _ => self.parallel(out),
        }
    }

    pub(super) fn condition(&mut self, depth: usize) -> Expression {
        let inner = |generator: &mut Self| Box::new(generator.condition(depth + 1));
        let asks = self.callee().filter(|&callee| {
            let method = &self.program.methods[callee];
            method.result == Type::Bool && method.parameters.is_empty()
        });
        let operand = match (self.rng.u32(0..12), asks) {
            (0, _) if depth < 2 => return Expression::Not(inner(self)),
            (1..3, _) if depth < 2 => {
                let operator = if self.rng.bool() { "&&" } else { "||" };
                return Expression::ShortCircuit(inner(self), operator, inner(self));
            }
            (3..6, Some(callee)) => return self.call_and_await(callee, &mut Vec::new()),
            (6, _) => {
                let amount = self.amount();
                self.spare(amount)
            }
            _ => self.loan(),
        };
        self.op(Vec::from_iter(operand), Type::Bool)
    }

    fn loan(&mut self) -> Option<Operand> {
        let local = self.rng.choice(&self.draft.locals)?.clone();
        let Type::Resource(mut amount) = local.ty else {
            return None;
        };
        let (left, algebra) = (amount.grade, self.program.algebra(amount.resource));
        let mut grades = algebra.grades(1).into_iter();
        amount.grade = match grades.find(|&grade| algebra.show(grade) == "1") {
            Some(one) => one,
            None => algebra.random(&mut self.rng),
        };
        let has_enough = algebra.subtract(left, amount.grade).is_some();
        let passing = self.rng.choice([Passing::Lent, Passing::LentMutably])?;
        (has_enough || self.slips(Slip::Overuse)).then_some(Operand::Loan(local.variable, amount, passing))
    }

    pub(super) fn variant(&mut self, wrapper: Wrapper, variant: usize, out: &mut Vec<Statement>) -> Expression {
        let amounts = wrapper.variants().swap_remove(variant).1.into_iter();
        let parts = amounts.map(|amount| self.obtain_amount(amount, out));
        Expression::Wrap(wrapper, variant, parts.collect())
    }

    /// Binds a wrapper that may be any of its variants, and gives the index of the new local.
    pub(super) fn wrap(&mut self, wrapper: Wrapper, out: &mut Vec<Statement>) -> usize {
        let value = match wrapper {
            Wrapper::Pair(..) => self.variant(wrapper, 0, out),
            _ => self.either(|generator, way, out| Some(generator.variant(wrapper, way, out))),
        };
        self.bind(Type::Wrapped(wrapper), value, out)
    }

    fn pattern(&mut self, wrapper: Wrapper, variant: usize) -> Pattern {
        let amounts = wrapper.variants().swap_remove(variant).1.into_iter();
        let bindings = amounts.map(Type::Resource).map(|ty| {
            let ignored = self.will_drop(&ty) && self.chance(25);
            (!ignored).then(|| self.declare(ty))
        });
        Pattern { wrapper, variant, bindings: bindings.collect() }
    }

    /// Takes a wrapper apart. Only if `freely` do the arms do more than use up its contents.
    pub(super) fn unwrap(&mut self, index: usize, wrapper: Wrapper, freely: bool, out: &mut Vec<Statement>) {
        let variable = self.take_whole(index);
        let rest_may_go = match wrapper {
            Wrapper::Pair(..) => {
                return out.push(Statement::Unwrap(self.pattern(wrapper, 0), variable, None));
            }
            Wrapper::Option(_) => true,
            Wrapper::Result(_, error) => self.will_drop(&Type::Resource(error)),
        };
        if freely && rest_may_go && self.may_jump() && self.rng.bool() {
            let mut blocks = self.branches(2, |generator, way, out| (way == 1).then(|| generator.jump(out)));
            let pattern = self.pattern(wrapper, 0);
            return out.push(Statement::Unwrap(pattern, variable, blocks.pop()));
        }
        let is_if_let = rest_may_go && self.rng.bool();
        let mut patterns = Vec::new();
        let mut blocks = self.branches(2, |generator, way, out| {
            if way == 0 || !is_if_let {
                patterns.push(generator.pattern(wrapper, way));
            }
            freely.then(|| generator.any_branch(way, out)).flatten()
        });
        out.push(Statement::Do(if is_if_let {
            let (then, otherwise) = (blocks.remove(0), blocks.remove(0));
            Expression::IfLet(patterns.remove(0), variable, then, otherwise)
        } else {
            Expression::Match(variable, patterns.into_iter().zip(blocks).collect())
        }));
    }

    fn may_return(&self) -> bool {
        self.draft.balanced || self.slip == Some(Slip::UnevenStores)
    }

    pub(super) fn may_jump(&self) -> bool {
        self.may_return() || !self.draft.rounds.is_empty()
    }

    pub(super) fn jump(&mut self, out: &mut Vec<Statement>) -> Expression {
        match self.draft.rounds.last().copied() {
            Some(round) if !self.may_return() || self.chance(70) => {
                self.leave(round, out);
                if self.rng.bool() { Expression::Break } else { Expression::Continue }
            }
            _ => {
                self.draft.returns_early = true;
                let result = self.program.methods[self.draft.method].result.clone();
                let operand = self.obtain(&result, out);
                let whole_method = Round { start: START, locals: 0, withs: 0 };
                self.leave(whole_method, out);
                Expression::Return(self.maybe_inferred(operand))
            }
        }
    }

    /// Puts things in order for a jump out of `round`.
    fn leave(&mut self, round: Round, out: &mut Vec<Statement>) {
        self.finish_from(round.locals, out);
        for index in round.withs..self.draft.withs.len() {
            self.end_with(self.draft.withs[index]);
        }
        if !self.slips(Slip::UnevenStores) {
            self.settle_round(round.start, out);
        }
    }

    fn rounds(&mut self, out: &mut Vec<Statement>) {
        let outer = self.draft.locals.clone();
        for local in &mut self.draft.locals {
            local.outside_loop = true;
        }
        let round = Round { start: self.draft.ledger.mark(), locals: outer.len(), withs: self.draft.withs.len() };
        let header = match self.rng.u32(0..8) {
            0..2 => Header::Loop,
            2..4 => Header::For,
            4..6 => Header::While(Box::new(self.condition(0))),
            6 => Header::Repeat(Some(Box::new(self.condition(0)))),
            _ => Header::Repeat(None),
        };
        self.draft.rounds.push(round);
        self.draft.nesting += 1;
        let mut body = Vec::new();
        self.draft.statements_left += 1;
        self.statement(&mut body);
        if matches!(header, Header::Loop) && !self.slips(Slip::NoExit) {
            let exit = self.either(|generator, way, out| {
                (way == 1).then(|| {
                    generator.leave(round, out);
                    Expression::Break
                })
            });
            body.push(Statement::Do(exit));
        }
        self.statement(&mut body);
        self.end_scope(round.locals, &mut body);
        self.settle_round(round.start, &mut body);
        self.draft.nesting -= 1;
        self.draft.rounds.pop();

        self.draft.ledger.return_to(round.start);
        for (local, before) in self.draft.locals.iter_mut().zip(outer) {
            local.outside_loop = before.outside_loop;
        }
        let body = Block::new(body, None);
        out.push(Statement::Do(Expression::Loop(header, body)));
    }

    fn with(&mut self, out: &mut Vec<Statement>) {
        let (actor, amount, outer) = (self.some_actor(), self.amount(), self.draft.locals.len());
        let transfer = self.take(actor, amount);
        let variable = self.declare(Type::Resource(amount));
        self.draft.locals[outer].borrowed = true;
        self.draft.withs.push(transfer);
        let mut body = Vec::new();
        for _ in 0..self.rng.usize(1..=2) {
            self.statement(&mut body);
        }
        self.end_scope(outer, &mut body);
        self.draft.withs.pop();
        self.end_with(transfer);
        let body = Block::new(body, None);
        out.push(Statement::Do(Expression::With(variable, transfer, body)));
    }

    fn end_with(&mut self, transfer: Transfer) {
        (self.draft.ledger).give(self.store_of(transfer), transfer.amount.grade);
    }

    fn parallel(&mut self, out: &mut Vec<Statement>) {
        let width = if self.chance(80) { 2 } else { 1 };
        let (body, requires) = match self.job() {
            Some(job) => job,
            None => self.job_that_gives_back(),
        };
        let lanes = if self.slip == Some(Slip::OneLaneCounted) { 1 } else { width };
        for _ in 0..lanes {
            self.draft.ledger.take_all(&requires);
        }
        for _ in 0..lanes {
            self.draft.ledger.give_all(&requires);
        }
        out.push(Statement::Do(Expression::Parallel(width, body)));
    }

    /// A call that can be repeated, and what it requires.
    fn job(&mut self) -> Option<(Block, Context)> {
        let callee = self.callee()?;
        let (method, summary) = (&self.program.methods[callee], &self.summaries[callee]);
        let literal = |ty: &Type| match *ty {
            Type::Resource(amount) => Some(Operand::Literal(amount)),
            _ => None,
        };
        let arguments: Option<_> = method.parameters.iter().map(literal).collect();
        let call = Expression::Call(callee, arguments?);
        let gives_data = matches!(method.result, Type::Unit | Type::Bool);
        let is_even = summary.requires == summary.provides || self.slip == Some(Slip::UnevenRounds);
        (gives_data && is_even).then(|| (Block::new(Vec::new(), Some(call)), summary.requires.clone()))
    }

    /// The loop's body holds a resource, and the call releases it.
    fn job_that_gives_back(&mut self) -> (Block, Context) {
        let (actor, amount) = (self.some_actor(), self.amount());
        let own_store = Transfer { actor: None, amount, inferred: false };
        let release = Expression::Release(own_store, Operand::Graded(0, amount));
        let body = Block::new(Vec::new(), Some(release));
        let errand = self.add_errand(actor, vec![Type::Resource(amount)], body);

        let variable = self.fresh_variable();
        let hold = Statement::Let(variable, Expression::Hold(self.transfer(actor, amount)));
        let call = Expression::Call(errand, vec![Operand::Inferred(variable, amount)]);
        let mut requires = vec![Grade::ZERO; self.program.owned.len()];
        requires[self.program.store(actor, amount.resource)] = amount.grade;
        (Block::new(vec![hold], Some(call)), requires)
    }
}
