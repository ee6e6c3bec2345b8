//! Runtimes, timing and load generation, the same for every peer.

use std::time::{Duration, Instant};

use futures::{StreamExt, executor::block_on, stream};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use crate::workload::{IN_FLIGHT, Workload, sum};

pub struct Sample {
    pub elapsed: Duration,
    pub checksum: u64,
}

pub fn one_thread(workload: Workload) -> Runtime {
    build(&mut Builder::new_current_thread(), workload)
}

pub fn two_workers(workload: Workload) -> Runtime {
    build(Builder::new_multi_thread().worker_threads(2), workload)
}

/// A driver slows a runtime down, so there is none that the workload does not need.
fn build(builder: &mut Builder, workload: Workload) -> Runtime {
    if workload == Workload::LongWait {
        builder.enable_time();
    }
    builder.build().unwrap()
}

/// Times `work(rounds)`, after a short untimed pass that gets every actor started.
pub fn timed_blocking(rounds: u64, work: impl Fn(u64) -> u64) -> Sample {
    work(warm_up(rounds));
    let start = Instant::now();
    let checksum = work(rounds);
    let elapsed = start.elapsed();
    Sample { elapsed, checksum }
}

/// The async form of [`timed_blocking`].
pub async fn timed(rounds: u64, work: impl AsyncFn(u64) -> u64) -> Sample {
    work(warm_up(rounds)).await;
    let start = Instant::now();
    let checksum = work(rounds).await;
    let elapsed = start.elapsed();
    Sample { elapsed, checksum }
}

fn warm_up(rounds: u64) -> u64 {
    rounds.div_ceil(20)
}

/// Times `work` on a plain OS thread while this one goes on serving the runtime.
async fn timed_outside(rounds: u64, work: impl Fn(u64) -> u64 + Send + 'static) -> Sample {
    let (done, sample) = oneshot::channel();
    std::thread::spawn(move || done.send(timed_blocking(rounds, work)));
    sample.await.expect("the outside thread panicked")
}

/// The `host` workload, given a blocking ask.
pub async fn host(rounds: u64, ask: impl Fn(u64) -> u64 + Send + 'static) -> Sample {
    timed_outside(rounds, move |rounds| (0..rounds).fold(0, |n, _| ask(n))).await
}

/// The `pool`, `pool-inside` and `long-wait` workloads, given a way to make one request.
pub async fn pool<S, F>(
    workload: Workload,
    rounds: u64,
    service: S,
    request: impl Fn(&'static S, u64) -> F + Copy + Send + 'static,
) -> Sample
where
    S: Sync + 'static,
    F: Future<Output = u64> + Send,
{
    // The process ends after one workload; leaking saves a handle clone per request.
    let service: &'static S = Box::leak(Box::new(service));
    if workload != Workload::PoolInside {
        return timed_outside(rounds, move |rounds| {
            let answers = stream::iter(0..rounds).map(|n| request(service, n)).buffered(IN_FLIGHT);
            block_on(answers.fold(0, async |total, answer| total + answer))
        })
        .await;
    }
    timed(rounds, async |rounds| {
        let clients = (0..IN_FLIGHT as u64).map(|first| {
            tokio::spawn(async move {
                let mut total = 0;
                for n in (first..rounds).step_by(IN_FLIGHT) {
                    total += request(service, n).await;
                }
                total
            })
        });
        sum(futures::future::try_join_all(clients).await.unwrap())
    })
    .await
}
