//! What stands in for `spans.rs` without the `tracing` feature: no size and no code.

use std::fmt;

use super::Direction;
use crate::books::grade::Grade;
use crate::books::plan::Plan;

#[derive(Clone)]
pub(super) struct Span;

pub(super) struct Attending;

impl Span {
    #[inline]
    pub(super) fn of_case(_: &Plan, _: u32) -> Self {
        Self
    }

    pub(super) fn child(&self, _: &Plan, _: u32) -> Self {
        Self
    }

    #[inline]
    pub(super) fn is_enabled(&self) -> bool {
        false
    }

    pub(super) fn attend(&self) -> Attending {
        Attending
    }

    pub(super) fn enter(&self) {}

    pub(super) fn exit(&self) {}

    pub(super) fn set_number(&self, _: u64) {}

    pub(super) fn admitted(&self, _: impl FnOnce() -> String) {}

    pub(super) fn failed(&self, _: &dyn fmt::Debug, _: &dyn fmt::Display) {}
}

pub(super) fn moved(_: Direction, _: &str, _: &str, _: &Grade) {}

pub(super) fn note(_: &str) {}

pub(crate) fn lost(_: &str, _: u64) {}

#[cfg(feature = "durable")]
pub(crate) fn database_is_away(_: &str, _: &str) {}
