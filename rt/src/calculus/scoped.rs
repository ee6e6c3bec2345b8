//! The variable of a `with`. Rust's scopes release it, on every way out and after all inside.

use std::ops::{Deref, DerefMut};

use super::context::Context;
use super::held::Held;
use super::salvage;
use crate::books::store::Resource;

/// What a `hold` gave, which goes back to its store when this is dropped.
pub struct Scoped<'c, R: Resource> {
    held: Held<R>,
    context: &'c Context,
}

impl<'c, R: Resource> Scoped<'c, R> {
    /// Guards what has just been held.
    #[inline]
    pub fn new(held: Held<R>, context: &'c Context) -> Self {
        Self { held, context }
    }
}

impl<R: Resource> Deref for Scoped<'_, R> {
    type Target = Held<R>;

    #[inline]
    fn deref(&self) -> &Held<R> {
        &self.held
    }
}

impl<R: Resource> DerefMut for Scoped<'_, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Held<R> {
        &mut self.held
    }
}

impl<R: Resource> Drop for Scoped<'_, R> {
    /// After a failure it is salvaged instead, as any variable is.
    #[inline]
    fn drop(&mut self) {
        if !salvage::is_on() {
            let store = self.held.origin;
            self.context.release_from(&mut self.held, store);
        }
    }
}
