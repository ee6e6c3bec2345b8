//! Clients that each make one call after another, as tasks of tokio.

use std::time::{Duration, Instant};

use tokio::runtime::Runtime;
use tokio::task::JoinSet;

const WARM_UP: Duration = Duration::from_millis(300);
const TIMED: Duration = Duration::from_millis(1200);

/// Calls a second. `call` is given a new id and a number, and must answer with that number plus 3.
pub fn rate<F: Future<Output = u64> + Send>(
    runtime: &Runtime,
    clients: u64,
    call: impl Fn(String, u64) -> F + Clone + Send + 'static,
) -> f64 {
    let phase = |name: &'static str, length: Duration| {
        let (started, mut tasks) = (Instant::now(), JoinSet::new());
        for client in 0..clients {
            let call = call.clone();
            let calls = async move {
                let mut count = 0;
                while started.elapsed() < length {
                    assert_eq!(call(format!("{name}-{}-{client}-{count}", std::process::id()), count).await, count + 3);
                    count += 1;
                }
                count
            };
            tasks.spawn_on(calls, runtime.handle());
        }
        runtime.block_on(tasks.join_all()).into_iter().sum::<u64>() as f64 / started.elapsed().as_secs_f64()
    };
    phase("warm", WARM_UP);
    phase("timed", TIMED)
}
