//! The sensors' formulas against values worked out on paper, and their rows against one particle.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::sync::Arc;

use lf_models::rand::RngExt;
use lf_models::{
    Adjusted, Batch, Bearing, Combined, ConstantVelocity, LinearSensor, Model, Motion, Placement,
    Position, Radar, Range, Reading, ResidualMap, Sensor, Tdoa, random,
};
use lf_simd::Level;

use crate::support::*;

const POSTS: [[f64; 3]; 3] = [[0.0, 0.0, 13.0], [3.0, 0.0, 1.0], [7.0, 4.0, 5.0]];
/// At (3, 4, 1).
const IN_PLANE: [f64; 4] = [3.0, 9.0, 4.0, 9.0];
const IN_SPACE: [f64; 6] = [3.0, 9.0, 4.0, 9.0, 1.0, 9.0];

fn read(sensor: &dyn Sensor, state: &[f64]) -> Vec<f64> {
    let mut frame = vec![f64::NAN; sensor.noise().size()];
    sensor.expect(state.chunks_exact(state.len()), &mut frame);
    frame
}

/// Checks a sensor for a target in a plane, and for one in space.
#[track_caller]
fn assert_reads<S: Sensor>(build: impl Fn(Placement) -> S, expected: [f64; 3]) {
    let in_plane = read(&build(Placement::plane(1.0)), &IN_PLANE);
    let in_space = read(&build(Placement::space()), &IN_SPACE);
    for found in [in_plane, in_space] {
        approx::assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-12);
    }
}

fn range(placement: Placement) -> Range {
    Range::new(POSTS.into(), placement, unit_noise(3)).unwrap()
}

fn bearing(placement: Placement) -> Bearing {
    Bearing::new(POSTS.into(), placement, unit_noise(3)).unwrap()
}

fn tdoa(placement: Placement) -> Tdoa {
    Tdoa::new(POSTS.into(), 1, placement, unit_noise(3)).unwrap()
}

#[test]
fn ranges_and_their_differences_are_in_three_dimensions() {
    let third = 32f64.sqrt();
    assert_reads(range, [13.0, 4.0, third]);
    assert_reads(tdoa, [9.0, 0.0, third - 4.0]);
    let model = in_the_plane(tdoa(Placement::plane(1.0)));
    let against_the_third = Reading::new(0, 8.0).against(2);
    assert_near(
        model.residual(&against_the_third, &IN_PLANE),
        third - 5.0,
        1e-12,
    );
}

#[test]
fn bearings_follow_each_convention() {
    let first = 4f64.atan2(3.0);
    assert_reads(bearing, [first, FRAC_PI_2, PI]);
    let compass = |placement| {
        let sensor = bearing(placement).in_degrees().clockwise();
        sensor.with_facing(vec![90.0; 3]).unwrap()
    };
    assert_reads(compass, [90.0 - first.to_degrees(), 0.0, -90.0]);
    let upwards = [(-12f64).atan2(5.0), 0.0, -FRAC_PI_4];
    assert_reads(|placement| bearing(placement).elevation(), upwards);
    assert_near(
        compass(Placement::space()).difference(0, 359.0, 2.0),
        -3.0,
        1e-12,
    );
}

fn map(channels: usize) -> ResidualMap {
    let values = (0..channels * 6).map(|index| index as f64).collect();
    ResidualMap::new([0, 2], [[0.0, 8.0], [0.0, 8.0]], [3, 2], values).unwrap()
}

#[test]
fn a_map_is_bilinear_inside_and_fades_outside() {
    assert_near(map(2).at(1, [6.0, 2.0]), 6.0 + 1.5 + 0.75, 1e-12);
    assert_near(map(2).at(0, [10.0, 8.0]), 2.5, 1e-12);
    assert_eq!(map(2).at(1, [12.0, 0.0]), 0.0);
    assert_eq!(map(2).at(1, [f64::NAN, 0.0]), 0.0);
}

fn adjusted() -> Adjusted {
    Adjusted::new(Arc::new(range(Placement::plane(1.0))))
        .with_offsets(vec![1.0, 2.0, 3.0])
        .and_then(|sensor| sensor.with_scales(vec![2.0; 3]))
        .and_then(|sensor| sensor.with_map(map(3)))
        .unwrap()
}

fn mixture() -> Combined {
    let heavy = unit_noise(2).heavy_tailed(3.0).unwrap();
    Combined::new(vec![
        Arc::new(Position::new(vec![2, 0], heavy).unwrap()),
        Arc::new(adjusted()),
        Arc::new(bearing(Placement::plane(1.0))),
    ])
    .unwrap()
}

#[test]
fn a_mixture_keeps_each_parts_formula_noise_and_wrapping() {
    let (sensor, frame) = (mixture(), read(&mixture(), &IN_PLANE));
    assert_eq!(frame[..2], [4.0, 3.0]);
    assert_near(frame[3], 2.0 * 4.0 + 2.0 + (6.0 + 0.75 + 1.5), 1e-12);
    assert_near(frame[6], FRAC_PI_2, 1e-12);
    assert_eq!([1, 2].map(|c| sensor.noise().dof_of(c)), [Some(3.0), None]);
    assert_eq!(sensor.difference(4, 7.0, 0.0), 7.0);
    assert_near(sensor.difference(5, 7.0, 0.0), 7.0 - 2.0 * PI, 1e-12);
    assert_eq!(sensor.observed(), Some(vec![0, 2]));
}

#[test]
fn rows_equal_single_particles_on_every_level() {
    let plane = Placement::plane(1.0);
    let linear = matrix([
        [1.0, 2.0, 0.0, -1.0],
        [0.5, 0.0, 3.0, 0.0],
        [0.0, 1.0, 0.0, 0.0],
    ]);
    let models: [Model; 7] = [
        in_the_plane(range(plane)),
        in_the_plane(tdoa(plane)),
        in_the_plane(bearing(plane)),
        in_the_plane(mixture()),
        in_the_plane(path_loss(unit_noise(5))),
        in_the_plane(Radar::paper(20.0).unwrap()),
        in_the_plane(LinearSensor::new(linear, unit_noise(3)).unwrap()),
    ];
    let mut random = random(1);
    for (model, level) in models
        .iter()
        .flat_map(|m| Level::available().map(move |l| (m, l)))
    {
        for (targets, particles) in [(1, 1), (1, 8), (1, 21), (2, 19)] {
            let channels = [model.frame_size() - 1, 0, 2, 1];
            let states = Vec::from_iter(
                (0..targets * 4 * particles).map(|_| random.random_range(-9.0..60.0)),
            );
            let mut rows = vec![f64::NAN; 4 * particles];
            let mut batch = Batch::new(&channels, &states, 4, particles, &mut rows);
            level.force(|| model.sensor().expect_rows(&mut batch));
            for particle in 0..particles {
                let one = Vec::from_iter(states[particle..].iter().copied().step_by(particles));
                let frame = expected(model, &one);
                for (row, channel) in channels.into_iter().enumerate() {
                    assert_near(rows[row * particles + particle], frame[channel], 1e-11);
                }
            }
        }
    }
}

#[test]
fn motion_over_an_interval_equals_a_step_of_that_length() {
    let (timed, fixed) = (
        ConstantVelocity::timed(3, 0.7).unwrap(),
        ConstantVelocity::with_axes(3, 0.3, 0.7).unwrap(),
    );
    let (mut transition, mut covariance) = ([f64::NAN; 36], [f64::NAN; 36]);
    assert!(timed.over(0.3, &mut transition, &mut covariance));
    assert_eq!(
        transition,
        fixed.transition().unwrap().transpose().as_slice()
    );
    approx::assert_abs_diff_eq!(
        covariance[..],
        fixed.noise().covariance().as_slice()[..],
        epsilon = 1e-15
    );
    assert_eq!(
        (timed.step_length(), fixed.step_length()),
        (None, Some(0.3))
    );
}
