//! Corrects a fit by importance sampling round it.
//!
//! One weak frame leaves a newcomer's position far from Gaussian. Its likeliest place is then a
//! poorer estimate than its mean, and the curvature there says little of its spread or its odds.

use lf_models::random;
use lf_simd::dense::{self, dot, zeros};

use super::field::{Field, OUTSIDE};
use super::fit::Fit;
use super::group::Group;
use super::lattice::Axis;
use crate::points::standard_points;

const POINTS: usize = 64;
/// The points spread this many times as wide as the fit.
const WIDTH: f64 = 2.0;

#[derive(Debug, Clone)]
pub(super) struct Refiner {
    /// Offsets of the last target in deviations of its fit, a row for each observed component.
    offsets: Vec<[f64; POINTS]>,
    /// The same as values of the whole group's `u`, whose other targets follow the last.
    points: Vec<[f64; POINTS]>,
    direction: Vec<f64>,
    states: Vec<[f64; POINTS]>,
    signals: Vec<[f64; POINTS]>,
    residuals: Vec<[f64; POINTS]>,
}

impl Refiner {
    pub fn new(field: &Field) -> Self {
        let count = field.signal.model.observed().len();
        // A state too large for so few points is left as fitted.
        let count = if 8 * count <= POINTS { count } else { 0 };
        let points = standard_points(count, POINTS, &mut random(0));
        let row = |row| std::array::from_fn(|point| WIDTH * f64::from(points.values(row)[point]));
        Self {
            offsets: (0..count).map(row).collect(),
            points: Vec::new(),
            direction: Vec::new(),
            states: Vec::new(),
            signals: Vec::new(),
            residuals: Vec::new(),
        }
    }

    /// Corrects the evidence of `fit`, and the mean and spread of its last target.
    pub fn refine(&mut self, field: &Field, group: &Group, fit: &mut Fit) {
        let count = self.offsets.len();
        if count == 0 {
            return;
        }
        self.place(fit);
        let (costs, least) = (
            self.costs(field, group),
            fit.loss + 0.5 * dot(&fit.point, &fit.point),
        );
        let mut weights: [f64; POINTS] = std::array::from_fn(|point| {
            let squares: f64 = self.offsets.iter().map(|row| row[point].powi(2)).sum();
            (least - costs[point] + 0.5 * squares / (WIDTH * WIDTH)).exp()
        });
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        // A few points that carry all the weight have no moments to speak of.
        let is_sound = dot(&weights, &weights) < 1.0 / (count + 1) as f64;
        if !is_sound {
            return;
        }
        fit.evidence += (total / POINTS as f64).ln() + count as f64 * WIDTH.ln();
        for (mean, row) in fit.point.iter_mut().zip(&self.points) {
            *mean = dot(row, &weights);
        }
        for a in &self.offsets {
            let mean = dot(a, &weights);
            let centred: [f64; POINTS] = std::array::from_fn(|p| weights[p] * (a[p] - mean));
            fit.spread
                .extend(self.offsets.iter().map(|b| dot(&centred, b)));
        }
        dense::cholesky(&mut fit.spread, count);
    }

    fn place(&mut self, fit: &Fit) {
        self.points.clear();
        self.points
            .extend(fit.point.iter().map(|&value| [value; POINTS]));
        let first = fit.point.len() - self.offsets.len();
        for (variable, offsets) in (first..).zip(&self.offsets) {
            zeros(&mut self.direction, fit.point.len());
            self.direction[variable] = 1.0;
            dense::solve_transposed(&fit.precision, &mut self.direction);
            for (row, &scale) in self.points.iter_mut().zip(&self.direction) {
                dense::add_scaled(row, scale, offsets);
            }
        }
    }

    /// `−log (prior · likelihood)` at each point.
    fn costs(&mut self, field: &Field, group: &Group) -> [f64; POINTS] {
        let (signal, mut costs) = (&field.signal, [0.0; POINTS]);
        let observed = signal.model.observed();
        self.residuals.clear();
        self.residuals
            .extend(group.readings.iter().map(|&reading| [reading; POINTS]));
        self.signals.resize(group.channels.len(), [0.0; POINTS]);
        for (target, points) in self.points.chunks_exact(observed.len()).enumerate() {
            self.states.clear();
            self.states
                .extend(group.mean(target).iter().map(|&mean| [mean; POINTS]));
            for (&component, scales) in observed
                .iter()
                .zip(group.factor(target).chunks_exact(observed.len()))
            {
                for (&scale, row) in scales.iter().zip(points) {
                    dense::add_scaled(&mut self.states[component], scale, row);
                }
            }
            let signals = self.signals.as_flattened_mut();
            signal.of_rows(&group.channels, self.states.as_flattened(), signals);
            dense::add_scaled(self.residuals.as_flattened_mut(), -group.weight, signals);
        }
        for (point, cost) in costs.iter_mut().enumerate() {
            *cost = self.points.iter().map(|row| 0.5 * row[point].powi(2)).sum();
            let is_outside = |axis: &Axis| !axis.holds(self.states[axis.component][point]);
            *cost += OUTSIDE * f64::from(field.lattice.axes.iter().any(is_outside));
        }
        for (&channel, row) in group.channels.iter().zip(&self.residuals) {
            for (cost, &residual) in costs.iter_mut().zip(row) {
                *cost += signal.loss(channel, residual).0;
            }
        }
        costs
    }
}
