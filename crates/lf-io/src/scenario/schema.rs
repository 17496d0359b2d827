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

pub(super) const TOP: &[Key] = &[
    ("version", Count),
    ("motion", Kind::Later),
    ("sensor", Kind::Later),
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
        Section(&[("steps", Count), ("area", Rows), ("start_speed", Number)]),
    ),
    ("score", Section(&[("cutoff", Kind::Bound)])),
    ("actual", Section(ACTUAL)),
];

const ACTUAL: &[Key] = &[
    ("motion", Kind::Later),
    ("sensor", Kind::Later),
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
        (
            "radar",
            &[
                GRID,
                ("positions", Points),
                ("components", Indices),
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
                ("positions", Points),
                ("components", Indices),
                ("target_height", Number),
                ("power_at_1m", Number),
                ("exponent", Number),
            ],
        ),
        ("linear", &[("matrix", Matrix), ("snr_db", Number)]),
    ],
    shared: &[
        ("names", Names),
        ("noise_std", Numbers),
        ("covariance", Matrix),
        ("noise_dof", Number),
    ],
    only_actual: &[
        NOISE,
        ("jitter", Section(&[("std", Number), ("seed", Count)])),
    ],
};

/// Pairs of keys that say the same thing in two ways. One in `actual` displaces the other.
pub(super) const ALTERNATIVES: [[&str; 2]; 3] = [
    ["grid", "positions"],
    ["noise_std", "covariance"],
    ["noise", "noise_dof"],
];

impl Kind {
    pub(super) fn describe(self) -> String {
        let text = match self {
            Number => "a number",
            Self::Bound => "a number or \"none\"",
            Count => "a whole number from 0 up",
            Flag => "true or false",
            Word(words) => return format!("one of {words:?}"),
            Numbers => "a number or a list of numbers",
            Indices => "a list of whole numbers from 0 up",
            Names => "a list of names in quotes",
            Rows => "a list of equally long lists of numbers",
            Matrix => "a list of equally long rows of numbers, or \"recipe\"",
            Points => "a list of [x, y] or of [x, y, z], or the path of a CSV file",
            Section(_) | Self::Later => "a section",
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
        if matches!(kind, Section(keys) if has(keys)) {
            homes.push(format!("[{section}]"));
        }
    }
    homes
}
