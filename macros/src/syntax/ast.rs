//! A workflow as it was written. Rust that holds no workflow expression stays as tokens.

use proc_macro2::{Delimiter, Ident, Span, TokenStream};
use syn::{Attribute, Lifetime, LitStr, Pat, Visibility};

pub struct Workflow {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub name: Ident,
    pub algebra: Option<Ident>,
    pub grades: Vec<GradesDecl>,
    pub resources: Vec<ResourceDecl>,
    pub signals: Vec<Signal>,
    pub ops: Vec<Op>,
    pub actors: Vec<Actor>,
    /// The names in items that could not be parsed. A use of one is no further fault.
    pub unparsed: Vec<String>,
}

/// A name or a number in a grade.
#[derive(Clone)]
pub struct Atom {
    pub text: String,
    pub span: Span,
}

/// `2`, `public` or `(2, public)`.
#[derive(Clone)]
pub struct GradeLiteral {
    pub atoms: Vec<Atom>,
    pub span: Span,
}

pub struct GradesDecl {
    pub name: Ident,
    pub kind: GradesKind,
}

pub enum GradesKind {
    Levels(Vec<Vec<Atom>>),
    Product(Vec<Ident>),
    Finite { order: Vec<Vec<Atom>>, sums: Vec<[Atom; 3]> },
}

pub struct ResourceDecl {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub algebra: Option<Ident>,
    pub payload: Option<TokenStream>,
    pub is_pool: bool,
    pub is_shared: bool,
    /// The `S` of `pool R from S`.
    pub source: Option<TokenStream>,
}

pub struct Signal {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub payload: Option<TokenStream>,
}

/// What is in the brackets after an actor's name.
pub enum Copies {
    Count(Atom),
    /// `..`.
    Supplied,
    Keyed(Field),
}

pub struct Actor {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub copies: Option<Copies>,
    pub owns: Vec<Owned>,
    pub fields: Vec<Field>,
    pub ops: Vec<Op>,
    pub methods: Vec<Method>,
    /// Whether any of its items could not be parsed.
    pub is_damaged: bool,
}

pub struct Owned {
    pub resource: Ident,
    pub grade: Option<GradeLiteral>,
    /// The `..` that lets the host supply more.
    pub or_more: Option<Span>,
}

#[derive(Clone)]
pub struct Field {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub name: Ident,
    pub ty: TokenStream,
}

pub struct Param {
    pub pattern: Pat,
    pub ty: Type,
}

pub struct Op {
    pub attrs: Vec<Attribute>,
    pub is_async: bool,
    pub name: Ident,
    pub lifetimes: Vec<Lifetime>,
    /// `&self` or `&mut self`.
    pub receiver: Option<Receiver>,
    pub params: Vec<Param>,
    pub result: Option<Type>,
    pub body: Option<proc_macro2::Group>,
}

#[derive(Clone)]
pub struct Receiver {
    pub borrow: Borrow,
    pub name: Ident,
}

/// `&`, `&mut` or `&'a mut`.
#[derive(Clone)]
pub struct Borrow {
    pub lifetime: Option<Lifetime>,
    pub is_mut: bool,
}

pub struct Method {
    pub attrs: Vec<Attribute>,
    pub is_pub: bool,
    pub name: Ident,
    pub params: Vec<Param>,
    pub result: Option<Type>,
    pub requires: Option<Context>,
    pub provides: Option<Context>,
    pub body: Block,
    /// The body as it was written.
    pub tokens: TokenStream,
    /// Whether a statement in it could not be parsed.
    pub is_damaged: bool,
}

/// `{Actor.Resource^grade, ...}`.
pub struct Context {
    pub span: Span,
    pub amounts: Vec<Amount>,
}

/// `Actor.Resource^grade`, where the actor may go without saying.
pub struct Amount {
    pub actor: Option<Ident>,
    pub resource: Ident,
    pub grade: Option<GradeLiteral>,
}

/// `hold amount Actor[key].Resource`.
pub struct Hold {
    pub amount: Amount,
    /// The amount as an expression, unless it is a literal. If it can also be read as a grade, `amount` has that.
    pub count: Option<Expr>,
    pub key: Option<Expr>,
}

/// `name = hold ..?` in a `with`.
pub struct Claim {
    pub name: Option<Ident>,
    pub span: Span,
    pub hold: Hold,
    pub question: Option<Span>,
}

pub struct Type {
    pub span: Span,
    /// The type as written, which is all that is needed if it turns out to be plain data.
    pub tokens: TokenStream,
    pub kind: TypeKind,
}

pub enum TypeKind {
    Name(Ident, Option<GradeLiteral>),
    Borrowed(Borrow, Box<Type>),
    Tuple(Vec<Type>),
    Option(Box<Type>),
    /// With one argument it is an alias, such as `io::Result`, and `path` is needed.
    Result {
        path: TokenStream,
        ok: Box<Type>,
        err: Option<Box<Type>>,
    },
    Future(Box<Type>, Option<Context>),
    Other,
}

pub struct Block {
    pub span: Span,
    pub end: Span,
    pub statements: Vec<Statement>,
    pub last: Option<Box<Expr>>,
}

pub enum Statement {
    Let(Box<Let>),
    Expr(Vec<Attribute>, Expr),
    /// With its name, if it is a function.
    Item(TokenStream, Option<Ident>),
}

pub struct Let {
    pub attrs: Vec<Attribute>,
    pub span: Span,
    pub pattern: Pat,
    pub ty: Option<Type>,
    pub value: Option<Expr>,
    pub otherwise: Option<Block>,
}

pub struct Expr {
    pub span: Span,
    pub kind: Box<ExprKind>,
}

impl Expr {
    pub fn new(span: Span, kind: ExprKind) -> Self {
        let kind = Box::new(kind);
        Self { span, kind }
    }
}

/// A piece of a Rust expression whose operands may be workflow expressions.
pub enum Part<E> {
    Tokens(TokenStream),
    Group(Delimiter, Span, Vec<Part<E>>),
    Operand(E),
}

pub struct Arguments {
    pub span: Span,
    pub values: Vec<Expr>,
}

pub enum ExprKind {
    Name(Ident),
    Literal(proc_macro2::Literal),
    Paren(Expr),
    Tuple(Vec<Expr>),
    /// `name(..)`: an op, `Some`, `Ok`, `Err` or a Rust function.
    Apply(Ident, Arguments),
    /// `self.field[index].name::<T>(..)`, with any number of fields and indices in its `receiver`.
    ApplyToSelf {
        receiver: Vec<Part<Expr>>,
        name: Ident,
        generics: TokenStream,
        arguments: Arguments,
    },
    Borrow {
        tokens: TokenStream,
        is_mut: bool,
        inner: Expr,
    },
    /// `a ^ b`: a graded variable or resource, or Rust's own operator.
    Caret(Expr, TokenStream, Expr),
    /// `a?`.
    Question(Expr, Span),
    /// `a.await`.
    Await(Expr, Span),
    /// Operands joined by `&&`, or by `||`.
    Logic {
        is_and: bool,
        operands: Vec<Expr>,
    },
    /// `let pattern = value` in a condition.
    Test(Box<Pat>, Expr),
    Assign(Expr, TokenStream, Expr),
    Rust(Vec<Part<Expr>>),
    /// A closure, an async block or a const block: Rust that the method's flow does not enter.
    /// It comes with its own tokens, for printing it would lose the grouping of a macro's `$expr`.
    Sealed(Box<syn::Expr>, TokenStream),
    Macro(Box<syn::Macro>),
    Call {
        actor: Ident,
        key: Option<Expr>,
        method: Ident,
        arguments: Arguments,
    },
    Hold(Hold),
    Release {
        grade: Option<GradeLiteral>,
        value: Expr,
        to: Option<Ident>,
    },
    Detach(Expr),
    Choose(Vec<Block>),
    Block(Option<Lifetime>, Block),
    If {
        branches: Vec<(Expr, Block)>,
        otherwise: Option<Block>,
    },
    Match(Expr, Vec<Arm>),
    Loop {
        label: Option<Lifetime>,
        kind: LoopKind,
        body: Block,
    },
    Break(Option<Lifetime>, Option<Expr>),
    Continue(Option<Lifetime>),
    Return(Option<Expr>),
    With(Vec<Claim>, Block),
    Sleep(Option<LitStr>, Expr),
    Receive(Option<LitStr>, Ident),
    /// `within` a duration, or else `until drained`.
    Within(Option<Expr>, Block),
    Race(Vec<Block>),
    Stage(Option<LitStr>, Block),
    Parallel {
        limit: Expr,
        pattern: Box<Pat>,
        items: Expr,
        body: Block,
    },
    /// Code whose fault has been reported.
    Faulty,
}

pub struct Arm {
    pub attrs: Vec<Attribute>,
    pub pattern: Box<Pat>,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub enum LoopKind {
    Loop,
    While(Expr),
    For(Box<Pat>, Expr),
    Repeat(Option<Expr>),
}
