//! A record of what a workflow did.

mod sequence;

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;

use super::Direction;

const DEFAULT_STEPS: usize = 10_000;

/// A record of the latest steps of a workflow: calls, returns, holds, releases, ops and choices.
///
/// Give it to [`Builder::record`](crate::Builder::record). It displays as one line a step, and
/// [`diagram`](Self::diagram) draws it. Clones share the record.
///
/// ```
/// rao::rao! {
///     workflow Door {
///         resource Key;
///         actor Porter { owns Key^1; pub fn open() { with key = hold Key { } } }
///     }
/// }
///
/// let trace = rao::Trace::new();
/// Door::builder().record(&trace).start()?.porter().open().wait()?;
/// assert!(trace.to_string().contains("Porter holds Key^1"));
/// # Ok::<(), rao::Error>(())
/// ```
#[derive(Clone)]
pub struct Trace(Arc<Mutex<Log>>);

struct Log {
    events: VecDeque<Event>,
    limit: usize,
    forgotten: u64,
}

/// An actor's name, or `None` for the host.
pub(crate) type Party = Option<&'static str>;

pub(crate) struct Event {
    pub(crate) case: u64,
    pub(crate) party: Party,
    pub(crate) step: Step,
}

pub(crate) enum Step {
    Call {
        callee: &'static str,
        method: &'static str,
    },
    Return {
        caller: Party,
        method: &'static str,
    },
    Admitted(String),
    Move {
        direction: Direction,
        owner: &'static str,
        amount: String,
    },
    Op(&'static str),
    Choose {
        branch: usize,
        branches: usize,
    },
    /// A deed that needs no more than its words.
    Note(String),
    Failed(String),
}

impl Trace {
    /// An empty record that keeps the latest 10,000 steps.
    pub fn new() -> Self {
        Self::with_limit(DEFAULT_STEPS)
    }

    /// An empty record that keeps the latest `steps` steps.
    pub fn with_limit(steps: usize) -> Self {
        Self(Arc::new(Mutex::new(Log { events: VecDeque::new(), limit: steps, forgotten: 0 })))
    }

    /// The steps as a Mermaid sequence diagram.
    pub fn diagram(&self) -> String {
        sequence::draw(&self.0.lock())
    }

    pub(crate) fn push(&self, event: Event) {
        let mut log = self.0.lock();
        log.events.push_back(event);
        if log.events.len() > log.limit {
            log.events.pop_front();
            log.forgotten += 1;
        }
    }
}

impl Default for Trace {
    fn default() -> Self {
        Self::new()
    }
}

impl Event {
    /// What the party did, with the party left out.
    fn deed(&self) -> String {
        match &self.step {
            Step::Call { callee, method } => format!("calls {callee}.{method}"),
            Step::Return { caller, method } => format!("returns from {method} to {}", caller.unwrap_or("the host")),
            Step::Admitted(reserved) => format!("is admitted with {reserved}"),
            Step::Move { direction, owner, amount } => {
                let verb = match direction {
                    Direction::Hold => "holds",
                    Direction::Release => "releases",
                };
                match self.party == Some(owner) {
                    true => format!("{verb} {amount}"),
                    false => format!("{verb} {owner}.{amount}"),
                }
            }
            Step::Note(deed) => deed.clone(),
            Step::Op(op) => format!("does {op}"),
            Step::Choose { branch, branches } => format!("chooses branch {} of {branches}", branch + 1),
            Step::Failed(why) => format!("fails: {}", why.replace(['\n', '\r'], " ")),
        }
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let log = self.0.lock();
        if log.forgotten > 0 {
            writeln!(f, "({} earlier steps)", log.forgotten)?;
        }
        for event in &log.events {
            writeln!(f, "case {}: {} {}", event.case, event.party.unwrap_or("the host"), event.deed())?;
        }
        Ok(())
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
