//! `lflock simulate`.

mod frames;
pub mod logs;
mod open;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use lf_eval::MAX_RUNS;

use crate::exit::usage;
use crate::options::{ScenarioOptions, SceneOptions};
use crate::values;

const EXAMPLES: &str = "\
Examples:
  lflock simulate --scenario ranging --runs 3 --out hall
  lflock simulate --scenario radar --targets 3 --out run
  lflock simulate --scenario radar-open --out field
  lflock simulate --scenario x1 --snr 10 --runs 50 --format npy --out synthetic";

/// Write simulated logs or frames, with their truth
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Simulate {
    #[command(flatten)]
    scenario: ScenarioOptions,

    #[command(flatten)]
    scenes: SceneOptions,

    /// The number of runs
    #[arg(long, value_name = "R", default_value_t = 1, value_parser = values::count(MAX_RUNS))]
    runs: usize,

    /// The format of frames; a log is always CSV
    #[arg(long, default_value = "csv")]
    format: Format,

    /// The folder for the files: a log and a truth for each run, or with a fixed step frames,
    /// truth, and init unless the scenario has a prior
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Csv,
    Npy,
}

/// The most files that a message names.
const NAMED: usize = 4;

impl Simulate {
    pub fn run(self) -> Result<()> {
        let file = self.scenario.load()?;
        let scenes = self.scenes.scenes(&file, self.scenario.seed)?;
        let inputs = Vec::from_iter(file.inputs().iter().chain(&self.scenes.paths).cloned());
        let steps = if scenes.is_open() {
            open::write
        } else {
            frames::write
        };
        let written = match (scenes.scenario().follows_time(), self.format) {
            (false, Format::Csv) => steps(&scenes, self.runs, &self.out, "csv", &inputs)?,
            (false, Format::Npy) => steps(&scenes, self.runs, &self.out, "npy", &inputs)?,
            (true, Format::Csv) => logs::write(&scenes, 0..self.runs, &self.out, &inputs)?,
            (true, Format::Npy) => {
                let cause = "an array has no times, so --format npy needs a scenario with `dt`";
                return Err(usage(cause));
            }
        };
        tracing::info!("wrote {}", list(&written));
        match &strays(&self.out, written)[..] {
            [] => {}
            [one] => tracing::warn!("{} is not from this simulation", one.display()),
            several => tracing::warn!("not from this simulation: {}", list(several)),
        }
        Ok(())
    }
}

fn make_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| folder.display().to_string())
}

/// The files in `folder` that would be read along with those just `written`.
fn strays(folder: &Path, mut written: Vec<PathBuf>) -> Vec<PathBuf> {
    let is_recording = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut parts = name.rsplit('.');
        matches!(parts.next(), Some("csv" | "npy"))
            && matches!(parts.next(), Some("log" | "frames" | "truth" | "init"))
    };
    written.sort();
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut strays = Vec::from_iter(entries.map(|entry| entry.path()).filter(is_recording));
    strays.retain(|path| written.binary_search(path).is_err());
    strays.sort();
    strays
}

fn list(paths: &[PathBuf]) -> String {
    let names = paths
        .iter()
        .take(NAMED)
        .map(|path| path.display().to_string());
    let names = Vec::from_iter(names).join(", ");
    match paths.len().saturating_sub(NAMED) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}
