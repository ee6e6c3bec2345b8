//! What a workflow's generated handle wraps: calls in, and the shutdown at the end.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Waker;
use std::time::{Duration, Instant};
use std::{fmt, io};

use crate::call::{Call, Entry};
use crate::case::Case;
use crate::counted::Counted;
use crate::error::{Error, ErrorKind};
use crate::grade::is_zero;
use crate::job::AnyJob;
use crate::local::{self, Role};
use crate::record::Record;
use crate::runtime::Runtime;
use crate::salvage;
use crate::seat::State;
use crate::snapshot::Snapshot;
use crate::store::{Contents, Store};
use crate::sync::{self, JoinHandle, Mutex, ThreadBuilder};

/// What the main thread gets on Linux, so that an op that works there works on a worker.
const WORKER_STACK: usize = if cfg!(all(test, loom)) { 32 * 1024 } else { 8 * 1024 * 1024 };

/// A handle on a running workflow.
#[derive(Clone)]
pub struct Host(Arc<Owner>);

/// What the handles share. Cases and workers keep the runtime alive, but not this.
struct Owner {
    runtime: Arc<Runtime>,
    /// `None` once a shutdown has joined them.
    workers: Mutex<Option<Vec<JoinHandle<()>>>>,
}

/// The actors' states and the stores' payloads, after a shutdown.
pub struct Remains {
    states: Vec<Option<State>>,
    stores: Vec<Contents>,
}

impl Remains {
    /// The state of the copy in `seat`.
    pub fn state<S: 'static>(&mut self, seat: usize) -> S {
        let state = self.states[seat].take().and_then(|state| state.downcast().ok());
        *state.expect("each state is taken once, as its own type")
    }

    /// The payloads in `store`.
    pub fn payloads<P: Send + 'static>(&mut self, store: usize) -> Vec<P> {
        let Contents { grade, shelf, .. } = &mut self.stores[store];
        // The original of a cloned payload stays on the shelf even when its grade is used up.
        if is_zero(grade) { Vec::new() } else { std::mem::take(shelf.payloads()).into() }
    }
}

impl Host {
    pub(crate) fn start(runtime: Arc<Runtime>, workers: usize) -> io::Result<Self> {
        let owner = Owner { runtime, workers: Mutex::new(Some(Vec::new())) };
        for worker in 0..workers {
            let runtime = owner.runtime.clone();
            let thread = ThreadBuilder::new().name(format!("rao-{worker}")).stack_size(WORKER_STACK);

            let thread = thread.spawn(move || runtime.scheduler.work(worker, |task| task.run(Role::Worker)))?;
            owner.workers.lock().get_or_insert_default().push(thread);
        }
        Ok(Self(Arc::new(owner)))
    }

    /// Starts a case.
    #[inline]
    pub fn call<A, R, H, T>(&self, entry: &'static Entry<A, R, H, T>, arguments: A) -> Case<T>
    where
        A: Send + 'static,
        R: Send + 'static,
        H: Send + 'static,
        T: 'static,
    {
        let runtime = &self.0.runtime;
        if !runtime.plan.gates[entry.gate as usize].claims.is_empty() {
            runtime.settings.let_simulation_run();
        }
        let job = AnyJob::make(|| Call::new(entry, arguments));
        let [record, queued] = Counted::make(|| Record::new(runtime, entry.gate, job));
        runtime.submit(&record, queued);
        Case::new(record, Call::<A, R, H, T>::poll)
    }

    /// The stores and the counts of cases.
    pub fn snapshot(&self) -> Snapshot {
        self.0.runtime.settings.let_simulation_run();
        self.0.runtime.snapshot()
    }

    /// Drains the workflow, waits for it, and hands back what it owned.
    ///
    /// # Errors
    ///
    /// If the timeout passes, if this is one of its own ops, or if that has been done before.
    pub fn shutdown(&self, timeout: Option<Duration>) -> Result<Remains, Error> {
        let runtime = &self.0.runtime;
        self.close()?;
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let ended = match &runtime.settings.simulation {
            Some(simulation) => simulation.run_until(deadline.is_some(), || runtime.poll_idle(Waker::noop())),
            None => sync::block_on(deadline, |waker| runtime.poll_idle(waker)),
        };
        if ended.is_none() {
            let methods = runtime.running_methods();
            if !methods.is_empty() {
                return Err(self.timed_out(&methods));
            }
        }
        self.0.dismantle()
    }

    /// As `shutdown`. The draining starts now, not at the first poll.
    pub fn shutdown_async(&self) -> impl Future<Output = Result<Remains, Error>> + Send + use<> {
        let (host, closed) = (self.clone(), self.close());
        async move {
            closed?;
            let runtime = &host.0.runtime;
            if runtime.settings.simulation.is_none() {
                poll_fn(|context| runtime.poll_idle(context.waker())).await;
            }
            host.shutdown(None)
        }
    }

    fn close(&self) -> Result<(), Error> {
        let runtime = &self.0.runtime;
        runtime.settings.let_simulation_run();
        runtime.close();
        if local::role_in(runtime).is_some() {
            let message = format!("`{}` is draining, but its own op cannot wait for that", runtime.plan.name);
            return Err(Error::new(ErrorKind::WouldDeadlock, message));
        }
        Ok(())
    }

    fn timed_out(&self, methods: &[u32]) -> Error {
        let plan = self.0.runtime.plan;
        let mut counts = vec![0usize; plan.methods.len()];
        methods.iter().for_each(|&method| counts[method as usize] += 1);
        let describe = |(method, count): (u32, usize)| format!("{count} of `{}`", plan.method_name(method));
        let summary: Vec<String> = (0..).zip(counts).filter(|&(_, count)| count > 0).map(describe).collect();
        let message = format!("`{}` did not drain in time; still running: {}", plan.name, summary.join(", "));
        let names = methods.iter().map(|&method| plan.method_name(method));
        Error::new(ErrorKind::TimedOut, message).with_still_running(names.collect())
    }
}

impl Owner {
    /// Joins the workers of a closed and idle workflow, and takes what it owned.
    fn dismantle(&self) -> Result<Remains, Error> {
        let mut workers = self.workers.lock();
        let Some(threads) = workers.take() else {
            let message = format!("`{}` has been shut down already", self.runtime.plan.name);
            return Err(Error::new(ErrorKind::ShuttingDown, message));
        };
        for thread in threads {
            // A worker catches every panic of user code, so it has nothing to report.
            let _ = thread.join();
        }
        Ok(Remains {
            states: self.runtime.actors.take_states(),
            stores: self.runtime.stores.iter().map(Store::empty).collect(),
        })
    }
}

impl Drop for Owner {
    /// Never waits for a case: those still running drain in the background.
    fn drop(&mut self) {
        self.runtime.close();
        if !local::in_task() && self.runtime.poll_idle(Waker::noop()).is_ready() {
            salvage::contain(|| drop(self.dismantle()));
        }
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0.runtime.plan.name, self.0.runtime.snapshot().stock())
    }
}
