//! What generated code needs only to make rustc type a method as it would the Rust that was written.

use std::marker::PhantomData;

/// Evaluates `value` and then `_after`. As an argument, `value` keeps its temporaries and the type
/// that is expected of it.
#[inline(always)]
pub fn then<T>(value: T, _after: ()) -> T {
    value
}

/// What a suspension gave. Unlike `then` it passes no expected type inward, so that a mismatch is
/// reported at the user's own expression.
pub struct Awaited<T>(pub T);

impl<T> Awaited<T> {
    /// Gives the value, once the thread is back in its actor.
    #[inline(always)]
    pub fn once(self, _back: Back) -> T {
        self.0
    }
}

/// Says that a thread is back in its actor.
pub struct Back;

/// A `Result` that `A!m()?;` has dropped.
#[must_use = "this `?` only awaits the call. Write `.await?` to pass its error on, or `let _ = ..` to drop it"]
pub struct DroppedResult<T>(pub T);

/// A literal amount. One too large for a `usize` is more than any pool has.
#[inline(always)]
pub fn units([amount]: [u64; 1]) -> usize {
    amount.try_into().unwrap_or(usize::MAX)
}

/// A type, without a value.
pub struct Witness<T>(PhantomData<fn() -> T>);

impl<T> Witness<T> {
    /// For whichever type is wanted.
    pub const ANY: Self = Self(PhantomData);

    /// For the type of `_value`, in code that does not run.
    pub fn of(_value: &T) -> Self {
        Self::ANY
    }

    /// Whether dropping a `T` may do anything.
    #[inline(always)]
    pub fn needs_drop(self) -> bool {
        std::mem::needs_drop::<T>()
    }

    /// A value, in code that does not run.
    pub fn never(self) -> T {
        never()
    }

    /// Has `value` typed as a `T`.
    #[inline(always)]
    pub fn give(self, value: T) -> T {
        value
    }
}

impl<R, A> Witness<(R, A)> {
    /// Has `arguments` typed as those of a call that is yet to be made, and keeps that call's type.
    #[inline(always)]
    pub fn arguments(self, arguments: A) -> (Witness<R>, A) {
        (Witness::ANY, arguments)
    }
}

/// Has rustc point at the field that keeps the actor `A` from being `Send`.
pub struct FieldsOf<A>(PhantomData<A>);

impl<A: Send> FieldsOf<A> {
    /// Is preferred to the trait's function and asks nothing, since `A` may be `Send` by an `unsafe impl`.
    pub fn must_be_send<T>(_field: *const T) {}
}

/// What `FieldsOf` falls back on for an actor that is not `Send`.
pub trait ActorField {
    /// Refuses a field that is not `Send`.
    fn must_be_send<T: Send>(_field: *const T) {}
}

impl<A> ActorField for FieldsOf<A> {}

/// The result type of a method's twin where a macro must not leave it. No macro can name it, so a
/// `return` or `?` that one hides fails to compile.
pub struct MayNotLeaveTheMethodHere;

/// The type of a closure that has no `return` in it, in a method that gives `R`.
#[diagnostic::on_unimplemented(
    message = "[escape] this macro may leave the method, but a resource or a future is not settled here",
    label = "leaving here would skip a release or an await",
    note = "hold the resource in a `with`, test this before the hold or the call, or write the `if` and the `return` out"
)]
pub trait Stays<R> {}

/// Names `!`, which is the type of such a closure from edition 2024 on. Before that it is `()`.
pub trait Gives {
    /// What the function gives.
    type Output;
}

impl<T> Gives for fn() -> T {
    type Output = T;
}

#[diagnostic::do_not_recommend]
impl<R> Stays<R> for <fn() -> ! as Gives>::Output {}
#[diagnostic::do_not_recommend]
impl<T, E> Stays<Result<T, E>> for () {}

/// Refuses an `ensure!` that may return.
pub fn stays<R, T: Stays<R>>(_code: impl FnOnce() -> T) {}

/// Stands for `.await` in a method's twin, which is not `async`.
pub fn output<F: Future>(_future: F) -> F::Output {
    never()
}

/// Stands for a move in a workflow that has a fault, and so never runs. A real move might make
/// rustc report the same fault again.
pub fn stand_in<T>(_: &T) -> T {
    never()
}

/// A value in a place that is never reached, though rustc must think that it is.
pub fn never<T>() -> T {
    unreachable!()
}

/// Makes the rest of a block unreachable, so that rustc checks its types but not its moves and borrows.
pub fn only_for_types() -> ! {
    unreachable!()
}
