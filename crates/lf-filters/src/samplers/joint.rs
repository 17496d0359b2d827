//! The joint filter. For each group of near targets:
//!
//! 1. take the mean and covariance of the predicted particles;
//! 2. update that Gaussian by the likelihood's slope and curvature, which gives the proposal;
//! 3. place the particles on the proposal, and weigh them by the true likelihood;
//! 4. move them by one affine map, so that with equal weights they have the weighted moments.

use lf_models::Start;
use lf_simd::{Rows, dense, ops};

use super::groups::Groups;
use super::points::standard_points;
use super::{Sampler, predict_and_observe};
use crate::gaussian::Gaussian;
use crate::state::State;
use crate::{Error, Flock, Method, Stage};

/// The most targets in a group. Larger groups cost more, and were no more accurate.
const LARGEST: usize = 6;
/// Importance sampling is repeated once if less than this share of the particles was effective.
const SETTLED: f64 = 0.5;

pub(super) struct Joint {
    groups: Groups,
    update: Update,
    frame: Vec<f32>,
}

/// The work on one group.
struct Update {
    gaussian: Gaussian,
    /// The standard points, and those of the current group.
    points: Rows,
    placed: Rows,
    /// Only its weights are used.
    trial: Flock,
    moments: [Vec<f64>; 3],
}

impl Joint {
    pub fn new(state: &mut State, start: &Start) -> Result<Self, Error> {
        let (targets, size, particles) = (
            start.targets(),
            state.flock.state_size(),
            state.flock.particles(),
        );
        let fewest = Method::Joint.fewest_particles(size);
        if particles < fewest {
            return Err(Error::Unfit(format!(
                "the joint filter needs at least {fewest} particles for this state, not {particles}"
            )));
        }
        let largest = (particles / fewest).min(LARGEST).min(targets);
        let variables = largest * size;
        state.quadratic.slope.reserve(variables);
        state.quadratic.curvature.reserve(variables * variables);
        let mut update = Update {
            gaussian: Gaussian::with_capacity(variables),
            points: standard_points(variables, particles, &mut state.random),
            placed: Rows::new(variables, particles),
            trial: Flock::new(1, 1, particles)?,
            moments: std::array::from_fn(|_| Vec::with_capacity(variables * variables)),
        };
        for target in (0..targets).filter(|_| !start.is_observed()) {
            let variance = |a: (usize, usize), b| {
                if a == b {
                    start.std()[a.1].powi(2)
                } else {
                    0.0
                }
            };
            update
                .gaussian
                .set_prior(&state.model, &[target], start.states(), variance);
            update.place(&mut state.flock, target);
        }
        Ok(Self {
            groups: Groups::new(targets, state.model.frame_size(), largest),
            update,
            frame: Vec::new(),
        })
    }
}

impl Sampler for Joint {
    fn prepare(&mut self, state: &mut State, frame: &[f32]) {
        predict_and_observe(state, frame, false, true);
        frame.clone_into(&mut self.frame);
    }

    fn sample(&mut self, state: &mut State) {
        if state.corrects_at(Stage::Predicted) {
            // This filter reads only the flock's moments, and the correction has changed them.
            state.reobserve(&self.frame);
        }
        self.groups.regroup(&mut state.linearisation);
        for group in self.groups.iter() {
            self.update.predict(state, group, &self.groups);
            state
                .linearisation
                .quadratic(&state.likelihood, group, &mut state.quadratic);
            self.update.gaussian.condition(&state.quadratic);
            if self.update.refine(state, group) < SETTLED {
                self.update.refine(state, group);
            }
            self.update.gaussian.adopt_posterior();
            self.update.place(&mut state.flock, group[0]);
        }
        state.flock.reset_weights();
    }
}

impl Update {
    fn predict(&mut self, state: &State, group: &[usize], groups: &Groups) {
        let State {
            flock,
            forecast,
            model,
            ..
        } = state;
        let size = flock.state_size();
        self.gaussian
            .set_prior(model, group, &forecast.means, |a, b| {
                if a.0 == b.0 {
                    forecast.covariance(a.0)[a.1 * size + b.1]
                } else if groups.were_together(a.0, b.0) {
                    let (a, b) = (a.0 * size + a.1, b.0 * size + b.1);
                    ops::covariance(
                        flock.weights.row(0),
                        flock.states.row(a),
                        forecast.means[a],
                        flock.states.row(b),
                        forecast.means[b],
                    )
                } else {
                    0.0
                }
            });
    }

    /// Corrects the posterior by importance sampling from it. Returns the effective share of the
    /// particles, which is 1 when the posterior was already right.
    fn refine(&mut self, state: &mut State, group: &[usize]) -> f64 {
        let Gaussian {
            variables,
            mean,
            corner,
            posterior,
            ..
        } = &mut self.gaussian;
        let (count, size) = (posterior.mean.len(), state.flock.state_size());
        let points = self.points.span(0..count);
        for (row, scales) in posterior.root.chunks_exact(count).enumerate() {
            ops::combine(
                posterior.mean[row],
                scales,
                points,
                self.placed.row_mut(row),
            );
        }
        let placed = self.placed.span(0..count);
        for ((scales, mean), (target, component)) in
            corner.chunks_exact(count).zip(&*mean).zip(&*variables)
        {
            ops::combine(
                *mean,
                scales,
                placed,
                state.flock.states.row_mut(target * size + component),
            );
        }
        self.trial.reset_weights();
        let log_weights = self.trial.log_weights.row_mut(0);
        state.linearisation.add(
            &mut state.likelihood,
            group,
            &state.flock.states,
            log_weights,
        );
        ops::add_squares(0.5, points, log_weights);
        ops::add_squares(-0.5, placed, log_weights);
        self.trial.normalise();

        let [shift, covariance, product] = &mut self.moments;
        dense::zeros(shift, count);
        dense::zeros(covariance, count * count);
        ops::means(self.trial.weights.row(0), points, shift);
        ops::covariances(self.trial.weights.row(0), points, shift, covariance);
        // Many moments from few effective particles are noisy, so they are trusted only in part.
        let effective = self.trial.effective_size(0);
        let trust = effective / (effective + 1.0 + (count * count).saturating_sub(4) as f64 / 2.0);
        for (index, entry) in covariance.iter_mut().enumerate() {
            let (row, column) = (index / count, index % count);
            *entry = trust * *entry
                + (1.0 - trust) * (f64::from(row == column) + trust * shift[row] * shift[column]);
        }
        dense::cholesky(covariance, count);
        for (mean, scales) in posterior
            .mean
            .iter_mut()
            .zip(posterior.root.chunks_exact(count))
        {
            *mean += trust * dense::dot(scales, shift);
        }
        dense::multiply(&posterior.root, covariance, count, product);
        posterior.root.copy_from_slice(product);
        effective / self.trial.particles() as f64
    }

    /// Places the group's particles on its Gaussian.
    fn place(&mut self, flock: &mut Flock, first_target: usize) {
        let Gaussian {
            variables,
            mean,
            factor,
            ..
        } = &self.gaussian;
        let (count, particles) = (variables.len(), flock.particles());
        // Each group takes the points in another order, or separate groups would look correlated.
        let turn = 2 * first_target % particles;
        for row in 0..count {
            let (head, tail) = self.points.values(row).split_at(turn);
            let placed = self.placed.values_mut(row);
            placed[..tail.len()].copy_from_slice(tail);
            placed[tail.len()..].copy_from_slice(head);
        }
        for ((scales, mean), (target, component)) in
            factor.chunks_exact(count).zip(mean).zip(variables)
        {
            let row = target * flock.state_size() + component;
            ops::combine(
                *mean,
                scales,
                self.placed.span(0..count),
                flock.states.row_mut(row),
            );
        }
    }
}
