//! Moving a thread into an actor: at a call, at its return, and after every other suspension.

use std::pin::Pin;
use std::task::{Context, Poll};

use super::context::care;
use super::current::{self, Request};
use super::keyed::Member;
use super::thread::Thread;
use crate::primitives::seat::Lodging as _;

/// Stands for whichever copy of a replicated actor is free first.
pub const ANY_SEAT: u32 = u32::MAX;

/// A method, and the seat where it runs. `INLINE` says whether the code that gets there is copied to
/// each call, which is faster until there is too much of it for the processor's caches.
#[derive(Clone, Copy)]
pub struct Turn<const INLINE: bool> {
    method: u32,
    seat: u32,
    has_plain_op: bool,
    is_optional: bool,
}

impl<const INLINE: bool> Turn<INLINE> {
    /// `method` at `seat`.
    #[inline(always)]
    pub fn new(method: u32, seat: u32, has_plain_op: bool) -> Self {
        Self { method, seat, has_plain_op, is_optional: false }
    }

    /// The same, for code that does as well outside its actor.
    #[inline(always)]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    /// The same, at the copy that `thread` is in.
    #[inline(always)]
    pub fn here(self, thread: &Thread<'_>) -> Self {
        Self { seat: thread.occupant.seat(), ..self }
    }
}

/// A thread on its way to a seat. There is one in a frame at each call, so the rest is in the thread.
pub struct Switch<'a, 'c>(&'a mut Thread<'c>);

/// Where a thread is going, and how far it has got.
#[derive(Clone, Copy)]
pub(super) struct Journey {
    method: u32,
    seat: u32,
    errand: Errand,
    leg: Leg,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Errand {
    /// To start a method.
    Begin,
    /// Back from a call on this thread.
    Back,
    /// Back from any other suspension.
    Resume,
}

#[derive(Clone, Copy)]
enum Leg {
    Start,
    /// It has let other tasks run, if it had to.
    AtTheDoor,
    /// At this place in the actor's lobby.
    Queued(u32),
    Seated,
}

impl<'c> Thread<'c> {
    /// E-spawn: starts a method on its actor.
    #[inline(always)]
    pub fn begin<const INLINE: bool>(&mut self, turn: Turn<INLINE>) -> Switch<'_, 'c> {
        self.switch(turn, Errand::Begin)
    }

    /// Goes back to the caller of a method that ran on this thread.
    #[inline(always)]
    pub fn back<const INLINE: bool>(&mut self, turn: Turn<INLINE>) -> Switch<'_, 'c> {
        self.switch(turn, Errand::Back)
    }

    /// Goes on after a suspension, at which threads that wait for the actor may have had a turn.
    #[inline(always)]
    pub fn resume<const INLINE: bool>(&mut self, turn: Turn<INLINE>) -> Switch<'_, 'c> {
        self.switch(turn, Errand::Resume)
    }

    /// Says that the next switch is to `member`. Its turn must be at `ANY_SEAT`, which no fast path takes.
    #[inline]
    pub fn bound_for(&mut self, member: &Member) -> &mut Self {
        self.destination = Some(member.clone());
        self
    }

    #[inline(always)]
    fn switch<const INLINE: bool>(&mut self, turn: Turn<INLINE>, errand: Errand) -> Switch<'_, 'c> {
        let Turn { method, seat, has_plain_op, is_optional } = turn;
        if is_optional && self.may_stay_outside(seat, errand) {
            self.context.method.set(method);
        } else if cfg!(feature = "tokio") && has_plain_op && !current::role().may_block() {
            self.journey = Some(Journey { method, seat, errand, leg: Leg::Start });
        } else if INLINE {
            self.set_out(method, seat, errand);
        } else {
            self.set_out_by_a_call::<INLINE>(method, seat, errand);
        }
        Switch(self)
    }

    /// Whether the thread can do without its seat. A first method must still not start before an earlier call
    /// has left that.
    #[inline(always)]
    fn may_stay_outside(&mut self, seat: u32, errand: Errand) -> bool {
        let context = self.context;
        if errand == Errand::Begin {
            let is_free = context.workflow().actors.seats.get(seat as usize).is_some_and(|seat| seat.0.looks_free());
            if !is_free || !context.is_only_new() || context.case.has_failed() {
                return false;
            }
            context.set_care(care::IS_NEW, false);
            context.set_care(care::KEEPS_TICKET, true);
            return true;
        }
        let idle = care::IN_SCOPE | care::HAS_HOME | care::KEEPS_TICKET;
        let may_stay = context.burn_fuel_despite(idle) && !context.case.has_failed();
        if may_stay {
            self.destination = None;
            self.leave();
        }
        may_stay
    }

    /// Generic, to be compiled in the workflow's own crate, where a call to it is a direct one.
    #[inline(never)]
    fn set_out_by_a_call<const INLINE: bool>(&mut self, method: u32, seat: u32, errand: Errand) {
        self.set_out(method, seat, errand);
    }

    /// The usual case ends here, with no journey.
    #[inline(always)]
    fn set_out(&mut self, method: u32, seat: u32, errand: Errand) {
        let Self { context, occupant, journey, .. } = self;
        // Much may have happened during a real wait. Otherwise a failure shows as a lack of fuel.
        if context.burn_fuel()
            && (errand != Errand::Resume || !context.case.has_failed())
            && occupant.try_move(seat, |left| context.workflow().actors.serve(left))
        {
            context.method.set(method);
        } else {
            *journey = Some(Journey { method, seat, errand, leg: Leg::Start });
        }
    }

    #[inline(never)]
    fn travel(&mut self, task: &mut Context<'_>) -> Poll<()> {
        if let Some(Journey { method, seat, errand, leg: Leg::Start }) = self.journey
            && self.take_free_seat(seat, errand)
        {
            let arrived = self.arrive(method);
            self.journey = arrived.is_pending().then_some(Journey { method, seat, errand, leg: Leg::Seated });
            return arrived;
        }
        let Some(mut journey) = self.journey.take() else { return Poll::Ready(()) };
        let arrived = self.advance(&mut journey, task);
        if arrived.is_pending() && !(journey.errand == Errand::Begin && self.context.is_being_cut()) {
            self.journey = Some(journey);
        }
        arrived
    }

    /// The short way, for a thread that is new, bound for a key, or on its way back in a scope.
    #[inline(always)]
    fn take_free_seat(&mut self, seat: u32, errand: Errand) -> bool {
        let context = self.context;
        let idle = if errand == Errand::Begin { care::HAS_HOME } else { care::HAS_HOME | care::IN_SCOPE };
        if !context.is_only_new() && !context.burn_fuel_despite(idle) {
            return false;
        }
        let Some(member) = self.destination.take() else { return self.is_at(seat, None) };
        if self.is_at(seat, Some(&member)) {
            return true;
        }
        self.leave();
        match member.actor().try_enter(Some(0)) {
            Some((_, key)) => self.occupant.lodge(member, key),
            None => self.destination = Some(member),
        }
        self.occupant.is_seated()
    }

    #[inline(never)]
    fn advance(&mut self, journey: &mut Journey, task: &mut Context<'_>) -> Poll<()> {
        let (context, Journey { method, seat, errand, .. }) = (self.context, *journey);
        let (workflow, member) = (context.workflow(), self.destination.take());
        let (actor, copy) = match &member {
            Some(member) => (member.actor(), Some(0)),
            None => workflow.actors.find(workflow.plan.methods[method as usize].0, seat),
        };
        let address =
            member.as_ref().map(Member::address).or(workflow.address_of(method)).filter(|_| errand == Errand::Begin);
        let may_be_cut = errand == Errand::Begin && context.has_care(care::IN_SCOPE);
        if let Leg::Start = journey.leg {
            journey.leg = Leg::AtTheDoor;
            // A thread that never waits needs its timer too, for a virtual clock to move.
            if workflow.simulation().is_some() {
                context.watch_scopes(task);
            }
            if may_be_cut {
                std::task::ready!(self.may_go_on());
            }
            if self.should_yield(method, errand) {
                current::request(Request::Yield(context.line_to(address)));
                self.destination = member;
                return self.sleep();
            }
        }
        let entered = match journey.leg {
            Leg::Seated => return self.arrive(method),
            Leg::Queued(place) => actor.ask_again(place, task.waker()).ok_or(Some(place)),
            _ if !context.may_call(|| address, Some(task.waker())) => Err(None),
            _ if self.is_at(seat, member.as_ref()) => {
                journey.leg = Leg::Seated;
                return self.arrive(method);
            }
            _ => {
                self.leave();
                actor.enter(copy, task.waker()).map_err(Some)
            }
        };
        match entered {
            Ok(key) => match member {
                Some(member) => self.occupant.lodge(member, key),
                None => self.occupant.adopt(key),
            },
            Err(place) => {
                if context.case.has_failed() || (may_be_cut && context.watch_scopes(task)) {
                    place.into_iter().for_each(|place| actor.withdraw(place));
                    return self.stop();
                }
                journey.leg = place.map_or(Leg::AtTheDoor, Leg::Queued);
                self.destination = member;
                return self.queue();
            }
        }
        journey.leg = Leg::Seated;
        self.arrive(method)
    }

    /// Moves to `seat`, or stays with `member`, if that needs no lobby.
    #[inline]
    fn is_at(&mut self, seat: u32, member: Option<&Member>) -> bool {
        let actors = &self.context.workflow().actors;
        match (member, self.occupant.lodging()) {
            (Some(member), Some(here)) => here.address() == member.address() && !here.seat().is_contended(),
            _ => self.occupant.try_move(seat, |left| actors.serve(left)),
        }
    }

    #[inline(always)]
    fn arrive(&mut self, method: u32) -> Poll<()> {
        let context = self.context;
        context.method.set(method);
        context.make_way();
        if context.case.has_failed() {
            return self.quit();
        }
        // The seat is kept meanwhile, so that no more threads block than there are seats.
        if cfg!(feature = "tokio")
            && context.workflow().methods[method as usize].must_block
            && !current::role().may_block()
        {
            current::request(Request::Block);
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    fn should_yield(&self, method: u32, errand: Errand) -> bool {
        let context = self.context;
        context.stop_lingering();
        match (&context.observer, errand) {
            (Some(observer), Errand::Begin) => observer.began(method),
            (Some(observer), Errand::Back) if !context.is_being_cut() => observer.returned(context.method.get()),
            _ => {}
        }
        if context.workflow().simulation().is_some() {
            // Each suspension is a point where the simulator picks a thread: once, not twice.
            // An op that is ready at once has been none, and a loop of those must let its scope end.
            context.refuel();
            return self.occupant.is_seated() || (errand == Errand::Resume && context.has_care(care::IN_SCOPE));
        }
        context.should_yield()
    }
}

impl Future for Switch<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<()> {
        let thread = &mut *self.0;
        if thread.journey.is_some() {
            std::hint::cold_path();
            return thread.travel(task);
        }
        Poll::Ready(())
    }
}
