//! The paper's reduction on configurations.
//!
//! Between two awaits a thread has its actor, and so its store, to itself, and its steps commute
//! with those of every other actor. So the machine moves in *turns*: one thread runs until it
//! yields, and no outcome of a finer interleaving is lost. Copies of an actor share a store, so
//! there a turn also ends after each `hold` and `release`.

use std::mem;

use crate::algebra::Grade;
use crate::code::{Action, Code};
use crate::program::{Amount, Context, Operand, Program, Type, Variable, Wrapper};
use crate::search::fingerprint;

/// What a well-typed program never does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// A `hold` found too little, whether or not a later `release` would have let it go on.
    BlockedHold(String),
    /// Threads remain, and no rule applies.
    Stuck,
    Overuse(String),
    Leak(String),
    UnawaitedFuture,
}

/// In which order the calls from one thread to one actor without copies may start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// As in the paper.
    Any,
    /// As in the runtime.
    AsMade,
}

/// A future, and the thread that fulfils it.
type Future = u64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Hash)]
enum Value {
    #[default]
    Data,
    Resource(Amount),
    Wrapped(Wrapper),
    Future(Future),
    Moved,
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
enum Status {
    /// A message not yet taken up, or a thread that has yielded.
    Suspended,
    Active,
    Fulfilled,
}

#[derive(Clone, Debug, Hash)]
struct Thread {
    future: Future,
    method: usize,
    position: usize,
    variables: Vec<(Variable, Value)>,
    result: Value,
    status: Status,
    detached: bool,
    /// Until a call that keeps its order starts: its caller, and how many of that one's calls are ahead.
    turn: Option<(Future, usize)>,
}

#[derive(Clone, Debug, Hash)]
pub struct Configuration {
    pub stores: Context,
    /// Sorted by future, so that equal configurations look the same however they were reached.
    threads: Vec<Thread>,
    /// The thread whose turn was cut at a branch or a loop, and goes on next.
    unfinished_turn: Option<Future>,
}

impl Configuration {
    pub fn thread_count(&self) -> usize {
        self.threads.len()
    }

    pub fn fingerprint(&self) -> u64 {
        fingerprint(self)
    }

    fn find(&self, future: Future) -> Result<usize, usize> {
        self.threads.binary_search_by_key(&future, |thread| thread.future)
    }

    fn insert(&mut self, thread: Thread) {
        let index = self.find(thread.future).expect_err("futures are fresh");
        self.threads.insert(index, thread);
    }

    fn take_value(&mut self, future: Future) -> Option<Value> {
        let index = self.find(future).ok()?;
        (self.threads[index].status == Status::Fulfilled).then(|| self.threads.remove(index).result)
    }

    /// Named after the call that makes it, which does not depend on the schedule.
    fn fresh_future(&self, caller: &Thread) -> Future {
        (0..)
            .map(|attempt: u32| fingerprint((caller.future, caller.position, attempt)))
            .find(|&future| future != caller.future && self.find(future).is_err())
            .expect("few futures are live")
    }
}

/// The configurations that one turn may lead to, and how many steps it takes.
pub type Turn = (Vec<Configuration>, u64);

pub struct Machine<'a> {
    program: &'a Program,
    code: Vec<Code>,
    order: Order,
}

/// Where a thread stands after an instruction.
enum Progress<'a> {
    GoesOn,
    Branches(&'a [usize]),
    Pauses(Status),
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, order: Order) -> Machine<'a> {
        let code = (program.methods.iter()).map(|method| Code::new(method, &program.ops));
        Machine { program, code: code.collect(), order }
    }

    /// The owned stock and one message for the entry.
    pub fn start(&self) -> Configuration {
        let mut entry = message(0, 0, Vec::new());
        entry.detached = true;
        Configuration { stores: self.program.owned.clone(), threads: vec![entry], unfinished_turn: None }
    }

    /// The threads that may take the next turn.
    pub fn ready(&self, configuration: &Configuration) -> Vec<usize> {
        let threads = &configuration.threads;
        if let Some(future) = configuration.unfinished_turn {
            return configuration.find(future).into_iter().collect();
        }
        let actor_of = |thread: &Thread| self.program.methods[thread.method].actor;
        let is_idle = |actor: usize| {
            let busy = |other: &&Thread| other.status == Status::Active && actor_of(other) == actor;
            threads.iter().filter(busy).count() < self.program.copies[actor]
        };
        let waits = |thread: &Thread| match (self.action(thread), thread.result) {
            (Action::Await, Value::Future(future)) => {
                !(configuration.find(future)).is_ok_and(|index| threads[index].status == Status::Fulfilled)
            }
            _ => false,
        };
        let is_ready = |&index: &usize| match threads[index].status {
            Status::Suspended if matches!(threads[index].turn, Some((_, 1..))) => false,
            Status::Suspended => !waits(&threads[index]) && is_idle(actor_of(&threads[index])),
            Status::Active => true,
            Status::Fulfilled => false,
        };
        (0..threads.len()).filter(is_ready).collect()
    }

    pub fn turn(&self, from: &Configuration, index: usize) -> Result<Turn, Fault> {
        let mut next = from.clone();
        next.unfinished_turn = None;
        let mut thread = next.threads.remove(index);
        thread.status = Status::Active;
        if let Some((caller, _)) = thread.turn.take() {
            self.line(&mut next, caller, thread.method).for_each(|ahead| *ahead -= 1);
        }
        let code = &self.code[thread.method];
        let mut steps = 0;
        loop {
            let (action, cost) = &code.instructions[thread.position];
            steps += cost;
            thread.position += 1;
            match self.execute(action, &mut thread, &mut next)? {
                Progress::GoesOn if !matches!(self.action(&thread), Action::Await) => continue,
                Progress::GoesOn => thread.status = Status::Suspended,
                Progress::Pauses(status) => thread.status = status,
                Progress::Branches(labels) => {
                    next.unfinished_turn = Some(thread.future);
                    let branch = |&label: &usize| {
                        let (mut next, mut thread) = (next.clone(), thread.clone());
                        thread.position = code.labels[label];
                        next.insert(thread);
                        next
                    };
                    return Ok((labels.iter().map(branch).collect(), steps));
                }
            }
            if thread.status == Status::Fulfilled && thread.detached {
                self.discard(thread.result)?;
            } else {
                next.insert(thread);
            }
            return Ok((vec![next], steps));
        }
    }

    /// How many are ahead of each call from `caller` to the actor of `method` that has not started.
    fn line<'c>(
        &self,
        of: &'c mut Configuration,
        caller: Future,
        method: usize,
    ) -> impl Iterator<Item = &'c mut usize> {
        let actor = |method: usize| self.program.methods[method].actor;
        let calls = of.threads.iter_mut().filter(move |call| actor(call.method) == actor(method));
        calls.filter_map(|call| call.turn.as_mut()).filter(move |turn| turn.0 == caller).map(|turn| &mut turn.1)
    }

    fn action(&self, thread: &Thread) -> &Action {
        &self.code[thread.method].instructions[thread.position].0
    }

    fn execute<'b>(
        &self,
        action: &'b Action,
        thread: &mut Thread,
        others: &mut Configuration,
    ) -> Result<Progress<'b>, Fault> {
        let labels = &self.code[thread.method].labels;
        match action {
            Action::Nothing => {}
            Action::Load(operand) => thread.result = self.evaluate(*operand, thread)?,
            Action::Make(operands, ty) => {
                self.evaluate_all(operands, thread)?;
                thread.result = match *ty {
                    Type::Resource(amount) => Value::Resource(amount),
                    Type::Wrapped(wrapper) => Value::Wrapped(wrapper),
                    _ => Value::Data,
                };
            }
            Action::Bind(name) => (thread.variables).push((*name, mem::take(&mut thread.result))),
            Action::Assign(name) => *thread.variable(*name) = mem::take(&mut thread.result),
            Action::Discard => self.discard(mem::take(&mut thread.result))?,
            Action::Leave(depth) => {
                for (_, value) in thread.variables.drain(*depth..) {
                    self.discard(value)?;
                }
            }
            Action::Call(method, arguments) => {
                let arguments = self.evaluate_all(arguments, thread)?;
                let future = others.fresh_future(thread);
                let mut call = message(future, *method, arguments);
                if self.order == Order::AsMade && self.program.copies[self.program.methods[*method].actor] == 1 {
                    call.turn = Some((thread.future, self.line(others, thread.future, *method).count()));
                }
                others.insert(call);
                thread.result = Value::Future(future);
            }
            Action::Await => {
                let future = thread.take_future()?;
                thread.result = others.take_value(future).ok_or(Fault::Stuck)?;
            }
            Action::Detach => {
                let future = thread.take_future()?;
                match (others.take_value(future), others.find(future)) {
                    (Some(value), _) => self.discard(value)?,
                    (None, Ok(index)) => others.threads[index].detached = true,
                    (None, Err(_)) => return Err(Fault::Stuck),
                }
            }
            Action::Yield => return Ok(Progress::Pauses(Status::Suspended)),
            Action::Hold(actor, amount) => {
                let store = &mut others.stores[self.program.store(*actor, amount.resource)];
                *store = self.subtract(*store, *amount, Fault::BlockedHold)?;
                thread.result = Value::Resource(*amount);
                return Ok(self.after_store(*actor));
            }
            Action::Release(actor, amount, operand) => {
                match self.evaluate(*operand, thread)? {
                    Value::Resource(given) if self.program.may_shrink(given, amount.grade) => {}
                    _ => return Err(Fault::Stuck),
                }
                let store = &mut others.stores[self.program.store(*actor, amount.resource)];
                *store = (self.program.algebra(amount.resource)).add(*store, amount.grade);
                return Ok(self.after_store(*actor));
            }
            Action::Branch(targets) => return Ok(Progress::Branches(targets)),
            // Cut here, or a loop with no way out would be one endless turn.
            Action::Jump(label) if labels[*label] < thread.position => {
                return Ok(Progress::Branches(std::slice::from_ref(label)));
            }
            Action::JumpUnlessFuture(_) if matches!(thread.result, Value::Future(_)) => {}
            Action::Jump(label) | Action::JumpUnlessFuture(label) => {
                thread.position = labels[*label];
            }
            Action::Finish => {
                thread.position = 0;
                return Ok(Progress::Pauses(Status::Fulfilled));
            }
        }
        Ok(Progress::GoesOn)
    }

    fn after_store(&self, actor: usize) -> Progress<'static> {
        match self.program.copies[actor] {
            1 => Progress::GoesOn,
            _ => Progress::Pauses(Status::Active),
        }
    }

    fn evaluate_all(&self, operands: &[Operand], thread: &mut Thread) -> Result<Vec<Value>, Fault> {
        let values = operands.iter().map(|each| self.evaluate(*each, thread));
        values.collect()
    }

    fn evaluate(&self, operand: Operand, thread: &mut Thread) -> Result<Value, Fault> {
        match operand {
            Operand::Unit => Ok(Value::Data),
            Operand::Literal(amount) => Ok(Value::Resource(amount)),
            Operand::Graded(name, amount) | Operand::Inferred(name, amount) | Operand::Loan(name, amount, _) => {
                let Value::Resource(left) = thread.variable(name) else {
                    return Err(Fault::Stuck);
                };
                let rest = self.subtract(left.grade, amount, Fault::Overuse)?;
                if !matches!(operand, Operand::Loan(..)) {
                    left.grade = rest;
                }
                Ok(Value::Resource(amount))
            }
            Operand::Whole(name) => match thread.variable(name) {
                Value::Data => Ok(Value::Data),
                Value::Moved => Err(Fault::Overuse(format!("v{name} twice"))),
                value => Ok(mem::replace(value, Value::Moved)),
            },
        }
    }

    fn subtract(&self, from: Grade, taken: Amount, fault: fn(String) -> Fault) -> Result<Grade, Fault> {
        let algebra = self.program.algebra(taken.resource);
        algebra.subtract(from, taken.grade).ok_or_else(|| {
            let (taken, from) = (self.program.amount(taken), algebra.show(from));
            fault(format!("{taken} from {from}"))
        })
    }

    fn discard(&self, value: Value) -> Result<(), Fault> {
        let ty = match value {
            Value::Data | Value::Moved => return Ok(()),
            Value::Future(_) => return Err(Fault::UnawaitedFuture),
            Value::Resource(amount) => Type::Resource(amount),
            Value::Wrapped(wrapper) => Type::Wrapped(wrapper),
        };
        if self.program.may_drop(&ty) { Ok(()) } else { Err(Fault::Leak(self.program.ty(&ty))) }
    }
}

fn message(future: Future, method: usize, arguments: Vec<Value>) -> Thread {
    Thread {
        future,
        method,
        position: 0,
        variables: arguments.into_iter().enumerate().collect(),
        result: Value::Data,
        status: Status::Suspended,
        detached: false,
        turn: None,
    }
}

impl Thread {
    fn variable(&mut self, name: Variable) -> &mut Value {
        let entry = self.variables.iter_mut().find(|entry| entry.0 == name);
        &mut entry.expect("the variable is in scope").1
    }

    fn take_future(&mut self) -> Result<Future, Fault> {
        match mem::take(&mut self.result) {
            Value::Future(future) => Ok(future),
            _ => Err(Fault::Stuck),
        }
    }
}
