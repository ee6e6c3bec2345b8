//! The body of a method: blocks, variables and values.

use proc_macro2::{Delimiter, Ident, Span};
use quote::{ToTokens as _, quote};
use syn::Pat;

use super::Resolver;
use super::control::Enclosure;
use super::durable::Recording;
use super::scope::{Binding, Lender, Scope};
use super::signatures::Unresolved;
use super::verbatim::has_bare_self;
use crate::fault::{Code, near_miss};
use crate::program::tree::{
    Amount, Block, Body, Expr, Kind, Let, Local, LocalId, Part, Receiver, Site, Statement, Variant,
};
use crate::program::{Method, MethodId, Program, ResourceId, Shape, Store, Type};
use crate::syntax::ast::{self, Atom, ExprKind, GradeLiteral};
use crate::syntax::tokens::text;

const MAX_PARTS: usize = 256;

pub(super) struct BodyResolver<'a> {
    pub(super) outer: &'a Resolver<'a>,
    pub(super) program: &'a Program,
    pub(super) method: &'a Method,
    pub(super) scope: Scope,
    pub(super) locals: Vec<Local>,
    pub(super) enclosures: Vec<Enclosure>,
    sites: usize,
    /// Counts the steps of the calculus and the jumps so far.
    pub(super) effects: usize,
    /// Counts those of them that are ops on plain data, whose order means nothing to the checker.
    pub(super) plain_ops: usize,
    pub(super) suspensions: usize,
    pub(super) loops: usize,
    pub(super) has_calls: bool,
    pub(super) has_macros: bool,
    pub(super) retires: bool,
    /// The first `self`.
    pub(super) self_span: Option<Span>,
    /// Whether `self` is in a `move` closure.
    pub(super) moves_self: bool,
    pub(super) releases: Vec<Store>,
    pub(super) recording: Recording,
}

pub(super) fn resolve(outer: &Resolver<'_>, method: MethodId, written: Unresolved) -> Body {
    let method = &outer.program.methods[method];
    let mut this = BodyResolver {
        outer,
        program: &outer.program,
        method,
        scope: Scope::default(),
        locals: Vec::new(),
        enclosures: Vec::new(),
        sites: 0,
        effects: 0,
        plain_ops: 0,
        suspensions: 0,
        loops: 0,
        has_calls: false,
        has_macros: false,
        retires: false,
        self_span: None,
        moves_self: false,
        releases: Vec::new(),
        recording: Recording::default(),
    };
    let params = written.params.iter().zip(&method.params).map(|(pattern, param)| this.param(pattern, param)).collect();
    let (mut block, _) = this.block(written.block, Some(&method.result));
    this.finish_recording(&mut block);
    let waits = this.suspensions + this.loops;
    // A stage that may return is an `async` block of its own, which takes `self` with it.
    let is_taken = this.recording.stages.values().any(|stage| stage.may_return);
    let may_be_gone = this.suspensions > 0 && (this.moves_self || is_taken || has_bare_self(written.tokens));
    Body {
        locals: this.locals,
        variables: this.scope.variables,
        params,
        block,
        releases: this.releases,
        receiver: this.self_span.map(|span| Receiver { span, may_be_gone }),
        retires: this.retires,
        has_macros: this.has_macros,
        is_leaf: waits == 0 && !this.has_calls && !method.is_durable,
        waits,
        recorded_forms: this.recording.form_names(),
        stages: this.recording.stages,
    }
}

pub(super) fn node(span: Span, shape: Shape, kind: Kind) -> Expr {
    let kind = Box::new(kind);
    Expr { span, shape, kind }
}

pub(super) fn unit() -> Shape {
    Shape::Tuple(Vec::new())
}

/// The grade in `x^g`, which was parsed as Rust.
fn as_grade(written: &ast::Expr) -> Option<GradeLiteral> {
    let span = written.span;
    let atoms = match &*written.kind {
        ExprKind::Name(name) => vec![Atom { text: text(name), span }],
        ExprKind::Literal(literal) => {
            let count: syn::LitInt = syn::parse2(literal.to_token_stream()).ok()?;
            vec![Atom { text: count.base10_digits().to_owned(), span }]
        }
        ExprKind::Paren(inner) => as_grade(inner)?.atoms,
        ExprKind::Tuple(parts) => {
            parts.iter().map(|part| Some(as_grade(part)?.atoms)).collect::<Option<Vec<_>>>()?.concat()
        }
        _ => return None,
    };
    Some(GradeLiteral { atoms, span })
}

impl BodyResolver<'_> {
    pub(super) fn site(&mut self) -> Site {
        self.sites += 1;
        self.sites - 1
    }

    pub(super) fn suspend(&mut self) {
        self.effects += 1;
        self.suspensions += 1;
    }

    /// Stands in for code whose fault has been reported.
    pub(super) fn faulty(&self, span: Span) -> Expr {
        self.outer.taint();
        node(span, Shape::Faulty, Kind::Faulty)
    }

    pub(super) fn fail(&self, code: Code, span: Span, message: impl std::fmt::Display) -> Expr {
        self.outer.report(code, span, message);
        self.faulty(span)
    }

    pub(super) fn new_local(&mut self, name: Ident, shape: Shape, is_borrowed: bool) -> LocalId {
        self.locals.push(Local { name, shape, is_borrowed });
        self.locals.len() - 1
    }

    pub(super) fn block(&mut self, written: ast::Block, expected: Option<&Type>) -> (Block, Shape) {
        let mark = self.scope.mark();
        let mut diverges = false;
        let mut statements = Vec::new();
        for statement in &written.statements {
            if let ast::Statement::Item(_, Some(function)) = statement {
                self.scope.bind(function, Binding::Callable);
            }
        }
        for statement in written.statements {
            statements.push(match statement {
                ast::Statement::Item(item, _) => self.item(item),
                ast::Statement::Let(binding) => Statement::Let(self.binding(*binding, mark)),
                ast::Statement::Expr(attrs, expr) => {
                    let expr = self.expr(expr, None);
                    diverges |= matches!(expr.shape, Shape::Never);
                    Statement::Expr(attrs, expr)
                }
            });
        }
        let mut last = written.last.map(|last| self.expr(*last, expected));
        self.scope.unwind(mark);
        let shape = match &last {
            Some(last) => last.shape.clone(),
            None if diverges => Shape::Never,
            None => self.nothing(
                written.end,
                expected,
                "this block ends without a value; end it in one, with no `;` after it",
            ),
        };
        if last.is_none() && shape.is_faulty() {
            last = Some(self.faulty(written.end));
        }
        (Block { span: written.span, end: written.end, statements, last }, shape)
    }

    /// The shape of `()`, which must not stand where a resource is expected.
    pub(super) fn nothing(&self, span: Span, expected: Option<&Type>, why: &str) -> Shape {
        match expected.filter(|expected| !unit().fits(expected, self.program)) {
            Some(expected) => {
                self.fail(Code::Type, span, format!("expected `{}`, but {why}", expected.show(self.program))).shape
            }
            None => unit(),
        }
    }

    fn binding(&mut self, written: ast::Let, block: usize) -> Box<Let> {
        let ty = written.ty.as_ref().map(|ty| self.outer.ty(ty, Some(self.method.actor)));
        let is_closure = written.value.as_ref().is_some_and(|value| matches!(*value.kind, ExprKind::Sealed(..)));
        let mut value = written.value.map(|value| self.expr(value, ty.as_ref()));
        if let Some(ty) = ty.as_ref().filter(|ty| ty.shape().is_tracked()) {
            value = Some(match value {
                Some(value) => node(value.span, ty.shape(), Kind::Ascribe(value, ty.clone())),
                None => self.fail(
                    Code::Type,
                    written.span,
                    "a variable for a resource or a future needs its value at once; add `= ..`",
                ),
            });
        }
        let otherwise = written.otherwise.map(|block| self.block(block, None).0);
        let shape = ty.as_ref().map(Type::shape).or(value.as_ref().map(|value| value.shape.clone()));
        let mark = self.scope.mark();
        let pattern = self.pattern(&written.pattern, &shape.unwrap_or(Shape::Data));
        if let (Pat::Ident(name), true) = (&written.pattern, is_closure) {
            self.scope.make_callable(&name.ident);
        }
        let shadows = self.scope.shadowed(block, mark);
        Box::new(Let { attrs: written.attrs, pattern, ty, value, otherwise, shadows })
    }

    /// Resolves an expression, which must have the type `expected` if there is one.
    pub(super) fn expr(&mut self, written: ast::Expr, expected: Option<&Type>) -> Expr {
        let hint = expected.filter(|expected| expected.shape().is_tracked()).and_then(|_| self.misspelling(&written));
        if let Some((span, message)) = hint {
            return self.fail(Code::Name, span, message);
        }
        let expr = self.unchecked(written, expected);
        match expected {
            // Each `let` could double it.
            _ if expr.shape.is_tracked() && expr.shape.size() > MAX_PARTS => self.fail(
                Code::Limit,
                expr.span,
                format!("a value that holds resources may have at most {MAX_PARTS} parts; split it"),
            ),
            Some(Type::Faulty) => self.faulty(expr.span),
            Some(expected) if !expr.shape.fits(expected, self.program) => self.mismatch(&expr, expected),
            _ => expr,
        }
    }

    fn mismatch(&self, found: &Expr, expected: &Type) -> Expr {
        let remedy = match (&found.shape, expected) {
            (Shape::Future(value), _) if value.shape().fits(expected, self.program) => "; await it with `<await>`",
            (_, Type::Data(_)) if expected.is_unit() => "; use it up or release it, or declare it as the result",
            (_, Type::Data(_)) => "; only a type that names the resource can hold it",
            (Shape::Data, Type::Resource(..)) => "; a resource comes from a `hold`, an op or a parameter",
            _ => "",
        };
        let (expected, span) = (expected.show(self.program), found.span);
        self.fail(
            Code::Type,
            span,
            format!(
                "expected `{expected}`, but this is {}{remedy}{}",
                found.shape.describe(self.program),
                self.or_parallel(&found.shape)
            ),
        )
    }

    /// Where a resource or a future is wanted, an unknown name is a slip and not a piece of Rust.
    pub(super) fn misspelling(&self, written: &ast::Expr) -> Option<(Span, String)> {
        match &*written.kind {
            ExprKind::Caret(name, ..) => self.misspelling(name),
            ExprKind::Name(name) if Variant::named(name).is_none() && name != "self" => {
                let wanted = text(name);
                if self.scope.get(&wanted).is_some()
                    || self.outer.resources.contains_key(&wanted)
                    || self.outer.unparsed.contains(&wanted)
                {
                    return None;
                }
                let meant = near_miss(&wanted, self.scope.names().chain(self.outer.resources.keys().cloned()));
                let hint = meant.map(|meant| format!("; did you mean `{meant}`?")).unwrap_or_default();
                Some((name.span(), format!("there is no variable or resource `{wanted}` here{hint}")))
            }
            ExprKind::Apply(name, _) if Variant::named(name).is_none() => {
                self.unknown_op(name, true).map(|message| (name.span(), message))
            }
            _ => None,
        }
    }

    fn unchecked(&mut self, written: ast::Expr, expected: Option<&Type>) -> Expr {
        let span = written.span;
        match *written.kind {
            ExprKind::Name(name) if name == "retire" && self.scope.get("retire").is_none() && self.is_keyed() => {
                self.retire(span)
            }
            ExprKind::Name(name) => self.name(name, expected),
            ExprKind::Paren(inner) => self.parenthesised(span, inner, expected),
            ExprKind::Tuple(parts) => self.tuple(span, parts, expected),
            ExprKind::Caret(left, operator, right) => match self.graded_name(&left) {
                Some(name) => self.graded(&name, &right),
                None => self.rust(span, vec![Part::Operand(left), Part::Tokens(operator), Part::Operand(right)]),
            },
            ExprKind::Apply(name, arguments) => match (self.find_op(&name), Variant::named(&name)) {
                (Some(op), _) => self.op(op, &name, false, arguments),
                (_, Some(variant)) if variant != Variant::None && arguments.values.len() == 1 => {
                    self.variant(variant, &name, arguments, expected)
                }
                _ => self.rust_call(name, arguments),
            },
            ExprKind::Faulty => self.faulty(span),
            ExprKind::Question(operand, mark) => self.question(span, operand, mark),
            ExprKind::Await(future, mark) => self.dot_await(span, future, mark),
            kind @ (ExprKind::Call { .. } | ExprKind::Hold(_) | ExprKind::Release { .. } | ExprKind::Detach(_)) => {
                self.step(span, kind)
            }
            kind @ (ExprKind::Literal(_)
            | ExprKind::ApplyToSelf { .. }
            | ExprKind::Borrow { .. }
            | ExprKind::Assign(..)
            | ExprKind::Rust(_)
            | ExprKind::Sealed(..)
            | ExprKind::Macro(_)) => self.embedded(span, kind),
            kind => self.control(span, kind, expected),
        }
    }

    fn parenthesised(&mut self, span: Span, inner: ast::Expr, expected: Option<&Type>) -> Expr {
        let inner = self.expr(inner, expected);
        // Any other kind gets parentheses wherever it needs them.
        if !matches!(*inner.kind, Kind::Rust(_) | Kind::Assign(_)) {
            return inner;
        }
        node(
            span,
            inner.shape.clone(),
            Kind::Rust(vec![Part::Group(Delimiter::Parenthesis, span, vec![Part::Operand(inner)])]),
        )
    }

    fn tuple(&mut self, span: Span, parts: Vec<ast::Expr>, expected: Option<&Type>) -> Expr {
        let types = match expected {
            Some(Type::Tuple(types)) if types.len() == parts.len() => &types[..],
            _ => &[],
        };
        let parts: Vec<Expr> =
            parts.into_iter().enumerate().map(|(place, part)| self.expr(part, types.get(place))).collect();
        node(span, Shape::Tuple(parts.iter().map(|part| part.shape.clone()).collect()), Kind::Tuple(parts))
    }

    fn variant(
        &mut self,
        variant: Variant,
        name: &Ident,
        mut arguments: ast::Arguments,
        expected: Option<&Type>,
    ) -> Expr {
        let (span, part) = (name.span(), variant.part().unwrap_or(0));
        let container = expected.filter(|expected| match expected {
            Type::Option(_) => variant.is_option(),
            Type::Result(..) => !variant.is_option(),
            _ => false,
        });
        let inner = self.expr(arguments.values.remove(0), container.map(|container| &container.parts()[part]));
        let shape = match variant {
            Variant::Ok => Shape::Result(Box::new([inner.shape.clone(), Shape::Never])),
            Variant::Err => Shape::Result(Box::new([Shape::Never, inner.shape.clone()])),
            _ => Shape::Option(Box::new(inner.shape.clone())),
        };
        if shape.is_tracked() || container.is_some() {
            return node(span, shape, Kind::Variant(variant, Some(inner)));
        }
        // Around plain data it is whatever the user has called by that name.
        let arguments = Part::Group(Delimiter::Parenthesis, arguments.span, vec![Part::Operand(inner)]);
        node(span, shape, Kind::Rust(vec![Part::Tokens(quote!(#name)), arguments]))
    }

    /// The resource that a name stands for, if no variable hides it.
    fn resource_named(&self, name: &Ident) -> Option<ResourceId> {
        self.outer.resources.get(&text(name)).copied().filter(|_| self.scope.get(&text(name)).is_none())
    }

    /// The left of a `^`, if that makes it a grade rather than Rust's operator.
    fn graded_name(&self, left: &ast::Expr) -> Option<Ident> {
        let ExprKind::Name(name) = &*left.kind else { return None };
        let is_variable = !matches!(self.scope.get(&text(name)), None | Some(Binding::Data | Binding::Callable));
        (is_variable || self.resource_named(name).is_some()).then(|| name.clone())
    }

    fn graded(&mut self, name: &Ident, grade: &ast::Expr) -> Expr {
        let Some(grade) = as_grade(grade) else {
            return self.fail(Code::Syntax, grade.span, "expected a whole number, `inf` or the name of a grade");
        };
        if let Some(resource) = self.resource_named(name) {
            return self.token(resource, name, Some(&grade));
        }
        let mut used = self.name(name.clone(), None);
        match (&mut *used.kind, &used.shape) {
            (Kind::Use(_, amount), &Shape::Resource(resource)) => {
                match self.outer.grade(resource, Some(&grade), grade.span) {
                    Some(grade) => *amount = Amount::Exactly(grade),
                    None => return self.faulty(name.span()),
                }
            }
            (Kind::Faulty, _) => {}
            (_, shape) => {
                return self.fail(
                    Code::Type,
                    grade.span,
                    format!("only a resource has a grade, and `{name}` is {}", shape.describe(self.program)),
                );
            }
        }
        used
    }

    fn token(&mut self, resource: ResourceId, name: &Ident, grade: Option<&GradeLiteral>) -> Expr {
        if self.outer.is_misplaced_pool(resource, name, "cannot be made or released; take it with `with x = hold ..`") {
            return self.faulty(name.span());
        }
        if self.program.resources[resource].payload.is_some() {
            let message =
                format!("`{name}` has a payload, so it cannot be made from nothing; hold it, or make it in an op");
            return self.fail(Code::Type, name.span(), message);
        }
        match self.outer.grade(resource, grade, name.span()) {
            Some(grade) => node(name.span(), Shape::Resource(resource), Kind::Token(resource, grade)),
            None => self.faulty(name.span()),
        }
    }

    fn name(&mut self, name: Ident, expected: Option<&Type>) -> Expr {
        let span = name.span();
        if let Some(faulty) = self.untaken(&text(&name), span) {
            return faulty;
        }
        let local = match self.scope.get(&text(&name)) {
            Some(Binding::Local(local)) => local,
            Some(Binding::Faulty) => return self.faulty(span),
            Some(Binding::Borrowed(local, _))
                if let Shape::Resource(resource) = self.locals[local].shape
                    && self.program.resources[resource].is_pool =>
            {
                let why = format!(
                    "cannot be moved or released; lend it as `&{name}` or `&mut {name}`, and the end of its `with` frees it"
                );
                self.outer.is_misplaced_pool(resource, &name, &why);
                return self.faulty(span);
            }
            Some(Binding::Borrowed(_, Lender::Caller { .. })) => {
                let message = format!(
                    "`{name}` is only borrowed from the caller, so it cannot be used up; lend it on as `&{name}` or `&mut {name}`, or take it by value"
                );
                return self.fail(Code::Overuse, span, message);
            }
            Some(Binding::Borrowed(_, Lender::With)) => {
                let message = format!(
                    "`{name}` is released by its `with`, so it cannot be used up; lend it as `&{name}` or `&mut {name}`, or hold it with `let`"
                );
                return self.fail(Code::Overuse, span, message);
            }
            None if name == "None" => {
                let shape = Shape::Option(Box::new(Shape::Never));
                let is_tracked = matches!(expected, Some(Type::Option(_)));
                return node(
                    span,
                    shape,
                    if is_tracked {
                        Kind::Variant(Variant::None, None)
                    } else {
                        Kind::Rust(vec![Part::Tokens(quote!(#name))])
                    },
                );
            }
            None if self.outer.unparsed.contains(&text(&name))
                && !self.outer.resources.contains_key(&text(&name))
                && name != "self" =>
            {
                return self.faulty(span);
            }
            _ => {
                let is_token = |&resource: &ResourceId| {
                    self.program.resources[resource].payload.is_none() || matches!(expected, Some(Type::Resource(..)))
                };
                return match self.resource_named(&name).filter(is_token) {
                    Some(resource) => self.token(resource, &name, None),
                    None => self.rust(span, vec![Part::Tokens(quote!(#name))]),
                };
            }
        };
        self.effects += 1;
        self.scope.mention(&text(&name));
        self.note_use(local);
        let shape = self.locals[local].shape.clone();
        let kind = match (&shape, expected) {
            (Shape::Resource(resource), Some(Type::Resource(wanted, grade))) if resource == wanted => {
                Kind::Use(local, Amount::Exactly(grade.clone()))
            }
            (Shape::Resource(_), _) => Kind::Use(local, Amount::Rest(self.site())),
            _ => Kind::Move(local),
        };
        node(span, shape, kind)
    }
}
