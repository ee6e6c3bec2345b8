//! Choices, cancelling, and the three forms of shutdown.

mod support;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use rao::ErrorKind::{ShuttingDown, TimedOut};
use support::{Coin, Gate, Mint, block_on, eventually, kind};

rao::rao! {
    workflow Mill {
        resource Stone = Coin;

        async op pass(gate: Gate) { gate.pass().await }
        async op until_drained(gate: Gate) { gate.pass().await; rao::draining().await }
        op stubborn() -> bool { false }

        actor Miller {
            owns Stone^1;
            sacks: u64;

            #[drains]
            pub fn grind(started: Gate) {
                with stone = hold Stone { pass(started); repeat { self.sacks += 1; } }
            }
            pub fn rest(gate: Gate) { until_drained(gate) }
            pub fn stuck(gate: Gate) { pass(gate) }
            pub fn toss(times: u32) -> Vec<u8> {
                let mut sides = Vec::new();
                for _ in 0..times { sides.push(choose { Miller!heads()? } or { 1 } or { Miller!heads()? + 2 }); }
                sides
            }
            fn heads() -> u8 { 0 }

            pub fn careful(gate: Gate) -> u8 { until_drained(gate); choose { panic!() } or { Miller!heads()? } }

            /// The first branch is the shorter, but only the second is sure to end.
            pub fn wary(gate: Gate) -> bool {
                until_drained(gate);
                choose { while !stubborn() { } false } or { Miller!heads()?; Miller!heads()?; Miller!heads()?; true }
            }
        }
    }
}

fn builder(mint: &Mint) -> rao::Builder<Mill> {
    Mill::builder(MillParts { miller_stone: mint.coin(), miller: Miller { sacks: 0 } }).workers(2)
}

fn mill() -> Mill {
    builder(&Mint::default()).start().unwrap()
}

#[test]
fn a_seed_decides_the_first_thousand_choices_and_the_rest_are_the_cheapest() {
    let toss = |seed| builder(&Mint::default()).seed(seed).start().unwrap().miller().toss(1_200).wait().unwrap();
    let sides = toss(7);
    assert_eq!(sides, toss(7));
    assert_ne!(sides, toss(8));
    for side in 0..3 {
        assert!((280..390).contains(&sides[..1_000].iter().filter(|&&other| other == side).count()));
    }
    assert_eq!(sides[1_000..], [1; 200]);
}

#[test]
fn the_host_may_choose() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let chooser = move |choice: &rao::Choice| {
        log.lock().unwrap().push((choice.actor(), choice.method(), choice.branches(), choice.cheapest()));
        choice.choices_made() as usize % 3
    };
    let sides = builder(&Mint::default()).chooser(chooser).start().unwrap().miller().toss(1_200).wait().unwrap();
    assert_eq!(sides, [0, 1, 2].repeat(400));
    assert_eq!(seen.lock().unwrap()[0], ("Miller", "toss", 3, 1));
}

#[test]
fn a_drained_case_takes_the_branch_that_is_sure_to_end() {
    let mill = builder(&Mint::default()).chooser(|_| 0).start().unwrap();
    let case = mill.miller().wary(Gate::opened());
    case.cancel();
    assert!(case.wait().unwrap());
    let case = mill.miller().careful(Gate::opened());
    case.cancel();
    assert_eq!(case.wait().unwrap(), 0);
}

#[test]
fn cancel_drains_one_case_and_a_timeout_none() {
    let (mill, gate) = (mill(), Gate::opened());
    let (first, second) = (mill.miller().rest(gate.clone()), mill.miller().rest(gate.clone()));
    gate.expect(2);
    first.cancel();
    first.wait().unwrap();
    let second = second.wait_timeout(Duration::from_millis(5)).unwrap_err();
    assert_eq!(mill.snapshot().running(), 1);
    second.cancel();
    block_on(second).unwrap();
}

#[test]
fn shutdown_hands_everything_back_once() {
    let (mill, started) = (mill(), Gate::opened());
    let (running, queued) = (mill.miller().grind(started.clone()), mill.miller().grind(started.clone()));
    started.expect(1);
    let remains = mill.clone().shutdown().unwrap();
    assert_eq!(remains.miller_stone.len(), 1);
    assert_eq!([kind(running.wait()), kind(queued.wait())], [None, Some(ShuttingDown)]);
    assert_eq!(mill.stock().to_string(), "{Miller.Stone^1}");
    assert_eq!(kind(mill.miller().toss(1).wait()), Some(ShuttingDown));
    assert!(mill.shutdown().is_none());
    assert_eq!(kind(mill.shutdown_timeout(Duration::MAX)), Some(ShuttingDown));
}

#[test]
fn a_deadline_says_what_was_still_running() {
    let (mill, gate) = (mill(), Gate::default());
    let cases = [mill.miller().stuck(gate.clone()), mill.miller().stuck(gate.clone())];
    let Err(error) = mill.shutdown_timeout(Duration::from_millis(5)) else { panic!("it cannot have ended") };
    assert_eq!(
        (error.kind(), &*error.to_string()),
        (TimedOut, "`Mill` did not drain in time; still running: 2 of `Miller.stuck`")
    );
    assert_eq!(error.still_running().collect::<Vec<_>>(), ["Miller.stuck"; 2]);
    gate.open();
    assert_eq!(block_on(mill.shutdown_async()).unwrap().miller.sacks, 0);
    assert_eq!(cases.map(|case| kind(case.wait())), [None; 2]);
}

#[test]
fn dropping_the_last_handle_drains() {
    let mint = Mint::default();
    let mill = builder(&mint).start().unwrap();
    let (clone, case) = (mill.clone(), mill.miller().grind(Gate::opened()));
    drop(mill);
    assert_eq!(clone.snapshot().running(), 1);
    drop(clone);
    case.wait().unwrap();
    eventually(|| mint.alive() == 0);

    drop(builder(&mint).start().unwrap());
    assert_eq!(mint.alive(), 0);
}

mod within_its_measure {
    rao::rao! {
        workflow Tree {
            resource Cup;
            op wash(cup: Cup) -> Cup;

            actor Front {
                owns Cup^1;

                pub fn main() {
                    let cup = Back!clean(hold Cup)?;
                    release cup;
                    choose { Front!main()?; Front!main()?; } or { Back!twig()?; } or { Front!main()?; }
                }
            }

            actor Back {
                fn clean(cup: Cup) -> Cup { choose { Back!clean(wash(cup))? } or { wash(cup) } }
                fn twig() { choose { Back!twig()?; Back!twig()?; Back!twig()?; } or { } }
            }
        }
    }

    /// The steps of the calculus behind a line of a trace.
    fn steps(line: &str) -> u64 {
        match line.split(' ').nth(3).unwrap() {
            // The message, the thread's start and end, the `let` of its future, and the await.
            "calls" => 5,
            "returns" => 0,
            _ => 1,
        }
    }

    #[test]
    fn a_drained_case_ends() {
        let trace = rao::Trace::new();
        rao::sim::replay("rao1:", |sim| {
            let tree = Tree::builder().chooser(|_| 0).record(&trace).simulate(sim).start().unwrap();
            let case = tree.front().main();
            case.cancel();
            case.wait().unwrap();
        });
        let trace = trace.to_string();
        let lines: Vec<&str> =
            trace.lines().filter(|line| !line.contains("host") && !line.contains("admitted")).collect();
        // A trace does not show the four `let`s and `;`s on the way.
        assert_eq!(lines.into_iter().map(steps).sum::<u64>() + 4, Tree::SIGNATURES[0].measure());
    }
}
