//! Method bodies as flat lists of instructions, so that a thread's place in its expression is one
//! number. Each instruction says how many of the paper's reduction steps it stands for.
//!
//! Data is not modelled: wherever data decides, every way is open. So a wrapper is matched as any
//! of its variants, and a `for` goes round any number of times.

use crate::program::{
    Amount, Block, Expression, Header, Method, Op, Operand, Pattern, Statement, Transfer, Type, Variable,
};

/// An index into [`Code::labels`].
pub type Label = usize;

/// Instructions pass a value on through the thread's result, the `v` of the paper's `return v`.
#[derive(Debug)]
pub enum Action {
    Nothing,
    Load(Operand),
    /// Evaluates the operands and makes a value of the type, as an op does.
    Make(Vec<Operand>, Type),
    Bind(Variable),
    Assign(Variable),
    Discard,
    /// Ends the scope of all but so many variables.
    Leave(usize),
    Call(usize, Vec<Operand>),
    Await,
    Detach,
    /// Lets the actor run another thread.
    Yield,
    Hold(usize, Amount),
    Release(usize, Amount, Operand),
    Branch(Vec<Label>),
    Jump(Label),
    JumpUnlessFuture(Label),
    Finish,
}

#[derive(Debug, Default)]
pub struct Code {
    pub instructions: Vec<(Action, u64)>,
    pub labels: Vec<usize>,
}

impl Code {
    pub fn new(method: &Method, ops: &[Op]) -> Code {
        let mut writer = Writer {
            code: Code::default(),
            ops,
            actor: method.actor,
            depth: method.parameters.len(),
            loops: Vec::new(),
            withs: Vec::new(),
        };
        // Starting the thread is a step, and so is ending it.
        writer.step(Action::Nothing);
        writer.block(&method.body);
        writer.finish();
        writer.code
    }
}

#[derive(Clone, Copy)]
struct Loop {
    head: Label,
    exit: Label,
    depth: usize,
    withs: usize,
}

struct Writer<'a> {
    code: Code,
    ops: &'a [Op],
    actor: usize,
    /// How many variables are in scope.
    depth: usize,
    loops: Vec<Loop>,
    withs: Vec<(Variable, Transfer)>,
}

impl Writer<'_> {
    fn step(&mut self, action: Action) {
        self.code.instructions.push((action, 1));
    }

    fn free(&mut self, action: Action) {
        self.code.instructions.push((action, 0));
    }

    fn label(&mut self) -> Label {
        self.code.labels.push(usize::MAX);
        self.code.labels.len() - 1
    }

    fn place(&mut self, label: Label) {
        self.code.labels[label] = self.code.instructions.len();
    }

    fn bind(&mut self, variable: Variable) {
        self.free(Action::Bind(variable));
        self.depth += 1;
    }

    fn scope(&mut self, inside: impl FnOnce(&mut Self)) {
        let depth = self.depth;
        inside(self);
        self.depth = depth;
        self.free(Action::Leave(depth));
    }

    fn finish(&mut self) {
        self.free(Action::Leave(0));
        self.step(Action::Finish);
    }

    fn block(&mut self, block: &Block) {
        self.scope(|writer| {
            for statement in &block.statements {
                writer.statement(statement);
            }
            if let Some(last) = &block.last {
                writer.expression(last);
            }
        });
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Let(variable, value) => {
                self.expression(value);
                self.step(Action::Nothing);
                self.bind(*variable);
            }
            Statement::Do(expression) => {
                self.expression(expression);
                self.step(Action::Discard);
            }
            Statement::Unwrap(pattern, variable, otherwise) => {
                self.open(*variable);
                self.choice(pattern.wrapper.variants().len(), |writer, variant| {
                    if let Some(otherwise) = otherwise
                        && variant != pattern.variant
                    {
                        writer.drop_variant(pattern, variant);
                        writer.block(otherwise);
                    }
                });
                self.bind_pattern(pattern);
            }
        }
    }

    fn expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Value(operand) => self.free(Action::Load(*operand)),
            Expression::Call(method, arguments) => {
                self.step(Action::Call(*method, arguments.clone()));
            }
            Expression::Await(future) => {
                self.expression(future);
                if let Expression::Call(..) = **future {
                    // The `let` that `A!m()?` is short for.
                    self.step(Action::Nothing);
                }
                self.step(Action::Await);
            }
            Expression::Hold(transfer) => self.hold(*transfer),
            Expression::Release(transfer, operand) => self.release(*transfer, *operand),
            Expression::Op(op, arguments) => {
                self.step(Action::Make(arguments.clone(), self.ops[*op].result.clone()));
            }
            Expression::Choose(branches) => {
                self.choice(branches.len(), |writer, way| writer.block(&branches[way]));
            }
            Expression::Return(operand) => {
                self.free(Action::Load(*operand));
                self.leave_withs(0);
                self.finish();
            }
            Expression::Wrap(wrapper, _, parts) => {
                self.free(Action::Make(parts.clone(), Type::Wrapped(*wrapper)));
            }
            Expression::Not(operand) => self.expression(operand),
            Expression::ShortCircuit(left, _, right) => {
                self.expression(left);
                self.choice(2, |writer, way| {
                    if way == 0 {
                        writer.expression(right);
                    }
                });
            }
            Expression::If(condition, then, otherwise) => {
                let (fails, end) = (self.label(), self.label());
                self.condition(condition, fails);
                self.block(then);
                self.free(Action::Jump(end));
                self.place(fails);
                self.block(otherwise);
                self.place(end);
            }
            Expression::Match(variable, arms) => {
                self.open(*variable);
                self.choice(arms.len(), |writer, way| {
                    writer.arm(&arms[way].0, &arms[way].1);
                });
            }
            Expression::IfLet(pattern, variable, then, otherwise) => {
                self.open(*variable);
                self.choice(2, |writer, variant| {
                    if variant == pattern.variant {
                        writer.arm(pattern, then);
                    } else {
                        writer.drop_variant(pattern, variant);
                        writer.block(otherwise);
                    }
                });
            }
            Expression::Loop(header, body) => self.rounds(header, body),
            Expression::Break => self.leave_round(|innermost| innermost.exit),
            Expression::Continue => self.leave_round(|innermost| innermost.head),
            Expression::With(variable, transfer, body) => self.scope(|writer| {
                writer.hold(*transfer);
                writer.bind(*variable);
                writer.withs.push((*variable, *transfer));
                writer.block(body);
                writer.leave_withs(writer.withs.len() - 1);
                writer.withs.pop();
            }),
            Expression::Parallel(width, body) => self.scope(|writer| writer.lanes(*width, body)),
            Expression::Detach(future) => {
                self.expression(future);
                self.free(Action::Detach);
            }
        }
    }

    fn choice(&mut self, ways: usize, mut write: impl FnMut(&mut Self, usize)) {
        let starts: Vec<Label> = (0..ways).map(|_| self.label()).collect();
        let end = self.label();
        self.step(Action::Branch(starts.clone()));
        for (way, start) in starts.into_iter().enumerate() {
            self.place(start);
            write(self, way);
            self.free(Action::Jump(end));
        }
        self.place(end);
    }

    /// Goes on only if every operand of an outermost `&&` has been evaluated.
    fn condition(&mut self, condition: &Expression, fails: Label) {
        if let Expression::ShortCircuit(left, "&&", right) = condition {
            self.condition(left, fails);
            self.condition(right, fails);
        } else {
            self.expression(condition);
            self.step(Action::Nothing);
            self.may_jump(fails);
        }
    }

    fn hold(&mut self, transfer: Transfer) {
        self.at_store(transfer, |actor| Action::Hold(actor, transfer.amount));
    }

    fn release(&mut self, transfer: Transfer, operand: Operand) {
        self.at_store(transfer, |actor| Action::Release(actor, transfer.amount, operand));
    }

    /// Another actor's store is reached by a call and an await, so threads may run on either side.
    fn at_store(&mut self, transfer: Transfer, action: impl FnOnce(usize) -> Action) {
        match transfer.actor {
            Some(actor) => {
                self.free(Action::Yield);
                self.step(action(actor));
                self.free(Action::Yield);
            }
            None => self.step(action(self.actor)),
        }
    }

    fn leave_withs(&mut self, kept: usize) {
        for index in (kept..self.withs.len()).rev() {
            let (variable, transfer) = self.withs[index];
            self.release(transfer, Operand::Graded(variable, transfer.amount));
        }
    }

    /// Uses up a wrapper, whose contents the patterns then account for.
    fn open(&mut self, variable: Variable) {
        self.free(Action::Make(vec![Operand::Whole(variable)], Type::Unit));
    }

    fn arm(&mut self, pattern: &Pattern, body: &Block) {
        self.scope(|writer| {
            writer.bind_pattern(pattern);
            writer.block(body);
        });
    }

    fn bind_pattern(&mut self, pattern: &Pattern) {
        let parts = &pattern.wrapper.variants()[pattern.variant].1;
        for (&part, binding) in parts.iter().zip(&pattern.bindings) {
            self.free(Action::Load(Operand::Literal(part)));
            match binding {
                Some(variable) => self.bind(*variable),
                None => self.free(Action::Discard),
            }
        }
    }

    fn drop_variant(&mut self, pattern: &Pattern, variant: usize) {
        for &part in &pattern.wrapper.variants()[variant].1 {
            self.free(Action::Load(Operand::Literal(part)));
            self.free(Action::Discard);
        }
    }

    fn rounds(&mut self, header: &Header, body: &Block) {
        let (head, exit) = (self.label(), self.label());
        self.place(head);
        if let Header::For | Header::Repeat(_) = header {
            self.may_jump(exit);
        }
        if let Header::While(condition) | Header::Repeat(Some(condition)) = header {
            self.condition(condition, exit);
        }
        self.loops.push(Loop { head, exit, depth: self.depth, withs: self.withs.len() });
        self.block(body);
        self.loops.pop();
        self.free(Action::Jump(head));
        self.place(exit);
    }

    fn may_jump(&mut self, target: Label) {
        let next = self.label();
        self.free(Action::Branch(vec![target, next]));
        self.place(next);
    }

    fn leave_round(&mut self, target: fn(Loop) -> Label) {
        let innermost = *self.loops.last().expect("a jump stands in a loop");
        self.leave_withs(innermost.withs);
        self.free(Action::Leave(innermost.depth));
        self.free(Action::Jump(target(innermost)));
    }

    /// Each lane is a variable with at most one call in flight. A round takes any lane.
    fn lanes(&mut self, width: usize, body: &Block) {
        let lanes: Vec<Variable> = (0..width).map(|n| usize::MAX - self.depth - n).collect();
        for &lane in &lanes {
            self.bind(lane);
        }
        let head = self.label();
        self.place(head);
        for &lane in &lanes {
            let next_lane = self.label();
            self.may_jump(next_lane);
            self.clear_lane(lane);
            self.block(body);
            self.free(Action::Assign(lane));
            self.free(Action::Jump(head));
            self.place(next_lane);
        }
        for &lane in &lanes {
            self.clear_lane(lane);
        }
    }

    fn clear_lane(&mut self, lane: Variable) {
        let clear = self.label();
        self.free(Action::Load(Operand::Whole(lane)));
        self.free(Action::JumpUnlessFuture(clear));
        self.step(Action::Await);
        self.place(clear);
    }
}
