//! Which methods are quick enough that running them beats handing them to another worker.

use std::time::{Duration, Instant};

use super::current;
use crate::primitives::sync::Plain;

/// About what it costs to wake a worker.
const QUICK: Duration = if cfg!(all(test, loom)) { Duration::MAX } else { Duration::from_micros(4) };
/// A run that is not quick, but is shorter than this, may only have been interrupted.
const SLOW: Duration = Duration::from_micros(100);
/// Quick runs in a row before a method counts as quick. As many again make up for one interruption.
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

    /// Starts the clock, if this run is to be timed. It always is where a slow one does harm.
    #[inline]
    pub(super) fn start(&self, does_harm: bool) -> Option<Instant> {
        (does_harm || !self.is_quick() || current::is_time_to_sample(SAMPLE)).then(Instant::now)
    }

    #[inline]
    pub(super) fn stop(&self, started: Option<Instant>) {
        if let Some(started) = started {
            self.note(started.elapsed());
        }
    }

    fn note(&self, took: Duration) {
        let before = self.streak.get();
        let after = match took {
            _ if took < QUICK => (before + 1).min(2 * STREAK),
            _ if took < SLOW => before.saturating_sub(STREAK),
            _ => 0,
        };
        if after != before {
            self.streak.set(after);
        }
    }
}
