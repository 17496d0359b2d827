//! The fast likelihood against `Model::log_likelihood`.
//!
//! It leaves out a constant, so values are taken relative to particle 0, which is at the anchors.

use lf_models::likelihood::{Likelihood, Particles};
use lf_models::nalgebra::DMatrix;
use lf_models::rand::RngExt;
use lf_models::{LinearSensor, Model, Noise, Radar, Reading, grid, random};
use lf_simd::{Level, Rows};

use crate::support::*;

struct Case {
    model: Model,
    anchors: Vec<f64>,
    frame: Vec<f32>,
    particles: Rows,
}

impl Case {
    fn new(model: Model, places: &[[f64; 2]], count: usize, reach: f32) -> Self {
        let anchors: Vec<f64> = at_rest(places)
            .iter()
            .map(|x| f64::from(*x as f32))
            .collect();
        let (mut particles, mut random) = (Rows::new(anchors.len(), count), random(2));
        for (row, &anchor) in anchors.iter().enumerate() {
            particles
                .values_mut(row)
                .fill_with(|| anchor as f32 + random.random_range(-reach..reach));
            particles.row_mut(row)[0] = anchor as f32;
        }
        Self {
            frame: frame(&model, &anchors, 3),
            model,
            anchors,
            particles,
        }
    }

    /// The anchors, with `group` at one particle.
    fn states(&self, group: &[usize], particle: usize) -> Vec<f64> {
        let mut states = self.anchors.clone();
        for row in group.iter().flat_map(|target| 4 * target..4 * target + 4) {
            states[row] = self.particles.row(row)[particle].into();
        }
        states
    }

    fn exact(&self, group: &[usize]) -> Vec<f64> {
        let at = |particle| {
            self.model
                .log_likelihood(&self.frame, &self.states(group, particle))
        };
        let base = at(0);
        (0..self.particles.width())
            .map(|particle| at(particle) - base)
            .collect()
    }

    fn likelihood(&self) -> Likelihood {
        Likelihood::new(&self.model, self.anchors.len() / 4)
    }

    fn prepare(&self, likelihood: &mut Likelihood, frame: &[f32], gated: bool) {
        likelihood.prepare(&readings(frame), &self.anchors, gated, |_| ());
    }

    fn fast(&self, likelihood: &mut Likelihood, group: &[usize]) -> Vec<f64> {
        let mut out = Rows::new(1, self.particles.width());
        let (rows, origin) = (&self.particles, &vec![0.0; self.anchors.len()]);
        likelihood.add(group, Particles { rows, origin }, out.all_mut());
        out.values(0)
            .iter()
            .map(|value| f64::from(value - out.row(0)[0]))
            .collect()
    }

    /// The tolerance is for `f32` rounding alone.
    #[track_caller]
    fn assert_exact(&self, likelihood: &mut Likelihood, group: &[usize]) {
        for (fast, exact) in self
            .fast(likelihood, group)
            .into_iter()
            .zip(self.exact(group))
        {
            assert_near(fast, exact, 1e-3 + 2e-5 * exact.abs());
        }
    }
}

fn exact_radar(positions: Vec<[f64; 2]>, noise: Noise) -> Model {
    in_the_plane(
        Radar::new(positions, 20.0, 5.0, noise)
            .unwrap()
            .with_tolerance(0.0)
            .unwrap(),
    )
}

fn noises(size: usize) -> [Noise; 4] {
    let uneven = Noise::independent(
        (0..size)
            .map(|channel| 0.5 + (channel % 4) as f64 / 2.0)
            .collect(),
    )
    .unwrap();
    [
        uneven.clone(),
        uneven.heavy_tailed(3.0).unwrap(),
        correlated_noise(size),
        correlated_noise(size).heavy_tailed(5.0).unwrap(),
    ]
}

/// One `Likelihood` takes whole frames and ones with missed readings in turn, on every level.
fn check_exact(model: Model, particles: usize) {
    let mut case = Case::new(
        model,
        &[[12.0, 9.0], [15.0, 11.0], [44.0, -3.0]],
        particles,
        1.5,
    );
    let (mut likelihood, whole) = (case.likelihood(), case.frame.clone());
    for level in Level::available() {
        for missed in [0, 3, 4] {
            case.frame.clone_from(&whole);
            case.frame
                .iter_mut()
                .step_by(missed.max(1))
                .filter(|_| missed > 0)
                .for_each(|reading| *reading = f32::NAN);
            level.force(|| {
                case.prepare(&mut likelihood, &case.frame, false);
                for group in [&[1][..], &[2, 0], &[0, 1, 2]] {
                    case.assert_exact(&mut likelihood, group);
                }
            });
        }
    }
}

#[test]
fn the_radar_is_exact_for_any_number_of_particles() {
    for particles in [1, 2, 15, 17, 100, 513, 1_043] {
        for noise in &noises(19)[..2] {
            check_exact(
                exact_radar(scattered(19, 40.0, 1), noise.clone()),
                particles,
            );
        }
    }
}

fn layouts() -> [Vec<[f64; 2]>; 6] {
    let clusters = [scattered(9, 20.0, 4), vec![[5e3, -7e3], [5e3, -7.001e3]]].concat();
    [
        vec![[10.0, 10.0]],
        vec![[20.0, 5.0]; 3],
        grid([0.0, 7.0], 3.0, [17, 1]).unwrap(),
        grid([9.0, -20.0], 3.0, [1, 33]).unwrap(),
        clusters,
        scattered(50, 60.0, 5),
    ]
}

#[test]
fn the_radar_is_exact_for_any_layout_and_noise() {
    for layout in layouts() {
        for noise in noises(layout.len()) {
            check_exact(exact_radar(layout.clone(), noise), 7);
        }
    }
}

#[test]
fn other_sensors_are_exact_for_any_noise() {
    for noise in noises(6) {
        let matrix = DMatrix::from_fn(6, 4, |row, column| ((3 * row + column) as f64).sin());
        check_exact(
            in_the_plane(LinearSensor::new(matrix, noise.clone()).unwrap()),
            21,
        );
        check_exact(in_the_plane(path_loss(noise)), 21);
    }
}

#[test]
fn the_gate_drops_just_the_sensors_far_from_every_target() {
    let places = [[61.0, 73.0], [128.0, 44.0]];
    let model = in_the_plane(Radar::paper(20.0).unwrap().with_tolerance(0.0).unwrap());
    let mut case = Case::new(model, &places, 33, 1.5);
    let mut likelihood = case.likelihood();
    case.prepare(&mut likelihood, &case.frame, true);
    for (reading, at) in case.frame.iter_mut().zip(case.model.sensor().locations()) {
        if places
            .iter()
            .all(|place| (place[0] - at[0]).hypot(place[1] - at[1]) > 20.0)
        {
            *reading = f32::NAN;
        }
    }
    case.assert_exact(&mut likelihood, &[0, 1]);
}

#[test]
fn a_discarded_reading_is_the_same_as_a_missed_one() {
    let radar = exact_radar(scattered(19, 40.0, 1), unit_noise(19));
    for model in [
        radar,
        in_the_plane(path_loss(unit_noise(19))),
        in_the_plane(path_loss(correlated_noise(19))),
    ] {
        for excess in [25.0, 1e30, f32::INFINITY, f32::NEG_INFINITY] {
            let mut case = Case::new(model.clone(), &[[12.0, 9.0]], 9, 0.5);
            let (mut likelihood, mut wild) = (case.likelihood(), case.frame.clone());
            wild[4] += excess;
            case.frame[4] = f32::NAN;
            likelihood.prepare(&readings(&wild), &case.anchors, false, |frame| {
                frame.discard(4)
            });
            assert_eq!(likelihood.used(), 18);
            case.assert_exact(&mut likelihood, &[0]);
        }
    }
}

#[test]
fn readings_may_repeat_and_name_references_in_any_order() {
    let noise = unit_noise(6).with_tails(vec![3.0, 3.0, f64::INFINITY, 5.0, 3.0, f64::INFINITY]);
    let case = Case::new(
        in_the_plane(path_loss(noise.unwrap())),
        &[[12.0, 9.0]],
        21,
        1.5,
    );
    let heard = |channel: usize| f64::from(case.frame[channel]);
    let frame = [
        Reading::new(5, heard(5)),
        Reading::new(0, heard(0) - heard(2)).against(2),
        Reading::new(3, heard(3)),
        Reading::new(5, heard(5) + 1.0),
    ];
    let exact = |particle| {
        let term = |reading: &Reading| {
            let square = case
                .model
                .residual(reading, &case.states(&[0], particle))
                .powi(2);
            let dof = case.model.sensor().noise().dof_of(reading.channel);
            dof.map_or(-square / 2.0, |dof| {
                -(dof + 1.0) / 2.0 * (square / dof).ln_1p()
            })
        };
        frame.iter().map(term).sum::<f64>()
    };
    let mut likelihood = case.likelihood();
    likelihood.prepare(&frame, &case.anchors, false, |_| ());
    for (particle, fast) in case.fast(&mut likelihood, &[0]).into_iter().enumerate() {
        assert_near(fast, exact(particle) - exact(0), 1e-4);
    }
}

#[test]
fn moved_anchors_give_the_same_likelihood() {
    for noise in noises(19) {
        let mut case = Case::new(
            exact_radar(scattered(19, 40.0, 1), noise),
            &[[12.0, 9.0], [20.0, 9.0]],
            9,
            1.0,
        );
        case.frame[2] = f32::NAN;
        let (mut likelihood, elsewhere) = (case.likelihood(), at_rest(&[[12.1, 9.0], [20.0, 8.9]]));
        likelihood.prepare(&readings(&case.frame), &elsewhere, false, |_| ());
        likelihood.move_anchors(&case.anchors);
        case.assert_exact(&mut likelihood, &[1]);
    }
}

/// With one reading in use, a likelihood that is flat shows that its sensor counted as far.
#[test]
fn a_sensor_is_far_only_if_its_signal_stays_within_the_tolerance() {
    let (tolerance, std, mut largest) = (0.02, 0.5, 0.0f64);
    for layout in layouts().into_iter().chain([scattered(400, 150.0, 6)]) {
        let noise = Noise::isotropic(layout.len(), std).unwrap();
        let radar = Radar::new(layout, 20.0, 5.0, noise)
            .unwrap()
            .with_tolerance(tolerance)
            .unwrap();
        let mut case = Case::new(in_the_plane(radar), &[[30.0, 20.0]], 37, 1.0);
        let signals: Vec<_> = (0..37)
            .map(|particle| expected(&case.model, &case.states(&[0], particle)))
            .collect();
        let mut likelihood = case.likelihood();
        for sensor in 0..case.frame.len() {
            case.frame.fill(f32::NAN);
            case.frame[sensor] = signals[0][sensor] as f32 + 1.0;
            let all = Vec::from_iter(
                case.frame
                    .iter()
                    .zip(0..)
                    .map(|(value, c)| Reading::new(c, (*value).into())),
            );
            likelihood.prepare(&all, &case.anchors, false, |_| ());
            if case
                .fast(&mut likelihood, &[0])
                .iter()
                .all(|value| *value == 0.0)
            {
                largest = signals
                    .iter()
                    .map(|at| (at[sensor] - signals[0][sensor]).abs() / std)
                    .fold(largest, f64::max);
            } else {
                case.assert_exact(&mut likelihood, &[0]);
            }
        }
    }
    assert!(
        (0.5 * tolerance..=tolerance).contains(&largest),
        "the largest change ignored is {largest}"
    );
}

/// Only a change of at most the tolerance at every particle may be ignored. If those changes sum to
/// at most `e` at a sensor with residual `r`, its term `−r² / 2` is off by at most `|r| e + e² / 2`.
fn error_bounds(case: &Case, group: &[usize], tolerance: f64) -> Vec<f64> {
    let (count, sensors) = (case.particles.width(), case.frame.len());
    let mut ignored = DMatrix::<f64>::zeros(sensors, count);
    for &target in group {
        let alone = |particle| {
            expected(
                &case.model,
                &case.states(&[target], particle)[4 * target..][..4],
            )
        };
        let signals: Vec<_> = (0..count).map(alone).collect();
        for sensor in 0..sensors {
            let changes = || {
                signals
                    .iter()
                    .map(|at| (at[sensor] - signals[0][sensor]).abs())
            };
            if changes().all(|change| change <= tolerance) {
                changes()
                    .enumerate()
                    .for_each(|(particle, change)| ignored[(sensor, particle)] += change);
            }
        }
    }
    let bound = |particle| {
        let means = expected(&case.model, &case.states(group, particle));
        let term = |sensor: usize| {
            let e = ignored[(sensor, particle)];
            (f64::from(case.frame[sensor]) - means[sensor]).abs() * e + e * e / 2.0
        };
        (0..sensors).map(term).sum()
    };
    (0..count).map(bound).collect()
}

#[test]
fn a_hundred_targets_on_a_large_field_keep_within_the_bound() {
    let field = |tolerance| {
        let radar = Radar::new(
            grid([0.0; 2], 10.0, [41, 41]).unwrap(),
            20.0,
            5.0,
            unit_noise(1_681),
        )
        .unwrap();
        Case::new(
            in_the_plane(radar.with_tolerance(tolerance).unwrap()),
            &scattered(100, 400.0, 7),
            19,
            0.6,
        )
    };
    let everyone: Vec<usize> = (0..100).collect();
    for tolerance in [0.1, 0.01] {
        let case = field(tolerance);
        for group in [&everyone[..], &[3], &[40, 77]] {
            let (exact, bounds) = (case.exact(group), error_bounds(&case, group, tolerance));
            let errors = || {
                let mut likelihood = case.likelihood();
                case.prepare(&mut likelihood, &case.frame, false);
                case.fast(&mut likelihood, group)
                    .iter()
                    .zip(&exact)
                    .map(|(fast, exact)| (fast - exact).abs())
                    .collect::<Vec<_>>()
            };
            for errors in Level::available().filter_map(|level| level.force(errors)) {
                assert!(
                    errors
                        .iter()
                        .zip(&bounds)
                        .all(|(error, bound)| error <= bound),
                    "{errors:?} past {bounds:?}"
                );
                assert!(
                    errors.iter().any(|error| *error > 0.005),
                    "nothing was approximated"
                );
            }
            let telling = exact
                .iter()
                .zip(&bounds)
                .filter(|(exact, bound)| exact.abs() > **bound);
            assert!(
                telling.count() > 5,
                "a flat likelihood would pass: {exact:?} {bounds:?}"
            );
        }
    }
}
