//! Stages: parts of a case that are admitted, and settled, on their own.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use super::case::News;
use super::context::{Context, care};
use super::salvage;
use super::thread::Thread;
use crate::books::account::Account;
use crate::error::ErrorKind;
use crate::primitives::sync::{AtomicU32, Mutex, Ordering};

pub(super) struct Stage {
    pub(super) account: Account,
    /// The thread that entered it, and every call made in it that has not ended.
    threads: AtomicU32,
    /// Admitted, or the store that is exhausted.
    verdict: Mutex<Option<Result<(), u32>>>,
}

impl Stage {
    pub(super) fn decide(&self, verdict: Result<(), u32>) {
        *self.verdict.lock() = Some(verdict);
    }

    pub(super) fn thread_started(&self) {
        self.threads.fetch_add(1, Ordering::Relaxed);
    }
}

/// Ends a stage when dropped, which is after the variables inside it.
pub struct InStage<'c>(&'c Context);

impl Drop for InStage<'_> {
    /// The thread ends the stage instead if resources may be about to go back: after a failure, and from
    /// a result that nobody will claim. Or else a rival would think them gone for good.
    #[inline]
    fn drop(&mut self) {
        let context = self.0;
        let is_in_result = |stage: Arc<Stage>| {
            context.workflow().plan.gates[stage.account.gate as usize].gives_resources && stage.account.is_short()
        };
        if salvage::is_on() {
            return;
        }
        if context.case.is_unclaimed() && context.stage().is_some_and(is_in_result) {
            context.set_care(care::LINGERS, true);
        } else {
            context.end_stage();
        }
    }
}

impl<'c> Thread<'c> {
    /// Waits at a stage's gate.
    pub async fn begin_stage(&mut self, gate: u32) -> InStage<'c> {
        let (context, workflow) = (self.context, self.context.workflow());
        context.stop_lingering();
        let stage = Arc::new(Stage {
            account: Account::new(gate, &workflow.plan.gates[gate as usize]),
            threads: AtomicU32::new(1),
            verdict: Mutex::new(None),
        });
        let place = poll_fn(|task| Poll::Ready(workflow.submit_stage(&stage, task.waker()))).await;
        let mut watch = context.case.watchers.watch(News::Failure);
        poll_fn(|task| {
            let mut has_given_up = false;
            if let Some(place) = place {
                watch.set(task.waker());
                has_given_up = context.case.has_failed();
                if has_given_up {
                    workflow.withdraw_stage(&stage, place);
                }
            }
            let verdict = *stage.verdict.lock();
            match verdict {
                Some(Ok(())) => Poll::Ready(()),
                Some(Err(store)) => {
                    let who = format!("a stage of `{}`", context.case.name());
                    context.case.fail(ErrorKind::Exhausted, workflow.exhausted(gate, store, &who));
                    self.quit()
                }
                None if has_given_up => self.quit(),
                None => self.sleep(),
            }
        })
        .await;
        context.replace_stage(Some(stage));
        context.case.log.iter().for_each(|log| log.admitted(gate));
        InStage(context)
    }
}

impl Context {
    /// The thread goes on to an op, a call, a wait or a stage, so the stage that it left open gave no result.
    #[inline]
    pub(super) fn stop_lingering(&self) {
        if self.has_care(care::LINGERS) {
            std::hint::cold_path();
            self.set_care(care::LINGERS, false);
            self.end_stage();
        }
    }

    /// Leaves the stage that the thread is in, if any. The last thread out settles it.
    #[inline]
    pub(super) fn end_stage(&self) {
        if let Some(stage) = self.replace_stage(None)
            && stage.threads.fetch_sub(1, Ordering::AcqRel) == 1
        {
            self.workflow().end_stage(&stage);
        }
    }
}
