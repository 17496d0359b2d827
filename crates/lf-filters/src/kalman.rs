use lf_models::likelihood::{Likelihood, Linearisation, Quadratic};
use lf_models::{Model, Start, limits};
use lf_simd::dense;

use crate::error::{check_size, check_start};
use crate::gaussian::{Gaussian, observed_blocks};
use crate::state::Spread;
use crate::{Counters, Error, Estimate, Filter};

/// The Kalman filter, or the extended one, on the joint state of all targets.
///
/// It keeps every correlation between targets, at a cost cubic in their number.
pub struct Kalman {
    model: Model,
    estimate: Estimate,
    covariance: Vec<f64>,
    counters: Counters,
    skips_motion: bool,
    noise: Vec<f64>,
    transition: Option<Vec<f64>>,
    likelihood: Likelihood,
    linearisation: Linearisation,
    quadratic: Quadratic,
    gaussian: Gaussian,
    everyone: Vec<usize>,
    jacobian: Vec<f64>,
    scratch: Vec<f64>,
}

impl Kalman {
    /// The exact filter. The motion and the sensor must be linear.
    pub fn new(model: &Model, start: &Start) -> Result<Self, Error> {
        if model.motion().transition().is_none() || !model.sensor().is_linear() {
            return Err(Error::Unfit(
                "the Kalman filter needs linear motion and a linear sensor; use the EKF".into(),
            ));
        }
        Self::extended(model, start)
    }

    /// The extended filter (EKF), which follows the tangents of the motion and the sensor.
    pub fn extended(model: &Model, start: &Start) -> Result<Self, Error> {
        let (targets, size) = (start.targets(), start.states().len());
        check_start(model, start)?;
        limits::check(
            "components in the Kalman filter's joint state",
            size,
            limits::DENSE,
        )?;
        let estimate = Estimate::at_start(start);
        let mut covariance = vec![0.0; size * size];
        covariance
            .iter_mut()
            .step_by(size + 1)
            .zip(&estimate.std)
            .for_each(|(variance, std)| *variance = std * std);
        Ok(Self {
            model: model.clone(),
            estimate,
            covariance,
            counters: Counters::default(),
            skips_motion: start.is_observed(),
            noise: Spread::of_motion(model).covariance,
            transition: model
                .motion()
                .transition()
                .map(|matrix| matrix.transpose().as_slice().to_vec()),
            likelihood: Likelihood::new(model, targets),
            linearisation: Linearisation::new(model, targets),
            quadratic: Quadratic::default(),
            gaussian: Gaussian::with_capacity(size),
            everyone: (0..targets).collect(),
            jacobian: vec![0.0; model.state_size().pow(2)],
            scratch: Vec::new(),
        })
    }

    /// The covariance of the joint state, row after row.
    pub fn covariance(&self) -> &[f64] {
        &self.covariance
    }

    /// Moves one target's mean, and leaves the motion's Jacobian there in `jacobian`.
    fn move_mean(&mut self, target: usize) {
        let (size, motion) = (self.model.state_size(), self.model.motion());
        let state = &mut self.estimate.states[target * size..][..size];
        dense::zeros(&mut self.scratch, 2 * size);
        let (next, nudged) = self.scratch.split_at_mut(size);
        motion.mean(state, next);
        match &self.transition {
            Some(transition) => self.jacobian.copy_from_slice(transition),
            None => {
                for column in 0..size {
                    let (value, step) = (state[column], 1e-7 * state[column].abs().max(1.0));
                    state[column] = value + step;
                    motion.mean(state, nudged);
                    state[column] = value;
                    (0..size).for_each(|row| {
                        self.jacobian[row * size + column] = (nudged[row] - next[row]) / step
                    });
                }
            }
        }
        state.copy_from_slice(next);
    }

    /// `P ← F P Fᵀ + Q`, one target's rows and columns at a time.
    fn predict(&mut self) {
        let (size, total) = (self.model.state_size(), self.estimate.states.len());
        for target in 0..self.everyone.len() {
            self.move_mean(target);
            let first = target * size;
            let rows = &mut self.covariance[first * total..][..size * total];
            dense::multiply(&self.jacobian, rows, total, &mut self.scratch);
            rows.copy_from_slice(&self.scratch);
            for (row, values) in self.scratch.chunks_exact(total).enumerate() {
                values.iter().enumerate().for_each(|(column, value)| {
                    self.covariance[column * total + first + row] = *value
                });
            }
            for (row, values) in self.scratch.chunks_exact(total).enumerate() {
                for (column, scales) in self.jacobian.chunks_exact(size).enumerate() {
                    self.covariance[(first + row) * total + first + column] =
                        dense::dot(&values[first..], scales) + self.noise[row * size + column];
                }
            }
        }
    }

    fn update(&mut self, frame: &[f32]) {
        let (size, total, covariance) = (
            self.model.state_size(),
            self.estimate.states.len(),
            &self.covariance,
        );
        let entry = |a: (usize, usize), b: (usize, usize)| {
            covariance[(a.0 * size + a.1) * total + b.0 * size + b.1]
        };
        self.counters.wild_readings +=
            self.likelihood
                .prepare(frame, &self.estimate.states, &self.estimate.std, false);
        observed_blocks(
            &self.model,
            self.everyone.len(),
            |target, a, b| entry((target, a), (target, b)),
            &mut self.scratch,
        );
        self.linearisation
            .fit(&mut self.likelihood, &self.scratch, true);
        self.linearisation
            .quadratic(&self.likelihood, &self.everyone, &mut self.quadratic);
        self.gaussian
            .set_prior(&self.model, &self.everyone, &self.estimate.states, entry);
        self.gaussian.condition(&self.quadratic);
        self.gaussian.adopt_posterior();

        let Gaussian {
            variables,
            mean,
            factor,
            ..
        } = &self.gaussian;
        let rows = || {
            variables
                .iter()
                .map(|(target, component)| target * size + component)
                .zip(factor.chunks_exact(total))
        };
        for (index, (a, left)) in rows().enumerate() {
            self.estimate.states[a] = mean[index];
            for (b, right) in rows().take(index + 1) {
                let value = dense::dot(left, right);
                (
                    self.covariance[a * total + b],
                    self.covariance[b * total + a],
                ) = (value, value);
            }
        }
    }

    fn refresh_std(&mut self) {
        let diagonal = self.covariance.iter().step_by(self.estimate.std.len() + 1);
        self.estimate
            .std
            .iter_mut()
            .zip(diagonal)
            .for_each(|(std, variance)| *std = variance.abs().sqrt());
    }
}

impl Filter for Kalman {
    fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error> {
        check_size("the frame", frame.len(), self.model.frame_size())?;
        self.counters.steps += 1;
        if !std::mem::take(&mut self.skips_motion) {
            self.predict();
            self.refresh_std();
        }
        self.update(frame);
        self.refresh_std();
        self.estimate.checked(self.counters.steps)
    }

    fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    fn counters(&self) -> Counters {
        self.counters
    }
}
