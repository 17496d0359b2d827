use lf_models::{Reading, Start};
use lf_simd::{Rows, ops};

use super::velocity::{Axis, HiddenVelocity};
use super::{Parts, Sampler, predict_and_observe, scatter_start, take_moments};
use crate::memory::Memory;
use crate::mover::{Mover, diagonal};
use crate::resampling::Breeder;
use crate::{Flock, Method, Resampling};

/// APP and TRAPP. `b_j` is the likelihood of target `j` with the others at their predicted means.
pub(super) struct App {
    method: Method,
    /// For each target, `log b_j` at the point that chose each sub-particle.
    chosen_by: Rows,
    /// For each target and axis, the parent's predicted position `μ`.
    predicted: Rows,
    /// TRAPP's `log b_j` at the new positions.
    at_children: Rows,
}

impl App {
    pub fn new(method: Method) -> Self {
        Self {
            method,
            chosen_by: Rows::default(),
            predicted: Rows::default(),
            at_children: Rows::default(),
        }
    }

    /// Draws one target's parents by its own weights.
    fn resample(
        &mut self,
        breeder: &mut Breeder,
        memory: &mut Memory,
        target: usize,
        with_predicted: bool,
    ) {
        let Memory { flock, random, .. } = memory;
        let axes = memory.velocities.len();
        breeder.choose(flock, target, flock.targets() > 1, random);
        breeder.inherit(flock.padded_mut(target));
        breeder.inherit(self.chosen_by.row_mut(target));
        if with_predicted {
            breeder.inherit(self.predicted.span_mut(target * axes..(target + 1) * axes));
        }
    }

    /// Draws each new sub-particle round its parent's `μ`.
    fn draw(&mut self, mover: &mut Mover, memory: &mut Memory) {
        let Memory {
            flock,
            random,
            velocities,
            ..
        } = memory;
        if velocities.is_empty() {
            return mover.add_noise(flock, random);
        }
        let draws = mover.draw_normals(self.predicted.rows(), flock, random);
        for (row, axis) in (0..self.predicted.rows()).zip(velocities.iter().cycle()) {
            let positions = flock.states.row_mut(2 * row);
            self.predicted.row_mut(row).copy_from_slice(positions);
            ops::accumulate(&[axis.std], draws.row(row), positions);
        }
    }

    /// TRAPP's stage: resamples each degenerate target by `b_j(new position) / b_j(parent's μ)`.
    fn resample_targets(&mut self, parts: &mut Parts, memory: &mut Memory) {
        let flock = &mut memory.flock;
        flock.reset_weights();
        flock.split_weights();
        parts.observer.weigh_each(flock, &mut self.at_children);
        add_to_each(flock, 1.0, &self.at_children);
        add_to_each(flock, -1.0, &self.chosen_by);
        flock.normalise();
        for target in 0..flock.targets() {
            if parts.breeder.is_degenerate(&memory.flock, target) {
                self.chosen_by
                    .row_mut(target)
                    .copy_from_slice(self.at_children.row(target));
                self.resample(&mut parts.breeder, memory, target, true);
            }
        }
    }
}

/// Adds `scale` times each target's row of `values` to its own log-weights.
fn add_to_each(flock: &mut Flock, scale: f64, values: &Rows) {
    for target in 0..values.rows() {
        ops::accumulate(
            &[scale],
            values.row(target),
            flock.log_weights.row_mut(target),
        );
    }
}

impl Sampler for App {
    fn configure(&self, parts: &mut Parts) {
        parts.breeder.threshold = 1.0;
        if self.method == Method::AppPublished {
            parts.breeder.set_scheme(Resampling::Multinomial);
        }
    }

    fn begin(&mut self, parts: &mut Parts, memory: &mut Memory, start: &Start) {
        let (mover, mut std) = (&mut parts.mover, start.std().to_vec());
        if start.is_observed() || !Axis::suits(&parts.observer.model) {
            return scatter_start(mover, memory, start);
        }
        if self.method == Method::AppPublished {
            let published = HiddenVelocity::published(Axis::of(mover, std.len()));
            memory.velocities = vec![published; std.len() / 2];
            mover.add_noise(&mut memory.flock, &mut memory.random);
        } else {
            let hidden = std.iter_mut().skip(1).step_by(2).map(std::mem::take);
            memory.velocities = hidden.map(HiddenVelocity::new).collect();
        }
        let factor = diagonal(std.into_iter());
        mover.scatter(
            &mut memory.flock,
            0..start.targets(),
            &factor,
            &mut memory.random,
        );
    }

    fn prepare(&mut self, parts: &mut Parts, memory: &mut Memory, readings: &[Reading]) {
        let size = memory.flock.state_size();
        if !memory.velocities.is_empty() {
            let motion = Axis::of(&parts.mover, size);
            for (axis, velocity) in memory.velocities.iter_mut().enumerate() {
                for (row, values) in velocity.advance(motion).iter().enumerate() {
                    parts.mover.noise[(2 * axis + row) * size + 2 * axis..][..2]
                        .copy_from_slice(values);
                }
            }
        }
        predict_and_observe(parts, memory, readings, true);
        let flock = &mut memory.flock;
        self.predicted
            .reshape(flock.targets() * memory.velocities.len(), flock.particles());
        flock.split_weights();
        parts.observer.weigh_each(flock, &mut self.chosen_by);
        add_to_each(flock, 1.0, &self.chosen_by);
        flock.normalise();
    }

    fn sample(&mut self, parts: &mut Parts, memory: &mut Memory) {
        for target in 0..memory.flock.targets() {
            self.resample(&mut parts.breeder, memory, target, false);
        }
        self.draw(&mut parts.mover, memory);
        if self.method == Method::Trapp {
            self.resample_targets(parts, memory);
        }
        // w = likelihood / Π b_j.
        let flock = &mut memory.flock;
        flock.reset_weights();
        parts.observer.weigh(flock);
        for target in 0..flock.targets() {
            ops::accumulate(
                &[-1.0],
                self.chosen_by.row(target),
                flock.log_weights.row_mut(0),
            );
        }
        flock.normalise();
    }

    /// `v ← v + K (position − parent's μ)`.
    fn finish(&mut self, _: &mut Parts, memory: &mut Memory) {
        let states = &mut memory.flock.states;
        for (row, axis) in (0..self.predicted.rows()).zip(memory.velocities.iter().cycle()) {
            ops::accumulate(&[-1.0], states.row(2 * row), self.predicted.row_mut(row));
            ops::accumulate(
                &[-axis.gain],
                self.predicted.row(row),
                states.row_mut(2 * row + 1),
            );
        }
    }

    fn summarise(&mut self, parts: &mut Parts, memory: &mut Memory) {
        take_moments(&parts.mover, memory);
        // The published filter never draws the hidden variance, so it is no part of its belief.
        if self.method != Method::AppPublished {
            let size = memory.flock.state_size();
            for target in 0..memory.flock.targets() {
                let covariance = memory.gaussians.covariance_mut(target);
                for (axis, velocity) in memory.velocities.iter().enumerate() {
                    covariance[(2 * axis + 1) * (size + 1)] += velocity.variance;
                }
            }
        }
    }
}
