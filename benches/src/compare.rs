//! Runs the peers in turn, and prints rao's ratio to each.

use std::collections::HashMap;

use figures::{Failure, Table, in_fresh_process, median, rounded, verdict};

use crate::peer::{FLOOR, PEERS, RAO};
use crate::row::Row;

/// Nanoseconds per op in each run, by the names of the row and the peer.
type Samples = HashMap<(&'static str, &'static str), Vec<f64>>;

pub fn print(rows: &[&Row], runs: usize) -> Result<(), Failure> {
    let samples = collect(rows, runs)?;
    let others = || PEERS.iter().map(|peer| peer.name).filter(|&name| name != RAO);
    let mut table = Table::new(["workload", "rao, ns"].into_iter().chain(others()).chain(["fastest", "target", "met"]));
    for row in rows {
        let time = |peer| samples.get(&(row.name, peer)).map(|samples| median(samples));
        let rao = time(RAO).expect("rao runs every row");
        let fastest = others().filter(|&name| name != FLOOR).filter_map(time).fold(f64::INFINITY, f64::min);
        let beside = |time: f64| format!("{}x ({})", rounded(time / rao), rounded(time));

        let mut cells = vec![row.name.to_owned(), rounded(rao)];
        cells.extend(others().map(|peer| time(peer).map(beside).unwrap_or_default()));
        cells.push(format!("{}x", rounded(fastest / rao)));
        if let Some(target) = row.target {
            cells.extend([format!("{target}x"), verdict(fastest / rao >= target).to_owned()]);
        }
        table.row(cells);
    }
    println!("{table}");
    println!("How many times faster rao is than each peer, with the peer's ns per op; medians of {runs}.");
    println!("The target is against the fastest peer but `{FLOOR}`, which is plain locked calls on one thread.");
    Ok(())
}

fn collect(rows: &[&Row], runs: usize) -> Result<Samples, Failure> {
    let mut samples = Samples::new();
    for run in 1..=runs {
        eprintln!("run {run} of {runs}");
        for row in rows {
            for peer in PEERS.iter().filter(|peer| peer.runs(row.workload)) {
                let time = in_fresh_process(&["once", peer.name, row.name])?;
                samples.entry((row.name, peer.name)).or_default().push(time);
            }
        }
    }
    Ok(samples)
}
