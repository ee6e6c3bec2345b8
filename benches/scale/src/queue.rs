//! The cost of a call that goes through a queue of a given length.
//!
//! Every case wants the only token. The last of each batch keeps it until the host lets it go, so the
//! queue cannot run dry: it loses one batch at the front, and gains one at the back. That takes the same
//! number of wake-ups a call, however long the queue is.

use std::collections::VecDeque;
use std::time::Instant;

use futures::channel::oneshot::{self, Receiver, Sender};
use rao::Case;

const BATCH: usize = 50;
const CALLS: usize = 500_000;

rao::rao! {
    workflow Queue {
        resource Token;

        async op until(signal: Receiver<()>) { signal.await.unwrap() }

        actor Desk {
            owns Token^1;
            served: usize;

            pub fn pass() { with token = hold Token { self.served += 1; } }

            pub fn stall(signal: Receiver<()>) { with token = hold Token { until(signal); self.served += 1; } }
        }
    }
}

/// The cases not yet ended, oldest first. The first is admitted and stalls; the others wait.
struct Line {
    queue: Queue,
    cases: VecDeque<Case<()>>,
    signals: VecDeque<Sender<()>>,
}

impl Line {
    fn add_stall(&mut self) {
        let (signal, awaited) = oneshot::channel();
        self.signals.push_back(signal);
        self.cases.push_back(self.queue.desk().stall(awaited));
    }

    fn add_batch(&mut self) {
        self.cases.extend((1..BATCH).map(|_| self.queue.desk().pass()));
        self.add_stall();
    }

    fn advance(&mut self, calls: usize) {
        for _ in 0..calls / BATCH {
            self.signals.pop_front().unwrap().send(()).unwrap();
            self.cases.drain(..BATCH).for_each(|case| case.wait().unwrap());
            self.add_batch();
        }
    }
}

pub fn ns_per_call(waiting: usize) -> f64 {
    let queue = Queue::builder(QueueParts { desk: Desk { served: 0 } }).start().unwrap();
    let mut line = Line { queue, cases: VecDeque::new(), signals: VecDeque::new() };
    line.add_stall();
    (0..waiting / BATCH).for_each(|_| line.add_batch());
    line.advance(CALLS / 20);

    let start = Instant::now();
    line.advance(CALLS);
    let elapsed = start.elapsed();

    assert_eq!(line.queue.snapshot().waiting(), waiting);
    line.signals.into_iter().for_each(|signal| signal.send(()).unwrap());
    line.cases.into_iter().for_each(|case| case.wait().unwrap());
    assert_eq!(line.queue.shutdown().unwrap().desk.served, 1 + waiting + CALLS / 20 + CALLS);
    elapsed.as_nanos() as f64 / CALLS as f64
}
