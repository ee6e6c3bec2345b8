//! What may be written at a place, so that rustc and the checker both accept the result.

/// With a callee's as well, this many holds fit in what `workflow.rao` owns.
const MOST_HOLDS: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Type {
    Unit,
    Int,
    Bool,
    Noisy,
    Maybe,
    Attempt,
    /// Only a method's result. `?` converts an attempt's error to its own.
    Outcome,
    /// Only where a coercion can make one.
    Shape,
    // The rest are types of variables only.
    Ints,
    Tallies,
    Closure,
    Conn,
}

impl Type {
    pub fn in_rust(self) -> &'static str {
        match self {
            Self::Unit => "()",
            Self::Int => "i64",
            Self::Bool => "bool",
            Self::Noisy => "Noisy",
            Self::Maybe => "Option<Noisy>",
            Self::Attempt => "Result<Noisy, Slip>",
            Self::Outcome => "Result<Noisy, Fault>",
            Self::Shape => "Box<dyn Shape>",
            Self::Ints | Self::Tallies | Self::Closure | Self::Conn => unreachable!("{self:?} is never written"),
        }
    }
}

#[derive(Clone)]
pub struct Variable {
    /// Tells it from those of the same name.
    pub id: u32,
    pub name: String,
    pub ty: Type,
    pub is_mutable: bool,
    pub is_movable: bool,
}

#[derive(Clone, Copy)]
pub struct Label {
    pub name: &'static str,
    pub id: u32,
    pub is_in_workflow: bool,
}

/// No `allow` silences rustc's warning of a shadowed label, so only those that rao handles may shadow.
impl std::fmt::Display for Label {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { name, id, is_in_workflow } = self;
        if *is_in_workflow { write!(formatter, "{name}«|{id}»") } else { write!(formatter, "{name}{id}") }
    }
}

/// A loop or a labelled block.
#[derive(Clone)]
pub struct Target {
    pub label: Option<Label>,
    pub is_loop: bool,
    /// Whether a jump without a label goes to it.
    pub is_innermost: bool,
    pub value: Type,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    None,
    Read,
    Write,
}

#[derive(Clone)]
pub struct Scope {
    /// How much more may be nested. At 0 only leaves are written.
    pub size: u32,
    pub variables: Vec<Variable>,
    pub targets: Vec<Target>,
    pub result: Type,
    /// What may be done with `self`.
    pub fields: Access,
    /// Whether ops, calls, holds and jumps may stand here.
    pub is_workflow: bool,
    /// Whether the method may be left from here.
    pub may_leave: bool,
    pub may_stage: bool,
    pub holds_left: u32,
}

impl Scope {
    pub fn of_method(size: u32, result: Type, has_stages: bool) -> Self {
        Self {
            size,
            variables: Vec::new(),
            targets: Vec::new(),
            result,
            fields: Access::Write,
            is_workflow: true,
            may_leave: true,
            may_stage: has_stages,
            holds_left: if has_stages { 0 } else { MOST_HOLDS },
        }
    }

    pub fn declare(&mut self, variable: Variable) {
        self.hide(&variable.name);
        self.variables.push(variable);
    }

    pub fn hide(&mut self, name: &str) {
        self.variables.retain(|variable| variable.name != name);
    }

    pub fn with(&self, variable: Variable) -> Self {
        self.changed(|scope| scope.declare(variable))
    }

    pub fn without_moves(&self) -> Self {
        self.changed(|scope| scope.variables.iter_mut().for_each(|variable| variable.is_movable = false))
    }

    pub fn read_only(&self) -> Self {
        self.without_moves().changed(|scope| {
            scope.variables.iter_mut().for_each(|variable| variable.is_mutable = false);
            scope.fields = scope.fields.min(Access::Read);
        })
    }

    /// A future must be awaited on every path, and cannot cross into a stage.
    pub fn while_a_future_is_live(&self) -> Self {
        self.changed(|scope| (scope.targets, scope.may_leave, scope.may_stage) = (Vec::new(), false, false))
    }

    pub fn in_macro_argument(&self) -> Self {
        self.changed(|scope| scope.is_workflow = false)
    }

    /// With no op, call, hold, jump or `?`, as in a closure.
    pub fn plain_rust(&self) -> Self {
        self.changed(|scope| (scope.is_workflow, scope.may_leave) = (false, false))
    }

    pub fn in_guard(&self) -> Self {
        self.read_only().plain_rust()
    }

    pub fn in_stage(&self) -> Self {
        self.changed(|scope| (scope.may_stage, scope.holds_left) = (false, MOST_HOLDS))
    }

    /// Where a jump needs a label, and `label` no longer means what it did.
    pub fn under_label(&self, label: Option<Label>) -> Self {
        let name = label.map(|label| label.name);
        self.changed(|scope| {
            scope.targets.retain(|target| target.label.is_some_and(|own| Some(own.name) != name));
            scope.targets.iter_mut().for_each(|target| target.is_innermost = false);
        })
    }

    pub fn in_target(&self, label: Option<Label>, is_loop: bool, value: Type) -> Self {
        let outer = if is_loop { self.without_moves() } else { self.clone() };
        outer.under_label(label).changed(|scope| {
            scope.targets.push(Target { label, is_loop, is_innermost: is_loop, value });
        })
    }

    pub fn changed(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut scope = self.clone();
        change(&mut scope);
        scope
    }
}
