//! Frames from an array, in an NPY file or in memory.

use std::path::Path;

use super::Draft;
use super::sensors::{Pace, Sensors};
use crate::error::{Error, Result};
use crate::npy::Array;
use crate::table::RunLabel;

pub(super) struct ArrayFrames<'a> {
    pub(super) has_runs: bool,
    values: Values<'a>,
    pub(super) sensors: Sensors,
    steps: usize,
    frames: std::ops::Range<usize>,
    pub(super) run: RunLabel,
    pub(super) frame: Draft,
}

enum Values<'a> {
    File(Array),
    Memory(std::slice::Iter<'a, f64>),
}

impl<'a> ArrayFrames<'a> {
    pub(super) fn open(path: &Path, sensors: Sensors) -> Result<Self> {
        let array = Array::open(path)?;
        let (file, shape) = (array.file.clone(), array.shape.clone());
        Self::new(&file, Values::File(array), &shape, sensors)
    }

    pub(super) fn in_memory(
        name: &str,
        values: &'a [f64],
        shape: &[usize],
        sensors: Sensors,
    ) -> Result<Self> {
        let size = shape
            .iter()
            .try_fold(1_usize, |size, &axis| size.checked_mul(axis));
        let cause = match values.len() {
            0 => format!("an array of shape {shape:?} is empty"),
            length if size != Some(length) => {
                format!("{length} values do not make an array of shape {shape:?}")
            }
            _ => return Self::new(name, Values::Memory(values.iter()), shape, sensors),
        };
        Err(Error::file(name, cause))
    }

    fn new(file: &str, values: Values<'a>, shape: &[usize], sensors: Sensors) -> Result<Self> {
        let count = sensors.count();
        let fault = |cause: &str| Error::file(file, format!("an array of shape {shape:?} {cause}"));
        if sensors.pace == Pace::Timed {
            return Err(fault(
                "holds steps and no times, so the scenario needs a `dt`",
            ));
        }
        let (runs, steps) = match *shape {
            [steps] if count == 1 => (None, steps),
            [steps, width] if width == count => (None, steps),
            [runs, steps, width] if width == count => (Some(runs), steps),
            [steps, rows, columns] if rows * columns == count => (None, steps),
            [runs, steps, rows, columns] if rows * columns == count => (Some(runs), steps),
            _ => {
                return Err(fault(&format!(
                    "does not hold frames of {count} sensors; expected [runs, steps, {count}] \
                     or [steps, {count}], or the sensors as the two axes of a grid"
                )));
            }
        };
        Ok(Self {
            has_runs: runs.is_some(),
            values,
            sensors,
            steps,
            frames: 0..runs.unwrap_or(1) * steps,
            run: RunLabel::default(),
            frame: Draft::default(),
        })
    }

    /// The number of readings in the whole array.
    pub(super) fn size(&self) -> usize {
        self.frames.end * self.sensors.count()
    }

    /// Moves on to the next frame. Returns whether there was one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        let Some(index) = self.frames.next() else {
            return Ok(false);
        };
        self.frame.set_step((index % self.steps) as u64 + 1);
        if self.has_runs && self.frame.step == 1 {
            self.run = RunLabel::numbered((index / self.steps) as u64);
        }
        self.frame.readings.clear();
        for channel in 0..self.sensors.count() {
            let raw = match &mut self.values {
                Values::File(array) => array.next()?,
                Values::Memory(values) => values.next().copied().unwrap_or(f64::NAN),
            };
            self.frame
                .readings
                .extend(self.sensors.reading(channel, raw));
        }
        Ok(true)
    }
}
