//! Checks each promise against the log and the database, once all nodes have stopped.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::Site;
use super::log::{Event, Line};
use super::node::{LEASE, POOL_SIZE, RUNS};

#[derive(Default)]
pub struct Report {
    pub counts: BTreeMap<&'static str, usize>,
    /// By promise, where it was broken.
    pub breaches: BTreeMap<&'static str, Vec<String>>,
}

impl Report {
    fn check(&mut self, is_kept: bool, promise: &'static str, place: impl FnOnce() -> String) {
        if !is_kept {
            self.breaches.entry(promise).or_default().push(place());
        }
    }

    fn count(&mut self, what: &'static str, more: usize) {
        *self.counts.entry(what).or_default() += more;
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.counts.iter().try_for_each(|(what, count)| writeln!(f, "{count:>8} {what}"))?;
        for (promise, places) in &self.breaches {
            writeln!(f, "BROKEN {} times: {promise}. First: {}", places.len(), places[0])?;
        }
        Ok(())
    }
}

/// What the database says.
struct Books {
    /// By saga and stage, the run that is committed.
    stages: BTreeMap<(u64, String), u64>,
    /// By saga, for those that have finished.
    results: BTreeMap<u64, u64>,
    /// By node, its process, if it ever committed a stage. A process that is taken for dead joins as a new node.
    processes: BTreeMap<u64, u64>,
    /// By node, when its lease began, and when it ended.
    starts: BTreeMap<u64, u64>,
    ends: BTreeMap<u64, u64>,
}

fn number(text: &str) -> u64 {
    // A resource is recorded with its grade, and its payload is the longest number there.
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
    numbers.max().unwrap_or_else(|| panic!("{text:?} is no number"))
}

fn pairs(site: &Site, sql: &str) -> impl Iterator<Item = (u64, u64)> + use<> {
    site.rows(sql).into_iter().map(|[a, b]| (number(&a), number(&b)))
}

pub(super) fn audit(site: &Site, log: &[Line], faults: BTreeMap<&'static str, usize>) -> Report {
    let mut report = Report { counts: faults, ..Report::default() };
    let stages = "SELECT id, name, value FROM rao_cases JOIN rao_records ON case_number = number WHERE kind = 'stage'";
    let stages = site.rows(stages).into_iter().map(|[id, stage, value]| ((number(&id), stage), number(&value)));
    let mut books = Books {
        stages: stages.collect(),
        results: pairs(site, "SELECT id, outcome FROM rao_cases WHERE state = 'finished'").collect(),
        processes: BTreeMap::new(),
        starts: pairs(site, &format!("SELECT node, expires_at - {} FROM audit_starts", LEASE.as_micros())).collect(),
        ends: pairs(site, "SELECT node, expires_at FROM audit_ends").collect(),
    };
    writes(site, &mut books, &mut report);
    cases(log, &books, &mut report);
    runs(site, log, &books, &mut report);
    obligations(log, &books, &mut report);
    pool(log, &books, &mut report);
    for table in ["rao_holds", "rao_nodes", "rao_news"] {
        report.check(site.count(table) == 0, "nodes leave nothing behind", || table.to_owned());
    }
    report
}

/// A late write is made while the case has no owner or another process's, or it changes what is committed.
fn writes(site: &Site, books: &mut Books, report: &mut Report) {
    for [id, stage, value, owner] in site.rows("SELECT id, stage, value, owner FROM audit_writes") {
        let (run, owner) = (number(&value), number(&owner));
        let is_the_owners = owner != 0 && *books.processes.entry(owner).or_insert(run / RUNS) == run / RUNS;
        let stands = books.stages.get(&(number(&id), stage.clone())) == Some(&run);
        report.check(is_the_owners && stands, "no late write lands", || format!("run {run} of {stage} in saga {id}"));
    }
}

fn cases(log: &[Line], books: &Books, report: &mut Report) {
    for saga in log.iter().filter_map(Line::recorded) {
        report.check(books.results.contains_key(&saga), "every recorded case finishes", || format!("saga {saga}"));
    }
    for line in log {
        if let Event::Answered { saga, result } = line.event {
            let is_right = books.results.get(&saga) == Some(&result);
            report.check(is_right, "a caller gets the result on record", || format!("saga {saga}"));
        }
    }
    report.count("sagas finished", books.results.len());
}

/// The committed run of a stage is its last, but that a node which has lost a case may start one more stage of it.
fn runs(site: &Site, log: &[Line], books: &Books, report: &mut Report) {
    let mut losses = Vec::from_iter(pairs(site, "SELECT id, node FROM audit_takeovers"));
    report.count("cases taken over", losses.len());
    let (mut committed, mut steps, mut stages) = (BTreeSet::new(), BTreeMap::new(), BTreeMap::new());
    for line in log {
        let Event::Ran { saga, stage, step, run, .. } = &line.event else { continue };
        let (key, place) = ((*saga, stage.clone()), || format!("run {run} of {stage} in saga {saga}"));
        let is_one_to_one =
            *steps.entry(key.clone()).or_insert(step) == step && *stages.entry(step).or_insert(key.clone()) == key;
        report.check(is_one_to_one, "a stage has one step id, and shares it with none", place);
        if books.stages.get(&key) == Some(run) {
            committed.insert(key);
        } else if committed.contains(&key) {
            let is_its = |node: &u64| books.processes.get(node).is_none_or(|&process| process == line.process);
            let loss = losses.iter().position(|(lost, node)| lost == saga && is_its(node));
            report.check(loss.map(|loss| losses.swap_remove(loss)).is_some(), "no committed stage runs again", place);
            report.count("runs started late by a node that had lost the case", 1);
        } else {
            report.count("runs that were not committed", 1);
        }
    }
    report.check(committed.len() == books.stages.len(), "every committed stage ran", String::new);
    report.count("stages committed", books.stages.len());
}

/// Every attempt to meet an obligation, committed or not, is of one stage and has the room that is on record.
fn obligations(log: &[Line], books: &Books, report: &mut Report) {
    const PROMISE: &str = "each obligation is met once";
    let stage = |saga: u64, name: &str| books.stages.get(&(saga, name.to_owned()));
    for (&saga, result) in &books.results {
        let met = Vec::from_iter(["confirm", "undo"].into_iter().filter_map(|name| stage(saga, name)));
        report.check(met == [result], PROMISE, || format!("saga {saga}"));
        report.count("sagas compensated", usize::from(stage(saga, "undo").is_some()));
    }
    for line in log {
        if let Event::Ran { saga, stage: name, room: room @ 1.., run, .. } = &line.event {
            let is_right = stage(*saga, "reserve") == Some(room) && stage(*saga, name).is_some();
            report.check(is_right, PROMISE, || format!("run {run} of {name} in saga {saga}"));
        }
    }
}

/// A unit counts from when it is taken until it is given back, or the lease of the node that asked for it ends.
fn pool(log: &[Line], books: &Books, report: &mut Report) {
    let (mut lease_ends, mut out, mut most) = (BTreeMap::new(), BTreeMap::new(), 0);
    for line in log {
        match line.event {
            Event::Ran { run, .. } => {
                let is_its =
                    |(node, process): &(&u64, &u64)| **process == line.process && books.starts[node] <= line.at;
                let node = books.processes.iter().rfind(is_its);
                lease_ends.insert(run, node.map_or(0, |(node, _)| books.ends.get(node).copied().unwrap_or(u64::MAX)));
            }
            Event::Took { run } => {
                out.insert(run, lease_ends[&run]);
                let before = out.len();
                out.retain(|_, end| *end > line.at);
                report.count("holds", 1);
                report.count("holds that outlasted their lease", before - out.len());
                report.check(out.len() <= POOL_SIZE, "a shared pool keeps to its size", || format!("{out:?}"));
                most = most.max(out.len());
            }
            Event::Gave { run } => drop(out.remove(&run)),
            _ => {}
        }
    }
    report.count("units out at most", most);
}
