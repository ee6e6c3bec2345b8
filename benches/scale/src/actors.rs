//! The same work spread over few actors and over many.
//!
//! Actors come in teams of ten, each actor with its own method and state. A team's lead asks each of
//! the other nine, awaiting each at once, and then calls the lead of the next team in a ring.

use std::time::Instant;

/// A whole number of times round either ring.
const CALLS: u64 = 5_000_000;
const WARM_UP: u64 = CALLS / 20;

pub trait Ring {
    /// Runs one case of so many calls, and gives how many were made.
    fn call(&self, calls: u64) -> u64;
    fn calls_by_actor(self) -> Vec<u64>;
}

pub mod ten {
    include!(concat!(env!("OUT_DIR"), "/ring_10.rs"));
}

pub mod thousand {
    include!(concat!(env!("OUT_DIR"), "/ring_1000.rs"));
}

pub fn ns_per_call(ring: impl Ring) -> f64 {
    ring.call(WARM_UP);
    let start = Instant::now();
    assert_eq!(ring.call(CALLS), CALLS);
    let elapsed = start.elapsed();

    let counts = ring.calls_by_actor();
    let share = (WARM_UP + CALLS) / counts.len() as u64;
    assert!(counts.iter().all(|&calls| calls == share), "every actor does an equal share");
    elapsed.as_nanos() as f64 / CALLS as f64
}
