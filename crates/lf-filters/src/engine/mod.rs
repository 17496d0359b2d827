//! A filter with all that a real log needs round it: a search for the start, alarms and recovery.

mod challenge;
mod recovery;
mod track;
mod turnover;

use lf_models::{Model, Reading, Start};

pub use self::track::Track;
use crate::alarm::Outlook;
use crate::error::check_readings;
use crate::machine::Machine;
use crate::screen::Screen;
use crate::search::{Hypothesis, Scout};
use crate::terrain::widest;
use crate::{Belief, Census, Context, Error, Event, Flock, Health, Kalman, ParticleFilter};

/// A longer interval, some thirty years, tells no less of a target, and its powers would overflow.
const LONGEST: f64 = 1e9;

/// Steps any number of [`Track`]s by one filter, finds their targets, and finds them again when
/// they are lost.
///
/// It holds the filter's settings and working memory, so one is enough for all the tags of a
/// thread. A track's result does not depend on the others.
///
/// ```
/// use lf_filters::{Engine, Method, ParticleFilter};
/// use lf_models::{ConstantVelocity, Model, Noise, Placement, Range, Reading, Start};
///
/// let anchors = vec![[0.0, 0.0, 0.0], [8.0, 0.0, 0.0], [0.0, 6.0, 0.0]];
/// let ranges = Range::new(anchors, Placement::plane(0.0), Noise::isotropic(3, 0.1)?)?;
/// let model = Model::new(ConstantVelocity::timed(2, 0.5)?, ranges)?;
/// let filter = ParticleFilter::new(Method::Joint, &model, &Start::new(vec![0.0; 4], 4)?, 100, 0)?;
///
/// let mut engine = Engine::new(filter)?;
/// let mut track = engine.begin(None, 0)?; // no start is known
/// for anchor in [0, 1, 2, 0, 1, 2] {
///     engine.advance(&mut track, Some(0.05), &[Reading::new(anchor, 5.0)])?;
/// }
/// let mean = engine.belief().mean(0);
/// assert!((mean[0] - 4.0).hypot(mean[2] - 3.0) < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Engine {
    pub(crate) machine: Machine,
    scout: Scout,
    census: Option<Box<Census>>,
    watches: bool,
    recovers: bool,
    /// Whether the motion overflows of itself, so that no search can help.
    unstable: bool,
    /// The particles of a filter whose tracks keep only moments.
    flock: Flock,
    belief: Belief,
    events: Vec<Event>,
    /// Whether the filter took the last frame, and the targets that were found anew in it.
    stepped: bool,
    pub(crate) fresh: Vec<usize>,
    /// A frame as one target alone would have given it, the others' states, and that target.
    own_readings: Vec<Reading>,
    others: Vec<f64>,
    incumbent: Hypothesis,
    /// The targets that are yet to be found in this frame.
    unplaced: Vec<usize>,
}

/// How one reading stood against its prediction, in noise standard deviations.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Innovation {
    /// The reading less its predicted mean.
    pub residual: f64,
    /// The variance that was predicted for that. The noise's share of it is 1.
    pub variance: f64,
    /// Whether the reading counted.
    pub used: bool,
}

impl Engine {
    /// Runs tracks by the method, settings and correction of `filter`, whose own start is dropped.
    pub fn new(filter: ParticleFilter) -> Result<Self, Error> {
        Self::of_machine(filter.0.machine)
    }

    /// The same for a Kalman filter.
    pub fn of_kalman(filter: Kalman) -> Result<Self, Error> {
        Self::of_machine(filter.inside.machine)
    }

    fn of_machine(mut machine: Machine) -> Result<Self, Error> {
        let model = machine.model().clone();
        machine.parts.keeps_particles = false;
        let engine = Self {
            machine,
            scout: Scout::new(&model)?,
            census: None,
            watches: true,
            recovers: true,
            unstable: is_unstable(&model),
            flock: Flock::default(),
            belief: Belief::new(model.state_size()),
            events: Vec::with_capacity(16),
            stepped: false,
            fresh: Vec::with_capacity(16),
            own_readings: Vec::with_capacity(model.frame_size()),
            others: Vec::new(),
            incumbent: Hypothesis::default(),
            unplaced: Vec::new(),
        };
        Ok(engine.with_recovery(true))
    }

    /// Says whether lost targets are searched for. They are by default, if at most three state
    /// components are observed. Without it, a track from a start is the plain filter's.
    #[must_use]
    pub fn with_recovery(mut self, recovers: bool) -> Self {
        self.recovers = recovers && self.census.is_none() && self.model().observed().len() <= 3;
        self.watches = true;
        self.machine.parts.observer.linearises = true;
        self
    }

    /// Saves the cost of judging a track's [health](Track::health), unless recovery needs it.
    #[must_use]
    pub fn without_alarms(mut self) -> Self {
        if !self.recovers {
            self.watches = false;
            self.machine.linearise_only_if_needed();
        }
        self
    }

    /// The model that it assumes.
    pub fn model(&self) -> &Model {
        self.machine.model()
    }

    /// A track of targets that are at `start`, or else of one target that is to be found.
    pub fn begin(&mut self, start: Option<&Start>, seed: u64) -> Result<Track, Error> {
        let Some(start) = start else {
            return self.begin_unplaced(1, seed);
        };
        let track = Track::new(self.machine.begin(start, seed)?);
        self.begun(&track);
        Ok(track)
    }

    /// A track of `targets` targets that are to be found. Several need an additive sensor.
    pub fn begin_unplaced(&mut self, targets: usize, seed: u64) -> Result<Track, Error> {
        self.machine.check_room(targets)?;
        if self.census.is_some() {
            return self.begin_empty(seed);
        }
        if targets > 1 && !self.model().sensor().is_additive() {
            return Err(Error::Unfit(format!(
                "{targets} targets can be found without a start only by sensors whose signals add up"
            )));
        }
        let mut track = Track::new(self.machine.begin_empty(seed)?);
        track.labels.extend(0..targets as u64);
        self.cast_adrift(&mut track);
        self.begun(&track);
        Ok(track)
    }

    fn begun(&mut self, track: &Track) {
        self.events.clear();
        self.fresh.clear();
        self.stepped = false;
        self.believe(track);
    }

    /// Moves `track` on by `interval` seconds, or by one step if that is `None`, and takes in
    /// `readings` from any of the sensors. With a stable motion, no value can make it fail.
    pub fn advance(
        &mut self,
        track: &mut Track,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Result<(), Error> {
        track.fetch(readings);
        let interval = interval.map(|seconds| if seconds > LONGEST { LONGEST } else { seconds });
        let result = match self.census.take() {
            Some(mut census) => {
                let result = self.advance_counting(&mut census, track, interval, readings);
                self.census = Some(census);
                result
            }
            None => self.advance_known(track, interval, readings),
        };
        result.map(|()| self.believe(track))
    }

    /// Takes a frame of the targets that the track has.
    fn advance_known(
        &mut self,
        track: &mut Track,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Result<(), Error> {
        self.events.clear();
        self.fresh.clear();
        let health = track.alarm.health;
        self.stepped = !track.adrift && self.step(track, interval, readings)?;
        if self.stepped {
            let settled = track.alarm.settled;
            self.watch(track, readings);
            self.search(track, interval, readings, settled);
        } else {
            check_readings(self.model(), readings)?;
            self.machine.parts.mover.dynamics.set(interval)?;
            track.memory.counters.steps += 1;
            self.find_all(track, readings);
        }
        match (health, track.alarm.health) {
            (before, now) if before == now => {}
            (Health::Tracking, now) => self.events.push(Event::Lost(now)),
            (_, Health::Tracking) => self.events.push(Event::Recovered),
            _ => {}
        }
        Ok(())
    }

    /// The filter's own step. If it overflows, the track is cast adrift, and this gives `false`.
    fn step(
        &mut self,
        track: &mut Track,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Result<bool, Error> {
        let lends = self.machine.is_gaussian();
        if lends {
            std::mem::swap(&mut self.flock, &mut track.memory.flock);
        }
        let wild = track.memory.counters.wild_readings;
        let result = self.machine.advance(&mut track.memory, interval, readings);
        if track.is_guessing() {
            track.memory.counters.wild_readings = wild;
        }
        if lends {
            std::mem::swap(&mut self.flock, &mut track.memory.flock);
        }
        match result {
            Ok(()) => self.events.extend(&self.machine.parts.observer.events),
            Err(Error::Diverged(_)) if !self.unstable => {
                track.memory.counters.steps -= 1;
                self.cast_adrift(track);
            }
            Err(error) => return Err(error),
        }
        Ok(!track.adrift)
    }

    /// Judges how well the track foretold the frame.
    fn watch(&mut self, track: &mut Track, readings: &[Reading]) {
        if !self.watches {
            return;
        }
        let (observer, memory) = (&self.machine.parts.observer, &track.memory);
        let (model, targets) = (&observer.model, memory.gaussians.targets());
        let share = readings.len() as f64 / model.frame_size() as f64;
        let variances =
            (0..targets).map(|target| widest(model, memory.gaussians.covariance(target)));
        let outlook = Outlook {
            likelihood: &observer.likelihood,
            linearisation: &observer.linearisation,
            targets,
            variance: variances.fold(0.0, f64::max),
            field: observer
                .rules
                .local
                .then_some((self.scout.terrain.spacing, share.min(1.0))),
        };
        // A sensor that the others contradict may be the one that is right, so it still gives
        // grounds for a search.
        track.alarm.observe(&outlook, |slot| {
            let fault = memory.screen.fault(&observer.rules, readings[slot].channel);
            let value = readings[slot].value;
            let stray = value.is_nan()
                || memory.screen.is_code(value) && !only_codes(&memory.screen, readings);
            (!stray && fault.is_none(), !stray && fault != Some(true))
        });
    }

    fn believe(&mut self, track: &Track) {
        self.belief.clear();
        let gaussians = &track.memory.gaussians;
        for (target, &label) in track.labels.iter().enumerate() {
            if let Some(search) = &track.finding {
                let all = &mut self.scout.scratch;
                search.collapse(all);
                self.belief.push(label, 1.0, &all.mean, &all.covariance);
            } else {
                self.belief.push(
                    label,
                    track.existence.get(target).copied().unwrap_or(1.0),
                    gaussians.mean(target),
                    gaussians.covariance(target),
                );
            }
        }
        self.fresh
            .iter()
            .for_each(|&target| self.belief.set_fresh(target, true));
    }

    /// What is believed of the track that was begun or advanced last.
    pub fn belief(&self) -> &Belief {
        &self.belief
    }

    /// What was noticed in the last frame.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// How each reading of the last frame stood against its prediction. There are none if the
    /// track had no prediction yet, or [without alarms](Self::without_alarms).
    pub fn innovations(&self) -> impl Iterator<Item = Innovation> {
        let observer = &self.machine.parts.observer;
        let count =
            observer.likelihood.residuals().len() * usize::from(self.stepped && self.watches);
        (0..count).map(|slot| {
            let (residual, variance) = observer
                .linearisation
                .innovation(&observer.likelihood, slot);
            let used = observer.likelihood.uses(slot);
            Innovation {
                residual,
                variance,
                used,
            }
        })
    }

    /// Whether it has a correction of [`Stage::Reported`](crate::Stage::Reported).
    pub fn corrects_reports(&self) -> bool {
        self.machine.reporter.is_some()
    }

    /// Runs that correction on `belief`, if there is one. Gives `true` if it was dropped because
    /// it was not finite.
    pub fn correct(&mut self, belief: &mut Belief, context: &Context) -> Result<bool, Error> {
        match &mut self.machine.reporter {
            Some(reporter) => reporter.correct(belief, context),
            None => Ok(false),
        }
    }

    /// A track's particles, if the filter has any and the track has targets.
    pub fn flock<'a>(&'a mut self, track: &'a Track) -> Option<&'a Flock> {
        if self.machine.particles == 0 || track.labels.is_empty() {
            return None;
        }
        if !self.machine.is_gaussian() {
            return Some(&track.memory.flock);
        }
        self.machine
            .place_particles(&track.memory.gaussians, &mut self.flock);
        Some(&self.flock)
    }
}

/// Whether a frame has several readings, all of which look like codes. They may then be true.
fn only_codes(screen: &Screen, readings: &[Reading]) -> bool {
    readings.len() > 1 && readings.iter().all(|own| screen.is_code(own.value))
}

/// Whether the motion's mean grows exponentially.
fn is_unstable(model: &Model) -> bool {
    let (mut state, mut next) = (vec![1.0; model.state_size()], vec![0.0; model.state_size()]);
    for _ in 0..1_000 {
        model.motion().mean(&state, &mut next);
        std::mem::swap(&mut state, &mut next);
    }
    !state.iter().all(|value| value.abs() < 1e20)
}
