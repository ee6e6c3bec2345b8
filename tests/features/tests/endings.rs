//! A tokio runtime that shuts down under cases, and a workflow that ends inside one.

#[path = "../../support/mod.rs"]
mod support;

use std::sync::mpsc;

use rao::{Case, ErrorKind};
use support::{FOREVER, Gate, eventually};
use tokio::runtime::{self, Handle, Runtime};

/// Tells, as it is dropped, whether that is in a runtime's context.
struct Witness(mpsc::Sender<bool>);

impl Drop for Witness {
    fn drop(&mut self) {
        _ = self.0.send(Handle::try_current().is_ok());
    }
}

/// Blocks as it is dropped.
struct Slow(Gate);

impl Drop for Slow {
    fn drop(&mut self) {
        self.0.block();
    }
}

rao::rao! {
    workflow Port {
        resource Berth = Witness;
        resource Cargo = Slow;

        async op pass(gate: Gate) { gate.pass().await }
        op block(gate: Gate) { gate.block() }

        actor Tug { fn tow(gate: Gate) { pass(gate) } }
        actor Crane { pub fn block(gate: Gate) { block(gate) } }
        actor Watch { pub fn doze(gate: Gate) { block(gate); sleep for FOREVER; } }
        actor Hoist { pub fn block(gate: Gate) { block(gate) } }

        actor Quay {
            owns Berth^1;

            pub fn moor(gate: Gate) { with berth = hold Berth { pass(gate) } }
            pub fn staged(gate: Gate) { stage { with berth = hold Berth { pass(gate) } } }
            pub fn towed(gate: Gate) { parallel 2 for _tug in 0..4 { Tug!tow(gate.clone()) }; }
            pub fn circle() { repeat { } }
            pub fn capsize(cargo: Cargo, gate: Gate) -> Cargo { pass(gate); if true { panic!("boom") } cargo }
        }
    }
}

fn builder(runtime: &Runtime) -> (rao::Builder<Port>, mpsc::Receiver<bool>) {
    let (witness, testimony) = mpsc::channel();
    (Port::builder(PortParts { quay_berth: Witness(witness) }).tokio(runtime.handle().clone()), testimony)
}

fn port(runtime: &Runtime) -> Port {
    builder(runtime).0.run_on_tokio().start().unwrap()
}

fn flavors() -> [Runtime; 2] {
    let mut builders = [runtime::Builder::new_current_thread(), runtime::Builder::new_multi_thread()];
    builders.each_mut().map(|builder| builder.worker_threads(2).max_blocking_threads(1).build().unwrap())
}

fn run_until(runtime: &Runtime, happened: impl Fn() -> bool) {
    eventually(|| {
        runtime.block_on(tokio::task::yield_now());
        happened()
    });
}

#[track_caller]
fn lost(case: Case<()>) -> rao::Error {
    let error = case.wait_timeout(FOREVER).expect("the case has no outcome").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ShuttingDown, "{error}");
    error
}

#[track_caller]
fn assert_closes_whole(port: Port) {
    assert_eq!(port.shutdown_timeout(FOREVER).unwrap().quay_berth.len(), 1);
}

#[test]
fn cases_that_run_or_wait_get_an_outcome() {
    for runtime in flavors() {
        let (port, gate) = (port(&runtime), Gate::default());
        let quay = port.quay();
        let started = [quay.moor(gate.clone()), quay.staged(gate.clone()), quay.towed(gate.clone())];
        run_until(&runtime, || gate.arrivals() == 3 && port.snapshot().waiting() == 1);
        let (queued, looping) = ([(); 100].map(|()| quay.moor(gate.clone())), [(); 3].map(|()| quay.circle()));
        runtime.block_on(tokio::task::yield_now());
        drop(runtime);
        started.into_iter().chain(looping).for_each(|case| drop(lost(case)));
        assert!(queued.into_iter().all(|case| lost(case).take_arguments::<Gate>().is_some()));
        assert_closes_whole(port);
    }
}

#[test]
fn cases_that_block_or_are_about_to_get_an_outcome() {
    for runtime in flavors() {
        let (port, gate) = (port(&runtime), Gate::default());
        let blocked = port.crane().block(gate.clone());
        run_until(&runtime, || gate.arrivals() == 1);
        // One lacks its actor, and the other a thread.
        let waiting = [port.crane().block(Gate::opened()), port.hoist().block(Gate::opened())];
        let witness = port.quay().moor(gate.clone());
        run_until(&runtime, || gate.arrivals() == 2);
        runtime.shutdown_background();
        lost(witness);
        gate.open();
        for case in waiting.into_iter().chain([blocked]) {
            // The runtime's last threads may have finished it.
            let kind = support::kind(case.wait_timeout(FOREVER).expect("the case has no outcome"));
            assert!(matches!(kind, None | Some(ErrorKind::ShuttingDown)), "{kind:?}");
        }
        assert_closes_whole(port);
    }
}

#[test]
fn a_call_that_its_runtime_never_came_to_gives_its_arguments_back() {
    let [runtime, _] = flavors();
    let port = port(&runtime);
    let before = port.quay().moor(Gate::opened());
    drop(runtime);
    for case in [before, port.quay().moor(Gate::opened()), port.crane().block(Gate::opened())] {
        assert!(lost(case).take_arguments::<Gate>().is_some());
    }
    assert_closes_whole(port);
}

#[test]
fn a_runtime_may_shut_down_at_any_moment() {
    for calls in 0..100 {
        let [_, runtime] = flavors();
        let port = port(&runtime);
        let call = |call| match call % 4 {
            0 => port.quay().moor(Gate::opened()),
            1 => port.crane().block(Gate::opened()),
            2 => port.quay().staged(Gate::opened()),
            _ => port.quay().towed(Gate::opened()),
        };
        let mut cases = Vec::from_iter((0..calls).map(call));
        runtime.shutdown_background();
        cases.extend((0..8).map(call));
        for case in cases {
            let kind = support::kind(case.wait_timeout(FOREVER).expect("the case has no outcome"));
            assert!(matches!(kind, None | Some(ErrorKind::ShuttingDown)), "{kind:?}");
        }
        assert_closes_whole(port);
    }
}

#[test]
fn after_a_background_drain_payloads_are_dropped_in_the_runtime() {
    for (is_on_tokio, is_busy) in [(false, false), (false, true), (true, false), (true, true)] {
        let ([_, runtime], gate) = (flavors(), Gate::default());
        let (builder, testimony) = builder(&runtime);
        let port = if is_on_tokio { builder.run_on_tokio() } else { builder }.start().unwrap();
        is_busy.then(|| port.quay().moor(gate.clone()));
        drop(port);
        gate.open();
        assert_eq!(testimony.recv_timeout(FOREVER), Ok(true));
    }
}

#[test]
fn a_case_counts_as_running_until_what_nobody_claims_of_it_is_written_off() {
    support::hush();
    let ([_, runtime], failed, dropped) = (flavors(), Gate::default(), Gate::default());
    let port = port(&runtime);
    port.quay().capsize(Slow(dropped.clone()), failed.clone());
    failed.open();
    dropped.expect(1);
    // Or else a shutdown, which has no workers to join, would return ahead of the destructor.
    let running = port.snapshot().running();
    dropped.open();
    assert_eq!(running, 1);
    assert_closes_whole(port);
}

#[test]
fn a_host_that_runs_a_case_while_its_runtime_shuts_down_is_told_so() {
    let (runtime, gate) = (runtime::Builder::new_current_thread().enable_time().build().unwrap(), Gate::default());
    let port = port(&runtime);
    std::thread::scope(|scope| {
        let host = scope.spawn(|| port.watch().doze(gate.clone()).wait());
        gate.expect(1);
        drop(runtime);
        gate.open();
        assert_eq!(host.join().unwrap().unwrap_err().kind(), ErrorKind::ShuttingDown);
    });
}
