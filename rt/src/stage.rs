//! Stages: parts of a case that are admitted, and settled, on their own.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use crate::account::Account;
use crate::context::Context;
use crate::observe;
use crate::salvage;
use crate::sync::{AtomicU32, Mutex, Ordering};
use crate::thread::Thread;

pub(crate) struct Stage {
    pub(crate) account: Account,
    /// The thread that entered it, and every call made in it that has not ended.
    threads: AtomicU32,
    /// Admitted, or the store that is exhausted.
    verdict: Mutex<Option<Result<(), u32>>>,
}

impl Stage {
    pub(crate) fn decide(&self, verdict: Result<(), u32>) {
        *self.verdict.lock() = Some(verdict);
    }

    pub(crate) fn thread_started(&self) {
        self.threads.fetch_add(1, Ordering::Relaxed);
    }
}

/// Ends a stage when dropped, which is after the variables inside it.
pub struct InStage<'c>(&'c Context);

impl Drop for InStage<'_> {
    /// After a failure the thread ends the stage instead, once its resources are back.
    #[inline]
    fn drop(&mut self) {
        if !salvage::is_on() {
            self.0.end_stage();
        }
    }
}

impl<'c> Thread<'c> {
    /// Waits at a stage's gate.
    pub async fn begin_stage(&mut self, gate: u32) -> InStage<'c> {
        let runtime = self.context.runtime();
        let stage = Arc::new(Stage {
            account: Account::new(gate, &runtime.plan.gates[gate as usize]),
            threads: AtomicU32::new(1),
            verdict: Mutex::new(None),
        });
        runtime.submit_stage(&stage, self.context.waker());
        // Even a failed case waits for the verdict, so that no reservation is left without an owner.
        poll_fn(|_| {
            let verdict = *stage.verdict.lock();
            match verdict {
                None => self.sleep(),
                Some(Ok(())) => Poll::Ready(()),
                Some(Err(store)) => {
                    let (case, runtime) = (self.context.case(), self.context.runtime());
                    let who = format!("a stage of `{}`", runtime.plan.method_name(case.method));
                    case.fail(runtime.exhausted(gate, store, &who));
                    self.quit()
                }
            }
        })
        .await;
        observe::admitted(self.context.case(), gate);
        self.context.replace_stage(Some(stage));
        InStage(self.context)
    }
}

impl Context {
    /// Leaves the stage that the thread is in, if any. The last thread out settles it.
    #[inline]
    pub(crate) fn end_stage(&self) {
        if let Some(stage) = self.replace_stage(None)
            && stage.threads.fetch_sub(1, Ordering::AcqRel) == 1
        {
            self.runtime().end_stage(&stage);
        }
    }
}
