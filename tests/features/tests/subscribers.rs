//! Subscribers that panic or call back in.

#[path = "../../support/mod.rs"]
mod support;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, mpsc};

use rao::ErrorKind;
use support::{FOREVER, Gate, hush, kind, value};
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::with_default;
use tracing::{Event, Metadata, Subscriber};

rao::rao! {
    workflow Shop {
        resource Till;

        async op pass(gate: Gate) { gate.pass().await }

        actor Porter { fn fetch() -> u32 { 7 } pub fn knock() { } }

        actor Clerk {
            owns Till^1;

            pub fn sell(gate: Gate) -> u32 {
                with till = hold Till { pass(gate); let fetched = Porter!fetch(); Porter!fetch().await + fetched.await }
            }
            pub fn fail() { with till = hold Till { pass(Gate::opened()); panic!("boom in a method"); } }
        }
    }
}

/// Calls a function with the name of each thing that it is told.
struct Hooked<F>(F, AtomicU64);

const HOOKS: [&str; 7] = ["case", "method", "record", "event", "enter", "exit", "close"];

fn hooked(hook: impl Fn(&str) + Send + Sync + 'static) -> impl Subscriber {
    Hooked(hook, AtomicU64::new(1))
}

impl<F: Fn(&str) + 'static> Subscriber for Hooked<F> {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        self.0(span.metadata().name());
        Id::from_u64(self.1.fetch_add(1, Ordering::Relaxed))
    }

    fn record(&self, _: &Id, _: &Record<'_>) {
        self.0("record");
    }

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn event(&self, _: &Event<'_>) {
        self.0("event");
    }

    fn enter(&self, _: &Id) {
        self.0("enter");
    }

    fn exit(&self, _: &Id) {
        self.0("exit");
    }

    fn try_close(&self, _: Id) -> bool {
        self.0("close");
        true
    }
}

/// With one thread to run on, so that no test passes if that is lost.
fn on_each_executor(test: impl Fn(Shop)) {
    hush();
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).build().unwrap();
    test(Shop::builder().workers(1).start().unwrap());
    test(Shop::builder().tokio(runtime.handle().clone()).run_on_tokio().start().unwrap());
}

/// Has a case start at once, one wait, one be refused and one fail, and gives their errors.
fn trade(shop: &Shop) -> [Option<ErrorKind>; 4] {
    let gate = Gate::default();
    let [first, second, refused] = [(); 3].map(|()| shop.clerk().sell(gate.clone()));
    let failed = shop.clerk().fail();
    refused.cancel();
    gate.open();
    let [first, second, refused] = [first, second, refused].map(|case| kind(case.wait_timeout(FOREVER).unwrap()));
    [first, second, refused, kind(failed.wait_timeout(FOREVER).unwrap())]
}

const AS_USUAL: [Option<ErrorKind>; 4] = [None, None, Some(ErrorKind::Cancelled), Some(ErrorKind::Panicked)];

#[test]
fn a_panic_changes_no_outcome() {
    for faulty in HOOKS.into_iter().filter(|&hook| hook != "method") {
        on_each_executor(|shop| {
            let outcomes = with_default(hooked(move |hook| assert!(hook != faulty, "boom")), || trade(&shop));
            assert_eq!(outcomes, AS_USUAL, "with a panic at {faulty}");
            assert_eq!(value(shop.clerk().sell(Gate::opened())), 14);
        });
    }
}

#[test]
fn a_panic_at_the_span_of_a_method_fails_its_case() {
    on_each_executor(|shop| {
        let case = with_default(hooked(|hook| assert!(hook != "method", "boom")), || shop.clerk().sell(Gate::opened()));
        assert_eq!(kind(case.wait_timeout(FOREVER).unwrap()), Some(ErrorKind::Panicked));
        assert_eq!(value(shop.clerk().sell(Gate::opened())), 14);
    });
}

#[test]
fn every_hook_may_call_back_in() {
    for caller in HOOKS {
        on_each_executor(|shop| {
            // Each call causes more of them.
            let (inner, calls) = (shop.clone(), AtomicU64::new(0));
            let call_back = move |hook: &str| {
                if hook == caller && calls.fetch_add(1, Ordering::Relaxed) < 20 {
                    inner.snapshot();
                    inner.porter().knock().cancel();
                }
            };
            assert_eq!(with_default(hooked(call_back), || trade(&shop)), AS_USUAL, "with calls from {caller}");
            shop.shutdown_timeout(FOREVER).unwrap();
            assert!(shop.snapshot().finished() > 2 && shop.snapshot().failed() == 1, "with calls from {caller}");
        });
    }
}

#[test]
fn a_hook_may_cancel_another_case_that_has_a_span() {
    on_each_executor(|shop| {
        let gate = Gate::default();
        let [first, queued] = with_default(hooked(|_| {}), || [(); 2].map(|()| shop.clerk().sell(gate.clone())));
        let queued = Mutex::new(Some(queued));
        let cancel = move |_: &str| {
            let case = queued.lock().unwrap().take();
            case.iter().for_each(rao::Case::cancel);
        };
        with_default(hooked(cancel), || tracing::info!("time is up"));
        gate.open();
        value(first);
        shop.shutdown_timeout(FOREVER).unwrap();
        assert_eq!(shop.snapshot().refused(), 1);
    });
}

#[test]
fn a_wait_as_the_last_span_closes_does_not_block_the_executor() {
    on_each_executor(|shop| {
        let (inner, gate, (waited, waits)) = (shop.clone(), Gate::default(), mpsc::channel());
        let wait_at_each_close = move |hook: &str| {
            if hook == "close" {
                let case = with_default(tracing::subscriber::NoSubscriber::new(), || inner.porter().knock());
                _ = waited.send(case.wait_timeout(FOREVER / 10).map(kind).ok());
            }
        };
        with_default(hooked(wait_at_each_close), || drop(shop.clerk().sell(gate.clone())));
        gate.open();
        // Three methods, and then the case.
        assert_eq!(Vec::from_iter(waits.iter().take(4)), [Some(Some(ErrorKind::WouldDeadlock)); 4]);
    });
}
