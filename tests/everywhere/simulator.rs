//! Virtual time, and exploring pools, deadlines and keys.

use std::collections::BTreeSet;
use std::panic::catch_unwind;
use std::time::Duration;

use rao::sim::{self, Limits, Simulation};

use crate::suite::{AGES, assert_all_back, ms};
use crate::support::hush;

rao::rao! {
    workflow Tried {
        pool Left, Right;

        async op at_once() { }

        actor Books {
            owns Left^1, Right^1;
            steps: u8;

            fn step() { self.steps += 1; }
            fn both() { self!step().await; self!step().await; }
            #[uncut] fn both_or_neither() { self!both().await }

            pub fn torn() -> bool { (within ms(AGES) { with _left = hold Left { self!both().await } }).is_some() }
            pub fn whole() -> bool { (within ms(AGES) { self!both_or_neither().await }).is_some() }
            pub fn rightwards() { with _left = hold Left, _right = hold Right { } }
            pub fn leftwards() { with _right = hold Right, _left = hold Left { } }
            pub fn nap(time: Duration) { sleep for time; }
            pub fn spin(way: u8) {
                within ms(AGES) { loop { match way { 0 => self!nothing().await, 1 => at_once(), _ => with _left = hold Left { } } } };
            }
            fn nothing() { }
            fn echo(n: u8) -> u8 { n }
            pub fn either() -> u8 { race { self!echo(1) } or { Other!echo(2) } }
        }

        actor Other { fn echo(n: u8) -> u8 { n } }
    }
}

fn start(simulation: &Simulation) -> Tried {
    Tried::builder(TriedParts { books: Books { steps: 0 } }).simulate(simulation).start().unwrap()
}

/// Whether `call` ended in time, and how many steps it made, in every schedule.
fn outcomes(limits: Limits, call: fn(&Tried) -> rao::Case<bool>) -> Vec<(bool, u8)> {
    let mut seen = BTreeSet::new();
    let coverage = sim::explore(limits, |simulation| {
        let tried = start(simulation);
        let is_in_time = call(&tried).wait().unwrap();
        assert_all_back(tried.snapshot());
        seen.insert((is_in_time, tried.shutdown().unwrap().books.steps));
    });
    assert!(coverage.is_complete());
    seen.into_iter().collect()
}

#[test]
fn deadlines_are_tried_at_each_suspension_on_request() {
    assert_eq!(outcomes(Limits::new(), |tried| tried.books().torn()), [(true, 2)]);
    assert_eq!(
        outcomes(Limits::new().try_deadlines(), |tried| tried.books().torn()),
        [(false, 0), (false, 1), (true, 2)]
    );
    assert_eq!(outcomes(Limits::new().try_deadlines(), |tried| tried.books().whole()), [(false, 0), (true, 2)]);
}

#[test]
fn a_schedule_with_a_deadline_replays() {
    hush();
    let test = |simulation: &Simulation| {
        let tried = start(simulation);
        tried.books().torn();
        assert!(tried.shutdown().unwrap().books.steps != 1, "boom");
    };
    let failure = catch_unwind(|| sim::explore(Limits::new().try_deadlines(), test)).unwrap_err();
    let schedule = failure.downcast_ref::<String>().unwrap().split('"').nth(1).unwrap();
    assert!(schedule.starts_with("rao3:"));
    let again = catch_unwind(|| sim::replay(schedule, test)).unwrap_err();
    assert_eq!(again.downcast_ref::<String>(), failure.downcast_ref());
}

#[test]
fn opposite_orders_end_in_every_schedule() {
    let coverage = sim::explore(Limits::new(), |simulation| {
        let tried = start(simulation);
        for case in [tried.books().rightwards(), tried.books().leftwards()] {
            case.wait().unwrap();
        }
    });
    assert!(coverage.is_complete());
}

#[test]
fn either_arm_may_win_a_tie() {
    let mut winners = BTreeSet::new();
    sim::explore(Limits::new(), |simulation| _ = winners.insert(start(simulation).books().either().wait().unwrap()));
    assert_eq!(winners, [1, 2].into());
}

#[test]
fn a_wait_with_a_timeout_takes_virtual_time() {
    sim::run(0, |simulation| {
        let (tried, began) = (start(simulation), rao::now());
        let case = tried.books().nap(ms(AGES)).wait_timeout(ms(AGES - 1)).unwrap_err();
        assert_eq!(rao::now() - began, ms(AGES - 1));
        case.wait_timeout(ms(1)).unwrap().unwrap();
        tried.books().nap(Duration::MAX).wait_timeout(ms(AGES)).unwrap_err();
    });
}

#[test]
fn a_thread_that_never_waits_does_not_stop_the_clock() {
    (0..3).for_each(|way| sim::run(0, |simulation| start(simulation).books().spin(way).wait().unwrap()));
}
