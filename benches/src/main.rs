//! Times rao beside actix, kameo, ractor, hand-written tokio actors and plain locked calls.
//!
//! `cargo run --release` runs every peer on every workload, each time in a fresh process and in
//! turn, so that noise is spread evenly. Every run checks its answer against a checksum. The table
//! gives medians, and how many times faster rao is than each peer. Only ratios from one run count.
//!
//! `cargo run --release -- once PEER WORKLOAD` makes one run in this process, for a profiler.

mod compare;
mod drive;
mod peer;
mod row;
mod workload;

use std::num::NonZero;
use std::process::ExitCode;

use figures::Failure;

use peer::{PEERS, Peer};
use row::{ROWS, Row};

const DEFAULT_RUNS: usize = 7;

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    figures::exit_code(match args[..] {
        ["once", peer, row] => once(peer, row, None),
        ["once", peer, row, ops] => once(peer, row, Some(ops)),
        _ => table(&args),
    })
}

fn usage() -> String {
    format!(
        "usage: peers [--runs N] [WORKLOAD...]     a table of medians; {DEFAULT_RUNS} runs of every workload by default
       peers once PEER WORKLOAD [OPS]     one run, in ns per op
peers:     {}
workloads: {}",
        PEERS.each_ref().map(|peer| peer.name).join(" "),
        ROWS.each_ref().map(|row| row.name).join(" "),
    )
}

fn table(args: &[&str]) -> Result<(), Failure> {
    let (mut runs, mut rows, mut args) = (DEFAULT_RUNS, Vec::new(), args.iter());
    while let Some(&arg) = args.next() {
        if arg == "--runs" {
            runs = args.next().and_then(|runs| runs.parse::<NonZero<usize>>().ok()).ok_or_else(usage)?.get();
        } else {
            rows.push(Row::named(arg).ok_or_else(usage)?);
        }
    }
    if rows.is_empty() {
        rows.extend(&ROWS);
    }
    compare::print(&rows, runs)
}

fn once(peer: &str, row: &str, ops: Option<&str>) -> Result<(), Failure> {
    let (peer, row) = Peer::named(peer).zip(Row::named(row)).ok_or_else(usage)?;
    let (workload, run) = (row.workload, format!("{} {}", peer.name, row.name));
    if !peer.runs(workload) {
        return Err(format!("{run}: this peer does not have this workload").into());
    }
    let ops = match ops {
        Some(ops) => ops.parse::<NonZero<u64>>().map_err(|_| usage())?.get(),
        None => workload.default_ops(),
    };
    let rounds = ops.div_ceil(workload.ops_per_round());

    let sample = (peer.run)(row, rounds);

    let (checksum, expected) = (sample.checksum, workload.checksum(rounds));
    if checksum != expected {
        return Err(format!("{run}: checksum {checksum}, expected {expected}").into());
    }
    let ns_per_op = sample.elapsed.as_nanos() as f64 / (rounds * workload.ops_per_round()) as f64;
    println!("{run} {ns_per_op:.2}");
    Ok(())
}
