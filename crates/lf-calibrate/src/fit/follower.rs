//! A Gaussian belief over all targets, with its derivative by the parameters.

use lf_filters::{Belief, Dynamics};
use lf_models::nalgebra::{DMatrix, DMatrixView, DVector, DVectorView};
use lf_models::{Model, Start};

use super::evidence::Evidence;
use super::probe::Probe;
use crate::error::Result;

/// A belief that is taken from the tracker is widened by this factor in variance.
const WIDENING: f64 = 25.0;
/// Outer products wait until this many for each parameter can be added in one matrix product.
const BACKLOG: usize = 2;

/// One frame's readings, as a quadratic in the observed components.
pub(super) struct Update {
    /// `Λ = Σ w H Hᵀ`.
    pub curvature: DMatrix<f64>,
    /// `g = Σ w H e`.
    pub slope: DVector<f64>,
    /// `Bᵀ = Σ w J Hᵀ`, with a row for each parameter that has been met.
    coupling: DMatrix<f64>,
}

pub(super) struct Follower {
    model: Model,
    labels: Option<Vec<u64>>,
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
    observed: Vec<usize>,
    /// `Sᵀ`. A run meets few of a large field's sensors, so rows are handed out on demand.
    sensitivity: DMatrix<f64>,
    /// The parameter of each row in use, and the row of each parameter.
    met: Vec<usize>,
    rows: Vec<Option<usize>>,
    /// Pairs of columns whose outer products are owed to the evidence.
    backlog: [DMatrix<f64>; 2],
    waiting: usize,
}

impl Follower {
    pub fn new(model: &Model, parameters: usize) -> Self {
        Self {
            model: model.clone(),
            labels: None,
            mean: DVector::zeros(0),
            covariance: DMatrix::zeros(0, 0),
            observed: Vec::new(),
            sensitivity: DMatrix::zeros(parameters, 0),
            met: Vec::new(),
            rows: vec![None; parameters],
            backlog: [(); 2].map(|()| DMatrix::zeros(parameters, 64 + BACKLOG * parameters)),
            waiting: 0,
        }
    }

    fn begin(&mut self, states: &[f64]) {
        self.mean = DVector::from_column_slice(states);
        self.covariance = DMatrix::zeros(states.len(), states.len());
        self.observed = Probe::directions(&self.model, states.len()).collect();
        self.sensitivity = DMatrix::zeros(self.rows.len(), states.len());
    }

    pub fn begin_at(&mut self, start: &Start) {
        self.begin(start.states());
        for (index, std) in (0..self.mean.len()).zip(start.std().iter().cycle()) {
            self.covariance[(index, index)] = std * std;
        }
    }

    pub fn begin_near(&mut self, belief: &Belief) {
        self.begin(belief.states());
        let size = belief.state_size();
        for target in 0..belief.targets() {
            let own = DMatrixView::from_slice(belief.covariance(target), size, size) * WIDENING;
            let corner = (target * size, target * size);
            self.covariance
                .view_mut(corner, (size, size))
                .copy_from(&own);
        }
        self.labels = Some((0..belief.targets()).map(|t| belief.label(t)).collect());
    }

    /// Whether the tracker's `belief` is still of the same targets, and has not been found anew.
    pub fn can_follow(&self, belief: &Belief) -> bool {
        let is_same = |(target, label): (usize, &u64)| {
            belief.label(target) == *label && !belief.is_fresh(target)
        };
        belief.states().len() == self.mean.len()
            && self.labels.iter().flatten().enumerate().all(is_same)
    }

    pub fn states(&self) -> &[f64] {
        self.mean.as_slice()
    }

    pub fn deviation(&self, index: usize) -> f64 {
        self.covariance[(index, index)].abs().sqrt()
    }

    pub fn observed_covariance(&self) -> DMatrix<f64> {
        let (size, at) = (self.observed.len(), &self.observed);
        DMatrix::from_fn(size, size, |row, column| {
            self.covariance[(at[row], at[column])]
        })
    }

    pub fn predict(&mut self, dynamics: &mut Dynamics, interval: Option<f64>) -> Result<()> {
        let size = self.model.state_size();
        let mut next = vec![0.0; size];
        // Filled row after row, so this is `Fᵀ`.
        let [mut slope, mut noise] = [(); 2].map(|()| DMatrix::zeros(size, size));
        for first in (0..self.mean.len()).step_by(size) {
            let state = &mut self.mean.as_mut_slice()[first..][..size];
            let (transition, covariance) = (slope.as_mut_slice(), noise.as_mut_slice());
            dynamics.linearise(interval, state, &mut next, transition, covariance)?;
            state.copy_from_slice(&next);
            let moved = self.covariance.columns(first, size) * &slope;
            self.covariance.columns_mut(first, size).copy_from(&moved);
            let moved = slope.tr_mul(&self.covariance.rows(first, size));
            self.covariance.rows_mut(first, size).copy_from(&moved);
            let mut own = self.covariance.view_mut((first, first), (size, size));
            own += &noise;
            let mut own = self
                .sensitivity
                .view_mut((0, first), (self.met.len(), size));
            own.copy_from(&(&own * &slope));
        }
        Ok(())
    }

    pub fn open_update(&self) -> Update {
        let size = self.observed.len();
        Update {
            curvature: DMatrix::zeros(size, size),
            slope: DVector::zeros(size),
            coupling: DMatrix::zeros(self.rows.len(), size),
        }
    }

    /// Adds a reading with `slopes` by the observed components, and the `row` by the parameters.
    pub fn add_reading(
        &mut self,
        update: &mut Update,
        slopes: &[f64],
        row: &[(usize, f64)],
        miss: f64,
        weight: f64,
    ) {
        let vector = DVectorView::from(slopes);
        update.curvature.ger(weight, &vector, &vector, 1.0);
        update.slope.axpy(weight * miss, &vector, 1.0);
        for &(parameter, derivative) in row {
            let row = *self.rows[parameter].get_or_insert_with(|| {
                self.met.push(parameter);
                self.met.len() - 1
            });
            for (direction, slope) in slopes.iter().enumerate() {
                update.coupling[(row, direction)] += weight * derivative * slope;
            }
        }
    }

    /// Takes `update` in, and gives the step and the new covariance of the observed components.
    ///
    /// With `G = B + Λ S` and the new derivative `S⁺ = S − P⁺ G`, what the track explains changes
    /// the evidence by `Bᵀ S + S⁺ᵀ G` in curvature and by `S⁺ᵀ g` in slope. It gets that `share`.
    pub fn update(
        &mut self,
        update: &Update,
        share: f64,
        evidence: &mut Evidence,
    ) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let (size, met) = (self.observed.len(), self.met.len());
        let cross = self.covariance.select_columns(&self.observed);
        let damping =
            DMatrix::identity(size, size) + &update.curvature * self.observed_covariance();
        let gain = &cross * damping.try_inverse()?;
        let step = &gain * &update.slope;
        if !step.iter().all(|value| value.is_finite()) {
            return None;
        }
        self.mean += &step;
        self.covariance -= &gain * &update.curvature * cross.transpose();
        self.covariance.fill_upper_triangle_with_lower_triangle();

        let coupling = update.coupling.rows(0, met);
        let before = self.sensitivity.rows(0, met).select_columns(&self.observed);
        let pull = coupling + &before * &update.curvature;
        (self.sensitivity.rows_mut(0, met)).gemm(-1.0, &pull, &gain.transpose(), 1.0);
        if share > 0.0 {
            let after = self.sensitivity.rows(0, met).select_columns(&self.observed) * share;
            for (parameter, change) in self.met.iter().zip(&(&after * &update.slope)) {
                evidence.slope[*parameter] += change;
            }
            self.owe([&(coupling * share), &before], evidence);
            self.owe([&after, &pull], evidence);
        }
        Some((
            step.select_rows(&self.observed),
            gain.select_rows(&self.observed),
        ))
    }

    fn owe(&mut self, factors: [&DMatrix<f64>; 2], evidence: &mut Evidence) {
        for column in 0..factors[0].ncols() {
            if self.waiting == self.backlog[0].ncols() {
                self.flush(evidence);
            }
            for (backlog, factor) in self.backlog.iter_mut().zip(factors) {
                let mut room = backlog.view_range_mut(..factor.nrows(), self.waiting);
                room.copy_from(&factor.column(column));
            }
            self.waiting += 1;
        }
    }

    /// Adds what is owed to `evidence`.
    pub fn flush(&mut self, evidence: &mut Evidence) {
        let shape = (self.met.len(), std::mem::take(&mut self.waiting));
        let [left, right] = self.backlog.each_ref().map(|all| all.view((0, 0), shape));
        let product = left * right.transpose();
        for (column, j) in self.met.iter().enumerate() {
            for (row, i) in self.met.iter().enumerate() {
                evidence.curvature[(*i, *j)] += product[(row, column)];
            }
        }
        // Rows that are met later must find zeros in the columns from before.
        for backlog in &mut self.backlog {
            backlog.view_mut((0, 0), shape).fill(0.0);
        }
    }
}
