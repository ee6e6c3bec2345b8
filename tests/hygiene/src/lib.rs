//! The macro in unfriendly surroundings. `tests/edition_2024.rs` builds the same on that edition.

pub use workflows::rao as reexported;

pub mod surroundings;

/// The macro works in a doc test, and through a re-export:
///
/// ```
/// rao_hygiene::reexported! {
///     workflow Doc { actor Page { pub fn number() -> u8 { 7 } } }
/// }
/// assert_eq!(Doc::builder().start().unwrap().page().number().wait().unwrap(), 7);
/// ```
pub struct InADocTest;
