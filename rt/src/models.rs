//! loom models of the hand-offs between OS threads. All but the last run the real runtime on generated code.
//!
//! `RUSTFLAGS="--cfg loom" cargo test -p rao-rt --lib --release models`
//!
//! loom fails a model that deadlocks, and one that reaches an actor's state without having
//! synchronised with its last user.

mod pools;

use std::sync::Arc;

use crate::ErrorKind;
use crate::primitives::counted::Counted;
use crate::primitives::sync::{AtomicBool, Bell, Ordering};

/// Rings when it is dropped.
struct Farewell(Arc<Bell>);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0.ring();
    }
}

crate::rao! {
    workflow Model {
        resource Conn = u8;

        // An async op keeps the host from running the case itself.
        async op on_a_worker() { }
        async op until_drained() { crate::draining().await }

        op alone(is_busy: Arc<AtomicBool>) {
            assert!(!is_busy.swap(true, Ordering::SeqCst));
            is_busy.store(false, Ordering::SeqCst);
        }

        actor Diary {
            entries: Vec<u8>;
            farewell: Option<Farewell>;

            pub fn write(entry: u8) { self.entries.push(entry); }
            pub fn keep(farewell: Farewell) { self.farewell = Some(farewell); }
            pub fn work(is_busy: Arc<AtomicBool>) { alone(is_busy) }
            fn fail() { std::panic::resume_unwind(Box::new(())) }
        }

        actor Db {
            owns Conn^1;
            queries: u32;

            pub fn query() -> u32 { with conn = hold Conn { self.queries += 1; self.queries } }
            pub fn ring(bell: Arc<Bell>) { bell.ring() }
            pub fn touch() { self.queries += 1; }
            pub fn keep() { with conn = hold Conn { until_drained() } }
            pub fn lend() -> Conn { hold Conn }
            fn double(n: u32) -> u32 { n * 2 }
        }

        actor Api {
            requests: u32;

            pub fn concurrently() -> u32 {
                let doubled = Db!double(21);
                self.requests += 1;
                doubled?
            }

            pub fn there_and_back() {
                self.requests += 1;
                Db!touch()?;
                self.requests += 1;
            }

            pub fn twice() {
                Db!touch()?;
                Db!touch()?;
            }

            pub fn dictate() {
                detach Diary!write(0);
                Diary!write(1)?;
            }

            pub fn fail_at_a_stage() {
                detach Diary!fail();
                stage { with conn = hold Db.Conn { } }
            }

            pub fn work(is_busy: Arc<AtomicBool>) { alone(is_busy) }
            pub fn remotely() { on_a_worker() }
            pub fn linger() { until_drained() }
            pub fn staged() { stage { with conn = hold Db.Conn { } } }
        }
    }
}

/// Runs `test` in every interleaving with up to so many preemptions.
fn model(workers: usize, preemptions: usize, test: fn(&Model)) {
    model_that_the_test_ends(workers, preemptions, move |model| {
        test(&model);
        model.shutdown();
    });
}

fn model_that_the_test_ends(workers: usize, preemptions: usize, test: impl Fn(Model) + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(move || {
        let diary = Diary { entries: Vec::new(), farewell: None };
        let parts = ModelParts { db_conn: 0, db: Db { queries: 0 }, api: Api { requests: 0 }, diary };
        test(Model::builder(parts).workers(workers).start().unwrap());
    });
}

#[test]
fn fulfilling_a_future_against_awaiting_it() {
    model(2, 2, |model| assert_eq!(model.api().concurrently().wait().unwrap(), 42));
}

#[test]
fn activating_an_actor_against_leaving_it() {
    model(2, 2, |model| {
        let (first, second) = (model.api().there_and_back(), model.api().there_and_back());
        first.wait().unwrap();
        second.wait().unwrap();
        let remains = model.shutdown().unwrap();
        assert_eq!((remains.api.requests, remains.db.queries), (4, 2));
    });
}

#[test]
fn parking_a_worker_against_an_urgent_task() {
    model(1, 3, |model| (0..2).for_each(|_| model.api().remotely().wait().unwrap()));
}

#[test]
fn parking_a_worker_against_a_task_that_nobody_waits_for() {
    model(1, 3, |model| {
        // The second time the method is known to be quick, and may wake nobody.
        for _ in 0..2 {
            let bell = Arc::new(Bell::new());
            drop(model.db().ring(bell.clone()));
            assert!(bell.wait(None));
        }
    });
}

#[test]
fn a_worker_that_stops_tending_a_lane_against_a_task_that_is_left_there() {
    model(1, 2, |model| {
        // The method is quick from now on, so its tasks go to the host's lane.
        model.db().ring(Arc::new(Bell::new())).wait().unwrap();
        for _ in 0..2 {
            let bell = Arc::new(Bell::new());
            drop(model.db().ring(bell.clone()));
            assert!(bell.wait(None));
        }
    });
}

#[test]
fn a_host_against_a_worker_for_the_one_slot() {
    model(1, 3, |model| {
        let is_busy = Arc::new(AtomicBool::new(false));
        let (first, second) = (model.api().work(is_busy.clone()), model.diary().work(is_busy));
        second.wait().unwrap();
        first.wait().unwrap();
    });
}

#[test]
fn calling_a_visitor_from_the_lobby_against_coming_back() {
    model(2, 2, |model| {
        let (first, second) = (model.api().twice(), model.db().touch());
        first.wait().unwrap();
        second.wait().unwrap();
        assert_eq!(model.shutdown().unwrap().db.queries, 3);
    });
}

#[test]
fn starting_a_call_of_the_host_against_sending_the_next() {
    model(2, 2, |model| {
        model.diary().write(0);
        model.diary().write(1).wait().unwrap();
        assert_eq!(model.shutdown().unwrap().diary.entries, [0, 1]);
    });
}

#[test]
fn starting_a_detached_call_against_an_awaited_one() {
    model(2, 2, |model| {
        model.api().dictate().wait().unwrap();
        assert_eq!(model.shutdown().unwrap().diary.entries, [0, 1]);
    });
}

#[test]
fn failing_a_case_against_its_wait_at_a_stage() {
    model(2, 1, |model| {
        model.db().keep();
        assert_eq!(model.api().fail_at_a_stage().wait().unwrap_err().kind(), ErrorKind::Panicked);
        assert_eq!(model.snapshot().waiting(), 0);
    });
}

#[test]
fn closing_the_desks_against_the_last_case() {
    model(1, 3, |model| {
        let case = model.db().touch();
        assert_eq!(model.shutdown().unwrap().db.queries, 1);
        case.wait().unwrap();
    });
}

#[test]
fn closing_the_desks_against_a_call() {
    model(1, 2, |model| {
        let caller = model.clone();
        let call = loom::thread::spawn(move || caller.db().touch().wait().is_ok());
        let queries = model.shutdown().unwrap().db.queries;
        assert_eq!(queries, u32::from(call.join().unwrap()));
    });
}

#[test]
fn giving_a_result_up_against_the_end_of_its_case() {
    model(1, 3, |model| {
        drop(model.db().lend());
        assert_eq!(model.shutdown().unwrap().db_conn, [0]);
    });
}

#[test]
fn dropping_the_last_handle_against_the_last_case() {
    model_that_the_test_ends(1, 3, |model| {
        let bell = Arc::new(Bell::new());
        // The case keeps the workflow alive, so only a teardown can ring.
        let case = model.diary().keep(Farewell(bell.clone()));
        drop(model);
        assert!(bell.wait(None));
        case.wait().unwrap();
    });
}

#[test]
fn admission_against_settling() {
    model(2, 2, |model| {
        let (first, second) = (model.db().query(), model.db().query());
        assert_eq!((second.wait().unwrap(), first.wait().unwrap()), (2, 1));
        assert_eq!(model.stock().to_string(), "{Db.Conn^1}");
    });
}

#[test]
fn admitting_a_stage_against_settling() {
    model(2, 2, |model| {
        let (first, second) = (model.db().query(), model.api().staged());
        second.wait().unwrap();
        first.wait().unwrap();
    });
}

#[test]
fn admission_against_cancelling() {
    model(1, 3, |model| {
        let (_first, second) = (model.db().query(), model.db().query());
        second.cancel();
        let queries = second.wait().unwrap_or_else(|error| {
            assert_eq!(error.kind(), ErrorKind::Cancelled);
            1
        });
        assert_eq!(model.shutdown().unwrap().db.queries, queries);
    });
}

#[test]
fn draining_against_an_op_that_watches_for_it() {
    model(1, 3, |model| {
        let case = model.api().linger();
        assert!(model.shutdown().is_some());
        case.wait().unwrap();
    });
}

#[test]
fn dropping_the_last_owner_against_the_others() {
    /// Writes in its `Drop` what the other owners have written, which loom fails unless it comes after.
    struct Tally {
        cells: [loom::cell::Cell<u8>; 2],
        alive: Arc<()>,
    }
    // SAFETY: each thread has a cell of its own.
    #[allow(unsafe_code)]
    unsafe impl Sync for Tally {}
    impl Drop for Tally {
        fn drop(&mut self) {
            assert_eq!(self.cells.each_ref().map(|cell| cell.replace(0)), [1, 1]);
            assert_eq!(Arc::strong_count(&self.alive), 2);
        }
    }
    loom::model(|| {
        let alive = Arc::new(());
        let [here, there] = Counted::make(|| Tally { cells: Default::default(), alive: alive.clone() });
        let other = loom::thread::spawn(move || there.clone().cells[1].set(1));
        here.cells[0].set(1);
        drop(here);
        other.join().unwrap();
        assert_eq!(Arc::strong_count(&alive), 1);
    });
}
