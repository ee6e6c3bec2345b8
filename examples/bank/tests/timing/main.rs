//! The real workflow on tokio's paused clock, where times are exact and nothing is waited for.

mod db;
#[expect(dead_code, reason = "only the real database gives some failures")]
#[path = "../../src/model.rs"]
mod model;
#[path = "../../src/provider.rs"]
mod provider;
#[path = "../../src/workflow.rs"]
mod workflow;

use std::time::Duration;

use model::{Failure, Transfer};
use tokio::sync::mpsc::{self, Receiver};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};
use workflow::{Bank, BankParts};

fn open() -> (Bank, db::Pool) {
    let pool = db::Pool::default();
    let parts = BankParts { db_conn: pool.clone(), memory_byte: 100_000 };
    (Bank::builder(parts).run_on_tokio().start().unwrap(), pool)
}

/// Starts the transfers together, and gives each one's outcome and milliseconds.
async fn run(bank: &Bank, transfers: &[(i64, i64, i64)]) -> Vec<(Result<(), Failure>, u128)> {
    let start = Instant::now();
    let begin = |&(from, to, cents): &(i64, i64, i64)| {
        let case = bank.teller().transfer(Transfer { id: 0, from, to, cents });
        tokio::spawn(async move { (case.await.unwrap(), start.elapsed().as_millis()) })
    };
    let mut outcomes = Vec::new();
    for task in transfers.iter().map(begin).collect::<Vec<JoinHandle<_>>>() {
        outcomes.push(task.await.unwrap());
    }
    outcomes
}

fn units_out(bank: &Bank) -> u64 {
    bank.snapshot().pools().map(rao::Pool::out).sum()
}

async fn cents(bank: &Bank, account: i64) -> i64 {
    bank.teller().balance(account).await.unwrap().unwrap()
}

fn export(bank: &Bank, account: i64) -> (rao::Case<Result<(), Failure>>, Receiver<Vec<u8>>) {
    let (client, chunks) = mpsc::channel(1);
    (bank.teller().export(account, client), chunks)
}

async fn bytes_in(mut chunks: Receiver<Vec<u8>>) -> usize {
    let mut bytes = 0;
    while let Some(chunk) = chunks.recv().await {
        bytes += chunk.len();
    }
    bytes
}

#[tokio::test(start_paused = true)]
async fn transfers_on_other_accounts_run_side_by_side_on_two_connections() {
    let (bank, _) = open();
    let transfers: Vec<_> = (0..32).map(|pair| (2 * pair, 2 * pair + 1, 5)).collect();
    assert!(run(&bank, &transfers).await.iter().all(|outcome| *outcome == (Ok(()), 10)));
}

#[tokio::test(start_paused = true)]
async fn transfers_in_opposite_directions_take_turns() {
    let (bank, _) = open();
    assert_eq!(run(&bank, &[(1, 2, 5), (2, 1, 7), (1, 2, 1)]).await, [(Ok(()), 10), (Ok(()), 20), (Ok(()), 30)]);
    assert_eq!([cents(&bank, 1).await, cents(&bank, 2).await], [1_001, 999]);
}

#[tokio::test(start_paused = true)]
async fn money_cannot_be_spent_twice_while_the_provider_is_asked() {
    let (bank, _) = open();
    assert_eq!(run(&bank, &[(1, 2, 600), (1, 3, 600)]).await, [(Ok(()), 10), (Err(Failure::TooLittleMoney), 10)]);
    assert_eq!(cents(&bank, 1).await, 400);
}

#[tokio::test(start_paused = true)]
async fn only_silence_is_retried() {
    let (bank, _) = open();
    assert_eq!(
        run(&bank, &[(1, 2, 97), (3, 4, 98), (5, 6, 99)]).await,
        [(Err(Failure::Declined), 10), (Ok(()), 500 + 100 + 10), (Err(Failure::ProviderDown), 3 * 500 + 100 + 200)]
    );
    assert_eq!([cents(&bank, 1).await, cents(&bank, 3).await, cents(&bank, 5).await], [1_000, 902, 1_000]);
}

#[tokio::test(start_paused = true)]
async fn the_deadline_covers_the_provider_and_the_wait_for_a_turn() {
    let (bank, _) = open();
    let late = async {
        sleep(Duration::from_secs(1)).await;
        run(&bank, &[(2, 1, 5)]).await
    };
    let (early, late) = tokio::join!(run(&bank, &[(1, 2, 99), (1, 2, 99), (1, 2, 99)]), late);
    assert_eq!(
        early,
        [(Err(Failure::ProviderDown), 1_800), (Err(Failure::TimedOut), 3_000), (Err(Failure::TimedOut), 3_000)]
    );
    assert_eq!(late, [(Ok(()), 2_010)]);
    assert_eq!(units_out(&bank), 0);
}

#[tokio::test(start_paused = true)]
async fn a_query_that_outlasts_the_deadline_loses_its_connection() {
    let (bank, pool) = open();
    pool.0.lock().unwrap().read_time = Duration::from_secs(60);
    assert_eq!(run(&bank, &[(1, 2, 5)]).await, [(Err(Failure::TimedOut), 3_000)]);
    assert_eq!(bank.teller().balance(1).await.unwrap(), Err(Failure::TimedOut));
    assert_eq!((pool.0.lock().unwrap().discarded, units_out(&bank)), (2, 0));
}

#[tokio::test(start_paused = true)]
async fn a_commit_that_has_begun_outlasts_the_deadline_and_one_that_has_not_never_begins() {
    let (bank, pool) = open();
    pool.0.lock().unwrap().commit_time = Duration::from_secs(5);
    assert_eq!(
        run(&bank, &[(1, 2, 5), (3, 4, 5), (5, 6, 5)])
            .await
            .iter()
            .filter(|outcome| outcome.0.is_ok())
            .collect::<Vec<_>>(),
        [&(Ok(()), 5_010); 2]
    );
    assert_eq!(cents(&bank, 2).await + cents(&bank, 4).await + cents(&bank, 6).await, 3_010);
    assert_eq!(pool.0.lock().unwrap().discarded, 0);
}

#[tokio::test(start_paused = true)]
async fn a_refused_transfer_keeps_nothing() {
    let (bank, pool) = open();
    pool.0.lock().unwrap().is_down = true;
    assert_eq!(
        run(&bank, &[(1, 1, 5), (1, 2, -5), (1, 2, 5)]).await,
        [(Err(Failure::Invalid), 0), (Err(Failure::Invalid), 0), (Err(Failure::Database("down".to_owned())), 0)]
    );
    pool.0.lock().unwrap().is_down = false;
    assert_eq!(run(&bank, &[(1, 2, 5)]).await, [(Ok(()), 10)]);
}

#[tokio::test(start_paused = true)]
async fn a_stalled_export_holds_up_only_exports_and_only_until_its_deadline() {
    let ((bank, _), start) = (open(), Instant::now());
    let (stalled, _unread) = export(&bank, 60);
    sleep(Duration::from_secs(1)).await;
    assert_eq!((bytes_in(export(&bank, 40).1).await, start.elapsed().as_secs()), (40_000, 1));

    let (waiting, chunks) = export(&bank, 41);
    assert_eq!(run(&bank, &[(1, 2, 5)]).await, [(Ok(()), 10)]);
    assert_eq!((bytes_in(chunks).await, start.elapsed().as_secs()), (41_000, 30));
    assert_eq!((stalled.await.unwrap(), waiting.await.unwrap()), (Err(Failure::TimedOut), Ok(())));
    assert_eq!(units_out(&bank), 0);
}

#[tokio::test(start_paused = true)]
async fn an_export_that_is_too_large_or_unwanted_ends_at_once() {
    let ((bank, _), start) = (open(), Instant::now());
    assert_eq!(export(&bank, 101).0.await.unwrap_err().kind(), rao::ErrorKind::Exhausted);
    let (case, chunks) = export(&bank, 100);
    drop(chunks);
    assert_eq!((case.await.unwrap(), start.elapsed()), (Err(Failure::HungUp), Duration::ZERO));
}
