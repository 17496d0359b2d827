//! `lflock track`.

mod runs;
mod watch;

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use lf_eval::{FlockChoice, Trails};
use lf_io::{EstimateWriter, FrameReader, Output, OutputFile, ScenarioFile, StateLayout};
use lf_models::{Scenario, limits};

use self::runs::{Run, Runs};
use self::watch::Watch;
use crate::exit::usage;
use crate::options::{ScenarioOptions, TrackerOptions};
use crate::progress::Progress;
use crate::{plot, values};

const EXAMPLES: &str = "\
Examples:
  lflock track run/frames.csv --scenario radar --init run/init.csv --out run/estimates.csv
  tail -n +1 -f run/frames.csv | lflock track - --scenario radar --init run/init.csv";

/// Turn sensor frames into estimates
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Track {
    /// The frames as CSV or NPY, or - to answer CSV rows from standard input as they come
    frames: PathBuf,

    #[command(flatten)]
    scenario: ScenarioOptions,

    /// Each target's state at step 0 [default: the scenario's prior]
    #[arg(long, value_name = "FILE")]
    init: Option<PathBuf>,

    /// The number of targets that start from the scenario's prior [default: 1]
    #[arg(long, value_name = "T", value_parser = values::count(limits::TARGETS))]
    targets: Option<usize>,

    /// Write the estimates to this CSV or NPY file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Draw the first run's tracks in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    tracker: TrackerOptions,
}

impl Track {
    pub fn run(self, threads: usize) -> Result<()> {
        self.check_plot()?;
        let file = self.scenario.load()?;
        let scenario = file.build();
        let inputs = self.inputs(&file);
        let output = match self.out_file() {
            Some(path) => Output::file(path, &inputs)?,
            None => Output::csv(io::stdout().lock(), "standard output"),
        };
        if let Some(path) = &self.plot {
            // Tried now, so that a path that will not do is refused before the work.
            OutputFile::create(path, &inputs)?;
        }
        let runs = Runs::new(&self, &file, threads)?;
        let frames = self.open_frames(&scenario)?;
        let output = output.with_runs(frames.has_runs());
        let writer = EstimateWriter::new(output, &StateLayout::of(scenario.model()))?;

        let (label, trails) = self.stream(&scenario, frames, &runs, writer)?;
        if let Some(path) = &self.plot {
            let sensors = scenario.model().sensor().locations();
            let svg = plot::tracks(&label, &trails, sensors).to_svg()?;
            OutputFile::save(path, &inputs, svg.as_bytes())?;
        }
        Ok(())
    }

    /// Answers every frame. Gives the first run's tracker and, if there is to be a plot, tracks.
    fn stream(
        &self,
        scenario: &Scenario,
        mut frames: FrameReader,
        runs: &Runs,
        mut writer: EstimateWriter,
    ) -> Result<(String, Trails)> {
        let (has_runs, live) = (frames.has_runs(), self.is_live());
        let mut progress = Progress::new("frames", None);
        if self.out_file().is_none() {
            progress = progress.beside_standard_output();
        }
        let mut watch = Watch::new(scenario.model(), has_runs, &progress);
        let mut trails = Trails::new(scenario.model());
        let (mut first, mut current) = (None, None::<Run>);

        while let Some(frame) = frames.next_frame()? {
            let run = match &mut current {
                Some(run) if !frame.starts_run => run,
                ended => {
                    let run = runs.begin(has_runs.then_some(frame.run))?;
                    writer.label_targets(&run.targets);
                    watch.begin_run(run.targets.len());
                    first.get_or_insert_with(|| (frame.run, run.tracker.clone()));
                    ended.insert(run)
                }
            };
            let place = || format!("run {}, step {}", frame.run, frame.step);
            let estimate = run.filter.step(frame.readings).with_context(place)?;
            writer.write(frame.run, frame.step, estimate.states(), estimate.std())?;
            if live {
                writer.flush()?;
            }
            if self.plot.is_some() && first.as_ref().is_some_and(|(run, _)| *run == frame.run) {
                trails.push(estimate.states());
            }
            watch.observe(&frame, &*run.filter);
            progress.advance();
        }
        writer.finish()?;
        progress.suspend(|| watch.finish());
        Ok((first.unwrap_or_default().1, trails))
    }

    fn reads_standard_input(&self) -> bool {
        self.frames == Path::new("-")
    }

    /// Whether someone may be waiting for each answer, as on a named pipe or a serial port.
    fn is_live(&self) -> bool {
        self.reads_standard_input() || !self.frames.is_file()
    }

    fn out_file(&self) -> Option<&Path> {
        self.out.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn open_frames(&self, scenario: &Scenario) -> lf_io::Result<FrameReader<'static>> {
        let (sensors, names) = (scenario.model().frame_size(), scenario.sensor_names());
        if self.reads_standard_input() {
            FrameReader::from_reader(io::stdin(), "standard input", sensors, names)
        } else {
            FrameReader::open(&self.frames, sensors, names)
        }
    }

    fn inputs(&self, file: &ScenarioFile) -> Vec<PathBuf> {
        let mut inputs = vec![self.frames.clone()];
        inputs.extend(file.inputs().iter().chain(&self.init).cloned());
        if let FlockChoice::File(weights) = &self.tracker.flock {
            inputs.push(weights.clone());
        }
        inputs
    }

    fn check_plot(&self) -> Result<()> {
        let Some(plot) = &self.plot else {
            return Ok(());
        };
        if self.out_file().map(destination) == Some(destination(plot)) {
            return Err(usage("--out and --plot name the same file"));
        }
        let is = |kind: &str| {
            plot.extension()
                .is_some_and(|own| own.eq_ignore_ascii_case(kind))
        };
        if ["png", "jpg", "jpeg", "gif", "pdf"].into_iter().any(is) {
            return Err(usage("--plot writes SVG, so name the file *.svg"));
        }
        Ok(())
    }
}

/// Where writing to `path` would write, whether or not a file is there yet.
fn destination(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    for _ in 0..MOST_LINKS {
        let Ok(link) = fs::read_link(&path) else {
            break;
        };
        path.pop();
        path.push(link);
    }
    let resolved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    resolved().unwrap_or(path)
}
