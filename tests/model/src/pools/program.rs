//! The syntax tree. Methods, stores, keys and futures are known by their numbers.

use std::collections::BTreeMap;

/// Three plain pools, a keyed one, and a resource.
pub const STORES: [&str; 5] = ["Db.Conn", "Db.Line", "Db.Byte", "Cell.Turn", "Db.Seat"];
pub(super) const KEYED: usize = 3;
pub(super) const STOCK: usize = 4;

/// An amount for each of [`STORES`].
pub type Sizes = [u64; 5];

/// A method's number, and which of its pool holds or gates is meant, in the order written. A `pub fn` is its own
/// first gate.
pub type Place = (usize, usize);

/// What the checker says of a program.
#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// The group of each pool.
    pub groups: [usize; 4],
    pub headroom: BTreeMap<Place, Sizes>,
    /// How much of the resource each gate reserves.
    pub reserves: BTreeMap<Place, u64>,
}

/// A workflow named `Model`. Method `n` is called `m{n}`.
#[derive(Clone, Debug)]
pub struct Program {
    pub sizes: Sizes,
    pub(super) methods: Vec<Method>,
    /// The entry of each case that runs. They are `Front`'s.
    pub cases: Vec<usize>,
    /// Whether the generator broke no rule on purpose.
    pub is_careful: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Actor {
    #[default]
    Front,
    Db,
    /// The keyed one.
    Cell,
}

#[derive(Clone, Debug, Default)]
pub struct Method {
    pub actor: Actor,
    pub is_uncut: bool,
    /// If so, that is its variable 0.
    pub takes_future: bool,
    pub body: Block,
    pub gives: Option<Future>,
}

pub type Block = Vec<Statement>;
pub type Variable = usize;

/// `None` is the key of the running method.
pub type Key = Option<u8>;

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub method: usize,
    pub key: Key,
    pub argument: Option<Variable>,
}

#[derive(Clone, Copy, Debug)]
pub enum Future {
    Variable(Variable),
    Call(Call),
}

#[derive(Clone, Debug)]
pub struct Hold {
    pub pool: usize,
    pub amount: u64,
    pub is_at_run_time: bool,
    /// One, unless the pool is keyed. Two are never the same.
    pub keys: Vec<Key>,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Hold(Hold, Block),
    /// A `with` of the resource.
    Reserve(Block),
    Stage(Block),
    Let(Variable, Future),
    /// The variable is for a result that is a future.
    Await(Future, Option<Variable>),
    Detach(Future),
    /// Three calls, two at a time.
    Parallel(Call),
    /// Either nothing or this.
    Maybe(Block),
    Return,
    /// An async op.
    Pause,
    Sleep(u64),
    /// `None` is `until drained`.
    Within(Option<u64>, Block),
    Race(Vec<(Block, Call)>),
    /// A `loop` that sleeps in each round.
    Forever(Block),
}
