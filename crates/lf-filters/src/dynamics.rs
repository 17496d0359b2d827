use lf_models::Model;
use lf_simd::{dense, sized};

use crate::{Belief, Error};

/// A model's motion over one step or any interval, for means and covariances.
///
/// An interval is in seconds, and `None` is one step. Only a motion that defines
/// [`over`](lf_models::Motion::over) takes an interval other than 0.
#[derive(Debug, Clone)]
pub struct Dynamics {
    model: Model,
    /// One step's `F`, if the motion is linear, and its `Q`.
    step: (Option<Vec<f64>>, Vec<f64>),
    interval: Option<f64>,
    /// `F` for the current interval, or else the Jacobian at the last state that was moved.
    transition: Vec<f64>,
    noise: Vec<f64>,
    scratch: Vec<f64>,
}

impl Dynamics {
    /// The motion of `model`.
    pub fn new(model: &Model) -> Self {
        let (motion, size) = (model.motion(), model.state_size());
        let transition = motion.transition();
        let transition = transition.map(|matrix| matrix.transpose().as_slice().to_vec());
        let noise = motion.noise().covariance().as_slice().to_vec();
        Self {
            model: model.clone(),
            interval: None,
            transition: transition.clone().unwrap_or(vec![0.0; size * size]),
            noise: noise.clone(),
            step: (transition, noise),
            scratch: vec![0.0; size * size.max(2)],
        }
    }

    /// Moves every target of `belief` on by `interval`.
    pub fn predict(&mut self, belief: &mut Belief, interval: Option<f64>) -> Result<(), Error> {
        self.set(interval)?;
        for target in 0..belief.targets() {
            let (mean, covariance) = belief.moments_mut(target);
            self.move_mean(mean);
            self.move_covariance(covariance);
        }
        Ok(())
    }

    /// Writes where `mean` goes in `interval`, with the motion's slope `F` there and its noise `Q`.
    pub fn linearise(
        &mut self,
        interval: Option<f64>,
        mean: &[f64],
        next: &mut [f64],
        transition: &mut [f64],
        noise: &mut [f64],
    ) -> Result<(), Error> {
        self.set(interval)?;
        next.copy_from_slice(mean);
        self.move_mean(next);
        transition.copy_from_slice(&self.transition);
        noise.copy_from_slice(&self.noise);
        Ok(())
    }

    /// Makes `interval` the current one.
    pub(crate) fn set(&mut self, interval: Option<f64>) -> Result<(), Error> {
        if interval == self.interval {
            return Ok(());
        }
        let Self {
            transition, noise, ..
        } = self;
        match interval {
            None => {
                if let Some(step) = &self.step.0 {
                    transition.copy_from_slice(step);
                }
                noise.copy_from_slice(&self.step.1);
            }
            Some(0.0) => {
                dense::identity(transition, self.model.state_size());
                noise.fill(0.0);
            }
            Some(seconds) if !(seconds > 0.0 && seconds.is_finite()) => {
                return Err(Error::Unfit(format!(
                    "an interval must be finite and not negative, not {seconds}"
                )));
            }
            Some(seconds) => {
                if !self.model.motion().over(seconds, transition, noise) {
                    return Err(Error::Unfit(format!(
                        "this motion moves only in whole steps, so not by {seconds} s"
                    )));
                }
            }
        }
        self.interval = interval;
        Ok(())
    }

    /// `F` for the current interval, if the motion is linear over it.
    pub(crate) fn transition(&self) -> Option<&[f64]> {
        (self.interval.is_some() || self.step.0.is_some()).then_some(&self.transition)
    }

    /// The motion's slope at the last state that was moved.
    pub(crate) fn slope(&self) -> &[f64] {
        &self.transition
    }

    /// `Q` for the current interval.
    pub(crate) fn noise(&self) -> &[f64] {
        &self.noise
    }

    /// Moves one target's `state` on by the current interval.
    pub(crate) fn move_mean(&mut self, state: &mut [f64]) {
        let (size, linear) = (state.len(), self.transition().is_some());
        let (next, nudged) = self.scratch[..2 * size].split_at_mut(size);
        if linear {
            sized!(size in [4], {
                for (row, next) in next[..size].iter_mut().enumerate() {
                    *next = dense::dot(&self.transition[row * size..][..size], &state[..size]);
                }
                state[..size].copy_from_slice(&next[..size]);
            });
            return;
        }
        let motion = self.model.motion();
        motion.mean(state, next);
        for column in 0..size {
            let (value, step) = (state[column], 1e-7 * state[column].abs().max(1.0));
            state[column] = value + step;
            motion.mean(state, nudged);
            state[column] = value;
            for row in 0..size {
                self.transition[row * size + column] = (nudged[row] - next[row]) / step;
            }
        }
        state.copy_from_slice(next);
    }

    /// `C ← F C Gᵀ`, for the target whose mean was moved last and another whose slope is `G`.
    pub(crate) fn move_cross_covariance(&mut self, tile: &mut [f64], other: &[f64]) {
        let size = self.model.state_size();
        sized!(size in [4], dense::sandwich(&self.transition, tile, other, size, &mut self.scratch));
    }

    /// `P ← F P Fᵀ + Q`, for the target whose mean was moved last.
    pub(crate) fn move_covariance(&mut self, covariance: &mut [f64]) {
        let size = self.model.state_size();
        sized!(size in [4, 6], {
            dense::sandwich(&self.transition, covariance, &self.transition, size, &mut self.scratch);
            let noise = &self.noise[..size * size];
            covariance.iter_mut().zip(noise).for_each(|(entry, noise)| *entry += noise);
        });
    }
}
