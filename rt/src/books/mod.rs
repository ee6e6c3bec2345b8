//! The books: what there is of each resource, and who has a right to it. They know no thread.

pub(crate) mod account;
pub(crate) mod admission;
pub(crate) mod grade;
pub(crate) mod payload;
pub(crate) mod plan;
pub(crate) mod pool;
pub(crate) mod store;
