//! The flags that several subcommands share.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use lf_eval::{FilterKind, FlockChoice, Request, Scenes, StepSet, Tracker};
use lf_filters::Resampling;
use lf_io::{Paths, ScenarioFile};
use lf_models::limits;

use crate::values;

#[derive(Args)]
pub struct ScenarioOptions {
    /// radar, radar-mismatched, x1, x2, x3, or a TOML file
    #[arg(long, value_name = "S")]
    scenario: PathBuf,

    /// A radar's peak reading, or a linear sensor's SNR in dB [default: the scenario's]
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = values::finite)]
    snr: Option<f64>,

    /// One seed gives one result
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl ScenarioOptions {
    pub fn load(&self) -> Result<ScenarioFile> {
        at_snr(ScenarioFile::load(&self.scenario)?, self.snr)
    }
}

/// `file` at the SNR of the `--snr` flag, if that was given.
pub fn at_snr(file: ScenarioFile, snr: Option<f64>) -> Result<ScenarioFile> {
    match snr {
        Some(snr) => file.with_snr(snr).context("--snr"),
        None => Ok(file),
    }
}

#[derive(Args)]
pub struct SceneOptions {
    /// Targets in each run
    #[arg(long, value_name = "T", default_value_t = 1, value_parser = values::count(limits::TARGETS))]
    targets: usize,

    /// Frames in each run [default: the length of the paths, or the scenario's]
    #[arg(long, value_name = "K", value_parser = values::count(limits::STEPS))]
    steps: Option<usize>,

    /// True paths to draw the targets from, as NPY [paths, steps + 1, 1, state]
    #[arg(long, value_name = "FILE")]
    pub paths: Option<PathBuf>,
}

impl SceneOptions {
    pub fn scenes(&self, file: &ScenarioFile, seed: u64) -> Result<Scenes> {
        let mut scenes = Scenes::new(file.build(), self.targets, seed)?;
        if let Some(path) = &self.paths {
            let paths = Paths::read(path, scenes.scenario().model().state_size())?;
            let drawn = scenes.with_paths(paths.iter());
            scenes = drawn.with_context(|| path.display().to_string())?;
        }
        if let Some(steps) = self.steps {
            scenes = scenes.with_steps(steps)?;
        }
        Ok(scenes)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Tracker")]
pub struct TrackerOptions {
    /// The filter [default: the one that the flock was trained with, or joint]
    #[arg(long, value_name = "F", value_parser = values::filter())]
    filter: Option<FilterKind>,

    /// The number of particles
    #[arg(long, value_name = "N", default_value_t = Tracker::DEFAULT_PARTICLES, value_parser = values::count(limits::PARTICLES))]
    particles: usize,

    /// auto, none, paper, compact, the name of shipped weights, or a weights file
    #[arg(long, value_name = "WEIGHTS", default_value = "auto", value_parser = values::flock())]
    pub flock: FlockChoice,

    /// Correct the flock only on these steps, such as 1-11,15,40- [default: all]
    #[arg(long, value_name = "STEPS")]
    flock_steps: Option<StepSet>,

    /// Resample when the effective sample size is below this share of N (sis, bootstrap, trapp)
    #[arg(long, value_name = "FRACTION", value_parser = values::fraction)]
    resample_below: Option<f64>,

    /// The resampling scheme [default: systematic, but multinomial for app-published]
    #[arg(long, value_name = "SCHEME")]
    resampling: Option<Scheme>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Scheme {
    Multinomial,
    Systematic,
    Stratified,
    Residual,
}

impl TrackerOptions {
    pub fn request(&self) -> Request {
        let mut request = Request::default();
        request.filter = self.filter;
        request.particles = self.particles;
        request.flock = self.flock.clone();
        request.flock_steps = self.flock_steps.clone();
        request.resample_below = self.resample_below;
        request.resampling = self.resampling.map(|scheme| match scheme {
            Scheme::Multinomial => Resampling::Multinomial,
            Scheme::Systematic => Resampling::Systematic,
            Scheme::Stratified => Resampling::Stratified,
            Scheme::Residual => Resampling::Residual,
        });
        request
    }
}
