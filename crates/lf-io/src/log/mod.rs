//! The one reader of readings: long logs, wide logs and frames; files, streams and memory.

mod array;
mod entries;
mod frame;
mod gather;
mod headless;
mod layout;
mod memory;
mod moments;
mod options;
mod rows;
mod sensors;
mod spacing;
mod steps;
mod timed;

use std::io::Read;
use std::path::Path;

pub use frame::{LogFrame, LogShape, RowKey};
use lf_models::Scenario;
pub(crate) use options::Casting;
pub use options::LogOptions;
pub(crate) use sensors::{Sensors, sensor_names};

use self::array::ArrayFrames;
use self::entries::{Entries, Sorted};
use self::frame::Draft;
use self::rows::Rows;
use self::sensors::Pace;
use self::steps::StepFrames;
use self::timed::TimedFrames;
use crate::error::{Result, Warning};
use crate::format::Format;
use crate::limits::LINE_BYTES;
use crate::table::{self, RunLabel, Table};
use crate::text::Lines;

/// Streams the frames of a long log, a wide log, or a table or array of steps.
///
/// Frames come in order of run, time and tag, whatever the order of a file's rows. A live log
/// cannot be sorted: each frame is yielded once it is known to be complete, and a reading that
/// comes after its tag's frame is skipped and counted.
///
/// ```
/// use lf_io::{LogOptions, LogReader, ScenarioFile};
///
/// let scenario = "[motion]\nmodel = 'constant-velocity'\nsigma = 1\n\
///                 [sensor]\nmodel = 'range'\npositions = [[0, 0], [9, 0]]\n\
///                 names = ['door', 'desk']\nnoise_std = 0.1";
/// let scenario = ScenarioFile::parse(scenario)?.build();
/// let log = "timestamp,anchor,range_mm\n0.50,desk,4000\n0.50,door,5000\n0.75,desk,4250\n";
/// let mut log = LogReader::live(log.as_bytes(), "walk", &scenario, &LogOptions::default())?;
///
/// let frame = log.next_frame()?.unwrap();
/// assert_eq!((frame.stamp, frame.readings.len()), ("0.50", 2));
/// assert_eq!((frame.readings[0].channel, frame.readings[0].value), (0, 5.0));
/// # Ok::<(), lf_io::Error>(())
/// ```
pub struct LogReader<'a> {
    source: Source<'a>,
    shape: LogShape,
    origin: Origin,
    pace: Pace,
    /// The run of the last frame, and its number.
    run: Option<(RunLabel, u64)>,
    warnings: Vec<Warning>,
}

enum Source<'a> {
    Array(Box<ArrayFrames<'a>>),
    Steps(Box<StepFrames<'a>>),
    Timed(Box<TimedFrames<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    File,
    Stream,
    Memory,
}

impl<'a> LogReader<'a> {
    /// Opens NPY if the file is named `*.npy`, or else CSV. A pipe or a device is [live](Self::live).
    pub fn open(path: impl AsRef<Path>, scenario: &Scenario, options: &LogOptions) -> Result<Self> {
        let sensors = Sensors::of(&path.as_ref().display().to_string(), scenario)?;
        Self::open_for(path.as_ref(), sensors, options)
    }

    /// Reads CSV as it arrives from a source that messages call `name`. Waits for the first row.
    pub fn live(
        source: impl Read + Send + 'a,
        name: &str,
        scenario: &Scenario,
        options: &LogOptions,
    ) -> Result<Self> {
        Self::live_for(source, name, Sensors::of(name, scenario)?, options)
    }

    /// Reads frames from an array in C order, of any shape that an NPY file of frames may have.
    pub fn from_array(
        name: &str,
        values: &'a [f64],
        shape: &[usize],
        scenario: &Scenario,
    ) -> Result<Self> {
        ArrayFrames::in_memory(name, values, shape, Sensors::of(name, scenario)?)
            .map(Self::of_array)
    }

    pub(crate) fn open_for(
        path: &Path,
        mut sensors: Sensors,
        options: &LogOptions,
    ) -> Result<Self> {
        if Format::of(path) == Format::Npy {
            layout::apply_unit(&path.display().to_string(), &mut sensors, options)?;
            return ArrayFrames::open(path, sensors).map(Self::of_array);
        }
        let open = || rows::table(Lines::open(path, LINE_BYTES)?, &sensors, options);
        let reopen = path.is_file().then_some(&open as _);
        Self::from_table(open()?, reopen, sensors.clone(), options)
    }

    pub(crate) fn live_for(
        source: impl Read + Send + 'a,
        name: &str,
        sensors: Sensors,
        options: &LogOptions,
    ) -> Result<Self> {
        let table = rows::table(Lines::new(source, name, LINE_BYTES), &sensors, options)?;
        Self::from_table(table, None, sensors, options)
    }

    fn of_array(frames: ArrayFrames<'a>) -> Self {
        Self {
            shape: LogShape::stepped().with_runs(frames.has_runs),
            pace: frames.sensors.pace,
            source: Source::Array(frames.into()),
            origin: Origin::File,
            run: None,
            warnings: Vec::new(),
        }
    }

    /// A table that can be opened again is skimmed first, so that only one out of order is held
    /// in memory.
    fn from_table(
        table: Table<'a>,
        reopen: Option<&dyn Fn() -> Result<Table<'a>>>,
        sensors: Sensors,
        options: &LogOptions,
    ) -> Result<Self> {
        let (pace, mut warnings) = (sensors.pace, Vec::new());
        let rows = Rows::new(table, sensors, options, &mut warnings)?;
        let mut shape = LogShape {
            runs: rows.layout.run.is_some(),
            tags: rows.layout.tag.is_some(),
            steps: pace != Pace::Timed,
            clock: None,
        };
        let source = if rows.are_steps() {
            let frames = StepFrames::new(rows, options, &mut warnings)?;
            shape.clock = frames.clock;
            Source::Steps(frames.into())
        } else {
            let mut entries = Entries::new(rows, options, &mut warnings)?;
            shape.clock = Some(entries.times.clock);
            let mut sorted = None;
            if let Some(reopen) = reopen {
                let again = Rows::new(
                    reopen()?,
                    entries.rows.sensors.clone(),
                    options,
                    &mut Vec::new(),
                )?;
                if !Entries::new(again, options, &mut Vec::new())?.are_in_order()? {
                    sorted = Some(Sorted::read(&mut entries, &mut warnings)?);
                }
            }
            Source::Timed(TimedFrames::new(entries, sorted, reopen.is_none()).into())
        };
        let origin = if reopen.is_some() {
            Origin::File
        } else {
            Origin::Stream
        };
        Ok(Self {
            source,
            shape,
            origin,
            pace,
            run: None,
            warnings,
        })
    }

    /// What labels the frames.
    pub fn shape(&self) -> LogShape {
        self.shape
    }

    /// Whether someone may be waiting for the answer to each frame.
    pub fn is_live(&self) -> bool {
        self.origin == Origin::Stream
    }

    /// The warnings since the last call. More may come with any frame, and at the end.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        if self.origin == Origin::Memory {
            self.warnings
                .iter_mut()
                .for_each(|warning| table::place_in_columns(&mut warning.place));
        }
        std::mem::take(&mut self.warnings)
    }

    /// The next frame, or `None` at the end.
    pub fn next_frame(&mut self) -> Result<Option<LogFrame<'_>>> {
        let found = match &mut self.source {
            Source::Array(frames) => frames.advance(),
            Source::Steps(frames) => frames.advance(&mut self.warnings),
            Source::Timed(frames) => frames.advance(&mut self.warnings),
        };
        match found {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) if self.origin == Origin::Memory => return Err(error.in_columns()),
            Err(error) => return Err(error),
        }
        let (run, frame) = match &self.source {
            Source::Array(frames) => (&frames.run, &frames.frame),
            Source::Steps(frames) => (&frames.rows.runs.label, frames.frame()),
            Source::Timed(frames) => (&frames.run, frames.frame()),
        };
        self.run.take_if(|(last, _)| self.shape.runs && last != run);
        let starts_run = self.run.is_none();
        Ok(Some(LogFrame {
            run: self
                .run
                .get_or_insert_with(|| (run.clone(), run.number()))
                .1,
            run_name: &run.name,
            starts_run,
            tag: self.shape.tags.then_some(&frame.tag),
            time: self.shape.clock.map(|_| frame.time),
            step: self.shape.steps.then_some(frame.step),
            stamp: &frame.stamp,
            readings: &frame.readings,
        }))
    }

    pub(crate) fn step_length(&self) -> Option<f64> {
        self.pace.step_length()
    }

    pub(crate) fn is_long(&self) -> bool {
        matches!(&self.source, Source::Timed(frames) if frames.entries.rows.is_long())
    }

    /// The number of readings in the whole file, if its header tells.
    pub(crate) fn known_readings(&self) -> Option<usize> {
        match &self.source {
            Source::Array(frames) => Some(frames.size()),
            _ => None,
        }
    }
}

impl std::fmt::Debug for LogReader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LogReader")
            .field("shape", &self.shape)
            .field("origin", &self.origin)
            .finish_non_exhaustive()
    }
}

fn comes_again(run: &RunLabel) -> String {
    let name = run.name.replace(char::is_control, "\u{FFFD}");
    format!("run {name} comes again; keep each run's rows together")
}
