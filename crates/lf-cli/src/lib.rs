//! The `lflock` command: simulates, tracks and scores with learned flock corrections.
//!
//! Run `lflock demo` for a first look, and `lflock --help` for the rest. As a library it has the
//! one entry point [`run`], so that another package can install the command.

mod commands;
mod exit;
mod log;
mod options;
mod plot;
mod progress;
mod report;
mod values;

use std::ffi::OsString;

use clap::{ArgAction, Parser};

use crate::commands::Command;

const EXAMPLES: &str = "\
Examples:
  lflock demo
  lflock simulate --scenario ranging --out hall
  lflock track hall/run0.log.csv --scenario ranging --out estimates.csv
  lflock score estimates.csv hall/run0.truth.csv

The exit status is 0, 1 for bad input, or 2 for bad usage.";

const MAX_THREADS: usize = 1_024;

/// Track targets with particle filters and learned flock corrections
#[derive(Parser)]
#[command(name = "lflock", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Threads to use; results do not depend on it [default: all cores, but 1 for track]
    #[arg(long, global = true, help_heading = "General", value_name = "N", value_parser = values::count(MAX_THREADS))]
    threads: Option<usize>,

    /// Say more on standard error
    #[arg(short, long, global = true, help_heading = "General", action = ArgAction::Count)]
    verbose: u8,

    /// Print only results and errors
    #[arg(
        short,
        long,
        global = true,
        help_heading = "General",
        conflicts_with = "verbose"
    )]
    quiet: bool,
}

/// Runs the command line `args`, whose first word is the program's name, and gives the exit status.
///
/// The first call in a process decides how much is said on standard error.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(refusal) => return exit::refuse(&refusal),
    };
    log::start(cli.verbose, cli.quiet);
    exit::status(on_threads(cli))
}

fn on_threads(cli: Cli) -> anyhow::Result<()> {
    let Some(threads) = cli.threads else {
        return dispatch(cli);
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build()?.install(|| dispatch(cli))
}

fn dispatch(cli: Cli) -> anyhow::Result<()> {
    match cli.command {
        Command::Demo(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Track(args) => args.run(cli.threads.unwrap_or(1)),
        Command::Score(args) => args.run(),
        Command::Calibrate(args) => args.run(),
        Command::Eval(args) => args.run(),
        Command::Inspect(args) => args.run(),
    }
}
