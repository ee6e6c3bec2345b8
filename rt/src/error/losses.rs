//! The tally of what failures have destroyed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::books::payload::Piece;
use crate::books::plan::Plan;
use crate::observe;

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
