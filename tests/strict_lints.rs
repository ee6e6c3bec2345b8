//! Generated code allows no lint that a user may have forbidden.

#![forbid(unused_imports, unused_mut)]

#[path = "../examples/cafe.rs"]
#[expect(dead_code, reason = "only its `main` is unused")]
mod cafe;

#[test]
fn the_cafe_builds_and_serves() {
    let cafe = cafe::Cafe::builder().start().unwrap();
    cafe.customer().main().wait().unwrap();
    assert_eq!(cafe.stock().to_string(), "{Barista.CleanCup^1}");
}
