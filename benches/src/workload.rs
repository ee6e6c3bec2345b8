//! What every peer must compute, and the answer it must get.

use std::time::Duration;

/// Actors in `chain`, the first included: a round is one ask fewer than this.
pub const CHAIN: u64 = 8;
/// Workers in `fanout` and `cpu`.
pub const WORKERS: u64 = 4;
/// Requests outstanding in `pool`.
pub const IN_FLIGHT: usize = 64;
/// Tokens in the pool.
pub const TOKENS: usize = 8;
/// Tokens one request holds while it asks the database.
pub const TOKENS_PER_REQUEST: u32 = 2;
/// The pause in `long-wait`.
pub const LONG_WAIT: Duration = Duration::from_millis(1);
/// Xorshift steps in one `cpu` ask: about 50 microseconds.
const XORSHIFT_STEPS: u32 = 26_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    /// One handler asks another actor, again and again.
    Pingpong,
    /// Each actor asks the next, awaits it and adds one.
    Chain,
    /// One handler asks every worker, then awaits them all.
    Fanout,
    /// A plain thread asks an actor and blocks for the answer.
    Host,
    /// A plain thread keeps requests in flight; each holds tokens across an ask.
    Pool,
    /// As `Pool`, but the clients are tasks on the actors' own runtime.
    PoolInside,
    /// As `Fanout`, with real arithmetic in each ask.
    Cpu,
    /// As `Pool`, but a request uses the pool twice, and waits long in between with no token in hand.
    LongWait,
}

impl Workload {
    pub fn default_ops(self) -> u64 {
        match self {
            Self::Pingpong | Self::Chain | Self::Fanout => 1_000_000,
            Self::Pool | Self::PoolInside => 200_000,
            Self::Host => 20_000,
            Self::Cpu => 8_000,
            Self::LongWait => 2_000,
        }
    }

    pub fn ops_per_round(self) -> u64 {
        match self {
            Self::Chain => CHAIN - 1,
            Self::Fanout | Self::Cpu => WORKERS,
            Self::Pingpong | Self::Host | Self::Pool | Self::PoolInside | Self::LongWait => 1,
        }
    }

    /// What a `Worker` does with an ask.
    pub fn job(self) -> Job {
        match self {
            Self::Cpu => Job::Xorshift,
            _ => Job::Inc,
        }
    }

    /// Sequential workloads feed each answer into the next ask, starting from 0.
    /// The others number their asks from 0 and add the answers up.
    pub fn checksum(self, rounds: u64) -> u64 {
        match self {
            Self::Pingpong | Self::Host => rounds,
            Self::Chain => rounds * CHAIN,
            Self::Fanout | Self::Cpu | Self::Pool | Self::PoolInside => {
                sum((0..rounds * self.ops_per_round()).map(|n| self.job().apply(n)))
            }
            Self::LongWait => sum((0..rounds).map(|n| self.job().apply(self.job().apply(n)))),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Job {
    Inc,
    Xorshift,
}

impl Job {
    pub fn apply(self, n: u64) -> u64 {
        match self {
            Self::Inc => n + 1,
            Self::Xorshift => xorshift(n + 1),
        }
    }
}

/// Never inlined, so that every peer runs the same machine code.
#[inline(never)]
fn xorshift(mut x: u64) -> u64 {
    for _ in 0..XORSHIFT_STEPS {
        x ^= x << 13;
        x ^= x >> 7;
        x ^= x << 17;
    }
    x
}

pub fn sum(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().fold(0, u64::wrapping_add)
}
