//! APP's Rao-Blackwellised velocity: particles carry its mean, and share one variance per axis.

use lf_models::Model;

use crate::mover::Mover;

/// The variance that the published filter's gains start from.
const PUBLISHED_START: f64 = 10.0;

/// What the particles do not show of one axis's velocity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HiddenVelocity {
    /// The variance `P` of a velocity, given its particle's positions.
    pub(super) variance: f64,
    /// This step's gain `K`, from a position's surprise to its velocity.
    pub(super) gain: f64,
    /// The standard deviation of this step's draw of a position.
    pub(super) std: f64,
    /// The published filter uses each gain one step late: that gain, and the variance behind it.
    late: Option<(f64, f64)>,
}

/// One axis's motion over one step.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    dt: f64,
    /// The process noise: `qp`, `qc` and `qv`.
    noise: [f64; 3],
}

impl Axis {
    /// Whether `model` lets velocities be tracked in closed form.
    pub fn suits(model: &Model) -> bool {
        let sees_velocity = model.observed().iter().any(|component| component % 2 == 1);
        model.motion().constant_velocity().is_some() && !sees_velocity
    }

    /// For the step that `mover` has begun.
    pub fn of(mover: &Mover, state_size: usize) -> Self {
        Self {
            dt: mover.dynamics.slope()[1],
            noise: [0, 1, state_size + 1].map(|index| mover.noise[index]),
        }
    }

    /// The position's variance `S`, the gain `K` and the next `P`, from `P`.
    fn update(self, variance: f64) -> (f64, f64, f64) {
        let [position, cross, velocity] = self.noise;
        let (innovation, shared) = (
            self.dt * self.dt * variance + position,
            self.dt * variance + cross,
        );
        let gain = if innovation > 0.0 {
            shared / innovation
        } else {
            0.0
        };
        (
            innovation,
            gain,
            (variance + velocity - gain * shared).max(0.0),
        )
    }
}

impl HiddenVelocity {
    /// At a start whose velocity has this standard deviation.
    pub(super) fn new(std: f64) -> Self {
        Self {
            variance: std * std,
            gain: 0.0,
            std: 0.0,
            late: None,
        }
    }

    /// As the published filter starts.
    pub(super) fn published(axis: Axis) -> Self {
        let steady = (0..100).fold(PUBLISHED_START, |variance, _| axis.update(variance).2);
        Self {
            late: Some((axis.update(steady).1, PUBLISHED_START)),
            ..Self::new(0.0)
        }
    }

    /// For a target that starts afresh: hides the velocity's own `column` of the covariance's
    /// `factor`, so that it is not drawn. Unless the target is `alone`, the others share it.
    pub(crate) fn take_over(&mut self, factor: &mut [f64], column: usize, alone: bool) {
        if self.late.is_none() {
            let size = factor.len().isqrt();
            let variance = factor[column * (size + 1)].powi(2);
            self.variance = if alone {
                variance
            } else {
                variance.max(self.variance)
            };
            factor[column..]
                .iter_mut()
                .step_by(size)
                .for_each(|entry| *entry = 0.0);
        }
    }

    /// Moves on one step, and gives the covariance of position and velocity that the step adds.
    pub(super) fn advance(&mut self, axis: Axis) -> [[f64; 2]; 2] {
        let (mut innovation, mut gain, next) = axis.update(self.variance);
        if let Some((late_gain, late_variance)) = self.late {
            let (_, newest, variance) = axis.update(late_variance);
            self.late = Some((newest, variance));
            (innovation, gain) = (axis.noise[0], late_gain);
        }
        (self.gain, self.variance, self.std) = (gain, next, innovation.sqrt());
        let shared = gain * innovation;
        [[innovation, shared], [shared, gain * shared + next]]
    }
}
