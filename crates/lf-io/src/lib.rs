//! Reads and writes the files of a tracking problem: logs, sensor frames and target states as CSV
//! or NPY, and scenarios as TOML.
//!
//! A *log* has a time on each row, and either one reading (*long*) or a column for each sensor
//! (*wide*). The readings of one *tag* at one time are a frame. [`LogReader`] reads them all.
//!
//! A *run* is one recording. Its *init* is the state of each target at step 0, and its *frames*
//! hold one reading for each sensor at steps 1, 2, 3 and so on; NaN is a missed reading. Tables
//! are read as spreadsheets and scripts leave them. Where one is ambiguous, the error says why.
//!
//! ```
//! use lf_io::{FrameReader, FrameWriter, Output};
//!
//! let log = "Tuesday's walk\r\nStep;Door;Desk\r\n1;-61,5;-70\r\n3;;-68,25\r\n";
//! let sensors = ["desk".to_owned(), "door".to_owned()];
//! let mut frames = FrameReader::from_reader(log.as_bytes(), "walk", 2, Some(&sensors))?;
//!
//! let mut clean = Vec::new();
//! let output = Output::csv(&mut clean, "memory").with_runs(frames.has_runs());
//! let mut writer = FrameWriter::new(output, 2, Some(&sensors))?;
//! while let Some(frame) = frames.next_frame()? {
//!     writer.write(frame.run, frame.step, frame.readings)?;
//! }
//! writer.finish()?;
//! assert_eq!(clean, b"step,desk,door\n1,-70.0,-61.5\n2,,\n3,-68.25,\n");
//! # Ok::<(), lf_io::Error>(())
//! ```
//!
//! | File | Read with | Write with |
//! |---|---|---|
//! | logs | [`LogReader`] | [`LogWriter`] |
//! | frames | [`LogReader`], or [`FrameReader`] without a scenario | [`FrameWriter`] |
//! | init, truth, estimates | [`States`], and [`pair`] to score them | [`RowWriter`]; by step also [`InitWriter`], [`TruthWriter`], [`EstimateWriter`] |
//! | a folder of recordings | [`Site`], or [`Recordings`] for frames as rows | |
//! | true paths, sensor positions | [`Paths`], [`SensorPositions`] | |
//! | scenario | [`ScenarioFile`] | [`ScenarioFile::to_toml`] |
//! | anything else | | [`OutputFile`] |

mod error;
mod format;
mod frames;
pub mod limits;
mod log;
mod npy;
mod positions;
mod recordings;
mod scenario;
mod site;
mod states;
mod table;
mod text;
mod time;
mod write;

pub use error::{Error, Place, Result, Warning};
pub use frames::{Frame, FrameReader};
pub use log::{LogFrame, LogOptions, LogReader, LogShape, RowKey};
pub use positions::SensorPositions;
pub use recordings::{Recording, Recordings};
pub use scenario::ScenarioFile;
pub use site::{Site, SiteRun, Truth};
pub use states::{PairedStep, Pairing, Paths, StateLayout, StateRun, StateStep, States, pair};
pub use table::Column;
pub use table::role::Role;
pub use time::{Clock, Time, TimeUnit};
pub use write::{
    EstimateWriter, ExactFrameWriter, FrameWriter, InitWriter, LogWriter, Output, OutputFile,
    RowFormat, RowWriter, TruthWriter,
};
