//! What a durable method waits for between its stages, and the forms that cut that short.
//!
//! A wait is decided by what had happened when the case was claimed, in the order that it happened. If nothing
//! had, the attempt ends, and the case is claimed again when something has.

use std::future::pending;
use std::time::Duration;

use super::{Journal, State};
use crate::calculus::context::Context;
use crate::durable::Moment;
use crate::durable::codec::{self, Codec};
use crate::durable::tables::attempts::{Arrival, Ending, Key, Record, kind, outcome};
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

/// The forms that the method is in, outermost first.
#[derive(Default)]
pub(super) struct Forms {
    open: Vec<Limit>,
    /// How many of them a cut has yet to leave.
    to_leave: usize,
}

#[derive(Clone, Copy)]
enum Limit {
    At(Option<Moment>),
    Drain,
}

/// A `within` or an `until drained`, until it is dropped.
pub struct Form<'j>(&'j Journal);

impl Drop for Form<'_> {
    fn drop(&mut self) {
        self.0.state.lock().forms.open.pop();
    }
}

/// The looks that one `repeat` or `until drained` takes at whether the case is drained.
pub struct Looks<'j> {
    journal: &'j Journal,
    key: Key,
    passed: u64,
    /// How many passed on record, and whether the next saw the drain.
    recorded: (u64, bool),
}

impl Looks<'_> {
    /// Whether the case is not drained.
    pub async fn pass(&mut self, context: &Context) -> bool {
        // A loop without a stage would keep a shutdown waiting.
        self.journal.go_on_unless_closing().await;
        let (passed, has_seen_the_drain) = self.recorded;
        let is_on_record = self.passed < passed;
        if !is_on_record && has_seen_the_drain {
            return false;
        }
        let mut state = self.journal.state.lock();
        let passes = is_on_record || context.repeats();
        self.passed += u64::from(passes);
        if !is_on_record {
            let outcome = if passes { outcome::DONE } else { outcome::CUT };
            state.note(self.key.clone(), outcome, self.passed.to_string(), None);
        }
        passes
    }
}

/// What ends a wait.
enum Event {
    Own,
    /// So many forms are left.
    Cut(usize),
    /// Nothing yet.
    Later(Ending),
}

impl State {
    /// `own` is when the wait ends by itself, if that is known.
    fn first_event(&self, own: Option<Arrival>) -> Event {
        let (open, case) = (&self.forms.open, &self.case);
        // Of a signal and a cancel the places tell. Otherwise the times do, and the wait wins a tie.
        let cuts = |limit: &Limit| match (*limit, own) {
            (Limit::At(deadline), own) => deadline.is_some_and(|at| at <= case.at && own.is_none_or(|own| at < own.at)),
            (Limit::Drain, Some(own)) if own.place > 0 => case.cancel.is_some_and(|cancel| cancel.place < own.place),
            (Limit::Drain, own) => case.cancel.is_some_and(|cancel| own.is_none_or(|own| cancel.at < own.at)),
        };
        if let Some(outermost) = open.iter().position(cuts) {
            return Event::Cut(open.len() - outermost);
        }
        if own.is_some_and(|own| own.place > 0 || own.at <= case.at) {
            return Event::Own;
        }
        let deadlines = open.iter().filter_map(|&limit| if let Limit::At(deadline) = limit { deadline } else { None });
        Event::Later(Ending::Waits(deadlines.chain(own.map(|own| own.at)).min(), case.messages))
    }

    /// Tells whether there is a form to leave, which a deploy may have removed.
    fn cut(&mut self, forms: usize) -> bool {
        self.forms.to_leave = forms.min(self.forms.open.len());
        self.forms.to_leave > 0
    }
}

impl Record {
    fn forms_left(&self) -> Option<usize> {
        (self.outcome == outcome::CUT).then(|| self.value.parse().unwrap_or(1))
    }
}

impl Journal {
    /// The deadline that is on record, or else a new one, which it notes.
    fn deadline(&self, state: &mut State, key: &Key, record: Option<&Record>, duration: Duration) -> Option<Moment> {
        record.and_then(|record| codec::decode(&record.value).ok()).unwrap_or_else(|| {
            let deadline = (duration < FOR_EVER).then(|| self.now(state) + micros(duration));
            state.note(key.clone(), outcome::PENDING, codec::plain(&deadline), None);
            deadline
        })
    }

    /// Opens a `within` around the waits `names`.
    pub fn within<'j>(duration: Duration, names: &[&'static str], this: &'j Self) -> Form<'j> {
        let state = &mut *this.state.lock();
        let (key, record) = state.visit(kind::WITHIN, names);
        let deadline = this.deadline(state, &key, record.as_ref(), duration);
        state.forms.open.push(Limit::At(deadline));
        Form(this)
    }

    /// Opens an `until drained`.
    pub fn until_drained(&self) -> Form<'_> {
        self.state.lock().forms.open.push(Limit::Drain);
        Form(self)
    }

    /// Comes to a `repeat` or an `until drained` around the steps `names`.
    pub fn looks(&self, names: &[&'static str]) -> Looks<'_> {
        let (key, record) = self.state.lock().visit(kind::DRAIN, names);
        let read = |record: Record| (record.value.parse().unwrap_or(0), record.outcome == outcome::CUT);
        Looks { journal: self, key, passed: 0, recorded: record.map(read).unwrap_or_default() }
    }

    /// Says that a cut has left one form, and tells whether it leaves the next too.
    pub fn is_cut_further(&self) -> bool {
        let forms = &mut self.state.lock().forms;
        forms.to_leave = forms.to_leave.saturating_sub(1);
        forms.to_leave > 0
    }

    /// `None` if it is cut short.
    pub async fn sleep(duration: Duration, name: &'static str, this: &Self) -> Option<()> {
        match this.end_of_sleep(duration, name) {
            Event::Own => Some(()),
            Event::Cut(forms) => (!this.state.lock().cut(forms)).then_some(()),
            Event::Later(ending) => {
                this.end(ending);
                pending().await
            }
        }
    }

    fn end_of_sleep(&self, duration: Duration, name: &'static str) -> Event {
        let state = &mut *self.state.lock();
        let (key, record) = state.visit(kind::SLEEP, &[name]);
        if let Some(record) = record.as_ref().filter(|record| record.outcome != outcome::PENDING) {
            return record.forms_left().map_or(Event::Own, Event::Cut);
        }
        let end = self.deadline(state, &key, record.as_ref(), duration);
        let event = state.first_event(end.map(|at| Arrival { place: 0, at }));
        match event {
            Event::Own => state.note(key, outcome::DONE, String::new(), None),
            Event::Cut(forms) => state.note(key, outcome::CUT, forms.to_string(), None),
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
        let (key, record) = state.visit(kind::SIGNAL, &[name]);
        if let Some(record) = record {
            return record.forms_left().map(|forms| state.cut(forms)).map_or(Ok(record.value), |_| Err(None));
        }
        let first = state.case.signals.iter().position(|signal| signal.name == wanted);
        match (state.first_event(first.map(|first| state.case.signals[first].arrival)), first) {
            (Event::Cut(forms), _) => {
                state.note(key, outcome::CUT, forms.to_string(), None);
                state.cut(forms);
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
