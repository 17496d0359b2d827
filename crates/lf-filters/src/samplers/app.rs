use lf_models::Start;
use lf_simd::{Rows, ops};

use super::velocity::Velocities;
use super::{Sampler, predict_and_observe, scatter_start};
use crate::resampling::inherit;
use crate::state::State;
use crate::{Method, Resampler, Resampling};

/// APP and TRAPP. `b_j` is the likelihood of target `j` with the others at their predicted means.
pub(super) struct App {
    resamples_targets: bool,
    velocities: Option<Velocities>,
    /// For each target, `log b_j` at the point that chose each sub-particle.
    chosen_by: Rows,
    /// For each target and axis, the parent's predicted position `μ`.
    predicted: Rows,
    /// TRAPP's `log b_j` at the new positions.
    at_children: Rows,
}

impl App {
    pub fn new(method: Method, state: &mut State, start: &Start) -> Self {
        let published = method == Method::AppPublished;
        let velocities = Velocities::new(state, start, published);
        if velocities.is_none() {
            scatter_start(state, start);
        }
        if published {
            state.resampler = Resampler::new(Resampling::Multinomial);
        }
        state.resample_below = 1.0;
        let (targets, particles) = (start.targets(), state.flock.particles());
        let axes = velocities
            .as_ref()
            .map_or(0, |velocities| velocities.gains.len());
        Self {
            resamples_targets: method == Method::Trapp,
            velocities,
            chosen_by: Rows::new(targets, particles),
            predicted: Rows::new(targets * axes, particles),
            at_children: Rows::new(targets, particles),
        }
    }

    /// Draws one target's parents by its own weights.
    fn resample(&mut self, state: &mut State, target: usize, with_predicted: bool) {
        let State {
            flock,
            resampler,
            random,
            scratch,
            ..
        } = state;
        let parents = match flock.targets() {
            1 => resampler.draw(flock.weights(target), random),
            _ => resampler.draw_shuffled(flock.weights(target), random),
        };
        let axes = self.predicted.rows() / flock.targets();
        inherit(parents, flock.padded_mut(target), scratch.row_mut(0));
        inherit(parents, self.chosen_by.row_mut(target), scratch.row_mut(0));
        if with_predicted {
            inherit(
                parents,
                self.predicted.span_mut(target * axes..(target + 1) * axes),
                scratch.row_mut(0),
            );
        }
    }

    /// Draws each new sub-particle round its parent's `μ`.
    fn draw(&mut self, state: &mut State) {
        if self.velocities.is_none() {
            return state.add_noise();
        }
        let size = state.flock.state_size();
        state.draw_normals(self.predicted.rows());
        for row in 0..self.predicted.rows() {
            let (positions, std) = (
                state.flock.states.row_mut(2 * row),
                state.spread.factor[2 * row % size * (size + 1)],
            );
            self.predicted.row_mut(row).copy_from_slice(positions);
            ops::accumulate(&[std], state.draws.row(row), positions);
        }
    }

    /// TRAPP's stage: resamples each degenerate target by `b_j(new position) / b_j(parent's μ)`.
    fn resample_targets(&mut self, state: &mut State) {
        state.flock.reset_weights();
        state.flock.split_weights();
        weigh_each(state, &mut self.at_children);
        for target in 0..state.flock.targets() {
            ops::accumulate(
                &[-1.0],
                self.chosen_by.row(target),
                state.flock.log_weights.row_mut(target),
            );
        }
        state.flock.normalise();
        for target in 0..state.flock.targets() {
            if state.is_degenerate(target) {
                self.chosen_by
                    .row_mut(target)
                    .copy_from_slice(self.at_children.row(target));
                self.resample(state, target, true);
            }
        }
    }
}

/// Writes each target's `log b_j` to `values`, and adds it to that target's own log-weights.
fn weigh_each(state: &mut State, values: &mut Rows) {
    values.all_mut().fill(0.0);
    for target in 0..values.rows() {
        state
            .likelihood
            .add(&[target], &state.flock.states, values.row_mut(target));
        ops::accumulate(
            &[1.0],
            values.row(target),
            state.flock.log_weights.row_mut(target),
        );
    }
}

impl Sampler for App {
    fn prepare(&mut self, state: &mut State, frame: &[f32]) {
        if let Some(velocities) = &mut self.velocities {
            velocities.advance(&mut state.spread);
        }
        predict_and_observe(state, frame, true, false);
        state.flock.split_weights();
        weigh_each(state, &mut self.chosen_by);
        state.flock.normalise();
    }

    fn sample(&mut self, state: &mut State) {
        (0..state.flock.targets()).for_each(|target| self.resample(state, target, false));
        self.draw(state);
        if self.resamples_targets {
            self.resample_targets(state);
        }
        // w = likelihood / Π b_j.
        state.flock.reset_weights();
        state.weigh();
        for target in 0..state.flock.targets() {
            ops::accumulate(
                &[-1.0],
                self.chosen_by.row(target),
                state.flock.log_weights.row_mut(0),
            );
        }
    }

    /// `v ← v + K (position − parent's μ)`.
    fn finish(&mut self, state: &mut State) {
        let Some(velocities) = &self.velocities else {
            return;
        };
        for (row, gain) in (0..self.predicted.rows()).zip(velocities.gains.iter().cycle()) {
            ops::accumulate(
                &[-1.0],
                state.flock.states.row(2 * row),
                self.predicted.row_mut(row),
            );
            ops::accumulate(
                &[-gain],
                self.predicted.row(row),
                state.flock.states.row_mut(2 * row + 1),
            );
        }
    }

    fn add_hidden_variance(&self, variances: &mut [f64]) {
        // The published filter never draws this variance, so it is no part of that filter's belief.
        if let Some(velocities) = self
            .velocities
            .as_ref()
            .filter(|velocities| !velocities.published)
        {
            variances
                .iter_mut()
                .skip(1)
                .step_by(2)
                .zip(velocities.variances.iter().cycle())
                .for_each(|(total, hidden)| *total += hidden);
        }
    }
}
