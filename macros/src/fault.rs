//! The sink that gathers every fault, so that one does not hide the next.

use std::cell::{Cell, RefCell};
use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;

/// A mistake made a thousand times over is not worth a thousand messages.
const MAX_SHOWN: usize = 200;

/// Ends the advice to await a future that is made in a loop.
pub const OR_PARALLEL: &str =
    "; to run the calls of a loop side by side, write `parallel 4 for x in xs { Actor!method(x) }`";

/// The code that starts a message. `docs/errors.md` explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Syntax,
    Name,
    Type,
    Grades,
    Overuse,
    Leak,
    Future,
    Shortage,
    Unbounded,
    Imbalance,
    NoExit,
    Drain,
    Signature,
    Escape,
    Stage,
    Limit,
    Order,
    Cut,
    Durable,
}

impl Code {
    fn text(self) -> String {
        match self {
            Self::NoExit => "no-exit".to_owned(),
            _ => format!("{self:?}").to_lowercase(),
        }
    }
}

#[derive(Default)]
pub struct Faults {
    found: RefCell<Vec<(Span, String)>>,
    writes_dot_await: Cell<bool>,
}

impl Faults {
    /// `<await>` in a message becomes `.await` or `?`, whichever the workflow writes.
    pub fn report(&self, code: Code, span: Span, message: impl Display) {
        let spelling = if self.writes_dot_await.get() { ".await" } else { "?" };
        self.found.borrow_mut().push((span, format!("[{}] {message}", code.text()).replace("<await>", spelling)));
    }

    pub fn note_dot_await(&self) {
        self.writes_dot_await.set(true);
    }

    pub fn count(&self) -> usize {
        self.found.borrow().len()
    }

    pub fn to_errors(&self) -> TokenStream {
        let error = |fault| {
            let error = as_error(fault);
            quote_spanned!(fault.0=> #error;)
        };
        self.found.borrow().iter().take(MAX_SHOWN).map(error).collect()
    }

    /// The first error again, as an expression. rustc shows a repeated error once, and says nothing
    /// more about what depends on it, which makes this the perfect stand-in for faulty code.
    pub fn stand_in(&self) -> TokenStream {
        self.found.borrow().first().map(as_error).unwrap_or_default()
    }

    #[cfg(test)]
    pub fn messages(&self) -> Vec<String> {
        self.found.borrow().iter().map(|(_, message)| message.clone()).collect()
    }
}

fn as_error((span, message): &(Span, String)) -> TokenStream {
    quote_spanned!(*span=> ::core::compile_error!(#message))
}

/// The candidate that `name` is most likely a slip for.
pub fn near_miss(name: &str, candidates: impl IntoIterator<Item = String>) -> Option<String> {
    let tolerance = name.chars().count().div_ceil(3).min(3);
    let distance = |candidate: &String| strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase());
    let scored = candidates
        .into_iter()
        .map(|candidate| (distance(&candidate), strsim::osa_distance(name, &candidate), candidate));
    let (.., nearest) = scored.filter(|(distance, ..)| *distance <= tolerance).min()?;
    Some(nearest)
}

/// "; did you mean `x`?" for a near miss, or else `remedy`.
pub fn suggestion(name: &str, candidates: impl IntoIterator<Item = String>, remedy: impl Display) -> String {
    match near_miss(name, candidates) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => remedy.to_string(),
    }
}
