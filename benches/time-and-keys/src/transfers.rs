//! A lock for each key: transfers between random accounts, and keys that are locked once and never again.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use figures::{Failure, peak_resident_bytes};
use tokio::task::yield_now;

use crate::clients::{forever, on_tokio, share_out};

const ACCOUNTS: u64 = 10_000;
const TRANSFERS: u64 = 1_000_000;

rao::rao! {
    workflow Bank {
        pool Turn;

        async op audit() { yield_now().await }

        actor Account[id: u64] {
            owns Turn^1;
            cents: i64;

            pub fn add(cents: i64) -> i64 { self.cents += cents; self.cents }
        }

        actor Teller {
            pub fn transfer(from: u64, to: u64, waits: bool) {
                with a = hold Account[from].Turn, b = hold Account[to].Turn {
                    Account[from]!add(-1)?;
                    if waits { audit(); }
                    Account[to]!add(1)?;
                }
            }
        }

        actor Lock[id: u64] {
            owns Turn^1;

            pub fn pass() { with turn = hold Turn { } }
        }
    }
}

fn two_accounts(random: &mut Rng) -> (u64, u64) {
    let from = random.u64(..ACCOUNTS);
    (from, (from + random.u64(1..ACCOUNTS)) % ACCOUNTS)
}

/// Nanoseconds a transfer. One that `waits` lets other tasks run between its debit and its credit.
pub fn with_rao(waits: bool) -> Result<f64, Failure> {
    on_tokio(async {
        let bank = forever(Bank::builder().run_on_tokio().start()?);
        let transfer = move |(from, to)| async move { bank.teller().transfer(from, to, waits).await.unwrap() };
        let time = share_out(TRANSFERS, move |_, random| transfer(two_accounts(random))).await;
        let mut total = 0;
        for id in 0..ACCOUNTS {
            total += bank.account(id).add(0).await?;
        }
        assert_eq!(total, 0);
        Ok(time)
    })
}

/// The same. As in rao, an account is made at its first use.
pub fn with_mutexes(waits: bool) -> Result<f64, Failure> {
    let accounts = forever(Mutex::new(HashMap::<u64, Arc<tokio::sync::Mutex<i64>>>::new()));
    let transfer = move |(from, to): (u64, u64)| async move {
        let [low, high] = {
            let mut accounts = accounts.lock().unwrap();
            [from.min(to), from.max(to)].map(|id| accounts.entry(id).or_default().clone())
        };
        let (low, high) = (low.lock().await, high.lock().await);
        let (mut debited, mut credited) = if from < to { (low, high) } else { (high, low) };
        *debited -= 1;
        if waits {
            yield_now().await;
        }
        *credited += 1;
    };
    let time = on_tokio(share_out(TRANSFERS, move |_, random| transfer(two_accounts(random))));
    assert_eq!(accounts.lock().unwrap().values().map(|account| *account.blocking_lock()).sum::<i64>(), 0);
    Ok(time)
}

/// The peak, resident.
pub fn megabytes_after_locking(keys: u64) -> Result<f64, Failure> {
    on_tokio(async {
        let bank = forever(Bank::builder().run_on_tokio().start()?);
        share_out(keys, move |key, _| async move { bank.lock(key).pass().await.unwrap() }).await;
        Ok(peak_resident_bytes()? as f64 / 1e6)
    })
}
