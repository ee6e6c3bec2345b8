//! The suite of pools, time and keys, on tokio.

mod places;
#[path = "../../../everywhere/suite/mod.rs"]
mod suite;
#[path = "../../../support/mod.rs"]
mod support;
