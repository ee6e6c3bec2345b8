//! `race`.

use rao::ErrorKind;

use super::{AGES, Meter, all, assert_all_back, ms};
use crate::places::{everywhere, on_virtual_time};
use crate::support::{Coin, Log, Mint, kind};

rao::rao! {
    workflow Racing {
        pool Conn;

        actor Far {
            owns Conn^1;

            fn nap(time: u64) -> u64 { sleep for ms(time); time }
            fn read(time: u64, meter: Meter) -> u64 { with _conn = hold Conn { let _busy = meter.add(1); self!nap(time).await } }
            fn echo(value: u64) -> u64 { value }
            fn mint(mint: Mint) -> Coin { mint.coin() }
            fn crash(time: u64) -> u64 { sleep for ms(time); panic!("boom") }
            fn fail(time: u64) -> Result<u64, u64> { sleep for ms(time); Err(time) }
            fn succeed(time: u64) -> Result<u64, u64> { sleep for ms(time); Ok(time) }
            fn hand_on(time: u64) -> u64 { let later = self!nap(time); self!echo(0).await; later.await }
            fn count_down(left: u64) -> u64 { if left == 0 { return 0; } sleep for ms(1); self!count_down(left - 1).await }
            fn inner(a: u64, b: u64) -> u64 { race { self!nap(a) } or { self!nap(b) } }
            fn bounded(limit: u64) -> u64 { (within ms(limit) { self!nap(AGES).await }).unwrap_or(limit) }
            fn say(log: Log) -> u64 { log.write("started"); 0 }

            #[uncut]
            fn commit(time: u64, log: Log) -> u64 { sleep for ms(time); log.write("committed"); time }
        }

        actor Near {
            pub fn three(a: u64, b: u64, c: u64) -> u64 { race { Far!nap(a) } or { Far!nap(b) } or { Far!nap(c) } }
            pub fn queue(meter: Meter) -> u64 { race { Far!read(AGES, meter.clone()) } or { Far!read(AGES, meter.clone()) } or { Far!nap(1) } }
            pub fn quick() -> u64 { race { Far!echo(1) } or { Far!echo(1) } }
            pub fn tie(mint: Mint) -> Coin { race { Far!mint(mint.clone()) } or { Far!mint(mint.clone()) } }
            pub fn crash(time: u64) -> u64 { race { Far!crash(time) } or { Far!nap(10) } }
            pub fn first_error() -> Result<u64, u64> { let won = race { Far!succeed(9) } or { Far!fail(3) }?; Ok(won + 100) }
            pub fn hedge(time: u64, log: Log) -> u64 { race { Far!nap(time) } or { sleep for ms(10); Far!say(log) } }
            pub fn handed_on() -> u64 { race { Far!hand_on(20) } or { Far!nap(10) } }
            pub fn tail() -> u64 { race { Far!count_down(20) } or { Far!nap(10) } }
            pub fn nested(a: u64, b: u64, c: u64) -> u64 { race { Far!inner(a, b) } or { Far!bounded(c) } }
            pub fn in_arguments() -> u64 { race { Far!nap(Far!echo(7).await) } or { let early = Far!nap(1); Far!nap(early.await + 20) } }
            pub fn uncut(log: Log) -> u64 { race { Far!commit(20, log) } or { Far!nap(10) } }
            pub fn limited(limit: u64) -> Option<u64> { within ms(limit) { race { Far!nap(10) } or { Far!nap(20) } } }

            pub fn rounds() -> u64 {
                let mut sum = 0;
                for round in 1..=3 { sum += race { Far!nap(round) } or { Far!nap(AGES) }; }
                sum + Far!nap(10).await
            }
        }
    }
}

#[test]
fn the_first_result_wins() {
    on_virtual_time(async |world| {
        let w = world.start(Racing::builder());
        for (a, b, c) in [(1, 2, 3), (2, 1, 3), (3, 2, 1)] {
            assert_eq!(world.timed(|| w.near().three(a, b, c)).await, (1, 1));
        }
        assert_eq!(world.timed(|| w.near().first_error()).await, (Err(3), 3));
        assert_eq!(world.timed(|| w.near().handed_on()).await, (10, 10));
        assert_eq!(world.timed(|| w.near().tail()).await, (10, 10));
        assert_eq!(world.timed(|| w.near().in_arguments()).await, (7, 7));
        assert_eq!(world.timed(|| w.near().rounds()).await, (16, 16));
    });
}

#[test]
fn the_losers_have_ended_when_the_race_has() {
    everywhere(async |world| {
        let (w, meter, mint) = (world.start(Racing::builder()), Meter::default(), Mint::default());
        assert_eq!((w.near().queue(meter.clone()).await.unwrap(), meter.now()), (1, 0));
        assert_all_back(w.snapshot());
        assert_eq!(all((0..50).map(|_| w.near().quick())).await, [1; 50]);
        let coins = all((0..50).map(|_| w.near().tie(mint.clone()))).await;
        assert_eq!(mint.alive(), coins.len());
    });
}

#[test]
fn an_arm_that_has_lost_already_is_not_called() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(Racing::builder()), Log::default());
        assert_eq!((world.timed(|| w.near().hedge(5, log.clone())).await, log.take()), ((5, 5), vec![]));
        assert_eq!((world.timed(|| w.near().hedge(50, log.clone())).await, log.take()), ((0, 10), vec!["started"]));
    });
}

#[test]
fn a_panic_in_an_arm_fails_the_case_unless_it_has_lost() {
    on_virtual_time(async |world| {
        let w = world.start(Racing::builder());
        assert_eq!(world.time(async || kind(w.near().crash(5).await)).await, (Some(ErrorKind::Panicked), 5));
        assert_eq!(w.near().crash(15).await.unwrap(), 10);
    });
}

#[test]
fn races_and_deadlines_nest() {
    on_virtual_time(async |world| {
        let w = world.start(Racing::builder());
        for (a, b, c) in [(1, 2, 3), (2, 1, 3), (3, 2, 1)] {
            assert_eq!(world.timed(|| w.near().nested(a, b, c)).await, (1, 1));
        }
        assert_eq!(world.timed(|| w.near().limited(5)).await, (None, 5));
        assert_eq!(world.timed(|| w.near().limited(15)).await, (Some(10), 10));
    });
}

#[test]
fn a_race_waits_for_an_uncut_loser() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(Racing::builder()), Log::default());
        assert_eq!((world.timed(|| w.near().uncut(log.clone())).await, log.take()), ((10, 20), vec!["committed"]));
    });
}
