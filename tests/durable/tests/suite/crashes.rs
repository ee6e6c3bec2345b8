//! Nodes that the simulator crashes at every point.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use rao::sim::{Limits, Simulation};
use rao_durable::{BRIEF, LONG, Log, Site};

rao::rao! {
    workflow W {
        #[must_use] resource Room<Bounded> = u32;
        shared pool Vendor;
        signal Approved = bool;
        signal Number = u32;

        op reserve() -> Room { 12 }
        op settle(room: Room) -> u32 { room }

        actor A {
            owns Vendor^1;
            log: Log;

            /// Gives how often it has been called, so a record shows which run of its stage it is from.
            fn run(deed: String) -> usize { self.log.note(&deed); self.log.count(&deed) }

            #[durable]
            pub fn book() -> bool {
                let (room, _) = stage "reserve" { with _slot = hold Vendor { (reserve(), A!run("reserve".into()).await) } };
                sleep "cool off" for BRIEF;
                match within LONG { receive Approved } {
                    Some(true) => { stage "confirm" { settle(room); A!run("confirm".into()).await }; true }
                    _ => { stage "undo" { settle(room); A!run("undo".into()).await }; false }
                }
            }

            #[durable]
            pub fn total(sum: u32) -> u32 {
                match within LONG { receive Number } {
                    Some(n) => { stage "add" { A!run(format!("{sum} + {n}")).await }; A!total(sum + n).await }
                    None => sum,
                }
            }

            #[durable]
            pub fn rounds() -> (u32, u32) {
                let mut rounds = 0;
                repeat { stage "round" { A!run(format!("round {rounds}")).await }; rounds += 1; sleep "rest" for BRIEF; }
                (rounds, stage "last" { self.log.note(format!("last of {rounds}")); rounds })
            }

            #[durable]
            pub fn once(name: String) -> usize { stage "only" { A!run(name).await } }
        }
    }
}

fn start(sim: &Simulation, log: &Log) -> W {
    Site::Memory(sim).start(W::builder(WParts { a: A { log: log.clone() } }))
}

/// Runs `test` with several crashes under random schedules, and if it `is_small`, with one at each point of every
/// schedule. It must have seen a stage run again.
fn with_crashes(is_small: bool, test: impl Fn(&Simulation, &Log)) {
    let mut most = 0;
    let mut run = |sim: &Simulation, crashes: u32| {
        let log = Log::default();
        sim.allow_crashes(crashes);
        test(sim, &log);
        let mut ids = BTreeMap::<String, BTreeSet<String>>::new();
        for (deed, id) in log.entries() {
            ids.entry(deed).or_default().insert(id);
        }
        assert!(ids.values().all(|ids| ids.len() == 1), "{ids:?}");
        assert_eq!(BTreeSet::from_iter(ids.values()).len(), ids.len());
        assert!(log.deeds().len() <= ids.len() + 2 * crashes as usize, "{:?}", log.deeds());
        most = most.max(log.deeds().len() - ids.len());
    };
    if is_small {
        assert!(rao::sim::explore(Limits::new().depth(1_000).runs(2_000), |sim| run(sim, 1)).is_complete());
    }
    (0..40).for_each(|seed| rao::sim::run(seed, |sim| run(sim, 3)));
    assert!(most > 0);
}

/// No stage has run since it was committed, and none has run that was not in the end.
fn check_history(w: &W, log: &Log, stages: &[&str]) {
    let history = w.cases().history("x").wait().unwrap();
    let recorded = Vec::from_iter(history.iter().filter(|record| record.kind == "stage"));
    assert_eq!(Vec::from_iter(recorded.iter().map(|record| &record.name)), stages);
    for record in recorded {
        let value = record.value.as_deref().unwrap();
        assert_eq!(value.rsplit(',').next().unwrap().trim_end_matches(')'), log.count(&record.name).to_string());
    }
    assert!(log.deeds().iter().all(|deed| stages.contains(&deed.as_str())));
}

#[test]
fn a_saga_that_is_approved_confirms_once() {
    with_crashes(true, |sim, log| {
        let w = start(sim, log);
        let case = w.a().book("x");
        w.signal("x", Approved(true)).wait().unwrap();
        assert!(case.wait().unwrap());
        check_history(&w, log, &["reserve", "confirm"]);
    });
}

#[test]
fn a_saga_that_misses_its_deadline_is_undone_once() {
    with_crashes(true, |sim, log| {
        let (w, began) = (start(sim, log), rao::now());
        assert!(!w.a().book("x").wait().unwrap());
        assert!((LONG..LONG + Duration::from_secs(2)).contains(&(rao::now() - began)));
        check_history(&w, log, &["reserve", "undo"]);
    });
}

#[test]
fn a_signal_at_the_deadline_has_one_outcome() {
    with_crashes(false, |sim, log| {
        let (w, _other) = (start(sim, log), start(sim, log));
        let case = w.a().book("x");
        Site::Memory(sim).pass(LONG + BRIEF);
        drop(w.signal("x", Approved(true)));
        let last = if case.wait().unwrap() { "confirm" } else { "undo" };
        check_history(&w, log, &["reserve", last]);
    });
}

#[test]
fn each_signal_is_received_once_across_tail_calls() {
    with_crashes(true, |sim, log| {
        let w = start(sim, log);
        let case = w.a().total("x", 0);
        [1, 10].into_iter().for_each(|n| w.signal("x", Number(n)).wait().unwrap());
        assert_eq!(case.wait().unwrap(), 11);
        assert_eq!(BTreeSet::from_iter(log.deeds()), ["0 + 1", "1 + 10"].map(String::from).into());
    });
}

#[test]
fn a_repeat_sees_its_drain_in_the_same_round_each_time() {
    with_crashes(false, |sim, log| {
        let w = start(sim, log);
        let case = w.a().rounds("x");
        Site::Memory(sim).pass(BRIEF);
        case.cancel();
        let (rounds, recorded) = case.wait().unwrap();
        let deeds = (0..rounds).map(|round| format!("round {round}")).chain([format!("last of {rounds}")]);
        assert_eq!((recorded, BTreeSet::from_iter(log.deeds())), (rounds, deeds.collect()));
    });
}

#[test]
fn a_call_that_is_recorded_as_its_node_recovers_runs_on_one_node() {
    with_crashes(false, |sim, log| {
        let (w, _other) = (start(sim, log), start(sim, log));
        let first = w.a().once("x", "x".into());
        first.recorded().wait().unwrap();
        let second = w.a().once("y", "y".into());
        let runs = [first, second].map(|case| case.wait().unwrap());
        Site::Memory(sim).pass(BRIEF);
        assert_eq!(runs, ["x", "y"].map(|deed| log.count(deed)));
    });
}
