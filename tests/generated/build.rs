//! Writes a module and a test for each of some random programs.
//!
//! A build script cannot call the checker, so it picks programs that were written with care and
//! in which the interpreter finds no fault. That `rao!` accepts them is part of the test. Those with pools
//! are the ones that the model lists.

use std::cmp::Reverse;
use std::path::Path;
use std::{env, fs};

use rao_model::{Algebra, Dialect, Report, algebras, explore_in_order, generate, pools};

const MOST_CONFIGURATIONS: usize = 150;
/// The simulator starts afresh for each run.
const MOST_RUNS: u64 = 300;

/// The programs with data take turns to show these forms.
const FORMS: [&str; 13] = [
    "repeat", "parallel", "detach", "match", "if let", "None", "while", "continue", "loop", "for _", "&&", "[2]",
    "with",
];

struct Sample {
    name: String,
    source: String,
    report: Report,
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let mut modules = String::new();
    let mut forms = FORMS.iter().cycle();
    for algebra in algebras() {
        let with_choice = samples(&algebra, Dialect::Calculus, 30, |source| source.contains("choose"));
        // Here only the schedule can vary the final stock, which is rare.
        let without_choice = samples(&algebra, Dialect::Calculus, 70, |source| !source.contains("choose"));
        for sample in with_choice.iter().take(2).chain(without_choice.first()) {
            modules += &module(sample, "reaches_exactly");
        }
        let mut data: Vec<Sample> = Vec::new();
        for form in forms.by_ref().take(2) {
            let is_new = |source: &str| data.iter().all(|taken| taken.source != source);
            let mut found = samples(&algebra, Dialect::Data, 4, |source| source.contains(form) && is_new(source));
            data.push(found.remove(0));
        }
        for sample in &data {
            let check = if sample.source.contains("repeat") { "drains_to_one_of" } else { "ends_in_one_of" };
            modules += &module(sample, check);
        }
    }
    let folder = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    let with_pools = String::from_iter(pools::TO_COMPILE.iter().map(module_with_pools));
    for (name, text) in [("programs.rs", modules), ("pools.rs", with_pools)] {
        fs::write(Path::new(&folder).join(name), text).expect("OUT_DIR is writable");
    }
}

fn module_with_pools(&(dialect, seed, sizes): &(pools::Dialect, u64, pools::Sizes)) -> String {
    let mut program = pools::generate(seed, dialect);
    program.sizes = sizes;
    let (name, source) = (format!("{dialect:?}_{seed}").to_lowercase(), program.to_string());
    let entries = Vec::from_iter(program.cases.iter().map(|method| format!("m{method}"))).join(", ");
    format!(
        "#[allow(unused, unreachable_code, clippy::unused_unit)]
mod {name} {{
use crate::probe::{{Probe, ms, yield_now}};

rao::rao! {{
{source}
}}

tests!({sizes:?}, {}, [{entries}]);
}}

",
        source.contains("until drained"),
    )
}

/// So many `wanted` programs that can be explored in full, the most varied first.
fn samples(algebra: &Algebra, dialect: Dialect, count: usize, wanted: impl Fn(&str) -> bool) -> Vec<Sample> {
    let sample = |seed| {
        let program = Some(generate(seed, algebra, dialect)).filter(|program| program.is_careful)?;
        let source = Some(program.to_string()).filter(|source| wanted(source) && !may_be_misjudged(source))?;
        let report = explore_in_order(&program, MOST_CONFIGURATIONS);
        let is_sound = report.complete && report.faults.is_empty() && !report.trapped;
        let is_small = dialect == Dialect::Data || report.runs.is_some_and(|runs| runs <= MOST_RUNS);
        let name = format!("{dialect:?}_{}_{seed}", algebra.name).to_lowercase();
        (is_sound && is_small).then_some(Sample { name, source, report })
    };
    let mut samples: Vec<Sample> = (0..20_000).filter_map(sample).take(count).collect();
    samples.sort_by_key(|Sample { report, .. }| Reverse((report.final_stocks.len().min(3), report.configurations)));
    samples
}

/// Under these algebras the generator can miss the least requirement, and so misjudge what a
/// future provides or what an early return leaves.
fn may_be_misjudged(source: &str) -> bool {
    let has_any = |words: &[&str]| words.iter().any(|word| source.contains(word));
    has_any(&["Access", "Parity", "Sides"]) && has_any(&["Fut<", "return"])
}

fn module(Sample { name, source, report }: &Sample, check: &str) -> String {
    let stocks = Vec::from_iter(&report.final_stocks);
    let import = if source.contains("toss()") { "use crate::toss;" } else { "" };
    format!(
        "#[allow(unused_variables, clippy::nonminimal_bool, clippy::unused_unit)]
mod {name} {{
{import}
rao::rao! {{
{source}
}}

#[test]
fn agrees_with_the_interpreter() {{
    crate::{check}(&{stocks:?}, runner!());
}}
}}

"
    )
}
