//! The interpreter on programs small enough to work out by hand.

use super::program::{Block, Call, Future, Hold, Method, Statement};
use super::{Fault, Program, Rule, Sizes, explore};

const CALL: Future = Future::Call(Call { method: 1, key: None, argument: None });

fn hold(body: Block) -> Statement {
    Statement::Hold(Hold { pool: 0, amount: 1, is_at_run_time: false, keys: vec![Some(0)] }, body)
}

/// Of so many cases of the first method, with two of each store. The first hold has `headroom` in the first pool.
fn faults(bodies: [Block; 2], cases: usize, headroom: u64) -> Vec<Fault> {
    let methods = bodies.map(|body| Method { body, ..Method::default() }).into();
    let program = Program { sizes: [2; 5], methods, cases: vec![0; cases], is_careful: true };
    let none: Sizes = [0; 5];
    let headroom = [((0, 0), [headroom, 0, 0, 0, 0]), ((0, 1), none), ((1, 0), none)].into();
    let report = explore(&program, &Rule { groups: [0, 1, 2, 3], headroom, reserves: [((0, 0), 0)].into() }, 9_000, 0);
    assert!(report.complete);
    Vec::from_iter(report.faults)
}

#[test]
fn nested_holds_stick_without_headroom() {
    let nested = || [vec![hold(vec![hold(Block::new())])], Block::new()];
    assert_eq!(faults(nested(), 2, 0), [Fault::Stuck]);
    assert_eq!(faults(nested(), 3, 1), []);
}

#[test]
fn a_deadline_does_not_excuse_a_deadlock() {
    let nested = vec![hold(vec![hold(Block::new())])];
    assert_eq!(faults([vec![Statement::Within(Some(1), nested)], Block::new()], 2, 0), [Fault::Stuck]);
}

#[test]
fn a_form_ends_after_its_calls_unless_one_is_detached() {
    let form = |inside| [vec![Statement::Within(Some(1), inside)], vec![hold(vec![Statement::Pause])]];
    let awaited = vec![Statement::Let(1, CALL), Statement::Pause, Statement::Await(Future::Variable(1), None)];
    assert_eq!(faults(form(awaited), 1, 0), []);
    assert_eq!(faults(form(vec![Statement::Detach(CALL)]), 1, 0), [Fault::Outlived]);
}

#[test]
fn stock_must_be_reserved_and_cannot_be_cut() {
    let reserve = || vec![Statement::Reserve(vec![Statement::Pause])];
    assert_eq!(faults([reserve(), Block::new()], 3, 0), [Fault::BlockedHold]);
    assert_eq!(faults([vec![Statement::Within(None, reserve())], Block::new()], 1, 0), [Fault::Leak]);
}
