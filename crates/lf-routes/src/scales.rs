//! The typical sizes on a site, in which all settings are stated.

use lf_infer::definition::{Atlas, MOST_SEEN};

use crate::survey::{Mark, Sample};
use crate::view::View;

/// All of the correction is used this far outside the usual spreads.
const SPREAD_MARGIN: f64 = 1.4;
/// Keeps a target at rest, or a perfect track, from making a scale zero.
const SMALLEST: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Scales {
    /// About the mean distance from the truth, but not swayed by lost tracks.
    pub error: f64,
    /// The root mean square of the true speed.
    pub speed: f64,
    /// The range of reported deviations that counts as known.
    pub spreads: [f64; 2],
}

impl Scales {
    pub fn new(samples: &[Sample], marks: &[Mark], view: &View) -> Self {
        let axes = view.axes;
        let speeds = marks.iter().map(|mark| length(&mark.state[axes..]).powi(2));
        Self {
            error: (1.2 * quantile(samples.iter().map(|own| length(&own.error)), 0.5))
                .max(SMALLEST),
            speed: (speeds.sum::<f64>() / marks.len() as f64)
                .sqrt()
                .max(SMALLEST),
            spreads: usual_spreads(samples, axes),
        }
    }

    /// So many typical `errors` for each position, and `speeds` for each velocity.
    pub fn per_component(&self, view: &View, errors: f64, speeds: f64) -> [f64; MOST_SEEN] {
        std::array::from_fn(|at| {
            if at < view.axes {
                errors * self.error
            } else {
                speeds * self.speed
            }
        })
    }
}

/// The range of reported deviations in `samples`, with a margin.
pub(crate) fn usual_spreads(samples: &[Sample], axes: usize) -> [f64; 2] {
    let spreads = samples
        .iter()
        .map(|own| Atlas::spread(&own.variances[..axes]));
    [
        quantile(spreads.clone(), 0.01) / SPREAD_MARGIN,
        quantile(spreads, 0.99) * SPREAD_MARGIN,
    ]
}

pub(crate) fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum::<f64>().sqrt()
}

/// The value that `share` of `values` lie below; 1 if there are none.
pub(crate) fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.collect();
    match values.len().checked_sub(1) {
        Some(last) => {
            *values
                .select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp)
                .1
        }
        None => 1.0,
    }
}
