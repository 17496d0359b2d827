use lf_models::{Model, Reading, Start};

use crate::machine::Machine;
use crate::single::Single;
use crate::{Counters, Error, Estimate, Filter, samplers};

/// The Kalman filter, or the extended one, on the joint state of all targets.
///
/// It keeps every correlation between targets, at a cost cubic in their number.
pub struct Kalman {
    pub(crate) inside: Single,
    covariance: Vec<f64>,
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
        let machine = Machine::new(model, samplers::kalman(model), 0, start.targets());
        let mut filter = Self {
            inside: Single::new(machine, start, 0)?,
            covariance: Vec::new(),
        };
        filter.refresh();
        Ok(filter)
    }

    /// The covariance of the joint state, row after row.
    pub fn covariance(&self) -> &[f64] {
        &self.covariance
    }

    fn refresh(&mut self) -> &Estimate {
        self.inside
            .memory
            .gaussians
            .write_dense(&mut self.covariance);
        &self.inside.estimate
    }
}

impl Filter for Kalman {
    fn step(&mut self, frame: &[f32]) -> Result<&Estimate, Error> {
        self.inside.step(frame)?;
        Ok(self.refresh())
    }

    fn advance(&mut self, interval: Option<f64>, readings: &[Reading]) -> Result<&Estimate, Error> {
        self.inside.advance(interval, readings)?;
        Ok(self.refresh())
    }

    fn estimate(&self) -> &Estimate {
        &self.inside.estimate
    }

    fn counters(&self) -> Counters {
        self.inside.memory.counters
    }
}
