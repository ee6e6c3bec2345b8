//! What cutting short does to the code, and what `#[uncut]` keeps from it.

use rao::ErrorKind;

use super::{AGES, InUse, Meter, assert_all_back, ms};
use crate::places::{everywhere, on_virtual_time};
use crate::support::{Log, Mint, Noisy, kind};

rao::rao! {
    workflow Cutting {
        pool Conn;
        #[must_use] resource Pen<Bounded> = u32;

        async op hang(_guard: Noisy) { std::future::pending().await }
        async op scribble(pen: &mut Pen) { *pen += 1; std::future::pending().await }
        op ink(pen: &Pen) -> u32 { *pen }

        actor Far {
            owns Conn^2;

            fn stall(log: Log) { let _local = log.on_drop("callee"); with _conn = hold Conn { hang(log.on_drop("op")) } }
            fn work(time: u64, _busy: InUse) -> u64 { with _conn = hold Conn { sleep for ms(time); } time }
            fn relay(pending: Fut<u64>) -> u64 { pending.await }
            fn begin(busy: InUse) -> Fut<u64> { self!work(AGES, busy) }
            fn write(pen: &mut Pen, depth: u32) { if depth == 0 { scribble(pen) } else { self!write(pen, depth - 1).await; sleep for ms(1); } }

            fn sink(depth: u32, meter: Meter) -> u32 {
                let _busy = meter.add(1);
                if depth == 0 { sleep for ms(AGES); return 0; }
                self!sink(depth - 1, meter.clone()).await + 1
            }

            fn step(log: Log, line: &'static str) { sleep for ms(10); log.write(line); }

            #[uncut]
            fn transfer(log: Log) -> u8 {
                self!step(log.clone(), "debit").await;
                let credit = self!step(log, "credit");
                with _conn = hold Conn { credit.await; }
                7
            }
            fn through(log: Log) -> u8 { self!transfer(log).await }

            #[uncut]
            fn with_its_own_deadline() -> Option<()> { within ms(20) { sleep for ms(AGES); } }
        }

        actor Near {
            owns Pen^1;
            cuts: u32;

            pub fn unwind(log: Log) {
                let _outer = log.on_drop("outside");
                within ms(5) { let _inner = log.on_drop("inside"); Far!stall(log.clone()).await; log.write("never"); };
                self.cuts += 1;
                log.write("after");
            }

            pub fn scatter(way: u8, meter: Meter) -> usize {
                let busy = || meter.add(1);
                within ms(5) {
                    match way {
                        0 => { let (a, b) = (Far!work(AGES, busy()), Far!work(AGES, busy())); a.await; b.await; }
                        1 => { parallel 4 for _ in 0..10 { Far!work(AGES, busy()) }; }
                        2 => { Far!relay(Far!work(AGES, busy())).await; }
                        3 => { Far!begin(busy()).await.await; }
                        4 => { let a = Far!work(AGES, busy()); sleep for ms(AGES); a.await; }
                        5 => { race { Far!work(AGES, busy()) } or { Far!work(AGES, busy()) }; }
                        6 => { let _kept = (busy(), Far!work(AGES, busy()).await); }
                        _ => { Far!sink(3_000, meter.clone()).await; }
                    }
                    unreachable!("it is cut short");
                };
                meter.now()
            }

            pub fn lend(depth: u32) -> u32 {
                with pen = hold Pen { within ms(5) { Far!write(&mut pen, depth).await }; ink(&pen) }
            }

            pub fn keep() -> u32 {
                let pen = hold Pen;
                match within ms(5) { scribble(&mut pen) } {
                    Some(()) => { release pen; 0 }
                    None => { let ink = ink(&pen); release pen; ink }
                }
            }

            pub fn beside(meter: Meter) -> u64 { let outside = Far!work(20, meter.add(1)); within ms(5) { sleep for ms(AGES); }; outside.await }
            pub fn cursed(mint: Mint) { within ms(5) { let _coin = mint.cursed(); sleep for ms(AGES); }; }

            pub fn protect(way: u8, log: Log) -> Option<u8> {
                within ms(5) {
                    match way {
                        0 => Far!transfer(log).await,
                        1 => Far!through(log).await,
                        2 => { let sent = Far!transfer(log); sleep for ms(1); sent.await }
                        3 => (parallel 2 for log in [log] { Far!transfer(log) })[0],
                        4 => { let got = Far!transfer(log.clone()).await; log.write("got"); sleep for ms(1); got }
                        5 => { let sent = Far!transfer(log); sleep for ms(AGES); sent.await }
                        _ => { sleep for ms(AGES); Far!transfer(log).await }
                    }
                }
            }

            pub fn protect_from_a_drain(log: Log) -> Option<u8> { until drained { Far!transfer(log).await } }
            pub fn protect_a_deadline() -> Option<Option<()>> { within ms(5) { Far!with_its_own_deadline().await } }
        }
    }
}

fn cutting() -> rao::Builder<Cutting> {
    Cutting::builder(CuttingParts { near_pen: 0, near: Near { cuts: 0 } })
}

#[test]
fn all_is_dropped_from_the_inside_out_before_the_form_ends() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(cutting()), Log::default());
        w.near().unwind(log.clone()).await.unwrap();
        assert_eq!(log.take(), ["op", "callee", "inside", "after", "outside"]);
        assert_all_back(w.snapshot());
        assert_eq!(w.shutdown_async().await.unwrap().near.cuts, 1);
    });
}

#[test]
fn no_work_outlives_the_form() {
    everywhere(async |world| {
        let w = world.start(cutting());
        for way in 0..8 {
            assert_eq!(w.near().scatter(way, Meter::default()).await.unwrap(), 0, "way {way}");
            assert_all_back(w.snapshot());
        }
        assert_eq!(w.snapshot().failed(), 0);
    });
}

#[test]
fn a_resource_that_was_lent_comes_back() {
    on_virtual_time(async |world| {
        let w = world.start(cutting());
        assert_eq!(w.near().keep().await.unwrap(), 1);
        assert_eq!(w.near().lend(0).await.unwrap(), 2);
        assert_eq!(w.near().lend(2_000).await.unwrap(), 3);
        assert_eq!(w.shutdown_async().await.unwrap().near_pen, [3]);
    });
}

#[test]
fn a_call_from_outside_the_form_goes_on() {
    on_virtual_time(async |world| {
        let w = world.start(cutting());
        assert_eq!(world.timed(|| w.near().beside(Meter::default())).await, (20, 20));
    });
}

#[test]
fn a_drop_that_panics_in_a_cut_fails_the_case() {
    everywhere(async |world| {
        let (w, mint) = (world.start(cutting()), Mint::default());
        assert_eq!((kind(w.near().cursed(mint.clone()).await), mint.alive()), (Some(ErrorKind::Panicked), 0));
    });
}

#[test]
fn the_caller_of_an_uncut_method_gets_its_result() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(cutting()), Log::default());
        for way in 0..4 {
            assert_eq!(world.timed(|| w.near().protect(way, log.clone())).await, (Some(7), 20), "way {way}");
            assert_eq!(log.take(), ["debit", "credit"]);
        }
        let case = w.near().protect_from_a_drain(log.clone());
        world.pass(1).await;
        case.cancel();
        assert_eq!((case.await.unwrap(), log.take()), (Some(7), vec!["debit", "credit"]));
        assert_eq!(world.timed(|| w.near().protect_a_deadline()).await, (Some(None), 20));
    });
}

#[test]
fn the_caller_of_an_uncut_method_is_cut_at_its_next_suspension() {
    on_virtual_time(async |world| {
        let (w, log) = (world.start(cutting()), Log::default());
        for (way, time, lines) in [(4, 20, &["debit", "credit", "got"][..]), (5, 20, &["debit", "credit"]), (6, 5, &[])]
        {
            assert_eq!(world.timed(|| w.near().protect(way, log.clone())).await, (None, time), "way {way}");
            assert_eq!(log.take(), lines);
        }
    });
}
