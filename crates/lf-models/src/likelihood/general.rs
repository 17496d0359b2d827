//! The likelihood of any sensor, one particle at a time.

use lf_simd::{Rows, dense};

use super::{Evaluator, Residuals};
use crate::Model;

/// How many times the usual slack a reading must be off to be impossible.
const IMPOSSIBLE: f64 = 1_000.0;

pub(super) struct General {
    model: Model,
    anchors: Vec<f64>,
    at_anchors: Vec<f64>,
    /// The anchors, with some targets moved.
    states: Vec<f64>,
    /// The whitened change in the readings that the move makes.
    changes: Vec<f64>,
    /// The readings, with the expected one in place of any that is not used.
    frame: Vec<f64>,
    slack: Vec<f64>,
    slack_is_current: bool,
    /// For correlated noise: the Cholesky factor over the channels in use, and which those are.
    factor: Vec<f64>,
    used: Vec<bool>,
}

impl General {
    pub(super) fn new(model: Model, targets: usize) -> Self {
        let (states, channels) = (
            vec![0.0; targets * model.state_size()],
            vec![0.0; model.frame_size()],
        );
        Self {
            anchors: states.clone(),
            states,
            at_anchors: channels.clone(),
            changes: channels.clone(),
            frame: channels.clone(),
            used: vec![false; channels.len()],
            slack: channels,
            slack_is_current: false,
            factor: Vec::new(),
            model,
        }
    }

    /// Fills `changes` for `states`, not yet whitened.
    fn measure(&mut self) {
        let sensor = self.model.sensor();
        sensor.expect(
            self.states.chunks_exact(self.model.state_size()),
            &mut self.changes,
        );
        for (channel, change) in self.changes.iter_mut().enumerate() {
            // Taken through the reading, so that an angle wraps where the residual does.
            let reading = self.frame[channel];
            *change = sensor.difference(channel, reading, self.at_anchors[channel])
                - sensor.difference(channel, reading, *change);
        }
    }

    fn whiten(&mut self) {
        if self.factor.is_empty() {
            self.changes
                .iter_mut()
                .zip(self.model.sensor().noise().std())
                .for_each(|(change, std)| *change /= std);
        } else {
            dense::solve(&self.factor, &mut self.changes);
        }
    }
}

impl Evaluator for General {
    fn anchor(&mut self, anchors: &[f64], frame: &[f32], residuals: &mut [f32]) {
        let sensor = self.model.sensor();
        self.anchors.copy_from_slice(anchors);
        self.states.copy_from_slice(anchors);
        self.slack_is_current = false;
        sensor.expect(
            anchors.chunks_exact(self.model.state_size()),
            &mut self.at_anchors,
        );
        for (channel, (&reading, &expected)) in frame.iter().zip(&self.at_anchors).enumerate() {
            residuals[channel] = (sensor.difference(channel, reading.into(), expected)
                / sensor.noise().std()[channel]) as f32;
        }
        self.frame.copy_from_slice(&self.at_anchors);
    }

    fn slack(&mut self, channel: usize, reach: &[f64]) -> (f32, f32) {
        if !std::mem::replace(&mut self.slack_is_current, true) {
            self.slack.fill(0.0);
            for (index, reach) in reach.iter().enumerate() {
                for side in [-1.0, 1.0] {
                    self.states[index] += side * reach;
                    self.measure();
                    self.states[index] = self.anchors[index];
                    self.slack
                        .iter_mut()
                        .zip(&self.changes)
                        .for_each(|(slack, change)| *slack += change.abs() / 2.0);
                }
            }
        }
        let slack = self.slack[channel] / self.model.sensor().noise().std()[channel];
        (slack as f32, (IMPOSSIBLE * (1.0 + slack)) as f32)
    }

    fn select(&mut self, residuals: &mut Residuals, _gated: bool) {
        let noise = self.model.sensor().noise();
        let size = noise.size();
        for (channel, std) in noise.std().iter().enumerate() {
            self.changes[channel] = f64::from(residuals.values[channel]) * std;
            self.frame[channel] += self.changes[channel];
        }
        let Some(covariance) = noise.correlation() else {
            return;
        };
        let used = residuals.precisions[..size]
            .iter()
            .map(|precision| *precision > 0.0);
        if self.factor.is_empty() || !used.clone().eq(self.used.iter().copied()) {
            self.used.clear();
            self.used.extend(used);
            // A missed channel is made independent of the rest, which leaves them their marginal.
            let entry = |a: usize, b: usize| {
                if a == b || (self.used[a] && self.used[b]) {
                    covariance[(a, b)]
                } else {
                    0.0
                }
            };
            self.factor.clear();
            self.factor
                .extend((0..size * size).map(|index| entry(index / size, index % size)));
            dense::cholesky(&mut self.factor, size);
        }
        self.whiten();
        residuals
            .values
            .iter_mut()
            .zip(&self.changes)
            .for_each(|(value, whitened)| *value = *whitened as f32);
    }

    fn add(&mut self, group: &[usize], particles: &Rows, residuals: &Residuals, out: &mut [f32]) {
        let size = self.model.state_size();
        for (particle, out) in out[..particles.width()].iter_mut().enumerate() {
            for row in group
                .iter()
                .flat_map(|target| self.model.observed().iter().map(move |c| target * size + c))
            {
                self.states[row] = particles.row(row)[particle].into();
            }
            self.measure();
            self.whiten();
            let noise = self.model.sensor().noise();
            let channels = self
                .changes
                .iter()
                .zip(&residuals.values)
                .zip(&residuals.precisions)
                .enumerate()
                .filter(|(_, (_, precision))| **precision > 0.0);
            let sum: f64 = channels
                .map(|(c, ((change, &value), &precision))| {
                    noise.log_density(
                        c,
                        (f64::from(value) - change).powi(2) * f64::from(precision),
                    )
                })
                .sum();
            // `max` also turns NaN, from a state where the sensor is undefined, into no weight.
            *out += (sum as f32).max(-1e30);
        }
        self.states.copy_from_slice(&self.anchors);
    }

    fn channels(&mut self, _target: usize, _reach: f64, out: &mut Vec<u32>) {
        out.extend(0..self.changes.len() as u32);
    }

    fn change(&mut self, target: usize, offset: &[f64], _channels: &[u32], out: &mut [f64]) {
        let size = self.model.state_size();
        self.model
            .observed()
            .iter()
            .zip(offset)
            .for_each(|(c, offset)| self.states[target * size + c] += offset);
        self.measure();
        self.changes
            .iter_mut()
            .filter(|change| !change.is_finite())
            .for_each(|change| *change = 0.0);
        self.whiten();
        out.copy_from_slice(&self.changes);
        self.states.copy_from_slice(&self.anchors);
    }
}
