//! Finds syntax errors in the Rust that the macro hands on for rustc to judge.

use proc_macro2::{Group, TokenStream};
use quote::quote;

use crate::program::Program;
use crate::program::tree::{Argument, Block, Clause, Count, Expr, Kind, LoopKind, Part, Statement};

pub fn is_malformed(program: &Program) -> bool {
    let mut op_bodies = program.ops.iter().filter_map(|op| op.body.as_ref());
    op_bodies.any(|body| syn::parse2::<syn::Block>(quote!(#body)).is_err())
        || program.methods.iter().any(|method| in_block(&method.body.block))
}

fn in_block(block: &Block) -> bool {
    let in_statement = |statement: &Statement| match statement {
        Statement::Let(binding) => binding.value.iter().any(in_expr) || binding.otherwise.iter().any(in_block),
        Statement::Expr(_, expr) => in_expr(expr),
        Statement::Item(item) => syn::parse2::<syn::Item>(item.clone()).is_err(),
    };
    block.statements.iter().any(in_statement) || block.last.iter().any(in_expr)
}

fn in_clause((Clause::Bool(expr) | Clause::Matches(_, expr)): &Clause) -> bool {
    in_expr(expr)
}

fn in_count(count: &Count) -> bool {
    matches!(count, Count::AtRunTime(count) if in_expr(count))
}

fn in_expr(expr: &Expr) -> bool {
    match &*expr.kind {
        Kind::Rust(parts) | Kind::Assign(parts) => {
            let mut operands = Vec::new();
            syn::parse2::<syn::Expr>(spell(parts, &mut operands)).is_err() || operands.into_iter().any(in_expr)
        }
        Kind::OperandsFirst { first, rest, .. } => first.iter().any(|(_, operand)| in_expr(operand)) || in_expr(rest),
        Kind::Tuple(operands) | Kind::Logic { operands, .. } => operands.iter().any(in_expr),
        Kind::Variant(_, value) | Kind::Jump { value, .. } => value.iter().any(in_expr),
        Kind::Ascribe(value, _) | Kind::Try(value, ..) | Kind::Release(.., value) | Kind::Detach(value) => {
            in_expr(value)
        }
        Kind::Await(awaited) => in_expr(&awaited.future),
        Kind::Op(_, arguments, _) | Kind::Call(_, arguments) => {
            arguments.iter().any(|each| matches!(each, Argument::Value(value) if in_expr(value)))
        }
        Kind::Sleep(value, _) | Kind::Member(_, Some(value)) => in_expr(value),
        Kind::Within(_, duration, body) => duration.iter().any(in_expr) || in_block(body),
        Kind::Borrow(borrow) => {
            borrow.claims.iter().any(|claim| in_count(&claim.amount) || claim.member.iter().any(in_expr))
                || in_block(&borrow.body)
        }
        Kind::Parallel { limit, items, body, .. } => in_count(limit) || in_expr(items) || in_block(body),
        Kind::Race(_, branches) | Kind::Choose(_, branches) => branches.iter().any(in_block),
        Kind::Block(body) | Kind::Labelled(.., body) | Kind::With { body, .. } | Kind::Stage(_, body) => in_block(body),
        Kind::If { branches, otherwise } => {
            branches.iter().any(|(clauses, body)| clauses.iter().any(in_clause) || in_block(body))
                || otherwise.iter().any(in_block)
        }
        Kind::Match(value, arms) => {
            in_expr(value) || arms.iter().any(|arm| arm.guard.iter().any(in_clause) || in_expr(&arm.body))
        }
        Kind::Loop { kind: LoopKind::While(clauses) | LoopKind::Repeat(clauses), body, .. } => {
            clauses.iter().any(in_clause) || in_block(body)
        }
        Kind::Loop { kind: LoopKind::For(_, items), body, .. } => in_expr(items) || in_block(body),
        Kind::Loop { body, .. } => in_block(body),
        _ => false,
    }
}

/// The Rust as written, with a name in place of each workflow expression, which goes to `operands`.
fn spell<'a>(parts: &'a [Part<Expr>], operands: &mut Vec<&'a Expr>) -> TokenStream {
    let spell_part = |part: &'a Part<Expr>| match part {
        Part::Tokens(tokens) => tokens.clone(),
        Part::Group(delimiter, _, inside) => {
            let group = Group::new(*delimiter, spell(inside, operands));
            quote!(#group)
        }
        Part::Operand(operand) if let Kind::Rust(inside) | Kind::Assign(inside) = &*operand.kind => {
            spell(inside, operands)
        }
        Part::Operand(operand) => {
            operands.push(operand);
            quote!(operand())
        }
    };
    parts.iter().map(spell_part).collect()
}
