//! The calculus at run time: cases and their threads, actors, futures, stages and salvage.

mod actor;
pub(crate) mod batch;
pub(crate) mod case;
pub(crate) mod choice;
pub(crate) mod context;
pub(crate) mod current;
mod desk;
pub(crate) mod draining;
pub(crate) mod envelope;
pub(crate) mod future;
mod gate;
pub(crate) mod held;
mod outbox;
mod pace;
mod salvage;
pub(crate) mod scoped;
mod spawn;
mod stage;
pub(crate) mod switch;
pub(crate) mod thread;
pub(crate) mod work;
pub(crate) mod workflow;

pub(crate) use desk::{Counts, Reception};
