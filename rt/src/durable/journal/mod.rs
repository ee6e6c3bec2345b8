//! One attempt at a durable case: what is on record of it, and what is yet to be.
//!
//! Every answer that could differ on a later attempt is noted, and the notes are committed before the next
//! stage runs. So whatever has been acted on is decided the same way again.

mod debts;
mod forms;
pub(crate) mod stage;
pub(crate) mod waits;

use std::collections::BTreeMap;
use std::future::{pending, poll_fn};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, Wake};
use std::time::Instant;

use parking_lot::Mutex;

use super::codec::Codec;
use super::mailbox::{Mailbox, Request};
use super::notice::Notice;
use super::tables::attempts::{Claimed, Ending, Key, Record, Writes};
use super::world::micros;
use super::{Failure, Moment};
use crate::books::store::Resource;
use crate::calculus::current;
use crate::calculus::envelope::{Entry, Opening};
use crate::calculus::held::Held;
use crate::calculus::thread::Thread;
use crate::error::ErrorKind;
use crate::primitives::boxed::Frame;
use debts::Debts;
use forms::Forms;

/// Runs a durable method once, from its arguments to its result.
pub type Run = for<'a> fn(&'a Arc<Journal>, &'a mut Thread<'_>) -> Frame<'a, Ending>;

/// A durable method.
pub struct Durable {
    pub(super) entry: Attempt,
    pub(super) run: Run,
}

pub(super) type Attempt = Entry<(Arc<Journal>, Run), Ending, (), Ending>;

impl Durable {
    /// The method whose gate is `gate`.
    pub const fn new(gate: u32, run: Run) -> Self {
        Self { entry: Entry { gate, start: attempt, give_back: drop, claim: std::convert::identity }, run }
    }
}

fn attempt((journal, run): (Arc<Journal>, Run), opening: Opening<Ending>) -> Frame<'static, ()> {
    Frame::make(move || async move {
        let mut thread = opening.thread();
        current::set_step(Some(stage::BETWEEN_STAGES));
        if journal.state.lock().case.cancel.is_some() {
            thread.context().case.cancel();
        }
        let ending = loop {
            let mut method = run(&journal, &mut thread);
            let ended = poll_fn(|task| match Pin::new(&mut method).poll(task) {
                Poll::Ready(ending) => Poll::Ready(Halt::End(ending)),
                Poll::Pending => journal.state.lock().halt.take().map_or(Poll::Pending, Poll::Ready),
            });
            if let Halt::End(ending) = ended.await {
                break ending;
            }
        };
        opening.finish(&mut thread, ending);
    })
}

/// Why a method is to be dropped where it is.
enum Halt {
    End(Ending),
    Restart,
}

/// What a durable method asks before each step that is recorded.
pub struct Journal {
    pub(super) mailbox: Arc<Mailbox>,
    pub(super) method: u32,
    pub(super) number: i64,
    pub(super) id: String,
    /// No later than the claim, by this node's clock.
    claimed: Instant,
    state: Mutex<State>,
}

struct State {
    /// Each record and signal is taken out when the method comes to it.
    case: Claimed,
    rounds: BTreeMap<(&'static str, &'static str), i64>,
    next_place: i64,
    unsaved: Writes,
    debts: Debts,
    forms: Forms,
    /// The stage that is running.
    stage: Option<&'static str>,
    halt: Option<Halt>,
}

impl State {
    /// Has the method dropped at its next `go_on`.
    fn end(&mut self, ending: Ending) {
        self.halt.get_or_insert(Halt::End(ending));
    }

    fn note(&mut self, key: Key, outcome: &str, value: String, dues: Option<String>) {
        self.next_place += 1;
        self.unsaved.records.insert(key, Record { place: self.next_place, outcome: outcome.to_owned(), value, dues });
    }
}

impl Journal {
    pub(super) fn new(mailbox: Arc<Mailbox>, method: u32, mut case: Claimed, claimed: Instant) -> Self {
        let (number, id) = (case.number, std::mem::take(&mut case.id));
        let state = State {
            rounds: BTreeMap::new(),
            next_place: case.records.values().map(|record| record.place).max().unwrap_or(0),
            unsaved: Writes::default(),
            debts: Debts::on_record(&case.records),
            forms: Forms::default(),
            stage: None,
            halt: None,
            case,
        };
        Self { mailbox, method, number, id, claimed, state: Mutex::new(state) }
    }

    /// Comes to a step, and gives its key and its record.
    fn visit(&self, state: &mut State, kind: &'static str, name: &'static str) -> (Key, Option<Record>) {
        self.note_forms_left(state);
        let round = state.rounds.entry((kind, name)).and_modify(|round| *round += 1).or_default();
        let key = (kind.to_owned(), name.to_owned(), *round);
        let record = state.case.records.remove(&key);
        (key, record)
    }

    /// The database's time, or a little later.
    fn now(&self, state: &State) -> Moment {
        state.case.at + micros(self.mailbox.world.now() - self.claimed)
    }

    pub(super) fn take_unsaved(&self) -> Writes {
        std::mem::take(&mut self.state.lock().unsaved)
    }

    fn verdict(&self, kind: ErrorKind, why: &str) -> Ending {
        let method = self.mailbox.plan.method_name(self.method);
        // `Invalid` is to say that nothing was recorded.
        let kind = if kind == ErrorKind::Invalid { ErrorKind::SetAside } else { kind };
        Ending::SetAside(Failure::new(kind, format!("the case {:?} of `{method}` is set aside: {why}", self.id)))
    }

    /// How the attempt ends if its local case has failed.
    pub(super) fn failed(&self, kind: ErrorKind, why: &str) -> Ending {
        match (kind, self.state.lock().stage) {
            (ErrorKind::ShuttingDown | ErrorKind::Unavailable, _) => Ending::Left,
            (_, Some(stage)) => self.verdict(kind, &format!("in stage {stage:?}, {why}")),
            (_, None) => self.verdict(kind, why),
        }
    }

    fn end(&self, ending: Ending) {
        self.state.lock().end(ending);
    }

    fn set_aside(&self, why: &str) {
        self.end(self.verdict(ErrorKind::SetAside, why));
    }

    /// Never returns if the attempt is to end.
    pub async fn go_on(&self) {
        if self.state.lock().halt.is_some() {
            pending().await
        }
    }

    /// The same, where a shutdown ends it.
    async fn go_on_unless_closing(&self) {
        if self.mailbox.is_closing() {
            self.end(Ending::Left);
        }
        self.go_on().await;
    }

    fn decode<T>(&self, codec: Codec<T>, text: &str, what: impl FnOnce() -> String) -> Option<T> {
        let misfit = |why: String| self.set_aside(&format!("what is on record of {} no longer fits: {why}", what()));
        (codec.decode)(text).map_err(misfit).ok()
    }

    fn encode<T>(&self, codec: Codec<T>, value: &T, what: impl FnOnce() -> String) -> Option<(String, T)> {
        let refuse = |why| self.end(self.verdict(ErrorKind::Invalid, &format!("{} cannot be recorded: {why}", what())));
        (codec.encode)(value).map_err(refuse).ok()
    }

    /// Commits what has been noted.
    async fn save(self: &Arc<Self>, thread: &mut Thread<'_>) {
        let saved = Arc::new(Notice::default());
        self.mailbox.post(Request::Save(self.clone(), self.take_unsaved(), saved.clone()));
        thread.away_for(saved.read()).await;
    }

    /// Those of the call, or of the last tail call.
    pub async fn arguments<A>(&self, codec: Codec<A>) -> A {
        let (text, crashes) = {
            let case = &mut self.state.lock().case;
            (std::mem::take(&mut case.arguments), case.crashes)
        };
        // A case that dies in a stage has been set aside there by now.
        if crashes > stage::MAX_CRASHES {
            self.set_aside(&format!("its node died {crashes} times in a row, outside its stages"));
        } else if let Some(arguments) = self.decode(codec, &text, || "its arguments".to_owned()) {
            return arguments;
        }
        pending().await
    }

    /// Notes an obligation among the arguments.
    pub fn is_given<R: Resource>(&self, held: &mut Held<R>, grade: R::Grade, must_keep: bool) {
        if !self.state.lock().debts.take_argument(held, grade, must_keep) {
            self.set_aside(&format!("it was given another amount of `{}` than it now takes", R::NAME));
        }
    }

    /// Notes an obligation in the result, or among the arguments of a tail call.
    pub fn hands_over<R: Resource>(&self, held: &Held<R>) {
        let objection = self.state.lock().debts.hand_over(held);
        objection.inspect(|met| self.set_aside(&format!("it would pass on {met}")));
    }

    /// The text of what a history ends in, unless that would go against the record.
    fn last_words<T>(&self, codec: Codec<T>, value: T, what: &str) -> Option<String> {
        self.note_forms_left(&mut self.state.lock());
        let dropped = self.state.lock().debts.outstanding();
        dropped.inspect(|why| self.set_aside(why));
        if self.state.lock().halt.is_some() {
            return None;
        }
        self.encode(codec, &value, || what.to_owned()).map(|(text, _)| text)
    }

    /// Ends the case.
    pub async fn finish<R>(&self, result: R, codec: Codec<R>) -> Ending {
        let Some(text) = self.last_words(codec, result, "its result") else { return pending().await };
        Ending::Finished(text)
    }

    /// A tail call: the method starts again, with a fresh history.
    pub async fn restart<A, R>(arguments: A, codec: Codec<A>, this: &Arc<Self>, thread: &mut Thread<'_>) -> R {
        let Some(text) = this.last_words(codec, arguments, "the arguments of its tail call") else {
            return pending().await;
        };
        {
            let state = &mut *this.state.lock();
            (state.case.epoch, state.case.arguments) = (state.case.epoch + 1, text.clone());
            (state.unsaved.restart, state.unsaved.records) = (Some((state.case.epoch, text)), BTreeMap::new());
            state.unsaved.forgets_crashes = std::mem::take(&mut state.case.crashes) > 0;
            (state.case.records, state.rounds, state.next_place, state.debts, state.forms) = Default::default();
        }
        this.save(thread).await;
        this.go_on_unless_closing().await;
        this.state.lock().halt = Some(Halt::Restart);
        pending().await
    }
}

/// It is the waker of its own local case.
impl Wake for Journal {
    fn wake(self: Arc<Self>) {
        self.mailbox.post(Request::Stopped(self.clone()));
    }
}
