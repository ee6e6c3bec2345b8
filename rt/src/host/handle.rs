//! What a workflow's generated handle wraps: calls in, and the shutdown at the end.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::case::Case;
use super::snapshot::Snapshot;
use crate::books::grade::is_zero;
use crate::books::store::Contents;
use crate::calculus::envelope::{Entry, Envelope};
use crate::calculus::workflow::{Belongings, Workflow};
use crate::calculus::{Reception, current};
use crate::error::{Error, ErrorKind};
use crate::primitives::seat::State;
use crate::primitives::sync::{self, CachePadded};

/// A handle on a running workflow.
#[derive(Clone)]
pub struct Host(Arc<Shared>);

/// What the handles share. Cases keep the workflow alive, but not this.
struct Shared {
    workflow: Arc<Workflow>,
    receptions: Box<[Arc<CachePadded<Reception>>]>,
}

/// The actors' states and the stores' payloads, after a shutdown.
pub struct Remains(Belongings);

impl Remains {
    /// The state of the copy in `seat`.
    pub fn state<S: 'static>(&mut self, seat: usize) -> S {
        let state = self.0.states[seat].take().and_then(State::into_inner);
        state.expect("each state is taken once, as its own type")
    }

    /// The payloads in `store`.
    pub fn payloads<P: Send + 'static>(&mut self, store: usize) -> Vec<P> {
        let Contents { grade, shelf, .. } = &mut self.0.stores[store];
        // The original of a cloned payload stays on the shelf even when its grade is used up.
        if is_zero(grade) { Vec::new() } else { shelf.take_all() }
    }
}

/// Under the simulator, lets threads run before the host does something that they could race.
#[inline]
pub(super) fn let_simulation_run(workflow: &Workflow) {
    if let Some(simulation) = workflow.simulation()
        && !current::in_task()
        && !std::thread::panicking()
    {
        simulation.yield_host();
    }
}

impl Host {
    pub(super) fn new(workflow: Arc<Workflow>) -> Self {
        Self(Arc::new(Shared { receptions: Reception::all_of(&workflow), workflow }))
    }

    /// Starts a case.
    #[inline(always)]
    pub fn call<A, R, H, T>(&self, entry: &'static Entry<A, R, H, T>, arguments: A) -> Case<T>
    where
        A: Send + 'static,
        R: Send + 'static,
        H: Send + 'static,
        T: 'static,
    {
        let Shared { workflow, receptions } = &*self.0;
        if workflow.simulation().is_some() && !workflow.plan.gates[entry.gate as usize].claims.is_empty() {
            let_simulation_run(workflow);
        }
        let state = Reception::call(receptions, entry.gate, Envelope::seal(entry, arguments));
        Case::new(state, Envelope::<A, R, H, T>::poll)
    }

    /// The stores and the counts of cases.
    pub fn snapshot(&self) -> Snapshot {
        let_simulation_run(&self.0.workflow);
        Snapshot::of(&self.0.workflow)
    }

    /// Drains the workflow, waits for it, and hands back what it owned.
    ///
    /// # Errors
    ///
    /// If the timeout passes, if this is one of its own ops, or if that has been done before.
    pub fn shutdown(&self, timeout: Option<Duration>) -> Result<Remains, Error> {
        let workflow = &self.0.workflow;
        self.close()?;
        let mut until_idle = workflow.until_idle();
        let mut wait = |deadline: Option<Instant>| match workflow.simulation() {
            Some(simulation) => simulation.run_until(deadline.is_some(), || until_idle(Waker::noop())),
            None => sync::block_on(deadline, &mut until_idle),
        };
        if wait(timeout.and_then(|timeout| Instant::now().checked_add(timeout))).is_none() {
            let methods = workflow.running_methods();
            if !methods.is_empty() {
                return Err(self.timed_out(&methods));
            }
            wait(None);
        }
        workflow.executor.join();
        workflow.dismantle().map(Remains).ok_or_else(|| {
            Error::new(ErrorKind::ShuttingDown, format!("`{}` has been shut down already", workflow.plan.name))
        })
    }

    /// As `shutdown`. The draining starts now, not at the first poll.
    pub fn shutdown_async(&self) -> impl Future<Output = Result<Remains, Error>> + Send + use<> {
        let (host, closed) = (self.clone(), self.close());
        async move {
            closed?;
            if host.0.workflow.simulation().is_none() {
                let mut until_idle = host.0.workflow.until_idle();
                poll_fn(|context| until_idle(context.waker())).await;
            }
            host.shutdown(None)
        }
    }

    fn close(&self) -> Result<(), Error> {
        let workflow = &self.0.workflow;
        let_simulation_run(workflow);
        workflow.close();
        if current::role_in(workflow).is_some() {
            let message = format!("`{}` is draining, but its own op cannot wait for that", workflow.plan.name);
            return Err(Error::new(ErrorKind::WouldDeadlock, message));
        }
        Ok(())
    }

    fn timed_out(&self, methods: &[u32]) -> Error {
        let plan = self.0.workflow.plan;
        let mut counts = vec![0usize; plan.methods.len()];
        methods.iter().for_each(|&method| counts[method as usize] += 1);
        let describe = |(method, count): (u32, usize)| format!("{count} of `{}`", plan.method_name(method));
        let summary: Vec<String> = (0..).zip(counts).filter(|&(_, count)| count > 0).map(describe).collect();
        let message = format!("`{}` did not drain in time; still running: {}", plan.name, summary.join(", "));
        let names = methods.iter().map(|&method| plan.method_name(method));
        Error::new(ErrorKind::TimedOut, message).with_still_running(names.collect())
    }
}

impl Drop for Shared {
    /// Never waits for a case: those still running drain in the background, and the last tears down.
    fn drop(&mut self) {
        self.workflow.close();
        if self.workflow.abandon() {
            if !current::in_task() {
                self.workflow.executor.join();
            }
            self.workflow.tear_down();
        }
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0.workflow.plan.name, Snapshot::of(&self.0.workflow).stock())
    }
}
