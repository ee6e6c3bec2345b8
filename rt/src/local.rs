//! What an OS thread knows about the task that it is running.

use std::cell::Cell;

use crate::runtime::Runtime;
use crate::sync::thread_local;

/// How much stack a chain of recursive calls may take before it goes on in a task of its own.
const STACK_PER_TASK: usize = 16 * 1024;

/// Why this OS thread is running a task.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Worker,
    /// A host in `wait`, running its own case.
    Waiter,
    /// A host polling its own case, which has other things to get back to.
    Poller,
}

/// What a thread asks of the task that runs it when it returns `Pending`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Request {
    /// Run me again when I am woken.
    Sleep,
    /// Run me again after the others.
    Yield,
    /// My case has failed: drop me.
    Quit,
}

#[derive(Clone, Copy)]
struct Running {
    role: Role,
    runtime: usize,
    stack_base: usize,
}

thread_local! {
    static RUNNING: Cell<Option<Running>> = const { Cell::new(None) };
    static REQUEST: Cell<Request> = const { Cell::new(Request::Sleep) };
}

/// Marks this OS thread as running a task, until dropped.
pub(crate) struct Scope(Option<Running>);

impl Scope {
    #[inline]
    pub(crate) fn enter(runtime: &Runtime, role: Role) -> Self {
        let running = Running { role, runtime: std::ptr::from_ref(runtime).addr(), stack_base: stack_position() };
        Self(RUNNING.with(|cell| cell.replace(Some(running))))
    }
}

impl Drop for Scope {
    #[inline]
    fn drop(&mut self) {
        RUNNING.with(|cell| cell.set(self.0));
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
    RUNNING.with(Cell::get).is_some()
}

/// This OS thread's role, if it is inside a task of `runtime`.
#[inline]
pub(crate) fn role_in(runtime: &Runtime) -> Option<Role> {
    let running = RUNNING.with(Cell::get)?;
    (running.runtime == std::ptr::from_ref(runtime).addr()).then_some(running.role)
}

#[inline]
pub(crate) fn stack_is_deep() -> bool {
    let running = RUNNING.with(Cell::get);
    running.is_some_and(|running| running.stack_base.abs_diff(stack_position()) > STACK_PER_TASK)
}

pub(crate) fn request(request: Request) {
    REQUEST.with(|cell| cell.set(request));
}

pub(crate) fn take_request() -> Request {
    REQUEST.with(|cell| cell.replace(Request::Sleep))
}
