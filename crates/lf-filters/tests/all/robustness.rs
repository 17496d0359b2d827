use std::f64::consts::{PI, TAU};

use lf_filters::{Error, Filter, Method, ParticleFilter};
use lf_models::{LinearMotion, LinearSensor, Model, Noise, Scenario, Sensor, Start, Targets};
use lf_simd::Level;

use crate::support::*;

#[test]
fn one_seed_gives_one_result_and_every_level_agrees() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(3, 20, 1).unwrap();
    for &method in Method::ALL {
        let run = |seed, steps| {
            numbers(&track(
                &mut ParticleFilter::new(method, radar.model(), scene.start(), 37, seed).unwrap(),
                &frames(&scene)[..steps],
            ))
        };
        assert_eq!(run(1, 20), run(1, 20));
        assert_ne!(run(1, 20), run(2, 20));
        // Rounding changes a choice of parent sooner or later, and the runs then part.
        let plain = Level::Portable.force(|| run(1, 3)).unwrap();
        for level in Level::available() {
            approx::assert_abs_diff_eq!(
                level.force(|| run(1, 3)).unwrap()[..],
                plain[..],
                epsilon = 1e-3
            );
        }
        assert_eq!(method.name().parse(), Ok(method));
    }
}

#[test]
fn a_wild_reading_is_the_same_as_a_missed_one() {
    for (scenario, moderate) in [
        (Scenario::paper_radar(), 60.0),
        (room(Noise::isotropic(12, 4.0).unwrap()), 42.0),
    ] {
        let scene = scenario.simulate(1, 30, 2).unwrap();
        let with = |value: f32| {
            let mut frames = frames(&scene);
            for step in [0, 10] {
                let loudest = (0..frames[step].len())
                    .max_by(|a, b| frames[step][*a].total_cmp(&frames[step][*b]));
                frames[step][loudest.unwrap()] = value;
            }
            frames[20].fill(if value == moderate { f32::NAN } else { value });
            let filters = every_filter(scenario.model(), scene.start(), 100).into_iter();
            filters
                .map(|(name, mut filter)| {
                    (
                        name,
                        track(&mut *filter, &frames),
                        filter.counters().wild_readings,
                    )
                })
                .collect::<Vec<_>>()
        };
        let missed = with(f32::NAN);
        for value in [
            moderate,
            1e30,
            -1e30,
            f32::MAX,
            f32::INFINITY,
            f32::NEG_INFINITY,
        ] {
            for ((name, estimates, wild), (_, expected, usual)) in with(value).iter().zip(&missed) {
                assert!(estimates == expected, "{name} on {value}");
                assert_eq!(
                    wild - usual,
                    if value == moderate {
                        2
                    } else {
                        2 + scene.frame(0).len()
                    }
                );
            }
        }
    }
}

#[test]
fn tracks_recover_from_missed_readings_and_frames() {
    let radar = Scenario::paper_radar();
    for seed in 0..5 {
        let scene = radar.simulate(1, 60, seed).unwrap();
        let mut frames = frames(&scene);
        for (step, frame) in frames.iter_mut().enumerate() {
            let every = if (20..25).contains(&step) { 1 } else { 4 };
            frame
                .iter_mut()
                .skip(step % every)
                .step_by(every)
                .for_each(|reading| *reading = f32::NAN);
        }
        for (name, mut filter) in every_filter(radar.model(), scene.start(), 200) {
            let estimates = track(&mut *filter, &frames);
            assert!(
                estimates[24].std()[0] > estimates[19].std()[0],
                "{name} grew no less sure"
            );
            let error = error(&scene, &estimates, 40);
            assert!(error < 1.0, "{name} is {error} m off in scene {seed}");
        }
    }
}

#[test]
fn a_target_that_leaves_the_field_breaks_no_filter() {
    let (radar, scene) = (Scenario::paper_radar(), leaving_scene(400));
    for (name, mut filter) in every_filter(radar.model(), scene.start(), 100) {
        let estimates = track(&mut *filter, &frames(&scene));
        assert!(error(&scene, &estimates[..30], 0) < 1.0, "{name}");
        let last = estimates[399].states();
        assert!(
            (last[0] - 100.0).abs().max((last[2] - 100.0).abs()) > 70.0,
            "{name} sees a ghost at {last:?}"
        );
    }
}

#[test]
fn heavy_tails_shrug_off_outliers_too_small_to_be_wild() {
    let noise = Noise::isotropic(12, 2.0).unwrap();
    let scene = room(noise.clone()).simulate(1, 200, 3).unwrap();
    let mut frames = frames(&scene);
    frames.iter_mut().for_each(|frame| frame[5] += 11.0);
    let errors = |noise| {
        every_filter(room(noise).model(), scene.start(), 300)
            .into_iter()
            .map(|(name, mut filter)| (name, error(&scene, &track(&mut *filter, &frames), 0)))
            .collect::<Vec<_>>()
    };
    for ((name, heavy), (_, gaussian)) in errors(noise.clone().heavy_tailed(3.0).unwrap())
        .into_iter()
        .zip(errors(noise))
    {
        assert!(heavy < 0.8 * gaussian, "{name}: {heavy} against {gaussian}");
    }
}

/// The bearing of one target from each of two posts.
struct Bearings(Noise);

impl Sensor for Bearings {
    fn expect(&self, mut targets: Targets, readings: &mut [f64]) {
        let state = targets.next().unwrap();
        readings.copy_from_slice(&[
            state[2].atan2(state[0]),
            (state[2] - 20.0).atan2(state[0] + 20.0),
        ]);
    }
    fn noise(&self) -> &Noise {
        &self.0
    }
    fn observed(&self) -> Option<Vec<usize>> {
        Some(vec![0, 2])
    }
    fn difference(&self, _: usize, reading: f64, expected: f64) -> f64 {
        (reading - expected + PI).rem_euclid(TAU) - PI
    }
}

#[test]
fn a_bearing_is_tracked_along_the_line_where_it_wraps() {
    let scenario = Scenario::new(in_the_plane(Bearings(Noise::isotropic(2, 0.01).unwrap())));
    let path = (0..=60)
        .map(f64::from)
        .flat_map(|step| {
            [
                -15.0 - 0.1 * step,
                -0.1,
                0.2 * (0.3 * step).sin(),
                0.06 * (0.3 * step).cos(),
            ]
        })
        .collect();
    let scene = scenario.play(vec![path], 1).unwrap().into_scene().unwrap();
    assert!(
        scene.frames().any(|frame| frame[0] > 3.0) && scene.frames().any(|frame| frame[0] < -3.0)
    );
    for (name, mut filter) in every_filter(scenario.model(), scene.start(), 200) {
        // One frame alone places the target to about 0.25 m.
        let error = error(&scene, &track(&mut *filter, &frames(&scene)), 0);
        assert!(error < 0.3, "{name} is {error} m off");
        assert_eq!(filter.counters().wild_readings, 0, "{name}");
    }
}

#[test]
fn each_method_runs_with_its_fewest_particles_and_no_fewer() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(3, 30, 1).unwrap();
    for &method in Method::ALL {
        let (build, fewest) = (
            |particles| ParticleFilter::new(method, radar.model(), scene.start(), particles, 1),
            method.fewest_particles(4),
        );
        assert!(build(fewest - 1).is_err());
        for particles in [fewest, fewest + 1] {
            assert!(
                error(
                    &scene,
                    &track(&mut build(particles).unwrap(), &frames(&scene))[..3],
                    0
                ) < 1.0,
                "{method}"
            );
        }
    }
}

#[test]
fn twenty_targets_are_tracked() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(20, 40, 1).unwrap();
    for (name, mut filter) in every_filter(radar.model(), scene.start(), 200) {
        let error = error(&scene, &track(&mut *filter, &frames(&scene)), 0);
        // Resampling whole particles cannot cope with 80 dimensions.
        assert!(
            error < 2.0 || ["bootstrap", "sis"].contains(&name),
            "{name} is {error} m off"
        );
    }
}

#[test]
fn a_frame_of_the_wrong_size_is_refused_and_not_counted() {
    let (radar, scene) = (Scenario::paper_radar(), leaving_scene(1));
    for (_, mut filter) in every_filter(radar.model(), scene.start(), 20) {
        assert!(matches!(
            filter.step(&[0.0; 168]),
            Err(Error::Size {
                found: 168,
                expected: 169,
                ..
            })
        ));
        assert_eq!(
            (filter.counters().steps, filter.estimate().states()),
            (0, scene.start().states())
        );
    }
    assert!(
        ParticleFilter::new(
            Method::App,
            radar.model(),
            &Start::new(vec![0.0; 4], 2).unwrap(),
            20,
            0
        )
        .is_err()
    );
}

#[test]
fn unstable_motion_without_readings_ends_in_an_error() {
    let noise = || Noise::isotropic(1, 1.0).unwrap();
    let model = Model::new(
        LinearMotion::new(matrix([[10.0]]), noise()).unwrap(),
        LinearSensor::new(matrix([[1.0]]), noise()).unwrap(),
    )
    .unwrap();
    for (name, mut filter) in every_filter(&model, &Start::new(vec![1.0], 1).unwrap(), 20) {
        let failure = (0..400).find_map(|_| Filter::step(&mut *filter, &[f32::NAN]).err());
        assert!(matches!(failure, Some(Error::Diverged(_))), "{name}");
    }
}
