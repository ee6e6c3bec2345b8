//! Counts the words in the files of a folder, four files at a time.
//!
//! ```text
//! cargo run --example word_count -- docs
//! ```
//!
//! Raise `parallel 4` without raising `owns OpenFile^4`, and the build says that the cap is broken.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const WORDS_SHOWN: usize = 10;

rao::rao! {
    workflow WordCount {
        resource OpenFile;

        // The op cannot be called without a permit, and has closed the file when it returns.
        op read(_permit: &OpenFile, path: &Path) -> io::Result<Tally> { Tally::of_file(path) }

        actor Disk { owns OpenFile^4; }

        // Each copy has a tally of its own, so there is nothing to lock.
        actor Reader[4] {
            tally: Tally;

            fn count(path: PathBuf) -> Result<(), String> {
                let tally = with permit = hold Disk.OpenFile { read(&permit, &path) };
                self.tally.add(tally.map_err(|why| format!("cannot read {}: {why}", path.display()))?);
                Ok(())
            }
        }

        actor Foreman {
            pub fn count_all(paths: Vec<PathBuf>) -> Vec<Result<(), String>> {
                parallel 4 for path in paths { Reader!count(path) }
            }
        }
    }
}

/// How often each word occurs, in lower case.
#[derive(Debug, Default)]
struct Tally(HashMap<String, u64>);

impl Tally {
    fn of_file(path: &Path) -> io::Result<Self> {
        let mut tally = Self::default();
        for line in BufReader::new(File::open(path)?).lines() {
            let line = line?;
            let words = line.split_whitespace().map(|word| word.trim_matches(|mark: char| !mark.is_alphanumeric()));
            for word in words.filter(|word| !word.is_empty()) {
                *tally.0.entry(word.to_lowercase()).or_default() += 1;
            }
        }
        Ok(tally)
    }

    fn add(&mut self, other: Self) {
        for (word, count) in other.0 {
            *self.0.entry(word).or_default() += count;
        }
    }

    fn commonest_first(&self) -> Vec<(&str, u64)> {
        let mut words: Vec<_> = self.0.iter().map(|(word, &count)| (word.as_str(), count)).collect();
        words.sort_unstable_by_key(|&(word, count)| (std::cmp::Reverse(count), word));
        words
    }
}

#[derive(Debug)]
struct Report {
    tally: Tally,
    files_read: usize,
    /// One message for each file that was left out of the tally.
    failures: Vec<String>,
}

fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    // What cannot be inspected stays in, so that reading it reports why.
    paths.retain(|path| fs::metadata(path).map_or(true, |metadata| metadata.is_file()));
    paths.sort();
    Ok(paths)
}

fn count_folder(folder: &Path) -> Result<Report, Box<dyn std::error::Error>> {
    let paths = files_in(folder).map_err(|why| format!("cannot list {}: {why}", folder.display()))?;
    if paths.is_empty() {
        return Err(format!("there are no files in {}", folder.display()).into());
    }

    let readers = std::array::from_fn(|_| Reader { tally: Tally::default() });
    let word_count = WordCount::builder(WordCountParts { reader: readers }).start()?;
    let outcomes = word_count.foreman().count_all(paths).wait()?;

    let mut tally = Tally::default();
    for reader in word_count.shutdown().expect("this is the only shutdown").reader {
        tally.add(reader.tally);
    }
    let files_read = outcomes.iter().flatten().count();
    Ok(Report { tally, files_read, failures: outcomes.into_iter().filter_map(Result::err).collect() })
}

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [folder] = &arguments[..] else {
        eprintln!("usage: word_count FOLDER");
        return ExitCode::FAILURE;
    };
    let report = match count_folder(folder) {
        Ok(report) => report,
        Err(why) => {
            eprintln!("word_count: {why}");
            return ExitCode::FAILURE;
        }
    };

    for (word, count) in report.tally.commonest_first().into_iter().take(WORDS_SHOWN) {
        println!("{count:>8} {word}");
    }
    println!("words: {}, files: {}", report.tally.0.values().sum::<u64>(), report.files_read);
    for failure in &report.failures {
        eprintln!("word_count: {failure}");
    }
    if report.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder_with(files: &[(&str, &[u8])]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            fs::write(folder.path().join(name), content).unwrap();
        }
        folder
    }

    #[test]
    fn case_punctuation_and_subfolders_are_ignored() {
        let folder = folder_with(&[("a", b"The cat; the hat."), ("b", "\"Été\" - THE cat's\n".as_bytes()), ("c", b"")]);
        fs::create_dir(folder.path().join("subfolder")).unwrap();
        let report = count_folder(folder.path()).unwrap();
        assert_eq!(report.tally.commonest_first(), [("the", 3), ("cat", 1), ("cat's", 1), ("hat", 1), ("été", 1)]);
        assert_eq!((report.files_read, report.failures.len()), (3, 0));
    }

    #[test]
    fn many_files_need_only_four_permits() {
        let folder = folder_with(&[]);
        for number in 0..500 {
            fs::write(folder.path().join(number.to_string()), "one two two").unwrap();
        }
        assert_eq!(count_folder(folder.path()).unwrap().tally.commonest_first(), [("two", 1000), ("one", 500)]);
        let entry = WordCount::SIGNATURES.last().unwrap().to_string();
        assert!(
            entry.starts_with("Foreman.count_all requires {Disk.OpenFile^4} provides {Disk.OpenFile^4}"),
            "{entry}"
        );
    }

    /// A link to nowhere, because permissions do not stop root.
    #[cfg(unix)]
    #[test]
    fn an_unreadable_file_is_named_and_the_rest_are_counted() {
        let folder = folder_with(&[("good", b"word")]);
        let link = folder.path().join("broken");
        std::os::unix::fs::symlink("nowhere", &link).unwrap();
        let report = count_folder(folder.path()).unwrap();
        assert_eq!(
            report.failures,
            [format!("cannot read {}: No such file or directory (os error 2)", link.display())]
        );
        assert_eq!((report.tally.commonest_first(), report.files_read), (vec![("word", 1)], 1));
    }

    #[test]
    fn a_file_that_is_not_text_is_left_out_whole() {
        let folder = folder_with(&[("binary", b"starts well\n\xff\xfe")]);
        let report = count_folder(folder.path()).unwrap();
        let path = folder.path().join("binary");
        assert_eq!(report.failures, [format!("cannot read {}: stream did not contain valid UTF-8", path.display())]);
        assert_eq!(report.tally.commonest_first(), []);
    }

    #[test]
    fn a_missing_folder_is_named() {
        let missing = folder_with(&[]).path().join("missing");
        let message = count_folder(&missing).unwrap_err().to_string();
        assert!(message.starts_with(&format!("cannot list {}: ", missing.display())), "{message}");
    }

    #[test]
    fn an_empty_folder_is_named() {
        let folder = folder_with(&[]);
        let message = count_folder(folder.path()).unwrap_err().to_string();
        assert_eq!(message, format!("there are no files in {}", folder.path().display()));
    }
}
