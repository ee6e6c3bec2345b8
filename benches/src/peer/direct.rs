//! The floor: non-inlined calls on mutex-protected state, all on one thread.
//! Nothing overlaps and no lock is contended; `host` crosses no thread.

use std::hint::black_box;

use parking_lot::Mutex;

use crate::drive::{Sample, timed_blocking};
use crate::workload::{CHAIN, Job, TOKENS, TOKENS_PER_REQUEST, WORKERS, Workload, sum};

struct Worker(Mutex<Job>);

impl Worker {
    #[inline(never)]
    fn ask(&self, n: u64) -> u64 {
        self.0.lock().apply(n)
    }
}

struct Link(Mutex<Option<Box<Link>>>);

impl Link {
    #[inline(never)]
    fn ask(&self, n: u64) -> u64 {
        self.0.lock().as_ref().map_or(n, |next| next.ask(n)) + 1
    }
}

struct Service {
    free_tokens: Mutex<usize>,
    db: Worker,
}

impl Service {
    #[inline(never)]
    fn ask(&self, n: u64) -> u64 {
        *self.free_tokens.lock() -= TOKENS_PER_REQUEST as usize;
        let answer = self.db.ask(n);
        *self.free_tokens.lock() += TOKENS_PER_REQUEST as usize;
        answer
    }
}

pub fn run(workload: Workload, rounds: u64) -> Sample {
    let worker = || black_box(Worker(Mutex::new(workload.job())));
    match workload {
        Workload::Pingpong | Workload::Host => {
            let b = worker();
            timed_blocking(rounds, |rounds| (0..rounds).fold(0, |n, _| b.ask(n)))
        }
        Workload::Chain => {
            let link = |next| Link(Mutex::new(next));
            let second = (2..CHAIN).fold(link(None), |next, _| link(Some(Box::new(next))));
            timed_blocking(rounds, |rounds| (0..rounds).fold(0, |n, _| second.ask(n) + 1))
        }
        Workload::Fanout | Workload::Cpu => {
            let workers: [_; WORKERS as usize] = std::array::from_fn(|_| worker());
            timed_blocking(rounds, |rounds| sum((0..rounds * WORKERS).map(|n| workers[(n % WORKERS) as usize].ask(n))))
        }
        Workload::LongWait => unreachable!("only tokio and rao have this workload"),
        Workload::Pool | Workload::PoolInside => {
            let service = Service { free_tokens: Mutex::new(TOKENS), db: worker() };
            timed_blocking(rounds, |rounds| sum((0..rounds).map(|n| service.ask(n))))
        }
    }
}
