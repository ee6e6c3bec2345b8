//! `sleep for`, `within`, `until drained` and the clock.

use std::time::Duration;

use super::{AGES, all, ms};
use crate::places::{everywhere, on_virtual_time};
use crate::support::Log;

rao::rao! {
    workflow Timed {
        async op hang() { std::future::pending().await }
        async op at_once() { }
        op dawdle() { std::thread::sleep(ms(2)) }
        op read_in_an_op() -> std::time::Instant { rao::now() }
        async op read_in_an_async_op() -> std::time::Instant { rao::now() }

        actor Far {
            pub fn nap(time: u64) -> u64 { sleep for ms(time); time }
            fn ping() { }
            fn serve() { loop { sleep for ms(1); } }
        }

        actor Near {
            rounds: u64;

            pub fn limit(limit: Duration, time: Duration) -> Option<u8> { within limit { sleep for time; 1 } }
            pub fn plain(limit: Duration) -> Option<u8> { within limit { 1 + 1 } }
            pub fn stuck() -> Option<()> { within ms(2) { hang() } }

            pub fn nested(outer: u64, inner: u64, time: u64) -> Option<Option<u64>> {
                within ms(outer) { within ms(inner) { Far!nap(time).await } }
            }

            pub fn goes_on() -> Option<u64> { within ms(50) { within ms(5) { hang() }; Far!nap(10).await } }

            pub fn jump(way: u8) -> Result<u8, u8> {
                'rounds: for round in 0..2 {
                    within ms(10) {
                        sleep for ms(1);
                        match way {
                            0 => return Ok(0),
                            1 => break,
                            2 if round == 0 => continue,
                            3 => { Err(3)?; }
                            4 => { until drained { break 'rounds; }; }
                            _ => {}
                        }
                    };
                }
                // No deadline is left behind.
                sleep for ms(100);
                Ok(way)
            }

            pub fn after_a_return() -> u8 { let way = self!jump(0).await; sleep for ms(100); way.unwrap() }

            pub fn tick() -> u64 {
                self.rounds = 0;
                within ms(35) { loop { sleep for ms(10); self.rounds += 1; } };
                self.rounds
            }

            pub fn serve_for(time: u64) -> bool { (within ms(time) { Far!serve().await }).is_none() }

            pub fn spin(way: u8) -> bool {
                let spun: Option<()> = until drained {
                    loop {
                        match way {
                            0 => Far!ping().await,
                            1 => at_once(),
                            2 => sleep for Duration::ZERO,
                            3 => { parallel 2 for _ in 3..way { Far!ping() }; }
                            _ => { within Duration::ZERO { hang() }; }
                        }
                    }
                };
                spun.is_none()
            }

            pub fn wide() -> u64 {
                self.rounds = 0;
                within ms(20) { parallel 1000 for _ in 0..1000 { self.rounds += 1; dawdle(); Far!ping() }; };
                self.rounds
            }

            pub fn prefer_to_return(mut n: u32) {
                loop { within ms(10) { choose { loop { sleep for ms(1); } } or { while n > 0 { n -= 1; } return; } }; }
            }

            pub fn retry(times: u32) -> u32 {
                for attempt in 0..times {
                    if let Some(_) = within ms(10) { Far!nap(if attempt < 2 { AGES } else { 1 }).await } { return attempt; }
                    sleep for ms(100) * (attempt + 1);
                }
                times
            }

            pub fn descend(depth: u32) -> u32 {
                if depth == 0 { hang(); }
                match within ms(10 + u64::from(depth)) { self!descend(depth.saturating_sub(1)).await } { Some(below) => below + 1, None => 0 }
            }

            #[drains]
            pub fn listen(log: Log) -> Option<()> {
                let heard = until drained { log.write("listening"); loop { hang(); } };
                log.write("drained");
                until drained { log.write("too late"); };
                heard
            }

            pub fn outlast() -> Option<u64> { within ms(50) { Far!nap(20).await } }
            pub fn either(limit: u64) -> Option<Option<()>> { until drained { within ms(limit) { hang() } } }

            pub fn readings() -> [Duration; 3] {
                let start = rao::now();
                sleep for Duration::from_secs(3_600);
                [rao::now() - start, read_in_an_op() - start, read_in_an_async_op() - start]
            }

            pub fn read() -> std::time::Instant { rao::now() }
        }
    }
}

fn timed() -> rao::Builder<Timed> {
    Timed::builder(TimedParts { near: Near { rounds: 0 } })
}

#[test]
fn a_sleep_leaves_its_actor_free() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        assert_eq!(
            world.time(async || all([30, 10, 20].map(|time| w.far().nap(time))).await).await,
            (vec![30, 10, 20], 30)
        );
    });
}

#[test]
fn within_gives_the_value_or_none_at_its_deadline() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        assert_eq!(world.timed(|| w.near().limit(ms(10), ms(9))).await, (Some(1), 9));
        assert_eq!(world.timed(|| w.near().limit(ms(10), ms(11))).await, (None, 10));
    });
}

#[test]
fn no_duration_is_too_short_or_too_long() {
    everywhere(async |world| {
        let w = world.start(timed());
        for long in [Duration::MAX, Duration::from_secs(u64::MAX / 4), Duration::from_hours(24 * 365 * 99)] {
            assert_eq!(w.near().limit(long, ms(1)).await.unwrap(), Some(1));
            assert_eq!(w.near().limit(long, Duration::ZERO).await.unwrap(), Some(1));
            assert_eq!(w.near().limit(ms(1), long).await.unwrap(), None);
            assert_eq!(w.near().limit(Duration::ZERO, long).await.unwrap(), None);
        }
        assert_eq!(w.near().plain(Duration::ZERO).await.unwrap(), Some(2));
        assert_eq!(w.near().stuck().await.unwrap(), None);
    });
}

#[test]
fn the_earlier_of_two_deadlines_cuts() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        assert_eq!(world.timed(|| w.near().nested(10, 20, 30)).await, (None, 10));
        assert_eq!(world.timed(|| w.near().nested(20, 10, 30)).await, (Some(None), 10));
        assert_eq!(world.timed(|| w.near().nested(20, 10, 5)).await, (Some(Some(5)), 5));
        assert_eq!(world.timed(|| w.near().goes_on()).await, (Some(10), 15));
        assert_eq!(world.timed(|| w.near().descend(300)).await, (299, 11));
    });
}

#[test]
fn a_jump_may_leave_the_form() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        for (way, expected) in
            [(0, (Ok(0), 1)), (1, (Ok(1), 101)), (2, (Ok(2), 102)), (3, (Err(3), 1)), (4, (Ok(4), 101))]
        {
            assert_eq!(world.timed(|| w.near().jump(way)).await, expected);
        }
        assert_eq!(world.timed(|| w.near().after_a_return()).await, (0, 101));
        assert_eq!(world.timed(|| w.near().retry(5)).await, (2, 321));
    });
}

#[test]
fn a_deadline_is_the_way_out_of_a_loop() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        assert_eq!(world.timed(|| w.near().tick()).await, (3, 35));
        assert_eq!(world.timed(|| w.near().serve_for(7)).await, (true, 7));
    });
}

#[test]
fn a_drain_cuts_a_loop_that_never_has_to_wait() {
    everywhere(async |world| {
        let w = world.start(timed());
        for way in 0..5 {
            let case = w.near().spin(way);
            w.near().read().await.unwrap();
            case.cancel();
            assert!(case.await.unwrap());
        }
    });
}

#[test]
fn until_drained_is_cut_by_a_cancel_a_drop_or_a_shutdown() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(timed()), Log::default());
        for way in 0..3 {
            let case = w.near().listen(log.clone());
            world.pass(AGES).await;
            assert_eq!(log.take(), ["listening"]);
            match way {
                0 => case.cancel(),
                1 => drop(case.cancel_on_drop()),
                _ => assert!(w.shutdown_async().await.is_some()),
            }
            world.pass(1).await;
            assert_eq!((log.take(), w.snapshot().running()), (vec!["drained"], 0));
        }
    });
}

#[test]
fn a_case_that_cancels_on_drop_is_otherwise_as_any() {
    everywhere(async |world| {
        let w = world.start(timed());
        assert_eq!(w.near().either(1).cancel_on_drop().await.unwrap(), Some(None));
    });
}

#[test]
fn a_drain_cuts_neither_sleep_nor_within() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        let (outlasts, either) = (w.near().outlast(), w.near().either(AGES));
        world.pass(1).await;
        assert_eq!(world.time(async || w.shutdown_async().await.is_some()).await, (true, 19));
        assert_eq!((outlasts.await.unwrap(), either.await.unwrap()), (Some(20), None));
    });
}

#[test]
fn methods_ops_and_the_host_read_one_clock() {
    on_virtual_time(async |world| {
        let w = world.start(timed());
        assert_eq!(w.near().readings().await.unwrap(), [Duration::from_secs(3_600); 3]);
        assert_eq!(w.near().read().await.unwrap(), rao::now());
    });
}

#[test]
fn a_parallel_is_cut_short_though_it_has_room() {
    let timed = timed().start().unwrap();
    assert!(timed.near().wide().wait().unwrap() <= 11);
}

#[test]
fn a_drained_case_prefers_a_return_to_a_loop_that_only_a_form_ends() {
    on_virtual_time(async |world| {
        let timed = world.start(timed());
        let case = timed.near().prefer_to_return(3);
        case.cancel();
        assert!(case.await.is_ok());
    });
}
