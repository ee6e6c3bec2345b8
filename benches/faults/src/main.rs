//! Runs sagas on three processes under faults, and audits what they did: `cargo run --release -p faults`.
//!
//! It runs 10,000 on a PostgreSQL of its own, and as many on SQLite. `-- postgres|sqlite SAGAS ROUNDS` makes one
//! run. Each round has one fault.

mod faults;

use std::path::Path;
use std::process::ExitCode;

use faults::Site;
use figures::Failure;

const USAGE: &str = "usage: faults [postgres|sqlite SAGAS ROUNDS]";

fn main() -> ExitCode {
    faults::serve_if_node();
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    figures::exit_code(match args[..] {
        [] => ["postgres", "sqlite"].into_iter().try_for_each(|database| once(database, "10000", "25")),
        [database, sagas, rounds] => once(database, sagas, rounds),
        _ => Err(USAGE.into()),
    })
}

fn once(database: &str, sagas: &str, rounds: &str) -> Result<(), Failure> {
    let (sagas, rounds) = sagas.parse().ok().zip(rounds.parse().ok()).ok_or(USAGE)?;
    let site = match database {
        "postgres" => Site::postgres(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")),
        "sqlite" => Site::sqlite(),
        _ => return Err(USAGE.into()),
    };
    let report = faults::run(&site, sagas, rounds, &[]);
    println!("{database}\n{report}");
    if report.breaches.is_empty() { Ok(()) } else { Err("a promise was broken".into()) }
}
