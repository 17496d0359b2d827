//! Scoring a candidate: each fold is tracked, as users would, by what the other folds gave.

use std::ops::Range;

use lf_eval::{Tracked, Tracker, track_run};
use lf_filters::Method;
use lf_io::SiteRun;
use lf_models::{Reporting, Scenario};
use rayon::prelude::*;

use super::measure::Measure;
use super::score::Score;
use crate::blueprint::Blueprint;
use crate::error::Result;
use crate::folds::{FOLDS, Folded, Piece};
use crate::settings::Settings;

/// About the most frames that one trial tracks. More would not change the choices.
const MOST_FRAMES: usize = 24_000;
/// A run without a start is not scored while the target is searched for: for these seconds, or
/// this share of its frames if that is less.
const SEARCH: (f64, f64) = (5.0, 0.2);

/// Frames that are tracked in one go.
pub(crate) struct Stretch {
    /// All that was recorded.
    pub run: SiteRun,
    /// The same without the readings that the measure withholds, if it does.
    pub shown: Option<SiteRun>,
    pub fold: usize,
    pub scored: Vec<Range<usize>>,
}

pub(crate) struct Judge<'a> {
    blueprint: &'a Blueprint,
    pub stretches: Vec<Stretch>,
    pub measure: Measure,
    /// Whether whole runs are held out.
    pub by_run: bool,
}

/// Tracks `run` with the default filter. All candidates meet the same random numbers.
pub(crate) fn track(scenario: &Scenario, run: &SiteRun, smooth: bool) -> Result<Tracked> {
    let fewest = Method::Joint.fewest_particles(scenario.model().state_size());
    let method = if fewest <= Tracker::DEFAULT_PARTICLES {
        Method::Joint
    } else {
        Method::App
    };
    let mut tracker = Tracker::new(method, scenario.model())
        .with_economy(true)
        .with_recovery(true);
    if scenario.births().is_some() && run.start().is_none() {
        tracker = tracker.with_census(scenario)?;
    }
    Ok(track_run(&tracker, scenario, run, 0, smooth)?)
}

impl<'a> Judge<'a> {
    pub fn new(blueprint: &'a Blueprint, data: &Folded, measure: Measure) -> Self {
        let mut stretches = Vec::new();
        for pieces in data.by_runs() {
            let run = data.runs[pieces[0].run];
            let is_started = run.start().is_some() || blueprint.given().prior().is_some();
            if is_started {
                // Such a run can only be tracked from its beginning.
                let early = pieces.partition_point(|piece| piece.frames.start < MOST_FRAMES / 2);
                for fold in 0..FOLDS {
                    let own = pieces[..early].iter().filter(|piece| piece.fold == fold);
                    stretches.extend(Stretch::new(run, 0, &Vec::from_iter(own), 0));
                }
                continue;
            }
            let times = run.times();
            let found = times.partition_point(|time| *time < times[0] + SEARCH.0);
            let found = found.min((SEARCH.1 * run.len() as f64) as usize);
            let together = if data.by_run && run.len() <= MOST_FRAMES / FOLDS {
                pieces.len()
            } else {
                1
            };
            for own in pieces.chunks(together) {
                // A lead-in lets the filter settle before it is scored.
                let first = own[0].frames.start.saturating_sub(own[0].frames.len() / 2);
                stretches.extend(Stretch::new(run, first, &Vec::from_iter(own), found));
            }
        }
        let frames: usize = stretches.iter().map(|stretch| stretch.run.len()).sum();
        // An odd stride meets every fold.
        let stride = (frames / MOST_FRAMES).min(stretches.len() / (2 * FOLDS)) | 1;
        let mut stretches = Vec::from_iter(stretches.into_iter().step_by(stride));
        for (index, stretch) in stretches.iter_mut().enumerate() {
            stretch.shown = measure.shown(&stretch.run, index);
        }
        Self {
            blueprint,
            stretches,
            measure,
            by_run: data.by_run,
        }
    }

    /// What `look` makes of each stretch, under its fold's `settings`.
    pub fn each<T: Send>(
        &self,
        settings: impl Fn(usize) -> Settings + Sync,
        look: impl Fn(usize, &Stretch, &Scenario) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let build = |fold| {
            let mut settings = settings(fold);
            if !self.measure.has_truth() {
                // Readings are foretold from the belief itself.
                settings.reporting = Reporting::default();
            }
            self.blueprint.build(&settings)
        };
        let scenarios = (0..FOLDS)
            .into_par_iter()
            .map(build)
            .collect::<Result<Vec<_>>>()?;
        let stretches = self.stretches.par_iter().enumerate().with_max_len(1);
        stretches
            .map(|(index, stretch)| look(index, stretch, &scenarios[stretch.fold]))
            .collect()
    }

    pub fn score(&self, settings: impl Fn(usize) -> Settings + Sync) -> Result<Score> {
        let tallies = self.each(settings, |index, stretch, scenario| {
            let tracked = track(
                scenario,
                stretch.shown.as_ref().unwrap_or(&stretch.run),
                false,
            )?;
            self.measure
                .tally(scenario, index, stretch, &tracked.filtered)
        })?;
        Ok(Score::new(tallies.concat()))
    }
}

impl Stretch {
    /// From frame `first` to the end of `pieces`, which are scored from frame `found` on.
    fn new(run: &SiteRun, first: usize, pieces: &[&Piece], found: usize) -> Option<Self> {
        let last = pieces.last()?;
        let scored =
            |piece: &&Piece| piece.frames.start.max(found) - first..piece.frames.end - first;
        Some(Self {
            run: run.slice(first..last.frames.end),
            shown: None,
            fold: last.fold,
            scored: pieces
                .iter()
                .map(scored)
                .filter(|frames| !frames.is_empty())
                .collect(),
        })
    }

    pub fn scored_frames(&self) -> impl Iterator<Item = usize> {
        self.scored.iter().cloned().flatten()
    }
}
