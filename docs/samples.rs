//! The manual, so that `cargo test` compiles and runs every Rust sample in it.
//!
//! The samples of `durable.md` need features, so `tests/durable` compiles them.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {
        $(#[cfg(doctest)] #[doc = include_str!($path)] mod $name {})*
    };
}

pages! {
    readme: "../README.md",
    tutorial: "tutorial.md",
    language: "language.md",
    host: "host.md",
    recipes: "recipes.md",
    testing: "testing.md",
    guarantees: "guarantees.md",
}
