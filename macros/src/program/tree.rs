//! The body of a method, with every resource and future in it known.

use proc_macro2::{Ident, Span, TokenStream};
use syn::{Attribute, Lifetime};

use super::{MethodId, OpId, ResourceId, Shape, Store, Type};
use crate::grade::Grade;
pub use crate::syntax::ast::Part;

/// A variable that holds resources or futures. Variables of plain data are rustc's business.
pub type LocalId = usize;
/// A place about which the checker tells the code generator something. Unique in its method.
pub type Site = usize;
/// A loop or a labelled block. Unique in its method.
pub type TargetId = usize;

#[derive(Default)]
pub struct Body {
    pub locals: Vec<Local>,
    pub params: Vec<Pattern>,
    pub block: Block,
    /// The stores that it has a `release` for.
    pub releases: Vec<Store>,
    /// How many suspensions and loops it has.
    pub waits: usize,
    pub uses_self: bool,
    /// Whether it can run as a plain function: it has no call, no loop and no suspension.
    pub is_leaf: bool,
}

pub struct Local {
    pub name: Ident,
    pub shape: Shape,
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
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub enum LoopKind {
    Loop,
    While(Vec<Clause>),
    For(TokenStream, Expr),
    Repeat(Vec<Clause>),
}

/// What must be done on every way out of a `with` or a `stage`.
#[derive(Clone)]
pub enum Cleanup {
    Release { local: LocalId, store: Store, grade: Grade },
    EndStage,
}

#[derive(Clone, PartialEq)]
pub enum Destination {
    Return,
    Break(TargetId, Option<Lifetime>),
    Continue(TargetId, Option<Lifetime>),
}

pub enum Kind {
    /// Rust, with operands that are evaluated in order and are plain data.
    Rust(Vec<Part<Expr>>),
    /// Rust that does not return, such as `panic!`.
    Panic(TokenStream),
    /// Names some operands and then runs the Rust, so that it borrows `self` only after they have suspended.
    OperandsFirst(Vec<(Ident, Expr)>, Expr),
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
    Call(MethodId, Vec<Expr>),
    /// The span is that of the `?`.
    Await(Expr, Span),
    Hold(Store, Grade),
    Release(Store, Amount, Expr),
    Detach(Expr),
    Choose(Site, Vec<Block>),
    Logic {
        is_and: bool,
        operands: Vec<Expr>,
    },
    Block(Block),
    Labelled(TargetId, Lifetime, Block),
    If {
        branches: Vec<(Vec<Clause>, Block)>,
        otherwise: Option<Block>,
    },
    Match(Expr, Vec<Arm>),
    Loop {
        target: TargetId,
        label: Option<Lifetime>,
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
        limit: u64,
        pattern: TokenStream,
        items: Expr,
        body: Block,
    },
    Faulty,
}
