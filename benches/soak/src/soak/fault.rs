//! The panics that are put into cases on purpose.

use fastrand::Rng;

use super::ledger::{Ledger, Payload};

/// What every such panic says, to tell it from one of rao's own.
pub const MESSAGE: &str = "a planned fault";

/// One ticket in this many has a fault.
const TICKETS_PER_FAULT: u8 = 6;

/// Where a panic happens.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    BorrowingOp,
    ConsumingOp,
    AsyncOp,
    EntryMethod,
    CalledMethod,
    Drop,
    Chooser,
    Waker,
    Subscriber,
}

impl Fault {
    pub const ALL: [Self; 9] = [
        Self::BorrowingOp,
        Self::ConsumingOp,
        Self::AsyncOp,
        Self::EntryMethod,
        Self::CalledMethod,
        Self::Drop,
        Self::Chooser,
        Self::Waker,
        Self::Subscriber,
    ];

    /// Unwinds without the panic hook, so that only a panic that nobody planned is printed.
    pub fn strike(self, ledger: &Ledger) -> ! {
        ledger.faults[self as usize].add(1);
        std::panic::resume_unwind(Box::new(MESSAGE))
    }
}

/// Goes with a call, and decides what happens to it.
#[derive(Clone, Copy)]
pub struct Ticket {
    /// The call's number, which its answer must repeat.
    pub number: u64,
    fault: Option<Fault>,
    ledger: &'static Ledger,
}

impl Ticket {
    pub fn draw(number: u64, ledger: &'static Ledger, random: &mut Rng) -> Self {
        let fault = random.choice(Fault::ALL).filter(|_| random.u8(..TICKETS_PER_FAULT) == 0);
        Self { number, fault, ledger }
    }

    /// Panics if this is where the call is to fail.
    pub fn pass(self, place: Fault) {
        if self.fault == Some(place) {
            place.strike(self.ledger);
        }
    }

    pub fn payload<const RESOURCE: usize>(self) -> Payload<RESOURCE> {
        Payload::new(self.ledger, self.fault == Some(Fault::Drop))
    }
}
