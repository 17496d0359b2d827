//! Every bound is five standard errors of its statistic.

use lf_simd::{Level, ops};

use crate::{assert_near, on_every_level, random};

const COUNT: usize = 1 << 20;

fn draws(seed: u64) -> Vec<f64> {
    let mut values = vec![0.0; COUNT];
    ops::fill_normal(&mut random(seed), &mut values);
    values.into_iter().map(f64::from).collect()
}

#[track_caller]
fn assert_mean(terms: impl ExactSizeIterator<Item = f64>, mean: f64, variance: f64) {
    let count = terms.len() as f64;
    assert_near(
        terms.sum::<f64>() / count,
        mean,
        5.0 * (variance / count).sqrt(),
    );
}

#[test]
fn both_halves_have_normal_moments() {
    on_every_level(|_| {
        for half in draws(1).chunks(COUNT / 2) {
            for (power, mean, variance) in
                [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)]
            {
                assert_mean(half.iter().map(|x| x.powi(power)), mean, variance);
            }
        }
    });
}

#[test]
fn both_tails_hold_the_normal_share() {
    on_every_level(|_| {
        let draws = draws(2);
        for (edge, share) in [
            (0.5, 0.308_538),
            (1.0, 0.158_655),
            (2.0, 0.022_750),
            (3.0, 1.349_9e-3),
            (4.0, 3.167e-5),
        ] {
            for side in [-1.0, 1.0] {
                assert_mean(
                    draws.iter().map(|x| f64::from(side * x > edge)),
                    share,
                    share * (1.0 - share),
                );
            }
        }
    });
}

#[test]
fn neighbours_and_partners_are_independent() {
    on_every_level(|_| {
        let draws = draws(3);
        for lag in [1, 8, 16, COUNT / 2] {
            let pairs = || draws[..COUNT / 2].iter().zip(&draws[lag..]);
            assert_mean(pairs().map(|(a, b)| a * b), 0.0, 1.0);
            assert_mean(
                pairs().map(|(a, b)| (a * a - 1.0) * (b * b - 1.0)),
                0.0,
                4.0,
            );
        }
    });
}

#[test]
fn every_level_draws_the_same_numbers() {
    let plain = Level::Portable.force(|| draws(4)).unwrap();
    on_every_level(|_| {
        draws(4)
            .iter()
            .zip(&plain)
            .for_each(|(a, b)| assert_near(*a, *b, 1e-5))
    });
}
