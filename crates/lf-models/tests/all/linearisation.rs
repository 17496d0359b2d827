//! Slopes and curvatures against finite differences and closed forms.

use approx::assert_relative_eq;
use lf_models::likelihood::{Likelihood, Linearisation, Quadratic};
use lf_models::nalgebra::{DMatrix, DVector};
use lf_models::{LinearSensor, Model, Radar};

use crate::support::*;

const COVARIANCE: [f64; 4] = [0.09, 0.04, 0.04, 0.16];
const PLACES: [[f64; 2]; 2] = [[12.0, 9.0], [19.0, 13.0]];

fn quadratic(
    model: &Model,
    frame: &[f32],
    group: &[usize],
    tangent: bool,
) -> (DVector<f64>, DMatrix<f64>) {
    let (mut likelihood, mut fit, mut out) = (
        Likelihood::new(model, 2),
        Linearisation::new(model, 2),
        Quadratic::default(),
    );
    likelihood.prepare(&readings(frame), &at_rest(&PLACES), false, |_| ());
    let mut covariance = [0.0; 16];
    [covariance[0], covariance[2], covariance[8], covariance[10]] = COVARIANCE;
    fit.fit(&mut likelihood, &covariance.repeat(2), tangent);
    // An earlier group must leave nothing behind.
    fit.quadratic(&likelihood, &[1], &mut out);
    fit.quadratic(&likelihood, group, &mut out);
    let size = out.slope.len();
    (
        DVector::from_vec(out.slope),
        DMatrix::from_vec(size, size, out.curvature),
    )
}

#[test]
fn the_tangent_matches_finite_differences() {
    let radar = |noise| {
        in_the_plane(
            Radar::new(scattered(19, 40.0, 1), 20.0, 5.0, noise)
                .unwrap()
                .with_tolerance(0.0)
                .unwrap(),
        )
    };
    let step = 1e-4;
    let nudged = |axis: usize, by: f64| {
        let mut states = at_rest(&PLACES);
        states[2 * axis] += by;
        states
    };
    for noise in [unit_noise(19), correlated_noise(19)] {
        for model in [radar(noise.clone()), in_the_plane(path_loss(noise.clone()))] {
            let mut frame = frame(&model, &at_rest(&PLACES), 1);
            frame[5] = f32::NAN;
            let (slope, curvature) = quadratic(&model, &frame, &[0, 1], true);

            let log = |axis, by| model.log_likelihood(&frame, &nudged(axis, by));
            let gradient = DVector::from_fn(4, |axis, _| {
                (log(axis, step) - log(axis, -step)) / (2.0 * step)
            });
            assert_relative_eq!(slope, gradient, epsilon = 1e-4 * gradient.amax());

            let reading = |channel: usize, axis, by| expected(&model, &nudged(axis, by))[channel];
            let jacobian = DMatrix::from_fn(19, 4, |c, axis| {
                (reading(c, axis, step) - reading(c, axis, -step)) / (2.0 * step)
            })
            .remove_row(5);
            let precision = noise
                .covariance()
                .remove_row(5)
                .remove_column(5)
                .try_inverse()
                .unwrap();
            let information = jacobian.transpose() * precision * jacobian;
            assert_relative_eq!(curvature, information, epsilon = 1e-4 * information.amax());
        }
    }
}

#[test]
fn the_uncertainty_of_other_targets_counts_as_noise() {
    let model =
        in_the_plane(LinearSensor::new(matrix([[2., 0., -3., 0.]]), unit_noise(1)).unwrap());
    let (row, residual) = (DVector::from_vec(vec![2.0, -3.0]), 1.5);
    let frame = [(expected(&model, &at_rest(&PLACES))[0] + residual) as f32];
    let variance = 1.0 + row.dot(&(DMatrix::from_row_slice(2, 2, &COVARIANCE) * &row));
    for tangent in [false, true] {
        let (slope, curvature) = quadratic(&model, &frame, &[0], tangent);
        assert_relative_eq!(slope, &row * residual / variance, epsilon = 1e-6);
        assert_relative_eq!(curvature, &row * row.transpose() / variance, epsilon = 1e-6);
    }
}
