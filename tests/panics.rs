//! A panic fails one case. The books stay true, and nobody hangs.

mod support;

use rao::ErrorKind::{Panicked, WouldDeadlock};
use support::{Coin, Gate, Mint, eventually, hush, kind};

rao::rao! {
    workflow Lab<Bounded> {
        resource Flask = Coin;
        resource Sample = Coin;
        resource Permit;

        op shake(flask: &mut Flask) { panic!("boom in {}", flask.id) }
        op smash(flask: Flask) { panic!("boom") }
        op pour(flask: Flask) { }
        op draw(mint: Mint) -> Sample { mint.coin() }
        op block(gate: Gate) { gate.block() }
        op explode() { panic!("boom") }
        op mark(gate: Gate) { gate.open() }
        async op fizz(flask: &Flask) { panic!("boom") }
        async op soak(flask: Flask, gate: Gate) { gate.pass().await }
        async op pass(gate: Gate) { gate.pass().await }
        op nested(lab: Lab) -> Option<rao::ErrorKind> { kind(lab.bench().count().wait()) }
        op close(lab: Lab) -> bool { lab.shutdown().is_some() }

        actor Bench {
            owns Flask^3.., Permit^2;
            runs: u32;

            pub fn count() -> u32 { self.runs += 1; self.runs }
            pub fn lent() { with flask = hold Flask { with permits = hold 2 Permit { shake(&mut flask); } } }
            pub fn lent_to_async() { with flask = hold Flask { fizz(&flask); } }
            pub fn consumed() { let kept = hold 2 Flask; smash(hold Flask); release kept; }
            pub fn in_rust(given: Sample, mint: Mint) {
                let (flask, made) = (hold Flask, Some(draw(mint)));
                self.runs += 1;
                assert!(self.runs == 0, "boom");
            }
            pub fn everywhere(gate: Gate) {
                let in_future = Shelf!pass_on(hold Flask);
                let in_message = Shelf!keep(hold Flask, gate.clone());
                pass(gate);
                Shelf!fail(hold Flask)?;
                release in_future?;
                in_message?;
            }
            pub fn sibling_in_async_op(gate: Gate, go: Gate) {
                let soaking = Shelf!soak(hold Flask, gate);
                pass(go);
                explode();
                soaking?;
            }
            pub fn sibling_in_op(gate: Gate, go: Gate, after: Gate) {
                let slow = Shelf!two_steps(gate, after);
                pass(go);
                explode();
                slow?;
            }
            pub fn beside_a_loop() { let spin = Shelf!spin(); explode(); spin?; }
            pub fn in_parallel() { parallel 2 for n in 0..9 { Shelf!job(n) } }
            pub fn detached(gate: Gate) -> u8 { detach Shelf!fail_later(hold Flask, gate); 7 }
            pub fn staged() { stage { with flask = hold Flask { explode(); } } }
            pub fn discard() { let flasks = hold 2 Flask; }
            pub fn poured() { pour(hold Flask); }
            pub fn choosy() { with flask = hold Flask { choose { } or { } } }
            pub fn take(mint: Mint, gate: Gate) -> (Flask, Sample) { pass(gate); (hold Flask, draw(mint)) }
            pub fn blocking(lab: Lab) -> Option<rao::ErrorKind> { nested(lab) }
            pub fn closing(lab: Lab) -> bool { close(lab) }
        }

        actor Shelf {
            fn pass_on(flask: Flask) -> Flask { flask }
            fn keep(flask: Flask, gate: Gate) { pass(Gate::default()); drop(gate); release flask to Bench; }
            fn fail(flask: Flask) { explode(); release flask to Bench; }
            fn fail_later(flask: Flask, gate: Gate) { pass(gate); explode(); release flask to Bench; }
            fn soak(flask: Flask, gate: Gate) { soak(flask, gate) }
            fn two_steps(gate: Gate, after: Gate) { block(gate); mark(after); }
            fn spin() { repeat { } }
            fn job(n: u32) { with flask = hold Bench.Flask { assert!(n != 5, "boom"); } }
        }
    }
}

fn builder(flasks: Vec<Coin>) -> rao::Builder<Lab> {
    hush();
    Lab::builder(LabParts { bench_flask: flasks, bench: Bench { runs: 0 } }).workers(2)
}

fn lab() -> (Lab, Mint) {
    let mint = Mint::default();
    (builder(mint.coins(3)).start().unwrap(), mint)
}

/// The actor still works, and this many flasks are both counted and there.
#[track_caller]
fn assert_books(lab: &Lab, mint: &Mint, flasks: usize) {
    assert_eq!(lab.stock().to_string(), format!("{{Bench.Flask^{flasks}, Bench.Permit^2}}"));
    assert!(lab.stock().iter().all(|store| store.reserved().is_zero()));
    lab.bench().count().wait().unwrap();
    let remains = lab.shutdown().unwrap();
    assert_eq!((remains.bench_flask.len(), mint.alive()), (flasks, flasks));
}

#[test]
fn what_was_lent_goes_back() {
    let (lab, mint) = lab();
    let error = lab.bench().lent().wait().unwrap_err();
    assert_eq!((error.kind(), &*error.to_string()), (Panicked, "`Bench.lent` panicked in op `shake`: boom in 0"));
    let error = lab.bench().lent_to_async().wait().unwrap_err();
    assert_eq!(error.to_string(), "`Bench.lent_to_async` panicked in op `fizz`: boom");
    assert_eq!(kind(lab.bench().staged().wait()), Some(Panicked));
    assert_eq!(kind(lab.bench().in_parallel().wait()), Some(Panicked));
    assert_eq!(kind(lab.bench().beside_a_loop().wait()), Some(Panicked));
    assert_eq!(lab.snapshot().failed(), 5);
    assert_books(&lab, &mint, 3);
}

#[test]
fn what_an_op_consumed_is_lost() {
    let (lab, mint) = lab();
    let error = lab.bench().consumed().wait().unwrap_err();
    assert_eq!(error.to_string(), "`Bench.consumed` panicked in op `smash`: boom; lost Flask^1");
    assert_eq!(lab.snapshot().lost().collect::<Vec<_>>(), [("Flask", 1)]);
    assert_eq!(kind(lab.bench().consumed().wait()), Some(rao::ErrorKind::Exhausted));
    assert_books(&lab, &mint, 2);
}

#[test]
fn a_payload_from_no_store_comes_back_through_the_error() {
    let (lab, mint) = lab();
    let mut error = lab.bench().in_rust(mint.coin(), mint.clone()).wait().unwrap_err();
    assert_eq!(error.to_string(), "`Bench.in_rust` panicked: boom");
    let mut ids: Vec<usize> = error.take_payloads::<Coin>().iter().map(|coin| coin.id).collect();
    ids.sort_unstable();
    assert_eq!(ids, [3, 4]);
    drop(error);
    assert_eq!(lab.snapshot().lost().count(), 0);
    lab.bench().in_rust(mint.coin(), mint.clone()).wait().unwrap_err();
    assert_eq!(lab.snapshot().lost().collect::<Vec<_>>(), [("Sample", 2)]);
    assert_books(&lab, &mint, 3);
}

#[test]
fn messages_and_futures_are_emptied_too() {
    let (lab, mint) = lab();
    for _ in 0..200 {
        let error = lab.bench().everywhere(Gate::opened()).wait().unwrap_err();
        assert_eq!(error.to_string(), "`Shelf.fail` panicked in op `explode`: boom");
    }
    assert_books(&lab, &mint, 3);
}

#[test]
fn an_async_op_of_another_thread_is_dropped() {
    let ((lab, mint), gate, go) = (lab(), Gate::default(), Gate::default());
    let case = lab.bench().sibling_in_async_op(gate.clone(), go.clone());
    gate.expect(1);
    go.open();
    assert_eq!(case.wait().unwrap_err().lost().collect::<Vec<_>>(), [("Flask", 1)]);
    assert_books(&lab, &mint, 2);
}

#[test]
fn another_thread_stops_at_its_next_step() {
    let ((lab, mint), gate, go, after) = (lab(), Gate::default(), Gate::default(), Gate::default());
    let case = lab.bench().sibling_in_op(gate.clone(), go.clone(), after.clone());
    gate.expect(1);
    go.open();
    // With one worker blocked, this runs after the panic.
    go.expect(1);
    lab.bench().count().wait_timeout(support::FOREVER).unwrap().unwrap();
    gate.open();
    assert_eq!(kind(case.wait()), Some(Panicked));
    let mut passed = std::pin::pin!(after.pass());
    assert!(passed.as_mut().poll(&mut std::task::Context::from_waker(std::task::Waker::noop())).is_pending());
    assert_books(&lab, &mint, 3);
}

#[test]
fn a_detached_call_may_fail_after_the_result() {
    let ((lab, mint), gate) = (lab(), Gate::default());
    assert_eq!(lab.bench().detached(gate.clone()).wait().unwrap(), 7);
    gate.open();
    eventually(|| lab.snapshot().failed() == 1);
    assert_books(&lab, &mint, 3);
}

#[test]
fn payloads_may_panic_as_they_are_dropped() {
    let mint = Mint::default();
    let lab = builder(vec![mint.cursed(), mint.cursed(), mint.cursed(), mint.coin()]).start().unwrap();
    assert_eq!(lab.bench().discard().wait().unwrap_err().to_string(), "`Bench.discard` panicked: boom in a drop");
    assert_eq!(kind(lab.bench().poured().wait()), Some(Panicked));
    drop(lab.bench().in_rust(mint.cursed(), mint.clone()));
    eventually(|| mint.alive() == 1 && lab.snapshot().failed() == 3);
    assert_books(&lab, &mint, 1);
}

#[test]
fn the_chooser_may_panic_or_miss() {
    let mint = Mint::default();
    let lab = builder(mint.coins(3)).chooser(|_| panic!("boom")).start().unwrap();
    assert_eq!(lab.bench().choosy().wait().unwrap_err().to_string(), "`Bench.choosy` panicked in the chooser: boom");
    assert_books(&lab, &mint, 3);
    let lab = builder(mint.coins(3)).chooser(rao::Choice::branches).start().unwrap();
    assert!(lab.bench().choosy().wait().unwrap_err().to_string().ends_with("it picked branch 2, and the last is 1"));
}

#[test]
fn an_unclaimed_result_is_treated_as_after_a_panic() {
    let ((lab, mint), gate) = (lab(), Gate::default());
    drop(lab.bench().take(mint.clone(), gate.clone()));
    gate.open();
    let ended = lab.bench().take(mint.clone(), gate);
    eventually(|| lab.snapshot().finished() == 2);
    drop(ended);
    eventually(|| lab.snapshot().lost().eq([("Sample", 2)]) && mint.alive() == 3);
    assert_books(&lab, &mint, 3);
}

#[test]
fn blocking_on_a_worker_fails_at_once() {
    hush();
    let lab = builder(Mint::default().coins(3)).workers(1).start().unwrap();
    assert_eq!(lab.bench().blocking(lab.clone()).wait().unwrap(), Some(WouldDeadlock));
    assert!(!lab.bench().closing(lab.clone()).wait().unwrap());
    assert_eq!(lab.shutdown().unwrap().bench.runs, 1);
}
