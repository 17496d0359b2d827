//! A folder of `frames` and `truth`, for targets that come and go.

use std::path::{Path, PathBuf};

use anyhow::Result;
use lf_eval::Scenes;
use lf_io::{LogShape, Output, RowFormat, RowKey, RowWriter, StateLayout};

use super::frames::{Frames, fits_single_precision};
use super::make_folder;
use crate::progress::Progress;

/// Writes `runs` runs into `folder`, and gives the files. The truth is CSV whatever the frames'
/// `extension`, since an array cannot hold a changing number of targets.
pub fn write(
    scenes: &Scenes,
    runs: usize,
    folder: &Path,
    extension: &str,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    let scenario = scenes.scenario();
    let (mut trial, mut is_single) = (scenes.begin_open(0)?, true);
    while let Some(step) = trial.advance()? {
        is_single &= fits_single_precision(scenario, step.frame);
    }
    make_folder(folder)?;

    let paths = [
        folder.join("frames").with_extension(extension),
        folder.join("truth.csv"),
    ];
    let mut frames = Frames::new(Output::file(&paths[0], inputs)?, scenario, is_single)?;
    let shape = LogShape::stepped().with_runs(true);
    let format = RowFormat::truth(shape, &StateLayout::of(scenario.model()));
    let mut truth = RowWriter::new(Output::file(&paths[1], inputs)?, &format)?;

    let progress = Progress::new("frames", Some(runs as u64 * scenes.steps() as u64));
    let mut lines = Vec::new();
    for run in 0..runs {
        let (mut simulation, mut number) = (scenes.begin_open(run)?, 0);
        while let Some(step) = simulation.advance()? {
            number += 1;
            frames.write(run as u64, number, step.frame)?;
            let key = RowKey {
                run: &run.to_string(),
                tag: None,
                stamp: &number.to_string(),
            };
            lines.clear();
            format.write(&mut lines, key, step.labels, step.states, &[], &[]);
            truth.write(&lines)?;
            progress.advance();
        }
    }
    frames.finish()?;
    truth.finish()?;
    Ok(paths.into())
}
