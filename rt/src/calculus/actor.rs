//! Actors: one thread at a time in each copy, and a lobby where the others wait their turn.
//!
//! A seat that is handed to a sleeping thread stands empty until that runs, and all who come meanwhile
//! must sleep too, for ever after. So the first in the lobby is only called, and the seat is free for
//! whoever is running. If that loses it the seat, it is handed the next.

#[cfg(all(test, loom))]
mod models;

use std::collections::VecDeque;
use std::ops::Range;
use std::task::Waker;
use std::time::Duration;

use super::switch::ANY_SEAT;
use crate::books::plan::{ActorPlan, Plan};
use crate::primitives::list::List;
use crate::primitives::seat::{Key, Seat, State};
use crate::primitives::sync::{self, CachePadded, Mutex, MutexGuard, Plain};

/// Most turns are far shorter than a trip through the lobby, so a thread waits this long first.
const PATIENCE: Duration = Duration::from_nanos(500);

pub(crate) struct Actors {
    pub(super) seats: Box<[Seat]>,
    actors: Box<[(Range<u32>, CachePadded<Lobby>)]>,
}

impl Actors {
    /// `states` has one state for each seat. With `is_strict`, no thread ever overtakes one in a lobby.
    pub(super) fn new(plan: &Plan, states: Vec<State>, is_strict: bool) -> Self {
        let actor = |&ActorPlan(_, first, copies): &ActorPlan| {
            (first..first + copies, Lobby::new(is_strict || copies > 1).into())
        };
        let actors: Box<[(Range<u32>, _)]> = plan.actors.iter().map(actor).collect();
        let owner = |seat: u32| actors.partition_point(|(seats, _)| seats.end <= seat) as u32;
        let seats = (0..).zip(states).map(|(seat, state)| Seat::new(owner(seat), state)).collect();
        Self { seats, actors }
    }

    /// An actor, and which of its copies `seat` is, unless that is any.
    #[inline]
    pub(super) fn find(&self, actor: u32, seat: u32) -> (Actor<'_>, Option<usize>) {
        let (seats, lobby) = &self.actors[actor as usize];
        let copy = (seat != ANY_SEAT).then(|| (seat - seats.start) as usize);
        (Actor { seats: &self.seats[seats.start as usize..seats.end as usize], lobby }, copy)
    }

    /// Takes `seat` of `actor`, or any of its seats, if that needs no waiting.
    #[inline]
    pub(super) fn try_enter(&self, actor: u32, seat: u32) -> Option<(u32, Key)> {
        if seat != ANY_SEAT {
            return Some((seat, self.seats[seat as usize].try_take()?));
        }
        let (copy, key) = self.find(actor, seat).0.try_enter(None)?;
        Some((self.actors[actor as usize].0.start + copy as u32, key))
    }

    #[inline]
    pub(super) fn leave(&self, index: u32, key: Key) {
        let seat = &self.seats[index as usize];
        if let Some(key) = vacate(seat, key) {
            self.hand_over(index, key);
        }
    }

    /// For a seat that has been left just as a thread queued for it.
    #[cold]
    pub(super) fn serve(&self, index: u32) {
        if let Some(key) = self.seats[index as usize].try_take() {
            self.hand_over(index, key);
        }
    }

    #[cold]
    fn hand_over(&self, index: u32, key: Key) {
        let (actor, copy) = self.find(self.seats[index as usize].actor, index);
        actor.hand_over(copy.unwrap_or(0), key);
    }

    /// Takes the state out of every seat. No thread may be left.
    pub(super) fn take_states(&self) -> Vec<Option<State>> {
        self.seats.iter().map(|seat| Some(seat.take_state(&mut seat.try_take()?))).collect()
    }
}

/// Frees a seat, or gives its key back if the lobby must be looked at.
#[inline]
fn vacate(seat: &Seat, key: Key) -> Option<Key> {
    if seat.is_contended() {
        return Some(key);
    }
    seat.free(key);
    // If another thread has taken it meanwhile, that one will see `contended` when it leaves.
    seat.is_contended().then(|| seat.try_take())?
}

pub(super) struct Lobby {
    is_strict: bool,
    /// The copy to try first, to spread calls over them.
    rota: Plain,
    lines: Mutex<Lines>,
}

#[derive(Default)]
struct Lines {
    visitors: List<Visitor>,
    arrivals: u64,
    /// The places in `visitors` of those who will take any copy, and then of those who want each.
    lines: Vec<VecDeque<u32>>,
}

struct Visitor {
    arrival: u64,
    waker: Option<Waker>,
    standing: Standing,
}

enum Standing {
    Waiting,
    Called,
    /// It was called, and found the seat taken again.
    Overtaken,
    /// It is out of its line.
    Granted(usize, Key),
    /// It has given up, but is still in its line.
    Gone,
}

impl Lobby {
    pub(super) fn new(is_strict: bool) -> Self {
        Self { is_strict, rota: Plain::default(), lines: Mutex::default() }
    }
}

impl Lines {
    /// The line of the one who has waited longest of those that `copy` can serve, and its place.
    fn first_for(&mut self, copy: usize) -> Option<(usize, u32)> {
        let mut first = |line: usize| loop {
            let &place = self.lines.get(line)?.front()?;
            match self.visitors.get(place)? {
                Visitor { standing: Standing::Gone, .. } => {
                    self.lines[line].pop_front().map(|_| self.visitors.remove(place))
                }
                visitor => return Some((visitor.arrival, line, place)),
            };
        };
        first(0).into_iter().chain(first(copy + 1)).min().map(|(_, line, place)| (line, place))
    }
}

/// The copies of one actor.
#[derive(Clone, Copy)]
pub(super) struct Actor<'a> {
    pub(super) seats: &'a [Seat],
    pub(super) lobby: &'a Lobby,
}

impl Actor<'_> {
    /// Takes `copy`, or any copy, if that needs no waiting.
    #[inline]
    pub(super) fn try_enter(self, copy: Option<usize>) -> Option<(usize, Key)> {
        let take = |copy: usize| Some((copy, self.seats[copy].looks_free().then(|| self.seats[copy].try_take())??));
        if let Some(copy) = copy {
            return take(copy);
        }
        let turn = self.lobby.rota.get() as usize;
        let (copy, key) = (turn..self.seats.len()).chain(0..turn).find_map(take)?;
        self.lobby.rota.set(if copy + 1 == self.seats.len() { 0 } else { copy as u32 + 1 });
        Some((copy, key))
    }

    fn try_patiently(self, copy: Option<usize>) -> Option<Key> {
        let mut entered = self.try_enter(copy);
        if entered.is_none() && !self.seats[copy.unwrap_or(0)].is_contended() {
            sync::spin_until(PATIENCE, || {
                entered = self.try_enter(copy);
                entered.is_some()
            });
        }
        entered.map(|(_, key)| key)
    }

    /// Takes the seat, or else gives a place in the lobby. `waker` is woken to `ask_again`.
    pub(super) fn enter(self, copy: Option<usize>, waker: &Waker) -> Result<Key, u32> {
        if let Some(key) = self.try_patiently(copy) {
            return Ok(key);
        }
        let mut lobby = self.lobby.lines.lock();
        lobby.arrivals += 1;
        let visitor = Visitor { arrival: lobby.arrivals, waker: Some(waker.clone()), standing: Standing::Waiting };
        let place = lobby.visitors.push(visitor);
        lobby.lines.resize_with(self.seats.len() + 1, VecDeque::new);
        lobby.lines[copy.map_or(0, |copy| copy + 1)].push_back(place);
        self.ask_for(copy, lobby);
        Err(place)
    }

    /// Has the lobby looked at when the seat is next left, or now if it is free.
    fn ask_for(self, copy: Option<usize>, lobby: MutexGuard<'_, Lines>) {
        let copies = copy.map_or(0..self.seats.len(), |copy| copy..copy + 1);
        self.seats[copies.clone()].iter().for_each(|seat| seat.set_contended(true));
        drop(lobby);
        for copy in copies {
            if let Some(key) = self.seats[copy].try_take() {
                self.hand_over(copy, key);
            }
        }
    }

    pub(super) fn ask_again(self, place: u32, waker: &Waker) -> Option<Key> {
        let mut lobby = self.lobby.lines.lock();
        if !matches!(lobby.visitors.get(place)?.standing, Standing::Called) {
            let is_granted = matches!(lobby.visitors.get(place)?.standing, Standing::Granted(..));
            let Standing::Granted(_, key) = is_granted.then(|| lobby.visitors.remove(place))??.standing else {
                return None;
            };
            return Some(key);
        }
        drop(lobby);
        // Only an actor with one copy calls its visitors.
        let key = self.try_patiently(Some(0));
        let mut lobby = self.lobby.lines.lock();
        let visitor = lobby.visitors.get_mut(place)?;
        if key.is_some() {
            visitor.standing = Standing::Gone;
            self.seats[0].set_contended(lobby.first_for(0).is_some());
        } else {
            (visitor.standing, visitor.waker) = (Standing::Overtaken, Some(waker.clone()));
            self.ask_for(Some(0), lobby);
        }
        key
    }

    /// Gives a place in the lobby up.
    pub(super) fn withdraw(self, place: u32) {
        let mut lobby = self.lobby.lines.lock();
        let Some(visitor) = lobby.visitors.get_mut(place) else { return };
        match std::mem::replace(&mut visitor.standing, Standing::Gone) {
            Standing::Granted(copy, key) => {
                lobby.visitors.remove(place);
                drop(lobby);
                self.hand_over(copy, key);
            }
            Standing::Called => self.ask_for(Some(0), lobby),
            Standing::Waiting | Standing::Overtaken | Standing::Gone => {}
        }
    }

    /// Nobody can queue while this has the lobby, so nobody is missed.
    #[cold]
    fn hand_over(self, copy: usize, key: Key) {
        let (seat, mut guard) = (&self.seats[copy], self.lobby.lines.lock());
        let lobby = &mut *guard;
        let first = lobby.first_for(copy).and_then(|(line, place)| Some((line, lobby.visitors.get_mut(place)?)));
        let waker = match first {
            Some((line, visitor)) if self.lobby.is_strict || matches!(visitor.standing, Standing::Overtaken) => {
                visitor.standing = Standing::Granted(copy, key);
                let waker = visitor.waker.take();
                lobby.lines[line].pop_front();
                seat.set_contended(lobby.first_for(copy).is_some());
                waker
            }
            first => {
                seat.set_contended(false);
                seat.free(key);
                first.and_then(|(_, visitor)| {
                    visitor.standing = Standing::Called;
                    visitor.waker.take()
                })
            }
        };
        drop(guard);
        waker.into_iter().for_each(Waker::wake);
    }
}
