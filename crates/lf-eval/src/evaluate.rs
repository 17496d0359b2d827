//! Simulating, tracking and scoring, a frame at a time.

use std::ops::Range;
use std::time::{Duration, Instant};

use lf_filters::{Belief, Counters, Filter};
use lf_io::Time;
use lf_models::{Reading, Start, limits};
use rayon::prelude::*;

use crate::score::Scorer;
use crate::{
    Error, Frame, Row, SceneScore, Scenes, Session, SessionOptions, Starts, Tracker, Trails,
    filter_seed,
};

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
    /// Each is tracked as `lflock track` tracks the files of `lflock simulate`: steps from their
    /// stated start, and logs from none. `progress` is called as each run ends. Only `step_us`
    /// depends on the number of threads.
    pub fn evaluate(
        &self,
        tracker: &Tracker,
        runs: Range<usize>,
        progress: impl Fn(&SceneScore) + Sync,
    ) -> Result<Vec<SceneScore>, Error> {
        let tracker = tracker.clone().with_threads(1);
        in_parallel(runs, progress, |run| {
            if self.is_open() || tracker.has_census() {
                self.score_open(&tracker, run, |_: &Belief, _: &[u64], _: &[f64]| ())
            } else {
                self.score(&tracker, run, |_, _| ())
            }
        })
    }

    /// The same for a filter of your own, which `build` makes from a start and a seed.
    ///
    /// Such a filter is told the start of a log too, and cannot follow several tags.
    pub fn evaluate_with(
        &self,
        build: impl Fn(&Start, u64) -> Result<Box<dyn Filter>, Error> + Sync,
        runs: Range<usize>,
        progress: impl Fn(&SceneScore) + Sync,
    ) -> Result<Vec<SceneScore>, Error> {
        if self.tags() > 1 || self.is_open() {
            let cause = "one filter can follow neither several tags, nor targets that come and go";
            return Err(Error::Unfit(cause.into()));
        }
        in_parallel(runs, progress, |run| self.score_filter(&build, run))
    }

    /// Tracks one run, and keeps its tracks: with several tags, those of the first one heard.
    pub fn trace(&self, tracker: &Tracker, run: usize) -> Result<Trace, Error> {
        let tracker = tracker.clone().with_threads(1);
        let mut truth = Trails::new(self.scenario().model());
        let (mut estimates, mut first) = (truth.clone(), None);
        let score = if self.is_open() || tracker.has_census() {
            let mut step = 0.0;
            self.score_open(
                &tracker,
                run,
                |belief: &Belief, labels: &[u64], states: &[f64]| {
                    let own = (0..belief.targets()).map(|target| belief.label(target));
                    step += 1.0;
                    estimates.push_labelled(step, own, belief.states());
                    truth.push_labelled(step, labels.iter().copied(), states);
                },
            )
        } else {
            self.score(&tracker, run, |row, states| {
                let first = first.get_or_insert_with(|| row.tag.map(String::from));
                if first.as_deref() == row.tag {
                    estimates.push(row.belief.states());
                    truth.push(states);
                }
            })
        }?;
        Ok(Trace {
            score,
            truth,
            estimates,
        })
    }

    fn score(
        &self,
        tracker: &Tracker,
        run: usize,
        mut watch: impl FnMut(&Row, &[f64]),
    ) -> Result<SceneScore, Error> {
        let (mut scorer, mut time) = (
            Scorer::new(self.scenario(), self.targets(), run),
            Duration::ZERO,
        );
        let mut track = |session: &mut Session, frame: &Frame, truth: &[f64]| {
            let (began, mut scored) = (Instant::now(), Ok(()));
            session.push(frame, |row| {
                time += began.elapsed();
                scored = scorer.add(row.belief.states(), row.std, truth);
                watch(row, truth);
            })?;
            scored
        };
        let mut options = SessionOptions::default();
        (options.seed, options.targets) = (self.seed, Some(self.targets()));
        let counters: Counters = if self.scenario().follows_time() {
            options.max_tags = self.tags();
            let mut session = Session::unwatched(tracker, self.scenario(), &options)?;
            let mut log = self.begin_log(run)?;
            while let Some(simulated) = log.advance() {
                let frame = Frame::at(simulated.time, simulated.readings);
                let frame = simulated.tag.map_or(frame, |tag| frame.with_tag(tag));
                track(&mut session, &frame, simulated.truth)?;
            }
            session.counters()
        } else {
            let mut simulation = self.begin(run)?;
            options.starts = Starts::Same(simulation.start().clone());
            let mut session = Session::unwatched(tracker, self.scenario(), &options)?;
            let (name, mut readings, mut step) = (run.to_string(), Vec::new(), 0);
            while let Some((truth, frame)) = simulation.advance_exactly() {
                readings.clear();
                readings.extend(Reading::of_frame(frame));
                step += 1;
                let frame = Frame::step(step, &readings).with_run(run as u64, &name);
                track(&mut session, &frame, truth)?;
            }
            session.counters()
        };
        Ok(scorer.finish(time, counters))
    }

    fn score_filter(
        &self,
        build: impl Fn(&Start, u64) -> Result<Box<dyn Filter>, Error>,
        run: usize,
    ) -> Result<SceneScore, Error> {
        let (mut scorer, mut time) = (
            Scorer::new(self.scenario(), self.targets(), run),
            Duration::ZERO,
        );
        let seed = filter_seed(self.seed, run as u64);
        let mut filter;
        if self.scenario().follows_time() {
            let (mut log, mut last) = (self.begin_log(run)?, None::<Time>);
            filter = build(log.start(), seed)?;
            while let Some(frame) = log.advance() {
                let interval = frame
                    .time
                    .since(last.replace(frame.time).unwrap_or(frame.time));
                let began = Instant::now();
                let estimate = filter.advance(Some(interval), frame.readings)?;
                time += began.elapsed();
                scorer.add(estimate.states(), estimate.std(), frame.truth)?;
            }
        } else {
            let mut simulation = self.begin(run)?;
            filter = build(simulation.start(), seed)?;
            while let Some((truth, frame)) = simulation.advance() {
                let began = Instant::now();
                let estimate = filter.step(frame)?;
                time += began.elapsed();
                scorer.add(estimate.states(), estimate.std(), truth)?;
            }
        }
        Ok(scorer.finish(time, filter.counters()))
    }
}

fn in_parallel(
    runs: Range<usize>,
    progress: impl Fn(&SceneScore) + Sync,
    score: impl Fn(usize) -> Result<SceneScore, Error> + Sync,
) -> Result<Vec<SceneScore>, Error> {
    // A shard may well be empty.
    limits::check("runs", runs.len().max(1), MAX_RUNS)?;
    runs.into_par_iter()
        // Any thread may take any run, so that all end together.
        .with_max_len(1)
        .map(|run| score(run).inspect(&progress))
        .collect()
}
