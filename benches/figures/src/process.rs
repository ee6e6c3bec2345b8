//! A measurement in a process of its own, where no earlier one has left threads or memory behind.

use std::process::{Command, ExitCode, Stdio};

use crate::Failure;

/// Runs this program again with `args`, and gives the number that its output ends in.
pub fn in_fresh_process(args: &[&str]) -> Result<f64, Failure> {
    let output = Command::new(std::env::current_exe()?).args(args).stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("`{}` failed ({})", args.join(" "), output.status).into());
    }
    let printed = String::from_utf8(output.stdout)?;
    Ok(printed.split_whitespace().last().unwrap_or_default().parse()?)
}

/// The most memory that this process has had resident, stacks included. Linux only.
pub fn peak_resident_bytes() -> Result<u64, Failure> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.ok_or("peak memory can be read only on Linux")?.trim().parse::<u64>()? * 1024)
}

/// Ends `main`, with a failure shown as a sentence.
pub fn exit_code(outcome: Result<(), Failure>) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("{failure}");
            ExitCode::FAILURE
        }
    }
}
