//! No condition and no depth of calls keeps a loop from draining, or from giving up its worker.

mod support;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use support::{FOREVER, Gate, value};

rao::rao! {
    workflow Loops {
        actor Server {
            #[drains]
            pub fn serve(busy: bool, open: bool) { repeat while busy || open {} }

            pub fn spin(started: Gate, done: Arc<AtomicBool>) {
                started.block();
                'again: while if done.load(SeqCst) { false } else { continue 'again } {}
            }
        }

        actor Switch { pub fn set(done: Arc<AtomicBool>) { done.store(true, SeqCst) } }

        // The drain measure of `l0` is past what a `u64` holds, yet less than that of a branch with no end.
        actor Deep {
            #[drains]
            pub fn run(done: bool) { loop { choose { if done { break; } } or { self!l0(false).await; break; } } }

            fn l0(rare: bool) { if rare { self!l1(rare).await; self!l1(rare).await; self!l1(rare).await; self!l1(rare).await; } }
            fn l1(rare: bool) { if rare { self!l2(rare).await; self!l2(rare).await; self!l2(rare).await; self!l2(rare).await; } }
            fn l2(rare: bool) { if rare { self!l3(rare).await; self!l3(rare).await; self!l3(rare).await; self!l3(rare).await; } }
            fn l3(rare: bool) { if rare { self!l4(rare).await; self!l4(rare).await; self!l4(rare).await; self!l4(rare).await; } }
            fn l4(rare: bool) { if rare { self!l5(rare).await; self!l5(rare).await; self!l5(rare).await; self!l5(rare).await; } }
            fn l5(rare: bool) { if rare { self!l6(rare).await; self!l6(rare).await; self!l6(rare).await; self!l6(rare).await; } }
            fn l6(rare: bool) { if rare { self!l7(rare).await; self!l7(rare).await; self!l7(rare).await; self!l7(rare).await; } }
            fn l7(rare: bool) { if rare { self!l8(rare).await; self!l8(rare).await; self!l8(rare).await; self!l8(rare).await; } }
            fn l8(rare: bool) { if rare { self!l9(rare).await; self!l9(rare).await; self!l9(rare).await; self!l9(rare).await; } }
            fn l9(rare: bool) { if rare { self!l10(rare).await; self!l10(rare).await; self!l10(rare).await; self!l10(rare).await; } }
            fn l10(rare: bool) { if rare { self!l11(rare).await; self!l11(rare).await; self!l11(rare).await; self!l11(rare).await; } }
            fn l11(rare: bool) { if rare { self!l12(rare).await; self!l12(rare).await; self!l12(rare).await; self!l12(rare).await; } }
            fn l12(rare: bool) { if rare { self!l13(rare).await; self!l13(rare).await; self!l13(rare).await; self!l13(rare).await; } }
            fn l13(rare: bool) { if rare { panic!() } }
        }
    }
}

#[test]
fn a_drain_ends_a_repeat_whose_condition_is_a_disjunction() {
    let loops = Loops::builder().start().unwrap();
    let case = loops.server().serve(false, true);
    case.cancel();
    assert!(case.wait_timeout(FOREVER).is_ok());
}

#[test]
fn a_continue_in_the_condition_starves_nobody() {
    let (loops, started, done) = (Loops::builder().workers(1).start().unwrap(), Gate::opened(), Arc::default());
    let spinning = loops.server().spin(started.clone(), Arc::clone(&done));
    started.expect(1);
    // Nobody waits for this call, so only the one worker can run it.
    let _setting = loops.switch().set(done);
    value(spinning);
}

#[test]
fn a_drain_prefers_the_dearest_end_to_none() {
    let loops = Loops::builder().chooser(|_| 0).start().unwrap();
    let case = loops.deep().run(false);
    case.cancel();
    assert!(case.wait_timeout(FOREVER).is_ok());
}
