//! The density term in plain `f64`, with no tensors.

use std::f64::consts::TAU;

use lf_net::Oracle;

/// One target's corrected particles, measured from the desired state.
pub struct Cloud {
    pub errors: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    pub positions: Vec<usize>,
}

impl Cloud {
    pub fn points(&self) -> Vec<Vec<f64>> {
        let point = |error: &Vec<f64>| self.positions.iter().map(|&c| error[c]).collect();
        self.errors.iter().map(point).collect()
    }

    /// The weighted mean of one component.
    pub fn mean(&self, component: usize) -> f64 {
        let pairs = self.errors.iter().zip(&self.weights);
        pairs.map(|(error, weight)| weight * error[component]).sum()
    }
}

/// A weighted sum of isotropic Gaussians.
#[derive(Clone)]
pub struct Mixture {
    pub centres: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    pub widths: Vec<f64>,
}

impl Mixture {
    pub fn of_oracle(oracle: &Oracle, axes: usize) -> Self {
        let (points, width) = oracle.kernels();
        let centre = |point: &[f32]| point.iter().copied().map(f64::from).collect();
        let count = points.len() / axes;
        Self {
            centres: points.chunks(axes).map(centre).collect(),
            weights: vec![1.0 / count as f64; count],
            widths: vec![width; count],
        }
    }

    /// Adapting kernels on `cloud`: `σ = (N p(x))^(−1/d) / √(2π)`, from 0.05 to 2 of the teacher's
    /// standard deviations. The oracle's kernel must be 0.3 of the root of its total variance.
    pub fn adapting(cloud: &Cloud, oracle: &Oracle) -> Self {
        let (centres, axes) = (cloud.points(), cloud.positions.len());
        let desired = Self::of_oracle(oracle, axes);
        let std = oracle.kernels().1 / 0.3 / (axes as f64).sqrt();
        let width = |centre: &Vec<f64>| {
            let height = centres.len() as f64 * desired.blurred(centre, 0.0);
            (height.powf(-1.0 / axes as f64) / TAU.sqrt()).clamp(0.05 * std, 2.0 * std)
        };
        Self {
            widths: centres.iter().map(width).collect(),
            weights: cloud.weights.clone(),
            centres,
        }
    }

    fn kernels(&self) -> impl Iterator<Item = ((&Vec<f64>, &f64), &f64)> {
        self.centres.iter().zip(&self.weights).zip(&self.widths)
    }

    /// The density at `point`, after a convolution with a Gaussian of width `blur`.
    fn blurred(&self, point: &[f64], blur: f64) -> f64 {
        let terms = self.kernels().map(|((centre, weight), width)| {
            let variance = width * width + blur * blur;
            let along = |(a, b): (&f64, &f64)| {
                (-0.5 * (a - b).powi(2) / variance).exp() / (TAU * variance).sqrt()
            };
            weight * point.iter().zip(centre).map(along).product::<f64>()
        });
        terms.sum()
    }

    /// `∫ self · other`.
    fn overlap(&self, other: &Self) -> f64 {
        let kernels = other.kernels();
        kernels
            .map(|((centre, weight), width)| weight * self.blurred(centre, *width))
            .sum()
    }

    /// `‖p_oracle − self‖² / ‖p_oracle‖²`.
    pub fn distance_from(&self, oracle: &Oracle) -> f64 {
        let desired = Self::of_oracle(oracle, self.centres[0].len());
        1.0 + (self.overlap(self) - 2.0 * self.overlap(&desired)) / desired.overlap(&desired)
    }
}
