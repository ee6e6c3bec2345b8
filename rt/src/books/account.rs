//! The part of each store that belongs to one admitted case or stage.
//!
//! It starts as the reservation, follows every hold and release, and is settled at the end.

use super::plan::{Claim, GatePlan};
use crate::primitives::sync::{AtomicU64, Ordering};

/// Most gates touch few stores, and then an account needs no allocation.
const INLINE_LANES: usize = 3;

pub(crate) struct Account {
    pub(crate) gate: u32,
    claims: &'static [Claim],
    lanes: Lanes,
}

enum Lanes {
    Inline([AtomicU64; INLINE_LANES]),
    Boxed(Box<[AtomicU64]>),
}

/// Lanes of an account. While it is open, the lock of each store guards that store's.
pub(crate) struct Balance<'a>(&'a [AtomicU64]);

impl Balance<'_> {
    #[inline]
    pub(crate) fn get(&self, lane: usize) -> u64 {
        self.0[lane].load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn set(&self, lane: usize, value: u64) {
        self.0[lane].store(value, Ordering::Relaxed);
    }

    /// Sets as many lanes as `grade` has.
    #[inline]
    pub(crate) fn set_grade(&self, grade: &[u64]) {
        grade.iter().enumerate().for_each(|(lane, &value)| self.set(lane, value));
    }
}

impl Account {
    #[inline(always)]
    pub(crate) fn new(gate: u32, plan: &GatePlan) -> Self {
        let claims = plan.claims;
        let len = claims.last().map_or(0, |last| last.offset as usize + last.needs.len());
        let lanes = if len <= INLINE_LANES {
            Lanes::Inline(std::array::from_fn(|_| AtomicU64::new(0)))
        } else {
            Lanes::Boxed((0..len).map(|_| AtomicU64::new(0)).collect())
        };
        Self { gate, claims, lanes }
    }

    /// The lanes of every store, in the order of the claims.
    #[inline]
    pub(crate) fn whole(&self) -> Balance<'_> {
        Balance(match &self.lanes {
            Lanes::Inline(lanes) => lanes,
            Lanes::Boxed(lanes) => lanes,
        })
    }

    /// Whether some of what was reserved has been taken and not put back.
    pub(crate) fn is_short(&self) -> bool {
        let needs = self.claims.iter().flat_map(|claim| claim.needs);
        needs.enumerate().any(|(lane, &need)| self.whole().get(lane) != need)
    }

    /// The lanes from those of `store` on.
    #[inline]
    pub(crate) fn balance(&self, store: u32) -> Option<Balance<'_>> {
        let place = self.claims.binary_search_by_key(&store, |claim| claim.store).ok()?;
        Some(Balance(&self.whole().0[self.claims[place].offset as usize..]))
    }
}
