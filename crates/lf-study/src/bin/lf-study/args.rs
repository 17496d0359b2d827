//! The command line.

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

use crate::experiments::Experiment;
use crate::runner::Shard;
use crate::settings::Scale;

#[derive(Parser)]
#[command(name = "lf-study", version, about = "The paper's study")]
pub enum Command {
    /// Rerun the paper's study, and write tables, plots and a report
    #[command(after_help = EXAMPLES)]
    Reproduce(Args),
}

const EXAMPLES: &str = "\
`cargo xtask reproduce sites` and `reproduce ble` run the studies of real recordings. Each needs its
data, and has a --help of its own.

Examples:
  cargo xtask reproduce --scale quick
  cargo xtask reproduce calibrated mismatched --out plots
  cargo xtask reproduce --scale paper --shard 3/64
  cargo xtask reproduce --scale paper --merge";

#[derive(clap::Args)]
pub struct Args {
    /// The experiments to run [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<Experiment>,
    /// How many scenes and training updates to use
    #[arg(long, default_value = "standard")]
    pub scale: Scale,
    /// Where the results go. Finished parts are kept in its `parts` folder
    #[arg(long, value_name = "DIR", default_value = "target/study")]
    pub out: PathBuf,
    /// Train the weights first, into the output's `weights` folder
    #[arg(long, conflicts_with_all = ["weights", "shard", "merge"])]
    pub retrain: bool,
    /// Use any PRESET.safetensors in this folder in place of the shipped weights
    #[arg(long, value_name = "DIR")]
    pub weights: Option<PathBuf>,
    /// Make only share I of N (counted from 1) of the accuracy parts, and no report
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// After all shards: check that no part is missing, measure latency and write the report
    #[arg(long, conflicts_with = "shard")]
    pub merge: bool,
    /// Measure latency again, even where its parts are there
    #[arg(long, conflicts_with = "shard")]
    pub retime: bool,
    /// Print the estimated time and stop
    #[arg(long)]
    pub estimate: bool,
    /// Seeds the scenes, the filters and all training
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// How many parts to make at once [default: one per core]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Args {
    pub fn experiments(&self) -> Vec<Experiment> {
        let all = Experiment::value_variants().iter().copied();
        all.filter(|own| self.names.is_empty() || self.names.contains(own))
            .collect()
    }

    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or_else(cores, usize::from)
    }

    /// A command that gives these results. It names no path, so that reports can be passed on.
    pub fn command(&self) -> String {
        let mut words = vec!["cargo xtask reproduce".to_owned()];
        words.extend(self.names.iter().map(word));
        words.push(format!("--scale {}", word(&self.scale)));
        words.extend((self.seed != 0).then(|| format!("--seed {}", self.seed)));
        words.extend(self.retrain.then(|| "--retrain".into()));
        words.extend(self.weights.as_ref().map(|_| "--weights DIR".into()));
        words.join(" ")
    }
}

/// How the command line spells `value`.
fn word(value: &impl ValueEnum) -> String {
    let possible = value.to_possible_value();
    possible.map_or_else(String::new, |possible| possible.get_name().into())
}
