//! Scenario files: a motion, sensors and a start, written in TOML.

mod build;
mod channels;
mod check;
mod convert;
mod fingerprint;
mod layout;
mod part;
mod schema;
mod sensors;
mod view;

use std::path::{Path, PathBuf};

use lf_models::Scenario;
use toml::{Table, Value};

use crate::error::{Error, Result};
use crate::limits::SCENARIO_BYTES;
use crate::text::Lines;

/// The built-in scenarios' names and texts.
const FILES: &[(&str, &str)] = &[
    ("ranging", include_str!("../../scenarios/ranging.toml")),
    ("radar", include_str!("../../scenarios/radar.toml")),
    (
        "radar-mismatched",
        include_str!("../../scenarios/radar-mismatched.toml"),
    ),
    (
        "radar-open",
        include_str!("../../scenarios/radar-open.toml"),
    ),
    ("x1", include_str!("../../scenarios/x1.toml")),
    ("x2", include_str!("../../scenarios/x2.toml")),
    ("x3", include_str!("../../scenarios/x3.toml")),
];

/// A scenario file that has been read and found valid.
///
/// ```
/// use lf_io::ScenarioFile;
///
/// let radar = ScenarioFile::load("radar")?;
/// let faint = radar.with_snr(5.0)?;
/// assert_eq!(faint.build().model().frame_size(), 13 * 13);
/// assert_eq!(faint.fingerprint(), radar.fingerprint());
/// # Ok::<(), lf_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ScenarioFile {
    name: String,
    spec: Table,
    inputs: Vec<PathBuf>,
    scenario: Scenario,
}

impl ScenarioFile {
    /// The names of the built-in scenarios that are the paper's. See [`names`](Self::names) for all.
    pub const BUILT_IN: &[&str] = &["radar", "radar-mismatched", "x1", "x2", "x3"];

    /// The names of all scenarios that are built in.
    pub fn names() -> impl Iterator<Item = &'static str> {
        FILES.iter().map(|&(name, _)| name)
    }

    /// Loads a built-in scenario by its name, or else a file by its path.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        let path = name_or_path.as_ref();
        let name = path.display().to_string();
        if let Some((_, text)) = FILES.iter().find(|(own, _)| *own == name) {
            return Self::read(Lines::new(text.as_bytes(), &name, SCENARIO_BYTES), None);
        }
        if path.extension().is_none() && path.components().count() <= 1 && !path.exists() {
            let cause =
                convert::unknown("built-in scenario", &name, &Vec::from_iter(Self::names()));
            return Err(Error::file(name, format!("no such file, and an {cause}")));
        }
        Self::read(Lines::open(path, SCENARIO_BYTES)?, Some(path))
    }

    /// Reads a scenario that names no other file, such as one from [`to_toml`](Self::to_toml).
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(
            Lines::new(text.as_bytes(), "scenario", SCENARIO_BYTES),
            None,
        )
    }

    fn read(mut lines: Lines, path: Option<&Path>) -> Result<Self> {
        let mut text = String::new();
        while let Some(line) = lines.next()? {
            if text.len() + line.len() > SCENARIO_BYTES {
                let cause = format!("past the limit of {SCENARIO_BYTES} bytes for a scenario");
                return Err(Error::file(lines.file, cause));
            }
            // Text copied from a web page brings code fences and no-break spaces along.
            if !line.starts_with("```") {
                text.push_str(&line.replace('\u{A0}', " "));
            }
            text.push('\n');
        }
        let mut checker = check::Checker {
            file: &lines.file,
            folder: path.and_then(Path::parent),
            inputs: path.into_iter().map(Path::to_owned).collect(),
        };
        let spec = checker.check(&text)?;
        let scenario = build::scenario(&lines.file, &spec)?;
        Ok(Self {
            spec,
            inputs: checker.inputs,
            scenario,
            name: lines.file,
        })
    }

    /// The name or path that it was loaded by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The files that it was read from, which no output should overwrite.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// The scenario that it describes.
    pub fn build(&self) -> Scenario {
        self.scenario.clone()
    }

    /// The same file, standing for a `scenario` that was finished in code, as with a sensor of
    /// one's own. Its text and its fingerprint stay the file's, and [`with_snr`](Self::with_snr)
    /// goes back to what they describe.
    #[must_use]
    pub fn with_scenario(self, scenario: Scenario) -> Self {
        Self { scenario, ..self }
    }

    /// A radar's peak reading, or a linear sensor's `snr_db`. Other scenarios have no SNR.
    pub fn snr(&self) -> Option<f64> {
        self.stated_snr().map(|(_, snr)| snr)
    }

    /// The same scenario at another [`snr`](Self::snr). An `actual` SNR moves in proportion.
    pub fn with_snr(&self, snr: f64) -> Result<Self> {
        let Some(spec) = self.spec_at(snr) else {
            let cause = "this scenario has no SNR to set; only a radar, or a linear sensor with \
                         `snr_db`, has one";
            return Err(Error::file(&self.name, cause));
        };
        Ok(Self {
            scenario: build::scenario(&self.name, &spec)?,
            spec,
            ..self.clone()
        })
    }

    /// The scenario as one self-contained TOML text, laid out for a person to read and edit.
    pub fn to_toml(&self) -> String {
        layout::text(&self.spec)
    }

    /// Sixteen hex digits that stand for the motion, sensors, report, start and `actual` section.
    ///
    /// The SNR, names, `missing`, `unit`, `gate`, `tolerance`, `[births]`, `[simulation]` and `[score]` do not
    /// count, and nor does the way a value is spelt. It is the same on every platform and in every
    /// release.
    pub fn fingerprint(&self) -> String {
        fingerprint::of(self.spec_at(1.0).as_ref().unwrap_or(&self.spec))
    }

    fn stated_snr(&self) -> Option<(&'static str, f64)> {
        let sensor = self.spec.get("sensor")?;
        ["snr", "snr_db"]
            .into_iter()
            .find_map(|key| Some((key, sensor.get(key)?.as_float()?)))
    }

    fn spec_at(&self, snr: f64) -> Option<Table> {
        let (key, old) = self.stated_snr()?;
        let mut spec = self.spec.clone();
        *spec.get_mut("sensor")?.get_mut(key)? = snr.into();
        let actual = spec
            .get_mut("actual")
            .and_then(|actual| actual.get_mut("sensor")?.get_mut(key));
        if let Some(Value::Float(actual)) = actual {
            *actual = if key == "snr" {
                *actual / old * snr
            } else {
                *actual - old + snr
            };
        }
        Some(spec)
    }
}
