//! `lflock track`.

mod sketch;
mod stream;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fs, io};

use anyhow::Result;
use lf_eval::{FlockChoice, MAX_TAGS, Row, Session, SessionOptions, Starts};
use lf_io::{LogReader, Output, OutputFile, ScenarioFile, StateLayout, States};
use lf_models::Scenario;

use self::sketch::Sketch;
use self::stream::Stream;
use crate::exit::usage;
use crate::options::{LogFlags, ScenarioOptions, TrackerOptions};
use crate::progress::Progress;
use crate::report::tell;
use crate::values::{self, Targets};

const EXAMPLES: &str = "\
Examples:
  lflock track walk.log.csv --scenario site.toml --out walk.csv
  lflock track walk.log.csv --scenario site.toml --smooth --plot walk.svg --truth walk.truth.csv
  tail -n +1 -f live.log.csv | lflock track - --scenario site.toml --lag 1 --every 0.2
  lflock track run/frames.csv --scenario radar --init run/init.csv --out run/estimates.csv
  lflock track run/frames.csv --scenario radar-open --targets auto --out run/estimates.csv";

/// Turn a log of readings into estimates
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Track {
    /// A log or frames as CSV or NPY, or - to answer CSV rows from standard input as they come
    log: PathBuf,

    #[command(flatten)]
    scenario: ScenarioOptions,

    /// Where each target starts [default: the scenario's prior, or else it is searched for]
    #[arg(long, value_name = "FILE")]
    init: Option<PathBuf>,

    /// The number of targets whose signals add up, without --init; or `auto`, to find them as they
    /// come and go [default: 1, or auto if the scenario has [births]]
    #[arg(long, value_name = "T", value_parser = values::targets)]
    targets: Option<Targets>,

    /// Write the estimates to this CSV or NPY file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Draw the first run's tracks in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Draw this truth in the plot too
    #[arg(long, value_name = "FILE", requires = "plot")]
    truth: Option<PathBuf>,

    #[command(flatten)]
    timing: Timing,

    #[command(flatten)]
    columns: LogFlags,

    #[command(flatten)]
    tracker: TrackerOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Time and tags")]
struct Timing {
    /// Improve each estimate with all later readings of its run
    #[arg(long)]
    smooth: bool,

    /// Improve each estimate with the readings of S more seconds, and report it then
    #[arg(long, value_name = "S", value_parser = values::seconds_or_zero)]
    lag: Option<f64>,

    /// Report at each multiple of S seconds, and not at each frame
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    every: Option<f64>,

    /// Drop a tag that is silent for longer than S seconds [default: 300, or 100 steps if longer]
    #[arg(long, value_name = "S", value_parser = values::seconds)]
    silence: Option<f64>,

    /// Skip new tags while this many are live
    #[arg(long, value_name = "N", default_value_t = SessionOptions::DEFAULT_MAX_TAGS, value_parser = values::count(MAX_TAGS))]
    max_tags: usize,
}

impl Track {
    pub fn run(self, threads: usize) -> Result<()> {
        self.check_plot()?;
        let file = self.scenario.load()?;
        let (scenario, inputs) = (file.build(), self.inputs(&file));
        let output = match self.out_file() {
            Some(path) => Output::file(path, &inputs)?,
            None => Output::csv(io::stdout().lock(), "standard output"),
        };
        let sketch = self.begin_sketch(&scenario, &inputs)?.map(Mutex::new);
        let options = self.session_options(&scenario, threads)?;
        let mut request = self.tracker.request();
        request.census = match self.targets {
            Some(targets) => targets == Targets::Auto,
            None => scenario.births().is_some() && self.init.is_none(),
        };
        let mut session = Session::requested(&request, &file, &options)?;
        session
            .trackers()
            .for_each(|(_, tracker)| tracing::debug!("{tracker:?}"));
        tell(&session.take_notices());

        let log = self.open_log(&scenario)?;
        session.check(log.shape())?;
        if log.is_live() && options.smooth && options.lag.is_none() {
            tracing::info!("--smooth answers only when a run ends; --lag S answers S seconds late");
        }
        let mut progress = Progress::new("frames", None);
        if self.out_file().is_none() {
            progress = progress.beside_standard_output();
        }
        let watch = |row: &Row| {
            if let Some(Ok(mut sketch)) = sketch.as_ref().map(Mutex::lock) {
                sketch.add(row);
            }
        };
        let stream = Stream {
            session: &mut session,
            log,
            progress,
            watch: &watch,
        };
        stream.write(output, scenario.model(), options.every.is_some())?;

        if let Some((path, sketch)) = self.plot.as_ref().zip(sketch) {
            let sketch = sketch.into_inner().unwrap_or_else(PoisonError::into_inner);
            let label = session
                .trackers()
                .next()
                .map(|(_, tracker)| tracker.to_string());
            OutputFile::save(
                path,
                &inputs,
                sketch.to_svg(&label.unwrap_or_default())?.as_bytes(),
            )?;
        }
        Ok(())
    }

    /// Done first, so that a path or a truth that will not do is refused before the work.
    fn begin_sketch(&self, scenario: &Scenario, inputs: &[PathBuf]) -> Result<Option<Sketch>> {
        let Some(path) = &self.plot else {
            return Ok(None);
        };
        OutputFile::create(path, inputs)?;
        let options = self.columns.for_truth();
        Sketch::new(scenario.model(), self.truth.as_deref(), &options).map(Some)
    }

    fn session_options(&self, scenario: &Scenario, threads: usize) -> Result<SessionOptions> {
        let mut options = SessionOptions::default();
        options.seed = self.scenario.seed;
        options.targets = self.targets.and_then(Targets::known);
        options.smooth = self.timing.smooth;
        options.lag = self.timing.lag;
        options.every = self.timing.every;
        options.silence = self.timing.silence;
        options.max_tags = self.timing.max_tags;
        // The plot takes the first rows that it sees, so they must come in order.
        options.threads = if self.plot.is_some() { 1 } else { threads };
        if let Some(path) = &self.init {
            options.starts = Starts::Listed {
                states: Arc::new(States::read_init(path, &StateLayout::of(scenario.model()))?),
                name: path.display().to_string(),
            };
        }
        Ok(options)
    }

    fn out_file(&self) -> Option<&Path> {
        self.out.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn open_log(&self, scenario: &Scenario) -> lf_io::Result<LogReader<'static>> {
        let options = self.columns.options();
        if self.log == Path::new("-") {
            LogReader::live(io::stdin(), "standard input", scenario, &options)
        } else {
            LogReader::open(&self.log, scenario, &options)
        }
    }

    fn inputs(&self, file: &ScenarioFile) -> Vec<PathBuf> {
        let mut inputs = vec![self.log.clone()];
        inputs.extend(
            file.inputs()
                .iter()
                .chain(&self.init)
                .chain(&self.truth)
                .cloned(),
        );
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
