//! What a workflow's generated handle wraps: calls in, and the shutdown at the end.

use std::collections::BTreeMap;
use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use super::case::Case;
use super::snapshot::Snapshot;
use crate::books::grade::is_zero;
use crate::books::store::Contents;
use crate::calculus::envelope::{Entry, Envelope};
use crate::calculus::keyed::{Keyed, Member};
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
    /// The states of the copies of `actor`.
    pub fn states<S: 'static>(&mut self, actor: usize) -> Vec<S> {
        let own = |state: State| state.into_inner().expect("an actor has one type of state");
        self.0.states[actor].drain(..).map(own).collect()
    }

    /// The same, if it has `N`.
    pub fn copies<S: 'static, const N: usize>(&mut self, actor: usize) -> [S; N] {
        self.states(actor).try_into().ok().expect("each copy has a state")
    }

    /// The same, if it has one.
    pub fn state<S: 'static>(&mut self, actor: usize) -> S {
        let [only] = self.copies(actor);
        only
    }

    /// The same, by `key`.
    pub fn keyed<A: Keyed>(&mut self, key: fn(&A) -> &A::Key) -> BTreeMap<A::Key, A> {
        self.states(A::INDEX as usize).into_iter().map(|state| (key(&state).clone(), state)).collect()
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

/// The same before a call, if what threads do may decide whether it starts.
#[inline]
fn race_the_call(workflow: &Workflow, gate: u32) {
    let gate = &workflow.plan.gates[gate as usize];
    if workflow.simulation().is_some() && !(gate.claims.is_empty() && gate.pools.is_empty()) {
        let_simulation_run(workflow);
    }
}

impl Host {
    pub(super) fn new(workflow: Arc<Workflow>) -> Self {
        Self(Arc::new(Shared { receptions: Reception::all_of(&workflow), workflow }))
    }

    #[cfg(feature = "durable")]
    pub(super) fn workflow(&self) -> &Workflow {
        &self.0.workflow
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
        race_the_call(workflow, entry.gate);
        let state = Reception::call(receptions, entry.gate, None, Envelope::seal(entry, arguments));
        Case::new(state, Envelope::<A, R, H, T>::poll)
    }

    /// Starts a case on the instance of `K` for `key`, which the entry takes before `arguments`.
    pub fn call_keyed<K: Keyed, A, R, H, T>(
        &self,
        key: &K::Key,
        entry: &'static Entry<(Option<Member>, A), R, H, T>,
        arguments: A,
    ) -> Case<T>
    where
        A: Send + 'static,
        R: Send + 'static,
        H: Send + 'static,
        T: 'static,
    {
        let Shared { workflow, receptions } = &*self.0;
        race_the_call(workflow, entry.gate);
        let state = match receptions[0].member::<K>(key) {
            Ok(member) => {
                let envelope = Envelope::seal(entry, (Some(member.clone()), arguments));
                Reception::call(receptions, entry.gate, Some(&member), envelope)
            }
            Err(panic) => {
                Reception::refuse(&receptions[0], entry.gate, panic, Envelope::seal(entry, (None, arguments)))
            }
        };
        Case::new(state, Envelope::<(Option<Member>, A), R, H, T>::poll)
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
        let mut wait = |timeout: Option<Duration>| match workflow.simulation() {
            Some(simulation) => simulation.run_until(timeout, || until_idle(Waker::noop())),
            None => sync::block_on(timeout, &mut until_idle),
        };
        if wait(timeout).is_none() {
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
        #[cfg(feature = "durable")]
        super::durable::let_the_node_leave(&self.workflow);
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
