//! kameo, with unbounded mailboxes and `ask(..).send()`, which unlike a bare
//! `ask(..).await` does not box the future.

use std::sync::Arc;

use kameo::prelude::*;
use tokio::sync::Semaphore;

use crate::drive::{self, Sample, timed};
use crate::workload::{CHAIN, Job, TOKENS, TOKENS_PER_REQUEST, WORKERS, Workload, sum};

fn spawn<A: Actor<Args = A>>(actor: A) -> ActorRef<A> {
    A::spawn_with_mailbox(actor, mailbox::unbounded())
}

async fn ask<A>(actor: &ActorRef<A>, n: u64) -> u64
where
    A: Message<u64, Reply: Reply<Ok = u64>>,
{
    actor.ask(n).send().await.unwrap()
}

#[derive(Actor)]
struct Worker(Job);

impl Message<u64> for Worker {
    type Reply = u64;

    async fn handle(&mut self, n: u64, _: &mut Context<Self, u64>) -> u64 {
        self.0.apply(n)
    }
}

#[derive(Actor)]
struct Link(Option<ActorRef<Link>>);

impl Message<u64> for Link {
    type Reply = u64;

    async fn handle(&mut self, n: u64, _: &mut Context<Self, u64>) -> u64 {
        match &self.0 {
            Some(next) => ask(next, n).await + 1,
            None => n + 1,
        }
    }
}

/// The actor whose one handler runs all the rounds.
#[derive(Actor)]
enum First {
    Pingpong(ActorRef<Worker>),
    Chain(ActorRef<Link>),
    Fanout([ActorRef<Worker>; WORKERS as usize]),
}

impl Message<u64> for First {
    type Reply = u64;

    async fn handle(&mut self, rounds: u64, _: &mut Context<Self, u64>) -> u64 {
        let mut total = 0;
        for round in 0..rounds {
            total = match self {
                Self::Pingpong(b) => ask(b, total).await,
                Self::Chain(next) => ask(next, total).await + 1,
                Self::Fanout([a, b, c, d]) => {
                    let n = round * WORKERS;
                    let (a, b, c, d) = tokio::join!(biased; ask(a, n), ask(b, n + 1), ask(c, n + 2), ask(d, n + 3));
                    sum([total, a, b, c, d])
                }
            };
        }
        total
    }
}

/// Delegates each reply to a task, so that requests overlap.
#[derive(Actor)]
struct Service(Arc<(Semaphore, ActorRef<Worker>)>);

impl Message<u64> for Service {
    type Reply = DelegatedReply<u64>;

    async fn handle(&mut self, n: u64, ctx: &mut Context<Self, Self::Reply>) -> Self::Reply {
        let shared = self.0.clone();
        ctx.spawn(async move {
            let (pool, db) = &*shared;
            let _tokens = pool.acquire_many(TOKENS_PER_REQUEST).await.unwrap();
            ask(db, n).await
        })
    }
}

pub async fn run(workload: Workload, rounds: u64) -> Sample {
    let worker = || spawn(Worker(workload.job()));
    let first = spawn(match workload {
        Workload::Pingpong => First::Pingpong(worker()),
        Workload::Chain => First::Chain((2..CHAIN).fold(spawn(Link(None)), |next, _| spawn(Link(Some(next))))),
        Workload::Fanout | Workload::Cpu => First::Fanout(std::array::from_fn(|_| worker())),
        Workload::LongWait => unreachable!("only tokio and rao have this workload"),
        Workload::Host => {
            let actor = worker();
            return drive::host(rounds, move |n| actor.ask(n).blocking_send().unwrap()).await;
        }
        Workload::Pool | Workload::PoolInside => {
            let service = spawn(Service(Arc::new((Semaphore::new(TOKENS), worker()))));
            return drive::pool(workload, rounds, service, ask).await;
        }
    });
    timed(rounds, async |rounds| ask(&first, rounds).await).await
}
