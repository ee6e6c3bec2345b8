//! What several test files share.

#![allow(dead_code)]

use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, Once};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

/// Long enough that only a hang reaches it.
pub const FOREVER: Duration = Duration::from_secs(60);

/// Waits for something that is sure to happen.
#[track_caller]
pub fn eventually(mut happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !happened() {
        assert!(start.elapsed() < FOREVER, "it never happened");
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// Keeps the panics that tests cause on purpose, which all say "boom", out of the output.
pub fn hush() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !panic.to_string().contains("boom") {
                usual(panic);
            }
        }));
    });
}

/// The smallest executor there is.
pub fn block_on<F: Future>(future: F) -> F::Output {
    struct Unpark(std::thread::Thread);
    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }
    let waker = Waker::from(Arc::new(Unpark(std::thread::current())));
    let mut future = pin!(future);
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(value) => return value,
            Poll::Pending => std::thread::park(),
        }
    }
}

/// Holds ops back until the test opens it.
#[derive(Clone, Default, Debug)]
pub struct Gate(Arc<(Mutex<GateState>, Condvar)>);

#[derive(Default, Debug)]
struct GateState {
    open: bool,
    arrivals: usize,
    wakers: Vec<Waker>,
}

impl Gate {
    pub fn opened() -> Self {
        let gate = Self::default();
        gate.open();
        gate
    }

    pub fn open(&self) {
        let mut state = self.0.0.lock().unwrap();
        state.open = true;
        let wakers = std::mem::take(&mut state.wakers);
        drop(state);
        self.0.1.notify_all();
        wakers.into_iter().for_each(Waker::wake);
    }

    pub fn arrivals(&self) -> usize {
        self.0.0.lock().unwrap().arrivals
    }

    #[track_caller]
    pub fn expect(&self, arrivals: usize) {
        eventually(|| self.arrivals() >= arrivals);
    }

    pub fn block(&self) {
        let mut state = self.0.0.lock().unwrap();
        state.arrivals += 1;
        let (state, _) = self.0.1.wait_timeout_while(state, FOREVER, |state| !state.open).unwrap();
        assert!(state.open, "the gate never opened");
    }

    pub async fn pass(&self) {
        self.0.0.lock().unwrap().arrivals += 1;
        std::future::poll_fn(|context| {
            let mut state = self.0.0.lock().unwrap();
            state.wakers.push(context.waker().clone());
            if state.open { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }
}

/// Makes payloads, and counts how often each is dropped.
#[derive(Clone, Default, Debug)]
pub struct Mint(Arc<Mutex<Vec<Arc<AtomicUsize>>>>);

#[derive(Debug)]
pub struct Coin {
    pub id: usize,
    /// Whether dropping it panics.
    pub is_cursed: bool,
    drops: Arc<AtomicUsize>,
}

impl Drop for Coin {
    fn drop(&mut self) {
        self.drops.fetch_add(1, Ordering::SeqCst);
        assert!(!self.is_cursed, "boom in a drop");
    }
}

impl Mint {
    pub fn coin(&self) -> Coin {
        let mut coins = self.0.lock().unwrap();
        coins.push(Arc::default());
        Coin { id: coins.len() - 1, is_cursed: false, drops: coins[coins.len() - 1].clone() }
    }

    pub fn cursed(&self) -> Coin {
        let mut coin = self.coin();
        coin.is_cursed = true;
        coin
    }

    pub fn coins(&self, count: usize) -> Vec<Coin> {
        (0..count).map(|_| self.coin()).collect()
    }

    /// How many have not been dropped. None may have been dropped twice.
    #[track_caller]
    pub fn alive(&self) -> usize {
        let drops: Vec<usize> = self.0.lock().unwrap().iter().map(|drops| drops.load(Ordering::SeqCst)).collect();
        assert!(drops.iter().all(|&drops| drops <= 1), "{drops:?}");
        drops.iter().filter(|&&drops| drops == 0).count()
    }
}

pub fn kind<T>(outcome: Result<T, rao::Error>) -> Option<rao::ErrorKind> {
    outcome.err().map(|error| error.kind())
}

/// The value of a case that neither fails nor hangs.
#[track_caller]
pub fn value<T>(case: rao::Case<T>) -> T {
    case.wait_timeout(FOREVER).expect("the case never ended").unwrap()
}

/// What happened, in order.
#[derive(Clone, Default, Debug)]
pub struct Log(Arc<Mutex<Vec<&'static str>>>);

/// Writes its line in the log when it is dropped.
pub struct Noisy(Log, &'static str);

impl Drop for Noisy {
    fn drop(&mut self) {
        self.0.write(self.1);
    }
}

impl Log {
    pub fn write(&self, line: &'static str) {
        self.0.lock().unwrap().push(line);
    }

    pub fn on_drop(&self, line: &'static str) -> Noisy {
        Noisy(self.clone(), line)
    }

    pub fn take(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}
