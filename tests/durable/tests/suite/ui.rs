//! The diagnostics that need the feature `durable`.
//!
//! After changing a message, run this with `TRYBUILD=overwrite` and read the diff.

#[test]
fn diagnostics() {
    trybuild::TestCases::new().compile_fail("../../ui-tests/durable/cases/*.rs");
}
