//! The interpreter on programs small enough to work out by hand.

use crate::program::{Amount, Block, Expression, Header, Method, Operand, Resource, Statement, Transfer, Type};
use crate::{Fault, Grade, Program, algebras, explore, explore_in_order, shortest_run};

/// One actor with a store of `Cup`, and methods without parameters.
struct Sketch(Program);

impl Sketch {
    fn new(algebra: &str, owned: &str) -> Sketch {
        let algebra = algebras().into_iter().find(|each| each.name == algebra);
        let mut sketch = Sketch(Program {
            resources: vec![Resource { algebra: algebra.unwrap(), must_use: false }],
            copies: vec![1],
            owned: vec![Grade::ZERO],
            ops: Vec::new(),
            methods: Vec::new(),
            let_in: false,
            is_careful: true,
        });
        sketch.0.owned[0] = sketch.cups(owned).amount.grade;
        sketch
    }

    fn cups(&self, grade: &str) -> Transfer {
        let algebra = self.0.algebra(0);
        let mut grades = algebra.grades(3).into_iter();
        let grade = grades.find(|&each| algebra.show(each) == grade).unwrap();
        Transfer { actor: None, amount: Amount { resource: 0, grade }, inferred: false }
    }

    fn hold(&self, variable: usize) -> Statement {
        Statement::Let(variable, Expression::Hold(self.cups("1")))
    }

    fn release(&self, variable: usize) -> Statement {
        let cup = self.cups("1");
        let operand = Operand::Graded(variable, cup.amount);
        Statement::Do(Expression::Release(cup, operand))
    }

    fn mint(&self) -> Statement {
        let cup = self.cups("1");
        Statement::Do(Expression::Release(cup, Operand::Literal(cup.amount)))
    }

    fn program(&self, bodies: Vec<Vec<Statement>>) -> Program {
        let method = |statements| Method {
            actor: 0,
            parameters: Vec::new(),
            result: Type::Unit,
            body: Block::new(statements, None),
        };
        Program { methods: bodies.into_iter().map(method).collect(), ..self.0.clone() }
    }

    fn faults(&self, bodies: Vec<Vec<Statement>>) -> Vec<Fault> {
        Vec::from_iter(explore(&self.program(bodies), 100).faults)
    }
}

fn call(variable: usize, method: usize) -> Statement {
    Statement::Let(variable, Expression::Call(method, Vec::new()))
}

fn wait(variable: usize) -> Statement {
    let future = Expression::Value(Operand::Whole(variable));
    Statement::Do(Expression::Await(Box::new(future)))
}

#[test]
fn each_reduction_is_one_step() {
    let s = Sketch::new("Exact", "1");
    let program = s.program(vec![vec![call(0, 1), wait(0)], vec![s.hold(0), s.release(0)]]);
    // Each thread starts, takes two actions and two lets, and ends.
    assert_eq!(shortest_run(&program, 100), Some(12));
    assert_eq!(explore(&program, 100).runs, Some(1));
}

#[test]
fn a_hold_that_is_blocked_in_just_one_schedule_is_a_fault() {
    let s = Sketch::new("Exact", "0");
    let main = vec![call(0, 1), call(1, 2), wait(0), wait(1)];
    let program = s.program(vec![main, vec![s.mint()], vec![s.hold(0), s.release(0)]]);
    let report = explore(&program, 100);
    let blocked = Fault::BlockedHold("Cup^1 from 0".to_owned());
    assert_eq!(Vec::from_iter(report.faults), [blocked]);
    assert_eq!(Vec::from_iter(report.final_stocks), ["{Front.Cup^1}"]);
}

#[test]
fn a_thread_yields_only_at_an_await() {
    let s = Sketch::new("Exact", "1");
    let main = || vec![call(0, 1), call(1, 1), wait(0), wait(1)];
    assert_eq!(s.faults(vec![main(), vec![s.hold(0), s.release(0)]]), []);
    let yielding = vec![s.hold(0), call(1, 2), wait(1), s.release(0)];
    let faults = s.faults(vec![main(), yielding, Vec::new()]);
    assert!(matches!(faults[..], [Fault::BlockedHold(_)]));
}

#[test]
fn the_schedule_can_decide_the_final_stock() {
    let s = Sketch::new("Bounded", "1");
    let main = vec![call(0, 1), call(1, 2), wait(0), wait(1)];
    let bodies = vec![main, vec![s.mint()], vec![s.hold(0)]];
    let stocks = |s: &Sketch| Vec::from_iter(explore(&s.program(bodies.clone()), 100).final_stocks);
    assert_eq!(stocks(&s), ["{Front.Cup^1}"]);
    let affine = Sketch::new("Affine", "1");
    assert_eq!(stocks(&affine), ["{Front.Cup^1}", "{Front.Cup^inf}"]);
}

#[test]
fn calls_to_one_actor_keep_their_order_only_if_asked_and_without_copies() {
    let s = Sketch::new("Exact", "0");
    let main = vec![call(0, 1), call(1, 2), wait(0), wait(1)];
    let mut program = s.program(vec![main, vec![s.mint()], vec![s.hold(0), s.release(0)]]);
    assert!(explore_in_order(&program, 100).faults.is_empty());
    assert!(!explore(&program, 100).faults.is_empty());
    program.copies[0] = 2;
    assert!(!explore_in_order(&program, 100).faults.is_empty());
}

#[test]
fn variables_are_accounted_for() {
    let s = Sketch::new("Exact", "1");
    let leak = Fault::Leak("Cup^1".to_owned());
    assert_eq!(s.faults(vec![vec![s.hold(0)]]), [leak]);
    let faults = s.faults(vec![vec![s.hold(0), s.release(0), s.release(0)]]);
    assert!(matches!(faults[..], [Fault::Overuse(_)]));
    let faults = s.faults(vec![vec![call(0, 1)], Vec::new()]);
    assert_eq!(faults, [Fault::UnawaitedFuture]);
}

#[test]
fn a_loop_with_no_exit_is_a_trap() {
    let endless = Expression::Loop(Header::Loop, Block::default());
    let program = Sketch::new("Exact", "0").program(vec![vec![Statement::Do(endless)]]);
    let report = explore(&program, 100);
    assert!(report.complete && report.trapped);
    assert_eq!(shortest_run(&program, 100), None);
}
