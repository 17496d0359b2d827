//! The paper's study. `cargo xtask reproduce` runs it.
//!
//! Each experiment lists the jobs it needs. A finished job is kept on disk as a *part*, and the
//! tables, plots and verdicts are then drawn from the parts.
//!
//! Imports run one way: `report` and `experiments` use `analysis`, `findings`, `results` and `jobs`.
//! An experiment uses neither another one nor the report.

mod analysis;
mod args;
mod contender;
mod experiments;
mod findings;
mod jobs;
mod library;
#[path = "../lf-bench/machine.rs"]
mod machine;
mod parts;
mod plan;
mod report;
mod results;
mod runner;
mod settings;
mod statistics;
mod study;
mod training;
mod world;

use std::io::Write;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;
use tracing::info;

use args::{Args, Command};
use library::Library;
use parts::Parts;
use plan::Plan;
use results::Results;
use settings::Settings;
use study::Study;

fn main() -> ExitCode {
    let Command::Reproduce(args) = Command::parse();
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .without_time()
        .with_target(false)
        .init();
    match reproduce(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn reproduce(args: &Args) -> Result<()> {
    let settings = Settings::new(args.scale, args.seed);
    let experiments = args.experiments();
    let plans = Vec::from_iter(experiments.iter().map(|own| own.plan(&settings)));
    let threads = args.threads();
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global()?;
    tch::set_num_threads(1);

    for (experiment, plan) in experiments.iter().zip(&plans) {
        let time = runner::estimate(plan.jobs(), threads);
        info!("{}: {} parts, {time}", experiment.name(), plan.jobs().len());
    }
    let jobs = Plan::union(&plans);
    let time = runner::estimate(jobs.iter().copied(), threads);
    let training = if args.retrain { ", and training" } else { "" };
    info!("estimate for a whole run on {threads} threads: {time}{training}");
    if args.estimate {
        return Ok(());
    }

    let names = jobs.iter().filter_map(|job| job.weights()).collect();
    let library = if args.retrain {
        Library::new(names, |name| {
            training::retrain(name, &settings, &args.out.join("weights"))
        })
    } else {
        Library::load(names, args.weights.as_deref())
    }?;
    let parts = Parts::open(&args.out.join("parts"), &library)?;

    let (timed, scored): (Vec<_>, Vec<_>) = jobs.into_iter().partition(|job| job.is_timed());
    if let Some(shard) = args.shard {
        let own = parts.missing(shard.of(scored));
        return runner::run("accuracy", &own, &library, &parts, threads);
    }
    let scored = parts.missing(scored);
    ensure!(
        !args.merge || scored.is_empty(),
        "{} parts are missing; run every shard with the same names, scale, seed and weights, or \
         leave out --merge to make them here",
        scored.len()
    );
    runner::run("accuracy", &scored, &library, &parts, threads)?;
    let timed = if args.retime {
        timed
    } else {
        parts.missing(timed)
    };
    runner::run("latency", &timed, &library, &parts, 1)?;

    let mut sections = Vec::new();
    for (experiment, plan) in experiments.iter().zip(&plans) {
        sections.push(experiment.report(&Study {
            settings: &settings,
            library: &library,
            results: &Results::load(plan, &parts)?,
        })?);
    }
    report::write(args, &library, &sections)
}
