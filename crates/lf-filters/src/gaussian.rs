//! The Gaussian update that the Kalman filter, SIS and the joint filter share.

use lf_models::Model;
use lf_models::likelihood::Quadratic;
use lf_simd::dense::{self, Posterior};

/// A Gaussian over a group of targets, as `x = mean + factor · u` with `u ~ N(0, I)`.
///
/// The observed components come first, so a frame says nothing of the later entries of `u`. The
/// other components, such as velocities, follow exactly through the factor.
#[derive(Debug, Clone, Default)]
pub(crate) struct Gaussian {
    /// Each variable's target and component.
    pub variables: Vec<(usize, usize)>,
    pub mean: Vec<f64>,
    pub factor: Vec<f64>,
    /// The corner of the prior's factor that belongs to the observed components.
    pub corner: Vec<f64>,
    /// The posterior of the leading entries of `u`.
    pub posterior: Posterior,
    product: Vec<f64>,
}

impl Gaussian {
    /// Room for `size` variables.
    pub fn with_capacity(size: usize) -> Self {
        let matrix = || Vec::with_capacity(size * size);
        Self {
            variables: Vec::with_capacity(size),
            mean: Vec::with_capacity(size),
            factor: matrix(),
            corner: matrix(),
            posterior: Posterior::with_capacity(size),
            product: matrix(),
        }
    }

    /// Sets the prior of `group`, from all targets' `means` and the `covariance` of two variables.
    pub fn set_prior(
        &mut self,
        model: &Model,
        group: &[usize],
        means: &[f64],
        covariance: impl Fn((usize, usize), (usize, usize)) -> f64,
    ) {
        let (observed, state_size) = (model.observed(), model.state_size());
        self.variables.clear();
        for &target in group {
            self.variables
                .extend(observed.iter().map(|&component| (target, component)));
        }
        let leading = self.variables.len();
        for &target in group {
            self.variables.extend(
                (0..state_size)
                    .filter(|c| !observed.contains(c))
                    .map(|component| (target, component)),
            );
        }
        let size = self.variables.len();
        self.mean.clear();
        self.mean.extend(
            self.variables
                .iter()
                .map(|(target, component)| means[target * state_size + component]),
        );
        dense::zeros(&mut self.factor, size * size);
        for (row, &a) in self.variables.iter().enumerate() {
            self.factor[row * size..][..=row]
                .iter_mut()
                .zip(&self.variables)
                .for_each(|(entry, &b)| *entry = covariance(a, b));
        }
        dense::cholesky(&mut self.factor, size);
        self.corner.clear();
        (0..leading).for_each(|row| self.corner.extend(&self.factor[row * size..][..leading]));
    }

    /// Sets the posterior from the likelihood's slope and curvature at the prior mean.
    pub fn condition(&mut self, quadratic: &Quadratic) {
        self.posterior
            .update(&self.corner, &quadratic.slope, &quadratic.curvature);
    }

    /// Makes `mean` and `factor` those of the posterior.
    pub fn adopt_posterior(&mut self) {
        let (size, leading) = (self.mean.len(), self.posterior.mean.len());
        for (mean, row) in self.mean.iter_mut().zip(self.factor.chunks_exact_mut(size)) {
            *mean += dense::dot(row, &self.posterior.mean);
            dense::multiply(
                &row[..leading],
                &self.posterior.root,
                leading,
                &mut self.product,
            );
            row[..leading].copy_from_slice(&self.product);
        }
    }
}

/// Collects each target's covariance over its observed components.
pub(crate) fn observed_blocks(
    model: &Model,
    targets: usize,
    entry: impl Fn(usize, usize, usize) -> f64,
    blocks: &mut Vec<f64>,
) {
    blocks.clear();
    for target in 0..targets {
        for &a in model.observed() {
            blocks.extend(model.observed().iter().map(|&b| entry(target, a, b)));
        }
    }
}

/// Spreads a quadratic over observed components into one over whole states.
pub(crate) fn embed(
    model: &Model,
    quadratic: &Quadratic,
    slope: &mut [f64],
    curvature: &mut [f64],
) {
    let (size, count) = (slope.len(), quadratic.slope.len());
    let places = || {
        (0..size)
            .step_by(model.state_size())
            .flat_map(|first| model.observed().iter().map(move |c| first + c))
    };
    for (row, (a, value)) in places().zip(&quadratic.slope).enumerate() {
        slope[a] = *value;
        places()
            .zip(&quadratic.curvature[row * count..])
            .for_each(|(b, value)| curvature[a * size + b] = *value);
    }
}
