//! The soak of `benches/soak`, cut short: faults, cancels and dropped handles from eight threads, a
//! shutdown in mid-flight, and books that must balance.

#[path = "../benches/soak/src/soak/mod.rs"]
mod soak;

#[test]
fn the_books_balance_under_faults() {
    // Several short runs, because each has only one shutdown.
    for seed in 0..6 {
        let books = soak::run(10_000, seed);
        println!("seed {seed}\n{books}");
        books.audit();
    }
}
