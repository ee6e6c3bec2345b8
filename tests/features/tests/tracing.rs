//! The spans and events of the `tracing` feature.
//!
//! Each test has a subscriber of its own, which the workers know of only through the case.

use std::time::Duration;

use rao::ErrorKind;
use rao_features::{Log, Recorder};
use tokio::sync::oneshot;
use tracing::Level;
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// Far more calls than a stack has room for.
const DEEP: usize = 50_000;

rao::rao! {
    workflow Desk {
        resource Pen;

        op say(text: &str) { tracing::info!("{text}") }
        op fail() { panic!("out of ink") }
        async op listen(signal: oneshot::Receiver<()>) {
            tracing::info!("before");
            _ = signal.await;
            tracing::info!("after");
        }

        actor Front {
            pub fn ask() {
                Back!write()?;
                say("asked");
            }

            pub fn ask_twice() {
                let first = Back!relay();
                let second = Back!relay();
                first?;
                second?;
                say("asked twice");
            }

            pub fn wait(signal: oneshot::Receiver<()>) { with pen = hold Back.Pen { listen(signal) } }
            pub fn leave() { detach Back!relay(); }
            pub fn hand_on(rounds: usize) { if rounds > 0 { detach Front!hand_on(rounds - 1); } }
            pub fn go_round(rounds: usize) { if rounds > 0 { Front!go_round(rounds - 1)? } }

            pub fn descend(depth: usize, fails: bool) -> usize {
                if depth == 0 {
                    if fails { fail(); }
                    return 0;
                }
                let below = Front!descend(depth - 1, fails)?;
                below + 1
            }

            pub fn crash(signal: oneshot::Receiver<()>) {
                let waiting = Back!idle(signal);
                Back!smudge()?;
                waiting?;
            }
        }

        actor Back {
            owns Pen^1;

            fn write() { with pen = hold Pen { say("writing") } }
            fn relay() { Back!note()?; say("relayed"); }
            fn note() { say("noted") }
            fn idle(signal: oneshot::Receiver<()>) { listen(signal) }
            fn smudge() { with pen = hold Pen { fail() } }
        }
    }
}

fn record_at(level: Level, test: impl FnOnce(&Desk)) -> Log {
    let recorder = Recorder::default();
    let desk = Desk::builder().workers(2).start().unwrap();
    let subscriber = tracing_subscriber::registry().with(recorder.clone()).with(LevelFilter::from_level(level));
    tracing::subscriber::with_default(subscriber, || {
        test(&desk);
        desk.shutdown();
    });
    recorder.finish()
}

fn record(test: impl FnOnce(&Desk)) -> Log {
    record_at(Level::DEBUG, test)
}

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

#[test]
fn a_case_is_a_child_of_the_span_that_it_was_called_in() {
    let log = record(|desk| {
        let case = tracing::info_span!("request").in_scope(|| desk.front().ask());
        tracing::info_span!("elsewhere").in_scope(|| case.wait()).unwrap();
    });
    assert_eq!(
        sorted(log.spans()),
        [
            "elsewhere",
            "request",
            "request > case(Desk Front.ask 1)",
            "request > case(Desk Front.ask 1) > Front.ask",
            "request > case(Desk Front.ask 1) > Front.ask > Back.write",
        ]
    );
}

#[test]
fn events_land_in_the_span_of_their_method() {
    assert_eq!(
        record(|desk| desk.front().ask().wait().unwrap()).events(),
        [
            "case(Desk Front.ask 1): admitted {Back.Pen^1}",
            "case(Desk Front.ask 1) > Front.ask > Back.write: hold Back Pen 1",
            "case(Desk Front.ask 1) > Front.ask > Back.write: writing",
            "case(Desk Front.ask 1) > Front.ask > Back.write: release Back Pen 1",
            "case(Desk Front.ask 1) > Front.ask: asked",
        ]
    );
}

#[test]
fn at_info_level_events_land_in_the_span_of_their_case() {
    let log = record_at(Level::INFO, |desk| desk.front().ask().wait().unwrap());
    assert_eq!(log.events(), ["case(Desk Front.ask 1): writing", "case(Desk Front.ask 1): asked"]);
}

#[test]
fn a_queued_case_keeps_its_own_spans_across_suspensions() {
    let log = record(|desk| {
        let [(first_signal, first), (second_signal, second)] = [(); 2].map(|()| oneshot::channel());
        let cases = [first, second].map(|signal| desk.front().wait(signal));
        drop((second_signal, first_signal));
        cases.into_iter().for_each(|case| case.wait().unwrap());
    });
    let events_of = |number| {
        let case = format!("case(Desk Front.wait {number})");
        let method = ["hold Back Pen 1", "before", "after", "release Back Pen 1"];
        let method = method.map(|event| format!("{case} > Front.wait: {event}"));
        [vec![format!("{case}: admitted {{Back.Pen^1}}")], method.to_vec()].concat()
    };
    assert_eq!(log.events(), [events_of(1), events_of(2)].concat());
}

#[test]
fn concurrent_calls_are_siblings() {
    assert_eq!(
        sorted(record(|desk| desk.front().ask_twice().wait().unwrap()).events()),
        [
            "case(Desk Front.ask_twice 1) > Front.ask_twice > Back.relay > Back.note: noted",
            "case(Desk Front.ask_twice 1) > Front.ask_twice > Back.relay > Back.note: noted",
            "case(Desk Front.ask_twice 1) > Front.ask_twice > Back.relay: relayed",
            "case(Desk Front.ask_twice 1) > Front.ask_twice > Back.relay: relayed",
            "case(Desk Front.ask_twice 1) > Front.ask_twice: asked twice",
            "case(Desk Front.ask_twice 1): admitted {}",
        ]
    );
}

#[test]
fn a_detached_call_of_a_dropped_case_is_still_a_child_of_its_caller() {
    let log = record(|desk| drop(desk.front().leave()));
    assert_eq!(log.events().last().unwrap(), "case(Desk Front.leave 1) > Front.leave > Back.relay: relayed");
}

#[test]
fn a_tail_call_takes_the_place_of_its_caller() {
    let log = record(|desk| desk.front().go_round(DEEP).wait().unwrap());
    assert!(log.depths() == [vec![0], vec![1; DEEP + 1]].concat());
}

#[test]
fn deep_recursion_nests_every_call() {
    let log = record(|desk| assert_eq!(desk.front().descend(DEEP, false).wait().unwrap(), DEEP));
    assert!(log.depths().into_iter().eq(0..=DEEP + 1));
}

#[test]
fn a_long_chain_of_detached_calls_closes_every_span() {
    let log = record(|desk| desk.front().hand_on(DEEP).wait().unwrap());
    assert!(log.depths().into_iter().eq(0..=DEEP + 1));
}

#[test]
fn a_panic_deep_in_a_recursion_closes_every_span() {
    let log =
        record(|desk| assert_eq!(desk.front().descend(DEEP, true).wait().unwrap_err().kind(), ErrorKind::Panicked));
    assert!(log.depths().into_iter().eq(0..=DEEP + 1));
}

#[test]
fn a_panic_is_reported_and_closes_the_spans_of_the_other_threads() {
    let (_never_sent, signal) = oneshot::channel();
    let log = record(|desk| assert_eq!(desk.front().crash(signal).wait().unwrap_err().kind(), ErrorKind::Panicked));
    let failure = log.events().into_iter().find(|event| event.contains("failed")).unwrap();
    assert!(failure.starts_with("case(Desk Front.crash 1): failed Panicked `Back.smudge`"), "{failure}");
    assert!(failure.ends_with("out of ink"), "{failure}");
}

#[test]
fn a_refused_call_is_reported_in_its_span() {
    let log = record(|desk| {
        desk.shutdown();
        assert_eq!(desk.front().ask().wait().unwrap_err().kind(), ErrorKind::ShuttingDown);
    });
    let [event] = &log.events()[..] else { panic!("{:?}", log.events()) };
    assert!(event.starts_with("case(Desk Front.ask 1): failed ShuttingDown"), "{event}");
}

rao::rao! {
    workflow Post {
        resource Letter = u8;
        actor Clerk { pub fn bounce(letter: Letter) -> Letter { letter } }
    }
}

#[test]
fn a_subscriber_that_panics_before_the_entry_starts_loses_no_argument() {
    struct Faulty;
    impl<S: tracing::Subscriber> Layer<S> for Faulty {
        fn on_new_span(&self, span: &Attributes<'_>, _: &Id, _: Context<'_, S>) {
            assert_ne!(span.metadata().name(), "method");
        }
    }

    let post = Post::builder().start().unwrap();
    let subscriber = tracing_subscriber::registry().with(Faulty);
    let mut error = tracing::subscriber::with_default(subscriber, || post.clerk().bounce(7).wait().unwrap_err());
    assert_eq!((error.kind(), error.take_payloads::<u8>()), (ErrorKind::Panicked, vec![7]));
}

rao::rao! {
    workflow Served {
        pool Conn;

        actor Db { owns Conn^1; fn read() { with _conn = hold Conn { sleep for Duration::from_hours(1); } } }
        actor Api { pub fn hurry() { within Duration::from_millis(5) { Db!read().await }; tracing::info!("late"); } }
    }
}

#[test]
fn a_cut_closes_the_spans_inside_it() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    let recorder = Recorder::default();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(recorder.clone()), || {
        runtime.block_on(async { Served::builder().run_on_tokio().start().unwrap().api().hurry().await.unwrap() });
    });
    let events = recorder.finish().events();
    assert_eq!(
        Vec::from_iter(events.iter().skip(1).map(|event| event.split_once(" > ").unwrap().1)),
        [
            "Api.hurry > Db.read: hold Db Conn 1",
            "Api.hurry > Db.read: sleeps for 3600s",
            "Api.hurry > Db.read: is cut short",
            "Api.hurry: release Db Conn 1",
            "Api.hurry: late",
        ]
    );
}
