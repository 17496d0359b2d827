//! Where jobs become rows: filtering, then smoothing, then reporting.

use std::collections::VecDeque;
use std::sync::Arc;

use lf_filters::{Belief, Dynamics, Engine, Flock, Health};
use lf_models::{Noise, Reading};

use super::follower::Follower;
use super::frame::Row;
use super::incident::{Incident, Place, Tally, What};
use super::plan::{Arrival, Plan};
use super::reporter::{Due, Reporter};
use super::roster::{Job, When};
use crate::Error;

pub(super) struct Desk {
    plan: Arc<Plan>,
    /// One for each of the plan's trackers, with the number of targets that it is for.
    engines: Vec<(usize, Engine)>,
    /// A follower outlives its seat while its rows wait to be smoothed, so each has its own place.
    seats: Vec<usize>,
    followers: Vec<Option<Follower>>,
    vacant: Vec<usize>,
    waiting: VecDeque<Waiting>,
    /// The stamps of the waiting rows, one after another.
    stamps: VecDeque<u8>,
    reporter: Reporter,
    dynamics: Dynamics,
    belief: Belief,
    readings: Vec<Reading>,
    stamp: Vec<u8>,
    pub incidents: Vec<Incident>,
    tally: Tally,
}

/// A belief that is in its follower's smoother.
struct Waiting {
    follower: usize,
    due: Due,
    /// The length of its stamp; none if it only serves the rows round it.
    stamp: Option<usize>,
}

impl Desk {
    /// A desk whose networks may use `threads`.
    pub fn new(plan: Arc<Plan>, threads: Option<usize>) -> Result<Self, Error> {
        let model = plan.scenario.model();
        let engines = plan.trackers.iter().map(|(targets, tracker)| {
            let shared = threads.map(|threads| tracker.clone().with_threads(threads));
            let engine = shared
                .as_ref()
                .unwrap_or(tracker)
                .engine(plan.options.seed)?;
            Ok((
                *targets,
                if plan.has_alarms {
                    engine
                } else {
                    engine.without_alarms()
                },
            ))
        });
        Ok(Self {
            engines: engines.collect::<Result<_, Error>>()?,
            seats: Vec::new(),
            followers: Vec::new(),
            vacant: Vec::new(),
            waiting: VecDeque::new(),
            stamps: VecDeque::new(),
            reporter: Reporter::new(&plan.scenario)?,
            dynamics: Dynamics::new(model),
            belief: Belief::new(model.state_size()),
            readings: Vec::new(),
            stamp: Vec::new(),
            incidents: Vec::new(),
            tally: Tally::default(),
            plan,
        })
    }

    /// Begins a track with each engine, to see that it can.
    pub fn try_trackers(&mut self) -> Result<(), Error> {
        for (targets, engine) in &mut self.engines {
            Follower::new(self.plan.trial(*targets)?, &self.plan, 0, engine)?;
        }
        Ok(())
    }

    pub fn tally(&self) -> Tally {
        let mut tally = self.tally;
        tally.counters.dropped_corrections += self.reporter.dropped_corrections;
        tally
    }

    pub fn reset_tally(&mut self) {
        (self.tally, self.reporter.dropped_corrections) = Default::default();
    }

    pub fn flock(&mut self, seat: usize) -> Option<&Flock> {
        let follower = self.followers[*self.seats.get(seat)?].as_ref()?;
        self.engines[follower.engine].1.flock(&follower.track)
    }

    /// Does `job`. Rows come out in the order of their jobs, though when smoothing not at once.
    pub fn work(
        &mut self,
        seat: usize,
        job: Job,
        emit: &mut impl FnMut(&Row),
    ) -> Result<(), Error> {
        match job {
            Job::Begin(arrival) => return self.begin(seat, *arrival),
            Job::Frame(when, stamp, readings) => {
                self.release_before(when.at, emit);
                let interval = self.filter(self.seats[seat], when, stamp, readings)?;
                let ticks = self.plan.every.is_some();
                let (interval, stamp) = (!ticks).then_some((interval, stamp)).unzip();
                self.pass_on(
                    self.seats[seat],
                    when,
                    interval,
                    stamp,
                    readings.is_empty(),
                    emit,
                );
            }
            Job::Tick(when, stamp) => {
                self.release_before(when.at, emit);
                if let Some(follower) = &self.followers[self.seats[seat]] {
                    follower.predict(&mut self.dynamics, when, &mut self.belief)?;
                }
                self.pass_on(self.seats[seat], when, None, Some(stamp), false, emit);
            }
            Job::End => self.end(self.seats[seat]),
            Job::EndRun => {
                self.release(|_| true, emit);
                self.followers.clear();
                self.vacant.clear();
            }
        }
        Ok(())
    }

    fn begin(&mut self, seat: usize, arrival: Arrival) -> Result<(), Error> {
        let suited = self
            .engines
            .iter()
            .rposition(|(targets, _)| *targets <= arrival.targets);
        let engine = suited.unwrap_or(0);
        let follower = Follower::new(arrival, &self.plan, engine, &mut self.engines[engine].1)?;
        let index = self.vacant.pop().unwrap_or(self.followers.len());
        self.followers
            .resize_with(self.followers.len().max(index + 1), || None);
        self.followers[index] = Some(follower);
        self.seats.resize(self.seats.len().max(seat + 1), 0);
        self.seats[seat] = index;
        Ok(())
    }

    fn end(&mut self, index: usize) {
        let smoothing = self.followers[index]
            .as_mut()
            .and_then(|own| own.smoothing.as_mut());
        if let Some(smoothing) = smoothing.filter(|smoothing| smoothing.smoother.waiting() > 0) {
            smoothing.has_ended = true;
        } else {
            self.followers[index] = None;
            self.vacant.push(index);
        }
    }

    /// Runs a follower's filter, and leaves its belief on the desk. Gives the interval it moved by.
    fn filter(
        &mut self,
        index: usize,
        when: When,
        stamp: &str,
        readings: &[Reading],
    ) -> Result<Option<f64>, Error> {
        let Some(follower) = &mut self.followers[index] else {
            return Ok(None);
        };
        let (engine, mut readings) = (&mut self.engines[follower.engine].1, readings);
        if when.step.is_some() {
            let noise = self.plan.scenario.model().sensor().noise();
            self.readings.clear();
            self.readings
                .extend(readings.iter().map(|reading| as_stored(*reading, noise)));
            readings = &self.readings;
        }
        let moved = follower.advance(engine, &self.plan, when, readings);
        let place = |follower: &Follower| Place::new(&follower.identity, when, stamp);
        let interval = match moved {
            Ok(interval) => {
                self.belief.clone_from(engine.belief());
                interval
            }
            Err(error) if follower.identity.tag.is_none() => {
                let place = place(follower).to_string();
                return Err(Error::Frame { place, error });
            }
            Err(error) => {
                self.incidents
                    .push(place(follower).saw(What::Failed(error.to_string())));
                match follower.restart(engine, readings) {
                    Ok(()) => self.belief.clone_from(engine.belief()),
                    Err(_) => self.belief.clear(),
                }
                (0..self.belief.targets()).for_each(|target| self.belief.set_fresh(target, true));
                None
            }
        };
        let (counters, is_lost) = (
            follower.track.counters(),
            follower.track.health() != Health::Tracking,
        );
        let faults = self.tally.count(
            std::mem::replace(&mut follower.counted, counters),
            counters,
            is_lost,
        );
        for what in faults.chain(engine.events().iter().copied().map(What::Event)) {
            self.incidents.push(place(follower).saw(what));
        }
        if let Some(latest) = &mut follower.latest {
            (**latest).clone_from(&self.belief);
        }
        Ok(interval)
    }

    /// Reports the belief on the desk if it has a `stamp`, or first hands it to the smoother.
    fn pass_on(
        &mut self,
        index: usize,
        when: When,
        interval: Option<Option<f64>>,
        stamp: Option<&str>,
        missed: bool,
        emit: &mut impl FnMut(&Row),
    ) {
        let Some(follower) = &mut self.followers[index] else {
            return;
        };
        let due = Due {
            when,
            frame: follower.frames,
            missed,
            is_smoothed: false,
        };
        if let Some(smoothing) = &mut follower.smoothing {
            smoothing.push(when, interval, &self.belief);
            self.stamps.extend(stamp.unwrap_or_default().bytes());
            self.waiting.push_back(Waiting {
                follower: index,
                due: Due {
                    is_smoothed: true,
                    ..due
                },
                stamp: stamp.map(str::len),
            });
        }
        let is_wanted = follower.smoothing.is_none() || self.plan.keeps_filtered;
        if let Some(stamp) = stamp.filter(|_| is_wanted) {
            let engine = &mut self.engines[follower.engine].1;
            emit(
                &self
                    .reporter
                    .row(follower, engine, &mut self.belief, due, stamp),
            );
        }
        if let Some(lag) = self.plan.lag {
            // Other tags may yet have frames at this time, but this one has had its own.
            self.release(
                |row| row.follower == index && when.at - row.due.when.at >= lag,
                emit,
            );
        }
    }

    /// Reports the rows that nothing from `now` on may change.
    pub fn release_before(&mut self, now: i128, emit: &mut impl FnMut(&Row)) {
        if let Some(lag) = self.plan.lag {
            // Live, a wild time stamp from the future must not hold up the rows behind it.
            self.release(|row| (now - row.due.when.at).abs() > lag, emit);
        }
    }

    /// Smooths and reports the oldest rows, for as long as they are `ready`.
    fn release(&mut self, ready: impl Fn(&Waiting) -> bool, emit: &mut impl FnMut(&Row)) {
        while let Some(row) = self.waiting.pop_front_if(|row| ready(row)) {
            let Some(follower) = &mut self.followers[row.follower] else {
                continue;
            };
            let Some(smoothing) = &mut follower.smoothing else {
                continue;
            };
            if let Some(smoothed) = smoothing.smoother.pop() {
                self.belief.clone_from(smoothed);
            }
            let has_ended = smoothing.has_ended;
            if let Some(length) = row.stamp {
                self.stamp.clear();
                self.stamp.extend(self.stamps.drain(..length));
                let stamp = str::from_utf8(&self.stamp).unwrap_or_default();
                let engine = &mut self.engines[follower.engine].1;
                emit(
                    &self
                        .reporter
                        .row(follower, engine, &mut self.belief, row.due, stamp),
                );
            }
            if has_ended {
                self.end(row.follower);
            }
        }
    }
}

/// Frames of steps are stored in single precision, where that is far finer than the `noise`.
/// Rounding to it gives one result for the same frames as text, as an array or from a simulation.
fn as_stored(mut reading: Reading, noise: &Noise) -> Reading {
    if noise.fits_single_precision(reading.channel, reading.value) {
        reading.value = f64::from(reading.value as f32);
    }
    reading
}
