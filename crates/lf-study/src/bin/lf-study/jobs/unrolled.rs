//! UrPF, which is trained anew for each scene.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use lf_eval::{SceneScore, Scenes, filter_seed};
use lf_filters::{Filter, OnSteps};
use lf_infer::FlockNet;
use lf_models::{Start, derive_seed};
use lf_net::{Urpf, UrpfTraining};

use super::score::Score;
use crate::contender::{Base, Checkpoint, Contender};
use crate::library::Library;
use crate::world::World;

/// Each checkpoint with and without resampling, and with the flock on all steps and on all but one.
pub fn variants(world: &World) -> Vec<Contender> {
    let forms = [Checkpoint::Whole, Checkpoint::Last].map(|checkpoint| {
        let resampled = Contender::unrolled(checkpoint);
        let plain = resampled.without_resampling();
        let corrected = plain.with_flock(world.scenario);
        [resampled, plain, corrected, corrected.sparing_last()]
    });
    forms.concat()
}

/// Trains on scene `run`, and gives each variant's mean score over `repeats` passes.
pub fn score(
    world: &World,
    run: usize,
    epochs: usize,
    repeats: usize,
    library: &Library,
) -> Result<Vec<Score>> {
    let scenes = world.scenes()?;
    let scene = scenes.begin(run)?.into_scene()?;
    let mut training = UrpfTraining::default();
    training.epochs = epochs;
    let seed = filter_seed(world.scene_seed(), run as u64);
    let urpf = Urpf::new(scenes.scenario().model(), scene.start(), world.steps, seed)?;
    let trained = urpf.train(&scene, &training, derive_seed(seed, u64::MAX))?;

    let score = |variant: Contender| {
        let urpf = match variant.base {
            Base::Unrolled(Checkpoint::Last) => &trained.last,
            _ => &trained.whole,
        };
        let passes = evaluate(&scenes, urpf, variant, run..run + 1, repeats, library)?;
        Ok(Score::mean(&passes))
    };
    variants(world).into_iter().map(score).collect()
}

/// An untrained UrPF for a scenario with a prior. It is as large and as fast as a trained one.
pub fn blank(scenes: &Scenes) -> Result<Urpf> {
    let (model, simulation) = (scenes.scenario().model(), scenes.begin(0)?);
    Ok(Urpf::new(model, simulation.start(), scenes.steps(), 0)?)
}

/// Tracks `runs` with a [`blank`] UrPF, to time it.
pub fn untrained(
    scenes: &Scenes,
    contender: Contender,
    runs: Range<usize>,
    library: &Library,
) -> Result<Vec<SceneScore>> {
    evaluate(scenes, &blank(scenes)?, contender, runs, 1, library)
}

fn evaluate(
    scenes: &Scenes,
    urpf: &Urpf,
    contender: Contender,
    runs: Range<usize>,
    repeats: usize,
    library: &Library,
) -> Result<Vec<SceneScore>> {
    let weights = contender.flock.map(|name| library.weights(name));
    let flock = weights.transpose()?.map(FlockNet::new);
    let corrected = scenes.steps() - usize::from(contender.spares_last);
    // Tensors cannot be shared between threads, which the evaluator must be free to use.
    let urpf = Mutex::new(urpf.clone());
    let build = |seed: u64| -> Result<Box<dyn Filter>> {
        let urpf = urpf.lock().unwrap_or_else(PoisonError::into_inner);
        let filter = urpf.filter(contender.particles, seed)?;
        let mut filter = filter.resample_below(contender.threshold())?;
        if let Some(flock) = flock.clone() {
            filter = filter.with_correction(OnSteps::new(flock, move |step| step <= corrected))?;
        }
        Ok(Box::new(filter))
    };
    let mut scores = Vec::new();
    for repeat in 0..repeats as u64 {
        let build = |_: &Start, seed| {
            build(derive_seed(seed, repeat))
                .map_err(|cause| lf_eval::Error::Unfit(cause.to_string()))
        };
        scores.extend(scenes.evaluate_with(build, runs.clone(), |_| ())?);
    }
    Ok(scores)
}
