//! When a case is admitted ahead of a rival who came first, and what that means for schedules.

mod support;

use rao::sim::{self, Simulation};
use support::{Gate, value};

rao::rao! {
    workflow Service {
        resource Line, Conn<Bounded>;

        async op pass(gate: Gate) { gate.pass().await }

        actor Db {
            owns Line^1, Conn^3;

            pub fn listen(gate: Gate) { with line = hold Line { pass(gate) } }
            pub fn resync() { with line = hold Line { with conn = hold Conn { } } }
            pub fn query(gate: Gate) { with conn = hold Conn { pass(gate) } }
            pub fn migrate() { with conns = hold 3 Conn { } }
            pub fn retire() { let _conn = hold Conn; }
            pub fn staged() { stage { with conn = hold Conn { } } }
        }
    }
}

/// A service in which `resync` waits for the line until the gate opens.
fn with_a_waiter(builder: rao::Builder<Service>) -> (Service, Gate, rao::Case<()>) {
    let (service, gate) = (builder.start().unwrap(), Gate::default());
    service.db().listen(gate.clone());
    let resync = service.db().resync();
    (service, gate, resync)
}

#[test]
fn a_waiter_that_lacks_one_store_does_not_freeze_another() {
    let (service, line, resync) = with_a_waiter(Service::builder());
    value(service.db().query(Gate::opened()));
    value(service.db().staged());
    assert_eq!(service.snapshot().waiting(), 1);
    line.open();
    value(resync);
}

#[test]
fn those_who_pass_leave_enough_for_the_waiter() {
    let ((service, line, resync), gate) = (with_a_waiter(Service::builder()), Gate::default());
    let queries = [(); 4].map(|()| service.db().query(gate.clone()));
    gate.expect(2);
    assert_eq!(service.snapshot().waiting(), 3);
    line.open();
    value(resync);
    gate.open();
    queries.into_iter().for_each(value);
}

#[test]
fn one_who_waits_may_pass_later() {
    let ((service, line, resync), gate) = (with_a_waiter(Service::builder()), Gate::default());
    let queries = [(); 10].map(|()| service.db().query(gate.clone()));
    gate.open();
    queries.into_iter().for_each(value);
    assert_eq!(service.snapshot().waiting(), 1);
    line.open();
    value(resync);
}

#[test]
fn one_who_keeps_what_it_takes_does_not_pass() {
    let (service, line, resync) = with_a_waiter(Service::builder());
    let retire = service.db().retire();
    assert_eq!(service.snapshot().waiting(), 2);
    line.open();
    [resync, retire].into_iter().for_each(value);
}

#[test]
fn a_stream_of_small_cases_does_not_starve_a_large_one() {
    let (service, first, later) = (Service::builder().start().unwrap(), Gate::default(), Gate::default());
    service.db().query(first.clone());
    let migrate = service.db().migrate();
    let queries = [(); 5].map(|()| service.db().query(later.clone()));
    assert_eq!(service.snapshot().waiting(), 6);
    first.open();
    value(migrate);
    later.open();
    queries.into_iter().for_each(value);
}

/// Gives how many wait once a query has come after the waiter, and the schedule.
fn query_behind_a_waiter(sim: &Simulation) -> (usize, String) {
    let (service, line, resync) = with_a_waiter(Service::builder().simulate(sim));
    let query = service.db().query(Gate::opened());
    let waiting = service.snapshot().waiting();
    line.open();
    [resync, query].into_iter().for_each(|case| case.wait().unwrap());
    (waiting, sim.schedule())
}

#[test]
fn a_run_in_which_a_case_passes_has_a_schedule_of_version_two() {
    for seed in 0..50 {
        let (waiting, schedule) = sim::run(seed, query_behind_a_waiter);
        assert!(waiting == 1 && schedule.starts_with("rao2:"), "{waiting} wait under {schedule}");
        assert_eq!(sim::replay(&schedule, query_behind_a_waiter), (waiting, schedule));
    }
}

#[test]
fn under_version_one_nobody_passes() {
    assert_eq!(sim::replay("rao1:", query_behind_a_waiter), (2, "rao1:".to_owned()));
    assert_eq!(sim::replay("rao2:", query_behind_a_waiter), (1, "rao2:".to_owned()));
}

#[test]
fn a_failure_prints_the_version_that_replays_it() {
    let test = |sim: &Simulation| assert!(query_behind_a_waiter(sim).0 == 2, "boom");
    support::hush();
    let panic = std::panic::catch_unwind(|| sim::run(0, test)).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("replay(\"rao2:"));
}
