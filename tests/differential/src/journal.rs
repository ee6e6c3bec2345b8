//! The log of one run, and the chance that steers it. It is global since workers write to it too.

use std::sync::{Mutex, MutexGuard};

use fastrand::Rng;

/// How many rounds all the `while` and `loop` of a run may take together.
const ROUNDS: u32 = 12;

/// What is out of the stores. Each line of the log ends with it, which shows when a `with` or a stage ends.
pub struct Loans {
    pub of_subject: usize,
    pub of_peer: usize,
    pub in_stage: bool,
}

struct Journal {
    lines: Vec<String>,
    loans: Box<dyn Fn() -> Loans + Send>,
    random: Rng,
    rounds_left: u32,
    /// Drains the run, if that is still to come.
    drain: Option<Box<dyn FnOnce() + Send>>,
    is_drained: bool,
}

static JOURNAL: Mutex<Option<Journal>> = Mutex::new(None);

fn journal() -> MutexGuard<'static, Option<Journal>> {
    JOURNAL.lock().unwrap()
}

/// Gives the log of `run`, with what it returns as the last line. If the seed is odd, `drain` is
/// called in the first round of a loop.
pub fn record(
    seed: u64,
    loans: impl Fn() -> Loans + Send + 'static,
    drain: impl FnOnce() + Send + 'static,
    run: impl FnOnce() -> String,
) -> Vec<String> {
    let (loans, random) = (Box::new(loans), Rng::with_seed(seed));
    let drain = (seed % 2 == 1).then(|| Box::new(drain) as _);
    *journal() = Some(Journal { lines: Vec::new(), loans, random, rounds_left: ROUNDS, drain, is_drained: false });
    log(format!("result {}", run()));
    journal().take().expect("only one run is recorded at a time").lines
}

/// Does nothing between runs.
pub fn log(event: String) {
    if let Some(journal) = &mut *journal() {
        let Loans { of_subject, of_peer, in_stage } = (journal.loans)();
        let stage = if in_stage { ", in a stage" } else { "" };
        journal.lines.push(format!("{event} (held: {of_subject} + {of_peer}{stage})"));
    }
}

pub fn draw(bound: u32) -> u32 {
    journal().as_mut().expect("a run is being recorded").random.u32(..bound)
}

pub fn take_a_round() -> bool {
    let mut journal = journal();
    let journal = journal.as_mut().expect("a run is being recorded");
    journal.rounds_left = journal.rounds_left.saturating_sub(1);
    if let Some(drain) = journal.drain.take() {
        drain();
        journal.is_drained = true;
    }
    journal.rounds_left > 0
}

pub fn is_drained() -> bool {
    journal().as_ref().expect("a run is being recorded").is_drained
}
