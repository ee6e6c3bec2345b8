//! What the benchmarks share: fresh processes, medians and tables.

mod process;
mod table;

pub use process::{exit_code, in_fresh_process, peak_resident_bytes};
pub use table::{Table, rounded, verdict};

/// Why a figure could not be taken.
pub type Failure = Box<dyn std::error::Error>;

/// The middle sample, or the mean of the middle two.
pub fn median(samples: &[f64]) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}
