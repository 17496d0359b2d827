//! The likelihood of a frame with and without one target, whose neighbours are free to move.
//!
//! Each target's observed components are `mean + factor · u`, with `u ~ N(0, I)` before the frame.
//! Gauss-Newton steps find the likeliest `u` of the whole group, and Laplace's method then gives
//! the likelihood with `u` integrated out: `−loss − ½ |u|² − ½ log det(I + Jᵀ W J)`.

use lf_simd::dense::{self, dot, zeros};

use super::group::Group;
use super::signal::Signal;

const MOST_STEPS: usize = 12;
/// The search ends when a step would gain less log-likelihood than this.
const SETTLED: f64 = 0.03;
/// All further steps are taken to gain no more than this many times what the next one promises.
const HOPE: f64 = 10.0;

/// The best fit of some of a group's targets.
#[derive(Debug, Clone, Default)]
pub(super) struct Fit {
    /// `u`, target after target.
    pub point: Vec<f64>,
    /// The Cholesky factor of the precision of `u`.
    pub precision: Vec<f64>,
    /// A factor of the last target's covariance, in the deviations that this precision gives it.
    /// Empty if the precision is all there is to say.
    pub spread: Vec<f64>,
    /// The log-likelihood, up to a constant of the group.
    pub evidence: f64,
    /// The readings' share of the cost. It is half their number, give or take, if the fit is good.
    pub loss: f64,
}

/// The work of fitting.
#[derive(Debug, Clone, Default)]
pub(super) struct Fitter {
    trial: Vec<f64>,
    step: Vec<f64>,
    /// How far each variable is nudged to find its slopes.
    nudges: Vec<f64>,
    residuals: Vec<f64>,
    weights: Vec<f64>,
    /// `Jᵀ`: a row of channels for each variable.
    slopes: Vec<f64>,
    states: Vec<f64>,
    signals: Vec<f64>,
    row: Vec<f64>,
}

impl Fitter {
    /// Fits the first `targets` of `group`, as if the others were not there.
    pub fn fit(&mut self, signal: &Signal, group: &Group, targets: usize, fit: &mut Fit) {
        self.fit_below(f64::INFINITY, signal, group, targets, fit);
    }

    /// The same, but gives up early if the cost is not going to fall below `bound`.
    pub fn fit_below(
        &mut self,
        bound: f64,
        signal: &Signal,
        group: &Group,
        targets: usize,
        fit: &mut Fit,
    ) {
        let variables = targets * signal.model.observed().len();
        group.start[..variables].clone_into(&mut fit.point);
        group.nudges[..variables].clone_into(&mut self.nudges);
        self.trial.clone_from(&fit.point);
        fit.spread.clear();
        let mut least = f64::INFINITY;
        for round in 0..MOST_STEPS {
            let cost = self.evaluate(signal, group);
            let promise = if cost < least || round == 0 {
                least = cost;
                fit.point.clone_from(&self.trial);
                self.plan_step(fit)
            } else {
                self.step.iter_mut().for_each(|step| *step *= 0.3);
                self.promise(fit)
            };
            let is_hopeless = round >= 2 && least - HOPE * promise > bound;
            if promise < SETTLED || promise.is_nan() || is_hopeless {
                break;
            }
            for ((trial, point), step) in self.trial.iter_mut().zip(&fit.point).zip(&self.step) {
                *trial = point + step;
            }
        }
        fit.loss = least - 0.5 * dot(&fit.point, &fit.point);
        let pivots = fit.precision.iter().step_by(variables + 1);
        fit.evidence = -least - pivots.map(|pivot| pivot.ln()).sum::<f64>();
    }

    /// Finds the residuals, their weights and the slopes at the trial point, and gives its cost.
    fn evaluate(&mut self, signal: &Signal, group: &Group) -> f64 {
        self.residuals.clone_from(&group.readings);
        self.slopes.clear();
        for target in 0..self.trial.len() / signal.model.observed().len() {
            self.linearise(signal, group, target);
        }
        let mut cost = 0.5 * dot(&self.trial, &self.trial);
        self.weights.clear();
        for (&channel, &residual) in group.channels.iter().zip(&self.residuals) {
            let (loss, weight) = signal.loss(channel, residual);
            cost += loss;
            self.weights.push(weight);
        }
        cost
    }

    /// Takes one target's signal from the residuals, and adds its slopes, by central differences.
    fn linearise(&mut self, signal: &Signal, group: &Group, target: usize) {
        let observed = signal.model.observed();
        let (count, width) = (observed.len(), (2 * observed.len() + 1).next_multiple_of(8));
        let point = &self.trial[target * count..][..count];
        let nudges = &self.nudges[target * count..][..count];
        self.states.clear();
        for &value in group.mean(target) {
            self.states.extend(std::iter::repeat_n(value, width));
        }
        for (&component, scales) in observed
            .iter()
            .zip(group.factor(target).chunks_exact(count))
        {
            let (row, shift) = (
                &mut self.states[component * width..][..width],
                dot(scales, point),
            );
            row.iter_mut().for_each(|value| *value += shift);
            for (variable, (scale, nudge)) in scales.iter().zip(nudges).enumerate() {
                row[1 + 2 * variable] += scale * nudge;
                row[2 + 2 * variable] -= scale * nudge;
            }
        }
        self.signals.resize(group.channels.len() * width, 0.0);
        signal.of_rows(&group.channels, &self.states, &mut self.signals);

        let rows = self.signals.chunks_exact(width);
        for (residual, row) in self.residuals.iter_mut().zip(rows.clone()) {
            *residual -= row[0] * group.weight;
        }
        for (variable, nudge) in nudges.iter().enumerate() {
            let scale = 0.5 * group.weight / nudge;
            let slope = |row: &[f64]| (row[1 + 2 * variable] - row[2 + 2 * variable]) * scale;
            self.slopes.extend(rows.clone().map(slope));
        }
    }

    /// Solves the normal equations, and gives the log-likelihood that their step should gain.
    fn plan_step(&mut self, fit: &mut Fit) -> f64 {
        let (variables, channels) = (fit.point.len(), self.residuals.len());
        let slopes = |variable: usize| &self.slopes[variable * channels..][..channels];
        zeros(&mut fit.precision, variables * variables);
        self.step.clear();
        for variable in 0..variables {
            let weighted = slopes(variable).iter().zip(&self.weights);
            self.row.clear();
            self.row
                .extend(weighted.map(|(slope, weight)| slope * weight));
            let row = &mut fit.precision[variable * variables..][..=variable];
            for (other, entry) in row.iter_mut().enumerate() {
                *entry = dot(&self.row, slopes(other));
            }
            row[variable] += 1.0;
            // Slopes across the width of the posterior are steadier than tangents.
            self.nudges[variable] = (3.0 / row[variable])
                .sqrt()
                .min(2.0 * self.nudges[variable]);
            self.step
                .push(dot(&self.row, &self.residuals) - fit.point[variable]);
        }
        dense::cholesky(&mut fit.precision, variables);
        dense::solve(&fit.precision, &mut self.step);
        let promise = 0.5 * dot(&self.step, &self.step);
        dense::solve_transposed(&fit.precision, &mut self.step);
        promise
    }

    /// `½ stepᵀ · precision · step`.
    fn promise(&self, fit: &Fit) -> f64 {
        let size = self.step.len();
        let along = |column: usize| {
            let entries = fit.precision[column..].iter().step_by(size);
            entries.zip(&self.step).map(|(a, b)| a * b).sum::<f64>()
        };
        0.5 * (0..size).map(|column| along(column).powi(2)).sum::<f64>()
    }
}
