//! From what a user asks for to a tracker: the defaults, and the choice among shipped weights.

#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lf_filters::{Method, Resampling};
use lf_infer::{Shipped, Weights};
use lf_io::ScenarioFile;

use crate::network::Network;
use crate::{Error, FilterKind, StepSet, Tracker};

/// Which weights correct the flock.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlockChoice {
    /// Shipped weights, if any were trained for this scenario and filter.
    #[default]
    Auto,
    /// A plain filter.
    None,
    /// The paper's network, as shipped for this scenario.
    Paper,
    /// The compact network, as shipped for this scenario.
    Compact,
    /// The shipped weights of this name, whatever they were trained for.
    Shipped(String),
    /// A weights file.
    File(PathBuf),
    /// A weights file that is already in memory.
    Loaded {
        /// What messages call it.
        name: String,
        /// Its content.
        bytes: Arc<[u8]>,
    },
}

impl FlockChoice {
    /// Reads `auto`, `none`, `paper`, `compact` or a shipped name. Anything else is a file.
    pub fn parse(word: impl Into<OsString>) -> Self {
        let word = word.into();
        match word.to_str() {
            Some("auto") => Self::Auto,
            Some("none") => Self::None,
            Some("paper") => Self::Paper,
            Some("compact") => Self::Compact,
            Some(name) if Shipped::named(name).is_some() => Self::Shipped(name.into()),
            _ => Self::File(word.into()),
        }
    }
}

/// What a user asks of a tracker. The default asks for the best one that is shipped.
///
/// ```
/// use lf_eval::{FilterKind, Request};
/// use lf_io::ScenarioFile;
///
/// let mut request = Request::default();
/// request.filter = Some(FilterKind::Ekf);
/// let tracker = request.resolve(&ScenarioFile::load("radar")?, 3)?;
/// assert_eq!(tracker.to_string(), "ekf");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request {
    /// The filter. By default, the one that the weights were trained with.
    pub filter: Option<FilterKind>,
    /// The weights.
    pub flock: FlockChoice,
    /// The number of particles, `N`.
    pub particles: usize,
    /// The resampling scheme, if not the filter's own.
    pub resampling: Option<Resampling>,
    /// The resampling threshold as a share of `N`, if not that of the weights or the filter.
    pub resample_below: Option<f64>,
    /// The steps on which the flock is corrected, if not all.
    pub flock_steps: Option<StepSet>,
    /// Whether a step may skip work that would change nothing. It is the default, but counts only
    /// with the default number of particles.
    pub economical: bool,
    /// Whether lost targets are searched for. By default they are, except by `app-published`.
    pub recovery: Option<bool>,
    /// Whether the tracker [finds births and deaths](Tracker::with_census), whatever count it is given.
    pub census: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            filter: None,
            flock: FlockChoice::Auto,
            particles: Tracker::DEFAULT_PARTICLES,
            resampling: None,
            resample_below: None,
            flock_steps: None,
            economical: true,
            recovery: None,
            census: false,
        }
    }
}

impl Request {
    /// The tracker for `targets` targets in `scenario`. Show the user its [notes](Tracker::notes).
    pub fn resolve(&self, scenario: &ScenarioFile, targets: usize) -> Result<Tracker, Error> {
        let shipped = match (&self.flock, self.filter) {
            (FlockChoice::None, Some(_)) => &[],
            (FlockChoice::Auto, Some(filter)) if filter.method().is_none() => &[],
            (_, Some(filter)) => filter.method_for_flock().and_then(|_| Network::shipped())?,
            (_, None) => Network::shipped()?,
        };
        if self.census {
            // A changing count needs weights that suit several targets.
            let tracker = self.resolve_among(shipped, scenario, targets.max(2))?;
            return tracker.with_census(&scenario.build());
        }
        self.resolve_among(shipped, scenario, targets)
    }

    fn resolve_among(
        &self,
        shipped: &[Network],
        scenario: &ScenarioFile,
        targets: usize,
    ) -> Result<Tracker, Error> {
        let (world, fingerprint) = (scenario.build(), scenario.fingerprint());
        let is_for_scenario =
            |network: &Network| network.weights.provenance().fingerprint == fingerprint;
        let mut fitting: Vec<_> = shipped
            .iter()
            .filter(|network| is_for_scenario(network) && network.suits(targets))
            .collect();
        fitting.sort_by_key(|network| !network.is_compact());
        let of_body = |compact: bool| {
            let found = fitting.iter().find(|own| own.is_compact() == compact);
            found.copied().ok_or_else(|| Error::NotShipped {
                net: if compact { "compact" } else { "paper" },
                scenario: scenario.name().into(),
            })
        };

        let from_file;
        let named = match &self.flock {
            FlockChoice::Auto | FlockChoice::None => None,
            FlockChoice::Paper => Some(of_body(false)?),
            FlockChoice::Compact => Some(of_body(true)?),
            FlockChoice::Shipped(name) => {
                let found = shipped.iter().find(|network| network.name == *name);
                Some(found.ok_or_else(|| unknown(name, shipped))?)
            }
            FlockChoice::File(path) => {
                from_file = load(path, shipped)?;
                Some(&from_file)
            }
            FlockChoice::Loaded { name, bytes } => {
                from_file = Network::new(name, Weights::from_bytes(bytes)?);
                Some(&from_file)
            }
        };

        let mut notes = Vec::new();
        let filter = self.filter.unwrap_or_else(|| {
            let trained = named.iter().chain(&fitting).find_map(|own| own.method());
            let best = trained.unwrap_or(Method::Joint);
            self.affordable(best, world.model().state_size(), &mut notes)
                .into()
        });
        let network = match filter.method() {
            Some(method) if self.flock == FlockChoice::Auto => {
                let found = fitting.iter().find(|own| own.method() == Some(method));
                if found.is_none() {
                    notes.push(format!(
                        "running without a flock: none is shipped for {method} on {}",
                        scenario.name()
                    ));
                }
                found.copied()
            }
            _ => named,
        };
        let is_ours = matches!(self.flock, FlockChoice::Auto | FlockChoice::Paper);
        let network = network.filter(|own| {
            let limit = own
                .limit(scenario, targets, self.particles)
                .filter(|_| is_ours);
            notes.extend(limit.map(|limit| {
                let name = &own.name;
                format!("running without a flock: {name} can do harm {limit}; name it to use it")
            }));
            limit.is_none()
        });

        let mut tracker = Tracker::new(filter, world.model())
            .with_particles(self.particles)
            .with_economy(self.is_economical())
            .with_recovery(
                self.recovery
                    .unwrap_or(filter != Method::AppPublished.into()),
            );
        tracker.resampling = self.resampling;
        tracker.resample_below = self.resample_below;
        tracker.flock_steps.clone_from(&self.flock_steps);
        if let Some(network) = network {
            tracker = tracker.with_network(network)?;
            let name = &network.name;
            if self.is_economical() && self.flock == FlockChoice::Auto {
                let worthwhile = || network.worthwhile_steps(scenario, targets);
                tracker.flock_steps = tracker.flock_steps.or_else(worthwhile);
            }
            if !is_for_scenario(network) {
                notes.push(format!(
                    "the weights {name} were not trained for this scenario, and may not help"
                ));
            }
            if let Some(trained) = network.method().filter(|own| filter != (*own).into()) {
                notes.push(format!(
                    "the weights {name} were trained with {trained}, not {filter}"
                ));
            }
        }
        notes.extend(self.unused_settings(&tracker));
        tracker.notes = notes;
        Ok(tracker)
    }

    fn is_economical(&self) -> bool {
        self.economical && self.particles == Tracker::DEFAULT_PARTICLES
    }

    /// `method`, or APP if there are too few particles for it.
    fn affordable(&self, method: Method, state_size: usize, notes: &mut Vec<String>) -> Method {
        let fewest = method.fewest_particles(state_size);
        if self.particles >= fewest {
            return method;
        }
        notes.push(format!(
            "using app, because {method} needs at least {fewest} particles here"
        ));
        Method::App
    }

    fn unused_settings(&self, tracker: &Tracker) -> impl Iterator<Item = String> {
        let (filter, plain) = (tracker.filter(), tracker.flock().is_none());
        let has_threshold = matches!(
            filter.method(),
            Some(Method::Bootstrap | Method::Sis | Method::Trapp)
        );
        [
            (self.resample_below.is_some() && !has_threshold)
                .then(|| format!("{filter} ignores the resampling threshold")),
            (self.resampling.is_some() && filter.method().is_none())
                .then(|| format!("{filter} ignores the resampling scheme")),
            (self.flock_steps.is_some() && plain)
                .then(|| "there is no flock to run on the chosen steps".into()),
        ]
        .into_iter()
        .flatten()
    }
}

fn load(path: &Path, shipped: &[Network]) -> Result<Network, Error> {
    let name = path.display().to_string();
    // A bare word that names no file is more likely a misspelt choice than a missing file.
    if path.extension().is_none() && path.components().count() <= 1 && !path.exists() {
        return Err(unknown(&name, shipped));
    }
    Ok(Network::new(name, Weights::load(path)?))
}

fn unknown(name: &str, shipped: &[Network]) -> Error {
    let mut words = vec!["auto", "none", "paper", "compact"];
    words.extend(shipped.iter().map(|network| network.name.as_str()));
    Error::Unfit(format!(
        "the flock `{name}` is neither a file nor one of {}",
        words.join(", ")
    ))
}
