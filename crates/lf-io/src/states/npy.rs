//! States and paths from NPY arrays.

use std::path::Path;

use lf_models::limits::TARGETS;

use super::{Kind, StateRun, StateStep, States};
use crate::error::{Error, Result};
use crate::limits::STATE_ROWS;
use crate::npy::Array;

pub(super) fn read(mut array: Array, kind: Kind) -> Result<States> {
    array.check_fits_in_memory()?;
    let (runs, steps, targets, width) = match (kind.is_init(), &array.shape[..]) {
        (true, &[width]) => (None, 1, 1, width),
        (true, &[targets, width]) => (None, 1, targets, width),
        (true, &[runs, targets, width]) => (Some(runs), 1, targets, width),
        (true, _) => return Err(array.fault("is not [runs, targets, state]")),
        (false, &[steps, width]) => (None, steps, 1, width),
        (false, &[steps, targets, width]) => (None, steps, targets, width),
        (false, &[runs, steps, targets, width]) => (Some(runs), steps, targets, width),
        (false, _) => return Err(array.fault("is not [runs, steps, targets, state]")),
    };
    let meaning = kind.interpret(width);
    let meaning = meaning.map_err(|wanted| array.fault(&format!("does not end in {wanted}")))?;
    if targets > TARGETS {
        return Err(array.fault(&format!("is past the limit of {TARGETS} targets")));
    }
    if runs.unwrap_or(1) * steps * targets > STATE_ROWS {
        return Err(array.fault(&format!("is past the limit of {STATE_ROWS} states")));
    }

    let first_step = u64::from(!kind.is_init());
    let mut read_step = |run: u64, step: u64| {
        let mut states = StateStep {
            step,
            ..StateStep::default()
        };
        for target in 0..targets as u64 {
            meaning
                .push(&mut states, target, &array.take(width)?)
                .map_err(|cause| {
                    Error::file(
                        &array.file,
                        format!("run {run}, step {step}, target {target}: {cause}"),
                    )
                })?;
        }
        Ok(states)
    };
    let read_run = |run| {
        let steps = (first_step..).take(steps).map(|step| read_step(run, step));
        Ok(StateRun {
            run,
            tag: None,
            steps: steps.collect::<Result<_>>()?,
        })
    };
    let all = (0..runs.unwrap_or(1) as u64)
        .map(read_run)
        .collect::<Result<_>>()?;
    let states = States::new(&array.file, kind, meaning).with_runs(all);
    Ok(States {
        has_runs: runs.is_some(),
        ..states
    })
}

/// True paths of single targets, from which scenes are drawn.
#[derive(Clone, Debug, PartialEq)]
pub struct Paths {
    steps: usize,
    width: usize,
    values: Vec<f64>,
}

impl Paths {
    /// Reads an NPY array `[paths, steps + 1, 1, state]` whose states have `width` components.
    pub fn read(path: impl AsRef<Path>, width: usize) -> Result<Self> {
        let mut array = Array::open(path.as_ref())?;
        array.check_fits_in_memory()?;
        let (paths, rows) = match *array.shape {
            [paths, rows, 1, state] | [paths, rows, state] if state == width && rows > 1 => {
                (paths, rows)
            }
            _ => return Err(array.fault(&format!("is not [paths, steps + 1, 1, {width}]"))),
        };
        let values = array.take(paths * rows * width)?;
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let (path, step) = (at / width / rows, at / width % rows);
            return Err(Error::file(
                array.file,
                format!("path {path} is not finite at step {step}"),
            ));
        }
        Ok(Self {
            steps: rows - 1,
            width,
            values,
        })
    }

    /// The number of steps after each path's start.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Each path as `[steps + 1, state]`, its start first. There is at least one.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact((self.steps + 1) * self.width)
    }
}
