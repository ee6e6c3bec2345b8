//! The theorem for pools and for cutting short, tested: under the checker's groups and headroom, and with the
//! least sizes that it accepts, no case sticks or is starved, and nothing outlives its form.

use std::collections::BTreeMap;

use rao_model::pools::{Dialect, Fault, Program, Rule, STORES, TO_COMPILE, explore, generate};

use super::verdict;
use crate::fault::Faults;

/// Programs for each dialect. Set `RAO_SEEDS` for a longer search.
const SEEDS: u64 = 160;

/// Configurations visited, and random runs made, for each accepted program.
const SEARCH_LIMIT: usize = 60;
const RUNS: u64 = 10;

/// What a program that breaks no rule on purpose may still be refused for.
const BAD_LUCK: [&str; 2] = ["[order]", "[unbounded]"];
const MALFORMED: [&str; 5] = ["[syntax]", "[name]", "[grades]", "[type]", "[limit]"];

/// Each dialect's programs must show these, and so must those that are compiled.
const POOL_FORMS: [&str; 8] = ["Db.Seat", "stage", ": Fut<", "-> Fut<", "parallel", "detach", "return", RECURSION];
const CUT_FORMS: [&str; 8] =
    ["sleep for", "within", "until drained", "race", "#[uncut]", "loop", "_unit1 = hold", "Cell[0]!"];
/// Stands for the form in those lists, for no text marks it.
const RECURSION: &str = "recursion";

/// A program that the checker accepts, with the least sizes that it does.
struct Accepted {
    program: Program,
    rule: Rule,
    source: String,
    is_recursive: bool,
}

impl Accepted {
    /// Gives the first fault of one that is refused.
    fn new(mut program: Program) -> Result<Self, String> {
        let faults = Faults::default();
        let analysed = crate::analyse(program.to_string().parse().unwrap(), &faults);
        if let Some(fault) = faults.messages().into_iter().next() {
            return Err(fault);
        }
        let (resolved, findings) = analysed.unwrap();
        let index = |store| STORES.iter().position(|name| *name == resolved.store_name(store)).unwrap();
        let next_place = |counts: &mut BTreeMap<usize, usize>, method: usize| {
            let number: usize = resolved.methods[method].name.to_string()[1..].parse().unwrap();
            (number, *counts.entry(number).and_modify(|count| *count += 1).or_default())
        };
        let (mut rule, mut holds, mut gates) = (Rule::default(), BTreeMap::new(), BTreeMap::new());
        for (group, stores) in findings.pools.groups.iter().enumerate() {
            stores.iter().for_each(|&store| rule.groups[index(store)] = group);
        }
        for hold in &findings.pools.holds {
            let room = rule.headroom.entry(next_place(&mut holds, hold.method)).or_default();
            hold.headroom.iter().for_each(|(&store, &amount)| room[index(store)] = amount);
        }
        for gate in &findings.gates {
            rule.reserves
                .insert(next_place(&mut gates, gate.method), gate.requires.values().map(|grade| grade[0]).sum());
        }
        program.sizes = program.least_sizes(&rule);
        let is_recursive = (0..resolved.methods.len()).any(|method| findings.calls.is_recursive(method));
        Ok(Self { source: program.to_string(), program, rule, is_recursive })
    }

    fn shows(&self, form: &str) -> bool {
        if form == RECURSION { self.is_recursive } else { self.source.contains(form) }
    }

    fn has_a_cycle(&self) -> bool {
        self.rule.headroom.values().flatten().any(|&room| room > 0)
    }

    fn has_a_cycle_of_several_pools(&self) -> bool {
        (1..self.rule.groups.len()).any(|pool| self.rule.groups[..pool].contains(&self.rule.groups[pool]))
    }

    /// Whether the program would deadlock on plain semaphores.
    fn needs_the_rule(&self) -> bool {
        let mut rule = Rule { groups: [0, 1, 2, 3], ..self.rule.clone() };
        rule.headroom.values_mut().for_each(|room| room.fill(0));
        explore(&self.program, &rule, 0, RUNS / 2).faults.contains(&Fault::Stuck)
    }
}

#[derive(Debug, Default)]
struct Counts {
    accepted: u64,
    rejected: u64,
    with_a_cycle: u64,
    with_a_cycle_of_several_pools: u64,
    stuck_on_semaphores: u64,
    run_to_the_end: u64,
    forms: BTreeMap<&'static str, u64>,
}

fn forms(dialect: Dialect) -> [&'static str; 8] {
    if dialect == Dialect::Pools { POOL_FORMS } else { CUT_FORMS }
}

#[test]
fn accepted_programs_with_pools_neither_stick_nor_starve() {
    check_dialect(Dialect::Pools);
}

#[test]
fn accepted_programs_may_be_cut_short_anywhere() {
    check_dialect(Dialect::Cuts);
}

fn check_dialect(dialect: Dialect) {
    let seeds = std::env::var("RAO_SEEDS").map_or(SEEDS, |seeds| seeds.parse().unwrap());
    let mut counts = Counts::default();
    for seed in 0..seeds {
        if let Err(why) = check_program(generate(seed, dialect), dialect, &mut counts) {
            panic!("seed {seed} of {dialect:?}: {why}");
        }
    }
    println!("{dialect:?}: {counts:?}");
    // Rejecting everything would be sound too, and programs that never wait for each other show nothing.
    assert!(counts.accepted >= seeds * 2 / 3 && counts.rejected >= seeds / 30, "{counts:?}");
    assert!(counts.with_a_cycle >= counts.accepted / 2, "{counts:?}");
    assert!(counts.with_a_cycle_of_several_pools >= counts.accepted / 10, "{counts:?}");
    assert!(counts.stuck_on_semaphores >= counts.accepted / 4, "{counts:?}");
    assert!(counts.run_to_the_end >= counts.accepted * 9 / 10, "{counts:?}");
    assert!(counts.forms.values().all(|&count| count >= seeds / 30), "{counts:?}");
}

fn check_program(program: Program, dialect: Dialect, counts: &mut Counts) -> Result<(), String> {
    let mut accepted = match Accepted::new(program.clone()) {
        Ok(accepted) => accepted,
        Err(fault) => {
            counts.rejected += 1;
            let is_among = |codes: &[&str]| codes.iter().any(|code| fault.starts_with(code));
            let is_fair = if program.is_careful { is_among(&BAD_LUCK) } else { !is_among(&MALFORMED) };
            return if is_fair { Ok(()) } else { Err(format!("refused: {fault}\n{program}")) };
        }
    };
    let Accepted { program, rule, source, .. } = &accepted;
    let report = explore(program, rule, SEARCH_LIMIT, RUNS);
    if !report.faults.is_empty() || report.trapped {
        return Err(format!("accepted, but {report:?}\nunder {rule:?}\n{source}"));
    }
    counts.accepted += 1;
    counts.run_to_the_end += u64::from(report.complete || report.ended > 0);
    counts.with_a_cycle += u64::from(accepted.has_a_cycle());
    counts.with_a_cycle_of_several_pools += u64::from(accepted.has_a_cycle_of_several_pools());
    counts.stuck_on_semaphores += u64::from(accepted.needs_the_rule());
    for form in forms(dialect) {
        *counts.forms.entry(form).or_default() += u64::from(accepted.shows(form));
    }
    if counts.accepted.is_multiple_of(4) { check_sizes(&mut accepted) } else { Ok(()) }
}

/// The sizes that were explored are those at which the checker draws the line.
fn check_sizes(Accepted { program, source, .. }: &mut Accepted) -> Result<(), String> {
    if let Some(fault) = verdict(source).faults.first() {
        return Err(format!("refused at its least sizes: {fault}\n{source}"));
    }
    // No size covers every amount that is known only at run time, and the checker asks for none.
    if program.sizes[0] > 1 && !source.contains("usize::from") {
        program.sizes[0] -= 1;
        if !verdict(&program.to_string()).faults.first().is_some_and(|fault| fault.starts_with("[shortage]")) {
            return Err(format!("not refused with too little\n{program}"));
        }
    }
    Ok(())
}

/// For each two forms, the next short program that shows them and would deadlock on semaphores.
#[test]
fn the_programs_to_compile_show_every_form_at_their_least_sizes() {
    let mut wanted = Vec::new();
    for dialect in [Dialect::Pools, Dialect::Cuts] {
        let mut programs = (0..5_000).map(|seed| (seed, generate(seed, dialect)));
        for pair in forms(dialect).chunks(2) {
            let suits = |(seed, program): (u64, Program)| {
                let source = program.to_string();
                let may_show = pair.iter().all(|&form| form == RECURSION || source.contains(form));
                let accepted = (may_show && source.lines().count() < 130).then(|| Accepted::new(program))?.ok()?;
                let is_telling = pair.iter().all(|form| accepted.shows(form)) && accepted.needs_the_rule();
                is_telling.then_some((dialect, seed, accepted.program.sizes))
            };
            wanted.push(programs.find_map(suits).expect("the generator makes these forms"));
        }
    }
    assert_eq!(wanted, TO_COMPILE, "make `TO_COMPILE` the list on the left");
}
