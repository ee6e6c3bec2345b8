//! The bodies in `rao!`.

use std::thread;
use std::time::Duration;

use crate::journal::{Loans, record};
use crate::probes::*;

include!(concat!(env!("OUT_DIR"), "/workflow.rs"));

/// The log of one call, with the final fields as its last line.
pub fn run(seed: u64, call: fn(&Trial, i64) -> String) -> Vec<String> {
    let parts = TrialParts { peer_conn: LINKS, subject_conn: LINKS, subject: Subject::default() };
    let trial = Trial::builder(parts).workers(1).start().unwrap();
    let (watched, drained) = (trial.clone(), trial.clone());
    let mut lines = record(seed, move || loans(&watched.stock()), move || drain(drained), || call(&trial, seed as i64));
    lines.push(format!("{:?}", trial.shutdown().unwrap().subject));
    lines
}

/// A method calls this, so a thread of the host's must do it.
fn drain(trial: Trial) {
    let is_running = thread::spawn(move || trial.shutdown_timeout(Duration::ZERO).is_err());
    assert!(is_running.join().unwrap());
}

fn loans(stock: &rao::Stock) -> Loans {
    let held = |actor| LINKS.len() - stock.get(actor, "Conn").unwrap().in_store().count().unwrap() as usize;
    let in_stage = !stock.get("Subject", "Ticket").unwrap().reserved().is_zero();
    Loans { of_subject: held("Subject"), of_peer: held("Peer"), in_stage }
}
