//! Hand-written actors (`tokio-mt` and `tokio-st`): a task, an unbounded `mpsc`
//! mailbox, and a `oneshot` per reply.

use std::sync::Arc;

use tokio::sync::{Semaphore, mpsc, oneshot};

use crate::drive::{self, Sample, timed};
use crate::workload::{CHAIN, Job, LONG_WAIT, TOKENS, TOKENS_PER_REQUEST, WORKERS, Workload, sum};

type Message = (u64, oneshot::Sender<u64>);

#[derive(Clone)]
struct Actor(mpsc::UnboundedSender<Message>);

impl Actor {
    fn spawn<F>(body: impl FnOnce(mpsc::UnboundedReceiver<Message>) -> F) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (sender, mailbox) = mpsc::unbounded_channel();
        tokio::spawn(body(mailbox));
        Self(sender)
    }

    fn ask(&self, n: u64) -> oneshot::Receiver<u64> {
        let (reply, answer) = oneshot::channel();
        self.0.send((n, reply)).unwrap();
        answer
    }
}

fn worker(job: Job) -> Actor {
    Actor::spawn(async move |mut mailbox| {
        while let Some((n, reply)) = mailbox.recv().await {
            reply.send(job.apply(n)).unwrap();
        }
    })
}

fn link(next: Actor) -> Actor {
    Actor::spawn(async move |mut mailbox| {
        while let Some((n, reply)) = mailbox.recv().await {
            reply.send(next.ask(n).await.unwrap() + 1).unwrap();
        }
    })
}

/// Asks `next` once a round, adding `add` to each answer.
fn repeater(next: Actor, add: u64) -> Actor {
    Actor::spawn(async move |mut mailbox| {
        while let Some((rounds, reply)) = mailbox.recv().await {
            let mut n = 0;
            for _ in 0..rounds {
                n = next.ask(n).await.unwrap() + add;
            }
            reply.send(n).unwrap();
        }
    })
}

fn coordinator(workers: [Actor; WORKERS as usize]) -> Actor {
    Actor::spawn(async move |mut mailbox| {
        while let Some((rounds, reply)) = mailbox.recv().await {
            let mut total = 0;
            for round in 0..rounds {
                for answer in [0, 1, 2, 3].map(|i| workers[i].ask(round * WORKERS + i as u64)) {
                    total = sum([total, answer.await.unwrap()]);
                }
            }
            reply.send(total).unwrap();
        }
    })
}

/// Spawns a task per request, so that requests overlap.
fn service(db: Actor) -> Actor {
    let shared = Arc::new((Semaphore::new(TOKENS), db));
    Actor::spawn(async move |mut mailbox| {
        while let Some((n, reply)) = mailbox.recv().await {
            let shared = shared.clone();
            tokio::spawn(async move {
                let (pool, db) = &*shared;
                let tokens = pool.acquire_many(TOKENS_PER_REQUEST).await.unwrap();
                let answer = db.ask(n).await.unwrap();
                drop(tokens);
                reply.send(answer).unwrap();
            });
        }
    })
}

/// As `service`, asking twice, with the tokens given back during the wait in between.
fn pausing_service(db: Actor) -> Actor {
    let shared = Arc::new((Semaphore::new(TOKENS), db));
    Actor::spawn(async move |mut mailbox| {
        while let Some((n, reply)) = mailbox.recv().await {
            let shared = shared.clone();
            tokio::spawn(async move {
                let (pool, db) = &*shared;
                let first = ask_with_tokens(pool, db, n).await;
                tokio::time::sleep(LONG_WAIT).await;
                reply.send(ask_with_tokens(pool, db, first).await).unwrap();
            });
        }
    })
}

async fn ask_with_tokens(pool: &Semaphore, db: &Actor, n: u64) -> u64 {
    let _tokens = pool.acquire_many(TOKENS_PER_REQUEST).await.unwrap();
    db.ask(n).await.unwrap()
}

pub async fn run(workload: Workload, rounds: u64) -> Sample {
    let worker = || worker(workload.job());
    let first = match workload {
        Workload::Pingpong => repeater(worker(), 0),
        Workload::Chain => repeater((2..CHAIN).fold(worker(), |next, _| link(next)), 1),
        Workload::Fanout | Workload::Cpu => coordinator(std::array::from_fn(|_| worker())),
        Workload::Host => {
            let actor = worker();
            return drive::host(rounds, move |n| actor.ask(n).blocking_recv().unwrap()).await;
        }
        Workload::Pool | Workload::PoolInside => {
            let request = async |service: &Actor, n| service.ask(n).await.unwrap();
            return drive::pool(workload, rounds, service(worker()), request).await;
        }
        Workload::LongWait => {
            let request = async |service: &Actor, n| service.ask(n).await.unwrap();
            return drive::pool(workload, rounds, pausing_service(worker()), request).await;
        }
    };
    timed(rounds, async |rounds| first.ask(rounds).await.unwrap()).await
}
