//! `lflock eval`.

use anyhow::Result;
use lf_eval::{MAX_RUNS, Summary, Turnover};
use lf_models::limits;

use crate::exit::usage;
use crate::options::{ScenarioOptions, SceneOptions, TrackerOptions};
use crate::progress::Progress;
use crate::report::{Report, warn_of_faults};
use crate::values::{self, Targets};

const EXAMPLES: &str = "\
Examples:
  lflock eval --scenario radar --targets 4 --runs 200 --json
  lflock eval --scenario radar-open --targets auto --snr 10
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

    /// With --targets auto, simulate this many targets from start to end, in place of births
    #[arg(long, value_name = "T", value_parser = clap::value_parser!(u16).range(0..=limits::TARGETS as i64))]
    true_targets: Option<u16>,

    /// Tell the tracker each birth, with its true start, and each death, as a yardstick
    #[arg(long, conflicts_with = "true_targets")]
    told: bool,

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
        let targets = self.scenes.targets(&file);
        if targets != Targets::Auto && (self.told || self.true_targets.is_some()) {
            return Err(usage("--told and --true-targets go with --targets auto"));
        }
        let simulated = targets.known().or(self.true_targets.map(usize::from));
        let scenes = self
            .scenes
            .scenes_of(simulated, &file, self.scenario.seed)?;
        let mut request = self.tracker.request();
        request.census = targets == Targets::Auto && !self.told;
        let tracker = request.resolve(&file, scenes.targets())?;
        tracing::debug!("{tracker:?}");
        for note in tracker.notes() {
            tracing::info!("{note}");
        }

        let progress = Progress::new("runs", Some(self.runs as u64));
        let scores = scenes.evaluate(&tracker, 0..self.runs, |_| progress.advance())?;
        drop(progress);

        let summary = Summary::of(&scores);
        warn_of_faults(summary.wild_readings, summary.dropped_corrections);
        let report = Report::default()
            .with("scenario", file.name())
            .with("snr", file.snr())
            .with("filter", tracker.filter().name())
            .with("flock", tracker.flock().unwrap_or("none"))
            .with("particles", tracker.particles())
            .with(
                "targets",
                simulated.map(|_| scenes.targets() * scenes.tags()),
            )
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
            .with("dropped_corrections", summary.dropped_corrections);
        match summary.turnover {
            Some(counts) => with_turnover(report, counts, summary.runs),
            None => report,
        }
        .print(self.json)
    }
}

fn with_turnover(report: Report, counts: Turnover, runs: usize) -> Report {
    let (runs, steps) = (runs as f64, counts.steps as f64);
    report
        .with("missed_targets", counts.missed as f64 / steps)
        .with("false_targets", counts.false_targets as f64 / steps)
        .with("detection_delay", counts.delay())
        .with("label_switches", counts.switches as f64 / runs)
        .with("born", counts.born as f64 / runs)
        .with("never_found", counts.never_found as f64 / runs)
        .with("labels", counts.labels as f64 / runs)
}
