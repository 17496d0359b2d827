//! Frames from an NPY array.

use std::path::Path;

use crate::error::Result;
use crate::npy::Array;

pub(super) struct NpyFrames {
    pub(super) has_runs: bool,
    pub(super) array: Array,
    steps: usize,
    frames: std::ops::Range<usize>,
}

impl NpyFrames {
    pub(super) fn open(path: &Path, sensors: usize) -> Result<Self> {
        let array = Array::open(path)?;
        let (runs, steps) = match *array.shape {
            [steps] if sensors == 1 => (None, steps),
            [steps, width] if width == sensors => (None, steps),
            [runs, steps, width] if width == sensors => (Some(runs), steps),
            [steps, rows, columns] if rows * columns == sensors => (None, steps),
            [runs, steps, rows, columns] if rows * columns == sensors => (Some(runs), steps),
            _ => {
                return Err(array.fault(&format!(
                    "does not hold frames of {sensors} sensors; expected [runs, steps, {sensors}] \
                     or [steps, {sensors}], or the sensors as the two axes of a grid"
                )));
            }
        };
        Ok(Self {
            has_runs: runs.is_some(),
            array,
            steps,
            frames: 0..runs.unwrap_or(1) * steps,
        })
    }

    /// Fills `readings` and returns their run and step.
    pub(super) fn next(&mut self, readings: &mut [f32]) -> Result<Option<(u64, u64)>> {
        let Some(frame) = self.frames.next() else {
            return Ok(None);
        };
        for reading in readings {
            *reading = self.array.next()? as f32;
        }
        Ok(Some((
            (frame / self.steps) as u64,
            (frame % self.steps) as u64 + 1,
        )))
    }
}
