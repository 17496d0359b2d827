//! Records a flock just before and just after one correction.

use std::sync::mpsc::{Sender, channel};

use anyhow::{Context as _, Result, bail};
use lf_eval::{FilterKind, filter_seed};
use lf_filters::{Context, Correction, Filter, Flock, ParticleFilter, Stage};
use lf_infer::FlockNet;
use lf_metrics::{Points, ospa};
use lf_models::{Model, Scene};
use serde::{Deserialize, Serialize};

use crate::contender::{Base, Contender};
use crate::library::Library;
use crate::world::World;

/// The last correction of a scene.
pub struct Recording {
    pub model: Model,
    pub scene: Scene,
    /// Before and after.
    pub flocks: [Flock; 2],
}

/// A flock in three numbers.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Shape {
    pub effective_size: f64,
    /// The OSPA of its mean, with no cutoff.
    pub error: f64,
    /// The weighted root mean square distance of its positions from their means.
    pub spread: f64,
}

struct Recorder {
    net: FlockNet,
    step: usize,
    flocks: Sender<[Flock; 2]>,
}

impl Correction for Recorder {
    fn correct(&mut self, flock: &mut Flock, context: &Context) {
        let before = (context.step == self.step).then(|| flock.clone());
        self.net.correct(flock, context);
        if let Some(before) = before {
            let mut after = flock.clone();
            after.normalise();
            // The receiver outlives the filter.
            let _ = self.flocks.send([before, after]);
        }
    }

    fn stage(&self) -> Stage {
        self.net.stage()
    }

    fn wants_forecast(&self) -> bool {
        self.net.wants_forecast()
    }

    fn state_size(&self) -> Option<usize> {
        self.net.state_size()
    }
}

pub fn record(
    world: &World,
    contender: Contender,
    run: usize,
    library: &Library,
) -> Result<Recording> {
    let (Base::BuiltIn(FilterKind::Particle(method)), Some(name)) =
        (contender.base, contender.flock)
    else {
        bail!("{} has no correction to record", contender.label());
    };
    let scenes = world.scenes()?;
    let (model, scene) = (scenes.scenario().model(), scenes.begin(run)?.into_scene()?);
    let (flocks, recorded) = channel();
    let recorder = Recorder {
        net: FlockNet::new(library.weights(name)?),
        step: world.steps,
        flocks,
    };
    let seed = filter_seed(world.scene_seed(), run as u64);
    let mut filter = ParticleFilter::new(method, model, scene.start(), contender.particles, seed)?
        .resample_below(contender.threshold())?
        .with_correction(recorder)?;
    for frame in scene.frames() {
        filter.step(frame)?;
    }
    Ok(Recording {
        model: model.clone(),
        scene,
        flocks: recorded.try_recv().context("the correction did not run")?,
    })
}

impl Recording {
    /// The true states at the recorded step.
    pub fn truth(&self) -> &[f64] {
        self.scene.truth(self.scene.frames().len() - 1)
    }

    pub fn shapes(&self) -> Result<[Shape; 2]> {
        let [before, after] = self.flocks.each_ref().map(|flock| self.shape(flock));
        Ok([before?, after?])
    }

    fn shape(&self, flock: &Flock) -> Result<Shape> {
        let (size, positions) = (flock.state_size(), self.model.positions());
        let mut means = vec![0.0; flock.targets() * size];
        let (mut covariance, mut variance) = (vec![0.0; size * size], 0.0);
        for (target, mean) in means.chunks_exact_mut(size).enumerate() {
            flock.mean(target, mean);
            flock.covariance(target, mean, &mut covariance);
            variance += positions
                .iter()
                .map(|axis| covariance[axis * (size + 1)])
                .sum::<f64>();
        }
        let [means, truth] = [&means, self.truth()].map(|states| self.model.positions_of(states));
        let points = |values| Points::new(values, positions.len());
        Ok(Shape {
            effective_size: flock.effective_size(0),
            error: ospa(points(&means)?, points(&truth)?, f64::INFINITY, 2.0)?,
            spread: (variance / flock.targets() as f64).sqrt(),
        })
    }
}
