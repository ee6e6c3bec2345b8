//! What a host and an operator do to cases.

use std::time::Duration;

use rao::ErrorKind;
use rao::cases::State;
use rao_durable::{BRIEF, LONG, Log, Site, fails};

rao::rao! {
    workflow W {
        #[must_use] resource Room<Bounded> = u32;
        resource Stock<Bounded>;
        signal Number = u32;
        signal Word = String;

        op reserve(n: u32) -> Room { n }
        op confirm(room: Room) -> u32 { room }

        actor A {
            owns Stock^1;
            log: Log;

            fn stay() {
                self.log.note("stay");
                while !self.log.has("go") { sleep for BRIEF; }
            }

            #[durable]
            pub fn add(n: u32) -> Option<u32> {
                stage "begin" { self.log.note("begin") };
                within LONG { n + receive Number }
            }

            #[durable]
            pub fn mixed() -> Option<(String, u32, u32)> {
                stage "stay" { A!stay().await };
                within LONG { (receive Word, receive Number, receive Number) }
            }

            #[durable]
            pub fn late() -> (Option<u32>, Option<u32>) {
                let first = within BRIEF { receive Number };
                (first, until drained { receive Number })
            }

            #[durable]
            pub fn spin() -> u32 {
                let mut rounds = 0;
                repeat { rounds += stage "round" { self.log.note("round"); sleep for BRIEF; 1 }; }
                rounds
            }

            #[durable]
            pub fn patient() -> bool {
                stage "wait" { self.log.note("wait"); until drained { sleep for LONG; }.is_none() }
            }

            #[durable]
            pub fn two_steps() -> bool {
                let was_whole = stage "first" { until drained { A!stay().await }.is_some() };
                stage "second" { self.log.note("second") };
                was_whole
            }

            #[durable]
            pub fn fragile(n: u32) -> u32 {
                let room = stage "reserve" { self.log.note("reserve"); reserve(n) };
                stage "confirm" { self.log.note("confirm"); assert!(self.log.has("fixed"), "boom\0"); confirm(room) }
            }

            #[durable]
            pub fn use_up() { stage "use" { let _stock = hold Stock; } }

            #[durable]
            pub fn nap(time: Duration) { sleep "nap" for time; }
        }
    }
}

fn start(site: &Site, log: &Log) -> W {
    site.start(W::builder(WParts { a: A { log: log.clone() } }))
}

fn nodes<const N: usize>(site: &Site) -> ([W; N], Log) {
    let log = Log::default();
    ([(); N].map(|()| start(site, &log)), log)
}

fn ids(w: &W, state: State, after: Option<&str>, most: usize) -> Vec<String> {
    w.cases().list(state, after, most).wait().unwrap().into_iter().map(|case| case.id).collect()
}

fn a_known_id_joins_its_case_on_any_node(site: &Site) {
    let ([a, b], log) = nodes(site);
    let calls = [&a, &b, &a, &b].map(|w| w.a().add("x", 1));
    calls.iter().for_each(|call| call.recorded().wait().unwrap());
    assert_eq!(fails(b.a().add("x", 2), ErrorKind::Conflict, "other arguments").take_arguments(), Some(2u32));
    fails(a.a().fragile("x", 1).recorded(), ErrorKind::Conflict, "`A.add`");
    // One that conflicts has no say in the case.
    b.a().spin("x").cancel();
    b.signal("x", Number(2)).wait().unwrap();
    assert_eq!(calls.map(|call| call.wait().unwrap()), [Some(3); 4]);
    assert_eq!(start(site, &log).a().add("x", 1).wait().unwrap(), Some(3));
    fails(b.a().add("x", 2), ErrorKind::Conflict, "other arguments");
    assert_eq!(log.deeds(), ["begin"]);
}

fn signals_are_kept_in_order_until_they_are_received(site: &Site) {
    let ([a, b], log) = nodes(site);
    fails(a.signal("x", Number(0)), ErrorKind::NotFound, "no case \"x\"");
    let case = a.a().mixed("x");
    site.until(|| log.has("stay"));
    b.signal("x", Number(1)).wait().unwrap();
    a.signal("x", Number(2)).wait().unwrap();
    b.signal("x", Word("last".into())).wait().unwrap();
    log.say("go");
    assert_eq!(case.wait().unwrap(), Some(("last".into(), 1, 2)));
    fails(b.signal("x", Number(0)), ErrorKind::NotFound, "has finished");
}

fn a_signal_wins_only_if_it_was_sent_before_the_deadline(site: &Site) {
    let ([w], _) = nodes(site);
    let case = w.a().late("x");
    site.until(|| w.cases().history("x").wait().unwrap().len() == 1);
    w.signal("x", Number(1)).wait().unwrap();
    assert_eq!(case.wait().unwrap(), (None, Some(1)));
}

fn a_cancel_drains_a_running_stage_from_any_node(site: &Site) {
    let ([a, b], log) = nodes(site);
    let (patient, spinning) = (a.a().patient("x"), a.a().spin("y"));
    site.until(|| log.has("wait") && log.count("round") > 1);
    b.cases().cancel("x").wait().unwrap();
    b.a().spin("y").cancel();
    assert!(patient.wait().unwrap());
    assert_eq!(spinning.wait().unwrap() as usize, log.count("round"));
}

fn a_cancel_that_comes_with_its_call_is_not_lost(site: &Site) {
    let ([w], _) = nodes(site);
    let (first, second) = (w.a().patient("x"), w.a().patient("y"));
    let cancelled = w.cases().cancel("x");
    second.cancel();
    drop(w.a().patient("z").cancel_on_drop());
    cancelled.wait().unwrap();
    site.until(|| ids(&w, State::Finished, None, 9).len() == 3);
    assert!(first.wait().unwrap() && second.wait().unwrap());
}

fn a_shutdown_lets_the_stage_end_and_leaves_the_rest(site: &Site) {
    let ([w], log) = nodes(site);
    let case = w.a().two_steps("x");
    site.until(|| log.has("stay"));
    assert!(w.shutdown_timeout(BRIEF).is_err());
    fails(w.a().add("y", 1), ErrorKind::ShuttingDown, "shutting down");
    log.say("go");
    fails(case, ErrorKind::ShuttingDown, "is on record");
    assert_eq!(log.deeds(), ["stay", "go"]);
    let next = start(site, &log);
    site.until(|| log.has("second"));
    assert!(next.a().two_steps("x").wait().unwrap());
    assert_eq!(log.deeds(), ["stay", "go", "second"]);
}

fn a_workflow_that_is_dropped_leaves_its_cases_undrained(site: &Site) {
    let ([w], log) = nodes(site);
    let case = w.a().spin("x");
    site.until(|| log.has("round"));
    drop(w.a().add("y", 1));
    drop(w);
    fails(case, ErrorKind::ShuttingDown, "is on record");
    let (before, next) = (log.count("round"), start(site, &log));
    site.until(|| log.count("round") > before + 1);
    site.until_waiting(&next.cases(), "y");
    next.cases().cancel("x").wait().unwrap();
    assert_eq!(next.a().spin("x").wait().unwrap() as usize, log.count("round"));
}

fn a_panic_sets_the_case_aside_until_it_is_resumed(site: &Site) {
    let ([a, b], log) = nodes(site);
    for w in [&a, &b] {
        fails(w.a().fragile("x", 7), ErrorKind::Panicked, "in stage \"confirm\"");
    }
    assert_eq!(a.snapshot().lost().count(), 0);
    assert_eq!(ids(&b, State::SetAside, None, 9), ["x"]);
    assert!(b.cases().get("x").wait().unwrap().reason.unwrap().contains("boom"));
    let history = b.cases().history("x").wait().unwrap();
    assert_eq!(Vec::from_iter(history.iter().map(ToString::to_string)), [r#"stage "reserve": done ("Room",[1],[7])"#]);
    assert_eq!(b.cases().delete_finished(Duration::ZERO).wait().unwrap(), 0);
    log.say("fixed");
    b.cases().resume("x").wait().unwrap();
    assert_eq!(a.a().fragile("x", 7).wait().unwrap(), 7);
    assert_eq!(log.deeds(), ["reserve", "confirm", "fixed", "confirm"]);
    assert_eq!(log.entries()[1].1, log.entries()[3].1);
    fails(b.cases().resume("x"), ErrorKind::Conflict, "is finished");
}

fn a_stage_that_finds_its_stock_exhausted_sets_the_case_aside(site: &Site) {
    let ([w], _) = nodes(site);
    w.a().use_up("x").wait().unwrap();
    fails(w.a().use_up("y"), ErrorKind::Exhausted, "stage \"use\"");
    w.cases().delete("y").wait().unwrap();
    fails(w.cases().history("y"), ErrorKind::NotFound, "no case");
}

fn cases_are_listed_by_state_and_deleted_by_age(site: &Site) {
    let ([w], log) = nodes(site);
    for id in ["c", "a", "b"] {
        w.a().nap(id, Duration::ZERO).wait().unwrap();
    }
    drop(w.a().add("d", 1));
    site.until_waiting(&w.cases(), "d");
    assert_eq!(ids(&w, State::Finished, None, 2), ["a", "b"]);
    assert_eq!(ids(&w, State::Finished, Some("b"), usize::MAX), ["c"]);
    fails(w.cases().delete("d"), ErrorKind::Conflict, "is waiting");
    let deleted = [Duration::MAX, LONG, Duration::ZERO].map(|age| w.cases().delete_finished(age).wait().unwrap());
    assert_eq!((deleted, ids(&w, State::Waiting, None, 9)), ([0, 0, 3], vec!["d".to_owned()]));
    // An id that is free again is a new case, with new step ids.
    w.signal("d", Number(1)).wait().unwrap();
    w.a().add("d", 1).wait().unwrap();
    w.cases().delete("d").wait().unwrap();
    drop(w.a().add("d", 2));
    site.until(|| log.count("begin") == 2);
    assert_ne!(log.entries()[0].1, log.entries()[1].1);
}

fn a_sleep_outlasts_its_node_and_does_not_start_again(site: &Site) {
    let ([w], log) = nodes(site);
    let (long, short) = (w.a().nap("long", LONG), w.a().nap("short", BRIEF * 20));
    site.until_waiting(&w.cases(), "long");
    long.cancel();
    short.recorded().wait().unwrap();
    w.shutdown().unwrap();
    let next = start(site, &log);
    site.until(|| ids(&next, State::Finished, None, 9) == ["short"]);
    site.until_waiting(&next.cases(), "long");
    assert_eq!(next.cases().history("long").wait().unwrap()[0].to_string(), r#"sleep "nap": pending"#);
}

rao_durable::on_every_database! {
    a_known_id_joins_its_case_on_any_node,
    signals_are_kept_in_order_until_they_are_received,
    a_signal_wins_only_if_it_was_sent_before_the_deadline,
    a_cancel_drains_a_running_stage_from_any_node,
    a_cancel_that_comes_with_its_call_is_not_lost,
    a_shutdown_lets_the_stage_end_and_leaves_the_rest,
    a_workflow_that_is_dropped_leaves_its_cases_undrained,
    a_panic_sets_the_case_aside_until_it_is_resumed,
    a_stage_that_finds_its_stock_exhausted_sets_the_case_aside,
    cases_are_listed_by_state_and_deleted_by_age,
    a_sleep_outlasts_its_node_and_does_not_start_again,
}

#[test]
fn a_deadline_is_judged_by_when_the_signal_was_sent_however_late_a_node_looks() {
    rao::rao! { workflow W { signal Number = u32; actor B { #[durable] pub fn other() {} } } }
    rao::sim::run(0, |sim| {
        let site = Site::Memory(sim);
        let (([w], log), sender) = (nodes(&site), site.start(W::builder()));
        for id in ["early", "late"] {
            drop(w.a().add(id, 1));
            site.until_waiting(&w.cases(), id);
        }
        w.shutdown().unwrap();
        sender.signal("early", Number(1)).wait().unwrap();
        site.pass(LONG * 2);
        sender.signal("late", Number(1)).wait().unwrap();
        let next = start(&site, &log);
        assert_eq!(["early", "late"].map(|id| next.a().add(id, 1).wait().unwrap()), [Some(2), None]);
    });
}

#[test]
fn a_node_runs_only_so_many_cases_and_the_rest_wait_in_the_database() {
    rao::rao! {
        workflow Crowd {
            actor C { #[durable] pub fn stay() { stage "stay" { until drained { sleep for LONG; }; } } }
        }
    }
    let site = Site::sqlite();
    let w = Crowd::builder().workers(1).engine("sqlite::memory:").start().unwrap();
    let cases = Vec::from_iter((0..2_050).map(|n| w.c().stay(n.to_string())));
    cases.iter().for_each(|case| case.recorded().wait().unwrap());
    site.until(|| w.snapshot().running() >= 2_048);
    assert_eq!(w.snapshot().running(), 2_048);
    cases.iter().for_each(rao::Case::cancel);
    cases.into_iter().for_each(|case| case.wait().unwrap());
}
