//! The paper's theorem, tested: what the checker accepts never goes wrong in the model's
//! interpreter, can always end, and has a shortest run that its measure predicts.

use rao_model::{Algebra, Dialect, Program, algebras, explore, generate, shortest_run};

use super::verdict;

/// Programs for each algebra and dialect. Set `RAO_SEEDS` for a longer search.
const SEEDS: u64 = 80;

/// Configurations visited for each accepted program.
const SEARCH_LIMIT: usize = 400;

/// Faults in the text rather than in the use of resources, which the generator never makes.
const MALFORMED: [&str; 6] = ["[syntax]", "[name]", "[grades]", "[escape]", "[stage]", "[limit]"];

#[derive(Debug, Default)]
struct Counts {
    accepted: u64,
    rejected: u64,
    fully_explored: u64,
    measured: u64,
}

#[test]
fn accepted_programs_of_the_calculus_are_safe_and_exactly_measured() {
    check_every_algebra(Dialect::Calculus);
}

#[test]
fn accepted_programs_with_data_are_safe_and_within_their_measure() {
    check_every_algebra(Dialect::Data);
}

fn check_every_algebra(dialect: Dialect) {
    let seeds = std::env::var("RAO_SEEDS").map_or(SEEDS, |seeds| seeds.parse().unwrap());
    for algebra in algebras() {
        let counts = check_algebra(&algebra, dialect, seeds);
        let summary = format!("{dialect:?} under {}: {counts:?}", algebra.name);
        println!("{summary}");
        // Rejecting everything would be sound too, and a search that sees nothing finds nothing.
        assert!(counts.accepted >= seeds / 3, "{summary}");
        assert!(counts.rejected >= seeds / 10, "{summary}");
        assert!(counts.fully_explored >= counts.accepted / 4, "{summary}");
        assert!(counts.measured >= counts.accepted * 9 / 10, "{summary}");
    }
}

fn check_algebra(algebra: &Algebra, dialect: Dialect, seeds: u64) -> Counts {
    let mut counts = Counts::default();
    for seed in 0..seeds {
        let program = generate(seed, algebra, dialect);
        if let Err(why) = check_program(&program, dialect, &mut counts) {
            panic!("seed {seed} under {}: {why}\n{program}", algebra.name);
        }
    }
    counts
}

fn check_program(program: &Program, dialect: Dialect, counts: &mut Counts) -> Result<(), String> {
    let verdict = verdict(&program.to_string());
    let is_malformed = |fault: &&String| MALFORMED.iter().any(|code| fault.starts_with(code));
    if let Some(fault) = verdict.faults.iter().find(is_malformed) {
        return Err(format!("refused as malformed: {fault}"));
    }
    if !verdict.faults.is_empty() {
        counts.rejected += 1;
        return Ok(());
    }
    counts.accepted += 1;

    let report = explore(program, SEARCH_LIMIT);
    counts.fully_explored += u64::from(report.complete);
    if !report.faults.is_empty() {
        return Err(format!("accepted, but it reaches {:?}", report.faults));
    }
    if report.trapped {
        return Err("accepted, but it can get where no end is in reach".to_owned());
    }

    let Some(steps) = shortest_run(program, 10 * SEARCH_LIMIT) else {
        return Ok(());
    };
    counts.measured += 1;
    // Starting and ending the entry's thread are the two further steps.
    let predicted = entry_measure(&verdict.signatures) + 2;
    if steps == predicted || (dialect == Dialect::Data && steps < predicted) {
        Ok(())
    } else {
        Err(format!("its shortest run has {steps} steps, not {predicted}"))
    }
}

fn entry_measure(signatures: &[String]) -> u64 {
    let entry = signatures.iter().find(|line| line.starts_with("Front.main "));
    let (_, measure) = entry.unwrap().rsplit_once(" measure ").unwrap();
    measure.parse().unwrap()
}
