//! The metrics against brute force, the metric axioms and extreme input.

use approx::assert_relative_eq;
use lf_metrics::{Error, Points, assign, gospa, mse, ospa};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const INF: f64 = f64::INFINITY;
type Set = Vec<[f64; 2]>;

fn plane(set: &[[f64; 2]]) -> Points<'_> {
    Points::new(set.as_flattened(), 2).unwrap()
}

fn line(set: &[f64]) -> Points<'_> {
    Points::new(set, 1).unwrap()
}

fn distance(a: [f64; 2], b: [f64; 2], cutoff: f64) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).min(cutoff)
}

/// The least `(Σ d_c^p)^(1/p)` over all assignments, trying each one.
fn brute_force(a: &[[f64; 2]], b: &[[f64; 2]], cutoff: f64, order: f64) -> f64 {
    if a.len() > b.len() {
        return brute_force(b, a, cutoff, order);
    }
    let Some((&first, rest)) = a.split_first() else {
        return 0.0;
    };
    let with_partner = |j| {
        let mut others = b.to_vec();
        let d = distance(first, others.remove(j), cutoff);
        norm(d, brute_force(rest, &others, cutoff, order), order)
    };
    (0..b.len()).map(with_partner).fold(INF, f64::min)
}

fn norm(a: f64, b: f64, order: f64) -> f64 {
    match a.max(b) {
        most @ (0.0 | INF) => most,
        most => most * (1.0 + (a.min(b) / most).powf(order)).powf(1.0 / order),
    }
}

/// Whole coordinates make ties and repeated points common.
fn set() -> impl Strategy<Value = Set> {
    let coordinate = prop_oneof![-10.0..10.0, (0..2).prop_map(f64::from)];
    prop::collection::vec(prop::array::uniform2(coordinate), 0..=6)
}

fn order() -> impl Strategy<Value = f64> {
    prop_oneof![Just(1.0), Just(2.0), 1.0..8.0, 50.0..5000.0, Just(INF)]
}

fn cutoff() -> impl Strategy<Value = f64> {
    prop_oneof![0.5..20.0, Just(INF)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn metrics_match_brute_force(a in set(), b in set(), c in cutoff(), p in order()) {
        let unmatched = a.len().abs_diff(b.len()) as f64;
        let count = a.len().max(b.len()).max(1) as f64;
        let matched = brute_force(&a, &b, c, p);
        let total = |n: f64| if n > 0.0 { norm(matched, c * n.powf(1.0 / p), p) } else { matched };
        let (a, b) = (plane(&a), plane(&b));
        let expected = total(unmatched) / count.powf(1.0 / p);
        assert_relative_eq!(ospa(a, b, c, p)?, expected, max_relative = 1e-10);
        assert_relative_eq!(gospa(a, b, c, p)?, total(unmatched / 2.0), max_relative = 1e-10);
    }

    #[test]
    fn assignment_is_one_to_one_and_optimal(a in set(), b in set(), c in cutoff(), p in order()) {
        let targets = assign(plane(&a), plane(&b), c, p)?;
        let mut used: Vec<_> = targets.iter().flatten().collect();
        used.sort();
        prop_assert!(used.is_sorted_by(|x, y| x < y));
        prop_assert_eq!((targets.len(), used.len()), (a.len(), a.len().min(b.len())));
        let distances = a.iter().zip(&targets).filter_map(|(&x, &j)| Some(distance(x, b[j?], c)));
        let total = distances.fold(0.0, |total, d| norm(total, d, p));
        assert_relative_eq!(total, brute_force(&a, &b, c, p), max_relative = 1e-10);
    }

    #[test]
    fn ospa_is_a_metric(a in set(), b in set(), via in set(), c in cutoff(), p in order()) {
        let d = |x: &Set, y: &Set| ospa(plane(x), plane(y), c, p).unwrap();
        let sorted = |x: &Set| {
            let mut x = x.clone();
            x.sort_by(|u, v| u.partial_cmp(v).unwrap());
            x
        };
        prop_assert_eq!(d(&a, &sorted(&a)), 0.0);
        prop_assert_eq!(d(&a, &b) > 0.0, sorted(&a) != sorted(&b));
        assert_relative_eq!(d(&a, &b), d(&b, &a), max_relative = 1e-10);
        prop_assert!(d(&a, &b) <= d(&a, &via) + d(&via, &b) + 1e-9);
    }
}

#[test]
fn the_order_decides_the_assignment() {
    let (a, b) = (
        plane(&[[0.0, 0.0], [-3.0, 4.0]]),
        plane(&[[0.0, 0.0], [5.0, 0.0]]),
    );
    assert_eq!(assign(a, b, INF, 1.0).unwrap(), [Some(0), Some(1)]);
    assert_eq!(assign(a, b, INF, 2.0).unwrap(), [Some(1), Some(0)]);
}

#[test]
fn mse_is_per_target_under_the_best_assignment() {
    let (a, b) = (
        plane(&[[0.0, 0.0], [20.0, 0.0]]),
        plane(&[[23.0, 4.0], [1.0, 0.0]]),
    );
    assert_relative_eq!(mse(a, b).unwrap(), 13.0, max_relative = 1e-12);
}

#[test]
fn extreme_distances_neither_overflow_nor_vanish() {
    for unit in [1e-300, 1e300] {
        let (a, b) = ([0.0, 10.0 * unit], [11.0 * unit, unit]);
        let distance = ospa(line(&a), line(&b), INF, 2.0).unwrap();
        assert_relative_eq!(distance / unit, 1.0, max_relative = 1e-12);
    }
    let (a, b) = (line(&[1e300, 0.0, 10.0]), line(&[11.0, 1.0, 1e300]));
    assert_eq!(assign(a, b, INF, 2.0).unwrap(), [Some(2), Some(1), Some(0)]);
    let (a, b) = (line(&[f64::MAX; 2]), line(&[f64::MIN; 2]));
    assert_eq!(ospa(a, b, INF, 3.0).unwrap(), f64::MAX);
}

#[test]
fn hundreds_of_points_are_matched() {
    let a: Vec<f64> = (0..300).map(f64::from).collect();
    let b: Vec<f64> = a.iter().rev().map(|x| x + 7.0).collect();
    assert_relative_eq!(mse(line(&a), line(&b)).unwrap(), 49.0, max_relative = 1e-12);
}

#[test]
fn bad_input_is_an_error() {
    assert_eq!(
        Points::new(&[], 0).unwrap_err(),
        Error::Shape { len: 0, dim: 0 }
    );
    assert_eq!(
        Points::new(&[1.0; 3], 2).unwrap_err(),
        Error::Shape { len: 3, dim: 2 }
    );
    for bad in [f64::NAN, INF] {
        let error = Points::new(&[0.0, 0.0, 0.0, bad], 2).unwrap_err();
        assert_eq!(error, Error::NotFinite { point: 1 });
    }
    let one = line(&[1.0]);
    for bad in [0.0, -1.0, f64::NAN] {
        assert!(matches!(ospa(one, one, bad, 2.0), Err(Error::Cutoff(_))));
        assert!(matches!(gospa(one, one, 1.0, bad), Err(Error::Order(_))));
    }
    assert!(matches!(
        mse(one, plane(&[[1.0, 1.0]])),
        Err(Error::Dimensions { .. })
    ));
    assert!(matches!(mse(one, line(&[])), Err(Error::Counts { .. })));
}
