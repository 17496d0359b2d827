//! The study of a Bluetooth beacon that is carried round an office.

mod data_set;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use lf_eval::{Comparison, Mean};
use lf_io::{Site, SiteRun};
use lf_models::derive_seed;
use lf_plot::{Bars, Figure};
use lf_sites::{Common, Entrant, Field, run_program, save};
use tracing::info;

use crate::data_set::{DataSet, Track};

const TRAINING_TRACKS: [&str; 6] = [
    "rectangular_without_rotation",
    "straight_01",
    "straight_02",
    "straight_04",
    "straight_05",
    "zigzagging_without_rotation",
];

/// Each row of the table: its name, its tracker, and whether it is smoothed.
const ROWS: [(&str, Entrant, bool); 7] = [
    ("with flock", Entrant::Flock, false),
    ("no flock", Entrant::Calibrated, false),
    ("no truth", Entrant::NoTruth, false),
    ("uncalibrated", Entrant::Uncalibrated, false),
    ("ekf", Entrant::Ekf, false),
    ("smoothed", Entrant::Calibrated, true),
    ("smoothed flock", Entrant::Flock, true),
];

const EXAMPLES: &str = "\
Examples:
  cargo xtask reproduce ble --data Position-Annotated-BLE-RSSI-Dataset
  cargo xtask reproduce ble --data DIR --test straight_02,straight_04";

/// Calibrates and learns routes on six tracks of the Position-Annotated BLE RSSI data set, and tests
/// on another.
#[derive(Debug, Parser)]
#[command(name = "lf-ble", version, after_help = EXAMPLES)]
struct Args {
    /// The data set's folder, which holds cnf/ and trk/
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Where the scenario, the weights and the results go
    #[arg(long, value_name = "DIR", default_value = "target/study/ble")]
    out: PathBuf,
    /// How many seeds each tracker is tested with: 2, 5, 20 or 100
    #[arg(long, default_value = "standard")]
    scale: Scale,
    /// The tracks to test on. A training track that is named here is not trained on
    #[arg(long, value_name = "TRACKS", value_delimiter = ',', value_parser = track_name, default_value = "rectangular_with_rotation")]
    test: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Scale {
    Tiny = 2,
    Quick = 5,
    Standard = 20,
    Paper = 100,
}

/// A name also becomes a folder of the output.
fn track_name(name: &str) -> Result<String, &'static str> {
    let plain = |letter: char| letter.is_alphanumeric() || "_-".contains(letter);
    if !name.is_empty() && name.chars().all(plain) {
        Ok(name.into())
    } else {
        Err("expected a name such as straight_01, with no folder or ending")
    }
}

fn main() -> ExitCode {
    let args = Args::parse();
    run_program(&args.common, || run(&args))
}

fn run(args: &Args) -> Result<Vec<u8>> {
    let (data, seed) = (DataSet::open(&args.data)?, args.common.seed);
    let (training, tests) = split(&data, &args.test)?;
    let given = data.scenario(&training)?;
    let scenario = given.build();
    let runs = training.iter().map(|track| track.run(&scenario));
    let command = format!(
        "cargo xtask reproduce ble --data DIR --test {} --seed {seed}",
        args.test.join(",")
    );
    let field = Field::fit(
        &given,
        &Site::new(runs.collect::<Result<_>>()?),
        seed,
        command,
    )?;
    let held_out = field.learned.filtered;
    info!(
        "held out, {:.2} m with the flock and {:.2} m without",
        held_out.with_flock, held_out.plain
    );
    save(
        &args.out,
        "scenario.toml",
        &[],
        field.calibrated.to_toml().as_bytes(),
    )?;
    save(
        &args.out,
        "flock.safetensors",
        &[],
        &field.learned.weights.to_bytes()?,
    )?;

    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["track", "tracker", "ospa", "ospa_stderr", "seeds"])?;
    let (mut figure, seeds) = (Figure::new(2).panel_size(760, 460), args.scale as u64);
    for track in &tests {
        track.export(&scenario, &args.out.join(&track.name))?;
        let run = [track.run(&scenario)?];
        let scores = scores(&field, &run, seed, seeds)?;
        for ((name, ..), score) in ROWS.iter().zip(&scores) {
            let [ospa, stderr] = [score.value, score.stderr].map(|value| format!("{value:.4}"));
            table.write_record([&track.name, *name, &ospa, &stderr, &seeds.to_string()])?;
        }
        let bars = Bars::new(ROWS.map(|row| row.0)).title(format!("Mean error over {seeds} seeds"));
        let bars = bars
            .y_axis("OSPA (m)")
            .series("", scores.iter().map(|score| score.value));
        let (plain, flock) = (
            field.track(Entrant::Calibrated, &run, seed)?,
            field.track(Entrant::Flock, &run, seed)?,
        );
        let paths = plain
            .plot_truth()
            .title(&track.name)
            .estimates("no flock", plain.paths(0.0));
        figure = figure
            .panel(bars)
            .panel(paths.estimates("with flock", flock.paths(0.0)));
    }
    let table = table.into_inner()?;
    save(&args.out, "ble.csv", &[], &table)?;
    save(&args.out, "ble.svg", &[], figure.to_svg()?.as_bytes())?;
    info!("the results are in {}", args.out.display());
    Ok(table)
}

/// Each row's distance from the truth, up to 10 m, over all frames and `seeds` seeds.
fn scores(field: &Field, run: &[SiteRun], seed: u64, seeds: u64) -> Result<Vec<Mean>> {
    let score = |&(_, entrant, smoothed): &(&str, Entrant, bool)| {
        let error = |trial| {
            let tracks = field.track(entrant, run, derive_seed(seed, trial))?;
            let score =
                Comparison::of_runs(tracks.model, tracks.beliefs(smoothed), 0.0, 10.0, 1.0)?;
            Ok(score.context("the track has no truth")?.ospa)
        };
        Ok(Mean::of((0..seeds).map(error).collect::<Result<Vec<_>>>()?))
    };
    ROWS.iter().map(score).collect()
}

/// The training tracks, and the test tracks.
fn split(data: &DataSet, tests: &[String]) -> Result<(Vec<Track>, Vec<Track>)> {
    let is_free = |name: &&str| !tests.iter().any(|test| test == name);
    let training = TRAINING_TRACKS.into_iter().filter(is_free);
    let training: Vec<_> = training
        .map(|name| data.track(name))
        .collect::<Result<_>>()?;
    ensure!(!training.is_empty(), "--test leaves no track to train on");
    let tests = tests.iter().map(|name| data.track(name));
    Ok((training, tests.collect::<Result<_>>()?))
}
