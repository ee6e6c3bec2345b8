//! From tokens to an `ast::Workflow`. After a mistake the parser skips to the end of the statement
//! or item, and goes on.

pub mod ast;
mod expr;
mod forms;
mod holds;
mod item;
mod limits;
mod operand;
mod statement;
pub mod tokens;
mod types;

use std::cell::{Cell, RefCell};

use proc_macro2::{Span, TokenStream};
use syn::parse::{ParseStream, Parser as _};

use crate::fault::{Code, Faults};

pub use types::stores;

struct Parser<'a> {
    faults: &'a Faults,
    /// Statements in the present method.
    statements: Cell<usize>,
    /// Those of rao's keywords that the present method may have as variables.
    variables: RefCell<Vec<String>>,
}

pub fn parse(input: TokenStream, faults: &Faults) -> Option<ast::Workflow> {
    if input.is_empty() {
        faults.report(Code::Syntax, Span::call_site(), "the macro is empty; start with `workflow Name { }`");
        return None;
    }
    let input = limits::screen(input, faults)?;
    let parser = Parser { faults, statements: Cell::new(0), variables: RefCell::default() };
    let (mut workflow, before) = (None, faults.count());
    let whole = |input: ParseStream<'_>| {
        workflow = Some(parser.workflow(input)?);
        if !input.is_empty() {
            parser.report(&input.error("a macro call holds one workflow; this is after its end"));
        }
        input.parse::<TokenStream>().map(drop)
    };
    // syn keeps a complaint about tokens left in a group for the end, even if we have recovered.
    if let Err(error) = whole.parse2(input)
        && (workflow.is_none() || faults.count() == before)
    {
        parser.report(&error);
    }
    workflow
}

impl Parser<'_> {
    fn report(&self, error: &syn::Error) {
        let message = error.to_string();
        match message.strip_prefix(operand::ESCAPE) {
            Some(message) => self.faults.report(Code::Escape, error.span(), message),
            None => self.faults.report(Code::Syntax, error.span(), message),
        }
    }
}
