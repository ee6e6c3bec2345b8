//! Methods that can do without their actor's seat.
//!
//! A thread that queues for its actor with a pool's units in hand keeps them from others, and a fair pool
//! with a long queue stays slow. A method that has no `self`, no plain op and no call of a Rust function has
//! nothing for its actor to guard, so if it takes a pool it stays outside where it can.

use proc_macro2::TokenTree;

use crate::program::tree::{Argument, Block, Clause, Count, Expr, Kind, Part, Statement, Variant};
use crate::program::{Method, Program};

pub(super) fn stays_outside(program: &Program, method: &Method) -> bool {
    let mut survey = Survey { program, takes_a_pool: false };
    !method.is_faulty && method.body.receiver.is_none() && survey.block(&method.body.block) && survey.takes_a_pool
}

/// Each function tells whether its code is known to have nothing to guard.
struct Survey<'a> {
    program: &'a Program,
    takes_a_pool: bool,
}

impl Survey<'_> {
    fn block(&mut self, block: &Block) -> bool {
        block.statements.iter().all(|statement| match statement {
            Statement::Let(binding) => self.all(&binding.value) && binding.otherwise.iter().all(|it| self.block(it)),
            Statement::Expr(_, expr) => self.expr(expr),
            Statement::Item(_) => true,
        }) && self.all(&block.last)
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> bool {
        exprs.into_iter().all(|expr| self.expr(expr))
    }

    fn expr(&mut self, expr: &Expr) -> bool {
        match &*expr.kind {
            Kind::Use(..) | Kind::Move(_) => true,
            Kind::Rust(parts) => self.rust(parts),
            Kind::Tuple(operands) | Kind::Logic { operands, .. } => self.all(operands),
            Kind::Variant(_, inner) | Kind::Member(_, inner) | Kind::Jump { value: inner, .. } => self.all(inner),
            Kind::Ascribe(inner, _) | Kind::Try(inner, ..) | Kind::Sleep(inner, _) => self.expr(inner),
            Kind::Await(awaited) => self.expr(&awaited.future),
            Kind::Op(op, arguments, _) => self.program.ops[*op].is_async && self.arguments(arguments),
            Kind::Call(_, arguments) => self.arguments(arguments),
            Kind::Block(block) => self.block(block),
            Kind::If { branches, otherwise } => {
                branches.iter().all(|(clauses, block)| self.clauses(clauses) && self.block(block))
                    && otherwise.iter().all(|block| self.block(block))
            }
            Kind::Borrow(borrow) => {
                self.takes_a_pool = true;
                borrow.claims.iter().all(|claim| self.count(&claim.amount) && self.all(&claim.member))
                    && self.block(&borrow.body)
            }
            _ => false,
        }
    }

    /// Names, literals, fields and operators, in parentheses or in a `Some`, an `Ok` or an `Err`.
    fn rust(&mut self, parts: &[Part<Expr>]) -> bool {
        let is_variant = |name| syn::parse2(name).is_ok_and(|name| Variant::named(&name).is_some());
        match parts {
            [Part::Group(_, _, inner)] => self.rust(inner),
            [Part::Tokens(name), Part::Group(_, _, inner)] => is_variant(name.clone()) && self.rust(inner),
            _ => parts.iter().all(|part| match part {
                Part::Tokens(tokens) => !tokens.clone().into_iter().any(|token| matches!(token, TokenTree::Group(_))),
                Part::Group(..) => false,
                Part::Operand(operand) => self.expr(operand),
            }),
        }
    }

    fn arguments(&mut self, arguments: &[Argument]) -> bool {
        arguments.iter().all(|argument| if let Argument::Value(value) = argument { self.expr(value) } else { true })
    }

    fn clauses(&mut self, clauses: &[Clause]) -> bool {
        clauses.iter().all(|(Clause::Bool(tested) | Clause::Matches(_, tested))| self.expr(tested))
    }

    fn count(&mut self, count: &Count) -> bool {
        if let Count::AtRunTime(count) = count { self.expr(count) } else { true }
    }
}
