//! What the checker inferred for a method.

use std::fmt;

/// The inferred signature of a method. A workflow lists them in `SIGNATURES`.
///
/// It displays as `Customer.main requires {Barista.CleanCup^1} provides {} measure 39`, and
/// then `pools {Db.Conn^1}` if it may take any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    actor: &'static str,
    method: &'static str,
    requires: &'static str,
    provides: &'static str,
    measure: u64,
    pools: &'static str,
}

/// Makes a [`Signature`].
pub const fn signature(
    actor: &'static str,
    method: &'static str,
    requires: &'static str,
    provides: &'static str,
    measure: u64,
    pools: &'static str,
) -> Signature {
    Signature { actor, method, requires, provides, measure, pools }
}

impl Signature {
    /// The name of the method's actor.
    pub fn actor(&self) -> &'static str {
        self.actor
    }

    /// The name of the method.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// What must be in the stores when the method starts, as `{Db.Conn^1}`.
    pub fn requires(&self) -> &'static str {
        self.requires
    }

    /// What is sure to be in the stores when it ends, if it started with what it requires.
    pub fn provides(&self) -> &'static str {
        self.provides
    }

    /// The steps of the calculus on its shortest way to an end. It saturates at `u64::MAX`.
    pub fn measure(&self) -> u64 {
        self.measure
    }

    /// The pools that it may take, each with the most that must be free for one of its holds to go, as
    /// `{Db.Conn^2}`. An amount known only at run time shows as `Db.Byte^..`.
    pub fn pools(&self) -> &'static str {
        self.pools
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}.{} requires {} provides {} measure {}",
            self.actor, self.method, self.requires, self.provides, self.measure
        )?;
        if self.pools == "{}" { Ok(()) } else { write!(f, " pools {}", self.pools) }
    }
}
