//! A case: what its threads and its host share, and how it ends.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::desk::Reception;
use super::envelope::AnyEnvelope;
use super::keyed::Member;
use super::outbox::Address;
use super::workflow::Workflow;
use crate::books::account::Account;
use crate::books::payload::Piece;
use crate::error::{Error, ErrorKind};
use crate::observe::CaseLog;
use crate::primitives::boxed::Boxed;
use crate::primitives::door::{self, Panic};
use crate::primitives::sync::{AtomicU8, AtomicU32, CachePadded, Mutex, Ordering, Plain};
use crate::primitives::wakers::Wakers;

const DRAINED: u8 = 1;
const FAILED: u8 = 2;
const DETACHED: u8 = 4;
/// The host will not run the case's tasks itself.
const LEFT_TO_OTHERS: u8 = 8;
/// The host has dropped its handle.
const UNCLAIMED: u8 = 16;
#[cfg(feature = "tokio")]
const LOST_RUNTIME: u8 = 32;

pub(crate) struct CaseState {
    pub(super) reception: Arc<CachePadded<Reception>>,
    /// The number of the host's thread that called.
    pub(super) caller: usize,
    pub(crate) method: u32,
    /// Where its first call goes, unless that is to any of several copies.
    pub(super) address: Option<Address>,
    pub(super) account: Account,
    /// Its places at its desk and in its gate's queue. Their locks guard these.
    pub(super) desk_place: Plain,
    pub(super) queue_place: Plain,
    pub(super) log: Option<Arc<CaseLog>>,
    #[cfg(feature = "tokio")]
    tokio: Option<tokio::runtime::Handle>,
    #[cfg(feature = "tokio")]
    pub(crate) appointment: crate::executor::attended::Appointment,
    /// Which call to the workflow this is, counting from 1; or 0 if nothing depends on that.
    pub(super) number: u64,
    /// The workflow's age at its start, or `u64::MAX` if it has not started or has only just.
    started: AtomicU64,
    choices: AtomicU64,
    flags: AtomicU8,
    threads: AtomicU32,
    has_ended: Plain,
    pub(super) watchers: Wakers<News>,
    trouble: Mutex<Option<Box<Trouble>>>,
    pub(super) envelope: Boxed<dyn AnyEnvelope>,
}

/// What a watcher wants to be woken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum News {
    Failure,
    FailureOrDrain,
    /// A drain, or the win of a race.
    ScopeOver,
    /// The end of the last call made in a scope.
    ScopeEmpty,
}

#[derive(Default)]
struct Trouble {
    failure: Option<Error>,
    /// Where the first panic was, as "`Sales.buy` panicked in op `charge`", and what it said.
    panic_site: Option<String>,
    panic_message: Option<String>,
    /// Salvaged pieces that came from no store.
    pieces: Vec<Piece>,
}

/// What a thread unwinds with when its case has failed already.
pub(super) struct Stop;

impl CaseState {
    #[inline(always)]
    pub(super) fn new(
        reception: &Arc<CachePadded<Reception>>,
        caller: usize,
        gate: u32,
        member: Option<&Member>,
        envelope: Boxed<dyn AnyEnvelope>,
    ) -> Self {
        let workflow = &reception.workflow;
        let plan = &workflow.plan.gates[gate as usize];
        let log =
            CaseLog::open(workflow.plan, plan.method, workflow.settings.trace.as_ref(), || workflow.next_number());
        Self {
            reception: reception.clone(),
            caller,
            method: plan.method,
            address: member.map(Member::address).or(workflow.address_of(plan.method)),
            account: Account::new(gate, plan),
            desk_place: Plain::new(u32::MAX),
            queue_place: Plain::new(u32::MAX),
            #[cfg(feature = "tokio")]
            tokio: workflow.settings.tokio.is_none().then(|| tokio::runtime::Handle::try_current().ok()).flatten(),
            #[cfg(feature = "tokio")]
            appointment: Default::default(),
            number: match &log {
                Some(log) => log.number,
                None if workflow.plan.has_choices => workflow.next_number(),
                None => 0,
            },
            log,
            started: u64::MAX.into(),
            choices: 0.into(),
            flags: AtomicU8::new(0),
            threads: AtomicU32::new(1),
            has_ended: Plain::new(0),
            watchers: Wakers::default(),
            trouble: Mutex::new(None),
            envelope,
        }
    }

    #[inline]
    pub(crate) fn workflow(&self) -> &Workflow {
        &self.reception.workflow
    }

    pub(crate) fn name(&self) -> String {
        self.workflow().plan.method_name(self.method)
    }

    pub(super) fn is_durable(&self) -> bool {
        self.workflow().plan.gates[self.account.gate as usize].is_durable
    }

    /// Reads the clock, unless that has been done. A case that is over at once need not.
    pub(super) fn note_start(&self) {
        if self.started() == u64::MAX {
            self.started.store(self.workflow().age(), Ordering::Relaxed);
        }
    }

    pub(super) fn started(&self) -> u64 {
        self.started.load(Ordering::Relaxed)
    }

    /// Counts a choice, and gives how many came before it.
    pub(super) fn count_choice(&self) -> u64 {
        self.choices.fetch_add(1, Ordering::Relaxed)
    }

    #[inline]
    fn has(&self, flag: u8) -> bool {
        self.flags.load(Ordering::Relaxed) & flag != 0
    }

    /// The flags guard no data: whoever must not miss one reads it after taking a lock.
    fn raise(&self, flag: u8) {
        if !self.has(flag) {
            self.flags.fetch_or(flag, Ordering::Relaxed);
        }
    }

    #[inline]
    pub(super) fn is_drained(&self) -> bool {
        self.has(DRAINED)
    }

    #[inline]
    pub(super) fn has_failed(&self) -> bool {
        self.has(FAILED)
    }

    #[inline]
    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended.get() != 0
    }

    #[inline]
    pub(super) fn is_unclaimed(&self) -> bool {
        self.has(UNCLAIMED)
    }

    #[inline]
    pub(crate) fn is_left_to_others(&self) -> bool {
        self.has(LEFT_TO_OTHERS)
    }

    pub(crate) fn leave_to_others(&self) {
        if !self.is_left_to_others() {
            self.raise(LEFT_TO_OTHERS);
            self.workflow().executor.hurry();
        }
    }

    /// Whether this OS thread can give its ops their context. One that is ending cannot.
    #[inline]
    pub(crate) fn can_run_here(&self) -> bool {
        #[cfg(feature = "tokio")]
        if self.tokio().is_some() && !self.workflow().is_on_tokio() {
            return crate::executor::on_tokio::can_enter();
        }
        true
    }

    pub(super) fn note_detached(&self) {
        self.raise(DETACHED);
    }

    /// The host will never ask for the outcome.
    pub(crate) fn abandon(&self) {
        self.raise(UNCLAIMED);
        self.write_off(self.envelope.abandon());
    }

    pub(crate) fn cancel(&self) {
        self.drain();
        self.workflow().withdraw(self);
    }

    pub(crate) fn drain(&self) {
        self.raise(DRAINED);
        self.watchers.wake(|news| matches!(news, News::FailureOrDrain | News::ScopeOver));
    }

    fn with_trouble<T>(&self, access: impl FnOnce(&mut Trouble) -> T) -> T {
        access(self.trouble.lock().get_or_insert_default())
    }

    fn raise_failure(&self) {
        self.raise(FAILED);
        self.watchers.wake(|_| true);
    }

    /// Fails the case, unless it has failed already.
    pub(crate) fn fail(&self, kind: ErrorKind, message: String) {
        self.with_trouble(|trouble| {
            if trouble.panic_site.is_none() {
                trouble.failure.get_or_insert_with(|| Error::new(kind, message));
            }
        });
        self.raise_failure();
    }

    /// The same, from a thread that is unwinding.
    pub(super) fn fail_by_panic(&self, site: String) {
        self.with_trouble(|trouble| {
            if trouble.failure.is_none() {
                trouble.panic_site.get_or_insert(site);
            }
        });
        self.raise_failure();
    }

    /// Notes what a panic said, once it has been caught.
    pub(super) fn panicked(&self, panic: Panic) {
        // tokio's timers panic once it has shut down, which a host that runs the case itself may be the first to find.
        #[cfg(feature = "tokio")]
        if self.workflow().is_on_tokio() && self.tokio().is_some_and(crate::executor::on_tokio::has_shut_down) {
            self.with_trouble(|trouble| trouble.panic_site = None);
            self.lose_runtime();
        }
        self.fail_by_panic(format!("`{}` panicked", self.name()));
        if let Some(message) = door::message(&panic) {
            self.with_trouble(|trouble| _ = trouble.panic_message.get_or_insert_with(|| message.to_owned()));
        }
        door::forget(panic);
    }

    /// Puts back what can go back, and keeps the rest for the error.
    #[inline]
    pub(super) fn recover(&self, pieces: Vec<Piece>) {
        if !pieces.is_empty() {
            let homeless = self.workflow().restore(self.account.gate, pieces);
            self.with_trouble(|trouble| trouble.pieces.extend(homeless));
        }
    }

    /// Puts back what can go back. The rest is lost, for nobody will ask for it.
    pub(super) fn write_off(&self, pieces: Vec<Piece>) {
        for piece in self.workflow().restore(self.account.gate, pieces) {
            self.workflow().losses.note(&piece);
        }
    }

    /// Whether the thread that asks is its only one.
    #[inline]
    pub(super) fn is_alone(&self) -> bool {
        self.threads.load(Ordering::Acquire) == 1
    }

    pub(super) fn thread_started(&self) {
        self.threads.fetch_add(1, Ordering::Relaxed);
    }

    /// The entry method has returned. Its result waits for the settling, but not for detached calls.
    #[inline]
    pub(super) fn returned(&self) {
        // Resources go back before a reservation ends, or a rival would think them gone for good.
        if self.is_unclaimed() {
            self.write_off(self.envelope.forfeit());
        }
        if self.has(DETACHED) && self.threads.load(Ordering::Relaxed) > 1 {
            self.envelope.publish();
        }
    }

    #[inline]
    pub(super) fn thread_ended(&self) {
        // A lone thread has nobody to race with: only a thread can start another.
        if self.is_alone() || self.threads.fetch_sub(1, Ordering::AcqRel) == 1 {
            let has_failed = self.has_failed();
            if has_failed {
                self.enclose(self.take_failure());
            }
            self.conclude(self.workflow().end_case(self, has_failed));
        }
    }

    /// Makes `error` its outcome. It must still be at its desk, so that a shutdown waits for the write-off.
    #[cold]
    pub(super) fn enclose(&self, error: Error) {
        if let Some(log) = &self.log {
            log.failed(&error.kind(), &error);
        }
        self.envelope.enclose(self, error);
    }

    /// Gives the host its outcome. `was_last` says that a closed desk has no case left.
    #[inline]
    pub(super) fn conclude(&self, was_last: bool) {
        self.has_ended.set(1);
        self.envelope.publish();
        if was_last {
            self.workflow().note_idle_desk();
        }
    }

    #[cold]
    fn take_failure(&self) -> Error {
        self.recover(self.envelope.forfeit());
        let Trouble { failure, panic_site, panic_message, pieces } = self.with_trouble(std::mem::take);
        let error = failure.unwrap_or_else(|| {
            let parts: Vec<String> = panic_site.into_iter().chain(panic_message).collect();
            Error::new(ErrorKind::Panicked, parts.join(": "))
        });
        // A durable case's obligations are still on record.
        let pieces = if self.is_durable() { Vec::new() } else { pieces };
        error.with_pieces(self.workflow().plan, pieces, &self.workflow().losses)
    }
}

#[cfg(feature = "tracing")]
impl Drop for CaseState {
    /// Its span may close on any executor's thread, between two tasks. A subscriber must not block there either.
    #[inline]
    fn drop(&mut self) {
        if let Some(log) = self.log.take() {
            let _entered = super::current::enter(self.workflow(), crate::executor::Role::Poller);
            drop(log);
        }
    }
}

#[cfg(feature = "tokio")]
impl CaseState {
    #[inline]
    pub(crate) fn tokio(&self) -> Option<&tokio::runtime::Handle> {
        self.workflow().settings.tokio.as_ref().or(self.tokio.as_ref())
    }

    /// Enters the case's runtime, unless a thread in `role` is known to be there.
    #[inline]
    pub(super) fn enter_tokio(&self, role: crate::executor::Role) -> Option<tokio::runtime::EnterGuard<'_>> {
        use crate::executor::{Role, on_tokio};
        let runtime = self.tokio()?;
        match role {
            Role::Worker | Role::Waiter => on_tokio::try_enter(runtime),
            Role::Poller if !self.workflow().is_on_tokio() => on_tokio::try_enter(runtime),
            Role::Poller | Role::Tokio | Role::Blocking => None,
        }
    }

    /// Runs its first thread for its host, if that is ready.
    #[inline]
    pub(crate) fn attend(
        this: &crate::primitives::counted::Counted<Self>,
        role: crate::executor::Role,
        host: Option<&std::task::Waker>,
    ) {
        // An earlier poll has left a waker, by which the case's end would wake the very task that runs it.
        if this.is_left_to_others() {
            this.envelope.forget_waker();
        }
        // An unwinding thread must not meet a second panic.
        if !std::thread::panicking() {
            this.workflow().executor.attend(this, role, host);
        }
    }

    pub(super) fn lose_runtime(&self) {
        self.raise(LOST_RUNTIME);
        let (kind, why) = match self.tokio() {
            Some(_) => (ErrorKind::ShuttingDown, "its tokio runtime has shut down"),
            None => (ErrorKind::Setup, "neither it nor `start` was called in a tokio runtime; see `Builder::tokio`"),
        };
        self.fail(kind, format!("`{}` cannot run: {why}", self.name()));
    }

    #[inline]
    pub(super) fn has_lost_runtime(&self) -> bool {
        self.has(LOST_RUNTIME)
    }
}
