//! Reading sensor frames, one at a time.

mod csv;
mod npy;

use std::io::Read;
use std::path::Path;

use lf_models::limits::SENSORS;

use crate::error::{Error, Result};
use crate::format::Format;
use crate::limits::LINE_BYTES;
use crate::text::Lines;

/// What all the sensors read at one step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The run's label in the file; runs count from 0 where it has none.
    pub run: u64,
    /// The step's label in the file; steps count from 1 where it has none.
    pub step: u64,
    /// Whether this is the first frame of its run.
    pub starts_run: bool,
    /// One reading for each sensor. NaN is a missed one, and a wild one may be infinite.
    pub readings: &'a [f32],
}

/// Streams the frames of a CSV or NPY file.
///
/// Within a run each step follows the one before: where the file skips steps, the reader yields
/// frames with every reading missed. A frame is yielded as soon as its line has ended, so the
/// source may be a live pipe.
pub struct FrameReader<'a> {
    source: Source<'a>,
    readings: Vec<f32>,
    last_run: Option<u64>,
}

enum Source<'a> {
    Csv(Box<csv::CsvFrames<'a>>),
    Npy(Box<npy::NpyFrames>),
}

impl<'a> FrameReader<'a> {
    /// Opens a file of frames from `sensors` sensors: NPY if it is named `*.npy`, or else CSV.
    ///
    /// With `names`, CSV columns are matched to sensors by name, and otherwise by order.
    pub fn open(path: impl AsRef<Path>, sensors: usize, names: Option<&[String]>) -> Result<Self> {
        let path = path.as_ref();
        match Format::of(path) {
            Format::Csv => Self::from_lines(Lines::open(path, LINE_BYTES)?, sensors, names),
            Format::Npy => {
                check_sensors(&path.display().to_string(), sensors, names)?;
                Ok(Self::new(
                    Source::Npy(npy::NpyFrames::open(path, sensors)?.into()),
                    sensors,
                ))
            }
        }
    }

    /// Reads CSV from any source, which errors call `file`. Waits for the first row of data.
    pub fn from_reader(
        source: impl Read + Send + 'a,
        file: &str,
        sensors: usize,
        names: Option<&[String]>,
    ) -> Result<Self> {
        Self::from_lines(Lines::new(source, file, LINE_BYTES), sensors, names)
    }

    fn from_lines(lines: Lines<'a>, sensors: usize, names: Option<&[String]>) -> Result<Self> {
        check_sensors(&lines.file, sensors, names)?;
        Ok(Self::new(
            Source::Csv(csv::CsvFrames::new(lines, sensors, names)?.into()),
            sensors,
        ))
    }

    fn new(source: Source<'a>, sensors: usize) -> Self {
        Self {
            source,
            readings: vec![f32::NAN; sensors],
            last_run: None,
        }
    }

    /// Whether the file has a `run` column or axis.
    pub fn has_runs(&self) -> bool {
        match &self.source {
            Source::Csv(frames) => frames.has_runs(),
            Source::Npy(frames) => frames.has_runs,
        }
    }

    /// The number of readings in the whole file, if its header tells.
    pub(crate) fn known_readings(&self) -> Option<usize> {
        match &self.source {
            Source::Csv(_) => None,
            Source::Npy(frames) => Some(frames.array.shape.iter().product()),
        }
    }

    /// The next frame, or `None` at the end. A file that opens has at least one.
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>> {
        let labels = match &mut self.source {
            Source::Csv(frames) => frames.next(&mut self.readings)?,
            Source::Npy(frames) => frames.next(&mut self.readings)?,
        };
        Ok(labels.map(|(run, step)| Frame {
            run,
            step,
            starts_run: self.last_run.replace(run) != Some(run),
            readings: &self.readings,
        }))
    }
}

impl std::fmt::Debug for FrameReader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FrameReader")
            .field("sensors", &self.readings.len())
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_sensors(file: &str, sensors: usize, names: Option<&[String]>) -> Result<()> {
    if !(1..=SENSORS).contains(&sensors) {
        return Err(Error::file(
            file,
            format!("{sensors} sensors; the limit is 1 to {SENSORS}"),
        ));
    }
    match names.map(<[String]>::len) {
        Some(count) if count != sensors => Err(Error::file(
            file,
            format!("{count} names for {sensors} sensors"),
        )),
        _ => Ok(()),
    }
}

/// The column names of sensors that have no names of their own.
pub(crate) fn default_names(sensors: usize) -> Vec<String> {
    (0..sensors).map(|sensor| format!("s{sensor}")).collect()
}
