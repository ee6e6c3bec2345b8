//! Random programs with pools, time and keys, and an interpreter that runs several cases of one at once.
//!
//! Grades and data are left to the rest of the crate. What matters here is who waits for whom, so the
//! interpreter takes what the checker has worked out, a [`Rule`], and tries whether that is enough.

mod code;
mod explore;
mod generate;
mod machine;
mod print;
mod program;
mod state;
#[cfg(test)]
mod tests;

pub use explore::{Report, explore};
pub use generate::{Dialect, generate};
pub use machine::Fault;
pub use program::{Place, Program, Rule, STORES, Sizes};

/// The programs that `tests/generated` compiles, each with the least sizes that the checker accepts. A build
/// script cannot ask the checker, so the checker's tests keep this list right.
pub const TO_COMPILE: &[(Dialect, u64, Sizes)] = &[
    (Dialect::Pools, 6, [3, 1, 3, 1, 3]),
    (Dialect::Pools, 12, [6, 1, 1, 1, 1]),
    (Dialect::Pools, 17, [6, 2, 2, 1, 1]),
    (Dialect::Pools, 51, [3, 1, 1, 1, 2]),
    (Dialect::Cuts, 5, [5, 1, 1, 2, 1]),
    (Dialect::Cuts, 34, [1, 4, 1, 1, 1]),
    (Dialect::Cuts, 41, [2, 1, 1, 1, 1]),
    (Dialect::Cuts, 63, [3, 1, 1, 1, 1]),
];
