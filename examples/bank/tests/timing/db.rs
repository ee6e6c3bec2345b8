//! Takes the place of `src/db.rs`: accounts in memory, and calls that take a set time.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::sleep;

use crate::model::{Failure, Transfer};

#[derive(Default)]
pub struct Server {
    /// An account that is not here has 1,000 cents.
    cents: BTreeMap<i64, i64>,
    pub read_time: Duration,
    pub commit_time: Duration,
    pub is_down: bool,
    pub discarded: usize,
}

/// Both the pool and each of its connections.
#[derive(Clone, Default)]
pub struct Pool(pub Arc<Mutex<Server>>);

impl rao::Source for Pool {
    type Item = Self;
    type Error = Failure;

    fn size(&self) -> usize {
        2
    }

    async fn take(&self) -> Result<Self, Failure> {
        if self.0.lock().unwrap().is_down { Err(Failure::Database("down".to_owned())) } else { Ok(self.clone()) }
    }

    fn discard(&self, _: Self) {
        self.0.lock().unwrap().discarded += 1;
    }
}

pub async fn balance(conn: &Pool, account: i64) -> Result<i64, Failure> {
    let time = conn.0.lock().unwrap().read_time;
    sleep(time).await;
    Ok(*conn.0.lock().unwrap().cents.entry(account).or_insert(1_000))
}

pub async fn is_due(conn: &Pool, transfer: Transfer) -> Result<bool, Failure> {
    if balance(conn, transfer.from).await? < transfer.cents { Err(Failure::TooLittleMoney) } else { Ok(true) }
}

/// Checks nothing, so that only the turns stand between an account and an overdraft.
pub async fn book(conn: &mut Pool, transfer: Transfer) -> Result<(), Failure> {
    let time = conn.0.lock().unwrap().commit_time;
    sleep(time).await;
    for (account, change) in [(transfer.from, -transfer.cents), (transfer.to, transfer.cents)] {
        *conn.0.lock().unwrap().cents.entry(account).or_insert(1_000) += change;
    }
    Ok(())
}

/// The statement of account `n` has `n` thousand bytes.
pub async fn statement_size(_: &Pool, account: i64) -> Result<usize, Failure> {
    Ok(account as usize * 1_000)
}

pub async fn statement(_: &Pool, _: i64, size: usize) -> Result<String, Failure> {
    Ok("x".repeat(size))
}
