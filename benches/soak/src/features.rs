//! The settings of the soak, which need rao's features. `tests/features` compiles this too.

use std::fmt;

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use crate::soak::fault::Fault;
use crate::soak::{self, Books, Ledger};

/// The subscriber panics at one in this many of the things that it is told.
const HOOKS_PER_FAULT: u8 = 200;

#[derive(Clone, Copy)]
pub enum Setting {
    Plain,
    Traced,
    TracedOnTokio,
}

impl Setting {
    pub const ALL: [(&str, Self); 3] =
        [("plain", Self::Plain), ("traced", Self::Traced), ("tokio", Self::TracedOnTokio)];

    pub fn run(self, cases: u64, seed: u64) -> Books {
        let subscribe = |ledger: &'static Ledger| {
            ledger.subscribers.add(1);
            tracing::subscriber::set_default(Meddler(ledger))
        };
        match self {
            Self::Plain => soak::run(cases, seed),
            Self::Traced => soak::run_with(cases, seed, |builder| builder, |_, ledger| subscribe(ledger)),
            Self::TracedOnTokio => {
                let runtime = tokio::runtime::Builder::new_multi_thread().build().expect("tokio starts");
                soak::run_with(
                    cases,
                    seed,
                    |builder| builder.tokio(runtime.handle().clone()).run_on_tokio(),
                    // A client that is inside the runtime runs a case as it polls it.
                    |client, ledger| (subscribe(ledger), client.is_multiple_of(2).then(|| runtime.enter())),
                )
            }
        }
    }
}

/// A subscriber that keeps nothing, and now and then calls back in or panics.
struct Meddler(&'static Ledger);

impl Meddler {
    fn meddle(&self) {
        self.0.door.knock();
        if fastrand::u8(..HOOKS_PER_FAULT) == 0 {
            Fault::Subscriber.strike(self.0);
        }
    }
}

impl Subscriber for Meddler {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        // A panic at an entry's own span would fail its case before that has counted itself.
        let mut is_of_an_entry = false;
        span.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            is_of_an_entry |= field.name() == "actor" && format!("{value:?}") == r#""Sales""#;
        });
        if !is_of_an_entry {
            self.meddle();
        }
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {
        self.meddle();
    }

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn event(&self, _: &Event<'_>) {
        self.meddle();
    }

    fn enter(&self, _: &Id) {
        self.meddle();
    }

    fn exit(&self, _: &Id) {
        self.meddle();
    }

    fn try_close(&self, _: Id) -> bool {
        self.meddle();
        false
    }
}
