use std::fmt::Debug;

use lf_models::nalgebra::DMatrix;
use lf_models::{
    ConstantVelocity, Error, LinearMotion, LinearSensor, Model, Noise, PathLoss, Radar, Scenario,
    Start, SyntheticMatrices, grid, limits,
};

use crate::support::*;

#[track_caller]
fn refused<T: Debug>(result: Result<T, Error>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(
        message.contains(cause),
        "`{message}` does not name `{cause}`"
    );
}

#[test]
fn numbers_that_make_no_sense_are_named() {
    let (radar, scenario) = (|| Radar::paper(20.0).unwrap(), Scenario::paper_radar);
    for bad in [-1.0, f64::NAN, f64::NEG_INFINITY] {
        refused(ConstantVelocity::new(bad, 0.1), "dt");
        refused(ConstantVelocity::new(1.0, bad), "sigma");
        refused(Noise::isotropic(2, bad), "noise_std");
        refused(Noise::correlated(matrix([[bad]])), "covariance");
        refused(unit_noise(1).heavy_tailed(bad), "noise_dof");
        refused(Radar::paper(bad), "snr");
        refused(
            Radar::new(vec![[0.0; 2]], 1.0, bad, unit_noise(1)),
            "saturation_distance",
        );
        refused(radar().with_gate(bad), "gate");
        refused(radar().with_tolerance(bad), "tolerance");
        refused(grid([0.0; 2], bad, [2, 2]), "spacing");
        refused(
            PathLoss::new(vec![[0.0; 3]], 1.0, -60.0, bad, unit_noise(1)),
            "exponent",
        );
        refused(scenario().with_cutoff(bad), "cutoff");
        refused(scenario().with_start_speed(bad), "start_speed");
        refused(scenario().with_start_std(vec![bad; 4]), "std");
        refused(scenario().with_area(vec![[0.0, bad]; 2]), "area");
    }
    for bad in [f64::NAN, f64::INFINITY, 1e30] {
        refused(Start::new(vec![bad], 1), "start");
        refused(
            Radar::new(vec![[bad, 0.0]], 1.0, 1.0, unit_noise(1)),
            "positions",
        );
        refused(LinearMotion::new(matrix([[bad]]), unit_noise(1)), "matrix");
        refused(scenario().play(vec![vec![bad; 8]], 0), "paths");
    }
    refused(
        Noise::correlated(matrix([[1., 0.5], [0., 1.]])),
        "symmetric",
    );
    refused(
        Noise::correlated(matrix([[1., 2.], [2., 1.]])),
        "negative eigenvalue",
    );
}

#[test]
fn parts_that_do_not_fit_are_named() {
    let motion = || LinearMotion::new(DMatrix::identity(2, 2), unit_noise(2)).unwrap();
    let sensor = |noise| LinearSensor::new(DMatrix::identity(2, 2), noise).unwrap();
    refused(
        LinearMotion::new(DMatrix::zeros(2, 3), unit_noise(2)),
        "square",
    );
    refused(
        LinearSensor::new(DMatrix::zeros(2, 3), unit_noise(3)),
        "sensor noise",
    );
    refused(
        Model::new(motion(), Radar::paper(20.0).unwrap()),
        "observed components",
    );
    refused(
        Model::new(motion().with_positions(vec![0, 0]), sensor(unit_noise(2))),
        "positions",
    );
    refused(
        Model::new(
            motion().with_names(vec!["a".into(); 2]),
            sensor(unit_noise(2)),
        ),
        "names",
    );
    refused(
        Model::new(motion(), sensor(Noise::isotropic(2, 0.0).unwrap())),
        "noise_std",
    );
    refused(
        Model::new(
            motion(),
            sensor(Noise::correlated(matrix([[1., 1.], [1., 1.]])).unwrap()),
        ),
        "positive definite",
    );
    refused(Start::new(vec![0.0; 5], 4), "no multiple");
    let radar = Scenario::paper_radar();
    refused(
        radar.play(vec![vec![0.0; 8], vec![0.0; 12]], 0),
        "equally long",
    );
    refused(
        radar.with_actual(Model::new(motion(), sensor(unit_noise(2))).unwrap()),
        "actual state",
    );
}

#[test]
fn counts_past_the_limits_are_refused_before_allocating() {
    let radar = Scenario::paper_radar();
    for count in [0, usize::MAX] {
        refused(radar.simulate(count, 1, 0), "targets");
        refused(radar.simulate(1, count, 0), "steps");
        refused(grid([0.0; 2], 1.0, [count; 2]), "sensors");
        refused(Noise::isotropic(count, 1.0), "noise components");
        refused(SyntheticMatrices::draw(count, 1, 0), "state components");
        refused(SyntheticMatrices::draw(10, count, 0), "readings");
    }
    refused(radar.simulate(limits::TARGETS, limits::STEPS, 0), "values");
    refused(radar.play(Vec::new(), 0), "targets");
}

#[test]
fn motion_that_overflows_is_an_error() {
    let motion = LinearMotion::new(matrix([[10.0]]), unit_noise(1)).unwrap();
    let model = Model::new(
        motion,
        LinearSensor::new(matrix([[1.0]]), unit_noise(1)).unwrap(),
    )
    .unwrap();
    refused(Scenario::new(model).simulate(1, 500, 0), "simulated state");
}
