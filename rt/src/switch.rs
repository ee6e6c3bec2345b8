//! Moving a thread into an actor: at a call, at its return, and after every other suspension.

use std::pin::Pin;
use std::task::{Context, Poll};

use crate::local::{self, Request};
use crate::thread::Thread;

/// Stands for whichever copy of a replicated actor is free first.
pub const ANY_SEAT: u32 = u32::MAX;

/// A method, and the seat where it runs. `INLINE` says whether the code that gets there is copied to
/// each call, which is faster until there is too much of it for the processor's caches.
#[derive(Clone, Copy)]
pub struct Turn<const INLINE: bool> {
    method: u32,
    seat: u32,
}

impl<const INLINE: bool> Turn<INLINE> {
    /// `method` at `seat`.
    #[inline(always)]
    pub fn new(method: u32, seat: u32) -> Self {
        Self { method, seat }
    }

    /// Where `thread` is, to come back to.
    #[inline(always)]
    pub fn of(thread: &Thread<'_>) -> Self {
        Self::new(thread.context.method.get(), thread.occupant.seat())
    }
}

/// A thread on its way to a seat. There is one in a frame at each call, so the rest is in the thread.
pub struct Switch<'a, 'c>(&'a mut Thread<'c>);

/// Where a thread is going, and how far it has got.
#[derive(Clone, Copy)]
pub(crate) struct Journey {
    method: u32,
    seat: u32,
    phase: Phase,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// About to start a method.
    Begin,
    /// Back from a call on this thread.
    Back,
    /// Back from any other suspension.
    Resume,
    /// Has let other tasks run.
    Yielded,
    /// In the actor's lobby.
    Queued,
}

impl<'c> Thread<'c> {
    /// E-spawn: starts a method on its actor.
    #[inline(always)]
    pub fn begin<const INLINE: bool>(&mut self, turn: Turn<INLINE>) -> Switch<'_, 'c> {
        self.switch(turn, Phase::Begin)
    }

    /// Goes back to the caller of a method that ran on this thread.
    #[inline(always)]
    pub fn back<const INLINE: bool>(&mut self, turn: Turn<INLINE>) -> Switch<'_, 'c> {
        self.switch(turn, Phase::Back)
    }

    /// Goes on after a suspension, once the threads that wait for the actor have had their turn.
    #[inline(always)]
    pub fn resume<const INLINE: bool>(&mut self, turn: Turn<INLINE>) -> Switch<'_, 'c> {
        self.switch(turn, Phase::Resume)
    }

    #[inline(always)]
    fn switch<const INLINE: bool>(&mut self, Turn { method, seat }: Turn<INLINE>, phase: Phase) -> Switch<'_, 'c> {
        if INLINE {
            self.set_out(method, seat, phase);
        } else {
            self.set_out_by_a_call::<INLINE>(method, seat, phase);
        }
        Switch(self)
    }

    /// Generic, to be compiled in the workflow's own crate, where a call to it is a direct one.
    #[inline(never)]
    fn set_out_by_a_call<const INLINE: bool>(&mut self, method: u32, seat: u32, phase: Phase) {
        self.set_out(method, seat, phase);
    }

    /// The usual case ends here, with no journey.
    #[inline(always)]
    fn set_out(&mut self, method: u32, seat: u32, phase: Phase) {
        let Self { context, occupant, journey } = self;
        // Much may have happened during a real wait. Otherwise a failure shows as a lack of fuel.
        if context.burn_fuel()
            && (phase != Phase::Resume || !context.case().has_failed())
            && occupant.try_move(seat, |left| context.runtime().actors.serve(left))
        {
            context.method.set(method);
        } else {
            *journey = Some(Journey { method, seat, phase });
        }
    }

    #[cold]
    fn travel(&mut self) -> Poll<()> {
        let Some(Journey { method, seat, phase }) = self.journey else { return Poll::Ready(()) };
        let key = if phase == Phase::Queued {
            self.context.task.take_key()
        } else {
            if phase != Phase::Yielded && self.should_yield(method, phase) {
                self.journey = Some(Journey { method, seat, phase: Phase::Yielded });
                local::request(Request::Yield);
                return self.sleep();
            }
            self.journey = Some(Journey { method, seat, phase: Phase::Queued });
            self.leave();
            let runtime = self.context.runtime();
            let actor = runtime.plan.methods[method as usize].0;
            runtime.actors.enter(actor, seat, &self.context.task)
        };
        // A thread in the lobby cannot quit, for the seat that it is handed must be passed on.
        let Some(key) = key else { return Poll::Pending };
        self.journey = None;
        self.occupant.adopt(key);
        self.context.method.set(method);
        if self.context.case().has_failed() { self.quit() } else { Poll::Ready(()) }
    }

    fn should_yield(&self, method: u32, phase: Phase) -> bool {
        let context = self.context;
        if let Some(observer) = context.observer() {
            match phase {
                Phase::Begin => observer.began(context.case(), method),
                Phase::Back => observer.returned(context.case()),
                _ => {}
            }
        }
        if context.runtime().settings.simulation.is_some() {
            // Each suspension is a point where the simulator picks a thread: once, not twice.
            context.refuel();
            return self.occupant.is_seated();
        }
        context.should_yield()
    }
}

impl Future for Switch<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        let thread = &mut *self.0;
        if thread.journey.is_some() && thread.travel().is_pending() {
            return Poll::Pending;
        }
        Poll::Ready(())
    }
}
