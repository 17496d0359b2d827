//! The compact network's view of one cloud: its moments, and how they relate to the forecast.

use lf_filters::{Flock, Forecast};
use lf_simd::dense;

use super::{Inputs, floored_std, log};
use crate::Architecture;

fn pairs(count: usize) -> usize {
    count * (count - 1) / 2
}

fn prediction_count(architecture: &Architecture) -> usize {
    1 + 2 * architecture.components.len()
}

fn likelihood_count(architecture: &Architecture) -> usize {
    let axes = architecture.positions.len();
    1 + 2 * architecture.components.len() + 2 * axes + pairs(axes)
}

pub(super) fn count(architecture: &Architecture) -> usize {
    let count = architecture.components.len();
    1 + 2 * count + pairs(count) + prediction_count(architecture) + likelihood_count(architecture)
}

impl Inputs {
    /// Whatever the forecast does not hold is left at zero, its flag included.
    pub(super) fn push_shape(
        &mut self,
        architecture: &Architecture,
        flock: &Flock,
        forecast: Option<&Forecast>,
        target: usize,
    ) {
        let (size, components) = (flock.state_size(), &architecture.components);
        let Self {
            pending,
            matrix,
            posterior,
            ..
        } = self;
        let end = pending.len() + count(architecture);
        let (mean, spreads) = (
            &self.means[target * size..][..size],
            &self.spreads[target * components.len()..],
        );
        let each = || components.iter().copied().zip(spreads.iter().copied());

        dense::zeros(matrix, size * size);
        flock.covariance(target, mean, matrix);
        pending.push(log(flock.effective_size(target) / flock.particles() as f64));
        for (index, (a, spread)) in each().enumerate() {
            pending.push((self.even_means[target * size + a] - mean[a]) / spread);
            pending.push(matrix[a * (size + 1)] / (spread * spread) - 1.0);
            pending.extend(
                each()
                    .take(index)
                    .map(|(b, other)| 2.0 * matrix[a * size + b] / (spread * other)),
            );
        }

        if let Some(forecast) = forecast {
            let (predicted, covariance) = (forecast.mean(target), forecast.covariance(target));
            let predicted_std =
                |c: usize| floored_std(covariance[c * (size + 1)], architecture.scales[c]);
            pending.push(1.0);
            for (c, spread) in each() {
                pending.extend([
                    (mean[c] - predicted[c]) / spread,
                    2.0 * log(spread / predicted_std(c)),
                ]);
            }

            if let Some((slope, curvature)) = forecast.likelihood(target) {
                // Where one Gauss-Newton step from the prediction would put the cloud.
                matrix.copy_from_slice(covariance);
                dense::cholesky(matrix, size);
                posterior.update(matrix, slope, curvature);
                pending.push(1.0);
                for (c, spread) in each() {
                    let row = &matrix[c * size..][..size];
                    let entry = |column: usize| {
                        row.iter()
                            .zip(posterior.root[column..].iter().step_by(size))
                            .map(|(a, b)| a * b)
                            .sum::<f64>()
                    };
                    let variance: f64 = (0..size).map(|column| entry(column).powi(2)).sum();
                    pending.extend([
                        2.0 * (predicted[c] + dense::dot(row, &posterior.mean) - mean[c]) / spread,
                        2.0 * log(variance / (spread * spread)),
                    ]);
                }
                for (axis, &a) in architecture.positions.iter().enumerate() {
                    pending.push(slope[a] * predicted_std(a));
                    pending.extend(architecture.positions[..=axis].iter().map(|&b| {
                        curvature[a * size + b] * predicted_std(a) * predicted_std(b) / 2.0
                    }));
                }
            }
        }
        pending.resize(end, 0.0);
    }
}
