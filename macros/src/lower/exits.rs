//! The ways out: `return`, `break`, `continue`, `?`, and macros that may hide one.

use proc_macro2::Span;

use super::{Lowering, Value};
use crate::calculus::{BlockId, Chooser, Ending, Exit, Fields, Port, Setting, Step, Var};
use crate::program::tree::{Amount, Cleanup, Destination, Expr, Flow, Kind, Macro};

impl Lowering<'_> {
    pub(super) fn clean_up(&mut self, cleanup: &Cleanup, span: Span) {
        if let Cleanup::Release { local, store, grade } = cleanup {
            self.release(&self.locals[*local].clone(), *store, Amount::Exactly(grade.clone()), span);
            self.step(span, Step::Tick(2));
        }
    }

    /// Leaves the scopes of the variables from `mark` on. It is a return, until the edge lands elsewhere.
    fn unwind(&mut self, mark: Var, cleanups: &[Cleanup], ending: Ending, span: Span) -> (BlockId, Span) {
        // What it releases was held outside any form that may cut it short.
        let inside = self.setting.cut.map(|_| self.reset(Setting::default(), span));
        cleanups.iter().for_each(|cleanup| self.clean_up(cleanup, span));
        self.discard(mark, span, ending);
        if cleanups.iter().any(|cleanup| matches!(cleanup, Cleanup::EndStage)) {
            self.step(span, Step::Border);
        }
        let end = self.end_block(Exit::Return(span));
        self.setting = inside.unwrap_or(self.setting);
        (end, span)
    }

    pub(super) fn jump(&mut self, to: &Destination, value: Option<&Expr>, cleanups: &[Cleanup], span: Span) {
        let given = value.map_or(Value::Nothing, |value| self.expr(value));
        let (Destination::Break(id) | Destination::Continue(id)) = to else {
            self.depart(&given, &self.method.result, Port::Result, value.map_or(span, |value| value.span));
            self.unwind(0, cleanups, Ending::Jump("return"), span);
            return;
        };
        let (is_break, mark) = (matches!(to, Destination::Break(..)), self.targets[id].mark);
        if is_break {
            self.transfer(&given, &self.targets[id].result.clone(), span);
        }
        let edge = self.unwind(mark, cleanups, Ending::Jump(if is_break { "break" } else { "continue" }), span);
        if let Some(target) = self.targets.get_mut(id) {
            if is_break { &mut target.breaks } else { &mut target.continues }.push(edge);
        }
    }

    fn vacate(&mut self, value: &Value, span: Span) {
        value.vars().into_iter().for_each(|var| self.step(span, Step::Vacate(var)));
    }

    /// `match operand { Ok(value) => value, Err(error) => return Err(error) }`.
    pub(super) fn tried(&mut self, operand: &Expr, span: Span, cleanups: &[Cleanup]) -> Value {
        let whole = self.argument(operand);
        let (value, error) = (whole.part(0), whole.part(1));
        let fork = self.fork(Chooser::Data);
        self.branch(fork);
        self.vacate(value, span);
        self.depart(&Value::Parts(vec![Value::Nothing, error.clone()]), &self.method.result, Port::Result, span);
        let ending = if matches!(*operand.kind, Kind::Rust(_)) { Ending::Escape } else { Ending::Jump("?") };
        self.unwind(0, cleanups, ending, span);
        self.branch(fork);
        self.vacate(error, span);
        value.clone()
    }

    /// A `?` on plain data.
    pub(super) fn may_fail(&mut self, cleanups: &[Cleanup], ending: Ending, span: Span) {
        let fork = self.fork(Chooser::Data);
        self.branch(fork);
        self.unwind(0, cleanups, ending, span);
        self.branch(fork);
    }

    pub(super) fn macro_call(&mut self, call: &Macro, span: Span) {
        self.note_fields_in(&call.tokens, Fields::Used);
        let cleanups = call.cleanups.as_deref();
        match call.flow {
            Flow::Bails => drop(self.unwind(0, cleanups.unwrap_or_default(), Ending::Jump("bail!"), call.exit)),
            Flow::Tries => {
                self.may_fail(cleanups.unwrap_or_default(), Ending::Escape, call.exit);
            }
            Flow::Unknown | Flow::Ensures | Flow::Panics => {
                let release = |cleanup: &Cleanup| match cleanup {
                    Cleanup::Release { store, grade, .. } => Some((*store, grade.clone())),
                    Cleanup::EndStage | Cleanup::Free => None,
                };
                let releases = cleanups.map(|cleanups| cleanups.iter().filter_map(release).collect());
                self.step(span, Step::Probe(call.site, releases));
                if call.flow == Flow::Panics {
                    self.end_block(Exit::Abort);
                }
            }
        }
    }
}
