//! The way of a case or a stage through its gate: in, perhaps to wait, and out again.
//!
//! What is decided under the locks is carried out after them.

use std::sync::Arc;
use std::task::Waker;

use smallvec::SmallVec;

use super::case::CaseState;
use super::keyed::Member;
use super::stage::Stage;
use super::work::ThreadWork;
use super::workflow::Workflow;
use crate::books::account::Account;
use crate::books::admission::{Ledger, Prospect};
use crate::books::payload::Piece;
use crate::books::plan::Plan;
use crate::books::store::Contents;
use crate::error::{Error, ErrorKind};
use crate::executor::task::Task;
use crate::primitives::counted::Counted;
use crate::primitives::sync::{AtomicUsize, CachePadded, Mutex, MutexGuard, Ordering};

pub(super) struct Gates {
    /// One for each neighbourhood.
    pub(super) ledgers: Box<[CachePadded<Mutex<Ledger<Waiter>>>]>,
    /// The ledger of each gate that has one.
    homes: Box<[Option<usize>]>,
    /// In all the ledgers.
    waiting: CachePadded<AtomicUsize>,
}

pub(super) enum Waiter {
    Call(Counted<CaseState>),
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
    /// Too many holds wait for this pool.
    Crowded(u32),
    /// It may take a shared pool, and the database is away.
    #[cfg(feature = "durable")]
    Unavailable,
    Cancelled,
    ShuttingDown,
}

/// There is seldom more than one.
type Decisions = SmallVec<[(Waiter, Result<(), Refusal>); 1]>;

impl Gates {
    pub(super) fn new(plan: &Plan, stock: &[Contents], may_pass: bool) -> Self {
        let (neighbourhoods, mut homes) = (plan.neighbourhoods(), vec![None; plan.gates.len()]);
        for (home, gates) in neighbourhoods.iter().enumerate() {
            gates.iter().for_each(|&gate| homes[gate as usize] = Some(home));
        }
        let ledger = |gates: &Vec<u32>| Mutex::new(Ledger::new(plan, gates, stock, may_pass)).into();
        Self {
            ledgers: neighbourhoods.iter().map(ledger).collect(),
            homes: homes.into(),
            waiting: AtomicUsize::new(0).into(),
        }
    }

    #[inline]
    fn ledger(&self, gate: u32) -> Option<MutexGuard<'_, Ledger<Waiter>>> {
        Some(self.ledgers[self.homes[gate as usize]?].lock())
    }

    fn note_departure(&self) {
        self.waiting.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Workflow {
    /// Starts, queues or refuses a call. `listed` and `passed_on` are the same case.
    #[inline]
    pub(super) fn submit(
        &self,
        case: &Counted<CaseState>,
        member: Option<&Member>,
        listed: Counted<CaseState>,
        passed_on: Counted<CaseState>,
    ) {
        let crowded = self.overloaded_pool(case.account.gate, member);
        let mut desk = self.desks[case.reception.desk].lock();
        let admitted = match crowded {
            _ if desk.is_closed => Err(Refusal::ShuttingDown),
            Some(pool) => Err(Refusal::Crowded(pool)),
            #[cfg(feature = "durable")]
            None if self.lacks_its_database(case.account.gate) => Err(Refusal::Unavailable),
            None => self.admit(passed_on),
        };
        match admitted {
            Ok(admitted) => {
                case.desk_place.set(desk.cases.push(listed));
                drop(desk);
                if let Some(passed_on) = admitted {
                    self.start(case, passed_on, true);
                }
            }
            Err(refusal) => {
                desk.counts.refused += 1;
                drop(desk);
                case.enclose(self.explain(case, refusal));
                case.conclude(false);
            }
        }
    }

    /// Gives the case back if it may start, and keeps it if it must wait.
    #[inline]
    fn admit(&self, case: Counted<CaseState>) -> Result<Option<Counted<CaseState>>, Refusal> {
        let (gate, waiting) = (case.account.gate, &self.gates.waiting);
        let Some(mut ledger) = self.gates.ledger(gate) else { return Ok(Some(case)) };
        let has_room = |waiting: usize| waiting < self.settings.max_waiting;
        // A stage is never turned away for lack of room, so its case is, before it starts.
        let stage_would_wait =
            |&stage: &u32| !has_room(waiting.load(Ordering::Relaxed)) && ledger.prospect(stage) == Prospect::Wait;
        match ledger.prospect(gate) {
            Prospect::Exhausted(store) => Err(Refusal::Exhausted(store)),
            Prospect::Wait => {
                let join = |waiting: usize| has_room(waiting).then_some(waiting + 1);
                waiting.fetch_update(Ordering::Relaxed, Ordering::Relaxed, join).map_err(|_| Refusal::Overloaded)?;
                case.queue_place.set(ledger.enqueue(gate, Waiter::Call(case.clone())));
                Ok(None)
            }
            _ if self.plan.gates[gate as usize].stages.iter().any(stage_would_wait) && !case.is_durable() => {
                Err(Refusal::Overloaded)
            }
            prospect => {
                ledger.reserve(&case.account);
                self.note(prospect);
                Ok(Some(case))
            }
        }
    }

    #[inline]
    fn note(&self, admitted: Prospect) {
        if let (Prospect::Pass, Some(simulation)) = (admitted, self.simulation()) {
            simulation.note_passing();
        }
    }

    /// Starts the first thread of an admitted case. `is_at_once` says that its caller is still in the call.
    #[inline(always)]
    fn start(&self, case: &Counted<CaseState>, passed_on: Counted<CaseState>, is_at_once: bool) {
        if let Some(log) = &case.log {
            log.admitted(case.account.gate);
        }
        if self.simulation().is_some() || !self.methods[case.method as usize].pace.is_quick() {
            case.note_start();
        }
        let address = case.address.filter(|_| is_at_once);
        let line = self.simulation().zip(address).map(|(simulation, address)| simulation.line(0, address));
        // The simulator keeps the order itself.
        let address = address.filter(|_| line.is_none());
        let task = Task::new(case, || ThreadWork::first(passed_on, address.is_some(), line));
        match address {
            Some(address) => case.reception.outbox.send((case.caller, address), task, case),
            None => task.start(case),
        }
    }

    /// Decides on a stage now, or else queues it and gives its place. A later decision wakes `waker`.
    pub(super) fn submit_stage(&self, stage: &Arc<Stage>, waker: &Waker) -> Option<u32> {
        let gate = stage.account.gate;
        let mut ledger = self.gates.ledger(gate)?;
        match ledger.prospect(gate) {
            Prospect::Exhausted(store) => stage.decide(Err(store)),
            Prospect::Wait => {
                self.gates.waiting.fetch_add(1, Ordering::Relaxed);
                return Some(ledger.enqueue(gate, Waiter::Stage(stage.clone(), waker.clone())));
            }
            prospect => {
                ledger.reserve(&stage.account);
                self.note(prospect);
                stage.decide(Ok(()));
            }
        }
        None
    }

    /// Ends every wait that can end. Whatever frees something or shortens a queue must do this.
    #[inline]
    fn review(&self, ledger: &mut Ledger<Waiter>, decisions: &mut Decisions) {
        while let Some((waiter, prospect)) = ledger.next_decision() {
            self.gates.note_departure();
            self.note(prospect);
            let verdict = if let Prospect::Exhausted(store) = prospect { Err(store) } else { Ok(()) };
            if let Waiter::Stage(stage, _) = &waiter {
                stage.decide(verdict);
            }
            decisions.push((waiter, verdict.map_err(Refusal::Exhausted)));
        }
    }

    fn carry_out(&self, decisions: &mut Decisions) {
        for decision in decisions.drain(..) {
            match decision {
                (Waiter::Stage(_, waker), _) => waker.wake(),
                (Waiter::Call(case), Ok(())) => self.start(&case, case.clone(), false),
                (Waiter::Call(case), Err(refusal)) => {
                    case.enclose(self.explain(&case, refusal));
                    let mut desk = self.desks[case.reception.desk].lock();
                    desk.counts.refused += 1;
                    let was_last = desk.remove(&case);
                    drop(desk);
                    case.conclude(was_last);
                }
            }
        }
    }

    /// Changes the ledger of `gate`, if it has one, and ends the waits that that lets end.
    fn amend(&self, gate: u32, change: impl FnOnce(&mut Ledger<Waiter>, &mut Decisions)) {
        let mut decisions = Decisions::new();
        if let Some(mut ledger) = self.gates.ledger(gate) {
            change(&mut ledger, &mut decisions);
            self.review(&mut ledger, &mut decisions);
        }
        self.carry_out(&mut decisions);
    }

    #[cold]
    fn explain(&self, case: &CaseState, refusal: Refusal) -> Error {
        let name = case.name();
        let not_started = |kind, why: &str| Error::new(kind, format!("`{name}` did not start: {why}"));
        match refusal {
            Refusal::Exhausted(store) => {
                Error::new(ErrorKind::Exhausted, self.exhausted(case.account.gate, store, &format!("`{name}`")))
            }
            Refusal::Overloaded => not_started(ErrorKind::Overloaded, "too many cases are waiting"),
            Refusal::Crowded(pool) => not_started(
                ErrorKind::Overloaded,
                &format!("too many holds are waiting for `{}`", self.plan.store_name(pool)),
            ),
            #[cfg(feature = "durable")]
            Refusal::Unavailable => not_started(ErrorKind::Unavailable, "the database of a shared pool is away"),
            Refusal::Cancelled => not_started(ErrorKind::Cancelled, "it was cancelled"),
            Refusal::ShuttingDown => not_started(ErrorKind::ShuttingDown, "the workflow is shutting down"),
        }
    }

    pub(super) fn exhausted(&self, gate: u32, store: u32, who: &str) -> String {
        let claims = self.plan.gates[gate as usize].claims.iter();
        let lacking: String =
            claims.filter(|claim| claim.store == store).map(|claim| self.plan.amount(store, claim.needs)).collect();
        format!("{who} needs `{lacking}`; too little is left, and no running case can bring more")
    }

    #[inline]
    fn settle(&self, ledger: &mut Ledger<Waiter>, account: &Account) {
        ledger.settle(account, |store| self.stores[store as usize].grade());
    }

    pub(super) fn end_stage(&self, stage: &Stage) {
        self.amend(stage.account.gate, |ledger, _| self.settle(ledger, &stage.account));
    }

    /// Settles a case whose last thread has ended, and tells whether that leaves a closed desk empty.
    pub(super) fn end_case(&self, case: &CaseState, has_failed: bool) -> bool {
        let (mut desk, mut decisions) = (self.desks[case.reception.desk].lock(), None);
        if let Some(mut ledger) = self.gates.ledger(case.account.gate) {
            self.settle(&mut ledger, &case.account);
            if ledger.is_crowded() {
                self.review(&mut ledger, decisions.insert(Decisions::new()));
            }
        }
        *(if has_failed { &mut desk.counts.failed } else { &mut desk.counts.finished }) += 1;
        let was_last = desk.remove(case);
        drop(desk);
        if let Some(decisions) = &mut decisions {
            self.carry_out(decisions);
        }
        was_last
    }

    /// Puts pieces from a case of `gate` back in their stores, and gives those that have none.
    pub(super) fn restore(&self, gate: u32, mut pieces: Vec<Piece>) -> Vec<Piece> {
        if pieces.iter().any(|piece| piece.origin.is_some()) {
            self.amend(gate, |ledger, _| {
                for piece in &mut pieces {
                    if let Some((store, grade)) = piece.origin.take()
                        && let Some(()) = self.stores[store as usize].take_back(self.plan.lanes(store), &grade, piece)
                    {
                        ledger.credit(store, &grade);
                        piece.units = 0;
                    }
                }
            });
        }
        pieces.retain(|piece| piece.units > 0);
        pieces
    }

    /// Takes `account` out of its gate's queue, if it is still at `place`. A call is refused.
    fn withdraw_at(&self, account: &Account, place: impl FnOnce() -> u32) {
        self.amend(account.gate, |ledger, decisions| {
            let is_it = |waiter: &Waiter| std::ptr::eq(waiter.as_ref(), account);
            let withdrawn = ledger.withdraw(account.gate, place(), is_it).inspect(|_| self.gates.note_departure());
            decisions.extend(withdrawn.map(|waiter| (waiter, Err(Refusal::Cancelled))));
        });
    }

    pub(super) fn withdraw(&self, case: &CaseState) {
        self.withdraw_at(&case.account, || case.queue_place.get());
    }

    pub(super) fn withdraw_stage(&self, stage: &Stage, place: u32) {
        self.withdraw_at(&stage.account, || place);
    }

    /// Refuses every call that waits. Stages wait on.
    pub(super) fn refuse_waiting_calls(&self) {
        let mut decisions = Decisions::new();
        for ledger in &self.gates.ledgers {
            let mut ledger = ledger.lock();
            let entries =
                ledger.queues().map(|(gate, _)| gate).filter(|&gate| !self.plan.gates[gate as usize].is_stage);
            for gate in entries.collect::<Vec<u32>>() {
                while let Some(waiter) = ledger.dequeue(gate) {
                    self.gates.note_departure();
                    decisions.push((waiter, Err(Refusal::ShuttingDown)));
                }
            }
            self.review(&mut ledger, &mut decisions);
        }
        self.carry_out(&mut decisions);
    }
}
