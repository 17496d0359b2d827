//! A target, its neighbours, and the readings that they have to explain.

use lf_simd::dense::{self, dot};

use super::cases::Cases;
use super::field::Field;
use super::fit::Fit;
use super::residuals::Residuals;

/// Targets within this many spacings are neighbours.
pub(super) const REACH: f64 = 7.0;
const MOST_NEIGHBOURS: usize = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Group {
    /// The neighbours, and last the case in question.
    pub cases: Vec<usize>,
    pub channels: Vec<usize>,
    /// What other targets leave of those channels, in deviations of the true noise.
    pub readings: Vec<f64>,
    /// The model's noise, as a share of the true one.
    pub weight: f64,
    /// For each variable, its value now, and a first step for finding slopes.
    pub start: Vec<f64>,
    pub nudges: Vec<f64>,
    /// Each target's prior mean, and the factor of its observed components' prior covariance.
    means: Vec<f64>,
    factors: Vec<f64>,
    /// The lengths of one mean and of one factor.
    lengths: (usize, usize),
    rows: [Vec<f64>; 2],
}

impl Group {
    /// Becomes the group round `case`. Its channels are those that hear its targets, or a target up
    /// to `margin` spacings from that case.
    pub fn gather(
        &mut self,
        field: &Field,
        cases: &Cases,
        residuals: &Residuals,
        case: usize,
        margin: f64,
    ) {
        let lattice = &field.lattice;
        let separation = |other: usize| lattice.separation(cases.state(case), cases.state(other));
        let is_near = |&other: &usize| other != case && separation(other) < REACH * REACH;
        self.cases.clear();
        self.cases.extend(cases.present().filter(is_near));
        self.cases
            .sort_unstable_by(|&a, &b| separation(a).total_cmp(&separation(b)));
        self.cases.truncate(MOST_NEIGHBOURS);
        self.cases.push(case);

        let own = self
            .cases
            .iter()
            .map(|&case| lattice.nearest(cases.state(case)).0);
        let corners = 0..if margin > 0.0 {
            1 << lattice.axes.len()
        } else {
            0
        };
        let around = corners.map(|corner: usize| {
            let shift = |axis: usize| {
                if corner >> axis & 1 == 0 {
                    -margin
                } else {
                    margin
                }
            };
            lattice.nearest_shifted(cases.state(case), shift).0
        });
        self.channels.clear();
        for tile in own.chain(around) {
            let is_read = |channel: &&usize| !residuals.values[**channel].is_nan();
            self.channels
                .extend(lattice.channels(tile).iter().filter(is_read));
        }
        self.channels.sort_unstable();
        self.channels.dedup();
        self.set_readings(field, cases, residuals);
        self.clear_priors();
        (0..self.cases.len()).for_each(|target| self.push_case(field, cases, self.cases[target]));
    }

    fn set_readings(&mut self, field: &Field, cases: &Cases, residuals: &Residuals) {
        self.weight = 1.0 / residuals.scale;
        let reading = |&channel: &usize| residuals.values[channel] * self.weight;
        self.readings.clear();
        self.readings.extend(self.channels.iter().map(reading));
        let own = &mut self.rows[0];
        own.resize(self.channels.len(), 0.0);
        for &case in self.cases.iter().filter(|&&case| cases.list[case].present) {
            field.signal.of_rows(&self.channels, cases.state(case), own);
            for (reading, own) in self.readings.iter_mut().zip(&*own) {
                *reading += own * self.weight;
            }
        }
    }

    pub fn clear_priors(&mut self) {
        for values in [
            &mut self.means,
            &mut self.factors,
            &mut self.start,
            &mut self.nudges,
        ] {
            values.clear();
        }
    }

    pub fn push_case(&mut self, field: &Field, cases: &Cases, case: usize) {
        let (mean, covariance) = (cases.priors.mean(case), cases.priors.covariance(case));
        self.push_prior(field, mean, covariance, cases.state(case));
    }

    /// Adds a target to be fitted, from `state` on.
    pub fn push_prior(&mut self, field: &Field, mean: &[f64], covariance: &[f64], state: &[f64]) {
        let (observed, size) = (field.signal.model.observed(), mean.len());
        let (first_factor, first_variable) = (self.factors.len(), self.start.len());
        self.lengths = (size, observed.len().pow(2));
        self.means.extend(mean);
        for &a in observed {
            self.factors
                .extend(observed.iter().map(|&b| covariance[a * size + b]));
            self.start.push(state[a] - mean[a]);
            let axis = field.lattice.axes.iter().find(|axis| axis.component == a);
            let spacing = axis.map_or(f64::INFINITY, |axis| axis.spacing);
            let deviation = covariance[a * (size + 1)].sqrt();
            self.nudges.push((0.5 * spacing / deviation).min(1.0));
        }
        let factor = &mut self.factors[first_factor..];
        dense::cholesky(factor, observed.len());
        dense::solve(factor, &mut self.start[first_variable..]);
    }

    pub fn mean(&self, target: usize) -> &[f64] {
        &self.means[target * self.lengths.0..][..self.lengths.0]
    }

    pub fn factor(&self, target: usize) -> &[f64] {
        &self.factors[target * self.lengths.1..][..self.lengths.1]
    }

    /// Gives `target` the mean that `fit` found. Components that no sensor reads follow those
    /// that one does, by their prior covariance.
    pub fn write_mean(&mut self, field: &Field, fit: &Fit, target: usize, cases: &mut Cases) {
        let (observed, case) = (field.signal.model.observed(), self.cases[target]);
        let (count, size) = (observed.len(), cases.priors.state_size());
        let mut lift = std::mem::take(&mut self.rows[0]);
        lift.clear();
        for (component, row) in cases.priors.covariance(case).chunks_exact(size).enumerate() {
            lift.extend(observed.iter().map(|&other| row[other]));
            let row = &mut lift[component * count..];
            dense::solve(self.factor(target), row);
            let shift = dot(row, &fit.point[target * count..]);
            cases.fits.mean_mut(case)[component] = self.mean(target)[component] + shift;
        }
        self.rows[0] = lift;
    }

    /// Gives the last target the mean and the covariance that `fit` found.
    pub fn write_moments(&mut self, field: &Field, fit: &Fit, cases: &mut Cases) {
        let (target, count) = (self.cases.len() - 1, field.signal.model.observed().len());
        self.write_mean(field, fit, target, cases);
        let (case, size) = (self.cases[target], cases.priors.state_size());
        // The last block of the factor is that of this target's precision, whatever the others do.
        let [lift, block] = &mut self.rows;
        block.clear();
        for row in fit
            .precision
            .chunks_exact(fit.point.len())
            .skip(target * count)
        {
            block.extend(&row[target * count..]);
        }
        let covariance = cases.fits.covariance_mut(case);
        covariance.copy_from_slice(cases.priors.covariance(case));
        let mut add_square = |sign: f64, rows: &[f64]| {
            for (index, entry) in covariance.iter_mut().enumerate() {
                let row = |component: usize| &rows[component * count..][..count];
                *entry += sign * dot(row(index / size), row(index % size));
            }
        };
        add_square(-1.0, lift);
        lift.chunks_exact_mut(count)
            .for_each(|row| dense::solve(block, row));
        if fit.spread.is_empty() {
            return add_square(1.0, lift);
        }
        dense::multiply(lift, &fit.spread, count, block);
        add_square(1.0, block);
    }
}
