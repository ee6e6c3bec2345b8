//! Edits the real `workflow.rs` as a careless hand might, and has rustc refuse it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use serde_json::Value;

const WORKFLOW: &str = include_str!("../src/workflow.rs");

fn json_lines(output: &[u8]) -> impl Iterator<Item = Value> {
    serde_json::Deserializer::from_slice(output).into_iter().map(Result::unwrap)
}

/// The rlib of rao. Only cargo knows which of those in the target folder is current.
fn rao() -> PathBuf {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let build = ["build", "--offline", "--package=trips", "--message-format=json", "--target-dir"];
    let output = Command::new(env!("CARGO")).args(build).arg(target).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let artifact = json_lines(&output.stdout)
        .find(|message| message["target"]["name"] == "rao" && message["filenames"].is_array());
    artifact.unwrap()["filenames"][0].as_str().unwrap().into()
}

/// Each error that rustc gives for `workflow`, with the text of the line that it names.
fn errors<'w>(rao: &Path, workflow: &'w str) -> Vec<(String, &'w str)> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("lib.rs"), workflow).unwrap();
    let output = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--error-format=json"])
        .arg(format!("--extern=rao={}", rao.display()))
        .arg(format!("-Ldependency={}", rao.parent().unwrap().display()))
        .arg("--out-dir")
        .args([folder.path(), &folder.path().join("lib.rs")])
        .output()
        .unwrap();
    let errors: Vec<_> = json_lines(&output.stderr)
        .filter(|diagnostic| diagnostic["level"] == "error")
        .filter_map(|error| {
            let line = workflow.lines().nth(error["spans"].get(0)?["line_start"].as_u64()? as usize - 1)?;
            Some((error["message"].as_str()?.to_owned(), line.trim()))
        })
        .collect();
    assert_eq!(output.status.success(), errors.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    errors
}

#[test]
fn deleting_the_compensation_fails_the_build() {
    let rao = rao();
    assert_eq!(errors(&rao, WORKFLOW), []);
    let workflow = WORKFLOW.replace(r#"stage "undo" { cancel(room, trip) }; "#, "");
    let errors = errors(&rao, &workflow);
    assert!(errors.iter().all(|(message, _)| message.starts_with("[leak]")), "{errors:#?}");
    assert!(errors[0].0.contains("`room`"), "{errors:#?}");
    assert_eq!(errors[0].1, "_ => { None }");
}
