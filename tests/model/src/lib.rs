//! Random rao programs and an interpreter for them, against which the checker and the runtime are
//! tested. It shares no code with either, so that a mistake in one shows as a disagreement.
//!
//! [`generate`] makes a [`Program`], which displays as the input of `rao!`. [`explore`] runs it
//! under every schedule and choice, up to a bound; [`explore_in_order`] under those that the runtime
//! can take; and [`shortest_run`] counts its steps. [`pools`] does the like for several cases at once.

mod algebra;
mod catalogue;
mod code;
mod explore;
mod generate;
mod machine;
pub mod pools;
mod print;
mod program;
mod search;
#[cfg(test)]
mod tests;

pub use algebra::{Algebra, Grade};
pub use catalogue::algebras;
pub use explore::{Report, explore, explore_in_order, shortest_run};
pub use generate::{Dialect, generate};
pub use machine::Fault;
pub use program::Program;
