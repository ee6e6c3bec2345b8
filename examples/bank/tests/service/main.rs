//! The bank as its clients and its operator see it.

#![cfg(unix)]

mod support;

use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::thread;

use support::{Bank, Postgres, wait_until};

/// What the clients have seen.
#[derive(Default)]
struct Load {
    last_id: AtomicI64,
    booked: AtomicI64,
    failed: AtomicI64,
    is_over: AtomicBool,
}

impl Load {
    /// Makes transfers among a few accounts, and sends each until it is answered. Gives the ids that were booked.
    fn client(&self, bank: &Bank, seed: u64) -> Vec<i64> {
        let (mut random, mut booked) = (fastrand::Rng::with_seed(seed), Vec::new());
        while !self.is_over.load(Relaxed) {
            let (id, from) = (self.last_id.fetch_add(1, Relaxed), random.i64(1..=30));
            let transfer = [id, from, (from + random.i64(0..29)) % 30 + 1, random.i64(1..=400) * 100];
            wait_until("a transfer is answered", || {
                match bank.transfer(transfer) {
                    201 => {
                        booked.push(id);
                        self.booked.fetch_add(1, Relaxed);
                    }
                    402 => {}
                    503 | 504 => {
                        self.failed.fetch_add(1, Relaxed);
                        return false;
                    }
                    status => panic!("{transfer:?} got {status}"),
                }
                true
            });
        }
        booked
    }

    fn wait_for_progress(&self) {
        let goal = self.booked.load(Relaxed) + 100;
        wait_until("transfers are booked", || self.booked.load(Relaxed) >= goal);
    }
}

/// Ends the load even if the test fails, or its scope would never end.
struct Ending<'a>(&'a Load);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Relaxed);
    }
}

#[test]
#[ignore = "starts PostgreSQL"]
fn crashes_of_the_server_under_load_lose_no_money_and_the_bank_recovers() {
    let postgres = Postgres::start();
    let (bank, load) = (&Bank::start(&postgres), &Load::default());
    let mut booked: Vec<i64> = thread::scope(|scope| {
        let ending = Ending(load);
        let clients: Vec<_> = (0..16).map(|seed| scope.spawn(move || load.client(bank, seed))).collect();
        for _ in 0..3 {
            load.wait_for_progress();
            postgres.control("restart");
        }
        load.wait_for_progress();
        drop(ending);
        clients.into_iter().flat_map(|client| client.join().unwrap()).collect()
    });
    assert!(load.failed.load(Relaxed) > 0, "no client saw a crash");

    booked.sort();
    assert_eq!(postgres.numbers("SELECT id FROM transfers ORDER BY id"), booked);
    assert_eq!(postgres.numbers("SELECT sum(cents) FROM accounts"), [100 * 100_000]);
    let unexplained = "SELECT id FROM accounts a WHERE cents <> 100000
        + (SELECT coalesce(sum(cents), 0) FROM transfers WHERE payee = a.id)
        - (SELECT coalesce(sum(cents), 0) FROM transfers WHERE payer = a.id)";
    assert_eq!(postgres.numbers(unexplained), [0; 0]);
    let (_, status) = bank.get("/status");
    assert!(status.contains("Db.Conn: 0 of 8 out, 0 waiting") && status.contains(" 0 failed"), "{status}");
}

#[test]
#[ignore = "starts PostgreSQL"]
fn each_request_gets_its_answer_and_the_books_outlive_the_process() {
    let postgres = Postgres::start();
    let bank = Bank::start(&postgres);
    let answers = [
        ([1, 1, 2, 500], 201),
        ([1, 1, 2, 500], 201),
        ([1, 1, 2, 600], 409),
        ([2, 1, 2, 100_000], 402),
        ([2, 1, 2, 97], 402),
        ([2, 1, 101, 5], 404),
        ([2, 1, 1, 5], 422),
        ([2, 1, 2, i64::MIN], 422),
        ([2, 2, 1, 98], 201),
    ];
    assert_eq!(answers.map(|(transfer, _)| (transfer, bank.transfer(transfer))), answers);
    assert!(bank.interrupt().success());

    let bank = Bank::start(&postgres);
    assert_eq!(bank.get("/accounts/1"), (200, r#"{"cents":99598}"#.to_owned()));
    assert_eq!(bank.get("/accounts/1/statement"), (200, "id,from,to,cents\n1,1,2,500\n2,2,1,98\n".to_owned()));
    assert_eq!(bank.get("/accounts/101/statement").0, 404);

    postgres.numbers("INSERT INTO transfers SELECT generate_series(3, 5002), 3, 4, 1");
    assert_eq!(bank.get("/accounts/3/statement").1.lines().count(), 5_001);
    postgres.numbers("INSERT INTO transfers SELECT generate_series(5003, 200002), 3, 4, 1");
    assert_eq!(bank.get("/accounts/3/statement"), (422, r#"{"error":"the statement is too large"}"#.to_owned()));
}

#[test]
fn a_missing_or_malformed_url_is_named() {
    let bank = || Command::new(env!("CARGO_BIN_EXE_bank"));
    let missing = bank().env_remove("DATABASE_URL").output();
    let malformed = bank().env("DATABASE_URL", "nonsense").env("BANK_ADDRESS", "127.0.0.1:0").output();
    for (output, expected) in [(missing, "set DATABASE_URL"), (malformed, "cannot open the database at DATABASE_URL")] {
        let output = output.unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(!output.status.success() && message.contains(expected), "{message}");
    }
}
