//! The tests of `tests/hygiene`, on edition 2024.

#![forbid(unsafe_code)]
#![deny(warnings, clippy::pedantic)]

pub use rao::rao as reexported;

#[path = "hygiene/src/surroundings.rs"]
pub mod surroundings;
