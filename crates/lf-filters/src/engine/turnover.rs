//! Targets that join and leave a track: by a [`Census`], or by the caller's word.

use lf_models::Reading;

use super::{Engine, Track};
use crate::census::Roll;
use crate::error::{check_readings, check_size};
use crate::{Census, Error};

impl Engine {
    /// Finds births and deaths by `census`, which must be for the same model.
    ///
    /// A track that has no start then begins empty. The census also finds lost targets again, so
    /// it takes the place of [recovery](Self::with_recovery).
    ///
    /// ```
    /// use lf_filters::{Census, Engine, Method, ParticleFilter};
    /// use lf_models::{Reading, Scenario};
    ///
    /// let radar = Scenario::paper_radar();
    /// let scene = radar.simulate(3, 10, 1)?;
    /// let filter = ParticleFilter::new(Method::Joint, radar.model(), scene.start(), 100, 0)?;
    /// let mut engine = Engine::new(filter)?.with_census(Census::new(&radar)?)?;
    /// let mut track = engine.begin(None, 0)?;
    /// for frame in scene.frames() {
    ///     engine.advance(&mut track, None, &Vec::from_iter(Reading::of_frame(frame)))?;
    /// }
    /// assert_eq!(engine.belief().targets(), 3);
    /// assert!(engine.belief().existence(0) > 0.99);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_census(mut self, census: Census) -> Result<Self, Error> {
        let (own, its) = (self.model(), census.model());
        check_size("the census's state", its.state_size(), own.state_size())?;
        check_size("the census's frame", its.frame_size(), own.frame_size())?;
        self.census = Some(Box::new(census));
        self.recovers = false;
        Ok(self)
    }

    /// A track of no targets yet.
    pub fn begin_empty(&mut self, seed: u64) -> Result<Track, Error> {
        let track = Track::new(self.machine.begin_empty(seed)?);
        self.begun(&track);
        Ok(track)
    }

    /// Adds to `track` a target that is known to be there, under a `label` that it has not used.
    pub fn add_target(
        &mut self,
        track: &mut Track,
        label: u64,
        mean: &[f64],
        covariance: &[f64],
    ) -> Result<(), Error> {
        let size = self.model().state_size();
        check_size("the mean", mean.len(), size)?;
        check_size("the covariance", covariance.len(), size * size)?;
        let refusal = if track.labels.contains(&label) {
            format!("the track already has a target {label}")
        } else if !mean.iter().chain(covariance).all(|value| value.is_finite()) {
            format!("target {label} has a mean or a covariance that is not finite")
        } else {
            self.end_searches(track);
            self.join(track, label, 1.0, mean, covariance)?;
            self.believe(track);
            return Ok(());
        };
        Err(Error::Unfit(refusal))
    }

    /// Removes the target with this `label` from `track`. Gives `false` if there is none.
    pub fn remove_target(&mut self, track: &mut Track, label: u64) -> bool {
        let Some(target) = track.labels.iter().position(|own| *own == label) else {
            return false;
        };
        self.end_searches(track);
        self.fresh.clear();
        self.leave(track, target);
        self.believe(track);
        true
    }

    /// Takes a frame. The dead leave before the filter sees it, and the newborn join after, with
    /// their signals taken out of it. So the filter always has the targets that are in its frame.
    pub(super) fn advance_counting(
        &mut self,
        census: &mut Census,
        track: &mut Track,
        interval: Option<f64>,
        readings: &[Reading],
    ) -> Result<(), Error> {
        check_readings(self.model(), readings)?;
        self.fresh.clear();
        self.believe(track);
        let (screen, rules) = (&track.memory.screen, &self.machine.parts.observer.rules);
        let is_stuck = |channel: usize| screen.fault(rules, channel) == Some(true);
        let roll = track
            .roll
            .get_or_insert_with(|| Box::new(Roll::new(self.belief.state_size())));
        census.take(roll, &self.belief, interval, readings, is_stuck)?;
        let (wild, readings) =
            readings.split_at(readings.len() * usize::from(census.is_drowned(roll)));
        track.memory.counters.wild_readings += wild.len();

        track.existence.resize(track.labels.len(), 1.0);
        for (target, existence) in census.staying().enumerate().rev() {
            match existence {
                Some(existence) => track.existence[target] = existence,
                None => self.leave(track, target),
            }
        }
        self.advance_known(track, interval, census.remainder(readings))?;
        // Targets that overflowed are found afresh in the next frame.
        while track.adrift {
            self.fresh.clear();
            self.leave(track, 0);
        }
        let joining = census.joining();
        for target in 0..joining.targets() {
            let (label, existence) = (joining.label(target), joining.existence(target));
            let (mean, covariance) = (joining.mean(target), joining.covariance(target));
            if joining.is_fresh(target) {
                self.fresh.push(track.targets());
            }
            self.join(track, label, existence, mean, covariance)?;
        }
        Ok(())
    }

    fn join(
        &mut self,
        track: &mut Track,
        label: u64,
        existence: f64,
        mean: &[f64],
        covariance: &[f64],
    ) -> Result<(), Error> {
        let target = track.labels.len();
        self.machine.check_room(target + 1)?;
        self.machine
            .set_target(&mut track.memory, target, mean, covariance);
        track.labels.push(label);
        track.existence.resize(target, 1.0);
        track.existence.push(existence);
        Ok(())
    }

    fn leave(&mut self, track: &mut Track, target: usize) {
        track.existence.resize(track.labels.len(), 1.0);
        track.existence.remove(target);
        track.labels.remove(target);
        track.alarm.remove(target);
        track.adrift &= !track.labels.is_empty();
        self.machine.remove_target(&mut track.memory, target);
    }
}
