//! What the targets that are believed in leave unexplained of a frame.

use lf_models::Reading;

use super::lattice::{Lattice, TILE};
use super::signal::{KNEE, Signal};

/// A reading this many deviations off is no reading.
const IMPOSSIBLE: f64 = 1e9;
/// The mean size of a standard normal draw.
const MEAN_SIZE: f64 = 0.798;

/// Readings that wait to be counted.
#[derive(Debug, Clone, Default)]
pub(super) struct Sweep {
    /// The newest reading of each channel, or NaN.
    values: Vec<f64>,
    readings: usize,
}

impl Sweep {
    /// Takes in a frame, and says whether there is now enough to count targets by.
    ///
    /// One reading says that a target is there, but not where. So where sensors take turns, their
    /// readings are gathered until there is one for each.
    pub fn gather(
        &mut self,
        readings: &[Reading],
        channels: usize,
        is_stuck: impl Fn(usize) -> bool,
    ) -> bool {
        if self.readings == 0 {
            self.values.clear();
            self.values.resize(channels, f64::NAN);
        }
        let mut count = 0;
        for reading in readings {
            let is_plain = reading.reference.is_none() && reading.value.is_finite();
            if let Some(value) = self.values.get_mut(reading.channel).filter(|_| is_plain) {
                *value = if is_stuck(reading.channel) {
                    f64::NAN
                } else {
                    reading.value
                };
                count += 1;
            }
        }
        self.readings += count;
        let enough = 2 * count >= channels || self.readings >= channels;
        if enough {
            self.readings = 0;
        }
        enough
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Residuals {
    /// In the model's noise deviations. NaN where there is no reading.
    pub values: Vec<f64>,
    /// How many times the model's noise the true one is taken to be.
    pub scale: f64,
    frame: Vec<f64>,
}

impl Residuals {
    /// Begins with targets at `states`.
    pub fn open(&mut self, signal: &Signal, sweep: &Sweep, states: &[f64], scale: f64) {
        self.scale = scale;
        self.values.resize(sweep.values.len(), 0.0);
        self.frame.resize(sweep.values.len(), 0.0);
        let targets = states.chunks_exact(signal.model.state_size());
        signal.model.sensor().expect(targets, &mut self.values);
        for ((value, reading), weight) in self
            .values
            .iter_mut()
            .zip(&sweep.values)
            .zip(&signal.weights)
        {
            let residual = (reading - *value) * weight;
            *value = if residual.abs() < IMPOSSIBLE {
                residual
            } else {
                f64::NAN
            };
        }
    }

    /// Adds `sign` times the signal of a target at `state`.
    pub fn add(&mut self, signal: &Signal, sign: f64, state: &[f64]) {
        let sensor = signal.model.sensor();
        sensor.expect(state.chunks_exact(state.len()), &mut self.frame);
        let own = self
            .frame
            .iter()
            .zip(&signal.background)
            .zip(&signal.weights);
        for (value, ((expected, background), weight)) in self.values.iter_mut().zip(own) {
            *value += sign * (expected - background) * weight;
        }
    }

    /// The noise that these residuals show, as a multiple of the model's. A few wild ones hardly
    /// move it, and it is at most about five times the `guess`.
    pub fn noise(&self, guess: f64) -> f64 {
        let (mut sums, mut counts) = ([0.0; 4], [0.0; 4]);
        for values in self.values.chunks(4) {
            for ((sum, count), value) in sums.iter_mut().zip(&mut counts).zip(values) {
                if !value.is_nan() {
                    *sum += value.abs().min(4.0 * guess);
                    *count += 1.0;
                }
            }
        }
        sums.iter().sum::<f64>() / counts.iter().sum::<f64>().max(1.0) / MEAN_SIZE
    }

    /// The point of `tile` at which one more target would add the most log-likelihood, and that.
    pub fn best_point(&self, lattice: &Lattice, tile: usize) -> (usize, f64) {
        let mut gains = [0.0; TILE];
        for (channel, signals) in lattice.tile(tile) {
            let residual = self.values[channel] as f32;
            if !residual.is_nan() {
                for (gain, signal) in gains.iter_mut().zip(signals) {
                    *gain += signal * (residual - 0.5 * signal);
                }
            }
        }
        let best = (1..TILE).fold(0, |best, p| if gains[p] > gains[best] { p } else { best });
        (best, f64::from(gains[best]) / (self.scale * self.scale))
    }

    /// A rough look at the target at `state`.
    pub fn glance(&self, lattice: &Lattice, state: &[f64]) -> Glance {
        let (tile, point) = lattice.nearest(state);
        let (mut support, mut squares, mut count) = (0.0, 0.0, 0);
        for (channel, signals) in lattice.tile(tile) {
            let (signal, residual) = (f64::from(signals[point]), self.values[channel]);
            if !residual.is_nan() {
                (squares, count) = (squares + residual * residual, count + 1);
                // A reading that is wild in the target's favour says nothing.
                if residual * signal.signum() < KNEE * self.scale {
                    support += signal * (residual + 0.5 * signal);
                }
            }
        }
        let variance = self.scale * self.scale;
        Glance {
            support: support / variance,
            misfit: misfit(squares / variance, count),
        }
    }
}

pub(super) struct Glance {
    /// The log-likelihood that would be lost with the target.
    pub support: f64,
    /// The [`misfit`] of the channels that hear it.
    pub misfit: f64,
}

/// By how many of its standard deviations the sum of `count` squared residuals is too large.
pub(super) fn misfit(squares: f64, count: usize) -> f64 {
    (squares - count as f64) / (2.0 * count.max(1) as f64).sqrt()
}
