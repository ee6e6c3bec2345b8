//! A node's part in shared pools: it files its holds in the database, and grants those whose turn has come.

use std::collections::BTreeMap;

use super::{Effect, Node, effect};
use crate::durable::batch::{Batch, all};
use crate::durable::mailbox::Request;
use crate::durable::tables::holds;

impl Node {
    pub(super) fn note_ticket(&mut self, request: &Request) {
        match request {
            Request::Hold(ticket) => drop(self.tickets.insert(ticket.number, (ticket.clone(), false))),
            Request::Free(ticket) => drop(self.tickets.remove(&ticket.number)),
            _ => {}
        }
    }

    pub(super) fn file_or_free(batch: &Batch, request: &Request) -> Effect {
        match request {
            Request::Hold(ticket) => {
                let number = ticket.number;
                holds::file(batch, number, &ticket.pool, ticket.amount);
                return effect(move |node| {
                    node.tickets.entry(number).and_modify(|(_, is_filed)| *is_filed = true);
                    node.agenda.must_look = true;
                });
            }
            Request::Free(ticket) => holds::free(batch, ticket.number),
            _ => {}
        }
        effect(|_| {})
    }

    /// The tickets that fit, in the pools where some wait.
    pub(super) async fn grants(&self, batch: &Batch) -> Vec<i64> {
        let pools: BTreeMap<&str, i64> =
            self.tickets.values().map(|(ticket, _)| (&*ticket.pool, ticket.size)).collect();
        all(pools.into_iter().map(|(pool, size)| holds::granted(batch, pool, size))).await.concat()
    }

    pub(super) fn grant(&mut self, numbers: Vec<i64>) {
        let mut lease = self.terms.mailbox.lease.lock();
        // The renewal that is due brings another look.
        if lease.has_lapsed() {
            return;
        }
        let granted = Vec::from_iter(numbers.iter().filter_map(|number| Some(self.tickets.remove(number)?.0)));
        lease.granted.extend(granted.iter().map(|ticket| (ticket.number, ticket.clone())));
        drop(lease);
        granted.iter().for_each(|ticket| ticket.granted.post(()));
    }

    /// Has the holds that wait join their queues again, for their rows are gone.
    pub(super) fn file_again(&mut self) {
        let filed =
            self.tickets.values_mut().filter_map(|(ticket, is_filed)| std::mem::take(is_filed).then(|| ticket.clone()));
        self.queue.splice(..0, filed.map(Request::Hold));
    }
}
