//! Measures how rao's costs grow: `cargo run --release -p scale`.
//!
//! - Time per call with 10 and with 1,000 actors, all in use and doing the same work ([`copies`], [`actors`]).
//! - Time per call with 100 and with 10,000 cases waiting for one resource ([`queue`]).
//! - Calls a second from one host thread, and from two that call unrelated actors ([`hosts`]).
//! - Heap bytes per suspended thread of the cafe, when it awaited its call at once, and when each call
//!   has a task of its own ([`cafe`]). They are bytes asked of the allocator, without its overhead.
//! - Allocations made by calls that are awaited at once on idle actors ([`allocations`]).
//! - Peak resident memory of the cafe going round 1,000 and 10 million times ([`cafe`]).
//!
//! Each figure is a median over fresh processes, run in turn. `-- once PROBE` takes one sample.

mod actors;
mod allocations;
mod cafe;
mod copies;
mod heap;
mod hosts;
mod queue;

use std::process::ExitCode;

use figures::{Failure, Table, in_fresh_process, median, rounded, verdict};

const RUNS: usize = 5;

type Probe = fn() -> Result<f64, Failure>;

const PROBES: [(&str, Probe); 13] = [
    ("copies-10", copies::ten),
    ("copies-1000", copies::thousand),
    ("actors-10", || Ok(actors::ns_per_call(actors::ten::start()))),
    ("actors-1000", || Ok(actors::ns_per_call(actors::thousand::start()))),
    ("waiting-100", || Ok(queue::ns_per_call(100))),
    ("waiting-10000", || Ok(queue::ns_per_call(10_000))),
    ("hosts-1", || hosts::calls_a_second(1)),
    ("hosts-2", || hosts::calls_a_second(2)),
    ("thread-awaited-at-once", cafe::bytes_per_thread_awaited_at_once),
    ("thread-with-a-task", cafe::bytes_per_thread_with_a_task),
    ("allocations", allocations::in_a_million_calls),
    ("cafe-1000", || cafe::peak_bytes(1_000)),
    ("cafe-10000000", || cafe::peak_bytes(10_000_000)),
];

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    figures::exit_code(match &args[..] {
        [] => report(),
        [once, name] if once == "once" => sample(name),
        _ => Err(usage().into()),
    })
}

fn usage() -> String {
    format!("usage: scale [once PROBE]\nprobes: {}", PROBES.map(|(name, _)| name).join(" "))
}

fn sample(wanted: &str) -> Result<(), Failure> {
    let (name, probe) = PROBES.into_iter().find(|&(name, _)| name == wanted).ok_or_else(usage)?;
    println!("{name} {}", probe()?);
    Ok(())
}

fn medians() -> Result<[f64; PROBES.len()], Failure> {
    let mut samples = PROBES.map(|_| Vec::new());
    for run in 1..=RUNS {
        eprintln!("run {run} of {RUNS}");
        for (samples, (name, _)) in samples.iter_mut().zip(PROBES) {
            samples.push(in_fresh_process(&["once", name])?);
        }
    }
    Ok(samples.map(|samples| median(&samples)))
}

fn report() -> Result<(), Failure> {
    let [
        few_copies,
        many_copies,
        few_actors,
        many_actors,
        short_queue,
        long_queue,
        one_host,
        two_hosts,
        at_once,
        with_task,
        allocations,
        short_visit,
        long_visit,
    ] = medians()?;
    let mut table = Table::new(["what", "measured", "target", "met"]);
    for (what, small, large) in [
        ("a call, from 10 to 1,000 copies of an actor", few_copies, many_copies),
        ("a call, from 10 to 1,000 actors, each with its own code", few_actors, many_actors),
        ("a call, from 100 to 10,000 waiting cases", short_queue, long_queue),
    ] {
        let measured = format!("{}x ({} to {} ns)", rounded(large / small), rounded(small), rounded(large));
        table.row([what, &measured, "at most 1.5x", verdict(large / small <= 1.5)]);
    }
    let [one, two] = [one_host, two_hosts].map(|calls| calls / 1e6);
    table.row([
        "calls a second, from one host thread to two on unrelated actors",
        &format!("{}x ({} to {} million)", rounded(two / one), rounded(one), rounded(two)),
        "at least 1.3x",
        verdict(two / one >= 1.3),
    ]);
    for (what, bytes) in [
        ("a suspended thread of the cafe, called and awaited at once", at_once),
        ("a suspended thread of the cafe, with a task of its own", with_task),
    ] {
        table.row([what, &format!("{bytes:.0} bytes"), "under 256", verdict(bytes < 256.0)]);
    }
    table.row([
        "allocations in a million calls awaited at once",
        &allocations.to_string(),
        "0",
        verdict(allocations <= 0.0),
    ]);
    let [short, long] = [short_visit, long_visit].map(|bytes| bytes / 1e6);
    table.row([
        "peak memory of the cafe, from 1,000 to 10 million rounds",
        &format!("{:+.2} MB ({short:.2} to {long:.2})", long - short),
        "within 1 MB",
        verdict(long - short <= 1.0),
    ]);
    print!("{table}");
    Ok(())
}
