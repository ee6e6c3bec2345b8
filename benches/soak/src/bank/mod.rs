//! The soak of pools, deadlines, races and keys. The main workspace compiles this folder too, as a short test.

mod gauges;
mod workflow;

use std::collections::VecDeque;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use fastrand::Rng;
use rao::{Case, ErrorKind, Snapshot};

use gauges::{FAULT, Gauges, PLACES, Ticket};
pub use workflow::Bank;
use workflow::{ACCOUNTS, BYTES, CONNS, LINES};

const CLIENTS: u64 = 8;
/// How many cases each client has under way.
const WINDOW: usize = 16;

/// What a run has left.
pub struct Books {
    calls: u64,
    cents: i64,
    lines: usize,
    snapshot: Snapshot,
    gauges: &'static Gauges,
}

/// Makes about `cases` calls, and shuts down with the last of them under way.
pub fn run(cases: u64, seed: u64, configure: impl FnOnce(rao::Builder<Bank>) -> rao::Builder<Bank>) -> Books {
    // Leaked, so that a ticket can be `Copy`.
    let gauges: &'static Gauges = Box::leak(Box::default());
    let (bank, mut random) = (&configure(workflow::builder(gauges)).start().unwrap(), Rng::with_seed(seed));
    let each = cases / CLIENTS;
    std::thread::scope(|scope| {
        for random in (0..CLIENTS).map(|_| random.fork()) {
            scope.spawn(move || client(bank, each, gauges, random));
        }
    });
    let remains = bank.shutdown().expect("this is the only shutdown");
    let cents = remains.account.values().map(|account| account.cents).sum();
    Books { calls: each * CLIENTS, cents, lines: remains.db_line.len(), snapshot: bank.snapshot(), gauges }
}

fn client(bank: &Bank, calls: u64, gauges: &'static Gauges, mut random: Rng) {
    let mut window = VecDeque::new();
    for _ in 0..calls {
        let case = call(bank, Ticket::draw(gauges, &mut random), &mut random);
        match random.u8(..10) {
            0 => drop(case.cancel_on_drop()),
            _ => window.push_back(case),
        }
        if let Some(oldest) = (window.len() > WINDOW).then(|| window.pop_front()).flatten() {
            if random.u8(..8) == 0 {
                oldest.cancel();
            }
            judge(oldest.wait(), gauges);
        }
    }
}

fn call(bank: &Bank, ticket: Ticket, random: &mut Rng) -> Case<()> {
    let (teller, limit) = (bank.teller(), Duration::from_micros(random.u64(..2_000)));
    match random.u8(..7) {
        0 | 1 => teller.transfer(random.u64(..ACCOUNTS), random.u64(..ACCOUNTS), limit, ticket),
        2 => teller.export(random.usize(..=BYTES + 1), limit, ticket),
        3 => teller.hedge(ticket),
        4 => teller.cross(random.bool(), limit, ticket),
        // Never the same key again, so memory is flat only if they are forgotten.
        5 => bank.session(random.u64(..)).visit(ticket),
        _ => bank.session(random.u64(..2)).visit(ticket),
    }
}

fn judge(outcome: Result<(), rao::Error>, gauges: &Gauges) {
    let Err(error) = outcome else { return };
    match error.kind() {
        ErrorKind::Panicked => assert!(error.to_string().contains(FAULT), "{error}"),
        ErrorKind::Exhausted | ErrorKind::Overloaded => _ = gauges.turned_away.fetch_add(1, Relaxed),
        _ => panic!("{error}"),
    }
}

impl Books {
    /// Panics unless they balance.
    pub fn audit(&self) {
        let Self { snapshot, gauges, .. } = self;
        assert_eq!(
            snapshot.finished() + snapshot.failed() + snapshot.refused(),
            self.calls,
            "each call has one outcome"
        );
        assert_eq!(self.cents, 0, "no transfer is cut in half");
        assert_eq!((self.lines, snapshot.lost().count()), (LINES, 0), "no payload is lost");
        assert!(snapshot.pools().all(|pool| (pool.out(), pool.waiting()) == (0, 0)), "every unit is back");
        let pools = [(&gauges.conns, CONNS), (&gauges.lines, LINES), (&gauges.bytes, BYTES)];
        for (gauge, size) in pools.into_iter().chain(gauges.turns.iter().map(|turn| (turn, 1))) {
            assert_eq!(gauge.now(), 0, "every guard is dropped exactly once");
            assert!((1..=size).contains(&gauge.peak()), "never more is out than the size");
        }
        assert_eq!(gauges.outlived.load(Relaxed), 0, "no work outlives its form");
        let others = [&gauges.cuts, &gauges.discards, &gauges.turned_away];
        assert!(gauges.faults.iter().chain(others).all(|count| count.load(Relaxed) > 0), "the run was too short");
    }
}

impl fmt::Display for Books {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Gauges { faults, cuts, discards, .. } = self.gauges;
        let faults = PLACES.iter().zip(faults).map(|(place, count)| format!("{count:?} {place:?}"));
        let faults = faults.collect::<Vec<_>>().join(", ");
        write!(f, "{}\npanics: {faults}\n{cuts:?} forms cut short, {discards:?} items discarded", self.snapshot)
    }
}
