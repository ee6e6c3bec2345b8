//! Rust expressions in a method. Their operands may be workflow expressions, but only of plain data.

use std::ops::Range;

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens as _, quote, quote_spanned};

use super::body::{BodyResolver, node, unit};
use super::scope::Scope;
use super::verbatim::hidden;
use crate::fault::Code;
use crate::program::Shape;
use crate::program::tree::{Expr, Kind, Part};
use crate::syntax::ast::{self, Arguments, ExprKind};
use crate::syntax::tokens::{self, text};

fn plain(span: Span, tokens: TokenStream) -> Expr {
    node(span, Shape::Data, Kind::Rust(vec![Part::Tokens(tokens)]))
}

/// Moves an operand out to be evaluated first, and leaves its name in its place.
fn hoist(operand: &mut Expr, role: &str, first: &mut Vec<(Ident, Expr)>) {
    let name = hidden(&format!("__{role}_{}", first.len()), operand.span);
    let stand_in = plain(operand.span, name.to_token_stream());
    first.push((name, std::mem::replace(operand, stand_in)));
}

fn after(first: Vec<(Ident, Expr)>, rest: Expr, is_typed: bool) -> Expr {
    if first.is_empty() {
        rest
    } else {
        node(rest.span, rest.shape.clone(), Kind::OperandsFirst { first, rest, is_typed })
    }
}

/// Whether a place is in the actor's state.
fn is_in_self(place: &ast::Expr) -> bool {
    match &*place.kind {
        ExprKind::Name(name) => name == "self",
        ExprKind::ApplyToSelf { .. } => true,
        ExprKind::Paren(inner) => is_in_self(inner),
        ExprKind::Macro(call) => tokens::mentions(call.tokens.clone(), "self"),
        ExprKind::Apply(_, arguments) => arguments.values.iter().any(is_in_self),
        ExprKind::Borrow { inner, .. } => is_in_self(inner),
        ExprKind::Rust(parts) => parts.iter().any(|part| match part {
            Part::Operand(base) => is_in_self(base),
            Part::Group(Delimiter::Parenthesis, _, arguments) => {
                arguments.iter().any(|part| matches!(part, Part::Operand(argument) if is_in_self(argument)))
            }
            _ => false,
        }),
        _ => false,
    }
}

impl BodyResolver<'_> {
    pub(super) fn embedded(&mut self, span: Span, kind: ExprKind) -> Expr {
        match kind {
            ExprKind::Literal(literal) => plain(span, literal.into_token_stream()),
            ExprKind::Borrow { tokens, inner, is_mut } => {
                if is_mut {
                    self.refuse_to_change_place(&inner);
                }
                self.rust(span, vec![Part::Tokens(tokens), Part::Operand(inner)])
            }
            ExprKind::Rust(parts) => {
                self.refuse_changing_calls(&parts);
                self.rust(span, parts)
            }
            ExprKind::Assign(place, operator, value) => self.assign(span, place, operator, value),
            ExprKind::ApplyToSelf { receiver, name, generics, arguments } => {
                self.apply_to_self(span, receiver, &name, generics, arguments)
            }
            ExprKind::Sealed(code, tokens) => self.sealed(span, &code, tokens),
            ExprKind::Macro(call) => self.macro_call(span, &call),
            _ => self.faulty(span),
        }
    }

    /// An expression that Rust code will get the value of.
    pub(super) fn operand(&mut self, written: ast::Expr) -> Expr {
        let operand = self.expr(written, None);
        if !operand.shape.is_tracked() {
            return operand;
        }
        let subject = match *operand.kind {
            Kind::Use(local, _) | Kind::Move(local) => format!("`{}`", self.locals[local].name),
            _ => "this".to_owned(),
        };
        self.escape(operand.span, &subject, &operand.shape)
    }

    pub(super) fn escape(&self, span: Span, subject: &str, shape: &Shape) -> Expr {
        let remedy = match shape {
            Shape::Future(_) => "await it with `<await>`, and use the result",
            Shape::Resource(_) => "give it or lend it to an op, whose body sees the payload",
            _ => "take it apart with `match` or `let`",
        };
        self.fail(
            Code::Escape,
            span,
            format!(
                "{subject} is {}, which Rust code may not touch; {remedy}{}",
                shape.describe(self.program),
                self.or_parallel(shape)
            ),
        )
    }

    pub(super) fn rust(&mut self, span: Span, parts: Vec<Part<ast::Expr>>) -> Expr {
        if let Some((actor, method)) = self.method_called_as_function(&parts) {
            return self.not_a_function(&actor, &method);
        }
        let troubles = self.outer.troubles.get();
        let parts = self.parts(parts);
        // With a faulty operand it may have been meant as anything.
        node(span, if self.outer.troubles.get() > troubles { Shape::Faulty } else { Shape::Data }, Kind::Rust(parts))
    }

    /// The names in `Actor.method(..)` or `Actor::method(..)`.
    fn method_called_as_function(&self, parts: &[Part<ast::Expr>]) -> Option<(Ident, Ident)> {
        let names = |tokens: &TokenStream| {
            tokens.clone().into_iter().filter_map(|token| match token {
                TokenTree::Ident(name) => Some(name),
                _ => None,
            })
        };
        let path: Vec<Ident> = match parts {
            [Part::Tokens(path), Part::Group(Delimiter::Parenthesis, ..), ..] => names(path).collect(),
            [Part::Operand(actor), Part::Tokens(member), Part::Group(Delimiter::Parenthesis, ..), ..] => {
                match &*actor.kind {
                    ExprKind::Name(actor) if self.scope.get(&text(actor)).is_none() => {
                        [actor.clone()].into_iter().chain(names(member)).collect()
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        let [actor, method] = <[Ident; 2]>::try_from(path).ok()?;
        self.outer
            .methods
            .contains_key(&(*self.outer.actors.get(&text(&actor))?, text(&method)))
            .then_some((actor, method))
    }

    fn not_a_function(&self, actor: &Ident, method: &Ident) -> Expr {
        // After a call that gives a `Result`, a `?` alone would look as if it passed the error on.
        let mut namesakes = self.program.methods.iter().filter(|other| other.name == *method);
        let wait = if namesakes.any(|other| other.result.is_called_result()) { ".await" } else { "<await>" };
        let message =
            format!("`{method}` is a method, which is called by a message; write `{actor}!{method}(..){wait}`");
        self.fail(Code::Name, method.span(), message)
    }

    fn parts(&mut self, parts: Vec<Part<ast::Expr>>) -> Vec<Part<Expr>> {
        let part = |part: Part<ast::Expr>| match part {
            Part::Tokens(tokens) => Part::Tokens(self.adopt(tokens)),
            Part::Group(delimiter, span, inner) => Part::Group(delimiter, span, self.parts(inner)),
            Part::Operand(operand) => Part::Operand(match &*operand.kind {
                // The message about a `with` would say to lend it, which is what this may be trying.
                ExprKind::Name(name) if let Some(local) = self.scope.local(&text(name)) => {
                    self.escape(operand.span, &format!("`{name}`"), &self.locals[local].shape)
                }
                _ => self.operand(operand),
            }),
        };
        parts.into_iter().map(part).collect()
    }

    /// `name(..)`, where `name` is no op.
    pub(super) fn rust_call(&mut self, name: Ident, arguments: Arguments) -> Expr {
        let span = name.span();
        if self.outer.unparsed.contains(&text(&name)) {
            return self.faulty(span);
        }
        if let Some(faulty) = self.untaken(&text(&name), span) {
            return faulty;
        }
        if let Some(local) = self.scope.local(&text(&name)) {
            return self.escape(span, &format!("`{name}`"), &self.locals[local].shape);
        }
        if arguments.values.iter().any(|argument| self.names_something_tracked(argument)) {
            if name == "release" || name == "hold" || name == "detach" {
                return self.fail(
                    Code::Syntax,
                    span,
                    format!("`{name}` is not a function; write it without parentheses"),
                );
            }
            if let Some(message) = self.unknown_op(&name, false).filter(|_| name != "drop") {
                return self.fail(Code::Name, span, message);
            }
        }
        self.rust(span, vec![Part::Tokens(quote!(#name)), arguments.into_part()])
    }

    fn names_something_tracked(&self, written: &ast::Expr) -> bool {
        match &*written.kind {
            ExprKind::Name(name) => {
                self.scope.local(&text(name)).is_some() || self.outer.resources.contains_key(&text(name))
            }
            ExprKind::Borrow { inner, .. } | ExprKind::Caret(inner, ..) => self.names_something_tracked(inner),
            _ => false,
        }
    }

    fn assign(&mut self, span: Span, place: ast::Expr, operator: TokenStream, value: ast::Expr) -> Expr {
        if let ExprKind::Name(name) = &*place.kind
            && let Some(local) = self.scope.local(&text(name))
        {
            let what = self.locals[local].shape.describe(self.program);
            return self.fail(Code::Escape, span, format!("`{name}` is {what}, and only plain data can be assigned to; bind a new variable with `let`, or lend it to an op as `&mut {name}`"));
        }
        if let Some(key) = self.assigned_key(&place) {
            return self.fail(
                Code::Type,
                span,
                format!("`self.{key}` is the actor's key, which cannot change; keep a copy in a field"),
            );
        }
        self.refuse_to_change_place(&place);
        let (is_compound, is_in_self) = (operator.to_string() != "=", is_in_self(&place));
        let order_matters = |this: &Self| this.effects - this.plain_ops;
        let (suspensions, before) = (self.suspensions, order_matters(self));
        let mut value = self.operand(value);
        let (suspends, between) = (self.suspensions > suspensions, order_matters(self));
        let place = self.operand(place);
        // An overloaded `+=` starts with its place, and a primitive one with its value. That is left to
        // rustc, unless `self` would be borrowed across a wait or the checker must know which it is.
        let mut first = Vec::new();
        if is_compound && ((suspends && is_in_self) || (before < between && between < order_matters(self))) {
            hoist(&mut value, "value", &mut first);
        }
        let parts = vec![Part::Operand(place), Part::Tokens(operator), Part::Operand(value)];
        after(first, node(span, unit(), Kind::Assign(parts)), false)
    }

    /// `self.name(..)`, if that is not a call of Rust's.
    fn own_op(&mut self, span: Span, name: &Ident, arguments: Arguments) -> Result<Expr, Arguments> {
        if let Some(&op) = self.outer.ops.get(&(Some(self.method.actor), text(name))) {
            return Ok(self.op(op, name, true, arguments));
        }
        if self.outer.unparsed.contains(&text(name)) {
            return Ok(self.faulty(span));
        }
        if self.outer.methods.contains_key(&(self.method.actor, text(name))) {
            return Ok(self.not_a_function(&Ident::new("self", span), name));
        }
        let is_given_a_resource = arguments.values.iter().any(|argument| self.names_something_tracked(argument));
        match self.unknown_op(name, false).filter(|_| is_given_a_resource) {
            Some(message) => Ok(self.fail(Code::Name, name.span(), message)),
            None => Err(arguments),
        }
    }

    fn apply_to_self(
        &mut self,
        span: Span,
        receiver: Vec<Part<ast::Expr>>,
        name: &Ident,
        generics: TokenStream,
        mut arguments: Arguments,
    ) -> Expr {
        if receiver.len() == 1 && generics.is_empty() {
            match self.own_op(span, name, arguments) {
                Ok(op) => return op,
                Err(unused) => arguments = unused,
            }
        }
        let suspensions = self.suspensions;
        let mut parts = self.parts(receiver);
        let (mut operands, first) = self.method_arguments(arguments.values);
        let mut indices = Vec::new();
        if self.suspensions > suspensions {
            for part in &mut parts {
                if let Part::Group(_, _, inside) = part
                    && let [Part::Operand(index)] = &mut inside[..]
                {
                    hoist(index, "index", &mut indices);
                }
            }
        }
        let is_typed = first.len() == operands.len();
        let list = operands.drain(..).flat_map(|operand| [Part::Operand(operand), Part::Tokens(quote!(,))]).collect();
        parts.push(Part::Tokens(quote_spanned!(name.span()=> .#name #generics)));
        parts.push(Part::Group(Delimiter::Parenthesis, arguments.span, list));
        after(indices, after(first, node(span, Shape::Data, Kind::Rust(parts)), is_typed), false)
    }

    /// The arguments of a call on `self`, and those among them that go ahead of it because one suspends.
    fn method_arguments(&mut self, written: Vec<ast::Expr>) -> (Vec<Expr>, Vec<(Ident, Expr)>) {
        let (suspensions, mut operands, mut closures) = (self.suspensions, Vec::new(), Vec::new());
        for argument in written {
            let moves = match &*argument.kind {
                ExprKind::Sealed(_, code) => Some(tokens::mentions(code.clone(), "move")),
                _ => None,
            };
            let start = self.scope.mentions.len();
            operands.push(self.operand(argument));
            closures.push(moves.map(|moves| if moves { start..self.scope.mentions.len() } else { 0..0 }));
        }
        let mut first = Vec::new();
        for (operand, captures) in operands.iter_mut().zip(closures).filter(|_| self.suspensions > suspensions) {
            // A closure would lose the types of its parameters, so it stays unless what it copies may change.
            let Scope { mentions, variables, .. } = &self.scope;
            let may_change = |captures: Range<usize>| {
                let later = &mentions[captures.end..];
                mentions[captures].iter().any(|&variable| variables[variable].is_mut && later.contains(&variable))
            };
            if captures.is_none_or(may_change) {
                hoist(operand, "argument", &mut first);
            }
        }
        (operands, first)
    }
}
