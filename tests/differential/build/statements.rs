//! Statements: bindings, items, and expressions whose value is dropped.

use crate::forms;
use crate::generator::Generator;
use crate::scope::{Access, Scope, Type, Variable};

impl Generator {
    /// The statements of one block, each on its own line. What they declare is added to `scope`.
    pub fn statements(&mut self, scope: &mut Scope) -> String {
        let mut text = String::new();
        for _ in 0..self.random.u32(scope.size / 5..=scope.size.isqrt()) {
            text += &self.retry(|this| this.statement(scope));
            text += "\n";
        }
        if scope.size > 0 && self.one_in(25) {
            // It shadows the outer `shift` in the whole block, also before this line.
            text += &format!("fn shift(value: i64) -> i64 {{ note({}, value) }}\n", self.id());
        }
        text
    }

    fn statement(&mut self, scope: &mut Scope) -> Option<String> {
        let part = self.part(scope);
        match self.random.u32(..50) {
            0..7 => Some(self.plain_let(scope)),
            7..10 => self.special_let(scope),
            10..12 => self.let_else(scope),
            12 => Some(self.late_init(scope)),
            13 => self.move_closure(scope),
            14 => Some(self.local_macro(scope)),
            15..19 => self.transaction(scope),
            19..23 if scope.is_workflow => Some(self.form(scope, forms::LOANS)? + ";"),
            23..25 => self.form(scope, forms::STATEMENTS),
            25..28 => self.early_exit(scope),
            28..32 if scope.is_workflow && scope.may_leave && scope.result == Type::Outcome => {
                self.form(scope, forms::HIDDEN_RETURNS)
            }
            32..35 => self.block_like(&part, Type::Unit),
            35..38 => Some(self.while_loop(&part)),
            38 => Some(self.for_loop(&part)),
            39..48 => Some(self.form(scope, forms::operations(Type::Unit))? + ";"),
            48.. => Some(self.expression(scope, Type::Unit) + ";"),
            _ => None,
        }
    }

    fn plain_let(&mut self, scope: &mut Scope) -> String {
        let ty = self.one_of(&[Type::Int, Type::Int, Type::Noisy, Type::Noisy, Type::Noisy, Type::Maybe, Type::Shape]);
        let value = self.expression(scope, ty);
        let variable = Variable { is_mutable: self.random.bool(), ..self.new_variable(scope, ty) };
        let annotation =
            if ty == Type::Shape || self.one_in(4) { format!(": {}", ty.in_rust()) } else { String::new() };
        let text =
            format!("let {}{}{annotation} = {value};", if variable.is_mutable { "mut " } else { "" }, variable.name);
        scope.declare(variable);
        text
    }

    fn special_let(&mut self, scope: &mut Scope) -> Option<String> {
        let (template, is_movable) = self.one_of(&[
            ("let (#, _) = (@noisy, @noisy);", true),
            ("let Pair { right: #, .. } = Pair { left: @noisy, right: @noisy };", true),
            ("declare!(#, @quoted:noisy);", true),
            // These temporaries live to the end of the block.
            ("let # = &@primary:noisy.child();", false),
            ("let (#, _) = (&noisy(@id), @int);", false),
            ("let # = if @bool { &noisy(@id) } else { &@primary:noisy.child() };", false),
        ]);
        let text = self.fill(scope, template)?;
        let variable = Variable { is_movable, ..self.new_variable(scope, Type::Noisy) };
        let text = text.replacen('#', &variable.name, 1);
        scope.declare(variable);
        Some(text)
    }

    fn let_else(&mut self, scope: &mut Scope) -> Option<String> {
        let (ty, variant) = self.one_of(&[(Type::Maybe, "Some"), (Type::Attempt, "Ok")]);
        let (value, otherwise) = (self.primary(scope, ty), self.diverging_block(scope)?);
        let variable = self.new_variable(scope, Type::Noisy);
        let text = format!("let {variant}({}) = {value} else {otherwise};", variable.name);
        scope.declare(variable);
        Some(text)
    }

    /// It is dropped in the order of its declaration, not of its value.
    fn late_init(&mut self, scope: &mut Scope) -> String {
        let (variable, between) = (self.fresh_variable(Type::Noisy), self.plain_let(scope));
        let name = &variable.name;
        let template = self.one_of(&["# = @noisy;", "if @bool { # = @noisy; } else { # = @noisy }"]).replace('#', name);
        let text = format!("let {name}: Noisy;\n{between}\n{}", self.retry(|this| this.fill(scope, &template)));
        scope.declare(variable);
        text
    }

    fn move_closure(&mut self, scope: &mut Scope) -> Option<String> {
        let captured = self.move_variable(scope, Type::Noisy)?.name;
        let mut inner = Scope { fields: Access::None, ..scope.read_only().plain_rust() };
        inner.variables.retain(|variable| variable.ty == Type::Int);
        let parameter = self.fresh_variable(Type::Int);
        let (name, body) = (parameter.name.clone(), self.expression(&inner.with(parameter), Type::Int));
        let closure = self.new_variable(scope, Type::Closure);
        let text = format!("let {} = move |{name}: i64| {captured}.mix({body});", closure.name);
        scope.declare(closure);
        Some(text)
    }

    /// A guard that borrows a held payload for the rest of the block.
    fn transaction(&mut self, scope: &mut Scope) -> Option<String> {
        let conn = self.variable(scope, Type::Conn, |conn| conn.is_mutable).filter(|_| scope.is_workflow)?.name;
        let guard = Variable { is_movable: false, ..self.fresh_variable(Type::Noisy) };
        let text = format!("let {} = begin(&mut {conn}, {});", guard.name, guard.id);
        scope.hide(&conn);
        scope.declare(guard);
        Some(text)
    }

    /// It shadows the outer `tag!` from here on, and sees the variable that is declared before it.
    fn local_macro(&mut self, scope: &mut Scope) -> String {
        let (before, variable) =
            (self.expression(&scope.in_macro_argument(), Type::Int), self.fresh_variable(Type::Int));
        let Variable { id, name, .. } = &variable;
        let text = format!(
            "let {name} = tag!({before});\n\
             macro_rules! tag {{ ($value:expr) => {{ note({id}, $value) + {name} }}; }}\n\
             let {name} = tag!(1);"
        );
        scope.declare(variable);
        text
    }
}
