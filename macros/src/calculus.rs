//! The small core that every form lowers to. The checks see only this.
//!
//! A method is a graph of blocks. A choice is a fork in it, `let` is the order of the steps, and a
//! loop is an edge back. Each resource or future in a value has a variable of its own; plain data
//! is the paper's `unit`, and does not appear.

use proc_macro2::{Ident, Span};

use crate::grade::Grade;
use crate::program::tree::{Amount, Site};
use crate::program::{Context, MethodId, OpId, ResourceId, Store};

/// Variables are numbered as their scopes nest: those of an inner scope are the higher.
pub type Var = usize;
pub type BlockId = usize;
/// Methods come first, under their own ids.
pub type RoutineId = usize;

pub struct Calculus {
    pub bodies: Vec<Body>,
    pub routines: Vec<Routine>,
    pub holds: Vec<PoolHold>,
    pub cuts: Vec<Cut>,
}

pub type HoldId = usize;
pub type CutId = usize;

/// The `with` of a pool. No store changes, so the paper's rules see only its block.
pub struct PoolHold {
    pub method: MethodId,
    pub site: Site,
    pub span: Span,
    pub store: Store,
    /// The most that it takes of one instance, or `None` if that is known only at run time.
    pub amount: Option<u64>,
}

/// Code that may be cut short. It is one branch of a choice whose other does nothing.
pub struct Cut {
    /// As `within`.
    pub keyword: &'static str,
    /// The first variable inside.
    pub mark: Var,
    pub method: MethodId,
    /// Those of its code.
    pub blocks: std::ops::Range<BlockId>,
    /// The branch `None` of this, or of the nearest form around it that is no `race`.
    pub way_out: Option<BlockId>,
    /// The innermost pool's block around it.
    pub hold: Option<HoldId>,
}

/// The innermost forms that some code stands in.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    pub hold: Option<HoldId>,
    pub cut: Option<CutId>,
}

pub struct Body {
    pub vars: Vec<VarInfo>,
    /// Every edge goes to a later block, except that which closes a loop. Block 0 is the entry, and
    /// only binds the parameters.
    pub blocks: Vec<Block>,
}

pub struct VarInfo {
    /// `None` for an intermediate value.
    pub name: Option<Ident>,
    pub span: Span,
    /// `None` for a future.
    pub resource: Option<ResourceId>,
    /// Whether it goes back to its `with` or to the caller, however it is left.
    pub is_borrowed: bool,
}

/// Code with a signature of its own.
pub struct Routine {
    pub method: MethodId,
    pub span: Span,
    pub kind: RoutineKind,
    /// In order, the entry first.
    pub blocks: Vec<BlockId>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RoutineKind {
    Method,
    Stage(Site),
    /// One of the copies of the `for` in a `parallel N for`.
    Copy,
}

pub struct Block {
    pub routine: RoutineId,
    pub setting: Setting,
    pub steps: Vec<(Span, Step)>,
    pub exit: Exit,
    /// In order. It is empty unless the method has a `retire`.
    pub fields: Vec<Fields>,
}

/// What happens to the fields of a keyed actor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fields {
    Retired(Site),
    Used,
    /// By one that the method declares, and so wherever that is called.
    UsedByMacro,
}

pub enum Step {
    /// A variable gets a grade: from a parameter, a hold, an op, an await or `r^g`.
    Make(Var, Grade),
    /// T-var: some of a variable is used, and perhaps goes to another.
    Use {
        var: Var,
        amount: Amount,
        into: Option<Var>,
    },
    /// A variable must cover a grade, and keeps it: an op takes it and gives it back.
    Lend(Var, Grade),
    /// All of a variable goes to another.
    Move {
        from: Var,
        to: Var,
    },
    /// The variable stands for a variant that is not the one present.
    Vacate(Var),
    /// What is left in these variables must be discardable.
    Discard(std::ops::Range<Var>, Ending),
    /// T-hold.
    Hold(Store, Grade),
    /// T-rls.
    Release(Store, Amount),
    /// T-op.
    Op(OpId),
    /// T-call.
    Call(MethodId, Var),
    /// T-awt.
    Await(Var),
    /// A future is given up.
    Detach(Var),
    /// A future arrives with a declared context.
    Receive(Var, Context, Port),
    /// A future leaves for where a context is declared.
    Pass(Var, Context, Port),
    /// So many calls of a routine, and then as many awaits.
    Fork(RoutineId, u64),
    /// The number of copies of the next `Fork` is known only at run time.
    AnyWidth,
    /// A pool's block is about to open.
    Borrow(HoldId),
    Sleep,
    /// The end of a form that has been cut short, which is a suspension.
    EndCut,
    /// Steps that only count: T-let, and the call and await that a loop or another actor's store stands for.
    Tick(u64),
    /// A stage starts or ends.
    Border,
    /// The next `Call` starts a durable method's history afresh.
    Restart,
    /// No step, but a question: how much is in this variable?
    Gauge(Site, Var),
    /// No step, but a question: would it change anything if a macro left the method here, with these
    /// releases? `None` if it would.
    Probe(Site, Option<Vec<(Store, Grade)>>),
}

/// Where a future with a declared type comes from, or goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Port {
    /// This parameter: of the method itself, or of the call that follows.
    Param(usize),
    /// The method's own result.
    Result,
    /// The result of this future.
    ResultOf(Var),
    /// A `let` with a type: the futures that have just left arrive again.
    Ascription,
}

/// Why variables are discarded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Scope,
    /// An intermediate value is not used, or only in part.
    Statement,
    /// A pattern matches, and does not bind them.
    Pattern,
    /// A pattern or a condition fails.
    Mismatch,
    Shadowing,
    /// By `return`, `break`, `continue`, `bail!` or `?`.
    Jump(&'static str),
    /// By the `?` of a hold.
    Source,
    /// By a `?` in the midst of Rust code.
    Escape,
}

pub enum Exit {
    /// The span is that of the branch or the loop that ends here.
    Goto(BlockId, Span),
    /// T-ch. Each target has no other way in.
    Choice(Chooser, Vec<BlockId>),
    /// Into another routine of the same method.
    Enter(BlockId),
    Return(Span),
    /// A panic: the case fails, and the runtime puts everything back.
    Abort,
}

/// What decides a choice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Chooser {
    /// The runtime.
    Choose(Site),
    Data,
    /// Data for a while, but the first target in the end: a `for`, or a `repeat` that is drained.
    Ending,
    /// Whether this form is cut short: the first target does nothing, and the second is its code.
    Cut(CutId),
}

impl Exit {
    pub fn targets(&self) -> &[BlockId] {
        match self {
            Self::Goto(target, _) | Self::Enter(target) => std::slice::from_ref(target),
            Self::Choice(_, targets) => targets,
            Self::Return(_) | Self::Abort => &[],
        }
    }
}

impl Body {
    pub fn steps(&self) -> impl Iterator<Item = &(Span, Step)> {
        self.blocks.iter().flat_map(|block| &block.steps)
    }

    /// The first block of each loop and its span, inner loops first.
    pub fn loops(&self) -> impl Iterator<Item = (BlockId, Span)> {
        self.blocks.iter().enumerate().filter_map(|(id, block)| match block.exit {
            Exit::Goto(head, span) if head <= id => Some((head, span)),
            _ => None,
        })
    }

    pub fn is_in_a_loop(&self, block: BlockId) -> bool {
        self.blocks[block..].iter().any(|later| matches!(later.exit, Exit::Goto(head, _) if head <= block))
    }

    /// Whether all that follows a step is to hand values on and return.
    pub fn only_returns_after(&self, (mut id, place): (BlockId, usize)) -> bool {
        let mut steps = &self.blocks[id].steps[place + 1..];
        loop {
            let hands_on = |(_, step): &(Span, Step)| {
                matches!(
                    step,
                    Step::Use { .. }
                        | Step::Move { .. }
                        | Step::Make(..)
                        | Step::Vacate(_)
                        | Step::Discard(..)
                        | Step::Tick(_)
                        | Step::Probe(..)
                )
            };
            match self.blocks[id].exit {
                _ if !steps.iter().all(hands_on) => return false,
                Exit::Goto(next, _) if next > id => (id, steps) = (next, &self.blocks[next].steps),
                ref exit => return matches!(exit, Exit::Return(_)),
            }
        }
    }

    /// Whether each block can be reached.
    pub fn reachable(&self) -> Vec<bool> {
        let mut reached = vec![false; self.blocks.len()];
        reached[0] = true;
        for (index, block) in self.blocks.iter().enumerate() {
            if reached[index] {
                block.exit.targets().iter().for_each(|&target| reached[target] = true);
            }
        }
        reached
    }
}

impl Calculus {
    pub fn steps(&self, routine: RoutineId) -> impl Iterator<Item = &(Span, Step)> {
        let Routine { method, blocks, .. } = &self.routines[routine];
        blocks.iter().flat_map(|&block| &self.bodies[*method].blocks[block].steps)
    }
}

impl Step {
    pub fn callee(&self) -> Option<RoutineId> {
        match *self {
            Self::Call(routine, _) | Self::Fork(routine, _) => Some(routine),
            _ => None,
        }
    }
}
