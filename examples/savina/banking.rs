//! Bank transactions. A teller sends random transfers to their payers. Each debits itself and has the payee credited,
//! and neither takes part in another transfer until that is done.
//!
//! Savina's version avoids deadlock by paying only from a lower account to a higher. Here money goes both ways.

use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub struct Transfer {
    from: u32,
    to: u32,
    cents: i64,
}

rao::rao! {
    workflow Bank {
        pool Turn;

        actor Account[id: u32] {
            owns Turn^1;
            cents: i64;

            fn pay(to: u32, cents: i64) {
                with _mine = hold Account[self.id].Turn, _theirs = hold Account[to].Turn {
                    self.cents -= cents;
                    Account[to]!credit(cents).await
                }
            }

            fn credit(cents: i64) { self.cents += cents }

            fn balance() -> i64 { self.cents }
        }

        actor Teller {
            pub fn settle(transfers: Vec<Transfer>) {
                parallel 64 for transfer in transfers { Account[transfer.from]!pay(transfer.to, transfer.cents) };
            }

            /// What two accounts have together, with no money on its way to or from either.
            pub fn sum(a: u32, b: u32) -> i64 {
                with _a = hold Account[a].Turn, _b = hold Account[b].Turn {
                    Account[a]!balance().await + Account[b]!balance().await
                }
            }
        }
    }
}

/// The same on every run. There must be two accounts or more.
pub fn random_transfers(accounts: u32, count: usize) -> Vec<Transfer> {
    let mut random = fastrand::Rng::with_seed(0);
    let transfer = |_| {
        let from = random.u32(..accounts);
        Transfer { from, to: (from + random.u32(1..accounts)) % accounts, cents: random.i64(1..=1_000) }
    };
    (0..count).map(transfer).collect()
}

/// Gives the balance of each account that took part. They start at 0, and may be overdrawn.
pub fn settle(transfers: Vec<Transfer>) -> Result<BTreeMap<u32, i64>, rao::Error> {
    let bank = Bank::builder().start()?;
    bank.teller().settle(transfers).wait()?;
    let accounts = bank.shutdown().expect("this is the only shutdown").account;
    Ok(accounts.into_iter().map(|(id, account)| (id, account.cents)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_balances_are_those_of_one_transfer_after_another() {
        for accounts in [2, 10, 1_000] {
            let (transfers, mut expected) = (random_transfers(accounts, 2_000), BTreeMap::new());
            for transfer in &transfers {
                *expected.entry(transfer.from).or_default() -= transfer.cents;
                *expected.entry(transfer.to).or_default() += transfer.cents;
            }
            assert_eq!(settle(transfers).unwrap(), expected);
        }
    }

    #[test]
    fn no_schedule_sticks_or_shows_half_a_transfer() {
        for seed in 0..200 {
            rao::sim::run(seed, |sim| {
                let bank = Bank::builder().simulate(sim).start().unwrap();
                let settling = bank.teller().settle(random_transfers(2, 8));
                for _ in 0..4 {
                    assert_eq!(bank.teller().sum(1, 0).wait().unwrap(), 0);
                }
                settling.wait().unwrap();
            });
        }
    }
}
