//! Simulating, tracking and scoring, a frame at a time.

use std::ops::Range;
use std::time::{Duration, Instant};

use lf_filters::{Estimate, Filter};
use lf_models::{Start, limits};
use rayon::prelude::*;

use crate::score::Scorer;
use crate::{Error, SceneScore, Scenes, Tracker, Trails, filter_seed};

/// The most runs that one call scores.
pub const MAX_RUNS: usize = 10_000_000;

/// One tracked run, for a plot.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trace {
    /// Its score, as in an evaluation.
    pub score: SceneScore,
    /// The true tracks.
    pub truth: Trails,
    /// The estimated tracks.
    pub estimates: Trails,
}

impl Scenes {
    /// Scores `tracker` on each of `runs`, in order, sharing them among `rayon`'s threads.
    ///
    /// `progress` is called as each run ends. Only `step_us` depends on the number of threads.
    pub fn evaluate(
        &self,
        tracker: &Tracker,
        runs: Range<usize>,
        progress: impl Fn(&SceneScore) + Sync,
    ) -> Result<Vec<SceneScore>, Error> {
        let tracker = tracker.clone().with_threads(1);
        self.evaluate_with(|start, seed| tracker.build(start, seed), runs, progress)
    }

    /// The same for a filter of your own, which `build` makes from a start and a seed.
    pub fn evaluate_with(
        &self,
        build: impl Fn(&Start, u64) -> Result<Box<dyn Filter>, Error> + Sync,
        runs: Range<usize>,
        progress: impl Fn(&SceneScore) + Sync,
    ) -> Result<Vec<SceneScore>, Error> {
        // A shard may well be empty.
        limits::check("runs", runs.len().max(1), MAX_RUNS)?;
        runs.into_par_iter()
            // Any thread may take any run, so that all end together.
            .with_max_len(1)
            .map(|run| self.score(&build, run, |_, _| ()).inspect(&progress))
            .collect()
    }

    /// Tracks one run, and keeps its tracks.
    pub fn trace(&self, tracker: &Tracker, run: usize) -> Result<Trace, Error> {
        let tracker = tracker.clone().with_threads(1);
        let mut truth = Trails::new(self.scenario().model());
        let mut estimates = truth.clone();
        let build = |start: &Start, seed| tracker.build(start, seed);
        let score = self.score(build, run, |estimate, states| {
            estimates.push(estimate.states());
            truth.push(states);
        })?;
        Ok(Trace {
            score,
            truth,
            estimates,
        })
    }

    fn score(
        &self,
        build: impl Fn(&Start, u64) -> Result<Box<dyn Filter>, Error>,
        run: usize,
        mut watch: impl FnMut(&Estimate, &[f64]),
    ) -> Result<SceneScore, Error> {
        let mut simulation = self.begin(run)?;
        let mut filter = build(simulation.start(), filter_seed(self.seed, run as u64))?;
        let mut scorer = Scorer::new(self.scenario(), self.targets(), run);
        let mut time = Duration::ZERO;
        while let Some((truth, frame)) = simulation.advance() {
            let began = Instant::now();
            let estimate = filter.step(frame)?;
            time += began.elapsed();
            scorer.add(estimate, truth)?;
            watch(estimate, truth);
        }
        Ok(scorer.finish(time, filter.counters()))
    }
}
