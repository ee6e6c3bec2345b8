//! A whole method, and calls of one. All take the same types, through different patterns.

use crate::generator::Generator;
use crate::scope::{Access, Scope, Type, Variable};

const SIZES: std::ops::RangeInclusive<u32> = 3..=14;

/// Those that `?` can leave come more often.
const RESULTS: [Type; 9] = [
    Type::Unit,
    Type::Int,
    Type::Noisy,
    Type::Shape,
    Type::Maybe,
    Type::Maybe,
    Type::Outcome,
    Type::Outcome,
    Type::Outcome,
];

const COLLECTIONS: [(&str, Type, &str); 2] =
    [("numbers", Type::Ints, "[1_i64, 2, 3]"), ("tallies", Type::Tallies, "[Tally(1), Tally(2), Tally(3)]")];

pub struct Method {
    pub name: String,
    /// Both versions, as `print.rs` reads them.
    pub text: String,
}

impl Generator {
    pub fn method(&mut self, name: String) -> Method {
        let (result, has_stages) = (self.one_of(&RESULTS), self.one_in(4));
        let mut scope = Scope::of_method(self.random.u32(SIZES), result, has_stages);
        let input = Variable { is_mutable: true, ..self.fresh_variable(Type::Int) };
        let first = self.parameter(&mut scope);
        let pair = if self.one_in(4) {
            self.one_of(&["_", "_pair"]).to_owned()
        } else {
            format!("({}, {})", self.parameter(&mut scope), self.parameter(&mut scope))
        };
        let last = self.parameter(&mut scope);
        let parameters = format!("mut {}: i64, {first}: Noisy, {pair}: (Noisy, Noisy), {last}: Noisy", input.name);

        self.has_called = false;
        let body = self.body(scope.with(input), result);
        // No method may call one with stages. Short chains of calls keep the holds within what is owned.
        if !has_stages && !self.has_called {
            self.callees.push((name.clone(), result));
        }
        let text = format!("pub «|async »fn {name}(«|&mut self, »{parameters}) -> {} {body}", result.in_rust());
        Method { name, text }
    }

    /// Every body has something to index, which is declared only if it is used.
    fn body(&mut self, mut scope: Scope, result: Type) -> String {
        let mut declarations = Vec::new();
        for (name, ty, items) in COLLECTIONS {
            scope.declare(Variable { name: name.to_owned(), is_mutable: true, ..self.fresh_variable(ty) });
            declarations.push((name, format!("let mut {name} = {}{items};\n", self.one_of(&["", "vec!"]))));
        }
        let rest = self.statements(&mut scope) + &self.expression(&scope, result);
        declarations.retain(|(name, _)| rest.contains(name));
        format!("{{\n{}{rest}\n}}", declarations.into_iter().map(|(_, text)| text).collect::<String>())
    }

    fn parameter(&mut self, scope: &mut Scope) -> String {
        let mode = self.one_of(&["", "", "mut ", "mut ", "ref ", "ref mut ", "_"]);
        if mode == "_" {
            return mode.to_owned();
        }
        let (is_mutable, is_movable) = (mode == "mut ", !mode.starts_with("ref"));
        let variable = Variable { is_mutable, is_movable, ..self.fresh_variable(Type::Noisy) };
        let pattern = format!("{mode}{}", variable.name);
        scope.declare(variable);
        pattern
    }

    pub fn call_of_a_body(&mut self, scope: &Scope, ty: Type) -> Option<String> {
        // A shape is left out: it would settle the type of the branches that are to be coerced.
        if !scope.is_workflow || scope.holds_left == 0 || scope.fields != Access::Write || ty == Type::Shape {
            return None;
        }
        let (name, _) = self.pick(&self.callees.clone()).filter(|&(_, result)| result == ty)?;
        self.has_called = true;
        self.fill(scope, &format!("@borrow_self«!|.»{name}(@int, @noisy, (noisy(@id), noisy(@id)), @noisy).await"))
    }
}
