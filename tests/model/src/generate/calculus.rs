//! The statements of the paper's calculus.

use super::ledger::Mark;
use super::{Generator, Slip};
use crate::algebra::Grade;
use crate::program::{Amount, Block, Expression, Method, Op, Operand, Passing, Statement, Transfer, Type};

impl Generator {
    pub(super) fn statement(&mut self, out: &mut Vec<Statement>) {
        if self.draft.statements_left == 0 {
            return;
        }
        self.draft.statements_left -= 1;
        let may_nest = self.draft.nesting < 2;
        if may_nest && self.data_chance(45) {
            return self.data_statement(out);
        }
        let callee = self.callee();
        let future = self.pick(|ty| matches!(ty, Type::Future(..)));
        match (self.rng.u32(0..16), callee, future) {
            (0..3, ..) if may_nest => self.choose(out),
            (3..7, Some(callee), _) => self.call_statement(callee, out),
            (7..9, _, Some(index)) => {
                self.await_local(index, out);
                self.hold_what_is_there(out);
            }
            (9..11, ..) => self.release_something(out),
            (11, ..) => self.apply_op(out),
            (12, ..) if may_nest && self.cycle.contains(&self.draft.method) => self.recursion(out),
            (13, ..) if self.draft.method == 0 => self.race(out),
            _ if self.rng.bool() => self.hold_what_is_there(out),
            _ => self.hold_something(out),
        }
    }

    /// The running actor, or in the data dialect now and then any.
    pub(super) fn some_actor(&mut self) -> usize {
        if self.data_chance(25) { self.rng.usize(..self.program.copies.len()) } else { self.draft.actor }
    }

    pub(super) fn transfer(&self, actor: usize, amount: Amount) -> Transfer {
        Transfer { actor: (actor != self.draft.actor).then_some(actor), amount, inferred: false }
    }

    pub(super) fn store_of(&self, transfer: Transfer) -> usize {
        let actor = transfer.actor.unwrap_or(self.draft.actor);
        self.program.store(actor, transfer.amount.resource)
    }

    /// Enters a hold in the ledger.
    pub(super) fn take(&mut self, actor: usize, amount: Amount) -> Transfer {
        let mut transfer = self.transfer(actor, amount);
        let is_one = self.program.algebra(amount.resource).show(amount.grade) == "1";
        transfer.inferred = is_one && self.rng.bool();
        (self.draft.ledger).take(self.store_of(transfer), amount.grade);
        transfer
    }

    /// Enters a release in the ledger.
    pub(super) fn give(&mut self, actor: usize, amount: Amount) -> Transfer {
        let transfer = self.transfer(actor, amount);
        (self.draft.ledger).give(self.store_of(transfer), amount.grade);
        transfer
    }

    fn hold_something(&mut self, out: &mut Vec<Statement>) {
        let (actor, amount) = (self.some_actor(), self.amount());
        let hold = Expression::Hold(self.take(actor, amount));
        self.keep(Type::Resource(amount), hold, out);
    }

    /// Empties a store, which blocks if the ledger has been too hopeful.
    pub(super) fn hold_what_is_there(&mut self, out: &mut Vec<Statement>) {
        let balance = &self.draft.ledger.balance;
        let filled = (0..balance.len()).filter(|&store| balance[store] != Grade::ZERO);
        if let Some(store) = self.rng.choice(filled.collect::<Vec<_>>()) {
            self.remove(store, self.draft.ledger.balance[store], out);
        }
    }

    fn release_something(&mut self, out: &mut Vec<Statement>) {
        let (actor, amount) = (self.some_actor(), self.amount());
        // The operand may be larger than what is released, if the rest may be forgotten.
        let mut larger = amount;
        larger.grade = self.program.algebra(amount.resource).random(&mut self.rng);
        let fits = self.program.may_shrink(larger, amount.grade);
        let given = if fits || self.slips(Slip::MissingRelease) { larger } else { amount };
        let operand = self.spare(given).unwrap_or(Operand::Literal(given));
        let release = Expression::Release(self.give(actor, amount), operand);
        out.push(Statement::Do(release));
    }

    /// Releases all that is `left` in a local.
    pub(super) fn release(&mut self, index: usize, left: Amount, out: &mut Vec<Statement>) {
        let local = &self.draft.locals[index];
        let is_plain = local.untouched && !local.outside_loop;
        let actor = self.some_actor();
        let mut transfer = self.give(actor, left);
        let operand = self.take_part(index, left);
        let operand = self.maybe_inferred(operand);
        transfer.inferred = is_plain && matches!(operand, Operand::Inferred(..)) && self.rng.bool();
        out.push(Statement::Do(Expression::Release(transfer, operand)));
    }

    /// A call of the op that takes these operands, which is declared if need be.
    pub(super) fn op(&mut self, operands: Vec<Operand>, result: Type) -> Expression {
        let parameters = operands.iter().map(|operand| match *operand {
            Operand::Literal(amount) | Operand::Graded(_, amount) => (Passing::Moved, amount),
            Operand::Loan(_, amount, passing) => (passing, amount),
            _ => unreachable!("ops take resources at a written grade"),
        });
        let parameters = parameters.collect();
        let (op, ops) = (Op { parameters, result }, &mut self.program.ops);
        let number = ops.iter().position(|known| *known == op).unwrap_or_else(|| {
            ops.push(op);
            ops.len() - 1
        });
        let operands = operands.into_iter().map(|each| self.maybe_inferred(each));
        Expression::Op(number, operands.collect())
    }

    fn apply_op(&mut self, out: &mut Vec<Statement>) {
        let mut operands = Vec::new();
        for _ in 0..self.rng.usize(1..=2) {
            let amount = self.amount();
            operands.push(self.obtain_amount(amount, out));
        }
        let result = Type::Resource(self.amount());
        let value = self.op(operands, result.clone());
        self.keep(result, value, out);
    }

    /// A method that is already written.
    pub(super) fn callee(&mut self) -> Option<usize> {
        (self.rng).choice(self.draft.method + 1..self.planned_methods)
    }

    pub(super) fn future_of(&self, method: usize) -> Type {
        let value = self.program.methods[method].result.clone();
        Type::Future(Box::new(value), self.summaries[method].provides.clone())
    }

    pub(super) fn call(&mut self, callee: usize, out: &mut Vec<Statement>) -> Expression {
        let mut arguments = Vec::new();
        for ty in self.program.methods[callee].parameters.clone() {
            let operand = match (&ty, self.summaries[callee].awaits) {
                (Type::Future(..), Some(source)) => {
                    let future = self.start_call(source, out);
                    Operand::Whole(self.take_whole(future))
                }
                _ => self.obtain(&ty, out),
            };
            arguments.push(self.maybe_inferred(operand));
        }
        self.summaries[callee].called = true;
        (self.draft.ledger).take_all(&self.summaries[callee].requires);
        Expression::Call(callee, arguments)
    }

    /// Writes `let f = A!m(…);` and gives the index of the new local.
    pub(super) fn start_call(&mut self, callee: usize, out: &mut Vec<Statement>) -> usize {
        let call = self.call(callee, out);
        self.bind(self.future_of(callee), call, out)
    }

    pub(super) fn call_and_await(&mut self, callee: usize, out: &mut Vec<Statement>) -> Expression {
        let call = self.call(callee, out);
        (self.draft.ledger).give_all(&self.summaries[callee].provides);
        Expression::Await(Box::new(call))
    }

    fn call_statement(&mut self, callee: usize, out: &mut Vec<Statement>) {
        let result = self.program.methods[callee].result.clone();
        if self.slips(Slip::HoldBeforeAwait) {
            let future = self.start_call(callee, out);
            let provides = self.summaries[callee].provides.clone();
            self.draft.ledger.give_all(&provides);
            let nothing = vec![Grade::ZERO; provides.len()];
            self.draft.locals[future].ty = Type::Future(Box::new(result), nothing);
            self.hold_what_is_there(out);
        } else if self.chance(25) {
            let value = self.call_and_await(callee, out);
            self.keep(result, value, out);
        } else if self.will_drop(&result) && self.data_chance(15) {
            let call = self.call(callee, out);
            out.push(Statement::Do(Expression::Detach(Box::new(call))));
        } else {
            let call = self.call(callee, out);
            self.keep(self.future_of(callee), call, out);
        }
    }

    pub(super) fn call_the_uncalled(&mut self, out: &mut Vec<Statement>) {
        for callee in 1..self.planned_methods {
            if !self.summaries[callee].called {
                self.call_statement(callee, out);
                self.statement(out);
            }
        }
    }

    pub(super) fn await_local(&mut self, index: usize, out: &mut Vec<Statement>) {
        if let Type::Future(value, provides) = self.draft.locals[index].ty.clone() {
            let future = Expression::Value(Operand::Whole(self.take_whole(index)));
            self.draft.ledger.give_all(&provides);
            self.keep(*value, Expression::Await(Box::new(future)), out);
        }
    }

    /// Calls the next method of the cycle, in one branch of a choice.
    pub(super) fn recursion(&mut self, out: &mut Vec<Statement>) {
        let mut later = self.cycle.iter().filter(|&&next| next > self.draft.method);
        let callee = *later.next().unwrap_or(&self.cycle[0]);
        let was_called = self.summaries[callee].called;
        let (endless, recursive_way) = (self.slips(Slip::NoExit), self.rng.usize(0..2));
        let choice = self.either(|generator, way, out| {
            if way == recursive_way || endless {
                let value = generator.call_and_await(callee, out);
                generator.keep(generator.program.methods[callee].result.clone(), value, out);
            }
            None
        });
        // A call from within the cycle does not make it reachable.
        self.summaries[callee].called = was_called;
        out.push(Statement::Do(choice));
    }

    /// Brings every store back to what it was at `mark`.
    pub(super) fn settle(&mut self, mark: Mark, out: &mut Vec<Statement>) {
        for store in 0..self.program.owned.len() {
            self.settle_store(store, self.draft.ledger.marks[mark][store], out);
        }
    }

    /// Settles before a loop or a recursion goes round.
    pub(super) fn settle_round(&mut self, mark: Mark, out: &mut Vec<Statement>) {
        if !self.slips(Slip::UnevenRounds) {
            self.settle(mark, out);
        }
    }

    pub(super) fn settle_store(&mut self, store: usize, target: Grade, out: &mut Vec<Statement>) {
        let algebra = self.draft.ledger.algebras[store].clone();
        let lacking = algebra.shortfall(self.draft.ledger.balance[store], target);
        if lacking != Grade::ZERO {
            self.supply(store, lacking, out);
        }
        let balance = self.draft.ledger.balance[store];
        if let Some(surplus) = algebra.subtract(balance, target)
            && balance != target
            && (!algebra.at_most(target, balance) || self.chance(60))
        {
            self.remove(store, surplus, out);
        }
        self.draft.ledger.balance[store] = target;
    }

    /// Adds to a store out of nothing.
    fn supply(&mut self, store: usize, grade: Grade, out: &mut Vec<Statement>) {
        let (actor, resource) = self.program.place(store);
        let amount = Amount { resource, grade };
        let transfer = self.give(actor, amount);
        self.at_store(transfer, out, Self::mint);
    }

    /// Takes from a store and destroys what it took.
    fn remove(&mut self, store: usize, grade: Grade, out: &mut Vec<Statement>) {
        let (actor, resource) = self.program.place(store);
        let amount = Amount { resource, grade };
        let transfer = self.take(actor, amount);
        self.at_store(transfer, out, Self::destroy);
    }

    fn mint(&mut self, transfer: Transfer) -> Block {
        let release = Expression::Release(transfer, Operand::Literal(transfer.amount));
        Block::new(Vec::new(), Some(release))
    }

    fn destroy(&mut self, transfer: Transfer) -> Block {
        let variable = self.fresh_variable();
        let consume = self.op(vec![Operand::Graded(variable, transfer.amount)], Type::Unit);
        Block::new(vec![Statement::Let(variable, Expression::Hold(transfer))], Some(consume))
    }

    /// Starts one call that adds to a store and one that takes from it. Where a sum cannot be
    /// undone, the order in which they run decides what is left.
    fn race(&mut self, out: &mut Vec<Statement>) {
        let (actor, amount) = (self.rng.usize(..self.program.copies.len()), self.amount());
        let store = self.program.store(actor, amount.resource);
        let transfer = Transfer { actor: None, amount, inferred: false };
        let bodies = [self.mint(transfer), self.destroy(transfer)];
        let mut errands = bodies.map(|body| self.add_errand(actor, Vec::new(), body));
        self.summaries[errands[0]].provides[store] = amount.grade;
        self.summaries[errands[1]].requires[store] = amount.grade;
        self.rng.shuffle(&mut errands);
        for errand in errands {
            self.start_call(errand, out);
        }
    }

    /// The bare calculus reaches another actor's store only through a method of that actor.
    fn at_store(
        &mut self,
        transfer: Transfer,
        out: &mut Vec<Statement>,
        write: impl FnOnce(&mut Self, Transfer) -> Block,
    ) {
        match transfer.actor {
            Some(actor) if !self.data_chance(80) => {
                let body = write(self, Transfer { actor: None, ..transfer });
                let errand = self.add_errand(actor, Vec::new(), body);
                let call = Box::new(Expression::Call(errand, Vec::new()));
                out.push(Statement::Do(Expression::Await(call)));
            }
            _ => {
                let block = write(self, transfer);
                out.extend(block.statements);
                out.extend(block.last.map(|last| Statement::Do(*last)));
            }
        }
    }

    /// A small method written for one call.
    pub(super) fn add_errand(&mut self, actor: usize, parameters: Vec<Type>, body: Block) -> usize {
        self.add_method(Method { actor, parameters, result: Type::Unit, body })
    }
}
