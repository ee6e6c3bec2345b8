//! A `tracing` layer that keeps what it is told, for tests to inspect.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, ThreadId};
use std::time::Duration;

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

/// Only there so that a span that never closes fails the test.
const PATIENCE: Duration = Duration::from_secs(60);

/// Clones share one log.
#[derive(Clone, Default)]
pub struct Recorder(Arc<(Mutex<Log>, Condvar)>);

#[derive(Default)]
pub struct Log {
    spans: Vec<Span>,
    events: Vec<(Option<usize>, String)>,
    open: HashMap<Id, usize>,
    entered: HashMap<ThreadId, Vec<Id>>,
    exits_out_of_turn: usize,
}

struct Span {
    name: &'static str,
    fields: Values,
    parent: Option<usize>,
}

impl Recorder {
    /// Waits until every span has closed, checks that enters and exits balance, and gives the log.
    pub fn finish(&self) -> Log {
        let (log, closed) = &*self.0;
        let (mut log, _) =
            closed.wait_timeout_while(log.lock().unwrap(), PATIENCE, |log| !log.open.is_empty()).unwrap();
        let taken = std::mem::take(&mut *log);
        drop(log);
        let open: Vec<String> = taken.open.values().take(10).map(|&span| taken.label(span)).collect();
        assert!(open.is_empty(), "never closed: {open:?}");
        assert!(taken.entered.values().all(Vec::is_empty), "a span was entered and never left");
        assert_eq!(taken.exits_out_of_turn, 0, "a span was left while it was not the innermost");
        taken
    }

    fn write(&self, write: impl FnOnce(&mut Log)) {
        write(&mut self.0.0.lock().unwrap());
    }
}

impl Log {
    /// The path of each span, such as `request > case(Desk Front.ask 1)`, in the order made.
    pub fn spans(&self) -> Vec<String> {
        (0..self.spans.len()).map(|span| self.path(Some(span))).collect()
    }

    /// Each event, after the path of its span.
    pub fn events(&self) -> Vec<String> {
        self.events.iter().map(|(span, text)| format!("{}: {text}", self.path(*span))).collect()
    }

    /// How many ancestors each span has, in the order made.
    pub fn depths(&self) -> Vec<usize> {
        let mut depths = Vec::new();
        for span in &self.spans {
            depths.push(span.parent.map_or(0, |parent| depths[parent] + 1));
        }
        depths
    }

    fn path(&self, span: Option<usize>) -> String {
        let lineage = std::iter::successors(span, |&span| self.spans[span].parent);
        let mut labels: Vec<String> = lineage.map(|span| self.label(span)).collect();
        labels.reverse();
        labels.join(" > ")
    }

    fn label(&self, span: usize) -> String {
        let Span { name, fields: Values(values), .. } = &self.spans[span];
        match *name {
            "method" => values.join("."),
            _ if values.is_empty() => (*name).to_owned(),
            _ => format!("{name}({})", values.join(" ")),
        }
    }
}

#[derive(Default)]
struct Values(Vec<String>);

impl Visit for Values {
    fn record_str(&mut self, _: &Field, value: &str) {
        self.0.push(value.to_owned());
    }

    fn record_debug(&mut self, _: &Field, value: &dyn fmt::Debug) {
        self.0.push(format!("{value:?}"));
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Recorder {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let parent = context.span(id).and_then(|span| span.parent()).map(|parent| parent.id());
        let mut fields = Values::default();
        attributes.record(&mut fields);
        self.write(|log| {
            let parent = parent.map(|parent| log.open[&parent]);
            log.open.insert(id.clone(), log.spans.len());
            log.spans.push(Span { name: attributes.metadata().name(), fields, parent });
        });
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, _: Context<'_, S>) {
        self.write(|log| values.record(&mut log.spans[log.open[id]].fields));
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let span = context.event_span(event).map(|span| span.id());
        let mut values = Values::default();
        event.record(&mut values);
        self.write(|log| log.events.push((span.map(|span| log.open[&span]), values.0.join(" "))));
    }

    fn on_enter(&self, id: &Id, _: Context<'_, S>) {
        self.write(|log| log.entered.entry(thread::current().id()).or_default().push(id.clone()));
    }

    fn on_exit(&self, id: &Id, _: Context<'_, S>) {
        self.write(|log| {
            if log.entered.entry(thread::current().id()).or_default().pop().as_ref() != Some(id) {
                log.exits_out_of_turn += 1;
            }
        });
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        self.write(|log| _ = log.open.remove(&id));
        self.0.1.notify_all();
    }
}
