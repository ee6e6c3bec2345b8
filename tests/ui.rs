//! Every way of earning each error code, and rustc's own errors in embedded Rust.
//!
//! After changing a message, run this with `TRYBUILD=overwrite` and read the diff.

#[test]
fn diagnostics() {
    trybuild::TestCases::new().compile_fail("ui-tests/*/*.rs");
}
