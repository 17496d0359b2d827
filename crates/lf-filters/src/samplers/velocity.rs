//! APP's Rao-Blackwellised velocity: particles carry its mean, and share one variance per axis.

use lf_models::Start;

use crate::state::{Spread, State};

pub(super) struct Velocities {
    dt: f64,
    /// One axis's process noise: `qp`, `qc` and `qv`.
    noise: [f64; 3],
    pub published: bool,
    /// The variance `P` of a velocity, given its particle's positions.
    pub variances: Vec<f64>,
    /// This step's gain `K`, from a position's surprise to its velocity.
    pub gains: Vec<f64>,
    /// The published filter uses each gain one step late.
    late_gains: Vec<f64>,
    /// The variance that the published gains come from.
    late_variances: Vec<f64>,
}

impl Velocities {
    /// Draws the first particles. `None`, with nothing drawn, if velocities must be sampled.
    pub fn new(state: &mut State, start: &Start, published: bool) -> Option<Self> {
        let (dt, size) = (
            state.model.motion().constant_velocity()?.dt(),
            state.model.state_size(),
        );
        if start.is_observed()
            || state
                .model
                .observed()
                .iter()
                .any(|component| component % 2 == 1)
        {
            return None;
        }
        let covariance = &state.spread.covariance;
        let mut new = Self {
            dt,
            noise: [covariance[0], covariance[1], covariance[size + 1]],
            published,
            variances: start
                .std()
                .iter()
                .skip(1)
                .step_by(2)
                .map(|std| std * std)
                .collect(),
            gains: vec![0.0; size / 2],
            late_gains: Vec::new(),
            late_variances: vec![10.0; size / 2],
        };
        let mut factor = Spread::of_start(start).factor;
        if published {
            let steady = (0..100).fold(10.0, |variance, _| new.update(variance).2);
            new.late_gains = vec![new.update(steady).1; size / 2];
            new.variances.fill(0.0);
            state.add_noise();
        } else {
            factor
                .iter_mut()
                .step_by(size + 1)
                .skip(1)
                .step_by(2)
                .for_each(|std| *std = 0.0);
        }
        state.scatter(&factor);
        Some(new)
    }

    /// The position's variance `S`, the gain `K` and the next `P`, from `P`.
    fn update(&self, variance: f64) -> (f64, f64, f64) {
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

    /// Moves on one step, and writes the noise that the step adds. Its factor holds the standard
    /// deviation of each position's draw.
    pub fn advance(&mut self, spread: &mut Spread) {
        let size = 2 * self.gains.len();
        for axis in 0..self.gains.len() {
            let (mut innovation, mut gain, next) = self.update(self.variances[axis]);
            if self.published {
                let (_, newest, variance) = self.update(self.late_variances[axis]);
                self.late_variances[axis] = variance;
                (innovation, gain) = (
                    self.noise[0],
                    std::mem::replace(&mut self.late_gains[axis], newest),
                );
            }
            (self.gains[axis], self.variances[axis]) = (gain, next);
            let corner = 2 * axis * (size + 1);
            spread.factor[corner] = innovation.sqrt();
            for (offset, value) in [
                (0, innovation),
                (1, gain * innovation),
                (size, gain * innovation),
                (size + 1, gain * gain * innovation + next),
            ] {
                spread.covariance[corner + offset] = value;
            }
        }
    }
}
