//! One run of the soak. The main workspace compiles this folder too, as a short test.

mod books;
mod client;
mod fault;
mod ledger;
mod shop;

use std::sync::atomic::AtomicU64;

use fastrand::Rng;

use books::Books;
use client::Client;
use ledger::Ledger;

const CLIENTS: usize = 8;

/// Makes `cases` calls, shuts down with more under way, and gives what everyone counted.
pub fn run(cases: u64, seed: u64) -> Books {
    // Leaked, so that a ticket can be `Copy`.
    let ledger: &'static Ledger = Box::leak(Box::default());
    let (shop, calls, mut random) = (shop::open(ledger, seed), AtomicU64::new(0), Rng::with_seed(seed));
    let mut remains = std::thread::scope(|scope| {
        let clients: [_; CLIENTS] = std::array::from_fn(|_| {
            let client = Client { shop: &shop, ledger, calls: &calls, shutdown_at: cases, random: random.fork() };
            scope.spawn(|| client.run())
        });
        clients
            .into_iter()
            .filter_map(|client| client.join().expect("a client saw something wrong"))
            .collect::<Vec<_>>()
    });
    assert_eq!(remains.len(), 1, "one client shuts the shop down");
    Books::close(shop, remains.remove(0), calls.into_inner(), ledger)
}
