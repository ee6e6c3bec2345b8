//! How a case's record keeps its arguments and its result without knowing their types.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::ops::Deref;
use std::ptr::NonNull;

use crate::cache;
use crate::counted::Counted;
use crate::error::Error;
use crate::frame::Frame;
use crate::record::Record;
use crate::salvage::Piece;
use crate::task::Task;

/// The typed half of a case: its arguments and its result.
pub(crate) trait Job: Send + Sync + 'static {
    /// Makes the frame of the case's first task.
    fn start(&self, task: Counted<Task>) -> Frame<'static, ()>;
    /// Drops a result that has not been published, and gives the resources in it.
    fn forfeit(&self) -> Vec<Piece>;
    /// Says that nobody will ask, and gives the resources in a result that is there already.
    fn abandon(&self) -> Vec<Piece>;
    /// Lets the host see `failure`, or else the result. Only the first call has any effect.
    fn publish(&self, case: &Record, failure: Option<Error>);
}

/// `Box<dyn Job>`, in cached memory.
pub(crate) struct AnyJob {
    job: NonNull<dyn Job>,
    /// The job's type, kept beside it to save a virtual call.
    kind: TypeId,
}

// SAFETY: it owns its job, which is `Send`, and any thread may free its block.
unsafe impl Send for AnyJob {}
// SAFETY: it lends only `&` of its job, which is `Sync`.
unsafe impl Sync for AnyJob {}

impl AnyJob {
    #[inline(always)]
    pub(crate) fn make<J: Job>(job: impl FnOnce() -> J) -> Self {
        Self { job: cache::place(job), kind: TypeId::of::<J>() }
    }

    #[inline]
    pub(crate) fn downcast<J: Job>(&self) -> Option<&J> {
        // SAFETY: the job lives as long as `self`, and `kind` is its type.
        (self.kind == TypeId::of::<J>()).then(|| unsafe { self.job.cast().as_ref() })
    }
}

impl Deref for AnyJob {
    type Target = dyn Job;

    #[inline]
    fn deref(&self) -> &dyn Job {
        // SAFETY: the job lives as long as `self`.
        unsafe { self.job.as_ref() }
    }
}

impl Drop for AnyJob {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `make` placed the job, and it is ours alone.
        unsafe { cache::destroy(self.job) };
    }
}
