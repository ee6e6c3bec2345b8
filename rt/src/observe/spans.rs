//! Spans and events for the `tracing` feature.

use std::sync::Arc;

use tracing::dispatcher::{self, DefaultGuard, Dispatch};
use tracing::{Span, field};

use super::Direction;
use crate::error::Error;
use crate::grade::Grade;
use crate::plan::Plan;

/// The span of a case: a child of the span that the host called from.
pub(crate) struct CaseSpan(Span);

/// The span of a method, or of the case where that is filtered out.
#[derive(Clone)]
pub(crate) struct MethodSpan(Arc<Lineage>);

/// A span that keeps its ancestors open, so that they close in a loop. Left to the subscriber, a
/// long chain of them would close by recursion and overflow the stack.
struct Lineage {
    span: Span,
    parent: Option<Arc<Lineage>>,
}

pub(crate) type Attending = Option<DefaultGuard>;

/// Drops a span under its own subscriber. `tracing-subscriber` lets go of a span's parent through
/// the thread's default, which on a worker may be another.
fn close(span: &mut Span) {
    let _attending = attend(span);
    *span = Span::none();
}

fn attend(span: &Span) -> Attending {
    span.with_subscriber(|(_, subscriber): (_, &Dispatch)| dispatcher::set_default(subscriber))
}

impl Drop for CaseSpan {
    fn drop(&mut self) {
        close(&mut self.0);
    }
}

impl Drop for Lineage {
    fn drop(&mut self) {
        close(&mut self.span);
        let mut parent = self.parent.take();
        while let Some(mut ancestor) = parent.and_then(Arc::into_inner) {
            parent = ancestor.parent.take();
        }
    }
}

impl CaseSpan {
    #[inline]
    pub(crate) fn new(plan: &Plan, method: u32) -> Self {
        Self(tracing::info_span!(
            target: "rao",
            "case",
            workflow = plan.name,
            entry = %plan.method_name(method),
            number = field::Empty,
        ))
    }

    #[inline]
    pub(crate) fn is_enabled(&self) -> bool {
        !self.0.is_disabled()
    }

    pub(crate) fn as_parent(&self) -> MethodSpan {
        MethodSpan(Arc::new(Lineage { span: self.0.clone(), parent: None }))
    }

    /// Makes the caller's subscriber the default here, for it may not be the global one.
    pub(crate) fn attend(&self) -> Attending {
        attend(&self.0)
    }

    #[inline]
    pub(crate) fn set_number(&self, number: u64) {
        if self.is_enabled() {
            self.0.record("number", number);
        }
    }

    #[inline]
    pub(crate) fn admitted(&self, reserved: impl FnOnce() -> String) {
        if let Some(_attending) = self.attend() {
            tracing::debug!(target: "rao", parent: &self.0, reserved = %reserved(), "admitted");
        }
    }

    pub(crate) fn failed(&self, error: &Error) {
        if let Some(_attending) = self.attend() {
            tracing::warn!(target: "rao", parent: &self.0, kind = ?error.kind(), %error, "failed");
        }
    }
}

impl MethodSpan {
    pub(crate) fn child(&self, plan: &Plan, method: u32) -> Self {
        if self.0.span.is_disabled() {
            return self.clone();
        }
        let (actor, method) = plan.method_names(method);
        let span = tracing::debug_span!(target: "rao", parent: &self.0.span, "method", actor, method);
        if span.is_disabled() { self.clone() } else { Self(Arc::new(Lineage { span, parent: Some(self.0.clone()) })) }
    }

    pub(crate) fn enter(&self) {
        self.0.span.with_subscriber(|(id, subscriber)| subscriber.enter(id));
    }

    pub(crate) fn exit(&self) {
        self.0.span.with_subscriber(|(id, subscriber)| subscriber.exit(id));
    }
}

pub(crate) fn moved(direction: Direction, actor: &str, resource: &str, grade: &Grade) {
    match direction {
        Direction::Hold => tracing::debug!(target: "rao", actor, resource, %grade, "hold"),
        Direction::Release => tracing::debug!(target: "rao", actor, resource, %grade, "release"),
    }
}

pub(crate) fn lost(resource: &str, units: u64) {
    tracing::warn!(target: "rao", resource, units, "lost");
}
