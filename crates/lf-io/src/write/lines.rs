//! Rows that are labelled as a log's frames are: estimates, truth, and long logs themselves.

use std::io::Write;

use lf_models::{Reading, Scenario};

use super::Output;
use crate::error::{Error, Result};
use crate::log::{LogShape, RowKey, sensor_names};
use crate::states::{StateLayout, std_name};
use crate::table::cell;

/// Turns states into lines of CSV. It holds no file, so any thread can fill a buffer with it.
#[derive(Clone, Debug)]
pub struct RowFormat {
    shape: LogShape,
    names: Vec<String>,
    std: bool,
    targets: bool,
    existence: bool,
}

impl RowFormat {
    /// Estimates: the labels of `shape`, the state, and each component's standard deviation.
    pub fn new(shape: LogShape, layout: &StateLayout) -> Self {
        let names = layout.names().to_vec();
        Self {
            shape,
            names,
            std: true,
            targets: false,
            existence: false,
        }
        .with_targets(false)
    }

    /// The same without deviations.
    pub fn truth(shape: LogShape, layout: &StateLayout) -> Self {
        Self {
            std: false,
            ..Self::new(shape, layout)
        }
    }

    /// Says whether a frame may have several targets, which a `target` column then tells apart.
    /// Numbered steps without tags always have that column.
    #[must_use]
    pub fn with_targets(self, several: bool) -> Self {
        let targets = several || (self.shape.clock.is_none() && !self.shape.tags);
        Self { targets, ..self }
    }

    /// Says whether rows end in `existence`, the probability that the target is there.
    #[must_use]
    pub fn with_existence(self, existence: bool) -> Self {
        Self { existence, ..self }
    }

    /// The names of the columns.
    pub fn columns(&self) -> Vec<String> {
        let mut columns = key_columns(self.shape);
        columns.extend(self.targets.then(|| "target".to_owned()));
        columns.extend_from_slice(&self.names);
        columns.extend(
            self.names
                .iter()
                .filter(|_| self.std)
                .map(|name| std_name(name)),
        );
        columns.extend(self.existence.then(|| "existence".to_owned()));
        columns
    }

    /// Appends a row for each target, with `means` and `std` as `[targets, state]`.
    ///
    /// Where `labels` run out, targets count from 0; where `existence` does, they are certain. A
    /// frame without targets is one row of empty cells, so that it is scored and is no gap.
    pub fn write(
        &self,
        out: &mut Vec<u8>,
        key: RowKey,
        labels: &[u64],
        means: &[f64],
        std: &[f64],
        existence: &[f64],
    ) {
        for (label, numbers) in self.rows(labels, means, std, existence) {
            write_key(out, self.shape, key);
            if let Some(label) = label {
                write!(out, ",{label}").expect("a vector takes any bytes");
            }
            numbers.for_each(|number| write_number(out, number));
            out.push(b'\n');
        }
    }

    /// What each of those rows holds after its key: the target if there is such a column, and the
    /// numbers, with NaN for an empty cell.
    #[inline]
    pub fn rows(
        &self,
        labels: &[u64],
        means: &[f64],
        std: &[f64],
        existence: &[f64],
    ) -> impl Iterator<Item = (Option<u64>, impl Iterator<Item = f64>)> {
        let size = self.names.len();
        let targets = means.len().checked_div(size).unwrap_or(0);
        let unstated = if targets == 0 { f64::NAN } else { 1.0 };
        (0..targets.max(1)).map(move |target| {
            let label = labels.get(target).copied().unwrap_or(target as u64);
            let chance = existence.get(target).copied().unwrap_or(unstated);
            let numbers = own(means, target * size, size)
                .chain(own(std, target * size, if self.std { size } else { 0 }))
                .chain(self.existence.then_some(chance));
            (self.targets.then_some(label), numbers)
        })
    }
}

/// `count` of `values` from `first` on, with NaN where they run out.
#[inline]
fn own(values: &[f64], first: usize, count: usize) -> impl Iterator<Item = f64> {
    (first..first + count).map(|at| values.get(at).copied().unwrap_or(f64::NAN))
}

fn key_columns(shape: LogShape) -> Vec<String> {
    let moment = shape
        .clock
        .map_or("step".to_owned(), |clock| clock.heading());
    let (run, tag) = (
        shape.runs.then(|| "run".into()),
        shape.tags.then(|| "tag".into()),
    );
    [run, Some(moment), tag].into_iter().flatten().collect()
}

fn write_key(out: &mut Vec<u8>, shape: LogShape, key: RowKey) {
    if shape.runs {
        cell::write_name(out, key.run);
        out.push(b',');
    }
    out.extend_from_slice(key.stamp.as_bytes());
    if shape.tags {
        out.push(b',');
        cell::write_name(out, key.tag.unwrap_or_default());
    }
}

/// Appends a comma, and the shortest digits that read back as `value`; none for NaN.
fn write_number(out: &mut Vec<u8>, value: f64) {
    out.push(b',');
    if !value.is_nan() {
        out.extend_from_slice(zmij::Buffer::new().format(value).as_bytes());
    }
}

/// Writes the lines of a [`RowFormat`] below their header.
#[derive(Debug)]
pub struct RowWriter<'a>(Output<'a>);

impl<'a> RowWriter<'a> {
    /// Starts a CSV file. An array has no room for times and names, so `*.npy` is refused.
    pub fn new(output: Output<'a>, format: &RowFormat) -> Result<Self> {
        Self::with_columns(output, &format.columns())
    }

    fn with_columns(output: Output<'a>, columns: &[String]) -> Result<Self> {
        if output.is_array() {
            let cause = "an NPY array cannot hold times, tags or targets that come and go; write CSV instead";
            return Err(Error::file(&output.name, cause));
        }
        let mut header = Vec::new();
        for name in columns {
            cell::write_name(&mut header, name);
            header.push(b',');
        }
        header.pop();
        header.push(b'\n');
        let mut writer = Self(output);
        writer.write(&header).map(|()| writer)
    }

    /// Adds whole lines.
    pub fn write(&mut self, lines: &[u8]) -> Result<()> {
        self.0.attempt(|sink| sink.write_all(lines))
    }

    /// Passes the rows so far on to a stream. A file still appears only when finished.
    pub fn flush(&mut self) -> Result<()> {
        self.0.attempt(|sink| sink.flush())
    }

    /// Completes the output. A writer that is dropped instead leaves no file.
    pub fn finish(self) -> Result<()> {
        self.0.commit()
    }
}

/// Writes a long log: a row for each reading, in the unit that the scenario reads it in.
#[derive(Debug)]
pub struct LogWriter<'a> {
    rows: RowWriter<'a>,
    shape: LogShape,
    scenario: Scenario,
    names: Vec<String>,
    references: bool,
    lines: Vec<u8>,
}

impl<'a> LogWriter<'a> {
    /// Starts a log, with a `reference` column if readings may be time differences.
    pub fn new(
        output: Output<'a>,
        shape: LogShape,
        scenario: &Scenario,
        references: bool,
    ) -> Result<Self> {
        let names = sensor_names(
            &output.name,
            scenario.model().frame_size(),
            scenario.sensor_names(),
        )?;
        let mut columns = key_columns(shape);
        columns.extend(
            ["sensor", "value", "reference"][..2 + usize::from(references)]
                .iter()
                .map(|&name| name.into()),
        );
        let rows = RowWriter::with_columns(output, &columns)?;
        Ok(Self {
            rows,
            shape,
            scenario: scenario.clone(),
            names,
            references,
            lines: Vec::new(),
        })
    }

    /// Adds the readings of one frame.
    pub fn write(&mut self, key: RowKey, readings: &[Reading]) -> Result<()> {
        let fault = |cause: String| Error::file(&self.rows.0.name, cause);
        let name = |channel: usize| {
            self.names
                .get(channel)
                .ok_or_else(|| fault(format!("the scenario has no channel {channel}")))
        };
        self.lines.clear();
        for reading in readings {
            write_key(&mut self.lines, self.shape, key);
            self.lines.push(b',');
            cell::write_name(&mut self.lines, name(reading.channel)?);
            write_number(
                &mut self.lines,
                self.scenario.encode(reading.channel, reading.value),
            );
            if self.references {
                self.lines.push(b',');
            }
            match reading.reference {
                Some(reference) if self.references => {
                    cell::write_name(&mut self.lines, name(reference)?)
                }
                Some(_) => {
                    return Err(fault(
                        "a reading has a reference, but the log no column for it".into(),
                    ));
                }
                None => {}
            }
            self.lines.push(b'\n');
        }
        self.rows.write(&self.lines)
    }

    /// Passes the rows so far on to a stream. A file still appears only when finished.
    pub fn flush(&mut self) -> Result<()> {
        self.rows.flush()
    }

    /// Completes the output. A writer that is dropped instead leaves no file.
    pub fn finish(self) -> Result<()> {
        self.rows.finish()
    }
}
