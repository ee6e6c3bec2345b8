//! Which methods are quick enough that running them beats handing them to another worker.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::sync::{Plain, thread_local};

/// About what it costs to wake a worker.
const QUICK: Duration = if cfg!(all(test, loom)) { Duration::MAX } else { Duration::from_micros(4) };
/// Quick runs in a row before a method counts as quick.
const STREAK: u32 = if cfg!(all(test, loom)) { 1 } else { 16 };
/// One in this many runs of quick methods is timed. A prime, so that no cycle of calls hides.
const SAMPLE: u8 = 61;

thread_local! {
    static UNTIMED: Cell<u8> = const { Cell::new(0) };
}

/// How one method has been running.
#[derive(Default)]
pub(crate) struct Pace {
    streak: Plain,
}

impl Pace {
    #[inline]
    pub(crate) fn is_quick(&self) -> bool {
        self.streak.get() >= STREAK
    }

    /// Starts the clock, if this run is to be timed.
    #[inline]
    pub(crate) fn start(&self) -> Option<Instant> {
        let sampled = UNTIMED.with(|untimed| {
            let left = untimed.get().checked_sub(1);
            untimed.set(left.unwrap_or(SAMPLE - 1));
            left.is_none()
        });
        (sampled || !self.is_quick()).then(Instant::now)
    }

    #[inline]
    pub(crate) fn stop(&self, started: Option<Instant>) {
        if let Some(started) = started {
            self.note(started.elapsed());
        }
    }

    fn note(&self, took: Duration) {
        let before = self.streak.get();
        let after = if took < QUICK { STREAK.min(before + 1) } else { 0 };
        if after != before {
            self.streak.set(after);
        }
    }
}
