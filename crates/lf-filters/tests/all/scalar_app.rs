//! APP on the paper's radar in plain scalar `f64`: the reference for the fast filter's results and
//! for its speed. It shares no code with that filter.

use lf_models::rand::RngExt;
use lf_models::rand::seq::SliceRandom;
use lf_models::{Random, random};
use rand_distr::StandardNormal;

const SNR: f64 = 20.0;
const SATURATION_DISTANCE: f64 = 5.0;
const GATE: f64 = 20.0;
/// The motion noise's position variance, covariance and velocity variance, for a time step of 1.
const QP: f64 = 0.01 / 3.0;
const QC: f64 = 0.01 / 2.0;
const QV: f64 = 0.01;

/// `x, vx, y, vy`.
type State = [f64; 4];

struct Reading {
    sensor: [f64; 2],
    value: f64,
}

impl Reading {
    fn squared_distance(&self, state: &State) -> f64 {
        (state[0] - self.sensor[0]).powi(2) + (state[2] - self.sensor[1]).powi(2)
    }

    fn signal(&self, state: &State) -> f64 {
        SNR * (SATURATION_DISTANCE.powi(2) / self.squared_distance(state)).min(1.0)
    }
}

pub struct ScalarApp {
    /// `[target][particle]`.
    clouds: Vec<Vec<State>>,
    weights: Vec<f64>,
    /// `P`, which all particles share.
    velocity_variance: f64,
    random: Random,
}

impl ScalarApp {
    /// A filter for targets whose `start` is known exactly.
    pub fn new(start: &[f64], particles: usize, seed: u64) -> Self {
        let cloud = |state: &State| vec![*state; particles];
        Self {
            clouds: start.as_chunks().0.iter().map(cloud).collect(),
            weights: vec![1.0 / particles as f64; particles],
            velocity_variance: 0.0,
            random: random(seed),
        }
    }

    /// Takes in a frame. Gives every component's mean, and then every standard deviation.
    pub fn step(&mut self, frame: &[f32]) -> Vec<f64> {
        let (variance, cross) = (self.velocity_variance + QP, self.velocity_variance + QC);
        let (std, gain) = (variance.sqrt(), cross / variance);
        self.velocity_variance += QV - gain * cross;

        for state in self.clouds.iter_mut().flatten() {
            state[0] += state[1];
            state[2] += state[3];
        }
        let means: Vec<State> = self.clouds.iter().map(|cloud| self.mean(cloud)).collect();
        let readings = gated(frame, &means);

        let mut log_weights = vec![0.0; self.weights.len()];
        for (target, cloud) in self.clouds.iter_mut().enumerate() {
            let log_b = first_stage(&readings, &means, target, cloud);
            let log_chances = self.weights.iter().zip(&log_b).map(|(w, b)| w.ln() + b);
            let parents = systematic(&normalised(log_chances.collect()), &mut self.random);
            let mut children = Vec::with_capacity(parents.len());
            for (parent, log_weight) in parents.into_iter().zip(&mut log_weights) {
                let [x, vx, y, vy] = cloud[parent];
                let [dx, dy] = [(); 2].map(|()| std * self.random.sample::<f64, _>(StandardNormal));
                children.push([x + dx, vx + gain * dx, y + dy, vy + gain * dy]);
                *log_weight -= log_b[parent];
            }
            *cloud = children;
        }

        for (particle, log_weight) in log_weights.iter_mut().enumerate() {
            let states: Vec<State> = self.clouds.iter().map(|cloud| cloud[particle]).collect();
            for reading in &readings {
                let expected: f64 = states.iter().map(|state| reading.signal(state)).sum();
                *log_weight -= 0.5 * (reading.value - expected).powi(2);
            }
        }
        self.weights = normalised(log_weights);
        self.estimate()
    }

    fn expectation(&self, cloud: &[State], value: impl Fn(&State) -> f64) -> f64 {
        let pairs = cloud.iter().zip(&self.weights);
        pairs.map(|(state, weight)| weight * value(state)).sum()
    }

    fn mean(&self, cloud: &[State]) -> State {
        std::array::from_fn(|c| self.expectation(cloud, |state| state[c]))
    }

    fn estimate(&self) -> Vec<f64> {
        let hidden = [0.0, self.velocity_variance, 0.0, self.velocity_variance];
        let (mut means, mut stds) = (Vec::new(), Vec::new());
        for cloud in &self.clouds {
            for (c, mean) in self.mean(cloud).into_iter().enumerate() {
                let variance = self.expectation(cloud, |state| (state[c] - mean).powi(2));
                means.push(mean);
                stds.push((variance + hidden[c]).sqrt());
            }
        }
        [means, stds].concat()
    }
}

/// The readings of the sensors that are near some target.
fn gated(frame: &[f32], means: &[State]) -> Vec<Reading> {
    let reading = |(index, value): (usize, &f32)| Reading {
        sensor: [index % 13, index / 13].map(|line| 40.0 + 10.0 * line as f64),
        value: f64::from(*value),
    };
    let is_near = |reading: &Reading| {
        let mut distances = means.iter().map(|mean| reading.squared_distance(mean));
        distances.any(|squared| squared <= GATE * GATE)
    };
    let readings = frame.iter().enumerate().map(reading);
    readings.filter(is_near).collect()
}

/// `log b_j`: the log-likelihood of each state in `cloud`, with the other targets at their means.
fn first_stage(readings: &[Reading], means: &[State], target: usize, cloud: &[State]) -> Vec<f64> {
    let mut log_b = vec![0.0; cloud.len()];
    for reading in readings {
        let others = means[..target].iter().chain(&means[target + 1..]);
        let unexplained = reading.value - others.map(|mean| reading.signal(mean)).sum::<f64>();
        for (log_b, state) in log_b.iter_mut().zip(cloud) {
            *log_b -= 0.5 * (unexplained - reading.signal(state)).powi(2);
        }
    }
    log_b
}

fn normalised(log_weights: Vec<f64>) -> Vec<f64> {
    let top = log_weights.iter().copied().fold(f64::MIN, f64::max);
    let weights: Vec<f64> = log_weights.iter().map(|log| (log - top).exp()).collect();
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// Systematic resampling, shuffled so that targets do not pair up by index.
fn systematic(weights: &[f64], random: &mut Random) -> Vec<usize> {
    let (count, offset) = (weights.len(), random.random::<f64>());
    let (mut parents, mut parent, mut reached) = (Vec::with_capacity(count), 0, weights[0]);
    for child in 0..count {
        while reached < (child as f64 + offset) / count as f64 && parent + 1 < count {
            parent += 1;
            reached += weights[parent];
        }
        parents.push(parent);
    }
    parents.shuffle(random);
    parents
}
