//! The calculus at run time: cases and their threads, actors, futures, stages, pools, cuts and salvage.

mod actor;
pub(crate) mod batch;
pub(crate) mod borrow;
pub(crate) mod case;
pub(crate) mod choice;
pub(crate) mod context;
pub(crate) mod current;
pub(crate) mod cut;
mod desk;
pub(crate) mod draining;
pub(crate) mod envelope;
pub(crate) mod future;
mod gate;
pub(crate) mod held;
pub(crate) mod keyed;
pub(crate) mod loan;
mod outbox;
mod pace;
pub(crate) mod pools;
pub(crate) mod race;
mod salvage;
pub(crate) mod scoped;
mod spawn;
mod stage;
pub(crate) mod switch;
pub(crate) mod thread;
pub(crate) mod time;
pub(crate) mod work;
pub(crate) mod workflow;

pub(crate) use desk::{Counts, Reception};
