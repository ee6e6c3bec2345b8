//! What a client asks for, and why it may not get it.

use serde::Deserialize;

/// An order to move money.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub struct Transfer {
    /// Chosen by the client, so that it can send the order again when it does not know what became of it.
    pub id: i64,
    pub from: i64,
    pub to: i64,
    pub cents: i64,
}

impl Transfer {
    pub fn validate(&self) -> Result<(), Failure> {
        if self.cents > 0 && self.from != self.to { Ok(()) } else { Err(Failure::Invalid) }
    }
}

#[derive(Debug, PartialEq)]
pub enum Failure {
    Invalid,
    NoSuchAccount,
    /// Another transfer has this id.
    IdTaken,
    TooLittleMoney,
    Declined,
    /// The payment provider answered none of the attempts.
    ProviderDown,
    /// The deadline passed. A transfer that gives this has not been booked.
    TimedOut,
    /// The client stopped reading its statement.
    HungUp,
    /// A transfer that gives this may have been booked.
    Database(String),
}
