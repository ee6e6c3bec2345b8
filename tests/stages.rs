//! Stages of cases that fail, that nobody claims, or that stand in their own way.

mod support;

use rao::ErrorKind;
use support::{FOREVER, Gate, eventually, hush, kind, value};

rao::rao! {
    workflow Yard {
        resource Crane, Crate<Bounded>;

        async op pass(gate: Gate) { gate.pass().await }
        op block(gate: Gate) { gate.block() }

        actor Helper {
            fn fail(gate: Gate) { pass(gate); panic!("boom"); }
            fn wait(gate: Gate) { pass(gate) }
            fn lift(gate: Gate) { with crane = hold Dock.Crane { pass(gate) } }
        }

        actor Dock {
            owns Crane^1, Crate^1..;

            pub fn lift(gate: Gate) { with crane = hold Crane { pass(gate) } }
            pub fn fail_at_a_stage(gate: Gate) { detach Helper!fail(gate); stage { with crane = hold Crane { } } }
            pub fn hire(gate: Gate) -> Crane { stage { let crane = hold Crane; pass(gate); crane } }
            pub fn lift_twice(gate: Gate) { stage { detach Helper!lift(gate); } stage { with crane = hold Crane { } } }
            pub fn ship_twice() { stage { let _first = hold Crate; } stage { let _second = hold Crate; } }

            pub fn ship_then_wait(how: u8, loaded: Gate, gone: Gate) -> Option<Crate> {
                stage { let _shipped = hold Crate; with crane = hold Crane { pass(loaded) } }
                match how {
                    0 => pass(gone),
                    1 => block(gone),
                    2 => Helper!wait(gone).await,
                    _ => detach Helper!wait(gone),
                }
                None
            }
        }

        actor Visitor {
            pub fn look() { with crane = hold Dock.Crane { } }
        }
    }
}

fn yard() -> Yard {
    hush();
    Yard::builder(YardParts { dock_crate: 1 }).workers(2).start().unwrap()
}

#[test]
fn a_failed_case_leaves_the_queue_of_its_stage() {
    let (yard, lifted, failed) = (yard(), Gate::default(), Gate::default());
    let (lift, failing) = (yard.dock().lift(lifted.clone()), yard.dock().fail_at_a_stage(failed.clone()));
    eventually(|| yard.snapshot().waiting() == 1);
    failed.open();
    assert_eq!(kind(failing.wait_timeout(FOREVER).unwrap()), Some(ErrorKind::Panicked));
    assert_eq!(yard.snapshot().waiting(), 0);
    lifted.open();
    value(lift);
}

#[test]
fn the_unclaimed_result_of_a_stage_goes_back_before_a_rival_is_judged() {
    let (yard, gate) = (yard(), Gate::default());
    let hire = yard.dock().hire(gate.clone());
    gate.expect(1);
    let rival = yard.visitor().look();
    drop(hire);
    gate.open();
    value(rival);
}

#[test]
fn a_stage_that_gives_no_result_ends_on_time_though_its_case_is_unclaimed() {
    for how in 0..4 {
        let (yard, loaded, gone) = (yard(), Gate::default(), Gate::default());
        drop(yard.dock().ship_then_wait(how, loaded.clone(), gone.clone()));
        loaded.open();
        gone.expect(1);
        assert!(yard.stock().get("Dock", "Crane").unwrap().reserved().is_zero(), "way {how}");
        gone.open();
    }
}

#[test]
fn a_stage_waits_for_a_call_that_its_own_case_has_detached() {
    let (yard, gate) = (yard(), Gate::default());
    let case = yard.dock().lift_twice(gate.clone());
    eventually(|| yard.snapshot().waiting() == 1);
    gate.open();
    value(case);
}

#[test]
fn a_later_stage_may_find_what_an_earlier_one_used_up() {
    let yard = yard();
    assert_eq!(kind(yard.dock().ship_twice().wait()), Some(ErrorKind::Exhausted));
    assert_eq!(yard.stock().to_string(), "{Dock.Crane^1}");
}

#[test]
fn an_obligation_may_cross_stages_in_any_method() {
    rao::rao! {
        workflow Inn {
            pool Desk;
            resource Key;
            #[must_use] resource Room<Bounded> = u32;

            op reserve(_key: &Key) -> Room { 12 }
            op confirm(_desk: &Desk, room: Room) -> u32 { room }

            actor Host {
                owns Key^1, Desk^1;

                pub fn book() -> u32 {
                    let room = stage "reserve" { with key = hold Key { reserve(&key) } };
                    stage { with _key = hold Key { } }
                    stage { with desk = hold Desk { confirm(&desk, room) } }
                }
            }
        }
    }
    let inn = Inn::builder().start().unwrap();
    assert_eq!([inn.host().book(), inn.host().book()].map(value), [12, 12]);
}

rao::rao! {
    workflow Harbour {
        resource Pilot, Cargo<Bounded>;
        pool Berth;

        async op pass(gate: Gate) { gate.pass().await }

        actor Port {
            owns Pilot^1, Cargo^1, Berth^1;

            pub fn ship(is_queued: bool, loaded: Gate) -> Option<Cargo> {
                stage { let _shipped = hold Cargo; with pilot = hold Pilot { pass(loaded) } }
                until drained { if is_queued { with _berth = hold Berth { } } else { sleep for std::time::Duration::MAX; } };
                None
            }

            pub fn moor(gate: Gate) { with _berth = hold Berth { pass(gate) } }
            pub fn guide() { with pilot = hold Pilot { } }
        }
    }
}

#[test]
fn the_stage_of_an_unclaimed_case_does_not_last_through_a_sleep_or_a_wait_for_a_pool() {
    for is_queued in [false, true] {
        let (harbour, moored, loaded) = (Harbour::builder().start().unwrap(), Gate::default(), Gate::default());
        let mooring = harbour.port().moor(moored.clone());
        moored.expect(1);
        drop(harbour.port().ship(is_queued, loaded.clone()));
        loaded.expect(1);
        loaded.open();
        eventually(|| harbour.stock().get("Port", "Pilot").unwrap().reserved().is_zero());
        value(harbour.port().guide());
        moored.open();
        value(mooring);
    }
}
