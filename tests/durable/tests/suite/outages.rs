//! A database that goes away, and a node that is taken for dead.

use std::time::Duration;

use rao::ErrorKind;
use rao_durable::{BRIEF, LONG, Log, Site, fails};

const LEASE: Duration = Duration::from_millis(500);

rao::rao! {
    workflow W {
        shared pool Slot;
        signal Go;

        actor A {
            owns Slot^2;
            log: Log;

            fn stay(name: &'static str) -> usize {
                self.log.note(name);
                let run = self.log.count(name);
                while !self.log.has("go") { sleep for BRIEF; }
                run
            }

            pub fn keep(n: u32) -> u32 { with _slot = hold Slot { A!stay("plain").await; n } }

            #[durable]
            pub fn hold_on() -> usize { stage "hold" { with _slot = hold Slot { A!stay("holder").await } } }

            #[durable]
            pub fn steps(n: u32) -> u32 {
                stage "first" { A!stay("first").await };
                stage "second" { self.log.note("second") };
                within LONG { receive Go };
                n
            }
        }
    }
}

fn start(site: &Site, log: &Log, lease: Duration) -> W {
    site.start(W::builder(WParts { a: A { log: log.clone() } }).lease(lease))
}

/// Every transaction of a node fails without this table.
fn go_away(site: &Site) {
    site.execute("ALTER TABLE rao_nodes RENAME TO away");
}

fn come_back(site: &Site, w: &W) {
    site.execute("ALTER TABLE away RENAME TO rao_nodes");
    site.until(|| w.cases().get("x").wait().is_ok());
}

fn cases_wait_and_calls_are_refused_while_the_database_is_away(site: &Site) {
    let log = Log::default();
    let w = start(site, &log, LEASE);
    let case = w.a().steps("x", 1);
    site.until(|| log.has("first"));
    go_away(site);
    assert_eq!(fails(w.a().steps("y", 2), ErrorKind::Unavailable, "database").take_arguments(), Some(2u32));
    assert_eq!(fails(w.a().keep(3), ErrorKind::Unavailable, "database").take_arguments(), Some(3u32));
    assert!(fails(w.signal("x", Go), ErrorKind::Unavailable, "database").take_arguments::<Go>().is_some());
    log.say("go");
    site.pass(LEASE * 2);
    assert!(!log.has("second"));
    come_back(site, &w);
    w.signal("x", Go).wait().unwrap();
    assert_eq!(case.wait().unwrap(), 1);
    assert_eq!(log.deeds(), ["first", "go", "second"]);
    fails(w.cases().get("y"), ErrorKind::NotFound, "no case");
}

fn a_node_that_cannot_renew_stops_those_who_hold_shared_pools(site: &Site) {
    let log = Log::default();
    let w = start(site, &log, LEASE * 2);
    let (plain, lasting) = (w.a().keep(1), w.a().hold_on("x"));
    site.until(|| log.has("plain") && log.has("holder"));
    go_away(site);
    fails(plain, ErrorKind::Unavailable, "could not renew its lease");
    site.until(|| w.snapshot().running() == 0);
    come_back(site, &w);
    log.say("go");
    assert_eq!(lasting.wait().unwrap(), 2);
    site.until(|| site.number("SELECT count(*) FROM rao_holds") == 0);
}

fn a_shutdown_gives_up_on_a_database_that_stays_away(site: &Site) {
    let log = Log::default();
    let w = start(site, &log, LEASE);
    let case = w.a().steps("x", 1);
    site.until(|| log.has("first"));
    go_away(site);
    log.say("go");
    w.shutdown().unwrap();
    fails(case, ErrorKind::ShuttingDown, "is on record");
    site.execute("ALTER TABLE away RENAME TO rao_nodes");
    let next = start(site, &log, LEASE);
    next.signal("x", Go).wait().unwrap();
    assert_eq!(next.a().steps("x", 1).wait().unwrap(), 1);
}

/// The tables are made to say what they would if it had been paused, and another node had taken its case.
fn a_node_that_was_taken_for_dead_commits_nothing_more(site: &Site) {
    let log = Log::default();
    let w = start(site, &log, Duration::from_hours(1));
    let case = w.a().steps("x", 1);
    site.until(|| log.has("first"));
    site.execute("DELETE FROM rao_nodes; UPDATE rao_cases SET owner = 0");
    log.say("go");
    site.until(|| w.snapshot().running() == 0);
    assert!(w.cases().history("x").wait().unwrap().is_empty());
    assert_eq!(log.deeds(), ["first", "go"]);
    site.execute("UPDATE rao_cases SET owner = NULL, wake_at = 0");
    w.signal("x", Go).wait().unwrap();
    assert_eq!(case.wait().unwrap(), 1);
    assert_eq!(log.deeds(), ["first", "go", "first", "second"]);
    assert_eq!(log.entries()[0].1, log.entries()[2].1);
}

fn a_call_that_finds_its_node_taken_for_dead_runs_once(site: &Site) {
    let log = Log::default();
    let w = start(site, &log, Duration::from_hours(1));
    fails(w.cases().get("x"), ErrorKind::NotFound, "no case");
    site.execute("DELETE FROM rao_nodes");
    w.a().steps("x", 1).recorded().wait().unwrap();
    site.until(|| log.has("first"));
    site.pass(BRIEF * 20);
    log.say("go");
    site.until_waiting(&w.cases(), "x");
    assert_eq!(log.deeds(), ["first", "go", "second"]);
}

fn a_stage_may_outlast_the_lease_of_a_node_that_lives(site: &Site) {
    let log = Log::default();
    let w = start(site, &log, LEASE);
    let case = w.a().steps("x", 1);
    site.until(|| log.has("first"));
    let first = site.number("SELECT expires_at FROM rao_nodes");
    site.until(|| site.number("SELECT expires_at FROM rao_nodes") > first + 2 * LEASE.as_micros() as i64);
    log.say("go");
    w.signal("x", Go).wait().unwrap();
    case.wait().unwrap();
    assert_eq!(log.count("first"), 1);
}

fn cases_whose_nodes_keep_dying_start_apart_and_only_where_their_method_is(site: &Site) {
    rao::rao! { workflow W { actor B { #[durable] pub fn other() {} } } }
    let log = Log::default();
    log.say("go");
    let first = start(site, &log, LEASE);
    drop(["x", "y", "z"].map(|id| first.a().steps(id, 1)));
    first.shutdown().unwrap();
    site.execute(
        "INSERT INTO rao_nodes (workflow, expires_at) VALUES ('W', 0);
        UPDATE rao_cases SET state = 'running', crashes = 2, wake_at = NULL, owner = (SELECT number FROM rao_nodes)",
    );
    site.start(W::builder()).b().other("other").wait().unwrap();
    assert_eq!(site.number("SELECT count(DISTINCT wake_at) FROM rao_cases WHERE owner IS NULL"), 3);
    let next = start(site, &log, LEASE);
    ["x", "y", "z"].into_iter().for_each(|id| site.until_waiting(&next.cases(), id));
}

#[test]
#[ignore = "needs DATABASE_URL"]
fn a_connection_that_is_closed_is_opened_again() {
    let (site, log, name) = (Site::postgres(), Log::default(), format!("closed_{}", std::process::id()));
    let url = format!("{}&application_name={name}", site.url());
    let w = W::builder(WParts { a: A { log: log.clone() } }).engine(url).start().unwrap();
    let case = w.a().steps("x", 1);
    site.until(|| log.has("first"));
    let close = format!(
        "SELECT count(pg_terminate_backend(pid, 9000)) FROM pg_stat_activity WHERE application_name = '{name}'"
    );
    assert_eq!(site.number(&close), 1);
    log.say("go");
    site.until_waiting(&w.cases(), "x");
    start(&site, &log, LEASE).signal("x", Go).wait().unwrap();
    assert_eq!(case.wait().unwrap(), 1);
    assert_eq!(log.deeds(), ["first", "go", "second"]);
}

rao_durable::on_real_databases! {
    a_stage_may_outlast_the_lease_of_a_node_that_lives,
    cases_whose_nodes_keep_dying_start_apart_and_only_where_their_method_is,
    cases_wait_and_calls_are_refused_while_the_database_is_away,
    a_node_that_cannot_renew_stops_those_who_hold_shared_pools,
    a_shutdown_gives_up_on_a_database_that_stays_away,
    a_node_that_was_taken_for_dead_commits_nothing_more,
    a_call_that_finds_its_node_taken_for_dead_runs_once,
}
