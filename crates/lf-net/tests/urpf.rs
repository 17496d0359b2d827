//! UrPF against the Kalman filter, and what its training promises.

use lf_filters::{Filter, Kalman};
use lf_models::nalgebra::DMatrix;
use lf_models::{LinearMotion, LinearSensor, Model, Noise, Scenario, Scene};
use lf_net::{Urpf, UrpfTraining};

/// A linear system whose first frame sees a prior round `mean`.
fn linear(size: usize, readings: usize, mean: f64) -> Scenario {
    lf_net::tch::set_num_threads(1);
    let noise = |size| Noise::isotropic(size, 0.7).unwrap();
    let motion = LinearMotion::new(DMatrix::identity(size, size) * 0.9, noise(size)).unwrap();
    let sensor = LinearSensor::new(DMatrix::identity(readings, size), noise(readings)).unwrap();
    Scenario::new(Model::new(motion, sensor).unwrap())
        .with_prior(vec![mean; size])
        .and_then(|scenario| scenario.with_start_std(vec![0.5; size]))
        .unwrap()
        .with_observed_start(true)
}

fn untrained(scenario: &Scenario, scene: &Scene) -> Urpf {
    Urpf::new(scenario.model(), scene.start(), scene.frames().len(), 0).unwrap()
}

fn training(epochs: usize) -> UrpfTraining {
    let mut training = UrpfTraining::default();
    training.epochs = epochs;
    training
}

fn track(mut filter: impl Filter, scene: &Scene) -> Vec<f64> {
    let step = |frame| filter.step(frame).unwrap().states().to_vec();
    scene.frames().flat_map(step).collect()
}

#[test]
fn the_synthetic_setting_has_the_papers_sizes() {
    let scenario = linear(10, 8, 1.0);
    let urpf = untrained(&scenario, &scenario.simulate(1, 12, 0).unwrap());
    assert_eq!(urpf.parameters(), 13 * 141_578 + 100);
    assert_eq!(urpf.multiplications(1), 281_600);
}

#[test]
fn its_weights_make_even_an_untrained_proposal_converge_to_the_kalman_filter() {
    let scenario = linear(1, 1, 0.3);
    let scene = scenario.simulate(1, 3, 0).unwrap();
    let exact = Kalman::new(scenario.model(), scene.start()).unwrap();
    let filter = untrained(&scenario, &scene).filter(20_000, 0).unwrap();
    for (own, exact) in track(filter, &scene).iter().zip(track(exact, &scene)) {
        assert!((own - exact).abs() < 0.06, "{own} against {exact}");
    }
}

#[test]
fn training_raises_the_objective_and_finds_the_target() {
    let scenario = linear(3, 2, 5.0);
    let scene = scenario.simulate(1, 3, 0).unwrap();
    let error = |urpf: &Urpf| {
        let estimates = track(urpf.filter(25, 1).unwrap(), &scene);
        let truth = (0..3).flat_map(|index| scene.truth(index));
        truth
            .zip(estimates)
            .map(|(a, b)| (a - b).abs())
            .sum::<f64>()
    };
    let urpf = untrained(&scenario, &scene);
    let before = error(&urpf);
    for covariance in [false, true] {
        let mut training = training(40);
        training.covariance = covariance;
        let trained = urpf.train(&scene, &training, 0).unwrap();
        assert!(trained.objectives[39] > trained.objectives[0]);
        assert!(error(&trained.whole) < 0.3 * before);
        assert!(error(&trained.last) < before);
    }
    assert_eq!(error(&urpf), before);
}

#[test]
fn one_seed_gives_one_result() {
    let scenario = linear(2, 2, 1.0);
    let scene = scenario.simulate(1, 2, 0).unwrap();
    let urpf = untrained(&scenario, &scene);
    let objectives = |seed| urpf.train(&scene, &training(3), seed).unwrap().objectives;
    assert_eq!(objectives(0), objectives(0));
    assert_ne!(objectives(0), objectives(1));
}

#[test]
fn it_tracks_past_its_last_network_and_through_a_missed_reading() {
    let scenario = linear(2, 2, 1.0);
    let urpf = untrained(&scenario, &scenario.simulate(1, 1, 0).unwrap());
    let mut filter = urpf.filter(25, 0).unwrap();
    for frame in [[1.0, 1.0], [f32::NAN, 1.0]] {
        let estimate = filter.step(&frame).unwrap();
        assert!(estimate.std().iter().all(|std| *std > 0.0));
    }
}

#[test]
fn it_refuses_several_targets_and_a_run_of_another_length() {
    let scenario = linear(2, 2, 1.0);
    let pair = scenario.simulate(2, 2, 0).unwrap();
    assert!(Urpf::new(scenario.model(), pair.start(), 2, 0).is_err());
    let [short, long] = [2, 3].map(|steps| scenario.simulate(1, steps, 0).unwrap());
    let urpf = untrained(&scenario, &short);
    assert!(urpf.train(&long, &training(1), 0).is_err());
}
