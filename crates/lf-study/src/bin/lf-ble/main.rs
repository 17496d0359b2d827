//! The study of real recordings: a Bluetooth beacon carried round an office.

mod baselines;
mod contender;
mod data_set;
mod path_loss;
mod radio_map;
mod report;
mod scale;
mod training;
mod walks;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use lf_filters::Method;
use lf_io::OutputFile;
use lf_models::derive_seed;
use tracing::info;

use crate::baselines::Tuner;
use crate::contender::Contender;
use crate::data_set::{DataSet, Track};
use crate::path_loss::{PathLoss, Settings};
use crate::radio_map::Posterior;
use crate::report::Field;
use crate::scale::Scale;

const TRAINING_TRACKS: [&str; 6] = [
    "rectangular_without_rotation",
    "straight_01",
    "straight_02",
    "straight_04",
    "straight_05",
    "zigzagging_without_rotation",
];

/// What the filter under the flock assumes, as chosen by holding out training tracks.
const SETTINGS: Settings = Settings {
    sigma: 0.1,
    noise: 1.4,
    correlated: true,
    dof: None,
};

const EXAMPLES: &str = "\
Examples:
  cargo xtask reproduce ble --data Position-Annotated-BLE-RSSI-Dataset
  cargo xtask reproduce ble --data DIR --scale quick --test straight_02,straight_04";

/// Trains a flock on six tracks of the Position-Annotated BLE RSSI data set, and tests it on another
/// against the plain filters.
#[derive(Debug, Parser)]
#[command(name = "lf-ble", version, after_help = EXAMPLES)]
struct Args {
    /// The data set's folder, which holds cnf/ and trk/
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Where the scenario, the weights and the results go
    #[arg(long, value_name = "DIR", default_value = "target/study/ble")]
    out: PathBuf,
    /// How much work to do
    #[arg(long, default_value = "standard")]
    scale: Scale,
    /// The tracks to test on. A training track that is named here is not trained on
    #[arg(long, value_name = "TRACKS", value_delimiter = ',', value_parser = track_name, default_value = "rectangular_with_rotation")]
    test: Vec<String>,
    /// Seeds the simulation, the training and the filters
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Threads for simulation, tuning and testing [default: all cores]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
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
    tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .without_time()
        .with_target(false)
        .init();
    match run(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args) -> Result<()> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, usize::from))
        .build_global()?;
    let data = DataSet::open(&args.data)?;
    let (training, tests) = split(&data, &args.test)?;
    let law = PathLoss::fit(&data.receivers, &training)?;
    let maps = Posterior::fit(&law, &training)?;
    let file = law.scenario(SETTINGS)?;
    let scenario = file.build();
    // These come first, so that an output that cannot be written is found before training.
    for track in &tests {
        let folder = args.out.join(&track.name);
        std::fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;
        report::export(track, &scenario, &folder)?;
    }

    let effort = args.scale.effort();
    let [training_seed, tuning_seed, test_seed] = [0, 1, 2].map(|job| derive_seed(args.seed, job));
    let weights = training::train(
        &file,
        &maps,
        &training,
        effort,
        training_seed,
        command(args),
    )?;
    save(&args.out, "flock.safetensors", &weights.to_bytes()?)?;
    save(&args.out, "scenario.toml", file.to_toml().as_bytes())?;

    let joint = |label| Contender::new(label, Method::Joint.into(), SETTINGS, scenario.clone());
    let mut with_flock = joint("with flock");
    with_flock.tracker = with_flock.tracker.with_flock("flock", &weights)?;
    let tuner = Tuner {
        tracks: &training,
        effort,
        seed: tuning_seed,
    };
    let field = Field {
        with_flock,
        without_flock: joint("no flock"),
        plain: tuner.plain(&law)?,
        on_map: tuner.on_map(&maps.mean)?,
    };
    let (table, figure) = field.test(&tests, test_seed)?;
    save(&args.out, "ble.csv", &table)?;
    save(&args.out, "ble.svg", figure.as_bytes())?;
    info!("the results are in {}", args.out.display());
    // Everything is saved by now, so a closed pipe is no failure.
    let _ = io::stdout().write_all(&table);
    Ok(())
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

/// Weights get passed around, so this leaves out the paths.
fn command(args: &Args) -> String {
    let scale = format!("{:?}", args.scale).to_lowercase();
    let (tests, seed) = (args.test.join(","), args.seed);
    format!("cargo xtask reproduce ble --data DIR --scale {scale} --test {tests} --seed {seed}")
}

fn save(folder: &Path, name: &str, content: &[u8]) -> Result<()> {
    Ok(OutputFile::save(folder.join(name), &[], content)?)
}
