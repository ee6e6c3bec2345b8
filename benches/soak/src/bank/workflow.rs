//! A bank with a pool of each kind, and each form that cuts short.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

use super::gauges::{Gauges, Out, Place, Ticket};

pub const ACCOUNTS: u64 = 8;
pub const CONNS: usize = 4;
pub const LINES: usize = 2;
pub const BYTES: usize = 100;

pub struct Server(&'static Gauges, AtomicU64);

impl rao::Source for Server {
    type Item = Out;
    type Error = ();

    fn size(&self) -> usize {
        CONNS
    }

    async fn take(&self) -> Result<Out, ()> {
        match self.1.fetch_add(1, Relaxed) % 100 {
            1 => self.0.strike(Place::Source),
            2 => Err(()),
            _ => Ok(self.0.conns.add(1)),
        }
    }

    fn discard(&self, _: Out) {
        self.0.discards.fetch_add(1, Relaxed);
    }
}

async fn yield_now() {
    let mut has_yielded = false;
    let poll = |task: &mut std::task::Context<'_>| {
        task.waker().wake_by_ref();
        if std::mem::replace(&mut has_yielded, true) { Poll::Ready(()) } else { Poll::Pending }
    };
    std::future::poll_fn(poll).await;
}

/// A form has ended. Each of its calls had a clone of `work`.
fn note_end(work: &Arc<()>, was_cut: bool, ticket: Ticket) {
    ticket.gauges.cuts.fetch_add(was_cut.into(), Relaxed);
    ticket.gauges.outlived.fetch_add((Arc::strong_count(work) > 1).into(), Relaxed);
}

rao::rao! {
    pub workflow Bank {
        pool Conn from Server;
        pool Line = u64;
        pool Byte, Turn;

        async op query(_conn: &mut Conn, ticket: Ticket) { yield_now().await; ticket.pass(Place::AsyncOp) }
        op dial(line: &mut Line, ticket: Ticket) { *line += 1; ticket.pass(Place::Op) }

        actor Db {
            owns Conn^2.., Line^2, Byte^1..;

            fn read(_work: Arc<()>, ticket: Ticket) -> Result<(), ()> {
                with conn = hold Conn? {
                    query(&mut conn, ticket);
                    if ticket.is_slow { sleep for Duration::from_millis(1); }
                }
                Ok(())
            }

            fn phone(ticket: Ticket) {
                with line = hold Line { let _out = ticket.gauges.lines.add(1); dial(&mut line, ticket) }
            }

            /// It takes the two pools in either order.
            fn cross(is_conn_first: bool, work: Arc<()>, ticket: Ticket) -> Result<(), ()> {
                if is_conn_first {
                    with _conn = hold Conn? { self!phone(ticket).await; Ok(()) }
                } else {
                    with _line = hold Line { let _out = ticket.gauges.lines.add(1); self!read(work, ticket).await }
                }
            }
        }

        actor Account[id: u64] {
            owns Turn^1;
            cents: i64;

            fn add(cents: i64) { self.cents += cents; }
        }

        actor Session[id: u64] {
            owns Turn^1;

            pub fn visit(ticket: Ticket) { with _turn = hold Turn { Db!phone(ticket).await; ticket.pass(Place::KeyedMethod) } }
        }

        actor Teller[2] {
            #[uncut]
            fn shift(from: u64, to: u64) { Account[from]!add(-1).await; Account[to]!add(1).await }

            pub fn transfer(from: u64, to: u64, limit: Duration, ticket: Ticket) {
                let work = Arc::new(());
                let done = within limit {
                    with _from = hold Account[from].Turn, _to = hold Account[to].Turn {
                        let _out = [from, to].map(|id| ticket.gauges.turns[id as usize].add(1));
                        ticket.pass(Place::UnderKeys);
                        if Db!read(work.clone(), ticket).await.is_ok() { self!shift(from, to).await }
                    }
                };
                note_end(&work, done.is_none(), ticket)
            }

            pub fn export(size: usize, limit: Duration, ticket: Ticket) {
                let work = Arc::new(());
                with _memory = hold size Db.Byte {
                    let _out = ticket.gauges.bytes.add(size);
                    let done = within limit { parallel 3 for _ in 0..4 { Db!read(work.clone(), ticket) } };
                    note_end(&work, done.is_none(), ticket)
                }
            }

            pub fn hedge(ticket: Ticket) {
                let work = Arc::new(());
                let done = until drained { race { Db!read(work.clone(), ticket) } or { Db!cross(false, work.clone(), ticket) } };
                note_end(&work, done.is_none(), ticket)
            }

            pub fn cross(is_conn_first: bool, limit: Duration, ticket: Ticket) {
                let work = Arc::new(());
                let done = within limit { let call = Db!cross(is_conn_first, work.clone(), ticket); Db!phone(ticket).await; call.await };
                note_end(&work, done.is_none(), ticket)
            }
        }
    }
}

pub fn builder(gauges: &'static Gauges) -> rao::Builder<Bank> {
    let parts = BankParts { db_conn: Server(gauges, AtomicU64::new(0)), db_line: [0; LINES], db_byte: BYTES };
    Bank::builder(parts).max_waiting(100)
}
