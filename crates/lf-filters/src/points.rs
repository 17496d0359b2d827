//! A fixed set of points that stands in for a standard normal sample, with exact moments.

use std::f64::consts::PI;

use lf_models::Random;
use lf_simd::{Rows, dense};
use rand::RngExt;
use rand::seq::SliceRandom;

/// `count` points in `dimensions ≤ count / 2` dimensions, a row for each dimension.
///
/// They come in opposite pairs, so odd moments vanish, and their covariance is exactly `I`. In
/// each pair of dimensions they lie on a golden-angle spiral, which covers the plane evenly.
pub(crate) fn standard_points(dimensions: usize, count: usize, random: &mut Random) -> Rows {
    let pairs = count / 2;
    let golden = (5f64.sqrt() - 1.0) / 2.0;
    let mut halves: Vec<Vec<f64>> = Vec::new();
    while halves.len() < dimensions {
        let turn: f64 = random.random();
        let point = |index: usize| {
            let radius = (-2.0 * ((index as f64 + 0.5) / pairs as f64).ln()).sqrt();
            let angle = PI * (turn + golden * index as f64 + f64::from(random.random::<bool>()));
            [radius * angle.cos(), radius * angle.sin()]
        };
        let mut spiral: Vec<[f64; 2]> = (0..pairs).map(point).collect();
        spiral.shuffle(random);
        for axis in 0..(dimensions - halves.len()).min(2) {
            let mut row: Vec<f64> = spiral.iter().map(|point| point[axis]).collect();
            for earlier in &halves {
                let overlap = dense::dot(&row, earlier);
                row.iter_mut()
                    .zip(earlier)
                    .for_each(|(value, earlier)| *value -= overlap * earlier);
            }
            let length = dense::dot(&row, &row).sqrt();
            if length > 1e-3 {
                halves.push(row.iter().map(|value| value / length).collect());
            }
        }
    }
    let (mut points, scale) = (Rows::new(dimensions, count), (count as f64 / 2.0).sqrt());
    for (row, half) in halves.iter().enumerate() {
        for (pair, value) in points.values_mut(row).chunks_exact_mut(2).zip(half) {
            pair.copy_from_slice(&[(value * scale) as f32, (-value * scale) as f32]);
        }
    }
    points
}
