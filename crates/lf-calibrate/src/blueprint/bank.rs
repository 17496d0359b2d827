//! A bank: the sensors of one `[sensor]` section, and the keys that describe each.

use std::ops::Range;

use lf_models::{Model, SensorGroup};
use toml::{Table, Value};

use super::table::numbers;
use crate::fit::misses::bounds;
use crate::settings::{SensorSettings, rounded};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Range,
    Bearing,
    Tdoa,
    Position,
    PathLoss,
    Radar,
    Linear,
    /// Written in Rust, so nothing is known of it.
    Custom,
}

impl Kind {
    /// Whether its sensors are copies of one device, whose errors may be alike.
    pub fn is_uniform(self) -> bool {
        !matches!(self, Self::Position | Self::Linear | Self::Custom)
    }
}

/// What the section says of one sensor.
#[derive(Debug, Clone, Copy)]
struct Stated {
    offset: f64,
    scale: f64,
    facing: f64,
    power: f64,
    exponent: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Bank {
    pub kind: Kind,
    pub channels: Range<usize>,
    /// Where each sensor stands, if that means anything.
    pub places: Vec<[f64; 3]>,
    /// The state components along which its sensors may be moved.
    pub components: Vec<usize>,
    /// The target's `z`, if that is no component.
    pub height: f64,
    /// The channel that time differences are usually taken against.
    pub reference: Option<usize>,
    /// Whether its section would read a map at the target's `x` and `y`.
    pub takes_map: bool,
    /// Whether the noise is a full covariance, which can only be scaled as a whole.
    pub is_correlated: bool,
    /// −1 for angles that grow clockwise.
    sign: f64,
    stated: Vec<Stated>,
}

impl Bank {
    pub fn custom(channels: Range<usize>, model: &Model) -> Self {
        let plain = Stated {
            offset: 0.0,
            scale: 1.0,
            facing: 0.0,
            power: 0.0,
            exponent: 0.0,
        };
        Self {
            kind: Kind::Custom,
            stated: vec![plain; channels.len()],
            channels,
            places: Vec::new(),
            components: Vec::new(),
            height: 0.0,
            reference: None,
            takes_map: model.positions().len() >= 2,
            is_correlated: super::code::is_correlated(model.sensor().noise()),
            sign: 1.0,
        }
    }

    /// From a valid section, whose channels begin at `first`.
    pub fn read(keys: &Table, first: usize, group: &SensorGroup, model: &Model) -> Self {
        let kind = match keys.get("model").and_then(Value::as_str) {
            Some("range") => Kind::Range,
            Some("bearing") => Kind::Bearing,
            Some("tdoa") => Kind::Tdoa,
            Some("position") => Kind::Position,
            Some("path-loss") => Kind::PathLoss,
            Some("radar") => Kind::Radar,
            _ => Kind::Linear,
        };
        let each = |key, usual: f64| {
            let stated = numbers(keys, key);
            move |index: usize| {
                stated
                    .get(index)
                    .or(stated.first())
                    .copied()
                    .unwrap_or(usual)
            }
        };
        let (offset, scale, facing) =
            (each("offset", 0.0), each("scale", 1.0), each("facing", 0.0));
        let (power, exponent) = (each("power_at_1m", 0.0), each("exponent", 0.0));
        let stated = |index| Stated {
            offset: offset(index),
            scale: scale(index),
            facing: facing(index),
            power: power(index),
            exponent: exponent(index),
        };
        let mut components =
            Vec::from_iter(numbers(keys, "components").iter().map(|c| *c as usize));
        if components.is_empty() {
            let is_planar = matches!(kind, Kind::Radar | Kind::PathLoss);
            components.extend(model.positions().iter().take(if is_planar { 2 } else { 4 }));
        }
        let takes_map =
            matches!(components.len(), 2 | 3) && model.positions().starts_with(&components[..2]);
        let is_clockwise = keys.get("clockwise").and_then(Value::as_bool) == Some(true);
        Self {
            kind,
            channels: first..first + group.channels,
            places: if kind.is_uniform() {
                places(keys)
            } else {
                Vec::new()
            },
            components: if kind.is_uniform() {
                components
            } else {
                Vec::new()
            },
            height: each("target_height", 0.0)(0),
            reference: group.reference.map(|own| first + own),
            takes_map,
            is_correlated: keys.contains_key("covariance"),
            sign: if is_clockwise { -1.0 } else { 1.0 },
            stated: (0..group.channels).map(stated).collect(),
        }
    }

    /// The diagonal of the box round the sensors.
    pub fn spread(&self) -> f64 {
        let sides = bounds(self.places.iter().copied()).map(|[low, high]| (high - low).max(0.0));
        sides[0].hypot(sides[1]).hypot(sides[2])
    }

    /// The two keys that carry the offset and the gain of `channel`, with their exact values.
    pub fn keys(&self, channel: usize, offset: f64, gain: f64) -> [(&'static str, f64); 2] {
        let stated = self.stated[channel - self.channels.start];
        let offset = offset + (gain - 1.0) * stated.offset;
        let scale = ("scale", stated.scale * gain);
        match self.kind {
            Kind::Bearing => [
                ("facing", stated.facing - self.sign * offset / stated.scale),
                scale,
            ],
            Kind::PathLoss => [
                ("power_at_1m", stated.power * gain + offset / stated.scale),
                ("exponent", (stated.exponent * gain).min(10.0)),
            ],
            _ => [("offset", stated.offset + offset), scale],
        }
    }

    /// Where `channel` stands, with `settings`.
    pub fn place(&self, channel: usize, settings: &SensorSettings) -> Option<[f64; 3]> {
        let place = self.places.get(channel - self.channels.start)?;
        let digits = rounded(self.spread(), self.spread(), 1).clamp(1e-3, 10.0);
        Some([0, 1, 2].map(|axis| match settings.shift[axis] {
            0.0 => place[axis],
            shift => rounded(place[axis] + shift, digits, 5),
        }))
    }
}

fn places(keys: &Table) -> Vec<[f64; 3]> {
    if let Some(grid) = keys.get("grid").and_then(Value::as_table) {
        let pair = |key| {
            let stated = numbers(grid, key);
            [stated.first(), stated.last()].map(|value| value.copied().unwrap_or(0.0))
        };
        let plane = lf_models::grid(
            pair("origin"),
            pair("spacing")[0],
            pair("shape").map(|n| n as usize),
        );
        return plane
            .into_iter()
            .flatten()
            .map(|[x, y]| [x, y, 0.0])
            .collect();
    }
    let rows = keys
        .get("positions")
        .and_then(Value::as_array)
        .into_iter()
        .flatten();
    let point =
        |row: &Value| [0, 1, 2].map(|axis| row.get(axis).and_then(Value::as_float).unwrap_or(0.0));
    rows.map(point).collect()
}
