use lf_filters::{Filter, Resampler, Resampling};
use lf_models::{Model, Random};

use super::Loss;
use crate::Error;

/// What one target's cloud should look like at one step.
#[derive(Debug, Clone, PartialEq)]
pub struct Oracle {
    pub(super) state: Vec<f64>,
    /// The teacher's covariance, over the whole state.
    pub(super) covariance: Vec<f64>,
    /// The unweighted standard deviations of the teacher's particles.
    pub(super) spreads: Vec<f64>,
    /// The root of the teacher's average position variance.
    pub(super) radius: f64,
    /// The density: equally weighted positions, measured from `state`, under one Gaussian kernel.
    pub(super) points: Vec<f32>,
    pub(super) kernel: f64,
}

impl Loss {
    /// The paper's oracle O1 for each target, from a teacher filter that has just stepped.
    pub fn teacher_oracles(
        &self,
        teacher: &dyn Filter,
        model: &Model,
        random: &mut Random,
    ) -> Result<Vec<Oracle>, Error> {
        let flock = teacher
            .flock()
            .filter(|flock| flock.state_size() == model.state_size());
        let flock = flock.ok_or_else(|| {
            Error::Unfit("the teacher must be a particle filter of the same model".into())
        })?;
        let (size, positions) = (flock.state_size(), model.positions());
        let mut resampler = Resampler::new(Resampling::Systematic);
        // Systematic draws come in order, so every k-th of them is a systematic draw too.
        let parents = resampler.draw(flock.weights(0), random);
        let kept = (0..self.teacher_points).map(|point| {
            parents[(2 * point + 1) * parents.len() / (2 * self.teacher_points)] as usize
        });

        let oracle = |(target, (state, std)): (usize, (&[f64], &[f64]))| {
            let mut covariance = vec![0.0; size * size];
            flock.covariance(target, state, &mut covariance);
            covariance
                .iter_mut()
                .step_by(size + 1)
                .zip(std)
                .for_each(|(variance, std)| *variance = std * std);
            let spreads: Vec<f64> = (0..size)
                .map(|c| {
                    if positions.contains(&c) {
                        spread(flock.component(target, c))
                    } else {
                        std[c]
                    }
                })
                .collect();
            // A teacher with one heavy particle has no weighted variance, but is not that sure.
            let total: f64 = positions
                .iter()
                .map(|&c| std[c].max(0.1 * spreads[c]).powi(2))
                .sum::<f64>()
                + 1e-24;
            let points = kept.clone().flat_map(|particle| {
                positions
                    .iter()
                    .map(move |&c| flock.component(target, c)[particle] - state[c] as f32)
            });
            Oracle {
                state: state.to_vec(),
                covariance,
                spreads,
                radius: (total / positions.len() as f64).sqrt(),
                points: points.collect(),
                kernel: self.teacher_kernel * total.sqrt(),
            }
        };
        let estimate = teacher.estimate();
        Ok(estimate
            .states()
            .chunks_exact(size)
            .zip(estimate.std().chunks_exact(size))
            .enumerate()
            .map(oracle)
            .collect())
    }
}

fn spread(values: &[f32]) -> f64 {
    let (lanes, rest) = values.as_chunks::<8>();
    let (mut sums, mut squares) = ([0.0; 8], [0.0; 8]);
    let mut add = |chunk: &[f32]| {
        for ((sum, square), value) in sums.iter_mut().zip(&mut squares).zip(chunk) {
            let offset = f64::from(value - values[0]);
            (*sum, *square) = (*sum + offset, *square + offset * offset);
        }
    };
    lanes.iter().for_each(|chunk| add(chunk));
    add(rest);
    let [mean, square] =
        [sums, squares].map(|lanes| lanes.iter().sum::<f64>() / values.len() as f64);
    (square - mean * mean).max(0.0).sqrt()
}

impl Oracle {
    /// The true `state` alone, which serves the accuracy and moments terms.
    pub fn exact(state: Vec<f64>) -> Self {
        let size = state.len();
        Self {
            state,
            covariance: vec![0.0; size * size],
            spreads: vec![0.0; size],
            radius: 0.0,
            points: Vec::new(),
            kernel: 0.0,
        }
    }

    /// The paper's oracle O2: an isotropic Gaussian at `truth`, with this teacher's average variance.
    /// A component of `truth` that is NaN keeps the teacher's value.
    #[must_use]
    pub fn at_truth(mut self, truth: &[f64], model: &Model) -> Self {
        let known = self
            .state
            .iter_mut()
            .zip(truth)
            .filter(|(_, value)| !value.is_nan());
        known.for_each(|(state, value)| *state = *value);
        Self {
            points: vec![0.0; model.positions().len()],
            kernel: self.radius,
            ..self
        }
    }

    /// The desired state.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The density's kernels: their positions, measured from the desired one, and their width.
    pub fn kernels(&self) -> (&[f32], f64) {
        (&self.points, self.kernel)
    }
}
