//! Allocations are counted, not timed. One test runs them all, for the allocator is shared.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

struct Counting;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}
static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: it hands every request to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        PEAK.fetch_max(LIVE.fetch_add(layout.size(), SeqCst) + layout.size(), SeqCst);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), SeqCst);
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

rao::rao! {
    workflow Rounds {
        resource Cup = u8;

        actor Far {
            calls: u64;

            fn leaf() { self.calls += 1; }
            fn inline(cup: Cup) -> Cup { Far!leaf()?; cup }
            fn framed(depth: u8) { if depth > 0 { Far!framed(depth - 1)?; self.calls += 1; } }
            fn bounce(left: u64) -> u64 { Near!tail(left)? }
        }

        actor Near {
            owns Cup^1;

            /// The allocations of some calls, once each has been made before.
            pub fn ask(rounds: u64) -> usize {
                let mut before = 0;
                for round in 0..=rounds {
                    if round == 1 { before = ALLOCATIONS.get(); }
                    Far!leaf()?;
                    release Far!inline(hold Cup)?;
                    Far!framed(2)?;
                }
                ALLOCATIONS.get() - before
            }

            pub fn tail(left: u64) -> u64 {
                if left == 0 { return 0; }
                let result = Far!bounce(left - 1)?;
                result
            }

            pub fn as_the_cafe_does(left: u64) {
                match left {
                    0 => return (),
                    _ => { let again = Near!as_the_cafe_does(left - 1); again?; return () }
                }
            }

            pub fn in_a_statement(left: u64) { if left > 0 { Near!in_a_statement(left - 1)?; }; }

            pub fn wrapped(left: u64) -> bool { 'all: { left == 0 || (Near!wrapped(left - 1)?) } }

            pub fn by_a_future(left: u64) {
                if left > 0 {
                    let next = Near!by_a_future(left - 1);
                    Far!leaf()?;
                    next?;
                }
            }

            pub fn looping(rounds: u64) {
                for _ in 0..rounds { let both = (Far!framed(1), Far!leaf()); let (a, b) = both; a?; b?; }
            }
        }
    }
}

fn peak_of(work: impl FnOnce()) -> usize {
    let before = LIVE.load(SeqCst);
    PEAK.store(before, SeqCst);
    work();
    PEAK.load(SeqCst) - before
}

#[test]
fn calls_allocate_nothing_and_rounds_take_no_memory() {
    let rounds = Rounds::builder(RoundsParts { near_cup: 0, far: Far { calls: 0 } }).workers(1).start().unwrap();
    let near = rounds.near();
    assert_eq!(near.ask(10_000).wait().unwrap(), 0);

    const MANY: u64 = 200_000;
    let peaks = [
        peak_of(|| assert_eq!(near.tail(MANY).wait().unwrap(), 0)),
        peak_of(|| near.as_the_cafe_does(MANY).wait().unwrap()),
        peak_of(|| near.in_a_statement(MANY).wait().unwrap()),
        peak_of(|| assert!(near.wrapped(MANY).wait().unwrap())),
        peak_of(|| near.by_a_future(MANY).wait().unwrap()),
        peak_of(|| near.looping(MANY).wait().unwrap()),
    ];
    assert!(peaks.iter().all(|&bytes| bytes < 50_000), "{peaks:?}");
}
