//! Named weights, read once and packed when first used.

use std::sync::OnceLock;

use lf_filters::Method;
use lf_infer::{Body, FlockNet, Shipped, Weights};

use lf_io::ScenarioFile;

use crate::{Error, StepSet};

pub(crate) struct Network {
    pub name: String,
    pub weights: Weights,
    packed: OnceLock<FlockNet>,
}

impl Network {
    pub fn new(name: impl Into<String>, weights: Weights) -> Self {
        Self {
            name: name.into(),
            weights,
            packed: OnceLock::new(),
        }
    }

    pub fn shipped() -> Result<&'static [Self], Error> {
        static ALL: OnceLock<Vec<Network>> = OnceLock::new();
        if let Some(all) = ALL.get() {
            return Ok(all);
        }
        let read = |shipped: &Shipped| Ok(Self::new(shipped.name(), shipped.weights()?));
        let all: Result<_, Error> = Shipped::all().iter().map(read).collect();
        let all = all?;
        Ok(ALL.get_or_init(|| all))
    }

    pub fn packed(&self) -> FlockNet {
        let pack = || FlockNet::new(&self.weights);
        self.packed.get_or_init(pack).clone()
    }

    /// The filter that it was trained with, if it names one that this release has.
    pub fn method(&self) -> Option<Method> {
        self.weights.provenance().filter.parse().ok()
    }

    pub fn is_compact(&self) -> bool {
        matches!(self.weights.architecture().body, Body::Compact { .. })
    }

    /// Y1 and Y3 share a scenario and a filter, so only their names tell them apart.
    pub fn suits(&self, targets: usize) -> bool {
        self.name != if targets == 1 { "y3" } else { "y1" }
    }

    /// Where these shipped weights can do harm that no fade prevents, if that is here.
    pub fn limit(
        &self,
        scenario: &ScenarioFile,
        targets: usize,
        particles: usize,
    ) -> Option<&'static str> {
        match (self.name.as_str(), scenario.snr()?) {
            // Their filter does not resample, so it cannot do without them.
            ("x1" | "x2" | "x3", snr) if targets > 1 || snr > 15.0 => {
                Some("with several targets or above 15 dB")
            }
            // A target that passes close to a sensor has a strong signal for a while.
            ("y3", snr) if particles > 100 && snr < 12.0 => {
                Some("with over 100 particles below an SNR of 12")
            }
            _ => None,
        }
    }

    /// The steps that are worth correcting, if not all. With a right model, a strong signal and
    /// several targets, the radar's flock nearly doubles the time of a step for a gain that is
    /// within noise.
    pub fn worthwhile_steps(&self, scenario: &ScenarioFile, targets: usize) -> Option<StepSet> {
        let is_easy = targets >= 4 && scenario.snr().is_some_and(|snr| snr >= 15.0);
        (self.name == "compact-radar" && is_easy).then(|| StepSet::every(10))
    }
}
