//! A folder of `frames`, `truth` and `init`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use lf_eval::Scenes;
use lf_io::{ExactFrameWriter, FrameWriter, InitWriter, Output, StateLayout, TruthWriter};

use super::make_folder;
use crate::progress::Progress;

enum Frames<'a> {
    Single(FrameWriter<'a>),
    Double(ExactFrameWriter<'a>),
}

impl Frames<'_> {
    fn write(
        &mut self,
        run: u64,
        step: u64,
        frame: impl Iterator<Item = f64>,
    ) -> lf_io::Result<()> {
        match self {
            Self::Single(writer) => {
                writer.write(run, step, &Vec::from_iter(frame.map(|value| value as f32)))
            }
            Self::Double(writer) => writer.write(run, step, &Vec::from_iter(frame)),
        }
    }

    fn finish(self) -> lf_io::Result<()> {
        match self {
            Self::Single(writer) => writer.finish(),
            Self::Double(writer) => writer.finish(),
        }
    }
}

/// Writes `runs` runs into `folder`, as files with this `extension`, and gives the files.
pub fn write(
    scenes: &Scenes,
    runs: usize,
    folder: &Path,
    extension: &str,
    inputs: &[PathBuf],
) -> Result<Vec<PathBuf>> {
    // A run that is past the limits is refused before a folder is made for it.
    let is_single = fits_single_precision(scenes)?;
    make_folder(folder)?;

    let (scenario, model) = (scenes.scenario(), scenes.scenario().model());
    let mut written = Vec::new();
    let mut output = |stem: &str| {
        let path = written.push_mut(folder.join(stem).with_extension(extension));
        Output::file(path, inputs)
    };
    let (layout, names) = (StateLayout::of(model), scenario.sensor_names());
    let mut frames = match (output("frames")?, model.frame_size()) {
        (output, size) if is_single => Frames::Single(FrameWriter::new(output, size, names)?),
        (output, size) => Frames::Double(ExactFrameWriter::new(output, size, names)?),
    };
    let mut truth = TruthWriter::new(output("truth")?, &layout)?;
    let mut init = match scenario.prior() {
        Some(_) => None,
        None => Some(InitWriter::new(output("init")?, &layout)?),
    };

    let units = scenario.groups().iter();
    let units = Vec::from_iter(units.flat_map(|group| vec![group.unit; group.channels]));
    let progress = Progress::new("frames", Some(runs as u64 * scenes.steps() as u64));
    for run in 0..runs {
        let mut simulation = scenes.begin(run)?;
        let (run, mut step) = (run as u64, 0);
        if let Some(init) = &mut init {
            init.write(run, simulation.start().states())?;
        }
        while let Some((states, frame)) = simulation.advance_exactly() {
            step += 1;
            let raw = frame.iter().zip(&units).map(|(value, unit)| value / unit);
            frames.write(run, step, raw)?;
            truth.write(run, step, states)?;
            progress.advance();
        }
    }
    frames.finish()?;
    truth.finish()?;
    init.map_or(Ok(()), InitWriter::finish)?;
    Ok(written)
}

/// Whether `f32` holds the readings of the first run, with room for the other runs to differ.
fn fits_single_precision(scenes: &Scenes) -> Result<bool> {
    const ROOM: f64 = 4.0;
    let (noise, mut simulation) = (scenes.scenario().model().sensor().noise(), scenes.begin(0)?);
    while let Some((_, frame)) = simulation.advance_exactly() {
        let fits =
            |(channel, value): (usize, &f64)| noise.fits_single_precision(channel, ROOM * value);
        if !frame.iter().enumerate().all(fits) {
            return Ok(false);
        }
    }
    Ok(true)
}
