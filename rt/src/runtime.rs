//! One running workflow, and the life of its cases: in, through the gate, and out.
//!
//! Locks are taken in this order: the books; then a store, a stage or a task; then the run queue.
//! No user code runs under the books.

use std::sync::Arc;
use std::task::{Poll, Waker};

use crate::account::Account;
use crate::actor::Actors;
use crate::admission::{Ledger, Prospect};
use crate::builder::{Settings, Supplies};
use crate::counted::Counted;
use crate::error::{Error, ErrorKind};
use crate::list::List;
use crate::observe::{self, Observer};
use crate::pace::Pace;
use crate::plan::Plan;
use crate::record::Record;
use crate::salvage::{Losses, Piece};
use crate::scheduler::Scheduler;
use crate::snapshot::{Counts, Snapshot, Stock};
use crate::stage::Stage;
use crate::store::Store;
use crate::sync::{Mutex, MutexGuard};
use crate::task::Task;

pub(crate) struct Runtime {
    pub(crate) plan: &'static Plan,
    pub(crate) settings: Settings,
    pub(crate) actors: Actors,
    pub(crate) stores: Box<[Store]>,
    pub(crate) scheduler: Scheduler,
    pub(crate) paces: Box<[Pace]>,
    pub(crate) losses: Losses,
    books: Mutex<Books>,
}

struct Books {
    ledger: Ledger<Waiter>,
    running: List<Counted<Record>>,
    counts: Counts,
    calls: u64,
    closed: bool,
    awaiting_the_end: Vec<Waker>,
}

enum Waiter {
    Call(Counted<Record>),
    Stage(Arc<Stage>, Waker),
}

impl AsRef<Account> for Waiter {
    fn as_ref(&self) -> &Account {
        match self {
            Self::Call(case) => &case.account,
            Self::Stage(stage, _) => &stage.account,
        }
    }
}

/// Why a call does not start.
#[derive(Clone, Copy)]
enum Refusal {
    Exhausted(u32),
    Overloaded,
    Cancelled,
    ShuttingDown,
}

impl Runtime {
    pub(crate) fn new(plan: &'static Plan, settings: Settings, supplies: Supplies, workers: usize) -> Self {
        let books = Books {
            ledger: Ledger::new(plan, &supplies.stores),
            running: List::default(),
            counts: Counts::default(),
            calls: 0,
            closed: false,
            awaiting_the_end: Vec::new(),
        };
        Self {
            plan,
            settings,
            actors: Actors::new(plan, supplies.states),
            stores: supplies.stores.into_iter().map(Store::new).collect(),
            scheduler: Scheduler::new(workers),
            paces: plan.methods.iter().map(|_| Pace::default()).collect(),
            losses: Losses::new(plan),
            books: Mutex::new(books),
        }
    }

    /// Starts, queues or refuses a call from the host. `queued` is the same case, for the runtime to keep.
    pub(crate) fn submit(&self, case: &Record, queued: Counted<Record>) {
        let gate = case.account.gate;
        let mut books = self.books.lock();
        books.calls += 1;
        case.set_number(books.calls);
        observe::called(case);

        let ledger = &books.ledger;
        // A stage is never turned away for lack of room, so its case is, before it starts.
        let stages = self.plan.gates[gate as usize].stages;
        let stage_would_wait = || stages.iter().any(|&stage| ledger.prospect(stage) == Prospect::Wait);
        let is_full = ledger.waiting() >= self.settings.max_waiting;
        let refusal = match ledger.prospect(gate) {
            _ if books.closed => Refusal::ShuttingDown,
            Prospect::Exhausted(store) => Refusal::Exhausted(store),
            Prospect::Wait if is_full => Refusal::Overloaded,
            Prospect::Start if is_full && stage_would_wait() => Refusal::Overloaded,
            Prospect::Wait => return case.place.set(books.ledger.enqueue(gate, Waiter::Call(queued))),
            Prospect::Start => {
                books.ledger.reserve(&case.account);
                return self.start(&mut books, queued);
            }
        };
        self.refuse(books, vec![(queued, refusal)]);
    }

    /// Queues the first task of an admitted case. Under the books, so that cases start in order.
    #[inline]
    fn start(&self, books: &mut Books, case: Counted<Record>) {
        observe::admitted(&case, case.account.gate);
        case.place.set(books.running.push(case.clone()));
        let (method, observer) = (case.method, Observer::for_case(&case));
        Task::new(case, method, observer).schedule(self);
    }

    /// Decides on a stage, now or later. A later decision wakes `waker`.
    pub(crate) fn submit_stage(&self, stage: &Arc<Stage>, waker: Waker) {
        let gate = stage.account.gate;
        let ledger = &mut self.books.lock().ledger;
        match ledger.prospect(gate) {
            Prospect::Start => {
                ledger.reserve(&stage.account);
                stage.decide(Ok(()));
            }
            Prospect::Exhausted(store) => stage.decide(Err(store)),
            Prospect::Wait => drop(ledger.enqueue(gate, Waiter::Stage(stage.clone(), waker))),
        }
    }

    /// Ends every wait that can end. Whatever frees something or shortens a queue ends here.
    #[inline]
    fn review(&self, mut books: MutexGuard<'_, Books>, mut refused: Vec<(Counted<Record>, Refusal)>) {
        while let Some((waiter, verdict)) = books.ledger.next_decision() {
            match (waiter, verdict) {
                (Waiter::Call(case), Ok(())) => self.start(&mut books, case),
                (Waiter::Call(case), Err(store)) => refused.push((case, Refusal::Exhausted(store))),
                (Waiter::Stage(stage, waker), verdict) => {
                    stage.decide(verdict);
                    waker.wake();
                }
            }
        }
        if !refused.is_empty() {
            self.refuse(books, refused);
        }
    }

    #[cold]
    fn refuse(&self, mut books: MutexGuard<'_, Books>, refused: Vec<(Counted<Record>, Refusal)>) {
        books.counts.refused += refused.len() as u64;
        drop(books);
        for (case, refusal) in refused {
            let name = self.plan.method_name(case.method);
            let not_started = |kind, why: &str| Error::new(kind, format!("`{name}` did not start: {why}"));
            let error = match refusal {
                Refusal::Exhausted(store) => self.exhausted(case.account.gate, store, &format!("`{name}`")),
                Refusal::Overloaded => not_started(ErrorKind::Overloaded, "too many cases are waiting"),
                Refusal::Cancelled => not_started(ErrorKind::Cancelled, "it was cancelled"),
                Refusal::ShuttingDown => not_started(ErrorKind::ShuttingDown, "the workflow is shutting down"),
            };
            observe::ended(&case, Some(&error));
            case.job.publish(&case, Some(error));
        }
    }

    pub(crate) fn exhausted(&self, gate: u32, store: u32, who: &str) -> Error {
        let claims = self.plan.gates[gate as usize].claims.iter();
        let lacking: String =
            claims.filter(|claim| claim.store == store).map(|claim| self.plan.amount(store, claim.needs)).collect();
        let message = format!("{who} needs `{lacking}`; too little is left, and no running case can bring more");
        Error::new(ErrorKind::Exhausted, message)
    }

    #[inline]
    fn settle(&self, books: &mut Books, account: &Account) {
        books.ledger.settle(account, |store| self.stores[store as usize].grade());
    }

    pub(crate) fn end_stage(&self, stage: &Stage) {
        let mut books = self.books.lock();
        self.settle(&mut books, &stage.account);
        self.review(books, Vec::new());
    }

    /// Settles a case whose last thread has ended. Tells whether it was the last of a shutdown,
    /// in which case the caller must go on to `finish`.
    pub(crate) fn end_case(&self, case: &Record) -> bool {
        let mut books = self.books.lock();
        self.settle(&mut books, &case.account);
        books.running.remove(case.place.get());
        if case.has_failed() {
            books.counts.failed += 1;
        } else {
            books.counts.finished += 1;
        }
        let was_last = books.closed && books.running.is_empty();
        self.review(books, Vec::new());
        was_last
    }

    /// Puts salvaged pieces back in their stores, and gives those that have none.
    pub(crate) fn restore(&self, mut pieces: Vec<Piece>) -> Vec<Piece> {
        if pieces.iter().any(|piece| piece.origin.is_some()) {
            let mut books = self.books.lock();
            for piece in &mut pieces {
                if let Some((store, grade)) = piece.origin.take()
                    && let Some(()) = self.stores[store as usize].take_back(self.plan.lanes(store), &grade, piece)
                {
                    books.ledger.credit(store, &grade);
                    piece.units = 0;
                }
            }
            self.review(books, Vec::new());
        }
        pieces.retain(|piece| piece.units > 0);
        pieces
    }

    /// Refuses `case` if it is still queued.
    pub(crate) fn withdraw(&self, case: &Record) {
        let mut books = self.books.lock();
        let is_it = |waiter: &Waiter| matches!(waiter, Waiter::Call(other) if std::ptr::eq(&**other, case));
        if let Some(Waiter::Call(case)) = books.ledger.withdraw(case.account.gate, case.place.get(), is_it) {
            self.review(books, vec![(case, Refusal::Cancelled)]);
        }
    }

    /// Refuses new and queued calls, and drains the rest.
    pub(crate) fn close(&self) {
        let mut books = self.books.lock();
        if std::mem::replace(&mut books.closed, true) {
            return;
        }
        let mut refused = Vec::new();
        for gate in self.plan.entry_gates() {
            while let Some(Waiter::Call(case)) = books.ledger.dequeue(gate) {
                refused.push((case, Refusal::ShuttingDown));
            }
        }
        let running: Vec<Counted<Record>> = books.running.iter().cloned().collect();
        self.review(books, refused);
        if running.is_empty() {
            return self.finish();
        }
        running.iter().for_each(|case| case.drain());
        self.scheduler.hurry();
    }

    /// Ends the workers of a closed workflow that has no case left.
    pub(crate) fn finish(&self) {
        self.scheduler.stop();
        let wakers = std::mem::take(&mut self.books.lock().awaiting_the_end);
        wakers.into_iter().for_each(Waker::wake);
    }

    /// Ready once no case is running.
    pub(crate) fn poll_idle(&self, waker: &Waker) -> Poll<()> {
        let mut books = self.books.lock();
        if books.running.is_empty() {
            return Poll::Ready(());
        }
        if !books.awaiting_the_end.iter().any(|other| other.will_wake(waker)) {
            books.awaiting_the_end.push(waker.clone());
        }
        Poll::Pending
    }

    /// The entry method of each running case, oldest first.
    pub(crate) fn running_methods(&self) -> Vec<u32> {
        self.books.lock().running.iter().map(|case| case.method).collect()
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let books = self.books.lock();
        let in_store = self.stores.iter().map(Store::grade);
        let stock = Stock::new(self.plan, in_store, books.ledger.reserved(self.plan));
        let counts = Counts { running: books.running.len(), waiting: books.ledger.waiting(), ..books.counts };
        Snapshot::new(stock, counts, self.losses.totals())
    }
}
