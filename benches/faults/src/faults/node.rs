//! A node in a process of its own. It reads the numbers of sagas from its input, and books each.

use std::fs::File;
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, mpsc};
use std::time::Duration;
use std::{env, thread};

use rao::ErrorKind;

use super::{Site, log, until};

pub const LEASE: Duration = Duration::from_secs(2);
/// That of `Vendor`.
pub const POOL_SIZE: usize = 3;
/// A run's number, divided by this, is the name of its process.
pub const RUNS: u64 = 1_000_000_000;
const CLIENTS: usize = 4;

static NAME: LazyLock<u64> = LazyLock::new(|| env::var("FAULTS_NODE").unwrap().parse().unwrap());
static LOG: LazyLock<File> =
    LazyLock::new(|| File::options().append(true).open(env::var("FAULTS_LOG").unwrap()).unwrap());

fn note(event: &str) {
    log::append(&LOG, *NAME, event);
}

fn note_run(saga: u64, stage: &str, room: u64) -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let run = *NAME * RUNS + COUNT.fetch_add(1, Ordering::Relaxed);
    note(&format!("ran {saga} {stage} {} {run} {room}", rao::step_id()));
    run
}

rao::rao! {
    workflow Trips {
        #[must_use] resource Room<Bounded> = u64;
        shared pool Vendor;
        signal Approved = bool;

        op begin(saga: u64) -> u64 { note_run(saga, "reserve", 0) }
        op reserve(_slot: &Vendor, run: u64) -> Room {
            note(&format!("took {run}"));
            thread::sleep(Duration::from_millis(5));
            note(&format!("gave {run}"));
            run
        }
        op pay(saga: u64) -> u64 { note_run(saga, "pay", 0) }
        op confirm(room: Room, saga: u64) -> u64 { note_run(saga, "confirm", room) }
        op cancel(room: Room, saga: u64) -> u64 { note_run(saga, "undo", room) }

        actor Agency {
            owns Vendor^3;

            #[durable]
            pub fn book(saga: u64) -> u64 {
                let room = stage "reserve" {
                    let run = begin(saga);
                    with slot = hold Vendor { reserve(&slot, run) }
                };
                sleep "cool off" for Duration::from_millis(saga % 20);
                let _receipt = stage "pay" { pay(saga) };
                match within Duration::from_millis(200) { receive Approved } {
                    Some(true) => stage "confirm" { confirm(room, saga) },
                    _ => stage "undo" { cancel(room, saga) },
                }
            }
        }
    }
}

fn start(url: &str) -> Trips {
    Trips::builder().workers(2 * POOL_SIZE).engine(url).lease(LEASE).start().unwrap()
}

pub fn make_tables(url: &str) {
    start(url).shutdown();
}

/// Does not return in a process that was started as a node.
pub fn serve_if_node() {
    let Ok(url) = env::var("FAULTS_URL") else { return };
    let trips = start(&url);
    note("started");
    let (booked, cases) = mpsc::channel();
    thread::scope(|scope| {
        for booked in vec![booked; CLIENTS] {
            let (trips, mut order) = (&trips, String::new());
            scope.spawn(move || {
                while std::io::stdin().read_line(&mut order).unwrap() > 0 {
                    let saga = std::mem::take(&mut order).trim().parse().unwrap();
                    booked.send((saga, book(trips, saga))).unwrap();
                }
            });
        }
        for (saga, case) in cases {
            note(&format!("answered {saga} {}", case.wait().unwrap()));
        }
    });
    trips.shutdown();
    std::process::exit(0);
}

/// Of four sagas, two are approved, one is refused, and one hears nothing.
fn book(trips: &Trips, saga: u64) -> rao::Case<u64> {
    let id = saga.to_string();
    let case = loop {
        let case = trips.agency().book(&id, saga);
        let Err(error) = case.recorded().wait() else { break case };
        assert_eq!(error.kind(), ErrorKind::Unavailable, "{error}");
        assert!(case.wait().is_err());
        thread::sleep(Duration::from_millis(20));
    };
    note(&format!("recorded {saga}"));
    if saga % 4 < 3
        && let Err(error) = trips.signal(&id, Approved(saga % 4 < 2)).wait()
    {
        assert!(matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::NotFound), "{error}");
    }
    case
}

/// A node, from outside. To drop it is to kill it.
pub struct Process {
    pub name: u64,
    child: Child,
    orders: Vec<u64>,
}

impl Process {
    pub fn start(name: u64, site: &Site, args: &[&str]) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .args(args)
            .env("FAULTS_NODE", name.to_string())
            .env("FAULTS_URL", &site.url)
            .env("FAULTS_LOG", site.log());
        Self { name, child: command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap(), orders: Vec::new() }
    }

    pub fn order(&mut self, saga: u64) {
        self.orders.push(saga);
        self.child.stdin.as_ref().unwrap().write_all(format!("{saga}\n").as_bytes()).unwrap();
    }

    pub fn signal(&self, signal: &str) {
        // The shell has `kill` built in.
        let status = Command::new("sh").arg("-c").arg(format!("kill {signal} {}", self.child.id())).status();
        assert!(status.unwrap().success());
    }

    /// `kill -9`. Gives all that it was ordered to book.
    pub fn kill(&mut self) -> Vec<u64> {
        assert_eq!(self.child.try_wait().unwrap(), None, "node {} ended by itself", self.name);
        self.child.kill().unwrap();
        self.child.wait().unwrap();
        std::mem::take(&mut self.orders)
    }

    /// It ends once each of its calls has had its answer.
    pub fn finish(mut self) {
        self.child.stdin = None;
        until("a node has all its answers", || self.child.try_wait().unwrap().is_some());
        assert!(self.child.wait().unwrap().success(), "node {} failed", self.name);
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
