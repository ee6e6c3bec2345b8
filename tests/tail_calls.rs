//! What is dropped before a tail call, and what outlives it.

mod support;

use std::hint::black_box;

use support::{Mint, value};

rao::rao! {
    workflow Tails {
        actor Other { fn one() -> u32 { 1 } }

        // Each gives how many coins are alive in the deepest call.
        actor Diver {
            pub fn guarded(mint: Mint, depth: u32) -> usize {
                if depth == 0 { return mint.alive(); }
                let _guard = mint.coin();
                self!guarded(mint, depth - 1).await
            }

            pub fn plain(mint: Mint, depth: u32) -> usize {
                let coin = mint.coin();
                black_box(&coin);
                if depth == 0 { mint.alive() } else { self!plain(mint, depth - 1).await }
            }

            pub fn by_a_break(mint: Mint, depth: u32) -> usize {
                let coin = mint.coin();
                loop {
                    if black_box(&coin).is_cursed { continue; }
                    if depth == 0 { break mint.alive(); }
                    break self!by_a_break(mint, depth - 1).await;
                }
            }

            pub fn only_one_in_an_operand(mint: Mint, depth: u32) -> bool {
                let coin = mint.coin();
                if depth == 0 { return mint.alive() == 1; }
                coin.is_cursed || (depth > 0 && self!only_one_in_an_operand(mint, depth - 1).await)
            }

            pub fn discards_a_value(mint: Mint, depth: u32) {
                if depth > 0 { self!discards_a_value(mint.clone(), depth - 1).await; }
                std::mem::forget(mint.coin());
                if depth > 1 { let one = Other!one().await; one } else { 0 };
            }
        }
    }
}

fn start() -> Tails {
    Tails::builder().start().unwrap()
}

#[test]
fn a_guard_lives_until_the_call_returns() {
    let mint = Mint::default();
    assert_eq!(value(start().diver().guarded(mint.clone(), 3)), 3);
    assert_eq!(mint.alive(), 0);
}

#[test]
fn any_other_variable_is_dropped_first() {
    let tails = start();
    assert_eq!(value(tails.diver().plain(Mint::default(), 100)), 1);
    assert_eq!(value(tails.diver().by_a_break(Mint::default(), 100)), 1);
    assert!(value(tails.diver().only_one_in_an_operand(Mint::default(), 100)));
}

#[test]
fn the_value_of_a_last_statement_is_not_the_result() {
    let mint = Mint::default();
    value(start().diver().discards_a_value(mint.clone(), 2));
    assert_eq!(mint.alive(), 3);
}
