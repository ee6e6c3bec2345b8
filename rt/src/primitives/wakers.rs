//! Those who wait for an event. Their wakers may be the user's, so none is touched under the lock.

use std::task::Waker;

use super::door;
use super::list::List;
use super::sync::Mutex;

/// Stands for the place that needs no allocation.
const FIRST: u32 = u32::MAX;

/// `W` says what each waits for. Whoever is added must then look whether that has happened already.
pub(crate) struct Wakers<W>(Mutex<Places<W>>);

struct Places<W> {
    first: Place<W>,
    rest: Option<Box<List<Place<W>>>>,
}

/// A waker is taken when it is woken, but its wish stays until it is removed.
struct Place<W> {
    wish: Option<W>,
    waker: Option<Waker>,
}

impl<W> Place<W> {
    const VACANT: Self = Self { wish: None, waker: None };
}

impl<W> Places<W> {
    fn at(&mut self, place: u32) -> Option<&mut Place<W>> {
        if place == FIRST { Some(&mut self.first) } else { self.rest.as_mut()?.get_mut(place) }
    }
}

impl<W> Default for Wakers<W> {
    #[inline(always)]
    fn default() -> Self {
        Self(Mutex::new(Places { first: Place::VACANT, rest: None }))
    }
}

impl<W: Copy> Wakers<W> {
    pub(crate) fn watch(&self, wish: W) -> Watch<'_, W> {
        Watch { wakers: self, wish, place: None }
    }

    /// Puts `waker` at `place`, or at a new one.
    pub(crate) fn set(&self, place: &mut Option<u32>, wish: W, waker: &Waker) {
        let entry = Place { wish: Some(wish), waker: Some(waker.clone()) };
        let mut places = self.0.lock();
        if let Some(old) = place.and_then(|place| places.at(place)) {
            let stale = std::mem::replace(old, entry);
            drop(places);
            return door::discard(stale);
        }
        if places.first.wish.is_none() && places.rest.as_ref().is_none_or(|rest| rest.is_empty()) {
            (places.first, *place) = (entry, Some(FIRST));
        } else {
            *place = Some(places.rest.get_or_insert_default().push(entry));
        }
    }

    pub(crate) fn remove(&self, place: u32) {
        let mut places = self.0.lock();
        let stale = if place == FIRST {
            Some(std::mem::replace(&mut places.first, Place::VACANT))
        } else {
            places.rest.as_mut().and_then(|rest| rest.remove(place))
        };
        drop(places);
        door::discard(stale);
    }

    /// Wakes those whose wish `is_met`, in the order that they came.
    pub(crate) fn wake(&self, is_met: impl Fn(W) -> bool) {
        let mut woken = Vec::new();
        let mut take =
            |Place { wish, waker }: &mut Place<W>| woken.extend(waker.take_if(|_| wish.is_some_and(&is_met)));
        let mut places = self.0.lock();
        take(&mut places.first);
        places.rest.iter_mut().for_each(|rest| rest.for_each_mut(&mut take));
        drop(places);
        woken.into_iter().for_each(door::wake);
    }
}

/// A place among some [`Wakers`], from the first `set` until this is dropped.
pub(crate) struct Watch<'a, W: Copy> {
    wakers: &'a Wakers<W>,
    wish: W,
    place: Option<u32>,
}

impl<W: Copy> Watch<'_, W> {
    pub(crate) fn set(&mut self, waker: &Waker) {
        self.wakers.set(&mut self.place, self.wish, waker);
    }
}

impl<W: Copy> Drop for Watch<'_, W> {
    #[inline]
    fn drop(&mut self) {
        if let Some(place) = self.place {
            self.wakers.remove(place);
        }
    }
}
