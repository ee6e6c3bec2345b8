//! A node's part in cases: it records calls, starts attempts, and tells those who wait how they ended.

use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::{Effect, Node, PAUSE, effect};
use crate::calculus::Reception;
use crate::calculus::case::CaseState;
use crate::calculus::envelope::Envelope;
use crate::calculus::workflow::Engine as _;
use crate::durable::Failure;
use crate::durable::answer::Call;
use crate::durable::batch::{Batch, Job, all};
use crate::durable::journal::{Journal, Run};
use crate::durable::mailbox::Request;
use crate::durable::tables::attempts::{self, Claimed, Ending, Writes};
use crate::durable::tables::cases::{self, Called, Outcome, Status};
use crate::durable::tables::nodes;
use crate::error::ErrorKind;
use crate::primitives::counted::Counted;

/// More cases than this wait in the database, for any node that has room.
const MAX_RUNNING: usize = 2_048;
const CLAIMED_AT_ONCE: usize = 128;

type Attempt = Envelope<(Arc<Journal>, Run), Ending, (), Ending>;

pub(super) struct Running {
    journal: Arc<Journal>,
    pub(super) case: Counted<CaseState>,
}

impl Node {
    pub(super) fn room(&self) -> usize {
        if self.mailbox().is_closing() { 0 } else { MAX_RUNNING.saturating_sub(self.running.len()) }
    }

    /// An attempt from before the node was taken for dead is not.
    pub(super) fn is_running(&self, journal: &Arc<Journal>) -> bool {
        self.running.get(&journal.id).is_some_and(|running| Arc::ptr_eq(&running.journal, journal))
    }

    fn start(&mut self, method: u32, claimed: Claimed, started: Instant) {
        let durable = self.terms.methods[&method].1;
        let journal = Arc::new(Journal::new(self.mailbox().clone(), method, claimed, started));
        let envelope = Envelope::seal(&durable.entry, (journal.clone(), durable.run));
        let case = Reception::call(&self.receptions, durable.entry.gate, None, envelope);
        case.leave_to_others();
        self.running.insert(journal.id.clone(), Running { journal: journal.clone(), case });
        self.collect(&journal);
    }

    /// Queues the end of an attempt if its local case is over, or else asks to be told when it is.
    pub(super) fn collect(&mut self, journal: &Arc<Journal>) {
        let Some(Running { case, .. }) = self.running.get(&journal.id).filter(|_| self.is_running(journal)) else {
            return;
        };
        let Poll::Ready(outcome) = Attempt::poll(case, Some(&Waker::from(journal.clone()))) else { return };
        // No cancel or shutdown could find the calls that it has detached.
        case.drain();
        let ending = outcome.unwrap_or_else(|error| {
            // If it is tokio that has shut down, no later attempt would fare better.
            if error.kind() == ErrorKind::ShuttingDown {
                self.mailbox().close();
            }
            journal.failed(error.kind(), &error.to_string())
        });
        // What the code that is at fault has noted must not stand in the way of its fix.
        let writes = if let Ending::SetAside(_) = ending { Writes::default() } else { journal.take_unsaved() };
        self.queue.push(Request::End(journal.clone(), writes, ending));
    }

    pub(super) fn drain(&self, id: &str) {
        self.running.get(id).inspect(|running| running.case.cancel());
    }

    pub(super) async fn call(&self, batch: &Batch, call: &Arc<Call>, is_taken: bool, started: Instant) -> Effect {
        let (call, name) = (call.clone(), &self.terms.methods[&call.method].0);
        let (nonce, request) = (self.mailbox().world.nonce().to_string(), call.request.lock().clone());
        let Some(called) = cases::call(batch, [&call.id, name, &request, &nonce], is_taken).await else {
            return effect(move |node| call.refuse(&node.mailbox().unavailable("it did not keep a new row")));
        };
        effect(move |node| match called {
            Called::New { number, now } => {
                node.accept(&call);
                let claimed =
                    Claimed { number, id: call.id.clone(), nonce, at: now, arguments: request, ..Claimed::default() };
                if is_taken {
                    node.start(call.method, claimed, started);
                }
            }
            Called::Known { method, request, status } => match node.conflict(&call, &method, request.as_deref()) {
                Some(failure) => call.refuse(&failure),
                None => {
                    node.accept(&call);
                    node.learn(&call.id, Some(status));
                }
            },
        })
    }

    fn conflict(&self, call: &Call, method: &str, request: Option<&str>) -> Option<Failure> {
        let own = &self.terms.methods[&call.method].0;
        let difference = match request {
            _ if method != own => format!("a call of `{method}`, and not of `{own}`"),
            Some(request) if !call.has_arguments(request) => format!("a call of `{own}` with other arguments"),
            _ => return None,
        };
        Some(Failure::new(ErrorKind::Conflict, format!("the case {:?} is {difference}", call.id)))
    }

    fn accept(&mut self, call: &Arc<Call>) {
        *call.request.lock() = String::new();
        if call.outcome.get().is_none() {
            self.watchers.entry(call.id.clone()).or_default().push(call.clone());
        }
        call.recorded.post(Ok(()));
    }

    pub(super) fn forget(&mut self, call: &Arc<Call>) {
        // This also tells `accept`, which may be yet to come.
        call.outcome.post(Err(Failure::new(ErrorKind::Cancelled, "")));
        if let Some(calls) = self.watchers.get_mut(&call.id) {
            calls.retain(|other| !Arc::ptr_eq(other, call));
            if calls.is_empty() {
                self.watchers.remove(&call.id);
            }
        }
    }

    fn announce(&mut self, id: &str, outcome: &Outcome) {
        self.watchers.remove(id).iter().flatten().for_each(|call| call.outcome.post(outcome.clone()));
    }

    /// `None` says that the case has been deleted.
    fn learn(&mut self, id: &str, status: Option<Status>) {
        match status {
            Some(Status { outcome: Some(outcome), .. }) => self.announce(id, &outcome),
            Some(Status { is_cancelled: true, .. }) => self.drain(id),
            Some(_) => {}
            None => self.announce(id, &Err(cases::unknown(self.mailbox().plan.name, id))),
        }
    }

    pub(super) fn dismiss_watchers(&mut self) {
        let name = self.mailbox().plan.name;
        for (id, calls) in self.watchers.drain() {
            let message =
                format!("`{name}` has shut down; the case {id:?} is on record, and goes on where it next runs");
            let failure = Failure::new(ErrorKind::ShuttingDown, message);
            calls.iter().for_each(|call| call.outcome.post(Err(failure.clone())));
        }
    }

    /// The job of any request about a case that is on record.
    pub(super) async fn keep_case(batch: &Batch, request: &Request) -> Effect {
        match request {
            Request::Save(journal, writes, saved) => {
                attempts::save(batch, journal.number, writes);
                let saved = saved.clone();
                effect(move |_| saved.post(()))
            }
            Request::End(journal, writes, ending) => {
                let (id, was_ours) = (journal.id.clone(), attempts::end(batch, journal.number, writes, ending).await);
                let outcome = match ending {
                    Ending::Finished(result) if was_ours => Some(Ok(result.as_str().into())),
                    Ending::SetAside(failure) if was_ours => Some(Err(failure.clone())),
                    _ => None,
                };
                effect(move |node| {
                    node.running.remove(&id);
                    outcome.inspect(|outcome| node.announce(&id, outcome));
                })
            }
            Request::Watch(id) => {
                let (id, status) = (id.clone(), cases::watch(batch, id).await);
                effect(move |node| node.learn(&id, status))
            }
            Request::Cancel(call) if matches!(call.recorded.get(), Some(Ok(()))) => {
                // To cancel a case that has finished is to do nothing.
                let _ = cases::cancel(batch, &call.id).await;
                effect(|_| {})
            }
            _ => effect(|_| {}),
        }
    }

    pub(super) fn read_news(batch: &Batch) -> Job<'_, Effect> {
        Box::pin(async move {
            let ids = nodes::news(batch).await;
            let statuses = all(ids.iter().map(|id| cases::status(batch, id))).await;
            effect(|node| ids.into_iter().zip(statuses).for_each(|(id, status)| node.learn(&id, status)))
        })
    }

    pub(super) fn claim<'a>(&'a self, batch: &'a Batch, room: usize, started: Instant) -> Job<'a, Effect> {
        let methods = &self.terms.methods;
        let most = room.min(CLAIMED_AT_ONCE).div_ceil(methods.len());
        let of = move |(&method, (name, _)): (&u32, &'a (String, _))| async move {
            attempts::claim(batch, name, most).await.into_iter().map(move |claimed| (method, claimed))
        };
        Box::pin(async move {
            let claimed = Vec::from_iter(all(methods.iter().map(of)).await.into_iter().flatten());
            effect(move |node| {
                if claimed.is_empty() && node.terms.lease.is_some() {
                    node.agenda.paused_until = Some(started + PAUSE);
                }
                claimed.into_iter().for_each(|(method, claimed)| node.start(method, claimed, started));
            })
        })
    }

    /// Makes up for what a commit may have done, or news may have said, unseen.
    pub(super) fn reconcile<'a>(&'a self, batch: &'a Batch) -> Job<'a, Effect> {
        let strays = attempts::leave_strays(batch, |id| self.running.contains_key(id));
        Box::pin(async move {
            strays.await;
            effect(|node| {
                let mut ids = Vec::from_iter(node.watchers.keys().chain(node.running.keys()).cloned());
                ids.sort_unstable();
                ids.dedup();
                node.queue.retain(|request| !matches!(request, Request::Watch(_)));
                node.queue.extend(ids.into_iter().map(Request::Watch));
            })
        })
    }
}
