//! What motion and sensor sections have in common, and the motions themselves.

use std::sync::Arc;

use lf_models::nalgebra::DMatrix;
use lf_models::{ConstantVelocity, LinearMotion, Motion, Noise, limits};

use super::view::View;
use crate::error::Result;

/// A motion or sensor section, with what it takes from the rest of the file.
pub(super) struct Part<'a> {
    pub(super) keys: View<'a>,
    /// What `"recipe"` stands for, as `matrix` and as `covariance`.
    pub(super) recipe: Option<[&'a DMatrix<f64>; 2]>,
    pub(super) snr_db: Option<f64>,
}

impl Part<'_> {
    pub(super) fn motion(&self) -> Result<Arc<dyn Motion>> {
        let keys = &self.keys;
        if keys.word("model") == Some("constant-velocity") {
            return constant_velocity(keys);
        }
        let matrix = self.matrix("matrix")?;
        let size = matrix.nrows();
        keys.adopt(limits::check("state components", size, limits::STATE))?;
        let mut motion = keys.adopt(LinearMotion::new(matrix, self.noise(size, size)?))?;
        if keys.flag("absolute") {
            motion = motion.absolute();
        }
        if let Some(positions) = keys.indices("positions") {
            motion = motion.with_positions(positions);
        }
        if let Some(names) = keys.names() {
            motion = motion.with_names(names);
        }
        Ok(Arc::new(motion))
    }

    pub(super) fn noise(&self, size: usize, state_size: usize) -> Result<Noise> {
        let keys = &self.keys;
        let variance = self
            .snr_db
            .map_or(1.0, |snr| state_size as f64 / 10f64.powf(snr / 10.0));
        let noise = if keys.get("covariance").is_some() {
            let covariance = self.matrix("covariance")?;
            if covariance.shape() != (size, size) {
                return Err(
                    keys.fault("covariance", format!("needs {size} rows of {size} numbers"))
                );
            }
            Noise::correlated(covariance * variance)
        } else {
            let std = keys.numbers("noise_std", size)?;
            let std = keys.need("noise_std", |_, _| std.as_ref())?;
            Noise::independent(std.iter().map(|std| std * variance.sqrt()).collect())
        };
        shaped(keys, keys.adopt(noise)?)
    }

    pub(super) fn matrix(&self, key: &str) -> Result<DMatrix<f64>> {
        if self.keys.word(key).is_some() {
            let recipe = self
                .recipe
                .ok_or_else(|| self.keys.fault(key, "needs a [recipe] section"))?;
            return Ok(recipe[usize::from(key == "covariance")].clone());
        }
        let rows = self.keys.need(key, View::rows)?;
        Ok(DMatrix::from_fn(
            rows.len(),
            rows[0].len(),
            |row, column| rows[row][column],
        ))
    }
}

fn constant_velocity(keys: &View) -> Result<Arc<dyn Motion>> {
    let (axes, sigma) = (
        keys.count("axes").unwrap_or(2),
        keys.need("sigma", View::number)?,
    );
    let reshaped = ["noise", "noise_dof"]
        .into_iter()
        .find(|key| keys.get(key).is_some());
    let Some(dt) = keys.number("dt") else {
        return match reshaped {
            Some(key) => Err(keys.fault(key, "needs a motion with a fixed `dt`")),
            None => Ok(Arc::new(keys.adopt(ConstantVelocity::timed(axes, sigma))?)),
        };
    };
    let motion = keys.adopt(ConstantVelocity::with_axes(axes, dt, sigma))?;
    let Some(matrix) = motion.transition().filter(|_| reshaped.is_some()) else {
        return Ok(Arc::new(motion));
    };
    let noise = shaped(keys, motion.noise().clone())?;
    let linear = keys.adopt(LinearMotion::new(matrix, noise))?;
    Ok(Arc::new(
        linear
            .with_names(motion.names())
            .with_positions(motion.positions()),
    ))
}

/// `noise` with the tails that the section states.
pub(super) fn shaped(keys: &View, noise: Noise) -> Result<Noise> {
    match keys.numbers("noise_dof", noise.size())? {
        Some(each) if each.iter().any(|dof| *dof != each[0]) => keys.adopt(noise.with_tails(each)),
        Some(each) if each[0] != f64::INFINITY => keys.adopt(noise.heavy_tailed(each[0])),
        None if keys.word("noise") == Some("uniform") => Ok(noise.uniform()),
        _ => Ok(noise),
    }
}
