//! The memory of the paper's cafe.
//!
//! Its customer orders again by a tail call, which leaves no thread behind. To weigh a suspended
//! thread, two variants give the customer something to do afterwards, so that each round leaves one
//! `main` waiting for the next. The chooser runs once a round, and reads the heap from there.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicU64};

use figures::{Failure, peak_resident_bytes};
use rao::{Builder, Choice};

use crate::heap;

const SUSPENDED_THREADS: u64 = 100_000;

/// Declares the cafe in a module, given how its customer orders again.
macro_rules! cafe {
    ($module:ident { $($again:tt)* } $($ops:tt)*) => {
        pub mod $module {
            rao::rao! {
                pub workflow Cafe<Exact> {
                    resource Order, CleanCup, DirtyCup, Coffee;

                    op make_coffee(order: Order^1, cup: CleanCup^1) -> Coffee^1;
                    op drink(coffee: Coffee^1) -> DirtyCup^1;
                    op wash_cup(cup: DirtyCup^1) -> CleanCup^1;
                    $($ops)*

                    actor Customer {
                        pub fn main() {
                            let ordered = Barista!take_order(Order^1);
                            ordered?;
                            let coffee = Counter!pickup()?;
                            let cup = drink(coffee);
                            Barista!clean(cup)?;
                            choose { } or { $($again)* }
                        }
                    }

                    actor Counter {
                        fn place(coffee: Coffee^1) { release coffee; }
                        fn pickup() -> Coffee^1 { let coffee = hold 1 Coffee; coffee }
                    }

                    actor Barista {
                        owns CleanCup^1;

                        fn take_order(order: Order^1) {
                            let cup = hold 1 CleanCup;
                            let coffee = make_coffee(order, cup);
                            let placed = Counter!place(coffee);
                            placed?;
                        }

                        fn clean(cup: DirtyCup^1) {
                            let cup = wash_cup(cup);
                            release cup;
                        }
                    }
                }
            }
        }
    };
}

cafe! { paper { Customer!main()?; } }

cafe! { awaited_at_once { Customer!main()?; wave(); } op wave(); }

// An op with a body is never run ahead of its caller, so the call has to get a task.
cafe! { awaited_later { let next = Customer!main(); wave(); next?; wave(); } op wave() { std::hint::black_box(()) } }

/// The branch that makes the customer have `rounds` coffees.
fn branch(choice: &Choice, rounds: u64) -> usize {
    usize::from(choice.choices_made() + 1 < rounds)
}

pub fn peak_bytes(rounds: u64) -> Result<f64, Failure> {
    let choices = Arc::new(AtomicU64::new(0));
    let counted = choices.clone();
    let chooser = move |choice: &Choice| {
        counted.fetch_add(1, Relaxed);
        branch(choice, rounds)
    };
    let cafe = paper::Cafe::builder().chooser(chooser).start()?;
    cafe.customer().main().wait()?;
    assert_eq!(choices.load(Relaxed), rounds);
    Ok(peak_resident_bytes()? as f64)
}

pub fn bytes_per_thread_awaited_at_once() -> Result<f64, Failure> {
    bytes_per_thread(awaited_at_once::Cafe::builder(), |cafe| cafe.customer().main().wait())
}

pub fn bytes_per_thread_with_a_task() -> Result<f64, Failure> {
    bytes_per_thread(awaited_later::Cafe::builder(), |cafe| cafe.customer().main().wait())
}

/// How much the heap grows from the first round to the last, for each thread that is then suspended.
fn bytes_per_thread<W>(cafe: Builder<W>, visit: fn(&W) -> Result<(), rao::Error>) -> Result<f64, Failure> {
    let readings = Arc::new([AtomicIsize::new(0), AtomicIsize::new(0)]);
    let written = readings.clone();
    let chooser = move |choice: &Choice| {
        written[usize::from(choice.choices_made() > 0)].store(heap::bytes(), Relaxed);
        branch(choice, SUSPENDED_THREADS + 1)
    };
    heap::start_counting();
    visit(&cafe.chooser(chooser).start()?)?;
    let [first, last] = readings.each_ref().map(|reading| reading.load(Relaxed));
    Ok((last - first) as f64 / SUSPENDED_THREADS as f64)
}
