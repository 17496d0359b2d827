use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::{Error, Random, limits, random};

/// The random linear system of settings X1 to X3, after Gama, Zilberstein, Baraniuk and Segarra,
/// "Unrolling Particles" (2022). The paper has 10 state components and 8 readings.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SyntheticMatrices {
    /// `A`: diffusion on a random geometric graph, with largest eigenvalue 1.
    pub transition: DMatrix<f64>,
    /// `C`: an identity plus its left-right mirror image.
    pub observation: DMatrix<f64>,
    /// `Σv`, with largest eigenvalue 1.
    pub motion_covariance: DMatrix<f64>,
    /// `Σe`, with largest eigenvalue 1.
    pub sensor_covariance: DMatrix<f64>,
}

impl SyntheticMatrices {
    /// Draws the matrices for a state of `state_size` components, seen through `readings` readings.
    pub fn draw(state_size: usize, readings: usize, seed: u64) -> Result<Self, Error> {
        limits::check("state components", state_size, limits::STATE)?;
        crate::error::require(state_size >= 2, "state_size", || {
            "must be at least 2".into()
        })?;
        limits::check("readings", readings, state_size)?;
        let mut random = random(seed);
        let mirrored = |row: usize, column: usize| {
            f64::from(row == column) + f64::from(row + column + 1 == state_size)
        };
        Ok(Self {
            transition: diffusion(state_size, &mut random),
            observation: DMatrix::from_fn(readings, state_size, mirrored),
            motion_covariance: covariance(state_size, &mut random),
            sensor_covariance: covariance(readings, &mut random),
        })
    }

    /// The factor `σ²` on both covariances at an SNR in decibels: `state_size / 10^(snr / 10)`.
    pub fn noise_variance(&self, snr: f64) -> f64 {
        self.transition.nrows() as f64 / 10f64.powf(snr / 10.0)
    }
}

fn diffusion(size: usize, random: &mut Random) -> DMatrix<f64> {
    let points: Vec<[f64; 2]> = (0..size)
        .map(|_| [random.random(), random.random()])
        .collect();
    let weight = |a: usize, b: usize| {
        (-(points[a][0] - points[b][0]).powi(2) - (points[a][1] - points[b][1]).powi(2)).exp()
    };
    let mut neighbours = 2;
    loop {
        let mut graph = DMatrix::zeros(size, size);
        for node in 0..size {
            let mut others: Vec<usize> = (0..size).filter(|other| *other != node).collect();
            others.sort_by(|a, b| weight(node, *b).total_cmp(&weight(node, *a)));
            others
                .iter()
                .take(neighbours)
                .for_each(|&other| graph[(node, other)] = weight(node, other));
        }
        let graph = (&graph + graph.transpose()) / 2.0;
        if is_connected(&graph) {
            return &graph / graph.symmetric_eigenvalues().max();
        }
        neighbours += 1;
    }
}

fn is_connected(graph: &DMatrix<f64>) -> bool {
    let size = graph.nrows();
    let paths = (graph + DMatrix::identity(size, size)).pow(size as u32);
    paths.iter().all(|count| *count > 0.0)
}

/// The matrix absolute value of a symmetrised standard normal matrix.
fn covariance(size: usize, random: &mut Random) -> DMatrix<f64> {
    let draw = DMatrix::<f64>::from_fn(size, size, |_, _| random.sample(StandardNormal));
    let mut eigen = (&draw + draw.transpose()).symmetric_eigen();
    eigen.eigenvalues = eigen.eigenvalues.abs() / eigen.eigenvalues.amax();
    let matrix = eigen.recompose();
    (&matrix + matrix.transpose()) / 2.0
}
