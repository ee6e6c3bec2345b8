//! A thread of the calculus, as the state machine of a method sees it.
//!
//! A call that is awaited at once runs on its caller's `Thread`, which moves from actor to actor.

use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use crate::context::Context;
use crate::counted::Counted;
use crate::frame::Frame;
use crate::future::{Fut, join};
use crate::local::{self, Request};
use crate::salvage;
use crate::seat::Occupant;
use crate::stage::Stage;
use crate::switch::Journey;
use crate::task::Task;

/// Whatever can suspend takes this by `&mut`, and so does `view`. That is how rustc comes to refuse
/// a borrow of `self` that lives across a suspension.
pub struct Thread {
    pub(crate) context: Context,
    pub(crate) occupant: Occupant,
    pub(crate) journey: Option<Journey>,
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

impl Thread {
    #[inline]
    pub(crate) fn new(task: Counted<Task>, stage: Option<Arc<Stage>>) -> Self {
        // SAFETY: the context keeps its task for good, the task its case, and the case the runtime.
        #[allow(unsafe_code)]
        let occupant = unsafe { Occupant::new(&task.runtime().actors.seats) };
        Self { occupant, context: Context::new(task, stage), journey: None }
    }

    /// What can be done without suspending. `&mut` makes rustc's messages about it one, not two.
    #[inline]
    pub fn context(&mut self) -> &Context {
        &self.context
    }

    /// The state of the actor that the thread is in, and its context.
    #[inline]
    pub fn view<S: 'static>(&mut self) -> (&mut S, &Context) {
        (self.occupant.state(), &self.context)
    }

    /// Says that the next call takes the place of the present method.
    #[inline]
    pub fn tail(&mut self) -> &mut Self {
        if let Some(observer) = self.context.observer() {
            observer.note_tail_call();
        }
        self
    }

    /// Lets the actor run other threads.
    #[inline]
    pub(crate) fn leave(&mut self) {
        if let Some((seat, key)) = self.occupant.surrender() {
            self.context.runtime().actors.leave(seat, key);
        }
    }

    pub(crate) fn sleep<T>(&mut self) -> Poll<T> {
        self.leave();
        Poll::Pending
    }

    /// Has the thread dropped, because its case has failed.
    pub(crate) fn quit<T>(&self) -> Poll<T> {
        local::request(Request::Quit);
        Poll::Pending
    }

    /// The thread's first method has returned.
    #[inline]
    pub(crate) fn finish(&mut self) {
        if let Some(observer) = self.context.observer() {
            observer.returned(self.context.case());
        }
        self.leave();
    }
}

impl Drop for Thread {
    /// The methods' frames are gone by now, and have left what they held to be salvaged.
    #[inline]
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.context.case().fail_by_panic(|| self.context.panic_site());
        }
        self.leave();
        self.context.case().recover(salvage::take());
        self.end_stage();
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

/// Calls a method that has a heap frame, and awaits it. On a deep stack the call gets a task of its
/// own, which bounds the recursion in both running and dropping.
#[inline]
pub async fn nest<T, F>(method: u32, start: F, thread: &mut Thread) -> T
where
    T: Send + 'static,
    F: for<'a> FnOnce(&'a mut Thread) -> Method<'a, T> + Send + 'static,
{
    let ending = if local::stack_is_deep() { thread.context.spill(method, start) } else { follow(start(thread)).await };
    join(ending, thread).await
}
