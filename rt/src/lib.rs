//! Actor workflows that are checked at compile time.
//!
//! Declare actors, the resources they own and the calls between them in [`rao!`]. What compiles
//! cannot deadlock, run short of a resource or leak one, and can always end.
//!
//! ```
//! rao::rao! {
//!     pub workflow Catalog {
//!         resource Conn;
//!
//!         actor Db { owns Conn^2; }
//!
//!         actor Api {
//!             served: u64;
//!
//!             pub fn page() -> u64 {
//!                 with conn = hold Db.Conn { self.served += 1; }
//!                 self.served
//!             }
//!         }
//!     }
//! }
//!
//! let catalog = Catalog::builder(CatalogParts { api: Api { served: 0 } }).start()?;
//! assert_eq!(catalog.api().page().wait()?, 1);
//! assert_eq!(catalog.stock().to_string(), "{Db.Conn^2}");
//! catalog.shutdown();
//! # Ok::<(), rao::Error>(())
//! ```
//!
//! A workflow is started by a [`Builder`]. Each call from the host is a [`Case`], which ends in a
//! value or an [`Error`]. [`sim`] runs the same workflow under schedules that a test controls, and
//! a [`Trace`] shows what a run did. The manual is in the repository's `docs` folder.
//!
//! # Features
//!
//! - `tokio`: ops run in the context of the host's tokio runtime, or the whole workflow runs on it.
//! - `durable`: cases that survive a crash, and pools that nodes share, on SQLite. `postgres` adds PostgreSQL.
//! - `tracing`: a span for each case and method; events for admission, hold and release.
//! - `sqlx-0_9`, `deadpool-0_13`, `bb8-0_9`: that crate's pool is a [`Source`]. If its connections need tokio, turn on
//!   `tokio` too.

mod books;
mod calculus;
#[cfg(feature = "durable")]
mod durable;
mod error;
mod executor;
mod host;
#[cfg(all(test, loom))]
mod models;
mod observe;
mod primitives;
pub mod sim;
mod source;
mod typing;

pub use books::grade::Grade;
pub use calculus::choice::Choice;
pub use calculus::draining::{Draining, draining};
pub use calculus::time::now;
#[cfg(feature = "durable")]
pub use durable::journal::stage::step_id;
pub use error::{Error, ErrorKind};
pub use host::builder::Builder;
pub use host::case::Case;
#[cfg(feature = "durable")]
pub use host::cases;
pub use host::pool::Pool;
pub use host::signature::Signature;
pub use host::snapshot::{Snapshot, Stock, Store};
pub use observe::trace::Trace;
pub use source::Source;
#[cfg(feature = "bb8-0_9")]
pub use source::bb8_0_9;

/// Checks a workflow and compiles it to Rust.
///
/// ```
/// rao::rao! {
///     pub workflow Press<Bounded> {
///         resource Sheet;
///         op print(sheet: Sheet, text: String) { println!("{text}") }
///
///         actor Printer {
///             owns Sheet^10;
///
///             pub fn page(text: String) {
///                 let sheet = hold Sheet;
///                 print(sheet, text);
///             }
///         }
///     }
/// }
///
/// assert_eq!(
///     Press::SIGNATURES[0].to_string(),
///     "Printer.page requires {Printer.Sheet^1} provides {} measure 4",
/// );
/// ```
///
/// For `workflow Press` it declares, with the workflow's visibility:
///
/// | Item | What it is |
/// |---|---|
/// | `Press` | the host's handle: `Clone + Send + Sync` |
/// | `PressParts` | what the host supplies to `Press::builder`, if anything |
/// | `PressRemains` | what `shutdown` hands back |
/// | `PressPrinterHandle` | what `press.printer()` returns: one function for each `pub fn` |
/// | `Printer` | a struct for each actor, with its fields |
/// | `Sheet` | a unit struct for each resource without a payload |
///
/// The language is described in `docs/language.md`, and every error code in `docs/errors.md`.
#[macro_export]
macro_rules! rao {
    ($($workflow:tt)*) => {
        $crate::__private::expand! { $crate $($workflow)* }
    };
}

/// What generated code needs. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::books::grade::{INF, Lane, Table};
    pub use crate::books::payload::{Bag, Shared, Token, Units};
    pub use crate::books::plan::*;
    pub use crate::books::store::Resource;
    pub use crate::calculus::batch::Batch;
    pub use crate::calculus::context::Context;
    pub use crate::calculus::cut::or_cut;
    pub use crate::calculus::draining::perform;
    pub use crate::calculus::envelope::Entry;
    pub use crate::calculus::future::{Fut, join};
    pub use crate::calculus::held::{Held, Spent};
    pub use crate::calculus::keyed::{Keyed, Member};
    pub use crate::calculus::loan::{Loan, lend};
    pub use crate::calculus::race::Race;
    pub use crate::calculus::scoped::Scoped;
    pub use crate::calculus::switch::{ANY_SEAT, Turn};
    pub use crate::calculus::thread::{Method, Next, Thread, end_here, follow, nest, until_ended};
    pub use crate::calculus::time::sleep;
    #[cfg(feature = "durable")]
    pub use crate::durable::generated::*;
    pub use crate::host::builder::{Count, Supplies, builder};
    pub use crate::host::handle::{Host, Remains};
    pub use crate::host::signature::signature;
    pub use crate::primitives::boxed::Frame;
    pub use crate::primitives::seat::Lender;
    pub use crate::source::Source;
    pub use crate::typing::*;
    pub use rao_macros::expand;
}
