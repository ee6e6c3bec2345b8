//! Fills the holes in the templates of `forms.rs`, from left to right.
//!
//! | Hole | What goes there |
//! |---|---|
//! | `@id`, `@digit` | a new id, a small number |
//! | `@int` | an expression of that type, and likewise for the others |
//! | `@operand:int`, `@primary:int` | one that can stand after an operator, or before it |
//! | `@early:int` | one that runs before the holes to its left, and so moves nothing |
//! | `@rust:int` | one with no op, call, hold, jump or `?` |
//! | `@quoted:int`, `@shown:int` | a macro's argument; one that is borrowed while the others run |
//! | `@read:int`, `@write:int`, `@move:noisy` | a variable |
//! | `@borrow:noisy`, `@borrow_mut:ints` | a variable, which the later holes leave alone |
//! | `@self`, `@self_mut`, `@borrow_self` | `self`, likewise |
//! | `@try:maybe` | `?`, if the method can pass on the failure of that type |

use crate::generator::Generator;
use crate::scope::{Access, Scope, Type};

impl Generator {
    /// Gives `None` if a hole cannot be filled in this scope.
    pub fn fill(&mut self, scope: &Scope, template: &str) -> Option<String> {
        let (mut scope, mut pieces) = (scope.clone(), template.split('@'));
        let mut text = pieces.next()?.to_owned();
        for piece in pieces {
            let end = piece.find(|letter| !matches!(letter, 'a'..='z' | '_' | ':')).unwrap_or(piece.len());
            text += &self.hole(&mut scope, &piece[..end])?;
            text += &piece[end..];
        }
        Some(text)
    }

    fn hole(&mut self, scope: &mut Scope, hole: &str) -> Option<String> {
        match hole {
            "id" => Some(self.id().to_string()),
            "digit" => Some(self.random.u32(..10).to_string()),
            "self" => (scope.fields >= Access::Read).then(|| "self".to_owned()),
            "self_mut" => (scope.fields == Access::Write).then(|| "self".to_owned()),
            "borrow_self" => self.hole(scope, "self_mut").inspect(|_| scope.fields = Access::None),
            _ => match hole.split_once(':') {
                Some((kind, ty)) => self.typed_hole(scope, kind, type_named(ty)),
                None => Some(self.expression(scope, type_named(hole))),
            },
        }
    }

    fn typed_hole(&mut self, scope: &mut Scope, kind: &str, ty: Type) -> Option<String> {
        Some(match kind {
            "operand" => self.operand(scope, ty),
            "primary" => self.primary(scope, ty),
            "early" => self.expression(&scope.without_moves(), ty),
            "rust" => self.expression(&scope.plain_rust(), ty),
            "quoted" => self.expression(&scope.in_macro_argument(), ty),
            "shown" => self.expression(&scope.in_macro_argument().read_only(), ty),
            "read" => self.variable(scope, ty, |_| true)?.name,
            "write" => self.variable(scope, ty, |variable| variable.is_mutable)?.name,
            "move" => self.move_variable(scope, ty)?.name,
            "borrow" => self.typed_hole(scope, "read", ty).inspect(|name| scope.hide(name))?,
            "borrow_mut" => self.typed_hole(scope, "write", ty).inspect(|name| scope.hide(name))?,
            "try" => {
                let result = if ty == Type::Attempt { Type::Outcome } else { ty };
                (scope.may_leave && scope.result == result).then(|| "?".to_owned())?
            }
            _ => panic!("there is no hole `@{kind}`"),
        })
    }
}

fn type_named(name: &str) -> Type {
    match name {
        "int" => Type::Int,
        "bool" => Type::Bool,
        "noisy" => Type::Noisy,
        "maybe" => Type::Maybe,
        "attempt" => Type::Attempt,
        "shape" => Type::Shape,
        "ints" => Type::Ints,
        "tallies" => Type::Tallies,
        "closure" => Type::Closure,
        "conn" => Type::Conn,
        _ => panic!("there is no type `{name}`"),
    }
}
