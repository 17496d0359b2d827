//! What the scenario says about a log: its sensors' names, their units, and how time passes.

use foldhash::HashMap;
use lf_models::limits::SENSORS;
use lf_models::{Reading, Scenario};

use crate::error::{Error, Result};
use crate::table::cell;

/// How the model moves from one frame to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pace {
    /// By the log's own times.
    Timed,
    /// By whole steps, of this length if the motion has one.
    Steps(Option<f64>),
}

impl Pace {
    pub(super) fn step_length(self) -> Option<f64> {
        match self {
            Self::Steps(length) => length,
            Self::Timed => None,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Sensors {
    pub(super) names: Vec<String>,
    /// Whether the names are the scenario's own, and not `s0`, `s1` and so on.
    pub(super) named: bool,
    pub(super) pace: Pace,
    scenario: Option<Scenario>,
    /// The channel of each name, as a [`cell::key`] and as the log has been seen to spell it.
    channels: HashMap<Box<str>, usize>,
    /// For each channel whose unit the file states, what takes its values to the model's.
    pub(super) factors: Vec<Option<f64>>,
}

impl Sensors {
    pub(super) fn of(file: &str, scenario: &Scenario) -> Result<Self> {
        let (model, names) = (scenario.model(), scenario.sensor_names());
        Ok(Self {
            pace: match model.motion().follows_time() {
                true => Pace::Timed,
                false => Pace::Steps(model.motion().step_length()),
            },
            scenario: Some(scenario.clone()),
            ..Self::plain(file, model.frame_size(), names)?
        })
    }

    /// Sensors of which only the number and perhaps the names are known.
    pub(crate) fn plain(file: &str, count: usize, names: Option<&[String]>) -> Result<Self> {
        let (named, names) = (names.is_some(), sensor_names(file, count, names)?);
        let keys = names.iter().map(|name| cell::key(name).into());
        Ok(Self {
            channels: keys.zip(0..).collect(),
            names,
            named,
            pace: Pace::Steps(None),
            scenario: None,
            factors: vec![None; count],
        })
    }

    pub(super) fn count(&self) -> usize {
        self.names.len()
    }

    /// The channel of the sensor in a cell. `7.0` is the sensor `7`, or `s7` if none has a name.
    pub(super) fn channel(&self, text: &str) -> Option<usize> {
        let by_key = |key: &str| self.channels.get(key).copied();
        let prefix = if self.named { "" } else { "s" };
        by_key(&cell::key(cell::text(text)))
            .or_else(|| by_key(&format!("{prefix}{}", cell::label(text)?)))
    }

    /// The same, but remembers the spelling, so that the next time takes one look-up.
    pub(super) fn channel_again(&mut self, text: &str) -> Option<usize> {
        if let Some(&channel) = self.channels.get(text) {
            return Some(channel);
        }
        let channel = self.channel(text)?;
        if self.channels.len() < 4 * self.count() {
            self.channels.insert(text.into(), channel);
        }
        Some(channel)
    }

    /// Whether a column of this name holds the readings of a named sensor.
    pub(super) fn heads_column(&self, name: &str) -> bool {
        let is_sensor = |name: &str| self.channels.contains_key(name);
        self.named && (is_sensor(name) || is_sensor(cell::without_unit(name)))
    }

    /// What takes a value in `unit` to the model's unit, if `channel` measures such a quantity.
    pub(super) fn factor(&self, channel: usize, unit: &str) -> Option<f64> {
        self.scenario.as_ref()?.unit_factor(channel, unit)
    }

    /// The reading that `raw` stands for, unless it is NaN or a code for none.
    pub(super) fn reading(&self, channel: usize, raw: f64) -> Option<Reading> {
        let decoded = match &self.scenario {
            _ if raw.is_nan() => return None,
            Some(scenario) => scenario.decode(channel, raw)?,
            None => raw,
        };
        let value = self.factors[channel].map_or(decoded, |factor| raw * factor);
        Some(Reading::new(channel, value))
    }
}

/// `names`, or else `s0`, `s1` and so on, for a valid number of sensors.
pub(crate) fn sensor_names(
    file: &str,
    count: usize,
    names: Option<&[String]>,
) -> Result<Vec<String>> {
    let cause = match names {
        _ if !(1..=SENSORS).contains(&count) => {
            format!("{count} sensors; the limit is 1 to {SENSORS}")
        }
        Some(names) if names.len() != count => format!("{} names for {count} sensors", names.len()),
        Some(names) => return Ok(names.to_vec()),
        None => return Ok((0..count).map(|sensor| format!("s{sensor}")).collect()),
    };
    Err(Error::file(file, cause))
}
