//! Time: the system's, tokio's or the simulator's.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::primitives::sync::{Bell, Mutex};

/// Any longer is never. Not every clock can count much further.
pub(crate) const FOR_EVER: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);

/// The deadline that is `duration` after `now`, unless that is never.
pub(crate) fn after(now: Instant, duration: Duration) -> Option<Instant> {
    now.checked_add(duration).filter(|_| duration < FOR_EVER)
}

/// Wakers by deadline, and then in the order set.
pub(crate) struct Alarms {
    set: Mutex<Set>,
    bell: Bell,
}

#[derive(Default)]
struct Set {
    wakers: BTreeMap<(Instant, u64), Waker>,
    count: u64,
    /// `None` for the system's time.
    virtual_now: Option<Instant>,
    has_ringer: bool,
    /// When the ringer will next look without being woken.
    next_look: Option<Instant>,
    is_stopped: bool,
}

impl Alarms {
    pub(crate) fn new(virtual_now: Option<Instant>) -> Arc<Self> {
        Arc::new(Self { set: Mutex::new(Set { virtual_now, ..Set::default() }), bell: Bell::new() })
    }

    pub(super) fn virtual_now(&self) -> Option<Instant> {
        self.set.lock().virtual_now
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.set.lock().wakers.first_key_value().map(|(&(deadline, _), _)| deadline)
    }

    /// Wakes all that is due at `now`, to which a virtual clock moves on.
    pub(super) fn ring(&self, now: Instant) {
        let mut set = self.set.lock();
        set.virtual_now = set.virtual_now.map(|before| before.max(now));
        let due: Vec<Waker> = set.wakers.extract_if(..=(now, u64::MAX), |_, _| true).map(|(_, waker)| waker).collect();
        drop(set);
        due.into_iter().for_each(Waker::wake);
    }

    /// The life of the thread that rings by the system's time. It starts with the first alarm.
    fn keep_time(&self) {
        loop {
            self.ring(Instant::now());
            let mut set = self.set.lock();
            if set.is_stopped {
                // An alarm that sets itself again would keep these alive.
                let left = std::mem::take(&mut set.wakers);
                drop(set);
                return drop(left);
            }
            let next_look = set.wakers.first_key_value().map(|(&(deadline, _), _)| deadline);
            set.next_look = next_look;
            drop(set);
            self.bell.wait(next_look);
        }
    }

    pub(super) fn stop(&self) {
        self.set.lock().is_stopped = true;
        self.bell.ring();
    }

    /// Gives the alarm's number, unless there is no thread to ring it.
    pub(super) fn add(self: &Arc<Self>, deadline: Instant, waker: &Waker) -> std::io::Result<u64> {
        let mut set = self.set.lock();
        if set.virtual_now.is_none() && !set.has_ringer {
            let this = self.clone();
            std::thread::Builder::new().name("rao-timers".to_owned()).spawn(move || this.keep_time())?;
            set.has_ringer = true;
        }
        set.count += 1;
        let number = set.count;
        set.wakers.insert((deadline, number), waker.clone());
        if set.virtual_now.is_none() && set.next_look.is_none_or(|look| deadline < look) {
            set.next_look = Some(deadline);
            drop(set);
            self.bell.ring();
        }
        Ok(number)
    }
}

/// Wakes one task at a deadline, from its first poll until it is dropped.
pub(crate) struct Timer {
    pub(crate) deadline: Instant,
    kind: Kind,
}

enum Kind {
    /// With its number, once it is set.
    Alarm(Arc<Alarms>, Option<u64>),
    #[cfg(feature = "tokio")]
    Tokio(std::pin::Pin<Box<tokio::time::Sleep>>),
}

impl Timer {
    pub(super) fn among(alarms: &Arc<Alarms>, deadline: Instant) -> Self {
        Self { deadline, kind: Kind::Alarm(alarms.clone(), None) }
    }

    #[cfg(feature = "tokio")]
    pub(super) fn of_tokio(deadline: Instant) -> Self {
        Self { deadline, kind: Kind::Tokio(Box::pin(tokio::time::sleep_until(deadline.into()))) }
    }

    pub(crate) fn poll(&mut self, task: &mut Context<'_>) -> Poll<()> {
        match &mut self.kind {
            Kind::Alarm(alarms, number) => {
                if alarms.virtual_now().unwrap_or_else(Instant::now) >= self.deadline {
                    return Poll::Ready(());
                }
                number.get_or_insert_with(|| alarms.add(self.deadline, task.waker()).expect("timers need a thread"));
                Poll::Pending
            }
            #[cfg(feature = "tokio")]
            Kind::Tokio(sleep) => sleep.as_mut().poll(task),
        }
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        if let Kind::Alarm(alarms, Some(number)) = &self.kind {
            alarms.set.lock().wakers.remove(&(self.deadline, *number));
        }
    }
}

/// Which clock a task goes by.
#[derive(Clone, Copy)]
pub(crate) enum Clock {
    System,
    #[cfg(feature = "tokio")]
    Tokio,
    /// That of the simulation that this OS thread is running.
    Virtual,
}

impl Clock {
    /// That of a simulation or of a tokio runtime, if this OS thread is in one.
    pub(crate) fn of_the_host() -> Self {
        #[cfg(feature = "tokio")]
        if !super::simulator::is_running() {
            return Self::Tokio;
        }
        Self::Virtual
    }

    #[inline]
    pub(crate) fn now(self) -> Instant {
        match self {
            Self::System => Instant::now(),
            #[cfg(feature = "tokio")]
            Self::Tokio => tokio::time::Instant::now().into_std(),
            Self::Virtual => super::simulator::now(),
        }
    }
}
