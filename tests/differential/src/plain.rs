//! The bodies as plain async Rust, with the ops and methods of `build/workflow.rao`.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use crate::journal::{is_drained, record};
use crate::probes::*;
use crate::stores::{self, Loan, Owner, Stage};

include!(concat!(env!("OUT_DIR"), "/plain.rs"));

/// The log of one call, with the final fields as its last line.
pub fn run(seed: u64, call: fn(&mut Subject, i64) -> String) -> Vec<String> {
    stores::refill();
    let mut subject = Subject::default();
    let mut lines = record(seed, stores::loans, || (), || call(&mut subject, seed as i64));
    lines.push(format!("{subject:?}"));
    lines
}

/// Nothing here waits for anything, so there is no need to sleep.
pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return value;
        }
    }
}

#[derive(Debug, Default)]
pub struct Subject {
    total: i64,
    slots: [i64; 3],
    tally: Tally,
    lists: (Vec<i64>, Vec<i64>),
    kept: Noisy,
}

impl Subject {
    fn bump(&mut self, value: i64) -> i64 {
        self.total += shift(value);
        self.total
    }
}

fn work(value: i64, noisy: Noisy) -> i64 {
    noisy.mix(value)
}

fn weigh(shape: Box<dyn Shape>) -> i64 {
    measure(shape)
}

fn query(conn: &mut Link, value: i64) -> i64 {
    conn.write(value)
}

fn begin(conn: &mut Link, id: u32) -> Transaction<'_> {
    conn.begin(id)
}

async fn rest(id: u32) {
    suspend().await;
    mark(id)
}

async fn pause(value: i64) -> i64 {
    suspend().await;
    shift(value)
}

async fn decide(verdict: bool) -> bool {
    suspend().await;
    mark(0);
    verdict
}

async fn inspect(noisy: &Noisy, value: i64) -> i64 {
    suspend().await;
    noisy.mix(value)
}

async fn gamble(noisy: Noisy) -> Result<Noisy, Slip> {
    suspend().await;
    attempt(noisy)
}

async fn fetch(conn: &Link, value: i64) -> i64 {
    suspend().await;
    conn.read(value)
}

struct Peer;

impl Peer {
    async fn double(value: i64) -> i64 {
        value * 2
    }

    async fn echo(value: i64) -> i64 {
        shift(value)
    }

    async fn discard(_first: Noisy, _: Noisy) {}

    async fn combine(first: Noisy, value: i64, last: Noisy) -> i64 {
        first.mix(pause(value).await) + last.get()
    }

    async fn area(shape: Box<dyn Shape>) -> i64 {
        measure(shape)
    }

    async fn judge(noisy: Noisy) -> bool {
        noisy.test()
    }

    async fn relay(noisy: Noisy) -> Noisy {
        noisy.child()
    }

    async fn find(noisy: Noisy) -> Option<Noisy> {
        maybe(noisy)
    }

    async fn risk(noisy: Noisy) -> Result<Noisy, Slip> {
        gamble(noisy).await
    }

    async fn save(conn: &mut Link, value: i64) -> i64 {
        query(conn, value)
    }

    async fn descend(depth: usize) -> i64 {
        let _guard = noisy(depth as u32);
        if depth == 0 { int(0) } else { Box::pin(Self::descend(depth - 1)).await }
    }
}
