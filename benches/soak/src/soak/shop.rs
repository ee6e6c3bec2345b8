//! The workflow under load. Between them its entries have payloads in every place that a failure can
//! find one: a variable, a loan, an op, a message, a future, a stage and a result.

use std::future::poll_fn;
use std::sync::Mutex;
use std::task::Poll;

use fastrand::Rng;

use super::fault::{Fault, Ticket};
use super::ledger::{self, Ledger, Payload};

pub const CONNECTIONS: usize = 4;
const FIRST_ITEMS: usize = 16;
/// Short enough to overflow now and then.
const MAX_WAITING: usize = 40;
const CHOICES_PER_FAULT: u8 = 50;

rao::rao! {
    pub workflow Shop {
        resource Conn = ledger::Conn;
        #[must_use] resource Item<Bounded> = ledger::Item;
        resource Parcel = ledger::Parcel;
        resource Scrap<Bounded> = ledger::Scrap;

        op query(conn: &mut Conn, ticket: Ticket) { ticket.pass(Fault::BorrowingOp) }
        op make_item(ticket: Ticket) -> Item { ticket.payload() }
        op make_parcel(ticket: Ticket) -> Parcel { ticket.payload() }
        op make_scrap(ticket: Ticket) -> Scrap { ticket.payload() }
        op condemn(scrap: &mut Scrap) { scrap.condemn() }

        op pack(item: Item, ticket: Ticket) -> Parcel {
            ticket.pass(Fault::ConsumingOp);
            item.consume();
            ticket.payload()
        }

        async op charge(conn: &mut Conn, ticket: Ticket) -> bool {
            suspend().await;
            ticket.pass(Fault::AsyncOp);
            !ticket.number.is_multiple_of(5)
        }

        async op post(parcel: Parcel, ticket: Ticket) {
            suspend().await;
            ticket.pass(Fault::AsyncOp);
            parcel.consume();
        }

        async op pause() { suspend().await }
        async op until_drained() { rao::draining().await }

        actor Db { owns Conn^2..; }

        actor Courier[2] {
            fn wrap(ticket: Ticket) -> Parcel {
                let parcel = make_parcel(ticket);
                ticket.pass(Fault::CalledMethod);
                parcel
            }

            fn deliver(ticket: Ticket, parcel: Parcel) {
                with conn = hold Db.Conn { query(&mut conn, ticket) }
                post(parcel, ticket);
            }

            fn wander(ticket: Ticket, parcel: Parcel) -> Parcel {
                choose { parcel } or { post(parcel, ticket); Courier!wrap(ticket)? } or { Courier!wander(ticket, parcel)? }
            }
        }

        actor Sales {
            owns Item^1..;
            // Every entry counts itself first.
            started: u64;

            pub fn knock() { self.started += 1; }

            pub fn restock(ticket: Ticket, item: Item) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                with conn = hold Db.Conn { query(&mut conn, ticket) }
                release item;
                ticket.pass(Fault::EntryMethod);
                (ticket.number, None, None)
            }

            pub fn produce(ticket: Ticket) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                let item = make_item(ticket);
                with conn = hold Db.Conn { query(&mut conn, ticket) }
                release item;
                (ticket.number, None, None)
            }

            pub fn buy(ticket: Ticket) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                let item = hold Item;
                let is_paid = with conn = hold Db.Conn { charge(&mut conn, ticket) };
                ticket.pass(Fault::EntryMethod);
                if is_paid {
                    (ticket.number, None, Some(pack(item, ticket)))
                } else {
                    release item;
                    (ticket.number, None, None)
                }
            }

            /// Its result is from a store, and goes back there if nobody claims it.
            pub fn take(ticket: Ticket) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                let item = hold Item;
                ticket.pass(Fault::EntryMethod);
                (ticket.number, Some(item), None)
            }

            /// Any of its three threads may fail while the others are under way.
            pub fn exchange(ticket: Ticket, parcel: Parcel) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                let delivered = Courier!deliver(ticket, parcel);
                let wrapped = Courier!wrap(ticket);
                pause();
                ticket.pass(Fault::EntryMethod);
                delivered?;
                (ticket.number, None, Some(wrapped?))
            }

            /// It may fail after it has answered.
            pub fn send(ticket: Ticket, parcel: Parcel) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                detach Courier!deliver(ticket, parcel);
                let receipt = Courier!wrap(ticket)?;
                (ticket.number, None, Some(receipt))
            }

            pub fn order(ticket: Ticket) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                stage { with conn = hold Db.Conn { query(&mut conn, ticket) } }
                pause();
                ticket.pass(Fault::EntryMethod);
                stage {
                    let item = hold Item;
                    detach Courier!deliver(ticket, pack(item, ticket));
                }
                (ticket.number, None, None)
            }

            pub fn browse(ticket: Ticket, parcel: Parcel) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                (ticket.number, None, Some(Courier!wander(ticket, parcel)?))
            }

            /// Discards a payload, with another in hand.
            pub fn tidy(ticket: Ticket, parcel: Parcel) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                with conn = hold Db.Conn {
                    let scrap = make_scrap(ticket);
                    query(&mut conn, ticket);
                    condemn(&mut scrap);
                }
                (ticket.number, None, Some(parcel))
            }

            /// Ends only when drained.
            pub fn patrol(ticket: Ticket) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                repeat {
                    stage { with conn = hold Db.Conn { query(&mut conn, ticket) } }
                    pause();
                }
                (ticket.number, None, None)
            }

            /// Ends only when drained.
            pub fn linger(ticket: Ticket, parcel: Parcel) -> (u64, Option<Item>, Option<Parcel>) {
                self.started += 1;
                until_drained();
                (ticket.number, None, Some(parcel))
            }
        }
    }
}

/// Makes the calling op wait once.
async fn suspend() {
    let mut has_waited = false;
    poll_fn(|context| {
        if std::mem::replace(&mut has_waited, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}

pub fn builder(ledger: &'static Ledger, seed: u64) -> rao::Builder<Shop> {
    let parts = ShopParts {
        db_conn: (0..CONNECTIONS).map(|_| Payload::new(ledger, false)).collect(),
        sales_item: (0..FIRST_ITEMS).map(|_| Payload::new(ledger, false)).collect(),
        sales: Sales { started: 0 },
    };
    let random = Mutex::new(Rng::with_seed(seed));
    let chooser = move |choice: &rao::Choice| {
        ledger.door.knock();
        let mut random = random.lock().unwrap().fork();
        if random.u8(..CHOICES_PER_FAULT) == 0 {
            Fault::Chooser.strike(ledger);
        }
        random.usize(..choice.branches())
    };
    Shop::builder(parts).max_waiting(MAX_WAITING).chooser(chooser)
}

impl Sales {
    pub fn started(&self) -> u64 {
        self.started
    }
}
