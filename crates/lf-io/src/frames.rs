//! Reading sensor frames as rows of single-precision numbers, with no scenario at hand.

use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result, quoted};
use crate::log::{LogOptions, LogReader, Sensors};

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
///
/// It is a view of [`LogReader`], which also knows times, tags and units, and loses no precision.
pub struct FrameReader<'a> {
    log: LogReader<'a>,
    file: String,
    readings: Vec<f32>,
    /// The only tag of the current run, if the file has tags.
    tag: Option<String>,
}

impl<'a> FrameReader<'a> {
    /// Opens a file of frames from `sensors` sensors: NPY if it is named `*.npy`, or else CSV.
    ///
    /// With `names`, CSV columns are matched to sensors by name, and otherwise by order.
    pub fn open(path: impl AsRef<Path>, sensors: usize, names: Option<&[String]>) -> Result<Self> {
        let file = path.as_ref().display().to_string();
        let known = Sensors::plain(&file, sensors, names)?;
        let log = LogReader::open_for(path.as_ref(), known, &LogOptions::default())?;
        Self::new(log, file, sensors)
    }

    /// Reads CSV from any source, which errors call `file`. Waits for the first row of data.
    pub fn from_reader(
        source: impl Read + Send + 'a,
        file: &str,
        sensors: usize,
        names: Option<&[String]>,
    ) -> Result<Self> {
        let known = Sensors::plain(file, sensors, names)?;
        let log = LogReader::live_for(source, file, known, &LogOptions::default())?;
        Self::new(log, file.to_owned(), sensors)
    }

    fn new(log: LogReader<'a>, file: String, sensors: usize) -> Result<Self> {
        if log.is_long() {
            return Err(Error::file(
                file,
                "this is a long log, and not a table of frames",
            ));
        }
        Ok(Self {
            log,
            file,
            readings: vec![f32::NAN; sensors],
            tag: None,
        })
    }

    /// Whether the file has a `run` column or axis.
    pub fn has_runs(&self) -> bool {
        self.log.shape().runs
    }

    /// The number of readings in the whole file, if its header tells.
    pub(crate) fn known_readings(&self) -> Option<usize> {
        self.log.known_readings()
    }

    /// The next frame, or `None` at the end. A file that opens has at least one.
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>> {
        let Some(frame) = self.log.next_frame()? else {
            return Ok(None);
        };
        match (self.tag.as_deref(), frame.tag) {
            (Some(first), Some(tag)) if !frame.starts_run && first != tag => {
                let (first, tag) = (quoted(first), quoted(tag));
                let cause = format!(
                    "the `tag` or `target` column holds both {first} and {tag}, which need a track each"
                );
                return Err(Error::file(&self.file, cause));
            }
            _ if frame.starts_run => self.tag = frame.tag.map(str::to_owned),
            _ => {}
        }
        self.readings.fill(f32::NAN);
        for reading in frame.readings {
            self.readings[reading.channel] = reading.value as f32;
        }
        Ok(Some(Frame {
            run: frame.run,
            step: frame.step.unwrap_or_default(),
            starts_run: frame.starts_run,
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
