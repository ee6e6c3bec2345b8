//! `within`, `until drained` and `repeat` between stages: when a node looks late, and across a deploy.

use std::time::Duration;

use rao::ErrorKind;
use rao_durable::{BRIEF, LONG, Log, Site, fails};

const SOON: Duration = Duration::from_millis(300);

macro_rules! version {
    ($module:ident: $($methods:tt)*) => {
        mod $module {
            use super::*;

            rao::rao! {
                pub workflow W {
                    signal Go;
                    signal Stop;
                    actor A { log: Log; $($methods)* }
                }
            }

            pub fn start(site: &Site, log: &Log) -> W {
                site.start(W::builder(WParts { a: A { log: log.clone() } }))
            }
        }
    };
}

version! { old:
    #[durable]
    pub fn wait(patience: Duration) -> bool { within patience { sleep "ask" for Duration::ZERO; receive Go; }.is_some() }

    #[durable]
    pub fn count() -> u32 {
        let mut sum = 0;
        repeat { stage "warm up" { }; sum += stage "add" { self.log.note("add"); 10 }; sleep "rest" for BRIEF; }
        within LONG { receive Stop };
        sum
    }

    #[durable]
    pub fn publish() {
        let is_approved = within SOON { receive Go; }.is_some();
        if is_approved { stage "live" { self.log.note("live") } } else { stage "purge" { self.log.note("purge") } }
        within LONG { receive Stop };
    }

    #[durable]
    pub fn expire() {
        let is_approved = within BRIEF { sleep "ask" for Duration::ZERO; receive Go; }.is_some();
        if is_approved { stage "live" { self.log.note("live") } } else { stage "purge" { self.log.note("purge") } }
        within LONG { receive Stop };
    }

    #[durable]
    pub fn nest() -> Option<bool> {
        within SOON * 10 { let has_gone = within SOON { receive Go }.is_some(); receive Stop; has_gone }
    }

    #[durable]
    pub fn shift() -> bool {
        within SOON { sleep "settle" for Duration::ZERO; receive Go };
        within LONG { receive Stop }.is_some()
    }

    #[durable]
    pub fn wrap() -> bool {
        for patience in [BRIEF, LONG] { if within patience { receive Stop }.is_some() { return true; } }
        false
    }

    #[durable]
    pub fn ignore_the_drain() { within SOON { loop { until drained { receive Go }; } }; }
}

version! { new:
    #[durable]
    pub fn wait(_patience: Duration) -> bool { within LONG { receive Go; }.is_some() }

    #[durable]
    pub fn shift() -> bool {
        within SOON { receive Go };
        within LONG { sleep "settle" for Duration::ZERO; receive Stop }.is_some()
    }

    #[durable]
    pub fn wrap() -> bool {
        within LONG { for patience in [BRIEF, LONG] { if within patience { receive Stop }.is_some() { return true; } } };
        false
    }

    #[durable]
    pub fn count() -> u32 {
        let mut sum = 0;
        repeat { sum += stage "add" { self.log.note("add"); 10 }; sleep "rest" for BRIEF; }
        within LONG { receive Stop };
        sum
    }

    #[durable]
    pub fn publish() {
        let is_approved = within SOON { sleep "added" for LONG; receive Go; }.is_some();
        if is_approved { stage "live" { self.log.note("live") } } else { stage "purge" { self.log.note("purge") } }
        within LONG { receive Stop };
    }

    #[durable]
    pub fn expire() {
        let is_approved = within BRIEF { sleep "ask" for Duration::ZERO; }.is_some();
        if is_approved { stage "live" { self.log.note("live") } } else { stage "purge" { self.log.note("purge") } }
        within LONG { receive Stop };
    }
}

version! { bystander:
    #[durable]
    pub fn idle() { stage "idle" { self.log.note("idle") } }
}

fn a_deadline_stays_when_its_first_step_is_removed(site: &Site) {
    let log = Log::default();
    let w = old::start(site, &log);
    drop(w.a().wait("x", SOON));
    site.until(|| w.cases().history("x").wait().is_ok_and(|history| !history.is_empty()));
    w.shutdown().unwrap();
    let w = new::start(site, &log);
    site.until(|| w.cases().get("x").wait().unwrap().state == rao::cases::State::Finished);
    assert!(!w.a().wait("x", SOON).wait().unwrap());
}

fn a_repeat_keeps_its_rounds_when_its_first_step_is_removed(site: &Site) {
    let log = Log::default();
    let w = old::start(site, &log);
    drop(w.a().count("x"));
    site.until(|| log.count("add") >= 3);
    w.cases().cancel("x").wait().unwrap();
    w.shutdown().unwrap();
    let w = new::start(site, &log);
    w.signal("x", new::Stop).wait().unwrap();
    assert_eq!(w.a().count("x").wait().unwrap() as usize, 10 * log.count("add"));
}

fn a_form_that_has_ended_does_not_end_the_other_way(site: &Site) {
    let log = Log::default();
    let w = old::start(site, &log);
    drop((w.a().publish("in time"), w.signal("in time", old::Go), w.a().expire("too late")));
    site.until(|| log.has("live") && log.has("purge"));
    w.shutdown().unwrap();

    let w = new::start(site, &log);
    fails(w.a().publish("in time"), ErrorKind::SetAside, "had ended, and would now be cut short");
    fails(w.a().expire("too late"), ErrorKind::SetAside, "`within` around \"ask\" would now end");
    w.shutdown().unwrap();

    let w = old::start(site, &log);
    for id in ["in time", "too late"] {
        w.cases().resume(id).wait().unwrap();
        w.signal(id, old::Stop).wait().unwrap();
    }
    w.a().publish("in time").wait().unwrap();
    w.a().expire("too late").wait().unwrap();
    assert_eq!(log.deeds().len(), 2);
}

fn no_form_takes_the_deadline_of_another(site: &Site) {
    let log = Log::default();
    let w = old::start(site, &log);
    let has_timed_out = |id| w.cases().history(id).wait().unwrap().iter().any(|step| step.outcome == "cut short");
    w.a().shift("past").recorded().wait().unwrap();
    w.a().wrap("wrapped").recorded().wait().unwrap();
    site.until(|| has_timed_out("past") && has_timed_out("wrapped"));
    drop(w.a().shift("waiting"));
    site.until_waiting(&w.cases(), "waiting");
    w.shutdown().unwrap();

    let w = new::start(site, &log);
    site.pass(SOON * 2);
    ["past", "waiting", "wrapped"].into_iter().for_each(|id| w.signal(id, new::Stop).wait().unwrap());
    let cases = [w.a().shift("past"), w.a().shift("waiting"), w.a().wrap("wrapped")];
    assert_eq!(cases.map(|case| case.wait().unwrap()), [true; 3]);
}

fn a_node_that_looks_late_ends_forms_in_the_order_that_they_fell_due(site: &Site) {
    let log = Log::default();
    let w = old::start(site, &log);
    drop(w.a().nest("x"));
    site.until_waiting(&w.cases(), "x");
    w.shutdown().unwrap();
    let w = bystander::start(site, &log);
    site.pass(SOON);
    w.signal("x", bystander::Stop).wait().unwrap();
    site.pass(SOON * 10);
    assert_eq!(old::start(site, &log).a().nest("x").wait().unwrap(), Some(false));
}

fn a_deadline_ends_a_loop_that_ignores_the_drain(site: &Site) {
    let w = old::start(site, &Log::default());
    let case = w.a().ignore_the_drain("x");
    case.cancel();
    case.wait().unwrap();
}

rao_durable::on_every_database! {
    a_deadline_stays_when_its_first_step_is_removed,
    a_repeat_keeps_its_rounds_when_its_first_step_is_removed,
    a_form_that_has_ended_does_not_end_the_other_way,
    a_node_that_looks_late_ends_forms_in_the_order_that_they_fell_due,
    a_deadline_ends_a_loop_that_ignores_the_drain,
    no_form_takes_the_deadline_of_another,
}
