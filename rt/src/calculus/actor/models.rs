//! loom models of one lobby. The whole runtime takes too many preemptions to get a visitor overtaken.

use std::sync::Arc;
use std::task::Waker;

use super::{Actor, Lobby, vacate};
use crate::primitives::seat::{Key, Seat, State};
use crate::primitives::sync::Bell;

struct Office(Seat, Lobby);

impl Office {
    fn actor(&self) -> Actor<'_> {
        Actor::keyed(&self.0, &self.1)
    }

    fn enter(&self) -> Key {
        let bell = Arc::new(Bell::new());
        let waker = Waker::from(bell.clone());
        self.actor().enter(Some(0), &waker).unwrap_or_else(|place| {
            loop {
                bell.wait(None);
                if let Some(key) = self.actor().ask_again(place, &waker) {
                    return key;
                }
            }
        })
    }

    /// Counts a visit, and gives how many there have been.
    fn leave(&self, mut key: Key) -> u32 {
        let visits = self.0.state::<u32>(&mut key);
        *visits += 1;
        let visits = *visits;
        vacate(&self.0, key).into_iter().for_each(|key| self.actor().hand_over(0, key));
        visits
    }
}

/// Runs `test`, which starts in the seat and gives how many visits it has made, against other visitors.
fn model(visitors: u32, preemptions: usize, test: fn(&Office, Key) -> u32) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || {
        let office = Arc::new(Office(Seat::new(0, State::new(0u32)), Lobby::new(false)));
        let key = office.enter();
        let visit = |office: Arc<Office>| loom::thread::spawn(move || office.leave(office.enter()));
        let others = Vec::from_iter((0..visitors).map(|_| visit(office.clone())));
        let visits = test(&office, key);
        others.into_iter().for_each(|visitor| _ = visitor.join().unwrap());
        assert_eq!(office.leave(office.enter()), visits + visitors + 1);
    });
}

#[test]
fn calling_a_visitor_against_overtaking_it_and_then_granting_it_the_seat() {
    model(1, 4, |office, key| {
        office.leave(key);
        office.leave(office.enter());
        2
    });
}

#[test]
fn calling_a_visitor_against_its_giving_up() {
    model(1, 4, |office, key| {
        let place = office.actor().enter(Some(0), Waker::noop()).err().expect("the seat is taken");
        office.leave(key);
        office.actor().withdraw(place);
        1
    });
}

#[test]
fn calling_a_visitor_against_another_who_queues_behind_it() {
    model(2, 2, |office, key| {
        office.leave(key);
        1
    });
}
