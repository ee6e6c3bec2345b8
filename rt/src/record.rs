//! The runtime's record of a case: what its threads share, and how it ends.

use std::any::Any;
use std::sync::Arc;
use std::task::Waker;

use crate::account::Account;
use crate::error::{Error, ErrorKind};
use crate::job::AnyJob;
use crate::list::List;
use crate::observe::{self, CaseSpan};
use crate::runtime::Runtime;
use crate::salvage::{self, Piece};
use crate::sync::{AtomicU8, AtomicU32, Mutex, Ordering, Plain};

const DRAINED: u8 = 1;
const FAILED: u8 = 2;
const DETACHED: u8 = 4;
/// The host will not run the case's tasks itself.
const LEFT_TO_WORKERS: u8 = 8;
/// The host has dropped its handle.
const UNCLAIMED: u8 = 16;

pub(crate) struct Record {
    pub(crate) runtime: Arc<Runtime>,
    pub(crate) method: u32,
    pub(crate) account: Account,
    /// Its place in a gate's queue, or among the running. The books guard it.
    pub(crate) place: Plain,
    pub(crate) span: CaseSpan,
    #[cfg(feature = "tokio")]
    tokio: Option<tokio::runtime::Handle>,
    number: std::sync::atomic::AtomicU64,
    flags: AtomicU8,
    threads: AtomicU32,
    choices: std::sync::atomic::AtomicU64,
    rare: Mutex<Option<Box<Rare>>>,
    pub(crate) job: AnyJob,
}

/// What most cases never need.
#[derive(Default)]
struct Rare {
    /// Tasks to wake when the case is drained or fails.
    watchers: List<Waker>,
    failure: Option<Error>,
    /// Where the first panic was, as "`Sales.buy` panicked in op `charge`", and what it said.
    panic_site: Option<String>,
    panic_message: Option<String>,
    /// Salvaged pieces that came from no store.
    pieces: Vec<Piece>,
}

/// What a thread unwinds with when its case has failed already.
pub(crate) struct Stop;

impl Record {
    #[inline(always)]
    pub(crate) fn new(runtime: &Arc<Runtime>, gate: u32, job: AnyJob) -> Self {
        let plan = &runtime.plan.gates[gate as usize];
        Self {
            runtime: runtime.clone(),
            method: plan.method,
            account: Account::new(gate, plan),
            place: Plain::new(u32::MAX),
            span: CaseSpan::new(runtime.plan, plan.method),
            #[cfg(feature = "tokio")]
            tokio: match runtime.settings.tokio {
                Some(_) => None,
                None => tokio::runtime::Handle::try_current().ok(),
            },
            number: 0.into(),
            flags: AtomicU8::new(0),
            threads: AtomicU32::new(1),
            choices: 0.into(),
            rare: Mutex::new(None),
            job,
        }
    }

    /// Which call to the workflow this is, counting from 1.
    pub(crate) fn number(&self) -> u64 {
        self.number.load(Ordering::Relaxed)
    }

    pub(crate) fn set_number(&self, number: u64) {
        self.number.store(number, Ordering::Relaxed);
    }

    /// Counts a choice, and gives how many came before it.
    pub(crate) fn count_choice(&self) -> u64 {
        self.choices.fetch_add(1, Ordering::Relaxed)
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn tokio(&self) -> Option<&tokio::runtime::Handle> {
        self.runtime.settings.tokio.as_ref().or(self.tokio.as_ref())
    }

    #[inline]
    fn has(&self, flag: u8) -> bool {
        self.flags.load(Ordering::Relaxed) & flag != 0
    }

    /// The flags guard no data: whoever must not miss one reads it under a lock.
    fn raise(&self, flag: u8) {
        if !self.has(flag) {
            self.flags.fetch_or(flag, Ordering::Relaxed);
        }
    }

    #[inline]
    pub(crate) fn is_drained(&self) -> bool {
        self.has(DRAINED)
    }

    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.has(FAILED)
    }

    #[inline]
    pub(crate) fn is_left_to_workers(&self) -> bool {
        self.has(LEFT_TO_WORKERS)
    }

    pub(crate) fn leave_to_workers(&self) {
        if !self.is_left_to_workers() {
            self.raise(LEFT_TO_WORKERS);
            self.runtime.scheduler.hurry();
        }
    }

    pub(crate) fn note_detached(&self) {
        self.raise(DETACHED);
    }

    pub(crate) fn note_unclaimed(&self) {
        self.raise(UNCLAIMED);
    }

    fn with_rare<T>(&self, access: impl FnOnce(&mut Rare) -> T) -> T {
        access(self.rare.lock().get_or_insert_default())
    }

    /// Wakes `waker` when the case is drained or fails. Check for both after this call.
    pub(crate) fn watch(&self, waker: Waker) -> u32 {
        self.with_rare(|rare| rare.watchers.push(waker))
    }

    pub(crate) fn unwatch(&self, place: u32) {
        self.with_rare(|rare| rare.watchers.remove(place));
    }

    fn raise_and_wake(&self, flag: u8) {
        self.raise(flag);
        let watchers: Vec<Waker> = match &*self.rare.lock() {
            Some(rare) => rare.watchers.iter().cloned().collect(),
            None => return,
        };
        watchers.into_iter().for_each(Waker::wake);
    }

    pub(crate) fn drain(&self) {
        self.raise_and_wake(DRAINED);
    }

    /// Fails the case with `error`, unless it has failed already.
    pub(crate) fn fail(&self, error: Error) {
        self.with_rare(|rare| {
            if rare.panic_site.is_none() {
                rare.failure.get_or_insert(error);
            }
        });
        self.raise_and_wake(FAILED);
    }

    /// Fails the case from a thread that is unwinding, unless it has failed already.
    pub(crate) fn fail_by_panic(&self, site: impl FnOnce() -> String) {
        self.with_rare(|rare| {
            if rare.failure.is_none() {
                rare.panic_site.get_or_insert_with(site);
            }
        });
        self.raise_and_wake(FAILED);
    }

    /// Notes what a panic said, once it has been caught.
    pub(crate) fn panicked(&self, panic: Box<dyn Any + Send>) {
        self.fail_by_panic(|| format!("`{}` panicked", self.runtime.plan.method_name(self.method)));
        let literal = panic.downcast_ref::<&str>().map(|&text| text.to_owned());
        if let Some(message) = literal.or_else(|| panic.downcast_ref::<String>().cloned()) {
            self.with_rare(|rare| rare.panic_message = rare.panic_message.take().or(Some(message)));
        }
        salvage::contain(|| drop(panic));
    }

    /// Puts back what can go back, and keeps the rest for the error.
    #[inline]
    pub(crate) fn recover(&self, pieces: Vec<Piece>) {
        if !pieces.is_empty() {
            let homeless = self.runtime.restore(pieces);
            self.with_rare(|rare| rare.pieces.extend(homeless));
        }
    }

    /// Puts back what can go back. The rest is lost, for nobody will ask for it.
    pub(crate) fn write_off(&self, pieces: Vec<Piece>) {
        for piece in self.runtime.restore(pieces) {
            self.runtime.losses.note(&piece);
        }
    }

    pub(crate) fn thread_started(&self) {
        self.threads.fetch_add(1, Ordering::Relaxed);
    }

    /// The entry method has returned. Its result waits for the settling, but not for detached calls.
    #[inline]
    pub(crate) fn returned(&self) {
        if self.has(DETACHED) && self.threads.load(Ordering::Relaxed) > 1 {
            self.job.publish(self, None);
        }
    }

    #[inline]
    pub(crate) fn thread_ended(&self) {
        // A lone thread has nobody to race with: only a thread can start another.
        if self.threads.load(Ordering::Acquire) == 1 || self.threads.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.end();
        }
    }

    fn end(&self) {
        // Resources go back before the reservation ends, or a rival would think them gone for good.
        let failure = self.has_failed().then(|| self.take_failure());
        if self.has(UNCLAIMED) {
            self.write_off(self.job.forfeit());
        }
        let was_last = self.runtime.end_case(self);
        observe::ended(self, failure.as_ref());
        self.job.publish(self, failure);
        if was_last {
            self.runtime.finish();
        }
    }

    #[cold]
    fn take_failure(&self) -> Error {
        self.recover(self.job.forfeit());
        let (failure, site, message, pieces) = self.with_rare(|rare| {
            let pieces = std::mem::take(&mut rare.pieces);
            (rare.failure.take(), rare.panic_site.take(), rare.panic_message.take(), pieces)
        });
        let error = failure.unwrap_or_else(|| {
            let parts: Vec<String> = site.into_iter().chain(message).collect();
            Error::new(ErrorKind::Panicked, parts.join(": "))
        });
        error.with_pieces(self.runtime.plan, pieces, &self.runtime.losses)
    }
}
