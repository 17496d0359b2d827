//! The parameters that a site may have, and how a reading depends on them.

use std::ops::Range;

use lf_io::SiteRun;

use super::statistics::median;
use crate::blueprint::{Bank, Blueprint, Kind};
use crate::settings::{Settings, rounded};

/// A typical survey error, as a share of the sensors' spread, and at least so many metres.
const SURVEY_ERROR: (f64, f64) = (0.02, 0.1);
const TYPICAL_SCALE_ERROR: f64 = 0.05;
const TYPICAL_LAG: f64 = 0.3;
const LONGEST_LAG: f64 = 60.0;
/// The most parameters that one dense system holds. Beyond it, sensors share what they can.
const MOST_PARAMETERS: usize = 2_000;

/// What a parameter does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Offset,
    Scale,
    Position,
    Lag,
}

/// Parameters of one kind. They have one prior variance, and are kept or dropped together.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    pub effect: Effect,
    /// Whether it is one number for all the sensors of a bank.
    pub shared: bool,
    pub members: Range<usize>,
    /// The size of error that would surprise nobody.
    pub typical: f64,
}

/// The indices of the parameters that bear on one sensor.
#[derive(Debug, Clone, Default)]
pub(crate) struct Slots {
    pub offsets: Vec<usize>,
    pub scales: Vec<usize>,
    pub position: Range<usize>,
    /// The reading that a change of scale leaves alone. In the middle of the data, it keeps
    /// scale and offset apart.
    pub pivot: f64,
    pub bank: usize,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Layout {
    pub groups: Vec<Group>,
    pub sensors: Vec<Slots>,
    pub lag: Option<usize>,
    /// Whether some parameters were left out for their sheer number.
    pub crowded: bool,
}

impl Layout {
    /// The parameters of `blueprint`. Only truth tells a lag, or the scale of a linear sensor.
    pub fn new(blueprint: &Blueprint, runs: &[SiteRun], with_truth: bool) -> Self {
        let model = blueprint.given().model();
        let mut layout = Self {
            sensors: vec![Slots::default(); model.frame_size()],
            ..Self::default()
        };
        let middles = middle_readings(runs, model.frame_size());
        for (index, bank) in blueprint.banks().iter().enumerate() {
            let channels = bank.channels.clone();
            let common = median(middles[channels.clone()].iter().flatten().copied());
            for channel in channels.clone() {
                let own = middles[channel].filter(|_| !bank.kind.is_uniform());
                layout.sensors[channel].bank = index;
                layout.sensors[channel].pivot = match bank.kind {
                    Kind::Radar | Kind::Tdoa => 0.0,
                    _ => own.or(common).unwrap_or(0.0),
                };
            }
            let noise = model.sensor().noise().std()[channels].iter().copied();
            layout.add_bank(bank, median(noise).unwrap_or(1.0), with_truth);
        }
        if with_truth && blueprint.knows_time() {
            layout.lag = Some(layout.add(Effect::Lag, true, 1, TYPICAL_LAG));
        }
        layout
    }

    fn add_bank(&mut self, bank: &Bank, noise: f64, with_truth: bool) {
        let (kind, count) = (bank.kind, bank.channels.len());
        let shares = kind.is_uniform() && count > 1;
        let scales = match kind {
            Kind::Range | Kind::PathLoss | Kind::Radar => true,
            Kind::Position | Kind::Linear | Kind::Tdoa => with_truth,
            Kind::Bearing | Kind::Custom => false,
        };
        // A difference cannot tell its reference's offset from that of all the others.
        let channels = || bank.channels.clone().filter(|c| Some(*c) != bank.reference);
        if shares {
            let slot = self.add(Effect::Offset, true, 1, noise);
            channels().for_each(|channel| self.sensors[channel].offsets.push(slot));
        }
        if shares && scales {
            let slot = self.add(Effect::Scale, true, 1, TYPICAL_SCALE_ERROR);
            (bank.channels.clone()).for_each(|channel| self.sensors[channel].scales.push(slot));
        }
        if self.has_room(count) {
            let first = self.add(Effect::Offset, false, channels().count(), noise);
            for (slot, channel) in (first..).zip(channels()) {
                self.sensors[channel].offsets.push(slot);
            }
        }
        let axes = bank.components.len();
        if axes > 0 && self.has_room(count * axes) {
            let typical = (SURVEY_ERROR.0 * bank.spread()).max(SURVEY_ERROR.1);
            let first = self.add(Effect::Position, false, count * axes, typical);
            for (slot, channel) in (first..).step_by(axes).zip(bank.channels.clone()) {
                self.sensors[channel].position = slot..slot + axes;
            }
        }
        if scales && kind != Kind::Tdoa && self.has_room(count) {
            let first = self.add(Effect::Scale, false, count, TYPICAL_SCALE_ERROR);
            for (slot, channel) in (first..).zip(bank.channels.clone()) {
                self.sensors[channel].scales.push(slot);
            }
        }
    }

    fn has_room(&mut self, count: usize) -> bool {
        let fits = self.len() + count <= MOST_PARAMETERS;
        self.crowded |= !fits;
        fits
    }

    /// Adds a group, and gives the index of its first member.
    fn add(&mut self, effect: Effect, shared: bool, count: usize, typical: f64) -> usize {
        let first = self.len();
        self.groups.push(Group {
            effect,
            shared,
            members: first..first + count,
            typical,
        });
        first
    }

    /// The number of parameters.
    pub fn len(&self) -> usize {
        self.groups.last().map_or(0, |group| group.members.end)
    }

    /// `base` with the sensors and the lag that `values` stand for.
    pub fn apply(&self, values: &[f64], base: &Settings) -> Settings {
        let mut settings = base.clone();
        let sum = |slots: &[usize]| slots.iter().map(|slot| values[*slot]).sum::<f64>();
        for (sensor, slots) in settings.sensors.iter_mut().zip(&self.sensors) {
            // A sensor that reads the same everywhere would be no sensor.
            let gain = (1.0 + sum(&slots.scales)).max(1e-4);
            // Rounded here, so that the offset makes up for it at the pivot.
            sensor.gain = rounded(gain, gain.max(1.0), 6);
            sensor.offset = sum(&slots.offsets) - (sensor.gain - 1.0) * slots.pivot;
            sensor.shift = [0.0; 3];
            sensor.shift[..slots.position.len()].copy_from_slice(&values[slots.position.clone()]);
        }
        if let Some(slot) = self.lag {
            settings.reporting.lag = rounded(values[slot].clamp(-LONGEST_LAG, LONGEST_LAG), 1.0, 5);
        }
        settings
    }
}

/// Each sensor's median reading, from a sample of the frames.
fn middle_readings(runs: &[SiteRun], sensors: usize) -> Vec<Option<f64>> {
    const FRAMES: usize = 2_000;
    let stride = runs.iter().map(SiteRun::len).sum::<usize>() / FRAMES + 1;
    let mut values = vec![Vec::new(); sensors];
    // In bursts, so that sensors which take turns are all met.
    let frames = runs.iter().flat_map(SiteRun::frames).enumerate();
    for (_, frame) in frames.filter(|(index, _)| (index / 64).is_multiple_of(stride)) {
        for reading in frame.iter().filter(|reading| reading.value.is_finite()) {
            values[reading.channel].push(reading.value);
        }
    }
    values.into_iter().map(median).collect()
}
