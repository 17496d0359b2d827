use lf_models::{Start, limits};
use lf_simd::dense::{self, Posterior};
use lf_simd::{Rows, ops};

use super::{Sampler, predict_and_observe, scatter_start};
use crate::Error;
use crate::gaussian::embed;
use crate::state::State;

/// Draws from the motion's Gaussian times the (linearised) likelihood.
///
/// A child is `x = μ + L v`, with `L Lᵀ = Σv`. The proposal is `v = v̄ + M ε` for standard normal
/// `ε`, so `log p − log q = ½ |ε|² − ½ |v|²`. For a linear sensor this is the paper's proposal, and
/// the weight grows by `N(z; C μ, C Σv Cᵀ + Σe)` whatever `ε` is.
pub(super) struct Sis {
    factor: Vec<f64>,
    slope: Vec<f64>,
    curvature: Vec<f64>,
    posterior: Posterior,
    /// How `v̄` changes with a parent's `μ`, and scratch for working that out.
    gain: [Vec<f64>; 2],
    deviations: Rows,
    kicks: Rows,
}

impl Sis {
    pub fn new(state: &mut State, start: &Start) -> Result<Self, Error> {
        let (size, particles) = (start.states().len(), state.flock.particles());
        limits::check("components in the joint state of SIS", size, limits::DENSE)?;
        scatter_start(state, start);
        Ok(Self {
            factor: vec![0.0; size * size],
            slope: vec![0.0; size],
            curvature: vec![0.0; size * size],
            posterior: Posterior::with_capacity(size),
            gain: Default::default(),
            deviations: Rows::new(size, particles),
            kicks: Rows::new(size, particles),
        })
    }

    /// Leaves `−M Mᵀ Lᵀ H` in `gain[0]`.
    fn solve(&mut self, state: &mut State) {
        let (size, total) = (state.flock.state_size(), self.slope.len());
        for row in 0..total {
            self.factor[row * total + row - row % size..][..size]
                .copy_from_slice(&state.spread.factor[row % size * size..][..size]);
        }
        state
            .linearisation
            .quadratic(&state.likelihood, &state.everyone, &mut state.quadratic);
        embed(
            &state.model,
            &state.quadratic,
            &mut self.slope,
            &mut self.curvature,
        );
        self.posterior
            .update(&self.factor, &self.slope, &self.curvature);

        let [gain, product] = &mut self.gain;
        dense::multiply(&self.factor, &self.posterior.root, total, gain);
        dense::multiply(&self.curvature, gain, total, product);
        for (out, root) in gain
            .chunks_exact_mut(total)
            .zip(self.posterior.root.chunks_exact(total))
        {
            out.iter_mut()
                .zip(product.chunks_exact(total))
                .for_each(|(out, row)| *out = -dense::dot(root, row));
        }
    }
}

impl Sampler for Sis {
    fn prepare(&mut self, state: &mut State, frame: &[f32]) {
        state.resample_if_degenerate();
        predict_and_observe(state, frame, false, true);
    }

    fn sample(&mut self, state: &mut State) {
        self.solve(state);
        let total = self.slope.len();
        state.draw_normals(total);
        let (flock, draws) = (&mut state.flock, state.draws.span(0..total));
        for (row, mean) in state.forecast.means.iter().enumerate() {
            ops::combine(
                -mean,
                &[1.0],
                flock.states.row(row),
                self.deviations.row_mut(row),
            );
        }
        for row in 0..total {
            let (kick, scales) = (self.kicks.row_mut(row), row * total..(row + 1) * total);
            ops::combine(
                self.posterior.mean[row],
                &self.gain[0][scales.clone()],
                self.deviations.all(),
                kick,
            );
            ops::accumulate(&self.posterior.root[scales], draws, kick);
        }
        for (row, scales) in self.factor.chunks_exact(total).enumerate() {
            ops::accumulate(scales, self.kicks.all(), flock.states.row_mut(row));
        }
        ops::add_squares(0.5, draws, flock.log_weights.row_mut(0));
        ops::add_squares(-0.5, self.kicks.all(), flock.log_weights.row_mut(0));
        state.weigh();
    }
}
