//! Saving the resources of a thread that cannot go on, or of a result that nobody claims.
//!
//! Rust's own drop code finds them: while salvage is on, a dropped `Held` leaves a `Piece` here.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::local;
use crate::observe;
use crate::payload::{Cargo, drop_each};
use crate::plan::Plan;
use crate::sync::thread_local;

/// Some of a resource, found in what was dropped.
pub(crate) struct Piece {
    pub(crate) resource: u32,
    pub(crate) units: u64,
    /// The store that it goes back to, and its grade.
    pub(crate) origin: Option<(u32, Vec<u64>)>,
    /// Whether the store still has the original of the payload.
    pub(crate) is_copy: bool,
    pub(crate) cargo: Option<Box<dyn Cargo>>,
}

impl Piece {
    pub(crate) fn consumed(resource: u32, units: u64) -> Self {
        Self { resource, units, origin: None, is_copy: false, cargo: None }
    }
}

impl Drop for Piece {
    fn drop(&mut self) {
        if let Some(cargo) = &mut self.cargo {
            // No case is left to fail, and the panic hook has reported it.
            contain(|| drop(drop_each(cargo.as_mut())));
        }
    }
}

thread_local! {
    static ON: Cell<bool> = const { Cell::new(false) };
    static ANY_PIECES: Cell<bool> = const { Cell::new(false) };
    static PIECES: RefCell<Vec<Piece>> = const { RefCell::new(Vec::new()) };
}

#[inline]
pub(crate) fn is_on() -> bool {
    ON.with(Cell::get) || (std::thread::panicking() && local::in_task())
}

pub(crate) fn keep(piece: Piece) {
    // This fails only as an OS thread ends, when the piece can only be dropped.
    if PIECES.try_with(|pieces| pieces.borrow_mut().push(piece)).is_ok() {
        ANY_PIECES.with(|any| any.set(true));
    }
}

/// The pieces kept on this OS thread since the last call.
#[inline]
pub(crate) fn take() -> Vec<Piece> {
    if ANY_PIECES.with(|any| any.replace(false)) {
        PIECES.try_with(RefCell::take).unwrap_or_default()
    } else {
        Vec::new()
    }
}

/// Drops `value` with salvage on. The pieces wait for `take`.
pub(crate) fn abandon<T>(value: T) {
    let was_on = ON.with(|on| on.replace(true));
    contain(|| drop(value));
    ON.with(|on| on.set(was_on));
}

/// Drops `value`, and gives the pieces in it and no others.
pub(crate) fn dismantle<T>(value: T) -> Vec<Piece> {
    let others = take();
    abandon(value);
    let pieces = take();
    others.into_iter().for_each(keep);
    pieces
}

/// Runs user code that belongs to no case, such as a destructor, and survives its panic.
pub(crate) fn contain(code: impl FnOnce()) {
    if let Err(panic) = catch_unwind(AssertUnwindSafe(code)) {
        // What a panic carries can panic in its turn.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(panic))).map_err(std::mem::forget);
    }
}

/// How many units of each resource have been lost. An error outlives its workflow, so it is shared.
#[derive(Clone)]
pub(crate) struct Losses(Arc<[(&'static str, AtomicU64)]>);

impl Losses {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self(plan.resources.iter().map(|resource| (resource.0, AtomicU64::new(0))).collect())
    }

    pub(crate) fn note(&self, piece: &Piece) {
        let add = |lost: u64| Some(lost.saturating_add(piece.units));
        let (resource, lost) = &self.0[piece.resource as usize];
        let _ = lost.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add);
        observe::lost(resource, piece.units);
    }

    /// The resources of which any has been lost.
    pub(crate) fn totals(&self) -> Vec<(&'static str, u64)> {
        let totals = self.0.iter().map(|(resource, lost)| (*resource, lost.load(Ordering::Relaxed)));
        totals.filter(|&(_, units)| units > 0).collect()
    }
}
