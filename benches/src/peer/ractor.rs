//! ractor, with native async traits and `call` without a timeout.

use std::sync::Arc;

use futures::executor::block_on;
use ractor::{Actor, ActorProcessingErr, ActorRef, RpcReplyPort};
use tokio::sync::Semaphore;

use crate::drive::{self, Sample, timed};
use crate::workload::{CHAIN, Job, TOKENS, TOKENS_PER_REQUEST, WORKERS, Workload, sum};

struct Ask(u64, RpcReplyPort<u64>);

type Ref = ActorRef<Ask>;
type Outcome = Result<(), ActorProcessingErr>;

async fn spawn(actor: impl Actor<Msg = Ask, Arguments = ()>) -> Ref {
    Actor::spawn(None, actor, ()).await.unwrap().0
}

async fn ask(actor: &Ref, n: u64) -> u64 {
    actor.call(|reply| Ask(n, reply), None).await.unwrap().unwrap()
}

/// The items of `Actor` that are the same for every actor here.
macro_rules! stateless {
    () => {
        type Msg = Ask;
        type State = ();
        type Arguments = ();

        async fn pre_start(&self, _: Ref, _: ()) -> Outcome {
            Ok(())
        }
    };
}

struct Worker(Job);

impl Actor for Worker {
    stateless!();

    async fn handle(&self, _: Ref, Ask(n, reply): Ask, _: &mut ()) -> Outcome {
        Ok(reply.send(self.0.apply(n))?)
    }
}

struct Link(Ref);

impl Actor for Link {
    stateless!();

    async fn handle(&self, _: Ref, Ask(n, reply): Ask, _: &mut ()) -> Outcome {
        Ok(reply.send(ask(&self.0, n).await + 1)?)
    }
}

/// The actor whose one handler runs all the rounds.
enum First {
    Pingpong(Ref),
    Chain(Ref),
    Fanout([Ref; WORKERS as usize]),
}

impl Actor for First {
    stateless!();

    async fn handle(&self, _: Ref, Ask(rounds, reply): Ask, _: &mut ()) -> Outcome {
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
        Ok(reply.send(total)?)
    }
}

/// Hands each reply port to a task, so that requests overlap.
struct Service(Arc<(Semaphore, Ref)>);

impl Actor for Service {
    stateless!();

    async fn handle(&self, _: Ref, Ask(n, reply): Ask, _: &mut ()) -> Outcome {
        let shared = self.0.clone();
        tokio::spawn(async move {
            let (pool, db) = &*shared;
            let tokens = pool.acquire_many(TOKENS_PER_REQUEST).await.unwrap();
            let answer = ask(db, n).await;
            drop(tokens);
            reply.send(answer).unwrap();
        });
        Ok(())
    }
}

pub async fn run(workload: Workload, rounds: u64) -> Sample {
    let worker = || spawn(Worker(workload.job()));
    let first = match workload {
        Workload::Pingpong => First::Pingpong(worker().await),
        Workload::Chain => {
            let mut next = worker().await;
            for _ in 2..CHAIN {
                next = spawn(Link(next)).await;
            }
            First::Chain(next)
        }
        Workload::Fanout | Workload::Cpu => {
            First::Fanout([worker().await, worker().await, worker().await, worker().await])
        }
        Workload::LongWait => unreachable!("only tokio and rao have this workload"),
        Workload::Host => {
            let actor = worker().await;
            return drive::host(rounds, move |n| block_on(ask(&actor, n))).await;
        }
        Workload::Pool | Workload::PoolInside => {
            let service = spawn(Service(Arc::new((Semaphore::new(TOKENS), worker().await)))).await;
            return drive::pool(workload, rounds, service, ask).await;
        }
    };
    let first = spawn(first).await;
    timed(rounds, async |rounds| ask(&first, rounds).await).await
}
