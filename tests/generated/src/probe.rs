//! What the programs with pools carry along, to tell what is held and what is alive. A check that fails panics,
//! and so fails its case.

use std::collections::HashMap;
use std::future::poll_fn;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

/// What is out of each store, for each key, as the programs themselves count it.
pub struct Meters {
    pub sizes: [u64; 5],
    out: Mutex<HashMap<(usize, u8), u64>>,
}

/// It counts its drops. The first of a case or a form must outlive its clones, which all the code inside has.
pub struct Probe {
    family: Arc<Family>,
    is_first: bool,
}

struct Family {
    meters: Arc<Meters>,
    alive: AtomicI64,
}

/// Lives as long as a block does.
pub struct Meter<const N: usize> {
    probe: Probe,
    store: usize,
    keys: [u8; N],
    amount: u64,
}

impl Meters {
    pub fn new(sizes: [u64; 5]) -> Arc<Self> {
        Arc::new(Self { sizes, out: Mutex::default() })
    }

    pub fn probe(self: &Arc<Self>) -> Probe {
        Probe { family: Arc::new(Family { meters: self.clone(), alive: AtomicI64::new(1) }), is_first: true }
    }
}

impl Probe {
    pub fn form(&self) -> Self {
        self.family.meters.probe()
    }

    pub fn is_alone(&self) -> bool {
        self.family.alive.load(Ordering::SeqCst) == 1
    }

    pub fn holds<const N: usize>(&self, store: usize, keys: [u8; N], amount: u64) -> Meter<N> {
        let Meters { sizes, out } = &*self.family.meters;
        for key in keys {
            let out = *out.lock().unwrap().entry((store, key)).and_modify(|out| *out += amount).or_insert(amount);
            assert!(out <= sizes[store], "{out} are out of store {store}");
        }
        Meter { probe: self.clone(), store, keys, amount }
    }
}

impl Clone for Probe {
    fn clone(&self) -> Self {
        self.family.alive.fetch_add(1, Ordering::SeqCst);
        Self { family: self.family.clone(), is_first: false }
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        let left = self.family.alive.fetch_sub(1, Ordering::SeqCst) - 1;
        if self.is_first && !std::thread::panicking() {
            assert_eq!(left, 0, "values have outlived their form or their case, or were dropped twice");
        }
    }
}

impl<const N: usize> Drop for Meter<N> {
    fn drop(&mut self) {
        let mut out = self.probe.family.meters.out.lock().unwrap();
        self.keys.iter().for_each(|&key| _ = out.entry((self.store, key)).and_modify(|out| *out -= self.amount));
    }
}

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub async fn yield_now() {
    let mut has_yielded = false;
    poll_fn(|task| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await
}
