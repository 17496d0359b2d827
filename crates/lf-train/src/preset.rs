use lf_infer::Fade;
use lf_io::ScenarioFile;
use serde::{Deserialize, Serialize};

use crate::{Error, Recipe, Simulated};

/// A recipe, with the simulation to train it on. The shipped weights come from the named ones.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Preset {
    /// A built-in scenario's name, or a path.
    pub scenario: String,
    /// SNRs to train on besides the scenario's own, which is the one validated on.
    pub snrs: Vec<f64>,
    /// See [`Simulated::with_targets`]. Empty means one target.
    pub targets: Vec<usize>,
    /// See [`Simulated::with_validation_targets`].
    pub validation_targets: Option<Vec<usize>>,
    /// See [`Simulated::with_steps`].
    pub steps: Option<usize>,
    /// See [`Simulated::with_crossing`].
    pub crossing: f64,
    /// See [`Simulated::with_validation`].
    pub validation_runs: Option<usize>,
    /// See [`Trainer::with_fade`](crate::Trainer::with_fade).
    #[serde(skip_serializing_if = "Fade::is_none")]
    pub fade: Fade,
    /// The recipe.
    pub recipe: Recipe,
}

/// Each preset is a file, which may name another as its `base`.
macro_rules! presets {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../presets/", $name, ".toml")))),*] };
}

const NAMED: &[(&str, &str)] = presets![
    "y1",
    "y2",
    "y3",
    "x1",
    "x2",
    "x3",
    "compact-radar",
    "compact-mismatched",
    "y1-paper-form",
    "y2-paper-form",
    "y3-extended",
    "x1-random-grid"
];

impl Preset {
    /// The names of the built-in presets.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|(name, _)| *name)
    }

    /// A built-in preset.
    pub fn named(name: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::Unfit(format!(
                "no preset is called `{name}`; there are {}",
                Vec::from_iter(Self::names()).join(", ")
            ))
        };
        Self::default().with(
            NAMED
                .iter()
                .find(|(known, _)| *known == name)
                .ok_or_else(unknown)?
                .1,
        )
    }

    /// This preset, changed by some TOML, such as `recipe.loss.density = 0`.
    /// The key `base` first replaces it by a named preset.
    pub fn with(self, changes: &str) -> Result<Self, Error> {
        let unfit = |cause: &dyn std::fmt::Display| Error::Unfit(cause.to_string().trim().into());
        let mut changes: toml::Table = changes.parse().map_err(|cause| unfit(&cause))?;
        let base = changes.remove("base").map_or(Ok(self), |base| {
            Self::named(base.as_str().unwrap_or_default())
        })?;
        let mut table = toml::Table::try_from(base).map_err(|cause| unfit(&cause))?;
        merge(&mut table, changes);
        table.try_into().map_err(|cause| unfit(&cause))
    }

    /// The simulation, of `scenario` in place of the preset's own.
    pub fn simulated(&self, scenario: &ScenarioFile) -> Result<Simulated, Error> {
        let mut simulated = Simulated::new(scenario.build()).with_crossing(self.crossing);
        for snr in &self.snrs {
            simulated = simulated.with_variant(scenario.with_snr(*snr)?.build());
        }
        if !self.targets.is_empty() {
            simulated = simulated.with_targets(self.targets.clone());
        }
        if let Some(counts) = &self.validation_targets {
            simulated = simulated.with_validation_targets(counts.clone());
        }
        if let Some(steps) = self.steps {
            simulated = simulated.with_steps(steps);
        }
        Ok(self
            .validation_runs
            .into_iter()
            .fold(simulated, Simulated::with_validation))
    }
}

fn merge(table: &mut toml::Table, changes: toml::Table) {
    for (key, change) in changes {
        match (table.get_mut(&key), change) {
            // `body` and `grid` are choices: another variant replaces the old one.
            (Some(toml::Value::Table(old)), toml::Value::Table(new))
                if !["body", "grid"].contains(&&*key) || new.keys().eq(old.keys()) =>
            {
                merge(old, new)
            }
            (_, change) => drop(table.insert(key, change)),
        }
    }
}
