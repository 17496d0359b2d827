//! Tracking and scoring runs in which the tracker's count of targets may change.

use std::time::{Duration, Instant};

use lf_filters::nalgebra::{DMatrix, DVector};
use lf_filters::{Belief, Context, Counters};
use lf_metrics::{Points, gospa, ospa};
use lf_models::{Reading, Scenario};

use crate::score::{INTERVAL, ORDER, lost_at};
use crate::turnover::{Labelled, Tally};
use crate::{Error, Frame, SceneScore, Scenes, Session, SessionOptions, Tracker, filter_seed};

/// What is seen of each step: the belief, and the true targets' labels and states.
pub(crate) trait Watch: FnMut(&Belief, &[u64], &[f64]) {}
impl<F: FnMut(&Belief, &[u64], &[f64])> Watch for F {}

impl Scenes {
    /// Scores a run in which targets come and go, or in which the tracker counts them.
    pub(crate) fn score_open(
        &self,
        tracker: &Tracker,
        run: usize,
        watch: impl Watch,
    ) -> Result<SceneScore, Error> {
        if tracker.has_census() {
            self.score_counting(tracker, run, watch)
        } else {
            self.score_told(tracker, run, watch)
        }
    }

    /// Scores a `tracker` that has a census, and is told nothing.
    fn score_counting(
        &self,
        tracker: &Tracker,
        run: usize,
        watch: impl Watch,
    ) -> Result<SceneScore, Error> {
        let options = SessionOptions {
            seed: self.seed,
            ..SessionOptions::default()
        };
        let mut session = Session::unwatched(tracker, self.scenario(), &options)?;
        let (mut scorer, name) = (
            OpenScorer::new(self.scenario(), run, watch),
            run.to_string(),
        );
        self.play(run, |frame, labels, states| {
            let (began, mut scored) = (Instant::now(), Ok(()));
            session.push(&frame.with_run(run as u64, &name), |row| {
                scored = scorer.add(began.elapsed(), row.belief, labels, states);
            })?;
            scored
        })?;
        Ok(scorer.finish(session.counters()))
    }

    /// Hands `take` each frame of a run, with the true targets' labels and states.
    fn play(
        &self,
        run: usize,
        mut take: impl FnMut(Frame, &[u64], &[f64]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut readings, mut number) = (Vec::new(), 0);
        let mut take_step = |frame: &[f64], labels: &[u64], states: &[f64]| {
            readings.clear();
            readings.extend(Reading::of_frame(frame));
            number += 1;
            take(Frame::step(number, &readings), labels, states)
        };
        let everyone = Vec::from_iter(0..self.targets() as u64);
        if self.is_open() {
            let mut simulation = self.begin_open(run)?;
            while let Some(step) = simulation.advance()? {
                take_step(step.frame, step.labels, step.states)?;
            }
        } else if !self.scenario().follows_time() {
            let mut simulation = self.begin(run)?;
            while let Some((states, frame)) = simulation.advance_exactly() {
                take_step(frame, &everyone, states)?;
            }
        } else if self.tags() == 1 {
            let mut log = self.begin_log(run)?;
            while let Some(frame) = log.advance() {
                take(
                    Frame::at(frame.time, frame.readings),
                    &everyone,
                    frame.truth,
                )?;
            }
        } else {
            let cause = "a tracker that counts targets is scored on one field, not on several tags";
            return Err(Error::Unfit(cause.into()));
        }
        Ok(())
    }

    /// Scores a `tracker` that is told of each birth, with its true start, and of each death.
    fn score_told(
        &self,
        tracker: &Tracker,
        run: usize,
        watch: impl Watch,
    ) -> Result<SceneScore, Error> {
        let size = self.scenario().model().state_size();
        let start = self.scenario().start(vec![0.0; size])?;
        let variances = DVector::from_column_slice(start.std()).map(|std| std * std);
        let covariance = DMatrix::from_diagonal(&variances);

        let mut engine = tracker.engine(self.seed)?.without_alarms();
        let mut track = engine.begin_empty(filter_seed(self.seed, run as u64))?;
        let mut scorer = OpenScorer::new(self.scenario(), run, watch);
        let (mut belief, mut readings) = (Belief::new(size), Vec::new());
        let mut simulation = self.begin_open(run)?;
        while let Some(step) = simulation.advance()? {
            readings.clear();
            readings.extend(Reading::of_frame(step.frame));
            let began = Instant::now();
            for label in (0..belief.targets()).map(|target| belief.label(target)) {
                if !step.labels.contains(&label) {
                    engine.remove_target(&mut track, label);
                }
            }
            let born = &step.labels[track.targets()..];
            for (&label, start) in born.iter().zip(step.starts.chunks_exact(size)) {
                engine.add_target(&mut track, label, start, covariance.as_slice())?;
            }
            engine.advance(&mut track, None, &readings)?;
            belief.clone_from(engine.belief());
            engine.correct(&mut belief, &Context::new(track.counters().steps, None))?;
            scorer.add(began.elapsed(), &belief, step.labels, step.states)?;
        }
        Ok(scorer.finish(track.counters()))
    }
}

/// The score of one run, for sets that may differ in size.
struct OpenScorer<'a, W> {
    scenario: &'a Scenario,
    watch: W,
    /// Sums, in the fields that will hold means.
    score: SceneScore,
    tally: Tally,
    /// The pairs of an estimate and a target, over all steps.
    pairs: usize,
}

impl<'a, W: Watch> OpenScorer<'a, W> {
    fn new(scenario: &'a Scenario, run: usize, watch: W) -> Self {
        let axes = scenario.model().positions().len();
        Self {
            scenario,
            watch,
            score: SceneScore {
                run,
                coverage: vec![0.0; axes],
                ..SceneScore::default()
            },
            tally: Tally::new(axes, lost_at(scenario.cutoff())),
            pairs: 0,
        }
    }

    fn add(
        &mut self,
        time: Duration,
        belief: &Belief,
        labels: &[u64],
        states: &[f64],
    ) -> Result<(), Error> {
        (self.watch)(belief, labels, states);
        let (score, model, cutoff) = (
            &mut self.score,
            self.scenario.model(),
            self.scenario.cutoff(),
        );
        let (std, axes) = (Vec::from_iter(belief.std()), score.coverage.len());
        let [means, std, truth] =
            [belief.states(), &std, states].map(|all| model.positions_of(all));
        let (estimated, actual) = (Points::new(&means, axes)?, Points::new(&truth, axes)?);
        score.ospa_last = ospa(estimated, actual, cutoff, ORDER)?;
        score.ospa += score.ospa_last;
        score.gospa += gospa(estimated, actual, cutoff, ORDER)?;
        score.step_us += time.as_secs_f64() * 1e6;

        let own_labels = Vec::from_iter((0..belief.targets()).map(|target| belief.label(target)));
        let [estimated, actual] = [(&own_labels[..], &means), (labels, &truth)]
            .map(|(labels, positions)| Labelled { labels, positions });
        let pairs = self.tally.add(estimated, actual)?;
        let mut squares = 0.0;
        for (own, target) in &pairs {
            for (axis, covered) in score.coverage.iter_mut().enumerate() {
                let error = means[own * axes + axis] - truth[target * axes + axis];
                *covered += f64::from(error.abs() <= INTERVAL * std[own * axes + axis]);
                squares += error * error;
            }
        }
        score.mse += squares;
        score.mse_last = squares / pairs.len() as f64;
        score.lost = labels.len() - pairs.len();
        self.pairs += pairs.len();
        Ok(())
    }

    fn finish(self, counters: Counters) -> SceneScore {
        let (sums, turnover) = (self.score, self.tally.finish());
        let (steps, pairs) = (turnover.steps as f64, self.pairs as f64);
        SceneScore {
            ospa: sums.ospa / steps,
            gospa: sums.gospa / steps,
            mse: sums.mse / pairs,
            coverage: sums.coverage.iter().map(|sum| sum / pairs).collect(),
            swaps: turnover.switches,
            step_us: sums.step_us / steps,
            wild_readings: counters.wild_readings,
            dropped_corrections: counters.dropped_corrections,
            turnover: Some(turnover),
            ..sums
        }
    }
}
