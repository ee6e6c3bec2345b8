//! The fault run of `benches/faults`, cut short: real processes that are killed and paused, and a database that crashes.

#[path = "../../../benches/faults/src/faults/mod.rs"]
mod faults;

use std::path::Path;

use faults::Site;

/// A node is this program, running only `test`.
fn check(test: &str, site: impl FnOnce() -> Site) {
    faults::serve_if_node();
    let report = faults::run(&site(), 450, 3, &["--exact", test, "--include-ignored", "--nocapture"]);
    assert!(report.breaches.is_empty(), "{report}");
    assert_eq!(report.counts["sagas finished"], 450, "{report}");
    assert!(report.counts["cases taken over"] > 0, "{report}");
}

#[test]
fn on_sqlite() {
    check("on_sqlite", Site::sqlite);
}

#[test]
#[ignore = "starts PostgreSQL"]
fn on_postgres() {
    check("on_postgres", || Site::postgres(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")));
}
