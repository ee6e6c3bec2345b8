//! A method means what the same Rust means: each random body gives the same value and the same log
//! in `rao!` as in a plain `async fn`. The build script writes the bodies. To try others:
//!
//! ```sh
//! RAO_DIFFERENTIAL_SEED=1 RAO_DIFFERENTIAL_BODIES=500 cargo test -p rao-differential
//! ```

#![cfg(test)]
// Which probes are used depends on the seed.
#![allow(dead_code, unused_macros)]

mod journal;
#[macro_use]
mod probes;
#[allow(warnings, clippy::all, reason = "the bodies are random")]
mod plain;
mod stores;
#[allow(warnings, clippy::all, reason = "the bodies are random")]
mod workflow;

use probes::noisy;

/// How often each body is run. The input also seeds the branches that it takes.
const INPUTS: u64 = 12;

struct Body {
    source: &'static str,
    in_rao: fn(&workflow::Trial, i64) -> String,
    in_rust: fn(&mut plain::Subject, i64) -> String,
}

macro_rules! body {
    ($name:ident, $source:literal) => {
        Body {
            source: $source,
            in_rao: |trial, input| {
                let case = trial.subject().$name(input, noisy(1), (noisy(2), noisy(3)), noisy(4));
                case.wait().map_or_else(|error| error.to_string(), |value| format!("{value:?}"))
            },
            in_rust: |subject, input| {
                format!("{:?}", plain::block_on(subject.$name(input, noisy(1), (noisy(2), noisy(3)), noisy(4))))
            },
        }
    };
}

const BODIES: &[Body] = &include!(concat!(env!("OUT_DIR"), "/bodies.rs"));

#[test]
fn a_method_does_what_the_same_rust_does() {
    let mut reports: Vec<String> =
        BODIES.iter().filter_map(|body| (0..INPUTS).find_map(|input| difference(body, input))).collect();
    reports.sort_by_key(String::len);
    let shortest = reports[..reports.len().min(3)].join("\n");
    assert!(reports.is_empty(), "{} of {} bodies differ. The shortest:\n\n{shortest}", reports.len(), BODIES.len());
}

/// The body, and both logs around where they part, if they do.
fn difference(body: &Body, input: u64) -> Option<String> {
    let (in_rao, in_rust) = (workflow::run(input, body.in_rao), plain::run(input, body.in_rust));
    if in_rao == in_rust {
        return None;
    }
    let shared = in_rao.iter().zip(&in_rust).take_while(|(rao, rust)| rao == rust).count();
    let excerpt = |lines: &[String]| lines.iter().take(6).map(|line| format!("    {line}\n")).collect::<String>();
    Some(format!(
        "{}with the input {input}, after\n{}rao logs\n{}and Rust logs\n{}",
        body.source,
        excerpt(&in_rao[shared.saturating_sub(6)..shared]),
        excerpt(&in_rao[shared..]),
        excerpt(&in_rust[shared..]),
    ))
}
