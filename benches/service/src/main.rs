//! Times rao beside a pool written by hand on a tokio semaphore, and beside deadpool, on the shapes of
//! request that services have: `cargo run --release -p service`. The row on PostgreSQL needs `DATABASE_URL`.
//!
//! Each figure is a median over fresh processes, run in turn. `-- once PEER SHAPE` takes one sample.

mod by_hand;
mod load;
mod postgres;
mod shapes;
mod with_rao;

use std::process::ExitCode;

use figures::{Failure, Table, in_fresh_process, median, rounded, verdict};

use by_hand::{ByHand, Semaphored};
use shapes::{Conn, Shape};

const RUNS: usize = 7;
const PEERS: [&str; 3] = ["rao", "semaphore", "deadpool"];

const POSTGRES: &str = "postgres";

/// Each with its shape, unless it is on PostgreSQL, and the share of the faster peer's rate that rao must reach.
const ROWS: [(&str, Option<Shape>, f64); 8] = [
    ("ready", Some(Shape::Ready), 0.5),
    ("socket", Some(Shape::Socket), 0.95),
    ("alone", Some(Shape::Alone), 0.95),
    ("long-wait", Some(Shape::LongWait), 0.95),
    ("cache", Some(Shape::Cache), 0.95),
    ("rare-nested", Some(Shape::RareNested), 0.8),
    ("bystander", Some(Shape::Bystander), 0.95),
    (POSTGRES, None, 0.95),
];

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let args: Vec<&str> = args.iter().map(String::as_str).collect();
    figures::exit_code(match args[..] {
        ["once", peer, name] => sample(peer, name).map(|rate| println!("{peer} {name} {rate:.0}")),
        [] => report(&ROWS.map(|(name, ..)| name)),
        _ => report(&args),
    })
}

fn usage() -> String {
    let (peers, shapes) = (PEERS.join(" "), ROWS.map(|(name, ..)| name).join(" "));
    format!("usage: service [SHAPE...]\n       service once PEER SHAPE\npeers:  {peers}\nshapes: {shapes}")
}

fn row(wanted: &str) -> Result<(Option<Shape>, f64), String> {
    ROWS.into_iter().find(|&(name, ..)| name == wanted).map(|(_, shape, target)| (shape, target)).ok_or_else(usage)
}

#[tokio::main(worker_threads = 2)]
async fn sample(peer: &str, name: &str) -> Result<f64, Failure> {
    match (peer, row(name)?.0) {
        ("rao", Some(shape)) => Ok(shapes::rate::<with_rao::Rao>(shape).await),
        ("semaphore", Some(shape)) => Ok(shapes::rate::<ByHand<Semaphored>>(shape).await),
        ("deadpool", Some(shape)) => Ok(shapes::rate::<ByHand<deadpool::unmanaged::Pool<Conn>>>(shape).await),
        ("rao", None) => postgres::with_rao().await,
        ("deadpool", None) => postgres::alone().await,
        _ => Err(usage().into()),
    }
}

fn report(names: &[&str]) -> Result<(), Failure> {
    let mut table = Table::new(["shape"].into_iter().chain(PEERS).chain(["against the faster", "target", "met"]));
    for &name in names {
        let (_, target) = row(name)?;
        if name == POSTGRES && postgres::url().is_none() {
            eprintln!("{name} is left out, for `DATABASE_URL` is not set");
            continue;
        }
        let rates @ [rao, semaphore, deadpool] = medians(name)?;
        let ratio = rao.unwrap_or(0.0) / semaphore.into_iter().chain(deadpool).fold(0.0, f64::max);
        let rates = rates.map(|rate| rate.map(rounded).unwrap_or_default());
        let judged = [format!("{}x", rounded(ratio)), format!("{target}x"), verdict(ratio >= target).to_owned()];
        table.row([name.to_owned()].into_iter().chain(rates).chain(judged));
    }
    println!("{table}\nRequests a second; medians of {RUNS}.");
    Ok(())
}

/// For each peer that has the row.
fn medians(name: &str) -> Result<[Option<f64>; PEERS.len()], Failure> {
    eprintln!("{name}");
    let mut samples = PEERS.map(|peer| (name != POSTGRES || peer != "semaphore").then(Vec::new));
    for _ in 0..RUNS {
        for (samples, peer) in samples.iter_mut().zip(PEERS) {
            if let Some(samples) = samples {
                samples.push(in_fresh_process(&["once", peer, name])?);
            }
        }
    }
    Ok(samples.map(|samples| samples.as_deref().map(median)))
}
