//! Training presets, for `--retrain` and for the ablation.

use std::path::Path;

use anyhow::{Context, Result};
use lf_infer::{Provenance, Weights};
use lf_io::ScenarioFile;
use lf_train::{Data, Preset, Trainer};
use tracing::info;

use crate::library::{digest, file_in};
use crate::settings::{Scale, Settings};

/// The preset `name` cut down to `updates`, with validation and the teacher cut to suit.
pub fn shortened(name: &str, updates: u64) -> Result<Preset> {
    let mut preset = Preset::named(name)?;
    preset.recipe.updates = Some(updates);
    preset.recipe.validations = 1;
    let runs = (updates as usize / 20).max(2);
    preset.validation_runs = Some(preset.validation_runs.map_or(runs, |own| own.min(runs)));
    // So short a run only tests the program, and the teacher would take most of its time.
    if updates < 10 {
        preset.recipe.teacher_particles = 100;
    }
    Ok(preset)
}

pub fn trainer(preset: Preset, seed: u64, command: String) -> Result<Trainer> {
    let scenario = ScenarioFile::load(&preset.scenario)?;
    let data = Data::simulated(preset.simulated(&scenario)?);
    let mut provenance = Provenance::default();
    provenance.scenario = preset.scenario;
    provenance.fingerprint = scenario.fingerprint();
    provenance.command = command;
    let trainer = Trainer::new(preset.recipe, data).with_fade(preset.fade);
    Ok(trainer.with_seed(seed).with_provenance(provenance))
}

/// Everything that decides the result of training `preset`, but for the seed.
pub fn description(preset: &Preset) -> Result<String> {
    let scenario = ScenarioFile::load(&preset.scenario)?.fingerprint();
    Ok(serde_json::to_string(preset)? + &scenario)
}

/// Trains the preset `name` into `folder`, unless the same training has already finished there.
pub fn retrain(name: &str, settings: &Settings, folder: &Path) -> Result<Weights> {
    let preset = match settings.scale {
        Scale::Tiny => shortened(name, 2)?,
        Scale::Quick => shortened(name, 200)?,
        Scale::Standard | Scale::Paper => Preset::named(name)?,
    };
    let recipe = digest(format!("{} {}", description(&preset)?, settings.seed).as_bytes());
    let command = format!("lf-study reproduce --retrain (recipe {recipe})");
    let path = file_in(folder, name);
    if let Ok(weights) = Weights::load(&path)
        && weights.provenance().command == command
    {
        return Ok(weights);
    }

    std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
    info!("training {name}");
    let outcome = trainer(preset, settings.seed, command)?
        .with_checkpoint(folder.join(format!("{name}-{recipe}.checkpoint")))
        .with_observer(|progress| {
            if let Some(score) = progress.score {
                let (updates, with, without) = (progress.updates, score.with_flock, score.plain);
                info!("{updates} updates: {with:.3} with the flock, {without:.3} without");
            }
        })
        .run()?;
    outcome.weights.save(path)?;
    Ok(outcome.weights)
}
