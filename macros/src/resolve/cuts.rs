//! Time, and the forms that cut code short. What may stand in them is for the checker to say.

use proc_macro2::Span;
use syn::LitStr;

use super::Resolver;
use super::body::{BodyResolver, node, unit};
use super::control::{Enclosure, dropped_if_unwanted};
use crate::fault::Code;
use crate::program::tree::{Block, Expr, Kind};
use crate::program::{Method, Shape, Type};
use crate::syntax::ast;

impl Resolver<'_> {
    /// A future would tie it to calls that may be cut short, or let its own calls outlive it.
    pub(super) fn require_no_futures_if_uncut(&self, method: &Method) {
        if method.is_uncut && method.params.iter().map(|param| &param.ty).chain([&method.result]).any(Type::has_future)
        {
            let message = format!(
                "`{}` is `#[uncut]`, so it runs to its end with all that it calls, and cannot take or give a future; pass the value",
                method.name
            );
            self.report(Code::Cut, method.name.span(), message);
        }
    }
}

impl BodyResolver<'_> {
    pub(super) fn sleep(&mut self, span: Span, name: Option<&LitStr>, duration: ast::Expr) -> Expr {
        let duration = self.operand(duration);
        let name = self.is_recording().then(|| self.name_step(span, name, "sleep \"name\" for .."));
        self.suspend();
        node(span, unit(), Kind::Sleep(duration, name))
    }

    pub(super) fn within(
        &mut self,
        span: Span,
        duration: Option<ast::Expr>,
        body: ast::Block,
        expected: Option<&Type>,
    ) -> Expr {
        let (duration, target) = (duration.map(|duration| self.operand(duration)), self.site());
        let first_step = self.recording.mark();
        self.recording.forms_open += 1;
        let (body, shape) = self.block(body, None);
        self.recording.forms_open -= 1;
        self.record_form(target, if duration.is_some() { "within" } else { "until drained" }, first_step);
        self.suspend();
        if shape.is_tracked() {
            let what = shape.describe(self.program);
            let message = format!(
                "this block may be cut short, so it can give only plain data, and this is {what}; do this part after it"
            );
            return self.fail(Code::Cut, body.last.as_ref().map_or(body.end, |last| last.span), message);
        }
        let shape = if shape.is_faulty() { shape } else { Shape::Data };
        dropped_if_unwanted(node(span, shape, Kind::Within(target, duration, body)), expected)
    }

    pub(super) fn race(&mut self, span: Span, arms: Vec<ast::Block>, expected: Option<&Type>) -> Expr {
        let target = self.site();
        // The arms are mostly alike, so what is wrong with one is said once.
        let arms: Option<Vec<Block>> = arms.into_iter().map(|arm| self.arm(arm)).collect();
        self.suspend();
        match arms {
            Some(arms) => dropped_if_unwanted(node(span, Shape::Data, Kind::Race(target, arms)), expected),
            None => self.faulty(span),
        }
    }

    fn arm(&mut self, written: ast::Block) -> Option<Block> {
        let (arm, shape) = self.enclosed(Enclosure::InFlight("race"), written, None);
        let end = arm.last.as_ref().map_or(arm.end, |last| last.span);
        match (&shape, arm.last.as_ref().map(|last| &*last.kind)) {
            (Shape::Faulty, _) => self.outer.taint(),
            (Shape::Future(value), Some(Kind::Call(..))) if value.leaves().is_empty() => return Some(arm),
            (Shape::Future(value), Some(Kind::Call(..))) => {
                let message = format!(
                    "the result of an arm that loses is dropped, so it can be only plain data, and this call gives `{}`",
                    value.show(self.program)
                );
                self.outer.report(Code::Cut, end, message);
            }
            _ if let Some(message) = self.ends_in_a_loan("race", &arm) => self.outer.report(Code::Type, end, message),
            _ => self.outer.report(
                Code::Type,
                end,
                "each arm of a `race` must end in a call, `Actor!method(..)`, with no `<await>` and no `;` after it; to race an op, call it from a method",
            ),
        }
        None
    }
}
