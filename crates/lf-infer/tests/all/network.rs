use lf_filters::{Context, Correction, Filter, Flock, Forecast, Method, ParticleFilter, Stage};
use lf_infer::{Body, FlockNet, Weights};
use lf_models::rand::RngExt;
use lf_models::rand::seq::SliceRandom;
use lf_models::{Scenario, derive_seed, random};
use lf_simd::Level;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

fn bodies() -> [Body; 3] {
    [paper([9, 2, 2, 2, 2]), paper([5, 1, 1, 1, 1]), COMPACT]
}

/// Near targets with random particles, weights and forecasts, in a chosen order.
#[derive(Clone)]
struct Input {
    targets: Vec<usize>,
    particles: Vec<usize>,
    split: bool,
    seed: u64,
}

impl Input {
    fn new(targets: usize, particles: usize, split: bool, seed: u64) -> Self {
        Self {
            targets: (0..targets).collect(),
            particles: (0..particles).collect(),
            split,
            seed,
        }
    }

    fn build(&self) -> (Flock, Forecast) {
        let count = self.particles.len();
        let mut flock = Flock::new(self.targets.len(), 4, count).unwrap();
        if self.split {
            flock.split_weights();
        }
        let [mut means, mut covariances, mut slopes, mut curvatures] = [const { Vec::new() }; 4];
        let row = |seed: u64, centre: f32| {
            let mut random = random(seed);
            let values: Vec<f32> = (0..count)
                .map(|_| centre + random.random_range(-1.0..1.0))
                .collect();
            self.particles
                .iter()
                .map(|&particle| values[particle])
                .collect::<Vec<_>>()
        };
        for (place, &target) in self.targets.iter().enumerate() {
            let own = derive_seed(self.seed, target as u64);
            let mut random = random(own);
            for (component, middle) in [100.0, 0.0, 100.0, 0.0].into_iter().enumerate() {
                let centre = middle + random.random_range(-5.0..5.0);
                flock
                    .component_mut(place, component)
                    .copy_from_slice(&row(random.random(), centre));
                means.push(f64::from(centre) + 0.2);
                slopes.push(random.random_range(-1.0..1.0));
                for matrix in [&mut covariances, &mut curvatures] {
                    matrix.extend((0..4).map(|column| {
                        if column == component {
                            random.random_range(0.5..1.0)
                        } else {
                            0.1
                        }
                    }));
                }
            }
            flock
                .log_weights_mut(place)
                .copy_from_slice(&row(if self.split { !own } else { self.seed }, 0.0));
        }
        flock.normalise();
        (
            flock,
            Forecast::new(4, means, covariances)
                .unwrap()
                .with_likelihood(slopes, curvatures)
                .unwrap(),
        )
    }

    /// Every state and log-weight, in the original order.
    fn numbers(&self, flock: &Flock) -> Vec<f32> {
        let mut numbers = vec![0.0; self.targets.len() * self.particles.len() * 5];
        for (place, target) in self.targets.iter().enumerate() {
            for (index, particle) in self.particles.iter().enumerate() {
                let out = &mut numbers[(target * self.particles.len() + particle) * 5..];
                (0..4).for_each(|component| {
                    out[component] = flock.component(place, component)[index]
                });
                out[4] = flock.log_weights(place)[index];
            }
        }
        numbers
    }

    fn before(&self) -> Vec<f32> {
        self.numbers(&self.build().0)
    }

    fn after(&self, net: &mut FlockNet) -> Vec<f32> {
        let (mut flock, forecast) = self.build();
        net.correct(&mut flock, &Context::new(1, Some(&forecast)));
        assert!(flock.normalise());
        let numbers = self.numbers(&flock);
        assert!(numbers.iter().all(|number| number.is_finite()));
        numbers
    }
}

fn net(body: Body, seed: u64) -> FlockNet {
    FlockNet::new(&random_weights(seeing_everything(body), seed))
}

fn distance(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f32::max)
}

/// Positions near 100 are rounded to 8·10⁻⁶, and sums run in another order.
const ROUNDING: f32 = 2e-4;

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_network_commutes_with_reordering(targets in 1..6usize, particles in 2..50usize, split: bool, seed: u64) {
        let input = Input::new(targets, particles, split, seed);
        let (mut by_particle, mut by_target) = (input.clone(), input.clone());
        by_particle.particles.shuffle(&mut random(seed));
        by_target.targets.shuffle(&mut random(seed));
        for body in bodies() {
            let mut net = net(body, seed);
            let expected = input.after(&mut net);
            prop_assert!(distance(&expected, &input.before()) > 20.0 * ROUNDING, "{:?} did nothing", body);
            prop_assert!(distance(&by_particle.after(&mut net), &expected) < ROUNDING, "{:?}: particles", body);
            prop_assert!(distance(&by_target.after(&mut net), &expected) < ROUNDING, "{:?}: targets", body);
        }
    }
}

#[test]
fn untrained_weights_change_nothing() {
    for body in bodies() {
        for split in [false, true] {
            let (input, weights) = (
                Input::new(3, 21, split, 1),
                Weights::new(seeing_everything(body), 1).unwrap(),
            );
            assert!(distance(&input.after(&mut FlockNet::new(&weights)), &input.before()) < 2e-6);
        }
    }
}

#[test]
fn every_level_agrees_at_awkward_sizes() {
    for body in [
        paper([1, 1, 1, 1, 1]),
        paper([7, 3, 2, 2, 2]),
        paper([35, 2, 2, 2, 1]),
        paper([50, 1, 1, 1, 1]),
        COMPACT,
        Body::Compact {
            width: 131,
            depth: 3,
        },
    ] {
        let net = net(body, 2);
        for (targets, particles) in [(1, 1), (2, 3), (11, 17), (2, 121), (1, 250)] {
            let input = Input::new(targets, particles, false, 3);
            let run = |level: Level| level.force(|| input.after(&mut net.clone())).unwrap();
            let plain = run(Level::Portable);
            for level in Level::available().skip(1) {
                assert!(
                    distance(&run(level), &plain) < ROUNDING,
                    "{body:?} on {level}, {targets} × {particles}"
                );
            }
        }
    }
}

#[test]
fn earlier_flocks_and_weights_leave_no_trace() {
    for level in Level::available() {
        level.force(|| {
            let mut used = net(paper([20, 2, 2, 2, 1]), 9);
            for body in bodies() {
                used.set_weights(&random_weights(seeing_everything(body), 4));
                let (mut broken, _) = Input::new(4, 140, false, 1).build();
                broken.component_mut(0, 0).fill(f32::NAN);
                used.correct(&mut broken, &Context::default());
                for (targets, particles) in [(3, 130), (1, 5), (5, 33)] {
                    let input = Input::new(targets, particles, false, 5);
                    assert!(
                        input.after(&mut used) == input.after(&mut net(body, 4)),
                        "{body:?} on {level}"
                    );
                }
            }
        });
    }
}

#[test]
fn threads_give_the_same_result_on_every_level() {
    let input = Input::new(7, 19, true, 6);
    for body in bodies() {
        for level in Level::available() {
            let run =
                |threads| level.force(|| input.after(&mut net(body, 7).with_threads(threads)));
            for threads in [0, 2, 3, 100] {
                assert!(
                    run(threads) == run(1),
                    "{body:?} with {threads} threads on {level}"
                );
            }
        }
    }
}

#[test]
fn only_the_chosen_components_change_and_only_a_second_embedding_links_targets() {
    for embeddings in [1, 2] {
        let architecture = lf_infer::Architecture::new(
            paper([9, 1, embeddings, 1, 1]),
            Scenario::paper_radar().model(),
        );
        let mut net = FlockNet::new(&random_weights(architecture, 1));
        let (pair, alone) = (Input::new(2, 20, true, 1), Input::new(1, 20, true, 1));
        let after = pair.after(&mut net);
        assert!(
            after
                .chunks(5)
                .zip(pair.before().chunks(5))
                .all(|(a, b)| a[1] == b[1] && a[3] == b[3])
        );
        assert_eq!(
            distance(&after[..100], &alone.after(&mut net)) > ROUNDING,
            embeddings == 2
        );
    }
}

#[test]
fn every_method_runs_each_network_at_each_stage() {
    let radar = Scenario::paper_radar();
    let scene = radar.simulate(3, 5, 1).unwrap();
    for body in bodies() {
        for stage in [Stage::Predicted, Stage::Weighted, Stage::Updated] {
            let mut architecture = seeing_everything(body);
            architecture.stage = stage;
            let net = FlockNet::new(&random_weights(architecture, 1));
            assert_eq!(net.stage(), stage);
            for &method in Method::ALL {
                let build =
                    || ParticleFilter::new(method, radar.model(), scene.start(), 20, 1).unwrap();
                let (mut plain, mut corrected) =
                    (build(), build().with_correction(net.clone()).unwrap());
                for frame in scene.frames() {
                    assert_ne!(plain.step(frame).unwrap(), corrected.step(frame).unwrap());
                }
                assert_eq!(
                    corrected.counters().dropped_corrections,
                    0,
                    "{body:?} in {method} at {stage:?}"
                );
            }
        }
    }
}
