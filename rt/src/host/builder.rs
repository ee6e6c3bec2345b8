//! Setting a workflow up and starting it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::handle::Host;
use crate::books::grade::INF;
use crate::books::plan::{ActorPlan, Copies, Plan};
use crate::books::store::Contents;
use crate::calculus::choice::Choice;
use crate::calculus::work::ThreadWork;
use crate::calculus::workflow::{Belongings, Settings, Workflow};
use crate::error::{Arguments, Error, ErrorKind};
use crate::executor::Executor;
use crate::executor::simulator::{Driver, Simulated};
use crate::executor::workers::Workers;
use crate::observe::trace::Trace;
use crate::primitives::seat::State;
use crate::sim::Simulation;
use crate::source::Source;

const DEFAULT_MAX_WAITING: usize = 10_000;
/// Far more than any machine has use for; it keeps a slip from exhausting memory.
const MAX_WORKERS: usize = 16_384;

const MAX_COPIES: usize = 1 << 20;

/// Configures and starts the workflow `W`. Get one from `W::builder`.
#[must_use = "a workflow does nothing until it is started"]
pub struct Builder<W> {
    plan: &'static Plan,
    parts: Box<dyn Parts>,
    counts: Vec<Count>,
    wrap: fn(Host) -> W,
    workers: Option<usize>,
    simulation: Option<Arc<Driver>>,
    #[cfg(feature = "tokio")]
    runs_on_tokio: bool,
    #[cfg(feature = "durable")]
    pub(super) engine: crate::durable::engine::Options,
    settings: Settings,
}

/// How many the host has supplied of something whose number is up to it.
#[derive(Clone, Copy)]
pub enum Count {
    /// Units of this store.
    Units(u32, usize),
    /// The size of the source of a pool that owns a fixed number, and uses no more.
    Source(u32, usize),
    /// Copies of this actor.
    Copies(u32, usize),
}

/// The host's parts, kept whole until the start is sure, so that an error can give them back.
trait Parts: Arguments {
    fn install(&mut self, supplies: &mut Supplies);
}

struct Supplied<P>(Option<P>, fn(P, &mut Supplies));

impl<P: Send + 'static> Arguments for Supplied<P> {
    fn move_into(&mut self, wanted: &mut dyn Any) {
        if let Some(wanted) = wanted.downcast_mut::<Option<P>>() {
            *wanted = self.0.take();
        }
    }
}

impl<P: Send + 'static> Parts for Supplied<P> {
    fn install(&mut self, supplies: &mut Supplies) {
        if let Some(parts) = self.0.take() {
            self.1(parts, supplies);
        }
    }
}

/// The actors' states and the stores' contents, as a workflow starts.
pub struct Supplies(Belongings);

impl Supplies {
    /// Sets the states of an actor's copies.
    pub fn states<S: Send + 'static>(&mut self, actor: usize, states: impl IntoIterator<Item = S>) {
        self.0.states[actor] = states.into_iter().map(State::padded).collect();
    }

    /// Gives a pool its source.
    pub fn source<S: Source>(&mut self, store: u32, source: S) {
        self.payloads(store, [Arc::new(source)]);
    }

    /// Puts payloads in a store.
    pub fn payloads<P: Send + 'static>(&mut self, store: u32, payloads: impl IntoIterator<Item = P>) {
        self.0.stores[store as usize].shelf.payloads().extend(payloads);
    }
}

/// Makes a [`Builder`].
pub fn builder<W, P: Send + 'static>(
    plan: &'static Plan,
    counts: &[Count],
    parts: P,
    install: fn(P, &mut Supplies),
    wrap: fn(Host) -> W,
) -> Builder<W> {
    Builder {
        plan,
        parts: Box::new(Supplied(Some(parts), install)),
        counts: counts.to_vec(),
        wrap,
        workers: None,
        simulation: None,
        #[cfg(feature = "tokio")]
        runs_on_tokio: false,
        #[cfg(feature = "durable")]
        engine: Default::default(),
        settings: Settings {
            seed: 0,
            max_waiting: DEFAULT_MAX_WAITING,
            chooser: None,
            trace: None,
            #[cfg(feature = "tokio")]
            tokio: None,
        },
    }
}

impl<W> Builder<W> {
    /// Sets how many worker threads there are, and so how many methods and blocking ops can run at
    /// once. The default is the number of cores available.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// Seeds the picks of `choose`. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Sets how many cases may wait for resources, and how many holds for each pool, before a call that
    /// might join them fails with [`ErrorKind::Overloaded`]. The default is 10,000.
    pub fn max_waiting(mut self, cases: usize) -> Self {
        self.settings.max_waiting = cases;
        self
    }

    /// Has `chooser` pick the branch of every `choose`, except in a drained case. It is then up to
    /// the chooser that a case ends. A panic in it, or a branch that does not exist, fails the case.
    pub fn chooser(mut self, chooser: impl Fn(&Choice) -> usize + Send + Sync + 'static) -> Self {
        self.settings.chooser = Some(Box::new(chooser));
        self
    }

    /// Records what the workflow does in `trace`. This slows every step.
    pub fn record(mut self, trace: &Trace) -> Self {
        self.settings.trace = Some(trace.clone());
        self
    }

    /// Runs the workflow in `simulation`, on the calling thread and with no workers.
    pub fn simulate(mut self, simulation: &Simulation) -> Self {
        self.simulation = Some(simulation.driver());
        self
    }

    /// Sets the tokio runtime in whose context ops run. The default is the one in which
    /// [`start`](Self::start) is called or, failing that, the one in which each case is called.
    #[cfg(feature = "tokio")]
    pub fn tokio(mut self, runtime: tokio::runtime::Handle) -> Self {
        self.settings.tokio = Some(runtime);
        self
    }

    /// Runs the workflow on the [`tokio`](Self::tokio) runtime, with no workers of its own: in the poll that
    /// awaits a case while that is possible, and otherwise as tokio tasks. A method with a plain op runs on
    /// tokio's threads for blocking code. A [simulation](Self::simulate) comes first.
    #[cfg(feature = "tokio")]
    pub fn run_on_tokio(mut self) -> Self {
        self.runs_on_tokio = true;
        self
    }

    /// Starts the workers, and gives the workflow's handle.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Setup`] if the parts hold less than an `owns R^n..` asks for, or the workers
    /// or the database cannot be had. [`Error::take_arguments`] gives the parts back.
    pub fn start(mut self) -> Result<W, Error> {
        let plan = self.plan;
        let cannot_start = |why: String| Error::new(ErrorKind::Setup, format!("`{}` cannot start: {why}", plan.name));
        if let Some(why) = self.objection() {
            return Err(cannot_start(why).with_arguments(self.parts));
        }
        #[cfg(feature = "tokio")]
        if self.settings.tokio.is_none() {
            self.settings.tokio = tokio::runtime::Handle::try_current().ok();
        }
        let executor = match self.executor() {
            Ok(executor) => executor,
            Err(why) => return Err(cannot_start(why.to_string()).with_arguments(self.parts)),
        };
        #[cfg(feature = "durable")]
        let launch = match self.join_the_database() {
            Ok(launch) => launch,
            Err(why) => {
                executor.stop();
                return Err(cannot_start(why).with_arguments(self.parts));
            }
        };
        let stateless = |actor: &ActorPlan| match actor.1 {
            Copies::Fixed(copies) => (0..copies).map(|_| State::new(())).collect(),
            Copies::Supplied | Copies::Keyed => Vec::new(),
        };
        let mut supplies = Supplies(Belongings {
            states: plan.actors.iter().map(stateless).collect(),
            stores: plan.stores.iter().map(|store| Contents::new(store.owned)).collect(),
        });
        for count in &self.counts {
            if let &Count::Units(store, units) = count {
                supplies.0.stores[store as usize].grade[0] = units as u64;
            }
        }
        self.parts.install(&mut supplies);

        let workflow = Arc::new(Workflow::new(plan, self.settings, executor, supplies.0));
        #[cfg(feature = "durable")]
        launch(&workflow);
        if let Some(simulation) = &self.simulation {
            let workflow = workflow.clone();
            simulation.at_the_end(move || workflow.close());
        }
        Ok((self.wrap)(Host::new(workflow)))
    }

    #[cfg(feature = "durable")]
    fn join_the_database(&self) -> Result<crate::durable::engine::Launch, String> {
        #[cfg(feature = "tokio")]
        if self.engine.needs.is_some()
            && self.runs_on_tokio
            && self.settings.tokio.is_none()
            && self.simulation.is_none()
        {
            return Err(
                "its recovered cases would have no runtime; start it in one, or see `Builder::tokio`".to_owned()
            );
        }
        let supplied = |store: u32| {
            self.counts.iter().find_map(|count| match *count {
                Count::Units(of, units) if of == store => Some(units as u64),
                _ => None,
            })
        };
        let size = |store: u32| supplied(store).unwrap_or(self.plan.stores[store as usize].owned[0]);
        self.engine.join(self.plan, size, self.simulation.as_ref())
    }

    fn executor(&self) -> std::io::Result<Executor<ThreadWork>> {
        if let Some(simulation) = &self.simulation {
            return Ok(Executor::Simulated(Simulated::new(simulation.clone())));
        }
        #[cfg(feature = "tokio")]
        if self.runs_on_tokio {
            return Ok(Executor::Tokio(crate::executor::on_tokio::OnTokio::new(self.settings.tokio.as_ref())));
        }
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Workers::start(self.workers.unwrap_or_else(cores)).map(Executor::Workers)
    }

    fn objection(&self) -> Option<String> {
        if let Some(workers) = self.workers.filter(|workers| !(1..=MAX_WORKERS).contains(workers)) {
            return Some(format!("it needs from 1 to {MAX_WORKERS} workers, not {workers}"));
        }
        self.counts.iter().find_map(|count| match *count {
            Count::Units(store, count) => {
                let (actor, resource) = self.plan.store_names(store);
                let least = self.plan.stores[store as usize].owned[0];
                let amiss = !(least..INF).contains(&(count as u64));
                amiss.then(|| format!("`{actor}` owns `{resource}^{least}..`, but was given {count}"))
            }
            Count::Source(store, count) => {
                let (actor, resource) = self.plan.store_names(store);
                let owned = self.plan.stores[store as usize].owned[0];
                ((count as u64) < owned)
                    .then(|| format!("`{actor}` owns `{resource}^{owned}`, but its source has {count}"))
            }
            Count::Copies(actor, count) => {
                let (actor, amiss) = (self.plan.actors[actor as usize].0, !(1..=MAX_COPIES).contains(&count));
                amiss.then(|| format!("`{actor}` needs from 1 to {MAX_COPIES} copies, not {count}"))
            }
        })
    }
}

impl<W> fmt::Debug for Builder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Builder({})", self.plan.name)
    }
}
