//! The suite of pools, time and keys, on tokio.

#[path = "../../../../benches/soak/src/bank/mod.rs"]
mod bank;
mod places;
#[path = "../../../everywhere/suite/mod.rs"]
mod suite;
#[path = "../../../support/mod.rs"]
mod support;
mod with_features;

#[test]
fn the_books_of_the_soak_balance() {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_time().build().unwrap();
    let books = bank::run(10_000, 0, |builder| builder.tokio(runtime.handle().clone()).run_on_tokio());
    println!("{books}");
    books.audit();
}
