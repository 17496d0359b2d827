//! Settings laid over a model that was written in Rust.

use std::sync::Arc;

use lf_models::nalgebra::DMatrix;
use lf_models::{Adjusted, ConstantVelocity, Model, Motion, Noise, Scenario};

use crate::error::Result;
use crate::settings::Settings;

pub(super) fn adjust(given: &Scenario, settings: &Settings) -> Result<Scenario> {
    let model = given.model();
    let noise = resized(
        model.sensor().noise(),
        &settings.each(|sensor| sensor.noise),
    )?;
    let sensor = Adjusted::new(model.shared_sensor())
        .with_offsets(settings.each(|sensor| sensor.offset))?
        .with_noise(noise.with_tails(settings.each(|sensor| sensor.dof))?)?;
    let model = Model::from_shared(motion(model, settings.agility)?, Arc::new(sensor))?;
    Ok(given
        .clone()
        .with_model(model)?
        .with_reporting(settings.reporting)?)
}

pub(super) fn is_correlated(noise: &Noise) -> bool {
    noise.size() <= lf_models::limits::DENSE
        && noise.covariance().lower_triangle() != noise.covariance()
}

/// `noise` with other deviations, and the same correlations.
pub(super) fn resized(noise: &Noise, std: &[f64]) -> Result<Noise> {
    if !is_correlated(noise) {
        return Ok(Noise::independent(std.to_vec())?);
    }
    let factor = |index: usize| std[index] / noise.std()[index].max(f64::MIN_POSITIVE);
    let covariance = noise.covariance();
    let scaled = covariance.map_with_location(|i, j, entry| entry * factor(i) * factor(j));
    Ok(Noise::correlated(scaled)?)
}

fn motion(model: &Model, agility: f64) -> Result<Arc<dyn Motion>> {
    let inner = model.shared_motion();
    if agility == 1.0 {
        return Ok(inner);
    }
    if let Some(motion) = inner.constant_velocity() {
        let (axes, sigma) = (model.state_size() / 2, motion.sigma() * agility);
        return Ok(Arc::new(match motion.step_length() {
            Some(dt) => ConstantVelocity::with_axes(axes, dt, sigma)?,
            None => ConstantVelocity::timed(axes, sigma)?,
        }));
    }
    let std = Vec::from_iter(inner.noise().std().iter().map(|std| std * agility));
    Ok(Arc::new(Livelier {
        noise: resized(inner.noise(), &std)?,
        inner,
        agility,
    }))
}

/// A motion whose noise is `agility` times as wide.
struct Livelier {
    inner: Arc<dyn Motion>,
    noise: Noise,
    agility: f64,
}

impl Motion for Livelier {
    fn mean(&self, state: &[f64], next: &mut [f64]) {
        self.inner.mean(state, next);
    }

    fn noise(&self) -> &Noise {
        &self.noise
    }

    fn positions(&self) -> Vec<usize> {
        self.inner.positions()
    }

    fn names(&self) -> Vec<String> {
        self.inner.names()
    }

    fn transition(&self) -> Option<DMatrix<f64>> {
        self.inner.transition()
    }

    fn step_length(&self) -> Option<f64> {
        self.inner.step_length()
    }

    fn follows_time(&self) -> bool {
        self.inner.follows_time()
    }

    fn over(&self, interval: f64, transition: &mut [f64], covariance: &mut [f64]) -> bool {
        let is_known = self.inner.over(interval, transition, covariance);
        if is_known {
            covariance
                .iter_mut()
                .for_each(|entry| *entry *= self.agility.powi(2));
        }
        is_known
    }
}
