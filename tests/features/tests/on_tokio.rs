//! `run_on_tokio`: where methods and ops run, and that a case goes on whatever its host does.

#[path = "../../support/mod.rs"]
mod support;

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::thread::{self, ThreadId};
use std::time::Duration;

use rao::ErrorKind;
use support::{FOREVER, Gate, hush, kind};
use tokio::runtime::{self, Handle, Runtime};
use tokio::sync::{mpsc, oneshot};
use tokio::task::{self, yield_now};
use tokio::time::{Instant, sleep, timeout};

const HOUR: Duration = Duration::from_secs(3_600);

/// The threads that plain ops have run on.
type Threads = Arc<Mutex<Vec<ThreadId>>>;

rao::rao! {
    workflow Mill {
        resource Stone;

        op note(threads: &Threads) { threads.lock().unwrap().push(thread::current().id()) }
        op block(gate: Gate) { gate.block() }
        op blocking_runtime() -> runtime::Id { Handle::current().id() }
        async op runtime() -> runtime::Id { yield_now().await; Handle::current().id() }
        async op current_task() -> Option<task::Id> { task::try_id() }
        async op nap(length: Duration) { sleep(length).await }
        async op await_other(case: rao::Case<()>) { case.await.unwrap() }
        async op pump() {
            let (sender, mut receiver) = mpsc::channel(1);
            let work = async { while sender.send(()).await.is_ok() && receiver.recv().await.is_some() { } };
            tokio::select! { () = work => { }, () = rao::draining() => { } }
        }

        actor Store { owns Stone^1; }

        actor Hand[2] {
            fn idle() { }
            fn work(threads: Threads) { note(&threads) }
        }

        actor Miller {
            sacks: Vec<u32>;

            pub fn carry(sack: u32) { self.sacks.push(sack); }
            pub fn task() -> Option<task::Id> { current_task() }
            pub fn runtimes() -> [runtime::Id; 2] { [runtime(), blocking_runtime()] }
            pub fn grind(length: Duration) { with stone = hold Store.Stone { nap(length) } }
            pub fn report(done: oneshot::Sender<()>) { runtime(); blocking_runtime(); done.send(()).unwrap(); }
            pub fn relay(case: rao::Case<()>) { await_other(case) }
            pub fn pump() { pump() }
            pub fn fail() { with stone = hold Store.Stone { runtime(); panic!("boom"); } }

            /// Has a plain op after each kind of suspension.
            pub fn toil(threads: Threads) {
                note(&threads);
                runtime();
                note(&threads);
                Hand!idle().await;
                note(&threads);
                let idle = Hand!idle();
                idle.await;
                note(&threads);
                stage { with stone = hold Store.Stone { note(&threads) } }
                parallel 2 for _hand in 0..4 { Hand!work(threads.clone()) };
                for _round in 0..1_000 { note(&threads) }
                Hand!work(threads).await
            }
        }

        actor Sleeper { pub fn block(gate: Gate) { block(gate) } }
        actor Spinner { pub fn spin() { repeat { } } }
    }
}

fn builder() -> rao::Builder<Mill> {
    hush();
    Mill::builder(MillParts { miller: Miller { sacks: Vec::new() } }).run_on_tokio()
}

fn current_thread() -> Runtime {
    runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

fn multi_thread(workers: usize) -> Runtime {
    runtime::Builder::new_multi_thread().worker_threads(workers).enable_all().build().unwrap()
}

/// Runs `test` in a task and in `block_on`, on each kind of runtime that has one thread for its tasks.
fn everywhere<F: Future<Output = ()> + Send + 'static>(test: impl Fn(Mill) -> F) {
    for runtime in [current_thread(), multi_thread(1)] {
        runtime.block_on(async {
            let test = || timeout(FOREVER, test(builder().start().unwrap()));
            test().await.expect("it hung in `block_on`");
            tokio::spawn(test()).await.unwrap().expect("it hung in a task");
        });
    }
}

#[test]
fn a_case_runs_in_the_poll_that_awaits_it() {
    // In a task, for a worker that is free may come for the case first.
    let test = async |mill: Mill| assert_eq!(mill.miller().task().await.unwrap(), Some(task::id()));
    everywhere(|mill| async move { tokio::spawn(test(mill)).await.unwrap() });
}

#[test]
fn a_case_that_nobody_polls_goes_on() {
    everywhere(async |mill| {
        let [(kept, kept_is_done), (dropped, dropped_is_done)] = [(); 2].map(|()| oneshot::channel());
        let _case = mill.miller().report(kept);
        mill.miller().report(dropped);
        assert_eq!((kept_is_done.await, dropped_is_done.await), (Ok(()), Ok(())));
    });
}

#[test]
fn a_case_that_is_polled_once_and_left_goes_on() {
    everywhere(async |mill| {
        let (done, is_done) = oneshot::channel();
        let mut case = mill.miller().report(done);
        // It may be ready already, if another thread has run it.
        let _ = poll_fn(|task| Poll::Ready(Pin::new(&mut case).poll(task))).await;
        is_done.await.unwrap();
    });
}

#[test]
fn a_plain_op_never_runs_on_a_thread_of_tasks() {
    everywhere(async |mill| {
        let threads = Threads::default();
        mill.miller().toil(threads.clone()).await.unwrap();
        let worker = tokio::spawn(async { thread::current().id() }).await.unwrap();
        let threads = threads.lock().unwrap();
        assert_eq!(threads.len(), 1_010);
        assert!(!threads.contains(&worker) && !threads.contains(&thread::current().id()));
    });
}

#[test]
fn nothing_that_goes_on_for_ever_keeps_the_runtime_from_other_cases() {
    everywhere(async |mill| {
        let gate = Gate::default();
        let endless = [mill.sleeper().block(gate.clone()), mill.spinner().spin(), mill.miller().pump()];
        let endless = endless.map(tokio::spawn);
        for _ in 0..10 {
            mill.miller().grind(Duration::from_millis(1)).await.unwrap();
        }
        gate.open();
        assert!(mill.shutdown_async().await.is_some());
        for case in endless {
            case.await.unwrap().unwrap();
        }
    });
}

#[test]
fn an_op_may_await_a_case() {
    everywhere(async |mill| mill.miller().relay(mill.miller().grind(Duration::ZERO)).await.unwrap());
}

#[test]
fn a_panic_fails_the_case_and_not_the_task_that_polls_it() {
    everywhere(async |mill| {
        assert_eq!(kind(mill.miller().fail().await), Some(ErrorKind::Panicked));
        assert_eq!(mill.stock().to_string(), "{Store.Stone^1}");
    });
}

#[test]
fn a_loop_of_cases_that_are_ready_at_once_spends_the_budget() {
    let with_workers = Mill::builder(MillParts { miller: Miller { sacks: Vec::new() } });
    for (builder, is_refused) in [(builder(), false), (builder(), true), (with_workers, true)] {
        current_thread().block_on(async {
            let mill = builder.start().unwrap();
            is_refused.then(|| mill.shutdown());
            let other = tokio::spawn(async {});
            for sack in 0..1_000 {
                assert_eq!(mill.miller().carry(sack).await.is_err(), is_refused);
            }
            assert!(other.is_finished());
        });
    }
}

#[test]
fn a_loop_of_refused_calls_yields_on_another_executor_too() {
    let mill = builder().start().unwrap();
    mill.shutdown();
    let mut context = std::task::Context::from_waker(std::task::Waker::noop());
    assert!((0..200).any(|sack| Pin::new(&mut mill.miller().carry(sack)).poll(&mut context).is_pending()));
}

#[tokio::test(start_paused = true)]
async fn a_paused_clock_moves_only_while_every_case_waits_for_it() {
    let (mill, start) = (builder().start().unwrap(), Instant::now());
    timeout(HOUR, mill.miller().toil(Threads::default())).await.unwrap().unwrap();
    assert_eq!(start.elapsed(), Duration::ZERO);

    let [first, second, third] = [(); 3].map(|()| mill.miller().grind(HOUR));
    assert!(timeout(HOUR / 2, first).await.is_err());
    drop(second);
    third.await.unwrap();
    assert_eq!(start.elapsed(), 3 * HOUR);
}

#[test]
fn a_plain_thread_may_wait() {
    let runtime = multi_thread(1);
    let mill = builder().tokio(runtime.handle().clone()).start().unwrap();
    for _ in 0..20 {
        assert_eq!(mill.miller().runtimes().wait().unwrap(), [runtime.handle().id(); 2]);
        assert!(mill.miller().task().wait().unwrap().is_some(), "an async op runs in a task");
        mill.miller().toil(Threads::default()).wait().unwrap();
    }
    assert!(mill.shutdown().is_some());
}

#[test]
fn a_case_that_is_awaited_in_another_runtime_runs_in_its_own() {
    let (own, other) = (multi_thread(1), current_thread());
    let mill = builder().tokio(own.handle().clone()).start().unwrap();
    assert_eq!(other.block_on(async { mill.miller().runtimes().await }).unwrap(), [own.handle().id(); 2]);
}

#[test]
fn a_workflow_started_outside_a_runtime_runs_on_that_of_each_call() {
    let mill = builder().start().unwrap();
    for runtime in [current_thread(), multi_thread(2), current_thread()] {
        assert_eq!(runtime.block_on(async { mill.miller().runtimes().await }).unwrap(), [runtime.handle().id(); 2]);
    }
}

#[test]
fn with_no_runtime_at_all_a_call_fails_and_gives_its_arguments_back() {
    let mill = builder().start().unwrap();
    let mut error = mill.miller().grind(HOUR).wait().unwrap_err();
    assert_eq!((error.kind(), error.take_arguments()), (ErrorKind::Setup, Some(HOUR)));
    assert!(mill.stock().iter().all(|store| store.reserved().is_zero()));
}

#[test]
fn calls_keep_their_order_from_a_task_that_changes_threads() {
    let with_workers = Mill::builder(MillParts { miller: Miller { sacks: Vec::new() } }).workers(2);
    for builder in [builder(), with_workers] {
        let remains = multi_thread(3).block_on(async {
            let mill = builder.start().unwrap();
            let caller = async move {
                let mut threads = std::collections::HashSet::new();
                for sack in 0..2_000 {
                    mill.miller().carry(sack);
                    threads.insert(thread::current().id());
                    if sack % 10 == 0 {
                        // It gives its worker's other tasks to a new thread, where this one goes on too.
                        task::block_in_place(|| thread::sleep(Duration::from_micros(50)));
                        yield_now().await;
                    }
                }
                assert!(threads.len() > 1, "the task never moved");
                mill.shutdown_async().await.unwrap()
            };
            tokio::spawn(caller).await.unwrap()
        });
        assert_eq!(remains.miller.sacks, Vec::from_iter(0..2_000));
    }
}
