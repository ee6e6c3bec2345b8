//! Futures of calls. Each has one writer and one reader, because the checker has seen to that.
//!
//! | Slot | Meaning | Next |
//! |---|---|---|
//! | `Empty` | the callee is at work | any other |
//! | `Full` | it has ended in a value, or in another future that it awaited last | taken by the reader |
//! | `Broken` | it has failed or been cut short | the reader stops too |
//! | `Unwanted` | the reader has detached or failed | the writer disposes of the value |

use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::salvage;
use super::thread::Thread;
use crate::primitives::counted::Counted;
use crate::primitives::sync::Mutex;

/// The result of a call, now or later.
pub struct Fut<T>(State<T>);

enum State<T> {
    Ready(T),
    Pending(Counted<Mutex<Slot<T>>>),
    Taken,
}

enum Slot<T> {
    Empty(Option<Waker>),
    Full(Fut<T>),
    Broken,
    Unwanted(Disposal),
}

/// What becomes of the resources in a value that will not be read.
#[derive(Clone, Copy)]
enum Disposal {
    Discard,
    Salvage,
}

/// The callee's end of a future.
pub(super) struct Promise<T>(Option<Counted<Mutex<Slot<T>>>>);

/// The callee has failed, or has been cut short.
pub(super) struct Broken;

pub(super) fn promise<T>() -> (Promise<T>, Fut<T>) {
    let [writer, reader] = Counted::make(|| Mutex::new(Slot::Empty(None)));
    (Promise(Some(writer)), Fut(State::Pending(reader)))
}

impl<T> Promise<T> {
    #[inline]
    pub(super) fn fulfil(mut self, ending: Fut<T>) {
        self.resolve(Slot::Full(ending));
    }

    fn resolve(&mut self, resolution: Slot<T>) {
        let Some(shared) = self.0.take() else { return };
        let mut slot = shared.lock();
        if let Slot::Unwanted(disposal) = *slot {
            drop(slot);
            if let Slot::Full(mut ending) = resolution {
                ending.dispose(disposal);
            }
        } else if let Slot::Empty(Some(reader)) = std::mem::replace(&mut *slot, resolution) {
            drop(slot);
            reader.wake();
        }
    }
}

impl<T> Drop for Promise<T> {
    #[inline]
    fn drop(&mut self) {
        if self.0.is_some() {
            self.resolve(Slot::Broken);
        }
    }
}

impl<T> Fut<T> {
    #[inline]
    pub(super) fn ready(value: T) -> Self {
        Self(State::Ready(value))
    }

    /// Takes the value, or else has `reader` woken when there is one.
    #[inline]
    pub(super) fn poll(&mut self, reader: &Waker) -> Poll<Result<T, Broken>> {
        loop {
            match std::mem::replace(&mut self.0, State::Taken) {
                State::Ready(value) => return Poll::Ready(Ok(value)),
                State::Taken => return Poll::Ready(Err(Broken)),
                State::Pending(shared) => std::task::ready!(self.advance(shared, reader)),
            }
        }
    }

    /// Replaces this future by what its callee ended in.
    fn advance(&mut self, shared: Counted<Mutex<Slot<T>>>, reader: &Waker) -> Poll<()> {
        let mut slot = shared.lock();
        match std::mem::replace(&mut *slot, Slot::Broken) {
            Slot::Full(ending) => *self = ending,
            Slot::Broken | Slot::Unwanted(_) => {}
            Slot::Empty(waker) => {
                *slot = Slot::Empty(Some(waker.unwrap_or_else(|| reader.clone())));
                drop(slot);
                self.0 = State::Pending(shared);
                return Poll::Pending;
            }
        }
        Poll::Ready(())
    }

    /// Gives the future up, and tells whether its call may still be running.
    pub(super) fn detach(mut self) -> bool {
        self.dispose(Disposal::Discard)
    }

    /// A loop, because a chain of futures that end in one another can be of any length.
    fn dispose(&mut self, disposal: Disposal) -> bool {
        loop {
            match (std::mem::replace(&mut self.0, State::Taken), disposal) {
                (State::Taken, _) => return false,
                (State::Ready(value), Disposal::Discard) => drop(value),
                (State::Ready(value), Disposal::Salvage) => salvage::abandon(value),
                (State::Pending(shared), _) => {
                    let before = std::mem::replace(&mut *shared.lock(), Slot::Unwanted(disposal));
                    match before {
                        Slot::Full(ending) => *self = ending,
                        _ => return true,
                    }
                }
            }
        }
    }
}

impl<T> Drop for Fut<T> {
    /// The checker lets no future be dropped, so a live one is dropped only by a failure or a cut.
    #[inline]
    fn drop(&mut self) {
        if !matches!(self.0, State::Taken) {
            self.dispose(Disposal::Salvage);
        }
    }
}

/// E-awt: waits for `future`, away from the actor if it has to wait at all.
#[inline]
pub fn join<'a, 'c, T>(future: Fut<T>, thread: &'a mut Thread<'c>) -> Join<'a, 'c, T> {
    Join { future, thread }
}

/// The future of [`join`].
pub struct Join<'a, 'c, T> {
    future: Fut<T>,
    thread: &'a mut Thread<'c>,
}

impl<T> Unpin for Join<'_, '_, T> {}

impl<T> Future for Join<'_, '_, T> {
    type Output = T;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<T> {
        match std::mem::replace(&mut self.future.0, State::Taken) {
            State::Ready(value) => Poll::Ready(value),
            other => self.wait(Fut(other), task.waker()),
        }
    }
}

impl<T> Join<'_, '_, T> {
    #[inline(never)]
    fn wait(&mut self, pending: Fut<T>, waker: &Waker) -> Poll<T> {
        let Self { future, thread } = self;
        *future = pending;
        match future.poll(waker) {
            Poll::Ready(Ok(value)) => Poll::Ready(value),
            Poll::Ready(Err(Broken)) => thread.stop(),
            Poll::Pending => thread.sleep(),
        }
    }
}
