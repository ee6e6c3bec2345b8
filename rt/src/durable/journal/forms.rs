//! The `within`, `until drained` and `repeat` between a durable method's stages.
//!
//! A form has no name. It is recorded under that of each step in it, so that a deploy may remove any of them.
//! Its records have one place in the history, which tells them from another form's if a deploy moves a step.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

use super::waits::Event;
use super::{Journal, State};
use crate::calculus::context::Context;
use crate::durable::Moment;
use crate::durable::codec;
use crate::durable::tables::attempts::{Arrival, Key, Record, kind, outcome};
use crate::durable::world::micros;
use crate::error::ErrorKind;

/// A loop that ignores the `None` of an `until drained` never waits. So every so many of those is a short sleep.
const REFUSALS_PER_REST: u32 = 1_000;
const REST: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Forms {
    /// Outermost first.
    open: Vec<Open>,
    /// Those that have been left since the last step. That may yet turn out to be the end of the attempt.
    left: Vec<Open>,
    /// How many `until drained` have newly not begun.
    refusals: u32,
    /// The places of those on record that the method has come to.
    claimed: BTreeSet<i64>,
}

/// Where one form is recorded.
struct Entry {
    keys: Vec<Key>,
    place: i64,
}

struct Open {
    limit: Limit,
    entry: Entry,
    value: String,
    is_cut: bool,
    /// Whether it was cut, if its end is on record.
    was_cut: Option<bool>,
}

#[derive(Clone, Copy)]
pub(super) enum Limit {
    At(Option<Moment>),
    Drain,
}

impl Forms {
    /// Outermost first.
    pub(super) fn limits(&self) -> impl DoubleEndedIterator<Item = Limit> {
        self.open.iter().map(|form| form.limit)
    }

    /// Cuts so many short, from the innermost. Tells whether there is one, for a deploy may have removed it.
    pub(super) fn cut(&mut self, forms: usize) -> bool {
        self.open.iter_mut().rev().take(forms).for_each(|form| form.is_cut = true);
        !self.open.is_empty()
    }

    fn is_cut(&self, from_innermost: usize) -> bool {
        self.open.iter().nth_back(from_innermost).is_some_and(|form| form.is_cut)
    }
}

/// A `within` or an `until drained`, until it is dropped.
pub struct Form<'j>(&'j Journal);

impl Form<'_> {
    /// Whether its block is to begin.
    pub fn may_start(&self) -> bool {
        !self.0.state.lock().forms.is_cut(0)
    }

    /// Whether what has cut it short cuts the form around it too.
    pub fn is_cut_further(&self) -> bool {
        self.0.state.lock().forms.is_cut(1)
    }
}

impl Drop for Form<'_> {
    fn drop(&mut self) {
        let forms = &mut self.0.state.lock().forms;
        forms.left.extend(forms.open.pop());
    }
}

/// The looks that one `repeat` takes at whether the case is drained.
pub struct Looks<'j> {
    journal: &'j Journal,
    entry: Entry,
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
        let passes = is_on_record || context.repeats();
        self.passed += u64::from(passes);
        if !is_on_record {
            let outcome = if passes { outcome::PENDING } else { outcome::CUT };
            self.journal.state.lock().note_form(&self.entry, outcome, &self.passed.to_string());
        }
        passes
    }
}

impl State {
    fn note_form(&mut self, Entry { keys, place }: &Entry, outcome: &str, value: &str) {
        let record = || Record { place: *place, outcome: outcome.to_owned(), value: value.to_owned(), dues: None };
        self.unsaved.records.extend(keys.iter().map(|key| (key.clone(), record())));
    }

    fn enter(&mut self, limit: Limit, entry: Entry, record: Option<Record>, value: String) {
        if record.is_none() {
            self.note_form(&entry, outcome::PENDING, &value);
        }
        let ending = record.filter(|record| record.outcome != outcome::PENDING);
        let was_cut = ending.map(|record| record.outcome == outcome::CUT);
        self.forms.open.push(Open { limit, entry, value, is_cut: false, was_cut });
    }
}

impl Journal {
    /// Comes to a form around the steps `names`, and gives its entry and its record.
    fn visit_form(&self, state: &mut State, kind: &'static str, names: &[&'static str]) -> (Entry, Option<Record>) {
        let names = if names.is_empty() { &[""] } else { names };
        let (keys, records): (Vec<Key>, Vec<_>) = names.iter().map(|name| self.visit(state, kind, name)).unzip();
        let is_uniform = records.windows(2).all(|pair| pair[0] == pair[1]);
        // The record under a step that one deploy removed and another has put back is out of date.
        let progress = |record: &Record| (record.outcome != outcome::PENDING, record.value.parse::<u64>().ok());
        let unclaimed = records.into_iter().flatten().filter(|record| !state.forms.claimed.contains(&record.place));
        let Some(record) = unclaimed.min_by_key(|record| (record.place, Reverse(progress(record)))) else {
            state.next_place += 1;
            return (Entry { keys, place: state.next_place }, None);
        };
        let entry = Entry { keys, place: record.place };
        state.forms.claimed.insert(record.place);
        if !is_uniform {
            state.note_form(&entry, &record.outcome, &record.value);
        }
        (entry, Some(record))
    }

    /// Notes how the forms ended that the method has gone on from. What has followed may count on that.
    pub(super) fn note_forms_left(&self, state: &mut State) {
        for Open { entry, value, is_cut, was_cut, .. } in std::mem::take(&mut state.forms.left) {
            if was_cut.is_none() {
                state.note_form(&entry, if is_cut { outcome::CUT } else { outcome::DONE }, &value);
            } else if was_cut != Some(is_cut) {
                let ((kind, name, _), change) = (
                    &entry.keys[0],
                    if is_cut { "had ended, and would now be" } else { "would now end, and had been" },
                );
                let step = name.split('\t').next().unwrap_or(name);
                let why = format!("the `{kind}` around {step:?} {change} cut short");
                state.end(self.verdict(ErrorKind::SetAside, &why));
            }
        }
    }

    /// Opens a `within` around the steps `names`.
    pub fn within<'j>(duration: Duration, names: &[&'static str], this: &'j Self) -> Form<'j> {
        let state = &mut *this.state.lock();
        let (entry, record) = this.visit_form(state, kind::WITHIN, names);
        let deadline = record.as_ref().and_then(Record::deadline).unwrap_or_else(|| this.after(state, duration));
        state.enter(Limit::At(deadline), entry, record, codec::plain(&deadline));
        Form(this)
    }

    /// Opens an `until drained` around the steps `names`.
    pub async fn until_drained(&self, names: &[&'static str], context: &Context) -> Form<'_> {
        self.go_on_unless_closing().await;
        let form = self.open_until_drained(names, !context.repeats());
        self.go_on().await;
        form
    }

    /// Its value on record is how many forms were cut short at its start.
    fn open_until_drained(&self, names: &[&'static str], is_drained: bool) -> Form<'_> {
        let state = &mut *self.state.lock();
        let (entry, record) = self.visit_form(state, kind::UNTIL_DRAINED, names);
        let forms = match &record {
            Some(record) => record.value.parse().unwrap_or(0),
            None if is_drained => 1 + self.rest_now_and_then(state),
            None => 0,
        };
        state.enter(Limit::Drain, entry, record, forms.to_string());
        state.forms.cut(forms);
        Form(self)
    }

    /// How many forms that cuts short.
    fn rest_now_and_then(&self, state: &mut State) -> usize {
        state.forms.refusals += 1;
        if state.forms.refusals.is_multiple_of(REFUSALS_PER_REST) {
            match state.first_event(Some(Arrival { place: 0, at: self.now(state) + micros(REST) })) {
                Event::Cut(forms) => return forms,
                Event::Later(ending) => state.end(ending),
                Event::Own => {}
            }
        }
        0
    }

    /// Comes to a `repeat` around the steps `names`.
    pub fn looks(&self, names: &[&'static str]) -> Looks<'_> {
        let (entry, record) = self.visit_form(&mut self.state.lock(), kind::REPEAT, names);
        let read = |record: Record| (record.value.parse().unwrap_or(0), record.outcome == outcome::CUT);
        Looks { journal: self, entry, passed: 0, recorded: record.map(read).unwrap_or_default() }
    }
}
