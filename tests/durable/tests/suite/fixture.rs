//! Databases that version 1 of the schema wrote, which every later release must go on with.
//!
//! Neither the files nor the names and types of this workflow may change.

use std::collections::BTreeMap;

use rao::ErrorKind;
use rao::cases::State;
use rao_durable::{LONG, Log, Site, fails};
use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Cents(i128);

/// It has each shape that serde knows.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Quote {
    Free,
    Flat(Cents),
    Range(f64, f64),
    Full { parts: Vec<Quote>, extras: BTreeMap<(char, u8), Option<Option<String>>> },
}

fn quote() -> Quote {
    let parts = vec![Quote::Free, Quote::Flat(Cents(-1)), Quote::Range(0.1, f64::INFINITY)];
    Quote::Full { parts, extras: [(('\0', 1), Some(None)), (('é', 2), Some(Some("\"\n".into())))].into() }
}

rao::rao! {
    workflow Trips {
        #[must_use] resource Room<Bounded> = String;
        shared pool Vendor;
        signal Approved = bool;

        op reserve(city: String) -> Room { city }
        op settle(room: Room) -> String { room }

        actor Agency {
            owns Vendor^1;
            log: Log;

            fn step(deed: String) { self.log.note(deed) }

            #[durable]
            pub fn book(city: String) -> Option<String> {
                let quoted = stage "quote" { quote() };
                assert_eq!(quoted, quote());
                let room = stage "reserve" { Agency!step(format!("reserve {city}")).await; reserve(city.clone()) };
                stage "pay" { with _slot = hold Vendor { Agency!step(format!("pay {city}")).await } }
                match until drained { receive Approved } {
                    Some(true) => Some(stage "confirm" { settle(room) }),
                    _ => { stage "undo" { settle(room) }; None }
                }
            }

            #[durable]
            pub fn remind(sent: u32) -> u32 {
                if sent < 2 { return Self!remind(sent + 1).await; }
                within LONG * 10_000 { until drained { sleep "rest" for std::time::Duration::MAX; } };
                sent
            }
        }
    }
}

fn start(site: &Site, log: &Log) -> Trips {
    site.start(Trips::builder(TripsParts { agency: Agency { log: log.clone() } }))
}

fn every_case_goes_on_to_its_end(site: &Site) {
    let name = if let Site::Postgres(_) = site { "postgres" } else { "sqlite" };
    let dump =
        std::fs::read_to_string(format!("{}/fixtures/version_1.{name}.sql", env!("CARGO_MANIFEST_DIR"))).unwrap();
    site.execute(&dump);
    let log = Log::default();
    let w = start(site, &log);
    let book = |id: &str, city: &str| w.agency().book(id, city.into());

    assert_eq!(book("finished", "Oslo").wait().unwrap().unwrap(), "Oslo");
    assert_eq!(book("running", "Rome").wait().unwrap().unwrap(), "Rome");
    assert!(dump.lines().next().unwrap().ends_with(&log.entries()[0].1));
    assert_eq!(w.cases().list(State::Waiting, None, 9).wait().unwrap().len(), 2);
    w.signal("waiting", Approved(true)).wait().unwrap();
    assert_eq!(book("waiting", "Riga").wait().unwrap().unwrap(), "Riga");
    w.cases().cancel("sleeping").wait().unwrap();
    assert_eq!(w.agency().remind("sleeping", 0).wait().unwrap(), 2);
    fails(book("set aside", "Bern"), ErrorKind::Panicked, "stage \"pay\"");
    w.cases().resume("set aside").wait().unwrap();
    assert_eq!(book("set aside", "Bern").wait().unwrap(), None);
    let new = book("new", "Kyiv");
    w.signal("new", Approved(true)).wait().unwrap();
    assert_eq!(new.wait().unwrap().unwrap(), "Kyiv");
    assert_eq!(log.deeds(), ["pay Rome", "pay Bern", "reserve Kyiv", "pay Kyiv"]);
}

rao_durable::on_real_databases!(every_case_goes_on_to_its_end);
