//! Notes where a method retires its instance, and where it uses the fields.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use super::Lowering;
use crate::calculus::Fields;
use crate::program::tree::{Expr, Kind, Part};
use crate::resolve::is_self;
use crate::syntax::tokens::{self, is_punct};

impl Lowering<'_> {
    pub(super) fn note_fields(&mut self, what: Fields) {
        if self.method.body.retires {
            let block = self.block_id();
            self.body.blocks[block].fields.push(what);
            self.field_uses += usize::from(what == Fields::Used);
        }
    }

    /// An array is written to only after its index has been worked out. `before` is the uses before `parts`.
    pub(super) fn note_indexed_fields(&mut self, parts: &[Part<Expr>], before: usize) {
        if self.field_uses > before && parts.iter().any(|part| matches!(part, Part::Group(Delimiter::Bracket, ..))) {
            self.note_fields(Fields::Used);
        }
    }

    /// Whether what comes `after` a `self` is just its key, which is no state to keep.
    fn is_key(&self, after: &[TokenTree]) -> bool {
        let key = self.program.actors[self.method.actor].key();
        match after {
            [_, _, TokenTree::Group(call), ..] if call.delimiter() == Delimiter::Parenthesis => false,
            [dot, TokenTree::Ident(name), ..] => is_punct(dot, '.') && key.is_some_and(|key| key.name == *name),
            _ => false,
        }
    }

    pub(super) fn note_fields_in(&mut self, code: &TokenStream, what: Fields) {
        let mut is_used = false;
        if self.method.body.retires {
            tokens::walk(code.clone(), &mut |_, token, after| is_used |= is_self(token, after) && !self.is_key(after));
        }
        if is_used {
            self.note_fields(what);
        }
    }

    /// The `self` in any item but a macro is that item's own.
    pub(super) fn note_fields_in_item(&mut self, item: &TokenStream) {
        if self.method.body.retires && syn::parse2::<syn::ItemMacro>(item.clone()).is_ok() {
            self.note_fields_in(item, Fields::UsedByMacro);
        }
    }

    /// Whether `parts` start with `self.key`.
    pub(super) fn starts_with_own_key(&self, parts: &[Part<Expr>]) -> bool {
        let [Part::Operand(base), Part::Tokens(field), rest @ ..] = parts else { return false };
        let is_own = |base: &[Part<Expr>]| matches!(base, [Part::Tokens(word)] if word.to_string() == "self");
        self.method.body.retires
            && matches!(&*base.kind, Kind::Rust(base) if is_own(base))
            && self.is_key(&Vec::from_iter(field.clone()))
            && !matches!(rest.first(), Some(Part::Group(Delimiter::Parenthesis, ..)))
    }
}
