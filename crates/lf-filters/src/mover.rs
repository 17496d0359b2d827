//! Moving particles: to their predicted means, and by a step's noise.

use lf_models::{Model, Random};
use lf_simd::{Rows, dense, ops};

use crate::{Dynamics, Error, Flock};

pub(crate) struct Mover {
    model: Model,
    pub dynamics: Dynamics,
    /// The covariance that this step adds to each target's particles.
    pub noise: Vec<f64>,
    /// A Cholesky factor, and the covariance that it is of.
    factor: Vec<f64>,
    factored: Vec<f64>,
    /// Standard normal draws.
    draws: Rows,
    scratch: Rows,
    particle: [Vec<f64>; 2],
}

impl Mover {
    pub fn new(model: &Model) -> Self {
        let (dynamics, size) = (Dynamics::new(model), model.state_size());
        Self {
            model: model.clone(),
            noise: dynamics.noise().to_vec(),
            dynamics,
            factor: Vec::new(),
            factored: Vec::new(),
            draws: Rows::default(),
            scratch: Rows::default(),
            particle: [vec![0.0; size], vec![0.0; size]],
        }
    }

    /// Begins a step of `interval`, or one that sees a start of these variances.
    pub fn begin(
        &mut self,
        interval: Option<f64>,
        observed_start: Option<&[f64]>,
    ) -> Result<(), Error> {
        self.dynamics.set(interval)?;
        self.noise.copy_from_slice(self.dynamics.noise());
        if let Some(variances) = observed_start {
            self.dynamics.set(Some(0.0))?;
            self.noise = diagonal(variances.iter().copied());
        }
        Ok(())
    }

    /// The Cholesky factor of [`noise`](Self::noise).
    pub fn factor(&mut self) -> &[f64] {
        if self.factored != self.noise {
            self.factored.clone_from(&self.noise);
            self.factor.clone_from(&self.noise);
            dense::cholesky(&mut self.factor, self.model.state_size());
        }
        &self.factor
    }

    /// Gives `rows` rows of standard normal draws, one for each particle of `flock`.
    pub fn draw_normals(&mut self, rows: usize, flock: &Flock, random: &mut Random) -> &Rows {
        self.draws
            .reshape(rows.next_multiple_of(2), flock.particles());
        ops::fill_normal(random, self.draws.all_mut());
        &self.draws
    }

    /// Adds noise with the square root `factor` to the sub-particles of `targets`.
    pub fn scatter(
        &mut self,
        flock: &mut Flock,
        targets: std::ops::Range<usize>,
        factor: &[f64],
        random: &mut Random,
    ) {
        let size = flock.state_size();
        let draws = self.draw_normals(targets.len() * size, flock, random);
        for (index, target) in targets.enumerate() {
            let draws = draws.span(index * size..(index + 1) * size);
            for (component, scales) in factor.chunks_exact(size).enumerate() {
                ops::accumulate(
                    scales,
                    draws,
                    flock.states.row_mut(target * size + component),
                );
            }
        }
    }

    /// Adds this step's noise to every sub-particle.
    pub fn add_noise(&mut self, flock: &mut Flock, random: &mut Random) {
        self.factor();
        let factor = std::mem::take(&mut self.factor);
        self.scatter(flock, 0..flock.targets(), &factor, random);
        self.factor = factor;
    }

    /// Moves every sub-particle to the mean of its next state.
    pub fn predict(&mut self, flock: &mut Flock) {
        let size = flock.state_size();
        self.scratch.reshape(size, flock.particles());
        let stride = self.scratch.stride();
        let targets = flock.states.all_mut().chunks_exact_mut(size * stride);
        for (rows, origin) in targets.zip(flock.origin.chunks_exact_mut(size)) {
            let Some(transition) = self.dynamics.transition() else {
                self.predict_one_by_one(rows, origin);
                continue;
            };
            self.scratch.all_mut().copy_from_slice(rows);
            for (scales, row) in transition
                .chunks_exact(size)
                .zip(rows.chunks_exact_mut(stride))
            {
                ops::combine(0.0, scales, self.scratch.all(), row);
            }
            self.dynamics.move_mean(origin);
        }
    }

    fn predict_one_by_one(&mut self, rows: &mut [f32], origin: &[f64]) {
        let ([state, next], stride) = (&mut self.particle, self.scratch.stride());
        for particle in 0..stride {
            for (component, origin) in origin.iter().enumerate() {
                state[component] = origin + f64::from(rows[component * stride + particle]);
            }
            self.model.motion().mean(state, next);
            for (component, origin) in origin.iter().enumerate() {
                rows[component * stride + particle] = (next[component] - origin) as f32;
            }
        }
    }
}

/// The square matrix with these `values` on its diagonal.
pub(crate) fn diagonal(values: impl ExactSizeIterator<Item = f64>) -> Vec<f64> {
    let size = values.len();
    let mut matrix = vec![0.0; size * size];
    for (index, value) in values.enumerate() {
        matrix[index * (size + 1)] = value;
    }
    matrix
}
