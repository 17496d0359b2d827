//! The `lflock-train` command.

mod args;
mod report;
mod routes;
mod signals;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use lf_infer::{Body, Provenance, Shipped, Weights};
use lf_io::{OutputFile, Recordings, ScenarioFile};
use lf_train::{Data, Episode, Net, Preset, Recipe, Trainer};
use tracing::{info, warn};

use args::Args;

fn main() -> ExitCode {
    let args = Args::parse();
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .without_time()
        .with_target(false)
        .init();
    match run(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args) -> Result<()> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, usize::from))
        .build_global()?;
    match routes::Job::chosen(args)? {
        Some(job) => job.run(args),
        None => train_network(args),
    }
}

fn train_network(args: &Args) -> Result<()> {
    let initial = args.from.as_deref().map(initial_weights).transpose()?;
    let (preset, scenario) = settings(args, initial.as_ref())?;
    let Some(out) = args.out.as_ref().filter(|_| !args.print) else {
        let _ = std::io::stdout().write_all(toml::to_string(&preset)?.as_bytes());
        return Ok(());
    };

    let mut inputs: Vec<PathBuf> = scenario
        .inputs()
        .iter()
        .chain(&args.from)
        .cloned()
        .collect();
    let data = match &args.data {
        Some(folder) => recorded(folder, &scenario, preset.recipe.supervised, &mut inputs)?,
        None => Data::simulated(preset.simulated(&scenario)?),
    };
    // Find out now, not after training, if the output cannot be written.
    drop(OutputFile::create(out, &inputs)?);
    let checkpoint = args
        .checkpoint
        .clone()
        .unwrap_or_else(|| out.with_added_extension("checkpoint"));
    drop(OutputFile::create(&checkpoint, &inputs)?);
    ensure!(
        place(&checkpoint) != place(out),
        "the checkpoint and the weights cannot be the same file"
    );

    let unseen = format!(
        "; {}",
        serde_json::to_string(&(
            scenario.snr(),
            &preset.snrs,
            preset.crossing,
            &preset.validation_targets,
            &args.from
        ))?
    );
    let mut trainer = Trainer::new(preset.recipe, data)
        .with_output(out)
        .with_settings(unseen)
        .with_fade(preset.fade)
        .with_seed(args.seed)
        .with_device(args.device)
        .with_torch_threads(args.torch_threads)
        .with_checkpoint(&checkpoint)
        .with_provenance(provenance(&scenario))
        .with_stop(signals::stop_flag()?)
        .with_observer(report::observer());
    if let Some(minutes) = args.minutes {
        trainer = trainer.with_minutes(minutes);
    }
    if let Some(weights) = initial {
        trainer = trainer.with_initial(weights);
    }
    let outcome = trainer.run()?;
    info!("wrote the best weights to {}", out.display());
    if !outcome.finished {
        info!(
            "stopped at {:.0}%; the same command resumes from {}",
            100.0 * outcome.progress.share,
            checkpoint.display()
        );
    }
    report::scores(&outcome, outcome.score_against_truth()?);
    Ok(())
}

/// The folder and the name of a file that may not exist yet.
fn place(path: &Path) -> (Option<PathBuf>, Option<&OsStr>) {
    let folder = path.with_file_name(".").canonicalize();
    (folder.ok(), path.file_name())
}

fn initial_weights(from: &Path) -> Result<Weights> {
    let shipped = from.to_str().and_then(Shipped::named);
    let weights = shipped.map_or_else(|| Weights::load(from), |shipped| shipped.weights())?;
    ensure!(
        !matches!(weights.architecture().body, Body::Routes { .. }),
        "{}: routes cannot be fine-tuned; learn them again from all the recordings, without --from",
        from.display()
    );
    Ok(weights)
}

/// The preset or the default recipe, changed by the options.
fn settings(args: &Args, initial: Option<&Weights>) -> Result<(Preset, ScenarioFile)> {
    let mut preset = args
        .preset
        .as_deref()
        .map_or(Ok(Preset::default()), Preset::named)?;
    if let Some(path) = &args.scenario {
        preset.scenario = path.display().to_string();
    }
    if args.preset.is_none() {
        let net = if initial.map_or(matches!(args.net, Some(args::Net::Paper)), |weights| {
            matches!(weights.architecture().body, Body::Paper(_))
        }) {
            Net::Paper
        } else {
            Net::Compact
        };
        preset.recipe = Recipe::new(
            net,
            ScenarioFile::load(&preset.scenario)?.build().model(),
            args.supervised,
        );
        if let Some(provenance) = initial.map(Weights::provenance) {
            preset.recipe.filter = provenance.filter.parse().unwrap_or(preset.recipe.filter);
            preset.recipe.resample_below = provenance.resample_below;
        }
    }
    let recipe = &mut preset.recipe;
    recipe.supervised |= args.supervised;
    recipe.filter = args.filter.unwrap_or(recipe.filter);
    recipe.updates = args.updates.or(recipe.updates);
    recipe.resample_below = args.resample_below.or(recipe.resample_below);
    if let Some(last) = args.particles.last() {
        (recipe.particles, recipe.validation_particles) = (args.particles.clone(), *last);
        preset.fade.particles = None;
    }
    if !args.targets.is_empty() {
        (preset.targets, preset.validation_targets) = (args.targets.clone(), None);
    }
    if args.snr.is_some() {
        preset.snrs.clear();
        preset.fade.signal = None;
    }
    for change in &args.set {
        preset = preset
            .with(change)
            .with_context(|| format!("--set {change}"))?;
    }
    let scenario = ScenarioFile::load(&preset.scenario)?;
    let scenario = args
        .snr
        .map_or_else(|| Ok(scenario.clone()), |snr| scenario.with_snr(snr))?;
    Ok((preset, scenario))
}

fn recorded(
    folder: &Path,
    scenario: &ScenarioFile,
    supervised: bool,
    inputs: &mut Vec<PathBuf>,
) -> Result<Data> {
    let scenario = scenario.build();
    let recordings = match Recordings::read(folder, &scenario) {
        // Unsupervised, the truth serves only the closing report, so a bad one need not stop us.
        Err(error) if !supervised => Recordings::read_without_truth(folder, &scenario)
            .inspect(|_| warn!("going on without the truth: {error}"))?,
        read => read?,
    };
    inputs.extend_from_slice(&recordings.inputs);
    let runs = recordings
        .runs
        .iter()
        .map(|run| Episode::from_recording(scenario.model(), run));
    Data::recorded(runs.collect::<Result<_, _>>()?).with_context(|| folder.display().to_string())
}

/// Weights get passed around, so absolute paths are cut down to their file names.
fn provenance(scenario: &ScenarioFile) -> Provenance {
    let shorten = |text: &str| {
        let path = Path::new(text);
        path.file_name()
            .filter(|_| path.is_absolute())
            .map_or(text.into(), |name| name.to_string_lossy().into_owned())
    };
    let arguments = std::env::args_os().skip(1).map(|argument| {
        argument
            .to_string_lossy()
            .split('=')
            .map(shorten)
            .collect::<Vec<_>>()
            .join("=")
    });
    let mut provenance = Provenance::default();
    provenance.scenario = shorten(scenario.name());
    provenance.fingerprint = scenario.fingerprint();
    provenance.command = arguments.fold("lflock-train".into(), |line, argument| {
        format!("{line} {argument}")
    });
    provenance
}
