//! What can go wrong at run time, and what comes back with it.

mod losses;

use std::any::Any;
use std::fmt;

use parking_lot::Mutex;

use crate::books::payload::Piece;
use crate::books::plan::Plan;
pub(crate) use losses::Losses;

/// Why a case, a start or a shutdown failed.
///
/// It also carries what would otherwise be lost: see [`take_arguments`](Self::take_arguments) and
/// [`take_payloads`](Self::take_payloads).
pub struct Error(Box<Details>);

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Too little of a resource is left for a call or a stage, and no running case can bring more;
    /// or a hold is for more than its pool has in all.
    Exhausted,
    /// Too many cases wait, or too many holds of a pool that the call may take.
    /// See [`Builder::max_waiting`](crate::Builder::max_waiting).
    Overloaded,
    /// The case was cancelled before it started.
    Cancelled,
    /// The workflow is shutting down or has shut down, or the tokio runtime that it runs on has.
    ShuttingDown,
    /// User code panicked. The message names the method and the op.
    Panicked,
    /// A release would have taken a store's count past `u64::MAX - 1`.
    Overflow,
    /// An op or a method tried to block on a case, or on its own workflow's shutdown.
    WouldDeadlock,
    /// A shutdown's deadline passed. See [`Error::still_running`].
    TimedOut,
    /// The workflow could not start: too few resources were supplied, there is nothing to run it on, or it has
    /// no database that it can use.
    Setup,
    /// The id of a durable call is that of a case with another method or other arguments; or a case is not in the
    /// state that an operator's request is for.
    Conflict,
    /// The database is away; or the case held a shared pool, and its node could not renew its lease.
    Unavailable,
    /// An id, a key or a value is too long, or would not read back from the database as it was written.
    Invalid,
    /// There is no durable case with that id, or it has finished and so takes no signal.
    NotFound,
    /// A durable case is set aside: it does not fit this version of its method, a value of its own cannot be
    /// recorded, or its node has died again and again. One that gives `Panicked` or `Exhausted` is set aside too.
    SetAside,
}

/// Arguments whose type the error does not know.
pub(crate) trait Arguments: Send {
    /// Moves them into `wanted`, if that is an `Option` of their type.
    fn move_into(&mut self, wanted: &mut dyn Any);
}

struct Details {
    kind: ErrorKind,
    message: String,
    lost: Vec<(&'static str, u64)>,
    still_running: Vec<String>,
    /// Locked only to make the error `Sync`.
    belongings: Mutex<Belongings>,
}

#[derive(Default)]
struct Belongings {
    arguments: Option<Box<dyn Arguments>>,
    payloads: Vec<Piece>,
    losses: Option<Losses>,
}

impl Drop for Belongings {
    fn drop(&mut self) {
        if let Some(losses) = &self.losses {
            self.payloads.iter().for_each(|piece| losses.note(piece));
        }
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            lost: Vec::new(),
            still_running: Vec::new(),
            belongings: Mutex::default(),
        }))
    }

    pub(crate) fn with_arguments(mut self, arguments: Box<dyn Arguments>) -> Self {
        self.0.belongings.get_mut().arguments = Some(arguments);
        self
    }

    pub(crate) fn with_still_running(mut self, methods: Vec<String>) -> Self {
        self.0.still_running = methods;
        self
    }

    /// Keeps the pieces that have payloads for the host, and reports the others as lost.
    pub(crate) fn with_pieces(mut self, plan: &Plan, pieces: Vec<Piece>, losses: &Losses) -> Self {
        let Details { lost, belongings, .. } = &mut *self.0;
        let belongings = belongings.get_mut();
        belongings.losses = Some(losses.clone());
        for piece in pieces {
            if piece.cargo.is_some() {
                belongings.payloads.push(piece);
                continue;
            }
            losses.note(&piece);
            let resource = plan.resources[piece.resource as usize].0;
            match lost.iter_mut().find(|(name, _)| *name == resource) {
                Some((_, units)) => *units = units.saturating_add(piece.units),
                None => lost.push((resource, piece.units)),
            }
        }
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Takes back the arguments of a call that never started, or the parts of a workflow that did
    /// not. `A` is the type of the only argument, or a tuple of them all.
    ///
    /// Gives `None` if the call did start, if `A` is another type, or if they have been taken.
    pub fn take_arguments<A: 'static>(&mut self) -> Option<A> {
        let mut wanted: Option<A> = None;
        self.0.belongings.get_mut().arguments.as_mut()?.move_into(&mut wanted);
        wanted
    }

    /// Takes the payloads of type `P` that a failed case still had and that came from no store.
    /// Those left in the error count as lost when it is dropped.
    pub fn take_payloads<P: 'static>(&mut self) -> Vec<P> {
        let mut taken = Vec::new();
        self.0.belongings.get_mut().payloads.retain_mut(|piece| {
            let cargo = piece.cargo.as_deref_mut().map(|cargo| cargo as &mut dyn Any);
            let payloads = cargo.and_then(|cargo| cargo.downcast_mut::<Vec<P>>());
            payloads.map(|payloads| taken.append(payloads)).is_none()
        });
        taken
    }

    /// The resources that the failure destroyed, by name, with how many units of each: those given
    /// to an op that did not return, and those that have neither a store nor a payload.
    pub fn lost(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.0.lost.iter().copied()
    }

    /// For [`ErrorKind::TimedOut`], the `Actor.method` of each case that had not ended, oldest first.
    pub fn still_running(&self) -> impl Iterator<Item = &str> {
        self.0.still_running.iter().map(String::as_str)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        for (place, (resource, units)) in self.lost().enumerate() {
            let lead = if place == 0 { "; lost" } else { "," };
            write!(f, "{lead} {resource}^{units}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {}
