//! The soak's own count of what is out, and the panics that it puts into cases.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use fastrand::Rng;

use super::workflow::ACCOUNTS;

/// What every planned panic says.
pub const FAULT: &str = "a planned fault";

#[derive(Default)]
pub struct Gauges {
    pub conns: Gauge,
    pub lines: Gauge,
    pub bytes: Gauge,
    pub turns: [Gauge; ACCOUNTS as usize],
    /// How often a panic has struck at each of [`PLACES`].
    pub faults: [AtomicU64; PLACES.len()],
    pub cuts: AtomicU64,
    pub discards: AtomicU64,
    pub turned_away: AtomicU64,
    /// The forms that ended before their calls had.
    pub outlived: AtomicU64,
}

impl Gauges {
    /// Unwinds without the panic hook, so that only a panic that nobody planned is printed.
    pub fn strike(&self, place: Place) -> ! {
        self.faults[place as usize].fetch_add(1, Relaxed);
        std::panic::resume_unwind(Box::new(FAULT))
    }
}

#[derive(Default)]
pub struct Gauge {
    now: AtomicUsize,
    peak: AtomicUsize,
}

pub struct Out(&'static Gauge, usize);

impl Gauge {
    pub fn add(&'static self, amount: usize) -> Out {
        self.peak.fetch_max(self.now.fetch_add(amount, SeqCst) + amount, SeqCst);
        Out(self, amount)
    }

    pub fn now(&self) -> usize {
        self.now.load(SeqCst)
    }

    pub fn peak(&self) -> usize {
        self.peak.load(SeqCst)
    }
}

impl Drop for Out {
    fn drop(&mut self) {
        self.0.now.fetch_sub(self.1, SeqCst);
    }
}

/// Where a panic happens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Source,
    Op,
    AsyncOp,
    UnderKeys,
    KeyedMethod,
}

pub const PLACES: [Place; 5] = [Place::Source, Place::Op, Place::AsyncOp, Place::UnderKeys, Place::KeyedMethod];

/// Goes with a call, and decides what happens to it.
#[derive(Clone, Copy)]
pub struct Ticket {
    pub gauges: &'static Gauges,
    /// Whether its queries really wait.
    pub is_slow: bool,
    fault: Option<Place>,
}

impl Ticket {
    pub fn draw(gauges: &'static Gauges, random: &mut Rng) -> Self {
        Self { gauges, is_slow: random.u8(..40) == 0, fault: random.choice(PLACES).filter(|_| random.u8(..5) == 0) }
    }

    /// Panics if this is where the call is to fail.
    pub fn pass(self, place: Place) {
        if self.fault == Some(place) {
            self.gauges.strike(place);
        }
    }
}
