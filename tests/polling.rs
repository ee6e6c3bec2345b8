//! A `Case` does not keep the executor that polls it from its other tasks.

mod support;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Wake, Waker};
use std::thread::{self, ThreadId};
use std::time::Duration;

use support::{block_on, eventually, hush};

rao::rao! {
    workflow Kiosk {
        actor Clerk {
            pub fn serve(delay: Option<Duration>) -> ThreadId {
                delay.into_iter().for_each(thread::sleep);
                thread::current().id()
            }
        }
    }
}

#[test]
fn a_loop_that_retries_a_refused_call_yields() {
    struct Faulty(AtomicUsize);
    impl Wake for Faulty {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Ordering::SeqCst);
            panic!("boom");
        }
    }
    hush();
    let (kiosk, wakes) = (Kiosk::builder().start().unwrap(), Arc::new(Faulty(0.into())));
    kiosk.shutdown();
    let waker = Waker::from(wakes.clone());
    let yields = |_: &u32| Pin::new(&mut kiosk.clerk().serve(None)).poll(&mut Context::from_waker(&waker)).is_pending();
    assert_eq!(Vec::from_iter((0..300).filter(yields)), [128, 257]);
    assert_eq!(wakes.0.load(Ordering::SeqCst), 2);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "only an optimised method is quick for long")]
fn a_quick_method_that_turns_slow_leaves_the_thread_that_polls() {
    let kiosk = Kiosk::builder().workers(2).start().unwrap();
    let runs_here = |delay| block_on(kiosk.clerk().serve(delay)).unwrap() == thread::current().id();
    for _ in 0..5 {
        eventually(|| (0..200).all(|_| runs_here(None)));
        // The second is for a worker's clock that ticked only once during the first.
        assert!((0..10).filter(|_| runs_here(Some(Duration::from_millis(20)))).count() <= 2);
    }
}
