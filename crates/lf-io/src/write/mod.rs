//! Writers for frames, starts, truth and estimates.
//!
//! All of them stream, and write each number with the digits that read back as the same number.

mod lines;
mod output;
mod rows;

pub use lines::{LogWriter, RowFormat, RowWriter};
pub use output::OutputFile;
pub use rows::Output;
use rows::{Labels, Rows, Value};

use crate::error::Result;
use crate::log::sensor_names;
use crate::states::{StateLayout, std_name};

/// Writes sensor frames; as NPY, `f32 [runs, steps, sensors]`.
#[derive(Debug)]
pub struct FrameWriter<'a>(Rows<'a, f32>);

/// The same in double precision, for readings such as map coordinates; as NPY, `f64`.
#[derive(Debug)]
pub struct ExactFrameWriter<'a>(Rows<'a, f64>);

/// Writes the state at step 0; as NPY, `f64 [runs, targets, state]`.
#[derive(Debug)]
pub struct InitWriter<'a>(Rows<'a, f64>);

/// Writes true states; as NPY, `f64 [runs, steps, targets, state]`.
#[derive(Debug)]
pub struct TruthWriter<'a>(Rows<'a, f64>);

/// Writes estimates and their standard deviations; as NPY, `f64 [runs, steps, targets, 2 state]`.
#[derive(Debug)]
pub struct EstimateWriter<'a>(Rows<'a, f64>);

impl<'a> FrameWriter<'a> {
    /// Starts a file whose columns are `names`, or else `s0`, `s1` and so on.
    pub fn new(output: Output<'a>, sensors: usize, names: Option<&[String]>) -> Result<Self> {
        frame_rows(output, sensors, names).map(Self)
    }

    /// Adds one frame, with NaN for a missed reading.
    pub fn write(&mut self, run: u64, step: u64, readings: &[f32]) -> Result<()> {
        self.0.write(run, step, &[readings])
    }
}

impl<'a> ExactFrameWriter<'a> {
    /// Starts a file whose columns are `names`, or else `s0`, `s1` and so on.
    pub fn new(output: Output<'a>, sensors: usize, names: Option<&[String]>) -> Result<Self> {
        frame_rows(output, sensors, names).map(Self)
    }

    /// Adds one frame, with NaN for a missed reading.
    pub fn write(&mut self, run: u64, step: u64, readings: &[f64]) -> Result<()> {
        self.0.write(run, step, &[readings])
    }
}

fn frame_rows<'a, T: Value>(
    output: Output<'a>,
    sensors: usize,
    names: Option<&[String]>,
) -> Result<Rows<'a, T>> {
    let names = sensor_names(&output.name, sensors, names)?;
    Rows::new(
        output,
        Labels {
            step: true,
            target: false,
        },
        &names,
    )
}

impl<'a> InitWriter<'a> {
    /// Starts a file of states like `layout`.
    pub fn new(output: Output<'a>, layout: &StateLayout) -> Result<Self> {
        Rows::new(
            output,
            Labels {
                step: false,
                target: true,
            },
            layout.names(),
        )
        .map(Self)
    }

    /// Adds one run's start, `[targets, state]`.
    pub fn write(&mut self, run: u64, states: &[f64]) -> Result<()> {
        self.0.write(run, 0, &[states])
    }
}

impl<'a> TruthWriter<'a> {
    /// Starts a file of states like `layout`.
    pub fn new(output: Output<'a>, layout: &StateLayout) -> Result<Self> {
        Rows::new(
            output,
            Labels {
                step: true,
                target: true,
            },
            layout.names(),
        )
        .map(Self)
    }

    /// Adds one step, `[targets, state]`.
    pub fn write(&mut self, run: u64, step: u64, states: &[f64]) -> Result<()> {
        self.0.write(run, step, &[states])
    }
}

impl<'a> EstimateWriter<'a> {
    /// Starts a file of states like `layout`.
    pub fn new(output: Output<'a>, layout: &StateLayout) -> Result<Self> {
        let mut names = layout.names().to_vec();
        names.extend(layout.names().iter().map(|name| std_name(name)));
        Rows::new(
            output,
            Labels {
                step: true,
                target: true,
            },
            &names,
        )
        .map(Self)
    }

    /// Gives the targets of later steps these labels, such as their init file's, not 0, 1, 2, ...
    pub fn label_targets(&mut self, labels: &[u64]) {
        self.0.targets = labels.to_vec();
    }

    /// Adds one step; `means` and `std` are both `[targets, state]`.
    pub fn write(&mut self, run: u64, step: u64, means: &[f64], std: &[f64]) -> Result<()> {
        self.0.write(run, step, &[means, std])
    }
}

macro_rules! flush_and_finish {
    ($($writer:ident),*) => {$(
        impl $writer<'_> {
            /// Passes the rows so far on to a stream. A file still appears only when finished.
            pub fn flush(&mut self) -> Result<()> {
                self.0.flush()
            }

            /// Completes the output. A writer that is dropped instead leaves no file.
            pub fn finish(self) -> Result<()> {
                self.0.finish()
            }
        }
    )*};
}

flush_and_finish!(
    FrameWriter,
    ExactFrameWriter,
    InitWriter,
    TruthWriter,
    EstimateWriter
);
