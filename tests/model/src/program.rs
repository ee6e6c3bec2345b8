//! The syntax tree. Actors, resources, ops, methods and variables are known by their numbers.

use crate::algebra::{Algebra, Factor, Grade};

/// A workflow named `Model`, whose entry is `Front.main`.
#[derive(Clone, Debug)]
pub struct Program {
    /// The first resource's algebra is the workflow's default.
    pub(crate) resources: Vec<Resource>,
    /// How many copies there are of each actor.
    pub(crate) copies: Vec<usize>,
    pub(crate) owned: Context,
    pub(crate) ops: Vec<Op>,
    /// The first method is the entry.
    pub(crate) methods: Vec<Method>,
    /// Whether `let` is written with `in` rather than `;`.
    pub(crate) let_in: bool,
    /// Whether the generator made no mistake on purpose.
    pub is_careful: bool,
}

#[derive(Clone, Debug)]
pub struct Resource {
    pub algebra: Algebra,
    pub must_use: bool,
}

/// A grade for each store, numbered as by [`Program::store`].
pub type Context = Vec<Grade>;

/// No two variables of a method have the same number.
pub type Variable = usize;

/// `R^g`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Amount {
    pub resource: usize,
    pub grade: Grade,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Unit,
    Bool,
    Resource(Amount),
    Future(Box<Type>, Context),
    Wrapped(Wrapper),
}

/// A Rust type around resources.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Wrapper {
    Option(Amount),
    Result(Amount, Amount),
    Pair(Amount, Amount),
}

impl Wrapper {
    /// The name and the contents of each variant.
    pub fn variants(self) -> Vec<(&'static str, Vec<Amount>)> {
        match self {
            Wrapper::Option(some) => vec![("Some", vec![some]), ("None", vec![])],
            Wrapper::Result(ok, err) => vec![("Ok", vec![ok]), ("Err", vec![err])],
            Wrapper::Pair(first, second) => vec![("", vec![first, second])],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Op {
    pub parameters: Vec<(Passing, Amount)>,
    pub result: Type,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Passing {
    Moved,
    Lent,
    LentMutably,
}

#[derive(Clone, Debug)]
pub struct Method {
    pub actor: usize,
    /// Parameter `n` is variable `n`.
    pub parameters: Vec<Type>,
    pub result: Type,
    pub body: Block,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub last: Option<Box<Expression>>,
}

impl Block {
    pub fn new(statements: Vec<Statement>, last: Option<Expression>) -> Block {
        let last = last.map(Box::new);
        Block { statements, last }
    }
}

#[derive(Clone, Debug)]
pub enum Statement {
    Let(Variable, Expression),
    Do(Expression),
    /// `let Some(x) = y else { … };`, or `let (x, y) = z;` with no block.
    Unwrap(Pattern, Variable, Option<Block>),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub wrapper: Wrapper,
    pub variant: usize,
    /// `None` is `_`.
    pub bindings: Vec<Option<Variable>>,
}

/// The paper's value expressions, and loans.
#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Unit,
    Literal(Amount),
    /// `x^g`
    Graded(Variable, Amount),
    /// A bare `x`, of which the checker should take this much.
    Inferred(Variable, Amount),
    /// A variable that is not of a resource type.
    Whole(Variable),
    Loan(Variable, Amount, Passing),
}

/// An amount in the running actor's store, or in that of `actor`.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub actor: Option<usize>,
    pub amount: Amount,
    /// Whether the grade is left unwritten.
    pub inferred: bool,
}

#[derive(Clone, Debug)]
pub enum Expression {
    Value(Operand),
    Call(usize, Vec<Operand>),
    Await(Box<Expression>),
    Hold(Transfer),
    Release(Transfer, Operand),
    Op(usize, Vec<Operand>),
    Choose(Vec<Block>),
    Return(Operand),
    Wrap(Wrapper, usize, Vec<Operand>),
    Not(Box<Expression>),
    /// `&&` or `||`, which differ only in the data.
    ShortCircuit(Box<Expression>, &'static str, Box<Expression>),
    If(Box<Expression>, Block, Block),
    Match(Variable, Vec<(Pattern, Block)>),
    IfLet(Pattern, Variable, Block, Block),
    Loop(Header, Block),
    Break,
    Continue,
    With(Variable, Transfer, Block),
    /// The block ends in a call.
    Parallel(usize, Block),
    Detach(Box<Expression>),
}

#[derive(Clone, Debug)]
pub enum Header {
    Loop,
    For,
    While(Box<Expression>),
    Repeat(Option<Box<Expression>>),
}

impl Program {
    pub(crate) fn store(&self, actor: usize, resource: usize) -> usize {
        actor * self.resources.len() + resource
    }

    /// The actor and the resource of a store.
    pub(crate) fn place(&self, store: usize) -> (usize, usize) {
        (store / self.resources.len(), store % self.resources.len())
    }

    pub(crate) fn algebra(&self, resource: usize) -> &Algebra {
        &self.resources[resource].algebra
    }

    /// Whether `amount` may be used as just `kept`, forgetting the rest.
    pub(crate) fn may_shrink(&self, amount: Amount, kept: Grade) -> bool {
        let Resource { algebra, must_use } = &self.resources[amount.resource];
        if *must_use {
            Algebra::from(Factor::Exact).at_most(kept, amount.grade)
        } else {
            algebra.at_most(kept, amount.grade)
        }
    }

    pub(crate) fn may_drop(&self, ty: &Type) -> bool {
        let may_drop = |amount: &Amount| self.may_shrink(*amount, Grade::ZERO);
        match ty {
            Type::Unit | Type::Bool => true,
            Type::Resource(amount) => may_drop(amount),
            Type::Future(..) => false,
            Type::Wrapped(wrapper) => {
                let variants = wrapper.variants();
                variants.iter().flat_map(|(_, parts)| parts).all(may_drop)
            }
        }
    }
}
