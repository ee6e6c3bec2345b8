//! Runs millions of cases with faults, and audits the books: `cargo run --release -p soak`.
//!
//! Eight threads call one workflow. At random they cancel a case, time out on it or drop its handle, and
//! have it panic in an op, an async op, embedded Rust, a payload's `Drop`, the chooser or its waker. The last
//! three also call back in. In the setting `traced` a subscriber does both too, and `tokio` is that under
//! `run_on_tokio`.
//!
//! After the last case one thread shuts the workflow down while the others go on calling. The run fails
//! unless every call had exactly one outcome, and every payload is accounted for and was dropped exactly once.
//!
//! The settings `bank` and `bank-tokio` run another workflow: pools with panics, deadlines, races and keys. They
//! fail if more is ever out than a pool's size, if a unit is not back at the end, if work outlives its form, or
//! if money is made or lost. Their cases really wait, so they run a tenth as many.
//!
//! In each setting it runs 1 million and then 10 million cases, each in a fresh process and with three seeds,
//! and compares the medians of their peak resident memory. `-- once CASES [SEED [SETTING]]` makes one run and
//! prints its peak in bytes. A seed fixes which calls each thread makes, but not how the threads interleave.

mod bank;
mod features;
mod soak;

use std::process::ExitCode;

use features::Setting;
use figures::{Failure, Table, in_fresh_process, median, peak_resident_bytes, rounded, verdict};

const USAGE: &str = "usage: soak [once CASES [SEED [plain|traced|tokio|bank|bank-tokio]]]";
const BANKS: [&str; 2] = ["bank", "bank-tokio"];
const SEEDS: [&str; 3] = ["0", "1", "2"];

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    figures::exit_code(match args[..] {
        [] => compare(),
        ["once", cases] => once(cases, "0", "plain"),
        ["once", cases, seed] => once(cases, seed, "plain"),
        ["once", cases, seed, setting] => once(cases, seed, setting),
        _ => Err(USAGE.into()),
    })
}

fn once(cases: &str, seed: &str, setting: &str) -> Result<(), Failure> {
    let (cases, seed) = cases.parse().ok().zip(seed.parse().ok()).ok_or(USAGE)?;
    if BANKS.contains(&setting) {
        return bank_once(cases, seed, setting == "bank-tokio");
    }
    let (_, setting) = Setting::ALL.into_iter().find(|&(name, _)| name == setting).ok_or(USAGE)?;
    let books = setting.run(cases, seed);
    let peak = peak_resident_bytes()?;
    eprintln!("{books}");
    books.audit();
    println!("{peak}");
    Ok(())
}

fn bank_once(cases: u64, seed: u64, is_on_tokio: bool) -> Result<(), Failure> {
    let runtime = is_on_tokio.then(|| tokio::runtime::Builder::new_multi_thread().enable_time().build()).transpose()?;
    let books = bank::run(cases, seed, |builder| match &runtime {
        Some(runtime) => builder.tokio(runtime.handle().clone()).run_on_tokio(),
        None => builder,
    });
    let peak = peak_resident_bytes()?;
    eprintln!("{books}");
    books.audit();
    println!("{peak}");
    Ok(())
}

fn compare() -> Result<(), Failure> {
    let mut table = Table::new(["what", "measured", "target", "met"]);
    for setting in Setting::ALL.map(|(name, _)| name).into_iter().chain(BANKS) {
        let (mut short, mut long) = (Vec::new(), Vec::new());
        let (few, many) = if BANKS.contains(&setting) { ("100000", "1000000") } else { ("1000000", "10000000") };
        for seed in SEEDS {
            short.push(in_fresh_process(&["once", few, seed, setting])? / 1e6);
            long.push(in_fresh_process(&["once", many, seed, setting])? / 1e6);
        }
        let (short, long) = (median(&short), median(&long));
        table.row([
            &format!("peak memory, from {few} to {many} cases: {setting}"),
            &format!("{}x ({} to {} MB)", rounded(long / short), rounded(short), rounded(long)),
            "at most 1.1x",
            verdict(long / short <= 1.1),
        ]);
    }
    print!("The books balance in every run.\n\n{table}");
    Ok(())
}
