//! Times deadlines and keyed actors beside what a user would write instead:
//! `cargo run --release -p time-and-keys`.
//!
//! Each row is the ratio of two medians over fresh processes, run in turn. `-- WORD` keeps the rows whose
//! first probe starts with that, and `-- once PROBE` takes one sample.

mod clients;
mod counters;
mod deadlines;
mod transfers;

use std::process::ExitCode;

use figures::{Failure, Table, in_fresh_process, median, rounded, verdict};

use counters::{Kameo, Ractor, Rao};
use deadlines::Executor::{Tokio, Workers};
use deadlines::Op::{Ready, Waits};

const RUNS: usize = 5;

type Probe = (&'static str, fn() -> Result<f64, Failure>);

struct Row {
    what: &'static str,
    unit: &'static str,
    ours: Probe,
    /// The least of these counts.
    against: &'static [Probe],
    /// The greatest ratio that meets the target.
    most: f64,
}

const ROWS: [Row; 9] = [
    Row {
        what: "`within` around an op that is ready, against `timeout`",
        unit: "ns",
        ours: ("within-ready", || deadlines::within(Ready, Tokio, 1_000)),
        against: &[("timeout-ready", || deadlines::timeout(Ready, 1_000))],
        most: 1.5,
    },
    Row {
        what: "`within` around an op that waits, against `timeout`",
        unit: "ns",
        ours: ("within-waits", || deadlines::within(Waits, Tokio, 1_000)),
        against: &[("timeout-waits", || deadlines::timeout(Waits, 1_000))],
        most: 1.5,
    },
    Row {
        what: "a timer among 100,000, against among 1,000, on tokio",
        unit: "ns",
        ours: ("timers-tokio-100000", || deadlines::within(Waits, Tokio, 100_000)),
        against: &[("timers-tokio-1000", || deadlines::within(Waits, Tokio, 1_000))],
        most: 2.0,
    },
    Row {
        what: "the same on rao's workers",
        unit: "ns",
        ours: ("timers-workers-100000", || deadlines::within(Waits, Workers, 100_000)),
        against: &[("timers-workers-1000", || deadlines::within(Waits, Workers, 1_000))],
        most: 2.0,
    },
    Row {
        what: "a call on one of 1,000,000 keys, against kameo or ractor",
        unit: "ns",
        ours: ("call-rao", counters::ns_per_call::<Rao>),
        against: &[("call-kameo", counters::ns_per_call::<Kameo>), ("call-ractor", counters::ns_per_call::<Ractor>)],
        most: 1.0 / 3.0,
    },
    Row {
        what: "the memory of each key, against the same",
        unit: "bytes",
        ours: ("key-rao", counters::bytes_per_key::<Rao>),
        against: &[("key-kameo", counters::bytes_per_key::<Kameo>), ("key-ractor", counters::bytes_per_key::<Ractor>)],
        most: 0.2,
    },
    Row {
        what: "a transfer that waits with both locks, against a map of tokio mutexes",
        unit: "ns",
        ours: ("transfer-waits-rao", || transfers::with_rao(true)),
        against: &[("transfer-waits-mutexes", || transfers::with_mutexes(true))],
        most: 1.0 / 0.8,
    },
    Row {
        what: "a transfer that never waits, against the same",
        unit: "ns",
        ours: ("transfer-rao", || transfers::with_rao(false)),
        against: &[("transfer-mutexes", || transfers::with_mutexes(false))],
        most: 1.0 / 0.8,
    },
    Row {
        what: "peak memory after 10 million keys that only lock, against 1 million",
        unit: "MB",
        ours: ("locks-10000000", || transfers::megabytes_after_locking(10_000_000)),
        against: &[("locks-1000000", || transfers::megabytes_after_locking(1_000_000))],
        most: 1.1,
    },
];

impl Row {
    fn probes(&self) -> impl Iterator<Item = Probe> {
        [self.ours].into_iter().chain(self.against.iter().copied())
    }
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    figures::exit_code(match &args[..] {
        [] => report(""),
        [word] if ROWS.iter().any(|row| row.ours.0.starts_with(word)) => report(word),
        [once, name] if once == "once" => sample(name),
        _ => Err(usage().into()),
    })
}

fn usage() -> String {
    let names: Vec<&str> = ROWS.iter().flat_map(Row::probes).map(|(name, _)| name).collect();
    format!("usage: time-and-keys [WORD | once PROBE]\nprobes: {}", names.join(" "))
}

fn sample(wanted: &str) -> Result<(), Failure> {
    let (name, probe) = ROWS.iter().flat_map(Row::probes).find(|&(name, _)| name == wanted).ok_or_else(usage)?;
    println!("{name} {}", probe()?);
    Ok(())
}

fn report(word: &str) -> Result<(), Failure> {
    let mut table = Table::new(["what", "measured", "against", "ratio", "at most", "met"]);
    for row in ROWS.iter().filter(|row| row.ours.0.starts_with(word)) {
        eprintln!("{}", row.ours.0);
        let mut samples: Vec<Vec<f64>> = row.probes().map(|_| Vec::new()).collect();
        for _ in 0..RUNS {
            for (samples, (name, _)) in samples.iter_mut().zip(row.probes()) {
                samples.push(in_fresh_process(&["once", name])?);
            }
        }
        let medians: Vec<f64> = samples.iter().map(|samples| median(samples)).collect();
        let ratio = medians[0] / medians[1..].iter().copied().fold(f64::INFINITY, f64::min);
        let shown: Vec<String> = medians.iter().map(|&median| format!("{} {}", rounded(median), row.unit)).collect();
        let [measured, most] = [ratio, row.most].map(|ratio| format!("{}x", rounded(ratio)));
        table.row([row.what, &shown[0], &shown[1..].join(", "), &measured, &most, verdict(ratio <= row.most)]);
    }
    print!("{table}");
    Ok(())
}
