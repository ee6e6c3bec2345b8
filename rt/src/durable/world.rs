//! Where a node gets the time and its random numbers: from the system, or from a simulation.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use uuid::Uuid;

use super::Moment;
use crate::executor::simulator::Driver;

/// Every simulation starts at the beginning of 2026.
const SIMULATED_START: Moment = 1_767_225_600_000_000;

#[derive(Clone)]
pub(super) enum World {
    Real,
    Simulated(Arc<Simulated>),
}

pub(super) struct Simulated {
    driver: Arc<Driver>,
    start: Instant,
    nonces: AtomicU64,
}

impl World {
    pub(super) fn simulated(driver: &Arc<Driver>) -> Self {
        Self::Simulated(Arc::new(Simulated { driver: driver.clone(), start: driver.now(), nonces: 0.into() }))
    }

    pub(super) fn simulation(&self) -> Option<&Arc<Driver>> {
        if let Self::Simulated(simulated) = self { Some(&simulated.driver) } else { None }
    }

    pub(super) fn now(&self) -> Instant {
        self.simulation().map_or_else(Instant::now, |driver| driver.now())
    }

    /// For a database that has no clock of its own.
    pub(super) fn moment(&self) -> Moment {
        match self {
            Self::Real => SystemTime::UNIX_EPOCH.elapsed().map_or(0, micros),
            Self::Simulated(simulated) => SIMULATED_START + micros(self.now() - simulated.start),
        }
    }

    pub(super) fn nonce(&self) -> Uuid {
        match self {
            Self::Real => Uuid::new_v4(),
            Self::Simulated(simulated) => Uuid::from_u64_pair(0, simulated.nonces.fetch_add(1, Ordering::Relaxed)),
        }
    }
}

/// It rounds up, so that no wait ends early, and leaves room to add a moment.
pub(crate) fn micros(duration: Duration) -> i64 {
    duration.as_nanos().div_ceil(1_000).min(1 << 62) as i64
}
