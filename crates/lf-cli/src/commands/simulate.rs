//! `lflock simulate`.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use lf_eval::{MAX_RUNS, Scenes};
use lf_io::{FrameWriter, InitWriter, Output, StateLayout, TruthWriter};

use crate::options::{ScenarioOptions, SceneOptions};
use crate::progress::Progress;
use crate::values;

const EXAMPLES: &str = "\
Examples:
  lflock simulate --scenario radar --targets 3 --out run
  lflock simulate --scenario x1 --snr 10 --runs 50 --format npy --out synthetic";

/// Write simulated frames, with their truth and their start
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

    /// The format of the files
    #[arg(long, default_value = "csv")]
    format: Format,

    /// The folder for the files: frames, truth, and init unless the scenario has a prior
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Csv,
    Npy,
}

impl Simulate {
    pub fn run(self) -> Result<()> {
        let file = self.scenario.load()?;
        let scenes = self.scenes.scenes(&file, self.scenario.seed)?;
        let inputs = Vec::from_iter(file.inputs().iter().chain(&self.scenes.paths).cloned());
        self.write(&scenes, &inputs)?;

        let has_init = scenes.scenario().prior().is_none();
        let stems = &["frames", "truth", "init"][..if has_init { 3 } else { 2 }];
        let written = Vec::from_iter(stems.iter().map(|stem| self.path(stem, self.format)));
        let names = Vec::from_iter(written.iter().map(|path| path.display().to_string()));
        tracing::info!("wrote {}", names.join(", "));
        for stem in ["frames", "truth", "init"] {
            for path in [Format::Csv, Format::Npy].map(|format| self.path(stem, format)) {
                if path.exists() && !written.contains(&path) {
                    tracing::warn!("{} is not from this simulation", path.display());
                }
            }
        }
        Ok(())
    }

    fn path(&self, stem: &str, format: Format) -> PathBuf {
        self.out.join(stem).with_extension(match format {
            Format::Csv => "csv",
            Format::Npy => "npy",
        })
    }

    fn write(&self, scenes: &Scenes, inputs: &[PathBuf]) -> Result<()> {
        // A run that is past the limits is refused before a folder is made for it.
        let mut first = Some(scenes.begin(0)?);
        fs::create_dir_all(&self.out).with_context(|| self.out.display().to_string())?;

        let (scenario, model) = (scenes.scenario(), scenes.scenario().model());
        let output = |stem| Output::file(self.path(stem, self.format), inputs);
        let (layout, names) = (StateLayout::of(model), scenario.sensor_names());
        let mut frames = FrameWriter::new(output("frames")?, model.frame_size(), names)?;
        let mut truth = TruthWriter::new(output("truth")?, &layout)?;
        let mut init = match scenario.prior() {
            Some(_) => None,
            None => Some(InitWriter::new(output("init")?, &layout)?),
        };

        let progress = Progress::new("frames", Some(self.runs as u64 * scenes.steps() as u64));
        for run in 0..self.runs {
            let mut simulation = first.take().map_or_else(|| scenes.begin(run), Ok)?;
            let (run, mut step) = (run as u64, 0);
            if let Some(init) = &mut init {
                init.write(run, simulation.start().states())?;
            }
            while let Some((states, frame)) = simulation.advance() {
                step += 1;
                frames.write(run, step, frame)?;
                truth.write(run, step, states)?;
                progress.advance();
            }
        }
        frames.finish()?;
        truth.finish()?;
        Ok(init.map_or(Ok(()), InitWriter::finish)?)
    }
}
