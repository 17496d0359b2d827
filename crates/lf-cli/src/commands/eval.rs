//! `lflock eval`.

use anyhow::Result;
use lf_eval::{MAX_RUNS, Summary};

use crate::options::{ScenarioOptions, SceneOptions, TrackerOptions};
use crate::progress::Progress;
use crate::report::{Report, warn_of_faults};
use crate::values;

const EXAMPLES: &str = "\
Examples:
  lflock eval --scenario radar --targets 4 --runs 200 --json
  lflock eval --scenario ranging --duration 30
  lflock eval --scenario x1 --snr 10 --filter sis --particles 300 --flock none";

/// Simulate, track and score many runs in memory
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Eval {
    #[command(flatten)]
    scenario: ScenarioOptions,

    #[command(flatten)]
    scenes: SceneOptions,

    /// The number of runs
    #[arg(long, value_name = "R", default_value_t = 100, value_parser = values::count(MAX_RUNS))]
    runs: usize,

    /// Print one JSON object instead of CSV
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    tracker: TrackerOptions,
}

impl Eval {
    pub fn run(self) -> Result<()> {
        let file = self.scenario.load()?;
        let scenes = self.scenes.scenes(&file, self.scenario.seed)?;
        let tracker = self.tracker.request().resolve(&file, scenes.targets())?;
        tracing::debug!("{tracker:?}");
        for note in tracker.notes() {
            tracing::info!("{note}");
        }

        let progress = Progress::new("runs", Some(self.runs as u64));
        let scores = scenes.evaluate(&tracker, 0..self.runs, |_| progress.advance())?;
        drop(progress);

        let summary = Summary::of(&scores);
        warn_of_faults(summary.wild_readings, summary.dropped_corrections);
        Report::default()
            .with("scenario", file.name())
            .with("snr", file.snr())
            .with("filter", tracker.filter().name())
            .with("flock", tracker.flock().unwrap_or("none"))
            .with("particles", tracker.particles())
            .with("targets", scenes.targets() * scenes.tags())
            .with("steps", scenes.steps())
            .with("runs", summary.runs)
            .with("seed", self.scenario.seed)
            .with("ospa", summary.ospa)
            .with("ospa_stderr", summary.ospa_stderr)
            .with("ospa_last", summary.ospa_last)
            .with("ospa_last_stderr", summary.ospa_last_stderr)
            .with("gospa", summary.gospa)
            .with("mse", summary.mse)
            .with("mse_last", summary.mse_last)
            .with("coverage", summary.coverage)
            .with("coverage_per_axis", summary.coverage_per_axis)
            .with("lost", summary.lost)
            .with("swaps", summary.swaps)
            .with("step_us", summary.step_us)
            .with("wild_readings", summary.wild_readings)
            .with("dropped_corrections", summary.dropped_corrections)
            .print(self.json)
    }
}
