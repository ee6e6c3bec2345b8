//! A durable stage: it gives its recorded value, or else runs and has its value recorded.
//!
//! Generated code calls, in this order: `brings`, `is_new`, the stage's block if it is, `settle`, `keeps`,
//! `gives` and `commit`.

use std::collections::BTreeMap;
use std::future::pending;
use std::ops::ControlFlow;
use std::sync::Arc;

use uuid::Uuid;

use super::Journal;
use super::debts::parts;
use crate::books::store::Resource;
use crate::calculus::current;
use crate::calculus::held::Held;
use crate::calculus::thread::Thread;
use crate::durable::codec::{self, Codec};
use crate::durable::tables::attempts::{Key, Record, kind, outcome};

/// A stage in which a node has died this often is not tried again.
pub(super) const MAX_CRASHES: i64 = 5;

/// No step has this id.
pub(super) const BETWEEN_STAGES: u128 = 0;

/// The same on every attempt at one stage of a durable case, and different for any other stage, round or
/// case. Give it to another service as an idempotency key, for a stage may run more than once.
///
/// It is a UUID, and is the same in the stage's ops and calls. A case that is not durable is never tried again,
/// so there each call gives a new one.
///
/// # Panics
///
/// Where no id could be right: between a durable method's stages, and on a thread or in a task that is not the
/// case's own. Get it before `spawn_blocking`, and move it in.
#[track_caller]
pub fn step_id() -> String {
    match current::step() {
        Some(BETWEEN_STAGES) => panic!("`rao::step_id()` is called between stages; call it inside one"),
        Some(step) => Uuid::from_u128(step).to_string(),
        None if current::in_task() => Uuid::new_v4().to_string(),
        None => panic!("`rao::step_id()` is called outside any case; call it in the op, and move the id here"),
    }
}

/// One arrival at a durable stage.
pub struct Stage<'j> {
    journal: &'j Arc<Journal>,
    name: &'static str,
    key: Key,
    recorded: Option<Record>,
    /// The outcome and the text of a new one.
    written: Option<(&'static str, String)>,
    gives_value: bool,
    /// By tag, the units from outside that it may use; and in the end, that it has.
    taken: BTreeMap<u32, u64>,
    given: Vec<u64>,
}

impl Journal {
    /// Comes to the stage `name`.
    pub fn stage<'j>(self: &'j Arc<Self>, name: &'static str) -> Stage<'j> {
        let (key, recorded) = self.visit(&mut self.state.lock(), kind::STAGE, name);
        let (taken, given) = Default::default();
        Stage { journal: self, name, key, recorded, written: None, gives_value: false, taken, given }
    }
}

impl Stage<'_> {
    /// Notes an obligation from outside that it may use.
    pub fn brings<R: Resource>(&mut self, held: &Held<R>) {
        for (tag, units) in parts(held) {
            let brought = self.taken.entry(tag).or_default();
            *brought = brought.saturating_add(units);
        }
    }

    fn objection(&self) -> Option<String> {
        let (state, name) = (self.journal.state.lock(), self.name);
        if state.case.crashes >= MAX_CRASHES {
            return Some(format!("its node died {} times in a row in stage {name:?}", state.case.crashes));
        }
        let met = self.taken.iter().find_map(|(&tag, &units)| state.debts.objection(tag, units))?;
        Some(format!("stage {name:?} would use {met}"))
    }

    /// Whether it must run.
    pub async fn is_new(&self, thread: &mut Thread<'_>) -> bool {
        let journal = self.journal;
        if self.recorded.is_some() {
            return false;
        }
        self.objection().inspect(|why| journal.set_aside(why));
        journal.go_on_unless_closing().await;
        if !journal.state.lock().unsaved.records.is_empty() {
            journal.save(thread).await;
        }
        let mut state = journal.state.lock();
        let (nonce, step) = (state.case.nonce.parse().unwrap_or_default(), (state.case.epoch, self.key.2, self.name));
        current::set_step(Some(Uuid::new_v5(&nonce, format!("{} {} {}", step.0, step.1, step.2).as_bytes()).as_u128()));
        state.stage = Some(self.name);
        true
    }

    /// Takes the `value` of its block, or what that `returned` from the method, if it has run. Gives either
    /// as it reads back, so that the first attempt sees what any later one would.
    pub fn settle<T, R>(
        &mut self,
        value: Option<T>,
        returned: Option<R>,
        of_value: Codec<T>,
        of_result: Codec<R>,
    ) -> Option<ControlFlow<R, T>> {
        current::set_step(Some(BETWEEN_STAGES));
        let (journal, name) = (self.journal, self.name);
        let (what, its_value) = (|| format!("stage {name:?}"), || format!("the value of stage {name:?}"));
        let flow = match (&self.recorded, value, returned) {
            (Some(record), ..) if record.outcome == outcome::RETURNED => {
                ControlFlow::Break(journal.decode(of_result, &record.value, what)?)
            }
            (Some(record), ..) => ControlFlow::Continue(journal.decode(of_value, &record.value, what)?),
            (None, _, Some(returned)) => {
                let (text, copy) = journal.encode(of_result, &returned, its_value)?;
                self.written = Some((outcome::RETURNED, text));
                ControlFlow::Break(copy)
            }
            (None, value, None) => {
                let (text, copy) = journal.encode(of_value, &value?, its_value)?;
                self.written = Some((outcome::DONE, text));
                ControlFlow::Continue(copy)
            }
        };
        self.gives_value = flow.is_continue();
        Some(flow)
    }

    /// Leaves a variable from outside with what the checker says the stage does, though it may not have run.
    pub fn keeps<R: Resource>(&mut self, held: &mut Held<R>, left: R::Grade, must_keep: bool) {
        if self.gives_value {
            held.shrink_to(left);
        }
        let (debts, is_dropped) = (&mut self.journal.state.lock().debts, !(must_keep && self.gives_value));
        for (tag, units) in parts(held).filter(|&(tag, _)| !(is_dropped && debts.is_met_by_any_use(tag))) {
            self.taken.entry(tag).and_modify(|taken| *taken = taken.saturating_sub(units));
        }
    }

    /// Notes an obligation in its value, or in what it has returned.
    pub fn gives<R: Resource>(&mut self, held: &mut Held<R>, grade: R::Grade, must_keep: bool) {
        let origin = (self.name, self.key.2, &mut self.given);
        if !self.journal.state.lock().debts.pick_up(origin, held, grade, must_keep) {
            self.journal.set_aside(&format!(
                "stage {:?} gave another amount of `{}` than it now does",
                self.name,
                R::NAME
            ));
        }
    }

    /// Gives `settled` back once it is on record.
    pub async fn commit<S>(self, settled: Option<S>, thread: &mut Thread<'_>) -> S {
        let Self { journal, key, written, taken, given, .. } = self;
        journal.go_on().await;
        if let Some((outcome, text)) = written {
            {
                let state = &mut *journal.state.lock();
                let used = taken.iter().map(|(&tag, &units)| (tag, units)).filter(|&(_, units)| units > 0);
                let dues = (
                    given,
                    Vec::from_iter(used.filter_map(|(tag, units)| Some((state.debts.origin(tag)?.clone(), units)))),
                );
                let has_dues = !(dues.0.is_empty() && dues.1.is_empty());
                state.note(key.clone(), outcome, text, has_dues.then(|| codec::plain(&dues)));
                state.debts.enter(&key, dues);
                state.unsaved.forgets_crashes = std::mem::take(&mut state.case.crashes) > 0;
                state.stage = None;
            }
            journal.save(thread).await;
        }
        journal.state.lock().debts.vouch_for(&key, taken.into_keys());
        let Some(settled) = settled else { return pending().await };
        settled
    }
}
