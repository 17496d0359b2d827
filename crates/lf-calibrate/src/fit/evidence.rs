//! What readings say about the parameters: normal equations, and the prior that tames them.

use std::ops::Range;

use lf_models::nalgebra::{DMatrix, DVector};

use super::layout::Layout;

/// A log-likelihood `slopeᵀ θ − ½ θᵀ curvature θ` of the parameters `θ`.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    pub curvature: DMatrix<f64>,
    pub slope: DVector<f64>,
}

impl Evidence {
    pub fn none(size: usize) -> Self {
        Self {
            curvature: DMatrix::zeros(size, size),
            slope: DVector::zeros(size),
        }
    }

    /// Adds a reading that is `miss` off, and whose derivatives are the sparse `row`.
    pub fn add_reading(&mut self, row: &[(usize, f64)], miss: f64, weight: f64) {
        for &(column, scale) in row {
            let scale = weight * scale;
            self.slope[column] += scale * miss;
            for &(other, entry) in row {
                self.curvature[(other, column)] += scale * entry;
            }
        }
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.curvature
            .zip_apply(&other.curvature, |own, other| *own += weight * other);
        self.slope.axpy(weight, &other.slope, 1.0);
    }

    /// The squared standard errors in the change of `members` by their `values`, all else fixed.
    pub fn size_of(&self, values: &[f64], members: Range<usize>) -> f64 {
        let change = DVector::from_column_slice(&values[members.clone()]);
        change.dot(&(self.curvature.view_range(members.clone(), members) * &change))
    }

    /// Turns evidence about a step from `origin` into evidence about the parameters themselves.
    pub fn recentre(&mut self, origin: &[f64]) {
        let origin = DVector::from_column_slice(origin);
        self.slope.gemv(1.0, &self.curvature, &origin, 1.0);
    }
}

/// The deviation of each parameter before any reading. Zero leaves the parameter alone.
#[derive(Debug, Clone)]
pub(crate) struct Prior(pub Vec<f64>);

/// The parameters after the evidence.
#[derive(Debug, Clone)]
pub(crate) struct Posterior {
    pub mean: Vec<f64>,
    pub covariance: DMatrix<f64>,
}

/// A parameter that keeps this share of its prior variance was not pinned down.
const UNPINNED: f64 = 0.8;
/// The narrowest that a prior may become while its group is in play, in typical sizes.
const NARROWEST: f64 = 0.01;

impl Prior {
    pub fn typical(layout: &Layout) -> Self {
        let groups = layout.groups.iter();
        Self(Vec::from_iter(groups.flat_map(|group| {
            group.members.clone().map(|_| group.typical)
        })))
    }

    fn free(&self) -> Vec<usize> {
        (0..self.0.len()).filter(|i| self.0[*i] > 0.0).collect()
    }

    /// The Cholesky factor of the posterior precision, and the mean, in prior deviations.
    fn whitened(&self, evidence: &Evidence, free: &[usize]) -> Option<(DMatrix<f64>, Vec<f64>)> {
        let precision = DMatrix::from_fn(free.len(), free.len(), |row, column| {
            let (i, j) = (free[row], free[column]);
            self.0[i] * self.0[j] * evidence.curvature[(i, j)] + f64::from(i == j)
        });
        let slope = free.iter().map(|i| self.0[*i] * evidence.slope[*i]);
        let factor = precision.cholesky()?;
        let solution = factor.solve(&DVector::from_iterator(free.len(), slope));
        let mut mean = vec![0.0; self.0.len()];
        for (i, value) in free.iter().zip(&solution) {
            mean[*i] = self.0[*i] * value;
        }
        (mean.iter().all(|value| value.is_finite())).then(|| (factor.unpack(), mean))
    }

    /// The posterior mean. Evidence that rounding has ruined changes nothing.
    pub fn solve(&self, evidence: &Evidence) -> Vec<f64> {
        let solution = self.whitened(evidence, &self.free());
        solution.map_or_else(|| vec![0.0; self.0.len()], |(_, mean)| mean)
    }

    pub fn posterior(&self, evidence: &Evidence) -> Posterior {
        let (free, size) = (self.free(), self.0.len());
        let (mut root, mean) = match self.whitened(evidence, &free) {
            Some((factor, mean)) => (invert_lower(&factor), mean),
            None => (DMatrix::identity(free.len(), free.len()), vec![0.0; size]),
        };
        for (mut column, i) in root.column_iter_mut().zip(&free) {
            column *= self.0[*i];
        }
        let among_free = root.transpose() * &root;
        let mut covariance = DMatrix::zeros(size, size);
        for (column, j) in free.iter().enumerate() {
            for (row, i) in free.iter().enumerate() {
                covariance[(*i, *j)] = among_free[(row, column)];
            }
        }
        Posterior { mean, covariance }
    }

    /// Moves each group's deviation to the one under which the readings are most likely, by
    /// MacKay's fixed point. Large groups settle at once, and cost the most, so get one round.
    pub fn adapt(&mut self, evidence: &Evidence, layout: &Layout) -> Posterior {
        let rounds = if self.free().len() > 200 { 1 } else { 12 };
        let mut posterior = self.posterior(evidence);
        for round in 0..rounds {
            for group in &layout.groups {
                let members = || group.members.clone().filter(|i| self.0[*i] > 0.0);
                let power: f64 = members().map(|i| posterior.mean[i].powi(2)).sum();
                let pinned: f64 = members().map(|i| 1.0 - self.left(&posterior, i)).sum();
                let deviation = (power / pinned.max(1e-9)).sqrt();
                for own in self.0[group.members.clone()].iter_mut() {
                    if *own > 0.0 {
                        *own = deviation.max(NARROWEST * group.typical);
                    }
                }
            }
            if round + 1 < rounds {
                posterior = self.posterior(evidence);
            }
        }
        posterior
    }

    /// The share of a parameter's prior variance that is left.
    fn left(&self, posterior: &Posterior, index: usize) -> f64 {
        posterior.covariance[(index, index)] / self.0[index].powi(2)
    }

    /// Drops the groups whose log Bayes factor is below `needed`, weakest first, and then the
    /// single parameters that the readings do not pin down.
    pub fn prune(&mut self, evidence: &Evidence, layout: &Layout, needed: f64) {
        loop {
            let posterior = self.posterior(evidence);
            let support = |members: &Range<usize>| {
                let members = Vec::from_iter(members.clone().filter(|i| self.0[*i] > 0.0));
                (!members.is_empty()).then(|| self.support(&posterior, &members))
            };
            let weakest = (layout.groups.iter())
                .filter_map(|group| Some((group, support(&group.members)?)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let Some((group, support)) = weakest.filter(|(_, support)| *support < needed) else {
                for index in self.free() {
                    if self.left(&posterior, index) > UNPINNED {
                        self.0[index] = 0.0;
                    }
                }
                return;
            };
            tracing::trace!("dropping {group:?}, whose support is {support:.1}");
            self.0[group.members.clone()].fill(0.0);
            if self.free().len() <= 200 {
                self.adapt(evidence, layout);
            }
        }
    }

    /// The log Bayes factor for having `members`: their density at zero before the readings,
    /// over that after (the Savage–Dickey ratio).
    fn support(&self, posterior: &Posterior, members: &[usize]) -> f64 {
        let covariance = posterior.covariance.select_rows(members);
        let Some(factor) = covariance.select_columns(members).cholesky() else {
            return f64::INFINITY;
        };
        let mean = members.iter().map(|i| posterior.mean[*i]);
        let mean = DVector::from_iterator(members.len(), mean);
        let before: f64 = members.iter().map(|i| self.0[*i].ln()).sum();
        0.5 * (mean.dot(&factor.solve(&mean)) + factor.ln_determinant()) - before
    }
}

/// The inverse of a lower-triangular matrix, in a third of the work of a general solve.
fn invert_lower(factor: &DMatrix<f64>) -> DMatrix<f64> {
    let size = factor.nrows();
    let mut inverse = DMatrix::identity(size, size);
    for first in 0..size {
        let corner = factor.view_range(first.., first..);
        corner.solve_lower_triangular_unchecked_mut(&mut inverse.view_range_mut(first.., first));
    }
    inverse
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn the_posterior_is_the_closed_form_and_skips_fixed_parameters() {
        let mut evidence = Evidence::none(3);
        evidence.add_reading(&[(0, 1.0), (1, 5.0), (2, 1.0)], 3.0, 1.0);
        let posterior = Prior(vec![1.0, 0.0, 2.0]).posterior(&evidence);
        // The reading's variance is 1 + 1 + 4.
        assert_relative_eq!(posterior.mean[..], [0.5, 0.0, 2.0][..], epsilon = 1e-12);
        assert_relative_eq!(posterior.covariance[(0, 0)], 5.0 / 6.0, epsilon = 1e-12);
        assert_relative_eq!(posterior.covariance[(0, 2)], -4.0 / 6.0, epsilon = 1e-12);
        assert_eq!(posterior.covariance[(1, 1)], 0.0);
    }
}
