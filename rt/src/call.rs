//! The typed half of a case: its arguments on the way in, and its outcome on the way out.

use std::any::Any;
use std::task::{Poll, Waker};

use crate::context::Context;
use crate::counted::Counted;
use crate::error::{Arguments, Error};
use crate::frame::Frame;
use crate::job::Job;
use crate::record::Record;
use crate::salvage::{self, Losses, Piece};
use crate::sync::Mutex;
use crate::task::Task;
use crate::thread::Thread;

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

/// A case's first thread, before it has a frame to be built in.
pub struct Opening<R>(Counted<Task>, fn(&mut Thread<'_>, R));

impl<R> Opening<R> {
    /// The thread's context, and what to call with the entry's result.
    #[inline(always)]
    pub fn open(self) -> (Context, fn(&mut Thread<'_>, R)) {
        (Context::new(self.0, None), self.1)
    }
}

pub(crate) struct Call<A: 'static, R: 'static, H: 'static, T: 'static> {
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

impl<A, R, H, T> Call<A, R, H, T> {
    #[inline]
    pub(crate) fn new(entry: &'static Entry<A, R, H, T>, arguments: A) -> Self {
        let slot = Mutex::new(Slot {
            contents: Contents::Arguments(arguments),
            published: false,
            abandoned: false,
            waker: None,
        });
        Self { entry, slot }
    }
}

impl<A: Send + 'static, R: Send + 'static, H: Send + 'static, T: 'static> Job for Call<A, R, H, T> {
    fn start(&self, task: Counted<Task>) -> Frame<'static, ()> {
        let Contents::Arguments(arguments) = self.slot.lock().contents.take() else {
            unreachable!("a case starts once");
        };
        let finish = |thread: &mut Thread<'_>, result: R| {
            thread.finish();
            let case = thread.context.case();
            Self::of(case).slot.lock().contents = Contents::Result(result);
            case.returned();
        };
        (self.entry.start)(arguments, Opening(task, finish))
    }

    fn forfeit(&self) -> Vec<Piece> {
        let mut slot = self.slot.lock();
        if slot.published {
            return Vec::new();
        }
        let contents = slot.contents.take();
        drop(slot);
        salvage::dismantle(contents)
    }

    fn publish(&self, case: &Record, failure: Option<Error>) {
        let mut slot = self.slot.lock();
        if std::mem::replace(&mut slot.published, true) {
            drop(slot);
            return drop(failure);
        }
        if let Some(mut error) = failure {
            if let Contents::Arguments(arguments) = slot.contents.take() {
                error = error.with_arguments(Box::new(Refused {
                    arguments: Some(arguments),
                    give_back: self.entry.give_back,
                    losses: case.runtime.losses.clone(),
                }));
            }
            slot.contents = Contents::Failure(error);
        }
        if slot.abandoned {
            let contents = slot.contents.take();
            drop(slot);
            case.write_off(salvage::dismantle(contents));
        } else if let Some(waker) = slot.waker.take() {
            drop(slot);
            salvage::contain(|| waker.wake());
        }
    }

    fn abandon(&self) -> Vec<Piece> {
        let mut slot = self.slot.lock();
        slot.abandoned = true;
        let unwanted = (slot.published.then(|| slot.contents.take()), slot.waker.take());
        drop(slot);
        salvage::dismantle(unwanted)
    }
}

impl<A: Send + 'static, R: Send + 'static, H: Send + 'static, T: 'static> Call<A, R, H, T> {
    #[inline]
    fn of(case: &Record) -> &Self {
        case.job.downcast().expect("the case is this call's")
    }

    /// Takes the outcome, or else has `waker` woken when there is one.
    pub(crate) fn poll(case: &Record, waker: Option<&Waker>) -> Poll<Result<T, Error>> {
        let this = Self::of(case);
        let mut slot = this.slot.lock();
        if !slot.published {
            let stale = std::mem::replace(&mut slot.waker, waker.cloned());
            drop((slot, stale));
            return Poll::Pending;
        }
        let contents = slot.contents.take();
        drop(slot);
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
