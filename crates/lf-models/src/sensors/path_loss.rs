use std::f64::consts::LOG10_E;

use super::placement::{Stations, at_stations, squared_distance};
use crate::math::{at_least, ln};
use crate::{Batch, Error, Noise, Placement, Sensor, error};

/// Received signal strength: `power_at_1m − 10 · exponent · log10(distance)`, in dB.
///
/// Distance is in three dimensions, and never taken as less than 10 cm. The powers of several
/// targets add up in linear units.
#[derive(Debug, Clone)]
pub struct PathLoss {
    stations: Stations,
    powers: Vec<f64>,
    exponents: Vec<f64>,
}

const NEAREST: f64 = 0.1;
const DECIBELS: f64 = 10.0 * LOG10_E;

impl PathLoss {
    /// Receivers at `x, y, z`, which hear targets that move in the plane `z = target_height`.
    pub fn new(
        receivers: Vec<[f64; 3]>,
        target_height: f64,
        power_at_1m: f64,
        exponent: f64,
        noise: Noise,
    ) -> Result<Self, Error> {
        let count = receivers.len();
        let sensor = Self {
            stations: Stations::new(receivers, Placement::plane(target_height), noise)?,
            powers: Vec::new(),
            exponents: Vec::new(),
        };
        sensor.with_each(vec![power_at_1m; count], vec![exponent; count])
    }

    /// Gives each receiver its own power at 1 m, and its own exponent.
    pub fn with_each(mut self, powers: Vec<f64>, exponents: Vec<f64>) -> Result<Self, Error> {
        error::length("power_at_1m", powers.len(), self.stations.points.len())?;
        error::length("exponent", exponents.len(), powers.len())?;
        error::finite("power_at_1m", &powers)?;
        for &exponent in &exponents {
            error::require(exponent > 0.0 && exponent <= 10.0, "exponent", || {
                format!("must be above 0 and at most 10, not {exponent}")
            })?;
        }
        (self.powers, self.exponents) = (powers, exponents);
        Ok(self)
    }

    /// Says which state components are `x` and `y`, if not 0 and 2.
    #[must_use]
    pub fn with_components(mut self, components: [usize; 2]) -> Self {
        match &mut self.stations.placement {
            Placement::Plane {
                components: own, ..
            } => *own = components,
            Placement::Space { components: own } => own[..2].copy_from_slice(&components),
        }
        self
    }

    /// Says where a state puts its target, as for motion along three axes.
    #[must_use]
    pub fn with_placement(mut self, placement: Placement) -> Self {
        self.stations.placement = placement;
        self
    }

    /// The natural logarithm of the share of a target's power at 1 m that reaches a receiver.
    #[inline(always)]
    fn log_gain(&self, channel: usize) -> impl Fn([f64; 3]) -> f64 + use<> {
        let (at, slope) = (
            self.stations.points[channel],
            -0.5 * self.exponents[channel],
        );
        #[inline(always)]
        move |target| slope * ln(at_least(squared_distance(target, at), NEAREST * NEAREST))
    }
}

impl Sensor for PathLoss {
    fn expect_rows(&self, batch: &mut Batch) {
        // One target needs no detour through linear units, which costs far more.
        if batch.targets() == 1 {
            return self.stations.sum(batch, |channel| {
                let (power, log_gain) = (self.powers[channel], self.log_gain(channel));
                #[inline(always)]
                move |target| power + DECIBELS * log_gain(target)
            });
        }
        self.stations.sum(batch, |channel| {
            let log_gain = self.log_gain(channel);
            move |target| log_gain(target).exp()
        });
        batch.map(|channel| move |gain: f64| self.powers[channel] + DECIBELS * gain.ln());
    }

    at_stations!();
}
