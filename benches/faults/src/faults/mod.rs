//! Sagas on three real processes, in rounds. In the midst of each round a node is killed, a node is paused past
//! its lease, or the database crashes. At the end an audit compares the stages' log with the database.

mod audit;
mod log;
mod node;
mod site;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

pub use audit::Report;
use log::{Event, Line, Log};
pub use node::serve_if_node;
use node::{LEASE, Process};
pub use site::Site;

const NODES: usize = 3;

#[derive(Clone, Copy)]
enum Fault {
    Kill,
    Pause,
    Restart,
}

/// `args` make this program call [`serve_if_node`] again.
pub fn run(site: &Site, sagas: u64, rounds: u64, args: &[&str]) -> Report {
    node::make_tables(&site.url);
    site.add_triggers();
    let mut cluster = Cluster { site, args, log: Log::create(&site.log()), nodes: Vec::new(), started: 0 };
    cluster.nodes = (0..NODES).map(|_| cluster.start()).collect();
    let faults: &[Fault] =
        if site.has_server() { &[Fault::Kill, Fault::Pause, Fault::Restart] } else { &[Fault::Kill] };
    let mut counts = BTreeMap::new();
    for (round, &fault) in (0..rounds).zip(faults.iter().cycle()) {
        let (first, end) = (sagas * round / rounds, sagas * (round + 1) / rounds);
        let (victim, earlier) = ((round + round / 3) as usize % NODES, cluster.log.read().len());
        (first..end).for_each(|saga| cluster.nodes[saga as usize % NODES].order(saga));
        // The fault comes at another point of each round.
        let (name, runs) = (cluster.nodes[victim].name, (end - first) * (1 + round % 5) / 6 / NODES as u64);
        until("the victim runs stages", || {
            let lines = &cluster.log.read()[earlier..];
            let ran = lines.iter().filter(|line| line.process == name && matches!(line.event, Event::Ran { .. }));
            // On a busy machine it may lose its lease unaided, and others run its stages.
            let answered = lines.iter().filter_map(Line::answered).filter(|saga| *saga >= first);
            ran.count() as u64 >= runs || answered.count() as u64 == end - first
        });
        *counts.entry(cluster.inflict(fault, victim)).or_default() += 1;
        until("every saga is recorded", || cluster.recorded().len() as u64 == end);
        until("every saga ends", || site.count("rao_cases WHERE state IN ('running', 'waiting')") == 0);
    }
    cluster.nodes.drain(..).for_each(Process::finish);
    audit::audit(site, cluster.log.read(), counts)
}

struct Cluster<'a> {
    site: &'a Site,
    args: &'a [&'a str],
    log: Log,
    nodes: Vec<Process>,
    started: u64,
}

impl Cluster<'_> {
    fn start(&mut self) -> Process {
        self.started += 1;
        let name = self.started;
        let process = Process::start(name, self.site, self.args);
        until("a node starts", || self.log.read().iter().any(|line| line.process == name));
        process
    }

    fn recorded(&mut self) -> BTreeSet<u64> {
        self.log.read().iter().filter_map(|line| line.recorded()).collect()
    }

    /// Gives what to count it as.
    fn inflict(&mut self, fault: Fault, victim: usize) -> &'static str {
        match fault {
            Fault::Kill => {
                let orders = self.nodes[victim].kill();
                self.nodes[victim] = self.start();
                // To order a recorded saga again would hide its loss.
                let recorded = self.recorded();
                orders
                    .into_iter()
                    .filter(|saga| !recorded.contains(saga))
                    .for_each(|saga| self.nodes[victim].order(saga));
                "nodes killed"
            }
            Fault::Pause => {
                self.pause_in_a_hold(victim);
                std::thread::sleep(LEASE * 3 / 2);
                until("the paused node is taken for dead", || self.site.count("rao_nodes") < NODES as u64);
                self.nodes[victim].signal("-CONT");
                "nodes paused past their lease"
            }
            Fault::Restart => {
                self.site.restart();
                "crashes of the database"
            }
        }
    }

    /// That is where a pause can do most harm. If the node is not caught in one, it is paused anywhere.
    fn pause_in_a_hold(&mut self, victim: usize) {
        let node = &self.nodes[victim];
        for _ in 0..20 {
            node.signal("-STOP");
            let own = self.log.read().iter().filter(|line| line.process == node.name);
            let held = own.fold(0, |held, line| match line.event {
                Event::Took { .. } => held + 1,
                Event::Gave { .. } => held - 1,
                _ => held,
            });
            if held > 0 {
                return;
            }
            node.signal("-CONT");
        }
        node.signal("-STOP");
    }
}

fn until(what: &str, mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < Duration::from_secs(120), "waited in vain until {what}");
        std::thread::sleep((started.elapsed() / 8).clamp(Duration::from_millis(2), Duration::from_millis(200)));
    }
}
