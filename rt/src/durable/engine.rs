//! Setting a workflow's node up, as part of its start.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use super::journal::Durable;
use super::mailbox::Mailbox;
use super::node::simulated::Cluster;
use super::node::{Terms, thread};
use super::world::World;
use crate::books::plan::Plan;
use crate::calculus::workflow::Workflow;
use crate::executor::simulator::Driver;

const LEASES: std::ops::RangeInclusive<Duration> = Duration::from_millis(10)..=Duration::from_hours(24);

/// What a workflow needs a database for.
pub struct Needs {
    /// Its durable methods.
    pub methods: &'static [Durable],
    /// The stores of its shared pools.
    pub pools: &'static [u32],
}

pub(crate) struct Options {
    pub(crate) needs: Option<&'static Needs>,
    pub(crate) url: Option<String>,
    pub(crate) lease: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self { needs: None, url: None, lease: Duration::from_secs(10) }
    }
}

/// Sets a node that has joined to work for its workflow.
pub(crate) type Launch = Box<dyn FnOnce(&Arc<Workflow>)>;

impl Options {
    /// Joins the database, if the workflow needs one. `size` gives that of a pool.
    pub(crate) fn join(
        &self,
        plan: &'static Plan,
        size: impl Fn(u32) -> u64,
        simulation: Option<&Arc<Driver>>,
    ) -> Result<Launch, String> {
        let Some(Needs { methods, pools }) = self.needs else { return Ok(Box::new(|_| {})) };
        if !LEASES.contains(&self.lease) {
            return Err(format!("a lease is from 10 ms to 24 hours, and not {:?}", self.lease));
        }
        let cluster = simulation.map(Cluster::of).transpose()?;
        let sizes = pools.iter().map(|&store| (store, i64::try_from(size(store)).unwrap_or(i64::MAX)));
        let world = cluster.as_ref().map_or(World::Real, |cluster| cluster.world.clone());
        let mailbox = Arc::new(Mailbox::new(plan, world, sizes.collect()));
        let named = |durable: &'static Durable| {
            let method = plan.gates[durable.entry.gate as usize].method;
            (method, (plan.method_name(method), durable))
        };
        let (methods, lease) = (methods.iter().map(named).collect(), cluster.is_none().then_some(self.lease));
        let terms = Terms { mailbox: mailbox.clone(), methods, lease };
        let launch: Launch = match (cluster, self.url.clone()) {
            (Some(cluster), _) => Box::new(cluster.start(terms)?),
            (None, Some(url)) => {
                let node = thread::start(terms, url, self.lease)?;
                Box::new(move |workflow| _ = node.send(workflow.clone()))
            }
            (None, None) => return Err(NO_ENGINE.to_owned()),
        };
        Ok(Box::new(move |workflow| {
            workflow.attach(mailbox);
            launch(workflow);
        }))
    }
}

const NO_ENGINE: &str = "it has a durable method or a shared pool, so it needs a database; \
    give the builder one, as in `.engine(\"sqlite:cases.db\")`";

impl Mailbox {
    /// Only the code of a workflow that has needs asks for it.
    pub(crate) fn of(workflow: &Workflow) -> Arc<Self> {
        let engine: Arc<dyn Any + Send + Sync> = workflow.engine.get().expect("it has joined").clone();
        engine.downcast().expect("there is one kind of engine")
    }
}
