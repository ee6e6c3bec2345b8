//! One run of the soak. The main workspace compiles this folder too, as a short test.

mod books;
mod client;
mod door;
pub mod fault;
mod ledger;
mod shop;

use std::sync::atomic::AtomicU64;

use fastrand::Rng;

pub use books::Books;
use client::Client;
pub use ledger::Ledger;
use shop::Shop;

const CLIENTS: usize = 8;

/// Makes `cases` calls, shuts down with more under way, and gives what everyone counted.
pub fn run(cases: u64, seed: u64) -> Books {
    run_with(cases, seed, |builder| builder, |_, _| ())
}

/// As `run`. Each client calls `prepare` on its thread, with its number, and keeps the result while it runs.
pub fn run_with<Guard>(
    cases: u64,
    seed: u64,
    configure: impl FnOnce(rao::Builder<Shop>) -> rao::Builder<Shop>,
    prepare: impl Fn(usize, &'static Ledger) -> Guard + Sync,
) -> Books {
    // Leaked, so that a ticket can be `Copy`.
    let ledger: &'static Ledger = Box::leak(Box::default());
    let shop = configure(shop::builder(ledger, seed)).start().unwrap();
    ledger.door.open(&shop);
    let (calls, mut random, prepare) = (AtomicU64::new(0), Rng::with_seed(seed), &prepare);
    let mut remains = std::thread::scope(|scope| {
        let clients: [_; CLIENTS] = std::array::from_fn(|number| {
            let client = Client { shop: &shop, ledger, calls: &calls, shutdown_at: cases, random: random.fork() };
            scope.spawn(move || {
                let _guard = prepare(number, ledger);
                client.run()
            })
        });
        clients
            .into_iter()
            .filter_map(|client| client.join().expect("a client saw something wrong"))
            .collect::<Vec<_>>()
    });
    assert_eq!(remains.len(), 1, "one client shuts the shop down");
    Books::close(shop, remains.remove(0), calls.into_inner(), ledger)
}
