//! Which hold may go, and that every way out of a block frees its units.

use rao::ErrorKind;

use super::{Meter, all, assert_all_back, ms};
use crate::places::{everywhere, on_virtual_time};
use crate::support::{Log, kind};

rao::rao! {
    workflow Fair {
        pool Byte, Lane;
        pool Line = Vec<u32>;

        op push(line: &mut Line, entry: u32) -> usize { line.push(entry); line.len() }
        op push_both(lines: &mut Line^2, entry: u32) { lines.iter_mut().for_each(|line| line.push(entry)) }
        op first(line: &mut Line) -> &mut u32 { &mut line[0] }
        op burst(_line: &mut Line) { panic!("boom") }

        actor Host {
            owns Byte^1.., Lane^1, Line^2;

            pub fn weigh(size: usize, time: u64, name: &'static str, log: Log) {
                with _bytes = hold size Byte { log.write(name); sleep for ms(time); }
            }

            pub fn extend() -> usize { with line = hold Line { push(&mut line, 0) } }

            pub fn drive(time: u64) { with _lane = hold Lane { sleep for ms(time); } }

            pub fn briefly(meter: Meter) {
                with _lane = hold Lane { let _busy = meter.add(1); sleep for ms(1); }
                sleep for ms(100);
                with _lane = hold Lane { let _busy = meter.add(1); sleep for ms(1); }
            }

            pub fn perhaps(misses: bool) { if misses { with _lane = hold Lane { } } }

            pub fn leave(way: u8) -> Result<u8, String> {
                'rounds: for round in 0..2 {
                    with _lane = hold Lane, line = hold Line {
                        match way {
                            0 => return Ok(0),
                            1 => break,
                            2 if round == 0 => continue 'rounds,
                            3 => { Err("no".to_owned())?; }
                            4 => burst(&mut line),
                            5 => self!fail().await,
                            _ => {}
                        }
                    }
                }
                Ok(way)
            }
            fn fail() { panic!("boom") }

            pub fn note(log: Log) { with _lane = hold Lane { let _last = log.on_drop("dropped"); log.write("held"); sleep for ms(1); } }

            fn fill(line: &mut Line, count: u32) -> usize {
                if count == 1 { return push(line, 1); }
                push(line, count);
                self!fill(line, count - 1).await
            }

            pub fn write() -> usize {
                with lines = hold 2 Line { push_both(&mut lines, 0) }
                with line = hold Line {
                    let head = first(&mut line);
                    sleep for ms(1);
                    *head = 9;
                    self!fill(&mut line, 3).await
                }
            }

            pub fn count_down(left: u32) -> u32 {
                if left == 0 { return 0; }
                with _lane = hold Lane { }
                self!count_down(left - 1).await
            }
        }
    }
}

fn fair(bytes: usize) -> rao::Builder<Fair> {
    Fair::builder(FairParts { host_byte: bytes, host_line: [vec![], vec![]] })
}

#[test]
fn a_pool_on_no_cycle_is_a_fair_semaphore() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(fair(10)), Log::default());
        let weigh = |(size, name)| w.host().weigh(size, 10, name, log.clone());
        // The small one would fit beside the first, but does not pass the large one.
        let (_, took) = world.time(async || all([(6, "first"), (10, "large"), (1, "small")].map(weigh)).await).await;
        assert_eq!((log.take(), took), (vec!["first", "large", "small"], 30));
    });
}

#[test]
fn more_than_the_pool_has_fails_at_once_and_none_is_fine() {
    on_virtual_time(async |world| {
        let w = world.start(fair(10));
        let weigh = |size, time| w.host().weigh(size, time, "", Log::default());
        let busy = weigh(10, 50);
        for size in [11, usize::MAX] {
            assert_eq!(world.time(async || kind(weigh(size, 0).await)).await, (Some(ErrorKind::Exhausted), 0));
        }
        assert_eq!(world.timed(|| weigh(0, 0)).await.1, 0);
        busy.await.unwrap();
        assert_all_back(w.snapshot());
    });
}

#[test]
fn the_largest_pool_does_not_overflow() {
    everywhere(async |world| {
        let w = world.start(fair(usize::MAX - 1));
        all([usize::MAX - 1; 3].map(|size| w.host().weigh(size, 1, "", Log::default()))).await;
        assert_all_back(w.snapshot());
    });
}

#[test]
fn a_unit_is_out_only_for_its_block() {
    on_virtual_time(async |world| {
        let (w, meter) = (world.start(fair(1)), Meter::default());
        let (_, took) = world.time(async || all((0..20).map(|_| w.host().briefly(meter.clone()))).await).await;
        assert_eq!((meter.peak(), took), (1, 121));
    });
}

#[test]
fn a_busy_pool_delays_only_those_who_hold_it() {
    on_virtual_time(async |world| {
        let w = world.start(fair(1));
        let _busy = [w.host().drive(50), w.host().drive(50)];
        assert_eq!(world.timed(|| w.host().weigh(1, 0, "", Log::default())).await.1, 0);
        assert_eq!(world.timed(|| w.host().perhaps(false)).await.1, 0);
        assert_eq!(world.timed(|| w.host().perhaps(true)).await.1, 100);
    });
}

#[test]
fn every_way_out_frees_the_units() {
    everywhere(async |world| {
        let w = world.start(fair(1));
        assert_eq!(
            all([0, 1, 2, 3, 6].map(|way| w.host().leave(way))).await,
            [Ok(0), Ok(1), Ok(2), Err("no".into()), Ok(6)]
        );
        for way in [4, 5] {
            let error = w.host().leave(way).await.unwrap_err();
            assert_eq!((error.kind(), error.lost().count()), (ErrorKind::Panicked, 0));
        }
        assert_eq!(w.stock().to_string(), "{Host.Byte^1, Host.Lane^1, Host.Line^2}");
        assert_eq!(w.shutdown_async().await.unwrap().host_line.len(), 2);
    });
}

#[test]
fn the_variables_of_a_block_go_before_its_units() {
    everywhere(async |world| {
        let (w, log) = (world.start(fair(1)), Log::default());
        all((0..3).map(|_| w.host().note(log.clone()))).await;
        assert_eq!(log.take(), ["held", "dropped"].repeat(3));
    });
}

#[test]
fn payloads_are_lent_and_come_back_changed() {
    everywhere(async |world| {
        let w = world.start(fair(1));
        assert_eq!(w.host().write().await.unwrap(), 4);
        assert_eq!(w.shutdown_async().await.unwrap().host_line, [vec![9, 3, 2, 1], vec![0]]);
    });
}

#[test]
fn a_recursion_may_hold_at_each_level_if_it_frees_first() {
    everywhere(async |world| assert_eq!(world.start(fair(1)).host().count_down(1_000).await.unwrap(), 0));
}

rao::rao! {
    workflow Nested {
        pool Conn, Left, Right;
        resource Ticket;

        actor Db {
            owns Conn^2.., Left^1, Right^1, Ticket^1;

            fn read(time: u64) -> u64 { with _conn = hold Conn { sleep for ms(time); time } }
            fn later() -> Fut<u64> { self!read(1) }
            fn finish(pending: Fut<u64>) -> u64 { with _conn = hold Conn { pending.await } }
            pub fn single(time: u64) -> u64 { self!read(time).await }
        }

        actor Api {
            pub fn nest(meter: Meter) -> u64 {
                with _conn = hold Db.Conn { let _busy = meter.add(1); sleep for ms(10); Db!read(0).await }
            }

            pub fn fan_out() -> u64 {
                with _conn = hold Db.Conn { (parallel 100 for _ in 0..20 { Db!read(1) }).iter().sum() }
            }

            pub fn fan_on() { with _conn = hold Db.Conn { parallel 3 for _ in 0..50 { Db!read(1) }; } }
            pub fn wide(width: usize) -> Vec<u64> { parallel width for time in [3, 2, 1] { Db!read(time) } }
            pub fn before() -> u64 { let early = Db!read(1); with _conn = hold Db.Conn { early.await } }
            pub fn passed() -> u64 { Db!finish(Db!read(1)).await }
            pub fn returned() -> u64 { let pending = Db!later().await; with _conn = hold Db.Conn { pending.await } }
            pub fn raced() -> u64 { with _conn = hold Db.Conn { race { Db!read(1) } or { Db!read(1) } } }
            pub fn both() -> u64 { with _a = hold Db.Conn, _b = hold Db.Conn { sleep for ms(1); 1 } }
            pub fn detached() { with _left = hold Db.Left { detach self!left(); } }
            fn left() { with _left = hold Db.Left { } }

            pub fn rightwards() { with _left = hold Db.Left { sleep for ms(1); with _right = hold Db.Right { } } }
            pub fn leftwards() { with _right = hold Db.Right { sleep for ms(1); with _left = hold Db.Left { } } }

            pub fn stock_inside() -> u64 { with _conn = hold Db.Conn, _ticket = hold Db.Ticket { sleep for ms(1); 1 } }
            pub fn stock_outside() -> u64 { with _ticket = hold Db.Ticket, _conn = hold Db.Conn { sleep for ms(1); 1 } }
            pub fn staged() -> u64 { stage { with _ticket = hold Db.Ticket { Db!read(1).await } } }
        }
    }
}

#[test]
fn a_handler_that_nests_two_of_eight_runs_seven_at_a_time() {
    on_virtual_time(async |world| {
        let (w, meter) = (world.start(Nested::builder(NestedParts { db_conn: 8 })), Meter::default());
        let (_, took) = world.time(async || all((0..21).map(|_| w.api().nest(meter.clone()))).await).await;
        assert_eq!((meter.peak(), took), (7, 30));
    });
}

#[test]
fn a_hold_with_headroom_is_not_starved() {
    on_virtual_time(async |world| {
        let w = world.start(Nested::builder(NestedParts { db_conn: 2 }));
        let _first = [w.db().single(10), w.db().single(15)];
        world.pass(1).await;
        let nested = w.api().nest(Meter::default());
        world.pass(1).await;
        let _later: Vec<_> = (0..10).map(|_| w.db().single(100)).collect();
        // It starts at 15, and its inner hold waits only for the one that was let in beside it.
        assert_eq!(world.timed(|| nested).await.1, 113);
    });
}

#[test]
fn a_block_with_many_calls_does_not_stop_the_queue() {
    on_virtual_time(async |world| {
        let w = world.start(Nested::builder(NestedParts { db_conn: 2 }));
        let _fan = w.api().fan_on();
        world.pass(1).await;
        // The block always has a hold that may pass.
        assert!(world.timed(|| w.db().single(0)).await.1 <= 5);
    });
}

#[test]
fn whatever_a_block_waits_for_gets_its_turn() {
    everywhere(async |world| {
        let w = world.start(Nested::builder(NestedParts { db_conn: 2 }));
        let api = w.api();
        let futures = || [api.before(), api.passed(), api.returned(), api.raced(), api.both()];
        let stock = || [api.stock_inside(), api.stock_outside(), api.staged()];
        let (fans, rest) =
            ([api.fan_out(), api.fan_out()], Vec::from_iter((0..3).flat_map(|_| futures().into_iter().chain(stock()))));
        assert_eq!((all(fans).await, all(rest).await), (vec![20; 2], vec![1; 24]));
        assert_all_back(w.snapshot());
    });
}

#[test]
fn opposite_orders_just_work_and_a_detached_call_needs_no_room() {
    everywhere(async |world| {
        let w = world.start(Nested::builder(NestedParts { db_conn: 2 }));
        all((0..5).flat_map(|_| [w.api().rightwards(), w.api().leftwards(), w.api().detached()])).await;
        w.shutdown_async().await.unwrap();
        assert_all_back(w.snapshot());
    });
}

#[test]
fn a_width_may_be_known_only_at_run_time() {
    on_virtual_time(async |world| {
        let w = world.start(Nested::builder(NestedParts { db_conn: 8 }));
        for (width, time) in [(1, 6), (3, 3), (usize::MAX, 3)] {
            assert_eq!(world.timed(|| w.api().wide(width)).await, (vec![3, 2, 1], time));
        }
    });
}

#[test]
fn too_few_are_refused_at_the_start() {
    assert_eq!(kind(Nested::builder(NestedParts { db_conn: 1 }).start()), Some(ErrorKind::Setup));
}

#[test]
fn the_payload_that_came_back_last_goes_out_first() {
    everywhere(async |world| {
        let w = world.start(Fair::builder(FairParts { host_byte: 1, host_line: [Vec::new(), Vec::new()] }));
        for length in 1..=3 {
            assert_eq!(w.host().extend().await.unwrap(), length);
        }
    });
}
