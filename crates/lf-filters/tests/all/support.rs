use lf_filters::{Estimate, Filter, Kalman, Method, ParticleFilter};
use lf_models::nalgebra::DMatrix;
use lf_models::{ConstantVelocity, Model, Noise, PathLoss, Radar, Scenario, Scene, Sensor, Start};

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected} ± {tolerance}"
    );
}

pub fn matrix<const R: usize, const C: usize>(rows: [[f64; C]; R]) -> DMatrix<f64> {
    DMatrix::from_row_slice(R, C, rows.as_flattened())
}

pub fn in_the_plane(sensor: impl Sensor + 'static) -> Model {
    Model::new(ConstantVelocity::new(1.0, 0.1).unwrap(), sensor).unwrap()
}

pub fn radar(sensor: Radar) -> Scenario {
    Scenario::new(in_the_plane(sensor))
        .with_area(vec![[40.0, 160.0]; 2])
        .unwrap()
}

/// Twelve receivers over a room of 20 m by 15 m.
pub fn room(noise: Noise) -> Scenario {
    let receivers = (0..12)
        .map(|index| {
            [
                f64::from(index % 4) * 6.0 + 1.0,
                f64::from(index / 4) * 6.5 + 1.0,
                2.5,
            ]
        })
        .collect();
    let sensor = PathLoss::new(receivers, 1.0, -60.0, 2.0, noise).unwrap();
    Scenario::new(in_the_plane(sensor))
        .with_area(vec![[0.0, 20.0], [0.0, 15.0]])
        .unwrap()
}

/// Every particle filter, and the EKF.
pub fn every_filter(
    model: &Model,
    start: &Start,
    particles: usize,
) -> Vec<(&'static str, Box<dyn Filter>)> {
    let mut filters: Vec<(_, Box<dyn Filter>)> =
        vec![("ekf", Box::new(Kalman::extended(model, start).unwrap()))];
    for &method in Method::ALL {
        filters.push((
            method.name(),
            Box::new(ParticleFilter::new(method, model, start, particles, 1).unwrap()),
        ));
    }
    filters
}

pub fn frames(scene: &Scene) -> Vec<Vec<f32>> {
    scene.frames().map(<[f32]>::to_vec).collect()
}

pub fn track(filter: &mut dyn Filter, frames: &[Vec<f32>]) -> Vec<Estimate> {
    frames
        .iter()
        .map(|frame| filter.step(frame).unwrap().clone())
        .collect()
}

/// The distance from each true target to the nearest estimate.
pub fn misses(truth: &[f64], estimate: &Estimate) -> impl Iterator<Item = f64> {
    truth.chunks(4).map(|truth| {
        let each = estimate
            .states()
            .chunks(4)
            .map(|state| (state[0] - truth[0]).hypot(state[2] - truth[2]));
        each.fold(f64::INFINITY, f64::min)
    })
}

/// The mean miss, from step `first` on.
pub fn error(scene: &Scene, estimates: &[Estimate], first: usize) -> f64 {
    let all: Vec<f64> = (first..estimates.len())
        .flat_map(|step| misses(scene.truth(step), &estimates[step]))
        .collect();
    all.iter().sum::<f64>() / all.len() as f64
}

/// A target that crosses the paper's field from (130, 102) at 1 m/s, and leaves it at step 30.
pub fn leaving_scene(steps: usize) -> Scene {
    let path = (0..=steps)
        .flat_map(|step| [130.0 + step as f64, 1.0, 102.0, 0.0])
        .collect();
    Scenario::paper_radar()
        .play(vec![path], 1)
        .unwrap()
        .into_scene()
        .unwrap()
}

/// The mean of independent runs of one filter, and its squared standard error, for each number.
pub struct Average {
    pub means: Vec<f64>,
    pub squared_errors: Vec<f64>,
}

impl Average {
    /// The numbers are every step's means and standard deviations.
    pub fn of(frames: &[Vec<f32>], build: impl Fn(u64) -> ParticleFilter) -> Self {
        Self::over(|seed| numbers(&track(&mut build(seed), frames)))
    }

    /// `run` gives the numbers for one seed.
    pub fn over(run: impl Fn(u64) -> Vec<f64>) -> Self {
        const RUNS: f64 = 16.0;
        let runs: Vec<_> = (0..RUNS as u64).map(run).collect();
        let means: Vec<f64> = (0..runs[0].len())
            .map(|at| runs.iter().map(|run| run[at]).sum::<f64>() / RUNS)
            .collect();
        let squared_error = |(at, mean): (usize, &f64)| {
            runs.iter().map(|run| (run[at] - mean).powi(2)).sum::<f64>() / (RUNS * (RUNS - 1.0))
        };
        Self {
            squared_errors: means.iter().enumerate().map(squared_error).collect(),
            means,
        }
    }

    pub fn exact(means: Vec<f64>) -> Self {
        Self {
            squared_errors: vec![0.0; means.len()],
            means,
        }
    }

    /// The largest difference, in standard errors. With 15 degrees of freedom, chance takes one
    /// difference past 6 with probability 2·10⁻⁵.
    pub fn distance(&self, other: &Self) -> f64 {
        assert_eq!(self.means.len(), other.means.len());
        // The floor is for `f32` rounding, where nothing is random.
        let error = |at: usize| (self.squared_errors[at] + other.squared_errors[at] + 1e-10).sqrt();
        (0..self.means.len())
            .map(|at| (self.means[at] - other.means[at]).abs() / error(at))
            .fold(0.0, f64::max)
    }

    /// Also checks that the runs scatter little enough for agreement to mean something.
    #[track_caller]
    pub fn assert_agrees(&self, other: &Self, largest_error: f64, name: &str) {
        let distance = self.distance(other);
        assert!(distance < 6.0, "{name} is {distance} standard errors off");
        let error = self
            .squared_errors
            .iter()
            .chain(&other.squared_errors)
            .copied()
            .fold(0.0, f64::max)
            .sqrt();
        assert!(
            error < largest_error,
            "{name} has a standard error of {error}"
        );
    }
}

pub fn numbers(estimates: &[Estimate]) -> Vec<f64> {
    estimates
        .iter()
        .flat_map(|estimate| [estimate.states(), estimate.std()].concat())
        .collect()
}
