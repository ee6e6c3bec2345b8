//! Patterns: which resources of a value are bound, which are known to be absent, and which dropped.

use super::{Lowering, Value};
use crate::calculus::{Ending, Step, Var};
use crate::program::tree::{Pattern, PatternKind};

/// The way to a resource in a value: a place in a tuple, or the part of a variant, at each level.
type Path<'a> = &'a [usize];

/// Whether no value that `pattern` matches has anything at `path`.
fn excludes(pattern: &Pattern, path: Path<'_>) -> bool {
    match (&pattern.kind, path) {
        (PatternKind::Tuple(parts), [place, rest @ ..]) => excludes(&parts[*place], rest),
        (PatternKind::Variant(variant, inner), [place, rest @ ..]) => {
            variant.part() != Some(*place) || inner.as_ref().is_some_and(|inner| excludes(inner, rest))
        }
        _ => false,
    }
}

/// Whether `earlier` matches every value that matches `later` and has something at `path`.
fn covers(earlier: &Pattern, later: Option<&Pattern>, path: Option<Path<'_>>) -> bool {
    let within =
        |place: Option<usize>| path?.split_first().filter(|(first, _)| Some(**first) == place).map(|(_, rest)| rest);
    match (&earlier.kind, later.map(|later| &later.kind)) {
        (PatternKind::Ignore | PatternKind::Bind(_), _) => true,
        (PatternKind::Rust { is_irrefutable, .. }, _) => *is_irrefutable,
        (PatternKind::Tuple(parts), later) => parts.iter().enumerate().all(|(place, part)| {
            let later = match later {
                Some(PatternKind::Tuple(later)) => later.get(place),
                _ => None,
            };
            covers(part, later, within(Some(place)))
        }),
        (PatternKind::Variant(variant, inner), later) => {
            let later = match later {
                Some(PatternKind::Variant(same, inner)) if same == variant => Some(inner.as_deref()),
                _ => None,
            };
            let path = within(variant.part());
            (later.is_some() || path.is_some())
                && inner.as_ref().is_none_or(|inner| covers(inner, later.flatten(), path))
        }
    }
}

fn leaves(value: &Value, path: &mut Vec<usize>, visit: &mut dyn FnMut(Var, Path<'_>)) {
    match value {
        Value::Nothing => {}
        Value::Leaf(var) => visit(*var, path),
        Value::Parts(parts) => {
            for (place, part) in parts.iter().enumerate() {
                path.push(place);
                leaves(part, path, visit);
                path.pop();
            }
        }
    }
}

impl Lowering<'_> {
    /// `value` matches `pattern`, and none of the `earlier`.
    pub(super) fn bind(&mut self, pattern: &Pattern, value: &Value, earlier: &[&Pattern]) {
        leaves(value, &mut Vec::new(), &mut |var, path| {
            if excludes(pattern, path) || earlier.iter().any(|earlier| covers(earlier, Some(pattern), Some(path))) {
                self.step(pattern.span, Step::Vacate(var));
            }
        });
        self.bind_parts(pattern, value);
        for var in value.vars() {
            self.step(pattern.span, Step::Discard(var..var + 1, Ending::Pattern));
        }
    }

    /// `value` does not match `pattern`.
    pub(super) fn reject(&mut self, pattern: &Pattern, value: &Value) {
        leaves(value, &mut Vec::new(), &mut |var, path| {
            if covers(pattern, None, Some(path)) {
                self.step(pattern.span, Step::Vacate(var));
            }
        });
    }

    fn bind_parts(&mut self, pattern: &Pattern, value: &Value) {
        match &pattern.kind {
            PatternKind::Bind(local) => {
                let declared = &self.method.body.locals[*local];
                let variable = self.allocate(&declared.shape, Some(&declared.name), pattern.span);
                self.transfer(value, &variable, pattern.span);
                self.locals[*local] = variable;
            }
            PatternKind::Tuple(parts) => {
                parts.iter().enumerate().for_each(|(place, part)| self.bind_parts(part, value.part(place)))
            }
            PatternKind::Variant(variant, Some(inner)) => {
                self.bind_parts(inner, value.part(variant.part().unwrap_or(0)))
            }
            _ => {}
        }
    }
}
