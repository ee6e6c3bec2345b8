//! Programs as rao source.

use std::fmt;

use crate::algebra::Grade;
use crate::program::{
    Amount, Block, Expression, Header, Method, Op, Operand, Passing, Pattern, Program, Statement, Transfer, Type,
    Wrapper,
};

const ACTORS: [&str; 3] = ["Front", "Store", "Works"];
const RESOURCES: [&str; 2] = ["Cup", "Bean"];

/// The input of `rao!`. Ops that give data call `toss() -> bool`, which must be in scope.
impl fmt::Display for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let default = self.algebra(0).name;
        let mut items = Vec::new();
        for resource in &self.resources {
            for declaration in resource.algebra.declarations() {
                if !items.contains(&declaration) {
                    items.push(declaration);
                }
            }
        }
        for (resource, name) in self.resources.iter().zip(RESOURCES) {
            let attribute = if resource.must_use { "#[must_use] " } else { "" };
            items.push(match resource.algebra.name {
                algebra if algebra == default => format!("{attribute}resource {name};"),
                algebra => format!("{attribute}resource {name}<{algebra}>;"),
            });
        }
        items.extend((self.ops.iter().enumerate()).map(|(number, op)| self.op(number, op)));
        items.extend((0..self.copies.len()).map(|actor| self.actor(actor)));
        write!(formatter, "pub workflow Model<{default}> {}", braces(items))
    }
}

impl Program {
    /// A context as signatures and the runtime's stock show it.
    pub(crate) fn context(&self, context: &[Grade]) -> String {
        let filled = (0..context.len()).filter(|&store| context[store] != Grade::ZERO);
        let entries = filled.map(|store| {
            let ((actor, resource), grade) = (self.place(store), context[store]);
            let amount = self.amount(Amount { resource, grade });
            format!("{}.{amount}", ACTORS[actor])
        });
        format!("{{{}}}", commas(entries))
    }

    pub(crate) fn amount(&self, Amount { resource, grade }: Amount) -> String {
        let grade = self.algebra(resource).show(grade);
        format!("{}^{grade}", RESOURCES[resource])
    }

    fn op(&self, number: usize, op: &Op) -> String {
        let parameters = op.parameters.iter().enumerate().map(|(position, pair)| {
            let prefix = match pair.0 {
                Passing::Moved => "",
                Passing::Lent => "&",
                Passing::LentMutably => "&mut ",
            };
            format!("_p{position}: {prefix}{}", self.amount(pair.1))
        });
        let body = match op.result {
            Type::Bool => " { toss() }",
            _ => ";",
        };
        let (parameters, result) = (commas(parameters), self.result(&op.result));
        format!("op step{number}({parameters}){result}{body}")
    }

    fn actor(&self, actor: usize) -> String {
        let mut items = Vec::new();
        for resource in 0..self.resources.len() {
            let grade = self.owned[self.store(actor, resource)];
            if grade != Grade::ZERO {
                items.push(format!("owns {};", self.amount(Amount { resource, grade })));
            }
        }
        for (number, method) in self.methods.iter().enumerate() {
            if method.actor == actor {
                items.push(self.method(number, method));
            }
        }
        match self.copies[actor] {
            1 => format!("actor {} {}", ACTORS[actor], braces(items)),
            copies => format!("actor {}[{copies}] {}", ACTORS[actor], braces(items)),
        }
    }

    fn method(&self, number: usize, method: &Method) -> String {
        let parameters =
            (method.parameters.iter().enumerate()).map(|(variable, ty)| format!("v{variable}: {}", self.ty(ty)));
        format!(
            "{}fn {}({}){} {}",
            if number == 0 { "pub " } else { "" },
            method_name(number),
            commas(parameters),
            self.result(&method.result),
            self.block(&method.body),
        )
    }

    fn result(&self, ty: &Type) -> String {
        match ty {
            Type::Unit => String::new(),
            _ => format!(" -> {}", self.ty(ty)),
        }
    }

    pub(crate) fn ty(&self, ty: &Type) -> String {
        let both = |a: &Amount, b: &Amount| commas([self.amount(*a), self.amount(*b)]);
        match ty {
            Type::Unit => "()".to_owned(),
            Type::Bool => "bool".to_owned(),
            Type::Resource(amount) => self.amount(*amount),
            Type::Future(value, provides) => match self.context(provides).as_str() {
                "{}" => format!("Fut<{}>", self.ty(value)),
                provides => format!("Fut<{}, {provides}>", self.ty(value)),
            },
            Type::Wrapped(Wrapper::Option(some)) => format!("Option<{}>", self.amount(*some)),
            Type::Wrapped(Wrapper::Result(ok, err)) => format!("Result<{}>", both(ok, err)),
            Type::Wrapped(Wrapper::Pair(first, second)) => format!("({})", both(first, second)),
        }
    }

    fn block(&self, block: &Block) -> String {
        let statements = block.statements.iter().map(|line| self.statement(line));
        braces(statements.chain(block.last.iter().map(|last| self.expression(last))))
    }

    fn statement(&self, statement: &Statement) -> String {
        match statement {
            Statement::Let(variable, value) => {
                let end = if self.let_in { " in" } else { ";" };
                format!("let v{variable} = {}{end}", self.expression(value))
            }
            Statement::Do(expression) => format!("{};", self.expression(expression)),
            Statement::Unwrap(pattern, variable, None) => format!("let {pattern} = v{variable};"),
            Statement::Unwrap(pattern, variable, Some(otherwise)) => {
                let otherwise = self.block(otherwise);
                format!("let {pattern} = v{variable} else {otherwise};")
            }
        }
    }

    fn expression(&self, expression: &Expression) -> String {
        match expression {
            Expression::Value(operand) => self.operand(operand),
            Expression::Call(method, arguments) => {
                let actor = ACTORS[self.methods[*method].actor];
                let (name, arguments) = (method_name(*method), self.operands(arguments));
                format!("{actor}!{name}({})", commas(arguments))
            }
            Expression::Await(future) => format!("{}?", self.expression(future)),
            Expression::Hold(transfer) => self.hold(transfer),
            Expression::Release(transfer, operand) => {
                let to = transfer.actor.map(|actor| format!(" to {}", ACTORS[actor]));
                let (grade, operand) = (self.grade_prefix(transfer), self.operand(operand));
                format!("release {grade}{operand}{}", to.unwrap_or_default())
            }
            Expression::Op(op, arguments) => {
                format!("step{op}({})", commas(self.operands(arguments)))
            }
            Expression::Choose(branches) => {
                let branches: Vec<_> = branches.iter().map(|block| self.block(block)).collect();
                format!("choose {}", branches.join(" or "))
            }
            Expression::Return(operand) => format!("return {}", self.operand(operand)),
            Expression::Wrap(wrapper, number, parts) => variant(*wrapper, *number, self.operands(parts)),
            Expression::Not(operand) => format!("!{}", self.nested(operand, "!")),
            Expression::ShortCircuit(left, operator, right) => {
                format!("{} {operator} {}", self.nested(left, operator), self.nested(right, operator))
            }
            Expression::If(condition, then, otherwise) => {
                self.conditional(&self.expression(condition), then, otherwise)
            }
            Expression::IfLet(pattern, variable, then, otherwise) => {
                self.conditional(&format!("let {pattern} = v{variable}"), then, otherwise)
            }
            Expression::Match(variable, arms) => {
                let arm = |(pattern, body): &_| format!("{pattern} => {}", self.block(body));
                format!("match v{variable} {}", braces(arms.iter().map(arm)))
            }
            Expression::Loop(header, body) => {
                format!("{} {}", self.header(header), self.block(body))
            }
            Expression::Break => "break".to_owned(),
            Expression::Continue => "continue".to_owned(),
            Expression::With(variable, transfer, body) => {
                let (hold, body) = (self.hold(transfer), self.block(body));
                format!("with v{variable} = {hold} {body}")
            }
            Expression::Parallel(width, body) => {
                format!("parallel {width} for _ in 0..3 {}", self.block(body))
            }
            Expression::Detach(future) => format!("detach {}", self.expression(future)),
        }
    }

    fn nested(&self, operand: &Expression, outer: &str) -> String {
        match operand {
            Expression::ShortCircuit(_, inner, _) if *inner != outer => format!("({})", self.expression(operand)),
            _ => self.expression(operand),
        }
    }

    fn conditional(&self, condition: &str, then: &Block, otherwise: &Block) -> String {
        match (self.block(then), self.block(otherwise)) {
            (then, otherwise) if otherwise == "{}" => format!("if {condition} {then}"),
            (then, otherwise) => format!("if {condition} {then} else {otherwise}"),
        }
    }

    fn header(&self, header: &Header) -> String {
        match header {
            Header::Loop => "loop".to_owned(),
            Header::For => "for _ in 0..2".to_owned(),
            Header::While(condition) => format!("while {}", self.expression(condition)),
            Header::Repeat(None) => "repeat".to_owned(),
            Header::Repeat(Some(condition)) => {
                format!("repeat while {}", self.expression(condition))
            }
        }
    }

    fn hold(&self, transfer: &Transfer) -> String {
        let (grade, resource) = (self.grade_prefix(transfer), RESOURCES[transfer.amount.resource]);
        match transfer.actor {
            Some(actor) => format!("hold {grade}{}.{resource}", ACTORS[actor]),
            None => format!("hold {grade}{resource}"),
        }
    }

    fn grade_prefix(&self, transfer: &Transfer) -> String {
        let Amount { resource, grade } = transfer.amount;
        if transfer.inferred { String::new() } else { format!("{} ", self.algebra(resource).show(grade)) }
    }

    fn operands(&self, operands: &[Operand]) -> Vec<String> {
        operands.iter().map(|each| self.operand(each)).collect()
    }

    fn operand(&self, operand: &Operand) -> String {
        match *operand {
            Operand::Unit => "()".to_owned(),
            Operand::Literal(amount) => self.amount(amount),
            Operand::Graded(variable, Amount { resource, grade }) => {
                format!("v{variable}^{}", self.algebra(resource).show(grade))
            }
            Operand::Inferred(variable, _) | Operand::Whole(variable) => format!("v{variable}"),
            Operand::Loan(variable, _, Passing::LentMutably) => format!("&mut v{variable}"),
            Operand::Loan(variable, ..) => format!("&v{variable}"),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.bindings.iter().map(|binding| match binding {
            Some(variable) => format!("v{variable}"),
            None => "_".to_owned(),
        });
        formatter.write_str(&variant(self.wrapper, self.variant, names.collect()))
    }
}

fn variant(wrapper: Wrapper, number: usize, parts: Vec<String>) -> String {
    let name = wrapper.variants()[number].0;
    if parts.is_empty() { name.to_owned() } else { format!("{name}({})", commas(parts)) }
}

fn method_name(number: usize) -> String {
    match number {
        0 => "main".to_owned(),
        _ => format!("task{number}"),
    }
}

pub(crate) fn commas(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

pub(crate) fn braces(items: impl IntoIterator<Item = String>) -> String {
    match Vec::from_iter(items).join("\n") {
        inside if inside.is_empty() => "{}".to_owned(),
        inside => format!("{{\n    {}\n}}", inside.replace('\n', "\n    ")),
    }
}
