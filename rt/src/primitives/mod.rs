//! What all else is made of: every line of `unsafe`, and all that loom stands in for.

pub(crate) mod boxed;
mod cache;
pub(crate) mod counted;
pub(crate) mod door;
pub(crate) mod list;
pub(crate) mod random;
pub(crate) mod seat;
pub(crate) mod sync;
pub(crate) mod wakers;
