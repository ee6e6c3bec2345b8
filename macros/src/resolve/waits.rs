//! `.await`, and the two meanings of `?`: it awaits a future, and on anything else it is Rust's own.

use proc_macro2::Span;

use super::body::{BodyResolver, node};
use crate::fault::Code;
use crate::program::tree::{Await, Expr, Kind};
use crate::program::{Shape, Type};
use crate::syntax::ast::{self, ExprKind};

impl BodyResolver<'_> {
    /// What a `?` or an `.await` follows. Only there can a call be lent a resource.
    fn awaitable(&mut self, written: ast::Expr) -> Expr {
        match *written.kind {
            ExprKind::Paren(inner) if matches!(*inner.kind, ExprKind::Call { .. } | ExprKind::Paren(_)) => {
                self.awaitable(inner)
            }
            ExprKind::Call { actor, key, method, arguments } => self.call(&actor, key, &method, arguments, true),
            _ => self.expr(written, None),
        }
    }

    fn awaited(&mut self, span: Span, future: Expr, value: Shape, end: Span, is_question: bool) -> Expr {
        self.suspend();
        node(
            span,
            value,
            Kind::Await(Await { future, end, is_question, is_restart: false, scope: self.scope.latest() }),
        )
    }

    pub(super) fn dot_await(&mut self, span: Span, written: ast::Expr, mark: Span) -> Expr {
        if let ExprKind::Name(_) = *written.kind
            && let Some((span, message)) = self.misspelling(&written)
        {
            return self.fail(Code::Name, span, message);
        }
        let future = self.awaitable(written);
        let (code, message) = match (&future.shape, &*future.kind) {
            (Shape::Future(value), _) => {
                let value = value.shape();
                return self.awaited(span, future, value, mark, false);
            }
            (Shape::Faulty | Shape::Never, _) => return future,
            (_, &Kind::Op(op, ..)) if self.program.ops[op].is_async => {
                (Code::Escape, "an `async op` is awaited for you; remove the `.await`".to_owned())
            }
            (shape, _) if shape.is_tracked() => (
                Code::Type,
                format!("`.await` awaits a future, but this is {}; remove it", shape.describe(self.program)),
            ),
            _ => (
                Code::Escape,
                "a method can await only a call, `Actor!method(..)`; any other future belongs in an `async op`"
                    .to_owned(),
            ),
        };
        self.fail(code, mark, message)
    }

    pub(super) fn question(&mut self, span: Span, written: ast::Expr, mark: Span) -> Expr {
        if let Some((span, message)) = self.misspelt_future(&written) {
            return self.fail(Code::Name, span, message);
        }
        let operand = self.awaitable(written);
        let (value, error) = match &operand.shape {
            Shape::Future(value) => {
                let value = value.shape();
                return self.awaited(span, operand, value, mark, true);
            }
            Shape::Faulty | Shape::Never => return operand,
            shape if !shape.is_tracked() => (Shape::Data, Shape::Data),
            Shape::Option(value) => ((**value).clone(), Shape::Data),
            Shape::Result(variants) => (variants[0].clone(), variants[1].clone()),
            shape => {
                let message = format!("`?` awaits a future, but this is {}; remove it", shape.describe(self.program));
                return self.fail(Code::Type, mark, message);
            }
        };
        if let Some(message) = self.why_not_passed_on(&operand, &error) {
            return self.fail(Code::Type, mark, message);
        }
        self.effects += 1;
        match self.cleanups(0) {
            Some(cleanups) => node(span, value, Kind::Try(operand, mark, cleanups)),
            None => self.leaves_a_parallel(mark),
        }
    }

    /// A name before a `?` may be Rust's own, so it is a slip only if it is close to that of a variable.
    fn misspelt_future(&self, written: &ast::Expr) -> Option<(Span, String)> {
        let ExprKind::Name(name) = &*written.kind else { return None };
        self.misspelling(written).filter(|_| name.to_string().starts_with(char::is_lowercase) && !self.has_macros)
    }

    /// `From` converts plain errors, but a resource in one must go to the caller as it is.
    fn why_not_passed_on(&self, operand: &Expr, error: &Shape) -> Option<String> {
        let result = &self.method.result;
        let declared = match result {
            Type::Result(variants, _) => Some(&variants[1]),
            _ => None,
        };
        if result.is_unit() {
            let is_async_op = matches!(*operand.kind, Kind::Op(op, ..) if self.program.ops[op].is_async);
            let hint = if is_async_op { "an `async op` is awaited for you" } else { "this is not a call" };
            return Some(format!(
                "{hint}, so `?` would pass an error on, but `{}` gives nothing; let it give a `Result`, or remove the `?`",
                self.method.name
            ));
        }
        let fits = match declared {
            Some(declared) => error.fits(declared, self.program),
            None => !error.is_tracked() || result.is_faulty(),
        };
        (!fits).then(|| {
            let (error, result) = (error.describe(self.program), result.show(self.program));
            format!("this `?` would return {error} as the error, but the method gives `{result}`; use a `match`")
        })
    }
}
