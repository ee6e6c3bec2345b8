//! A method means what the same Rust means, but for the differences that the manual lists.

mod support;

use support::{Log, Noisy, value};

macro_rules! first {
    ($rows:expr) => {
        $rows[0]
    };
}

/// Has the name of one of std's.
macro_rules! pin {
    ($number:expr) => {
        $number + 100
    };
}

macro_rules! declare {
    ($name:ident) => {
        let $name = 7;
    };
}

impl Subject {
    fn call(&self, closure: impl Fn() -> u32, _: u32) -> u32 {
        closure()
    }
}

rao::rao! {
    workflow Meaning {
        resource Conn;
        resource Cup<Bounded> = u32;

        op is_open(conn: &Conn) -> bool { true }
        op measure(text: &str) -> usize { text.len() }

        actor Peer {
            fn echo(number: u32) -> u32 { number }
            fn text(_: usize) -> String { "x".to_owned() }
            fn note(log: Log, line: &'static str) -> u32 { log.write(line); 1 }
        }

        actor Subject {
            owns Conn^1, Cup^3;
            count: u32;
            last: Option<Box<dyn ToString + Send>>;
            pair: (Vec<u32>, u32);

            fn bump() -> u32 { self.count += 10; 1 }

            pub fn coerced() -> String {
                self.last = Some(Box::new(Peer!echo(1).await));
                self.last.take().unwrap().to_string()
            }

            pub fn closure_first() -> u32 { let mut x = 1; self.call(move || x, { x = 2; Peer!echo(x).await }) }

            pub fn place_first() -> [String; 2] {
                let (mut texts, mut place) = ([String::new(), String::new()], 0);
                texts[place] += &Peer!text({ place += 1; place }).await;
                texts
            }

            pub fn leaf(_first: Noisy, _second: Noisy) {}
            pub fn looping(_first: Noisy, _second: Noisy) { for _ in 0..1 {} }
            pub fn waiting(_first: Noisy, _second: Noisy) { Peer!echo(0).await; }

            pub fn sorted_in_place() -> [u32; 2] { let mut rows = [[2, 1]]; first!(rows).sort(); rows[0] }
            pub fn own_pin() -> u32 { pin!(3) }
            pub fn declared() -> u32 { declare!(seven); Peer!echo(seven).await }
            pub fn quoted() -> &'static str { stringify!(self.last) }
            pub fn no_format_string() -> String { with conn = hold Conn { format!("{}{}", 1, String::from("/{conn}")) } }

            pub fn scoped_macros(x: u32) -> [u32; 2] {
                let x = x + 100;
                macro_rules! get { () => { x } }
                let before = get!();
                macro_rules! get { () => { 2 } }
                [before, get!()]
            }

            pub fn name_reused_in_a_pattern(id: Option<u32>) -> bool {
                with conn = hold Conn { matches!(id, Some(conn) if conn > 1) && is_open(&conn) }
            }

            pub fn if_let_guard(text: &'static str) -> u32 {
                match text { digits if let Ok(number) = digits.parse() => number, _ => 0 }
            }

            #[allow(clippy::toplevel_ref_arg)]
            pub fn by_ref_mut(ref mut rows: Vec<u32>) -> usize { rows.push(Peer!echo(1).await); rows.len() }

            pub fn with_a_union() -> usize { union Bits { _whole: u32, _bytes: [u8; 4] } size_of::<Bits>() }
            pub fn tuple_field() -> Vec<u32> { self.pair.0.push(Peer!echo(self.pair.1).await); self.pair.0.clone() }

            pub fn blocks_as_operands() -> u32 {
                let mut total = 1 + stage { with conn = hold Conn { 1 } };
                if stage { with conn = hold Conn { is_open(&conn) } } { total += 10; }
                while stage { total < 14 } { total += choose { 1 } or { 1 }; }
                for number in parallel 2 for number in [100, 200] { Peer!echo(number) } { total += number; }
                match stage { total } { 314 => total, _ => 0 }
            }

            pub fn release_all(many: bool) {
                let cups = if many { hold 3 Cup } else { hold 1 Cup };
                release cups;
            }

            pub fn self_after_the_wait() -> [u32; 2] {
                let sum = self.count.wrapping_add(self!bump().await);
                self.count += self!bump().await;
                [sum, self.count]
            }

            pub fn value_first(log: Log) -> [String; 2] {
                let mut texts = [String::new(), String::new()];
                texts[Peer!note(log.clone(), "place").await as usize] += &Peer!note(log.clone(), "value").await.to_string();
                texts
            }

            pub fn temporaries(log: Log) {
                Peer!note(log.clone(), (log.on_drop("awaited"), "call").1).await;
                Peer!note(log.clone(), (log.on_drop("asked"), "call").1)?;
            }

            pub fn shadowed_op() -> [usize; 2] {
                let measure = str::is_empty;
                let before = measure("ab") + measure("c");
                let _ = measure;
                let measure = |_: &str| 0;
                [before, measure("abc")]
            }
        }
    }
}

fn start() -> Meaning {
    let subject = Subject { count: 0, last: None, pair: (Vec::new(), 4) };
    Meaning::builder(MeaningParts { subject, subject_cup: [1, 2, 3] }).start().unwrap()
}

#[test]
fn an_awaited_operand_is_coerced() {
    assert_eq!(value(start().subject().coerced()), "1");
}

#[test]
fn operands_keep_their_order_around_a_wait() {
    assert_eq!(value(start().subject().closure_first()), 1);
    assert_eq!(value(start().subject().place_first()), ["x", ""]);
}

#[test]
fn parameters_are_dropped_last_to_first() {
    let (meaning, log) = (start(), Log::default());
    value(meaning.subject().leaf(log.on_drop("first"), log.on_drop("second")));
    value(meaning.subject().looping(log.on_drop("first"), log.on_drop("second")));
    value(meaning.subject().waiting(log.on_drop("first"), log.on_drop("second")));
    assert_eq!(log.take(), ["second", "first"].repeat(3));
}

#[test]
fn a_macro_runs_as_written_and_where_written() {
    let meaning = start();
    assert_eq!(value(meaning.subject().sorted_in_place()), [1, 2]);
    assert_eq!(value(meaning.subject().own_pin()), 103);
    assert_eq!(value(meaning.subject().declared()), 7);
    assert_eq!(value(meaning.subject().quoted()), "self.last");
    assert_eq!(value(meaning.subject().scoped_macros(1)), [101, 2]);
}

#[test]
fn text_that_only_looks_like_a_resource_is_left_alone() {
    let meaning = start();
    assert_eq!(value(meaning.subject().no_format_string()), "1/{conn}");
    assert_eq!([Some(1), Some(2)].map(|id| value(meaning.subject().name_reused_in_a_pattern(id))), [false, true]);
}

#[test]
fn rarer_rust_is_accepted() {
    let meaning = start();
    assert_eq!(["7", "x"].map(|text| value(meaning.subject().if_let_guard(text))), [7, 0]);
    assert_eq!(value(meaning.subject().by_ref_mut(vec![0])), 2);
    assert_eq!(value(meaning.subject().with_a_union()), 4);
    assert_eq!(value(meaning.subject().tuple_field()), [4]);
}

#[test]
fn block_forms_stand_wherever_an_expression_may() {
    assert_eq!(value(start().subject().blocks_as_operands()), 314);
}

#[test]
fn a_release_gives_back_all_that_its_path_holds() {
    let meaning = start();
    for many in [true, false] {
        value(meaning.subject().release_all(many));
        assert_eq!(meaning.stock().to_string(), "{Subject.Conn^1, Subject.Cup^3}");
    }
}

#[test]
fn unlike_in_rust_self_is_touched_after_the_wait() {
    assert_eq!(value(start().subject().self_after_the_wait()), [11, 21]);
}

#[test]
fn unlike_in_rust_an_overloaded_assignment_with_two_calls_starts_with_its_value() {
    let log = Log::default();
    assert_eq!(value(start().subject().value_first(log.clone())), ["", "1"]);
    assert_eq!(log.take(), ["value", "place"]);
}

#[test]
fn unlike_in_rust_only_a_call_with_dot_await_keeps_its_temporaries() {
    let log = Log::default();
    value(start().subject().temporaries(log.clone()));
    assert_eq!(log.take(), ["call", "awaited", "asked", "call"]);
}

#[test]
fn unlike_in_rust_only_a_closure_hides_an_op() {
    assert_eq!(value(start().subject().shadowed_op()), [3, 0]);
}
