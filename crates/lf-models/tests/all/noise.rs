//! Every bound is five standard errors of its statistic.

use lf_models::nalgebra::DMatrix;
use lf_models::{Noise, random};

use crate::support::*;

const DRAWS: usize = 100_000;

/// A column for each draw.
fn sample(noise: &Noise) -> DMatrix<f64> {
    let (mut draws, mut random) = (DMatrix::zeros(noise.size(), DRAWS), random(1));
    for draw in draws.as_mut_slice().chunks_exact_mut(noise.size()) {
        noise.perturb(draw, &mut random);
    }
    draws
}

#[test]
fn draws_have_the_stated_covariance() {
    let independent = Noise::independent(vec![0.5, 0.0, 3.0]).unwrap();
    let singular = Noise::correlated(matrix([[1., 2., 0.], [2., 4., 0.], [0., 0., 9.]])).unwrap();
    for noise in [
        independent.clone(),
        independent.uniform(),
        correlated_noise(3),
        correlated_noise(3).uniform(),
        singular,
    ] {
        let (draws, stated) = (sample(&noise), noise.covariance());
        for a in 0..3 {
            assert_near(
                draws.row(a).mean(),
                0.0,
                5.0 * noise.std()[a] / (DRAWS as f64).sqrt(),
            );
            for b in 0..3 {
                let variance =
                    (stated[(a, a)] * stated[(b, b)] + stated[(a, b)].powi(2)) / DRAWS as f64;
                assert_near(
                    draws.row(a).dot(&draws.row(b)) / DRAWS as f64,
                    stated[(a, b)],
                    5.0 * variance.sqrt(),
                );
            }
        }
    }
}

#[test]
fn each_shape_has_its_own_tails() {
    let noise = Noise::isotropic(1, 2.0).unwrap();
    let heavy = |dof| noise.clone().heavy_tailed(dof).unwrap();
    for (noise, edge, share) in [
        (noise.clone(), 2.0, 0.045_5),
        (noise.clone().uniform(), 0.75 * 3f64.sqrt(), 0.25),
        (noise.clone().uniform(), 3f64.sqrt(), 0.0),
        (heavy(1.0), 1.0, 0.5),
        (heavy(2.0), 4.0, 1.0 - 4.0 / 18f64.sqrt()),
    ] {
        let beyond = sample(&noise)
            .map(|draw| f64::from(draw.abs() > 2.0 * edge))
            .mean();
        assert_near(
            beyond,
            share,
            5.0 * (share * (1.0 - share) / DRAWS as f64).sqrt(),
        );
    }
}
