//! A hold that need not wait allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

struct Counting;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

// SAFETY: it hands every request to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Numbers;

impl rao::Source for Numbers {
    type Item = u8;
    type Error = ();

    fn size(&self) -> usize {
        1
    }

    async fn take(&self) -> Result<u8, ()> {
        Ok(0)
    }

    fn discard(&self, _: u8) {}
}

rao::rao! {
    workflow Thrifty {
        pool Byte, Turn;
        pool Line = String;
        pool Number from Numbers;

        actor Db { owns Byte^100, Line^2, Number^1; }

        actor Shard[id: u8] {
            owns Turn^1;

            /// The allocations of some holds, once each has been made before.
            pub fn count(rounds: usize) -> Result<usize, ()> {
                let mut before = 0;
                for round in 0..=rounds {
                    if round == 1 { before = ALLOCATIONS.get(); }
                    with _turn = hold Turn, _bytes = hold (round % 100) Db.Byte, _number = hold Db.Number? {
                        with _first = hold Db.Line, _second = hold Db.Line { }
                    }
                }
                Ok(ALLOCATIONS.get() - before)
            }
        }
    }
}

#[test]
fn a_hold_that_need_not_wait_allocates_nothing() {
    let parts = ThriftyParts { db_line: Default::default(), db_number: Numbers };
    let thrifty = Thrifty::builder(parts).workers(1).start().unwrap();
    assert_eq!(thrifty.shard(0).count(1_000).wait().unwrap(), Ok(0));
}
