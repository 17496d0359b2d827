//! The result of a calibration.

use lf_io::ScenarioFile;
use lf_models::Scenario;

use crate::Error;
use crate::page::{self, Exhibits};

/// A calibrated scenario, and what was learned on the way. It displays as a summary in plain text.
#[derive(Debug, Clone)]
pub struct Calibration {
    pub(crate) scenario: Scenario,
    pub(crate) file: Option<ScenarioFile>,
    pub(crate) has_truth: bool,
    pub(crate) before: HeldOut,
    pub(crate) after: HeldOut,
    pub(crate) sensors: Vec<SensorReport>,
    pub(crate) changes: Vec<Change>,
    pub(crate) notes: Vec<String>,
    pub(crate) exhibits: Exhibits,
}

/// How well data was tracked by a scenario that was fitted without it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// With truth, the mean distance from it, up to the scenario's cutoff. Without, how far
    /// readings were from what the track foretold, in noise deviations.
    pub error: f64,
    /// The share of errors along an axis within 1.96 reported deviations. It needs truth.
    pub coverage: Option<f64>,
    /// The mean distance of smoothed estimates from the truth.
    pub smoothed_error: Option<f64>,
    /// The coverage of smoothed estimates.
    pub smoothed_coverage: Option<f64>,
}

/// One number that calibration changed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// Its key in a scenario file, or `x`, `y` or `z` for a sensor's position.
    pub key: &'static str,
    /// What it was.
    pub before: f64,
    /// What it is.
    pub after: f64,
    /// The standard error of `after`, if it was estimated and not chosen by trial.
    pub error: Option<f64>,
}

/// What calibration did to one sensor.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SensorReport {
    /// The sensor's name, or its number from 0 up.
    pub name: String,
    /// The readings that the fit used.
    pub readings: usize,
    /// The numbers that changed.
    pub changes: Vec<Change>,
    /// The root mean square of its map where the targets went, if it has one.
    pub map: Option<f64>,
}

impl SensorReport {
    /// The change to `key`, if there was one.
    pub fn change(&self, key: &str) -> Option<&Change> {
        self.changes.iter().find(|change| change.key == key)
    }
}

impl Calibration {
    /// The calibrated scenario.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// The same as a file that names no other, unless the scenario was made in code.
    pub fn file(&self) -> Option<&ScenarioFile> {
        self.file.as_ref()
    }

    /// Whether any run had truth, which decides what a [`HeldOut`] error means.
    pub fn has_truth(&self) -> bool {
        self.has_truth
    }

    /// The score of the scenario that was given.
    pub fn before(&self) -> HeldOut {
        self.before
    }

    /// The score of the calibrated one.
    pub fn after(&self) -> HeldOut {
        self.after
    }

    /// What changed for each sensor.
    pub fn sensors(&self) -> &[SensorReport] {
        &self.sensors
    }

    /// What changed in `[motion]` and `[report]`.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// What was left alone and why, in sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// One page with the summary and plots of the tracks, residuals and maps. It loads nothing.
    pub fn to_html(&self) -> Result<String, Error> {
        page::html(self)
    }
}
