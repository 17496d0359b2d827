//! `lflock score`.

use std::path::PathBuf;

use anyhow::Result;
use lf_eval::Comparison;
use lf_io::{LogOptions, Role, ScenarioFile, StateLayout, States, TimeUnit, pair};
use lf_models::Scenario;

use crate::report::Report;
use crate::values;

const EXAMPLES: &str = "\
Examples:
  lflock score walk.csv walk.truth.csv --after 5
  lflock score run/estimates.csv run/truth.csv --cutoff 5 --order 1 --json";

/// Score estimated positions against the truth
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Score {
    /// The estimates, as CSV or NPY
    estimates: PathBuf,

    /// The true states or positions, as CSV or NPY
    truth: PathBuf,

    /// Leave out each run's first S seconds; steps, if there are neither times nor a scenario's dt
    #[arg(long, value_name = "S", allow_negative_numbers = true, value_parser = values::seconds_or_zero)]
    after: Option<f64>,

    /// The scenario, which says which components are positions [default: tell by their names]
    #[arg(long, value_name = "S")]
    scenario: Option<PathBuf>,

    /// The most that one target can cost, or none [default: the scenario's, or 10]
    #[arg(long, value_name = "C", allow_negative_numbers = true, value_parser = values::cutoff)]
    cutoff: Option<f64>,

    /// The power to which distances are raised
    #[arg(long, value_name = "P", default_value = "2", allow_negative_numbers = true, value_parser = values::order)]
    order: f64,

    /// The truth's column for time, tag or run, if it has an unusual name
    #[arg(long, value_name = "ROLE=NAME", value_parser = values::column)]
    column: Vec<(Role, String)>,

    /// What the truth's times count, if its header does not say: ns, us, ms, s, min or h
    #[arg(long, value_name = "U")]
    time_unit: Option<TimeUnit>,

    /// Print one JSON object instead of CSV
    #[arg(long)]
    json: bool,
}

impl Score {
    pub fn run(self) -> Result<()> {
        let file = self.scenario.as_ref().map(ScenarioFile::load).transpose()?;
        let scenario = file.as_ref().map(ScenarioFile::build);
        let model = scenario.as_ref().map(Scenario::model);
        let layout = model.map(StateLayout::of);
        let estimates =
            States::read_with(&self.estimates, layout.as_ref(), &LogOptions::default())?;
        let truth = States::read_with(&self.truth, layout.as_ref(), &self.truth_options())?;
        let pairing = pair(&estimates, &truth)?;
        for warning in &pairing.warnings {
            tracing::warn!("{warning}");
        }
        if pairing.without_truth > 0 {
            tracing::warn!(
                "steps left out for want of truth: {}",
                pairing.without_truth
            );
        }

        let (after, known) = (self.after.unwrap_or(0.0), scenario.as_ref());
        let score = Comparison::in_scenario(&pairing, known, after, self.cutoff, self.order)?;
        let mut report = Report::default()
            .with("ospa", score.ospa)
            .with("gospa", score.gospa)
            .with("mse", score.mse)
            .with("steps", score.steps)
            .with("runs", score.runs);
        // Scripts read the CSV of a plain comparison by steps as exactly those five columns.
        if self.json || pairing.by_time || self.after.is_some() || scenario.is_some() {
            report = report
                .with("distance", score.distance)
                .with("rmse", score.rmse)
                .with("median", score.median)
                .with("p95", score.p95)
                .with("coverage", score.coverage);
        }
        report.print(self.json)
    }

    fn truth_options(&self) -> LogOptions {
        let name =
            |options: LogOptions, (role, name): &(Role, String)| options.with_column(*role, name);
        let options = self.column.iter().fold(LogOptions::default(), name);
        self.time_unit
            .into_iter()
            .fold(options, LogOptions::with_time_unit)
    }
}
