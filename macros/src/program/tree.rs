//! The body of a method, with every resource and future in it known.

use std::collections::BTreeMap;

use proc_macro2::{Ident, Span, TokenStream};
use syn::Attribute;

use super::{ActorId, MethodId, OpId, ResourceId, Shape, SignalId, Store, Type};
use crate::grade::Grade;
pub use crate::syntax::ast::Part;

/// A variable that holds resources or futures. Variables of plain data are rustc's business.
pub type LocalId = usize;
/// Any variable, in the order bound.
pub type VariableId = usize;
/// A place about which the checker tells the code generator something. Unique in its method.
pub type Site = usize;
/// A loop or a labelled block. Unique in its method.
pub type TargetId = usize;

#[derive(Default)]
pub struct Body {
    pub locals: Vec<Local>,
    pub variables: Vec<Variable>,
    pub params: Vec<Pattern>,
    pub block: Block,
    /// The stores that it has a `release` for.
    pub releases: Vec<Store>,
    /// How many suspensions and loops it has.
    pub waits: usize,
    pub receiver: Option<Receiver>,
    pub retires: bool,
    /// Whether it calls a macro, which may hide a jump or an `.await`.
    pub has_macros: bool,
    /// Whether it can run as a plain function: it has no call, no loop and no suspension.
    pub is_leaf: bool,
    /// In a durable method: its stages; and for each `repeat`, `within` and `until drained` outside those, the
    /// names of the steps in it, by which it is recorded.
    pub stages: BTreeMap<Site, RecordedStage>,
    pub recorded_forms: BTreeMap<TargetId, Vec<String>>,
}

#[derive(Default)]
pub struct RecordedStage {
    pub name: String,
    pub may_return: bool,
    pub has_self: bool,
    /// The variables from outside that it may use up. One that is a resource has a site, for what is left of it.
    pub used: BTreeMap<LocalId, Option<Site>>,
    /// A site for the grade of each resource in its value.
    pub given: Vec<Site>,
    /// The `mut` variables from outside that it mentions.
    pub frozen: Vec<Ident>,
}

/// How a method uses `self`.
#[derive(Clone, Copy)]
pub struct Receiver {
    /// Has the hygiene of the user's `self`.
    pub span: Span,
    /// Whether the method may move `self` away, and then suspend.
    pub may_be_gone: bool,
}

pub struct Local {
    pub name: Ident,
    pub shape: Shape,
    /// Whether it belongs to a `with` or to the caller, and so is given back on every way out.
    pub is_borrowed: bool,
}

/// What a tail call needs to know of a variable.
pub struct Variable {
    pub name: Ident,
    /// The one before it that is still alive, whether or not that can still be named.
    pub previous: Option<VariableId>,
    pub is_mut: bool,
    pub is_mentioned: bool,
    /// Whether it holds a resource's payload, rather than plain data.
    pub is_payload: bool,
}

impl Variable {
    pub fn is_only_for_its_destructor(&self) -> bool {
        !self.is_mentioned || self.name.to_string().starts_with('_')
    }
}

pub struct Block {
    pub span: Span,
    pub end: Span,
    pub statements: Vec<Statement>,
    pub last: Option<Expr>,
}

impl Default for Block {
    fn default() -> Self {
        Self { span: Span::call_site(), end: Span::call_site(), statements: Vec::new(), last: None }
    }
}

pub enum Statement {
    Let(Box<Let>),
    Expr(Vec<Attribute>, Expr),
    Item(TokenStream),
}

pub struct Let {
    pub attrs: Vec<Attribute>,
    pub pattern: Pattern,
    pub ty: Option<Type>,
    pub value: Option<Expr>,
    pub otherwise: Option<Block>,
    /// The variables of the same block that this one hides.
    pub shadows: Vec<LocalId>,
}

pub struct Pattern {
    pub span: Span,
    pub kind: PatternKind,
}

pub enum PatternKind {
    /// A pattern on plain data.
    Rust {
        tokens: TokenStream,
        is_irrefutable: bool,
    },
    /// `_`, on something tracked.
    Ignore,
    Bind(LocalId),
    Tuple(Vec<Pattern>),
    Variant(Variant, Option<Box<Pattern>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    Some,
    None,
    Ok,
    Err,
}

impl Variant {
    pub fn named(name: &Ident) -> Option<Self> {
        [("Some", Self::Some), ("None", Self::None), ("Ok", Self::Ok), ("Err", Self::Err)]
            .into_iter()
            .find_map(|(text, variant)| (name == text).then_some(variant))
    }

    /// Which part of an `Option` or a `Result` it carries.
    pub fn part(self) -> Option<usize> {
        match self {
            Self::Some | Self::Ok => Some(0),
            Self::Err => Some(1),
            Self::None => None,
        }
    }

    pub fn is_option(self) -> bool {
        matches!(self, Self::Some | Self::None)
    }
}

pub struct Expr {
    pub span: Span,
    pub shape: Shape,
    pub kind: Box<Kind>,
}

/// How much of a resource is used.
#[derive(Clone)]
pub enum Amount {
    Exactly(Grade),
    /// All that is left, which the checker works out.
    Rest(Site),
}

pub enum Argument {
    Value(Expr),
    Lent(LocalId, Span),
}

/// One of the tests that `&&` joins in a condition.
pub enum Clause {
    Bool(Expr),
    Matches(Pattern, Expr),
}

pub struct Arm {
    pub attrs: Vec<Attribute>,
    pub pattern: Pattern,
    pub guard: Vec<Clause>,
    pub body: Expr,
}

pub enum LoopKind {
    Loop,
    While(Vec<Clause>),
    For(TokenStream, Expr),
    Repeat(Vec<Clause>),
}

/// What happens on every way out of a `with` or a `stage`.
#[derive(Clone)]
pub enum Cleanup {
    Release {
        local: LocalId,
        store: Store,
        grade: Grade,
    },
    EndStage,
    /// A pool's units are freed.
    Free,
}

/// A number of units or of calls.
pub enum Count {
    Fixed(u64),
    AtRunTime(Expr),
}

/// The `with` of a pool.
pub struct Borrow {
    pub site: Site,
    pub store: Store,
    /// Several only for several keys, which are taken together.
    pub claims: Vec<Claim>,
    /// The `?` of a pool with a source, and what leaving there takes.
    pub question: Option<(Span, Vec<Cleanup>)>,
    pub body: Block,
}

pub struct Claim {
    pub span: Span,
    pub local: LocalId,
    pub amount: Count,
    /// The instance, if the owner is keyed.
    pub member: Option<Expr>,
}

#[derive(Clone, PartialEq)]
pub enum Destination {
    Return,
    Break(TargetId),
    Continue(TargetId),
}

/// What is known of whether a macro call leaves the method. rustc is made to check it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    /// Nothing. It may leave only where that changes nothing that is checked.
    Unknown,
    /// The same, for an `ensure!`, which is likely to.
    Ensures,
    /// It has a `?` here in its arguments, which is checked as any other.
    Tries,
    /// It is a `bail!`, which is checked as a `return`.
    Bails,
    /// It is a `panic!` or the like, and gives no value.
    Panics,
}

pub struct Macro {
    pub site: Site,
    pub tokens: TokenStream,
    pub flow: Flow,
    /// Where it would leave.
    pub exit: Span,
    /// What leaving takes; `None` in a `parallel`, which nothing may leave.
    pub cleanups: Option<Vec<Cleanup>>,
}

pub struct Await {
    pub future: Expr,
    /// That of the `?` or the `await`.
    pub end: Span,
    pub is_question: bool,
    /// Whether it is a durable method's tail call to itself.
    pub is_restart: bool,
    /// The latest variable that is alive.
    pub scope: Option<VariableId>,
}

pub enum Kind {
    /// Rust, with operands that are evaluated in order and are plain data.
    Rust(Vec<Part<Expr>>),
    /// The same for a place, an operator and a value, of which the value is evaluated first.
    Assign(Vec<Part<Expr>>),
    Macro(Macro),
    /// Names some operands and then runs the Rust, so that it borrows `self` only after they have suspended.
    OperandsFirst {
        first: Vec<(Ident, Expr)>,
        rest: Expr,
        /// Whether `rest` is a call with just those arguments, from which their types can be had.
        is_typed: bool,
    },
    /// Takes some of a variable that is one resource.
    Use(LocalId, Amount),
    /// Takes all of a variable that is a future or a container.
    Move(LocalId),
    /// `R^g`.
    Token(ResourceId, Grade),
    Tuple(Vec<Expr>),
    Variant(Variant, Option<Expr>),
    /// Gives a value its declared type.
    Ascribe(Expr, Type),
    /// The span is that of the parentheses.
    Op(OpId, Vec<Argument>, Span),
    Call(MethodId, Vec<Argument>),
    Await(Await),
    /// Rust's own `?`, at this span.
    Try(Expr, Span, Vec<Cleanup>),
    Hold(Store, Grade),
    Release(Store, Amount, Expr),
    Detach(Expr),
    Choose(Site, Vec<Block>),
    Logic {
        is_and: bool,
        operands: Vec<Expr>,
    },
    Block(Block),
    Labelled(TargetId, Block),
    If {
        branches: Vec<(Vec<Clause>, Block)>,
        otherwise: Option<Block>,
    },
    Match(Expr, Vec<Arm>),
    Loop {
        target: TargetId,
        kind: LoopKind,
        body: Block,
    },
    Jump {
        to: Destination,
        value: Option<Expr>,
        cleanups: Vec<Cleanup>,
    },
    With {
        hold: Expr,
        body: Block,
        release: Cleanup,
    },
    Stage(Site, Block),
    Parallel {
        limit: Count,
        pattern: TokenStream,
        items: Expr,
        body: Block,
    },
    Borrow(Borrow),
    /// With its name, if it is recorded.
    Sleep(Expr, Option<String>),
    /// With the name that it is recorded under.
    Receive(SignalId, String),
    /// `within` a duration, or else `until drained`. A cut leaves the target.
    Within(TargetId, Option<Expr>, Block),
    Race(TargetId, Vec<Block>),
    /// The instance of a keyed actor for a key, or else the method's own.
    Member(ActorId, Option<Expr>),
    Retire(Site),
    Faulty,
}
