//! A thread as its executor sees it: how it is run, and how soon.

use std::pin::Pin;
use std::task::{self, Poll, Waker};

use super::case::CaseState;
use super::context::Context;
use super::current::{self, Request};
use super::outbox::Ticket;
use super::pace::Pace;
use super::salvage;
use crate::executor::task::{Line, Owner, Pause, Work};
use crate::executor::{Executor, Role, Urgency};
use crate::observe::Observer;
use crate::primitives::boxed::Frame;
use crate::primitives::counted::Counted;
use crate::primitives::door;

pub(crate) struct ThreadWork {
    case: Counted<CaseState>,
    observer: Option<Counted<Observer>>,
    /// `None` until a case's first thread runs, so that a failure before can give the arguments back.
    frame: Option<Frame<'static, ()>>,
    /// The method that it starts with.
    method: u32,
    has_ticket: bool,
    /// Why it last stopped, or `None` if it has not run.
    request: Option<Request>,
    line: Option<Line>,
    /// Its `current::step` between runs.
    #[cfg(feature = "durable")]
    step: Option<u128>,
}

impl ThreadWork {
    #[inline(always)]
    pub(super) fn first(case: Counted<CaseState>, has_ticket: bool, line: Option<Line>) -> Self {
        let (method, observer) = (case.method, case.log.as_ref().map(Observer::for_case));
        Self {
            case,
            method,
            observer,
            frame: None,
            has_ticket,
            request: None,
            line,
            #[cfg(feature = "durable")]
            step: None,
        }
    }

    /// A later thread of a case, whose frame will be made of `context`.
    #[inline(always)]
    pub(super) fn later(
        context: Counted<Context>,
        line: Option<Line>,
        frame: impl FnOnce(Counted<Context>) -> Frame<'static, ()>,
    ) -> Self {
        let (case, method, observer) = (context.case.clone(), context.method.get(), context.observer.clone());
        Self {
            case,
            method,
            observer,
            frame: Some(frame(context)),
            has_ticket: false,
            request: None,
            line,
            #[cfg(feature = "durable")]
            step: current::step(),
        }
    }

    #[inline]
    fn pace(&self) -> &Pace {
        &self.case.workflow().methods[self.method as usize].pace
    }
}

impl Work for ThreadWork {
    type Owner = Counted<CaseState>;

    fn owner(&self) -> &Counted<CaseState> {
        &self.case
    }

    #[inline(always)]
    fn is_quick(&self) -> bool {
        self.pace().is_quick()
    }

    #[inline(always)]
    fn urgency(&self, is_quick: bool) -> Urgency {
        let workflow = self.case.workflow();
        let (here, is_left) = (current::role_in(workflow), self.case.is_left_to_others());
        if workflow.is_on_tokio() {
            return match here {
                _ if is_left => Urgency::Wanted,
                Some(Role::Waiter) => Urgency::Lazy,
                None | Some(Role::Poller) if self.frame.is_none() => Urgency::Own,
                _ => Urgency::Wanted,
            };
        }
        match (here, self.request) {
            (_, None | Some(Request::Queue)) | (None, _) if !is_quick => Urgency::Heavy,
            (Some(Role::Worker), _) => Urgency::Lazy,
            (Some(_), _) | (_, None) if !is_left => Urgency::Own,
            _ => Urgency::Wanted,
        }
    }

    fn line(&self) -> Option<Line> {
        self.line
    }

    #[inline]
    fn run(&mut self, waker: &Waker, role: Role) -> Option<Pause> {
        let Self { case, observer, frame, method, has_ticket, request, line, .. } = self;
        let (workflow, pace) = (case.workflow(), &case.workflow().methods[*method as usize].pace);
        let _entered = current::enter(workflow, role);
        #[cfg(feature = "tokio")]
        let _tokio = case.enter_tokio(role);

        #[cfg(feature = "durable")]
        current::set_step(self.step);
        // tokio schedules without regard to pace, so there only a first run is worth the clock.
        let started = (request.is_none() || !workflow.is_on_tokio()).then(|| pace.start()).flatten();
        let ticks = workflow.executor.ticks();
        let polled = door::through(|| {
            let _observed = observer.as_deref().map(Observer::attend);
            let frame = match frame {
                Some(frame) => frame,
                None => {
                    let ticket = has_ticket.then_some(Ticket::FromHost);
                    let context = Context::new(case.clone(), *method, observer.clone(), ticket);
                    if case.has_failed() {
                        return Poll::Ready(());
                    }
                    frame.get_or_insert_with(|| case.envelope.open(context))
                }
            };
            Pin::new(frame).poll(&mut task::Context::from_waker(waker))
        });
        pace.stop(started);
        if let (Role::Poller, ticks @ 1..) = (role, workflow.executor.ticks().wrapping_sub(ticks)) {
            pace.note_ticks(ticks);
        }

        match polled.map_err(|panic| case.panicked(panic)) {
            Ok(Poll::Ready(())) => *frame = None,
            Ok(Poll::Pending) => {
                let pause;
                (pause, *line) = match *request.insert(current::take_request()) {
                    Request::Sleep | Request::Queue => (Some(Pause::Sleep), None),
                    Request::Yield(line) => (Some(Pause::Yield), line),
                    Request::Block => (Some(Pause::Block), None),
                    Request::Quit => (None, None),
                };
                if pause.is_some() {
                    #[cfg(feature = "durable")]
                    {
                        self.step = current::step();
                    }
                    case.note_start();
                    return pause;
                }
                if case.has_failed() {
                    salvage::abandon(frame.take());
                } else {
                    salvage::try_abandon(frame.take()).unwrap_or_else(|panic| case.panicked(panic));
                }
            }
            Err(()) => salvage::abandon(frame.take()),
        }
        *observer = None;
        case.thread_ended();
        None
    }
}

impl Owner<ThreadWork> for Counted<CaseState> {
    #[inline]
    fn id(&self) -> usize {
        std::ptr::from_ref::<CaseState>(self).addr()
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.has_ended()
    }

    #[inline]
    fn executor(&self) -> &Executor<ThreadWork> {
        &self.workflow().executor
    }

    #[cfg(feature = "tokio")]
    #[inline]
    fn tokio(&self) -> Option<&tokio::runtime::Handle> {
        CaseState::tokio(self)
    }

    #[cfg(feature = "tokio")]
    fn orphan(&self) {
        self.lose_runtime();
    }

    #[cfg(feature = "tokio")]
    fn is_orphan(&self) -> bool {
        self.has_lost_runtime()
    }

    #[cfg(feature = "tokio")]
    fn orphan_all(&self) -> Box<dyn Fn() + Send + Sync> {
        let workflow = std::sync::Arc::downgrade(&self.reception.workflow);
        Box::new(move || workflow.upgrade().iter().flat_map(|workflow| workflow.cases()).for_each(|case| case.orphan()))
    }

    #[cfg(feature = "tokio")]
    #[inline]
    fn trust(&self) -> &crate::executor::attended::Trust {
        &self.workflow().methods[self.method as usize].trust
    }

    #[cfg(feature = "tokio")]
    #[inline]
    fn appointment(&self) -> &crate::executor::attended::Appointment {
        &self.appointment
    }
}
