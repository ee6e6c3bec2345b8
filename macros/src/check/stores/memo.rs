//! Remembers walks. To a store that it does not name, a routine is only its calls, and in a large
//! workflow most stores ask it the same question.

use std::cell::RefCell;
use std::collections::VecDeque;

use super::walk::{Mode, Outcome};
use super::{Level, Problem, Signature};
use crate::calculus::RoutineId;
use crate::grade::Lane;
use crate::program::Store;

const KEPT_PER_ROUTINE: usize = 8;

/// All that a walk of one routine depends on.
#[derive(PartialEq)]
struct Question {
    /// The store and the lane, unless the routine does not name the store and the lane counts.
    subject: Option<(Store, usize)>,
    is_exact: bool,
    start: Level,
    mode: Mode,
    callees: Vec<Signature>,
}

pub(super) struct Memo(Vec<RefCell<VecDeque<(Question, Outcome)>>>);

impl Memo {
    pub(super) fn new(routines: usize) -> Self {
        Self((0..routines).map(|_| RefCell::default()).collect())
    }
}

impl Problem<'_> {
    pub(super) fn walk(&self, routine: RoutineId, start: Level, mode: Mode) -> Outcome {
        let is_particular = !self.lane.is_count() || self.named[routine].contains(&self.store);
        let question = Question {
            subject: is_particular.then_some((self.store, self.index)),
            is_exact: matches!(self.lane, Lane::Exact),
            start,
            mode,
            callees: self.graph.callees[routine].iter().map(|&callee| self.signature(callee)).collect(),
        };
        let mut answers = self.memo.0[routine].borrow_mut();
        if let Some((_, outcome)) = answers.iter().find(|(asked, _)| *asked == question) {
            return outcome.clone();
        }
        let outcome = self.walk_afresh(routine, start, mode);
        answers.truncate(KEPT_PER_ROUTINE - 1);
        answers.push_front((question, outcome.clone()));
        outcome
    }
}
