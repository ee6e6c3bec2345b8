//! What the host has in its hands: the builder, the workflow's handle, a case, a snapshot.

mod budget;
pub(crate) mod builder;
pub(crate) mod case;
#[cfg(feature = "durable")]
pub mod cases;
#[cfg(feature = "durable")]
mod durable;
pub(crate) mod handle;
pub(crate) mod pool;
pub(crate) mod signature;
pub(crate) mod snapshot;
