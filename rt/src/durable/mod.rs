//! Durable cases and shared pools.
//!
//! A node is one running workflow's agent in the database. It claims a case, and runs its method from the
//! start as an ordinary case: an attempt. The attempt's journal gives back what is on record, and has the
//! rest recorded. An attempt ends when the method does, or has to wait.

pub(crate) mod answer;
pub(crate) mod batch;
pub(crate) mod codec;
mod database;
pub(crate) mod engine;
pub(crate) mod journal;
pub(crate) mod mailbox;
mod node;
mod notice;
pub(crate) mod share;
pub(crate) mod tables;
mod world;

use crate::error::{Error, ErrorKind};

/// What generated code needs.
pub(crate) mod generated {
    pub use super::answer::DurableEntry;
    pub use super::codec::{Codec, NoReturn, codec};
    pub use super::engine::Needs;
    pub use super::journal::waits::Signal;
    pub use super::journal::{Durable, Journal};
    pub use super::share::{share, share_keys};

    /// For a glob, which is never unused.
    pub mod comparison {
        pub use crate::durable::codec::{Comparable as _, Incomparable as _, Pair};
    }
}

/// Microseconds since 1970, by the database's clock.
pub(crate) type Moment = i64;

/// An [`Error`] that can be stored, and given to several.
#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::new(failure.kind, failure.message)
    }
}
