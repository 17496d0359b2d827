use lf_simd::{Rows, ops};
use rand::RngExt;

use crate::{assert_near, on_every_level, random};

const WIDTHS: [usize; 7] = [1, 7, 16, 17, 33, 100, 1_001];

fn on_every_width(test: impl Fn(usize)) {
    on_every_level(|_| WIDTHS.into_iter().for_each(&test));
}

/// Values within 1 of `centre`, and zeros in the padding.
fn matrix(rows: usize, width: usize, centre: f32, seed: u64) -> Rows {
    let (mut matrix, mut random) = (Rows::new(rows, width), random(seed));
    for row in 0..rows {
        matrix
            .values_mut(row)
            .fill_with(|| centre + random.random_range(-1.0..1.0));
    }
    matrix
}

fn softmax(logs: &[f32]) -> (Rows, Rows, f32) {
    let (mut shifted, mut weights) = (Rows::new(1, logs.len()), Rows::new(1, logs.len()));
    shifted.all_mut().fill(f32::NEG_INFINITY);
    shifted.values_mut(0).copy_from_slice(logs);
    let squares = ops::softmax(shifted.all_mut(), weights.all_mut());
    (shifted, weights, squares)
}

#[test]
fn rows_are_aligned_padded_and_apart() {
    for width in WIDTHS {
        let mut rows = Rows::new(3, width);
        rows.values_mut(1).fill(1.0);
        assert_eq!(rows.stride(), width.div_ceil(16) * 16);
        assert_eq!(rows.row(1).as_ptr().addr() % 64, 0);
        assert_eq!(rows.all().iter().sum::<f32>(), width as f32);
        let mut copy = Rows::new(9, 40);
        copy.copy_from(&rows);
        assert_eq!(
            (copy.rows(), copy.width(), copy.all()),
            (3, width, rows.all())
        );
    }
}

#[test]
fn sums_of_rows_match_scalar_sums() {
    on_every_width(|width| {
        let (rows, scales, base) = (
            matrix(4, width, 0.0, 1),
            [0.5, 0.0, -2.0, 1.25],
            matrix(1, width, 0.0, 2),
        );
        let [mut combined, mut accumulated, mut squared] = [(); 3].map(|()| base.clone());
        ops::combine(3.0, &scales, rows.all(), combined.all_mut());
        ops::accumulate(&scales, rows.all(), accumulated.all_mut());
        ops::add_squares(-0.5, rows.all(), squared.all_mut());
        for index in 0..width {
            let column = || (0..4).map(|row| f64::from(rows.row(row)[index]));
            let sum: f64 = column()
                .zip(scales)
                .map(|(value, scale)| value * scale)
                .sum();
            let squares: f64 = column().map(|value| value * value).sum();
            let base = f64::from(base.row(0)[index]);
            assert_near(combined.row(0)[index], 3.0 + sum, 2e-6);
            assert_near(accumulated.row(0)[index], base + sum, 2e-6);
            assert_near(squared.row(0)[index], base - 0.5 * squares, 2e-6);
        }
    });
}

#[test]
fn moments_keep_their_digits_far_from_the_origin() {
    on_every_width(|width| {
        let rows = matrix(3, width, 5_000.0, 3);
        let (_, weights, _) = softmax(matrix(1, width, 0.0, 4).values(0));
        let total: f64 = weights.all().iter().copied().map(f64::from).sum();
        let average = |term: &dyn Fn(usize) -> f64| {
            (0..width)
                .map(|i| f64::from(weights.all()[i]) * term(i))
                .sum::<f64>()
                / total
        };
        let at = |row: usize, index: usize| f64::from(rows.row(row)[index]);
        let (mut means, mut variances, mut covariances) = ([0.0; 3], [0.0; 3], [0.0; 9]);
        ops::means(weights.all(), rows.all(), &mut means);
        ops::variances(weights.all(), rows.all(), &means, &mut variances);
        ops::covariances(weights.all(), rows.all(), &means, &mut covariances);
        for a in 0..3 {
            assert_near(means[a], average(&|i| at(a, i)), 1e-5);
            assert_eq!(variances[a], covariances[4 * a]);
            for b in 0..3 {
                let expected = average(&|i| (at(a, i) - means[a]) * (at(b, i) - means[b]));
                assert_near(covariances[3 * a + b], expected, 1e-5);
                let single =
                    ops::covariance(weights.all(), rows.row(a), means[a], rows.row(b), means[b]);
                assert_near(single, expected, 1e-5);
            }
        }
    });
}

#[test]
fn softmax_matches_its_definition_at_any_offset() {
    on_every_width(|width| {
        for (offset, scale) in [
            (0.0, 1.0),
            (1e4, 20.0),
            (-1e6, 300.0),
            (-1e30, 1.0),
            (0.0, 3e38),
        ] {
            let logs: Vec<f32> = matrix(1, width, 0.0, 5)
                .values(0)
                .iter()
                .map(|x| offset + scale * x)
                .collect();
            let top = f64::from(logs.iter().copied().fold(f32::MIN, f32::max));
            let log_total = logs
                .iter()
                .map(|&x| (f64::from(x) - top).exp())
                .sum::<f64>()
                .ln();
            let (shifted, weights, squares) = softmax(&logs);
            let mut expected_squares = 0.0;
            for (index, &log) in logs.iter().enumerate() {
                let expected = f64::from(log) - top - log_total;
                assert_near(
                    weights.all()[index],
                    expected.exp(),
                    2e-5 * expected.exp() + 1e-25,
                );
                if expected > -1e38 {
                    assert_near(
                        shifted.all()[index],
                        expected,
                        2e-5 * (1.0 + expected.abs()),
                    );
                }
                expected_squares += (2.0 * expected).exp();
            }
            assert_near(squares, expected_squares, 4e-5 * expected_squares);
            assert!(weights.all()[width..].iter().all(|weight| *weight == 0.0));
        }
    });
}

#[test]
fn softmax_reports_logs_that_cannot_be_normalised() {
    on_every_width(|width| {
        assert!(softmax(&vec![f32::NEG_INFINITY; width]).2.is_nan());
        for place in [0, width / 2, width - 1] {
            for fault in [f32::NAN, f32::INFINITY] {
                let mut logs = vec![0.0; width];
                logs[place] = fault;
                assert!(softmax(&logs).2.is_nan(), "{fault} at {place} of {width}");
            }
            let mut logs = vec![f32::NEG_INFINITY; width];
            logs[place] = -1e35;
            let (_, weights, squares) = softmax(&logs);
            assert_eq!((weights.all()[place], squares), (1.0, 1.0));
        }
    });
}

#[test]
fn all_finite_finds_a_fault_in_any_lane() {
    on_every_level(|_| {
        assert!(ops::all_finite(&[-1e19; 48]));
        for place in 0..48 {
            for fault in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e20] {
                let mut values = [1.0; 48];
                values[place] = fault;
                assert!(!ops::all_finite(&values), "{fault} at {place}");
            }
        }
    });
}
