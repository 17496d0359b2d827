use lf_models::Reading;
use lf_simd::dense::{self, Posterior};
use lf_simd::{Rows, ops};

use super::{Parts, Sampler, predict_and_observe};
use crate::memory::Memory;
use crate::mover::Mover;
use crate::observer::{Observer, embed};

/// Draws from the motion's Gaussian times the (linearised) likelihood.
///
/// A child is `x = μ + L v`, with `L Lᵀ = Σv`. The proposal is `v = v̄ + M ε` for standard normal
/// `ε`, so `log p − log q = ½ |ε|² − ½ |v|²`. For a linear sensor this is the paper's proposal, and
/// the weight grows by `N(z; C μ, C Σv Cᵀ + Σe)` whatever `ε` is.
#[derive(Default)]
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
    /// Leaves `−M Mᵀ Lᵀ H` in `gain[0]`.
    fn solve(&mut self, mover: &mut Mover, observer: &mut Observer) {
        let (targets, size) = observer.forecast.shape();
        let total = targets * size;
        dense::zeros(&mut self.factor, total * total);
        dense::zeros(&mut self.slope, total);
        dense::zeros(&mut self.curvature, total * total);
        let own = mover.factor();
        for row in 0..total {
            self.factor[row * total + row - row % size..][..size]
                .copy_from_slice(&own[row % size * size..][..size]);
        }
        let Observer {
            linearisation,
            likelihood,
            everyone,
            quadratic,
            model,
            ..
        } = observer;
        linearisation.quadratic(likelihood, everyone, quadratic);
        embed(model, quadratic, &mut self.slope, &mut self.curvature);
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
    fn linearises(&self) -> bool {
        true
    }

    fn dense_state(&self) -> Option<&'static str> {
        Some("components in the joint state of SIS")
    }

    fn prepare(&mut self, parts: &mut Parts, memory: &mut Memory, readings: &[Reading]) {
        parts
            .breeder
            .resample_if_degenerate(&mut memory.flock, &mut memory.random);
        predict_and_observe(parts, memory, readings, false);
    }

    fn sample(&mut self, parts: &mut Parts, memory: &mut Memory) {
        let (
            Parts {
                mover, observer, ..
            },
            flock,
        ) = (parts, &mut memory.flock);
        self.solve(mover, observer);
        let total = self.slope.len();
        self.deviations.reshape(total, flock.particles());
        self.kicks.reshape(total, flock.particles());
        let draws = mover
            .draw_normals(total, flock, &mut memory.random)
            .span(0..total);
        for (row, mean) in observer.forecast.means.iter().enumerate() {
            ops::combine(
                flock.origin[row] - mean,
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
        observer.weigh(flock);
        flock.normalise();
    }
}
