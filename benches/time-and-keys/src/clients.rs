//! The load: tokio tasks that each make one request after another.

use std::time::Instant;

use fastrand::Rng;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;

const CLIENTS: u64 = 64;

/// Runs `work` on two tokio workers. The process ends next, so nothing is torn down.
pub fn on_tokio<T>(work: impl Future<Output = T>) -> T {
    let runtime: &Runtime = forever(Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap());
    runtime.block_on(work)
}

pub fn forever<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// Makes the requests numbered below `count`, and gives the nanoseconds for each. Every peer draws the
/// same random numbers.
pub async fn share_out<F>(count: u64, request: impl Fn(u64, &mut Rng) -> F + Copy + Send + 'static) -> f64
where
    F: Future<Output = ()> + Send,
{
    let client = |first: u64| async move {
        let mut random = Rng::with_seed(first);
        for n in (first..count).step_by(CLIENTS as usize) {
            request(n, &mut random).await;
        }
    };
    let start = Instant::now();
    (0..CLIENTS).map(client).collect::<JoinSet<()>>().join_all().await;
    start.elapsed().as_nanos() as f64 / count as f64
}
