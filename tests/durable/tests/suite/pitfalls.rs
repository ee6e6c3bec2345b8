//! What ordinary services have, and might trip over.

use std::sync::atomic::{AtomicBool, Ordering};

use rao::ErrorKind;
use rao_durable::{BRIEF, LONG, Site};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct OrderId(u64);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Event {
    PaidInFull { order: OrderId },
}

mod before {
    use super::{BRIEF, LONG};

    rao::rao! {
        pub workflow W {
            signal Shipped;
            actor A {
                #[durable]
                pub fn ship() -> bool {
                    within BRIEF { receive "soon" Shipped }.is_some() || within LONG { receive "at last" Shipped }.is_some()
                }
            }
        }
    }
}

static RETRIES: AtomicBool = AtomicBool::new(false);

rao::rao! {
    workflow W {
        signal Shipped;
        actor A {
            #[durable] pub fn ship() -> bool { within LONG { receive "at last" Shipped }.is_some() }
            #[durable] pub fn echo(event: Event) -> Event { stage "echo" { event } }
            #[durable] pub fn too_early() -> String { stage "first" { }; rao::step_id() }
            #[durable] pub fn retry() { stage "retry" { repeat { RETRIES.store(true, Ordering::Relaxed); sleep for BRIEF; } } }
            #[durable] pub fn watch() { stage "start" { detach A!poll(); } }
            #[durable] pub fn refuse(why: String) -> Result<u8, String> { stage "refuse" { Err(why)?; } Ok(0) }
            fn poll() { repeat { sleep for BRIEF; } }
            pub fn ids() -> [String; 2] { [rao::step_id(), rao::step_id()] }
        }
        actor Tab[id: u8] {
            cents: u32;

            #[durable]
            pub fn add(closes: bool) {
                stage "add" { self.cents += 1; }
                if closes { stage "close" { retire; } }
                sleep "grace" for BRIEF;
                stage "mail" { }
            }
        }
    }
}

fn a_named_receive_keeps_its_record_when_an_earlier_one_is_removed(site: &Site) {
    let old = site.start(before::W::builder());
    old.a().ship("a").recorded().wait().unwrap();
    site.until(|| !old.cases().history("a").wait().unwrap().is_empty());
    old.shutdown().unwrap();
    let new = site.start(W::builder());
    new.signal("a", Shipped).wait().unwrap();
    assert!(new.a().ship("a").wait().unwrap());
}

fn a_newtype_may_stand_in_a_tagged_enum(site: &Site) {
    let event = Event::PaidInFull { order: OrderId(7) };
    assert_eq!(site.start(W::builder()).a().echo("a", event.clone()).wait().unwrap(), event);
}

fn no_step_id_is_made_up_where_a_stage_may_rely_on_it(site: &Site) {
    let w = site.start(W::builder());
    let error = w.a().too_early("a").wait().unwrap_err();
    assert!(error.kind() == ErrorKind::Panicked && error.to_string().contains("between stages"), "{error}");
    assert!(std::thread::spawn(rao::step_id).join().is_err());
    let [first, second] = w.a().ids().wait().unwrap();
    assert_ne!(first, second);
}

fn a_call_that_a_stage_detaches_does_not_keep_a_shutdown_waiting(site: &Site) {
    let w = site.start(W::builder());
    w.a().watch("a").wait().unwrap();
    w.shutdown_timeout(BRIEF * 2_000).unwrap();
}

fn a_key_stays_retired_when_its_case_wakes(site: &Site) {
    let w = site.start(W::builder());
    w.tab(1).add("a", true).wait().unwrap();
    w.tab(2).add("b", false).wait().unwrap();
    assert_eq!(Vec::from_iter(w.shutdown().unwrap().tab.values().map(|tab| (tab.id, tab.cents))), [(2, 1)]);
}

fn a_stage_may_only_fail(site: &Site) {
    assert_eq!(site.start(W::builder()).a().refuse("a", "no".into()).wait().unwrap(), Err("no".into()));
}

#[test]
fn a_stage_that_keeps_a_shutdown_waiting_can_be_cancelled() {
    let site = Site::sqlite();
    let w = site.start(W::builder());
    let case = w.a().retry("a");
    site.until(|| RETRIES.load(Ordering::Relaxed));
    assert!(w.shutdown_timeout(BRIEF).is_err_and(|error| error.kind() == ErrorKind::TimedOut));
    w.cases().cancel("a").wait().unwrap();
    w.shutdown().unwrap();
    case.wait().unwrap();
}

rao_durable::on_every_database! {
    a_named_receive_keeps_its_record_when_an_earlier_one_is_removed,
    a_newtype_may_stand_in_a_tagged_enum,
    a_call_that_a_stage_detaches_does_not_keep_a_shutdown_waiting,
    a_key_stays_retired_when_its_case_wakes,
    a_stage_may_only_fail,
    no_step_id_is_made_up_where_a_stage_may_rely_on_it,
}
