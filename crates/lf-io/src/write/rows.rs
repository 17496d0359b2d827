//! Labelled rows of numbers, streamed as CSV or as NPY.

use std::fmt::{Debug, Write as _};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use super::OutputFile;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::npy;
use crate::table::cell;

/// Where a writer's rows go, and in which format.
pub struct Output<'a> {
    pub(super) name: String,
    sink: Sink<'a>,
    format: Format,
    runs: bool,
}

enum Sink<'a> {
    File(OutputFile),
    Stream(BufWriter<Box<dyn Write + 'a>>),
}

impl<'a> Output<'a> {
    /// An [`OutputFile`] at `path`: NPY if it is named `*.npy`, or else CSV.
    pub fn file(path: impl AsRef<Path>, inputs: &[PathBuf]) -> Result<Self> {
        let path = path.as_ref();
        let sink = Sink::File(OutputFile::create(path, inputs)?);
        Ok(Self {
            name: path.display().to_string(),
            sink,
            format: Format::of(path),
            runs: true,
        })
    }

    /// CSV to any stream, which errors call `name`. It is buffered here.
    pub fn csv(stream: impl Write + 'a, name: &str) -> Self {
        let sink = Sink::Stream(BufWriter::new(Box::new(stream)));
        Self {
            name: name.to_owned(),
            sink,
            format: Format::Csv,
            runs: true,
        }
    }

    /// Whether to write the `run` column or axis, which is the default. Without it there can be
    /// only one run.
    #[must_use]
    pub fn with_runs(mut self, runs: bool) -> Self {
        self.runs = runs;
        self
    }

    /// Whether the output is an NPY array.
    pub fn is_array(&self) -> bool {
        self.format == Format::Npy
    }

    pub(super) fn commit(mut self) -> Result<()> {
        match self.sink {
            Sink::File(file) => file.commit(),
            Sink::Stream(_) => self.attempt(|sink| sink.flush()),
        }
    }

    pub(super) fn attempt(
        &mut self,
        action: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let done = match &mut self.sink {
            Sink::File(file) => action(file),
            Sink::Stream(stream) => action(stream),
        };
        done.map_err(|error| Error::io(&self.name, error))
    }
}

impl Debug for Output<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Output")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// A number as it is stored.
pub(super) trait Value: Copy + Debug + Into<f64> {
    const DESCR: &str;
    fn bytes(self) -> impl AsRef<[u8]>;
}

impl Value for f32 {
    const DESCR: &str = "<f4";
    fn bytes(self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }
}

impl Value for f64 {
    const DESCR: &str = "<f8";
    fn bytes(self) -> impl AsRef<[u8]> {
        self.to_le_bytes()
    }
}

/// Which labels a table has besides `run`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Labels {
    pub(super) step: bool,
    pub(super) target: bool,
}

/// Writes blocks of rows, one block for each step and one row for each target.
#[derive(Debug)]
pub(super) struct Rows<'a, T> {
    output: Output<'a>,
    labels: Labels,
    width: usize,
    /// The labels of the targets, where they do not count from 0.
    pub(super) targets: Vec<u64>,
    shape: Shape,
    text: String,
    value: std::marker::PhantomData<T>,
}

/// The array that the blocks so far would make.
#[derive(Debug, Default)]
struct Shape {
    run: Option<u64>,
    runs: usize,
    /// Steps in the current run and in the one before it.
    steps: usize,
    steps_before: Option<usize>,
    targets: Option<usize>,
}

impl<'a, T: Value> Rows<'a, T> {
    pub(super) fn new(mut output: Output<'a>, labels: Labels, names: &[String]) -> Result<Self> {
        if names.is_empty() {
            return Err(Error::file(&output.name, "there are no columns to write"));
        }
        let start = match output.format {
            // The shape is known only at the end, when the real header replaces this space.
            Format::Npy => vec![0; npy::HEADER_BYTES],
            Format::Csv => {
                let labels = [
                    ("run", output.runs),
                    ("step", labels.step),
                    ("target", labels.target),
                ];
                let labels = labels
                    .iter()
                    .filter(|(_, used)| *used)
                    .map(|&(label, _)| label);
                let cells = labels
                    .chain(names.iter().map(String::as_str))
                    .map(cell::encode);
                (cells.collect::<Vec<_>>().join(",") + "\n").into_bytes()
            }
        };
        output.attempt(|sink| sink.write_all(&start))?;
        Ok(Self {
            output,
            labels,
            width: names.len(),
            targets: Vec::new(),
            shape: Shape::default(),
            text: String::new(),
            value: std::marker::PhantomData,
        })
    }

    /// Writes one block. Each of `parts` is `[targets, width / parts]`; they go side by side.
    pub(super) fn write(&mut self, run: u64, step: u64, parts: &[&[T]]) -> Result<()> {
        let (length, width) = (parts[0].len(), self.width / parts.len());
        let targets = if self.labels.target {
            length / width
        } else {
            1
        };
        if parts.iter().any(|part| part.len() != targets * width) {
            let lengths: Vec<_> = parts.iter().map(|part| part.len()).collect();
            return Err(self.fault(format!("{lengths:?} values do not make rows of {width}")));
        }
        self.extend_shape(run, step, targets)?;
        let row = |target: usize| {
            parts
                .iter()
                .flat_map(move |part| &part[target * width..][..width])
        };
        if self.output.format == Format::Npy {
            let mut values = (0..targets).flat_map(row);
            return self
                .output
                .attempt(|sink| values.try_for_each(|v| sink.write_all(v.bytes().as_ref())));
        }
        self.text.clear();
        // A step without targets is one row of empty cells, so that it is not taken for a gap.
        for target in 0..targets.max(1) {
            let label = self.targets.get(target).copied().unwrap_or(target as u64);
            let labels = [
                (run, self.output.runs),
                (step, self.labels.step),
                (label, self.labels.target),
            ];
            // Writing to a string cannot fail.
            for (label, _) in labels.iter().filter(|(_, used)| *used) {
                let _ = write!(self.text, "{label},");
            }
            if targets == 0 {
                self.text.push_str(&",".repeat(self.width));
            } else {
                for &value in row(target) {
                    if !value.into().is_nan() {
                        let _ = write!(self.text, "{value:?}");
                    }
                    self.text.push(',');
                }
            }
            self.text.pop();
            self.text.push('\n');
        }
        self.output
            .attempt(|sink| sink.write_all(self.text.as_bytes()))
    }

    fn extend_shape(&mut self, run: u64, step: u64, targets: usize) -> Result<()> {
        let npy = self.output.format == Format::Npy;
        if let Some(last) = self.shape.run.filter(|&last| last != run) {
            if !self.output.runs {
                return Err(self.fault("a second run needs a `run` column or axis"));
            }
            if npy && run < last {
                return Err(self.not_an_array("runs that are out of order"));
            }
            self.end_run()?;
        }
        self.shape.runs += usize::from(self.shape.run.replace(run) != Some(run));
        self.shape.steps += 1;
        let in_turn = if self.labels.step {
            step == self.shape.steps as u64
        } else {
            self.shape.steps == 1
        };
        if npy && !in_turn {
            return Err(self.not_an_array("steps other than 1, 2, 3 and so on"));
        }
        if npy && *self.shape.targets.get_or_insert(targets) != targets {
            return Err(self.not_an_array("different numbers of targets"));
        }
        Ok(())
    }

    fn end_run(&mut self) -> Result<()> {
        let steps = std::mem::take(&mut self.shape.steps);
        let before = self.shape.steps_before.replace(steps);
        if self.output.format == Format::Npy && before.is_some_and(|before| before != steps) {
            return Err(self.not_an_array("runs of different lengths"));
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.output.attempt(|sink| sink.flush())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        let axes = [
            (self.shape.runs, self.output.runs),
            (self.shape.steps, self.labels.step),
            (self.shape.targets.unwrap_or(0), self.labels.target),
            (self.width, true),
        ];
        self.end_run()?;
        self.flush()?;
        let Sink::File(mut file) = self.output.sink else {
            return Ok(());
        };
        if self.output.format == Format::Npy {
            let shape: Vec<_> = axes
                .iter()
                .filter(|(_, used)| *used)
                .map(|&(size, _)| size)
                .collect();
            let done = file
                .rewind()
                .and_then(|()| file.write_all(&npy::header(T::DESCR, &shape)));
            done.map_err(|error| Error::io(&self.output.name, error))?;
        }
        file.commit()
    }

    fn not_an_array(&self, what: &str) -> Error {
        self.fault(format!(
            "an NPY array cannot hold {what}; write CSV instead"
        ))
    }

    fn fault(&self, cause: impl Into<String>) -> Error {
        Error::file(&self.output.name, cause)
    }
}
