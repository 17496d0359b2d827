//! APP and TRAPP against a very large bootstrap filter, and the published variant's quirks.

use std::sync::mpsc::{Sender, channel};

use lf_filters::{Context, Correction, Filter, Flock, Method, ParticleFilter};
use lf_models::{Model, Radar, Scenario, Start};

use crate::support::*;

fn ungated(snr: f64) -> Scenario {
    let sensors = lf_models::grid([0.0; 2], 10.0, [4, 4]).unwrap();
    let radar = Radar::new(
        sensors,
        snr,
        5.0,
        lf_models::Noise::isotropic(16, 1.0).unwrap(),
    )
    .unwrap();
    Scenario::new(in_the_plane(
        radar
            .with_gate(f64::INFINITY)
            .unwrap()
            .with_tolerance(0.0)
            .unwrap(),
    ))
}

/// Returns the bootstrap filter's answer.
fn check_convergence(
    model: &Model,
    start: &Start,
    frames: &[Vec<f32>],
    particles: usize,
) -> Average {
    let build = |method, particles, seed| {
        ParticleFilter::new(method, model, start, particles, seed).unwrap()
    };
    let bootstrap = Average::of(frames, |seed| {
        build(Method::Bootstrap, 4 * particles, 100 + seed)
    });
    for (method, threshold) in [
        (Method::App, 1.0),
        (Method::Trapp, 1.0),
        (Method::Trapp, 0.8),
        (Method::Trapp, 0.0),
        (Method::Sis, 0.5),
    ] {
        Average::of(frames, |seed| {
            build(method, particles, seed)
                .resample_below(threshold)
                .unwrap()
        })
        .assert_agrees(&bootstrap, 0.02, &format!("{method} below {threshold}"));
    }
    bootstrap
}

#[test]
fn one_target_converges_over_many_steps() {
    let scenario = ungated(10.0).with_area(vec![[5.0, 25.0]; 2]).unwrap();
    let scene = scenario.simulate(1, 25, 1).unwrap();
    let bootstrap = check_convergence(scenario.model(), scene.start(), &frames(&scene), 10_000);
    let published = Average::of(&frames(&scene), |seed| {
        ParticleFilter::new(
            Method::AppPublished,
            scenario.model(),
            scene.start(),
            5_000,
            seed,
        )
        .unwrap()
    });
    assert!(
        published.distance(&bootstrap) > 20.0,
        "the comparison cannot tell a wrong filter"
    );
}

#[test]
fn two_near_targets_converge_over_one_step() {
    let scenario = ungated(10.0)
        .with_start_std(vec![0.3, 0.2, 0.3, 0.2])
        .unwrap();
    let paths = vec![
        vec![14.0, 0.1, 13.0, 0.1, 14.1, 0.1, 13.1, 0.1],
        vec![16.0, -0.1, 15.5, 0.0, 15.9, -0.1, 15.5, 0.0],
    ];
    let scene = scenario.play(paths, 1).unwrap().into_scene().unwrap();
    check_convergence(scenario.model(), scene.start(), &frames(&scene), 40_000);
}

/// Sends out the flock as it stands after the draw, before the velocities are updated.
struct Witness(Sender<Flock>);

impl Correction for Witness {
    fn correct(&mut self, flock: &mut Flock, _: &Context) {
        self.0.send(flock.clone()).unwrap();
    }
}

const QP: f64 = 0.01 / 3.0;

/// The variance `S` and gain `K` of each step, from a velocity variance.
fn recursion(mut variance: f64) -> impl Iterator<Item = (f64, f64)> {
    std::iter::repeat_with(move || {
        let (spread, cross) = (variance + QP, variance + 0.005);
        variance += 0.01 - cross * cross / spread;
        (spread, cross / spread)
    })
}

/// Each step's draw variance and gain. With one particle for each target, the parents are known.
fn measure(method: Method, velocity_std: f64, expected: impl Iterator<Item = (f64, f64)>) {
    let model = ungated(10.0).model().clone();
    let start = Start::new(vec![0.0; 4_000], 4)
        .unwrap()
        .with_std(&[0.0, velocity_std, 0.0, velocity_std])
        .unwrap();
    let (sender, seen) = channel();
    let mut filter = ParticleFilter::new(method, &model, &start, 1, 1)
        .unwrap()
        .with_correction(Witness(sender))
        .unwrap();
    for (variance, gain) in expected.take(5) {
        let parents = filter.flock().unwrap().clone();
        filter.step(&[f32::NAN; 16]).unwrap();
        let (drawn, mut squares) = (seen.recv().unwrap(), 0.0);
        for (target, axis) in (0..1_000).flat_map(|target| [(target, 0), (target, 2)]) {
            let state =
                |flock: &Flock| [axis, axis + 1].map(|c| f64::from(flock.component(target, c)[0]));
            let ([x, v], [child, early], [_, late]) = (
                state(&parents),
                state(&drawn),
                state(filter.flock().unwrap()),
            );
            assert_eq!(early, v);
            assert_near(late - v, gain * (child - x - v), 1e-5);
            squares += (child - x - v).powi(2) / 2e3;
        }
        assert_near(squares / variance, 1.0, 5.0 * (2.0f64 / 2e3).sqrt());
    }
}

#[test]
fn app_takes_its_gains_and_draws_from_the_starts_variance() {
    measure(Method::App, 0.0, recursion(0.0));
    measure(Method::App, 0.5, recursion(0.25));
}

#[test]
fn the_published_app_draws_too_narrowly_and_uses_late_gains() {
    let gains = recursion(10.0).nth(200).into_iter().chain(recursion(10.0));
    measure(Method::AppPublished, 0.0, gains.map(|(_, gain)| (QP, gain)));
}

#[test]
fn the_published_app_starts_one_steps_noise_away() {
    let start = Start::new(vec![0.0; 4], 4).unwrap();
    let filter = ParticleFilter::new(
        Method::AppPublished,
        ungated(10.0).model(),
        &start,
        20_000,
        1,
    )
    .unwrap();
    let mut covariance = [0.0; 16];
    filter
        .flock()
        .unwrap()
        .covariance(0, &[0.0; 4], &mut covariance);
    for (at, expected) in [(0, QP), (1, 0.005), (5, 0.01), (10, QP), (15, 0.01)] {
        assert_near(covariance[at] / expected, 1.0, 5.0 * (2.4f64 / 2e4).sqrt());
    }
}
