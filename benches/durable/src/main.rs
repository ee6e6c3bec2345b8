//! Times durable cases: `DATABASE_URL=$(../.ci/postgres start) cargo run --release -p durable`.
//!
//! It makes schemas named `rao_bench_*` in that database, and drops them again. Each figure is the median of three
//! fresh processes, which take turns with those of the figures beside it. `-- speed`, `-- sleepers` and `-- idle`
//! print one table each.

mod clients;
mod ours;
mod peer;
mod site;

use std::process::ExitCode;

use figures::{Failure, Table, in_fresh_process, median, rounded, verdict};
use site::Site;

const USAGE: &str = "usage: DATABASE_URL=postgres://user@host/database durable [speed|sleepers|idle]";
const SAMPLES: usize = 3;

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    figures::exit_code(match args[..] {
        [] => speed().and_then(|()| sleepers()).and_then(|()| idle()),
        ["speed"] => speed(),
        ["sleepers"] => sleepers(),
        ["idle"] => idle(),
        ["once", what, place, number] => once(what, place, number).map(|figure| println!("{figure}")),
        _ => Err(USAGE.into()),
    })
}

fn once(what: &str, place: &str, number: &str) -> Result<f64, Failure> {
    let number = number.parse()?;
    match what {
        "cases" => ours::cases(place, number),
        "holds" => ours::holds(place, number),
        "memory" => ours::memory(place, number),
        "fill" => ours::fill(place, number),
        "idle" => ours::idle(place, number),
        "dbos" => peer::cases(place, number, false),
        "dbos-wide" => peer::cases(place, number, true),
        _ => Err(USAGE.into()),
    }
}

/// The median for each of `runs`, which are arguments of `once`.
fn medians<const N: usize>(runs: [[&str; 3]; N]) -> Result<[f64; N], Failure> {
    let mut samples = [const { Vec::new() }; N];
    for _ in 0..SAMPLES {
        for (samples, [what, place, number]) in samples.iter_mut().zip(runs) {
            samples.push(in_fresh_process(&["once", what, place, number])?);
        }
    }
    Ok(samples.map(|samples| median(&samples)))
}

fn speed() -> Result<(), Failure> {
    let mut cases = Table::new(["clients", "rao on PostgreSQL", "dbos", "ratio", "target", "met", "rao on SQLite"]);
    let mut holds = Table::new(["clients", "PostgreSQL", "SQLite"]);
    for (clients, target) in [("1", 1.0), ("32", 2.0)] {
        let (postgres, sqlite, theirs) = (Site::postgres("rao")?, Site::sqlite()?, Site::postgres("dbos")?);
        let [rao, dbos, wide, on_sqlite, postgres_holds, sqlite_holds] = medians([
            ["cases", &postgres.url, clients],
            ["dbos", &theirs.schema, clients],
            ["dbos-wide", &theirs.schema, clients],
            ["cases", &sqlite.url, clients],
            ["holds", &postgres.url, clients],
            ["holds", &sqlite.url, clients],
        ])?;
        let (dbos, ratio) = (dbos.max(wide), rao / dbos.max(wide));
        let (times, at_least, met) = (format!("{}x", rounded(ratio)), format!("{target}x"), verdict(ratio >= target));
        cases.row([clients, &rounded(rao), &rounded(dbos), &times, &at_least, met, &rounded(on_sqlite)]);
        holds.row([clients, &rounded(postgres_holds), &rounded(sqlite_holds)]);
    }
    let (postgres, sqlite) = (Site::postgres("rao")?, Site::sqlite()?);
    let [rao, on_sqlite] = medians([["cases", &postgres.url, "512"], ["cases", &sqlite.url, "512"]])?;
    cases.row(["512", &rounded(rao), "", "", "", "", &rounded(on_sqlite)]);
    println!("Cases of three stages, a second\n\n{cases}\nHolds of a shared pool of 5, a second\n\n{holds}");
    Ok(())
}

fn sleepers() -> Result<(), Failure> {
    let (few, many) = (Site::postgres("few")?, Site::postgres("many")?);
    for site in [&few, &many] {
        in_fresh_process(&["once", "fill", &site.url, "1000"])?;
    }
    few.multiply_cases(1)?;
    many.multiply_cases(1000)?;
    let bytes = many.bytes()? / 1e6;
    let [few_rate, many_rate, few_peak, many_peak] = medians([
        ["cases", &few.url, "1"],
        ["cases", &many.url, "1"],
        ["memory", &few.url, "1"],
        ["memory", &many.url, "1"],
    ])?;
    let mut table = Table::new(["sleeping cases", "1,000", "1,000,000", "ratio", "target", "met"]);
    for (what, few, many) in
        [("a new case, ms", 1e3 / few_rate, 1e3 / many_rate), ("peak memory, MB", few_peak / 1e6, many_peak / 1e6)]
    {
        let ratio = many / few;
        table.row([
            what,
            &rounded(few),
            &rounded(many),
            &format!("{}x", rounded(ratio)),
            "1.5x",
            verdict(ratio <= 1.5),
        ]);
    }
    println!("{table}\nA sleeping case takes {} bytes of the database.\n", rounded(bytes));
    Ok(())
}

/// CPU time is little moved by noise, so one sample does.
fn idle() -> Result<(), Failure> {
    let mut table = Table::new(["an idle node", "ms of CPU a second"]);
    for (name, site) in [("PostgreSQL", Site::postgres("idle")?), ("SQLite", Site::sqlite()?)] {
        table.row([name, &rounded(in_fresh_process(&["once", "idle", &site.url, "5"])?)]);
    }
    print!("{table}");
    Ok(())
}
