//! One candidate calibration, as changes to the scenario that was given.

use std::sync::Arc;

use lf_models::{Reporting, Scenario};

use crate::map::Grid;

/// A sensor reads `gain` times what the given one would at a place `shift` away, plus `offset`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SensorSettings {
    pub offset: f64,
    pub gain: f64,
    pub shift: [f64; 3],
    pub noise: f64,
    /// Infinite for Gaussian noise.
    pub dof: f64,
}

#[derive(Debug, Clone)]
pub(crate) enum Mapping {
    /// Whatever map the given scenario has.
    Given,
    None,
    Fitted(Arc<Grid>),
}

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub sensors: Vec<SensorSettings>,
    /// The factor on the deviation of the motion's noise.
    pub agility: f64,
    pub map: Mapping,
    pub reporting: Reporting,
}

impl Settings {
    /// Those that leave `scenario` as it is.
    pub fn of(scenario: &Scenario) -> Self {
        let noise = scenario.model().sensor().noise();
        let sensor = |channel: usize| SensorSettings {
            offset: 0.0,
            gain: 1.0,
            shift: [0.0; 3],
            noise: noise.std()[channel],
            dof: noise.dof_of(channel).unwrap_or(f64::INFINITY),
        };
        Self {
            sensors: (0..noise.size()).map(sensor).collect(),
            agility: 1.0,
            map: Mapping::Given,
            reporting: scenario.reporting(),
        }
    }

    pub fn each(&self, field: impl Fn(&SensorSettings) -> f64) -> Vec<f64> {
        self.sensors.iter().map(field).collect()
    }

    pub fn grid(&self) -> Option<&Grid> {
        match &self.map {
            Mapping::Fitted(grid) => Some(grid),
            Mapping::Given | Mapping::None => None,
        }
    }
}

/// `value` to so many significant `digits` of `size`, so that a file shows no false precision.
pub(crate) fn rounded(value: f64, size: f64, digits: i32) -> f64 {
    let decimals = digits - 1 - size.abs().log10().floor().clamp(-200.0, 200.0) as i32;
    let power = 10f64.powi(decimals.abs());
    // Adding zero turns −0 into 0.
    0.0 + match decimals >= 0 {
        true => (value * power).round() / power,
        false => (value / power).round() * power,
    }
}

/// `value` to three significant digits.
pub(crate) fn tidy(value: f64) -> f64 {
    rounded(value, value, 3)
}
