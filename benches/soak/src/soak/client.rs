//! A host thread that keeps a few calls in flight, and treats each in one of the ways a host can.

use std::collections::VecDeque;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use fastrand::Rng;
use rao::{Case, Error, ErrorKind};

use super::fault::{self, Fault, Ticket};
use super::ledger::{Conn, Fate, Item, Ledger, Parcel, RESOURCES, Scrap};
use super::shop::{Shop, ShopRemains};

const IN_FLIGHT: usize = 8;
const IMPATIENCE: Duration = Duration::from_micros(5);

type Answer = (u64, Option<Item>, Option<Parcel>);

struct Call {
    ticket: Ticket,
    case: Case<Answer>,
    /// It runs until it is cancelled or the shop shuts down.
    is_endless: bool,
    /// It can start, and then be refused a stage.
    has_stages: bool,
}

pub struct Client<'a> {
    pub shop: &'a Shop,
    pub ledger: &'static Ledger,
    /// How many calls all the clients have made.
    pub calls: &'a AtomicU64,
    /// Whoever makes the call with this number shuts the shop down.
    pub shutdown_at: u64,
    pub random: Rng,
}

impl Client<'_> {
    /// Calls until it is told of the shutdown. Gives the remains if that was its own doing.
    pub fn run(mut self) -> Option<ShopRemains> {
        let (mut in_flight, mut remains) = (VecDeque::new(), None);
        loop {
            let number = self.calls.fetch_add(1, Ordering::Relaxed);
            in_flight.push_back(self.call(number));
            if number == self.shutdown_at {
                remains = Some(self.shut_down());
            }
            if in_flight.len() == IN_FLIGHT && self.finish(in_flight.pop_front()?) == Some(ErrorKind::ShuttingDown) {
                break;
            }
        }
        for mut call in in_flight {
            // The shutdown has to end it.
            call.is_endless = false;
            self.finish(call);
        }
        remains
    }

    fn one_in(&mut self, times: u8) -> bool {
        self.random.u8(..times) == 0
    }

    fn call(&mut self, number: u64) -> Call {
        let (sales, ticket) = (self.shop.sales(), Ticket::draw(number, self.ledger, &mut self.random));
        // The stock grows in the last quarter of every thousand calls and runs out in the rest, so it
        // never piles up, and yet a shutdown finds some.
        let is_glut = number % 1_000 >= 750;
        let (case, is_endless, has_stages) = match self.random.u8(..100) {
            0..12 => (sales.restock(ticket, ticket.payload()), false, false),
            12..20 => (sales.produce(ticket), false, false),
            20..34 if is_glut => (sales.restock(ticket, ticket.payload()), false, false),
            20..38 => (sales.buy(ticket), false, false),
            38..46 => (sales.take(ticket), false, false),
            46..56 => (sales.order(ticket), false, true),
            56..66 => (sales.exchange(ticket, ticket.payload()), false, false),
            66..76 => (sales.send(ticket, ticket.payload()), false, false),
            76..86 => (sales.browse(ticket, ticket.payload()), false, false),
            86..94 => (sales.tidy(ticket, ticket.payload()), false, false),
            94..96 => (sales.patrol(ticket), true, true),
            96.. => (sales.linger(ticket, ticket.payload()), true, false),
        };
        if self.one_in(16) {
            case.cancel();
        }
        Call { ticket, case, is_endless, has_stages }
    }

    /// Gives the kind of the call's error, if the client saw one.
    fn finish(&mut self, Call { ticket, case, is_endless, has_stages }: Call) -> Option<ErrorKind> {
        let (number, ledger) = (ticket.number, self.ledger);
        let on_wake = move || {
            ledger.door.knock();
            ticket.pass(Fault::Waker);
        };
        if is_endless || self.one_in(16) {
            case.cancel();
        }
        let outcome = match self.random.u8(..8) {
            0 => None,
            1 => case.wait_timeout(IMPATIENCE).map_or_else(|case| self.one_in(2).then(|| case.wait()), Some),
            2..5 => Some(block_on(case, on_wake)),
            5.. => Some(case.wait()),
        };
        match outcome {
            None => {
                self.ledger.seen.dropped.add(1);
                None
            }
            Some(Ok((answer, item, parcel))) => {
                assert_eq!(answer, number, "a call gets its own answer");
                self.ledger.seen.answered.add(1);
                item.into_iter().for_each(|item| item.settle(Fate::Returned));
                parcel.into_iter().for_each(|parcel| parcel.settle(Fate::Returned));
                None
            }
            Some(Err(mut error)) => {
                self.examine(&mut error, number, has_stages);
                Some(error.kind())
            }
        }
    }

    fn examine(&mut self, error: &mut Error, number: u64, has_stages: bool) {
        for (resource, units) in error.lost() {
            let index = RESOURCES.iter().position(|&name| name == resource).expect("a resource of the shop");
            self.ledger.accounts[index].lost_in_errors.add(units);
        }
        let has_started = match error.kind() {
            ErrorKind::Panicked => {
                assert!(error.to_string().contains(fault::MESSAGE), "nobody planned this panic: {error}");
                true
            }
            // What is left in an error must be reported as lost.
            _ if !has_stages && self.one_in(4) => false,
            _ => match take_ticket(error) {
                Some(ticket) => {
                    assert_eq!(ticket.number, number, "a refusal gives back the call's own arguments");
                    false
                }
                None => {
                    assert!(has_stages, "a refusal kept the arguments: {error:?}");
                    true
                }
            },
        };
        let seen = &self.ledger.seen;
        if has_started { &seen.failed } else { &seen.refused }.add(1);

        assert!(error.take_payloads::<Conn>().is_empty(), "a connection goes back to its store");
        if !self.one_in(4) {
            error.take_payloads::<Item>().into_iter().for_each(|item| item.settle(Fate::Returned));
            error.take_payloads::<Parcel>().into_iter().for_each(|parcel| parcel.settle(Fate::Returned));
            error.take_payloads::<Scrap>().into_iter().for_each(|scrap| scrap.settle(Fate::Returned));
        }
    }

    fn shut_down(&mut self) -> ShopRemains {
        let remains = match self.random.u8(..3) {
            0 => self.shop.shutdown(),
            1 => block_on(self.shop.shutdown_async(), || {}),
            _ => self.shop.shutdown_timeout(IMPATIENCE).ok().or_else(|| self.shop.shutdown()),
        };
        remains.expect("nobody else shuts the shop down")
    }
}

/// Takes back the arguments of a refused call, whichever entry it was to.
fn take_ticket(error: &mut Error) -> Option<Ticket> {
    if let Some((ticket, item)) = error.take_arguments::<(Ticket, Item)>() {
        item.settle(Fate::Returned);
        Some(ticket)
    } else if let Some((ticket, parcel)) = error.take_arguments::<(Ticket, Parcel)>() {
        parcel.settle(Fate::Returned);
        Some(ticket)
    } else {
        error.take_arguments()
    }
}

fn block_on<T>(future: impl Future<Output = T>, on_wake: impl Fn() + Send + Sync + 'static) -> T {
    struct Unpark<F>(Thread, F);

    impl<F: Fn()> Wake for Unpark<F> {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
            self.1();
        }
    }

    let (mut future, waker) = (pin!(future), Waker::from(Arc::new(Unpark(thread::current(), on_wake))));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}
