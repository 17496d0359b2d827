//! The flags that several subcommands share.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use lf_eval::{FilterKind, FlockChoice, MAX_TAGS, Request, Scenes, StepSet, Tracker};
use lf_filters::Resampling;
use lf_io::{LogOptions, Paths, Role, ScenarioFile, TimeUnit};
use lf_models::{Births, limits};

use crate::exit::usage;
use crate::values::{self, Targets};

#[derive(Args)]
pub struct ScenarioOptions {
    /// ranging, radar, radar-mismatched, radar-open, x1, x2, x3, or a TOML file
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
#[command(next_help_heading = "Columns")]
pub struct LogFlags {
    /// The column, by name or by number from 1, that holds the time, sensor, value, tag, run or
    /// reference [default: found by its name]
    #[arg(long, value_name = "ROLE=NAME", value_parser = values::column)]
    column: Vec<(Role, String)>,

    /// What times that are numbers count: ns, us, ms, s, min or h [default: the header's, or s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,

    /// The unit of the readings, such as mm, cm or deg [default: the header's, or the scenario's]
    #[arg(long, value_name = "UNIT")]
    unit: Option<String>,
}

impl LogFlags {
    pub fn options(&self) -> LogOptions {
        let mut options = self.for_truth();
        for (role, name) in &self.column {
            options = options.with_column(*role, name);
        }
        self.unit.iter().fold(options, LogOptions::with_unit)
    }

    /// Only the unit of time holds for a log's truth too.
    pub fn for_truth(&self) -> LogOptions {
        let options = LogOptions::default();
        self.time_unit
            .into_iter()
            .fold(options, LogOptions::with_time_unit)
    }
}

#[derive(Args)]
pub struct SceneOptions {
    /// Targets in each run; with range, bearing, tdoa or position sensors, each is a tag.
    /// With `auto` no tracker is told of them [default: 1, or auto if the scenario has [births]]
    #[arg(long, value_name = "T", value_parser = values::targets)]
    targets: Option<Targets>,

    /// Tags in each log, each one target with readings of its own [default: 1]
    #[arg(long, value_name = "N", conflicts_with = "targets", value_parser = values::count(MAX_TAGS))]
    tags: Option<usize>,

    /// The length of each log, in seconds [default: the scenario's]
    #[arg(long, value_name = "S", conflicts_with = "steps", value_parser = values::seconds)]
    duration: Option<f64>,

    /// Frames in each run [default: the length of the paths, or the scenario's]
    #[arg(long, value_name = "K", value_parser = values::count(limits::STEPS))]
    steps: Option<usize>,

    /// True paths to draw the targets from, as NPY [paths, steps + 1, 1, state]
    #[arg(long, value_name = "FILE")]
    pub paths: Option<PathBuf>,
}

impl SceneOptions {
    /// What `--targets` says, or else the scenario.
    pub fn targets(&self, file: &ScenarioFile) -> Targets {
        self.targets.unwrap_or(match file.build().births() {
            Some(_) => Targets::Auto,
            None => Targets::Known(1),
        })
    }

    pub fn scenes(&self, file: &ScenarioFile, seed: u64) -> Result<Scenes> {
        self.scenes_of(self.targets(file).known(), file, seed)
    }

    /// Scenes of so many `targets`, or else of those that the scenario's births give.
    pub fn scenes_of(
        &self,
        targets: Option<usize>,
        file: &ScenarioFile,
        seed: u64,
    ) -> Result<Scenes> {
        let scenario = file.build();
        let mut scenes = match targets {
            Some(0) => Scenes::open(scenario.with_births(Births::new(0.0, [1.0; 2])?), seed),
            Some(targets) => Scenes::new(scenario, targets, seed),
            None if scenario.births().is_some() => Scenes::open(scenario, seed),
            None => {
                return Err(usage(
                    "this scenario has no [births] to simulate for --targets auto; add them, or \
                     use radar-open, or give `eval` the --true-targets",
                ));
            }
        }
        .with_context(|| file.name().to_owned())?;
        if let Some(path) = &self.paths {
            let paths = Paths::read(path, scenes.scenario().model().state_size())?;
            let drawn = scenes.with_paths(paths.iter());
            scenes = drawn.with_context(|| path.display().to_string())?;
        }
        if let Some(tags) = self.tags {
            scenes = scenes.with_tags(tags).context("--tags")?;
        }
        if let Some(seconds) = self.duration {
            if !scenes.scenario().follows_time() {
                return Err(usage(
                    "--duration is for logs; this scenario has steps, so use --steps",
                ));
            }
            let frames = scenes.scenario().schedule().frames_in(seconds);
            scenes = scenes.with_steps(frames).context("--duration")?;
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

    /// The number of particles [default: up to 100, as each step needs]
    #[arg(long, value_name = "N", value_parser = values::count(limits::PARTICLES))]
    particles: Option<usize>,

    /// Never search again for a lost target
    #[arg(long)]
    no_recovery: bool,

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
        request.particles = self.particles.unwrap_or(Tracker::DEFAULT_PARTICLES);
        request.economical = self.particles.is_none();
        request.recovery = self.no_recovery.then_some(false);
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
