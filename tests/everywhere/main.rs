//! Pools, time and keys, on rao's workers and in the simulator. `tests/features` runs the same suite on tokio.

mod places;
mod simulator;
mod suite;
#[path = "../support/mod.rs"]
mod support;
