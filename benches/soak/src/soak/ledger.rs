//! The soak's own count of what happened, kept apart from rao's and in constant memory.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::door::Door;
use super::fault::Fault;

/// The resources, in the order of a payload's `RESOURCE`.
pub const RESOURCES: [&str; 4] = ["Conn", "Item", "Parcel", "Scrap"];

pub type Conn = Payload<0>;
pub type Item = Payload<1>;
pub type Parcel = Payload<2>;
pub type Scrap = Payload<3>;

#[derive(Default)]
pub struct Count(AtomicU64);

impl Count {
    /// Gives the count before.
    pub fn add(&self, amount: u64) -> u64 {
        self.0.fetch_add(amount, Relaxed)
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

#[derive(Default)]
pub struct Ledger {
    pub accounts: [Account; RESOURCES.len()],
    /// How often each of [`Fault::ALL`] has struck.
    pub faults: [Count; Fault::ALL.len()],
    pub seen: Seen,
    pub door: Door,
    /// How many clients have a subscriber.
    pub subscribers: Count,
}

/// What the clients saw of their calls.
#[derive(Default)]
pub struct Seen {
    pub answered: Count,
    pub failed: Count,
    pub refused: Count,
    pub dropped: Count,
}

/// The payloads of one resource.
#[derive(Default)]
pub struct Account {
    /// Supplied by the host or made by an op.
    pub created: Count,
    /// How many have been dropped, by [`Fate`].
    pub dropped: [Count; 4],
    /// The sum of the marks of those not yet dropped. A leak and a double drop do not cancel out in it.
    pub live_marks: Count,
    /// What the errors that clients saw reported as lost.
    pub lost_in_errors: Count,
}

#[derive(Clone, Copy)]
pub enum Fate {
    /// Handed back by the shutdown.
    Stored,
    /// Given to the host in a result or an error.
    Returned,
    /// Used up by an op that returned, or discarded by a method.
    Consumed,
    /// None of those, so rao must have reported it as lost.
    Unexplained,
}

pub struct Payload<const RESOURCE: usize> {
    ledger: &'static Ledger,
    mark: u64,
    fate: Fate,
    /// Whether its `Drop` panics.
    is_brittle: bool,
}

impl<const RESOURCE: usize> Payload<RESOURCE> {
    pub fn new(ledger: &'static Ledger, is_brittle: bool) -> Self {
        let account = &ledger.accounts[RESOURCE];
        let mark = fastrand::Rng::with_seed(account.created.add(1)).u64(..);
        account.live_marks.add(mark);
        Self { ledger, mark, fate: Fate::Unexplained, is_brittle }
    }

    /// Drops it on the host's side, where it must not panic.
    pub fn settle(mut self, fate: Fate) {
        (self.fate, self.is_brittle) = (fate, false);
    }

    /// Drops it in an op. If that panics the op does not return, so it is lost and not consumed.
    pub fn consume(mut self) {
        if !self.is_brittle {
            self.fate = Fate::Consumed;
        }
    }

    /// Says that a method is about to discard it.
    pub fn condemn(&mut self) {
        self.fate = Fate::Consumed;
    }
}

impl<const RESOURCE: usize> Drop for Payload<RESOURCE> {
    fn drop(&mut self) {
        let account = &self.ledger.accounts[RESOURCE];
        account.dropped[self.fate as usize].add(1);
        account.live_marks.add(self.mark.wrapping_neg());
        self.ledger.door.knock();
        // A second panic would abort any Rust program.
        if self.is_brittle && !std::thread::panicking() {
            Fault::Drop.strike(self.ledger);
        }
    }
}
