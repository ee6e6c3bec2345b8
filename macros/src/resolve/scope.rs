//! What the names in a method stand for.

use std::collections::BTreeMap;

use crate::program::tree::LocalId;

#[derive(Clone, Copy)]
pub(super) enum Binding {
    Data,
    /// Data that hides an op of the same name.
    Closure,
    Local(LocalId),
    /// The variable of a `with`, which may only be lent.
    Guarded(LocalId),
    /// Its value's fault has been reported.
    Faulty,
}

#[derive(Default)]
pub(super) struct Scope {
    /// Each name's bindings, the latest last, with their places in `order`.
    names: BTreeMap<String, Vec<(usize, Binding)>>,
    order: Vec<String>,
}

impl Scope {
    pub(super) fn mark(&self) -> usize {
        self.order.len()
    }

    /// Forgets what has been bound since `mark`.
    pub(super) fn unwind(&mut self, mark: usize) {
        for name in self.order.drain(mark..) {
            self.names.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub(super) fn bind(&mut self, name: String, binding: Binding) {
        self.names.entry(name.clone()).or_default().push((self.order.len(), binding));
        self.order.push(name);
    }

    pub(super) fn get(&self, name: &str) -> Option<Binding> {
        self.names.get(name)?.last().map(|&(_, binding)| binding)
    }

    pub(super) fn local(&self, name: &str) -> Option<LocalId> {
        match self.get(name)? {
            Binding::Local(local) | Binding::Guarded(local) => Some(local),
            Binding::Data | Binding::Closure | Binding::Faulty => None,
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        self.order.iter().cloned()
    }

    /// The variables bound in `block..statement` that have been hidden since `statement`.
    pub(super) fn shadowed(&self, block: usize, statement: usize) -> Vec<LocalId> {
        let hidden = |name: &String| match self.names[name].iter().rfind(|(place, _)| *place < statement)? {
            &(place, Binding::Local(local)) if place >= block => Some(local),
            _ => None,
        };
        self.order[statement..].iter().filter_map(hidden).collect()
    }
}
