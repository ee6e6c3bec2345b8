//! Saving the resources of a thread that cannot go on, or of a result that nobody claims.
//!
//! Rust's own drop code finds them: while salvage is on, a dropped `Held` leaves a `Piece` here.

use super::current;
use crate::books::payload::Piece;
use crate::primitives::door::{self, Panic};

#[inline]
pub(super) fn is_on() -> bool {
    current::with(|current| current.is_salvaging.get() || (std::thread::panicking() && current.owns_panics.get()))
}

pub(super) fn keep(piece: Piece) {
    current::with(|current| {
        let mut pieces = current.pieces.take().unwrap_or_default();
        pieces.0.push(piece);
        current.pieces.set(Some(pieces));
    });
}

/// The pieces that this task has kept since the last call.
#[inline]
pub(super) fn take() -> Vec<Piece> {
    current::with(|current| current.pieces.take()).map_or_else(Vec::new, |pieces| pieces.0)
}

/// Drops `value` with salvage on. The pieces wait for `take`.
pub(super) fn abandon<T>(value: T) {
    try_abandon(value).unwrap_or_else(door::forget);
}

/// The same, for a caller who has a case to tell of a destructor's panic.
pub(super) fn try_abandon<T>(value: T) -> Result<(), Panic> {
    let was_on = current::with(|current| current.is_salvaging.replace(true));
    let dropped = door::through(|| drop(value));
    current::with(|current| current.is_salvaging.set(was_on));
    dropped
}

/// Drops `value`, and gives the pieces in it and no others.
pub(super) fn dismantle<T>(value: T) -> Vec<Piece> {
    let others = current::with(|current| current.pieces.take());
    abandon(value);
    let pieces = take();
    current::with(|current| current.pieces.set(others));
    pieces
}
