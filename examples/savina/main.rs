//! Two programs of the Savina actor benchmarks, by Shams Imam and Vivek Sarkar, written from their descriptions.
//!
//! ```text
//! cargo run --release --example savina
//! ```

mod banking;
mod philosophers;

use std::time::Instant;

fn main() -> Result<(), rao::Error> {
    let start = Instant::now();
    let meals: u64 = philosophers::dine(20, 10_000)?.iter().sum();
    println!("20 philosophers ate {meals} meals in {:.2?}", start.elapsed());

    let (transfers, start) = (banking::random_transfers(1_000, 50_000), Instant::now());
    let balances = banking::settle(transfers)?;
    let (accounts, sum) = (balances.len(), balances.values().sum::<i64>());
    println!("50000 transfers left {accounts} accounts with a sum of {sum} in {:.2?}", start.elapsed());
    Ok(())
}
