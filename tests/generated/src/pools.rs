//! Compiled programs with pools, time and keys, at the least sizes that the checker accepts. Each could deadlock
//! on semaphores. Every case ends, never has more than there is, and leaves nothing behind.

use std::sync::Arc;

use rao::sim::{self, Limits, Simulation};
use rao::{Case, ErrorKind, Snapshot};

use crate::probe::{Meters, Probe, ms};

const SAMPLED_RUNS: u64 = 40;

/// How many cases a flood keeps going, and how many of its milliseconds one may take.
const FLOOD: usize = 6;
const PATIENCE: u32 = 1_000;

/// A running `Model`.
trait Handle {
    /// Calls one of its three entries.
    fn call(&self, entry: usize, probe: Probe) -> Case<()>;
    fn figures(&self) -> Snapshot;
    /// Also waits for what is detached.
    fn stop(&self);
}

struct Subject {
    /// In a simulation, or else on workers.
    start: fn(Option<&Simulation>) -> Box<dyn Handle>,
    sizes: [u64; 5],
    /// Whether a case may go on until it is cancelled.
    needs_a_drain: bool,
}

/// The tests of the `Model` in scope.
macro_rules! tests {
    ($sizes:expr, $needs_a_drain:expr, [$($entry:ident),*]) => {
        impl super::Handle for Model {
            fn call(&self, entry: usize, probe: Probe) -> rao::Case<()> {
                let entries: [fn(&Self, Probe) -> rao::Case<()>; 3] = [$(|model, probe| model.front().$entry(probe)),*];
                entries[entry % 3](self, probe)
            }

            fn figures(&self) -> rao::Snapshot {
                self.snapshot()
            }

            fn stop(&self) {
                self.shutdown().unwrap();
            }
        }

        const SUBJECT: super::Subject = super::Subject {
            start: |simulation| match simulation {
                Some(simulation) => Box::new(Model::builder().simulate(simulation).start().unwrap()),
                None => Box::new(Model::builder().workers(2).start().unwrap()),
            },
            sizes: $sizes,
            needs_a_drain: $needs_a_drain,
        };

        #[test]
        fn ends_under_any_schedule() {
            SUBJECT.ends_under_any_schedule();
        }

        #[test]
        fn ends_with_each_decision_changed_in_turn() {
            SUBJECT.ends_with_each_decision_changed_in_turn();
        }

        #[test]
        fn is_not_starved_by_a_flood() {
            SUBJECT.is_not_starved_by_a_flood();
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/pools.rs"));

/// Waits that the few random programs may not depend on. Each pool is on a cycle in just one way.
mod written {
    use crate::probe::{Probe, ms};

    rao::rao! {
        pub workflow Model {
            pool Conn, Line, Byte, Turn;
            resource Seat;

            actor Db {
                owns Conn^2, Line^2, Byte^2, Seat^1;

                fn conn(probe: Probe) { sleep for ms(1); with _conn = hold Conn { let _meter = probe.holds(0, [0], 1); } }
                fn line(probe: Probe) { sleep for ms(1); with _line = hold Line { let _meter = probe.holds(1, [0], 1); } }
                fn start(probe: Probe) -> Fut<()> { Db!line(probe) }
                fn finish(call: Fut<()>) { with _line = hold Line { call.await } }

                #[uncut]
                fn byte(probe: Probe) { sleep for ms(2); with _byte = hold Byte { let _meter = probe.holds(2, [0], 1); } }
            }

            actor Cell[key: u8] { owns Turn^1; }

            actor Front {
                fn swap(probe: Probe, first: u8) {
                    with _a = hold Cell[first].Turn, _b = hold Cell[1 - first].Turn {
                        let _meter = probe.holds(3, [0, 1], 1);
                        sleep for ms(1);
                    }
                }

                pub fn futures_from_elsewhere(probe: Probe) {
                    let early = Db!conn(probe.clone());
                    with _conn = hold Db.Conn { early.await; }
                    Db!finish(Db!start(probe).await).await
                }

                pub fn keys_in_both_orders(probe: Probe) {
                    parallel 3 for round in 0..4 { Front!swap(probe.clone(), round % 2) };
                }

                pub fn call_that_is_never_awaited(probe: Probe) {
                    with _byte = hold Db.Byte {
                        let form = probe.form();
                        within ms(1) { let _call = Db!byte(form.clone()); loop { sleep for ms(2); } };
                    }
                }
            }
        }
    }

    tests!([2, 2, 2, 1, 1], false, [futures_from_elsewhere, keys_in_both_orders, call_that_is_never_awaited]);
}

struct Run {
    handle: Box<dyn Handle>,
    meters: Arc<Meters>,
    needs_a_drain: bool,
}

/// The probe is dropped once all of the case has ended, and then checks that all its clones have been.
type Call = (Case<()>, Probe);

impl Run {
    fn call(&self, entry: usize) -> Call {
        let probe = self.meters.probe();
        (self.handle.call(entry, probe.clone()), probe)
    }

    fn check(&self, outcome: Result<(), rao::Error>) {
        // A case that has yet to be admitted is not drained, but refused.
        if let Err(error) = outcome {
            assert!(self.needs_a_drain && error.kind() == ErrorKind::Cancelled, "{error}");
        }
    }

    /// Gives each call `time` before it is drained.
    fn finish(&self, calls: Vec<Call>, time: u64) {
        let ((cases, _probes), mut running): ((Vec<_>, Vec<_>), _) = (calls.into_iter().unzip(), Vec::new());
        for case in cases {
            match if self.needs_a_drain { case.wait_timeout(ms(time)) } else { Err(case) } {
                Ok(outcome) => self.check(outcome),
                Err(case) => running.push(case),
            }
        }
        running.iter().filter(|_| self.needs_a_drain).for_each(Case::cancel);
        running.into_iter().for_each(|case| self.check(case.wait()));
        self.handle.stop();
        let figures = self.handle.figures();
        assert!(
            figures.pools().all(|pool| (pool.out(), pool.waiting(), pool.holders().count()) == (0, 0, 0)),
            "{figures}"
        );
        assert_eq!(figures.stock().get("Db", "Seat").unwrap().in_store().to_string(), self.meters.sizes[4].to_string());
    }
}

impl Subject {
    fn start(&self, simulation: Option<&Simulation>) -> Run {
        Run { handle: (self.start)(simulation), meters: Meters::new(self.sizes), needs_a_drain: self.needs_a_drain }
    }

    fn run(&self, simulation: Option<&Simulation>, cases: usize, time: u64) {
        let run = self.start(simulation);
        run.finish((0..cases).map(|entry| run.call(entry)).collect(), time);
    }

    fn ends_under_any_schedule(&self) {
        for seed in 0..SAMPLED_RUNS {
            sim::run(seed, |simulation| self.run(Some(simulation), 3 + seed as usize % 4, seed % 10));
        }
        self.run(None, 6, 1);
    }

    /// A search changes its deepest decision first. So these try every deadline at every suspension of one run.
    fn ends_with_each_decision_changed_in_turn(&self) {
        let mut last_tried = Vec::new();
        for depth in 1.. {
            let mut tried = Vec::new();
            sim::explore(Limits::new().try_deadlines().depth(depth).runs(3), |simulation| {
                self.run(Some(simulation), 3, 10);
                tried.push(simulation.schedule());
            });
            // A decision among calls that keep their order has nothing to change, so one repeat is not the end.
            last_tried.push(tried);
            if last_tried.len() > 8 && last_tried[last_tried.len() - 8..].windows(2).all(|pair| pair[0] == pair[1]) {
                break;
            }
        }
    }

    fn is_not_starved_by_a_flood(&self) {
        for victim in 0..2 {
            sim::run(victim as u64, |simulation| {
                let run = self.start(Some(simulation));
                let call = |entry| {
                    let call = run.call(entry);
                    if self.needs_a_drain {
                        call.0.cancel();
                    }
                    call
                };
                let mut flood = Vec::from_iter((0..FLOOD).map(|place| call(place % 2)));
                let ((mut case, _probe), mut ticks) = (call(victim), 0..PATIENCE);
                while let Err(unfinished) = case.wait_timeout(ms(1)).map(|outcome| run.check(outcome)) {
                    case = unfinished;
                    assert!(ticks.next().is_some(), "it is starved: {}", run.handle.figures());
                    for (place, slot) in flood.iter_mut().enumerate().filter(|(_, (_, probe))| probe.is_alone()) {
                        let (ended, _probe) = std::mem::replace(slot, call(place % 2));
                        run.check(ended.wait());
                    }
                }
                run.finish(flood, 0);
            });
        }
    }
}
