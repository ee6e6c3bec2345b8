//! All that an OS thread knows about the task that it is running.
//!
//! A task can run inside another's destructor, so each run starts afresh and puts back what it found.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;

use super::case::CaseState;
use super::workflow::Workflow;
use crate::books::payload::Piece;
use crate::executor::Role;
use crate::executor::task::Line;
use crate::primitives::counted::Counted;
use crate::primitives::sync::thread_local;

/// How much stack a chain of recursive calls may take before it goes on in a task of its own.
const STACK_PER_TASK: usize = 16 * 1024;

/// What a thread asks of the task that runs it when it returns `Pending`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Request {
    /// Run me again when I am woken.
    Sleep,
    /// The same, but whoever wakes me has more to do.
    Queue,
    /// Run me again after the others, and not before those in this line.
    Yield(Option<Line>),
    /// Run me again where I may block.
    Block,
    /// My case has failed: drop me.
    Quit,
}

pub(super) struct Current {
    /// `None` outside a task.
    case: Option<Counted<CaseState>>,
    role: Role,
    stack_base: usize,
    request: Request,
    pub(super) is_in_async_op: bool,
    /// Whether a panic on this OS thread is the task's own.
    pub(super) owns_panics: bool,
    pub(super) is_salvaging: bool,
    pub(super) pieces: Vec<Piece>,
}

const OUTSIDE: Current = Current {
    case: None,
    role: Role::Worker,
    stack_base: 0,
    request: Request::Sleep,
    is_in_async_op: false,
    owns_panics: false,
    is_salvaging: false,
    pieces: Vec::new(),
};

thread_local! {
    /// It is empty outside a task. With no destructor it can be used from that of any other.
    static CURRENT: ManuallyDrop<RefCell<Current>> = const { ManuallyDrop::new(RefCell::new(OUTSIDE)) };
    /// Runs since one was timed.
    static UNTIMED: Cell<u8> = const { Cell::new(0) };
}

/// `access` must do no more than read and write the fields.
#[inline]
pub(super) fn with<T>(access: impl FnOnce(&mut Current) -> T) -> T {
    CURRENT.with(|current| access(&mut current.borrow_mut()))
}

/// Marks this OS thread as running a task, until dropped.
pub(super) struct Entered(Current);

#[inline]
pub(super) fn enter(case: &Counted<CaseState>, role: Role) -> Entered {
    let (case, owns_panics) = (Some(case.clone()), !std::thread::panicking());
    let fresh = Current { case, role, stack_base: stack_position(), owns_panics, ..OUTSIDE };
    Entered(with(|current| std::mem::replace(current, fresh)))
}

impl Drop for Entered {
    #[inline]
    fn drop(&mut self) {
        with(|current| std::mem::swap(current, &mut self.0));
    }
}

#[inline(always)]
fn stack_position() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(&marker).addr()
}

/// Whether this OS thread is inside a task of any workflow.
#[inline]
pub(crate) fn in_task() -> bool {
    with(|current| current.case.is_some())
}

/// This OS thread's role, which must be inside a task.
#[inline]
pub(super) fn role() -> Role {
    with(|current| current.role)
}

/// The same, if it is inside a task of `workflow`.
#[inline]
pub(crate) fn role_in(workflow: &Workflow) -> Option<Role> {
    with(|current| std::ptr::eq(current.case.as_ref()?.workflow(), workflow).then_some(current.role))
}

pub(super) fn case_of_async_op() -> Option<Counted<CaseState>> {
    with(|current| current.case.clone().filter(|_| current.is_in_async_op))
}

#[inline]
pub(super) fn stack_is_deep() -> bool {
    with(|current| current.stack_base.abs_diff(stack_position()) > STACK_PER_TASK)
}

pub(super) fn request(request: Request) {
    with(|current| current.request = request);
}

pub(super) fn take_request() -> Request {
    with(|current| std::mem::replace(&mut current.request, Request::Sleep))
}

/// True once in `period` calls.
#[inline]
pub(super) fn is_time_to_sample(period: u8) -> bool {
    UNTIMED.with(|untimed| untimed.replace((untimed.get() + 1) % period) == 0)
}
