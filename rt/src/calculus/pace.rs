//! Which methods are quick enough that running them beats handing them to another worker.

use std::time::{Duration, Instant};

use super::current;
use crate::primitives::sync::Plain;

/// About what it costs to wake a worker.
const QUICK: Duration = if cfg!(all(test, loom)) { Duration::MAX } else { Duration::from_micros(4) };
/// A run that is not quick, but is shorter than this, may only have been interrupted.
const SLOW: Duration = Duration::from_micros(100);
/// Quick runs in a row before a method counts as quick. It is timed for as many again.
const STREAK: u32 = if cfg!(all(test, loom)) { 1 } else { 16 };
/// One in this many runs of quick methods is timed. A prime, so that no cycle of calls hides.
const SAMPLE: u8 = 61;

/// How one method has been running.
#[derive(Default)]
pub(super) struct Pace {
    streak: Plain,
}

impl Pace {
    #[inline]
    pub(super) fn is_quick(&self) -> bool {
        self.streak.get() >= STREAK
    }

    /// Starts the clock, if this run is to be timed.
    #[inline]
    pub(super) fn start(&self) -> Option<Instant> {
        (self.streak.get() < 2 * STREAK || current::is_time_to_sample(SAMPLE)).then(Instant::now)
    }

    #[inline]
    pub(super) fn stop(&self, started: Option<Instant>) {
        if let Some(started) = started {
            self.note(started.elapsed());
        }
    }

    /// Notes that the executor's coarse clock has ticked during a run. One tick may be chance.
    #[cold]
    pub(super) fn note_ticks(&self, ticks: u32) {
        self.streak.set(if ticks > 1 { 0 } else { self.streak.get().min(2 * STREAK - 1) });
    }

    fn note(&self, took: Duration) {
        let before = self.streak.get();
        let after = match took {
            _ if took < QUICK => (before + 1).min(2 * STREAK),
            _ if took < SLOW => before.saturating_sub(STREAK / 2),
            _ => 0,
        };
        if after != before {
            self.streak.set(after);
        }
    }
}
