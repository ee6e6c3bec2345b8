//! What a durable method waits for between its stages.
//!
//! A wait is decided by what had happened when the case was claimed, in the order that it happened. If nothing
//! had, the attempt ends, and the case is claimed again when something has.

use std::cmp::Reverse;
use std::future::pending;
use std::time::Duration;

use super::forms::Limit;
use super::{Journal, State};
use crate::durable::Moment;
use crate::durable::codec::{self, Codec};
use crate::durable::tables::attempts::{Arrival, Ending, Record, kind, outcome};
use crate::durable::world::micros;
use crate::executor::clock::FOR_EVER;

/// A `signal` of the workflow `W`. The macro implements this.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `signal` of `{W}`")]
pub trait Signal<W>: Send + 'static {
    /// What it is recorded under.
    const NAME: &'static str;
    /// What `receive` gives.
    type Value;
    /// How that is stored.
    const CODEC: Codec<Self::Value>;

    /// What it carries.
    fn value(&self) -> &Self::Value;
}

/// What ends a wait.
pub(super) enum Event {
    Own,
    /// So many forms are left.
    Cut(usize),
    /// Nothing yet.
    Later(Ending),
}

impl State {
    /// `own` is when the wait ends by itself, if that is known.
    pub(super) fn first_event(&self, own: Option<Arrival>) -> Event {
        let case = &self.case;
        // Of a signal and a cancel the places tell. Otherwise the times do, and the wait wins a tie.
        let is_first = |cancel: &Arrival| {
            own.is_none_or(|own| if own.place > 0 { cancel.place < own.place } else { cancel.at < own.at })
        };
        let cuts_at = |limit: Limit| match limit {
            Limit::At(deadline) => deadline.filter(|&at| at <= case.at && own.is_none_or(|own| at < own.at)),
            Limit::Drain => case.cancel.filter(is_first).map(|cancel| cancel.at),
        };
        let cuts = self.forms.limits().rev().zip(1..).filter_map(|(limit, forms)| Some((cuts_at(limit)?, forms)));
        if let Some((_, forms)) = cuts.min_by_key(|&(at, forms)| (at, Reverse(forms))) {
            return Event::Cut(forms);
        }
        if own.is_some_and(|own| own.place > 0 || own.at <= case.at) {
            return Event::Own;
        }
        let deadlines = self.forms.limits().filter_map(|limit| if let Limit::At(at) = limit { at } else { None });
        Event::Later(Ending::Waits(deadlines.chain(own.map(|own| own.at)).min(), case.messages))
    }
}

impl Record {
    fn forms_left(&self) -> Option<usize> {
        (self.outcome == outcome::CUT).then(|| self.value.parse().unwrap_or(1))
    }

    pub(super) fn deadline(&self) -> Option<Option<Moment>> {
        codec::decode(&self.value).ok()
    }
}

impl Journal {
    /// `None` for never.
    pub(super) fn after(&self, state: &State, duration: Duration) -> Option<Moment> {
        (duration < FOR_EVER).then(|| self.now(state) + micros(duration))
    }

    /// `None` if it is cut short.
    pub async fn sleep(duration: Duration, name: &'static str, this: &Self) -> Option<()> {
        match this.end_of_sleep(duration, name) {
            Event::Own => Some(()),
            Event::Cut(forms) => (!this.state.lock().forms.cut(forms)).then_some(()),
            Event::Later(ending) => {
                this.end(ending);
                pending().await
            }
        }
    }

    fn end_of_sleep(&self, duration: Duration, name: &'static str) -> Event {
        let state = &mut *self.state.lock();
        let (key, record) = self.visit(state, kind::SLEEP, name);
        if let Some(record) = record.as_ref().filter(|record| record.outcome != outcome::PENDING) {
            return record.forms_left().map_or(Event::Own, Event::Cut);
        }
        let end = record.as_ref().and_then(Record::deadline).unwrap_or_else(|| self.after(state, duration));
        let event = state.first_event(end.map(|at| Arrival { place: 0, at }));
        match event {
            Event::Own => state.note(key, outcome::DONE, String::new(), None),
            Event::Cut(forms) => state.note(key, outcome::CUT, forms.to_string(), None),
            Event::Later(_) if record.is_none() => state.note(key, outcome::PENDING, codec::plain(&end), None),
            Event::Later(_) => {}
        }
        event
    }

    /// `None` if it is cut short.
    pub async fn receive<W, S: Signal<W>>(&self, name: &'static str) -> Option<S::Value> {
        match self.next_signal(S::NAME, name) {
            Ok(text) => {
                if let Some(value) = self.decode(S::CODEC, &text, || format!("the signal `{}`", S::NAME)) {
                    return Some(value);
                }
            }
            Err(Some(ending)) => self.end(ending),
            Err(None) => return None,
        }
        pending().await
    }

    /// The text of the signal; or else how the attempt ends, unless the wait is cut short.
    fn next_signal(&self, wanted: &str, name: &'static str) -> Result<String, Option<Ending>> {
        let state = &mut *self.state.lock();
        let (key, record) = self.visit(state, kind::SIGNAL, name);
        if let Some(record) = record {
            return record.forms_left().map(|forms| state.forms.cut(forms)).map_or(Ok(record.value), |_| Err(None));
        }
        let first = state.case.signals.iter().position(|signal| signal.name == wanted);
        match (state.first_event(first.map(|first| state.case.signals[first].arrival)), first) {
            (Event::Cut(forms), _) => {
                state.note(key, outcome::CUT, forms.to_string(), None);
                state.forms.cut(forms);
                Err(None)
            }
            (Event::Later(ending), _) => Err(Some(ending)),
            (Event::Own, first) => {
                let signal = first.and_then(|first| state.case.signals.remove(first)).expect("it has come");
                state.unsaved.received.push(signal.arrival.place);
                state.note(key, outcome::DONE, signal.value.clone(), None);
                Ok(signal.value)
            }
        }
    }
}
