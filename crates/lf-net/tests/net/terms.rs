//! The oracles, and the values of the accuracy, variance and moments terms.

use approx::assert_relative_eq;
use lf_filters::{Filter, Kalman, ParticleFilter};
use lf_metrics::{Points, ospa};
use lf_models::nalgebra::{Matrix4, Vector4};
use lf_models::random;
use lf_net::Oracle;

use crate::shapes::*;
use crate::support::*;

/// The test networks' scale of a position.
const UNIT: f64 = 0.5;

fn exercise(targets: &[usize]) -> Exercise {
    Exercise::new(&crowded(), seeing_everything(COMPACT), targets)
}

fn teacher() -> ParticleFilter {
    tracked(&crowded(), &crowded().simulate(2, 5, 0).unwrap(), 4_000)
}

fn oracles(teacher: &dyn Filter) -> Result<Vec<Oracle>, lf_net::Error> {
    let mut loss = loss([1.0; 4]);
    loss.teacher_points = 2_000;
    loss.teacher_oracles(teacher, crowded().model(), &mut random(0))
}

/// The mean and the standard deviation.
fn moments(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let count = values.clone().count() as f64;
    let mean = values.clone().sum::<f64>() / count;
    (
        mean,
        (values.map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt(),
    )
}

#[test]
fn oracle_one_is_the_teachers_weighted_cloud() {
    let teacher = teacher();
    let (oracles, estimate) = (oracles(&teacher).unwrap(), teacher.estimate());
    assert_eq!(oracles.len(), 2);
    for (target, oracle) in oracles.iter().enumerate() {
        let (std, (points, kernel)) = (&estimate.std()[4 * target..], oracle.kernels());
        assert_eq!(oracle.state(), &estimate.states()[4 * target..][..4]);
        assert_relative_eq!(kernel, 0.3 * std[0].hypot(std[2]), max_relative = 1e-9);
        assert_eq!(points.len(), 2 * 2_000);
        for axis in 0..2 {
            let (mean, spread) = moments(points[axis..].iter().step_by(2).map(|&x| x.into()));
            assert!(mean.abs() < 0.05 * spread, "{mean}");
            assert_relative_eq!(spread, std[2 * axis], max_relative = 0.04);
        }
    }
}

#[test]
fn oracle_two_is_a_gaussian_at_the_truth_with_the_teachers_average_variance() {
    let teacher = teacher();
    let (state, std) = (teacher.estimate().states(), teacher.estimate().std());
    let first = oracles(&teacher).unwrap().remove(0);
    let oracle = first.at_truth(&[1.0, 2.0, 3.0, f64::NAN], crowded().model());
    assert_eq!(oracle.state(), [1.0, 2.0, 3.0, state[3]]);
    let (points, kernel) = oracle.kernels();
    assert_eq!(points, [0.0, 0.0]);
    assert_relative_eq!(
        kernel,
        std[0].hypot(std[2]) / 2f64.sqrt(),
        max_relative = 1e-9
    );
}

#[test]
fn a_teacher_needs_particles() {
    let scene = crowded().simulate(1, 1, 0).unwrap();
    assert!(oracles(&Kalman::extended(crowded().model(), scene.start()).unwrap()).is_err());
}

#[test]
fn the_accuracy_term_is_the_mean_ospa_of_the_flocks() {
    let exercise = exercise(&[3, 1, 2]);
    let (mut estimates, mut desired) = (Vec::new(), Vec::new());
    for (cloud, oracle) in exercise.clouds().iter().zip(&exercise.oracles) {
        estimates.extend([0, 2].map(|c| oracle.state()[c] + cloud.mean(c)));
        desired.extend([0, 2].map(|c| oracle.state()[c]));
    }
    let scores = [0..6, 6..8, 8..12].map(|flock| {
        let [a, b] = [&estimates, &desired].map(|all| Points::new(&all[flock.clone()], 2).unwrap());
        ospa(a, b, f64::INFINITY, 2.0).unwrap()
    });
    let expected = 2.0 * scores.iter().sum::<f64>() / 3.0 / UNIT;
    assert_relative_eq!(
        exercise.value(&loss([2.0, 0.0, 0.0, 0.0])),
        expected,
        max_relative = 1e-5
    );
}

#[test]
fn the_variance_term_compares_unweighted_standard_deviations() {
    let (mut exercise, teacher) = (exercise(&[2]), teacher());
    exercise.oracles = oracles(&teacher).unwrap();
    let (clouds, taught) = (exercise.clouds(), teacher.flock().unwrap());
    let expected = exercise.average(|row| {
        let along = |c: usize| {
            let (_, own) = moments(clouds[row].errors.iter().map(|error| error[c]));
            let (_, desired) = moments(taught.component(row, c).iter().map(|&x| x.into()));
            ((own - desired) / UNIT).powi(2)
        };
        3.0 * (along(0) + along(2))
    });
    assert_relative_eq!(
        exercise.value(&loss([0.0, 0.0, 3.0, 0.0])),
        expected,
        max_relative = 1e-5
    );
}

#[test]
fn the_moments_term_is_a_softened_gaussian_cross_entropy() {
    let mut exercise = exercise(&[2, 1]);
    for oracle in &mut exercise.oracles {
        *oracle = Oracle::exact(oracle.state().to_vec());
    }
    let (clouds, scales) = (exercise.clouds(), &exercise.weights.architecture().scales);
    let expected = exercise.average(|row| {
        let (cloud, floor) = (&clouds[row], Matrix4::identity() * 0.01);
        let error = Vector4::from_fn(|c, _| cloud.mean(c) / scales[c]);
        let mut own = floor;
        for (particle, weight) in cloud.errors.iter().zip(&cloud.weights) {
            let deviation = Vector4::from_fn(|c, _| particle[c] / scales[c]) - error;
            own += deviation * deviation.transpose() * *weight;
        }
        let misfit = (own.try_inverse().unwrap() * (floor + error * error.transpose())).trace();
        0.5 * (own.determinant().ln() + 24.0 * (misfit / 20.0).ln_1p())
    });
    assert_relative_eq!(
        exercise.value(&loss([0.0, 0.0, 0.0, 1.0])),
        expected,
        max_relative = 1e-6
    );
}
