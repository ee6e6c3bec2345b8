//! A node in a simulation, where each turn is a task and the nodes share one database in memory.

use std::sync::{Arc, Weak};
use std::task::{Context, Waker};

use parking_lot::Mutex;

use super::{Node, Terms, evict};
use crate::calculus::workflow::Workflow;
use crate::durable::database::sqlite::Sqlite;
use crate::durable::world::World;
use crate::executor::clock::Timer;
use crate::executor::simulator::{Driver, Queue};

/// What the nodes of one simulation share.
pub(in crate::durable) struct Cluster {
    pub(in crate::durable) world: World,
    database: Sqlite,
    members: Mutex<Vec<Weak<Member>>>,
}

struct Member {
    cluster: Arc<Cluster>,
    /// `None` once it has left, and during a turn, in which a waker may call back in.
    life: Mutex<Option<Life>>,
}

struct Life {
    node: Node,
    database: Sqlite,
    /// It makes virtual time stop at the node's next turn.
    timer: Option<Timer>,
}

impl Cluster {
    pub(in crate::durable) fn of(driver: &Arc<Driver>) -> Result<Arc<Self>, String> {
        let mut shared = driver.cluster.lock();
        if let Some(cluster) = shared.clone().and_then(|cluster| cluster.downcast().ok()) {
            return Ok(cluster);
        }
        let world = World::simulated(driver);
        let cluster = Arc::new(Self { database: Sqlite::in_memory(world.clone())?, world, members: Mutex::default() });
        *shared = Some(cluster.clone());
        Ok(cluster)
    }

    /// Joins, and gives what sets the node to work.
    pub(in crate::durable) fn start(self: Arc<Self>, terms: Terms) -> Result<impl FnOnce(&Arc<Workflow>), String> {
        let mut database = self.database.clone();
        let number = terms.join(&mut database).map_err(|fault| fault.message)?;
        Ok(move |workflow: &Arc<Workflow>| {
            let life = Life { node: Node::new(terms, number, workflow), database, timer: None };
            let member = Arc::new(Member { cluster: self.clone(), life: Mutex::new(Some(life)) });
            self.members.lock().push(Arc::downgrade(&member));
            self.world.simulation().inspect(|driver| driver.add(member));
        })
    }

    fn ring(&self) {
        for member in self.members.lock().iter().filter_map(Weak::upgrade) {
            member.life.lock().iter_mut().for_each(|life| life.node.agenda.must_look = true);
        }
    }
}

impl Queue for Member {
    fn len(&self) -> usize {
        let is_ready = |Life { node, .. }: &Life| {
            node.next_turn().is_some_and(|next| next <= node.now())
                || node.mailbox().poll(node.is_idle, Waker::noop()).is_ready()
        };
        usize::from(self.life.lock().as_ref().is_some_and(is_ready))
    }

    fn first_in_line(&self, place: usize) -> usize {
        place
    }

    fn run(&self, _: usize) {
        let Some(mut life) = self.life.lock().take() else { return };
        if !life.node.turn(&mut life.database) {
            life.node.leave(Box::new(life.database));
            return self.cluster.ring();
        }
        if std::mem::take(&mut life.node.agenda.has_rung) {
            self.cluster.ring();
        }
        life.timer = life.node.next_turn().map(|next| life.node.receptions[0].workflow.executor.timer(next));
        life.timer.iter_mut().for_each(|timer| _ = timer.poll(&mut Context::from_waker(Waker::noop())));
        *self.life.lock() = Some(life);
    }

    fn can_crash(&self) -> bool {
        let has_something_to_lose =
            |node: &Node| !node.running.is_empty() || !node.mailbox().lease.lock().granted.is_empty();
        self.life.lock().as_ref().is_some_and(|life| has_something_to_lose(&life.node))
    }

    /// Its lease lapses at once.
    fn crash(&self) {
        let Some(mut life) = self.life.lock().take() else { return };
        if let Some(number) = life.node.number {
            evict(life.node.mailbox(), &mut life.database, number, true);
        }
        life.node.start_afresh();
        *self.life.lock() = Some(life);
        self.cluster.ring();
    }
}
