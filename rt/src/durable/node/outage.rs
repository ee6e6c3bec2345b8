//! What a node does when its database fails it, and when it finds that it has been taken for dead.

use std::time::{Duration, Instant};

use super::Node;
use crate::durable::database::{Cause, Fault};
use crate::durable::mailbox::Request;
use crate::error::ErrorKind;

const FIRST_BACKOFF: Duration = Duration::from_millis(25);
const LAST_BACKOFF: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Outage {
    /// In a row.
    faults: u32,
    why: String,
    /// `None` unless the database is taken to be away.
    pub(super) retry_at: Option<Instant>,
}

impl Node {
    /// Requeues the requests of a transaction that was not seen to commit.
    pub(super) fn put_back(&mut self, mut requests: Vec<Request>, fault: Option<&Fault>) {
        // To send a signal again might be to send it twice.
        if let Some(Fault { cause: Cause::Doubt, message }) = fault {
            let failure = self.mailbox().unavailable(&format!("{message}; this request may have been recorded"));
            let is_unsafe = |request: &mut Request| matches!(request, Request::Question(_));
            requests.extract_if(.., is_unsafe).for_each(|request| request.refuse(&failure));
        }
        self.queue.splice(..0, requests);
    }

    pub(super) fn suffer(&mut self, fault: &Fault) {
        self.agenda.must_reconcile |= fault.cause == Cause::Doubt;
        // A ring may have been missed.
        self.agenda.must_look = true;
        if fault.cause == Cause::Contention {
            return;
        }
        self.outage.faults += 1;
        // A connection that broke while it was idle is worth one more try at once.
        if self.outage.faults > 1 || fault.cause == Cause::Refusal {
            let longest = self.terms.lease.map_or(LAST_BACKOFF, |lease| LAST_BACKOFF.min(lease / 4));
            let backoff = FIRST_BACKOFF.saturating_mul(2u32.saturating_pow(self.outage.faults - 1)).min(longest);
            (self.outage.retry_at, self.outage.why) = (Some(self.now() + backoff), fault.message.clone());
            self.mailbox().set_outage(Some(fault.message.clone()));
            crate::observe::database_is_away(self.mailbox().plan.name, &fault.message);
        }
    }

    pub(super) fn recover(&mut self) {
        if std::mem::take(&mut self.outage).retry_at.is_some() {
            self.mailbox().set_outage(None);
        }
    }

    /// Refuses the host. A shutdown waits for the database until the lease has lapsed, and then gives up.
    pub(super) fn bear_outage(&mut self) {
        if self.outage.retry_at.is_none() {
            return;
        }
        let mut failure = self.mailbox().unavailable(&self.outage.why);
        if self.agenda.must_reconcile {
            failure.message += "; this request may have been recorded";
        }
        self.queue.extract_if(.., |request| request.is_the_hosts()).for_each(|request| request.refuse(&failure));
        if self.mailbox().is_closing() && self.mailbox().lease.lock().has_lapsed() {
            self.start_afresh();
            self.queue.drain(..).for_each(|request| request.refuse(&failure));
        }
    }

    /// Stops all that counted on the node's row. What the host has asked for is done under a new one.
    pub(super) fn start_afresh(&mut self) {
        self.mailbox().revoke(|_| true);
        let mut running = Vec::from_iter(self.running.drain());
        // A simulation must do the same each time.
        running.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (_, running) in running {
            running.case.fail(ErrorKind::Unavailable, "its node has lost its lease".to_owned());
            running.case.abandon();
        }
        self.queue.retain(|request| !matches!(request, Request::Save(..) | Request::End(..)));
        self.file_again();
        self.number = None;
        (self.agenda.must_reconcile, self.agenda.must_look) = (true, true);
    }
}
