//! The generator's state, and its choice of expressions.

use std::collections::HashSet;

use fastrand::Rng;

use crate::forms;
use crate::scope::{Scope, Type, Variable};

/// Code is generated in the order in which it runs, so that nothing is used after it is moved.
pub struct Generator {
    pub random: Rng,
    last_id: u32,
    /// The variables that are moved on some path.
    moved: HashSet<u32>,
    /// The methods so far that another may call, with their results.
    pub callees: Vec<(String, Type)>,
    /// Whether the present method calls one of those.
    pub has_called: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), last_id: 0, moved: HashSet::new(), callees: Vec::new(), has_called: false }
    }

    /// A number by which a line of the log can be found in the source.
    pub fn id(&mut self) -> u32 {
        self.last_id += 1;
        self.last_id
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        // `usize` would give other bodies on a 32-bit machine.
        options.get(self.random.u32(..options.len().max(1) as u32) as usize).cloned()
    }

    pub fn one_of<T: Clone>(&mut self, options: &[T]) -> T {
        self.pick(options).expect("there are options")
    }

    /// Tries until it picks a form that can stand here.
    pub fn retry(&mut self, mut form: impl FnMut(&mut Self) -> Option<String>) -> String {
        loop {
            if let Some(text) = form(self) {
                return text;
            }
        }
    }

    /// The scope for a part of what is being written in `scope`.
    pub fn part(&mut self, scope: &Scope) -> Scope {
        scope.changed(|part| part.size = self.random.u32(scope.size / 4..=scope.size * 2 / 3))
    }

    pub fn fresh_variable(&mut self, ty: Type) -> Variable {
        let id = self.id();
        Variable { id, name: format!("v{id}"), ty, is_mutable: false, is_movable: true }
    }

    /// A variable that may shadow one in `scope`.
    pub fn new_variable(&mut self, scope: &Scope, ty: Type) -> Variable {
        let fresh = self.fresh_variable(ty);
        match self.pick(&scope.variables) {
            Some(old) if self.one_in(4) => Variable { name: old.name, ..fresh },
            _ => fresh,
        }
    }

    pub fn variable(&mut self, scope: &Scope, ty: Type, suits: fn(&Variable) -> bool) -> Option<Variable> {
        let is_usable =
            |variable: &&Variable| variable.ty == ty && suits(variable) && !self.moved.contains(&variable.id);
        let usable: Vec<&Variable> = scope.variables.iter().filter(is_usable).collect();
        self.pick(&usable).cloned()
    }

    pub fn move_variable(&mut self, scope: &Scope, ty: Type) -> Option<Variable> {
        let variable = self.variable(scope, ty, |variable| variable.is_movable)?;
        self.moved.insert(variable.id);
        Some(variable)
    }

    pub fn expression(&mut self, scope: &Scope, ty: Type) -> String {
        let scope = self.part(scope);
        self.retry(|this| match this.random.u32(..10) {
            _ if scope.size == 0 => this.leaf(&scope, ty),
            0..3 => this.block_like(&scope, ty),
            3..5 => this.form(&scope, forms::operations(ty)),
            _ => this.postfix(&scope, ty),
        })
    }

    /// An expression that can follow an operator.
    pub fn operand(&mut self, scope: &Scope, ty: Type) -> String {
        let part = self.part(scope);
        let block = if part.size > 0 && self.one_in(4) { self.block_like(&part, ty) } else { None };
        block.unwrap_or_else(|| self.primary(scope, ty))
    }

    /// An expression that can come before an operator or a `.`, even at the start of a statement.
    pub fn primary(&mut self, scope: &Scope, ty: Type) -> String {
        let scope = self.part(scope);
        self.retry(|this| match this.random.u32(..10) {
            _ if scope.size == 0 => this.leaf(&scope, ty),
            0..2 => Some(format!("({})", this.block_like(&scope, ty)?)),
            2 => Some(format!("({})", this.form(&scope, forms::operations(ty))?)),
            _ => this.postfix(&scope, ty),
        })
    }

    fn leaf(&mut self, scope: &Scope, ty: Type) -> Option<String> {
        let suspends = scope.is_workflow && self.one_in(5);
        self.form(scope, if suspends { forms::suspending_leaves(ty) } else { forms::leaves(ty) })
    }

    fn postfix(&mut self, scope: &Scope, ty: Type) -> Option<String> {
        match self.random.u32(..20) {
            0 => self.call_of_a_body(scope, ty),
            1..7 if scope.is_workflow && ty == Type::Int && self.random.bool() => self.form(scope, forms::LOANS),
            1..10 if scope.is_workflow => self.form(scope, forms::workflow(ty)),
            10 if ty == Type::Int => Some(self.closure_call(scope)),
            _ => self.form(scope, forms::rust(ty)),
        }
    }

    fn closure_call(&mut self, scope: &Scope) -> String {
        let (argument, parameter) = (self.expression(scope, Type::Int), self.new_variable(scope, Type::Int));
        let body = self.expression(&scope.plain_rust().with(parameter.clone()), Type::Int);
        format!("apply({argument}, |{}| {body})", parameter.name)
    }

    pub fn form(&mut self, scope: &Scope, templates: &[&str]) -> Option<String> {
        let template = self.pick(templates)?;
        self.fill(scope, template)
    }
}
