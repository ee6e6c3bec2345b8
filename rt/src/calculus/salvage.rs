//! Saving the resources of a thread that cannot go on, or of a result that nobody claims.
//!
//! Rust's own drop code finds them: while salvage is on, a dropped `Held` leaves a `Piece` here.

use std::mem;

use super::current;
use crate::books::payload::Piece;
use crate::primitives::door;

#[inline]
pub(super) fn is_on() -> bool {
    current::with(|current| current.is_salvaging || (current.owns_panics && std::thread::panicking()))
}

pub(super) fn keep(piece: Piece) {
    current::with(|current| current.pieces.push(piece));
}

/// The pieces that this task has kept since the last call.
#[inline]
pub(super) fn take() -> Vec<Piece> {
    current::with(|current| mem::take(&mut current.pieces))
}

/// Drops `value` with salvage on. The pieces wait for `take`.
pub(super) fn abandon<T>(value: T) {
    let was_on = current::with(|current| mem::replace(&mut current.is_salvaging, true));
    door::discard(value);
    current::with(|current| current.is_salvaging = was_on);
}

/// Drops `value`, and gives the pieces in it and no others.
pub(super) fn dismantle<T>(value: T) -> Vec<Piece> {
    let others = take();
    abandon(value);
    current::with(|current| mem::replace(&mut current.pieces, others))
}
