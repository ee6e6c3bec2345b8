//! Choices, and making their branches agree.

use super::ledger::Mark;
use super::variables::Local;
use super::{Generator, Slip};
use crate::algebra::Grade;
use crate::program::{Block, Expression, Statement, Type};

/// A branch that reaches the end of its choice.
struct Arrival {
    way: usize,
    locals: Vec<Local>,
    balance: Mark,
}

impl Generator {
    pub(super) fn choose(&mut self, out: &mut Vec<Statement>) {
        let ways = if self.chance(20) { 3 } else { 2 };
        if self.chance(20) {
            let amount = self.amount();
            let blocks = self.branches(ways, |generator, _, out| {
                generator.statement(out);
                Some(Expression::Value(generator.obtain_amount(amount, out)))
            });
            self.keep(Type::Resource(amount), Expression::Choose(blocks), out);
        } else {
            let blocks = self.branches(ways, Self::any_branch);
            out.push(Statement::Do(Expression::Choose(blocks)));
        }
        self.use_the_outcome(out);
    }

    /// Relies on what the branches left, so that uneven ones show.
    pub(super) fn use_the_outcome(&mut self, out: &mut Vec<Statement>) {
        if self.chance(20) || self.slip == Some(Slip::UnevenStores) {
            self.hold_what_is_there(out);
        }
    }

    /// Some statements. Any branch but the first may end in a jump.
    pub(super) fn any_branch(&mut self, way: usize, out: &mut Vec<Statement>) -> Option<Expression> {
        for _ in 0..self.rng.usize(0..=2) {
            self.statement(out);
        }
        if way > 0 && self.may_jump() && self.data_chance(50) { Some(self.jump(out)) } else { None }
    }

    /// A `choose` or an `if` with two branches.
    pub(super) fn either(
        &mut self,
        write: impl FnMut(&mut Self, usize, &mut Vec<Statement>) -> Option<Expression>,
    ) -> Expression {
        let condition = self.data_chance(70).then(|| self.condition(0));
        let mut blocks = self.branches(2, write);
        self.rng.shuffle(&mut blocks);
        match condition {
            Some(condition) => Expression::If(Box::new(condition), blocks.remove(0), blocks.remove(0)),
            None => Expression::Choose(blocks),
        }
    }

    /// Has `write` give each branch its statements and last expression, then evens them out.
    pub(super) fn branches(
        &mut self,
        ways: usize,
        mut write: impl FnMut(&mut Self, usize, &mut Vec<Statement>) -> Option<Expression>,
    ) -> Vec<Block> {
        let (outer, start) = (self.draft.locals.clone(), self.draft.ledger.mark());
        let (mut blocks, mut arrivals) = (Vec::new(), Vec::new());
        self.draft.nesting += 1;
        for way in 0..ways {
            self.draft.locals = outer.clone();
            self.draft.ledger.return_to(start);
            let mut statements = Vec::new();
            let last = write(self, way, &mut statements);
            if !matches!(last, Some(Expression::Return(_) | Expression::Break | Expression::Continue)) {
                arrivals.push(self.arrive(way, outer.len(), &mut statements));
            }
            blocks.push(Block::new(statements, last));
        }
        self.draft.nesting -= 1;

        for index in 0..outer.len() {
            self.even_out_local(index, &mut arrivals, &mut blocks);
        }
        let stores = 0..self.program.owned.len();
        let balance = stores.map(|store| self.even_out_store(store, &arrivals, &mut blocks));
        self.draft.ledger.balance = balance.collect();
        self.draft.locals = (0..outer.len()).map(|index| self.joined(index, &arrivals)).collect();
        blocks
    }

    fn arrive(&mut self, way: usize, outer: usize, out: &mut Vec<Statement>) -> Arrival {
        self.end_scope(outer, out);
        Arrival { way, locals: self.draft.locals.clone(), balance: self.draft.ledger.mark() }
    }

    pub(super) fn end_scope(&mut self, outer: usize, out: &mut Vec<Statement>) {
        self.finish_from(outer, out);
        self.draft.locals.truncate(outer);
    }

    /// Uses up, in every branch, a local that the branches have treated differently.
    fn even_out_local(&mut self, index: usize, arrivals: &mut [Arrival], blocks: &mut [Block]) {
        let first = &arrivals[0].locals[index];
        let mut states = arrivals.iter().map(|arrival| &arrival.locals[index]);
        if (states.clone()).all(|local| local.ty == first.ty && local.live == first.live)
            || (states.all(|local| self.program.may_drop(&local.ty)) && self.rng.bool())
            || self.slip == Some(Slip::UnevenVariables)
        {
            return;
        }
        for arrival in arrivals {
            let out = &mut blocks[arrival.way].statements;
            self.draft.locals = arrival.locals.clone();
            self.draft.ledger.return_to(arrival.balance);
            self.finish(index, out);
            *arrival = self.arrive(arrival.way, arrival.locals.len(), out);
        }
    }

    /// What a local holds after the choice: the least that any branch left, or wrongly the most.
    fn joined(&self, index: usize, arrivals: &[Arrival]) -> Local {
        let hopeful = self.slip == Some(Slip::UnevenVariables);
        let mut joined = arrivals[0].locals[index].clone();
        for other in arrivals.iter().map(|arrival| &arrival.locals[index]) {
            joined.untouched &= other.untouched;
            if other.live == hopeful {
                joined.live = hopeful;
            }
            if let (Type::Resource(left), Type::Resource(other)) = (&mut joined.ty, &other.ty) {
                let algebra = self.program.algebra(left.resource);
                left.grade = if hopeful {
                    algebra.add(left.grade, algebra.shortfall(left.grade, other.grade))
                } else {
                    algebra.meet(left.grade, other.grade).unwrap_or(left.grade)
                };
            }
        }
        joined
    }

    /// Gives the balance to go on with, having topped up the poorer branches if need be.
    fn even_out_store(&mut self, store: usize, arrivals: &[Arrival], blocks: &mut [Block]) -> Grade {
        let ledger = &self.draft.ledger;
        let algebra = &ledger.algebras[store];
        let grades = (arrivals.iter()).map(|arrival| ledger.marks[arrival.balance][store]);
        let first = ledger.marks[arrivals[0].balance][store];
        let least = grades.clone().try_fold(first, |a, b| algebra.meet(a, b));
        let most = grades.fold(first, |a, b| algebra.add(a, algebra.shortfall(a, b)));
        if self.slip == Some(Slip::UnevenStores) {
            return most;
        }
        if let Some(least) = least.filter(|_| self.chance(80)) {
            return least;
        }
        for arrival in arrivals {
            self.draft.ledger.return_to(arrival.balance);
            self.settle_store(store, most, &mut blocks[arrival.way].statements);
        }
        most
    }
}
