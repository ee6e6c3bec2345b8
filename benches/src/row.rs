//! The rows of the table: a workload, how rao's side of it is written, and what rao must reach.

use crate::workload::Workload;

pub struct Row {
    pub name: &'static str,
    pub workload: Workload,
    pub style: Style,
    /// How many times faster than the fastest peer rao must be.
    pub target: Option<f64>,
}

/// How rao's workflow is written. The peers run the same code whatever this is.
#[derive(Clone, Copy)]
pub enum Style {
    /// The work is an expression in a method.
    Plain,
    /// The work is in an op with a body. That may block, so rao never runs it ahead of its caller or
    /// on a thread that polls.
    Op,
    /// Each use of the pool is a `stage`, so nothing is reserved during the long wait.
    Staged,
}

pub static ROWS: [Row; 11] = [
    Row { name: "pingpong", workload: Workload::Pingpong, style: Style::Plain, target: Some(10.0) },
    Row { name: "chain", workload: Workload::Chain, style: Style::Plain, target: Some(10.0) },
    Row { name: "fanout", workload: Workload::Fanout, style: Style::Plain, target: Some(4.0) },
    Row { name: "host", workload: Workload::Host, style: Style::Plain, target: Some(10.0) },
    Row { name: "pool", workload: Workload::Pool, style: Style::Plain, target: Some(3.0) },
    Row { name: "cpu", workload: Workload::Cpu, style: Style::Plain, target: Some(1.1) },
    Row { name: "pool-inside", workload: Workload::PoolInside, style: Style::Plain, target: None },
    Row { name: "fanout-op", workload: Workload::Fanout, style: Style::Op, target: None },
    Row { name: "pool-op", workload: Workload::Pool, style: Style::Op, target: None },
    Row { name: "long-wait", workload: Workload::LongWait, style: Style::Plain, target: None },
    Row { name: "long-wait-staged", workload: Workload::LongWait, style: Style::Staged, target: None },
];

impl Row {
    pub fn named(name: &str) -> Option<&'static Self> {
        ROWS.iter().find(|row| row.name == name)
    }
}
