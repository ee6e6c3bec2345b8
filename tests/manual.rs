//! What the manual quotes is what rao says. Its Rust samples are doc tests, through `docs/samples.rs`.

use std::fs;
use std::path::{Path, PathBuf};

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn list(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect()
}

fn is_message(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "stderr")
}

#[test]
fn the_readme_quotes_the_real_error() {
    let (readme, real) = (read("README.md"), read("ui-tests/shortage/readme.stderr"));
    let quoted: Vec<&str> = readme.lines().filter(|line| line.starts_with("error: ")).collect();
    assert_eq!(quoted, real.lines().filter(|line| line.starts_with("error: ")).take(3).collect::<Vec<_>>());
}

#[test]
fn every_code_has_a_remedy_and_its_own_ui_tests() {
    let manual = read("docs/errors.md");
    let codes: Vec<&str> = manual.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert_eq!(
        codes.len() + 1,
        list("ui-tests").len(),
        "there is one folder for each code, and one for rustc's errors"
    );
    for code in codes {
        for expected in list(format!("ui-tests/{code}")).iter().filter(|path| is_message(path)) {
            let text = read(expected);
            let mut headlines = text.lines().filter(|line| line.starts_with("error") || line.starts_with("warning"));
            assert!(headlines.all(|line| line.starts_with(&format!("error: [{code}] "))), "{expected:?}");
        }
    }
}

#[test]
fn every_page_with_a_sample_is_compiled() {
    let compiled = read("docs/samples.rs");
    for page in list("docs").iter().filter(|page| read(page).contains("```rust")) {
        assert!(compiled.contains(page.file_name().unwrap().to_str().unwrap()), "{page:?}");
    }
}

#[test]
fn no_message_shows_a_generated_name() {
    let files = list("ui-tests").into_iter().flat_map(list).chain(list("ui-tests/durable/cases"));
    for expected in files.filter(|path| is_message(path)) {
        let text = read(&expected).to_lowercase();
        let mut words = text.split(|mark: char| !mark.is_alphanumeric() && mark != '_');
        assert!(!words.any(|word| word.starts_with("__rao") || word == "self_"), "{expected:?}");
    }
}
