//! Allocations made by calls that are awaited at once, counted from inside their case.

use figures::Failure;

use crate::heap;

/// Each round is four calls: to a method that never suspends, one that does, and twice to a recursive one.
const ROUNDS: u64 = 250_000;

rao::rao! {
    workflow Calls {
        actor Counter { calls: u64; fn leaf() { self.calls += 1; } }
        actor Relay { fn pass() { Counter!leaf()?; } }
        actor Climber { fn climb(steps: u8) { if steps > 0 { Climber!climb(steps - 1)?; } } }

        actor Caller {
            fn rounds() { for _ in 0..ROUNDS { Relay!pass()?; Climber!climb(1)?; } }

            pub fn count() -> u64 {
                // The first pass fills the cache of frames, and gives the host time to fall asleep.
                Caller!rounds()?;
                let before = heap::allocations();
                Caller!rounds()?;
                heap::allocations() - before
            }
        }
    }
}

pub fn in_a_million_calls() -> Result<f64, Failure> {
    let calls = Calls::builder(CallsParts { counter: Counter { calls: 0 } }).start()?;
    heap::start_counting();
    let allocations = calls.caller().count().wait()?;
    assert!(heap::allocations() > allocations, "the case's own allocations were counted");
    assert_eq!(calls.shutdown().map(|remains| remains.counter.calls), Some(2 * ROUNDS));
    Ok(allocations as f64)
}
