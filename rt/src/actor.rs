//! Actors: one thread at a time in each copy, and a lobby where the others wait their turn.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use crate::counted::Counted;
use crate::plan::{ActorPlan, Plan};
use crate::seat::{Key, Seat, State};
use crate::switch::ANY_SEAT;
use crate::sync::{self, Mutex, Plain};
use crate::task::Task;

/// Most turns are far shorter than a trip through the lobby, so a thread waits this long first.
const PATIENCE: Duration = Duration::from_nanos(500);

pub(crate) struct Actors {
    pub(crate) seats: Box<[Seat]>,
    actors: Box<[Actor]>,
}

struct Actor {
    seats: Range<u32>,
    /// Counts calls, to spread them over the copies.
    rota: Plain,
    lobby: Mutex<Lobby>,
}

#[derive(Default)]
struct Lobby {
    arrivals: u64,
    /// Threads that have not started, and will take any copy.
    for_any: Line,
    /// Threads that must get back to one copy.
    for_copy: Vec<Line>,
}

type Line = VecDeque<(u64, Counted<Task>)>;

impl Lobby {
    /// The thread that has waited longest of those that `copy` can serve.
    fn next_for(&mut self, copy: usize) -> Option<Counted<Task>> {
        let lines = [self.for_copy.get_mut(copy), Some(&mut self.for_any)];
        let waiting = lines.into_iter().flatten().filter(|line| !line.is_empty());
        let (_, task) = waiting.min_by_key(|line| line[0].0)?.pop_front()?;
        Some(task)
    }

    fn anyone_for(&self, copy: usize) -> bool {
        !self.for_any.is_empty() || self.for_copy.get(copy).is_some_and(|line| !line.is_empty())
    }
}

impl Actors {
    /// `states` has one state for each seat.
    pub(crate) fn new(plan: &Plan, states: Vec<State>) -> Self {
        let actor = |&ActorPlan(_, first, copies): &ActorPlan| Actor {
            seats: first..first + copies,
            rota: Plain::default(),
            lobby: Mutex::new(Lobby::default()),
        };
        let actors: Box<[Actor]> = plan.actors.iter().map(actor).collect();
        let owner = |seat: u32| actors.partition_point(|actor| actor.seats.end <= seat) as u32;
        let seats = (0..).zip(states).map(|(seat, state)| Seat::new(owner(seat), state)).collect();
        Self { seats, actors }
    }

    /// Takes `seat` of `actor`, or any of its seats, if that needs no waiting.
    #[inline]
    pub(crate) fn try_enter(&self, actor: u32, seat: u32) -> Option<(u32, Key)> {
        let take = |index: u32| {
            let seat = &self.seats[index as usize];
            Some((index, seat.looks_free().then(|| seat.try_take())??))
        };
        if seat != ANY_SEAT {
            return take(seat);
        }
        let Actor { seats, rota, .. } = &self.actors[actor as usize];
        let turn = seats.start + rota.get();
        let (index, key) = (turn..seats.end).chain(seats.start..turn).find_map(take)?;
        rota.set(if index + 1 == seats.end { 0 } else { index + 1 - seats.start });
        Some((index, key))
    }

    /// Takes the seat, or queues `task`, which will be woken and given the key.
    pub(crate) fn enter(&self, actor: u32, seat: u32, task: &Counted<Task>) -> Option<Key> {
        let mut entered = self.try_enter(actor, seat);
        let Actor { seats, lobby, .. } = &self.actors[actor as usize];
        let wanted = if seat == ANY_SEAT { seats.clone() } else { seat..seat + 1 };
        if entered.is_none() && !self.seats[wanted.start as usize].is_contended() {
            sync::spin_until(PATIENCE, || {
                entered = self.try_enter(actor, seat);
                entered.is_some()
            });
        }
        if let Some((_, key)) = entered {
            return Some(key);
        }

        let mut lobby = lobby.lock();
        lobby.arrivals += 1;
        let arrival = (lobby.arrivals, task.clone());
        if seat == ANY_SEAT {
            lobby.for_any.push_back(arrival);
        } else {
            lobby.for_copy.resize_with(seats.len(), Line::new);
            lobby.for_copy[(seat - seats.start) as usize].push_back(arrival);
        }
        for index in wanted.clone() {
            self.seats[index as usize].set_contended(true);
        }
        drop(lobby);
        wanted.for_each(|index| self.serve(index));
        None
    }

    /// Gives up a seat, to the next thread in the lobby if there is one.
    #[inline]
    pub(crate) fn leave(&self, index: u32, key: Key) {
        let seat = &self.seats[index as usize];
        if seat.is_contended() {
            return self.hand_over(index, key);
        }
        seat.free(key);
        if seat.is_contended() {
            self.serve(index);
        }
    }

    /// Gives a seat that may be free to a thread that may be waiting. If another thread has taken
    /// it meanwhile, that thread will see `contended` when it leaves.
    #[cold]
    pub(crate) fn serve(&self, index: u32) {
        if let Some(key) = self.seats[index as usize].try_take() {
            self.hand_over(index, key);
        }
    }

    #[cold]
    fn hand_over(&self, index: u32, key: Key) {
        let seat = &self.seats[index as usize];
        let actor = &self.actors[seat.actor as usize];
        let copy = (index - actor.seats.start) as usize;
        let mut lobby = actor.lobby.lock();
        let next = lobby.next_for(copy);
        if !lobby.anyone_for(copy) {
            seat.set_contended(false);
        }
        match next {
            Some(task) => {
                drop(lobby);
                task.grant(key);
            }
            // Nobody can queue while we have the lobby, so nobody is missed.
            None => seat.free(key),
        }
    }

    /// Takes the state out of every seat. No thread may be left.
    pub(crate) fn take_states(&self) -> Vec<Option<State>> {
        let take = |seat: &Seat| {
            // A thread that has ended its case may still be passing an unwanted seat on.
            let mut key = std::iter::repeat_with(|| seat.try_take()).flatten().next()?;
            Some(seat.take_state(&mut key))
        };
        self.seats.iter().map(take).collect()
    }
}
