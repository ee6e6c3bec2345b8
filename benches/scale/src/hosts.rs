//! Host threads that each `wait()` on an actor of their own. They have nothing in common but the workflow.

use std::thread;
use std::time::Instant;

use figures::Failure;

/// For each host.
const CALLS: u64 = 2_000_000;

rao::rao! {
    workflow Apart {
        actor Left { calls: u64; pub fn ask(n: u64) -> u64 { self.calls += 1; n + 1 } }
        actor Right { calls: u64; pub fn ask(n: u64) -> u64 { self.calls += 1; n + 1 } }
    }
}

/// In all, of one host or two.
pub fn calls_a_second(hosts: usize) -> Result<f64, Failure> {
    let flow = Apart::builder(ApartParts { left: Left { calls: 0 }, right: Right { calls: 0 } }).start()?;
    let asks: [fn(&Apart, u64) -> rao::Case<u64>; 2] = [|flow, n| flow.left().ask(n), |flow, n| flow.right().ask(n)];
    let time = |calls: u64| {
        let (flow, start) = (&flow, Instant::now());
        thread::scope(|scope| {
            for ask in &asks[..hosts] {
                scope.spawn(move || assert_eq!((0..calls).fold(0, |n, _| ask(flow, n).wait().unwrap()), calls));
            }
        });
        start.elapsed()
    };
    time(CALLS / 20);
    Ok(hosts as f64 * CALLS as f64 / time(CALLS).as_secs_f64())
}
