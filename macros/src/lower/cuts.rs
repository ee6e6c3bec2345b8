//! `within`, `until drained` and `race`.

use proc_macro2::Span;

use super::{Lowering, Value};
use crate::calculus::{Chooser, Cut, Ending, Setting, Step};
use crate::program::tree::{Block, Expr};

impl Lowering<'_> {
    /// A choice between nothing and the code `inside`. That changes no store and no variable from outside, so
    /// to stop in the midst of it is the same as not to have begun.
    fn cuttable(&mut self, keyword: &'static str, span: Span, end: Span, inside: impl FnOnce(&mut Self)) {
        let (id, mark, outer) = (self.cuts.len(), self.mark(), self.setting.cut);
        let fork = self.fork(Chooser::Cut(id));
        self.branch(fork);
        self.step(span, Step::EndCut);
        let nothing = self.leave(span);
        let way_out =
            if keyword == "race" { outer.and_then(|outer| self.cuts[outer].way_out) } else { Some(nothing.0) };
        self.cuts.push(Cut { keyword, mark, method: self.id, blocks: 0..0, way_out, hold: self.setting.hold });
        self.branch(fork);
        let outside = self.reset(Setting { cut: Some(id), ..self.setting }, span);
        inside(self);
        self.discard(mark, span, Ending::Scope);
        self.reset(outside, span);
        let done = self.leave(end);
        self.cuts[id].blocks = nothing.0 + 1..self.land(vec![nothing, done]);
    }

    pub(super) fn within(&mut self, duration: Option<&Expr>, body: &Block, span: Span) {
        duration.inspect(|duration| self.data(duration));
        let keyword = if duration.is_some() { "within" } else { "until drained" };
        self.cuttable(keyword, span, body.span, |this| this.block_into(body, &Value::Nothing));
    }

    /// The call of each arm, and then an await of each. What follows can count on none, for any may lose.
    pub(super) fn race(&mut self, arms: &[Block], span: Span) {
        self.cuttable("race", span, span, |this| {
            let calls = arms.iter().filter_map(|arm| Some((arm, arm.last.as_ref()?)));
            for (future, call) in calls.map(|(arm, call)| (this.block(arm, &call.shape), call)).collect::<Vec<_>>() {
                this.awaited(&future, &call.shape, call.span);
            }
        });
    }
}
