//! Fading a network out where it would do harm.

use lf_filters::{Flock, Forecast};
use serde::{Deserialize, Serialize};

/// Where a network's correction fades out, because it was not trained there.
///
/// Each pair is `[low, high]`, between which the share of the correction that is used changes
/// linearly in the logarithm. The shares of the two pairs multiply, unless they act
/// [`together`](Self::together).
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Fade {
    /// All of it is used up to `low` particles, and none from `high`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub particles: Option<[f64; 2]>,
    /// None of it is used up to a signal of `low`, and all from `high`. The signal is the
    /// likelihood's curvature along a position times that position's typical variance, averaged
    /// over positions and targets. A filter that gives no curvature gets the whole correction.
    ///
    /// The cloud's own spread cannot serve here: a network that was trained on a strong signal
    /// squeezes wide clouds, and so hides the sign of a weak one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signal: Option<[f64; 2]>,
    /// Whether it takes both many particles and a weak signal to fade it. What each pair takes
    /// away is then multiplied.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub together: bool,
}

impl Fade {
    /// Whether the whole correction is used everywhere.
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }

    /// Whether each pair is finite, with `0 < low < high`.
    pub fn is_valid(&self) -> bool {
        let mut pairs = self.particles.iter().chain(&self.signal);
        pairs.all(|&[low, high]| 0.0 < low && low < high && (high / low).is_finite())
    }

    /// The share of the correction that is used, from 0 to 1. `scales` has each state component's
    /// typical standard deviation.
    pub(crate) fn share(
        &self,
        flock: &Flock,
        forecast: Option<&Forecast>,
        positions: &[usize],
        scales: &[f64],
    ) -> f32 {
        let shape = (flock.targets(), flock.state_size());
        let forecast = forecast.filter(|forecast| forecast.shape() == shape);
        let by_particles = self
            .particles
            .map(|pair| 1.0 - rise(pair, flock.particles() as f64));
        let by_signal = self
            .signal
            .and_then(|pair| Some(rise(pair, signal(forecast?, positions, scales)?)));
        let [a, b] = [by_particles, by_signal].map(|share| share.unwrap_or(1.0));
        match self.together {
            true => (1.0 - (1.0 - a) * (1.0 - b)) as f32,
            false => (a * b) as f32,
        }
    }
}

/// 0 up to `low`, and 1 from `high`.
pub(crate) fn rise([low, high]: [f64; 2], value: f64) -> f64 {
    ((value.max(low) / low).ln() / (high / low).ln()).min(1.0)
}

fn signal(forecast: &Forecast, positions: &[usize], scales: &[f64]) -> Option<f64> {
    let (targets, size) = forecast.shape();
    let mut sum = 0.0;
    for target in 0..targets {
        let (_, curvature) = forecast.likelihood(target)?;
        let along = |&c: &usize| curvature[c * (size + 1)] * scales[c].powi(2);
        sum += positions.iter().map(along).sum::<f64>();
    }
    Some(sum / (targets * positions.len()) as f64)
}
