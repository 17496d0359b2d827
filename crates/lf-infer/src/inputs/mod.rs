//! What a network sees, and how its outputs act on weights. Training uses this same code.
//!
//! Everything is scaled by the cloud itself, so a network needs no sense of units or of place.

mod neighbours;
mod shape;

use lf_filters::{Flock, Forecast};
use lf_simd::dense::{self, Posterior};
use lf_simd::{Rows, ops};

use crate::{Architecture, Map};

/// No input is larger than this, however far outside its training a network finds itself.
const INPUT_LIMIT: f64 = 8.0;

/// The inputs for one flock.
#[derive(Debug, Clone, Default)]
pub struct Inputs {
    components: usize,
    centres: Vec<f64>,
    spreads: Vec<f64>,
    features: Vec<f32>,
    /// The share of the correction that the fade leaves. Training takes no notice of it.
    pub(crate) used: f32,
    /// Over the whole state: every target's weighted mean, and its mean and variance unweighted.
    means: Vec<f64>,
    even_means: Vec<f64>,
    even_variances: Vec<f64>,
    even_weights: Rows,
    matrix: Vec<f64>,
    posterior: Posterior,
    pending: Vec<f64>,
}

/// The number of features that [`Inputs::extract`] gives each cloud.
pub(crate) fn feature_count(architecture: &Architecture) -> usize {
    let count = architecture.components.len();
    usize::from(architecture.sees_spread) * (count + 1)
        + usize::from(architecture.origin.is_some()) * count
        + usize::from(architecture.reach.is_some()) * neighbours::count(architecture)
        + usize::from(architecture.is_compact()) * shape::count(architecture)
}

/// `value` near zero, and never past `±limit`.
pub(crate) fn soften(value: f64, limit: f64) -> f64 {
    value * limit / (limit * limit + value * value).sqrt()
}

/// A standard deviation that is safe to divide by, for a component whose typical one is `scale`.
fn floored_std(variance: f64, scale: f64) -> f64 {
    variance.abs().sqrt() + 1e-2 * scale
}

/// A logarithm that is quick, and finite at zero.
fn log(value: f64) -> f64 {
    (value as f32).max(1e-9).ln().into()
}

/// `ℓ = log(N w)`, which is 0 for equal weights, from `log w` and `log N`. Its floor lets a
/// network revive a particle.
pub fn scaled_log_weight(log_weight: f32, log_count: f32) -> f32 {
    (log_weight + log_count).max(-12.0)
}

/// `ℓ ← ℓ (1 + tanh(output))`. Targets that share weights average their `output(target, particle)`.
pub(crate) fn reweigh(flock: &mut Flock, output: impl Fn(usize, usize) -> f32) {
    let log_count = (flock.particles() as f32).ln();
    for sharing in sharers(flock) {
        for (particle, log_weight) in flock.log_weights_mut(sharing.start).iter_mut().enumerate() {
            *log_weight = scaled_log_weight(*log_weight, log_count)
                * exponent(sharing.clone().map(|target| output(target, particle)));
        }
    }
}

/// [`reweigh`], with one output for all of a target's particles.
pub(crate) fn reweigh_clouds(flock: &mut Flock, output: impl Fn(usize) -> f32) {
    let log_count = (flock.particles() as f32).ln();
    for sharing in sharers(flock) {
        let exponent = exponent(sharing.clone().map(&output));
        flock
            .log_weights_mut(sharing.start)
            .iter_mut()
            .for_each(|log_weight| {
                *log_weight = scaled_log_weight(*log_weight, log_count) * exponent
            });
    }
}

/// The sets of targets that share a row of weights.
fn sharers(flock: &Flock) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
    let size = if flock.has_split_weights() {
        1
    } else {
        flock.targets()
    };
    (0..flock.targets())
        .step_by(size)
        .map(move |first| first..first + size)
}

/// `1 + tanh` of the mean of `outputs`.
fn exponent(outputs: impl ExactSizeIterator<Item = f32>) -> f32 {
    let count = outputs.len() as f32;
    2.0 / (1.0 + (-2.0 * outputs.sum::<f32>() / count).exp())
}

impl Inputs {
    /// Measures a normalised `flock`.
    pub fn extract(
        &mut self,
        architecture: &Architecture,
        flock: &Flock,
        forecast: Option<&Forecast>,
    ) {
        let (size, components) = (flock.state_size(), &architecture.components);
        let Architecture {
            fade,
            positions,
            scales,
            ..
        } = architecture;
        self.used = fade.share(flock, forecast, positions, scales);
        let forecast = forecast.filter(|forecast| {
            architecture.is_compact() && forecast.shape() == (flock.targets(), size)
        });
        self.measure(architecture, flock);
        self.features.clear();
        for target in 0..flock.targets() {
            self.pending.clear();
            if architecture.sees_spread {
                let spreads = &self.spreads[target * components.len()..];
                self.pending.extend(
                    components
                        .iter()
                        .zip(spreads)
                        .map(|(c, spread)| log(spread / architecture.scales[*c])),
                );
                // Beyond a few hundred particles, more change little.
                self.pending
                    .push(log(flock.particles().min(400) as f64 / 64.0));
            }
            if let Some(origin) = &architecture.origin {
                let means = &self.means[target * size..];
                self.pending.extend(
                    components
                        .iter()
                        .map(|&c| (means[c] - origin[c]) / (4.0 * architecture.scales[c])),
                );
            }
            if let Some(reach) = architecture.reach {
                self.push_neighbours(architecture, reach, flock, forecast, target);
            }
            if architecture.is_compact() {
                self.push_shape(architecture, flock, forecast, target);
            }
            self.features.extend(
                self.pending
                    .iter()
                    .map(|value| soften(*value, INPUT_LIMIT) as f32),
            );
        }
    }

    fn measure(&mut self, architecture: &Architecture, flock: &Flock) {
        let size = flock.state_size();
        if self.even_weights.width() != flock.particles() {
            self.even_weights = Rows::new(1, flock.particles());
            self.even_weights
                .values_mut(0)
                .fill(1.0 / flock.particles() as f32);
        }
        for values in [
            &mut self.means,
            &mut self.even_means,
            &mut self.even_variances,
        ] {
            dense::zeros(values, flock.targets() * size);
        }
        self.components = architecture.components.len();
        self.centres.clear();
        self.spreads.clear();
        for target in 0..flock.targets() {
            let (own, rows, even) = (
                target * size..(target + 1) * size,
                flock.padded(target).0,
                self.even_weights.row(0),
            );
            flock.mean(target, &mut self.means[own.clone()]);
            ops::means(even, rows, &mut self.even_means[own.clone()]);
            ops::variances(
                even,
                rows,
                &self.even_means[own.clone()],
                &mut self.even_variances[own.clone()],
            );
            let origin = flock.origin(target);
            dense::add_scaled(&mut self.even_means[own.clone()], 1.0, origin);
            for &component in &architecture.components {
                self.centres
                    .push(self.means[own.start + component] - origin[component]);
                // Unweighted, because one heavy particle has no spread at all.
                self.spreads.push(floored_std(
                    self.even_variances[own.start + component],
                    architecture.scales[component],
                ));
            }
        }
    }

    /// A cloud's weighted mean less the flock's origin, over the network's components.
    pub fn centre(&self, target: usize) -> &[f64] {
        &self.centres[target * self.components..][..self.components]
    }

    /// A cloud's standard deviation, over the network's components.
    pub fn spread(&self, target: usize) -> &[f64] {
        &self.spreads[target * self.components..][..self.components]
    }

    /// The share of the compact network's output that is used: all of it for a cloud up to 10 times
    /// the typical size, and none from 20 times. Training sees no such clouds, so a network that
    /// widens them would go on widening them for ever.
    pub fn trust(&self, architecture: &Architecture, target: usize) -> f32 {
        let sizes = self.spread(target).iter().zip(&architecture.components);
        let widest = sizes.fold(0.0, |most, (spread, c)| {
            f64::max(most, spread / architecture.scales[*c])
        });
        (2.0 - widest / 10.0).clamp(0.0, 1.0) as f32
    }

    /// The features that all of a cloud's particles share, without the map's.
    pub fn features(&self, target: usize) -> &[f32] {
        let count = self.features.len() / (self.centres.len() / self.components);
        &self.features[target * count..][..count]
    }

    /// Writes a row for each sub-particle, `stride` apart: `(x − centre) / spread`, then its weight.
    pub fn write_particles(
        &self,
        architecture: &Architecture,
        flock: &Flock,
        target: usize,
        out: &mut [f32],
        stride: usize,
    ) {
        for (index, &component) in architecture.components.iter().enumerate() {
            let (centre, scale) = (
                self.centre(target)[index] as f32,
                self.spread(target)[index].recip() as f32,
            );
            out[index..]
                .iter_mut()
                .step_by(stride)
                .zip(flock.component(target, component))
                .for_each(|(out, value)| *out = (value - centre) * scale);
        }
        let log_count = (flock.particles() as f32).ln();
        for (out, &log_weight) in out[self.components..]
            .iter_mut()
            .step_by(stride)
            .zip(flock.log_weights(target))
        {
            *out = scaled_log_weight(log_weight, log_count) / 3.0;
        }
    }

    /// The four map points round a cloud's mean, and their shares.
    pub fn map_corners(
        &self,
        architecture: &Architecture,
        map: &Map,
        target: usize,
    ) -> [(usize, f32); 4] {
        let last = (map.points - 1) as f64;
        let [x, y] = [0, 1].map(|axis| {
            let [low, high] = map.area[axis];
            let place = (self.means
                [target * architecture.state_size() + architecture.positions[axis]]
                - low)
                / (high - low)
                * last;
            let inside = place.clamp(0.0, last);
            let (point, fade) = (
                (inside as usize).min(map.points - 2),
                (1.0 - (place - inside).abs() / 2.0).max(0.0),
            );
            let share = inside - point as f64;
            [(point, fade * (1.0 - share)), (point + 1, fade * share)]
        });
        std::array::from_fn(|corner| {
            let (x, y) = (x[corner % 2], y[corner / 2]);
            (y.0 * map.points + x.0, (x.1 * y.1) as f32)
        })
    }
}
