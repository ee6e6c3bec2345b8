//! Blocks, branches, loops, jumps, `with` and `stage`.

use crate::forms;
use crate::generator::Generator;
use crate::scope::{Label, Scope, Type, Variable};

/// Few, so that one often shadows another.
const LABELS: [&str; 3] = ["'a", "'b", "'c"];

impl Generator {
    pub fn block_like(&mut self, scope: &Scope, ty: Type) -> Option<String> {
        match self.random.u32(..16) {
            0 => Some(self.block(scope, ty)),
            1..4 => Some(self.conditional(scope, ty)),
            4..6 => Some(self.matching(scope, ty)),
            6 => Some(self.labelled_block(scope, ty)),
            7 => self.endless_loop(scope, ty),
            8 => (ty == Type::Unit).then(|| self.while_loop(scope)),
            9 => (ty == Type::Unit).then(|| self.for_loop(scope)),
            10 => self.with_a_future(scope, ty),
            _ => self.enclosed(scope, |this, inner| this.block(inner, ty)),
        }
    }

    pub fn block(&mut self, scope: &Scope, ty: Type) -> String {
        let mut scope = scope.clone();
        let statements = self.statements(&mut scope);
        if ty == Type::Unit && !statements.is_empty() && !self.one_in(3) {
            return format!("{{\n{statements}}}");
        }
        let tail = self.expression(&scope, ty);
        if statements.is_empty() { format!("{{ {tail} }}") } else { format!("{{\n{statements}{tail}\n}}") }
    }

    /// A block that ends in a jump.
    pub fn diverging_block(&mut self, scope: &Scope) -> Option<String> {
        let mut scope = self.part(scope);
        let statements = self.statements(&mut scope);
        let enclosed = if self.one_in(3) { self.enclosed_jump(&scope) } else { None };
        let jump = enclosed.or_else(|| self.jump(&scope))?;
        Some(format!("{{\n{statements}{jump}{}\n}}", self.one_of(&["", ";"])))
    }

    fn enclosed_jump(&mut self, scope: &Scope) -> Option<String> {
        let can_jump = scope.may_leave || !scope.targets.is_empty();
        can_jump.then(|| self.enclosed(scope, |this, inner| this.retry(|this| this.diverging_block(inner))))?
    }

    fn jump(&mut self, scope: &Scope) -> Option<String> {
        if !scope.is_workflow {
            return None;
        }
        let Some(target) = self.pick(&scope.targets).filter(|_| !(scope.may_leave && self.one_in(4))) else {
            return scope.may_leave.then(|| format!("return{}", self.jump_value(scope, scope.result)));
        };
        let label = target.label.filter(|_| !target.is_innermost || self.random.bool());
        let label = label.map_or(String::new(), |label| format!(" {label}"));
        if target.is_loop && self.random.bool() {
            return Some(format!("continue{label}"));
        }
        Some(format!("break{label}{}", self.jump_value(scope, target.value)))
    }

    fn jump_value(&mut self, scope: &Scope, ty: Type) -> String {
        if ty == Type::Unit {
            return String::new();
        }
        let value = self.expression(scope, ty);
        // Its label would be read as the jump's own, and of a bare block rustc warns that it might be.
        if value.starts_with('\'') { format!(" ({value})") } else { format!(" «|(»{value}«|)»") }
    }

    /// A block that may jump instead. Some other branch must give the type.
    fn branch(&mut self, scope: &Scope, ty: Type) -> String {
        let diverging = if self.one_in(3) { self.diverging_block(scope) } else { None };
        diverging.unwrap_or_else(|| self.smaller_block(scope, ty))
    }

    fn smaller_block(&mut self, scope: &Scope, ty: Type) -> String {
        let part = self.part(scope);
        self.block(&part, ty)
    }

    /// A condition or a let chain, whose variables are added to `scope`.
    fn condition(&mut self, scope: &mut Scope) -> String {
        if self.random.bool() {
            return self.expression(scope, Type::Bool);
        }
        let clauses: Vec<String> = (0..self.one_of(&[1, 1, 2, 3])).map(|_| self.clause(scope)).collect();
        clauses.join(" && ")
    }

    fn clause(&mut self, scope: &mut Scope) -> String {
        if self.one_in(3) {
            return self.operand(scope, Type::Bool);
        }
        let (ty, variant) = self.one_of(&[(Type::Maybe, "Some"), (Type::Attempt, "Ok")]);
        let (value, variable) = (self.operand(scope, ty), self.new_variable(scope, Type::Noisy));
        if self.one_in(4) {
            return format!("let {variant}(_) = {value}");
        }
        scope.declare(variable.clone());
        format!("let {variant}({}) = {value}", variable.name)
    }

    fn conditional(&mut self, scope: &Scope, ty: Type) -> String {
        let mut inner = scope.clone();
        let (condition, then) = (self.condition(&mut inner), self.branch(&inner, ty));
        let part = self.part(scope);
        match self.random.u32(..5) {
            0..3 if ty == Type::Unit => format!("if {condition} {then}"),
            3 => format!("if {condition} {then} else {}", self.conditional(&part, ty)),
            _ => format!("if {condition} {then} else {}", self.block(&part, ty)),
        }
    }

    fn matching(&mut self, scope: &Scope, ty: Type) -> String {
        let (template, pattern, bound) = self.one_of(&[
            ("@maybe", "Some(#)", Type::Noisy),
            ("@attempt", "Err(Slip(#))", Type::Noisy),
            ("(@noisy, @noisy)", "(_, #)", Type::Noisy),
            ("@int", "# @ 0..5", Type::Int),
        ]);
        let value = self.retry(|this| this.fill(scope, template));
        let mut arms = String::new();
        for _ in 0..self.random.u32(1..3) {
            let variable = self.new_variable(scope, bound);
            let (pattern, inner) = (pattern.replace('#', &variable.name), scope.with(variable));
            let (guard, inner) = if self.one_in(3) { (String::new(), inner) } else { self.guard(&inner) };
            let jump = if self.one_in(5) { self.jump(&inner) } else { None };
            let body = jump.unwrap_or_else(|| self.expression(&inner, ty));
            arms += &format!("{pattern}{guard} => {body},\n");
        }
        format!("match {value} {{\n{arms}_ => {},\n}}", self.expression(scope, ty))
    }

    /// A guard, and the scope of its arm.
    fn guard(&mut self, scope: &Scope) -> (String, Scope) {
        let (mut in_guard, mut in_arm) = (self.part(scope).in_guard(), scope.clone());
        let guard = format!(" if {}", self.condition(&mut in_guard));
        let is_new = |variable: &Variable| scope.variables.iter().all(|old| old.id != variable.id);
        in_guard.variables.into_iter().filter(is_new).for_each(|variable| in_arm.declare(variable));
        (guard, in_arm)
    }

    fn label(&mut self, scope: &Scope) -> Label {
        Label { name: self.one_of(&LABELS), id: self.id(), is_in_workflow: scope.is_workflow }
    }

    fn labelled_block(&mut self, scope: &Scope, ty: Type) -> String {
        let label = self.label(scope);
        let mut inner = scope.in_target(Some(label), false, ty);
        let statements = self.statements_and_exit(&mut inner);
        format!("{label}: {{\n{statements}{}\n}}", self.expression(&inner, ty))
    }

    fn loop_body(&mut self, mut scope: Scope) -> String {
        let statements = self.statements_and_exit(&mut scope);
        format!("{{\n{statements}{}\n}}", self.expression(&scope, Type::Unit))
    }

    /// Left to chance, few loops and labels would have a jump.
    fn statements_and_exit(&mut self, scope: &mut Scope) -> String {
        self.statements(scope) + &self.early_exit(scope).map_or(String::new(), |exit| exit + "\n")
    }

    pub fn early_exit(&mut self, scope: &Scope) -> Option<String> {
        let mut inner = self.part(scope);
        let condition = self.condition(&mut inner);
        inner.size = scope.size;
        Some(format!("if {condition} {}", self.diverging_block(&inner)?))
    }

    /// Perhaps a label, and how it is written before a loop.
    fn loop_label(&mut self, scope: &Scope) -> (Option<Label>, String) {
        let label = Some(self.label(scope)).filter(|_| self.random.bool());
        (label, label.map_or(String::new(), |label| format!("{label}: ")))
    }

    fn endless_loop(&mut self, scope: &Scope, ty: Type) -> Option<String> {
        if !scope.is_workflow {
            return None;
        }
        let (label, prefix) = self.loop_label(scope);
        let mut inner = scope.in_target(label, true, ty);
        let (id, value, statements) = (self.id(), self.jump_value(&inner, ty), self.statements(&mut inner));
        Some(format!("{prefix}loop {{\nif !again({id}) {{ break{value}; }}\n{statements}}}"))
    }

    pub fn while_loop(&mut self, scope: &Scope) -> String {
        let (label, prefix) = self.loop_label(scope);
        let mut head = scope.without_moves().under_label(label);
        let repeats = scope.is_workflow && self.random.bool();
        let keyword = if repeats { "«repeat while|while !is_drained() &&»" } else { "while" };
        // `again` comes first, for it is what ends the loop.
        let condition = if self.one_in(3) {
            let either = self.retry(|this| this.fill(&head, "again(@id) && @operand:bool || again(@id)"));
            if repeats { format!("«|(»{either}«|)»") } else { either }
        } else {
            format!("again({}) && {}", self.id(), self.clause(&mut head))
        };
        format!("{prefix}{keyword} {condition} {}", self.loop_body(head.in_target(label, true, Type::Unit)))
    }

    pub fn for_loop(&mut self, scope: &Scope) -> String {
        let ((label, prefix), (template, ty)) = (self.loop_label(scope), self.one_of(forms::SEQUENCES));
        let (items, item) = (self.retry(|this| this.fill(scope, template)), self.new_variable(scope, ty));
        let body = self.loop_body(scope.in_target(label, true, Type::Unit).with(item.clone()));
        format!("{prefix}for {} in {items} {body}", item.name)
    }

    /// The callee logs nothing, since rao starts it at once and Rust only when it is awaited.
    fn with_a_future(&mut self, scope: &Scope, ty: Type) -> Option<String> {
        if !scope.is_workflow {
            return None;
        }
        let (future, argument) = (format!("future{}", self.id()), self.expression(scope, Type::Int));
        let between = self.block(&scope.while_a_future_is_live(), Type::Unit);
        let answer = self.new_variable(scope, Type::Int);
        let (name, tail) = (answer.name.clone(), self.expression(&scope.with(answer), ty));
        Some(format!(
            "{{\nlet {future} = Peer!double({{ {argument} }});\n{between}\nlet {name} = {future}.await;\n{tail}\n}}"
        ))
    }

    /// A `stage` or a `with` around a block.
    fn enclosed(&mut self, scope: &Scope, block: impl FnOnce(&mut Self, &Scope) -> String) -> Option<String> {
        if !scope.is_workflow {
            return None;
        }
        if scope.may_stage {
            // The stage reserves the ticket, by which the log sees it.
            let start = "«stage { with ticket = hold Ticket {}|{ let _stage = Stage::begin(); {»";
            return Some(format!("{start}{}«| }}»", &block(self, &scope.in_stage())[1..]));
        }
        let holds_left = scope.holds_left.checked_sub(1)?;
        let conn = Variable { is_mutable: true, is_movable: false, ..self.new_variable(scope, Type::Conn) };
        let (name, (store, owner)) = (conn.name.clone(), self.one_of(&[("Conn", "Subject"), ("Peer.Conn", "Peer")]));
        let body = block(self, &Scope { holds_left, ..scope.with(conn) });
        Some(format!("«with {name} = hold {store}|{{ let mut {name} = Loan::from(Owner::{owner});» {body}«| }}»"))
    }
}
