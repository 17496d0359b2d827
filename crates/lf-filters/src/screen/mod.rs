//! Which readings to believe. Residuals here are in noise standard deviations.
//!
//! A reading is *wild* if it is far from any that the targets could give, and then counts as
//! missed. It is believed only if it looks as if the track is what is wrong: its sensor was as far
//! off last time, with another value, and other sensors are too.

mod record;

use lf_models::likelihood::Screening;
use lf_models::{Model, Reading};

use self::record::{Fault, Record, Witnesses};
use crate::{Event, Forecast};

/// A residual is wild beyond this, plus what the targets' own uncertainty could explain.
const WILD: f64 = 6.0;
/// How many of their own standard deviations targets could be from their predicted means.
const REACH: f64 = 4.0;
/// How many times the usual slack a reading must be off to be impossible, if nothing else says.
const IMPOSSIBLE: f64 = 1_000.0;
/// The wild readings in a row that set a sensor aside, and the sound ones that take it back.
const STRIKES: u8 = 5;
const PARDON: u8 = 3;
/// A residual that counts towards taking a sensor back.
const SOUND: f64 = 4.0;
/// The times that one wild value comes before it is called a code.
const CODE: u32 = 3;
/// The fewest sensors that are remembered, if there are as many.
const RECORDS: usize = 32;

/// What screening needs to know of a model.
#[derive(Debug)]
pub(crate) struct Rules {
    channels: usize,
    /// The readings that it takes to place one target.
    axes: usize,
    /// Whether most sensors would agree with any track, as on a field of short-sighted ones.
    pub local: bool,
    /// The largest residual that one target could explain, with room for a peak stated too low.
    most: Option<f64>,
}

impl Rules {
    pub fn of(model: &Model) -> Self {
        let sensor = model.sensor();
        let least_std = sensor
            .noise()
            .std()
            .iter()
            .copied()
            .fold(f64::MAX, f64::min);
        Self {
            channels: model.frame_size(),
            axes: model.observed().len(),
            local: sensor.is_additive(),
            most: sensor.peak().map(|peak| 2.0 * peak / least_std),
        }
    }
}

/// What one track remembers of its sensors. Its size follows the frames, not the site.
#[derive(Debug, Clone, Default)]
pub(crate) struct Screen {
    /// Each channel has one place here, which it may share with others on a large site.
    records: Vec<Record>,
    /// The readings so far that differed from their sensor's last.
    changes: u32,
    /// Recent wild values, and how often each came.
    codes: [(f64, u32); 4],
}

impl Screen {
    /// Discards the readings of `frame` that are not to be believed, and counts the wild ones.
    pub fn apply(
        &mut self,
        rules: &Rules,
        readings: &[Reading],
        frame: &mut Screening,
        forecast: &Forecast,
        events: &mut Vec<Event>,
    ) -> usize {
        let wanted = (2 * readings.len()).max(RECORDS).min(rules.channels);
        if self.records.len() < wanted {
            self.records = vec![Record::VACANT; wanted.next_power_of_two().min(rules.channels)];
        }
        // Counted when first needed, and then kept up to date.
        let (mut wild, mut witnesses) = (0, None::<Witnesses>);
        for (slot, reading) in readings.iter().enumerate() {
            let (residual, place) = (frame.residual(slot), self.place(rules, reading.channel));
            let record = &mut self.records[place];
            if let Some(others) = &mut witnesses {
                others.remove(record);
            }
            if record.channel != reading.channel as u32 {
                *record = Record::new(reading.channel as u32);
            }
            if residual.abs() <= WILD && record.fault.is_none() && reading.value != record.value {
                self.changes = self.changes.wrapping_add(1);
                record.change(reading.value, residual, self.changes);
                record.streak = 0;
            } else if !reading.value.is_nan() {
                let verdict = Verdict::of(rules, frame, slot, forecast);
                let believed =
                    self.judge(rules, place, reading.value, verdict, &mut witnesses, events);
                if !believed {
                    frame.discard(slot);
                    wild += usize::from(verdict.wild);
                }
            }
            if let Some(others) = &mut witnesses {
                others.add(&self.records[place]);
            }
        }
        wild
    }

    /// Forgets which sensors were wild, as after a new start. Stuck ones stay set aside.
    pub fn forgive(&mut self, events: &mut Vec<Event>) {
        for record in &mut self.records {
            record.streak = 0;
            if record
                .fault
                .take_if(|fault| *fault == Fault::Contradicted)
                .is_some()
            {
                let channel = record.channel as usize;
                events.push(Event::TakenBack { channel });
            }
        }
    }

    /// Brings a channel's record into the cache, on a small site.
    #[inline]
    pub fn fetch(&self, channel: usize) {
        std::hint::black_box(self.records.get(channel).map(|record| record.value));
    }

    /// Forgets everything, and keeps the memory.
    pub fn clear(&mut self) {
        self.records.fill(Record::VACANT);
        self.codes = Default::default();
    }

    /// Whether `value` has been wild so often that it is probably a code for no reading.
    pub fn is_code(&self, value: f64) -> bool {
        self.codes
            .iter()
            .any(|code| code.0 == value && code.1 >= CODE)
    }

    /// Whether a sensor is set aside: as stuck if `true`, or else as contradicted.
    pub fn fault(&self, rules: &Rules, channel: usize) -> Option<bool> {
        let record = self.records.get(self.place(rules, channel))?;
        let fault = record.fault.filter(|_| record.channel == channel as u32);
        fault.map(|fault| fault == Fault::Stuck)
    }

    #[inline]
    fn place(&self, rules: &Rules, channel: usize) -> usize {
        if self.records.len() == rules.channels {
            return channel;
        }
        // Multiplying by the golden ratio spreads out the rows and columns of a grid alike.
        let mixed = (channel as u32).wrapping_mul(0x9E37_79B9);
        ((u64::from(mixed) * self.records.len() as u64) >> 32) as usize
    }

    /// Whether to believe a reading that is far off, repeated, or from a sensor that is set aside.
    fn judge(
        &mut self,
        rules: &Rules,
        place: usize,
        value: f64,
        verdict: Verdict,
        witnesses: &mut Option<Witnesses>,
        events: &mut Vec<Event>,
    ) -> bool {
        let before = self.records[place];
        let (channel, mut record) = (before.channel as usize, before);
        if value == record.value {
            record.repeats = record.repeats.saturating_add(1);
        } else {
            self.changes = self.changes.wrapping_add(1);
            record.change(value, verdict.residual, self.changes);
        }
        let mut believed = !verdict.wild;
        if let Some(fault) = record.fault {
            let sound = !verdict.wild
                && record.repeats == 0
                && (fault == Fault::Stuck || verdict.residual.abs() < SOUND + verdict.slack);
            record.streak = if sound { record.streak + 1 } else { 0 };
            believed = sound && (fault == Fault::Stuck || record.streak >= PARDON);
            if believed {
                (record.fault, record.streak) = (None, 0);
                events.push(Event::TakenBack { channel });
            } else if record.repeats == 0 {
                record.fault = Some(Fault::Contradicted);
            } else if record.is_stuck(verdict.residual, self.changes) {
                record.fault = Some(Fault::Stuck);
            }
        } else {
            let stuck = record.is_stuck(verdict.residual, self.changes);
            if verdict.wild || stuck {
                let witnesses = *witnesses.get_or_insert_with(|| self.witnesses(place));
                let outvoted = witnesses.sound + witnesses.wild >= rules.axes;
                let is_code = verdict.wild && self.note_wild(channel, value, events);
                let persists = before.is_wild()
                    && (0.5..=2.0).contains(&(verdict.residual / f64::from(before.residual)));
                let shared =
                    rules.local || witnesses.wild > 0 && 2 * (witnesses.wild + 1) > witnesses.sound;
                believed |= verdict.possible && persists && (!outvoted || shared && !is_code);
                let alone = !believed && witnesses.sound >= rules.axes.max(2 * witnesses.wild + 1);
                if stuck && outvoted || alone && record.streak + 1 >= STRIKES {
                    record.fault = Some(if stuck {
                        Fault::Stuck
                    } else {
                        Fault::Contradicted
                    });
                    believed = false;
                    events.push(Event::SetAside { channel, stuck });
                }
            }
            let counts = verdict.wild && record.fault.is_none();
            record.streak = if counts {
                (record.streak + 1).min(STRIKES)
            } else {
                0
            };
        }
        self.records[place] = record;
        believed
    }

    /// Counts the other sensors that are in use.
    fn witnesses(&self, place: usize) -> Witnesses {
        let mut witnesses = Witnesses::default();
        self.records.iter().for_each(|record| witnesses.add(record));
        witnesses.remove(&self.records[place]);
        witnesses
    }

    /// Remembers a wild value, and says whether it has come before.
    fn note_wild(&mut self, channel: usize, value: f64, events: &mut Vec<Event>) -> bool {
        let known = self
            .codes
            .iter_mut()
            .find(|code| code.1 > 0 && code.0 == value);
        let Some((_, count)) = known else {
            if let Some(rarest) = self.codes.iter_mut().rev().min_by_key(|code| code.1) {
                *rarest = (value, 1);
            }
            self.codes.rotate_right(1);
            return false;
        };
        *count = count.saturating_add(1);
        if *count == CODE {
            events.push(Event::Code { channel, value });
        }
        true
    }
}

/// How one reading stands against the prediction.
#[derive(Clone, Copy)]
struct Verdict {
    residual: f64,
    slack: f64,
    wild: bool,
    possible: bool,
}

impl Verdict {
    fn of(rules: &Rules, frame: &mut Screening, slot: usize, forecast: &Forecast) -> Self {
        let (residual, (targets, size)) = (frame.residual(slot), forecast.shape());
        let reach =
            |target, c: usize| REACH * forecast.covariance(target)[c * (size + 1)].abs().sqrt();
        let slack = if residual.abs() > SOUND {
            frame.slack(slot, reach)
        } else {
            0.0
        };
        let most = rules.most.map_or(IMPOSSIBLE * (1.0 + slack), |most| {
            most * targets.max(1) as f64
        });
        let possible = residual.abs() <= (WILD + most).min(1e12);
        Self {
            residual,
            slack,
            wild: !(possible && residual.abs() <= WILD + slack),
            possible,
        }
    }
}
