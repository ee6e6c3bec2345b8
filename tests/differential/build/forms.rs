//! The forms that bind no name. `template.rs` explains their holes.
//!
//! They keep clear of the differences from Rust that the manual lists.

use crate::scope::Type;

pub type Templates = &'static [&'static str];

pub fn leaves(ty: Type) -> Templates {
    match ty {
        Type::Unit => &["mark(@id)"],
        Type::Int => &["int(@id)", "noisy(@id).get()", "@read:int", "@read:noisy.get()", "@self.total", "@digit"],
        Type::Bool => &["toss(@id)", "noisy(@id).test()", "@read:noisy.test()"],
        Type::Noisy => &["noisy(@id)", "@move:noisy"],
        Type::Maybe => &["noisy(@id).maybe()", "maybe(noisy(@id))", "@move:maybe"],
        Type::Attempt => &["noisy(@id).attempt()", "attempt(noisy(@id))"],
        Type::Outcome => &["Ok(noisy(@id))", "Err(Fault(@id))"],
        Type::Shape => &["Box::new(noisy(@id))", "Box::new(int(@id))"],
        Type::Ints | Type::Tallies | Type::Closure | Type::Conn => unreachable!("no expression is a {ty:?}"),
    }
}

pub fn suspending_leaves(ty: Type) -> Templates {
    match ty {
        Type::Int => &["pause(@digit)«|.await»", "Peer!echo(@digit).await"],
        Type::Bool => &["Peer!judge(noisy(@id)).await"],
        Type::Noisy => &["Peer!relay(noisy(@id)).await"],
        Type::Maybe => &["Peer!find(noisy(@id)).await"],
        _ => &[],
    }
}

/// What needs brackets to be an operand.
pub fn operations(ty: Type) -> Templates {
    match ty {
        Type::Unit => ASSIGNMENTS,
        Type::Int => &[
            "@primary:int + @operand:int",
            "@primary:int - @operand:int * 2",
            "@primary:int ^ @operand:int - @operand:int",
            "-@operand:int",
            "@primary:bool as i64",
            "@primary:noisy + @operand:noisy",
            "*@primary:noisy.cell() + @operand:int",
        ],
        Type::Bool => &[
            "@primary:bool && @operand:bool",
            "@primary:bool || @operand:bool",
            "@primary:bool || @operand:bool && @operand:bool",
            "@primary:bool && @operand:bool || @operand:bool",
            "!@operand:bool",
            "@primary:int < @operand:int",
            "@primary:noisy == @operand:noisy",
        ],
        _ => &[],
    }
}

const ASSIGNMENTS: Templates = &[
    "@write:int = @int",
    "@write:int += @int",
    "@write:noisy = @noisy",
    "(@write:int, _) = (@int, @noisy)",
    "_ = @noisy",
    // Of two numbers the value goes first.
    "@borrow_mut:ints[slot(@int)] = @early:int",
    "@borrow_mut:ints[slot(@int)] -= @early:int",
    "first!(@write:ints) += @int",
    // With an overloaded operator the place does, unless both sides need the workflow.
    "@borrow_mut:tallies[slot(@rust:int)] += @int",
    "@borrow_mut:tallies[slot(@int)] += @rust:int",
    "*noisy(@id).cell() = @int",
    "*@primary:noisy.cell() += @early:int",
    "@self_mut.total = @int",
    "@self_mut.total += @int",
    "@self_mut.kept = @noisy",
    "@self_mut.slots[slot(@int)] = @early:int",
    "@self_mut.slots[slot(@rust:int)] ^= @early:int",
    "first!(@self_mut.slots) = @int",
    "@borrow_self.tally += @int",
];

/// Calls, fields, indices, `?` and macros.
pub fn rust(ty: Type) -> Templates {
    match ty {
        Type::Unit => &[
            "drop(@noisy)",
            "@borrow_self.lists.0.push(@int)",
            "@borrow_self.tally.count(@int)",
            "@borrow_mut:tallies[slot(@int)].count(@int)",
            "add_to(&mut @borrow_mut:int, @int)",
            "assert!(note(@id, @quoted:int) != i64::MIN)",
        ],
        Type::Int => &[
            "note(@id, @int)",
            "shift(@int)",
            "mix(&@operand:noisy, @int)",
            "mix(&@borrow:noisy, @int)",
            "@primary:noisy.get()",
            "@primary:noisy.mix(@int)",
            "@read:int.plus(@int)",
            "@borrow_self.total.plus(@int)",
            "@borrow_self.kept.mix(@int)",
            "@borrow:ints[slot(@int)]",
            "@self.slots[slot(@int)]",
            "@borrow:closure(@int)",
            "(@noisy, @int, @noisy).1",
            "[@int, @int, @int][slot(@int)]",
            "(Pair { right: @noisy, left: @noisy }).left.get()",
            "(Pair { right: @noisy, ..pair(@id) }).right.get()",
            "measure(@shape)",
            "@primary:maybe@try:maybe.get()",
            "@primary:attempt@try:attempt.get()",
            "tag!(@quoted:int)",
            "first!(@read:ints)",
            "vec![@quoted:noisy, @quoted:noisy][1].get()",
            "text(format!(\"{} {:?}\", @shown:int, @shown:noisy))",
            "text(format!(\"{@read:int} {}\", @shown:int))",
            "text(format!(\"{:?} {}\", attempt(@shown:noisy)@try:attempt, @shown:int))",
            "text(format!(\"{} {:?}\", @shown:int, maybe(@shown:noisy)@try:maybe))",
        ],
        Type::Bool => &[
            "@primary:noisy.test()",
            "@primary:maybe.is_some()",
            "@primary:attempt.is_ok()",
            "is_even(@int)",
            "matches!(@quoted:maybe, Some(_))",
        ],
        Type::Noisy => &[
            "@primary:noisy.child()",
            "@primary:maybe.unwrap_or(@noisy)",
            "(@noisy, @noisy).0",
            "std::mem::replace(&mut @borrow_mut:noisy, @noisy)",
            "@primary:maybe@try:maybe",
            "@primary:attempt@try:attempt",
        ],
        Type::Maybe => &["maybe(@noisy)", "Some(@noisy)", "@primary:noisy.maybe()", "@primary:attempt.ok()"],
        Type::Attempt => &["attempt(@noisy)", "@primary:noisy.attempt()", "@primary:maybe.ok_or(Slip(@noisy))"],
        Type::Outcome => &["Ok(@noisy)", "@primary:attempt.map_err(Fault::from)"],
        Type::Shape => &["Box::<Noisy>::new(@noisy)", "Box::<i64>::new(@int)"],
        _ => &[],
    }
}

/// The ops and methods of `workflow.rao`.
pub fn workflow(ty: Type) -> Templates {
    match ty {
        Type::Unit => &["rest(@id)«|.await»", "Peer!discard(@noisy, @noisy).await"],
        Type::Int => &[
            "work(@int, @noisy)",
            "pause(@int)«|.await»",
            "inspect(&@operand:noisy, @int)«|.await»",
            "weigh(@shape)",
            "@borrow_self.bump(@int)",
            "Peer!echo(@int).await",
            "Peer!combine(@noisy, @int, @noisy).await",
            "Peer!area(@shape).await",
            "Peer!descend(slot(@int)).await",
            // The block ends the argument's temporaries, as a call without `.await` does.
            "Peer!echo({ @int })«?|.await»",
        ],
        Type::Bool => &["Peer!judge(@noisy).await", "decide(@bool)«|.await»"],
        Type::Noisy => &[
            "Peer!relay(@noisy).await",
            "Peer!find(@noisy).await@try:maybe",
            "Peer!risk(@noisy).await@try:attempt",
            "gamble(@noisy)«|.await»@try:attempt",
        ],
        Type::Maybe => &["Peer!find(@noisy).await"],
        Type::Attempt => &["Peer!risk(@noisy).await", "gamble(@noisy)«|.await»"],
        _ => &[],
    }
}

/// What lends a held resource, and gives a number.
pub const LOANS: Templates = &[
    "query(&mut @borrow_mut:conn, @int)",
    "fetch(&@borrow:conn, @int)«|.await»",
    "Peer!save(&mut @borrow_mut:conn, @int).await",
];

pub const STATEMENTS: Templates = &[
    "@noisy;",
    "@int;",
    "let _ = @noisy;",
    "let _guard = @noisy;",
    "let (_, _guard) = (@noisy, @noisy);",
    "@primary:attempt@try:attempt;",
    "@primary:maybe@try:maybe;",
];

/// For a method whose result is an outcome.
pub const HIDDEN_RETURNS: Templates = &[
    "ensure!(@quoted:bool, @quoted:noisy);",
    "if @bool { bail!(@quoted:noisy); }",
    "if @bool { bail!(@quoted:noisy) }",
];

/// What a `for` goes through, with the type of its items.
pub const SEQUENCES: &[(&str, Type)] = &[
    ("0..slot(@int) as i64", Type::Int),
    ("[@noisy, @noisy]", Type::Noisy),
    ("maybe(@noisy)", Type::Noisy),
    ("@primary:noisy.digits()", Type::Int),
];
