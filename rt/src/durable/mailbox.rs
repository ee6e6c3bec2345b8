//! What a node shares with its workflow and its host: the requests that it has yet to read, and its lease.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::task::{Poll, Waker};
use std::time::Instant;

use parking_lot::Mutex;

use super::Failure;
use super::answer::{Call, Question};
use super::journal::Journal;
use super::notice::Notice;
use super::share::Ticket;
use super::tables::attempts::{Ending, Writes};
use super::world::World;
use crate::books::plan::Plan;
use crate::calculus::workflow::Engine;
use crate::error::ErrorKind;

/// A host that calls faster than the database writes is refused past this.
const MAX_UNREAD: usize = 100_000;

pub(super) enum Request {
    Call(Arc<Call>),
    Question(Box<dyn Question>),
    /// Unlike those two, the rest wait for a database that is away.
    Cancel(Arc<Call>),
    /// Nobody waits for the outcome of this call any more.
    Forget(Arc<Call>),
    Watch(String),
    Save(Arc<Journal>, Writes, Arc<Notice<()>>),
    /// An attempt's local case has its outcome, which makes this an `End`.
    Stopped(Arc<Journal>),
    End(Arc<Journal>, Writes, Ending),
    Hold(Arc<Ticket>),
    Free(Arc<Ticket>),
}

impl Request {
    pub(super) fn is_the_hosts(&self) -> bool {
        matches!(self, Self::Call(_) | Self::Question(_))
    }

    pub(super) fn is_unanswered(&self) -> bool {
        matches!(self, Self::Question(question) if !question.is_answered())
    }

    /// Whether it is about a pool, and the name of that or the id of its case.
    pub(super) fn subject(&self) -> (bool, &str) {
        match self {
            Self::Call(call) | Self::Cancel(call) | Self::Forget(call) => (false, &call.id),
            Self::Question(question) => (false, question.id()),
            Self::Watch(id) => (false, id),
            Self::Save(journal, ..) | Self::Stopped(journal) | Self::End(journal, ..) => (false, &journal.id),
            Self::Hold(ticket) | Self::Free(ticket) => (true, &ticket.pool),
        }
    }

    /// About how much it writes.
    pub(super) fn bytes(&self) -> usize {
        match self {
            Self::Call(call) => call.request.lock().len(),
            Self::End(_, _, Ending::Finished(result)) => result.len(),
            Self::Save(_, writes, _) => writes.records.values().map(|record| record.value.len()).sum(),
            _ => 0,
        }
    }

    pub(super) fn refuse(&self, failure: &Failure) {
        match self {
            Self::Call(call) => call.refuse(failure),
            Self::Question(question) => question.refuse(failure),
            Self::Hold(ticket) => ticket.fail(&failure.message),
            _ => {}
        }
    }
}

pub(crate) struct Mailbox {
    pub(super) plan: &'static Plan,
    pub(super) world: World,
    /// Each shared pool's store and size.
    pub(super) pools: BTreeMap<u32, i64>,
    pub(super) tickets: AtomicI64,
    pub(super) lease: Mutex<Lease>,
    is_closing: AtomicBool,
    mail: Mutex<Mail>,
}

#[derive(Default)]
pub(super) struct Lease {
    /// Until when no other node can take this one for dead. `None` is for ever.
    pub(super) sure_until: Option<Instant>,
    /// The holds of shared pools that count on that.
    pub(super) granted: BTreeMap<i64, Arc<Ticket>>,
}

#[derive(Default)]
struct Mail {
    requests: VecDeque<Request>,
    reader: Option<Waker>,
    /// Why the database is away, if it is.
    outage: Option<String>,
    /// Whether the workflow has no case left.
    is_idle: bool,
    is_stopped: bool,
}

impl Mailbox {
    pub(super) fn new(plan: &'static Plan, world: World, pools: BTreeMap<u32, i64>) -> Self {
        let (tickets, lease, is_closing, mail) = Default::default();
        Self { plan, world, pools, tickets, lease, is_closing, mail }
    }

    pub(super) fn is_closing(&self) -> bool {
        self.is_closing.load(Ordering::Relaxed)
    }

    pub(super) fn shutting_down(&self) -> Failure {
        Failure::new(ErrorKind::ShuttingDown, format!("`{}` is shutting down", self.plan.name))
    }

    pub(super) fn unavailable(&self, why: &str) -> Failure {
        Failure::new(ErrorKind::Unavailable, format!("`{}` cannot use its database: {why}", self.plan.name))
    }

    fn objection(&self, mail: &Mail, request: &Request) -> Option<Failure> {
        // A stage that keeps a shutdown waiting can still be cancelled.
        let is_late =
            if let Request::Call(_) = request { self.is_closing() } else { request.is_the_hosts() && mail.is_idle };
        if mail.is_stopped || is_late {
            Some(self.shutting_down())
        } else if !request.is_the_hosts() {
            None
        } else if mail.requests.len() >= MAX_UNREAD {
            let message = format!("too many calls of `{}` are waiting to be recorded", self.plan.name);
            Some(Failure::new(ErrorKind::Overloaded, message))
        } else {
            mail.outage.as_deref().map(|why| self.unavailable(why))
        }
    }

    pub(super) fn post(&self, request: Request) {
        let mut mail = self.mail.lock();
        if let Some(failure) = self.objection(&mail, &request) {
            drop(mail);
            return request.refuse(&failure);
        }
        mail.requests.push_back(request);
        let reader = mail.reader.take();
        drop(mail);
        reader.into_iter().for_each(Waker::wake);
    }

    pub(super) fn take(&self, most: usize) -> Vec<Request> {
        let requests = &mut self.mail.lock().requests;
        requests.drain(..most.min(requests.len())).collect()
    }

    /// Ready if there is a request, or if the workflow is idle and the node did not know.
    pub(super) fn poll(&self, knows_it_is_idle: bool, waker: &Waker) -> Poll<()> {
        let mut mail = self.mail.lock();
        if !mail.requests.is_empty() || mail.is_idle != knows_it_is_idle {
            return Poll::Ready(());
        }
        mail.reader = Some(waker.clone());
        Poll::Pending
    }

    pub(super) fn is_idle(&self) -> bool {
        self.mail.lock().is_idle
    }

    pub(super) fn set_outage(&self, why: Option<String>) {
        self.mail.lock().outage = why;
    }

    /// Refuses all later requests, and gives those that are left.
    pub(super) fn stop(&self) -> VecDeque<Request> {
        let mut mail = self.mail.lock();
        mail.is_stopped = true;
        std::mem::take(&mut mail.requests)
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.mail.lock().is_stopped
    }

    /// Fails the cases that hold units of shared pools, for other nodes may soon have those.
    pub(super) fn revoke(&self, has_lapsed: impl FnOnce(&Lease) -> bool) {
        let mut lease = self.lease.lock();
        let revoked = if has_lapsed(&lease) { std::mem::take(&mut lease.granted) } else { BTreeMap::new() };
        drop(lease);
        revoked.values().for_each(|ticket| ticket.fail("its node could not renew its lease"));
    }
}

impl Lease {
    pub(super) fn has_lapsed(&self) -> bool {
        self.sure_until.is_some_and(|end| end <= Instant::now())
    }
}

impl Engine for Mailbox {
    fn close(&self) {
        self.is_closing.store(true, Ordering::Relaxed);
    }

    fn finish(&self) {
        let mut mail = self.mail.lock();
        mail.is_idle = true;
        let reader = mail.reader.take();
        drop(mail);
        reader.into_iter().for_each(Waker::wake);
    }

    fn is_away_for(&self, pools: &[u32]) -> bool {
        pools.iter().any(|pool| self.pools.contains_key(pool)) && self.mail.lock().outage.is_some()
    }
}
