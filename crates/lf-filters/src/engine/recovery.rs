//! Finding targets: at an unknown start, and after a gap has left a prediction too wide to be of use.

use lf_models::Reading;

use super::{Engine, Track, only_codes};
use crate::search::Search;
use crate::terrain::widest;

/// A prediction's variance must have grown this much since the last reading to be given up.
const GROWN: f64 = 9.0;
/// It must also be as wide as this share of the distance over which the readings change their
/// course; or make them bend this much; or, for sampled particles, spread them this much.
const WIDE: f64 = 0.5;
const BENT: f64 = 4.0;
const SPREAD: f64 = 100.0;
/// For this many frames after a target is found its velocity is unknown, and so its predictions are
/// wide without any gap. They may then be this many times as wide.
const YOUTH: usize = 12;
const LENIENCE: f64 = 4.0;
/// The frames for which hypotheses are followed before sampled particles take over, since few of
/// those would hit a velocity that is still unknown.
const HANDOVER: usize = 10;

impl Engine {
    /// Forgets where every target is.
    pub(super) fn cast_adrift(&mut self, track: &mut Track) {
        self.end_searches(track);
        let terrain = &self.scout.terrain;
        for target in 0..track.labels.len() {
            self.machine
                .set_target(&mut track.memory, target, &terrain.anywhere, &terrain.vague);
        }
        track.adrift = !track.labels.is_empty();
    }

    pub(crate) fn end_searches(&mut self, track: &mut Track) {
        let challenge = track.challenge.take().map(|challenge| challenge.search);
        for search in challenge.into_iter().chain(track.finding.take()) {
            self.scout.end(search);
        }
    }

    /// Places every target of a track that is adrift, if the frame has any reading.
    pub(super) fn find_all(&mut self, track: &mut Track, readings: &[Reading]) {
        self.fresh.extend(0..track.labels.len());
        if readings.iter().any(|reading| reading.value.is_finite()) {
            track.adrift = false;
            self.find(track, readings, false, |_, _| true);
        }
    }

    /// Carries on any search after the filter's step, or begins one.
    pub(super) fn search(
        &mut self,
        track: &mut Track,
        interval: Option<f64>,
        readings: &[Reading],
        settled: f64,
    ) {
        let searches =
            self.recovers && (track.labels.len() == 1 || self.machine.parts.observer.rules.local);
        if searches || track.finding.is_some() {
            let is_young = track.memory.counters.steps < track.mature_at;
            let lenience = if is_young { LENIENCE } else { 1.0 };
            let is_wide =
                |engine: &Self, target| engine.is_too_wide(target, readings, settled, lenience);
            if (0..track.labels.len()).any(|target| is_wide(self, target)) {
                return self.find(track, readings, true, is_wide);
            }
        }
        if let Some(mut search) = track.finding.take() {
            self.isolate(track, readings, 0, |_| false);
            self.scout.advance(
                &mut search,
                interval,
                &self.own_readings,
                track.alarm.habit(),
            );
            self.follow_search(track, search);
        }
        if searches {
            self.contest(track, interval, readings);
        }
    }

    /// Whether a gap has left a target's prediction too wide for the filter to take these readings.
    fn is_too_wide(
        &self,
        target: usize,
        readings: &[Reading],
        settled: f64,
        lenience: f64,
    ) -> bool {
        let (observer, terrain) = (&self.machine.parts.observer, &self.scout.terrain);
        let variance = widest(&observer.model, observer.forecast.covariance(target));
        if variance <= GROWN * settled || observer.missed() {
            return false;
        }
        let (mean, observed) = (observer.forecast.mean(target), observer.model.observed());
        let places = readings
            .iter()
            .filter_map(|reading| terrain.place(reading.channel));
        let nearest = places
            .map(|at| (at[0] - mean[observed[0]]).hypot(at[1] - mean[observed[1]]))
            .reduce(f64::min);
        if observer.rules.local && nearest.is_some() {
            return variance.sqrt() > WIDE * terrain.spacing * lenience.sqrt();
        }
        let footprint = observer
            .linearisation
            .footprint(&observer.likelihood, target);
        let count = readings.len() as f64 * lenience * lenience;
        nearest
            .is_some_and(|nearest| variance.sqrt() > WIDE * lenience * nearest.max(terrain.spacing))
            || footprint.bending > BENT * count * lenience
            || !self.machine.is_gaussian() && footprint.explained > SPREAD * count
    }

    /// Finds each `chosen` target in this frame, where it was `predicted` or anywhere.
    fn find(
        &mut self,
        track: &mut Track,
        readings: &[Reading],
        predicted: bool,
        chosen: impl Fn(&Self, usize) -> bool,
    ) {
        self.end_searches(track);
        let targets = track.labels.len();
        let mut unplaced = std::mem::take(&mut self.unplaced);
        unplaced.clear();
        unplaced.extend((0..targets).filter(|target| chosen(self, *target)));
        while let Some(&first) = unplaced.first() {
            self.isolate(track, readings, first, |other| !unplaced.contains(&other));
            let forecast = &self.machine.parts.observer.forecast;
            let lone = predicted && targets == 1;
            let mut search = self
                .scout
                .begin(lone.then(|| (forecast.mean(0), forecast.covariance(0))));
            self.scout
                .advance(&mut search, Some(0.0), &self.own_readings, 1.0);
            let nearest = search.best().filter(|_| predicted).and_then(|found| {
                let mut apart = |at: usize| {
                    self.scout.ruler.apart(
                        found,
                        forecast.mean(unplaced[at]),
                        forecast.covariance(unplaced[at]),
                    )
                };
                (0..unplaced.len())
                    .map(|at| (at, apart(at)))
                    .min_by(|a, b| a.1.total_cmp(&b.1))
            });
            let target = unplaced.remove(nearest.map_or(0, |(at, _)| at));
            self.adopt(track, target, search);
        }
        self.unplaced = unplaced;
    }

    /// Leaves in `own_readings` the frame without codes and stuck sensors, and without the signals of those
    /// targets other than `target` that are `placed`.
    pub(super) fn isolate(
        &mut self,
        track: &Track,
        readings: &[Reading],
        target: usize,
        placed: impl Fn(usize) -> bool,
    ) {
        let (observer, memory) = (&self.machine.parts.observer, &track.memory);
        self.others.clear();
        for other in (0..track.labels.len()).filter(|&other| other != target && placed(other)) {
            self.others.extend(memory.gaussians.mean(other));
        }
        self.own_readings.clear();
        let drops_codes = !only_codes(&memory.screen, readings);
        for &(mut reading) in readings {
            if drops_codes && memory.screen.is_code(reading.value) {
                continue;
            }
            if !self.others.is_empty() {
                let model = &observer.model;
                reading.value -=
                    model.expected(&reading, &self.others) - model.expected(&reading, &[]);
            }
            if memory.screen.fault(&observer.rules, reading.channel) != Some(true) {
                self.own_readings.push(reading);
            }
        }
    }

    /// Makes `search` the source of `target`.
    pub(super) fn adopt(&mut self, track: &mut Track, target: usize, search: Box<Search>) {
        track.alarm.restart(target);
        track.mature_at = track.memory.counters.steps + YOUTH;
        track.memory.screen.forgive(&mut self.events);
        if track.labels.len() == 1 {
            self.end_searches(track);
            if search.best().is_none() {
                self.scout.end(search);
                return self.cast_adrift(track);
            }
            return self.follow_search(track, search);
        }
        if let Some(best) = search.best() {
            let (model, found) = (self.machine.model(), &mut self.scout.scratch);
            found.copy(0.0, &best.mean, &best.covariance);
            // It was fitted as if the other targets were known exactly.
            for c in model.observed() {
                found.covariance[c * (model.state_size() + 1)] +=
                    (0.1 * self.scout.terrain.spacing).powi(2);
            }
            self.machine
                .set_target(&mut track.memory, target, &found.mean, &found.covariance);
            track.alarm.settled = widest(self.machine.model(), &found.covariance);
        }
        self.scout.end(search);
    }

    /// Puts the filter on the best hypothesis of a lone target's search, which ends if it is decided.
    fn follow_search(&mut self, track: &mut Track, search: Box<Search>) {
        if let Some(best) = search.best() {
            self.machine
                .set_target(&mut track.memory, 0, &best.mean, &best.covariance);
            if !self.own_readings.is_empty() {
                track.alarm.settled = widest(self.machine.model(), &best.covariance);
            }
        }
        if search.is_decided() && (self.machine.is_gaussian() || search.frames >= HANDOVER) {
            self.scout.end(search);
        } else {
            track.finding = Some(search);
        }
    }
}
