//! The steps of several cases, under the granting rule and the rules for cutting short.
//!
//! Actors are left out: each is free while its thread waits, so they only rule interleavings out. So is the
//! clock: any deadline may pass, and any case may be drained, between any two turns.

use std::collections::BTreeSet;

use super::code::{Action, Claim, Code, Ending};
use super::program::{Actor, Call, KEYED, Program, Rule, STOCK};
use super::state::{Id, Open, Outcome, State, Thread, Waiter};

/// What an accepted program never does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// Threads remain, and none can go on unless it is cut short.
    Stuck,
    /// A case that came later went before a waiter. A stream of such would starve it.
    Overtaken,
    /// A `hold` of the resource found none.
    BlockedHold,
    /// A thread stopped while it had some of the resource.
    Leak,
    /// A form ended before a call that was made in it.
    Outlived,
}

#[derive(Clone, Copy, Debug)]
pub enum Move {
    /// A thread runs until it next suspends. At a choice it jumps or not.
    Turn(Id, bool),
    /// A deadline passes, or a drain comes.
    Cut(Id),
}

/// A group, and for a keyed pool the instance.
type Queue = (usize, u8);

pub struct Machine<'a> {
    program: &'a Program,
    rule: &'a Rule,
    code: Vec<Code>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, rule: &'a Rule) -> Self {
        Self { program, rule, code: program.code(rule) }
    }

    pub fn start(&self) -> State {
        let entry = |(case, &method)| (case as Id, Thread { case, method, is_detached: true, ..Thread::default() });
        let threads = self.program.cases.iter().enumerate().map(entry).collect();
        let reserves = |&case: &usize| self.rule.reserves[&(self.program.cases[case], 0)] > 0;
        let gate = (0..self.program.cases.len()).filter(reserves).map(|case| case as Id).collect();
        State { threads, gate, ..State::default() }
    }

    fn action(&self, thread: &Thread) -> Action {
        self.code[thread.method][thread.position]
    }

    fn claim(&self, thread: &Thread, position: usize) -> (Queue, Claim) {
        let Action::Ask(claim) = self.code[thread.method][position] else { panic!("only an `Ask` opens a block") };
        let key = if claim.pool == KEYED { claim.key.unwrap_or(thread.key) } else { 0 };
        ((self.rule.groups[claim.pool], key), claim)
    }

    /// The case and the claim of each open block of a group.
    fn blocks(&self, state: &State, queue: Queue) -> Vec<(usize, Claim)> {
        let mut blocks = Vec::new();
        for thread in state.threads.values() {
            for open in &thread.open {
                if let Open::Block(position) = *open
                    && let (own, claim) = self.claim(thread, position)
                    && own == queue
                {
                    blocks.push((thread.case, claim));
                }
            }
        }
        blocks
    }

    /// Those who wait in a group, ahead of `id` if that does.
    fn ahead<'s>(&self, state: &'s State, queue: Queue, id: Id) -> impl Iterator<Item = &'s Waiter> {
        let earlier = state.waiters.iter().take_while(move |waiter| waiter.thread != id);
        earlier.filter(move |waiter| {
            let thread = &state.threads[&waiter.thread];
            self.claim(thread, thread.position).0 == queue
        })
    }

    /// The rule.
    fn may_be_granted(&self, state: &State, id: Id, thread: &Thread) -> bool {
        let (queue, claim) = self.claim(thread, thread.position);
        let (blocks, need, mut free) = (self.blocks(state, queue), claim.need(), self.program.sizes);
        blocks.iter().for_each(|(_, block)| free[block.pool] -= block.amount);
        let fits = |room: &[u64]| need.iter().zip(room).all(|(need, room)| need <= room);
        let is_covered = blocks.iter().any(|(case, block)| *case == thread.case && fits(&block.headroom));
        fits(&free) && (is_covered || self.ahead(state, queue, id).next().is_none())
    }

    /// What a thread at a gate is to reserve.
    fn requirement(&self, thread: &Thread) -> u64 {
        match self.action(thread) {
            Action::Admit(amount) => amount,
            _ => self.rule.reserves[&(thread.method, 0)],
        }
    }

    fn is_ready(&self, state: &State, id: Id, thread: &Thread) -> bool {
        match self.action(thread) {
            _ if state.gate.contains(&id) => {
                state.gate[0] == id && state.reserved() + self.requirement(thread) <= self.program.sizes[STOCK]
            }
            Action::Ask(_) if state.waiters.iter().any(|waiter| waiter.thread == id) => {
                state.is_due(thread) || self.may_be_granted(state, id, thread)
            }
            Action::Await(variable, _) => state.outcomes.contains_key(&thread.futures[&variable]),
            Action::Settle => !state.threads.values().any(|other| other.home == thread.own_forms().next_back()),
            _ => true,
        }
    }

    pub fn turns(&self, state: &State) -> Vec<Move> {
        let mut turns = Vec::new();
        for (&id, thread) in state.threads.iter().filter(|&(&id, thread)| self.is_ready(state, id, thread)) {
            turns.push(Move::Turn(id, false));
            turns.extend(matches!(self.action(thread), Action::MayJump(_)).then_some(Move::Turn(id, true)));
        }
        turns
    }

    pub fn cuts(&self, state: &State) -> impl Iterator<Item = Move> {
        let pending = state.forms.iter().filter(|&(_, &(ending, is_due))| ending != Ending::Race && !is_due);
        pending.map(|(&form, _)| Move::Cut(form))
    }

    pub fn make(&self, state: &mut State, chosen: Move) -> Result<(), Fault> {
        let (id, jumps) = match chosen {
            Move::Turn(id, jumps) => (id, jumps),
            Move::Cut(form) => {
                state.forms.entry(form).and_modify(|(_, is_due)| *is_due = true);
                return Ok(());
            }
        };
        if self.queue_up(state, id)? {
            return Ok(());
        }
        let mut thread = state.threads.remove(&id).expect("it is ready");
        if state.gate.first() == Some(&id) && thread.position == 0 {
            state.gate.remove(0);
            thread.account = Some((id, self.requirement(&thread)));
        }
        loop {
            if let Some(outcome) = self.execute(state, id, &mut thread, jumps)? {
                end(state, id, &thread, outcome);
                return Ok(());
            }
            // The other steps commute with those of every other thread.
            if !matches!(self.action(&thread), Action::Call(..) | Action::Move(..) | Action::Jump(_) | Action::Uncut) {
                state.threads.insert(id, thread);
                return Ok(());
            }
        }
    }

    /// Tells whether the thread's turn is only to join a queue.
    fn queue_up(&self, state: &mut State, id: Id) -> Result<bool, Fault> {
        let thread = &state.threads[&id];
        match self.action(thread) {
            Action::Admit(1..) if !state.gate.contains(&id) => state.gate.push(id),
            Action::Ask(_) if !state.is_due(thread) => {
                let (queue, _) = self.claim(thread, thread.position);
                let mut ahead = self.ahead(state, queue, id);
                if state.waiters.iter().any(|waiter| waiter.thread == id) {
                    let is_fair = ahead.all(|waiter| waiter.rivals.contains(&thread.case));
                    return if is_fair { Ok(false) } else { Err(Fault::Overtaken) };
                }
                let mut rivals = BTreeSet::from_iter(ahead.map(|waiter| state.threads[&waiter.thread].case));
                rivals.extend(self.blocks(state, queue).into_iter().map(|(case, _)| case));
                state.waiters.push(Waiter { thread: id, rivals });
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Gives the thread's outcome, if this is its last step.
    fn execute(&self, state: &mut State, id: Id, thread: &mut Thread, jumps: bool) -> Result<Option<Outcome>, Fault> {
        let (action, position) = (self.action(thread), thread.position);
        thread.position += 1;
        match action {
            Action::Ask(_) | Action::Pause if state.is_due(thread) => {
                state.waiters.retain(|waiter| waiter.thread != id);
                return stop(thread);
            }
            Action::Pause => {}
            Action::Ask(_) => {
                state.waiters.retain(|waiter| waiter.thread != id);
                thread.open.push(Open::Block(position));
            }
            Action::Admit(amount) => {
                state.gate.retain(|&other| other != id);
                thread.open.push(Open::Account(state.fresh(id, position), amount));
            }
            Action::Take => {
                thread.open.push(Open::Stock);
                let own = thread.open.iter().filter(|&&open| open == Open::Stock).count() as u64;
                if state.stock_out() + own > self.program.sizes[STOCK] {
                    return Err(Fault::BlockedHold);
                }
            }
            Action::Open(ending, settle) => {
                let form = state.fresh(id, position);
                state.forms.insert(form, (ending, false));
                thread.open.push(Open::Form(form, settle));
            }
            Action::Leave => _ = leave(state, thread)?,
            // A race that nobody has won was cut short from outside.
            Action::Settle if leave(state, thread)? == Some((Ending::Race, false)) => return stop(thread),
            Action::Settle => {}
            Action::Uncut => thread.cut_by.clear(),
            Action::Call(call, variable) => {
                let (future, callee) = (state.fresh(id, position), self.callee(thread, call, variable.is_none()));
                state.threads.insert(future, callee);
                thread.futures.extend(variable.map(|variable| (variable, future)));
            }
            Action::Move(from, to) => {
                let future = take(thread, from);
                thread.futures.insert(to, future);
            }
            Action::Await(variable, result) => match state.outcomes.remove(&take(thread, variable)) {
                Some(Outcome::Done(given)) => thread.futures.extend(result.zip(given)),
                _ => return stop(thread),
            },
            Action::Detach(variable) => disown(state, take(thread, variable)),
            Action::MayJump(_) if !jumps => {}
            Action::MayJump(target) | Action::Jump(target) => thread.position = target,
            Action::Finish(result) => {
                while !thread.open.is_empty() {
                    leave(state, thread)?;
                }
                return Ok(Some(Outcome::Done(result.map(|variable| take(thread, variable)))));
            }
        }
        Ok(None)
    }

    fn callee(&self, caller: &mut Thread, Call { method, key, argument }: Call, is_arm: bool) -> Thread {
        Thread {
            case: caller.case,
            method,
            key: if self.program.methods[method].actor == Actor::Cell { key.unwrap_or(caller.key) } else { 0 },
            futures: argument.map(|variable| (0, take(caller, variable))).into_iter().collect(),
            account: caller.accounts().last(),
            cut_by: caller.forms().collect(),
            home: caller.forms().last(),
            ancestry: caller.ancestry.iter().copied().chain(caller.own_forms()).collect(),
            is_arm,
            is_detached: is_arm,
            ..Thread::default()
        }
    }
}

fn end(state: &mut State, id: Id, thread: &Thread, outcome: Outcome) {
    thread.futures.values().for_each(|&future| disown(state, future));
    if let Some(race) = thread.home.filter(|_| thread.is_arm && outcome != Outcome::CutShort) {
        state.forms.insert(race, (Ending::Race, true));
    }
    if !thread.is_detached {
        state.outcomes.insert(id, outcome);
    }
}

fn take(thread: &mut Thread, variable: usize) -> Id {
    thread.futures.remove(&variable).expect("a future is used once")
}

/// Nobody will await `future`.
fn disown(state: &mut State, future: Id) {
    state.outcomes.remove(&future);
    state.threads.entry(future).and_modify(|thread| thread.is_detached = true);
}

/// Leaves what the thread opened last. If that is a form, tells what kind, and whether it was due.
fn leave(state: &mut State, thread: &mut Thread) -> Result<Option<(Ending, bool)>, Fault> {
    match thread.open.pop() {
        Some(Open::Form(form, _)) if state.threads.values().any(|other| other.ancestry.contains(&form)) => {
            Err(Fault::Outlived)
        }
        Some(Open::Form(form, _)) => Ok(state.forms.remove(&form)),
        _ => Ok(None),
    }
}

/// Cuts a thread short: to the end of its innermost form, or else altogether.
fn stop(thread: &mut Thread) -> Result<Option<Outcome>, Fault> {
    while let Some(&open) = thread.open.last() {
        match open {
            Open::Stock | Open::Account(..) => return Err(Fault::Leak),
            Open::Block(_) => _ = thread.open.pop(),
            Open::Form(_, settle) => {
                thread.position = settle;
                return Ok(None);
            }
        }
    }
    Ok(Some(Outcome::CutShort))
}
