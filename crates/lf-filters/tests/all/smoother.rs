//! The smoother against the textbook's, on beliefs from an exact Kalman filter.

use lf_filters::{Belief, Smoother};
use lf_models::nalgebra::{Matrix2, Matrix2x4, Matrix4, Vector2, Vector4};
use lf_models::rand::RngExt;
use lf_models::{ConstantVelocity, Model, Radar, random};

use crate::support::assert_near;

const SIGMA: f64 = 0.4;

#[derive(Clone, Copy)]
struct Moments {
    time: f64,
    mean: Vector4<f64>,
    covariance: Matrix4<f64>,
}

fn model(sigma: f64) -> Model {
    let motion = ConstantVelocity::timed(2, sigma).unwrap();
    Model::new(motion, Radar::paper(20.0).unwrap()).unwrap()
}

fn motion(dt: f64, sigma: f64) -> (Matrix4<f64>, Matrix4<f64>) {
    let axis = Matrix2::new(dt.powi(3) / 3.0, dt * dt / 2.0, dt * dt / 2.0, dt);
    let both = |axis: Matrix2<f64>| Matrix2::identity().kronecker(&axis);
    (
        both(Matrix2::new(1.0, dt, 0.0, 1.0)),
        both(axis) * sigma * sigma,
    )
}

fn uneven_times(count: usize) -> Vec<f64> {
    let mut random = random(1);
    let mut time = 0.0;
    let next = |index| {
        time += match index % 11 {
            4 => 0.0,
            9 => 6.0,
            _ => random.random_range(0.01..1.0),
        };
        time
    };
    (0..count).map(next).collect()
}

/// A Kalman filter on random fixes of the position.
fn filter(times: &[f64], sigma: f64, mut covariance: Matrix4<f64>, seed: u64) -> Vec<Moments> {
    let sensor = Matrix2x4::new(1.0, 0.0, 0.3, 0.0, 0.0, 0.0, 1.0, 0.0);
    let (mut random, mut mean, mut before) = (random(seed), Vector4::zeros(), 0.0);
    let step = |&time: &f64| {
        let (f, q) = motion(time - before, sigma);
        (mean, covariance, before) = (f * mean, f * covariance * f.transpose() + q, time);
        let fix = Vector2::from_fn(|_, _| time + random.random_range(-2.0..2.0));
        let spread = sensor * covariance * sensor.transpose() + Matrix2::identity();
        let gain = covariance * sensor.transpose() * spread.try_inverse().unwrap();
        mean += gain * (fix - sensor * mean);
        covariance -= gain * spread * gain.transpose();
        Moments {
            time,
            mean,
            covariance,
        }
    };
    times.iter().map(step).collect()
}

fn filtered(times: &[f64], seed: u64) -> Vec<Moments> {
    filter(times, SIGMA, Matrix4::identity(), seed)
}

/// The first of `filtered`, given all of them.
fn textbook(filtered: &[Moments]) -> Moments {
    let back = |later: Moments, now: Moments| {
        let (f, q) = motion(later.time - now.time, SIGMA);
        let predicted = f * now.covariance * f.transpose() + q;
        let gain = now.covariance * f.transpose() * predicted.try_inverse().unwrap();
        Moments {
            time: now.time,
            mean: now.mean + gain * (later.mean - f * now.mean),
            covariance: now.covariance + gain * (later.covariance - predicted) * gain.transpose(),
        }
    };
    filtered.iter().copied().rev().reduce(back).unwrap()
}

fn belief(targets: &[(u64, Moments)]) -> Belief {
    let mut belief = Belief::new(4);
    for (label, at) in targets {
        belief.push(*label, 0.9, at.mean.as_slice(), at.covariance.as_slice());
        belief.set_fresh(belief.targets() - 1, false);
    }
    belief
}

fn alone(filtered: &[Moments]) -> Vec<Belief> {
    filtered.iter().map(|at| belief(&[(7, *at)])).collect()
}

/// Each smoothed belief, and the last frame that was in when it came out.
fn smooth(smoother: &mut Smoother, times: &[f64], beliefs: &[Belief]) -> Vec<(Belief, usize)> {
    let mut out = Vec::new();
    for (index, belief) in beliefs.iter().enumerate() {
        let interval = times[index] - times[index.saturating_sub(1)];
        smoother.push(times[index], Some(interval), belief);
        if index + 1 == beliefs.len() {
            smoother.finish();
        }
        while let Some(belief) = smoother.pop() {
            out.push((belief.clone(), index));
        }
    }
    assert_eq!((out.len(), smoother.waiting()), (beliefs.len(), 0));
    out
}

#[track_caller]
fn assert_is(belief: &Belief, target: usize, exact: Moments, tolerance: f64) {
    let found = belief.mean(target).iter().chain(belief.covariance(target));
    for (found, exact) in found.zip(exact.mean.iter().chain(&exact.covariance)) {
        assert_near(*found, *exact, tolerance);
    }
}

#[test]
fn every_lag_gives_the_exact_smoother_as_soon_as_it_can() {
    let times = uneven_times(70);
    let filtered = filtered(&times, 2);
    for lag in [None, Some(0.0), Some(0.4), Some(3.0), Some(20.0)] {
        let mut smoother = Smoother::new(&model(SIGMA), lag);
        // A second run must owe nothing to the first.
        for _ in 0..2 {
            let out = smooth(&mut smoother, &times, &alone(&filtered));
            for (index, (belief, last)) in out.iter().enumerate() {
                let due =
                    |later: &usize| lag.is_some_and(|lag| times[*later] - times[index] >= lag);
                assert_eq!(*last, (index..70).find(due).unwrap_or(69));
                assert_is(belief, 0, textbook(&filtered[index..=*last]), 1e-9);
                assert_eq!((belief.label(0), belief.existence(0)), (7, 0.9));
            }
        }
    }
}

#[test]
fn rounding_does_not_lengthen_the_lag() {
    for epoch in [0.0, 1.7e9] {
        let times = Vec::from_iter((0..50).map(|step| epoch + 0.1 * f64::from(step)));
        let beliefs = vec![Belief::new(4); 50];
        let mut smoother = Smoother::new(&model(SIGMA), Some(0.3));
        for (index, (_, last)) in smooth(&mut smoother, &times, &beliefs).iter().enumerate() {
            assert_eq!(*last, (index + 3).min(49));
        }
    }
}

#[test]
fn targets_that_come_go_and_change_places_are_smoothed_by_label() {
    let times = uneven_times(40);
    // Label 1 is missing for a frame, label 2 is found afresh, and frames 30 and 31 are empty.
    let lives = [
        (0, 0..12),
        (1, 3..20),
        (1, 21..30),
        (2, 5..15),
        (2, 15..26),
        (3, 32..40),
    ];
    let tracks = Vec::from_iter((0..6).map(|seed| filtered(&times, seed)));
    let present = |frame: usize| {
        let mut present = Vec::from_iter((0..6).filter(|life| lives[*life].1.contains(&frame)));
        if frame.is_multiple_of(3) {
            present.reverse();
        }
        present
    };
    let beliefs = Vec::from_iter((0..40).map(|frame| {
        let target = |&life: &usize| (lives[life].0, tracks[life][frame]);
        let mut belief = belief(&Vec::from_iter(present(frame).iter().map(target)));
        for target in 0..belief.targets() {
            belief.set_fresh(target, frame == 15 && belief.label(target) == 2);
        }
        belief
    }));
    for lag in [None, Some(2.5)] {
        let out = smooth(&mut Smoother::new(&model(SIGMA), lag), &times, &beliefs);
        for (frame, (belief, last)) in out.iter().enumerate() {
            assert_eq!(belief.targets(), present(frame).len());
            for (target, life) in present(frame).into_iter().enumerate() {
                let end = lives[life].1.end.min(last + 1);
                assert_eq!(belief.label(target), lives[life].0);
                assert_is(belief, target, textbook(&tracks[life][frame..end]), 1e-9);
            }
        }
    }
}

#[test]
fn without_process_noise_a_singular_belief_is_the_last_one_moved_back() {
    let times = uneven_times(30);
    let start = Matrix4::from_diagonal(&Vector4::new(0.0, 1.0, 0.0, 0.0));
    let filtered = filter(&times, 0.0, start, 3);
    let mut smoother = Smoother::new(&model(0.0), None);
    let last = filtered[29];
    for (&time, (belief, _)) in times
        .iter()
        .zip(smooth(&mut smoother, &times, &alone(&filtered)))
    {
        let (back, _) = motion(time - last.time, 0.0);
        let exact = Moments {
            time,
            mean: back * last.mean,
            covariance: back * last.covariance * back.transpose(),
        };
        assert_is(&belief, 0, exact, 1e-7);
    }
}

#[test]
fn next_to_nothing_passes_back_across_an_enormous_interval() {
    let mut times = uneven_times(10);
    let filtered = filtered(&times, 4);
    for gap in [1e9, 1e30, 1e120, 1e300] {
        times[5..].fill(gap);
        let mut smoother = Smoother::new(&model(SIGMA), None);
        let out = smooth(&mut smoother, &times, &alone(&filtered));
        for (index, (belief, _)) in out.iter().enumerate().take(5) {
            assert_is(belief, 0, textbook(&filtered[index..5]), 1e-6);
        }
    }
}

#[test]
fn map_coordinates_lose_only_their_rounding() {
    let times = uneven_times(30);
    let mut filtered = filtered(&times, 5);
    let mut exact = textbook(&filtered);
    for at in filtered.iter_mut().chain([&mut exact]) {
        at.mean += Vector4::new(5e6, 0.0, 5e6, 0.0);
    }
    let mut smoother = Smoother::new(&model(SIGMA), None);
    let out = smooth(&mut smoother, &times, &alone(&filtered));
    assert_is(&out[0].0, 0, exact, 1e-7);
}
