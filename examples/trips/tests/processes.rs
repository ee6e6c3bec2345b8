//! Runs the program as its README says to.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};

/// The program, booking four trips. To drop it is to kill it.
struct Run(Child, Lines<BufReader<ChildStdout>>);

impl Run {
    fn start(url: &str) -> Self {
        let mut child =
            Command::new(env!("CARGO_BIN_EXE_trips")).args([url, "4"]).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    /// What it prints, up to the first line that starts with `start`.
    fn until(&mut self, start: &str) -> Vec<String> {
        let mut lines = Vec::new();
        while !lines.last().is_some_and(|line: &String| line.starts_with(start)) {
            lines.push(self.1.next().unwrap_or_else(|| panic!("no {start:?} after {lines:#?}")).unwrap());
        }
        lines
    }

    fn finish(mut self) -> Vec<String> {
        let lines = self.until("3 booked, 1 cancelled");
        assert!(self.0.wait().unwrap().success());
        lines
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A stage that runs again prints the same line, key and all. So there are two for each trip, and the total.
fn assert_each_stage_ran(lines: &[String]) {
    assert_eq!(BTreeSet::from_iter(lines).len(), 2 * 4 + 1, "{lines:#?}");
    assert!(lines.iter().any(|line| line == "trip 4: cancelling room 104"), "{lines:#?}");
}

#[test]
fn it_goes_on_after_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite:{}", folder.path().join("trips.db").display());
    let mut first = Run::start(&url);
    let mut before = first.until("trip 1: confirming");
    if !before.iter().any(|line| line.starts_with("trip 2: reserving")) {
        before.extend(first.until("trip 2: reserving"));
    }
    first.0.kill().unwrap();
    before.extend(first.1.by_ref().map(Result::unwrap));
    let after = Run::start(&url).finish();
    assert!(!after.iter().any(|line| line.starts_with("trip 1: reserving")), "{after:#?}");
    assert_each_stage_ran(&[before, after].concat());
    assert_eq!(Run::start(&url).finish().len(), 1);
}

#[test]
#[ignore = "needs DATABASE_URL"]
fn two_processes_share_the_work() {
    let server = std::env::var("DATABASE_URL").expect("`.ci/postgres start` prints one");
    let schema = format!("trips_{}", std::process::id());
    let create = format!("DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}");
    assert!(Command::new("psql").args([&server, "-qc", &create]).output().unwrap().status.success());
    let url = format!("{server}?options=-csearch_path%3D{schema}");
    let runs = [Run::start(&url), Run::start(&url)].map(Run::finish);
    assert!(runs.iter().all(|lines| lines.len() > 1), "{runs:#?}");
    assert_each_stage_ran(&runs.concat());
}
