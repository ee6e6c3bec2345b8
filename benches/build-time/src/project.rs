//! A user's package, written into the target folder and built there.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use figures::Failure;

/// The name of every package, so that a permission for that name reaches none of its dependencies.
const PACKAGE: &str = "subject";

pub struct Project(PathBuf);

impl Project {
    /// Its dependencies are downloaded here, at the versions that the other benchmarks use.
    pub fn new(name: &str, dependency: &str) -> Result<Self, Failure> {
        let project = Self(env::current_exe()?.with_file_name("build-time-projects").join(name));
        fs::create_dir_all(project.0.join("src"))?;
        let manifest =
            format!("[package]\nname = \"{PACKAGE}\"\nedition = \"2024\"\n[workspace]\n[dependencies]\n{dependency}\n");
        fs::write(project.0.join("Cargo.toml"), manifest)?;
        fs::copy(benches().join("Cargo.lock"), project.0.join("Cargo.lock"))?;
        project.write("fn main() {}")?;
        project.cargo(&["fetch", "--target", "host-tuple"])?;
        Ok(project)
    }

    pub fn with_rao(name: &str) -> Result<Self, Failure> {
        Self::new(name, &format!("rao-rt = {{ path = {:?} }}", benches().join("../rt")))
    }

    /// Sets `main.rs`, which makes the next build compile it again.
    pub fn write(&self, source: &str) -> Result<(), Failure> {
        Ok(fs::write(self.0.join("src/main.rs"), source)?)
    }

    pub fn seconds(&self, args: &[&str]) -> Result<f64, Failure> {
        let start = Instant::now();
        self.cargo(args)?;
        Ok(start.elapsed().as_secs_f64())
    }

    /// Gives what cargo and rustc reported.
    pub fn cargo(&self, args: &[&str]) -> Result<String, Failure> {
        let output = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
            .args(args)
            .current_dir(&self.0)
            .env("CARGO_TARGET_DIR", self.0.join("target"))
            // Neither cache may answer for the compiler.
            .env("CARGO_INCREMENTAL", "0")
            .env("RUSTC_WRAPPER", "")
            // For `-Ztime-passes`. It is always set, because a change would rebuild the macro.
            .env("RUSTC_BOOTSTRAP", PACKAGE)
            .output()?;
        let report = String::from_utf8_lossy(&output.stderr).into_owned();
        if !output.status.success() {
            return Err(format!("`cargo {}` failed in {}:\n{report}", args.join(" "), self.0.display()).into());
        }
        Ok(report)
    }
}

fn benches() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this package is in a workspace")
}
