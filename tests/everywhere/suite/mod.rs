//! Tests that must pass wherever a workflow runs. `crate::places` says where that is.

mod copies;
mod cuts;
mod keys;
mod load;
mod mixtures;
mod pools;
mod races;
mod reports;
mod sources;
mod spellings;
mod time;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::places::Place;

/// Only a deadline or a drain ends a wait of so many milliseconds before a test does.
pub const AGES: u64 = 3_600_000;

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

rao::rao! {
    workflow Watch {
        actor Hand {
            pub fn pass(time: u64) { sleep for ms(time); }
            pub fn read() -> std::time::Instant { rao::now() }
        }
    }
}

/// A place, and its clock.
pub struct World<'a> {
    place: Place<'a>,
    watch: Watch,
}

impl<'a> World<'a> {
    pub fn new(place: Place<'a>) -> Self {
        crate::support::hush();
        Self { watch: place.configure(Watch::builder()).start().unwrap(), place }
    }

    pub fn start<W>(&self, builder: rao::Builder<W>) -> W {
        self.place.configure(builder).start().unwrap()
    }

    /// On virtual time, all that can run has by then.
    pub async fn pass(&self, time: u64) {
        self.watch.hand().pass(time).await.unwrap();
    }

    /// The result of `work`, and the milliseconds that it takes.
    pub async fn time<T>(&self, work: impl AsyncFnOnce() -> T) -> (T, u64) {
        let start = self.watch.hand().read().await.unwrap();
        let result = work().await;
        (result, (self.watch.hand().read().await.unwrap() - start).as_millis() as u64)
    }

    /// The same for one call.
    pub async fn timed<T>(&self, call: impl FnOnce() -> rao::Case<T>) -> (T, u64) {
        self.time(async || call().await.unwrap()).await
    }
}

/// Starts all the cases, and then gives their values.
pub async fn all<T>(cases: impl IntoIterator<Item = rao::Case<T>>) -> Vec<T> {
    let mut values = Vec::new();
    for case in Vec::from_iter(cases) {
        values.push(case.await.unwrap());
    }
    values
}

#[track_caller]
pub fn assert_all_back(snapshot: rao::Snapshot) {
    assert!(
        snapshot.pools().all(|pool| (pool.out(), pool.waiting(), pool.holders().count()) == (0, 0, 0)),
        "{snapshot}"
    );
}

/// How much is in use, and the most that ever was.
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<Mutex<(usize, usize)>>);

pub struct InUse(Meter, usize);

impl Meter {
    pub fn add(&self, amount: usize) -> InUse {
        let (now, peak) = &mut *self.0.lock().unwrap();
        *now += amount;
        *peak = (*peak).max(*now);
        InUse(self.clone(), amount)
    }

    pub fn now(&self) -> usize {
        self.0.lock().unwrap().0
    }

    pub fn peak(&self) -> usize {
        self.0.lock().unwrap().1
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        self.0.0.lock().unwrap().0 -= self.1;
    }
}
