//! The forms where they meet resources, stages, copies, keys and tail calls.

use super::{AGES, all, assert_all_back, ms};
use crate::places::{everywhere, on_virtual_time};

macro_rules! give_up_if {
    ($condition:expr) => {
        if $condition {
            return Err(9);
        }
    };
}

rao::rao! {
    workflow Mixed {
        pool Conn, Turn, Slot;
        resource Pen = u32;
        resource Scrap<Bounded>;

        async op sign(pen: &mut Pen, fails: bool) -> Result<u8, u8> { *pen += 1; if fails { Err(3) } else { Ok(0) } }

        actor Office {
            owns Pen^1, Conn^2, Scrap^inf;

            fn nap(time: u64) -> u64 { sleep for ms(time); time }
            fn fails() -> Result<u8, u8> { Err(4) }
            fn serve(round: u64) { sleep for ms(1); if round < u64::MAX { self!serve(round + 1).await } }
            #[uncut] fn leaf() -> u64 { 1 }
            #[uncut] fn steps(left: u64) -> u64 { if left == 0 { return 0; } sleep for ms(1); self!steps(left - 1).await }
            #[uncut] pub fn write() -> Result<u8, u8> { with pen = hold Pen { sign(&mut pen, false) } }
        }

        actor Clerk {
            pub fn leave(way: u8) -> Result<u8, u8> {
                let _scrap = hold 0 Office.Scrap;
                let left = 'all: {
                    with pen = hold Office.Pen {
                        within ms(5) {
                            sign(&mut pen, way == 3)?;
                            match way {
                                0 => return Ok(0),
                                1 => break 'all 1,
                                2 => return Ok(Office!steps(10).await as u8 + 2),
                                4 => { Office!fails().await?; }
                                _ => give_up_if!(way == 9),
                            }
                        };
                    }
                    5
                };
                Ok(left)
            }

            pub fn no_tail_call(left: u64) -> u64 {
                if left == 0 { return Office!nap(AGES).await; }
                within ms(left) { return self!no_tail_call(left - 1).await; };
                left
            }

            pub fn no_tail_await(left: u64) -> u64 {
                if left == 0 { return Office!nap(AGES).await; }
                within ms(left) { let rest = self!no_tail_await(left - 1); return rest.await; };
                left
            }

            pub fn tail_calls() -> Option<()> { within ms(7) { Office!serve(0).await } }
            pub fn uncut() -> Option<u64> { within ms(1) { Office!leaf().await + Office!steps(3).await } }

            pub fn staged() -> u64 {
                let mut sum = 0;
                for time in [1, AGES] { sum += stage { with _pen = hold Office.Pen { (within ms(5) { Office!nap(time).await }).unwrap_or(10) } }; }
                sum
            }

            pub fn in_a_parallel() -> Vec<u64> {
                parallel 2 for time in [AGES, 1, 2] { Office!nap((within ms(5) { Office!nap(time).await }).unwrap_or(0)) }
            }

            pub fn repeats() -> Option<()> { within ms(5) { repeat { choose { sleep for ms(1); } or { Office!nap(2).await; } } } }
            pub fn drains() -> Option<u8> { within ms(AGES) { repeat { sleep for ms(1); } 1 } }
        }

        actor Copy[2] {
            marks: u64;
            pub fn mark() { self.marks += 1; within ms(2) { Office!nap(AGES).await }; self.marks += 10; }
        }

        #[derive(Debug, PartialEq)]
        actor Cell[id: u8] {
            owns Turn^1, Slot^1;
            marks: u64;

            fn stall() { self.marks += 100; sleep for ms(AGES); }
            pub fn mark(id: u8) -> u8 {
                within ms(2) { Cell[id]!stall().await };
                race { Cell[id]!stall() } or { sleep for ms(1); Self!touch() };
                self.marks += 1;
                self.id
            }
            fn touch() { }
            pub fn meet(other: u8) { with _own = hold Turn, _conn = hold Office.Conn, _other = hold Cell[other].Turn, _slot = hold Slot { sleep for ms(1); } }
            pub fn sign() -> Result<u8, u8> { stage { with pen = hold Office.Pen { self.marks += 1; sign(&mut pen, false) } } }
            pub fn close_if(is_over: bool) { match is_over { true => retire, false => {} } if is_over { retire } }
        }
    }
}

fn mixed() -> rao::Builder<Mixed> {
    Mixed::builder(MixedParts { office_pen: 0, copy: [Copy { marks: 0 }, Copy { marks: 0 }] })
}

#[test]
fn a_jump_out_of_a_form_releases_the_resources_around_it() {
    on_virtual_time(async |world| {
        let w = world.start(mixed());
        assert_eq!(
            all([0, 1, 2, 3, 4, 5, 9].map(|way| w.clerk().leave(way))).await,
            [Ok(0), Ok(1), Ok(2), Err(3), Err(4), Ok(5), Err(9)]
        );
        assert_eq!(w.office().write().await.unwrap(), Ok(0));
        assert_eq!(w.shutdown_async().await.unwrap().office_pen, [8]);
    });
}

#[test]
fn a_tail_call_does_not_escape_a_deadline() {
    on_virtual_time(async |world| {
        let w = world.start(mixed());
        assert_eq!(world.timed(|| w.clerk().no_tail_call(3)).await, (1, 1));
        assert_eq!(world.timed(|| w.clerk().no_tail_await(3)).await, (1, 1));
        assert_eq!(world.timed(|| w.clerk().tail_calls()).await, (None, 7));
        assert_eq!(world.timed(|| w.clerk().uncut()).await, (Some(1), 3));
    });
}

#[test]
fn a_form_may_stand_in_or_around_the_others() {
    on_virtual_time(async |world| {
        let w = world.start(mixed());
        assert_eq!(world.timed(|| w.clerk().staged()).await, (11, 6));
        assert_eq!(w.clerk().in_a_parallel().await.unwrap(), [0, 1, 2]);
        assert_eq!(world.timed(|| w.clerk().repeats()).await, (None, 5));
        let case = w.clerk().drains();
        case.cancel();
        assert_eq!(case.await.unwrap(), Some(1));
    });
}

#[test]
fn a_method_that_is_cut_goes_on_at_its_own_copy_or_key() {
    on_virtual_time(async |world| {
        let w = world.start(mixed());
        all((0..6).map(|_| w.copy().mark())).await;
        assert_eq!(all([w.cell(1).mark(2), w.cell(3).mark(3)]).await, [1, 3]);
        let remains = w.shutdown_async().await.unwrap();
        assert!(remains.copy.iter().all(|copy| copy.marks % 11 == 0));
        assert_eq!(Vec::from_iter(remains.cell.values().map(|cell| cell.marks)), [1, 200, 201]);
    });
}

#[test]
fn a_keyed_method_may_hold_its_own_key_with_another_and_use_a_store() {
    everywhere(async |world| {
        let w = world.start(mixed());
        let (one, two) = (w.cell(1), w.cell(2));
        all((0..5).flat_map(|_| [one.meet(2), two.meet(1)])).await;
        assert_eq!(all([one.sign(), two.sign()]).await, [Ok(0); 2]);
        all([one.close_if(true), two.close_if(false)]).await;
        assert_all_back(w.snapshot());
        assert_eq!(w.shutdown_async().await.unwrap().cell, [(2, Cell { id: 2, marks: 1 })].into());
    });
}
