mod upkeep;

use lf_models::limits;
use lf_simd::{Rows, dense, ops};

use crate::Error;
use crate::error::check_size;

/// `N` weighted particles, each holding the states of `t` targets.
///
/// One component of one target is a contiguous row of `N` values, so that work on particles
/// vectorises. The targets normally share one weight per particle; inside APP's first stage each
/// sub-particle has [its own](Self::split_weights).
///
/// Methods that take a target or component panic if there is no such one.
#[derive(Debug, Clone, Default)]
pub struct Flock {
    state_size: usize,
    pub(crate) states: Rows,
    /// For each row, what its values are measured from.
    pub(crate) origin: Vec<f64>,
    /// Padding holds `−∞`, and so has no weight.
    pub(crate) log_weights: Rows,
    pub(crate) weights: Rows,
    effective_sizes: Vec<f64>,
}

impl Flock {
    /// Equally weighted particles at the origin.
    pub fn new(targets: usize, state_size: usize, particles: usize) -> Result<Self, Error> {
        limits::check("targets", targets, limits::TARGETS)?;
        limits::check("state components", state_size, limits::STATE)?;
        limits::check("particles", particles, limits::PARTICLES)?;
        limits::check(
            "values in a flock",
            (targets * state_size).saturating_mul(particles),
            limits::VALUES,
        )?;
        let mut flock = Self {
            state_size,
            states: Rows::new(targets * state_size, particles),
            origin: vec![0.0; targets * state_size],
            ..Self::default()
        };
        flock.reset_weights();
        Ok(flock)
    }

    /// The number of targets, `t`.
    pub fn targets(&self) -> usize {
        self.states.rows() / self.state_size.max(1)
    }

    /// The number of components in one target's state, `d`.
    pub fn state_size(&self) -> usize {
        self.state_size
    }

    /// The number of particles, `N`.
    pub fn particles(&self) -> usize {
        self.states.width()
    }

    /// The state that a target's particles are measured from.
    ///
    /// It is zero, unless 32 bits would otherwise lose accuracy, as with map coordinates. Only
    /// [`component`](Self::component) shows particles without it.
    pub fn origin(&self, target: usize) -> &[f64] {
        &self.origin[target * self.state_size..][..self.state_size]
    }

    /// Measures a target's particles from `origin` in future, which moves them along with it.
    /// Set it near the target before [`load`](Self::load) to keep the digits of map coordinates.
    pub fn set_origin(&mut self, target: usize, origin: &[f64]) {
        self.origin[target * self.state_size..][..self.state_size].copy_from_slice(origin);
    }

    /// One component of one target, less its [origin](Self::origin), for every particle.
    pub fn component(&self, target: usize, component: usize) -> &[f32] {
        self.states.values(self.row(target, component))
    }

    /// One component of one target, for every particle.
    pub fn component_mut(&mut self, target: usize, component: usize) -> &mut [f32] {
        self.states.values_mut(self.row(target, component))
    }

    fn row(&self, target: usize, component: usize) -> usize {
        assert!(
            target < self.targets() && component < self.state_size,
            "no such target or component"
        );
        target * self.state_size + component
    }

    /// Whether each sub-particle has a weight of its own.
    pub fn has_split_weights(&self) -> bool {
        self.log_weights.rows() > 1
    }

    fn weight_row(&self, target: usize) -> usize {
        if self.has_split_weights() { target } else { 0 }
    }

    /// The logarithms of a target's weights.
    pub fn log_weights(&self, target: usize) -> &[f32] {
        self.log_weights.values(self.weight_row(target))
    }

    /// The logarithms of a target's weights. Unless weights are split, all targets share them.
    pub fn log_weights_mut(&mut self, target: usize) -> &mut [f32] {
        self.log_weights.values_mut(self.weight_row(target))
    }

    /// A target's weights as of the last [`normalise`](Self::normalise). They sum to 1.
    pub fn weights(&self, target: usize) -> &[f32] {
        self.weights.values(self.weight_row(target))
    }

    /// A target's effective sample size `1 / Σ w²`, as of the last [`normalise`](Self::normalise).
    pub fn effective_size(&self, target: usize) -> f64 {
        self.effective_sizes[self.weight_row(target)]
    }

    /// Scales the weights to sum to 1. If they cannot be, makes them equal and returns `false`.
    pub fn normalise(&mut self) -> bool {
        let mut valid = true;
        for row in 0..self.log_weights.rows() {
            let squares = ops::softmax(self.log_weights.row_mut(row), self.weights.row_mut(row));
            self.effective_sizes[row] = 1.0 / f64::from(squares);
            if squares.is_nan() {
                self.equalise(row);
                valid = false;
            }
        }
        valid
    }

    /// Gives all particles one and the same weight.
    pub fn reset_weights(&mut self) {
        self.shape_weights(1);
        self.equalise(0);
    }

    /// Gives each target its own copy of the shared weights.
    pub fn split_weights(&mut self) {
        if !self.has_split_weights() {
            self.shape_weights(self.targets());
            for rows in [&mut self.log_weights, &mut self.weights] {
                let stride = rows.stride();
                (1..rows.rows()).for_each(|row| rows.all_mut().copy_within(..stride, row * stride));
            }
        }
    }

    fn shape_weights(&mut self, rows: usize) {
        self.log_weights.reshape(rows, self.particles());
        self.weights.reshape(rows, self.particles());
        self.effective_sizes.resize(
            rows,
            self.effective_sizes.first().copied().unwrap_or_default(),
        );
    }

    fn equalise(&mut self, row: usize) {
        let count = self.particles() as f32;
        self.log_weights.row_mut(row).fill(f32::NEG_INFINITY);
        self.log_weights.values_mut(row).fill(-count.ln());
        self.weights.row_mut(row).fill(0.0);
        self.weights.values_mut(row).fill(1.0 / count);
        self.effective_sizes[row] = count.into();
    }

    /// Writes a target's weighted mean to `mean`, which has `d` values.
    pub fn mean(&self, target: usize, mean: &mut [f64]) {
        let (states, weights) = self.padded(target);
        ops::means(weights, states, mean);
        dense::add_scaled(mean, 1.0, self.origin(target));
    }

    /// Writes a target's weighted covariance about `mean` to `covariance`, which has `d²` values.
    pub fn covariance(&self, target: usize, mean: &[f64], covariance: &mut [f64]) {
        let (states, weights) = self.padded(target);
        self.with_local(target, mean, |mean| {
            ops::covariances(weights, states, mean, covariance)
        });
    }

    /// Writes the diagonal of a target's [covariance](Self::covariance), and zeros elsewhere.
    pub(crate) fn variances(&self, target: usize, mean: &[f64], covariance: &mut [f64]) {
        let (states, weights) = self.padded(target);
        covariance.fill(0.0);
        for (c, row) in states.chunks_exact(weights.len()).enumerate() {
            let mean = mean[c] - self.origin(target)[c];
            covariance[c * (self.state_size + 1)] = ops::covariance(weights, row, mean, row, mean);
        }
    }

    /// Writes the covariance of one target with another, about their `means`.
    pub(crate) fn cross_covariance(
        &self,
        targets: [usize; 2],
        means: [&[f64]; 2],
        out: &mut [f64],
    ) {
        let ((left, weights), (right, _)) = (self.padded(targets[0]), self.padded(targets[1]));
        self.with_local(targets[0], means[0], |a| {
            self.with_local(targets[1], means[1], |b| {
                ops::cross_covariances(weights, (left, a), (right, b), out);
            });
        });
    }

    /// Lends `state` as measured from a target's origin.
    #[inline]
    fn with_local(&self, target: usize, state: &[f64], work: impl FnOnce(&[f64])) {
        if self.origin(target).iter().all(|origin| *origin == 0.0) {
            return work(state);
        }
        let local = &mut [0.0; limits::STATE][..self.state_size];
        local.copy_from_slice(state);
        dense::add_scaled(local, -1.0, self.origin(target));
        work(local);
    }

    /// A target's rows and weights, padded for the kernels of `lf-simd`.
    #[doc(hidden)]
    pub fn padded(&self, target: usize) -> (&[f32], &[f32]) {
        let first = target * self.state_size;
        (
            self.states.span(first..first + self.state_size),
            self.weights.row(self.weight_row(target)),
        )
    }

    /// A target's rows, padded for the kernels of `lf-simd`.
    #[doc(hidden)]
    pub fn padded_mut(&mut self, target: usize) -> &mut [f32] {
        let first = target * self.state_size;
        self.states.span_mut(first..first + self.state_size)
    }

    /// Becomes a copy of `other`, allocating only to grow.
    pub fn copy_from(&mut self, other: &Self) {
        self.state_size = other.state_size;
        self.states.copy_from(&other.states);
        self.origin.clone_from(&other.origin);
        self.log_weights.copy_from(&other.log_weights);
        self.weights.copy_from(&other.weights);
        self.effective_sizes.clone_from(&other.effective_sizes);
    }

    /// Loads plain slices: `states` as `[particle][target][component]`, and a weight per particle.
    pub fn load(&mut self, states: &[f64], weights: &[f64]) -> Result<(), Error> {
        let rows = self.check_slices(states, weights)?;
        let total: f64 = weights.iter().sum();
        let valid = states.iter().all(|value| (*value as f32).is_finite())
            && weights.iter().all(|weight| *weight >= 0.0);
        if !(valid && total > 0.0 && total.is_finite()) {
            return Err(Error::Unfit(
                "states must be finite, and weights finite, not negative and not all zero".into(),
            ));
        }
        for row in 0..rows {
            let values = self.states.row_mut(row);
            let origin = self.origin[row];
            values.fill((states[row] - origin) as f32);
            values
                .iter_mut()
                .zip(states[row..].iter().step_by(rows))
                .for_each(|(out, value)| *out = (value - origin) as f32);
        }
        self.reset_weights();
        self.log_weights_mut(0)
            .iter_mut()
            .zip(weights)
            .for_each(|(log, weight)| *log = (weight / total).ln() as f32);
        self.normalise();
        Ok(())
    }

    /// The reverse of [`load`](Self::load). The weights sum to 1.
    pub fn store(&self, states: &mut [f64], weights: &mut [f64]) -> Result<(), Error> {
        let rows = self.check_slices(states, weights)?;
        for row in 0..rows {
            states[row..]
                .iter_mut()
                .step_by(rows)
                .zip(self.states.values(row))
                .for_each(|(out, value)| *out = self.origin[row] + f64::from(*value));
        }
        weights
            .iter_mut()
            .zip(self.weights(0))
            .for_each(|(out, weight)| *out = (*weight).into());
        Ok(())
    }

    fn check_slices(&self, states: &[f64], weights: &[f64]) -> Result<usize, Error> {
        check_size(
            "the slice of states",
            states.len(),
            self.states.rows() * self.particles(),
        )?;
        check_size("the slice of weights", weights.len(), self.particles())?;
        Ok(self.states.rows())
    }
}
