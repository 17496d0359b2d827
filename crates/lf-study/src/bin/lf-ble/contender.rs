//! A tracker under test, and its errors on recorded tracks.

use anyhow::{Context, Result};
use lf_eval::{FilterKind, Tracker};
use lf_metrics::Points;
use lf_models::{Scenario, derive_seed};
use rayon::prelude::*;

use crate::data_set::{Point, Track, mean};
use crate::path_loss::Settings;

#[derive(Clone)]
pub struct Contender {
    pub label: String,
    pub settings: Settings,
    pub scenario: Scenario,
    pub tracker: Tracker,
}

impl Contender {
    /// A plain filter.
    pub fn new(label: &str, filter: FilterKind, settings: Settings, scenario: Scenario) -> Self {
        Self {
            label: label.into(),
            settings,
            tracker: Tracker::new(filter, scenario.model()),
            scenario,
        }
    }

    pub fn with_particles(mut self, particles: usize) -> Self {
        self.tracker = self.tracker.with_particles(particles);
        self
    }

    /// The estimated position after each frame.
    pub fn follow(&self, track: &Track, seed: u64) -> Result<Vec<Point>> {
        let start = self.scenario.start(track.start_state())?;
        let mut filter = self.tracker.build(&start, seed)?;
        let positions = track.frames.iter().map(|frame| {
            let state = filter.step(&frame.readings)?.states();
            Ok([state[0], state[2]])
        });
        let positions: Result<_> = positions.collect();
        positions.with_context(|| format!("{} on {}", self.label, track.name))
    }

    /// The track's mean OSPA for each of `count` seeds, as `lflock score` gives it.
    pub fn errors(&self, track: &Track, seed: u64, count: u64) -> Result<Vec<f64>> {
        let error = |index: u64| {
            let estimates = self.follow(track, derive_seed(seed, index))?;
            let mut errors = Vec::new();
            for (estimate, frame) in estimates.iter().zip(&track.frames) {
                if let Some(truth) = &frame.truth {
                    let (estimate, truth) = (Points::new(estimate, 2)?, Points::new(truth, 2)?);
                    errors.push(lf_metrics::ospa(
                        estimate,
                        truth,
                        self.scenario.cutoff(),
                        2.0,
                    )?);
                }
            }
            Ok(mean(errors))
        };
        (0..count).into_par_iter().map(error).collect()
    }
}
