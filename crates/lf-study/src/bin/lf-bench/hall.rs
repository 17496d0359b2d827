//! A made-up hall, in which anchors take turns to range to tags that walk about.

use std::f64::consts::TAU;
use std::fmt::Write as _;
use std::io::Write;

use anyhow::Result;
use lf_io::{LogShape, LogWriter, Output, RowKey, ScenarioFile};
use lf_models::{Random, Reading, random};
use rand::RngExt;
use rand_distr::StandardNormal;

/// The deviations of the acceleration and of a reading.
pub const SIGMA: f64 = 0.3;
const NOISE: f64 = 0.1;
/// The usual seconds between one tag's readings.
const INTERVAL: f64 = 0.05;
/// When the log begins, in seconds since 1970.
const EPOCH: u64 = 1_773_480_413;

pub struct Hall {
    /// In the order of their turns, 2.5 m above the tags.
    pub anchors: Vec<[f64; 3]>,
}

impl Hall {
    /// Anchors on an ellipse of 30 m by 20 m. Each stands well away from the one before it.
    pub fn new(anchors: usize) -> Self {
        let place = |anchor: usize| {
            let (sin, cos) = (anchor as f64 * 0.382 * TAU).sin_cos();
            [15.0 * cos, 10.0 * sin, 2.5]
        };
        Self {
            anchors: (0..anchors).map(place).collect(),
        }
    }

    /// The scenario, as TOML.
    pub fn scenario(&self) -> String {
        format!(
            "[motion]\nmodel = 'constant-velocity'\nsigma = {SIGMA}\n\
             [sensor]\nmodel = 'range'\npositions = {:?}\nnoise_std = {NOISE}\nnoise_dof = 4\n",
            self.anchors
        )
    }

    /// Where a tag is: on a figure of its own, at about 1 m/s.
    pub fn position(tag: usize, seconds: f64) -> [f64; 2] {
        let phase = tag as f64;
        [
            10.0 * (0.11 * seconds + phase).sin(),
            6.0 * (0.17 * seconds + 2.3 * phase).cos(),
        ]
    }

    /// The range from one anchor to a tag, to the millimetre.
    pub fn reading(&self, turn: usize, tag: usize, seconds: f64, random: &mut Random) -> Reading {
        let channel = turn % self.anchors.len();
        let ([x, y], [east, north, up]) = (Self::position(tag, seconds), self.anchors[channel]);
        let distance = ((x - east).powi(2) + (y - north).powi(2) + up * up).sqrt();
        let value = distance + NOISE * random.sample::<f64, _>(StandardNormal);
        Reading::new(channel, (value * 1e3).round() / 1e3)
    }

    /// When the reading at `index` is taken, if `tags` take turns. Intervals are uneven.
    pub fn seconds(index: usize, tags: usize, random: &mut Random) -> f64 {
        (index as f64 + 0.5 * random.random::<f64>()) * INTERVAL / tags as f64
    }

    /// Writes a long log with epoch times to the microsecond, and tags if there are several.
    pub fn write_log(&self, sink: impl Write, tags: usize, readings: usize) -> Result<()> {
        let scenario = ScenarioFile::parse(&self.scenario())?.build();
        let shape = LogShape::timed().with_tags(tags > 1);
        let mut log = LogWriter::new(Output::csv(sink, "the log"), shape, &scenario, false)?;
        let (mut stamp, mut name) = (String::new(), String::new());
        let mut random = random(0);
        for index in 0..readings {
            let (tag, seconds) = (index % tags, Self::seconds(index, tags, &mut random));
            let reading = self.reading(index / tags + tag, tag, seconds, &mut random);
            stamp.clear();
            name.clear();
            write!(name, "tag{tag}")?;
            let micros = EPOCH * 1_000_000 + (seconds * 1e6) as u64;
            write!(stamp, "{}.{:06}", micros / 1_000_000, micros % 1_000_000)?;
            log.write(
                RowKey {
                    run: "",
                    tag: Some(&name),
                    stamp: &stamp,
                },
                &[reading],
            )?;
        }
        Ok(log.finish()?)
    }
}

/// Twelve receivers of signal strength in a room of 21 m by 18 m, as TOML.
pub fn path_loss_scenario() -> String {
    let receivers =
        Vec::from_iter((0..12).map(|at| [7.0 * f64::from(at % 4), 9.0 * f64::from(at / 4), 2.5]));
    format!(
        "[motion]\nmodel = 'constant-velocity'\ndt = 1.0\nsigma = 0.05\n\
         [sensor]\nmodel = 'path-loss'\npositions = {receivers:?}\ntarget_height = 1.0\n\
         power_at_1m = -55\nexponent = 2\nnoise_std = 4\n[start]\nstd = [0.5, 0.1, 0.5, 0.1]\n"
    )
}
