use std::collections::HashSet;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use nalgebra::DVector;

use crate::error::{self, require};
use crate::{Batch, Error, Motion, Reading, Sensor, limits};

/// A motion and a sensor that fit each other. Cheap to clone.
#[derive(Clone)]
pub struct Model {
    motion: Arc<dyn Motion>,
    sensor: Arc<dyn Sensor>,
    positions: Vec<usize>,
    observed: Vec<usize>,
}

impl Model {
    /// Pairs `motion` with `sensor`.
    pub fn new(
        motion: impl Motion + 'static,
        sensor: impl Sensor + 'static,
    ) -> Result<Self, Error> {
        Self::from_shared(Arc::new(motion), Arc::new(sensor))
    }

    /// The same, for parts chosen at run time.
    pub fn from_shared(motion: Arc<dyn Motion>, sensor: Arc<dyn Sensor>) -> Result<Self, Error> {
        let size = motion.noise().size();
        limits::check("state components", size, limits::STATE)?;
        let names = motion.names();
        error::length("names", names.len(), size)?;
        require(distinct(&names), "names", || "must all differ".into())?;
        let positions = motion.positions();
        let observed = sensor.observed().unwrap_or_else(|| (0..size).collect());
        for (name, components) in [
            ("positions", &positions),
            ("observed components", &observed),
        ] {
            let fits = !components.is_empty()
                && distinct(components)
                && components.iter().all(|c| *c < size);
            require(fits, name, || {
                format!(
                    "must be different components of a state of size {size}, not {components:?}"
                )
            })?;
        }
        sensor
            .noise()
            .std()
            .iter()
            .try_for_each(|std| error::positive("noise_std", *std))?;
        let invertible = sensor
            .noise()
            .correlation()
            .is_none_or(|matrix| matrix.clone().cholesky().is_some());
        require(invertible, "covariance", || {
            "of the sensor must be positive definite".into()
        })?;
        Ok(Self {
            motion,
            sensor,
            positions,
            observed,
        })
    }

    /// How targets move.
    pub fn motion(&self) -> &dyn Motion {
        &*self.motion
    }

    /// What the sensors read.
    pub fn sensor(&self) -> &dyn Sensor {
        &*self.sensor
    }

    /// The same motion, seen by another `sensor`.
    pub fn with_sensor(&self, sensor: Arc<dyn Sensor>) -> Result<Self, Error> {
        Self::from_shared(self.motion.clone(), sensor)
    }

    /// The sensor, to build another on, such as an [`Adjusted`](crate::Adjusted) one.
    pub fn shared_sensor(&self) -> Arc<dyn Sensor> {
        self.sensor.clone()
    }

    /// The motion, to pair with another sensor.
    pub fn shared_motion(&self) -> Arc<dyn Motion> {
        self.motion.clone()
    }

    /// The number of components in one target's state, `d`.
    pub fn state_size(&self) -> usize {
        self.motion.noise().size()
    }

    /// The number of readings in a frame.
    pub fn frame_size(&self) -> usize {
        self.sensor.noise().size()
    }

    /// The state components that are positions.
    pub fn positions(&self) -> &[usize] {
        &self.positions
    }

    /// The state components that the sensor depends on.
    pub fn observed(&self) -> &[usize] {
        &self.observed
    }

    /// The position components of `states`, target after target.
    pub fn positions_of(&self, states: &[f64]) -> Vec<f64> {
        states
            .chunks_exact(self.state_size())
            .flat_map(|state| self.positions.iter().map(|c| state[*c]))
            .collect()
    }

    /// `log p(frame | states)` up to a constant, skipping missed readings.
    ///
    /// This is the plain `f64` definition, which the filters' fast paths are tested against.
    pub fn log_likelihood(&self, frame: &[f32], states: &[f64]) -> f64 {
        let noise = self.sensor.noise();
        let mut expected = vec![0.0; self.frame_size()];
        self.sensor
            .expect(states.chunks_exact(self.state_size()), &mut expected);
        let present: Vec<usize> = (0..expected.len().min(frame.len()))
            .filter(|c| !frame[*c].is_nan())
            .collect();
        let difference = |c: &usize| self.sensor.difference(*c, frame[*c].into(), expected[*c]);
        let mut residuals = DVector::from_iterator(present.len(), present.iter().map(difference));
        match noise.correlation().and_then(|full| {
            full.select_rows(&present)
                .select_columns(&present)
                .cholesky()
        }) {
            Some(factor) => factor
                .l()
                .solve_lower_triangular_unchecked_mut(&mut residuals),
            None => residuals
                .iter_mut()
                .zip(&present)
                .for_each(|(residual, c)| *residual /= noise.std()[*c]),
        }
        residuals
            .iter()
            .zip(&present)
            .map(|(residual, channel)| noise.log_density(*channel, residual * residual))
            .sum()
    }

    /// What `reading` would be without noise, for targets at `states`.
    ///
    /// Panics if the sensor has no such channel.
    pub fn expected(&self, reading: &Reading, states: &[f64]) -> f64 {
        let channels = [reading.channel, reading.reference.unwrap_or_default()];
        let (count, mut out) = (1 + usize::from(reading.reference.is_some()), [0.0; 2]);
        self.sensor.expect_rows(&mut Batch::new(
            &channels[..count],
            states,
            self.state_size(),
            1,
            &mut out[..count],
        ));
        out[0] - out[1]
    }

    /// `reading` less what is [expected](Self::expected) of it. Angles wrap round.
    pub fn residual(&self, reading: &Reading, states: &[f64]) -> f64 {
        let expected = self.expected(reading, states);
        self.sensor
            .difference(reading.channel, reading.value, expected)
    }
}

fn distinct<T: Eq + Hash>(items: &[T]) -> bool {
    items.iter().collect::<HashSet<_>>().len() == items.len()
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("state", &self.motion.names())
            .field("readings", &self.frame_size())
            .finish()
    }
}
