//! Ids and values: what is stored, and what is refused.

use std::collections::BTreeMap;

use rao::ErrorKind;
use rao::cases::State;
use rao_durable::{BRIEF, LONG, Site, fails};
use serde::{Deserialize, Serialize};

const LIMIT: usize = 16 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Tagged {
    NoFields,
    Fields { some_field: Option<u8>, plain: Plain },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Plain {
    FirstOne,
    Second(i64),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Odd {
    letters: Vec<char>,
    text: String,
    numbers: (f64, f32, f64, i128, u64),
    tagged: Vec<Tagged>,
    flat: Flat,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Flat {
    #[serde(rename = "@type of")]
    kind: u8,
    #[serde(flatten)]
    rest: BTreeMap<String, u8>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Lossy {
    #[serde(skip_deserializing)]
    n: u32,
}

rao::rao! {
    workflow W {
        signal Text = String;

        actor A {
            #[durable]
            pub fn odd(odd: Odd) -> Odd {
                let copy = stage "copy" { odd.clone() };
                sleep "rest" for BRIEF;
                copy
            }

            #[durable]
            pub fn echo(text: String) -> Option<String> { within LONG { text + &receive Text } }

            #[durable]
            pub fn large(bytes: usize) -> usize { stage "make" { "x".repeat(bytes) }.len() }

            #[durable]
            pub fn lossy(given: Lossy) -> u32 { stage "make" { Lossy { n: given.n + 1 } }.n }
        }
    }
}

rao::rao! {
    workflow Other {
        actor B { #[durable] pub fn echo(text: String) -> String { stage "copy" { text } } }
    }
}

fn any_value_that_is_taken_comes_back_as_it_was(site: &Site) {
    let odd = Odd {
        letters: vec!['\0', '\'', '\\', '\n', '\u{10ffff}'],
        text: "\0\\\0\"'\r\n".into(),
        numbers: (0.1 + 0.2, f32::MIN_POSITIVE, f64::NEG_INFINITY, i128::MIN, u64::MAX),
        tagged: vec![Tagged::NoFields, Tagged::Fields { some_field: Some(1), plain: Plain::FirstOne }],
        flat: Flat { kind: 1, rest: [("a b".into(), 2)].into() },
    };
    assert_eq!(site.start(W::builder()).a().odd("x", odd.clone()).wait().unwrap(), odd);
}

fn a_value_that_would_not_read_back_fails_when_it_is_written(site: &Site) {
    let w = site.start(W::builder());
    let mut refused = fails(w.a().lossy("x", Lossy { n: 1 }), ErrorKind::Invalid, "the arguments of `A.lossy`");
    assert_eq!(refused.take_arguments::<Lossy>().unwrap().n, 1);
    fails(w.a().lossy("x", Lossy { n: 0 }), ErrorKind::SetAside, "stage \"make\"");
    assert!(w.cases().history("x").wait().unwrap().is_empty());
}

fn an_id_is_only_ever_data(site: &Site) {
    let w = site.start(W::builder());
    let longest = "é".repeat(128);
    let ids = ["'; DROP TABLE rao_cases; --", "$1 ?2 {now}", "%", "_", "a", "A", "a ", "\\", "\n", ",1,", &longest];
    let cases = ids.map(|id| w.a().echo(id, id.into()));
    for (id, case) in ids.into_iter().zip(cases) {
        w.signal(id, Text(id.into())).wait().unwrap();
        assert_eq!(case.wait().unwrap(), Some(id.repeat(2)));
    }
    for id in ["", "a\0", &(longest.clone() + "x")] {
        let mut refused = fails(w.a().echo(id, "back".into()), ErrorKind::Invalid, "256 bytes");
        assert_eq!(refused.take_arguments::<String>().unwrap(), "back");
        fails(w.signal(id, Text(String::new())), ErrorKind::Invalid, "256 bytes");
    }
    assert_eq!(w.cases().list(State::Finished, None, 99).wait().unwrap().len(), ids.len());
}

rao_durable::on_every_database! {
    any_value_that_is_taken_comes_back_as_it_was,
    a_value_that_would_not_read_back_fails_when_it_is_written,
    an_id_is_only_ever_data,
}

mod real {
    use super::*;

    fn two_workflows_share_a_database_with_the_users_tables(site: &Site) {
        site.execute("CREATE TABLE cases (n BIGINT); CREATE TABLE nodes (n BIGINT); INSERT INTO cases VALUES (7)");
        let (w, other) = (site.start(W::builder()), site.start(Other::builder()));
        let waiting = w.a().echo("x", "one".into());
        site.until_waiting(&w.cases(), "x");
        assert_eq!(other.b().echo("x", "two".into()).wait().unwrap(), "two");
        assert_eq!(w.cases().delete_finished(std::time::Duration::ZERO).wait().unwrap(), 0);
        w.signal("x", Text("!".into())).wait().unwrap();
        assert_eq!(waiting.wait().unwrap().unwrap(), "one!");
        assert_eq!(site.number("SELECT n FROM cases"), 7);
    }

    rao_durable::on_real_databases!(two_workflows_share_a_database_with_the_users_tables);
}

#[test]
fn a_value_past_the_limit_is_refused_before_anything_is_written() {
    let w = W::builder().engine("sqlite::memory:").start().unwrap();
    let mut refused = fails(w.a().echo("x", "x".repeat(LIMIT)), ErrorKind::Invalid, "the limit is 16777216");
    assert_eq!(refused.take_arguments::<String>().unwrap().len(), LIMIT);
    fails(w.cases().get("x"), ErrorKind::NotFound, "no case");
    fails(w.a().large("y", LIMIT), ErrorKind::SetAside, "stage \"make\"");
    fails(w.signal("y", Text("x".repeat(LIMIT))), ErrorKind::Invalid, "the signal `Text`");
}
