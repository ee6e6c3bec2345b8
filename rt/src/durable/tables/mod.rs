//! Every statement that rao sends, for both databases.
//!
//! A transaction first renews its node's row, which fences it: a node loses its cases and its holds only
//! together with that row. It then locks cases in the order of their ids, and pools in that of their names.

pub(super) mod attempts;
pub(crate) mod cases;
pub(super) mod holds;
pub(super) mod nodes;
pub(crate) mod operator;
pub(super) mod schema;
