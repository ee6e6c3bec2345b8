//! Edits the real `workflow.rs` as a careless hand might, and has rustc refuse it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use serde_json::Value;

const WORKFLOW: &str = include_str!("../src/workflow.rs");

/// Stands in for all that the workflow imports, so that rustc needs only rao.
const CRATE_ROOT: &str = "
    #![allow(dead_code)]
    extern crate self as sqlx;
    extern crate self as tracing;
    mod workflow;

    pub struct SqliteConnection;
    pub struct SqlitePool;
    impl rao::Source for SqlitePool {
        type Item = SqliteConnection;
        type Error = Error;
        fn size(&self) -> usize { 2 }
        async fn take(&self) -> Result<SqliteConnection> { loop {} }
        fn discard(&self, _: SqliteConnection) {}
    }
    pub struct Error;
    pub type Result<T> = std::result::Result<T, Error>;
    #[macro_export]
    macro_rules! info { (?$field:ident, $message:literal) => { _ = &$field } }

    mod db {
        use crate::SqliteConnection;
        pub struct Order;
        pub struct Serial;
        pub struct Unpaid;
        impl From<crate::Error> for Unpaid { fn from(_: crate::Error) -> Self { Self } }
        pub async fn charge(_: &mut SqliteConnection, _: &Serial, _: &str) -> Result<Order, Unpaid> { loop {} }
        pub async fn add_item(_: &mut SqliteConnection) -> crate::Result<Serial> { loop {} }
        pub async fn orders(_: &mut SqliteConnection) -> crate::Result<Vec<Order>> { loop {} }
    }
";

/// The rlib of rao. Only cargo knows which of those in the target folder is current.
static RAO: LazyLock<PathBuf> = LazyLock::new(|| {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let build = ["build", "--offline", "--package=rao-rt", "--message-format=json", "--target-dir"];
    let output = Command::new(env!("CARGO")).args(build).arg(target).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let artifact = json_lines(&output.stdout)
        .find(|message| message["target"]["name"] == "rao" && message["filenames"].is_array());
    artifact.unwrap()["filenames"][0].as_str().unwrap().into()
});

fn json_lines(output: &[u8]) -> impl Iterator<Item = Value> {
    serde_json::Deserializer::from_slice(output).into_iter().map(Result::unwrap)
}

/// Each error that rustc gives for `workflow`, with the text of the line that it names.
fn errors(workflow: &str) -> Vec<(String, &str)> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("lib.rs"), CRATE_ROOT).unwrap();
    fs::write(folder.path().join("workflow.rs"), workflow).unwrap();
    let output = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--error-format=json"])
        .arg(format!("--extern=rao={}", RAO.display()))
        .arg(format!("-Ldependency={}", RAO.with_file_name("deps").display()))
        .arg("--out-dir")
        .args([folder.path(), &folder.path().join("lib.rs")])
        .output()
        .unwrap();
    let errors: Vec<_> = json_lines(&output.stderr)
        .filter(|diagnostic| diagnostic["level"] == "error")
        .filter_map(|error| {
            let span = error["spans"].get(0)?;
            assert!(span["file_name"].as_str()?.ends_with("workflow.rs"), "{}", error["rendered"]);
            let line = workflow.lines().nth(span["line_start"].as_u64()? as usize - 1)?;
            Some((error["message"].as_str()?.to_owned(), line.trim()))
        })
        .collect();
    assert_eq!(output.status.success(), errors.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    errors
}

fn edited(old: &str, new: &str) -> String {
    assert_eq!(WORKFLOW.matches(old).count(), 1, "`{old}` should be in the workflow once");
    WORKFLOW.replace(old, new)
}

/// The workflow, with `charge` inside `more` further connections, each on a line of its own.
fn with_nested_connections(more: usize) -> String {
    let charge = "charge(&mut conn, item, card)";
    let holds: String = (2..2 + more).map(|place| format!("\nwith _conn{place} = hold Db.Conn? {{")).collect();
    edited(charge, &format!("{holds}\n{charge}{}", "}".repeat(more)))
}

#[test]
fn the_workflow_builds_as_it_is_and_with_a_second_connection() {
    assert_eq!(errors(WORKFLOW), []);
    assert_eq!(errors(&with_nested_connections(1)), []);
}

#[test]
fn deleting_the_compensation_fails_the_build() {
    let workflow = edited("release item to Shelf; Err(why)", "Err(why)");
    let errors = errors(&workflow);
    assert!(errors.iter().all(|(message, _)| message.starts_with("[leak]")), "{errors:#?}");
    assert!(errors[0].0.contains("`item`"), "{errors:#?}");
    assert_eq!(errors[0].1, "Err(why) => { Err(why) }");
}

#[test]
fn nesting_a_third_connection_fails_the_build() {
    let workflow = with_nested_connections(2);
    let errors = errors(&workflow);
    assert!(errors.iter().all(|(message, _)| message.starts_with("[shortage]")), "{errors:#?}");
    assert!(errors[0].0.contains("`Sales.pay` may need 3 of `Db.Conn`"), "{errors:#?}");
    assert_eq!(errors.last().unwrap().1, "with _conn3 = hold Db.Conn? {");
}
