//! A node: it carries out requests, many to a transaction, keeps its lease, and claims what is due.
//!
//! It does all that in turns, and knows no thread. `thread` and `simulated` give it those.

mod cases;
mod holds;
mod outage;
pub(super) mod simulated;
pub(super) mod thread;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Moment;
use super::answer::Call;
use super::batch::{Batch, Job, all};
use super::database::{Database, Fault};
use super::journal::Durable;
use super::mailbox::{Mailbox, Request};
use super::share::Ticket;
use super::tables::{nodes, schema};
use super::world::micros;
use crate::calculus::Reception;
use crate::calculus::workflow::Workflow;
use crate::primitives::sync::CachePadded;
use cases::Running;
use outage::Outage;

/// One transaction carries no more requests than this, and stops taking more at this many bytes.
const BATCH: usize = 256;
const BATCH_BYTES: usize = 16 << 20;
/// What is due may be locked by another node, and is then not tried again at once.
const PAUSE: Duration = Duration::from_millis(20);

/// What a job does to the node once it is committed.
type Effect = Box<dyn FnOnce(&mut Node)>;

/// What a node joins on.
pub(super) struct Terms {
    pub(super) mailbox: Arc<Mailbox>,
    /// By index, each durable method and its name.
    pub(super) methods: BTreeMap<u32, (String, &'static Durable)>,
    /// `None` in a simulation, where no time is to be spent on renewals.
    pub(super) lease: Option<Duration>,
}

pub(super) struct Node {
    terms: Terms,
    receptions: Box<[Arc<CachePadded<Reception>>]>,
    /// `None` after it has been taken for dead, until it has joined anew.
    number: Option<i64>,
    /// Requests that have been read, and not committed.
    queue: Vec<Request>,
    /// By id, the cases that are this node's, and the calls that wait for a case.
    running: HashMap<String, Running>,
    watchers: HashMap<String, Vec<Arc<Call>>>,
    /// By number, the holds that have not been granted, and whether each is in the database.
    tickets: BTreeMap<i64, (Arc<Ticket>, bool)>,
    agenda: Agenda,
    outage: Outage,
    /// Whether the workflow has no case left.
    is_idle: bool,
}

#[derive(Default)]
struct Agenda {
    must_look: bool,
    /// A commit may have landed unseen.
    must_reconcile: bool,
    has_news: bool,
    has_company: bool,
    /// For a simulation, whose database rings nobody itself.
    has_rung: bool,
    renew_at: Option<Instant>,
    reap_at: Option<Instant>,
    claim_at: Option<Instant>,
    paused_until: Option<Instant>,
}

impl Terms {
    fn lease(&self) -> i64 {
        micros(self.lease.unwrap_or(Duration::MAX))
    }

    /// Gives the node's number, or why the database will not have it.
    pub(super) fn join(&self, database: &mut dyn Database) -> Result<i64, Fault> {
        let Mailbox { plan, pools, world, .. } = &*self.mailbox;
        let pools = Vec::from_iter(pools.iter().map(|(&store, &size)| (plan.store_name(store), size)));
        let (batch, started) = (Batch::new(plan.name, 0), world.now());
        let joined = batch.write(database, async {
            schema::migrate(&batch).await?;
            nodes::join(&batch, self.lease(), &pools).await
        });
        joined?.map_err(Fault::refusal).inspect(|_| self.note_renewal(started))
    }

    /// The margin is for clocks that run apart, and for failed cases to stop in.
    fn note_renewal(&self, started: Instant) {
        self.mailbox.lease.lock().sure_until = self.lease.map(|lease| started + lease * 4 / 5);
    }
}

impl Node {
    pub(super) fn new(terms: Terms, number: i64, workflow: &Arc<Workflow>) -> Self {
        let renew_at = terms.lease.map(|_| terms.mailbox.world.now());
        Self {
            terms,
            receptions: Reception::all_of(workflow),
            number: Some(number),
            queue: Vec::new(),
            running: HashMap::new(),
            watchers: HashMap::new(),
            tickets: BTreeMap::new(),
            agenda: Agenda { must_look: true, renew_at, ..Agenda::default() },
            outage: Outage::default(),
            is_idle: false,
        }
    }

    fn mailbox(&self) -> &Arc<Mailbox> {
        &self.terms.mailbox
    }

    fn now(&self) -> Instant {
        self.mailbox().world.now()
    }

    fn batch(&self, number: i64) -> Batch {
        Batch::new(self.mailbox().plan.name, number)
    }

    /// When it should next claim, if it has room.
    fn claim_at(&self) -> Option<Instant> {
        self.agenda.claim_at.filter(|_| self.room() > 0)
    }

    fn write_at(&self) -> Option<Instant> {
        let Agenda { must_reconcile, has_news, renew_at, reap_at, .. } = self.agenda;
        let at_once = (must_reconcile || has_news || !self.queue.is_empty()).then(|| self.now());
        [at_once, renew_at, reap_at, self.claim_at()].into_iter().flatten().min()
    }

    /// When it needs a turn, even without mail.
    fn next_turn(&self) -> Option<Instant> {
        let at_once = (self.agenda.must_look || self.number.is_none()).then(|| self.now());
        self.outage.retry_at.or(at_once).or(self.write_at())
    }

    /// Does what is due, and tells whether the node goes on.
    fn turn(&mut self, database: &mut dyn Database) -> bool {
        self.is_idle = self.mailbox().is_idle();
        self.read_mail();
        if self.outage.retry_at.is_none_or(|retry| retry <= self.now()) {
            match self.work(database) {
                Ok(()) => self.recover(),
                Err(fault) => self.suffer(&fault),
            }
        }
        self.bear_outage();
        let has_mail = self.mailbox().poll(self.is_idle, std::task::Waker::noop()).is_ready();
        !self.is_idle || has_mail || !self.queue.is_empty() || !self.running.is_empty()
    }

    fn read_mail(&mut self) {
        let room = if self.outage.retry_at.is_some() { usize::MAX } else { BATCH.saturating_sub(self.queue.len()) };
        for request in self.mailbox().take(room) {
            match request {
                Request::Forget(call) => self.forget(&call),
                Request::Stopped(journal) => self.collect(&journal),
                Request::Save(journal, ..) if !self.is_running(&journal) => {}
                request => {
                    self.note_ticket(&request);
                    self.queue.push(request);
                }
            }
        }
    }

    fn work(&mut self, database: &mut dyn Database) -> Result<(), Fault> {
        let number = match self.number {
            Some(number) => number,
            None => *self.number.insert(self.terms.join(database)?),
        };
        if self.write_at().is_some_and(|due| due <= self.now()) {
            self.write(database, number)?;
        }
        if self.agenda.must_look && self.number.is_some() {
            self.look(database, number)?;
        }
        Ok(())
    }

    /// Takes the requests of the next transaction, in the order that their rows are to be locked.
    fn next_requests(&mut self) -> Vec<Request> {
        let (mut count, mut bytes) = (0, 0);
        let fits = |request: &mut Request| {
            // A cancel is of a case only once its call is known not to conflict.
            let is_early = matches!(request, Request::Cancel(call) if call.recorded.get().is_none());
            let fits = !is_early && count < BATCH && bytes < BATCH_BYTES;
            (count, bytes) = (count + usize::from(fits), bytes + request.bytes());
            fits
        };
        let mut requests = Vec::from_iter(self.queue.extract_if(.., fits));
        requests.sort_by(|a, b| a.subject().cmp(&b.subject()));
        requests
    }

    fn write(&mut self, database: &mut dyn Database, number: i64) -> Result<(), Fault> {
        let (batch, started, requests) = (self.batch(number), self.now(), self.next_requests());
        let is_due = |at: Option<Instant>| at.is_some_and(|at| at <= started);
        let (reaps, claims, renews) =
            (is_due(self.agenda.reap_at), is_due(self.claim_at()), is_due(self.agenda.renew_at));
        let written = batch.write(database, async {
            let (renewed, mut room) = (nodes::renew(&batch, self.terms.lease()), self.room());
            let mut jobs = Vec::from_iter(requests.iter().map(|request| self.job(&batch, request, &mut room, started)));
            jobs.extend(self.agenda.must_reconcile.then(|| self.reconcile(&batch)));
            jobs.extend(self.agenda.has_news.then(|| Self::read_news(&batch)));
            jobs.extend(claims.then(|| self.claim(&batch, room, started)));
            let effects = all(jobs).await;
            if reaps {
                nodes::reap(&batch).await;
            }
            renewed.one().await.map(|_| effects).ok_or(())
        });
        let Ok(Ok(effects)) = written else {
            self.put_back(requests, written.as_ref().err());
            return written.map(|_| self.start_afresh());
        };
        self.terms.note_renewal(started);
        let agenda = &mut self.agenda;
        (agenda.must_reconcile, agenda.has_news) = (false, false);
        agenda.must_look |= batch.rings.get() || reaps || claims || renews;
        if renews {
            agenda.renew_at = self.terms.lease.map(|lease| started + lease / 4);
        }
        if reaps && !batch.rings.get() {
            agenda.paused_until = Some(started + PAUSE);
        }
        agenda.has_rung |= batch.rings.get();
        let mut requests = requests.into_iter();
        for effect in effects {
            effect(self);
            self.queue.extend(requests.next().filter(Request::is_unanswered));
        }
        // Only now are the cases that this transaction made running.
        batch.cancelled.take().iter().for_each(|id| self.drain(id));
        Ok(())
    }

    fn job<'a>(
        &'a self,
        batch: &'a Batch,
        request: &'a Request,
        room: &mut usize,
        started: Instant,
    ) -> Job<'a, Effect> {
        match request {
            Request::Call(call) => {
                let is_taken = *room > 0;
                *room -= usize::from(is_taken);
                Box::pin(self.call(batch, call, is_taken, started))
            }
            Request::Question(question) => Box::pin(async {
                let answer = question.ask(batch).await;
                effect(|_| answer())
            }),
            Request::Hold(_) | Request::Free(_) => Box::pin(async { Self::file_or_free(batch, request) }),
            _ => Box::pin(Self::keep_case(batch, request)),
        }
    }

    fn look(&mut self, database: &mut dyn Database, number: i64) -> Result<(), Fault> {
        let batch = self.batch(number);
        let methods = self.terms.methods.values().map(|(name, _)| name.as_str());
        let (outlook, granted) =
            batch.read(database, async { (nodes::look(&batch, methods).await, self.grants(&batch).await) })?;
        let (now, agenda) = (self.now(), &mut self.agenda);
        let paused_until = agenda.paused_until.take();
        let instant = |moment: Moment| {
            let at = now.checked_add(Duration::from_micros(moment.saturating_sub(outlook.now).max(0) as u64))?;
            Some(at.max(paused_until.unwrap_or(at)))
        };
        (agenda.must_look, agenda.has_news, agenda.has_company) =
            (false, outlook.has_news, outlook.next_lapse.is_some());
        agenda.reap_at = outlook.next_lapse.filter(|_| self.terms.lease.is_some()).and_then(instant);
        agenda.claim_at = outlook.next_due.and_then(instant);
        self.grant(granted);
        Ok(())
    }

    fn leave(mut self, mut database: Box<dyn Database>) {
        if let Some(number) = self.number.filter(|_| self.outage.retry_at.is_none()) {
            evict(self.mailbox(), &mut *database, number, false);
        }
        drop(database);
        let failure = self.mailbox().shutting_down();
        self.mailbox().stop().iter().for_each(|request| request.refuse(&failure));
        self.dismiss_watchers();
        self.receptions[0].workflow.note_idle_desk();
    }
}

/// Frees all that the node `number` has. If that fails, its lease does so later.
fn evict(mailbox: &Mailbox, database: &mut dyn Database, number: i64, has_crashed: bool) {
    let batch = Batch::new(mailbox.plan.name, number);
    let _ = batch.write(database, async {
        nodes::evict(&batch, number, has_crashed);
        Ok::<(), ()>(())
    });
}

fn effect(apply: impl FnOnce(&mut Node) + 'static) -> Effect {
    Box::new(apply)
}
