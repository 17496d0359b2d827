//! A folder of recorded runs, read into memory to calibrate or to train on.

mod folder;
mod run;
mod truth;

use std::path::{Path, PathBuf};

pub(crate) use folder::Folder;
use lf_models::Scenario;
pub use run::SiteRun;
pub use truth::Truth;

use crate::error::{Error, Place, Result, Warning};
use crate::format::Format;
use crate::log::{LogOptions, LogReader};
use crate::states::{StateLayout, StateRun, States, Tracks};

/// The recordings of one site.
///
/// Its folder holds `NAME.log.csv` for each recording, with `NAME.truth.csv` and `NAME.init.csv`
/// where there are such; or else `frames`, and perhaps `truth` and `init`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Site {
    /// A run for each file, run and tag, in that order.
    pub runs: Vec<SiteRun>,
    /// The files that were read, which no output should overwrite.
    pub inputs: Vec<PathBuf>,
    /// What the user should hear about those files.
    pub warnings: Vec<Warning>,
}

impl Site {
    /// A site of runs that were built in code.
    pub fn new(runs: Vec<SiteRun>) -> Self {
        Self {
            runs,
            ..Self::default()
        }
    }

    /// Reads a folder, which must hold at least one run.
    pub fn read(folder: impl AsRef<Path>, scenario: &Scenario) -> Result<Self> {
        Self::read_with(folder, scenario, &LogOptions::default(), true)
    }

    /// The same, but never opens the truth.
    pub fn read_without_truth(folder: impl AsRef<Path>, scenario: &Scenario) -> Result<Self> {
        Self::read_with(folder, scenario, &LogOptions::default(), false)
    }

    /// Reads a folder whose logs need `options`, with or without its `truth`.
    pub fn read_with(
        folder: impl AsRef<Path>,
        scenario: &Scenario,
        options: &LogOptions,
        truth: bool,
    ) -> Result<Self> {
        let folder = Folder::list(folder.as_ref())?;
        let logs = folder
            .logs()
            .map(|name| (name, format!("{name}.log"), format!("{name}.")));
        let frames = ("frames", "frames".to_owned(), String::new());
        let (mut site, layout) = (Self::default(), StateLayout::of(scenario.model()));
        for (name, log, prefix) in logs.chain([frames]) {
            let Some(path) = folder.find(&log)? else {
                continue;
            };
            let mut log = LogReader::open(&path, scenario, options)?;
            let mut runs = SiteRun::read_all(&mut log, name)?;
            site.warnings.extend(log.take_warnings());
            site.inputs.push(path.clone());
            if let Some(init) = folder.find(&format!("{prefix}init"))? {
                add_starts(&mut runs, &States::read_init(&init, &layout)?, scenario)?;
                site.inputs.push(init);
            }
            if truth && let Some(truth) = folder.find(&format!("{prefix}truth"))? {
                let labelled = log.shape().runs && Format::of(&path) == Format::Csv;
                let states = States::read_with(&truth, Some(&layout), &options.for_truth())?;
                site.add_truth(&mut runs, &states, &path.display().to_string(), labelled)?;
                site.inputs.push(truth);
            }
            site.runs.append(&mut runs);
        }
        if site.runs.is_empty() {
            return Err(folder.fault("no NAME.log.csv, and no frames.csv or frames.npy"));
        }
        site.warnings.extend(folder.orphans().filter(|_| truth));
        Ok(site)
    }

    /// Adds the runs of one log that is not in a folder, with its truth if it has any.
    pub fn add(&mut self, log: &mut LogReader, name: &str, truth: Option<&States>) -> Result<()> {
        self.add_started(log, name, truth, None)
    }

    /// The same, perhaps with an init and the scenario that says how sure its starts are.
    pub fn add_started(
        &mut self,
        log: &mut LogReader,
        name: &str,
        truth: Option<&States>,
        init: Option<(&States, &Scenario)>,
    ) -> Result<()> {
        let mut runs = SiteRun::read_all(log, name)?;
        self.warnings.extend(log.take_warnings());
        if let Some((init, scenario)) = init {
            add_starts(&mut runs, init, scenario)?;
        }
        if let Some(truth) = truth {
            self.add_truth(&mut runs, truth, name, log.shape().runs)?;
        }
        self.runs.append(&mut runs);
        Ok(())
    }

    fn add_truth(
        &mut self,
        runs: &mut [SiteRun],
        truth: &States,
        log: &str,
        labelled: bool,
    ) -> Result<()> {
        let Some(first) = runs.first() else {
            return Ok(());
        };
        let by_time = first.origin.is_some() && truth.has_times();
        if !by_time && first.first_step.is_none() {
            return Err(Error::file(
                truth.file(),
                format!("there is no `time` column, but {log} has times"),
            ));
        }
        let truth = truth.tagged_if(first.tag().is_some());
        let labels = runs.iter().map(|run| (run.label(), run.tag())).collect();
        let true_runs = truth.runs_for(&Tracks {
            file: log,
            labels,
            labelled,
            by_time,
        })?;
        self.warnings.extend_from_slice(truth.warnings());
        self.warnings
            .extend(truth.by_order(log).filter(|_| !by_time));
        for (run, true_run) in runs.iter_mut().zip(true_runs) {
            if let Some(true_run) = true_run {
                attach(run, &truth, true_run, log, by_time)?;
            }
            let mut values = Vec::new();
            let overlaps =
                |truth: &Truth| run.times().iter().any(|&time| truth.at(time, &mut values));
            if !run.truth.as_ref().is_some_and(overlaps) {
                (run.truth, run.true_states) = (None, None);
                let cause = format!("there is no truth for any frame of {}", run.name());
                self.warnings
                    .push(Warning::new(truth.file(), Place::File, cause));
            }
        }
        Ok(())
    }
}

fn add_starts(runs: &mut [SiteRun], init: &States, scenario: &Scenario) -> Result<()> {
    for run in runs {
        let states = match run.tag() {
            None => Some(init.start(run.label())?.clone()),
            tag => init.start_of(run.label(), tag),
        };
        let start = states
            .map(|states| scenario.start(states.values))
            .transpose();
        run.start =
            start.map_err(|error| Error::file(init.file(), format!("{}: {error}", run.name())))?;
    }
    Ok(())
}

/// Gives `run` the truth `true_run`, on its own clock.
fn attach(
    run: &mut SiteRun,
    truth: &States,
    true_run: &StateRun,
    log: &str,
    by_time: bool,
) -> Result<()> {
    let first = run.first_step.unwrap_or(1);
    if !by_time {
        truth.steps_for(true_run, &Vec::from_iter((first..).take(run.len())), log)?;
    }
    let of = |components: &[usize]| match run.origin.filter(|_| by_time) {
        Some(origin) => truth.over_time(true_run, components, origin),
        None => {
            let times = true_run.steps.iter().map(|step| {
                let index = step
                    .step
                    .checked_sub(first)
                    .filter(|_| !step.targets.is_empty() || run.start.is_none())?;
                run.times().get(usize::try_from(index).ok()?).copied()
            });
            Truth::of_run(true_run, components, times).without_interpolation()
        }
    };
    let positions = truth
        .positions()
        .ok_or_else(|| Error::file(truth.file(), "there are no columns `x` and `y`"))?;
    let whole = truth
        .is_whole()
        .then(|| of(&Vec::from_iter(0..truth.width())));
    (run.truth, run.true_states) = (Some(of(&positions)), whole);
    Ok(())
}
