//! The simulator finds what types cannot, and its schedules replay.

mod support;

use std::collections::BTreeSet;
use std::panic::{UnwindSafe, catch_unwind};

use rao::sim::{self, Limits, Simulation};

rao::rao! {
    workflow Bank {
        resource Pen;

        async op until_drained() { rao::draining().await }

        actor Audit { fn log() { } }

        actor Account {
            owns Pen^1;
            balance: u64;

            /// Writes back a value that may have gone stale during the await.
            pub fn careless_deposit(amount: u64) {
                let before = self.balance;
                Audit!log()?;
                self.balance = before + amount;
            }

            pub fn deposit(amount: u64) {
                Audit!log()?;
                self.balance += amount;
            }

            pub fn roll() -> u8 { choose { 1 } or { 2 } or { 3 } }
            pub fn dither() { choose { } or { Account!dither()? } }
            pub fn sign() { with pen = hold Pen { Audit!log()?; } }
            pub fn linger() { until_drained() }
        }
    }
}

fn builder(sim: &Simulation) -> rao::Builder<Bank> {
    Bank::builder(BankParts { account: Account { balance: 0 } }).simulate(sim)
}

fn bank(sim: &Simulation) -> Bank {
    builder(sim).start().unwrap()
}

fn two_careless_deposits(sim: &Simulation) {
    let bank = bank(sim);
    let cases = [1, 2].map(|amount| bank.account().careless_deposit(amount));
    cases.into_iter().for_each(|case| case.wait().unwrap());
    assert!(bank.shutdown().unwrap().account.balance == 3, "boom: a deposit was lost");
}

fn failure<T>(test: impl FnOnce() -> T + UnwindSafe) -> String {
    support::hush();
    let panic = catch_unwind(test).err().expect("it should have failed");
    panic.downcast_ref::<String>().cloned().or(panic.downcast_ref::<&str>().map(|&text| text.to_owned())).unwrap()
}

#[test]
fn it_finds_a_stale_write_and_prints_how_to_replay_it() {
    for message in [
        failure(|| sim::explore(Limits::new(), two_careless_deposits)),
        failure(|| (0..100).for_each(|seed| sim::run(seed, two_careless_deposits))),
    ] {
        assert!(message.starts_with("boom: a deposit was lost\n"), "{message}");
        let schedule = message.split('"').nth(1).unwrap();
        assert!(schedule.starts_with("rao1:") && schedule.len() < 20, "{schedule}");
        assert_eq!(failure(|| sim::replay(schedule, two_careless_deposits)), message);
    }
}

#[test]
fn it_says_when_it_has_covered_everything() {
    let coverage = sim::explore(Limits::new(), |sim| {
        let bank = bank(sim);
        bank.account().deposit(1);
        bank.account().deposit(2);
        assert_eq!(bank.shutdown().unwrap().account.balance, 3);
    });
    assert!(coverage.is_complete() && coverage.runs() > 20, "{coverage}");

    let dither = |sim: &Simulation| bank(sim).account().dither().wait().unwrap();
    let coverage = sim::explore(Limits::new().depth(5), dither);
    assert_eq!(coverage.to_string(), "ran all 6 schedules within the depth; 1 of them went past it");
    assert!(!coverage.is_complete());
    assert_eq!(sim::explore(Limits::new().runs(3), dither).to_string(), "ran 3 schedules, and there are more");
}

#[test]
fn it_tries_every_choice_and_every_race_with_the_host() {
    let mut rolls = Vec::new();
    sim::explore(Limits::new(), |sim| rolls.push(support::block_on(bank(sim).account().roll()).unwrap()));
    assert_eq!(rolls, [1, 2, 3]);

    let mut cancelled = BTreeSet::new();
    sim::explore(Limits::new(), |sim| {
        let bank = bank(sim);
        let (_, second) = (bank.account().sign(), bank.account().sign());
        second.cancel();
        cancelled.insert(second.wait().is_err());
    });
    assert_eq!(cancelled.len(), 2);
}

fn traced(sim: &Simulation) -> String {
    let trace = rao::Trace::new();
    let bank = builder(sim).record(&trace).start().unwrap();
    let (roll, sign) = (bank.account().roll(), bank.account().sign());
    bank.account().deposit(1).wait().unwrap();
    sign.wait().unwrap();
    let cases: String = trace.to_string().lines().map(|line| &line[5..6]).collect();
    format!("{cases} {}", roll.wait().unwrap())
}

#[test]
fn the_same_seed_gives_the_same_run() {
    let runs = || (0..40).map(|seed| sim::run(seed, traced)).collect::<Vec<_>>();
    assert_eq!(runs(), runs());
    assert!(BTreeSet::from_iter(runs()).len() > 20);
    let (run, schedule) = sim::run(3, |sim| (traced(sim), sim.schedule()));
    assert_eq!(sim::replay(&schedule, traced), run);
}

/// Users keep schedules in their tests, so these must mean the same in every release.
#[test]
fn stored_schedules_of_version_one_replay_as_they_did() {
    assert_eq!(sim::replay("rao1:", traced), "1122331122323223 1");
    assert_eq!(sim::replay("rao1:acbab2", traced), "1122333221123223 2");
}

#[test]
fn a_schedule_that_cannot_be_used_says_why() {
    assert!(
        failure(|| sim::replay("rao9:a", traced)).ends_with("this release reads schedules that start with `rao1:`")
    );
    assert!(failure(|| sim::replay("rao1:z", traced)).starts_with("the schedule does not fit this test"));
}

#[test]
fn a_wait_that_nothing_can_end_does_not_hang() {
    sim::run(0, |sim| {
        let bank = bank(sim);
        let case = bank.account().linger().wait_timeout(std::time::Duration::from_secs(3_600)).unwrap_err();
        case.cancel();
        case.wait().unwrap();
    });
    let stuck = |sim: &Simulation| {
        let bank = bank(sim);
        bank.account().linger().wait()
    };
    assert!(failure(|| sim::run(0, stuck)).starts_with("the simulation is stuck"));
}
