//! Finding a value of a given type, and using up what is left in a variable.

use super::{Generator, Slip};
use crate::algebra::Grade;
use crate::program::{Amount, Expression, Operand, Statement, Type, Variable};

#[derive(Clone, PartialEq)]
pub struct Local {
    pub variable: Variable,
    /// For a resource, the grade is what is left.
    pub ty: Type,
    /// False once a future or a wrapper has been moved.
    pub live: bool,
    /// Only then is it plain how much a bare `release x` gives.
    pub untouched: bool,
    /// Declared outside the innermost loop, so a use would be repeated.
    pub outside_loop: bool,
    /// Bound by `with`, which releases it.
    pub borrowed: bool,
}

impl Generator {
    pub(super) fn fresh_variable(&mut self) -> Variable {
        self.draft.variables += 1;
        self.draft.variables - 1
    }

    pub(super) fn declare(&mut self, ty: Type) -> Variable {
        let variable = self.fresh_variable();
        self.draft.locals.push(Local {
            variable,
            ty,
            live: true,
            untouched: true,
            outside_loop: false,
            borrowed: false,
        });
        variable
    }

    /// Writes `let x = value;` and gives the index of the new local.
    pub(super) fn bind(&mut self, ty: Type, value: Expression, out: &mut Vec<Statement>) -> usize {
        out.push(Statement::Let(self.declare(ty), value));
        self.draft.locals.len() - 1
    }

    /// Binds a value, or now and then drops it where it stands.
    pub(super) fn keep(&mut self, ty: Type, value: Expression, out: &mut Vec<Statement>) {
        let dropped = match ty {
            Type::Unit | Type::Bool => self.chance(90),
            Type::Future(..) => self.slips(Slip::MissingAwait) && self.chance(30),
            _ if self.program.may_drop(&ty) => self.chance(10),
            _ => self.slips(Slip::MissingRelease) && self.chance(30),
        };
        if dropped {
            out.push(Statement::Do(value));
        } else {
            self.bind(ty, value, out);
        }
    }

    /// A local that may be used here, and whose type is `wanted`.
    pub(super) fn pick(&mut self, wanted: impl Fn(&Type) -> bool) -> Option<usize> {
        let careless = self.slips(Slip::Overuse);
        let usable = |local: &Local| local.live && !local.outside_loop && !local.borrowed;
        let locals = self.draft.locals.iter().enumerate();
        let fitting = locals.filter(|(_, local)| wanted(&local.ty) && (careless || usable(local)));
        self.rng.choice(fitting.map(|(index, _)| index).collect::<Vec<_>>())
    }

    pub(super) fn take_whole(&mut self, index: usize) -> Variable {
        self.draft.locals[index].live = false;
        self.draft.locals[index].variable
    }

    pub(super) fn take_part(&mut self, index: usize, amount: Amount) -> Operand {
        let local = &mut self.draft.locals[index];
        if let Type::Resource(left) = &mut local.ty {
            let algebra = self.program.algebra(left.resource);
            left.grade = (algebra.subtract(left.grade, amount.grade)).unwrap_or(Grade::ZERO);
        }
        local.untouched = false;
        Operand::Graded(local.variable, amount)
    }

    /// For a position that says what grade it needs.
    pub(super) fn maybe_inferred(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Graded(variable, amount) if self.rng.bool() => Operand::Inferred(variable, amount),
            _ => operand,
        }
    }

    /// Part of a variable that has `amount` to spare.
    pub(super) fn spare(&mut self, amount: Amount) -> Option<Operand> {
        let careless = self.slips(Slip::Overuse);
        let algebra = self.program.algebra(amount.resource).clone();
        let index = self.pick(|ty| {
            matches!(ty, Type::Resource(left) if left.resource == amount.resource
                && (careless || algebra.subtract(left.grade, amount.grade).is_some()))
        })?;
        Some(self.take_part(index, amount))
    }

    pub(super) fn obtain_amount(&mut self, amount: Amount, out: &mut Vec<Statement>) -> Operand {
        if let Some(operand) = self.spare(amount) {
            return operand;
        }
        let value = match self.rng.u32(0..5) {
            0 | 1 => Expression::Hold(self.take(self.draft.actor, amount)),
            2 => self.op(Vec::new(), Type::Resource(amount)),
            _ => return Operand::Literal(amount),
        };
        let index = self.bind(Type::Resource(amount), value, out);
        self.take_part(index, amount)
    }

    /// A value of any type but a future's.
    pub(super) fn obtain(&mut self, ty: &Type, out: &mut Vec<Statement>) -> Operand {
        let index = match *ty {
            Type::Resource(amount) => return self.obtain_amount(amount, out),
            Type::Wrapped(wrapper) => (self.pick(|other| other == ty)).unwrap_or_else(|| self.wrap(wrapper, out)),
            Type::Bool => {
                let toss = self.op(Vec::new(), Type::Bool);
                self.bind(Type::Bool, toss, out)
            }
            Type::Unit | Type::Future(..) => return Operand::Unit,
        };
        Operand::Whole(self.take_whole(index))
    }

    /// What a method with this result ends in.
    pub(super) fn last_expression(&mut self, result: &Type, out: &mut Vec<Statement>) -> Option<Expression> {
        match *result {
            Type::Unit if self.chance(70) => None,
            Type::Wrapped(wrapper) if self.rng.bool() => {
                let variant = self.rng.usize(..wrapper.variants().len());
                Some(self.variant(wrapper, variant, out))
            }
            Type::Unit | Type::Bool | Type::Resource(_) if self.chance(25) => Some(self.op(Vec::new(), result.clone())),
            _ => {
                let operand = self.obtain(result, out);
                Some(Expression::Value(self.maybe_inferred(operand)))
            }
        }
    }

    /// Makes the locals from `first` on fit to go out of scope, in a random order.
    pub(super) fn finish_from(&mut self, first: usize, out: &mut Vec<Statement>) {
        let mut next = first;
        // Awaiting a future declares a new local for its value.
        while next < self.draft.locals.len() {
            let mut indices: Vec<usize> = (next..self.draft.locals.len()).collect();
            next = self.draft.locals.len();
            self.rng.shuffle(&mut indices);
            for index in indices {
                let ty = self.draft.locals[index].ty.clone();
                let skipped = match ty {
                    Type::Future(..) => self.slips(Slip::MissingAwait),
                    _ if self.program.may_drop(&ty) => self.chance(40),
                    _ => self.slips(Slip::MissingRelease),
                };
                if !skipped {
                    self.finish(index, out);
                }
            }
        }
    }

    pub(super) fn finish(&mut self, index: usize, out: &mut Vec<Statement>) {
        let local = &self.draft.locals[index];
        if !local.live || local.borrowed {
            return;
        }
        match local.ty.clone() {
            Type::Unit | Type::Bool => {}
            Type::Resource(left) if left.grade == Grade::ZERO => {}
            Type::Resource(left) if self.chance(75) => self.release(index, left, out),
            Type::Resource(left) => {
                let operand = self.take_part(index, left);
                out.push(Statement::Do(self.op(vec![operand], Type::Unit)));
            }
            Type::Future(value, _) if self.will_drop(&value) && self.data_chance(20) => {
                let future = Expression::Value(Operand::Whole(self.take_whole(index)));
                out.push(Statement::Do(Expression::Detach(Box::new(future))));
            }
            Type::Future(..) => self.await_local(index, out),
            Type::Wrapped(wrapper) => self.unwrap(index, wrapper, false, out),
        }
    }

    /// Whether the generator is willing to drop a value, rightly or not.
    pub(super) fn will_drop(&mut self, value: &Type) -> bool {
        self.program.may_drop(value) || self.slips(Slip::MissingRelease)
    }
}
