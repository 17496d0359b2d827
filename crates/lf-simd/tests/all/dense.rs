use lf_simd::dense::{self, Posterior};
use rand::RngExt;

use crate::{assert_near, random};

const SIZES: [usize; 5] = [1, 2, 3, 7, 20];

fn values(count: usize, seed: u64) -> Vec<f64> {
    let mut random = random(seed);
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}

/// `a · b`, where `b` has `columns` columns.
fn product(a: &[f64], b: &[f64], columns: usize) -> Vec<f64> {
    let inner = b.len() / columns;
    let entry = |at: usize| {
        (0..inner)
            .map(|k| a[at / columns * inner + k] * b[k * columns + at % columns])
            .sum()
    };
    (0..a.len() / inner * columns).map(entry).collect()
}

fn transpose(a: &[f64], rows: usize) -> Vec<f64> {
    (0..a.len())
        .map(|at| a[at % rows * (a.len() / rows) + at / rows])
        .collect()
}

fn gram(a: &[f64], rows: usize) -> Vec<f64> {
    product(a, &transpose(a, rows), rows)
}

fn factor_of(matrix: &[f64], size: usize) -> Vec<f64> {
    let mut factor = matrix.to_vec();
    dense::cholesky(&mut factor, size);
    factor
}

#[track_caller]
fn assert_same(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert_near(*found, *expected, tolerance);
    }
}

#[test]
fn multiply_matches_the_definition() {
    let (mut a, b, mut out) = (values(3 * 5, 1), values(5 * 4, 2), vec![9.0; 40]);
    a[6] = 0.0;
    dense::multiply(&a, &b, 4, &mut out);
    assert_same(&out, &product(&a, &b, 4), 1e-14);
}

#[test]
fn cholesky_gives_a_lower_root_at_any_rank() {
    for size in SIZES {
        for rank in [1, size.div_ceil(2), 2 * size] {
            let matrix = gram(&values(size * rank, 3), size);
            let factor = factor_of(&matrix, size);
            assert!((0..size * size).all(|at| at % size <= at / size || factor[at] == 0.0));
            assert_same(&gram(&factor, size), &matrix, 1e-8);
        }
        let zero = vec![0.0; size * size];
        assert_same(&factor_of(&zero, size), &zero, 1e-12);
    }
}

#[test]
fn solving_undoes_a_product() {
    for size in SIZES {
        let (factor, x) = (
            factor_of(&gram(&values(2 * size * size, 4), size), size),
            values(size, 5),
        );
        let (mut plain, mut transposed) = (product(&factor, &x, 1), product(&x, &factor, size));
        dense::solve(&factor, &mut plain);
        dense::solve_transposed(&factor, &mut transposed);
        assert_same(&plain, &x, 1e-11);
        assert_same(&transposed, &x, 1e-11);
    }
}

#[test]
fn the_posterior_solves_its_normal_equations() {
    let mut posterior = Posterior::default();
    for size in SIZES.into_iter().rev() {
        let factor = factor_of(&gram(&values(2 * size * size, 6), size), size);
        let (slope, curvature) = (
            values(size, 7),
            gram(&values(size * size.div_ceil(2), 8), size),
        );
        posterior.update(&factor, &slope, &curvature);

        let identity: Vec<f64> = (0..size * size)
            .map(|at| f64::from(at % (size + 1) == 0))
            .collect();
        let mut precision = product(
            &transpose(&factor, size),
            &product(&curvature, &factor, size),
            size,
        );
        precision
            .iter_mut()
            .zip(&identity)
            .for_each(|(entry, one)| *entry += one);
        assert_same(
            &product(&precision, &posterior.mean, 1),
            &product(&slope, &factor, size),
            1e-10,
        );
        assert_same(
            &product(&precision, &gram(&posterior.root, size), size),
            &identity,
            1e-10,
        );
    }
}
