//! Reduces every form to the calculus. `docs/paper.md` gives each reduction in the paper's terms.

mod control;
mod cuts;
mod exits;
mod patterns;
mod retires;

use std::collections::BTreeMap;

use proc_macro2::{Ident, Span};

use crate::calculus::{
    Block, BlockId, Body, Calculus, Chooser, Cut, Ending, Exit, Fields, PoolHold, Port, Routine, RoutineId,
    RoutineKind, Setting, Step, Var, VarInfo,
};
use crate::grade::Grade;
use crate::program::tree::{
    self, Amount, Argument, Await, Expr, Kind, LocalId, Part, PatternKind, Statement, TargetId,
};
use crate::program::{Method, MethodId, Program, Shape, Store, Type};

/// What `let f = A!m() in f?` costs beyond `m`. A loop's round and another actor's store stand for that.
const CALL_AND_AWAIT: u64 = 5;

/// The variables that hold a value's resources and futures.
#[derive(Clone)]
enum Value {
    /// Plain data, or a variant that is absent.
    Nothing,
    Leaf(Var),
    Parts(Vec<Value>),
}

impl Value {
    fn part(&self, place: usize) -> &Self {
        match self {
            Self::Parts(parts) => parts.get(place).unwrap_or(&Self::Nothing),
            _ => &Self::Nothing,
        }
    }

    fn vars(&self) -> Vec<Var> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Leaf(var) => vec![*var],
            Self::Parts(parts) => parts.iter().flat_map(Self::vars).collect(),
        }
    }
}

/// The ends of blocks that go to one that does not exist yet.
type Edges = Vec<(BlockId, Span)>;

struct Lowering<'a> {
    program: &'a Program,
    id: MethodId,
    method: &'a Method,
    routines: &'a mut Vec<Routine>,
    holds: &'a mut Vec<PoolHold>,
    cuts: &'a mut Vec<Cut>,
    routine: RoutineId,
    setting: Setting,
    body: Body,
    /// `None` after a jump, until there is another step.
    current: Option<BlockId>,
    locals: Vec<Value>,
    targets: BTreeMap<TargetId, control::Target>,
    field_uses: usize,
}

pub fn lower(program: &Program) -> Calculus {
    let routine = |(method, declared): (MethodId, &Method)| Routine {
        method,
        span: declared.name.span(),
        kind: RoutineKind::Method,
        blocks: Vec::new(),
    };
    let mut routines: Vec<Routine> = program.methods.iter().enumerate().map(routine).collect();
    let (mut holds, mut cuts) = (Vec::new(), Vec::new());
    let body = |(id, method): (MethodId, &Method)| {
        let mut lowering = Lowering {
            program,
            id,
            method,
            routines: &mut routines,
            holds: &mut holds,
            cuts: &mut cuts,
            routine: id,
            setting: Setting::default(),
            body: Body { vars: Vec::new(), blocks: Vec::new() },
            current: None,
            locals: vec![Value::Nothing; method.body.locals.len()],
            targets: BTreeMap::new(),
            field_uses: 0,
        };
        lowering.method();
        lowering.body
    };
    let bodies = program.methods.iter().enumerate().map(body).collect();
    Calculus { bodies, routines, holds, cuts }
}

impl Lowering<'_> {
    fn start_block(&mut self) -> BlockId {
        let id = self.body.blocks.len();
        self.body.blocks.push(Block {
            routine: self.routine,
            setting: self.setting,
            steps: Vec::new(),
            exit: Exit::Abort,
            fields: Vec::new(),
        });
        self.routines[self.routine].blocks.push(id);
        self.current = Some(id);
        id
    }

    fn block_id(&mut self) -> BlockId {
        self.current.unwrap_or_else(|| self.start_block())
    }

    fn step(&mut self, span: Span, step: Step) {
        let block = self.block_id();
        self.body.blocks[block].steps.push((span, step));
    }

    fn end_block(&mut self, exit: Exit) -> BlockId {
        let block = self.block_id();
        self.body.blocks[block].exit = exit;
        self.current = None;
        block
    }

    fn fork(&mut self, chooser: Chooser) -> BlockId {
        self.end_block(Exit::Choice(chooser, Vec::new()))
    }

    /// Starts the next branch of a fork.
    fn branch(&mut self, fork: BlockId) {
        let branch = self.start_block();
        if let Exit::Choice(_, targets) = &mut self.body.blocks[fork].exit {
            targets.push(branch);
        }
    }

    fn leave(&mut self, span: Span) -> (BlockId, Span) {
        (self.end_block(Exit::Abort), span)
    }

    fn land(&mut self, edges: Edges) -> BlockId {
        let block = self.start_block();
        for (from, span) in edges {
            self.body.blocks[from].exit = Exit::Goto(block, span);
        }
        block
    }

    /// Goes on in a new block, which stands in `setting`. Gives the one before.
    fn reset(&mut self, setting: Setting, span: Span) -> Setting {
        let (edge, before) = (self.leave(span), std::mem::replace(&mut self.setting, setting));
        self.land(vec![edge]);
        before
    }

    fn mark(&self) -> Var {
        self.body.vars.len()
    }

    fn discard(&mut self, mark: Var, span: Span, ending: Ending) {
        if self.mark() > mark {
            self.step(span, Step::Discard(mark..self.mark(), ending));
        }
    }

    fn allocate(&mut self, shape: &Shape, name: Option<&Ident>, span: Span) -> Value {
        let resource = match shape {
            Shape::Resource(resource) => Some(*resource),
            Shape::Future(_) => None,
            _ if shape.is_tracked() => {
                return Value::Parts(shape.parts().iter().map(|part| self.allocate(part, name, span)).collect());
            }
            _ => return Value::Nothing,
        };
        self.body.vars.push(VarInfo { name: name.cloned(), span, resource, is_borrowed: false });
        Value::Leaf(self.mark() - 1)
    }

    fn transfer(&mut self, from: &Value, to: &Value, span: Span) {
        match (from, to) {
            (&Value::Leaf(from), &Value::Leaf(to)) => self.step(span, Step::Move { from, to }),
            (_, &Value::Leaf(to)) => self.step(span, Step::Vacate(to)),
            (_, Value::Parts(parts)) => {
                parts.iter().enumerate().for_each(|(place, part)| self.transfer(from.part(place), part, span))
            }
            (_, Value::Nothing) => {}
        }
    }

    /// Makes a step for each resource and future of a value with a declared type.
    fn each_leaf(&mut self, value: &Value, ty: &Type, span: Span, step: &dyn Fn(Var, &Type) -> Option<Step>) {
        match value {
            Value::Leaf(var) => step(*var, ty).into_iter().for_each(|step| self.step(span, step)),
            _ => ty
                .parts()
                .iter()
                .enumerate()
                .for_each(|(place, part)| self.each_leaf(value.part(place), part, span, step)),
        }
    }

    /// A value comes from where its type is declared.
    fn arrive(&mut self, ty: &Type, port: Port, span: Span) -> Value {
        let value = self.allocate(&ty.shape(), None, span);
        self.each_leaf(&value, ty, span, &|var, ty| match ty {
            Type::Resource(_, grade) => Some(Step::Make(var, grade.clone())),
            Type::Future(_, context) => Some(Step::Receive(var, context.clone(), port)),
            _ => None,
        });
        value
    }

    /// A value goes to where its type is declared.
    fn depart(&mut self, value: &Value, ty: &Type, port: Port, span: Span) {
        self.each_leaf(value, ty, span, &|var, ty| match ty {
            Type::Resource(_, grade) => Some(Step::Use { var, amount: Amount::Exactly(grade.clone()), into: None }),
            Type::Future(_, context) => Some(Step::Pass(var, context.clone(), port)),
            _ => None,
        });
    }

    fn note_if_borrowed(&mut self, local: LocalId) {
        for var in self.locals[local].vars() {
            self.body.vars[var].is_borrowed = self.method.body.locals[local].is_borrowed;
        }
    }

    fn method(&mut self) {
        let Method { body, params, result, .. } = self.method;
        self.start_block();
        if self.method.is_faulty {
            return;
        }
        for (place, (pattern, param)) in body.params.iter().zip(params).enumerate() {
            let value = self.arrive(&param.ty, Port::Param(place), pattern.span);
            self.bind(pattern, &value, &[]);
            if let PatternKind::Bind(local) = pattern.kind {
                self.note_if_borrowed(local);
            }
        }
        self.reset(self.setting, body.block.span);
        let value = self.block(&body.block, &result.shape());
        self.depart(&value, result, Port::Result, body.block.last.as_ref().map_or(body.block.end, |last| last.span));
        self.discard(0, body.block.end, Ending::Scope);
        self.end_block(Exit::Return(body.block.end));
    }

    fn block(&mut self, block: &tree::Block, shape: &Shape) -> Value {
        let result = self.allocate(shape, None, block.last.as_ref().map_or(block.end, |last| last.span));
        self.block_into(block, &result);
        result
    }

    fn block_into(&mut self, block: &tree::Block, result: &Value) {
        let scope = self.mark();
        for statement in &block.statements {
            let mark = self.mark();
            match statement {
                Statement::Item(item) => {
                    self.note_fields_in_item(item);
                    continue;
                }
                Statement::Let(binding) => self.binding(binding),
                Statement::Expr(_, expr) => {
                    self.expr(expr);
                    self.discard(mark, expr.span, Ending::Statement);
                }
            }
            // T-let.
            self.step(block.span, Step::Tick(1));
        }
        let value = block.last.as_ref().map_or(Value::Nothing, |last| self.expr(last));
        self.transfer(&value, result, block.end);
        self.discard(scope, block.end, Ending::Scope);
    }

    fn binding(&mut self, binding: &tree::Let) {
        let Some(expr) = &binding.value else { return };
        let (mark, pattern) = (self.mark(), &binding.pattern);
        let value = self.expr(expr);
        let temporaries = mark..self.mark();
        if let Some(otherwise) = &binding.otherwise {
            let fork = self.fork(Chooser::Data);
            self.branch(fork);
            self.reject(pattern, &value);
            self.discard(mark, pattern.span, Ending::Mismatch);
            self.block_into(otherwise, &Value::Nothing);
            // rustc sees to it that this block does not end.
            self.end_block(Exit::Abort);
            self.branch(fork);
        }
        self.bind(pattern, &value, &[]);
        self.step(pattern.span, Step::Discard(temporaries, Ending::Statement));
        for var in binding.shadows.iter().flat_map(|&local| self.locals[local].vars()).collect::<Vec<_>>() {
            self.step(pattern.span, Step::Discard(var..var + 1, Ending::Shadowing));
        }
    }

    /// An expression where the paper has only values, so that any other needs a `let`.
    fn argument(&mut self, expr: &Expr) -> Value {
        let value = self.expr(expr);
        if !matches!(
            *expr.kind,
            Kind::Use(..)
                | Kind::Move(_)
                | Kind::Token(..)
                | Kind::Tuple(_)
                | Kind::Variant(..)
                | Kind::Rust(_)
                | Kind::Assign(_)
                | Kind::Macro(_)
                | Kind::Member(..)
        ) {
            self.step(expr.span, Step::Tick(1));
        }
        value
    }

    /// No argument leaves, and no loan starts, until all have been evaluated, for a later one may jump.
    fn pass(&mut self, arguments: &[Argument], types: Vec<&Type>) {
        let mut evaluated = Vec::new();
        for (place, (argument, ty)) in arguments.iter().zip(&types).enumerate() {
            if let Argument::Value(argument) = argument {
                evaluated.push((self.argument(argument), ty, Port::Param(place), argument.span));
            }
        }
        evaluated.into_iter().for_each(|(value, ty, port, span)| self.depart(&value, ty, port, span));
        for (argument, ty) in arguments.iter().zip(types) {
            if let (&Argument::Lent(local, span), Type::Resource(_, grade)) = (argument, ty) {
                self.locals[local].vars().into_iter().for_each(|var| self.step(span, Step::Lend(var, grade.clone())));
            }
        }
    }

    fn operands(&mut self, parts: &[Part<Expr>]) {
        let field_uses = self.field_uses;
        for (place, part) in parts.iter().enumerate() {
            match part {
                _ if self.starts_with_own_key(&parts[place..]) => {}
                Part::Tokens(code) => self.note_fields_in(code, Fields::Used),
                Part::Group(_, _, inner) => self.operands(inner),
                Part::Operand(operand) => drop(self.argument(operand)),
            }
        }
        self.note_indexed_fields(parts, field_uses);
    }

    fn reach(&mut self, store: Store, span: Span) {
        if store.actor != self.method.actor {
            self.step(span, Step::Tick(CALL_AND_AWAIT));
        }
    }

    fn release(&mut self, value: &Value, store: Store, amount: Amount, span: Span) {
        if let Value::Leaf(var) = *value {
            self.step(span, Step::Use { var, amount: amount.clone(), into: None });
            self.step(span, Step::Release(store, amount));
        }
        self.reach(store, span);
    }

    fn make(&mut self, expr: &Expr, grade: &Grade) -> Value {
        self.leaf(expr, |var| Step::Make(var, grade.clone()))
    }

    fn leaf(&mut self, expr: &Expr, step: impl FnOnce(Var) -> Step) -> Value {
        let value = self.allocate(&expr.shape, None, expr.span);
        if let Value::Leaf(var) = value {
            self.step(expr.span, step(var));
        }
        value
    }

    fn awaited(&mut self, future: &Value, shape: &Shape, span: Span) -> Value {
        let (&Value::Leaf(var), Shape::Future(result)) = (future, shape) else { return Value::Nothing };
        self.step(span, Step::Await(var));
        self.arrive(result, Port::ResultOf(var), span)
    }

    fn expr(&mut self, expr: &Expr) -> Value {
        let span = expr.span;
        match &*expr.kind {
            Kind::Rust(parts) => self.operands(parts),
            Kind::Assign(parts) => parts.rchunks(1).for_each(|part| self.operands(part)),
            Kind::Macro(call) => self.macro_call(call, span),
            Kind::Try(operand, mark, cleanups) => return self.tried(operand, *mark, cleanups),
            Kind::OperandsFirst { first, rest, .. } => {
                first.iter().map(|(_, operand)| operand).chain([rest]).for_each(|operand| drop(self.argument(operand)))
            }
            Kind::Member(_, key) => key.iter().for_each(|key| self.data(key)),
            Kind::Retire(site) => self.note_fields(Fields::Retired(*site)),
            Kind::Receive(..) => self.step(span, Step::Sleep),
            Kind::Sleep(duration, _) => {
                self.data(duration);
                self.step(span, Step::Sleep);
            }
            Kind::Faulty => drop(self.end_block(Exit::Abort)),
            Kind::Use(local, amount) => {
                let Value::Leaf(var) = self.locals[*local] else { return Value::Nothing };
                return self.leaf(expr, |into| Step::Use { var, amount: amount.clone(), into: Some(into) });
            }
            Kind::Move(local) => {
                let (from, to) = (self.locals[*local].clone(), self.allocate(&expr.shape, None, span));
                self.transfer(&from, &to, span);
                return to;
            }
            Kind::Token(_, grade) => return self.make(expr, grade),
            Kind::Tuple(parts) => return Value::Parts(parts.iter().map(|part| self.argument(part)).collect()),
            Kind::Variant(variant, inner) => {
                let mut parts = vec![Value::Nothing; variant.part().unwrap_or(0)];
                parts.extend(inner.iter().map(|inner| self.argument(inner)));
                return Value::Parts(parts);
            }
            Kind::Ascribe(inner, ty) => {
                let value = self.expr(inner);
                self.depart(&value, ty, Port::Ascription, span);
                return self.arrive(ty, Port::Ascription, span);
            }
            Kind::Op(op, arguments, _) => return self.op(*op, arguments, span),
            Kind::Call(..) => return self.call(expr, false),
            Kind::Await(Await { future, is_restart, .. }) => {
                let value = if *is_restart { self.call(future, true) } else { self.argument(future) };
                return self.awaited(&value, &future.shape, span);
            }
            Kind::Hold(store, grade) => {
                self.reach(*store, span);
                self.step(span, Step::Hold(*store, grade.clone()));
                return self.make(expr, grade);
            }
            Kind::Release(store, amount, inner) => {
                let value = self.argument(inner);
                self.release(&value, *store, amount.clone(), span);
            }
            Kind::Detach(future) => {
                self.argument(future).vars().into_iter().for_each(|var| self.step(span, Step::Detach(var)))
            }
            _ => return self.control(expr),
        }
        Value::Nothing
    }

    fn call(&mut self, expr: &Expr, is_restart: bool) -> Value {
        let Kind::Call(method, arguments) = &*expr.kind else { return Value::Nothing };
        self.pass(arguments, self.program.methods[*method].params.iter().map(|param| &param.ty).collect());
        if is_restart {
            self.step(expr.span, Step::Restart);
        }
        self.leaf(expr, |future| Step::Call(*method, future))
    }

    fn op(&mut self, id: usize, arguments: &[Argument], span: Span) -> Value {
        let op = &self.program.ops[id];
        self.pass(arguments, op.params.iter().map(|param| &param.ty).collect());
        self.step(span, Step::Op(id));
        op.receiver.iter().for_each(|_| self.note_fields(Fields::Used));
        self.arrive(&op.result, Port::Result, span)
    }
}
