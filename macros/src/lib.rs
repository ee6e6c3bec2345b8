//! The compiler behind `rao::rao!`. Depend on `rao-rt`, which re-exports it.
//!
//! It is a one-way pipeline:
//!
//! 1. `syntax` parses the tokens, and recovers from mistakes.
//! 2. `resolve` looks names up and finds where resources and futures are, giving a `program`.
//! 3. `lower` reduces every form to the small `calculus`.
//! 4. `check` decides the paper's typing rules on that, and infers each method's signature.
//! 5. `generate` writes Rust, also after a fault, so that one fault makes one message.

mod calculus;
mod check;
mod fault;
mod generate;
mod grade;
mod graph;
mod lower;
mod program;
mod resolve;
mod syntax;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;

use crate::check::Findings;
use crate::fault::Faults;
use crate::program::Program;

/// Takes the path of the runtime crate and then a workflow. Use it through `rao::rao!`.
#[proc_macro]
#[doc(hidden)]
pub fn expand(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let runtime = tokens.next().into_iter().collect();
    compile(&runtime, tokens.collect()).into()
}

fn compile(runtime: &TokenStream, input: TokenStream) -> TokenStream {
    let faults = Faults::default();
    let analysed = analyse(input, &faults);
    let mut output = faults.to_errors();
    if let Some((program, findings)) = analysed {
        output.extend(generate::generate(runtime, &program, &findings, &faults));
    }
    output
}

fn analyse(input: TokenStream, faults: &Faults) -> Option<(Program, Findings)> {
    let workflow = syntax::parse(input, faults)?;
    let program = resolve::resolve(workflow, faults);
    let findings = check::check(&program, &lower::lower(&program), faults);
    Some((program, findings))
}
