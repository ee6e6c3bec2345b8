//! The way back into the shop, for the user code that it runs: wakers, destructors and subscribers.

use std::cell::Cell;
use std::sync::RwLock;

use super::ledger::Count;
use super::shop::Shop;

/// Rare enough that the calls made by knocks, which cause knocks in their turn, die out.
const CHANCES_PER_KNOCK: u8 = 64;

#[derive(Default)]
pub struct Door {
    shop: RwLock<Option<Shop>>,
    knocks: Count,
}

impl Door {
    pub fn open(&self, shop: &Shop) {
        *self.shop.write().unwrap() = Some(shop.clone());
    }

    /// Now and then takes a snapshot and makes a call, which between them need every lock of the books.
    pub fn knock(&self) {
        thread_local!(static IS_KNOCKING: Cell<bool> = const { Cell::new(false) });
        if fastrand::u8(..CHANCES_PER_KNOCK) != 0 || IS_KNOCKING.replace(true) {
            return;
        }
        if let Some(shop) = &*self.shop.read().unwrap() {
            shop.snapshot();
            shop.sales().knock();
            self.knocks.add(1);
        }
        IS_KNOCKING.set(false);
    }

    /// Gives how many calls came through it. Nobody has seen their outcomes.
    pub fn close(&self) -> u64 {
        *self.shop.write().unwrap() = None;
        self.knocks.get()
    }
}
