//! One running workflow, and its end.
//!
//! Locks are taken in this order: desks; ledgers; then any one other. No user code runs under any.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::actor::Actors;
use super::case::CaseState;
use super::choice::Chooser;
use super::desk::{Counts, Desk};
use super::gate::Gates;
use super::keyed::Table;
use super::outbox::Address;
use super::pace::Pace;
use super::pools::Pools;
use super::work::ThreadWork;
use crate::books::grade::Grade;
use crate::books::plan::{ActorPlan, Copies, MethodPlan, Plan};
use crate::books::store::{Contents, Store};
use crate::error::Losses;
use crate::executor::Executor;
use crate::executor::simulator::{Driver, Rules};
use crate::observe::trace::Trace;
use crate::primitives::counted::Counted;
use crate::primitives::door;
use crate::primitives::seat::State;
use crate::primitives::sync::{CachePadded, Mutex, Ordering, SHARDS};
use crate::primitives::wakers::{Wakers, Watch};

pub(crate) struct Workflow {
    pub(crate) plan: &'static Plan,
    pub(crate) settings: Settings,
    pub(crate) executor: Executor<ThreadWork>,
    pub(crate) losses: Losses,
    pub(super) actors: Actors,
    pub(super) stores: Box<[CachePadded<Store>]>,
    pub(super) gates: Gates,
    pub(super) pools: Pools,
    /// For each actor that is keyed.
    tables: Box<[Option<Table>]>,
    pub(super) desks: Box<[CachePadded<Mutex<Desk>>]>,
    pub(super) methods: Box<[MethodState]>,
    born: Instant,
    numbers: CachePadded<AtomicU64>,
    ending: Mutex<Ending>,
    awaiting_the_end: Wakers<()>,
    #[cfg(feature = "durable")]
    pub(crate) engine: std::sync::OnceLock<Arc<dyn Engine>>,
}

/// A workflow's node in a database. It counts as one more desk, which is the last to be idle.
#[cfg(feature = "durable")]
pub(crate) trait Engine: std::any::Any + Send + Sync {
    /// The workflow is about to close.
    fn close(&self);
    /// No case is left. It calls `note_idle_desk` once it has left the database.
    fn finish(&self);
    /// Whether any of `pools` is shared, and the database away.
    fn is_away_for(&self, pools: &[u32]) -> bool;
}

pub(crate) struct Settings {
    pub(crate) seed: u64,
    pub(crate) max_waiting: usize,
    pub(crate) chooser: Option<Chooser>,
    pub(crate) trace: Option<Trace>,
    #[cfg(feature = "tokio")]
    pub(crate) tokio: Option<tokio::runtime::Handle>,
}

/// What each run of a method needs at hand.
pub(super) struct MethodState {
    pub(super) pace: Pace,
    /// Where a call of it goes, unless that is to any of several copies.
    pub(super) address: Option<Address>,
    /// Whether it must go to a thread that may block, for there are such as may not.
    pub(super) must_block: bool,
    #[cfg(feature = "tokio")]
    pub(super) trust: crate::executor::attended::Trust,
}

struct Ending {
    /// The desks that are open, or still have cases.
    busy_desks: usize,
    /// Whether the host has dropped its last handle, so that the last case must tear down.
    is_abandoned: bool,
    is_dismantled: bool,
}

/// What a workflow owns: the states of each actor's copies and the contents of each store.
pub(crate) struct Belongings {
    pub(crate) states: Vec<Vec<State>>,
    pub(crate) stores: Vec<Contents>,
}

impl Drop for Belongings {
    /// One by one, for two panics in one `Vec` would abort the process.
    fn drop(&mut self) {
        self.states.drain(..).flatten().for_each(door::discard);
        self.stores.drain(..).for_each(|contents| contents.shelf.discard());
    }
}

/// What a snapshot shows.
pub(crate) struct Figures {
    pub(crate) counts: Counts,
    pub(crate) in_store: Vec<Vec<u64>>,
    pub(crate) reserved: Vec<Grade>,
}

impl Workflow {
    pub(crate) fn new(
        plan: &'static Plan,
        settings: Settings,
        executor: Executor<ThreadWork>,
        mut owned: Belongings,
    ) -> Self {
        let simulation = executor.simulation();
        let desks = if simulation.is_some() { 1 } else { SHARDS };
        let actors = Actors::new(plan, std::mem::take(&mut owned.states), simulation.is_some());
        let method = |&MethodPlan(actor, _, _, has_plain_op): &MethodPlan| {
            let address = (plan.actors[actor as usize].1 == Copies::Fixed(1)).then(|| actors.address(actor));
            MethodState {
                pace: Pace::default(),
                address,
                must_block: has_plain_op && executor.is_tokio(),
                #[cfg(feature = "tokio")]
                trust: Default::default(),
            }
        };
        let table = |(actor, declared): (u32, &ActorPlan)| {
            let own = (0..).zip(plan.groups).filter(|(_, stores)| plan.stores[stores[0] as usize].actor == actor);
            let pools = own.map(|(group, stores)| (group, owned.stores[stores[0] as usize].grade[0]));
            (declared.1 == Copies::Keyed).then(|| Table::new(pools.collect(), simulation.is_some()))
        };
        Self {
            plan,
            tables: (0..).zip(plan.actors).map(table).collect(),
            pools: Pools::new(plan, &mut owned.stores),
            methods: plan.methods.iter().map(method).collect(),
            settings,
            losses: Losses::new(plan),
            actors,
            gates: Gates::new(
                plan,
                &owned.stores,
                simulation.is_none_or(|simulation| simulation.rules >= Rules::Passing),
            ),
            stores: owned.stores.drain(..).map(|contents| Store::new(contents).into()).collect(),
            desks: (0..desks).map(|_| CachePadded::default()).collect(),
            born: Instant::now(),
            numbers: CachePadded::default(),
            ending: Mutex::new(Ending { busy_desks: desks, is_abandoned: false, is_dismantled: false }),
            awaiting_the_end: Wakers::default(),
            executor,
            #[cfg(feature = "durable")]
            engine: std::sync::OnceLock::new(),
        }
    }

    #[inline]
    pub(crate) fn simulation(&self) -> Option<&Arc<Driver>> {
        self.executor.simulation()
    }

    #[inline]
    pub(crate) fn is_on_tokio(&self) -> bool {
        self.executor.is_tokio()
    }

    #[inline]
    pub(super) fn table(&self, actor: u32) -> &Table {
        self.tables[actor as usize].as_ref().expect("the actor is keyed")
    }

    /// Counts from 1.
    pub(super) fn next_number(&self) -> u64 {
        self.numbers.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// In nanoseconds.
    pub(super) fn age(&self) -> u64 {
        self.born.elapsed().as_nanos() as u64
    }

    #[inline]
    pub(super) fn address_of(&self, method: u32) -> Option<Address> {
        self.methods[method as usize].address
    }

    /// Refuses new and queued calls, and drains the rest.
    pub(crate) fn close(&self) {
        #[cfg(feature = "durable")]
        self.engine.get().inspect(|engine| engine.close());
        let (mut cases, mut idle_desks) = (Vec::new(), 0);
        for desk in &self.desks {
            let mut desk = desk.lock();
            if !std::mem::replace(&mut desk.is_closed, true) {
                cases.extend(desk.cases.iter().cloned());
                idle_desks += usize::from(desk.cases.is_empty());
            }
        }
        self.refuse_waiting_calls();
        if !cases.is_empty() {
            oldest_first(cases).iter().filter(|case| !case.is_durable()).for_each(|case| case.drain());
            self.executor.hurry();
        }
        (0..idle_desks).for_each(|_| self.note_idle_desk());
    }

    /// A desk is closed, and its last case has its outcome.
    pub(crate) fn note_idle_desk(&self) {
        let mut ending = self.ending.lock();
        ending.busy_desks -= 1;
        #[cfg(feature = "durable")]
        if let Some(engine) = self.engine.get().filter(|_| ending.busy_desks == 1) {
            drop(ending);
            return engine.finish();
        }
        let Ending { busy_desks: 0, is_abandoned, .. } = *ending else { return };
        drop(ending);
        self.executor.stop();
        if is_abandoned {
            self.tear_down();
        }
        self.awaiting_the_end.wake(|()| true);
    }

    /// Whether it is closed and no case is left.
    pub(crate) fn is_idle(&self) -> bool {
        self.ending.lock().busy_desks == 0
    }

    /// A function to poll until it is idle.
    pub(crate) fn until_idle(&self) -> impl FnMut(&Waker) -> Poll<()> {
        let mut watch: Watch<'_, ()> = self.awaiting_the_end.watch(());
        move |waker| {
            watch.set(waker);
            if self.is_idle() { Poll::Ready(()) } else { Poll::Pending }
        }
    }

    /// Says that no handle is left to ask for what it owns, and tells whether it is idle already.
    /// If not, its last case will tear it down.
    pub(crate) fn abandon(&self) -> bool {
        let mut ending = self.ending.lock();
        ending.is_abandoned = true;
        ending.busy_desks == 0
    }

    /// Takes what an idle workflow owns, unless that has been done.
    pub(crate) fn dismantle(&self) -> Option<Belongings> {
        if std::mem::replace(&mut self.ending.lock().is_dismantled, true) {
            return None;
        }
        let stores = self.stores.iter().map(|store| store.empty()).collect();
        let mut owned = Belongings { states: self.actors.take_states(), stores };
        self.pools.empty_into(&mut owned.stores);
        for (states, table) in owned.states.iter_mut().zip(&self.tables) {
            states.extend(table.iter().flat_map(Table::take_states));
        }
        Some(owned)
    }

    /// Drops what an idle workflow owns, where its ops ran.
    pub(crate) fn tear_down(&self) {
        #[cfg(feature = "tokio")]
        let _tokio = self.settings.tokio.as_ref().and_then(crate::executor::on_tokio::try_enter);
        drop(self.dismantle());
    }

    /// The entry method of each case that has no outcome, oldest first.
    pub(crate) fn running_methods(&self) -> Vec<u32> {
        oldest_first(self.cases()).iter().map(|case| case.method).collect()
    }

    pub(super) fn cases(&self) -> Vec<Counted<CaseState>> {
        self.desks.iter().flat_map(|desk| Vec::from_iter(desk.lock().cases.iter().cloned())).collect()
    }

    /// They are all of one moment.
    pub(crate) fn figures(&self) -> Figures {
        let desks = Vec::from_iter(self.desks.iter().map(|desk| desk.lock()));
        let ledgers = Vec::from_iter(self.gates.ledgers.iter().map(|ledger| ledger.lock()));
        let mut counts = Counts::default();
        for desk in &desks {
            counts.running += desk.cases.len();
            counts.finished += desk.counts.finished;
            counts.failed += desk.counts.failed;
            counts.refused += desk.counts.refused;
        }
        let zero = |store: u32| self.plan.grade(store, &vec![0; self.plan.lanes(store).len()]);
        let mut reserved: Vec<Grade> = (0..self.stores.len() as u32).map(zero).collect();
        for ledger in &ledgers {
            ledger.reserved(self.plan, &mut reserved);
            for (gate, waiting) in ledger.queues() {
                counts.waiting += waiting;
                counts.running -= if self.plan.gates[gate as usize].is_stage { 0 } else { waiting };
            }
        }
        Figures { counts, in_store: self.stores.iter().map(|store| store.grade()).collect(), reserved }
    }
}

#[cfg(feature = "durable")]
impl Workflow {
    pub(crate) fn attach(&self, engine: Arc<dyn Engine>) {
        self.ending.lock().busy_desks += 1;
        self.engine.get_or_init(|| engine);
    }

    #[inline]
    pub(super) fn lacks_its_database(&self, gate: u32) -> bool {
        self.engine.get().is_some_and(|engine| engine.is_away_for(self.plan.gates[gate as usize].pools))
    }
}

fn oldest_first(mut cases: Vec<Counted<CaseState>>) -> Vec<Counted<CaseState>> {
    cases.sort_by_cached_key(|case| case.started());
    cases
}

impl Drop for Workflow {
    fn drop(&mut self) {
        door::discard(self.settings.chooser.take());
    }
}
