//! Finding a target with no start, and again after faults.

use lf_filters::{Event, Health};
use lf_models::rand::RngExt;
use lf_models::{ConstantVelocity, Model, Noise, Placement, Range, Reading, random};

use crate::sites::*;

const FAULTS: [Fault; 7] = [
    Fault::Silence(300.0),
    Fault::Silence(1e12),
    Fault::Empty(120),
    Fault::Jump,
    Fault::Code(127.0, 10),
    Fault::Nonsense(10.0, 10),
    Fault::Nonsense(50.0, 30),
];

#[track_caller]
fn assert_recovers(kind: &str, targets: usize, seeds: u64) {
    let site = Site::named(kind);
    let mut engine = joint(site.model());
    for fault in FAULTS {
        let ratio = recovery_ratio(&mut engine, &site, targets, fault, 0..seeds);
        assert!(
            ratio <= 1.25,
            "{kind}, {fault:?}: {ratio} times the usual error"
        );
    }
}

#[test]
fn path_loss_recovers_within_twenty_frames() {
    assert_recovers("path-loss", 1, 50);
}

#[test]
fn ranges_recover_within_twenty_frames() {
    assert_recovers("range", 1, 50);
    assert_recovers("range in turn", 1, 50);
}

#[test]
fn the_radar_recovers_within_twenty_frames() {
    assert_recovers("radar", 1, 50);
    assert_recovers("radar", 3, 8);
}

#[test]
fn other_sensors_recover_within_twenty_frames() {
    for kind in ["bearing", "tdoa", "position"] {
        assert_recovers(kind, 1, 10);
    }
}

#[test]
fn every_filter_recovers() {
    let site = Site::named("range");
    for filter in filter_names().filter(|name| *name != "app-published") {
        let mut engine = engine(filter, site.model(), 200);
        for fault in [Fault::Silence(1e4), Fault::Jump] {
            let ratio = recovery_ratio(&mut engine, &site, 1, fault, 0..10);
            assert!(ratio <= 1.25, "{filter}, {fault:?}: {ratio}");
        }
    }
}

#[test]
fn neither_searching_nor_a_missing_start_costs_accuracy() {
    for (kind, targets) in KINDS
        .map(|kind| (kind, 1))
        .into_iter()
        .chain([("radar", 4)])
    {
        let site = Site::named(kind);
        let (mut searching, mut plain) = (
            joint(site.model()),
            joint(site.model()).with_recovery(false),
        );
        let mut sums = [0.0; 3];
        for seed in 0..10 {
            let (start, frames) = site.run(targets, 80, seed);
            sums[0] += mean_error(&follow(&mut plain, Some(&start), &frames)[30..]);
            sums[1] += mean_error(&follow(&mut searching, Some(&start), &frames)[30..]);
            sums[2] += mean_error(&follow(&mut searching, None, &frames)[30..]);
        }
        assert!(
            sums[1] <= 1.005 * sums[0] && sums[2] <= 1.02 * sums[0],
            "{kind}: {sums:?}"
        );
    }
}

#[test]
fn the_alarm_depends_on_neither_the_rate_nor_the_process_noise() {
    for kind in ["path-loss", "range", "range in turn"] {
        for (dt, sigma) in [
            (5.0, 0.01),
            (1.0, 0.1),
            (0.1, 1.0),
            (0.02, 0.1),
            (0.005, 0.01),
            (0.005, 2.0),
        ] {
            let site = Site::new(kind, dt, sigma);
            let (mut engine, mut alarms) = (joint(site.model()), 0);
            for seed in 0..4 {
                let (start, frames) = site.run(1, 250, seed);
                let outcomes = follow(&mut engine, Some(&start), &frames);
                alarms += outcomes
                    .iter()
                    .filter(|own| own.health != Health::Tracking)
                    .count();

                // The same start, but at the far side of the site.
                let mut states = start.states().to_vec();
                states[0] += if states[0] < 10.0 { 16.0 } else { -16.0 };
                let lost = follow(
                    &mut engine,
                    Some(&site.scenario.start(states).unwrap()),
                    &frames[..20],
                );
                let shows = lost.iter().any(|own| own.health == Health::Inconsistent);
                assert!(
                    shows || lost[19].error < 5.0,
                    "{kind} every {dt} s, seed {seed}"
                );
            }
            assert!(
                alarms < 10,
                "{kind} every {dt} s: {alarms} alarms in 1,000 frames"
            );
        }
    }
}

#[test]
fn a_mirror_image_shows_in_the_deviation_until_a_third_anchor_is_heard() {
    let anchors = vec![[0.0, 0.0, 0.0], [10.0, 0.0, 0.0], [5.0, 12.0, 0.0]];
    let sensor = Range::new(
        anchors,
        Placement::plane(0.0),
        Noise::isotropic(3, 0.1).unwrap(),
    );
    let model = Model::new(ConstantVelocity::timed(2, 0.3).unwrap(), sensor.unwrap()).unwrap();
    for filter in ["joint", "ekf", "app"] {
        let (mut engine, mut random) = (engine(filter, &model, 100), random(1));
        let mut track = engine.begin(None, 0).unwrap();
        for step in 0..520 {
            let mut reading = Reading::new(step % if step < 500 { 2 } else { 3 }, 0.0);
            reading.value =
                model.expected(&reading, &[3.0, 0.0, 4.0, 0.0]) + random.random_range(-0.17..0.17);
            engine.advance(&mut track, Some(0.1), &[reading]).unwrap();
            let (mean, std) = (
                engine.belief().mean(0),
                Vec::from_iter(engine.belief().std()),
            );
            if (20..500).contains(&step) {
                assert!(std[0] < 0.3 && std[2] > 3.0, "{filter} at {step}: {std:?}");
            } else if step > 510 {
                assert!(
                    std[2] < 0.3 && (mean[2] - 4.0).abs() < 0.4,
                    "{filter}: {mean:?} ± {std:?}"
                );
            }
        }
        assert!(!track.is_searching());
    }
}

#[test]
fn a_target_far_outside_a_small_cluster_of_anchors_is_found() {
    let anchors = vec![
        [1.0, 1.0, 2.0],
        [1.0, -1.0, 2.0],
        [-1.0, -1.0, 0.5],
        [-1.0, 1.0, 0.5],
    ];
    let sensor = Range::new(
        anchors,
        Placement::plane(1.0),
        Noise::isotropic(4, 0.05).unwrap(),
    );
    let model = Model::new(ConstantVelocity::timed(2, 0.5).unwrap(), sensor.unwrap()).unwrap();
    let mut engine = joint(&model);
    for turn in 0..24 {
        let (sin, cos) = (0.27 * f64::from(turn)).sin_cos();
        let truth = [45.0 * cos, 0.0, 45.0 * sin, 0.0];
        let mut track = engine.begin(None, 0).unwrap();
        for step in 0..40 {
            let mut reading = Reading::new(step % 4, 0.0);
            reading.value = model.expected(&reading, &truth);
            engine.advance(&mut track, Some(0.025), &[reading]).unwrap();
        }
        let mean = engine.belief().mean(0);
        assert!(
            (mean[0] - truth[0]).hypot(mean[2] - truth[2]) < 1.0,
            "{mean:?} for {truth:?}"
        );
    }
}

/// Replaces the first sensor's readings in frames 20 to 59, and compares with missing them.
fn with_bad_sensor(kind: &str, bad: impl Fn(usize, f64) -> f64) -> (f64, Vec<Vec<Event>>) {
    let site = Site::named(kind);
    let (mut engine, mut sums, mut events) = (joint(site.model()), [0.0; 2], Vec::new());
    for seed in 0..20 {
        let (start, mut frames) = site.run(1, 80, seed);
        let held = frames[20].readings[0].value;
        (20..60).for_each(|step| frames[step].readings[0].value = bad(step, held));
        let outcomes = follow(&mut engine, Some(&start), &frames);
        sums[0] += mean_error(&outcomes);
        events.push(outcomes.into_iter().flat_map(|own| own.events).collect());
        (20..60).for_each(|step| frames[step].readings[0].value = f64::NAN);
        sums[1] += mean_error(&follow(&mut engine, Some(&start), &frames));
    }
    (sums[0] / sums[1], events)
}

fn is_set_aside_and_taken_back(events: &[Event], as_stuck: bool) -> bool {
    let aside = |event: &Event| matches!(event, Event::SetAside { channel: 0, stuck, .. } if *stuck == as_stuck);
    let back = |event: &Event| matches!(event, Event::TakenBack { channel: 0, .. });
    events
        .iter()
        .position(aside)
        .is_some_and(|at| events[at..].iter().any(back))
}

#[test]
fn a_code_counts_as_missed_and_its_sensor_is_named() {
    for (kind, code) in [
        ("path-loss", 127.0),
        ("path-loss", -200.0),
        ("range", 65_535.0),
        ("radar", -30.0),
    ] {
        let (ratio, events) = with_bad_sensor(kind, |_, _| code);
        assert!(ratio < 1.01, "{kind}: {ratio}");
        for events in events {
            assert!(
                events
                    .iter()
                    .any(|event| matches!(event, Event::Code { value, .. } if *value == code))
            );
            assert!(
                is_set_aside_and_taken_back(&events, true),
                "{kind}: {events:?}"
            );
        }
    }
}

#[test]
fn a_stuck_sensor_is_set_aside() {
    let (ratio, events) = with_bad_sensor("range", |_, held| held);
    let told = events
        .iter()
        .filter(|events| is_set_aside_and_taken_back(events, true));
    // A target that keeps its distance gives no grounds.
    assert!(ratio < 1.1 && told.count() >= 16, "{ratio}");
}

#[test]
fn a_sensor_that_the_others_contradict_is_set_aside() {
    let (ratio, events) = with_bad_sensor("range", |step, held| held + 30.0 + 0.01 * step as f64);
    assert!(ratio < 1.01, "{ratio}");
    assert!(
        events
            .iter()
            .all(|events| is_set_aside_and_taken_back(events, false))
    );
}

#[test]
fn no_finite_input_ends_a_run() {
    const CODES: [f64; 8] = [0.0, 127.0, -200.0, 65_535.0, 1e-300, -1e11, 3e38, 1e300];
    for (kind, filter) in KINDS
        .iter()
        .flat_map(|kind| filter_names().map(move |filter| (kind, filter)))
    {
        let site = Site::named(kind);
        let mut engine = engine(filter, site.model(), 24);
        for seed in 0..6 {
            let several = ["radar", "path-loss"].contains(kind) && seed % 3 == 2;
            let (targets, mut random) = (1 + usize::from(several), random(seed));
            let (start, mut frames) = site.run(targets, 40, seed);
            frames.extend(site.run(targets, 40, seed + 100).1);
            for _ in 0..8 {
                let (first, code) = (random.random_range(0..70), CODES[random.random_range(0..8)]);
                let (fault, held) = (random.random_range(0..6), frames[first].readings.clone());
                for frame in &mut frames[first..first + random.random_range(1..10)] {
                    match fault {
                        0 => frame.interval *= 10f64.powi(random.random_range(-12..14)),
                        1 => frame.readings.clear(),
                        2 => frame.readings.iter_mut().for_each(|own| own.value = code),
                        3 => frame
                            .readings
                            .iter_mut()
                            .take(1)
                            .for_each(|own| own.value = code),
                        4 => frame.readings.clone_from(&held),
                        _ => frame
                            .readings
                            .iter_mut()
                            .for_each(|own| own.value *= random.random_range(-30.0..30.0)),
                    }
                }
            }
            for outcome in follow(
                &mut engine,
                (several || seed % 2 == 0).then_some(&start),
                &frames,
            ) {
                let belief = &outcome.belief;
                let finite = belief
                    .states()
                    .iter()
                    .copied()
                    .chain(belief.std())
                    .all(f64::is_finite);
                assert!(finite, "{filter} on {kind}, seed {seed}: {belief:?}");
            }
        }
    }
}

#[test]
fn the_bare_joint_filter_settles_after_a_long_gap() {
    let site = Site::named("path-loss");
    let mut plain = joint(site.model()).with_recovery(false);
    let near = (0..40).filter(|seed| {
        let (start, mut frames) = site.run(1, 200, *seed);
        frames[20].interval = 300.0;
        let outcomes = follow(&mut plain, Some(&start), &frames);
        assert!(outcomes.iter().all(|own| own.error < 1e4), "seed {seed}");
        mean_error(&outcomes[150..]) < 3.0
    });
    assert!(near.count() >= 36);
}
