//! Births and deaths, on scripted scenes.

use std::ops::Range;

use lf_filters::{Belief, Census, Engine, Kalman, Method, ParticleFilter};
use lf_models::rand::RngExt;
use lf_models::{
    Adjusted, Births, ConstantVelocity, Model, Noise, Radar, Reading, Scenario, Sensor, Start,
    Targets, displace, grid, random,
};

use crate::support::{assert_near, in_the_plane, radar, room};

/// A target that lives on `steps`, and moves straight on from its state at the first of them.
type Life = (Range<usize>, [f64; 4]);

fn at_snr(snr: f64) -> Scenario {
    radar(Radar::paper(snr).unwrap())
}

fn engine_by(method: Option<Method>, scenario: &Scenario) -> Engine {
    let (model, size) = (scenario.model(), scenario.model().state_size());
    let start = Start::new(vec![0.0; size], size).unwrap();
    let engine = match method {
        Some(method) => Engine::new(ParticleFilter::new(method, model, &start, 100, 0).unwrap()),
        None => Engine::of_kalman(Kalman::extended(model, &start).unwrap()),
    };
    let census = Census::new(scenario).unwrap();
    engine.unwrap().with_census(census).unwrap()
}

fn engine(scenario: &Scenario) -> Engine {
    engine_by(Some(Method::Joint), scenario)
}

fn states(lives: &[Life], step: usize) -> Vec<f64> {
    let living = lives.iter().filter(|(steps, _)| steps.contains(&step));
    let state = |(steps, [x, vx, y, vy]): &Life| {
        let age = (step - steps.start) as f64;
        [x + vx * age, *vx, y + vy * age, *vy]
    };
    living.flat_map(state).collect()
}

fn frames(world: &Model, lives: &[Life], steps: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut random = random(seed);
    let frame = |step| {
        let (sensor, mut frame) = (world.sensor(), vec![0.0; world.frame_size()]);
        sensor.expect(states(lives, step).chunks_exact(4), &mut frame);
        sensor.noise().perturb(&mut frame, &mut random);
        frame
    };
    (0..steps).map(frame).collect()
}

fn follow(engine: &mut Engine, frames: &[Vec<f64>]) -> Vec<Belief> {
    let mut track = engine.begin(None, 1).unwrap();
    let step = |frame: &Vec<f64>| {
        let readings = Vec::from_iter(Reading::of_frame(frame));
        engine.advance(&mut track, None, &readings).unwrap();
        let belief = engine.belief();
        assert!(
            belief
                .states()
                .iter()
                .copied()
                .chain(belief.std())
                .all(f64::is_finite)
        );
        assert!((0..belief.targets()).all(|t| (0.5..=1.0).contains(&belief.existence(t))));
        belief.clone()
    };
    frames.iter().map(step).collect()
}

/// The label of the estimate nearest to each true target, which must be within `tolerance`.
#[track_caller]
fn labels(belief: &Belief, truth: &[f64], tolerance: f64) -> Vec<u64> {
    assert_eq!(belief.targets(), truth.len() / 4, "{belief:?}");
    let label = |state: &[f64]| {
        let miss = |t: usize| (belief.mean(t)[0] - state[0]).hypot(belief.mean(t)[2] - state[2]);
        let nearest = (0..belief.targets()).min_by(|&a, &b| miss(a).total_cmp(&miss(b)));
        assert_near(miss(nearest.unwrap()), 0.0, tolerance);
        belief.label(nearest.unwrap())
    };
    truth.chunks(4).map(label).collect()
}

fn labels_used(beliefs: &[Belief]) -> u64 {
    let own = |belief: &Belief| (0..belief.targets()).map(|t| belief.label(t) + 1).max();
    beliefs.iter().filter_map(own).max().unwrap_or(0)
}

#[test]
fn every_filter_follows_births_and_deaths_through_an_empty_field() {
    let lives = [
        (2..12, [63.0, 0.1, 72.0, 0.1]),
        (6..15, [131.0, -0.1, 118.0, 0.1]),
        (18..25, [97.0, 0.0, 143.0, -0.1]),
    ];
    let radar = at_snr(20.0);
    let frames = frames(radar.model(), &lives, 28, 1);
    for method in Method::ALL.iter().copied().map(Some).chain([None]) {
        let beliefs = follow(&mut engine_by(method, &radar), &frames);
        for (step, belief) in beliefs.iter().enumerate() {
            let living = (0..3).filter(|&life| lives[life as usize].0.contains(&step));
            let found = labels(belief, &states(&lives, step), 3.5);
            assert_eq!(found, Vec::from_iter(living), "{method:?} at {step}");
        }
    }
}

#[test]
fn a_birth_beside_a_living_target_takes_a_new_label_and_its_death_spares_the_old() {
    let radar = at_snr(20.0);
    let mut engine = engine(&radar);
    for (seed, offset) in (0..12).zip([[6.0, 0.0], [-4.0, 5.0], [3.0, -9.0]].iter().cycle()) {
        let beside = [103.0 + offset[0], 0.0, 94.0 + offset[1], 0.0];
        let lives = [(0..30, [103.0, 0.0, 94.0, 0.0]), (10..20, beside)];
        let beliefs = follow(&mut engine, &frames(radar.model(), &lives, 30, seed));
        for (step, belief) in beliefs.iter().enumerate() {
            let found = labels(belief, &states(&lives, step), 3.5);
            assert_eq!(found, [0, 1][..found.len()], "seed {seed} at {step}");
        }
    }
}

#[test]
fn two_targets_that_cross_keep_their_labels() {
    let radar = at_snr(20.0).with_start_speed(1.0).unwrap();
    let lives = [
        (0..40, [83.0, 1.0, 94.0, 0.5]),
        (1..40, [122.0, -1.0, 94.5, 0.5]),
    ];
    let mut engine = engine(&radar);
    for seed in 0..6 {
        let beliefs = follow(&mut engine, &frames(radar.model(), &lives, 40, seed));
        assert!(beliefs[1..].iter().all(|belief| belief.targets() == 2));
        assert_eq!(labels(&beliefs[39], &states(&lives, 39), 2.0), [0, 1]);
    }
}

#[test]
fn a_target_that_leaves_the_field_ends_and_leaves_no_ghost() {
    let radar = at_snr(20.0);
    let lives = [(0..90, [140.0, 1.0, 102.0, 0.0])];
    let mut engine = engine(&radar);
    for seed in 0..6 {
        let beliefs = follow(&mut engine, &frames(radar.model(), &lives, 90, seed));
        assert_eq!(labels(&beliefs[20], &states(&lives, 20), 2.0), [0]);
        let last = beliefs.iter().position(|belief| belief.targets() == 0);
        assert!((21..50).contains(&last.unwrap()), "{last:?}");
        assert!(
            beliefs[last.unwrap()..]
                .iter()
                .all(|belief| belief.targets() == 0)
        );
    }
}

#[test]
fn a_target_that_walks_in_is_found_at_the_edge() {
    let radar = at_snr(20.0);
    let lives = [(0..50, [10.0, 1.0, 102.0, 0.0])];
    let beliefs = follow(&mut engine(&radar), &frames(radar.model(), &lives, 50, 2));
    assert!(beliefs.iter().all(|belief| belief.targets() <= 1));
    assert_eq!(beliefs[30].targets(), 1);
    assert_eq!(labels(&beliefs[49], &states(&lives, 49), 2.0), [0]);
}

const PAIR: [Life; 2] = [
    (0..999, [73.0, 0.2, 81.0, 0.1]),
    (1..999, [128.0, -0.1, 132.0, -0.2]),
];

#[test]
fn missed_frames_and_nonsense_kill_no_one_and_breed_no_one() {
    let radar = at_snr(20.0);
    let mut engine = engine(&radar);
    let mut random = random(3);
    for (length, junk) in [(1, 0), (8, 0), (25, 0), (5, 1), (5, 2), (5, 3), (5, 4)] {
        let mut frames = frames(radar.model(), &PAIR, length + 20, junk);
        for value in frames[10..10 + length].iter_mut().flatten() {
            let wild = random.random_range(-300.0..300.0);
            *value = [f64::NAN, 127.0, 1e30, f64::INFINITY, wild][junk as usize];
        }
        let beliefs = follow(&mut engine, &frames);
        let counts = Vec::from_iter(beliefs[1..].iter().map(Belief::targets));
        assert!(counts.iter().all(|count| *count == 2), "{junk}: {counts:?}");
        let last = length + 19;
        let found = labels(&beliefs[last], &states(&PAIR, last), 2.0);
        assert_eq!(found, [0, 1], "{length} frames of {junk}");
    }
}

#[test]
fn targets_keep_their_labels_through_a_dropout_that_reads_as_an_empty_field() {
    let radar = at_snr(20.0);
    let mut seen = frames(radar.model(), &PAIR, 20, 3);
    seen[10..14].clone_from_slice(&frames(radar.model(), &[], 4, 4));
    let beliefs = follow(&mut engine(&radar), &seen);
    assert_eq!(beliefs[13].targets(), 0);
    assert_eq!(labels(&beliefs[14], &states(&PAIR, 14), 2.5), [0, 1]);
}

#[test]
fn a_broken_sensor_is_no_target() {
    let radar = at_snr(20.0);
    let mut engine = engine(&radar);
    for (channel, value) in [
        (20, 20.0),
        (20, 127.0),
        (55, -200.0),
        (55, 0.0),
        (55, f64::NAN),
    ] {
        let mut frames = frames(radar.model(), &PAIR, 30, 4);
        frames[5..]
            .iter_mut()
            .for_each(|frame| frame[channel] = value);
        let beliefs = follow(&mut engine, &frames);
        assert_eq!(labels(&beliefs[29], &states(&PAIR, 29), 4.0), [0, 1]);
        assert_eq!(labels_used(&beliefs), 2, "{value}");
    }
}

#[test]
fn a_signal_too_weak_for_one_frame_is_found_in_several() {
    // One frame is worth 4 in log-odds here, on average, and a birth needs about 10.
    let radar = at_snr(2.5);
    let lives = [(5..25, [104.0, 0.0, 93.0, 0.0])];
    let mut engine = engine(&radar);
    let mut found = [0; 25];
    for seed in 0..20 {
        let beliefs = follow(&mut engine, &frames(radar.model(), &lives, 25, seed));
        let counts = found.iter_mut().zip(&beliefs);
        counts.for_each(|(found, belief)| *found += belief.targets());
    }
    assert!(found[4] <= 1 && found[5] <= 4, "{found:?}");
    assert!(
        found[12..].iter().all(|count| (16..=23).contains(count)),
        "{found:?}"
    );
}

#[test]
fn an_empty_field_stays_empty() {
    let radar = at_snr(5.0);
    let beliefs = follow(&mut engine(&radar), &frames(radar.model(), &[], 4_000, 5));
    let shown = beliefs.iter().filter(|belief| belief.targets() > 0).count();
    assert!(shown < 8, "{shown}");
}

#[test]
fn ten_targets_are_placed_from_one_frame() {
    let radar = at_snr(20.0);
    let mut engine = engine(&radar);
    let mut misses = Vec::new();
    for seed in 0..10 {
        let scene = radar.simulate(10, 1, seed).unwrap();
        let frame = Vec::from_iter(scene.frame(0).iter().map(|value| f64::from(*value)));
        let belief = &follow(&mut engine, &[frame])[0];
        assert_eq!(belief.targets(), 10);
        misses.extend(scene.truth(0).chunks(4).map(|truth| {
            let each = belief.states().chunks(4);
            let each = each.map(|state| (state[0] - truth[0]).hypot(state[2] - truth[2]));
            each.fold(f64::INFINITY, f64::min)
        }));
    }
    assert!(
        misses.iter().filter(|miss| **miss > 3.0).count() <= 3,
        "{misses:?}"
    );
}

#[test]
fn a_wrong_model_does_not_breed_ghosts_without_end() {
    let world = |jitter, noise| {
        let mut places = grid([40.0; 2], 10.0, [13, 13]).unwrap();
        displace(&mut places, jitter, 0).unwrap();
        in_the_plane(Radar::new(places, 10.0, 5.0, noise).unwrap())
    };
    let noise = |std| Noise::isotropic(169, std).unwrap();
    let mut engine = engine(&at_snr(10.0));
    for (world, most_labels) in [
        (world(1.0, noise(1.0)), 2),
        (world(0.0, noise(2.5)), 8),
        (world(0.0, noise(1.0).heavy_tailed(2.0).unwrap()), 35),
    ] {
        let beliefs = follow(&mut engine, &frames(&world, &PAIR, 300, 6));
        let shown: usize = beliefs.iter().map(Belief::targets).sum();
        assert_near(shown as f64 / 300.0, 2.0, 0.1);
        assert!(
            labels_used(&beliefs) <= most_labels,
            "{}",
            labels_used(&beliefs)
        );
    }
}

/// Links across a room, which a body dims. It has no locations, and no faster formula.
struct Shadows(Noise);

impl Sensor for Shadows {
    fn expect(&self, targets: Targets, readings: &mut [f64]) {
        readings.fill(-50.0);
        for state in targets {
            for (link, reading) in readings.iter_mut().enumerate() {
                let (sin, cos) = (0.8 * (link / 15) as f64).sin_cos();
                let aside = cos * state[0] + sin * state[2] - 2.0 * ((link % 15) as f64 - 7.0);
                *reading -= 5.0 * (-aside * aside / 4.0).exp();
            }
        }
    }
    fn noise(&self) -> &Noise {
        &self.0
    }
    fn observed(&self) -> Option<Vec<usize>> {
        Some(vec![0, 2])
    }
    fn is_additive(&self) -> bool {
        true
    }
}

#[test]
fn a_sensor_of_ones_own_with_a_background_and_negative_signals_will_do() {
    let room = Scenario::new(in_the_plane(Shadows(Noise::isotropic(60, 0.7).unwrap())));
    assert!(
        Census::new(&room)
            .unwrap_err()
            .to_string()
            .contains("`area`")
    );
    let room = room.with_area(vec![[-10.0, 10.0]; 2]).unwrap();
    let lives = [
        (2..20, [-5.0, 0.1, 3.0, 0.0]),
        (8..14, [6.0, 0.0, -4.0, 0.1]),
    ];
    let beliefs = follow(&mut engine(&room), &frames(room.model(), &lives, 22, 7));
    for (step, belief) in beliefs.iter().enumerate() {
        let found = labels(belief, &states(&lives, step), 1.0);
        assert_eq!(found, [0, 1][..found.len()]);
    }
}

#[test]
fn sensors_that_take_turns_in_a_timed_log_far_from_the_origin_will_do() {
    let places = grid([5e6; 2], 10.0, [5, 5]).unwrap();
    let sensor = Radar::new(places, 20.0, 5.0, Noise::isotropic(25, 1.0).unwrap()).unwrap();
    let sensor = Adjusted::new(std::sync::Arc::new(sensor)).with_offsets(vec![7.0; 25]);
    let model = Model::new(ConstantVelocity::timed(2, 0.1).unwrap(), sensor.unwrap()).unwrap();
    let field = Scenario::new(model).with_births(Births::new(0.1, [5.0, 20.0]).unwrap());
    let lives = [(3..12, [5e6 + 13.0, 0.0, 5e6 + 26.0, 0.0])];
    let mut engine = engine(&field);
    let mut track = engine.begin(None, 0).unwrap();
    for (step, frame) in frames(field.model(), &lives, 15, 8).iter().enumerate() {
        for reading in Reading::of_frame(frame) {
            engine.advance(&mut track, Some(0.04), &[reading]).unwrap();
        }
        let found = labels(engine.belief(), &states(&lives, step), 2.0);
        assert_eq!(found, [0][..found.len()]);
    }
}

#[test]
fn targets_from_a_start_keep_their_labels_and_a_wrong_one_goes() {
    let radar = at_snr(20.0);
    let start = radar
        .start(vec![100.0, 0.0, 50.0, 0.0, 73.0, 0.2, 81.0, 0.1])
        .unwrap();
    let mut engine = engine(&radar);
    let mut track = engine.begin(Some(&start), 0).unwrap();
    for frame in frames(radar.model(), &PAIR, 5, 9) {
        let readings = Vec::from_iter(Reading::of_frame(&frame));
        engine.advance(&mut track, None, &readings).unwrap();
    }
    assert_eq!(labels(engine.belief(), &states(&PAIR, 4), 2.0), [1, 2]);
}

#[test]
fn sensors_whose_signals_do_not_add_up_are_refused() {
    let room = room(Noise::isotropic(12, 1.0).unwrap());
    assert!(
        Census::new(&room)
            .unwrap_err()
            .to_string()
            .contains("add up")
    );
}
