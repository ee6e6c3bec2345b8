//! Stages: parts of a case that are admitted, and settled, on their own.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use crate::account::Account;
use crate::observe;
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

impl Thread {
    /// Waits at a stage's gate.
    pub async fn begin_stage(&mut self, gate: u32) {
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
        self.context.stage = Some(stage);
    }

    /// Leaves the stage that the thread is in, if any. The last thread out settles it.
    #[inline]
    pub fn end_stage(&mut self) {
        if let Some(stage) = self.context.stage.take()
            && stage.threads.fetch_sub(1, Ordering::AcqRel) == 1
        {
            self.context.runtime().end_stage(&stage);
        }
    }
}
