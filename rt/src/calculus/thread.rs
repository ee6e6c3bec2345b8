//! A thread of the calculus, as the state machine of a method sees it.
//!
//! A call that is awaited at once runs on its caller's `Thread`, which moves from actor to actor.

use std::future::{Pending, pending, poll_fn};
use std::pin::Pin;
use std::task::Poll;

use super::context::{Context, care};
use super::current::{self, Request};
use super::future::{Fut, join};
use super::keyed::Member;
use super::salvage;
use super::switch::Journey;
use crate::primitives::boxed::Frame;
use crate::primitives::seat::{Occupant, Occupies};

/// The body has come to `end_here`.
const ENDED: u32 = 1;
/// The thread has been cut short.
pub(super) const STOPPED: u32 = 2;

/// Whatever can suspend takes this by `&mut`, and so does `state`.
pub struct Thread<'c> {
    pub(super) context: &'c Context,
    pub(super) occupant: Occupant<'c, Member>,
    /// The instance of a keyed actor that it is on its way to.
    pub(super) destination: Option<Member>,
    pub(super) journey: Option<Journey>,
}

/// The heap frame of a method.
pub type Method<'a, T> = Frame<'a, Next<'a, T>>;

/// How a method with a heap frame ends. The frame is freed first, so tail calls take no memory.
pub enum Next<'a, T> {
    /// With a value.
    Done(T),
    /// With whatever this call gives.
    Call(Method<'a, T>),
    /// With whatever this future gives.
    Await(Fut<T>),
}

impl<'c> Occupies<'c> for Thread<'c> {
    type Lodging = Member;

    #[inline]
    fn occupant(&mut self) -> &mut Occupant<'c, Member> {
        &mut self.occupant
    }
}

impl<'c> Thread<'c> {
    #[inline]
    pub(super) fn new(context: &'c Context) -> Self {
        Self { occupant: Occupant::new(&context.workflow().actors.seats), context, journey: None, destination: None }
    }

    /// What can be done without suspending.
    #[inline]
    pub fn context(&self) -> &'c Context {
        self.context
    }

    /// The state of the actor that the thread is in.
    #[inline]
    pub fn state<S: 'static>(&mut self) -> &mut S {
        self.occupant.state()
    }

    /// Says that the next call takes the place of the present method.
    #[inline]
    pub fn tail(&mut self) -> &mut Self {
        if let Some(observer) = &self.context.observer {
            observer.note_tail_call();
        }
        self
    }

    /// Lets the actor run other threads.
    #[inline(always)]
    pub(super) fn leave(&mut self) {
        if self.occupant.is_seated() {
            self.vacate();
        } else if self.context.has_care(care::KEEPS_TICKET) {
            self.context.make_way();
        }
    }

    fn vacate(&mut self) {
        if let Some((seat, key)) = self.occupant.surrender() {
            self.context.workflow().actors.leave(seat, key);
        } else if let Some((member, key)) = self.occupant.surrender_lodging() {
            member.actor().leave(0, key);
        }
    }

    pub(super) fn sleep<T>(&mut self) -> Poll<T> {
        self.leave();
        Poll::Pending
    }

    /// As `sleep`, for a wait that another thread will end in passing.
    pub(super) fn queue<T>(&mut self) -> Poll<T> {
        current::request(Request::Queue);
        self.sleep()
    }

    /// Has the thread dropped, because its case has failed or it is cut short.
    pub(super) fn quit<T>(&self) -> Poll<T> {
        current::request(Request::Quit);
        Poll::Pending
    }

    /// The thread's first method has returned.
    #[inline]
    pub(super) fn finish(&mut self) {
        if let Some(observer) = &self.context.observer {
            observer.returned(self.context.method.get());
        }
        self.leave();
    }
}

impl Drop for Thread<'_> {
    /// The methods' frames are gone by now, and have left what they held to be salvaged.
    #[inline]
    fn drop(&mut self) {
        if std::thread::panicking() && current::with(|current| current.owns_panics.get()) {
            self.context.case.fail_by_panic(self.context.panic_site());
        }
        self.leave();
        self.context.case.recover(salvage::take());
        self.context.end_stage();
    }
}

/// Runs a method and its tail calls.
#[inline]
pub fn follow<T>(method: Method<'_, T>) -> Follow<'_, T> {
    Follow(method)
}

/// The future of [`follow`].
pub struct Follow<'a, T>(Method<'a, T>);

impl<T> Future for Follow<'_, T> {
    type Output = Fut<T>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut std::task::Context<'_>) -> Poll<Fut<T>> {
        loop {
            match std::task::ready!(Pin::new(&mut self.0).poll(context)) {
                Next::Done(value) => return Poll::Ready(Fut::ready(value)),
                Next::Await(future) => return Poll::Ready(future),
                Next::Call(callee) => self.0 = callee,
            }
        }
    }
}

/// Runs a method's body, or part of one, to its result; or gives `None` if it comes to `end_here`.
#[inline]
pub fn until_ended<F: Future + Unpin>(mut body: F, context: &Context) -> impl Future<Output = Option<F::Output>> {
    poll_fn(move |task| match Pin::new(&mut body).poll(task) {
        Poll::Pending if context.is_ending.get() == ENDED => {
            context.is_ending.set(0);
            Poll::Ready(None)
        }
        polled => polled.map(Some),
    })
}

/// Ends a body without a result. So a body with a tail call can still give what its method is declared
/// to, which `?` and `bail!` rely on.
#[inline]
pub fn end_here<T>(context: &Context) -> Pending<T> {
    context.is_ending.set(ENDED);
    pending()
}

/// Calls a method that has a heap frame, and awaits it. On a deep stack the call gets a task of its
/// own, which bounds the recursion in both running and dropping.
#[inline]
pub async fn nest<T, F>(method: u32, start: F, thread: &mut Thread<'_>) -> T
where
    T: Send + 'static,
    F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
{
    let ending =
        if current::stack_is_deep() { thread.context.spill(method, start) } else { follow(start(thread)).await };
    join(ending, thread).await
}
