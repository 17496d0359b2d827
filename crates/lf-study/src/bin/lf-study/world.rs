//! The families of scenes that trackers are compared on.

use anyhow::Result;
use lf_eval::Scenes;
use lf_io::ScenarioFile;
use lf_models::derive_seed;

use crate::settings::Settings;

/// A built-in scenario at one SNR and number of targets.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct World {
    pub scenario: &'static str,
    pub snr: f64,
    pub targets: usize,
    pub steps: usize,
    pub seed: u64,
}

impl World {
    /// X1, X2 or X3, at `snr` decibels.
    pub fn synthetic(settings: &Settings, scenario: &'static str, snr: f64) -> Self {
        Self {
            scenario,
            snr,
            targets: 1,
            steps: 12,
            seed: settings.seed,
        }
    }

    /// Y1 or Y3, at the SNR of the paper's training.
    pub fn radar(settings: &Settings, targets: usize) -> Self {
        Self {
            scenario: "radar",
            snr: 20.0,
            targets,
            steps: settings.radar_steps,
            seed: settings.seed,
        }
    }

    /// Y2, at the SNR of the paper's training.
    pub fn mismatched(settings: &Settings) -> Self {
        Self {
            scenario: "radar-mismatched",
            snr: 10.0,
            ..Self::radar(settings, 1)
        }
    }

    pub fn at_snr(self, snr: f64) -> Self {
        Self { snr, ..self }
    }

    pub fn is_radar(&self) -> bool {
        self.scenario.starts_with("radar")
    }

    /// The paper's network that `lflock --flock paper` chooses here.
    pub fn paper_weights(&self) -> &'static str {
        match (self.scenario, self.targets) {
            ("radar", 1) => "y1",
            ("radar", _) => "y3",
            ("radar-mismatched", _) => "y2",
            (synthetic, _) => synthetic,
        }
    }

    pub fn file(&self) -> Result<ScenarioFile> {
        Ok(ScenarioFile::load(self.scenario)?.with_snr(self.snr)?)
    }

    /// Each SNR and number of targets has a seed of its own, so their results are independent.
    pub fn scene_seed(&self) -> u64 {
        derive_seed(
            derive_seed(self.seed, self.snr.to_bits()),
            self.targets as u64,
        )
    }

    pub fn scenes(&self) -> Result<Scenes> {
        let scenes = Scenes::new(self.file()?.build(), self.targets, self.scene_seed())?;
        Ok(scenes.with_steps(self.steps)?)
    }

    /// A label that leaves the SNR out.
    pub fn label(&self) -> String {
        match self.targets {
            _ if !self.is_radar() => self.scenario.to_uppercase(),
            1 => format!("{}, 1 target", self.scenario),
            targets => format!("{}, {targets} targets", self.scenario),
        }
    }

    pub fn name(&self) -> String {
        let unit = if self.is_radar() { "" } else { " dB" };
        format!("{}, SNR {}{unit}", self.label(), self.snr)
    }

    /// Roughly how long simulating and scoring one step takes, in microseconds.
    pub fn overhead_us(&self) -> f64 {
        3.0 + 2.0 * self.targets as f64
    }
}
