//! What the bodies are made of: functions that log that they ran, and values that log their drops.

use std::fmt::Debug;
use std::future::poll_fn;
use std::ops::{Add, AddAssign, Deref};
use std::task::Poll;

use crate::journal::{draw, log, take_a_round};

macro_rules! bail {
    ($cause:expr) => {
        return Err(Slip($cause).into())
    };
}

macro_rules! ensure {
    ($condition:expr, $cause:expr) => {
        if !$condition {
            bail!($cause);
        }
    };
}

/// A place.
macro_rules! first {
    ($items:expr) => {
        $items[0]
    };
}

macro_rules! declare {
    ($name:ident, $value:expr) => {
        let $name = $value;
    };
}

/// Bodies shadow it with their own.
macro_rules! tag {
    ($value:expr) => {
        note(0, $value)
    };
}

pub fn mark(id: u32) {
    log(format!("mark {id}"));
}

pub fn note(id: u32, value: i64) -> i64 {
    log(format!("note {id}: {value}"));
    value
}

pub fn int(id: u32) -> i64 {
    note(id, draw(10).into())
}

pub fn toss(id: u32) -> bool {
    note(id, draw(2).into()) == 1
}

/// A loop's condition, which is false in the end.
pub fn again(id: u32) -> bool {
    int(id) < 7 && take_a_round()
}

/// Bodies shadow it with their own.
pub fn shift(value: i64) -> i64 {
    note(0, value) + 1
}

/// An index into three items.
pub fn slot(value: i64) -> usize {
    log(format!("slot {value}"));
    value.rem_euclid(3) as usize
}

pub fn is_even(value: i64) -> bool {
    note(0, value) % 2 == 0
}

pub fn add_to(total: &mut i64, value: i64) {
    *total += note(0, value);
}

pub fn text(text: String) -> i64 {
    log(format!("text {text}"));
    text.len() as i64
}

pub fn apply(value: i64, closure: impl FnOnce(i64) -> i64) -> i64 {
    closure(note(0, value))
}

/// Is pending once.
pub async fn suspend() {
    let mut is_first = true;
    poll_fn(|context| {
        if !std::mem::take(&mut is_first) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// A method that copies its receiver, and can be called on a literal of no certain type.
pub trait Plus {
    fn plus(self, other: i64) -> i64;
}

impl Plus for i64 {
    fn plus(self, other: i64) -> i64 {
        note(0, self) + other
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Noisy {
    id: u32,
    value: i64,
}

pub fn noisy(id: u32) -> Noisy {
    log(format!("make {id}"));
    Noisy { id, value: (id % 10).into() }
}

impl Drop for Noisy {
    fn drop(&mut self) {
        log(format!("drop {}: {}", self.id, self.value));
    }
}

impl Noisy {
    pub fn get(&self) -> i64 {
        note(self.id, self.value)
    }

    pub fn test(&self) -> bool {
        toss(self.id)
    }

    pub fn mix(&self, value: i64) -> i64 {
        note(self.id, self.value + value)
    }

    /// A place that is found by a logged call.
    pub fn cell(&self) -> Box<i64> {
        Box::new(self.get())
    }

    pub fn digits(&self) -> std::ops::Range<i64> {
        0..self.get() % 3
    }

    pub fn child(&self) -> Self {
        noisy(self.id + 1_000_000)
    }

    pub fn maybe(&self) -> Option<Self> {
        maybe(self.child())
    }

    pub fn attempt(&self) -> Result<Self, Slip> {
        attempt(self.child())
    }
}

impl Add for Noisy {
    type Output = i64;

    fn add(self, other: Self) -> i64 {
        self.mix(other.value)
    }
}

pub fn mix(noisy: &Noisy, value: i64) -> i64 {
    noisy.mix(value)
}

pub fn maybe(noisy: Noisy) -> Option<Noisy> {
    attempt(noisy).ok()
}

/// It mostly succeeds, so that runs get past their `?`.
pub fn attempt(noisy: Noisy) -> Result<Noisy, Slip> {
    if int(noisy.id) < 7 { Ok(noisy) } else { Err(Slip(noisy)) }
}

#[derive(Debug)]
pub struct Slip(pub Noisy);

#[derive(Debug)]
pub struct Fault(pub u32);

impl From<Slip> for Fault {
    fn from(Slip(cause): Slip) -> Self {
        log(format!("convert {}", cause.id));
        Self(cause.id)
    }
}

pub struct Pair {
    pub left: Noisy,
    pub right: Noisy,
}

pub fn pair(id: u32) -> Pair {
    Pair { left: noisy(id), right: noisy(id + 2_000_000) }
}

pub trait Shape: Debug + Send + Sync {}

impl Shape for Noisy {}

impl Shape for i64 {}

pub fn measure(shape: Box<dyn Shape>) -> i64 {
    text(format!("{shape:?}"))
}

/// Its `+=` evaluates the place first, where a number's evaluates the value first.
#[derive(Debug, Default)]
pub struct Tally(pub i64);

impl Tally {
    pub fn count(&mut self, value: i64) {
        self.0 = note(0, self.0 + value);
    }
}

impl AddAssign<i64> for Tally {
    fn add_assign(&mut self, value: i64) {
        self.count(value);
    }
}

/// The payload of a `Conn`.
pub struct Link(i64);

/// As many as each actor owns.
pub const LINKS: [Link; 6] = [Link(10), Link(20), Link(30), Link(40), Link(50), Link(60)];

impl Link {
    pub fn read(&self, value: i64) -> i64 {
        note(0, self.0 + value)
    }

    pub fn write(&mut self, value: i64) -> i64 {
        self.0 = self.read(value);
        self.0
    }

    pub fn begin(&mut self, id: u32) -> Transaction<'_> {
        Transaction { link: self, noisy: noisy(id) }
    }
}

pub struct Transaction<'link> {
    link: &'link mut Link,
    noisy: Noisy,
}

impl Deref for Transaction<'_> {
    type Target = Noisy;

    fn deref(&self) -> &Noisy {
        &self.noisy
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.link.write(1);
    }
}
