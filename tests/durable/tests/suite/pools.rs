//! Shared pools, across nodes.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use rao::ErrorKind;
use rao_durable::{BRIEF, Log, Site, fails};

/// How many units are out, and the most that ever were.
#[derive(Default)]
struct Meter(AtomicUsize, AtomicUsize);

rao::rao! {
    workflow W {
        shared pool Slot;
        shared pool Turn;

        actor Account[name: String] {
            owns Turn^1;

            pub fn keep(log: Log) { with _turn = hold Turn { A!stay(self.name.clone(), log).await } }
        }

        actor A {
            owns Slot^1..;
            meter: Arc<Meter>;

            fn stay(name: String, log: Log) {
                log.note(&name);
                while !log.has(&format!("free {name}")) { sleep for BRIEF; }
            }

            fn work(amount: usize) {
                self.meter.1.fetch_max(self.meter.0.fetch_add(amount, SeqCst) + amount, SeqCst);
                sleep for BRIEF;
                self.meter.0.fetch_sub(amount, SeqCst);
            }

            pub fn busy(amount: usize) { with _slot = hold amount Slot { A!work(amount).await } }
            pub fn keep(amount: usize, name: String, log: Log) { with _slot = hold amount Slot { A!stay(name, log).await } }
            pub fn try_for(patience: Duration) -> Option<()> { within patience { with _slot = hold Slot { } } }
            pub fn fail() { with _slot = hold Slot { panic!("boom") } }

            pub fn transfer(from: String, to: String) {
                with _from = hold Account[from].Turn, _to = hold Account[to].Turn { A!work(1).await }
            }

            #[durable]
            pub fn lasting() { stage "work" { with _slot = hold Slot { A!work(1).await } } }
        }
    }
}

fn builder(size: usize, meter: &Arc<Meter>) -> rao::Builder<W> {
    W::builder(WParts { a: A { meter: meter.clone() }, a_slot: size })
}

fn nodes<const N: usize>(site: &Site, size: usize) -> ([W; N], Arc<Meter>) {
    let meter = Arc::default();
    ([(); N].map(|()| site.start(builder(size, &meter))), meter)
}

/// Returns once the node has that many holds in the database's queue.
fn until_queued(site: &Site, w: &W, holds: usize) {
    site.until(|| w.snapshot().pool("A", "Slot").unwrap().waiting() == holds);
    site.pass(BRIEF);
    fails(w.cases().get("none"), ErrorKind::NotFound, "none");
}

fn the_size_is_that_of_the_whole_cluster(site: &Site) {
    let (nodes, meter) = nodes::<3>(site, 3);
    let busy = (0..18).map(|n| nodes[n % 3].a().busy(1 + n % 2));
    let lasting = (0..6).map(|n| nodes[n % 3].a().lasting(n.to_string()));
    Vec::from_iter(busy.chain(lasting)).into_iter().for_each(|case| case.wait().unwrap());
    assert!(meter.1.load(SeqCst) <= 3);
    let log = Log::default();
    let all = nodes.each_ref().map(|w| w.a().keep(1, "one".into(), log.clone()));
    site.until(|| log.count("one") == 3);
    log.say("free one");
    all.into_iter().for_each(|case| case.wait().unwrap());
}

fn the_first_to_come_is_served_first_though_a_later_one_would_fit(site: &Site) {
    let (([a, b, c], _), log) = (nodes(site, 2), Log::default());
    let first = a.a().keep(1, "first".into(), log.clone());
    site.until(|| log.has("first"));
    let large = b.a().keep(2, "large".into(), log.clone());
    until_queued(site, &b, 1);
    let small = c.a().keep(1, "small".into(), log.clone());
    until_queued(site, &c, 1);
    ["free small", "free large", "free first"].into_iter().for_each(|word| log.say(word));
    [first, large, small].into_iter().for_each(|case| case.wait().unwrap());
    assert_eq!(log.deeds(), ["first", "free small", "free large", "free first", "large", "small"]);
}

fn each_key_is_a_lock_of_its_own(site: &Site) {
    let (([a, b], _), log) = (nodes(site, 1), Log::default());
    let hostile = "x'); DROP TABLE rao_holds; --\0]";
    let cases = [(&a, hostile), (&b, hostile), (&b, "y")].map(|(w, key)| w.account(key.into()).keep(log.clone()));
    site.until(|| log.has(hostile) && log.has("y"));
    site.pass(BRIEF * 10);
    assert_eq!(log.count(hostile), 1);
    [hostile, "y"].into_iter().for_each(|key| log.say(format!("free {key}")));
    cases.into_iter().for_each(|case| case.wait().unwrap());
    fails(a.account("k".repeat(1_024)).keep(log), ErrorKind::Invalid, "the limit is 1024");
}

fn keys_that_are_named_in_opposite_orders_do_not_deadlock(site: &Site) {
    let ([a, b], meter) = nodes(site, 1);
    let pair = |_| [a.a().transfer("x".into(), "y".into()), b.a().transfer("y".into(), "x".into())];
    Vec::from_iter((0..5).flat_map(pair)).into_iter().for_each(|case| case.wait().unwrap());
    assert_eq!(meter.1.load(SeqCst), 1);
    fails(a.a().transfer("x".into(), "x".into()), ErrorKind::Exhausted, "Turn");
    b.a().transfer("x".into(), "y".into()).wait().unwrap();
}

fn no_way_out_of_a_hold_keeps_a_unit(site: &Site) {
    let (([a, b], _), log) = (nodes(site, 1), Log::default());
    let kept = a.a().keep(1, "kept".into(), log.clone());
    site.until(|| log.has("kept"));
    assert_eq!(a.snapshot().pool("A", "Slot").unwrap().out(), 1);
    assert_eq!([Duration::ZERO, BRIEF * 4].map(|patience| b.a().try_for(patience).wait().unwrap()), [None; 2]);
    assert_eq!(b.snapshot().pool("A", "Slot").unwrap().waiting(), 0);
    b.a().busy(0).wait().unwrap();
    fails(b.a().busy(2), ErrorKind::Exhausted, "Slot");
    log.say("free kept");
    kept.wait().unwrap();
    fails(b.a().fail(), ErrorKind::Panicked, "boom");
    a.a().busy(1).wait().unwrap();
}

fn a_long_queue_refuses_calls_but_no_durable_case(site: &Site) {
    let (w, log) = (site.start(builder(1, &Arc::default()).max_waiting(1)), Log::default());
    let kept = w.a().keep(1, "kept".into(), log.clone());
    site.until(|| log.has("kept"));
    let waiting = w.a().busy(1);
    until_queued(site, &w, 1);
    assert_eq!(fails(w.a().busy(1), ErrorKind::Overloaded, "A.Slot").take_arguments(), Some(1usize));
    let lasting = w.a().lasting("a");
    until_queued(site, &w, 2);
    log.say("free kept");
    [kept, waiting, lasting].into_iter().for_each(|case| case.wait().unwrap());
}

fn nodes_must_agree_on_the_size(site: &Site) {
    let ([first], meter) = nodes(site, 2);
    let error = site.try_start(builder(3, &meter)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Setup);
    assert!(error.to_string().contains("`A.Slot` has size 3 here, but 2"), "{error}");
    first.shutdown().unwrap();
    site.start(builder(3, &meter)).a().busy(3).wait().unwrap();
}

rao_durable::on_every_database! {
    the_size_is_that_of_the_whole_cluster,
    the_first_to_come_is_served_first_though_a_later_one_would_fit,
    each_key_is_a_lock_of_its_own,
    keys_that_are_named_in_opposite_orders_do_not_deadlock,
    no_way_out_of_a_hold_keeps_a_unit,
    a_long_queue_refuses_calls_but_no_durable_case,
    nodes_must_agree_on_the_size,
}
