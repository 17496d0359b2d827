//! What the columns of a log stand for, and the names that loggers give them.

use std::fmt;
use std::str::FromStr;

use super::cell;
use crate::error::quoted;

/// What a column of a log stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// When the reading was taken.
    Time,
    /// The sensor that took it, in a long log.
    Sensor,
    /// The reading, in a long log.
    Value,
    /// The target that it is about, if targets have readings of their own.
    Tag,
    /// The recording that it belongs to.
    Run,
    /// The sensor whose distance is subtracted, for a time difference.
    Reference,
}

/// The usual names of a length, an angle and a power, without spaces or underscores.
pub(crate) const LENGTHS: &[&str] = &["range", "distance", "dist", "tdoa", "rangedifference"];
pub(crate) const ANGLES: &[&str] = &["bearing", "angle", "azimuth", "aoa"];
pub(crate) const POWERS: &[&str] = &["rssi", "rss", "power", "signal", "signalstrength"];
pub(crate) const VALUES: &[&str] = &["value", "reading", "measurement", "val"];

impl Role {
    const ALL: [Self; 6] = [
        Self::Time,
        Self::Sensor,
        Self::Value,
        Self::Tag,
        Self::Run,
        Self::Reference,
    ];

    /// The names that are recognised, the likeliest first. Those of things may end in `id`.
    pub(crate) fn names(self) -> &'static [&'static str] {
        match self {
            Self::Time => &[
                "time",
                "timestamp",
                "datetime",
                "t",
                "ts",
                "stamp",
                "epoch",
                "unixtime",
                "utc",
                "elapsed",
                "seconds",
                "millis",
                "micros",
            ],
            Self::Sensor => &[
                "sensor",
                "anchor",
                "receiver",
                "station",
                "gateway",
                "ap",
                "accesspoint",
                "bssid",
                "beacon",
            ],
            Self::Value => VALUES,
            Self::Tag => &["tag", "target"],
            Self::Run => &["run"],
            Self::Reference => &[
                "reference",
                "ref",
                "referencesensor",
                "referenceanchor",
                "refanchor",
            ],
        }
    }

    /// The role that a column of this name usually has.
    pub(crate) fn of(name: &str) -> Option<Self> {
        let stem = stem(name);
        let is_in = |names: &[&str]| names.contains(&stem.as_str());
        let quantity = [LENGTHS, ANGLES, POWERS].into_iter().any(is_in);
        let role = Self::ALL.into_iter().find(|role| is_in(role.names()));
        role.or(quantity.then_some(Self::Value))
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names()[0])
    }
}

impl FromStr for Role {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_named = |role: &Self| text.trim().eq_ignore_ascii_case(role.names()[0]);
        Self::ALL.into_iter().find(is_named).ok_or_else(|| {
            let roles = Self::ALL.map(|role| role.names()[0]).join(", ");
            format!("{} is not one of {roles}", quoted(text))
        })
    }
}

/// `anchor` for `anchor_id`, and `range` for `range (mm)`. The name is a [`cell::key`].
pub(crate) fn stem(name: &str) -> String {
    let whole = split_unit(name).0.replace(['_', '-', ' ', '.', '%'], "");
    let things = [Role::Sensor, Role::Tag, Role::Run, Role::Reference];
    let is_thing = |stem: &&str| things.iter().any(|role| role.names().contains(stem));
    let stems = ["id", "name", "mac", "address"].map(|ending| whole.strip_suffix(ending));
    let stem = stems.into_iter().flatten().find(is_thing);
    stem.unwrap_or(&whole).to_owned()
}

/// `range` and `mm` for `range (mm)`, `range [mm]`, `range_mm` or `range/mm`.
pub(crate) fn split_unit(name: &str) -> (&str, Option<&str>) {
    const UNITS: [&str; 24] = [
        "s", "sec", "secs", "seconds", "ms", "msec", "millis", "us", "usec", "µs", "micros", "ns",
        "nsec", "m", "cm", "mm", "km", "ft", "deg", "degrees", "rad", "db", "dbm", "utc",
    ];
    let bare = cell::without_unit(name);
    if bare.len() < name.len() {
        let unit = name[bare.len()..].trim_matches([' ', '(', ')', '[', ']']);
        return (bare, Some(unit));
    }
    match name.rsplit_once(['_', ' ', '/']) {
        Some((bare, unit)) if UNITS.contains(&unit) => (bare, Some(unit)),
        _ => (name, None),
    }
}
