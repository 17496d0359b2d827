//! A folder of `frames`, `truth` and `init`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use lf_eval::Scenes;
use lf_io::{ExactFrameWriter, FrameWriter, InitWriter, Output, StateLayout, TruthWriter};
use lf_models::Scenario;

use super::make_folder;
use crate::progress::Progress;

/// Writes frames in the scenario's units.
pub struct Frames<'a> {
    writer: Writer<'a>,
    units: Vec<f64>,
}

enum Writer<'a> {
    Single(FrameWriter<'a>),
    Double(ExactFrameWriter<'a>),
}

impl<'a> Frames<'a> {
    pub fn new(output: Output<'a>, scenario: &Scenario, is_single: bool) -> lf_io::Result<Self> {
        let (size, names) = (scenario.model().frame_size(), scenario.sensor_names());
        let groups = scenario.groups().iter();
        Ok(Self {
            writer: match is_single {
                true => Writer::Single(FrameWriter::new(output, size, names)?),
                false => Writer::Double(ExactFrameWriter::new(output, size, names)?),
            },
            units: groups
                .flat_map(|group| vec![group.unit; group.channels])
                .collect(),
        })
    }

    pub fn write(&mut self, run: u64, step: u64, frame: &[f64]) -> lf_io::Result<()> {
        let raw = frame
            .iter()
            .zip(&self.units)
            .map(|(value, unit)| value / unit);
        match &mut self.writer {
            Writer::Single(writer) => {
                writer.write(run, step, &Vec::from_iter(raw.map(|value| value as f32)))
            }
            Writer::Double(writer) => writer.write(run, step, &Vec::from_iter(raw)),
        }
    }

    pub fn finish(self) -> lf_io::Result<()> {
        match self.writer {
            Writer::Single(writer) => writer.finish(),
            Writer::Double(writer) => writer.finish(),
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
    let (mut trial, mut is_single) = (scenes.begin(0)?, true);
    while let Some((_, frame)) = trial.advance_exactly() {
        is_single &= fits_single_precision(scenes.scenario(), frame);
    }
    make_folder(folder)?;

    let (scenario, model) = (scenes.scenario(), scenes.scenario().model());
    let mut written = Vec::new();
    let mut output = |stem: &str| {
        let path = written.push_mut(folder.join(stem).with_extension(extension));
        Output::file(path, inputs)
    };
    let layout = StateLayout::of(model);
    let mut frames = Frames::new(output("frames")?, scenario, is_single)?;
    let mut truth = TruthWriter::new(output("truth")?, &layout)?;
    let mut init = match scenario.prior() {
        Some(_) => None,
        None => Some(InitWriter::new(output("init")?, &layout)?),
    };

    let progress = Progress::new("frames", Some(runs as u64 * scenes.steps() as u64));
    for run in 0..runs {
        let mut simulation = scenes.begin(run)?;
        let (run, mut step) = (run as u64, 0);
        if let Some(init) = &mut init {
            init.write(run, simulation.start().states())?;
        }
        while let Some((states, frame)) = simulation.advance_exactly() {
            step += 1;
            frames.write(run, step, frame)?;
            truth.write(run, step, states)?;
            progress.advance();
        }
    }
    frames.finish()?;
    truth.finish()?;
    init.map_or(Ok(()), InitWriter::finish)?;
    Ok(written)
}

/// Whether `f32` holds a `frame` of the first run, with room for the other runs to differ.
pub fn fits_single_precision(scenario: &Scenario, frame: &[f64]) -> bool {
    const ROOM: f64 = 4.0;
    let noise = scenario.model().sensor().noise();
    let fits = |(channel, value): (usize, &f64)| noise.fits_single_precision(channel, ROOM * value);
    frame.iter().enumerate().all(fits)
}
