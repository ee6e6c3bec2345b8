//! What `with` and `stage` are in plain Rust: guards.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};

use crate::journal::Loans;
use crate::probes::{LINKS, Link};

thread_local! {
    static STORES: RefCell<[VecDeque<Link>; 2]> = RefCell::default();
    static IN_STAGE: Cell<bool> = const { Cell::new(false) };
}

pub fn refill() {
    STORES.set([LINKS.into(), LINKS.into()]);
}

pub fn loans() -> Loans {
    let held = |owner: Owner| LINKS.len() - STORES.with_borrow(|stores| stores[owner as usize].len());
    Loans { of_subject: held(Owner::Subject), of_peer: held(Owner::Peer), in_stage: IN_STAGE.get() }
}

#[derive(Clone, Copy)]
pub enum Owner {
    Subject,
    Peer,
}

pub struct Loan {
    owner: Owner,
    /// `None` once it has gone back.
    link: Option<Link>,
}

impl From<Owner> for Loan {
    fn from(owner: Owner) -> Self {
        Self { owner, link: STORES.with_borrow_mut(|stores| stores[owner as usize].pop_front()) }
    }
}

impl Deref for Loan {
    type Target = Link;

    fn deref(&self) -> &Link {
        self.link.as_ref().expect("the store had enough")
    }
}

impl DerefMut for Loan {
    fn deref_mut(&mut self) -> &mut Link {
        self.link.as_mut().expect("the store had enough")
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        STORES.with_borrow_mut(|stores| stores[self.owner as usize].extend(self.link.take()));
    }
}

pub struct Stage;

impl Stage {
    pub fn begin() -> Self {
        IN_STAGE.set(true);
        Self
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        IN_STAGE.set(false);
    }
}
