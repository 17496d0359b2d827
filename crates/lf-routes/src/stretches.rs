//! Cutting the true routes into short stretches, each of which gets a landmark.

use lf_infer::definition::MOST_SEEN;

use crate::scales::Scales;
use crate::survey::Mark;
use crate::view::View;

/// How far a stretch reaches from its middle: in typical errors, and in typical speeds.
const RADIUS: (f64, f64) = (2.5, 0.8);
/// On a larger site the stretches grow longer instead.
const MOST_STRETCHES: usize = 2048;

type Point = [f64; MOST_SEEN];

/// The number of each mark's stretch. Passes over the same ground in the same direction share one.
pub(crate) fn stretches(marks: &[Mark], view: &View, scales: &Scales) -> Vec<usize> {
    let units = scales.per_component(view, RADIUS.0, RADIUS.1);
    let scaled = |mark: &Mark| std::array::from_fn(|at| mark.state[at] / units[at]);
    let points: Vec<Point> = marks.iter().map(scaled).collect();

    // Gonzalez's farthest points cover every mark, and one round of k-means evens them out.
    let mut nearest = vec![(0, f64::INFINITY); points.len()];
    let (mut count, mut farthest) = (0, (0, f64::INFINITY));
    while farthest.1 > 1.0 && count < MOST_STRETCHES {
        claim(&points, count, &points[farthest.0], &mut nearest);
        let distances = nearest.iter().map(|own| own.1).enumerate();
        farthest = distances
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default();
        count += 1;
    }
    let mut sums = vec![(Point::default(), 0.0); count];
    for (point, (stretch, _)) in points.iter().zip(&nearest) {
        let (sum, members) = &mut sums[*stretch];
        lf_simd::dense::add_scaled(sum, 1.0, point);
        *members += 1.0;
    }
    nearest.fill((0, f64::INFINITY));
    for (stretch, (sum, members)) in sums.iter().enumerate() {
        claim(
            &points,
            stretch,
            &sum.map(|value| value / members),
            &mut nearest,
        );
    }
    nearest.into_iter().map(|own| own.0).collect()
}

/// Gives `stretch` the points that are nearer to its `centre` than to any before.
fn claim(points: &[Point], stretch: usize, centre: &Point, nearest: &mut [(usize, f64)]) {
    for (point, nearest) in points.iter().zip(nearest) {
        let distance = point
            .iter()
            .zip(centre)
            .map(|(a, b)| (a - b) * (a - b))
            .sum();
        if distance < nearest.1 {
            *nearest = (stretch, distance);
        }
    }
}
