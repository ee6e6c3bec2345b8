//! A resource lent to a method with a heap frame. That may run in another task, so it has the resource
//! itself, which finds its way home however the method ends.

use std::ops::{Deref, DerefMut};

use super::held::Held;
use crate::books::store::Resource;
use crate::primitives::counted::Counted;
use crate::primitives::sync::Mutex;

type WayHome<R> = Counted<Mutex<Option<Held<R>>>>;

/// The borrower's end.
pub struct Loan<R: Resource>(Held<R>, WayHome<R>);

/// The lender's end, which must outlive the borrower's.
pub struct Lent<'a, R: Resource>(&'a mut Held<R>, WayHome<R>);

/// Lends `held`.
#[inline]
pub fn lend<R: Resource>(held: &mut Held<R>) -> (Lent<'_, R>, Loan<R>) {
    let ([here, there], taken) = (Counted::make(|| Mutex::new(None)), held.borrow_out());
    (Lent(held, here), Loan(taken, there))
}

impl<R: Resource> Deref for Loan<R> {
    type Target = Held<R>;

    fn deref(&self) -> &Held<R> {
        &self.0
    }
}

impl<R: Resource> DerefMut for Loan<R> {
    fn deref_mut(&mut self) -> &mut Held<R> {
        &mut self.0
    }
}

impl<R: Resource> Drop for Loan<R> {
    fn drop(&mut self) {
        *self.1.lock() = Some(self.0.borrow_out());
    }
}

impl<R: Resource> Drop for Lent<'_, R> {
    fn drop(&mut self) {
        let returned = self.1.lock().take();
        if let Some(held) = returned {
            *self.0 = held;
        }
    }
}
