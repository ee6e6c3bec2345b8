//! Measures what rao adds to a build: `cargo run --release -p build-time [-- RUNS]`.
//!
//! - `cargo check` of a workflow of 100 and of 1,000 mutually recursive methods ([`workflow`]), with
//!   the dependencies built beforehand and incremental compilation off.
//! - The macro's share of the larger, with the macro built in debug as `cargo check` builds it. This is
//!   rustc's own timing of `macro_expand_crate`, so it includes rustc's parsing of the expansion.
//! - A clean release build of a hello-world with rao and with actix, each with its default features.
//!
//! All are medians of wall-clock times, taken in turn. The packages are written into the target folder.

mod project;
mod workflow;

use std::num::NonZero;
use std::process::ExitCode;

use figures::{Failure, Table, median, rounded, verdict};

use project::Project;

const DEFAULT_RUNS: usize = 3;

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let runs = match &args[..] {
        [] => Some(DEFAULT_RUNS),
        [runs] => runs.parse().ok().map(NonZero::get),
        _ => None,
    };
    figures::exit_code(runs.ok_or("usage: build-time [RUNS]".into()).and_then(report))
}

fn report(runs: usize) -> Result<(), Failure> {
    let [small, large, expansion, rao, actix] = medians(runs)?;
    let mut table = Table::new(["what", "measured", "target", "met"]);
    table.row([
        "`cargo check`, from 100 to 1,000 methods",
        &format!("{}x ({} to {} s)", rounded(large / small), rounded(small), rounded(large)),
        "at most 12x",
        verdict(large / small <= 12.0),
    ]);
    table.row([
        "the macro's share of the 1,000, in debug",
        &format!("{} s", rounded(expansion)),
        "under 1 s",
        verdict(expansion < 1.0),
    ]);
    table.row([
        "a clean release build of a hello-world, against actix's",
        &format!("{}x ({} against {} s)", rounded(rao / actix), rounded(rao), rounded(actix)),
        "at most 1.3x",
        verdict(rao <= 1.3 * actix),
    ]);
    print!("{table}");
    Ok(())
}

fn medians(runs: usize) -> Result<[f64; 5], Failure> {
    let tangle = Project::with_rao("tangle")?;
    let (rao, actix) = (Project::with_rao("hello-rao")?, Project::new("hello-actix", r#"actix = "0.13""#)?);
    rao.write(include_str!("hello/rao.rs"))?;
    actix.write(include_str!("hello/actix.rs"))?;
    tangle.cargo(&["check"])?;

    let mut samples = Vec::new();
    for run in 1..=runs {
        eprintln!("run {run} of {runs}");
        samples.push([
            check(&tangle, 100)?,
            check(&tangle, 1_000)?,
            expansion(&tangle, 1_000)?,
            clean_build(&rao)?,
            clean_build(&actix)?,
        ]);
    }
    Ok(std::array::from_fn(|figure| median(&samples.iter().map(|run| run[figure]).collect::<Vec<_>>())))
}

fn check(project: &Project, methods: usize) -> Result<f64, Failure> {
    project.write(&workflow::source(methods))?;
    project.seconds(&["check"])
}

fn expansion(project: &Project, methods: usize) -> Result<f64, Failure> {
    project.write(&workflow::source(methods))?;
    let report = project.cargo(&["rustc", "--profile", "check", "--", "-Ztime-passes"])?;
    let line = report.lines().find(|line| line.ends_with("macro_expand_crate"));
    let seconds = line.and_then(|line| line.strip_prefix("time:")?.split(';').next());
    Ok(seconds.ok_or("rustc did not report the time of `macro_expand_crate`")?.trim().parse()?)
}

fn clean_build(project: &Project) -> Result<f64, Failure> {
    project.cargo(&["clean"])?;
    project.seconds(&["build", "--release"])
}
