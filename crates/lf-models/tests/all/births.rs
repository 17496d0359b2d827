//! Simulated births and deaths against their stated laws.

use std::collections::BTreeMap;

use lf_models::{Births, ConstantVelocity, Model, Noise, Radar, Scenario};

/// A field of one sensor, whose steps last `dt`.
fn field(dt: f64, births: Births) -> Scenario {
    let sensor = Radar::new(
        vec![[0.0; 2]],
        20.0,
        300.0,
        Noise::isotropic(1, 1e-3).unwrap(),
    );
    let model = Model::new(ConstantVelocity::new(dt, 0.01).unwrap(), sensor.unwrap());
    let scenario = Scenario::new(model.unwrap()).with_births(births);
    scenario.with_area(vec![[-100.0, 100.0]; 2]).unwrap()
}

/// The steps on which each target lived.
fn lives(scenario: &Scenario, steps: usize, seed: u64) -> Vec<Vec<usize>> {
    let mut run = scenario.begin_open(steps, seed).unwrap();
    let mut lives = BTreeMap::<u64, Vec<usize>>::new();
    for index in 0..steps {
        let step = run.advance().unwrap().unwrap();
        // The one sensor is saturated by every target, so it counts them.
        assert!((step.frame[0] / 20.0 - step.labels.len() as f64).abs() < 1e-3);
        assert!(step.states.iter().all(|value| value.abs() <= 100.0));
        for &label in step.labels {
            lives.entry(label).or_default().push(index);
        }
    }
    assert!(run.advance().unwrap().is_none());
    assert!(lives.keys().copied().eq(0..lives.len() as u64));
    lives.into_values().collect()
}

#[test]
fn births_have_their_rate_and_lives_their_lengths_in_seconds() {
    let scenario = field(0.5, Births::new(0.4, [2.0, 6.0]).unwrap());
    let lives = lives(&scenario, 10_000, 1);
    assert!((lives.len() as f64 - 2000.0).abs() < 4.0 * 2000f64.sqrt());
    let mut lengths = BTreeMap::<usize, f64>::new();
    for life in lives.iter().filter(|life| life[0] < 9_980) {
        assert_eq!(life[life.len() - 1] - life[0] + 1, life.len());
        *lengths.entry(life.len()).or_default() += 9.0 / lives.len() as f64;
    }
    assert!(lengths.keys().copied().eq(4..=12));
    assert!(lengths.values().all(|share| (share - 1.0).abs() < 0.25));
}

#[test]
fn the_first_count_is_poisson() {
    let births = Births::new(0.5, [4.0, 9.0]).unwrap();
    for (births, mean) in [(births, 3.25), (births.with_initial(1.0).unwrap(), 1.0)] {
        let scenario = field(1.0, births);
        let counts = Vec::from_iter((0..1000).map(|seed| lives(&scenario, 1, seed).len() as f64));
        let found = counts.iter().sum::<f64>() / 1000.0;
        let variance = counts.iter().map(|n| (n - found).powi(2)).sum::<f64>() / 1000.0;
        assert!((found / mean - 1.0).abs() < 0.1, "{found}");
        assert!((variance / mean - 1.0).abs() < 0.2, "{variance}");
    }
}

#[test]
fn no_births_make_an_empty_field() {
    let empty = field(1.0, Births::new(0.0, [30.0, 100.0]).unwrap());
    assert!(lives(&empty, 100, 0).is_empty());
}

#[test]
fn impossible_births_are_refused() {
    for (rate, lifetime) in [
        (-1.0, [1.0, 2.0]),
        (f64::NAN, [1.0, 2.0]),
        (1.0, [0.0, 2.0]),
        (1.0, [3.0, 2.0]),
        (1.0, [1.0, f64::INFINITY]),
        (1e3, [10.0, 20.0]),
    ] {
        assert!(Births::new(rate, lifetime).is_err(), "{rate} {lifetime:?}");
    }
    assert!(Scenario::paper_radar().begin_open(10, 0).is_err());
    let flood = field(1.0, Births::new(1e12, [1e-12, 1e-12]).unwrap());
    let mut run = flood.begin_open(10, 0).unwrap();
    assert!(run.advance().is_ok() && run.advance().is_err());
}
