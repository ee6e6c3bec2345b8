//! Calls whose future is kept (T-call), and the order that they start in.

use std::task::Waker;

use super::actor::Actors;
use super::context::{Context, care};
use super::future::{self, Fut, Promise};
use super::outbox::{Address, Outbox, Ticket};
use super::salvage;
use super::switch::Turn;
use super::thread::{Method, Thread, follow};
use super::work::ThreadWork;
use crate::books::plan::{Blocking, MethodPlan};
use crate::executor::task::{Line, Task};
use crate::primitives::boxed::Frame;
use crate::primitives::counted::Counted;
use crate::primitives::seat::Key;

impl Context {
    /// Gives up a future. Its call still runs within the case.
    pub fn detach<T>(future: Fut<T>, this: &Self) {
        if future.detach() {
            this.case.note_detached();
        }
    }

    /// T-call: starts `method` in a task of its own.
    pub fn spawn<T, F>(&self, method: u32, start: F) -> Fut<T>
    where
        T: Send + 'static,
        F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
    {
        self.send(method, self.workflow().address_of(method), false, |context, promise| frame(context, promise, start))
    }

    /// The same, on the instance at `address`.
    pub fn spawn_at<T, F>(&self, method: u32, address: Address, start: F) -> Fut<T>
    where
        T: Send + 'static,
        F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
    {
        self.send(method, Some(address), false, |context, promise| frame(context, promise, start))
    }

    /// As `spawn`, for a call whose caller will go on with `back`.
    #[cold]
    pub(super) fn spill<T, F>(&self, method: u32, start: F) -> Fut<T>
    where
        T: Send + 'static,
        F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
    {
        let future = self.send(method, None, true, |context, promise| frame(context, promise, start));
        if let Some(observer) = &self.observer {
            observer.note_spill();
        }
        future
    }

    fn send<T, F>(&self, method: u32, address: Option<Address>, is_same_thread: bool, frame: F) -> Fut<T>
    where
        F: FnOnce(Counted<Self>, Promise<T>) -> Frame<'static, ()>,
    {
        let (promise, future) = future::promise();
        let (line, outbox) = (self.line_to(address), address.and_then(|_| self.outbox()));
        let ticket = outbox.zip(address).map(|(outbox, address)| Ticket::FromThread(outbox.clone(), address));
        let context = self.for_call(method, ticket, is_same_thread);
        let task = Task::new(&self.case, || ThreadWork::later(context, line, |context| frame(context, promise)));
        match outbox.zip(address) {
            Some((outbox, address)) => outbox.send(address, task, &self.case),
            None => task.start(&self.case),
        }
        future
    }

    #[inline]
    fn for_call(&self, method: u32, ticket: Option<Ticket>, is_same_thread: bool) -> Counted<Self> {
        self.stop_lingering();
        self.case.thread_started();
        let observer = self.observer.as_ref().map(|observer| observer.for_call(method));
        let context = Self::new(self.case.clone(), method, observer, ticket);
        context.replace_stage(self.stage().inspect(|stage| stage.thread_started()));
        if let Some(scope) = self.scope() {
            context.start_in(scope);
            context.arm.set(self.next_arm.get());
            self.next_arm.set(0);
        }
        if is_same_thread {
            if let Some(outbox) = self.outbox() {
                context.set_care(care::HAS_SENT, true);
                context.outbox.get_or_init(|| outbox.clone());
            }
            let sender = self.sender();
            context.ties.lock().sender = sender;
        }
        context
    }

    /// The outbox for a call that is about to be sent. The simulator uses none.
    #[inline]
    fn outbox(&self) -> Option<&Counted<Outbox>> {
        self.workflow().simulation().is_none().then(|| {
            self.set_care(care::HAS_SENT, true);
            self.outbox.get_or_init(|| Counted::new(Outbox::default()))
        })
    }

    /// This thread's number in the simulator.
    fn sender(&self) -> Option<u32> {
        let simulation = self.workflow().simulation()?;
        Some(*self.ties.lock().sender.get_or_insert_with(|| simulation.next_sender()))
    }

    #[inline]
    pub(super) fn line_to(&self, address: Option<Address>) -> Option<Line> {
        Some(self.workflow().simulation()?.line(self.sender()?, address?))
    }

    /// Whether this thread's earlier calls to `address` have all started. If not, `waker` will be woken.
    #[inline(always)]
    pub(super) fn may_call(&self, address: impl FnOnce() -> Option<Address>, waker: Option<&Waker>) -> bool {
        !self.has_care(care::HAS_SENT) || self.has_started_all(address(), waker)
    }

    fn has_started_all(&self, address: Option<Address>, waker: Option<&Waker>) -> bool {
        let Some(outbox) = self.outbox.get() else { return true };
        self.set_care(care::HAS_SENT, !outbox.is_empty());
        !self.has_care(care::HAS_SENT) || address.is_none_or(|address| outbox.is_clear(address, waker))
    }

    /// T-call, for a method that never suspends. If it is quick, calls no op and finds its actor
    /// free, it runs here and now: a task would cost more than the method does.
    #[inline]
    pub fn post<S, T, F>(&self, method: u32, seat: u32, body: F) -> Fut<T>
    where
        S: 'static,
        T: Send + 'static,
        F: FnOnce(&mut S, &Self) -> T + Send + 'static,
    {
        let workflow = self.workflow();
        let pace = &workflow.methods[method as usize].pace;
        let MethodPlan(actor, _, blocking, _) = workflow.plan.methods[method as usize];
        if blocking == Blocking::Never
            && pace.is_quick()
            && !self.has_care(care::ALWAYS | care::IN_SCOPE)
            && self.may_call(|| workflow.address_of(method), None)
            && let Some((seat, key)) = workflow.actors.try_enter(actor, seat)
        {
            let mut visit = Visit { actors: &workflow.actors, seat, key: None };
            let state = workflow.actors.seat(seat).state(visit.key.insert(key));
            let caller = self.method.get();
            self.method.set(method);
            let started = pace.start();
            let value = body(state, self);
            pace.stop(started);
            self.method.set(caller);
            return Fut::ready(value);
        }
        self.post_as_task(method, seat, body)
    }

    #[inline(never)]
    fn post_as_task<S, T, F>(&self, method: u32, seat: u32, body: F) -> Fut<T>
    where
        S: 'static,
        T: Send + 'static,
        F: FnOnce(&mut S, &Self) -> T + Send + 'static,
    {
        self.send(method, self.workflow().address_of(method), false, |context, promise| {
            Frame::make(move || async move {
                let mut thread = Thread::new(&context);
                // If the call is cut short, its arguments must go before the context lets its form end.
                let body = body;
                // A new thread takes the slow path, which looks the method up.
                thread.begin(Turn::<false>::new(method, seat, true)).await;
                let value = body(thread.state(), &context);
                deliver(&mut thread, promise, Fut::ready(value));
            })
        })
    }
}

/// The frame of a thread that starts with a method that has one of its own.
#[inline(always)]
fn frame<T, F>(context: Counted<Context>, promise: Promise<T>, start: F) -> Frame<'static, ()>
where
    T: Send + 'static,
    F: for<'a> FnOnce(&'a mut Thread<'_>) -> Method<'a, T> + Send + 'static,
{
    Frame::make(move || async move {
        let mut thread = Thread::new(&context);
        let mut ending = follow(start(&mut thread)).await;
        if context.arm.get() != 0 {
            // An arm has not won until the future that it may have ended in has a value.
            let (thread, pending) = (&mut thread, ending);
            ending = Fut::ready(Frame::make(|| future::join(pending, thread)).await);
        }
        deliver(&mut thread, promise, ending);
    })
}

/// Ends a thread with what its first method gave.
#[inline(always)]
fn deliver<T>(thread: &mut Thread<'_>, promise: Promise<T>, ending: Fut<T>) {
    if let Some(arm) = thread.context.arm.get().checked_sub(1) {
        thread.context.finish_race(arm);
    }
    thread.finish();
    if thread.context.case.has_failed() {
        salvage::abandon(ending);
    } else {
        promise.fulfil(ending);
    }
}

/// A second seat, held for the length of one quick method.
struct Visit<'a> {
    actors: &'a Actors,
    seat: u32,
    key: Option<Key>,
}

impl Drop for Visit<'_> {
    #[inline]
    fn drop(&mut self) {
        if let Some(key) = self.key.take() {
            self.actors.leave(self.seat, key);
        }
    }
}
