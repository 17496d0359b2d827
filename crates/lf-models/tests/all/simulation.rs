use std::collections::HashSet;

use lf_models::{
    ConstantVelocity, LinearMotion, LinearSensor, Model, Radar, Scenario, derive_seed,
};

use crate::support::*;

#[track_caller]
fn assert_standard_normal(values: &[f64]) {
    let count = values.len() as f64;
    assert_near(values.iter().sum::<f64>() / count, 0.0, 5.0 / count.sqrt());
    assert_near(
        values.iter().map(|x| x * x).sum::<f64>() / count,
        1.0,
        5.0 * (2.0 / count).sqrt(),
    );
}

#[track_caller]
fn assert_inside(scenario: &Scenario, steps: usize, seed: u64) -> Vec<f64> {
    let (path, [low, high]) = (
        scenario.draw_path(steps, seed).unwrap(),
        scenario.area().unwrap()[0],
    );
    assert_eq!(path.len(), 4 * (steps + 1));
    assert!(
        path.iter().step_by(2).all(|x| (low..=high).contains(x)),
        "seed {seed}"
    );
    path
}

#[test]
fn one_seed_gives_one_scene_however_it_is_played() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(3, 20, 5).unwrap();
    assert_eq!(scene, radar.simulate(3, 20, 5).unwrap());
    assert_ne!(scene.truth(0), radar.simulate(3, 20, 6).unwrap().truth(0));
    assert_ne!(scene.truth(0)[..4], scene.truth(0)[4..8]);
    let mut stream = radar.begin(3, 20, 5).unwrap();
    for step in 0..20 {
        assert_eq!(stream.remaining(), 20 - step);
        assert_eq!(
            stream.advance(),
            Some((scene.truth(step), scene.frame(step)))
        );
    }
    assert_eq!(stream.advance(), None);
}

#[test]
fn derived_seeds_do_not_collide() {
    let seeds: HashSet<u64> = (0..50)
        .flat_map(|job| (0..50).map(move |part| derive_seed(job, part)))
        .collect();
    assert_eq!(seeds.len(), 2_500);
}

#[test]
fn the_papers_paths_start_anywhere_slowly_and_stay_inside() {
    let (radar, mut places, mut signs) = (Scenario::paper_radar(), Vec::new(), Vec::new());
    for seed in 0..300 {
        let path = assert_inside(&radar, 100, seed);
        assert_eq!([path[1].abs(), path[3].abs()], [0.1; 2]);
        places.extend([path[0], path[2]].map(|x| (x - 100.0) * 12f64.sqrt() / 120.0));
        signs.extend([path[1].signum(), path[3].signum()]);
    }
    assert_standard_normal(&places);
    assert_standard_normal(&signs);
}

#[test]
fn a_very_long_path_stays_inside_and_keeps_moving_smoothly() {
    let path = assert_inside(&Scenario::paper_radar(), 50_000, 1);
    let states: Vec<&[f64]> = path.chunks_exact(4).collect();
    let jolts = states.windows(2).filter(|pair| {
        (pair[1][1] - pair[0][1])
            .abs()
            .max((pair[1][3] - pair[0][3]).abs())
            > 0.6
    });
    assert_eq!(
        jolts.count(),
        0,
        "velocity changes of six standard deviations"
    );
    let mean_speed = states
        .iter()
        .map(|state| state[1].hypot(state[3]))
        .sum::<f64>()
        / 5e4;
    assert!((0.3..1.5).contains(&mean_speed), "mean speed {mean_speed}");
}

#[test]
fn fast_targets_stay_inside_a_small_area() {
    for (sigma, speed) in [(0.1, 50.0), (5.0, 0.1), (0.0, 0.7)] {
        let model = Model::new(
            ConstantVelocity::new(1.0, sigma).unwrap(),
            Radar::paper(20.0).unwrap(),
        )
        .unwrap();
        let room = Scenario::new(model)
            .with_area(vec![[0.0, 2.0]; 2])
            .unwrap()
            .with_start_speed(speed)
            .unwrap();
        for steps in [1, 2, 129, 300] {
            assert_inside(&room, steps, 3);
        }
    }
}

#[test]
fn frames_come_from_the_actual_model() {
    let actual = in_the_plane(Radar::paper(5.0).unwrap());
    let scene = Scenario::paper_radar()
        .with_actual(actual.clone())
        .unwrap()
        .simulate(2, 100, 1)
        .unwrap();
    let residuals = (0..100).flat_map(|step| {
        scene
            .frame(step)
            .iter()
            .zip(expected(&actual, scene.truth(step)))
    });
    assert_standard_normal(
        &residuals
            .map(|(reading, mean)| f64::from(*reading) - mean)
            .collect::<Vec<_>>(),
    );
}

#[test]
fn starts_are_as_uncertain_as_stated() {
    let motion = LinearMotion::new(matrix([[0.5]]), unit_noise(1)).unwrap();
    let model = Model::new(
        motion,
        LinearSensor::new(matrix([[1.0]]), unit_noise(1)).unwrap(),
    )
    .unwrap();
    let unsure = Scenario::new(model).with_start_std(vec![3.0]).unwrap();
    let played = unsure.play(vec![vec![7.0, 8.0]; 1_000], 1).unwrap();
    assert_standard_normal(
        &played
            .start()
            .states()
            .iter()
            .map(|x| (x - 7.0) / 3.0)
            .collect::<Vec<_>>(),
    );

    let scene = unsure
        .with_prior(vec![20.0])
        .unwrap()
        .with_observed_start(true)
        .simulate(1_000, 2, 1)
        .unwrap();
    assert!(scene.start().is_observed() && scene.start().states() == [20.0; 1_000]);
    assert_standard_normal(
        &scene
            .truth(0)
            .iter()
            .map(|x| (x - 20.0) / 3.0)
            .collect::<Vec<_>>(),
    );
    assert_standard_normal(
        &scene
            .truth(1)
            .iter()
            .zip(scene.truth(0))
            .map(|(next, x)| next - 0.5 * x)
            .collect::<Vec<_>>(),
    );
}
