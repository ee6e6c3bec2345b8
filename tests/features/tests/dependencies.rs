//! What each feature adds to a user's build.

use std::process::Command;

/// Which of tokio and tracing rao depends on with these features.
fn optional_dependencies(features: &str) -> Vec<&'static str> {
    let tree =
        ["tree", "--offline", "--package=rao-rt", "--edges=normal,build", "--prefix=none", "--features", features];
    let output = Command::new(env!("CARGO")).args(tree).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let packages = String::from_utf8(output.stdout).unwrap();
    ["tokio", "tracing"].into_iter().filter(|name| packages.lines().any(|package| package.starts_with(name))).collect()
}

#[test]
fn default_features_pull_in_neither_tokio_nor_tracing() {
    assert_eq!(optional_dependencies(""), [""; 0]);
}

#[test]
fn each_feature_pulls_in_only_its_own_crate() {
    assert_eq!(optional_dependencies("tokio"), ["tokio"]);
    assert_eq!(optional_dependencies("tracing"), ["tracing"]);
}
