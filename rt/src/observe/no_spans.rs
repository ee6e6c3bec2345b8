//! What stands in for `spans.rs` without the `tracing` feature: no size and no code.

use super::Direction;
use crate::error::Error;
use crate::grade::Grade;
use crate::plan::Plan;

pub(crate) struct CaseSpan;

#[derive(Clone)]
pub(crate) struct MethodSpan;

pub(crate) struct Attending;

impl CaseSpan {
    #[inline]
    pub(crate) fn new(_: &Plan, _: u32) -> Self {
        Self
    }

    pub(crate) fn is_enabled(&self) -> bool {
        false
    }

    pub(crate) fn as_parent(&self) -> MethodSpan {
        MethodSpan
    }

    pub(crate) fn attend(&self) -> Attending {
        Attending
    }

    pub(crate) fn set_number(&self, _: u64) {}

    pub(crate) fn admitted(&self, _: impl FnOnce() -> String) {}

    pub(crate) fn failed(&self, _: &Error) {}
}

impl MethodSpan {
    pub(crate) fn child(&self, _: &Plan, _: u32) -> Self {
        Self
    }

    pub(crate) fn enter(&self) {}

    pub(crate) fn exit(&self) {}
}

pub(crate) fn moved(_: Direction, _: &str, _: &str, _: &Grade) {}

pub(crate) fn lost(_: &str, _: u64) {}
