//! A method that takes a pool, and has nothing for its actor to guard, does without the actor's seat.

use std::sync::{Arc, Mutex};

use crate::support::{FOREVER, Gate};

type Log = Arc<Mutex<Vec<u32>>>;

fn write(log: &Log, entry: u32) {
    log.lock().unwrap().push(entry);
}

rao::rao! {
    workflow Desk {
        pool Pen;

        async op note(log: Log, entry: u32) { write(&log, entry) }
        async op pass(gate: Gate) { gate.pass().await }
        op block(gate: Gate) { gate.block() }

        actor Clerk {
            owns Pen^1;

            pub fn sign(log: Log, entry: u32) { with pen = hold Pen { note(log, entry) } }
            pub fn stall(gate: Gate, log: Log) { block(gate); write(&log, 0); }
            pub fn wait(gate: Gate) -> Option<u32> { with pen = hold Pen { pass(gate); Some(1 + 1) } }
            pub fn wait_and_write(gate: Gate, log: Log) { with pen = hold Pen { pass(gate); write(&log, 1); } }
            pub fn delegate(gate: Gate) { Porter!stall(gate)?; with pen = hold Pen { } }
        }

        actor Porter {
            fn stall(gate: Gate) { block(gate) }
        }
    }
}

fn start() -> (Desk, Log) {
    (Desk::builder().workers(3).start().unwrap(), Log::default())
}

#[test]
fn its_calls_reach_the_pool_in_the_order_made() {
    let (desk, log) = start();
    let cases: Vec<_> = (0..500).map(|entry| desk.clerk().sign(log.clone(), entry)).collect();
    cases.into_iter().for_each(|case| case.wait().unwrap());
    assert_eq!(*log.lock().unwrap(), Vec::from_iter(0..500));
}

#[test]
fn it_does_not_start_while_an_earlier_call_is_in_the_actor() {
    let ((desk, log), gate) = (start(), Gate::default());
    let (first, second) = (desk.clerk().stall(gate.clone(), log.clone()), desk.clerk().sign(log.clone(), 1));
    gate.expect(1);
    let second = second.wait_timeout(std::time::Duration::from_millis(20)).unwrap_err();
    gate.open();
    first.wait().and(second.wait()).unwrap();
    assert_eq!(*log.lock().unwrap(), [0, 1]);
}

#[test]
fn it_lets_the_next_call_start_once_it_suspends() {
    let ((desk, log), gate) = (start(), Gate::default());
    let (first, second) = (desk.clerk().delegate(gate.clone()), desk.clerk().sign(log, 1));
    second.wait_timeout(FOREVER).unwrap().unwrap();
    gate.open();
    first.wait().unwrap();
}

#[test]
fn it_ends_while_its_actor_is_busy() {
    let ((desk, log), [wait, stall]) = (start(), [Gate::default(), Gate::default()]);
    let (waiting, stalled) = (desk.clerk().wait(wait.clone()), desk.clerk().stall(stall.clone(), log));
    stall.expect(1);
    wait.open();
    assert_eq!(waiting.wait_timeout(FOREVER).unwrap().unwrap(), Some(2));
    stall.open();
    stalled.wait().unwrap();
}

#[test]
fn a_method_that_calls_rust_still_waits_for_its_actor() {
    let ((desk, log), [wait, stall]) = (start(), [Gate::default(), Gate::default()]);
    let waiting = desk.clerk().wait_and_write(wait.clone(), log.clone());
    let stalled = desk.clerk().stall(stall.clone(), log.clone());
    stall.expect(1);
    wait.open();
    let waiting = waiting.wait_timeout(std::time::Duration::from_millis(20)).unwrap_err();
    stall.open();
    stalled.wait().and(waiting.wait()).unwrap();
    assert_eq!(*log.lock().unwrap(), [0, 1]);
}
