//! Why the calls of a `parallel` or a `race` can be lent nothing. Elsewhere the remedy is to await the call
//! at once, which these forms do not allow.

use proc_macro2::Ident;

use super::body::BodyResolver;
use super::control::Enclosure;
use crate::program::Type;
use crate::program::tree::{Block, Kind};

impl BodyResolver<'_> {
    /// The keyword of the innermost such form.
    pub(super) fn in_flight(&self) -> Option<&'static str> {
        self.enclosures.iter().rev().find_map(|enclosure| match enclosure {
            Enclosure::InFlight(form) => Some(*form),
            _ => None,
        })
    }

    pub(super) fn no_loan_in_flight(&self, form: &str, callee: &Ident, loan: &Type) -> String {
        let (is_race, shown) = (form == "race", loan.show(self.program));
        let is_pool = matches!(*loan, Type::Resource(resource, _) if self.program.resources[resource].is_pool);
        // What may be cut short holds no resource.
        let own = if is_race && !is_pool { "make that a `pool` and " } else { "" };
        let otherwise =
            if is_race { "use `within` if the race is for a time limit" } else { "take turns in a plain `for`" };
        format!(
            "`{callee}` borrows `{shown}`, but the calls of a `{form}` run side by side, so none can be lent anything; {own}call a method that holds its own, or {otherwise}"
        )
    }

    /// The same, if `body` ends in an op or an awaited call that borrows.
    pub(super) fn ends_in_a_loan(&self, form: &str, body: &Block) -> Option<String> {
        let (callee, loan) = match &*body.last.as_ref()?.kind {
            Kind::Await(awaited) => {
                let Kind::Call(callee, _) = *awaited.future.kind else { return None };
                let callee = &self.program.methods[callee];
                (&callee.name, callee.loans().next()?)
            }
            Kind::Op(op, ..) => {
                let op = &self.program.ops[*op];
                (&op.name, &op.params.iter().find(|param| param.lent.is_some())?.ty)
            }
            _ => return None,
        };
        Some(self.no_loan_in_flight(form, callee, loan))
    }
}
