//! `.await` awaits, and `?`, `bail!` and `ensure!` pass errors on as in Rust.

mod support;

use std::num::ParseIntError;

use anyhow::{Context as _, bail, ensure};
use support::value;

#[derive(Debug, PartialEq)]
enum Refusal {
    NoNumber,
    Declined(u32),
}

impl From<ParseIntError> for Refusal {
    fn from(_: ParseIntError) -> Self {
        Self::NoNumber
    }
}

impl From<u32> for Refusal {
    fn from(id: u32) -> Self {
        Self::Declined(id)
    }
}

macro_rules! or_return {
    ($maybe:expr) => {
        match $maybe {
            Some(value) => value,
            None => return 0,
        }
    };
}

rao::rao! {
    workflow Errors {
        resource Conn;
        #[must_use] resource Item<Bounded> = u32;

        op query(conn: &Conn, id: u32) -> Result<u32, u32> { if id == 1 { Err(id) } else { Ok(id) } }
        async op fetch(conn: &Conn, id: u32) -> Result<u32, u32> { if id == 2 { Err(id) } else { Ok(id) } }
        op make(id: u32) -> Result<Item, u32> { if id == 0 { Err(id) } else { Ok(id) } }
        op find(id: u32) -> Option<Item> { (id > 0).then_some(id) }
        op sell(item: Item) -> Result<u32, Item> { if item > 9 { Ok(item) } else { Err(item) } }

        actor Db { owns Conn^1; }
        actor Shelf { owns Item^0..; }

        actor Bank {
            fn double(n: u32) -> u32 { n * 2 }
            fn pay(id: u32) -> Result<u32, u32> { if id == 3 { Err(id) } else { Ok(id) } }
        }

        actor Api {
            pub fn both_spellings() -> [u32; 4] {
                let (first, second) = (Bank!double(1), Bank!double(2));
                [first.await, second?, Bank!double(3).await, Bank!double(4)?]
            }

            pub fn convert(text: &'static str) -> Result<u32, Refusal> {
                let id: u32 = text.parse()?;
                with conn = hold Db.Conn {
                    Ok(query(&conn, id)? + fetch(&conn, id)? + Bank!pay(id).await? + Bank!pay(id - 1)??)
                }
            }

            pub fn first_length(words: Vec<&'static str>) -> Option<usize> { Some(words.first()?.len()) }

            pub fn in_a_macro(word: Option<&'static str>) -> Option<String> {
                with conn = hold Db.Conn { Some(format!("<{}>", word?)) }
            }

            pub fn in_stages(id: u32) -> Result<u32, Refusal> {
                let row = stage { with conn = hold Db.Conn { query(&conn, id)? } };
                stage { with conn = hold Db.Conn { Ok(row + fetch(&conn, id)?) } }
            }

            pub fn restock(id: u32) -> Result<(), Refusal> { release make(id)? to Shelf; Ok(()) }
            pub fn look_up(id: u32) -> Option<Item> { let item = find(id)?; Some(item) }
            pub fn offer(item: Item) -> Result<u32, Item> { Ok(sell(item)? + 1) }

            pub fn only_awaits() -> Result<(), u32> {
                #[expect(unused_must_use)]
                Bank!pay(3)?;
                Ok(())
            }

            pub fn checked(id: u32) -> anyhow::Result<u32> {
                ensure!(id != 0, "before the hold");
                with conn = hold Db.Conn {
                    let row = query(&conn, id).ok().context("no row")?;
                    ensure!(row != 2, "row {row} is locked");
                    if row == 3 { bail!("gone"); }
                }
                let conn = hold Db.Conn;
                if id == 4 { release conn to Db; bail!("released first"); }
                release conn to Db;
                Ok(id)
            }

            pub fn own_macro(maybe: Option<u32>) -> u32 { with conn = hold Db.Conn { or_return!(maybe) + 1 } }
        }
    }
}

fn start() -> Errors {
    Errors::builder(ErrorsParts { shelf_item: Vec::new() }).start().unwrap()
}

#[track_caller]
fn assert_the_connection_is_back(errors: &Errors) {
    assert_eq!(errors.stock().to_string(), "{Db.Conn^1}");
}

#[test]
fn a_future_is_awaited_in_either_spelling() {
    assert_eq!(value(start().api().both_spellings()), [2, 4, 6, 8]);
}

#[test]
fn an_error_is_converted_and_the_with_releases() {
    let errors = start();
    let convert = |text| value(errors.api().convert(text));
    assert_eq!(convert("x"), Err(Refusal::NoNumber));
    assert_eq!(["1", "2", "3", "4"].map(convert), [1, 2, 3, 3].map(|id| Err(Refusal::Declined(id))));
    assert_eq!(convert("5"), Ok(19));
    assert_the_connection_is_back(&errors);
}

#[test]
fn none_is_passed_on() {
    let errors = start();
    assert_eq!([vec![], vec!["four"]].map(|words| value(errors.api().first_length(words))), [None, Some(4)]);
    assert_eq!([None, Some("a")].map(|word| value(errors.api().in_a_macro(word))), [None, Some("<a>".to_owned())]);
    assert_the_connection_is_back(&errors);
}

#[test]
fn an_error_ends_its_stage() {
    let errors = start();
    let outcomes = [1, 2, 3].map(|id| value(errors.api().in_stages(id)));
    assert_eq!(outcomes, [Err(Refusal::Declined(1)), Err(Refusal::Declined(2)), Ok(6)]);
    assert_the_connection_is_back(&errors);
}

#[test]
fn a_resource_may_be_the_value_or_the_error() {
    let errors = start();
    assert_eq!([0, 7].map(|id| value(errors.api().restock(id))), [Err(Refusal::Declined(0)), Ok(())]);
    assert_eq!([0, 8].map(|id| value(errors.api().look_up(id))), [None, Some(8)]);
    assert_eq!([9, 10].map(|item| value(errors.api().offer(item))), [Err(9), Ok(11)]);
    assert_eq!(errors.shutdown().unwrap().shelf_item, [7]);
}

#[test]
fn one_question_mark_after_a_call_only_awaits() {
    assert_eq!(value(start().api().only_awaits()), Ok(()));
}

#[test]
fn bail_and_ensure_leave_where_all_is_settled() {
    let errors = start();
    let outcomes = [0, 1, 2, 3, 4].map(|id| value(errors.api().checked(id)).unwrap_err().to_string());
    assert_eq!(outcomes, ["before the hold", "no row", "row 2 is locked", "gone", "released first"]);
    assert_eq!(value(errors.api().checked(5)).unwrap(), 5);
    assert_the_connection_is_back(&errors);
}

#[test]
fn so_does_any_other_macro() {
    let errors = start();
    assert_eq!([None, Some(1)].map(|maybe| value(errors.api().own_macro(maybe))), [0, 2]);
    assert_the_connection_is_back(&errors);
}
