//! All that an OS thread knows about the task that it is running.
//!
//! A task can run inside another's destructor. It then starts afresh, and puts back what it found.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use super::case::CaseState;
use super::workflow::Workflow;
use crate::books::payload::Piece;
use crate::executor::Role;
use crate::executor::clock::Clock;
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
    /// The address of the task's workflow, or 0 outside a task.
    workflow: Cell<usize>,
    role: Cell<Role>,
    clock: Cell<Clock>,
    stack_base: Cell<usize>,
    request: Cell<Request>,
    /// Whether a panic on this OS thread is the task's own.
    pub(super) owns_panics: Cell<bool>,
    pub(super) is_salvaging: Cell<bool>,
    pub(super) pieces: Cell<Option<Box<Pieces>>>,
    /// The case whose async op is being polled.
    pub(super) in_async_op: Cell<Option<Counted<CaseState>>>,
    /// The id of the durable stage that the task is in.
    #[cfg(feature = "durable")]
    step: Cell<Option<u128>>,
    /// Runs since one was timed. This alone outlasts a run.
    untimed: Cell<u8>,
}

#[derive(Default)]
pub(super) struct Pieces(pub(super) Vec<Piece>);

impl Current {
    const fn new() -> Self {
        Self {
            workflow: Cell::new(0),
            role: Cell::new(Role::Worker),
            clock: Cell::new(Clock::System),
            stack_base: Cell::new(0),
            request: Cell::new(Request::Sleep),
            owns_panics: Cell::new(false),
            is_salvaging: Cell::new(false),
            pieces: Cell::new(None),
            in_async_op: Cell::new(None),
            #[cfg(feature = "durable")]
            step: Cell::new(None),
            untimed: Cell::new(0),
        }
    }

    fn swap(&self, other: &Self) {
        let Self { workflow, role, clock, stack_base, request, owns_panics, is_salvaging, pieces, in_async_op, .. } =
            self;
        workflow.swap(&other.workflow);
        role.swap(&other.role);
        clock.swap(&other.clock);
        stack_base.swap(&other.stack_base);
        request.swap(&other.request);
        owns_panics.swap(&other.owns_panics);
        is_salvaging.swap(&other.is_salvaging);
        pieces.swap(&other.pieces);
        in_async_op.swap(&other.in_async_op);
        #[cfg(feature = "durable")]
        self.step.swap(&other.step);
    }

    #[cold]
    fn set_aside(&self) -> Box<Self> {
        let outer = Box::new(Self::new());
        self.swap(&outer);
        outer
    }

    #[cold]
    fn put_back(&self, outer: Box<Self>) {
        self.swap(&outer);
    }
}

thread_local! {
    /// It is empty outside a task. With no destructor it can be used from that of any other.
    static CURRENT: ManuallyDrop<Current> = const { ManuallyDrop::new(Current::new()) };
}

#[inline(always)]
pub(super) fn with<T>(access: impl FnOnce(&Current) -> T) -> T {
    // Unlike `with`, this is always inlined.
    CURRENT.try_with(|current| access(current)).expect("it has no destructor")
}

/// Marks this OS thread as running a task, until dropped. It keeps what was there before, if anything was.
pub(super) struct Entered(Option<Box<Current>>);

#[inline(always)]
pub(super) fn enter(workflow: &Workflow, role: Role) -> Entered {
    with(|current| {
        // A host that drops a result salvages outside any task.
        let is_in_use = current.workflow.get() != 0 || current.is_salvaging.get();
        let outer = is_in_use.then(|| current.set_aside());
        current.workflow.set(std::ptr::from_ref(workflow).addr());
        current.role.set(role);
        current.clock.set(workflow.executor.clock());
        current.stack_base.set(stack_position());
        current.request.set(Request::Sleep);
        current.owns_panics.set(!std::thread::panicking());
        Entered(outer)
    })
}

impl Drop for Entered {
    #[inline(always)]
    fn drop(&mut self) {
        with(|current| {
            current.workflow.set(0);
            current.owns_panics.set(false);
            current.pieces.set(None);
            current.in_async_op.set(None);
            #[cfg(feature = "durable")]
            current.step.set(None);
            if let Some(outer) = self.0.take() {
                current.put_back(outer);
            }
        });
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
    with(|current| current.workflow.get() != 0)
}

/// This OS thread's role, which must be inside a task.
#[inline]
pub(super) fn role() -> Role {
    with(|current| current.role.get())
}

/// The same, if it is inside a task of `workflow`.
#[inline]
pub(crate) fn role_in(workflow: &Workflow) -> Option<Role> {
    with(|current| (current.workflow.get() == std::ptr::from_ref(workflow).addr()).then_some(current.role.get()))
}

pub(super) fn clock() -> Clock {
    if in_task() { with(|current| current.clock.get()) } else { Clock::of_the_host() }
}

#[cfg(feature = "durable")]
#[inline]
pub(crate) fn step() -> Option<u128> {
    with(|current| current.step.get())
}

#[cfg(feature = "durable")]
#[inline]
pub(crate) fn set_step(step: Option<u128>) {
    with(|current| current.step.set(step));
}

pub(super) fn case_of_async_op() -> Option<Counted<CaseState>> {
    with(|current| {
        let case = current.in_async_op.take();
        current.in_async_op.set(case.clone());
        case
    })
}

#[inline]
pub(super) fn stack_is_deep() -> bool {
    with(|current| current.stack_base.get().abs_diff(stack_position()) > STACK_PER_TASK)
}

pub(super) fn request(request: Request) {
    with(|current| current.request.set(request));
}

pub(super) fn take_request() -> Request {
    with(|current| current.request.replace(Request::Sleep))
}

/// True once in `period` calls.
#[inline]
pub(super) fn is_time_to_sample(period: u8) -> bool {
    with(|current| current.untimed.replace(current.untimed.get().checked_sub(1).unwrap_or(period - 1)) == 0)
}
