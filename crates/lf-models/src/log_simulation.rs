//! Simulated logs: readings with times of their own.

use std::collections::VecDeque;
use std::ops::Range;

use rand::RngExt;

use crate::disturbance::Disturbance;
use crate::wander::Wanderers;
use crate::{Error, Random, Reading, Scenario, Schedule, Start, derive_seed, limits, random};

/// The log of one tag, or of targets whose signals add up, simulated a frame at a time.
///
/// ```
/// use lf_models::{ConstantVelocity, Model, Noise, Position, Scenario};
///
/// let fixes = Position::new(vec![0, 2], Noise::isotropic(2, 0.5)?)?;
/// let scenario = Scenario::new(Model::new(ConstantVelocity::timed(2, 0.3)?, fixes)?);
/// let mut log = scenario.begin_log(1, 50, 7)?; // targets, frames, seed
/// while let Some(frame) = log.advance() {
///     assert!(frame.time < 5.1 && frame.readings.len() == 2);
/// }
/// # Ok::<(), lf_models::Error>(())
/// ```
#[derive(Debug)]
pub struct LogSimulation<'a> {
    scenario: &'a Scenario,
    clock: Clock,
    frames: Range<usize>,
    start: Start,
    wanderers: Wanderers,
    /// The states at the times of coming frames, and at the times that their readings describe.
    /// A lag makes one list run ahead of the other.
    ahead: [VecDeque<f64>; 2],
    /// The frames that each list has reached.
    reached: [usize; 2],
    disturbance: Disturbance,
    random: Random,
    truth: Vec<f64>,
    seen: Vec<f64>,
    errors: Vec<f64>,
    readings: Vec<Reading>,
}

/// One frame of a simulated log.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct SimulatedFrame<'a> {
    /// Its time stamp, in seconds.
    pub time: f64,
    /// The true states at that time, target after target.
    pub truth: &'a [f64],
    /// Its readings; none if all dropped out.
    pub readings: &'a [Reading],
}

impl Scenario {
    /// Starts to simulate a log of `frames` frames, on the scenario's [schedule](Self::schedule).
    pub fn begin_log(
        &self,
        targets: usize,
        frames: usize,
        seed: u64,
    ) -> Result<LogSimulation<'_>, Error> {
        limits::check("targets", targets, limits::TARGETS)?;
        limits::check("steps", frames, limits::STEPS)?;
        let clock = Clock::new(self.schedule(), derive_seed(seed, 0));
        let earliest = clock.time(0) - self.actual_lag().max(0.0);
        let wanderers = Wanderers::new(self, targets, earliest, random(derive_seed(seed, 1)))?;
        let stated = self.prior().map(|mean| mean.repeat(targets));
        Ok(LogSimulation {
            scenario: self,
            clock,
            frames: 0..frames,
            start: self.start(stated.unwrap_or_else(|| wanderers.states.clone()))?,
            truth: wanderers.states.clone(),
            seen: wanderers.states.clone(),
            wanderers,
            ahead: Default::default(),
            reached: [0; 2],
            disturbance: Disturbance::new(self)?,
            random: random(seed),
            errors: vec![0.0; self.model().frame_size()],
            readings: Vec::new(),
        })
    }
}

impl LogSimulation<'_> {
    /// The scenario's prior, or else where the targets are as the log begins.
    pub fn start(&self) -> &Start {
        &self.start
    }

    /// The time of the next frame, unless the log has ended.
    pub fn next_time(&self) -> Option<f64> {
        let frame = self.frames.clone().next()?;
        Some(self.clock.time(frame))
    }

    /// The next frame.
    pub fn advance(&mut self) -> Option<SimulatedFrame<'_>> {
        let frame = self.frames.next()?;
        let time = self.clock.time(frame);
        self.move_targets(frame);
        let interval = time - self.clock.time(frame.saturating_sub(1));
        let noise = self.scenario.actual().sensor().noise();
        self.errors.fill(0.0);
        self.disturbance
            .add(noise, interval, &mut self.errors, &mut self.random);

        self.readings.clear();
        let (schedule, all) = (self.scenario.schedule(), turns(self.scenario));
        let (skipped, taken) = match schedule.take_turns {
            true => (frame % all.clone().count().max(1), 1),
            false => (0, usize::MAX),
        };
        for (channels, reference) in all.skip(skipped).take(taken) {
            if !self.random.random_bool(schedule.dropout) {
                channels.for_each(|channel| self.read(channel, reference));
            }
        }
        Some(SimulatedFrame {
            time,
            truth: &self.truth,
            readings: &self.readings,
        })
    }

    /// Walks on until the states that `frame` needs are known, and takes them.
    fn move_targets(&mut self, frame: usize) {
        while self.reached.iter().any(|reached| *reached <= frame) {
            let [stamped, described] = self.reached.map(|frame| self.clock.time(frame));
            let times = [stamped, described - self.scenario.actual_lag()];
            let first = usize::from(times[1] < times[0]);
            self.wanderers.move_to(self.scenario, times[first]);
            self.ahead[first].extend(&self.wanderers.states);
            self.reached[first] += 1;
        }
        for (ahead, states) in self.ahead.iter_mut().zip([&mut self.truth, &mut self.seen]) {
            let size = states.len();
            states.clear();
            states.extend(ahead.drain(..size));
        }
    }

    fn read(&mut self, channel: usize, reference: Option<usize>) {
        let (scenario, actual) = (self.scenario, self.scenario.actual());
        let mut reading = Reading::new(channel, 0.0);
        reading.reference = reference;
        let value = actual.expected(&reading, &self.seen) + self.errors[channel];
        // The difference from 0 keeps an angle within one turn.
        let value = actual.sensor().difference(channel, value, 0.0);
        // Through a file and back, so that the file gives the same track to the last digit.
        if let Some(value) = scenario.decode(channel, scenario.encode(channel, value)) {
            reading.value = value;
            self.readings.push(reading);
        }
    }
}

/// The channels of each sensor that takes a turn, with the channel that it is read against.
fn turns(scenario: &Scenario) -> impl Iterator<Item = (Range<usize>, Option<usize>)> + Clone {
    let mut end = 0;
    scenario.groups().iter().flat_map(move |group| {
        let first = end;
        end += group.channels;
        let width = if group.together {
            group.channels.max(1)
        } else {
            1
        };
        let reference = group.reference.map(|reference| first + reference);
        let channels = (first..end).step_by(width);
        let channels = channels.filter(move |channel| Some(*channel) != reference);
        channels.map(move |channel| (channel..channel + width, reference))
    })
}

/// The time of each frame, as a function of its number.
#[derive(Debug)]
struct Clock {
    schedule: Schedule,
    seed: u64,
    ticks_per_second: f64,
}

impl Clock {
    fn new(schedule: Schedule, seed: u64) -> Self {
        Self {
            schedule,
            seed,
            // Fine enough that the closest frames keep times of their own.
            ticks_per_second: if schedule.rate <= 50.0 { 1e3 } else { 1e6 },
        }
    }

    fn time(&self, frame: usize) -> f64 {
        // SplitMix64, since a generator cannot jump to a frame as cheaply.
        let mut bits = (frame as u64)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(self.seed);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        let late = self.schedule.unevenness * ((bits ^ (bits >> 31)) as f64 / u64::MAX as f64);
        let seconds = (frame as f64 + late) / self.schedule.rate;
        (seconds * self.ticks_per_second).round() / self.ticks_per_second
    }
}
