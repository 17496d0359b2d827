//! `lflock score`.

use std::path::PathBuf;

use anyhow::Result;
use lf_eval::Comparison;
use lf_io::{States, pair};

use crate::report::Report;
use crate::values;

const EXAMPLES: &str = "\
Examples:
  lflock score run/estimates.csv run/truth.csv
  lflock score run/estimates.csv run/truth.csv --cutoff 5 --order 1 --json";

/// Score estimated positions against the truth
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Score {
    /// The estimates, as CSV or NPY
    estimates: PathBuf,

    /// The true states or positions, as CSV or NPY
    truth: PathBuf,

    /// The most that one target can cost, or none
    #[arg(long, value_name = "C", default_value = "10", allow_negative_numbers = true, value_parser = values::cutoff)]
    cutoff: f64,

    /// The power to which distances are raised
    #[arg(long, value_name = "P", default_value = "2", allow_negative_numbers = true, value_parser = values::order)]
    order: f64,

    /// Print one JSON object instead of CSV
    #[arg(long)]
    json: bool,
}

impl Score {
    pub fn run(self) -> Result<()> {
        let pairing = pair(&States::read(&self.estimates)?, &States::read(&self.truth)?)?;
        if pairing.without_truth > 0 {
            tracing::warn!(
                "steps left out for want of truth: {}",
                pairing.without_truth
            );
        }
        let score = Comparison::of(&pairing, self.cutoff, self.order)?;
        Report::default()
            .with("ospa", score.ospa)
            .with("gospa", score.gospa)
            .with("mse", score.mse)
            .with("steps", score.steps)
            .with("runs", score.runs)
            .print(self.json)
    }
}
