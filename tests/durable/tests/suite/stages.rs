//! What goes on inside a stage, and on which executor.

use std::collections::HashSet;
use std::time::Duration;

use rao_durable::{BRIEF, LONG, Log, Site};
use serde::{Deserialize, Serialize};

rao::rao! {
    workflow W {
        pool Line;

        op plain(log: Log) { log.note("op") }
        async op later(log: Log) { pause().await; log.note("async op") }

        actor Key[n: u8] {
            calls: u32;
            fn note(log: Log) -> u32 { self.calls += 1; log.note("keyed"); self.calls }
        }

        actor B {
            log: Log;
            fn note(deed: &'static str) { self.log.note(deed) }
            fn slow(time: Duration) { sleep for time; self.log.note("slow") }
            fn deep(depth: u32) -> u32 { if depth == 0 { self.log.note("deep"); 0 } else { 1 + B!deep(depth - 1).await } }
        }

        actor A {
            owns Line^1;
            log: Log;

            #[durable]
            pub fn everything() -> (String, String) {
                let first = stage "all" {
                    plain(self.log.clone());
                    later(self.log.clone());
                    let sent = B!note("call");
                    with _line = hold Line { sent.await };
                    parallel 2 for n in 0..3 { Key[n]!note(self.log.clone()) };
                    race { B!slow(BRIEF) } or { B!slow(LONG) };
                    within LONG { B!deep(300).await };
                    choose { B!note("choice").await } or { B!note("choice").await }
                    detach B!slow(BRIEF);
                    rao::step_id()
                };
                (first, stage "next" { rao::step_id() })
            }

            #[durable]
            pub fn random() -> bool {
                let drawn = stage "draw" { (rao::step_id(), choose { 1 } or { 2 }, std::time::SystemTime::now()) };
                let copy = stage "copy" { drawn.clone() };
                sleep "rest" for BRIEF;
                drawn == copy
            }
        }
    }
}

/// It is pending once.
async fn pause() {
    let mut is_first = true;
    std::future::poll_fn(|task| {
        task.waker().wake_by_ref();
        if std::mem::take(&mut is_first) { std::task::Poll::Pending } else { std::task::Poll::Ready(()) }
    })
    .await;
}

fn builder(log: &Log) -> rao::Builder<W> {
    W::builder(WParts { a: A { log: log.clone() }, b: B { log: log.clone() } })
}

fn check_step_ids(log: &Log, outcomes: [(String, String); 2]) {
    assert_eq!(HashSet::<&String>::from_iter(outcomes.iter().flat_map(|(first, next)| [first, next])).len(), 4);
    for (id, _) in outcomes {
        assert_eq!(log.entries().iter().filter(|entry| entry.1 == id).count(), 10, "{:?}", log.entries());
    }
}

fn the_step_id_is_the_same_in_all_that_a_stage_calls(site: &Site) {
    let log = Log::default();
    let w = site.start(builder(&log));
    let outcomes = ["x", "y"].map(|id| w.a().everything(id)).map(|case| case.wait().unwrap());
    w.shutdown().unwrap();
    check_step_ids(&log, outcomes);
}

fn nothing_in_a_stage_is_replayed(site: &Site) {
    assert!(site.start(builder(&Log::default())).a().random("x").wait().unwrap());
}

rao_durable::on_every_database! {
    the_step_id_is_the_same_in_all_that_a_stage_calls,
    nothing_in_a_stage_is_replayed,
}

#[tokio::test]
async fn a_workflow_may_run_on_tokio() {
    let (site, log) = (Site::sqlite(), Log::default());
    let w = builder(&log).run_on_tokio().engine(site.url()).start().unwrap();
    let (x, y) = tokio::join!(w.a().everything("x"), w.a().everything("y"));
    w.a().random("z").recorded().await.unwrap();
    w.shutdown_async().await.unwrap();
    check_step_ids(&log, [x.unwrap(), y.unwrap()]);
    let w = builder(&log).run_on_tokio().engine(site.url()).start().unwrap();
    assert!(w.a().random("z").await.unwrap());
}

mod memory_of_sleepers {
    use std::sync::atomic::{AtomicIsize, Ordering::SeqCst};

    use super::*;

    static ALIVE: AtomicIsize = AtomicIsize::new(0);

    #[derive(Serialize, Deserialize)]
    #[serde(from = "u8")]
    struct Counted(u8);

    impl From<u8> for Counted {
        fn from(n: u8) -> Self {
            ALIVE.fetch_add(1, SeqCst);
            Self(n)
        }
    }

    impl Drop for Counted {
        fn drop(&mut self) {
            ALIVE.fetch_sub(1, SeqCst);
        }
    }

    rao::rao! {
        workflow Sleepers {
            signal Go;

            actor A {
                #[durable]
                pub fn wait(given: Counted, sleeps: bool) -> u8 {
                    let made = stage "make" { Counted::from(1) };
                    if sleeps { sleep "rest" for LONG; } else { within LONG { receive Go }; }
                    given.0 + made.0
                }
            }
        }
    }

    #[test]
    fn a_case_that_waits_keeps_nothing() {
        let site = Site::sqlite();
        let w = site.start(Sleepers::builder());
        (0..20).for_each(|n| drop(w.a().wait(n.to_string(), Counted::from(1), n % 2 == 0)));
        (0..20).for_each(|n| site.until_waiting(&w.cases(), &n.to_string()));
        site.until(|| (ALIVE.load(SeqCst), w.snapshot().running()) == (0, 0));
        w.signal("1", Go).wait().unwrap();
        assert_eq!(w.a().wait("1", Counted::from(1), false).wait().unwrap(), 2);
    }
}

/// A saga whose first stage may fail, with `?` between its stages, and a host that awaits.
mod saga {
    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    pub struct Trip(String);
    #[derive(Serialize, Deserialize)]
    pub struct Booking(String);
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    pub struct Itinerary(String);
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    pub struct Refused;

    rao::rao! {
        pub workflow Trips {
            #[must_use] resource Room<Bounded> = Booking;
            shared pool Vendor;
            signal Approved = bool;

            async op reserve(_slot: &Vendor, trip: Trip) -> Result<Room, Refused> {
                tokio::time::sleep(BRIEF).await;
                if trip.0.is_empty() { Err(Refused) } else { Ok(Booking(trip.0)) }
            }
            op confirm(room: Room) -> Itinerary { Itinerary(room.0) }
            op cancel(_room: Room) {}

            actor Agency {
                owns Vendor^5;

                #[durable]
                pub fn book(trip: Trip) -> Result<Itinerary, Refused> {
                    let room = stage "reserve" { with slot = hold Vendor { reserve(&slot, trip) } }?;
                    match within Duration::from_hours(72) { receive Approved } {
                        Some(true) => Ok(stage "confirm" { confirm(room) }),
                        _ => { stage "undo" { cancel(room) }; Err(Refused) }
                    }
                }
            }
        }
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn it_ends_each_way() -> Result<(), rao::Error> {
        let trips = Trips::builder().engine("sqlite::memory:").start()?;
        for (id, is_approved, outcome) in [("yes", true, Ok(Itinerary("Oslo".into()))), ("no", false, Err(Refused))] {
            let case = trips.agency().book(id, Trip("Oslo".into()));
            trips.signal(id, Approved(is_approved)).await?;
            assert_eq!(tokio::spawn(case).await.unwrap()?, outcome);
        }
        assert_eq!(trips.agency().book("nowhere", Trip(String::new())).await?, Err(Refused));
        Ok(())
    }
}
