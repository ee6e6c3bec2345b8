//! Pools, time and keys, on rao's workers and in the simulator. `tests/features` runs the same suite on tokio.

mod allocations;
#[path = "../../benches/soak/src/bank/mod.rs"]
mod bank;
mod outside;
mod places;
mod simulator;
mod suite;
#[path = "../support/mod.rs"]
mod support;

#[test]
fn the_books_of_the_soak_balance() {
    let books = bank::run(10_000, 0, |builder| builder);
    println!("{books}");
    books.audit();
}
