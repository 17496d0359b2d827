//! The `lflock` command: simulates, tracks and scores with learned flock corrections.
//!
//! Run `lflock demo` for a first look, and `lflock --help` for the rest.

mod commands;
mod exit;
mod log;
mod options;
mod plot;
mod progress;
mod report;
mod values;

use std::process::ExitCode;

use clap::{ArgAction, Parser};

use crate::commands::Command;

const EXAMPLES: &str = "\
Examples:
  lflock demo
  lflock simulate --scenario radar --targets 3 --out run
  lflock track run/frames.csv --scenario radar --init run/init.csv --out run/estimates.csv
  lflock score run/estimates.csv run/truth.csv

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

fn main() -> ExitCode {
    let cli = Cli::parse();
    log::start(cli.verbose, cli.quiet);
    exit::status(run(cli))
}

fn run(cli: Cli) -> anyhow::Result<()> {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build_global()?;
    }
    match cli.command {
        Command::Demo(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Track(args) => args.run(cli.threads.unwrap_or(1)),
        Command::Score(args) => args.run(),
        Command::Eval(args) => args.run(),
        Command::Inspect(args) => args.run(),
    }
}
