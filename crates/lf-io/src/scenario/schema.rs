//! The keys of a scenario file, and the values that each may take.

use Kind::{Count, Flag, Indices, Matrix, Names, Number, Numbers, Points, Rows, Section, Word};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Number,
    /// A number, or `"none"` for infinity.
    Bound,
    Count,
    Flag,
    Word(&'static [&'static str]),
    /// A list of numbers, or one that stands for them all.
    Numbers,
    /// Any count of numbers, even none.
    Codes,
    /// Numbers in lists that are nested to any depth.
    Nested,
    /// A sensor's name, or its place in the list.
    Sensor,
    Indices,
    Names,
    Rows,
    /// Rows, or `"recipe"`.
    Matrix,
    /// Rows, or the path of a CSV file.
    Points,
    Section(&'static [Key]),
    /// A section whose keys depend on its `model`, or on the sections it overrides.
    Later,
    /// One such section, or several.
    Several,
}

pub(super) type Key = (&'static str, Kind);

/// The keys of `[motion]` or `[sensor]`.
pub(super) struct Part {
    pub(super) name: &'static str,
    pub(super) models: &'static [(&'static str, &'static [Key])],
    /// Keys of every model.
    pub(super) shared: &'static [Key],
    /// Keys that only the simulator can honour.
    pub(super) only_actual: &'static [Key],
}

const NOISE: Key = ("noise", Word(&["gaussian", "uniform"]));
const GRID: Key = (
    "grid",
    Section(&[("origin", Numbers), ("spacing", Number), ("shape", Indices)]),
);

const POSITIONS: Key = ("positions", Points);
const COMPONENTS: Key = ("components", Indices);
const HEIGHT: Key = ("target_height", Number);
const UNIT: Key = ("unit", Word(&["m", "dm", "cm", "mm", "km", "ft", "in"]));
const MAP: Key = (
    "map",
    Section(&[("area", Rows), ("shape", Indices), ("values", Kind::Nested)]),
);

/// The keys of `[simulation]` that are about the times of a log.
pub(super) const SCHEDULE: [&str; 5] = ["rate", "duration", "take_turns", "unevenness", "dropout"];

pub(super) const TOP: &[Key] = &[
    ("version", Count),
    ("motion", Kind::Later),
    ("sensor", Kind::Several),
    (
        "report",
        Section(&[
            ("lag", Number),
            ("std_scale", Number),
            ("std_floor", Number),
            ("smoothed_std_scale", Number),
        ]),
    ),
    (
        "start",
        Section(&[("std", Numbers), ("mean", Numbers), ("observed", Flag)]),
    ),
    (
        "recipe",
        Section(&[("state_size", Count), ("readings", Count), ("seed", Count)]),
    ),
    (
        "simulation",
        Section(&[
            ("steps", Count),
            ("rate", Number),
            ("duration", Number),
            ("take_turns", Flag),
            ("unevenness", Number),
            ("dropout", Number),
            ("area", Rows),
            ("start_speed", Number),
        ]),
    ),
    (
        "births",
        Section(&[("rate", Number), ("lifetime", Numbers), ("initial", Number)]),
    ),
    ("score", Section(&[("cutoff", Kind::Bound)])),
    ("actual", Section(ACTUAL)),
];

const ACTUAL: &[Key] = &[
    ("motion", Kind::Later),
    ("sensor", Kind::Several),
    ("report", Section(&[("lag", Number)])),
    (
        "start",
        Section(&[("std", Numbers), NOISE, ("noise_dof", Number)]),
    ),
];

pub(super) const MOTION: Part = Part {
    name: "motion",
    models: &[
        (
            "constant-velocity",
            &[("dt", Number), ("sigma", Number), ("axes", Count)],
        ),
        (
            "linear",
            &[
                ("matrix", Matrix),
                ("noise_std", Numbers),
                ("covariance", Matrix),
                ("absolute", Flag),
                ("names", Names),
                ("positions", Indices),
            ],
        ),
    ],
    shared: &[],
    only_actual: &[NOISE, ("noise_dof", Number)],
};

pub(super) const SENSOR: Part = Part {
    name: "sensor",
    models: &[
        ("range", &[GRID, POSITIONS, COMPONENTS, HEIGHT, UNIT]),
        (
            "bearing",
            &[
                GRID,
                POSITIONS,
                COMPONENTS,
                HEIGHT,
                ("degrees", Flag),
                ("clockwise", Flag),
                ("elevation", Flag),
                ("facing", Numbers),
            ],
        ),
        (
            "tdoa",
            &[
                GRID,
                POSITIONS,
                COMPONENTS,
                HEIGHT,
                UNIT,
                ("reference", Kind::Sensor),
            ],
        ),
        ("position", &[GRID, POSITIONS, COMPONENTS, HEIGHT, UNIT]),
        (
            "radar",
            &[
                GRID,
                POSITIONS,
                COMPONENTS,
                ("snr", Number),
                ("saturation_distance", Number),
                ("gate", Kind::Bound),
                ("tolerance", Number),
            ],
        ),
        (
            "path-loss",
            &[
                GRID,
                POSITIONS,
                COMPONENTS,
                HEIGHT,
                ("power_at_1m", Numbers),
                ("exponent", Numbers),
            ],
        ),
        ("linear", &[("matrix", Matrix), ("snr_db", Number)]),
    ],
    shared: &[
        ("names", Names),
        ("missing", Kind::Codes),
        ("offset", Numbers),
        ("scale", Numbers),
        ("noise_std", Numbers),
        ("covariance", Matrix),
        ("noise_dof", Numbers),
        MAP,
    ],
    only_actual: &[
        NOISE,
        ("noise_memory", Number),
        ("jitter", Section(&[("std", Number), ("seed", Count)])),
    ],
};

/// Pairs of keys that say the same thing in two ways. One in `actual` displaces the other.
pub(super) const ALTERNATIVES: [[&str; 2]; 3] = [
    ["grid", "positions"],
    ["noise_std", "covariance"],
    ["noise", "noise_dof"],
];

impl Part {
    /// The keys of all its models.
    pub(super) fn keys(&self) -> Vec<Key> {
        let own = self.models.iter().flat_map(|(_, keys)| *keys);
        own.chain(self.shared)
            .chain(self.only_actual)
            .copied()
            .collect()
    }
}

impl Kind {
    /// The keys of a section.
    pub(super) fn keys(self) -> &'static [Key] {
        match self {
            Section(keys) => keys,
            _ => &[],
        }
    }

    pub(super) fn describe(self) -> String {
        let text = match self {
            Number => "a number",
            Self::Bound => "a number or \"none\"",
            Count => "a whole number from 0 up",
            Flag => "true or false",
            Word(words) => return format!("one of {words:?}"),
            Numbers | Self::Codes => "a number or a list of numbers",
            Self::Nested => "lists of numbers",
            Self::Sensor => "a sensor's name in quotes, or its place in the list from 0 up",
            Indices => "a list of whole numbers from 0 up",
            Names => "a list of names in quotes",
            Rows => "a list of equally long lists of numbers",
            Matrix => "a list of equally long rows of numbers, or \"recipe\"",
            Points => "a list of [x, y] or of [x, y, z], or the path of a CSV file",
            Section(_) | Self::Later => "a section",
            Self::Several => "a section, or several",
        };
        text.to_owned()
    }
}

/// The sections in which `key` means something, for a key that was put in the wrong one.
pub(super) fn homes(key: &str) -> Vec<String> {
    let has = |keys: &[Key]| keys.iter().any(|&(name, _)| name == key);
    let mut homes = Vec::new();
    for part in [MOTION, SENSOR] {
        if has(part.shared) {
            homes.push(format!("[{}]", part.name));
        } else if has(part.only_actual) {
            homes.push(format!("[actual.{}]", part.name));
        }
        let models = part.models.iter().filter(|(_, keys)| has(keys));
        homes.extend(models.map(|(model, _)| format!("a {model} [{}]", part.name)));
    }
    for (section, kind) in TOP {
        if has(kind.keys()) {
            homes.push(format!("[{section}]"));
        }
    }
    homes
}
