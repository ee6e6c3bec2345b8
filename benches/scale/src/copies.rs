//! The same calls spread over few and over many copies of one actor.
//!
//! The copies share their code, so this shows what the runtime itself pays for more actors.

use std::time::Instant;

use figures::Failure;

/// A whole number of times round either set of copies.
const CALLS: u64 = 2_000_000;
const WARM_UP: u64 = CALLS / 20;

macro_rules! probe {
    ($name:ident, $copies:tt) => {
        pub fn $name() -> Result<f64, Failure> {
            rao::rao! {
                workflow Copies {
                    actor Worker[$copies] { calls: u64; fn ask(n: u64) -> u64 { self.calls += 1; n + 1 } }

                    actor Lead {
                        pub fn run(calls: u64) -> u64 {
                            let mut n = 0;
                            for _ in 0..calls { n = Worker!ask(n)?; }
                            n
                        }
                    }
                }
            }

            let flow = Copies::builder(CopiesParts { worker: std::array::from_fn(|_| Worker { calls: 0 }) }).start()?;
            flow.lead().run(WARM_UP).wait()?;
            let start = Instant::now();
            assert_eq!(flow.lead().run(CALLS).wait()?, CALLS);
            let elapsed = start.elapsed();

            let workers = flow.shutdown().ok_or("it has been shut down already")?.worker;
            let share = (WARM_UP + CALLS) / $copies;
            assert!(workers.iter().all(|worker| worker.calls == share), "every copy does an equal share");
            Ok(elapsed.as_nanos() as f64 / CALLS as f64)
        }
    };
}

probe!(ten, 10);
probe!(thousand, 1000);
