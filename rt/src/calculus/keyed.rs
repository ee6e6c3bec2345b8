//! Keyed actors: one for each key, made at its first use, and forgotten when it is idle and has no state.
//!
//! A key's `Hash`, `Eq` and `Clone` are user code, so a table is searched by hash and compared outside its lock.

use std::any::Any;
use std::hash::{BuildHasher as _, Hash, RandomState};
use std::sync::{Arc, Weak};
use std::task::Waker;

use hashbrown::HashTable;

use super::actor::{Actor, Lobby};
use super::context::Context;
use super::outbox::Address;
use crate::books::payload::Shelf;
use crate::books::pool::{Group, Tally};
use crate::primitives::door;
use crate::primitives::seat::{Lodging, Seat, State};
use crate::primitives::sync::{AtomicBool, AtomicUsize, CachePadded, Mutex, Ordering, Plain};

const SHARDS: usize = if cfg!(loom) { 2 } else { 64 };

/// The struct of a keyed actor. The macro implements this.
pub trait Keyed: Send + Sized + 'static {
    /// What tells one from another.
    type Key: Hash + Ord + Clone + Send + Sync + 'static;
    /// Its index in the plan.
    const INDEX: u32;
    /// Whether it has fields besides its key.
    const HAS_FIELDS: bool;

    /// Its first state.
    fn new(key: Self::Key) -> Self;
}

/// The instances of one keyed actor.
pub(super) struct Table {
    hasher: RandomState,
    shards: Box<[Arc<Shard>]>,
    /// The group and the size of each pool that an instance has.
    pub(super) pools: Box<[(u32, u64)]>,
    is_strict: bool,
}

type Shard = CachePadded<Mutex<Entries>>;

#[derive(Default)]
struct Entries {
    instances: HashTable<Arc<Instance>>,
    /// The waits for each pool of the instances that have been forgotten.
    past: Vec<Tally>,
}

/// What every call needs comes first, beside the count of its `Arc`: among many keys each cache line is a miss.
#[repr(C)]
pub(super) struct Instance {
    hash: u64,
    /// How many `Member`s there are. It rises from zero only under the shard's lock.
    users: AtomicUsize,
    key: Box<dyn Any + Send + Sync>,
    /// Whether its fields are as they would start, so that forgetting it loses nothing.
    is_blank: AtomicBool,
    has_fields: bool,
    seat: Seat,
    pub(super) groups: Box<[Mutex<Group<Waker>>]>,
    shard: Weak<Shard>,
    lobby: Lobby,
}

/// One instance, kept from being forgotten.
pub struct Member {
    instance: Arc<Instance>,
    /// Whether the method that has this has retired the instance.
    has_retired: Plain,
}

impl Entries {
    fn remember_waits(&mut self, instance: &Instance) {
        self.past.resize(instance.groups.len(), Tally::default());
        for (past, group) in self.past.iter_mut().zip(&instance.groups) {
            let Tally { waits, waited, .. } = group.lock().pool(0).tally;
            (past.waits, past.waited) = (past.waits + waits, past.waited.saturating_add(waited));
        }
    }
}

impl Table {
    pub(super) fn new(pools: Box<[(u32, u64)]>, is_strict: bool) -> Self {
        Self { hasher: RandomState::new(), shards: (0..SHARDS).map(|_| Arc::default()).collect(), pools, is_strict }
    }

    pub(super) fn find<A: Keyed>(&self, key: &A::Key) -> Member {
        let hash = self.hasher.hash_one(key);
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        let (mut others, mut fresh) = (Vec::<Member>::new(), None);
        loop {
            let mut entries = shard.lock();
            let may_be_it = |instance: &Arc<Instance>| {
                instance.hash == hash && !others.iter().any(|other| Arc::ptr_eq(&other.instance, instance))
            };
            if let Some(candidate) = entries.instances.find(hash, may_be_it).map(Member::of) {
                drop(entries);
                if candidate.key::<A>() == key {
                    return candidate;
                }
                others.push(candidate);
            } else if let Some(fresh) = fresh.take() {
                let member = Member::of(&fresh);
                entries.instances.insert_unique(hash, fresh, |instance| instance.hash);
                return member;
            } else {
                drop(entries);
                fresh = Some(Arc::new(self.make::<A>(key, hash, shard)));
            }
        }
    }

    fn make<A: Keyed>(&self, key: &A::Key, hash: u64, shard: &Arc<Shard>) -> Instance {
        let group = |&(_, size): &(u32, u64)| Mutex::new(Group::new([(size, Shelf::default())].into_iter()));
        Instance {
            seat: Seat::new(A::INDEX, State::new(A::new(key.clone()))),
            lobby: Lobby::new(self.is_strict),
            groups: self.pools.iter().map(group).collect(),
            key: Box::new(key.clone()),
            hash,
            shard: Arc::downgrade(shard),
            users: AtomicUsize::new(0),
            is_blank: AtomicBool::new(true),
            has_fields: A::HAS_FIELDS,
        }
    }

    /// Shows the group of the pool at `place` in every instance, and gives the waits of those forgotten.
    pub(super) fn survey(&self, place: usize, mut look: impl FnMut(&mut Group<Waker>)) -> Vec<Tally> {
        let shard = |shard: &Arc<Shard>| {
            let entries = shard.lock();
            entries.instances.iter().for_each(|instance| look(&mut instance.groups[place].lock()));
            entries.past.get(place).copied()
        };
        self.shards.iter().filter_map(shard).collect()
    }

    /// Takes the states out. No thread may be left.
    pub(super) fn take_states(&self) -> Vec<State> {
        let instances = self.shards.iter().flat_map(|shard| {
            let mut entries = shard.lock();
            let instances = std::mem::take(&mut entries.instances);
            instances.iter().for_each(|instance| entries.remember_waits(instance));
            instances
        });
        let take = |instance: Arc<Instance>| {
            let state = instance.seat.try_take().map(|mut key| instance.seat.take_state(&mut key));
            let is_blank = instance.is_blank.load(Ordering::Relaxed);
            door::discard(instance);
            if is_blank { door::contain(|| drop(state)).and(None) } else { state }
        };
        instances.filter_map(take).collect()
    }
}

impl Member {
    #[inline]
    fn of(instance: &Arc<Instance>) -> Self {
        instance.users.fetch_add(1, Ordering::Relaxed);
        Self { instance: instance.clone(), has_retired: Plain::new(0) }
    }

    /// Its key.
    #[cfg(feature = "durable")]
    pub fn clone_key<A: Keyed>(&self) -> A::Key {
        self.key::<A>().clone()
    }

    pub(crate) fn key<A: Keyed>(&self) -> &A::Key {
        self.instance.key.downcast_ref().expect("an actor has one type of key")
    }

    #[inline]
    pub(super) fn actor(&self) -> Actor<'_> {
        Actor::keyed(&self.instance.seat, &self.instance.lobby)
    }

    /// Tells it from every other instance.
    #[inline]
    pub fn address(&self) -> Address {
        self.instance.seat.address()
    }

    pub(super) fn group(&self, place: usize) -> &Mutex<Group<Waker>> {
        &self.instance.groups[place]
    }

    /// Its method has reset the fields, and will not use them again.
    pub fn retire(&self) {
        self.has_retired.set(1);
        self.instance.is_blank.store(true, Ordering::Relaxed);
    }

    /// Its method is in the actor, and may change the fields.
    #[inline]
    pub fn touch(&self) {
        if self.instance.has_fields && self.has_retired.get() == 0 {
            self.instance.is_blank.store(false, Ordering::Relaxed);
        }
    }

    #[cold]
    fn forget(&self, shard: &Shard) {
        let (instance, mut entries) = (&self.instance, shard.lock());
        if instance.users.load(Ordering::Acquire) != 0 || !instance.is_blank.load(Ordering::Relaxed) {
            return;
        }
        let Ok(entry) = entries.instances.find_entry(instance.hash, |other| Arc::ptr_eq(other, instance)) else {
            return;
        };
        entry.remove();
        entries.remember_waits(instance);
    }
}

impl Lodging for Member {
    #[expect(private_interfaces)]
    #[inline]
    fn seat(&self) -> &Seat {
        &self.instance.seat
    }
}

impl Clone for Member {
    #[inline]
    fn clone(&self) -> Self {
        Self::of(&self.instance)
    }
}

impl Drop for Member {
    #[inline]
    fn drop(&mut self) {
        let instance = &self.instance;
        if instance.users.fetch_sub(1, Ordering::AcqRel) == 1
            && instance.is_blank.load(Ordering::Relaxed)
            && let Some(shard) = instance.shard.upgrade()
        {
            self.forget(&shard);
        }
    }
}

impl Drop for Instance {
    /// It is dropped wherever its last user is, which may be in no case's name.
    fn drop(&mut self) {
        door::discard(self.seat.try_take().map(|mut key| self.seat.take_state(&mut key)));
        door::discard(std::mem::replace(&mut self.key, Box::new(())));
    }
}

impl Context {
    /// The instance of `A` for `key`.
    pub fn member<A: Keyed>(key: &A::Key, this: &Self) -> Member {
        this.workflow().table(A::INDEX).find::<A>(key)
    }
}
