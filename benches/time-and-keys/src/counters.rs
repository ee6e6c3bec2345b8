//! A million counters, each an actor, and calls on them at random.

use std::collections::HashMap;

use figures::{Failure, peak_resident_bytes};
use kameo::actor::Spawn as _;
use ractor::{ActorProcessingErr, RpcReplyPort};

use crate::clients::{forever, on_tokio, share_out};

const KEYS: u64 = 1_000_000;
const CALLS: u64 = 2_000_000;

pub trait Counters: Sync + Sized + 'static {
    async fn start() -> Self;
    /// Adds one, and gives the key and the count.
    fn count(&self, key: u64) -> impl Future<Output = (u64, u64)> + Send;
}

/// Every actor has been called once.
async fn in_use<C: Counters>() -> &'static C {
    let counters = forever(C::start().await);
    share_out(KEYS, move |key, _| async move { assert_eq!(counters.count(key).await, (key, 1)) }).await;
    counters
}

pub fn ns_per_call<C: Counters>() -> Result<f64, Failure> {
    on_tokio(async {
        let counters = in_use::<C>().await;
        let call = move |key: u64| async move { assert!(matches!(counters.count(key).await, (id, 2..) if id == key)) };
        Ok(share_out(CALLS, move |_, random| call(random.u64(..KEYS))).await)
    })
}

pub fn bytes_per_key<C: Counters>() -> Result<f64, Failure> {
    let before = peak_resident_bytes()?;
    on_tokio(in_use::<C>());
    Ok((peak_resident_bytes()? - before) as f64 / KEYS as f64)
}

rao::rao! {
    pub workflow Rao {
        actor Tally[key: u64] {
            count: u64;
            pub fn count() -> (u64, u64) { self.count += 1; (self.key, self.count) }
        }
    }
}

impl Counters for Rao {
    async fn start() -> Self {
        Self::builder().run_on_tokio().start().unwrap()
    }

    async fn count(&self, key: u64) -> (u64, u64) {
        self.tally(key).count().await.unwrap()
    }
}

pub struct Kameo(HashMap<u64, kameo::actor::ActorRef<KameoTally>>);

#[derive(kameo::Actor)]
struct KameoTally(u64, u64);

impl kameo::message::Message<()> for KameoTally {
    type Reply = (u64, u64);

    async fn handle(&mut self, (): (), _: &mut kameo::message::Context<Self, Self::Reply>) -> (u64, u64) {
        self.1 += 1;
        (self.0, self.1)
    }
}

impl Counters for Kameo {
    async fn start() -> Self {
        let spawn = |key| (key, KameoTally::spawn_with_mailbox(KameoTally(key, 0), kameo::mailbox::unbounded()));
        Self((0..KEYS).map(spawn).collect())
    }

    async fn count(&self, key: u64) -> (u64, u64) {
        self.0[&key].ask(()).send().await.unwrap()
    }
}

pub struct Ractor(HashMap<u64, ractor::ActorRef<Reply>>);

struct RactorTally(u64);

type Reply = RpcReplyPort<(u64, u64)>;

impl ractor::Actor for RactorTally {
    type Msg = Reply;
    type State = u64;
    type Arguments = ();

    async fn pre_start(&self, _: ractor::ActorRef<Reply>, (): ()) -> Result<u64, ActorProcessingErr> {
        Ok(0)
    }

    async fn handle(
        &self,
        _: ractor::ActorRef<Reply>,
        reply: Reply,
        count: &mut u64,
    ) -> Result<(), ActorProcessingErr> {
        *count += 1;
        Ok(reply.send((self.0, *count))?)
    }
}

impl Counters for Ractor {
    async fn start() -> Self {
        let mut actors = HashMap::with_capacity(KEYS as usize);
        for key in 0..KEYS {
            actors.insert(key, ractor::Actor::spawn(None, RactorTally(key), ()).await.unwrap().0);
        }
        Self(actors)
    }

    async fn count(&self, key: u64) -> (u64, u64) {
        self.0[&key].call(|reply| reply, None).await.unwrap().unwrap()
    }
}
