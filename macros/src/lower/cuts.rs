//! `within`, `until drained` and `race`.

use proc_macro2::Span;

use super::{Lowering, Value};
use crate::calculus::{Chooser, Cut, Ending, Setting, Step};
use crate::program::tree::{Block, Expr};

impl Lowering<'_> {
    fn cuttable(&mut self, keyword: &'static str, span: Span, inside: impl FnOnce(&mut Self)) {
        let is_way_out = keyword != "race" || self.setting.cut.is_some_and(|outer| self.cuts[outer].is_way_out);
        let (id, mark) = (self.cuts.len(), self.mark());
        self.cuts.push(Cut { keyword, mark, is_way_out, hold: self.setting.hold });
        let outside = self.reset(Setting { cut: Some(id), ..self.setting }, span);
        inside(self);
        self.discard(mark, span, Ending::Scope);
        self.reset(outside, span);
    }

    /// A choice between nothing and the block. That changes no store and no variable from outside, so
    /// to stop in the midst of it is the same as not to have begun.
    pub(super) fn within(&mut self, duration: Option<&Expr>, body: &Block, span: Span) {
        duration.inspect(|duration| self.data(duration));
        let fork = self.fork(Chooser::Data);
        self.branch(fork);
        self.step(span, Step::EndCut);
        let cut = self.leave(span);
        self.branch(fork);
        let keyword = if duration.is_some() { "within" } else { "until drained" };
        self.cuttable(keyword, span, |this| this.block_into(body, &Value::Nothing));
        let end = self.leave(body.span);
        self.land(vec![cut, end]);
    }

    /// The call of each arm, and then an await of each.
    pub(super) fn race(&mut self, arms: &[Block], span: Span) {
        self.cuttable("race", span, |this| {
            let calls = arms.iter().filter_map(|arm| Some((arm, arm.last.as_ref()?)));
            for (future, call) in calls.map(|(arm, call)| (this.block(arm, &call.shape), call)).collect::<Vec<_>>() {
                this.awaited(&future, &call.shape, call.span);
            }
        });
    }
}
