//! Actors and workers: one thread at a time, nobody starved, and no depth too great.

mod support;

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};

use support::{Gate, block_on, hush, kind};

#[derive(Default)]
struct Crowd {
    now: AtomicUsize,
    most: AtomicUsize,
}

impl Crowd {
    fn visit(&self) {
        self.most.fetch_max(self.now.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
        std::thread::yield_now();
        self.now.fetch_sub(1, Ordering::SeqCst);
    }
}

/// Either would overflow a stack. A million takes half a minute unoptimised, so CI runs this in release too.
const DEEP: u32 = if cfg!(debug_assertions) { 100_000 } else { 1_000_000 };

rao::rao! {
    workflow Town {
        op visit(crowd: &Crowd) { crowd.visit() }
        op meet(barrier: Arc<Barrier>) { barrier.wait(); }
        op block(gate: Gate) { gate.block() }
        op thread_name() -> String { std::thread::current().name().unwrap_or_default().to_owned() }
        async op pass(gate: Gate) { gate.pass().await }

        actor Clerk {
            count: u64;

            pub fn bump() -> u64 { self.count += 1; self.count }
            pub fn sum(rounds: u64) -> u64 {
                let before = self.count;
                for _ in 0..rounds { self.count += 1; }
                self.count - before
            }
            pub fn ask_for_ever() { repeat { Clerk!bump()?; } }
            pub fn wait_on_other(gate: Gate) { Booth!blocked(gate)?; }
            pub fn wait_async(gate: Gate) { pass(gate); }
            pub fn overlap(barrier: Arc<Barrier>) {
                let other = Booth!met(barrier.clone());
                meet(barrier);
                other?;
            }
        }

        actor Booth {
            pub fn visit(crowd: Arc<Crowd>) { visit(&crowd) }
            pub fn name() -> String { thread_name() }
            pub fn spin(stop: Arc<AtomicBool>) { while !stop.load(Ordering::SeqCst) { } }
            fn blocked(gate: Gate) { block(gate) }
            fn met(barrier: Arc<Barrier>) { meet(barrier) }
        }

        actor Drone { pub fn recurse() { choose { } or { Drone!recurse()? } } }

        actor Teller[3] {
            id: usize;

            pub fn visit(crowd: Arc<Crowd>) { visit(&crowd) }
            pub fn meet(barrier: Arc<Barrier>) -> usize { meet(barrier); self.id }
            pub fn stays() -> bool {
                let id = self.id;
                Clerk!bump()?;
                id == self.id
            }
        }

        actor Well {
            pub fn down(depth: u32, fail: bool) -> u32 {
                if depth == 0 { assert!(!fail, "boom"); 0 } else { Well!down(depth - 1, fail)? + 1 }
            }
            pub fn down_in_tasks(depth: u32, fail: bool) -> u32 {
                if depth == 0 { assert!(!fail, "boom"); return 0; }
                let below = Well!down_in_tasks(depth - 1, fail);
                let one = 1;
                below? + one
            }
            fn relay(depth: u32, done: Gate) {
                if depth == 0 { done.open(); return; }
                let next = Well!relay(depth - 1, done);
                let _ = depth;
                next?
            }
            /// By the time of the panic, each future of a long chain ends in the next.
            pub fn drop_a_chain(done: Gate) {
                let chain = Well!relay(DEEP, done.clone());
                pass(done.clone());
                assert!(done.arrivals() == 0, "boom");
                chain?;
            }
        }
    }
}

fn builder(workers: usize) -> rao::Builder<Town> {
    Town::builder(TownParts { clerk: Clerk { count: 0 }, teller: [0, 1, 2].map(|id| Teller { id }) }).workers(workers)
}

fn town(workers: usize) -> Town {
    builder(workers).start().unwrap()
}

fn on_threads(threads: usize, work: impl Fn() + Sync) {
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(&work))));
}

#[test]
fn an_actor_runs_one_thread_at_a_time_and_its_copies_one_each() {
    let (town, booth, tellers) = (town(6), Arc::<Crowd>::default(), Arc::<Crowd>::default());
    on_threads(6, || {
        for _ in 0..300 {
            let cases = [town.booth().visit(booth.clone()), town.teller().visit(tellers.clone())];
            assert!(town.teller().stays().wait().unwrap());
            cases.into_iter().for_each(|case| case.wait().unwrap());
        }
    });
    assert_eq!(booth.most.load(Ordering::SeqCst), 1);
    assert!(tellers.most.load(Ordering::SeqCst) <= 3);
    assert_eq!(town.shutdown().unwrap().clerk.count, 1_800);
}

#[test]
fn copies_work_side_by_side() {
    let (town, barrier) = (town(3), Arc::new(Barrier::new(3)));
    let cases = [(); 3].map(|()| town.teller().meet(barrier.clone()));
    assert_eq!(HashSet::from(cases.map(|case| case.wait().unwrap())).len(), 3);
}

#[test]
fn a_call_that_is_not_awaited_at_once_overlaps_with_its_caller() {
    let (town, barrier) = (town(2), Arc::new(Barrier::new(2)));
    (0..300).for_each(|_| assert_eq!(kind(town.clerk().overlap(barrier.clone()).wait()), None));
}

#[test]
fn a_loop_keeps_its_actor() {
    let town = town(2);
    on_threads(4, || assert_eq!(town.clerk().sum(100_000).wait().unwrap(), 100_000));
}

#[test]
fn an_actor_is_free_while_its_thread_waits() {
    let (town, gate) = (town(2), Gate::default());
    let cases = [town.clerk().wait_on_other(gate.clone()), town.clerk().wait_async(gate.clone())];
    gate.expect(2);
    assert_eq!(town.clerk().bump().wait().unwrap(), 1);
    gate.open();
    cases.into_iter().for_each(|case| case.wait().unwrap());
}

#[test]
fn nobody_starves_beside_threads_that_never_wait() {
    let (town, stop) = (builder(1).chooser(|_| 1).start().unwrap(), Arc::<AtomicBool>::default());
    let busy = [town.booth().spin(stop.clone()), town.clerk().ask_for_ever(), town.drone().recurse()];
    for _ in 0..50 {
        town.clerk().bump().wait().unwrap();
        assert!(block_on(town.teller().stays()).unwrap());
    }
    stop.store(true, Ordering::SeqCst);
    town.shutdown();
    busy.into_iter().for_each(|case| case.wait().unwrap());
}

#[test]
fn a_case_runs_though_nobody_waits_for_it() {
    let town = town(2);
    for round in 1..=200 {
        town.clerk().bump();
        support::eventually(|| town.snapshot().finished() == round);
    }
}

#[test]
fn one_worker_takes_calls_in_order() {
    let town = town(1);
    for round in 0..500 {
        let (first, second) = (town.clerk().bump(), town.clerk().bump());
        assert_eq!((second.wait().unwrap(), first.wait().unwrap()), (2 * round + 2, 2 * round + 1));
    }
}

#[test]
fn an_op_never_runs_on_a_thread_that_polls() {
    let town = town(2);
    (0..500).for_each(|_| assert!(block_on(town.booth().name()).unwrap().starts_with("rao-")));
}

#[test]
fn deep_calls_run_and_fail_without_overflowing_the_stack() {
    hush();
    let town = town(2);
    for fail in [false, true] {
        let cases = [town.well().down(DEEP, fail), town.well().down_in_tasks(DEEP, fail)];
        assert_eq!(cases.map(|case| case.wait().ok()), [(!fail).then_some(DEEP); 2]);
    }
    assert_eq!(kind(town.well().drop_a_chain(Gate::default()).wait()), Some(rao::ErrorKind::Panicked));
}

/// Counts the times that the workers have been scheduled, which is not a matter of speed.
#[cfg(target_os = "linux")]
#[test]
fn idle_workers_sleep() {
    rao::rao! {
        workflow Probe {
            async op status() -> std::path::PathBuf { std::fs::canonicalize("/proc/thread-self/status").unwrap() }
            actor Worker { pub fn status() -> std::path::PathBuf { status() } }
        }
    }
    let probe = Probe::builder().workers(1).start().unwrap();
    let path = probe.worker().status().wait().unwrap();
    let read = || {
        let status = std::fs::read_to_string(&path).unwrap();
        status.lines().filter(|line| line.starts_with("State") || line.contains("ctxt_switches")).collect::<String>()
    };
    support::eventually(|| {
        let before = read();
        std::thread::sleep(std::time::Duration::from_millis(100));
        before.contains("sleeping") && read() == before
    });
}

rao::rao! {
    workflow Mill {
        op block(gate: Gate) { gate.block() }
        op tick(ticks: &AtomicUsize) { ticks.fetch_add(1, Ordering::SeqCst); }

        actor Miller { pub fn grind(gate: Gate, ticks: Arc<AtomicUsize>) { block(gate); for _ in 0..1_000 { tick(&ticks); } } }
        actor Visitor { pub fn look(ticks: Arc<AtomicUsize>) -> usize { ticks.load(Ordering::SeqCst) } }
    }
}

#[test]
fn a_loop_of_ops_gives_its_worker_up_as_soon_when_it_is_recorded() {
    let ticks_before_a_visit = |builder: rao::Builder<Mill>| {
        let (mill, gate, ticks) = (builder.workers(1).start().unwrap(), Gate::default(), Arc::default());
        mill.miller().grind(gate.clone(), Arc::clone(&ticks));
        let visit = mill.visitor().look(ticks);
        gate.open();
        visit.wait().unwrap()
    };
    let seen = [Mill::builder(), Mill::builder().record(&rao::Trace::new())].map(ticks_before_a_visit);
    assert!(seen.iter().all(|ticks| (1..=32).contains(ticks)), "{seen:?}");
}
