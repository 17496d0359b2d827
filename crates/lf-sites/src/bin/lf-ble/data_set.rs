//! The Position-Annotated BLE RSSI data set, read in its own layout and averaged into frames.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use lf_io::{
    FrameWriter, InitWriter, Output, ScenarioFile, SiteRun, StateLayout, Truth, TruthWriter,
};
use lf_models::{Reading, Scenario};
use serde::de::IgnoredAny;
use tracing::info;

/// A position on the floor, in metres.
type Point = [f64; 2];

/// What a receiver can report, in dBm. Anything else is a fault.
const POSSIBLE_POWERS: Range<f64> = -128.0..0.0;
const LONGEST_SECONDS: f64 = 86_400.0;
const FARTHEST_METRES: f64 = 1_000.0;

struct Receiver {
    address: String,
    name: String,
    position: [f64; 3],
}

/// One second of a track.
struct Frame {
    /// Each receiver's mean power in dBm, or NaN if it heard nothing.
    readings: Vec<f32>,
    /// The beacon's mean position, unless the second has no rows.
    truth: Option<Point>,
}

/// One recorded walk. Its first second gives the start, and each later one a frame.
pub struct Track {
    pub name: String,
    start: Point,
    height: f64,
    frames: Vec<Frame>,
}

impl Track {
    /// The state at step 0: at rest.
    fn start_state(&self) -> Vec<f64> {
        vec![self.start[0], 0.0, self.start[1], 0.0]
    }

    /// The track as a run with its start and its truth.
    pub fn run(&self, scenario: &Scenario) -> Result<SiteRun> {
        let (mut run, mut truth) = (SiteRun::stepped(&self.name, 1.0), Vec::new());
        for (second, frame) in (0..).map(f64::from).zip(&self.frames) {
            let heard = frame
                .readings
                .iter()
                .enumerate()
                .filter(|(_, power)| !power.is_nan());
            let readings = heard.map(|(receiver, power)| Reading::new(receiver, f64::from(*power)));
            run.push(second, &Vec::from_iter(readings));
            truth.extend(frame.truth.map(|place| (second, place.to_vec())));
        }
        Ok(run
            .with_start(scenario.start(self.start_state())?)
            .with_truth(Truth::new(2, truth)))
    }

    /// Writes `frames.csv`, `init.csv` and `truth.csv` into `folder`.
    pub fn export(&self, scenario: &Scenario, folder: &Path) -> Result<()> {
        std::fs::create_dir_all(folder).with_context(|| folder.display().to_string())?;
        let (model, names) = (scenario.model(), scenario.sensor_names());
        let output =
            |name| Output::file(folder.join(name), &[]).map(|output| output.with_runs(false));
        let mut init = InitWriter::new(output("init.csv")?, &StateLayout::of(model))?;
        init.write(0, &self.start_state())?;
        let mut frames = FrameWriter::new(output("frames.csv")?, model.frame_size(), names)?;
        let mut truth = TruthWriter::new(output("truth.csv")?, &StateLayout::new(["x", "y"]))?;
        for (step, frame) in (1..).zip(&self.frames) {
            frames.write(0, step, &frame.readings)?;
            if let Some(position) = &frame.truth {
                truth.write(0, step, position)?;
            }
        }
        init.finish()?;
        frames.finish()?;
        Ok(truth.finish()?)
    }
}

pub struct DataSet {
    folder: PathBuf,
    /// In the order of their names.
    receivers: Vec<Receiver>,
}

struct Row {
    time: f64,
    receiver: usize,
    power: f64,
    position: [f64; 3],
}

impl DataSet {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join("cnf").join("tetam.dev");
        let text = read(&path).context("--data must be the folder that holds cnf/ and trk/")?;
        Ok(Self {
            folder: folder.into(),
            receivers: receivers(&text).with_context(|| path.display().to_string())?,
        })
    }

    /// What is known before any calibration: where the receivers are, and the law of free space.
    pub fn scenario(&self, tracks: &[Track]) -> Result<ScenarioFile> {
        let names = toml::Value::from(Vec::from_iter(
            self.receivers.iter().map(|own| own.name.as_str()),
        ));
        let positions = Vec::from_iter(self.receivers.iter().map(|own| own.position));
        let height = mean(tracks.iter().map(|track| track.height));
        Ok(ScenarioFile::parse(&format!(
            "motion = {{ model = 'constant-velocity', dt = 1.0, sigma = 0.2 }}
            start = {{ std = [0.1, 0.2, 0.1, 0.2] }}
            [sensor]
            model = 'path-loss'
            names = {names}
            positions = {positions:?}
            target_height = {height:.3}
            power_at_1m = -59.0
            exponent = 2.0
            noise_std = 6.0"
        ))?)
    }

    pub fn track(&self, name: &str) -> Result<Track> {
        let file = format!("{name}_all_sensors.mbd");
        let path = self.folder.join("trk").join(file);
        let track = |text: &str| {
            let lines = (1..).zip(text.lines());
            let rows = lines
                .filter(|(_, line)| !line.trim().is_empty())
                .map(|(number, line)| self.row(line).with_context(|| format!("line {number}")));
            self.average(name, &rows.collect::<Result<Vec<_>>>()?)
        };
        track(&read(&path)?).with_context(|| path.display().to_string())
    }

    fn row(&self, line: &str) -> Result<Row> {
        let cells: Vec<&str> = line.split(',').map(str::trim).collect();
        ensure!(
            cells.len() >= 7,
            "expected time, receiver, beacon, RSSI, x, y and z, but found {} values",
            cells.len()
        );
        let number = |column: usize, what: &str| {
            let value = cells[column].parse::<f64>().ok();
            let value = value.filter(|value| value.is_finite());
            value.with_context(|| format!("{what} is `{:.40}`, not a number", cells[column]))
        };
        let mut addresses = self.receivers.iter().map(|receiver| &receiver.address);
        let receiver = addresses.position(|address| address.eq_ignore_ascii_case(cells[1]));
        Ok(Row {
            time: number(0, "the time")?,
            receiver: receiver
                .with_context(|| format!("the receiver `{:.40}` is not in tetam.dev", cells[1]))?,
            power: number(3, "the RSSI")?,
            position: nearby([number(4, "x")?, number(5, "y")?, number(6, "z")?])?,
        })
    }

    fn average(&self, name: &str, rows: &[Row]) -> Result<Track> {
        let times = || rows.iter().map(|row| row.time);
        let first = times().fold(f64::MAX, f64::min);
        let duration = times().fold(first, f64::max) - first;
        ensure!(
            duration >= 2.0,
            "a track needs at least two seconds of rows"
        );
        ensure!(
            duration <= LONGEST_SECONDS,
            "the times span {duration:.0} s, which is more than a day"
        );
        let mut seconds = vec![Vec::new(); duration as usize + 1];
        for row in rows {
            seconds[(row.time - first) as usize].push(row);
        }

        let possible = |row: &Row| POSSIBLE_POWERS.contains(&row.power);
        let faults = rows.iter().filter(|row| !possible(row)).count();
        if faults > 0 {
            info!("{name}: impossible readings left out: {faults}");
        }
        let position =
            |rows: &[&Row]| [0, 1].map(|axis| mean(rows.iter().map(|row| row.position[axis])));
        let frame = |rows: &Vec<&Row>| {
            let reading = |receiver: usize| {
                let heard = rows.iter().filter(|row| row.receiver == receiver);
                mean(heard.filter(|row| possible(row)).map(|row| row.power)) as f32
            };
            Frame {
                readings: (0..self.receivers.len()).map(reading).collect(),
                truth: (!rows.is_empty()).then(|| position(rows)),
            }
        };
        Ok(Track {
            name: name.into(),
            start: position(&seconds[0]),
            height: mean(rows.iter().map(|row| row.position[2])),
            frames: seconds[1..].iter().map(frame).collect(),
        })
    }
}

/// NaN if there are no values.
fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    lf_eval::Mean::of(values).value
}

fn read(path: &Path) -> Result<String> {
    let text = std::fs::read_to_string(path);
    let text = text.with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.trim_start_matches('\u{feff}').into())
}

fn nearby(position: [f64; 3]) -> Result<[f64; 3]> {
    ensure!(
        position.iter().all(|value| value.abs() <= FARTHEST_METRES),
        "the position {position:?} is more than {FARTHEST_METRES} m from the origin"
    );
    Ok(position)
}

/// The line `Dongles:` maps each receiver's address to its position, a colour and its name.
fn receivers(text: &str) -> Result<Vec<Receiver>> {
    let (number, json) = (1..)
        .zip(text.lines())
        .find_map(|(number, line)| Some((number, line.strip_prefix("Dongles:")?)))
        .context("no line starts with `Dongles:`")?;
    let parse = || -> Result<_> {
        let listed: BTreeMap<String, ([f64; 3], IgnoredAny, String)> =
            serde_json::from_str(json)
                .context("expected {\"address\": [[x, y, z], colour, \"name\"], ...}")?;
        ensure!(
            listed.len() >= 3,
            "a position needs at least three receivers"
        );
        let mut receivers = Vec::new();
        for (address, (position, _, name)) in listed {
            receivers.push(Receiver {
                address,
                name,
                position: nearby(position)?,
            });
        }
        receivers.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(receivers)
    };
    parse().with_context(|| format!("line {number}"))
}
