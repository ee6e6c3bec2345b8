//! Spans and events for the `tracing` feature. A subscriber is user code, and its panics are contained.

use std::fmt;
use std::sync::Arc;

use tracing::dispatcher::{self, DefaultGuard, Dispatch};
use tracing::field;
use tracing::subscriber::NoSubscriber;

use super::Direction;
use crate::books::grade::Grade;
use crate::books::plan::Plan;
use crate::primitives::door;

/// The span of a case or of a method. That of a method that is filtered out is its caller's.
#[derive(Clone)]
pub(super) struct Span(Option<Arc<Lineage>>);

/// A span that keeps its ancestors open, so that they close in a loop. Left to the subscriber, a
/// long chain of them would close by recursion and overflow the stack.
struct Lineage {
    span: tracing::Span,
    parent: Option<Arc<Lineage>>,
}

pub(super) type Attending = Option<DefaultGuard>;

/// Makes a span's subscriber the default here, for it may not be the global one. `tracing` panics at that
/// if a subscriber has called back in.
fn attend(span: &tracing::Span) -> Attending {
    door::contain(|| span.with_subscriber(|(_, subscriber): (_, &Dispatch)| dispatcher::set_default(subscriber)))?
}

impl Drop for Lineage {
    fn drop(&mut self) {
        // `tracing-subscriber` lets go of a span's parent through the thread's default.
        door::contain(|| {
            let _attending = attend(&self.span);
            self.span = tracing::Span::none();
        });
        let mut parent = self.parent.take();
        while let Some(mut ancestor) = parent.and_then(Arc::into_inner) {
            parent = ancestor.parent.take();
        }
    }
}

impl Span {
    /// A child of the span that the host calls from.
    #[inline]
    pub(super) fn of_case(plan: &Plan, method: u32) -> Self {
        let open = || {
            tracing::info_span!(
                target: "rao",
                "case",
                workflow = plan.name,
                entry = %plan.method_name(method),
                number = field::Empty,
            )
        };
        // Inside a subscriber, `tracing` makes a span that is enabled but has no subscriber.
        let is_heard = |span: &tracing::Span| span.with_subscriber(|(_, to)| !to.is::<NoSubscriber>()) == Some(true);
        Self(door::contain(open).filter(is_heard).map(|span| Arc::new(Lineage { span, parent: None })))
    }

    /// The method has done nothing yet, so a subscriber that panics here fails its case.
    pub(super) fn child(&self, plan: &Plan, method: u32) -> Self {
        let Some(parent) = &self.0 else { return Self(None) };
        let (actor, method) = plan.method_names(method);
        let span = tracing::debug_span!(target: "rao", parent: &parent.span, "method", actor, method);
        if span.is_disabled() { self.clone() } else { Self(Some(Arc::new(Lineage { span, parent: self.0.clone() }))) }
    }

    #[inline]
    pub(super) fn is_enabled(&self) -> bool {
        self.0.is_some()
    }

    pub(super) fn attend(&self) -> Attending {
        attend(&self.0.as_ref()?.span)
    }

    fn tell<T>(&self, tell: impl FnOnce(&tracing::Span) -> T) {
        if let Some(lineage) = &self.0 {
            door::contain(|| tell(&lineage.span));
        }
    }

    pub(super) fn enter(&self) {
        self.tell(|span| span.with_subscriber(|(id, subscriber)| subscriber.enter(id)));
    }

    pub(super) fn exit(&self) {
        self.tell(|span| span.with_subscriber(|(id, subscriber)| subscriber.exit(id)));
    }

    pub(super) fn set_number(&self, number: u64) {
        self.tell(|span| {
            span.record("number", number);
        });
    }

    pub(super) fn admitted(&self, reserved: impl FnOnce() -> String) {
        let _attending = self.attend();
        self.tell(|span| tracing::debug!(target: "rao", parent: span, reserved = %reserved(), "admitted"));
    }

    pub(super) fn failed(&self, kind: &dyn fmt::Debug, error: &dyn fmt::Display) {
        let _attending = self.attend();
        self.tell(|span| tracing::warn!(target: "rao", parent: span, ?kind, %error, "failed"));
    }
}

pub(super) fn moved(direction: Direction, actor: &str, resource: &str, grade: &Grade) {
    door::contain(|| match direction {
        Direction::Hold => tracing::debug!(target: "rao", actor, resource, %grade, "hold"),
        Direction::Release => tracing::debug!(target: "rao", actor, resource, %grade, "release"),
    });
}

pub(super) fn note(deed: &str) {
    door::contain(|| tracing::debug!(target: "rao", "{deed}"));
}

pub(crate) fn lost(resource: &str, units: u64) {
    door::contain(|| tracing::warn!(target: "rao", resource, units, "lost"));
}

#[cfg(feature = "durable")]
pub(crate) fn database_is_away(workflow: &str, why: &str) {
    door::contain(|| tracing::warn!(target: "rao", workflow, why, "the database is away"));
}
