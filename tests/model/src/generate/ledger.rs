//! The generator's rough account of the stores, from which it decides what the actors own.
//!
//! Nothing trusts it: a wrong account only makes a program that the checker should reject.

use crate::algebra::{Algebra, Grade};
use crate::program::{Context, Program};

/// An index into [`Ledger::marks`].
pub type Mark = usize;

/// The stores as the method began, which is what it requires.
pub const START: Mark = 0;

#[derive(Default)]
pub struct Ledger {
    pub algebras: Vec<Algebra>,
    pub balance: Context,
    /// Balances at earlier points. What turns out to be lacking is added to all of them, as if it
    /// had been there from the start.
    pub marks: Vec<Context>,
}

impl Ledger {
    pub fn new(program: &Program) -> Ledger {
        let stores = 0..program.owned.len();
        let algebras = stores.map(|store| program.algebra(program.place(store).1).clone());
        let empty = vec![Grade::ZERO; program.owned.len()];
        Ledger { algebras: algebras.collect(), balance: empty.clone(), marks: vec![empty] }
    }

    pub fn mark(&mut self) -> Mark {
        self.marks.push(self.balance.clone());
        self.marks.len() - 1
    }

    pub fn return_to(&mut self, mark: Mark) {
        self.balance = self.marks[mark].clone();
    }

    pub fn give(&mut self, store: usize, grade: Grade) {
        self.balance[store] = self.algebras[store].add(self.balance[store], grade);
    }

    pub fn take(&mut self, store: usize, grade: Grade) {
        let algebra = &self.algebras[store];
        let lacking = algebra.shortfall(self.balance[store], grade);
        for context in self.marks.iter_mut().chain([&mut self.balance]) {
            context[store] = algebra.add(context[store], lacking);
        }
        self.balance[store] = (algebra.subtract(self.balance[store], grade)).expect("the shortfall was made up");
    }

    pub fn give_all(&mut self, context: &[Grade]) {
        for (store, &grade) in context.iter().enumerate() {
            self.give(store, grade);
        }
    }

    pub fn take_all(&mut self, context: &[Grade]) {
        for (store, &grade) in context.iter().enumerate() {
            self.take(store, grade);
        }
    }
}
