//! Fitting UrPF to one run.

use lf_models::{Random, Scene, limits, random};
use tch::nn::{Adam, OptimizerConfig, VarStore};
use tch::{Device, Kind, Tensor};

use super::{Urpf, log_gaussian, normals, whitener};
use crate::Error;
use crate::error::require;
use crate::network::{constant, to_vec, total};

/// How [`Urpf`] is trained. The defaults are the paper's.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct UrpfTraining {
    /// The number of particles, `N`.
    pub particles: usize,
    /// Passes over the run, each with one update.
    pub epochs: usize,
    /// Adam's learning rate.
    pub learning_rate: f64,
    /// Whether the covariance network and `M` learn too, or only the mean networks.
    pub covariance: bool,
}

impl Default for UrpfTraining {
    fn default() -> Self {
        Self {
            particles: 25,
            epochs: 200,
            learning_rate: 1e-3,
            covariance: false,
        }
    }
}

/// The two epochs that the paper keeps. They are chosen by their error against the true states,
/// so their accuracy on that run is one that no real tracker could count on.
#[non_exhaustive]
pub struct UrpfCheckpoints {
    /// `ξ1`: the best over the whole run.
    pub whole: Urpf,
    /// `ξ2`: the best at the last step.
    pub last: Urpf,
    /// The objective in each epoch, up to a constant.
    pub objectives: Vec<f64>,
}

impl Urpf {
    /// Maximises the sum of the log incremental weights over `scene`, without resampling.
    ///
    /// The gradient runs through the whole run, so each step's network learns from later frames
    /// too. It treats all noise as Gaussian. The truth serves only to choose the checkpoints.
    pub fn train(
        &self,
        scene: &Scene,
        training: &UrpfTraining,
        seed: u64,
    ) -> Result<UrpfCheckpoints, Error> {
        self.check(scene, training)?;
        let store = VarStore::new(Device::Cpu);
        let learner = self.with_trained(training, |values| store.root().var_copy("xi", values));
        let mut adam = Adam::default().build(&store, training.learning_rate)?;
        let sensor_whitener = whitener(&self.model.sensor().noise().covariance())?;

        let mut random = random(seed);
        let mut best = [(); 2].map(|()| (f64::INFINITY, self.clone()));
        let mut objectives = Vec::new();
        for _ in 0..training.epochs {
            let (objective, errors) =
                learner.unroll(scene, training.particles, &sensor_whitener, &mut random);
            objectives.push(objective.double_value(&[]));
            let scores = [errors.iter().sum(), errors[errors.len() - 1]];
            let mut snapshot = None;
            for (best, score) in best.iter_mut().zip(scores) {
                if score < best.0 {
                    let copy = || learner.with_trained(training, |values| values.detach().copy());
                    *best = (score, snapshot.get_or_insert_with(copy).clone());
                }
            }
            adam.backward_step(&-objective);
        }
        let [(_, whole), (_, last)] = best;
        Ok(UrpfCheckpoints {
            whole,
            last,
            objectives,
        })
    }

    fn check(&self, scene: &Scene, training: &UrpfTraining) -> Result<(), Error> {
        limits::check("particles in training", training.particles, 10_000)
            .map_err(lf_filters::Error::from)?;
        require(
            training.learning_rate > 0.0 && training.learning_rate.is_finite(),
            "the learning rate must be positive",
        )?;
        let complete = |frame: &[f32]| {
            frame.len() == self.model.frame_size() && frame.iter().all(|value| value.is_finite())
        };
        require(
            *scene.start() == self.start
                && scene.frames().len() == self.means.len()
                && scene.frames().all(complete),
            "UrPF trains on a run with its own start and length, and with no missed reading",
        )
    }

    /// A clone with `change` of each tensor that `training` moves.
    fn with_trained(&self, training: &UrpfTraining, change: impl Fn(&Tensor) -> Tensor) -> Self {
        let mut changed = self.clone();
        changed.means = self.means.iter().map(|mean| mean.map(&change)).collect();
        if training.covariance {
            changed.covariance = self.covariance.map(&change);
            changed.mixing = change(&self.mixing);
        }
        changed
    }

    /// One pass: the particles' average final log-weight, and the estimate's error at each step.
    fn unroll(
        &self,
        scene: &Scene,
        particles: usize,
        sensor_whitener: &Tensor,
        random: &mut Random,
    ) -> (Tensor, Vec<f64>) {
        let (model, size) = (&self.model, self.model.state_size());
        let row = |values: &[f64]| constant(values, &[1, -1], &self.mixing);
        let observed = self.start.is_observed();
        let scatter = row(self.start.std()) * f64::from(!observed);
        let mut states =
            row(self.start.states()) + normals(particles as i64, size as i64, random) * scatter;
        let mut log_weights = Tensor::zeros([particles as i64], (Kind::Float, Device::Cpu));
        let mut errors = Vec::new();
        for (index, frame) in scene.frames().enumerate() {
            let predicted = if index == 0 && observed {
                states.shallow_clone()
            } else {
                traced(&states, size, |state, next| {
                    model.motion().mean(state, next)
                })
            };
            let (children, log_ratios) = self.draw(index + 1, frame, &states, &predicted, random);
            let expected = traced(&children, frame.len(), |state, readings| {
                model.sensor().expect(state.chunks_exact(size), readings);
            });
            let residuals = Tensor::from_slice(frame) - expected;
            log_weights = log_weights + log_ratios + log_gaussian(&residuals, sensor_whitener);
            states = children;

            let weights = log_weights.detach().softmax(0, None);
            let miss = to_vec(&(weights.matmul(&states.detach()) - row(scene.truth(index))));
            let squares = model.positions().iter().map(|&axis| miss[axis].powi(2));
            errors.push(squares.sum::<f64>().sqrt());
        }
        (log_weights.mean(None), errors)
    }
}

/// `function` of each row, with a gradient from finite differences. Models are plain Rust, and this
/// lets any of them into the graph.
fn traced(rows: &Tensor, outputs: usize, function: impl Fn(&[f64], &mut [f64])) -> Tensor {
    const NUDGE: f64 = 1e-6;
    let size = rows.size()[1];
    let (mut values, mut slopes) = (Vec::new(), Vec::new());
    let (mut value, mut nudged) = (vec![0.0; outputs], vec![0.0; outputs]);
    for row in to_vec(rows).chunks_exact_mut(size as usize) {
        function(row, &mut value);
        values.extend(&value);
        for component in 0..row.len() {
            row[component] += NUDGE;
            function(row, &mut nudged);
            row[component] -= NUDGE;
            slopes.extend(nudged.iter().zip(&value).map(|(a, b)| (a - b) / NUDGE));
        }
    }
    let slopes = constant(&slopes, &[-1, size, outputs as i64], rows);
    constant::<f64>(&values, &[-1, outputs as i64], rows)
        + total(&((rows - rows.detach()).unsqueeze(2) * slopes), 1)
}
