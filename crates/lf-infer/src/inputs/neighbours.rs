//! Features of near targets: sums that fade with distance, so their order and number do not matter.

use lf_filters::{Flock, Forecast};
use lf_simd::ops;

use super::{Inputs, floored_std, log, soften};
use crate::Architecture;

/// Past this many reaches a target counts for nothing.
const FARTHEST: f64 = 4.0;

pub(super) fn count(architecture: &Architecture) -> usize {
    let axes = architecture.positions.len();
    3 + 2 * axes + axes * (axes + 1) / 2 + axes * axes + architecture.components.len()
}

impl Inputs {
    pub(super) fn push_neighbours(
        &mut self,
        architecture: &Architecture,
        reach: f64,
        flock: &Flock,
        forecast: Option<&Forecast>,
        target: usize,
    ) {
        let (size, positions, scales) = (
            flock.state_size(),
            &architecture.positions,
            &architecture.scales,
        );
        let first = self.pending.len();
        self.pending.resize(first + count(architecture), 0.0);
        let mean = |target: usize, component: usize| self.means[target * size + component];
        let std = |target: usize, component: usize| {
            floored_std(
                self.even_variances[target * size + component],
                scales[component],
            )
        };
        let row = |target: usize, component: usize| {
            let (rows, weights) = flock.padded(target);
            (
                &rows[component * weights.len()..][..weights.len()],
                self.even_means[target * size + component],
            )
        };

        for other in (0..flock.targets()).filter(|other| *other != target) {
            let apart = |component: usize| mean(other, component) - mean(target, component);
            let squared =
                positions.iter().map(|&c| apart(c).powi(2)).sum::<f64>() / (reach * reach);
            if squared > FARTHEST * FARTHEST {
                continue;
            }
            let fade =
                f64::from((-squared.sqrt() as f32).exp()) * (1.0 - squared / (FARTHEST * FARTHEST));
            let (near, close, unit) = (
                2.0 * fade,
                2.0 * fade.powi(3),
                1.0 / (reach * (squared + 0.01).sqrt()),
            );
            let mut sums = self.pending[first..].iter_mut();
            let mut add = |value: f64| sums.next().into_iter().for_each(|sum| *sum += value);

            add(near);
            add(close);
            add(near
                * log(positions
                    .iter()
                    .map(|&c| std(other, c) / std(target, c))
                    .product()));
            for (axis, &a) in positions.iter().enumerate() {
                add(near * apart(a) * unit);
                add(close * soften(apart(a) / std(target, a), 3.0));
                positions[..=axis]
                    .iter()
                    .for_each(|&b| add(near * apart(a) * apart(b) * unit * unit));
                for &b in positions {
                    let (own, theirs) = (row(target, a), row(other, b));
                    add(near
                        * ops::covariance(
                            self.even_weights.row(0),
                            own.0,
                            own.1,
                            theirs.0,
                            theirs.1,
                        )
                        / (std(target, a) * std(other, b)));
                }
            }
            // For a position, how the frame moved the other target; else how fast the two part.
            for &c in &architecture.components {
                let change = if positions.contains(&c) {
                    forecast.map_or(0.0, |forecast| mean(other, c) - forecast.mean(other)[c])
                } else {
                    apart(c) / 3.0
                };
                add(near * soften(change / scales[c], 3.0));
            }
        }
    }
}
