//! What is known of a field before any frame: its sensors' signals, and how targets appear in it.

use std::f64::consts::TAU;

use lf_models::{Births, Scenario, limits};

use super::lattice::{Axis, Lattice};
use super::signal::Signal;
use crate::{Belief, Error};

/// A newcomer is sought within about this many spacings of its peak.
pub(super) const PEAK_WIDTH: f64 = 2.0;
/// The most that being outside the area counts against a target in one frame, in log-odds.
pub(super) const OUTSIDE: f64 = 6.0;

#[derive(Debug)]
pub(super) struct Field {
    pub signal: Signal,
    pub lattice: Lattice,
    births: Births,
    /// A newcomer's mean, but for its position.
    pub typical: Vec<f64>,
    /// Its covariance round the peak that gave it away.
    pub newcomer_covariance: Vec<f64>,
    /// The logs of the area of the whole field, and of the area that this covariance spans.
    pub log_area: f64,
    pub log_newcomer_area: f64,
    /// More targets than this could explain any frame at all.
    pub most_targets: usize,
    /// Noise of so many times the model's drowns any target.
    pub drowning: f64,
}

impl Field {
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let model = scenario.model();
        if !model.sensor().is_additive() || model.sensor().sees_one_target() {
            return Err(Error::Unfit(
                "targets can be counted only by a sensor in which their signals add up, such as \
                 the radar; where each reading is of one target, give the log a `tag` column"
                    .into(),
            ));
        }
        let (size, area) = (model.state_size(), area_of(scenario)?);
        let (typical, mut deviations) = scenario.newcomer();
        let signal = Signal::new(model);
        let lattice = Lattice::new(&signal, &area, &typical)?;
        let (mut log_area, mut log_newcomer_area) = (0.0, 0.0);
        for axis in &lattice.axes {
            let length = axis.bounds[1] - axis.bounds[0];
            let span = (TAU.sqrt() * PEAK_WIDTH * axis.spacing).min(length);
            deviations[axis.component] = span / TAU.sqrt();
            log_area += length.ln();
            log_newcomer_area += span.ln();
        }
        let mut newcomer_covariance = vec![0.0; size * size];
        for (component, deviation) in deviations.iter().enumerate() {
            newcomer_covariance[component * (size + 1)] = deviation * deviation;
        }
        Ok(Self {
            drowning: (lattice.strongest() / 2.0).max(8.0),
            signal,
            lattice,
            births: scenario.births().unwrap_or_else(|| Births::usual(model)),
            typical,
            newcomer_covariance,
            log_area,
            log_newcomer_area,
            most_targets: (model.frame_size() / area.len())
                .clamp(1, limits::TARGETS.min(limits::DENSE / size)),
        })
    }

    /// The chance that a target outlives the time `elapsed`, and the mean number of newcomers after
    /// it. `None` is the start. Age is ignored, so that a life longer than stated ends no track.
    pub fn turnover(&self, elapsed: Option<f64>) -> (f64, f64) {
        let (rate, life) = (self.births.rate(), self.births.mean_lifetime());
        match elapsed {
            Some(time) => ((-time / life).exp(), -rate * life * (-time / life).exp_m1()),
            None => (1.0, self.births.initial()),
        }
    }

    /// The log-density of a peak at `state`, if `target` of `belief` made it.
    pub fn log_density(&self, belief: &Belief, target: usize, state: &[f64]) -> f64 {
        let along = |axis: &Axis| {
            let variance = axis.variance(belief, target) + axis.spacing.powi(2);
            let offset = state[axis.component] - belief.mean(target)[axis.component];
            -0.5 * (offset * offset / variance + (TAU * variance).ln())
        };
        self.lattice.axes.iter().map(along).sum()
    }

    /// The log-odds that a target loses by seeming to be outside the area.
    pub fn outside(&self, belief: &Belief, target: usize) -> f64 {
        let along = |axis: &Axis| {
            let variance = axis.variance(belief, target).min(axis.spacing.powi(2));
            0.5 * axis.beyond(belief.mean(target)).powi(2) / variance.max(f64::MIN_POSITIVE)
        };
        self.lattice
            .axes
            .iter()
            .map(along)
            .sum::<f64>()
            .min(OUTSIDE)
    }

    /// Whether a target's position is too vague for a filter to find it again, as after a silence.
    pub fn is_vague(&self, belief: &Belief, target: usize) -> bool {
        let is_vague =
            |axis: &Axis| axis.variance(belief, target) > (PEAK_WIDTH * axis.spacing).powi(2);
        self.lattice.axes.iter().any(is_vague)
    }
}

/// The scenario's area, or else the box round its sensors.
fn area_of(scenario: &Scenario) -> Result<Vec<[f64; 2]>, Error> {
    if let Some(area) = scenario.area() {
        return Ok(area.to_vec());
    }
    let locations = scenario.model().sensor().locations();
    let bounds = |axis: usize| {
        let widen = |[low, high]: [f64; 2], at: &[f64; 2]| [low.min(at[axis]), high.max(at[axis])];
        locations
            .iter()
            .fold([f64::INFINITY, f64::NEG_INFINITY], widen)
    };
    let area = vec![bounds(0), bounds(1)];
    if scenario.model().positions().len() == 2 && area.iter().all(|[low, high]| low < high) {
        return Ok(area);
    }
    Err(Error::Unfit(
        "the scenario needs an `area` in which to look for targets, since its sensors do not \
         mark one out"
            .into(),
    ))
}
