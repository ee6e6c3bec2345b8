//! actix. All actors share one arbiter (thread), except in `cpu`, where two of
//! the four workers are placed on a second one.

use std::rc::Rc;

use actix::prelude::*;
use futures::executor::block_on;
use tokio::sync::Semaphore;

use crate::drive::{self, Sample, one_thread, timed};
use crate::workload::{CHAIN, IN_FLIGHT, Job, TOKENS, TOKENS_PER_REQUEST, WORKERS, Workload, sum};

#[derive(Message)]
#[rtype(result = "u64")]
struct Ask(u64);

struct Worker(Job);

impl Actor for Worker {
    type Context = Context<Self>;
}

impl Handler<Ask> for Worker {
    type Result = u64;

    fn handle(&mut self, Ask(n): Ask, _: &mut Context<Self>) -> u64 {
        self.0.apply(n)
    }
}

struct Link(Option<Addr<Link>>);

impl Actor for Link {
    type Context = Context<Self>;
}

impl Handler<Ask> for Link {
    type Result = ActorResponse<Self, u64>;

    fn handle(&mut self, Ask(n): Ask, _: &mut Context<Self>) -> Self::Result {
        match &self.0 {
            Some(next) => {
                let answer = next.send(Ask(n)).into_actor(self);
                ActorResponse::r#async(answer.map(|n, _, _| n.unwrap() + 1))
            }
            None => ActorResponse::reply(n + 1),
        }
    }
}

/// The actor whose one handler runs all the rounds.
#[derive(Clone)]
enum First {
    Pingpong(Addr<Worker>),
    Chain(Addr<Link>),
    Fanout([Addr<Worker>; WORKERS as usize]),
}

impl Actor for First {
    type Context = Context<Self>;
}

impl Handler<Ask> for First {
    type Result = ResponseFuture<u64>;

    fn handle(&mut self, Ask(rounds): Ask, _: &mut Context<Self>) -> Self::Result {
        let this = self.clone();
        Box::pin(async move {
            let mut total = 0;
            for round in 0..rounds {
                match &this {
                    Self::Pingpong(b) => total = b.send(Ask(total)).await.unwrap(),
                    Self::Chain(next) => total = next.send(Ask(total)).await.unwrap() + 1,
                    Self::Fanout(workers) => {
                        // Last first, so that the second arbiter is woken first in `cpu`.
                        let n = round * WORKERS;
                        for answer in [3, 2, 1, 0].map(|i| workers[i].send(Ask(n + i as u64))) {
                            total = sum([total, answer.await.unwrap()]);
                        }
                    }
                }
            }
            total
        })
    }
}

/// A `ResponseFuture` runs as a task of its own, so requests overlap.
struct Service(Rc<(Semaphore, Addr<Worker>)>);

impl Actor for Service {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        // The default, 16, would hold back some of the requests in flight.
        ctx.set_mailbox_capacity(2 * IN_FLIGHT);
    }
}

impl Handler<Ask> for Service {
    type Result = ResponseFuture<u64>;

    fn handle(&mut self, Ask(n): Ask, _: &mut Context<Self>) -> Self::Result {
        let shared = self.0.clone();
        Box::pin(async move {
            let (pool, db) = &*shared;
            let _tokens = pool.acquire_many(TOKENS_PER_REQUEST).await.unwrap();
            db.send(Ask(n)).await.unwrap()
        })
    }
}

pub fn run(workload: Workload, rounds: u64) -> Sample {
    System::with_tokio_rt(|| one_thread(workload)).block_on(run_in_system(workload, rounds))
}

async fn run_in_system(workload: Workload, rounds: u64) -> Sample {
    let job = workload.job();
    let worker = || Worker(job).start();
    let first = match workload {
        Workload::Pingpong => First::Pingpong(worker()),
        Workload::Chain => First::Chain((2..CHAIN).fold(Link(None).start(), |next, _| Link(Some(next)).start())),
        Workload::Fanout => First::Fanout(std::array::from_fn(|_| worker())),
        Workload::Cpu => {
            let second = Arbiter::with_tokio_rt(move || one_thread(workload)).handle();
            let remote = || Worker::start_in_arbiter(&second, move |_| Worker(job));
            First::Fanout([worker(), worker(), remote(), remote()])
        }
        Workload::LongWait => unreachable!("only tokio and rao have this workload"),
        Workload::Host => {
            let actor = worker();
            return drive::host(rounds, move |n| block_on(actor.send(Ask(n))).unwrap()).await;
        }
        Workload::Pool | Workload::PoolInside => {
            let service = Service(Rc::new((Semaphore::new(TOKENS), worker()))).start();
            let request = async |service: &Addr<Service>, n| service.send(Ask(n)).await.unwrap();
            return drive::pool(workload, rounds, service, request).await;
        }
    }
    .start();
    timed(rounds, async |rounds| first.send(Ask(rounds)).await.unwrap()).await
}
