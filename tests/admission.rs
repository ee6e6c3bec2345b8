//! Who starts, who waits and who is refused.

mod support;

use rao::ErrorKind::{Cancelled, Exhausted, Overflow, Overloaded, Setup};
use support::{Coin, Gate, Mint, eventually, kind};

rao::rao! {
    workflow Depot<Bounded> {
        resource Van, Crane;
        resource Fuel;
        resource Crate = Coin;

        async op pass(gate: Gate) { gate.pass().await }

        actor Yard {
            owns Van^2, Crane^1, Fuel^0..;
            log: Vec<u32>;

            pub fn van(gate: Gate, id: u32) { with van = hold Van { self.log.push(id); pass(gate); } }
            pub fn vans(gate: Gate, id: u32) { with vans = hold 2 Van { self.log.push(id); pass(gate); } }
            pub fn crane(gate: Gate) { with crane = hold Crane { pass(gate); } }
            pub fn both() { with crane = hold Crane { with van = hold Van { } } }
            pub fn load(load: Crate, note: String) { with crane = hold Crane { drop(note); release load; } }
            pub fn unload(load: Crate) { with crane = hold Crane { release load; } }

            #[check_at_admission]
            pub fn burn() { hold Fuel; }
            pub fn refuel(gate: Gate, really: bool) { pass(gate); if really { release Fuel^1; } }
            pub fn spring(gate: Gate) { release Fuel^inf; pass(gate); }
            pub fn flood() { release Fuel^10000000000000000000; }

            pub fn trip(first: Gate, between: Gate) {
                stage { with crane = hold Crane { pass(first); } }
                pass(between);
                stage { with crane = hold Crane { } }
            }
            pub fn send_ahead(gate: Gate, after: Gate) {
                stage { detach Yard!crane(gate); }
                pass(after);
            }
            #[check_at_admission]
            pub fn burn_later(gate: Gate) { pass(gate); stage { hold Fuel; } }
            pub fn refuel_later(gate: Gate) { pass(gate); stage { release Fuel^1; } }
            pub fn in_background(gate: Gate) -> u8 { detach Yard!crane(gate); 7 }
        }
    }
}

fn builder(fuel: usize) -> rao::Builder<Depot> {
    Depot::builder(DepotParts { yard_fuel: fuel, yard: Yard { log: Vec::new() } }).workers(2)
}

fn depot() -> Depot {
    builder(0).start().unwrap()
}

fn reserved(depot: &Depot, resource: &str) -> u64 {
    depot.stock().get("Yard", resource).unwrap().reserved().count().unwrap()
}

#[test]
fn a_waiting_case_reserves_nothing() {
    let (depot, gate) = (depot(), Gate::default());
    let (crane, both) = (depot.yard().crane(gate.clone()), depot.yard().both());
    gate.expect(1);
    assert_eq!((reserved(&depot, "Van"), reserved(&depot, "Crane")), (0, 1));
    assert_eq!(
        depot.snapshot().to_string(),
        "cases: 1 running, 1 waiting, 0 finished, 0 failed, 0 refused\n\
         Yard.Van: 2 in store, 0 reserved\n\
         Yard.Crane: 0 in store, 1 reserved\n\
         Yard.Fuel: 0 in store, 0 reserved\n\
         Yard.Crate: 0 in store, 0 reserved"
    );
    gate.open();
    crane.wait().unwrap();
    both.wait().unwrap();
    assert_eq!(depot.snapshot().finished(), 2);
}

#[test]
fn rivals_start_in_order_and_strangers_do_not_queue() {
    let (depot, gate) = (depot(), Gate::default());
    let yard = depot.yard();
    // A van is free for the third, but the second came first.
    let cases = [yard.van(gate.clone(), 1), yard.vans(Gate::opened(), 2), yard.van(Gate::opened(), 3)];
    yard.crane(Gate::opened()).wait().unwrap();
    assert_eq!(depot.snapshot().waiting(), 2);
    gate.open();
    cases.into_iter().for_each(|case| case.wait().unwrap());
    assert_eq!(depot.shutdown().unwrap().yard.log, [1, 2, 3]);
}

#[test]
fn cancelling_the_first_in_line_lets_the_next_start() {
    let (depot, gate) = (depot(), Gate::default());
    let yard = depot.yard();
    let (_running, greedy, modest) =
        (yard.van(gate.clone(), 1), yard.vans(gate.clone(), 2), yard.van(Gate::opened(), 3));
    greedy.cancel();
    modest.wait().unwrap();
    assert_eq!(kind(greedy.wait()), Some(Cancelled));
    gate.open();
}

#[test]
fn a_case_waits_only_while_someone_can_supply_it() {
    let depot = depot();
    let error = depot.yard().burn().wait().unwrap_err();
    assert_eq!(
        error.to_string(),
        "`Yard.burn` needs `Yard.Fuel^1`; too little is left, and no running case can bring more"
    );
    for (really, outcomes) in [(true, [None, Some(Exhausted)]), (false, [Some(Exhausted); 2])] {
        let gate = Gate::default();
        let _supplier = depot.yard().refuel(gate.clone(), really);
        let waiting = [depot.yard().burn(), depot.yard().burn()];
        assert_eq!(depot.snapshot().waiting(), 2);
        gate.open();
        assert_eq!(waiting.map(|case| kind(case.wait())), outcomes);
    }
}

#[test]
fn every_refusal_hands_the_arguments_back() {
    let (depot, gate, mint) = (builder(0).max_waiting(2).start().unwrap(), Gate::default(), Mint::default());
    let load = || depot.yard().load(mint.coin(), "fragile".to_owned());
    let _running = depot.yard().crane(gate.clone());
    let (cancelled, shut_out, overloaded) = (load(), load(), load());
    cancelled.cancel();
    let shutdown = depot.shutdown_async();
    let errors = [cancelled, shut_out, overloaded, load()].map(|case| case.wait().unwrap_err());
    let shutting_down = rao::ErrorKind::ShuttingDown;
    assert_eq!(errors.each_ref().map(rao::Error::kind), [Cancelled, shutting_down, Overloaded, shutting_down]);
    for (id, mut error) in errors.into_iter().enumerate() {
        assert!(error.take_arguments::<Coin>().is_none());
        let (coin, note) = error.take_arguments::<(Coin, String)>().unwrap();
        assert_eq!((coin.id, &*note), (id, "fragile"));
        assert!(error.take_arguments::<(Coin, String)>().is_none());
    }
    assert!(depot.yard().unload(mint.coin()).wait().unwrap_err().take_arguments::<Coin>().is_some());
    assert_eq!(depot.snapshot().lost().count(), 0);
    drop(load());
    assert_eq!(depot.snapshot().lost().collect::<Vec<_>>(), [("Crate", 1)]);
    assert_eq!((depot.snapshot().refused(), mint.alive()), (6, 0));
    gate.open();
    support::block_on(shutdown).unwrap();
}

#[test]
fn a_stage_reserves_nothing_between_and_waits_its_turn() {
    let (depot, between, busy) = (depot(), Gate::default(), Gate::default());
    let trip = depot.yard().trip(Gate::opened(), between.clone());
    between.expect(1);
    assert_eq!(reserved(&depot, "Crane"), 0);
    let _other = depot.yard().crane(busy.clone());
    between.open();
    eventually(|| depot.snapshot().waiting() == 1);
    // Neither a cancel nor a shutdown stops a later stage.
    trip.cancel();
    let shutdown = depot.shutdown_async();
    busy.open();
    trip.wait().unwrap();
    support::block_on(shutdown).unwrap();
}

#[test]
fn a_call_detached_in_a_stage_keeps_that_stage_open() {
    let (depot, gate, after) = (depot(), Gate::default(), Gate::default());
    let case = depot.yard().send_ahead(gate.clone(), after.clone());
    after.expect(1);
    assert_eq!(reserved(&depot, "Crane"), 1);
    gate.open();
    depot.yard().both().wait().unwrap();
    after.open();
    case.wait().unwrap();
}

#[test]
fn a_stage_not_yet_admitted_is_no_supplier() {
    let (depot, gate) = (depot(), Gate::default());
    let later = depot.yard().refuel_later(gate.clone());
    let error = depot.yard().burn_later(Gate::opened()).wait().unwrap_err();
    assert_eq!(error.kind(), Exhausted);
    assert!(error.to_string().starts_with("a stage of `Yard.burn_later` needs"));
    gate.open();
    later.wait().unwrap();
    depot.yard().burn_later(Gate::opened()).wait().unwrap();
}

#[test]
fn a_full_queue_turns_a_staged_call_away_before_it_starts() {
    let (depot, gate) = (builder(0).max_waiting(1).start().unwrap(), Gate::default());
    let trip = || depot.yard().trip(gate.clone(), Gate::opened());
    let first = trip();
    gate.expect(1);
    let second = trip();
    eventually(|| depot.snapshot().waiting() == 1);
    assert_eq!(kind(trip().wait()), Some(Overloaded));
    gate.open();
    assert_eq!([first, second].map(|case| kind(case.wait())), [None, None]);
}

#[test]
fn a_result_does_not_wait_for_a_detached_call() {
    let (depot, gate) = (depot(), Gate::default());
    assert_eq!(depot.yard().in_background(gate.clone()).wait().unwrap(), 7);
    assert_eq!((reserved(&depot, "Crane"), depot.snapshot().running()), (1, 1));
    gate.open();
    depot.yard().both().wait().unwrap();
}

#[test]
fn a_count_does_not_wrap() {
    let depot = depot();
    depot.yard().flood().wait().unwrap();
    assert_eq!(kind(depot.yard().flood().wait()), Some(Overflow));
    assert_eq!(depot.stock().get("Yard", "Fuel").unwrap().in_store().count(), Some(10_000_000_000_000_000_000));
}

#[test]
fn counts_added_to_inf_do_not_overflow() {
    let (depot, gate) = (depot(), Gate::default());
    let spring = depot.yard().spring(gate.clone());
    gate.expect(1);
    assert_eq!([(); 2].map(|()| kind(depot.yard().flood().wait())), [None; 2]);
    gate.open();
    spring.wait().unwrap();
    depot.yard().burn().wait().unwrap();
}

#[test]
fn a_failed_start_gives_the_parts_back() {
    let mut error = builder(3).workers(0).start().unwrap_err();
    assert_eq!(error.kind(), Setup);
    assert_eq!(error.take_arguments::<DepotParts>().unwrap().yard_fuel, 3);
    assert_eq!(kind(builder(usize::MAX).start()), Some(Setup));
}
