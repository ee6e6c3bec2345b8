//! Who is timed, and on which runtime.
//!
//! `kameo` and `ractor` run on two tokio workers, as `#[tokio::main]` would run them on two cores;
//! their `-st` forms run on `current_thread`. rao has its own workers, and is called from two of tokio's.

mod actix;
mod direct;
mod kameo;
mod ractor;
mod rao;
mod tokio;

use crate::drive::{Sample, one_thread, two_workers};
use crate::row::Row;
use crate::workload::Workload;

pub struct Peer {
    pub name: &'static str,
    /// Times so many rounds of a row.
    pub run: fn(&Row, u64) -> Sample,
}

pub const RAO: &str = "rao";
/// No actor library, and so never the peer to beat.
pub const FLOOR: &str = "direct";

pub static PEERS: [Peer; 9] = [
    Peer { name: RAO, run: |row, n| two_workers(row.workload).block_on(rao::run(row.workload, row.style, n)) },
    Peer { name: FLOOR, run: |row, n| direct::run(row.workload, n) },
    Peer { name: "actix", run: |row, n| actix::run(row.workload, n) },
    Peer { name: "kameo", run: |row, n| two_workers(row.workload).block_on(kameo::run(row.workload, n)) },
    Peer { name: "kameo-st", run: |row, n| one_thread(row.workload).block_on(kameo::run(row.workload, n)) },
    Peer { name: "ractor", run: |row, n| two_workers(row.workload).block_on(ractor::run(row.workload, n)) },
    Peer { name: "ractor-st", run: |row, n| one_thread(row.workload).block_on(ractor::run(row.workload, n)) },
    Peer { name: "tokio-mt", run: |row, n| two_workers(row.workload).block_on(tokio::run(row.workload, n)) },
    Peer { name: "tokio-st", run: |row, n| one_thread(row.workload).block_on(tokio::run(row.workload, n)) },
];

impl Peer {
    pub fn named(name: &str) -> Option<&'static Self> {
        PEERS.iter().find(|peer| peer.name == name)
    }

    /// In a long wait the libraries would only time tokio's semaphore and timer again.
    pub fn runs(&self, workload: Workload) -> bool {
        workload != Workload::LongWait || matches!(self.name, RAO | "tokio-mt" | "tokio-st")
    }
}
