//! Moving a thread into an actor: at a call, at its return, and after every other suspension.

use std::pin::Pin;
use std::task::{Context, Poll};

use crate::local::{self, Request};
use crate::thread::Thread;

/// Stands for whichever copy of a replicated actor is free first.
pub const ANY_SEAT: u32 = u32::MAX;

/// A method, and the seat where it runs.
#[derive(Clone, Copy)]
pub struct Turn {
    method: u32,
    seat: u32,
}

/// A thread on its way to a seat.
pub struct Switch<'a> {
    thread: &'a mut Thread,
    turn: Turn,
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
    Arrived,
}

impl Thread {
    /// E-spawn: starts `method` on its actor.
    #[inline(always)]
    pub fn begin(&mut self, method: u32, seat: u32) -> Switch<'_> {
        self.switch(Turn { method, seat }, Phase::Begin)
    }

    /// Goes back to the caller of a method that ran on this thread.
    #[inline(always)]
    pub fn back(&mut self, turn: Turn) -> Switch<'_> {
        self.switch(turn, Phase::Back)
    }

    /// Goes on after a suspension, once the threads that wait for the actor have had their turn.
    #[inline(always)]
    pub fn resume(&mut self, turn: Turn) -> Switch<'_> {
        self.switch(turn, Phase::Resume)
    }

    /// The usual case is settled here, before the future is ever stored in a frame.
    #[inline(always)]
    fn switch(&mut self, turn: Turn, phase: Phase) -> Switch<'_> {
        let Self { context, occupant } = self;
        // Much may have happened during a real wait. Otherwise a failure shows as a lack of fuel.
        let has_arrived = context.burn_fuel()
            && (phase != Phase::Resume || !context.case().has_failed())
            && occupant.try_move(turn.seat, |seat| context.runtime().actors.serve(seat));
        if has_arrived {
            context.method.set(turn.method);
        }
        Switch { thread: self, turn, phase: if has_arrived { Phase::Arrived } else { phase } }
    }
}

impl Future for Switch<'_> {
    type Output = Turn;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Turn> {
        if self.phase == Phase::Arrived { Poll::Ready(self.turn) } else { self.go_slowly() }
    }
}

impl Switch<'_> {
    #[cold]
    fn go_slowly(&mut self) -> Poll<Turn> {
        let key = if self.phase == Phase::Queued {
            self.thread.context.task.take_key()
        } else {
            if self.phase != Phase::Yielded && self.should_yield() {
                self.phase = Phase::Yielded;
                local::request(Request::Yield);
                return self.thread.sleep();
            }
            self.phase = Phase::Queued;
            self.thread.leave();
            let context = &self.thread.context;
            let runtime = context.runtime();
            let actor = runtime.plan.methods[self.turn.method as usize].0;
            runtime.actors.enter(actor, self.turn.seat, &context.task)
        };
        // A thread in the lobby cannot quit, for the seat that it is handed must be passed on.
        let Some(key) = key else { return Poll::Pending };
        self.turn.seat = self.thread.occupant.adopt(key);
        self.thread.context.method.set(self.turn.method);
        if self.thread.context.case().has_failed() {
            return self.thread.quit();
        }
        Poll::Ready(self.turn)
    }

    fn should_yield(&self) -> bool {
        let context = &self.thread.context;
        if let Some(observer) = context.observer() {
            match self.phase {
                Phase::Begin => observer.began(context.case(), self.turn.method),
                Phase::Back => observer.returned(context.case()),
                _ => {}
            }
        }
        if context.runtime().settings.simulation.is_some() {
            // Each suspension is a point where the simulator picks a thread: once, not twice.
            context.refuel();
            return self.thread.occupant.is_seated();
        }
        context.should_yield()
    }
}
