//! What a deadline that does not pass adds to an op, round after round in one task. Only an op that waits
//! has a timer set for it.

use std::future::poll_fn;
use std::hint::black_box;
use std::task::Poll;
use std::time::{Duration, Instant};

use figures::{Failure, median};

use crate::clients::forever;

const ROUNDS: u32 = 100_000;
const BATCHES: usize = 11;

#[derive(Clone, Copy, PartialEq)]
pub enum Op {
    Ready,
    /// It is pending once, and has woken its task by then.
    Waits,
}

#[derive(PartialEq)]
pub enum Executor {
    Tokio,
    Workers,
}

async fn run(op: Op) -> u32 {
    let mut is_ready = black_box(op) == Op::Ready;
    poll_fn(|task| {
        if std::mem::replace(&mut is_ready, true) {
            return Poll::Ready(1);
        }
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

/// Scattered over the second hour from now, so that a new timer falls anywhere among the others.
fn limit(n: u32) -> Duration {
    Duration::from_secs(3_600) + Duration::from_millis(u64::from(n) * 1_000_003 % 3_600_000)
}

rao::rao! {
    workflow Timed {
        async op perform(op: Op) -> u32 { run(op).await }

        actor Clerk {
            pub fn doze(n: u32) { sleep for limit(n); }

            pub fn rounds(op: Op, has_deadline: bool) -> u32 {
                let mut in_time = 0;
                for n in 0..ROUNDS {
                    let outcome = if has_deadline { within (limit(n)) { perform(op) } } else { Some(perform(op)) };
                    in_time += outcome.unwrap_or(0);
                }
                in_time
            }
        }
    }
}

/// In nanoseconds, while `pending` other cases sleep.
#[tokio::main(flavor = "current_thread")]
pub async fn within(op: Op, executor: Executor, pending: u32) -> Result<f64, Failure> {
    let builder = if executor == Executor::Tokio { Timed::builder().run_on_tokio() } else { Timed::builder() };
    let flow = forever(builder.start()?);
    // Calls start in order, so these are asleep before the rounds begin.
    (0..pending).for_each(|n| drop(flow.clerk().doze(n)));
    added(move |has_deadline| async move { flow.clerk().rounds(op, has_deadline).await.unwrap() }).await
}

/// The same. With no other timer pending, each new one would cost a system call.
#[tokio::main(flavor = "current_thread")]
pub async fn timeout(op: Op, pending: u32) -> Result<f64, Failure> {
    (0..pending).for_each(|n| drop(tokio::spawn(tokio::time::sleep(limit(n)))));
    added(move |has_deadline| async move {
        let mut in_time = 0;
        for n in 0..ROUNDS {
            let outcome =
                if has_deadline { tokio::time::timeout(limit(n), run(op)).await.ok() } else { Some(run(op).await) };
            in_time += outcome.unwrap_or(0);
        }
        in_time
    })
    .await
}

/// How much longer a round takes with a deadline than without.
async fn added<F: Future<Output = u32> + Send + 'static>(rounds: impl Fn(bool) -> F) -> Result<f64, Failure> {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..BATCHES {
        for (times, has_deadline) in times.iter_mut().zip([true, false]) {
            let start = Instant::now();
            assert_eq!(tokio::spawn(rounds(has_deadline)).await?, ROUNDS);
            times.push(start.elapsed().as_nanos() as f64 / f64::from(ROUNDS));
        }
    }
    Ok(median(&times[0]) - median(&times[1]))
}
