//! A folder of `NAME.log.csv` and `NAME.truth.csv`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use lf_eval::Scenes;
use lf_io::{Clock, LogShape, LogWriter, Output, RowFormat, RowKey, RowWriter, StateLayout};

use super::make_folder;
use crate::progress::Progress;

/// Writes each of `runs` into `folder`, and gives the files.
pub fn write(
    scenes: &Scenes,
    runs: Range<usize>,
    folder: &Path,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    // A run that is past the limits is refused before a folder is made for it.
    let mut first = Some(scenes.begin_log(runs.start)?);
    make_folder(folder)?;

    let (scenario, shape) = (
        scenes.scenario(),
        LogShape::timed().with_tags(scenes.tags() > 1),
    );
    let format = RowFormat::truth(shape, &StateLayout::of(scenario.model()));
    let format = format.with_targets(scenes.targets() > 1);
    let references = scenario
        .groups()
        .iter()
        .any(|group| group.reference.is_some());
    let frames = [runs.len(), scenes.tags(), scenes.steps()].map(|count| count as u64);
    let progress = Progress::new("frames", frames.into_iter().reduce(u64::saturating_mul));
    let (width, mut written) = ((runs.end - 1).to_string().len(), Vec::new());
    let (mut stamp, mut lines) = (String::new(), Vec::new());
    for run in runs {
        let mut simulated = first.take().map_or_else(|| scenes.begin_log(run), Ok)?;
        let paths =
            ["log", "truth"].map(|kind| folder.join(format!("run{run:0width$}.{kind}.csv")));
        let mut log = LogWriter::new(
            Output::file(&paths[0], inputs)?,
            shape,
            scenario,
            references,
        )?;
        let mut truth = RowWriter::new(Output::file(&paths[1], inputs)?, &format)?;
        while let Some(frame) = simulated.advance() {
            stamp.clear();
            Clock::default().write(frame.time, &mut stamp);
            let key = RowKey {
                run: "",
                tag: frame.tag,
                stamp: &stamp,
            };
            log.write(key, frame.readings)?;
            lines.clear();
            format.write(&mut lines, key, &[], frame.truth, &[], &[]);
            truth.write(&lines)?;
            progress.advance();
        }
        log.finish()?;
        truth.finish()?;
        written.extend(paths);
    }
    Ok(written)
}
