//! Clients: tokio tasks that each make one request after another, and check every answer.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::task::JoinSet;

const RUN: Duration = Duration::from_millis(700);

static IS_OVER: AtomicBool = AtomicBool::new(false);

/// Each gives how many requests it has made. The answer to `n` must be `n + 1`.
pub fn clients<F>(count: u64, request: impl Fn(u64) -> F + Copy + Send + 'static) -> JoinSet<u64>
where
    F: Future<Output = u64> + Send,
{
    let client = |number: u64| async move {
        let mut done = 0;
        while !IS_OVER.load(Ordering::Relaxed) {
            let n = number * 7 + done;
            assert_eq!(request(n).await, n + 1);
            done += 1;
            if done % 64 == 0 {
                tokio::task::yield_now().await;
            }
        }
        done
    };
    (0..count).map(client).collect()
}

/// Lets clients that have just started run for a while, and gives their requests a second. It ends every
/// client of the process.
pub async fn rate(clients: JoinSet<u64>) -> f64 {
    let start = Instant::now();
    // A timer of tokio's would change how its idle workers park.
    std::thread::sleep(RUN);
    IS_OVER.store(true, Ordering::Relaxed);
    clients.join_all().await.iter().sum::<u64>() as f64 / start.elapsed().as_secs_f64()
}
