//! After a crash a durable method runs again from its start, and only its stages are not repeated. So between
//! them it may do nothing that has an effect, or that could turn out another way.

use super::{Checker, Doubts};
use crate::calculus::{Block, Step};
use crate::fault::Code;
use crate::program::{MethodId, Type};

impl Checker<'_> {
    pub(super) fn durable_methods(&self, doubts: &mut [Doubts]) {
        if !self.program.has_durable_methods() {
            return;
        }
        for (method, body) in self.calculus.bodies.iter().enumerate() {
            let before = self.faults.count();
            if self.program.methods[method].is_durable {
                self.require_only_obligations(method);
            }
            body.blocks.iter().for_each(|block| self.durable_steps(method, block, before));
            doubts[method].everything |= self.faults.count() > before;
        }
    }

    fn require_only_obligations(&self, method: MethodId) {
        let declared = &self.program.methods[method];
        let leaves = declared.params.iter().map(|param| &param.ty).chain([&declared.result]).flat_map(Type::leaves);
        let mut resources =
            leaves.filter_map(|leaf| if let &Type::Resource(resource, _) = leaf { Some(resource) } else { None });
        if let Some(resource) = resources.find(|&resource| !self.is_obligation[resource]) {
            let message = format!(
                "`{}` is `#[durable]`, so it cannot take or give `{}`, which is held from the store of one process; only a resource that no `hold` takes can be recorded",
                declared.name,
                self.program.resource_name(resource),
            );
            self.faults.report(Code::Durable, declared.name.span(), message);
        }
    }

    /// `before` is how many faults there were before the method's own.
    fn durable_steps(&self, method: MethodId, block: &Block, before: usize) {
        let (program, mut is_restart) = (self.program, false);
        // What is in a pool's block follows from that.
        let is_outside = program.methods[method].is_durable && block.routine == method && block.setting.hold.is_none();
        for (span, step) in &block.steps {
            let follows_restart = std::mem::replace(&mut is_restart, matches!(step, Step::Restart));
            let deed = match *step {
                Step::Call(..) if follows_restart => continue,
                Step::Call(callee, _) if program.methods[callee].is_durable => {
                    self.faults.report(Code::Durable, *span, self.only_for_the_host(method, callee));
                    continue;
                }
                _ if !is_outside => continue,
                Step::Call(callee, _) => format!("this call of `{}`", program.method_name(callee)),
                Step::Op(op) => format!("op `{}`", program.ops[op].name),
                Step::Hold(store, _) => format!("this hold of `{}`", program.store_name(store)),
                Step::Borrow(hold) => format!("this hold of `{}`", program.store_name(self.calculus.holds[hold].store)),
                Step::Release(..) if self.faults.count() == before => "this release".to_owned(),
                Step::Fork(..) => "this `parallel`".to_owned(),
                _ => continue,
            };
            let message = format!(
                "`{}` is `#[durable]`, so {deed} would be repeated whenever the case goes on after a wait or a crash; put it in a `stage \"name\" {{ }}`",
                program.methods[method].name
            );
            self.faults.report(Code::Durable, *span, message);
        }
    }

    fn only_for_the_host(&self, caller: MethodId, callee: MethodId) -> String {
        let name = self.program.method_name(callee);
        if caller == callee {
            format!(
                "`{name}` is `#[durable]`, so it can call itself only as the last thing that it does, outside its stages; write `return Self!{}(..).await`",
                self.program.methods[callee].name
            )
        } else {
            format!(
                "`{name}` is `#[durable]`, so only the host may call it, with an id; move what both need to a method that is not"
            )
        }
    }
}
