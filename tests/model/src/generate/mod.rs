//! Seeded random programs, small enough to explore.
//!
//! The generator tries to write a well-typed program whose actors own just enough. In about half
//! of them it then makes one kind of [`Slip`], so that a checker with the matching blind spot
//! accepts a program that goes wrong.

mod branches;
mod calculus;
mod data;
mod ledger;
mod variables;

use crate::algebra::{Algebra, Grade};
use crate::catalogue::algebras;
use crate::program::{
    Amount, Block, Context, Expression, Method, Operand, Program, Resource, Statement, Transfer, Type, Wrapper,
};
use ledger::{Ledger, Mark, START};
use variables::Local;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    /// The paper's calculus.
    Calculus,
    /// The calculus with data, loops and the other forms that reduce to it.
    Data,
}

#[derive(Clone, Copy, PartialEq)]
enum Slip {
    MissingAwait,
    MissingRelease,
    Overuse,
    HoldBeforeAwait,
    UnevenVariables,
    UnevenStores,
    UnevenRounds,
    OverstatedFuture,
    TooLittleOwned,
    OneLaneCounted,
    NoExit,
}

const SLIPS: [Slip; 11] = [
    Slip::MissingAwait,
    Slip::MissingRelease,
    Slip::Overuse,
    Slip::HoldBeforeAwait,
    Slip::UnevenVariables,
    Slip::UnevenStores,
    Slip::UnevenRounds,
    Slip::OverstatedFuture,
    Slip::TooLittleOwned,
    Slip::OneLaneCounted,
    Slip::NoExit,
];

/// What callers know of a method.
#[derive(Clone)]
struct Summary {
    requires: Context,
    provides: Context,
    /// The method whose future this one takes as its last argument.
    awaits: Option<usize>,
    called: bool,
}

/// A loop around the statement being written.
#[derive(Clone, Copy)]
struct Round {
    start: Mark,
    locals: usize,
    withs: usize,
}

/// The state of the method being written.
#[derive(Default)]
struct Draft {
    method: usize,
    actor: usize,
    locals: Vec<Local>,
    variables: usize,
    ledger: Ledger,
    rounds: Vec<Round>,
    withs: Vec<Transfer>,
    /// Whether every way out leaves the stores as they were found.
    balanced: bool,
    returns_early: bool,
    statements_left: usize,
    nesting: usize,
}

struct Generator {
    rng: fastrand::Rng,
    dialect: Dialect,
    slip: Option<Slip>,
    program: Program,
    summaries: Vec<Summary>,
    /// How many methods were declared at the outset. Those after them are errands.
    planned_methods: usize,
    /// Methods that each may call the next, and the last the first. Any other call is to a method
    /// with a higher number, which is written earlier.
    cycle: Vec<usize>,
    draft: Draft,
}

/// A program whose default algebra is `algebra`. The same arguments give the same program.
pub fn generate(seed: u64, algebra: &Algebra, dialect: Dialect) -> Program {
    // Otherwise one seed would give nearly the same program under every algebra.
    let mix = |mixed: u64, byte: u8| mixed.wrapping_mul(257).wrapping_add(byte.into());
    let mut rng = fastrand::Rng::with_seed(algebra.name.bytes().fold(seed, mix));
    let slip = rng.choice(SLIPS).filter(|_| rng.u32(0..3) > 0);
    let mut generator = Generator {
        program: declarations(&mut rng, algebra, dialect),
        planned_methods: rng.usize(2..=4),
        rng,
        dialect,
        slip,
        summaries: Vec::new(),
        cycle: Vec::new(),
        draft: Draft::default(),
    };
    generator.declare_methods();
    for method in (0..generator.planned_methods).rev() {
        generator.write_method(method);
    }
    generator.decide_stock();
    generator.program.is_careful = slip.is_none();
    generator.program
}

fn declarations(rng: &mut fastrand::Rng, default: &Algebra, dialect: Dialect) -> Program {
    let mut used = vec![default.clone()];
    match rng.u32(0..4) {
        0 => used.push(default.clone()),
        1 => used.extend(rng.choice(algebras())),
        _ => {}
    }
    let has_data = dialect == Dialect::Data;
    let resources = used
        .into_iter()
        .map(|algebra| Resource { must_use: has_data && algebra.name == "Bounded" && rng.bool(), algebra });
    let resources: Vec<_> = resources.collect();
    let copies = (0..rng.usize(1..=3)).map(|_| 1 + usize::from(has_data && rng.u32(0..5) == 0));
    let copies: Vec<_> = copies.collect();
    Program {
        owned: vec![Grade::ZERO; copies.len() * resources.len()],
        resources,
        copies,
        ops: Vec::new(),
        methods: Vec::new(),
        let_in: !has_data && rng.u32(0..4) == 0,
        is_careful: true,
    }
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(0..100) < percent
    }

    /// A chance that only the data dialect takes.
    fn data_chance(&mut self, percent: u32) -> bool {
        self.dialect == Dialect::Data && self.chance(percent)
    }

    fn slips(&mut self, slip: Slip) -> bool {
        self.slip == Some(slip) && self.chance(60)
    }

    fn amount(&mut self) -> Amount {
        let resource = self.rng.usize(..self.program.resources.len());
        let grade = self.program.algebra(resource).random(&mut self.rng);
        Amount { resource, grade }
    }

    fn wrapper(&mut self) -> Wrapper {
        match self.rng.u32(0..4) {
            0 => Wrapper::Pair(self.amount(), self.amount()),
            1 => Wrapper::Result(self.amount(), self.amount()),
            _ => Wrapper::Option(self.amount()),
        }
    }

    fn value_type(&mut self) -> Type {
        if self.data_chance(30) { Type::Wrapped(self.wrapper()) } else { Type::Resource(self.amount()) }
    }

    fn add_method(&mut self, method: Method) -> usize {
        let nothing = vec![Grade::ZERO; self.program.owned.len()];
        self.summaries.push(Summary { requires: nothing.clone(), provides: nothing, awaits: None, called: false });
        self.program.methods.push(method);
        self.summaries.len() - 1
    }

    fn declare_methods(&mut self) {
        let count = self.planned_methods;
        for number in 0..count {
            let mut method = Method { actor: 0, parameters: Vec::new(), result: Type::Unit, body: Block::default() };
            if number > 0 {
                method.actor = self.rng.usize(..self.program.copies.len());
                while method.parameters.len() < 2 && self.chance(30) {
                    method.parameters.push(self.value_type());
                }
                if self.chance(35) {
                    method.result = self.value_type();
                } else if self.data_chance(20) {
                    method.result = Type::Bool;
                }
            }
            self.add_method(method);
        }
        if self.chance(25) || self.slip == Some(Slip::NoExit) {
            let first = self.rng.usize(..count);
            self.cycle = (first..count).take(self.rng.usize(1..=3)).collect();
        }
    }

    fn write_method(&mut self, number: usize) {
        let recurs = self.cycle.contains(&number);
        self.draft = Draft {
            method: number,
            actor: self.program.methods[number].actor,
            ledger: Ledger::new(&self.program),
            balanced: recurs || self.chance(25) || self.data_chance(30),
            statements_left: if number == 0 { 7 } else { 4 },
            ..Draft::default()
        };
        let passes_futures = number > 0 && !recurs;
        if passes_futures && self.chance(30) {
            self.add_future_parameter(number);
        }
        for ty in self.program.methods[number].parameters.clone() {
            self.declare(ty);
        }

        let mut statements = Vec::new();
        for _ in 0..self.rng.usize(1..=3) {
            self.statement(&mut statements);
        }
        if number == 0 {
            self.call_the_uncalled(&mut statements);
        }
        if recurs {
            self.finish_from(0, &mut statements);
            self.settle_round(START, &mut statements);
            self.recursion(&mut statements);
        }
        if passes_futures
            && !self.draft.returns_early
            && self.chance(25)
            && let Some(callee) = self.callee()
        {
            let future = self.start_call(callee, &mut statements);
            let ty = self.draft.locals[future].ty.clone();
            self.program.methods[number].result = self.restate(ty);
            let last = Expression::Value(Operand::Whole(self.take_whole(future)));
            self.end_method(statements, Some(last));
        } else {
            let result = self.program.methods[number].result.clone();
            let last = self.last_expression(&result, &mut statements);
            self.end_method(statements, last);
        }
    }

    fn end_method(&mut self, mut statements: Vec<Statement>, last: Option<Expression>) {
        self.finish_from(0, &mut statements);
        if self.draft.balanced {
            self.settle(START, &mut statements);
        }
        let last = match last {
            Some(Expression::Value(operand)) if self.rng.bool() => Some(Expression::Return(operand)),
            last => last,
        };
        let Draft { method, ledger, .. } = &self.draft;
        self.program.methods[*method].body = Block::new(statements, last);
        self.summaries[*method].requires = ledger.marks[START].clone();
        self.summaries[*method].provides = ledger.balance.clone();
    }

    fn add_future_parameter(&mut self, number: usize) {
        if let Some(source) = self.callee() {
            let ty = self.future_of(source);
            let ty = self.restate(ty);
            self.program.methods[number].parameters.push(ty);
            self.summaries[number].awaits = Some(source);
        }
    }

    /// A future's type as a signature declares it: what it provides, or less, or wrongly more.
    fn restate(&mut self, mut ty: Type) -> Type {
        if let Type::Future(_, provides) = &mut ty {
            let store = self.rng.usize(..provides.len());
            let algebra = self.draft.ledger.algebras[store].clone();
            if self.slip == Some(Slip::OverstatedFuture) {
                provides[store] = algebra.add(provides[store], algebra.random(&mut self.rng));
            } else if self.chance(30) && algebra.at_most(Grade::ZERO, provides[store]) {
                provides[store] = Grade::ZERO;
            }
        }
        ty
    }

    fn decide_stock(&mut self) {
        let mut owned = self.summaries[0].requires.clone();
        for (store, grade) in owned.iter_mut().enumerate() {
            let algebra = self.draft.ledger.algebras[store].clone();
            if self.slips(Slip::TooLittleOwned) {
                let mut less = algebra.grades(8);
                less.retain(|&other| {
                    algebra.subtract(*grade, other).is_some() && algebra.subtract(other, *grade).is_none()
                });
                *grade = less.pop().unwrap_or(*grade);
            } else if self.slip.is_none() && self.chance(25) {
                *grade = algebra.add(*grade, algebra.random(&mut self.rng));
            } else if self.chance(4) {
                // With the top grade owned, even a need that grows is met.
                *grade = (algebra.grades(0).into_iter()).fold(*grade, |a, b| algebra.add(a, b));
            }
        }
        self.program.owned = owned;
    }
}
