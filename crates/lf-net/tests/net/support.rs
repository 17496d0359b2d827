use lf_filters::{Filter, Flock, Method, ParticleFilter};
use lf_infer::{Architecture, Weights};
use lf_models::{Scenario, Scene, random};
use lf_net::tch::{self, Device};
use lf_net::{Batch, Grid, Loss, Network, Oracle, Terms};

use crate::formulas::Cloud;
use crate::shapes::random_weights;

/// The paper's radar, with the targets near each other and on the test networks' map.
pub fn crowded() -> Scenario {
    Scenario::paper_radar()
        .with_area(vec![[92.0, 108.0]; 2])
        .unwrap()
}

pub fn on_cpu(weights: &Weights) -> Network {
    // Tests already run side by side.
    tch::set_num_threads(1);
    Network::new(weights, Device::Cpu).unwrap()
}

/// An APP filter that has tracked all of `scene`.
pub fn tracked(scenario: &Scenario, scene: &Scene, particles: usize) -> ParticleFilter {
    let mut filter =
        ParticleFilter::new(Method::App, scenario.model(), scene.start(), particles, 1).unwrap();
    for frame in scene.frames() {
        filter.step(frame).unwrap();
    }
    filter
}

/// A loss with these weights on accuracy, density, variance and moments.
pub fn loss([accuracy, density, variance, moments]: [f64; 4]) -> Loss {
    let mut loss = Loss::default();
    (loss.accuracy, loss.density, loss.variance, loss.moments) =
        (accuracy, density, variance, moments);
    (loss.grid, loss.teacher_kernel, loss.teacher_points) = (Grid::ClosedForm, 0.3, 16);
    loss
}

pub fn density_on(grid: Grid) -> Loss {
    let mut loss = loss([0.0, 1.0, 0.0, 0.0]);
    loss.grid = grid;
    loss
}

/// A random network in `f64`, some students' flocks, and a teacher's oracle for each row.
pub struct Exercise {
    pub weights: Weights,
    pub network: Network,
    pub flocks: Vec<Flock>,
    pub batch: Batch,
    pub oracles: Vec<Oracle>,
}

impl Exercise {
    /// One flock for each count in `targets`.
    pub fn new(scenario: &Scenario, architecture: Architecture, targets: &[usize]) -> Self {
        let mut batch = Batch::new(&architecture);
        let (mut flocks, mut oracles) = (Vec::new(), Vec::new());
        for (seed, &targets) in (0..).zip(targets) {
            let scene = scenario.simulate(targets, 5, seed).unwrap();
            let flock = tracked(scenario, &scene, 13).flock().unwrap().clone();
            batch.push(&flock, None).unwrap();
            flocks.push(flock);
            let teacher = tracked(scenario, &scene, 2_000);
            let taught = loss([1.0; 4]).teacher_oracles(&teacher, scenario.model(), &mut random(0));
            oracles.extend(taught.unwrap());
        }
        let weights = random_weights(architecture, 1);
        Self {
            network: on_cpu(&weights).in_double_precision(),
            weights,
            flocks,
            batch,
            oracles,
        }
    }

    pub fn terms(&self, loss: &Loss) -> Terms {
        let corrected = self.network.forward(&self.batch).unwrap();
        let oracles = Vec::from_iter(&self.oracles);
        loss.terms(&corrected, &oracles, &mut random(0)).unwrap()
    }

    pub fn value(&self, loss: &Loss) -> f64 {
        self.terms(loss).total().double_value(&[])
    }

    pub fn gradient(&self, loss: &Loss) -> Vec<f64> {
        let gradient = self.network.gradient(&self.terms(loss).total());
        gradient.into_iter().map(f64::from).collect()
    }

    /// The corrected clouds, row after row. The network must see the whole state.
    pub fn clouds(&self) -> Vec<Cloud> {
        let corrected = self.network.forward(&self.batch).unwrap();
        let (states, weights) = (corrected.states(), corrected.weights());
        let (architecture, particles) = (self.weights.architecture(), self.flocks[0].particles());
        let size = architecture.state_size();
        let rows = states
            .chunks(particles * size)
            .zip(weights.chunks(particles));
        let cloud = |((states, weights), oracle): ((&[f64], &[f64]), &Oracle)| {
            let error = |state: &[f64]| {
                state
                    .iter()
                    .zip(oracle.state())
                    .map(|(a, b)| a - b)
                    .collect()
            };
            Cloud {
                errors: states.chunks(size).map(error).collect(),
                weights: weights.to_vec(),
                positions: architecture.positions.clone(),
            }
        };
        rows.zip(&self.oracles).map(cloud).collect()
    }

    /// The mean over flocks of each flock's mean over its rows.
    pub fn average(&self, value: impl Fn(usize) -> f64) -> f64 {
        let counts = self.flocks.iter().map(Flock::targets);
        let sizes = counts.flat_map(|count| vec![count * self.flocks.len(); count]);
        sizes
            .enumerate()
            .map(|(row, size)| value(row) / size as f64)
            .sum()
    }
}

/// `‖found − expected‖ / ‖expected‖`.
pub fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let squares: f64 = found
        .iter()
        .zip(expected)
        .map(|(a, b)| (a - b).powi(2))
        .sum();
    (squares / expected.iter().map(|value| value * value).sum::<f64>()).sqrt()
}
