//! The trackers that are compared on a site, and their tracks.

use anyhow::{Context, Result};
use lf_calibrate::Calibrator;
use lf_eval::{FilterKind, FlockChoice, Request, Tracked, Tracker, track_run};
use lf_filters::Belief;
use lf_io::{ScenarioFile, Site, SiteRun};
use lf_models::{Model, Scenario};
use lf_routes::{Learned, Learner};
use rayon::prelude::*;

/// One way to track a site.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Entrant {
    /// An EKF on the given scenario, with Gaussian noise and no recovery.
    Ekf,
    /// The default tracker on the given scenario.
    Uncalibrated,
    /// The same, calibrated from readings alone.
    NoTruth,
    /// The same, calibrated with the truth.
    Calibrated,
    /// That with the flock.
    Flock,
}

impl Entrant {
    /// All of them, in the order of their declaration.
    pub const ALL: [Self; 5] = [
        Self::Ekf,
        Self::Uncalibrated,
        Self::NoTruth,
        Self::Calibrated,
        Self::Flock,
    ];
}

/// Every [`Entrant`], fitted to one site's training runs.
pub struct Field {
    entrants: [(Scenario, Tracker); 5],
    /// The scenario that was calibrated with the truth.
    pub calibrated: ScenarioFile,
    /// The flock for it.
    pub learned: Learned,
}

impl Field {
    /// Fits to `training`, starting from `given`. The flock records `command` as its origin.
    pub fn fit(given: &ScenarioFile, training: &Site, seed: u64, command: String) -> Result<Self> {
        let calibrate = |site: &Site| -> Result<ScenarioFile> {
            let calibration = Calibrator::new(given)?.fit(site)?;
            calibration
                .file()
                .cloned()
                .context("the calibration has no file")
        };
        let blind = Site::new(
            training
                .runs
                .iter()
                .cloned()
                .map(SiteRun::without_truth)
                .collect(),
        );
        let (calibrated, blind) = (calibrate(training)?, calibrate(&blind)?);
        let (scenario, tracker) = plain(&calibrated)?;
        let mut learned = Learner::new(&calibrated, &tracker).learn(training, seed)?;
        let made = learned.weights.provenance_mut();
        (made.fingerprint, made.command) = (calibrated.fingerprint(), command);
        let flock = (
            scenario.clone(),
            tracker.clone().with_flock("routes", &learned.weights)?,
        );

        let gaussian = without_tails(given)?.build();
        let ekf = Tracker::new(FilterKind::Ekf, gaussian.model());
        Ok(Self {
            entrants: [
                (gaussian, ekf),
                plain(given)?,
                plain(&blind)?,
                (scenario, tracker),
                flock,
            ],
            calibrated,
            learned,
        })
    }

    /// Tracks and smooths `runs`, from their starts if they have any.
    pub fn track<'a>(
        &'a self,
        entrant: Entrant,
        runs: &'a [SiteRun],
        seed: u64,
    ) -> Result<Tracks<'a>> {
        let (scenario, tracker) = &self.entrants[entrant as usize];
        let track = |run| {
            track_run(tracker, scenario, run, seed, true).with_context(|| run.name().to_owned())
        };
        Ok(Tracks {
            model: scenario.model(),
            runs,
            tracked: runs.par_iter().map(track).collect::<Result<_>>()?,
        })
    }
}

/// What `lflock track --flock none` runs.
fn plain(file: &ScenarioFile) -> Result<(Scenario, Tracker)> {
    let mut request = Request::default();
    request.flock = FlockChoice::None;
    Ok((file.build(), request.resolve(file, 1)?))
}

fn without_tails(file: &ScenarioFile) -> Result<ScenarioFile> {
    let mut keys: toml::Table = file.to_toml().parse()?;
    let sensors = match keys.get_mut("sensor") {
        Some(toml::Value::Array(sensors)) => sensors.iter_mut().collect(),
        sensor => Vec::from_iter(sensor),
    };
    for sensor in sensors.into_iter().filter_map(toml::Value::as_table_mut) {
        sensor.remove("noise_dof");
    }
    Ok(ScenarioFile::parse(&keys.to_string())?)
}

/// What one entrant reported on some runs.
pub struct Tracks<'a> {
    /// The model that it assumed.
    pub model: &'a Model,
    runs: &'a [SiteRun],
    tracked: Vec<Tracked>,
}

impl Tracks<'_> {
    /// Each run, with its filtered or its `smoothed` beliefs.
    pub fn beliefs(&self, smoothed: bool) -> impl Iterator<Item = (&SiteRun, &[Belief])> {
        let beliefs = self.tracked.iter();
        self.runs.iter().zip(beliefs.map(move |own| match smoothed {
            true => &own.smoothed[..],
            false => &own.filtered[..],
        }))
    }

    /// The true paths from above, with no estimates yet.
    pub fn plot_truth(&self) -> lf_plot::Tracks {
        let paths = self.runs.iter().filter_map(SiteRun::truth).map(|truth| {
            let places = truth
                .samples()
                .filter_map(|(_, place)| place.first_chunk().copied());
            thinned(places.collect())
        });
        let plot = lf_plot::Tracks::new().x_axis("x (m)").y_axis("y (m)");
        plot.sensors(self.model.sensor().locations()).truth(paths)
    }

    /// The filtered path of each run's first target, from `after` seconds on.
    pub fn paths(&self, after: f64) -> Vec<Vec<[f64; 2]>> {
        let place = |belief: &Belief| {
            let axes = self
                .model
                .positions()
                .first_chunk()
                .filter(|_| belief.targets() > 0)?;
            Some(axes.map(|component| belief.mean(0)[component]))
        };
        let path = |(run, beliefs): (&SiteRun, &[Belief])| {
            let first = run.times().partition_point(|time| *time < after);
            thinned(beliefs[first..].iter().filter_map(place).collect())
        };
        self.beliefs(false).map(path).collect()
    }
}

/// Few enough points for a plot.
fn thinned(path: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let stride = path.len().div_ceil(1500).max(1);
    path.into_iter().step_by(stride).collect()
}
