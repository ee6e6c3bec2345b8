//! The typed half of a case: its arguments on the way in, and its outcome on the way out.

use std::any::Any;
use std::task::{Poll, Waker};

use super::case::CaseState;
use super::context::Context;
use super::salvage;
use super::thread::Thread;
use crate::books::payload::Piece;
use crate::error::{Arguments, Error, Losses};
use crate::primitives::boxed::{Boxed, Frame};
use crate::primitives::counted::Counted;
use crate::primitives::door;
use crate::primitives::sync::Mutex;

/// An [`Envelope`] whose types a case does not know.
pub(crate) trait AnyEnvelope: Any + Send + Sync {
    /// Makes the frame of the case's first thread.
    fn open(&self, context: Counted<Context>) -> Frame<'static, ()>;
    /// Drops a result that has not been published, and gives the resources in it.
    fn forfeit(&self) -> Vec<Piece>;
    /// Says that nobody will ask, and gives the resources in an outcome that is there already.
    fn abandon(&self) -> Vec<Piece>;
    /// Makes `error` the outcome, or writes it off if the host will never see it.
    fn enclose(&self, case: &CaseState, error: Error);
    /// Lets the host see the outcome.
    fn publish(&self);
    #[cfg(feature = "tokio")]
    fn forget_waker(&self);
}

/// A `pub fn`. Inside the workflow it takes `A` and gives `R`; the host sees `H` and `T`.
pub struct Entry<A, R, H, T> {
    /// Its gate.
    pub gate: u32,
    /// Makes the frame of a case's first thread.
    pub start: fn(A, Opening<R>) -> Frame<'static, ()>,
    /// Turns the arguments of a refused call back into the host's.
    pub give_back: fn(A) -> H,
    /// Turns the result into the host's.
    pub claim: fn(R) -> T,
}

/// What a case's first thread starts from, and ends in.
pub struct Opening<R>(Counted<Context>, fn(&CaseState, R));

impl<R> Opening<R> {
    /// The thread.
    #[inline(always)]
    pub fn thread(&self) -> Thread<'_> {
        Thread::new(&self.0)
    }

    /// Takes the entry's result.
    #[inline(always)]
    pub fn finish(&self, thread: &mut Thread<'_>, result: R) {
        thread.finish();
        self.1(&self.0.case, result);
    }
}

pub(crate) struct Envelope<A: 'static, R: 'static, H: 'static, T: 'static> {
    entry: &'static Entry<A, R, H, T>,
    slot: Mutex<Slot<A, R>>,
}

struct Slot<A, R> {
    contents: Contents<A, R>,
    published: bool,
    abandoned: bool,
    waker: Option<Waker>,
}

enum Contents<A, R> {
    Arguments(A),
    Result(R),
    Failure(Error),
    Nothing,
}

impl<A, R> Contents<A, R> {
    fn take(&mut self) -> Self {
        std::mem::replace(self, Self::Nothing)
    }
}

impl<A: Send + 'static, R: Send + 'static, H: Send + 'static, T: 'static> AnyEnvelope for Envelope<A, R, H, T> {
    fn open(&self, context: Counted<Context>) -> Frame<'static, ()> {
        let Contents::Arguments(arguments) = self.slot.lock().contents.take() else {
            unreachable!("a case starts once");
        };
        let finish = |case: &CaseState, result: R| {
            Self::of(case).slot.lock().contents = Contents::Result(result);
            case.returned();
        };
        (self.entry.start)(arguments, Opening(context, finish))
    }

    fn forfeit(&self) -> Vec<Piece> {
        let mut slot = self.slot.lock();
        if slot.published || !matches!(slot.contents, Contents::Result(_)) {
            return Vec::new();
        }
        let contents = slot.contents.take();
        drop(slot);
        salvage::dismantle(contents)
    }

    fn enclose(&self, case: &CaseState, mut error: Error) {
        let mut slot = self.slot.lock();
        if slot.published {
            drop(slot);
            return drop(error);
        }
        if let Contents::Arguments(arguments) = slot.contents.take() {
            error = error.with_arguments(refused(arguments, self.entry.give_back, case.workflow().losses.clone()));
        }
        if slot.abandoned {
            drop(slot);
            case.write_off(salvage::dismantle(error));
        } else {
            slot.contents = Contents::Failure(error);
        }
    }

    fn publish(&self) {
        let mut slot = self.slot.lock();
        slot.published = true;
        if let Some(waker) = slot.waker.take() {
            drop(slot);
            door::wake(waker);
        }
    }

    #[cfg(feature = "tokio")]
    fn forget_waker(&self) {
        let waker = self.slot.lock().waker.take();
        door::discard(waker);
    }

    fn abandon(&self) -> Vec<Piece> {
        let mut slot = self.slot.lock();
        slot.abandoned = true;
        let is_outcome = !matches!(slot.contents, Contents::Arguments(_));
        let (outcome, waker) = (is_outcome.then(|| slot.contents.take()), slot.waker.take());
        drop(slot);
        door::discard(waker);
        salvage::dismantle(outcome)
    }
}

impl<A: Send + 'static, R: Send + 'static, H: Send + 'static, T: 'static> Envelope<A, R, H, T> {
    #[inline(always)]
    pub(crate) fn seal(entry: &'static Entry<A, R, H, T>, arguments: A) -> Boxed<dyn AnyEnvelope> {
        let slot =
            || Slot { contents: Contents::Arguments(arguments), published: false, abandoned: false, waker: None };
        Boxed::<dyn AnyEnvelope>::make(|| Self { entry, slot: Mutex::new(slot()) }, |envelope| envelope)
    }

    #[inline]
    fn of(case: &CaseState) -> &Self {
        (&*case.envelope as &dyn Any).downcast_ref().expect("the case is of this entry")
    }

    /// Takes the outcome, or else has `waker` woken when there is one.
    pub(crate) fn poll(case: &CaseState, waker: Option<&Waker>) -> Poll<Result<T, Error>> {
        let (this, waker) = (Self::of(case), waker.cloned());
        let mut slot = this.slot.lock();
        if !slot.published {
            let stale = std::mem::replace(&mut slot.waker, waker);
            drop(slot);
            door::discard(stale);
            return Poll::Pending;
        }
        let contents = slot.contents.take();
        drop(slot);
        door::discard(waker);
        Poll::Ready(match contents {
            Contents::Result(result) => Ok((this.entry.claim)(result)),
            Contents::Failure(error) => Err(error),
            Contents::Arguments(_) | Contents::Nothing => panic!("a `Case` was polled after it gave its outcome"),
        })
    }
}

/// The arguments of a call that never started. Resources in them are lost if nobody takes them.
struct Refused<A, H> {
    arguments: Option<A>,
    give_back: fn(A) -> H,
    losses: Losses,
}

pub(crate) fn refused<A: Send + 'static, H: 'static>(
    arguments: A,
    give_back: fn(A) -> H,
    losses: Losses,
) -> Box<dyn Arguments> {
    Box::new(Refused { arguments: Some(arguments), give_back, losses })
}

impl<A: Send, H: 'static> Arguments for Refused<A, H> {
    fn move_into(&mut self, wanted: &mut dyn Any) {
        if let Some(wanted) = wanted.downcast_mut::<Option<H>>() {
            *wanted = self.arguments.take().map(self.give_back);
        }
    }
}

impl<A, H> Drop for Refused<A, H> {
    fn drop(&mut self) {
        for piece in salvage::dismantle(self.arguments.take()) {
            self.losses.note(&piece);
        }
    }
}
