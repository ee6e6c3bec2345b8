//! What the host has of a workflow with a database: its settings, durable calls and signals.

use std::time::Duration;

use super::builder::Builder;
use super::case::Case;
use super::cases::Cases;
use super::handle::Host;
use crate::calculus::current;
use crate::calculus::workflow::Workflow;
use crate::durable::answer::DurableEntry;
use crate::durable::engine::Needs;
use crate::durable::journal::waits::Signal;
use crate::durable::mailbox::Mailbox;
use crate::primitives::sync;

/// How long dropping the last handle waits for a node that has nothing left to run.
const FAREWELL: Duration = Duration::from_secs(1);

impl<W> Builder<W> {
    /// Sets the database of durable cases and shared pools: `sqlite:FILE`, or with the feature `postgres`,
    /// `postgres://user:password@host:port/database`. A [simulation](Self::simulate) has its own.
    pub fn engine(mut self, url: impl AsRef<str>) -> Self {
        self.engine.url = Some(url.as_ref().to_owned());
        self
    }

    /// Sets how long after this node falls silent others take over its cases and its units of shared pools.
    /// The default is 10 seconds.
    pub fn lease(mut self, lease: Duration) -> Self {
        self.engine.lease = lease;
        self
    }

    #[doc(hidden)]
    pub fn __needs(mut self, needs: &'static Needs) -> Self {
        self.engine.needs = Some(needs);
        self
    }
}

impl Host {
    /// Starts or joins a durable case.
    pub fn call_durable<A, R, H, T>(&self, id: &str, entry: DurableEntry<A, R, H, T>, arguments: A) -> Case<T>
    where
        A: Send + 'static,
        R: 'static,
        H: 'static,
        T: 'static,
    {
        Case::of(Mailbox::of(self.workflow()).call(id, entry, arguments, self.workflow().losses.clone()))
    }

    /// Sends a signal to a durable case.
    pub fn signal<W, S: Signal<W>>(&self, id: &str, signal: S) -> Case<()> {
        Case::of(Mailbox::of(self.workflow()).signal(id, signal, self.workflow().losses.clone()))
    }

    /// What an operator needs.
    pub fn cases(&self) -> Cases {
        Cases::new(Mailbox::of(self.workflow()))
    }
}

/// A process that exits straight after would otherwise leave its last calls unrecorded, and its lease running.
pub(super) fn let_the_node_leave(workflow: &Workflow) {
    let may_wait = workflow.engine.get().is_some() && workflow.simulation().is_none() && !current::in_task();
    if may_wait && workflow.running_methods().is_empty() {
        sync::block_on(Some(FAREWELL), workflow.until_idle());
    }
}
