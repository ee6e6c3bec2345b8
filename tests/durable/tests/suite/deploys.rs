//! A case that one version of its method begins, and another goes on with.

use rao::ErrorKind;
use rao_durable::{LONG, Log, Site, fails};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Quote")]
struct Old {
    cents: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Price")]
struct New {
    cents: u32,
    #[serde(default)]
    tax: u32,
}

/// A module with one version of the workflow.
macro_rules! version {
    ($module:ident: $($body:tt)*) => {
        mod $module {
            use super::*;

            rao::rao! {
                pub workflow W {
                    #[must_use] resource Room<Bounded> = u32;
                    signal Go;

                    op reserve(log: Log) -> Room { log.note("reserve"); 12 }
                    op reserve_two() -> Room^2 { [11, 12] }
                    op settle(log: Log, how: &'static str, room: Room) -> u32 { log.note(how); room }

                    actor A {
                        log: Log;

                        fn log() -> Log { self.log.clone() }
                        fn note(deed: &'static str) { self.log.note(deed) }
                        // Some versions have no other use for these.
                        pub fn all() { A!note("").await; settle(A!log().await, "", reserve(Log::default())); }
                        pub fn two() -> Room^2 { reserve_two() }

                        #[durable]
                        pub fn run() -> u32 { $($body)* }
                    }
                }
            }

            pub fn start(site: &Site, log: &Log) -> W {
                site.start(W::builder(WParts { a: A { log: log.clone() } }))
            }
        }
    };
}

version! { first:
    let quote = stage "quote" { A!note("quote").await; Old { cents: 100 } };
    let room = stage "reserve" { reserve(A!log().await) };
    stage "mail" { A!note("mail").await };
    within LONG { receive Go };
    let number = stage "confirm" { settle(A!log().await, "confirm", room) };
    within LONG { receive Go };
    quote.cents + number
}

version! { rearranged:
    stage "audit" { A!note("audit").await };
    let room = stage "reserve" { reserve(A!log().await) };
    sleep "pause" for rao_durable::BRIEF;
    let quote = stage "quote" { A!note("quote").await; New { cents: 200, tax: 20 } };
    within LONG { receive Go };
    quote.cents + quote.tax + stage "confirm" { settle(A!log().await, "confirm", room) }
}

version! { retyped:
    stage "quote" { A!note("quote").await; String::new() }.len() as u32
}

version! { forgetful:
    within LONG { receive Go };
    0
}

version! { renamed:
    let room = stage "reserve" { reserve(A!log().await) };
    stage "finalise" { settle(A!log().await, "finalise", room) }
}

version! { pair:
    let rooms = stage "reserve" { reserve_two() };
    let (a, b) = (rooms^1, rooms^1);
    let confirmed = stage "confirm" { settle(A!log().await, "confirm", a) };
    within LONG { receive Go };
    100 * confirmed + stage "refund" { settle(A!log().await, "refund", b) }
}

version! { swapped_pair:
    let rooms = stage "reserve" { reserve_two() };
    let (b, a) = (rooms^1, rooms^1);
    let confirmed = stage "confirm" { settle(A!log().await, "confirm", a) };
    100 * confirmed + stage "refund" { settle(A!log().await, "refund", b) }
}

/// Leaves a case of the first version waiting, after so many signals.
fn begin(site: &Site, signals: usize) -> Log {
    let log = Log::default();
    let w = first::start(site, &log);
    drop(w.a().run("x"));
    (0..signals).for_each(|_| w.signal("x", first::Go).wait().unwrap());
    site.until(|| log.count("confirm") == signals);
    site.until_waiting(&w.cases(), "x");
    w.shutdown().unwrap();
    log
}

fn roll_back(site: &Site, log: &Log) {
    let w = first::start(site, log);
    w.signal("x", first::Go).wait().unwrap();
    w.cases().resume("x").wait().unwrap();
    assert_eq!(w.a().run("x").wait().unwrap(), 112);
    assert_eq!(log.deeds(), ["quote", "reserve", "mail", "confirm"]);
}

fn steps_may_be_added_removed_and_reordered(site: &Site) {
    let log = begin(site, 0);
    let w = rearranged::start(site, &log);
    w.signal("x", rearranged::Go).wait().unwrap();
    assert_eq!(w.a().run("x").wait().unwrap(), 112);
    assert_eq!(log.deeds(), ["quote", "reserve", "mail", "audit", "confirm"]);
}

fn a_record_that_no_longer_fits_sets_its_case_aside(site: &Site) {
    let log = begin(site, 0);
    let w = retyped::start(site, &log);
    fails(w.a().run("x"), ErrorKind::SetAside, "stage \"quote\" no longer fits");
    assert_eq!(w.a().run("new").wait().map(|_| log.count("quote")).unwrap(), 2);
    w.shutdown().unwrap();
    let w = first::start(site, &log);
    w.cases().resume("x").wait().unwrap();
    (0..2).for_each(|_| w.signal("x", first::Go).wait().unwrap());
    assert_eq!(w.a().run("x").wait().unwrap(), 112);
}

fn an_obligation_is_not_dropped(site: &Site) {
    let log = begin(site, 0);
    let w = forgetful::start(site, &log);
    w.signal("x", forgetful::Go).wait().unwrap();
    fails(w.a().run("x"), ErrorKind::SetAside, "without meeting the obligation from stage \"reserve\"");
    w.shutdown().unwrap();
    roll_back(site, &log);
}

fn an_obligation_that_has_been_met_may_be_forgotten(site: &Site) {
    let w = forgetful::start(site, &begin(site, 1));
    w.signal("x", forgetful::Go).wait().unwrap();
    assert_eq!(w.a().run("x").wait().unwrap(), 0);
}

fn an_obligation_is_not_met_twice(site: &Site) {
    let log = begin(site, 1);
    let w = renamed::start(site, &log);
    fails(w.a().run("x"), ErrorKind::SetAside, "stage \"finalise\" would use the obligation");
    w.shutdown().unwrap();
    roll_back(site, &log);
}

fn each_payload_is_an_obligation_of_its_own(site: &Site) {
    let log = Log::default();
    let w = pair::start(site, &log);
    drop(w.a().run("x"));
    site.until_waiting(&w.cases(), "x");
    w.shutdown().unwrap();
    let w = swapped_pair::start(site, &log);
    fails(w.a().run("x"), ErrorKind::SetAside, "stage \"refund\" would use the obligation");
    w.shutdown().unwrap();
    let w = pair::start(site, &log);
    w.signal("x", pair::Go).wait().unwrap();
    w.cases().resume("x").wait().unwrap();
    assert_eq!(w.a().run("x").wait().unwrap(), 1112);
}

mod returning {
    rao::rao! {
        pub workflow W {
            #[must_use] resource Room<Bounded> = u32;
            op reserve() -> Room { 12 }
            actor A { #[durable] pub fn run() -> Option<Room> { stage "reserve" { return Some(reserve()); } } }
        }
    }
}

mod empty_handed {
    rao::rao! {
        pub workflow W {
            #[must_use] resource Room<Bounded> = u32;
            actor A { #[durable] pub fn run() -> Option<Room> { None } }
        }
    }
}

#[test]
fn an_obligation_that_a_stage_has_returned_is_not_dropped() {
    let run = |seed| {
        rao::sim::run(seed, |sim| {
            let old = returning::W::builder().simulate(sim).start().unwrap();
            let new = empty_handed::W::builder().simulate(sim).start().unwrap();
            sim.allow_crashes(1);
            let outcome = old.a().run("x").wait();
            let is_reserved = !new.cases().history("x").wait().unwrap().is_empty();
            assert!(outcome.as_ref().map_or(is_reserved, |room| room.is_some() == is_reserved));
            outcome.is_err()
        })
    };
    assert!((0..100).filter(|&seed| run(seed)).count() > 0);
}

rao_durable::on_every_database! {
    steps_may_be_added_removed_and_reordered,
    a_record_that_no_longer_fits_sets_its_case_aside,
    an_obligation_is_not_dropped,
    an_obligation_that_has_been_met_may_be_forgotten,
    an_obligation_is_not_met_twice,
    each_payload_is_an_obligation_of_its_own,
}
