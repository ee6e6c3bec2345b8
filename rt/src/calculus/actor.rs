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

use super::outbox::Address;
use super::switch::ANY_SEAT;
use crate::books::plan::{Copies, Plan};
use crate::primitives::list::List;
use crate::primitives::seat::{Key, Seat, State, TableSeat};
use crate::primitives::sync::{self, CachePadded, Mutex, MutexGuard, Plain};

/// Most turns are far shorter than a trip through the lobby, so a thread waits this long first.
const PATIENCE: Duration = Duration::from_nanos(500);

pub(crate) struct Actors {
    pub(super) seats: Box<[TableSeat]>,
    actors: Box<[(Range<u32>, CachePadded<Lobby>)]>,
}

impl Actors {
    /// `states` has those of each actor's copies. With `is_strict`, no thread ever overtakes one in a lobby.
    pub(super) fn new(plan: &Plan, mut states: Vec<Vec<State>>, is_strict: bool) -> Self {
        let (mut seats, mut ranges) = (Vec::new(), vec![0..0; states.len()]);
        let mut order: Vec<usize> = (0..states.len()).collect();
        order.sort_by_key(|&actor| plan.actors[actor].1 == Copies::Supplied);
        for actor in order {
            let first = seats.len() as u32;
            seats.extend(states[actor].drain(..).map(|state| TableSeat(Seat::new(actor as u32, state))));
            ranges[actor] = first..seats.len() as u32;
        }
        let actor = |seats: Range<u32>| (seats.clone(), Lobby::new(is_strict || seats.len() > 1).into());
        Self { seats: seats.into(), actors: ranges.into_iter().map(actor).collect() }
    }

    #[inline]
    pub(super) fn seat(&self, index: u32) -> &Seat {
        &self.seats[index as usize].0
    }

    /// The address of an actor's first seat.
    pub(super) fn address(&self, actor: u32) -> Address {
        self.seat(self.actors[actor as usize].0.start).address()
    }

    /// An actor, and which of its copies `seat` is, unless that is any.
    #[inline]
    pub(super) fn find(&self, actor: u32, seat: u32) -> (Actor<'_>, Option<usize>) {
        let (seats, lobby) = &self.actors[actor as usize];
        let copy = (seat != ANY_SEAT).then(|| (seat - seats.start) as usize);
        (Actor { seats: Seats::Copies(&self.seats[seats.start as usize..seats.end as usize]), lobby }, copy)
    }

    /// Takes `seat` of `actor`, or any of its seats, if that needs no waiting.
    #[inline]
    pub(super) fn try_enter(&self, actor: u32, seat: u32) -> Option<(u32, Key)> {
        if seat != ANY_SEAT {
            return Some((seat, self.seat(seat).try_take()?));
        }
        let (copy, key) = self.find(actor, seat).0.try_enter(None)?;
        Some((self.actors[actor as usize].0.start + copy as u32, key))
    }

    #[inline]
    pub(super) fn leave(&self, index: u32, key: Key) {
        let seat = self.seat(index);
        if let Some(key) = vacate(seat, key) {
            self.hand_over(index, key);
        }
    }

    /// For a seat that has been left just as a thread queued for it.
    #[cold]
    pub(super) fn serve(&self, index: u32) {
        if let Some(key) = self.seat(index).try_take() {
            self.hand_over(index, key);
        }
    }

    #[cold]
    fn hand_over(&self, index: u32, key: Key) {
        let (actor, copy) = self.find(self.seat(index).actor, index);
        actor.hand_over(copy.unwrap_or(0), key);
    }

    /// Takes the states out of each actor's seats. No thread may be left.
    pub(super) fn take_states(&self) -> Vec<Vec<State>> {
        let take = |seat: &Seat| Some(seat.take_state(&mut seat.try_take()?));
        self.actors.iter().map(|(seats, _)| seats.clone().filter_map(|seat| take(self.seat(seat))).collect()).collect()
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
    seats: Seats<'a>,
    lobby: &'a Lobby,
}

#[derive(Clone, Copy)]
enum Seats<'a> {
    Copies(&'a [TableSeat]),
    Keyed(&'a Seat),
}

impl<'a> Actor<'a> {
    pub(super) fn keyed(seat: &'a Seat, lobby: &'a Lobby) -> Self {
        Self { seats: Seats::Keyed(seat), lobby }
    }

    #[inline]
    fn seat(self, copy: usize) -> &'a Seat {
        match self.seats {
            Seats::Copies(seats) => &seats[copy].0,
            Seats::Keyed(seat) => seat,
        }
    }

    fn copies(self) -> usize {
        if let Seats::Copies(seats) = self.seats { seats.len() } else { 1 }
    }

    #[inline]
    pub(super) fn leave(self, copy: usize, key: Key) {
        if let Some(key) = vacate(self.seat(copy), key) {
            self.hand_over(copy, key);
        }
    }

    /// Takes `copy`, or any copy, if that needs no waiting.
    #[inline]
    pub(super) fn try_enter(self, copy: Option<usize>) -> Option<(usize, Key)> {
        let take = |copy: usize| Some((copy, self.seat(copy).looks_free().then(|| self.seat(copy).try_take())??));
        if let Some(copy) = copy {
            return take(copy);
        }
        let turn = self.lobby.rota.get() as usize;
        let (copy, key) = (turn..self.copies()).chain(0..turn).find_map(take)?;
        self.lobby.rota.set(if copy + 1 == self.copies() { 0 } else { copy as u32 + 1 });
        Some((copy, key))
    }

    fn try_patiently(self, copy: Option<usize>) -> Option<Key> {
        let mut entered = self.try_enter(copy);
        if entered.is_none() && !self.seat(copy.unwrap_or(0)).is_contended() {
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
        lobby.lines.resize_with(self.copies() + 1, VecDeque::new);
        lobby.lines[copy.map_or(0, |copy| copy + 1)].push_back(place);
        self.ask_for(copy, lobby);
        Err(place)
    }

    /// Has the lobby looked at when the seat is next left, or now if it is free.
    fn ask_for(self, copy: Option<usize>, lobby: MutexGuard<'_, Lines>) {
        let copies = copy.map_or(0..self.copies(), |copy| copy..copy + 1);
        copies.clone().for_each(|copy| self.seat(copy).set_contended(true));
        drop(lobby);
        for copy in copies {
            if let Some(key) = self.seat(copy).try_take() {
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
            self.seat(0).set_contended(lobby.first_for(0).is_some());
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
        let (seat, mut guard) = (self.seat(copy), self.lobby.lines.lock());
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
