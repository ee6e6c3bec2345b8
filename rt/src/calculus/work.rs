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
    /// The method that it starts with.
    method: u32,
    observer: Option<Counted<Observer>>,
    /// `None` until a case's first thread runs, so that a failure before can give the arguments back.
    frame: Option<Frame<'static, ()>>,
    ticket: Option<Ticket>,
    /// Why it last stopped, or `None` if it has not run.
    request: Option<Request>,
    line: Option<Line>,
}

impl ThreadWork {
    #[inline]
    pub(super) fn first(case: Counted<CaseState>, ticket: Option<Ticket>, line: Option<Line>) -> Self {
        let (method, observer) = (case.method, case.log.as_ref().map(Observer::for_case));
        Self { case, method, observer, frame: None, ticket, request: None, line }
    }

    /// A later thread of a case, whose frame will be made of `context`.
    #[inline]
    pub(super) fn later(
        context: Context,
        line: Option<Line>,
        frame: impl FnOnce(Context) -> Frame<'static, ()>,
    ) -> Self {
        let (case, method, observer) = (context.case.clone(), context.method.get(), context.observer.clone());
        Self { case, method, observer, frame: Some(frame(context)), ticket: None, request: None, line }
    }

    #[inline]
    fn pace(&self) -> &Pace {
        &self.case.workflow().paces[self.method as usize]
    }

    fn poll(&mut self, waker: &Waker) -> Poll<()> {
        let _observed = self.observer.as_deref().map(Observer::attend);
        let frame = match &mut self.frame {
            Some(frame) => frame,
            None if self.case.has_failed() => return Poll::Ready(()),
            None => {
                let context = Context::new(self.case.clone(), self.method, self.observer.clone(), self.ticket.take());
                self.frame.insert(self.case.envelope.open(context))
            }
        };
        Pin::new(frame).poll(&mut task::Context::from_waker(waker))
    }

    /// Runs it, and tells why it has stopped. `None` if it has ended.
    fn step(&mut self, waker: &Waker, role: Role) -> Option<Pause> {
        let started = self.pace().start(role == Role::Poller && !self.case.workflow().is_on_tokio());
        let polled = door::through(|| self.poll(waker));
        self.pace().stop(started);
        if polled.map_err(|panic| self.case.panicked(panic)) != Ok(Poll::Pending) {
            return None;
        }
        self.line = None;
        match *self.request.insert(current::take_request()) {
            Request::Sleep | Request::Queue => Some(Pause::Sleep),
            Request::Yield(line) => {
                self.line = line;
                Some(Pause::Yield)
            }
            Request::Block => Some(Pause::Block),
            Request::Quit => None,
        }
    }
}

impl Work for ThreadWork {
    type Owner = Counted<CaseState>;

    fn owner(&self) -> &Counted<CaseState> {
        &self.case
    }

    #[inline]
    fn is_quick(&self) -> bool {
        self.pace().is_quick()
    }

    #[inline]
    fn urgency(&self) -> Urgency {
        let workflow = self.case.workflow();
        let (here, is_left) = (current::role_in(workflow), self.case.is_left_to_others());
        if workflow.is_on_tokio() {
            let is_for_the_host = match here {
                None | Some(Role::Poller) => self.frame.is_none(),
                Some(role) => role == Role::Waiter,
            };
            return if is_for_the_host && !is_left { Urgency::Own } else { Urgency::Wanted };
        }
        match (here, self.request) {
            (_, None | Some(Request::Queue)) | (None, _) if !self.is_quick() => Urgency::Heavy,
            (Some(Role::Worker), _) => Urgency::Lazy,
            (Some(_), _) | (_, None) if !is_left => Urgency::Own,
            _ => Urgency::Wanted,
        }
    }

    fn line(&self) -> Option<Line> {
        self.line
    }

    fn run(mut self, waker: &Waker, role: Role) -> Option<(Self, Pause)> {
        let case = self.case.clone();
        let _entered = current::enter(&case, role);
        #[cfg(feature = "tokio")]
        let _tokio = case.enter_tokio(role);
        if let Some(pause) = self.step(waker, role) {
            case.note_start();
            return Some((self, pause));
        }
        if case.has_failed() {
            salvage::abandon(self.frame.take());
        }
        drop(self);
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
}
