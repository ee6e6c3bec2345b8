//! A network that loses PostgreSQL's answers, or holds them up.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{io, thread};

use rao::ErrorKind;
use rao_durable::{BRIEF, LONG, Log, Site, fails};

rao::rao! {
    workflow W {
        shared pool Slot;
        signal Go;

        actor A {
            owns Slot^1;
            log: Log;

            #[durable]
            pub fn steps(n: u32) -> u32 {
                stage "first" { with _slot = hold Slot { self.log.note("first") } };
                sleep "nap" for BRIEF;
                stage "second" { self.log.note("second") };
                within LONG { receive Go };
                stage "third" { self.log.note("third") };
                n
            }
        }
    }
}

/// Stands between a node and its server. No answer passes while its lock is held.
struct Wire {
    url: String,
    /// How many more commits are answered before one is not.
    loss: Arc<Mutex<Option<u32>>>,
}

impl Wire {
    fn to(site: &Site) -> Self {
        let (url, listener) = (site.url(), TcpListener::bind("127.0.0.1:0").unwrap());
        let server = url.split_once('@').unwrap().1.split_once('/').unwrap().0.to_owned();
        let url = url.replace(&server, &listener.local_addr().unwrap().to_string()) + "&sslmode=disable";
        let wire = Self { url, loss: Arc::default() };
        let loss = wire.loss.clone();
        thread::spawn(move || {
            for node in listener.incoming() {
                let (node, server, loss) = (node.unwrap(), TcpStream::connect(&server).unwrap(), loss.clone());
                thread::spawn(move || relay(&node, &server, &loss));
            }
        });
        wire
    }

    fn start(&self, log: &Log) -> W {
        let builder = W::builder(WParts { a: A { log: log.clone() } });
        builder.workers(2).lease(Duration::from_hours(1)).engine(&self.url).start().unwrap()
    }
}

fn relay(node: &TcpStream, server: &TcpStream, loss: &Mutex<Option<u32>>) {
    [node, server].iter().for_each(|end| end.set_nodelay(true).unwrap());
    let hang_up = |_: io::Result<()>| [node, server].iter().for_each(|end| _ = end.shutdown(Shutdown::Both));
    thread::scope(|scope| {
        scope.spawn(|| hang_up(io::copy(&mut { node }, &mut { server }).map(drop)));
        hang_up(answer(server, node, loss));
    });
}

/// Passes the server's messages on, up to the one that is to be lost.
fn answer(mut server: &TcpStream, mut node: &TcpStream, loss: &Mutex<Option<u32>>) -> io::Result<()> {
    loop {
        // A message is a letter, and a length that counts itself.
        let mut message = vec![0; 5];
        server.read_exact(&mut message)?;
        message.resize(1 + u32::from_be_bytes(message[1..].try_into().unwrap()) as usize, 0);
        server.read_exact(&mut message[5..])?;
        let mut loss = loss.lock().unwrap();
        if let Some(left) = loss.take_if(|_| message[0] == b'C' && message.ends_with(b"COMMIT\0")) {
            let Some(left) = left.checked_sub(1) else { return Ok(()) };
            *loss = Some(left);
        }
        node.write_all(&message)?;
    }
}

#[test]
#[ignore = "needs DATABASE_URL"]
fn whichever_commit_goes_unanswered_each_stage_runs_once() {
    let site = Site::postgres();
    let wire = Wire::to(&site);
    for answered in 0.. {
        let (log, id) = (Log::default(), answered.to_string());
        let w = wire.start(&log);
        *wire.loss.lock().unwrap() = Some(answered);
        let case = w.a().steps(&id, answered);
        site.until(|| log.has("second"));
        if let Err(error) = w.signal(&id, Go).wait() {
            assert!(error.to_string().contains("may have been recorded"), "{error}");
        }
        assert_eq!(case.wait().unwrap(), answered);
        let is_past_the_last = wire.loss.lock().unwrap().take().is_some();
        w.shutdown().unwrap();
        assert_eq!(log.deeds(), ["first", "second", "third"], "with {answered} commits answered");
        assert_eq!(
            ["rao_signals", "rao_holds"].map(|table| site.number(&format!("SELECT count(*) FROM {table}"))),
            [0; 2]
        );
        if is_past_the_last {
            assert!(answered >= 7, "a case takes more commits than {answered}");
            break;
        }
    }
}

#[test]
#[ignore = "needs DATABASE_URL"]
fn a_signal_whose_commit_goes_unanswered_is_in_doubt_and_arrives() {
    let (site, log) = (Site::postgres(), Log::default());
    let wire = Wire::to(&site);
    let w = wire.start(&log);
    let case = w.a().steps("id", 1);
    site.until(|| log.has("second") && site.number("SELECT count(*) FROM rao_cases WHERE state = 'waiting'") == 1);
    // Once this is answered, so is every earlier commit.
    fails(w.signal("another", Go), ErrorKind::NotFound, "another");
    *wire.loss.lock().unwrap() = Some(0);
    fails(w.signal("id", Go), ErrorKind::Unavailable, "may have been recorded");
    assert_eq!(case.wait().unwrap(), 1);
    assert_eq!(log.deeds(), ["first", "second", "third"]);
}

#[test]
#[ignore = "needs DATABASE_URL"]
fn a_flood_that_the_database_cannot_keep_up_with_is_refused() {
    let (site, log) = (Site::postgres(), Log::default());
    let wire = Wire::to(&site);
    let w = wire.start(&log);
    let held_up = wire.loss.lock().unwrap();
    // The node may have read one transaction's worth.
    let mut cases = Vec::from_iter((0..100_257).map(|n| w.a().steps(n.to_string(), n)));
    assert_eq!(fails(cases.pop().unwrap(), ErrorKind::Overloaded, "to be recorded").take_arguments(), Some(100_256u32));
    assert!(cases[99_999].recorded().wait_timeout(Duration::ZERO).is_err());
    // To record them all would take a while.
    site.execute("DROP TABLE rao_records; ALTER TABLE rao_cases RENAME TO away");
    drop(held_up);
    assert_eq!(fails(cases.swap_remove(99_999), ErrorKind::Unavailable, "database").take_arguments(), Some(99_999u32));
}
