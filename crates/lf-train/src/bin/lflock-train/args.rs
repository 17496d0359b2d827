use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};
use lf_filters::Method;
use lf_io::{LogOptions, Role, TimeUnit};
use lf_train::{Device, Preset};

const EXAMPLES: &str = "\
Examples:
  lflock-train --scenario radar-mismatched --supervised --minutes 2 --out flock.safetensors
  lflock-train --scenario site.toml --data train/ --supervised --out site.safetensors
  lflock-train --preset y1 --set recipe.loss.density=0 --out y1.safetensors

Ctrl-C stops a network cleanly. Run the same command again to resume.";

/// Trains a flock correction, in simulation or from recordings.
#[derive(Debug, Parser)]
#[command(name = "lflock-train", version, after_help = EXAMPLES)]
pub struct Args {
    /// A TOML file, or a built-in scenario such as radar
    #[arg(long, required_unless_present = "preset")]
    pub scenario: Option<PathBuf>,
    /// Start from the settings of a shipped network
    #[arg(long, value_parser = PossibleValuesParser::new(Preset::names()), conflicts_with = "net")]
    pub preset: Option<String>,
    /// The kind of flock [default: routes for logs, or for a few runs of frames with --supervised;
    /// else compact]
    #[arg(long)]
    pub net: Option<Net>,
    /// The filter to correct: joint, app, app-published, trapp, sis or bootstrap [default: joint
    /// for the compact network; app, or sis on a linear sensor, for the paper's]
    #[arg(long)]
    pub filter: Option<Method>,
    /// Train on this folder, not in simulation: NAME.log.csv and NAME.truth.csv for each run, or
    /// frames, init and truth
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// Learn from the true states, not from a teacher filter. Only this can undo a wrong model
    #[arg(long)]
    pub supervised: bool,
    /// Stop after this long [default: 5, unless there is a number of updates]
    #[arg(long)]
    pub minutes: Option<f64>,
    /// Make this many updates, which gives a repeatable result
    #[arg(long)]
    pub updates: Option<u64>,
    /// Where to write the weights
    #[arg(long, value_name = "FILE", required_unless_present = "print")]
    pub out: Option<PathBuf>,
    /// Numbers of targets to simulate, such as 1,3,5
    #[arg(long, value_delimiter = ',', conflicts_with = "data")]
    pub targets: Vec<usize>,
    /// Numbers of particles to train with, such as 32,100; validation uses the last
    #[arg(long, value_delimiter = ',')]
    pub particles: Vec<usize>,
    /// The filter's resampling threshold
    #[arg(long, value_name = "FRACTION")]
    pub resample_below: Option<f64>,
    /// Train at this SNR alone
    #[arg(long, allow_negative_numbers = true)]
    pub snr: Option<f64>,
    /// Fine-tune these weights: a file, or the name of a shipped set
    #[arg(long, value_name = "WEIGHTS")]
    pub from: Option<PathBuf>,
    /// Change any setting that --print shows, as a line of TOML; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Print every setting, and do not train
    #[arg(long)]
    pub print: bool,
    /// Where to keep the checkpoint [default: FILE.checkpoint]
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The seed of all random draws
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Threads for simulation, teachers and validation [default: all cores]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Threads for LibTorch. More speed up a large network, but change its rounding
    #[arg(long, default_value_t = 1)]
    pub torch_threads: usize,
    /// cpu, cuda, cuda:N or mps. Only cpu is tested
    #[arg(long, default_value = "cpu", value_parser = device)]
    pub device: Device,
    /// A log's column, by name or number, for the time, sensor, value, tag, run or reference
    #[arg(long, value_name = "ROLE=NAME", value_parser = column, requires = "data")]
    column: Vec<(Role, String)>,
    /// What a log's times count: ns, us, ms, s, min or h [default: the header's, or s]
    #[arg(long, value_name = "UNIT", requires = "data")]
    time_unit: Option<TimeUnit>,
    /// The unit of a log's readings, such as mm [default: the header's, or the scenario's]
    #[arg(long, value_name = "UNIT", requires = "data")]
    unit: Option<String>,
}

impl Args {
    pub fn log_options(&self) -> LogOptions {
        let options = self
            .time_unit
            .into_iter()
            .fold(LogOptions::default(), LogOptions::with_time_unit);
        let options = self.unit.iter().fold(options, LogOptions::with_unit);
        self.column.iter().fold(options, |options, (role, name)| {
            options.with_column(*role, name)
        })
    }

    /// Whether any option says how to read a log.
    pub fn describes_logs(&self) -> bool {
        !self.column.is_empty() || self.time_unit.is_some() || self.unit.is_some()
    }

    /// The options that were given and that only a network has.
    pub fn network_options(&self) -> Vec<&'static str> {
        let options = [
            ("--updates", self.updates.is_some()),
            ("--resample-below", self.resample_below.is_some()),
            ("--set", !self.set.is_empty()),
            ("--checkpoint", self.checkpoint.is_some()),
        ];
        options
            .into_iter()
            .filter_map(|(name, given)| given.then_some(name))
            .collect()
    }
}

fn column(text: &str) -> Result<(Role, String), String> {
    match text.split_once('=') {
        Some((role, name)) => Ok((role.parse()?, name.into())),
        None => Err("expected ROLE=NAME, as in time=stamp".into()),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum Net {
    /// The paper's attention network
    Paper,
    /// A small network whose cost is linear in the particles
    Compact,
    /// A site's routes, which correct only what is reported. It needs --data and --supervised
    Routes,
}

fn device(name: &str) -> Result<Device, &'static str> {
    match name {
        "cpu" => Ok(Device::Cpu),
        "cuda" => Ok(Device::Cuda(0)),
        "mps" => Ok(Device::Mps),
        _ => name
            .strip_prefix("cuda:")
            .and_then(|index| index.parse::<u8>().ok())
            .map(|index| Device::Cuda(index.into()))
            .ok_or("expected cpu, cuda, cuda:N or mps"),
    }
}
