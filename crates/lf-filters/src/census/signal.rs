//! What one target adds to the readings, in noise deviations.

use lf_models::{Batch, Model};

/// Beyond this many deviations, even Gaussian noise is given a heavy tail. One broken sensor can
/// then neither make a target nor end one.
pub(super) const KNEE: f64 = 3.5;

/// An additive sensor, without its background.
#[derive(Debug)]
pub(super) struct Signal {
    pub model: Model,
    /// What an empty field reads.
    pub background: Vec<f64>,
    /// One over each channel's noise deviation.
    pub weights: Vec<f64>,
    /// The degrees of freedom of each channel whose own tail is heavier than that.
    tails: Vec<Option<f64>>,
}

impl Signal {
    pub fn new(model: &Model) -> Self {
        let (sensor, mut background) = (model.sensor(), vec![0.0; model.frame_size()]);
        sensor.expect([].chunks_exact(model.state_size()), &mut background);
        let tail = |channel| {
            sensor
                .noise()
                .dof_of(channel)
                .filter(|dof| *dof < KNEE * KNEE)
        };
        Self {
            model: model.clone(),
            tails: (0..background.len()).map(tail).collect(),
            background,
            weights: sensor.noise().std().iter().map(|std| 1.0 / std).collect(),
        }
    }

    /// The channels that may hear a target within `reach` of `state`.
    pub fn near(&self, state: &[f64], reach: f64) -> Vec<usize> {
        let mut channels = Vec::new();
        if !self.model.sensor().near(state, reach, &mut channels) {
            channels = (0..self.weights.len()).collect();
        }
        channels
    }

    /// Writes a row for each of `channels`, from a row of `states` for each component.
    pub fn of_rows(&self, channels: &[usize], states: &[f64], signals: &mut [f64]) {
        let size = self.model.state_size();
        let width = states.len() / size;
        let mut batch = Batch::new(channels, states, size, width, signals);
        self.model.sensor().expect_rows(&mut batch);
        for (row, &channel) in signals.chunks_exact_mut(width).zip(channels) {
            let (background, weight) = (self.background[channel], self.weights[channel]);
            for value in row {
                let signal = (*value - background) * weight;
                // A formula may have a pole at the sensor itself.
                *value = if signal.abs() < 1e15 { signal } else { 0.0 };
            }
        }
    }

    /// `−log p(residual)` up to a constant, and the residual's weight in least squares.
    #[inline]
    pub fn loss(&self, channel: usize, residual: f64) -> (f64, f64) {
        let (square, knee) = (residual * residual, KNEE * KNEE);
        match self.tails[channel] {
            Some(dof) => (
                0.5 * (dof + 1.0) * (square / dof).ln_1p(),
                (dof + 1.0) / (dof + square),
            ),
            None if square <= knee => (0.5 * square, 1.0),
            None => (0.5 * knee * (1.0 + (square / knee).ln()), knee / square),
        }
    }
}
