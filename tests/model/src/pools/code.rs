//! Method bodies as flat lists of instructions, so that a thread's place is one number.

use super::program::{Block, Call, Future, Key, Method, Place, Program, Rule, STOCK, Sizes, Statement, Variable};

/// Where a call that is used at once keeps its future. A `parallel` has the next lower one too.
const SPARE: Variable = usize::MAX;

/// A hold of one instance of a pool.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub pool: usize,
    pub key: Key,
    pub amount: u64,
    pub headroom: Sizes,
}

impl Claim {
    pub fn need(&self) -> Sizes {
        std::array::from_fn(|pool| self.headroom[pool] + if pool == self.pool { self.amount } else { 0 })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ending {
    Deadline,
    Drain,
    Race,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// Waits until so much of the resource is reserved for the case or the stage.
    Admit(u64),
    Ask(Claim),
    Take,
    /// Opens a form. If it is cut short, the thread goes on from this `Settle`.
    Open(Ending, usize),
    /// Leaves the innermost block, stage or form.
    Leave,
    /// Waits for the calls that were made in the innermost form, and leaves it.
    Settle,
    /// A suspension that is over by itself.
    Pause,
    Uncut,
    /// `None` for the arm of a race.
    Call(Call, Option<Variable>),
    Move(Variable, Variable),
    Await(Variable, Option<Variable>),
    Detach(Variable),
    MayJump(usize),
    Jump(usize),
    Finish(Option<Variable>),
}

pub type Code = Vec<Action>;

impl Program {
    pub(super) fn code(&self, rule: &Rule) -> Vec<Code> {
        let write = |(number, method): (usize, &Method)| {
            let mut writer = Writer { code: Code::new(), rule, holds: (number, 0), gates: (number, 0) };
            if self.cases.contains(&number) {
                writer.gates.1 = 1;
            }
            // A call may be cut short before it starts.
            writer.code.push(Action::Pause);
            writer.code.extend(method.is_uncut.then_some(Action::Uncut));
            writer.block(&method.body);
            let result = method.gives.map(|future| writer.future(future));
            writer.code.push(Action::Finish(result));
            writer.code
        };
        self.methods.iter().enumerate().map(write).collect()
    }

    /// The least sizes that cover every need under `rule`.
    pub fn least_sizes(&self, rule: &Rule) -> Sizes {
        let mut sizes = [1; 5];
        for action in self.code(rule).into_iter().flatten() {
            if let Action::Ask(claim) = action {
                sizes = std::array::from_fn(|pool| sizes[pool].max(claim.need()[pool]));
            }
        }
        sizes[STOCK] = rule.reserves.values().fold(1, |most, &amount| most.max(amount));
        sizes
    }
}

struct Writer<'a> {
    code: Code,
    rule: &'a Rule,
    /// The next of each.
    holds: Place,
    gates: Place,
}

impl Writer<'_> {
    fn block(&mut self, block: &Block) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn enclosed(&mut self, openers: &[Action], body: &Block) {
        self.code.extend(openers);
        self.block(body);
        self.code.extend(openers.iter().map(|_| Action::Leave));
    }

    /// Writes `inside` after an instruction that knows where it ends.
    fn spanning(&mut self, first: impl FnOnce(usize) -> Action, inside: impl FnOnce(&mut Self)) {
        let start = self.code.len();
        self.code.push(Action::Pause);
        inside(self);
        self.code[start] = first(self.code.len());
    }

    fn future(&mut self, future: Future) -> Variable {
        match future {
            Future::Variable(variable) => return variable,
            Future::Call(call) => self.code.push(Action::Call(call, Some(SPARE))),
        }
        SPARE
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Hold(hold, body) => {
                let (headroom, mut keys) = (self.rule.headroom[&self.holds], hold.keys.clone());
                self.holds.1 += 1;
                keys.sort_unstable();
                let ask = |key| Action::Ask(Claim { pool: hold.pool, key, amount: hold.amount, headroom });
                self.enclosed(&Vec::from_iter(keys.into_iter().map(ask)), body);
            }
            Statement::Reserve(body) => self.enclosed(&[Action::Take], body),
            Statement::Stage(body) => {
                let amount = self.rule.reserves[&self.gates];
                self.gates.1 += 1;
                self.enclosed(&[Action::Admit(amount)], body);
            }
            &Statement::Let(variable, future) => {
                let from = self.future(future);
                self.code.push(Action::Move(from, variable));
            }
            &Statement::Await(future, result) => {
                let variable = self.future(future);
                self.code.push(Action::Await(variable, result));
            }
            &Statement::Detach(future) => {
                let variable = self.future(future);
                self.code.push(Action::Detach(variable));
            }
            &Statement::Parallel(call) => {
                let (start, end) =
                    (|lane| Action::Call(call, Some(SPARE - lane)), |lane| Action::Await(SPARE - lane, None));
                self.code.extend([start(0), start(1), end(0), start(0), end(1), end(0)]);
            }
            Statement::Maybe(body) => self.spanning(Action::MayJump, |this| this.block(body)),
            Statement::Return => self.code.push(Action::Finish(None)),
            Statement::Pause | Statement::Sleep(_) => self.code.push(Action::Pause),
            Statement::Within(time, body) => {
                let ending = if time.is_some() { Ending::Deadline } else { Ending::Drain };
                let inside = |this: &mut Self| {
                    this.block(body);
                    let past = this.code.len() + 4;
                    this.code.extend([Action::Leave, Action::Jump(past)]);
                };
                self.spanning(|settle| Action::Open(ending, settle), inside);
                self.code.extend([Action::Settle, Action::Pause]);
            }
            Statement::Race(arms) => {
                let inside = |this: &mut Self| {
                    for (first, call) in arms {
                        this.block(first);
                        this.code.push(Action::Call(*call, None));
                    }
                };
                self.spanning(|settle| Action::Open(Ending::Race, settle), inside);
                self.code.push(Action::Settle);
            }
            Statement::Forever(body) => {
                let head = self.code.len();
                self.code.push(Action::Pause);
                self.block(body);
                self.code.push(Action::Jump(head));
            }
        }
    }
}
