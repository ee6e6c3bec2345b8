//! What the names in a method stand for.

use std::collections::BTreeMap;

use proc_macro2::Ident;

use crate::program::tree::{LocalId, Variable, VariableId};
use crate::syntax::tokens::text;

#[derive(Clone, Copy)]
pub(super) enum Binding {
    Data,
    /// A closure or a function, which hides an op of the same name.
    Callable,
    Local(LocalId),
    /// The variable of a `with`, or a borrowed parameter. It may only be lent.
    Borrowed(LocalId, Lender),
    /// The variable of an earlier hold of a `with`, for a key or an amount that is worked out ahead of that hold.
    Untaken,
    /// Its value's fault has been reported.
    Faulty,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lender {
    With,
    Caller { is_mut: bool },
}

struct Entry {
    /// In `Scope::order`.
    place: usize,
    binding: Binding,
    variable: Option<VariableId>,
}

#[derive(Default)]
pub(super) struct Scope {
    /// Each name's bindings, the latest last.
    names: BTreeMap<String, Vec<Entry>>,
    /// Each name as it was bound, and the latest variable that was alive then.
    order: Vec<(String, Option<VariableId>)>,
    pub(super) variables: Vec<Variable>,
    /// Every mention of a variable so far.
    pub(super) mentions: Vec<VariableId>,
}

impl Scope {
    pub(super) fn mark(&self) -> usize {
        self.order.len()
    }

    /// Forgets what has been bound since `mark`.
    pub(super) fn unwind(&mut self, mark: usize) {
        for (name, _) in self.order.drain(mark..) {
            self.names.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub(super) fn latest(&self) -> Option<VariableId> {
        self.order.last()?.1
    }

    fn push(&mut self, name: &Ident, binding: Binding, variable: Option<VariableId>) {
        self.names.entry(text(name)).or_default().push(Entry { place: self.order.len(), binding, variable });
        self.order.push((text(name), variable.or(self.latest())));
    }

    /// Binds a name for which no destructor of the user's can run.
    pub(super) fn bind(&mut self, name: &Ident, binding: Binding) {
        self.push(name, binding, None);
    }

    pub(super) fn bind_variable(&mut self, name: &Ident, is_mut: bool, binding: Binding) {
        let (previous, is_payload) = (self.latest(), matches!(binding, Binding::Local(_)));
        self.variables.push(Variable { name: name.clone(), previous, is_mut, is_mentioned: false, is_payload });
        self.push(name, binding, Some(self.variables.len() - 1));
    }

    pub(super) fn mention(&mut self, name: &str) {
        if let Some(variable) = self.entry(name).and_then(|entry| entry.variable) {
            self.variables[variable].is_mentioned = true;
            self.mentions.push(variable);
        }
    }

    /// Says that the variable `name` can be called.
    pub(super) fn make_callable(&mut self, name: &Ident) {
        let entry = self.names.get_mut(&text(name)).and_then(|entries| entries.last_mut());
        if let Some(entry) = entry.filter(|entry| matches!(entry.binding, Binding::Data)) {
            entry.binding = Binding::Callable;
        }
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        self.names.get(name)?.last()
    }

    /// The variable that `name` stands for, if it was bound before `mark`.
    pub(super) fn bound_before(&self, name: &str, mark: usize) -> Option<Option<&Variable>> {
        let entry = self.entry(name).filter(|entry| entry.place < mark)?;
        Some(entry.variable.map(|variable| &self.variables[variable]))
    }

    pub(super) fn get(&self, name: &str) -> Option<Binding> {
        self.entry(name).map(|entry| entry.binding)
    }

    pub(super) fn local(&self, name: &str) -> Option<LocalId> {
        match self.get(name)? {
            Binding::Local(local) | Binding::Borrowed(local, _) => Some(local),
            Binding::Data | Binding::Callable | Binding::Untaken | Binding::Faulty => None,
        }
    }

    /// Whether Rust code that names `name` would get plain data, hidden or not.
    pub(super) fn has_data(&self, name: &str) -> bool {
        self.names
            .get(name)
            .into_iter()
            .flatten()
            .any(|entry| matches!(entry.binding, Binding::Data | Binding::Callable))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        self.order.iter().map(|(name, _)| name.clone())
    }

    /// The variables bound in `block..statement` that have been hidden since `statement`.
    pub(super) fn shadowed(&self, block: usize, statement: usize) -> Vec<LocalId> {
        let hidden = |(name, _): &(String, _)| match self.names[name].iter().rfind(|entry| entry.place < statement)? {
            &Entry { place, binding: Binding::Local(local), .. } if place >= block => Some(local),
            _ => None,
        };
        self.order[statement..].iter().filter_map(hidden).collect()
    }
}
