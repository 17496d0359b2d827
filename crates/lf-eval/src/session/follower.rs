//! One tag's track, with what it takes to keep its time.

use std::sync::Arc;

use lf_filters::{Belief, Counters, Dynamics, Engine, Smoother, Track};
use lf_models::{Reading, derive_seed};

use super::plan::{Arrival, Identity, Plan};
use super::roster::When;
use crate::Error;

/// The most skipped steps that a motion without a step length is moved through one by one.
const LONGEST_SKIP: u64 = lf_io::limits::GAP;

pub(super) struct Follower {
    pub track: Track,
    pub identity: Arc<Identity>,
    /// Which of the desk's engines moves it.
    pub engine: usize,
    pub labels: Vec<u64>,
    /// The frames that it has taken in, and what its track had counted after the last.
    pub frames: usize,
    pub counted: Counters,
    /// The time and the step of the last frame.
    last: (i128, u64),
    targets: usize,
    seed: u64,
    /// What ticks are predicted from.
    pub latest: Option<Box<Belief>>,
    pub smoothing: Option<Box<Smoothing>>,
}

pub(super) struct Smoothing {
    pub smoother: Smoother,
    /// The time of the last belief that went in.
    last: i128,
    /// Whether the track has ended, so that only its waiting rows keep it.
    pub has_ended: bool,
}

impl Follower {
    pub fn new(
        arrival: Arrival,
        plan: &Plan,
        index: usize,
        engine: &mut Engine,
    ) -> Result<Self, Error> {
        let model = plan.scenario.model();
        let smoothing = || Smoothing {
            // With no lag of its own, it gives up a belief whenever the desk asks.
            smoother: Smoother::new(model, Some(0.0)),
            last: 0,
            has_ended: false,
        };
        let track = match &arrival.start {
            Some(start) => engine.begin(Some(start), arrival.seed)?,
            None => search(engine, arrival.targets, arrival.seed)?,
        };
        Ok(Self {
            track,
            identity: arrival.identity,
            engine: index,
            labels: arrival.labels,
            frames: 0,
            counted: Counters::default(),
            last: (0, 0),
            targets: arrival.targets,
            seed: arrival.seed,
            latest: plan
                .every
                .map(|_| Box::new(Belief::new(model.state_size()))),
            smoothing: plan.smooths().then(smoothing).map(Box::new),
        })
    }

    /// Takes in the frame at `when`. Gives the interval that it moved by, as the engine counts it.
    pub fn advance(
        &mut self,
        engine: &mut Engine,
        plan: &Plan,
        when: When,
        readings: &[Reading],
    ) -> Result<Option<f64>, lf_filters::Error> {
        let (time, step) = std::mem::replace(&mut self.last, (when.at, when.step.unwrap_or(0)));
        self.frames += 1;
        let interval = match when.step.map(|now| now.saturating_sub(step)) {
            None if self.frames == 1 => Some(0.0),
            None => Some(seconds(when.at - time)),
            Some(steps) if steps == 1 || self.frames == 1 => None,
            Some(steps) => match plan.scenario.model().motion().step_length() {
                Some(length) => Some(steps as f64 * length),
                None if steps == 0 => Some(0.0),
                None => {
                    for _ in 1..steps.min(LONGEST_SKIP) {
                        engine.advance(&mut self.track, None, &[])?;
                    }
                    None
                }
            },
        };
        engine.advance(&mut self.track, interval, readings)?;
        Ok(interval)
    }

    /// Throws the track away, and searches anew from these `readings`.
    pub fn restart(
        &mut self,
        engine: &mut Engine,
        readings: &[Reading],
    ) -> Result<(), lf_filters::Error> {
        self.track = search(
            engine,
            self.targets,
            derive_seed(self.seed, self.frames as u64),
        )?;
        self.counted = Counters::default();
        engine.advance(&mut self.track, Some(0.0), readings)
    }

    /// Writes what is believed at a tick, from the last frame before it.
    pub fn predict(
        &self,
        dynamics: &mut Dynamics,
        when: When,
        belief: &mut Belief,
    ) -> Result<(), Error> {
        if let Some(latest) = &self.latest {
            belief.clone_from(latest);
        }
        (0..belief.targets()).for_each(|target| belief.set_fresh(target, false));
        Ok(dynamics.predict(belief, Some(seconds(when.at - self.last.0).max(0.0)))?)
    }
}

impl Smoothing {
    /// Takes in `belief`, which the filter reached over `interval`, or else a tick lies between.
    pub fn push(&mut self, when: When, interval: Option<Option<f64>>, belief: &Belief) {
        let before = std::mem::replace(&mut self.last, when.at);
        let interval = interval.unwrap_or(Some(seconds(when.at - before).max(0.0)));
        self.smoother.push(0.0, interval, belief);
    }
}

fn search(engine: &mut Engine, targets: usize, seed: u64) -> Result<Track, lf_filters::Error> {
    match targets {
        1 => engine.begin(None, seed),
        _ => engine.begin_unplaced(targets, seed),
    }
}

fn seconds(nanoseconds: i128) -> f64 {
    // The processor converts 64 bits itself, and they hold 292 years.
    i64::try_from(nanoseconds).map_or_else(|_| nanoseconds as f64, |short| short as f64) / 1e9
}
