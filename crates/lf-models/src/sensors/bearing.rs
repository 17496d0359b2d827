use std::f64::consts::TAU;

use super::placement::{Stations, at_stations};
use crate::math::{atan2, wrap};
use crate::{Batch, Error, Noise, Placement, Sensor, error};

/// The angle from each sensor to the target: anticlockwise from +x, in radians, unless changed.
///
/// Readings may lie in any turn, such as 0 to 2π. Their noise is in their own unit.
#[derive(Debug, Clone)]
pub struct Bearing {
    stations: Stations,
    /// A full turn, in the readings' unit.
    turn: f64,
    sign: f64,
    elevation: bool,
    facing: Vec<f64>,
}

impl Bearing {
    /// Sensors at `x, y, z`.
    pub fn new(sensors: Vec<[f64; 3]>, placement: Placement, noise: Noise) -> Result<Self, Error> {
        Ok(Self {
            facing: vec![0.0; sensors.len()],
            stations: Stations::new(sensors, placement, noise)?,
            turn: TAU,
            sign: 1.0,
            elevation: false,
        })
    }

    /// Takes readings, their noise and the facings to be in degrees.
    #[must_use]
    pub fn in_degrees(mut self) -> Self {
        self.turn = 360.0;
        self
    }

    /// Takes readings to grow clockwise, or downwards for an elevation.
    #[must_use]
    pub fn clockwise(mut self) -> Self {
        self.sign = -1.0;
        self
    }

    /// Reads the angle above the level plane, in place of the one within it.
    #[must_use]
    pub fn elevation(mut self) -> Self {
        self.elevation = true;
        self
    }

    /// Sets the direction in which each sensor reads 0: anticlockwise from +x, or upwards for an
    /// elevation, in the readings' unit. A compass is clockwise, in degrees, and faces 90.
    pub fn with_facing(mut self, facing: Vec<f64>) -> Result<Self, Error> {
        error::length("facing", facing.len(), self.facing.len())?;
        error::finite("facing", &facing)?;
        self.facing = facing;
        Ok(self)
    }

    /// Fills `batch` from the `angle` in radians of the line from a sensor to the target.
    #[inline]
    fn read(&self, batch: &mut Batch, angle: impl Fn([f64; 3]) -> f64 + Copy) {
        let (turn, sign) = (self.turn, self.sign);
        self.stations.sum(batch, |channel| {
            let (at, facing) = (self.stations.points[channel], self.facing[channel]);
            #[inline(always)]
            move |[x, y, z]| {
                let angle = angle([x - at[0], y - at[1], z - at[2]]);
                sign * wrap(angle * (turn / TAU) - facing, turn)
            }
        });
    }
}

impl Sensor for Bearing {
    fn expect_rows(&self, batch: &mut Batch) {
        if self.elevation {
            self.read(
                batch,
                #[inline(always)]
                |[x, y, z]| atan2(z, (x * x + y * y).sqrt()),
            );
        } else {
            self.read(
                batch,
                #[inline(always)]
                |[x, y, _]| atan2(y, x),
            );
        }
    }

    #[inline]
    fn difference(&self, _channel: usize, reading: f64, expected: f64) -> f64 {
        wrap(reading - expected, self.turn)
    }

    fn sees_one_target(&self) -> bool {
        true
    }

    at_stations!();
}
