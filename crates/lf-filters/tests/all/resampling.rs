use lf_filters::{Resampler, Resampling};
use lf_models::random;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::assert_near;

const SCHEMES: [Resampling; 4] = [
    Resampling::Multinomial,
    Resampling::Systematic,
    Resampling::Stratified,
    Resampling::Residual,
];

fn children(parents: &[u32]) -> Vec<f64> {
    let mut counts = vec![0.0; parents.len()];
    parents
        .iter()
        .for_each(|&parent| counts[parent as usize] += 1.0);
    counts
}

fn shares(weights: &[f32]) -> Vec<f64> {
    let total: f64 = weights.iter().copied().map(f64::from).sum();
    weights
        .iter()
        .map(|&weight| f64::from(weight) / total)
        .collect()
}

#[test]
fn every_scheme_is_unbiased() {
    let (rounds, mut random) = (20_000, random(1));
    for scheme in SCHEMES {
        let mut resampler = Resampler::new(scheme);
        for weights in [
            &[0.0, 0.31, 0.002, 0.0, 0.09, 0.55, 0.048][..],
            &[3e38, 1e38, 1e-38, 2e37],
            &[1e-44, 0.0, 3e-44],
            &[0.01, 5.0],
        ] {
            let (count, mut totals) = (weights.len() as f64, vec![0.0; weights.len()]);
            for _ in 0..rounds {
                resampler
                    .draw(weights, &mut random)
                    .iter()
                    .for_each(|&parent| totals[parent as usize] += 1.0);
            }
            // No scheme scatters more than the multinomial.
            let draws = count * f64::from(rounds);
            for (total, share) in totals.into_iter().zip(shares(weights)) {
                assert_near(
                    total / draws,
                    share,
                    5.0 * (share * (1.0 - share) / draws).sqrt(),
                );
            }
        }
    }
}

#[test]
fn a_shuffled_draw_gives_each_place_any_parent() {
    let (weights, rounds, mut random) = ([0.1, 0.4, 0.2, 0.3], 20_000, random(2));
    for scheme in SCHEMES {
        let (mut resampler, mut counts) = (Resampler::new(scheme), [[0.0; 4]; 4]);
        for _ in 0..rounds {
            for (place, &parent) in resampler
                .draw_shuffled(&weights, &mut random)
                .iter()
                .enumerate()
            {
                counts[place][parent as usize] += 1.0 / f64::from(rounds);
            }
        }
        for (found, share) in counts.as_flattened().iter().zip(shares(&weights).repeat(4)) {
            assert_near(
                *found,
                share,
                5.0 * (share * (1.0 - share) / f64::from(rounds)).sqrt(),
            );
        }
    }
}

#[test]
fn equal_weights_lose_no_particle() {
    for scheme in &SCHEMES[1..] {
        let mut resampler = Resampler::new(*scheme);
        for count in (1..200).chain([1_000, 100_003]) {
            let parents = resampler.draw(&vec![1.0 / count as f32; count], &mut random(3));
            let lost = children(parents)
                .iter()
                .filter(|children| **children == 0.0)
                .count();
            assert_eq!(lost, 0, "{scheme:?} with {count} particles");
        }
    }
}

#[test]
fn without_any_weight_each_particle_is_its_own_parent() {
    for scheme in SCHEMES {
        let mut resampler = Resampler::new(scheme);
        assert_eq!(
            resampler.draw(&[0.0, f32::NAN, -1.0], &mut random(0)),
            [0, 1, 2]
        );
        assert!(resampler.draw_shuffled(&[], &mut random(0)).is_empty());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn extreme_weights_never_choose_a_particle_without_weight(
        weights in prop::collection::vec(prop_oneof![Just(0.0), Just(f32::NAN), prop::num::f32::ANY, 0.0..1f32], 1..70),
        seed: u64,
    ) {
        prop_assume!(weights.iter().any(|weight| *weight > 0.0));
        for scheme in SCHEMES {
            let parents = Resampler::new(scheme).draw_shuffled(&weights, &mut random(seed)).to_vec();
            prop_assert_eq!(parents.len(), weights.len());
            prop_assert!(parents.iter().all(|&parent| weights[parent as usize] > 0.0), "{:?}", scheme);
        }
    }

    #[test]
    fn the_even_schemes_keep_close_to_the_expected_counts(weights in prop::collection::vec(1e-6..1f32, 1..70), seed: u64) {
        let weights: Vec<f32> = weights.iter().map(|weight| weight.powi(4)).collect();
        for (scheme, fewer, more) in [(Resampling::Systematic, 1.0, 1.0), (Resampling::Stratified, 2.0, 2.0), (Resampling::Residual, 1.0, f64::MAX)] {
            let counts = children(Resampler::new(scheme).draw(&weights, &mut random(seed)));
            for (count, share) in counts.iter().zip(shares(&weights)) {
                let excess = count - share * weights.len() as f64;
                prop_assert!(-fewer < excess && excess < more, "{:?}", scheme);
            }
        }
    }
}
