use lf_filters::{Filter, Health, Method, Monitor, ParticleFilter};
use lf_models::{Model, Noise, Radar, Scenario, Start, displace};

use crate::support::*;

const METHODS: [Method; 2] = [Method::App, Method::Joint];

fn watch(method: Method, model: &Model, start: &Start, frames: &[Vec<f32>]) -> Vec<Health> {
    let (mut filter, mut monitor) = (
        ParticleFilter::new(method, model, start, 200, 1).unwrap(),
        Monitor::new(model),
    );
    frames
        .iter()
        .map(|frame| monitor.observe(frame, filter.step(frame).unwrap()))
        .collect()
}

/// A run is healthy until some target is `lost` metres from every estimate.
#[track_caller]
fn assert_quiet(scenario: &Scenario, targets: usize, lost: f64) {
    let (mut healthy, mut alarms) = (0, Vec::new());
    for (seed, method) in (0..8).flat_map(|seed| METHODS.map(|method| (seed, method))) {
        let (scene, model) = (
            scenario.simulate(targets, 100, seed).unwrap(),
            scenario.model(),
        );
        let (mut filter, mut monitor) = (
            ParticleFilter::new(method, model, scene.start(), 200, 1).unwrap(),
            Monitor::new(model),
        );
        for (step, frame) in scene.frames().enumerate() {
            let estimate = filter.step(frame).unwrap();
            if misses(scene.truth(step), estimate).any(|miss| miss > lost) {
                break;
            }
            healthy += 1;
            let health = monitor.observe(frame, estimate);
            if health != Health::Tracking {
                alarms.push((method, seed, step, health));
                break;
            }
        }
    }
    assert!(
        healthy >= 600 && alarms.is_empty(),
        "{targets} targets, {healthy} healthy steps: {alarms:?}"
    );
}

#[test]
fn strong_radar_raises_no_alarm() {
    assert_quiet(&Scenario::paper_radar(), 1, 3.0);
    assert_quiet(&Scenario::paper_radar(), 10, 3.0);
}

#[test]
fn weak_radar_raises_no_alarm() {
    assert_quiet(&radar(Radar::paper(5.0).unwrap()), 1, 6.0);
    assert_quiet(&radar(Radar::paper(5.0).unwrap()), 10, 6.0);
}

#[test]
fn displaced_sensors_raise_no_alarm() {
    for (snr, targets) in [(10.0, 1), (20.0, 1), (10.0, 10)] {
        let assumed = radar(Radar::paper(snr).unwrap());
        let mut places = assumed.model().sensor().locations();
        displace(&mut places, 1.0, 1).unwrap();
        let actual = Radar::new(places, snr, 5.0, Noise::isotropic(169, 1.0).unwrap()).unwrap();
        assert_quiet(
            &assumed.with_actual(in_the_plane(actual)).unwrap(),
            targets,
            6.0,
        );
    }
}

#[test]
fn path_loss_raises_no_alarm() {
    for std in [2.0, 6.0] {
        assert_quiet(&room(Noise::isotropic(12, std).unwrap()), 1, 8.0);
    }
}

#[test]
fn heavy_tailed_noise_raises_no_alarm() {
    let noise = |size, std| {
        Noise::isotropic(size, std)
            .unwrap()
            .heavy_tailed(3.0)
            .unwrap()
    };
    assert_quiet(&room(noise(12, 3.0)), 1, 8.0);
    let places = Scenario::paper_radar().model().sensor().locations();
    assert_quiet(
        &radar(Radar::new(places, 20.0, 5.0, noise(169, 1.0)).unwrap()),
        1,
        3.0,
    );
}

#[test]
fn one_wild_frame_and_a_short_gap_raise_no_alarm() {
    let (radar, scene) = (Scenario::paper_radar(), leaving_scene(25));
    let mut frames = frames(&scene);
    frames[5].fill(1e30);
    frames[8][3] = f32::INFINITY;
    frames[15..18]
        .iter_mut()
        .for_each(|frame| frame.fill(f32::NAN));
    for method in METHODS {
        assert_eq!(
            watch(method, radar.model(), scene.start(), &frames),
            [Health::Tracking; 25]
        );
    }
}

#[test]
fn a_lost_target_is_inconsistent() {
    let gaussian = Noise::isotropic(169, 1.0).unwrap();
    let heavy = gaussian.clone().heavy_tailed(3.0).unwrap();
    for (snr, targets, noise) in [
        (20.0, 1, &gaussian),
        (20.0, 10, &gaussian),
        (10.0, 1, &gaussian),
        (5.0, 1, &gaussian),
        (20.0, 1, &heavy),
    ] {
        let places = Scenario::paper_radar().model().sensor().locations();
        let radar = radar(Radar::new(places, snr, 5.0, noise.clone()).unwrap());
        let scene = radar.simulate(targets, 15, 1).unwrap();
        let mut states = scene.start().states().to_vec();
        states[0] += if states[0] < 100.0 { 50.0 } else { -50.0 };
        for method in METHODS {
            let healths = watch(
                method,
                radar.model(),
                &radar.start(states.clone()).unwrap(),
                &frames(&scene),
            );
            assert!(
                healths[0] == Health::Tracking && healths.contains(&Health::Inconsistent),
                "{method}, snr {snr}, {targets} targets: {healths:?}"
            );
        }
    }
}

#[test]
fn a_target_that_leaves_is_uninformed() {
    let (radar, scene) = (Scenario::paper_radar(), leaving_scene(200));
    for method in METHODS {
        let healths = watch(method, radar.model(), scene.start(), &frames(&scene));
        assert_eq!(healths[..35], [Health::Tracking; 35]);
        let quiet: Vec<_> = (120..200)
            .filter(|step| healths[*step] != Health::Uninformed)
            .collect();
        assert!(quiet.is_empty(), "{method} at steps {quiet:?}");
    }
}

#[test]
fn a_long_silence_is_uninformed_until_readings_return() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(1, 60, 1).unwrap();
    let mut frames = frames(&scene);
    frames[10..22]
        .iter_mut()
        .for_each(|frame| frame.fill(f32::NAN));
    let healths = watch(Method::App, radar.model(), scene.start(), &frames);
    assert_eq!(
        [healths[9], healths[21], healths[59]],
        [Health::Tracking, Health::Uninformed, Health::Tracking]
    );
}
