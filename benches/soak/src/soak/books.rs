//! The audit: rao's counts against the soak's own.

use std::fmt;

use rao::Snapshot;

use super::fault::Fault;
use super::ledger::{Count, Fate, Ledger, RESOURCES};
use super::shop::{CONNECTIONS, Shop, ShopRemains};

/// Everything that was counted in a run.
pub struct Books {
    calls: u64,
    /// The cases that the workflow's own state says it started.
    started: u64,
    snapshot: Snapshot,
    ledger: &'static Ledger,
}

impl Books {
    /// Call it when no handle on a case, and no error, is left.
    pub fn close(shop: Shop, remains: ShopRemains, calls: u64, ledger: &'static Ledger) -> Self {
        remains.db_conn.into_iter().for_each(|conn| conn.settle(Fate::Stored));
        remains.sales_item.into_iter().for_each(|item| item.settle(Fate::Stored));
        let knocks = ledger.door.close();
        ledger.seen.dropped.add(knocks);
        Self { calls: calls + knocks, started: remains.sales.started(), snapshot: shop.snapshot(), ledger }
    }

    /// Panics unless they balance.
    pub fn audit(&self) {
        self.audit_calls();
        self.audit_payloads();
        for (fault, count) in Fault::ALL.iter().zip(&self.ledger.faults) {
            let is_possible = *fault != Fault::Subscriber || self.ledger.subscribers.get() > 0;
            assert_eq!(count.get() > 0, is_possible, "the run was too short to have a fault of kind {fault:?}");
        }
    }

    fn audit_calls(&self) {
        let (snapshot, seen) = (&self.snapshot, &self.ledger.seen);
        let (finished, failed, refused) = (snapshot.finished(), snapshot.failed(), snapshot.refused());
        assert_eq!((snapshot.running(), snapshot.waiting()), (0, 0), "no case outlives the shutdown");
        assert_eq!(finished + failed + refused, self.calls, "every call has exactly one outcome");
        assert_eq!(finished + failed, self.started, "a case starts once, and a refused call never");

        let unseen = seen.dropped.get();
        assert_eq!(seen.answered.get() + seen.failed.get() + seen.refused.get() + unseen, self.calls);
        assert!((seen.refused.get()..=seen.refused.get() + unseen).contains(&refused), "refusals are as seen");
        // A detached call can fail a case that has answered, so more may have failed than were seen to.
        assert!(failed >= seen.failed.get() && finished <= seen.answered.get() + unseen, "failures are as seen");
    }

    fn audit_payloads(&self) {
        for (resource, account) in RESOURCES.into_iter().zip(&self.ledger.accounts) {
            let [stored, returned, consumed, unexplained] = account.dropped.each_ref().map(Count::get);
            let (created, lost) = (account.created.get(), self.lost(resource));
            assert_eq!(created, stored + returned + consumed + lost, "every {resource} is accounted for");
            assert_eq!(unexplained, lost, "every {resource} reported as lost has been dropped");
            assert_eq!(account.live_marks.get(), 0, "every {resource} is dropped exactly once");
            assert!(account.lost_in_errors.get() <= lost, "the snapshot has every {resource} that an error lost");

            for store in self.snapshot.stock().iter().filter(|store| store.resource() == resource) {
                assert!(store.reserved().is_zero(), "no {resource} stays reserved");
            }
            assert_eq!(self.in_stock(resource), stored, "the stock of {resource} is what was handed back");
        }
        assert_eq!(self.in_stock("Conn"), CONNECTIONS as u64, "no failure costs the pool a connection");
    }

    fn lost(&self, resource: &str) -> u64 {
        self.snapshot.lost().find(|&(name, _)| name == resource).map_or(0, |(_, units)| units)
    }

    fn in_stock(&self, resource: &str) -> u64 {
        let stores = self.snapshot.stock().iter().filter(|store| store.resource() == resource);
        stores.map(|store| store.in_store().count().expect("the shop counts its resources")).sum()
    }
}

impl fmt::Display for Books {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { calls, snapshot, ledger, .. } = self;
        let (finished, failed, refused) = (snapshot.finished(), snapshot.failed(), snapshot.refused());
        let dropped = ledger.seen.dropped.get();
        writeln!(
            f,
            "{calls} calls: {finished} finished, {failed} failed, {refused} refused; {dropped} handles dropped"
        )?;
        let faults = Fault::ALL.iter().zip(&ledger.faults).map(|(fault, count)| format!("{} {fault:?}", count.get()));
        writeln!(f, "panics: {}", faults.collect::<Vec<_>>().join(", "))?;
        for (resource, account) in RESOURCES.into_iter().zip(&ledger.accounts) {
            let [stored, returned, consumed, _] = account.dropped.each_ref().map(Count::get);
            let (created, lost) = (account.created.get(), self.lost(resource));
            writeln!(
                f,
                "{resource}: {created} supplied or made; {stored} stored, {returned} returned, {consumed} consumed, {lost} lost"
            )?;
        }
        Ok(())
    }
}
