//! Tables of target states: starts, truth and estimates.

mod columns;
mod components;
mod csv;
mod layout;
mod matching;
mod memory;
mod npy;
mod pair;

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

pub use layout::StateLayout;
use layout::{Kind, Meaning};
pub(crate) use layout::{named_positions, std_name};
pub(crate) use matching::Tracks;
pub use npy::Paths;
pub use pair::{PairedStep, Pairing, pair};

use crate::error::{Error, Result, Warning};
use crate::format::Format;
use crate::log::LogOptions;
use crate::npy::Array;
use crate::table::cell;
use crate::time::Time;

/// A whole init, truth or estimates file, sorted by run, tag, step or time, and target.
#[derive(Clone, Debug)]
pub struct States {
    file: String,
    names: Option<Vec<String>>,
    width: usize,
    /// The state that the file was read as.
    layout: Option<StateLayout>,
    has_runs: bool,
    has_times: bool,
    /// Whether the labels are the file's own, rather than counted here.
    labels_runs: bool,
    labels_steps: bool,
    labels_targets: bool,
    runs: Vec<StateRun>,
    /// Where each run's tags are in `runs`.
    index: HashMap<u64, Range<usize>>,
    warnings: Vec<Warning>,
}

/// The steps of one run, or of one tag in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StateRun {
    /// The run's label in the file; runs count from 0 where it has none.
    pub run: u64,
    /// The tag, if the file has tags.
    pub tag: Option<String>,
    /// The steps that the file lists, in order. There is at least one.
    pub steps: Vec<StateStep>,
}

/// The targets at one step. Steps may hold different numbers of them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StateStep {
    /// The step's label: 0 in an init file, and counted from 1 where another file has none.
    pub step: u64,
    /// Its time, if the file has times.
    pub time: Option<Time>,
    /// The targets' labels, in rising order. One whose values are all missing is left out.
    pub targets: Vec<u64>,
    /// Finite values, `[targets, width]`.
    pub values: Vec<f64>,
    /// Their standard deviations, where a file is known to hold them; otherwise empty.
    pub std: Vec<f64>,
}

impl States {
    /// Reads each target's full state at step 0.
    pub fn read_init(path: impl AsRef<Path>, layout: &StateLayout) -> Result<Self> {
        Self::read_as(path.as_ref(), Kind::Init(layout))?.into_init()
    }

    fn into_init(self) -> Result<Self> {
        for StateRun { run, steps, .. } in &self.runs {
            let cause = match &steps[..] {
                [step] if step.targets.is_empty() => "has no target with a state",
                [_] => continue,
                _ => "has several steps, but a start is one row for each target",
            };
            return Err(Error::file(&self.file, format!("run {run} {cause}")));
        }
        Ok(self)
    }

    /// Reads true states, or only positions if that is all there is; [`width`](Self::width) tells.
    pub fn read_truth(path: impl AsRef<Path>, layout: &StateLayout) -> Result<Self> {
        Self::read_as(path.as_ref(), Kind::Truth(layout))
    }

    /// Reads estimated states, with their standard deviations if the file has them.
    pub fn read_estimates(path: impl AsRef<Path>, layout: &StateLayout) -> Result<Self> {
        Self::read_as(path.as_ref(), Kind::Estimates(layout))
    }

    /// Reads truth or estimates with no scenario at hand, for [`pair`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_as(path.as_ref(), Kind::Unknown)
    }

    /// Reads truth or estimates for [`pair`]: whole states like `layout` or only their positions,
    /// from a file whose `time`, `tag` or `run` may need `options`.
    pub fn read_with(
        path: impl AsRef<Path>,
        layout: Option<&StateLayout>,
        options: &LogOptions,
    ) -> Result<Self> {
        Self::read_file(
            path.as_ref(),
            layout.map_or(Kind::Unknown, Kind::Either),
            options,
        )
    }

    fn read_as(path: &Path, kind: Kind) -> Result<Self> {
        Self::read_file(path, kind, &LogOptions::default())
    }

    fn read_file(path: &Path, kind: Kind, options: &LogOptions) -> Result<Self> {
        match Format::of(path) {
            Format::Csv => csv::read(csv::open(path, kind)?, kind, options),
            Format::Npy => npy::read(Array::open(path)?, kind),
        }
    }

    /// A file with no labels of its own, and as yet no runs.
    fn new(file: &str, kind: Kind, meaning: Meaning) -> Self {
        Self {
            file: file.to_owned(),
            names: meaning.names,
            width: meaning.width,
            layout: kind.layout().cloned(),
            has_runs: false,
            has_times: false,
            labels_runs: false,
            labels_steps: false,
            labels_targets: false,
            runs: Vec::new(),
            index: HashMap::new(),
            warnings: Vec::new(),
        }
    }

    fn with_runs(self, runs: Vec<StateRun>) -> Self {
        let mut index = HashMap::new();
        for (at, run) in runs.iter().enumerate() {
            index.entry(run.run).or_insert(at..at).end = at + 1;
        }
        Self {
            runs,
            index,
            ..self
        }
    }

    /// Whether the file has a `tag` column.
    pub fn has_tags(&self) -> bool {
        self.runs[0].tag.is_some()
    }

    /// Whether the file has a `time` column.
    pub fn has_times(&self) -> bool {
        self.has_times
    }

    /// What the user should hear about the file.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(crate) fn file(&self) -> &str {
        &self.file
    }

    /// Whether the file holds every component of its layout.
    pub(crate) fn is_whole(&self) -> bool {
        self.layout
            .as_ref()
            .is_some_and(|layout| self.names() == Some(layout.names()))
    }

    /// The runs, one for each tag if there are tags. There is at least one.
    pub fn runs(&self) -> &[StateRun] {
        &self.runs
    }

    /// Whether the file has a `run` column or axis.
    pub fn has_runs(&self) -> bool {
        self.has_runs
    }

    /// The number of values for each target.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The names of those values, if the scenario or a header gave any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The start of `run` in an init file. A file without runs starts every run.
    pub fn start(&self, run: u64) -> Result<&StateStep> {
        match self.tracks_of(if self.has_runs { run } else { 0 })? {
            [only] => Ok(&only.steps[0]),
            _ => Err(Error::file(
                &self.file,
                "the `tag` column holds several tags, but the readings have none",
            )),
        }
    }

    /// The start of `tag` in `run`, if an init file has one. Without a `tag` column, a tag that is
    /// a number is that `target`; any other gets the run's start.
    pub fn start_of(&self, run: u64, tag: Option<&str>) -> Option<StateStep> {
        let tracks = self.tracks_of(if self.has_runs { run } else { 0 }).ok()?;
        if self.has_tags() && tag.is_some() {
            let at = tracks
                .binary_search_by_key(&tag, |track| track.tag.as_deref())
                .ok()?;
            return Some(tracks[at].steps[0].clone());
        }
        let start = self.start(run).ok()?;
        match tag.and_then(cell::label).filter(|_| self.labels_targets) {
            Some(target) => Some(start.only(start.targets.binary_search(&target).ok()?)),
            None => Some(start.clone()),
        }
    }

    fn tracks_of(&self, run: u64) -> Result<&[StateRun]> {
        let found = self.index.get(&run).cloned();
        found.map(|tracks| &self.runs[tracks]).ok_or_else(|| {
            let (first, last) = (self.runs[0].run, self.runs[self.runs.len() - 1].run);
            let cause = format!("there is no run {run}; the runs here go from {first} to {last}");
            Error::file(&self.file, cause)
        })
    }
}

impl StateStep {
    /// These `components` of each target's `values` or `std`.
    pub(crate) fn pick(&self, values: &[f64], components: &[usize]) -> Vec<f64> {
        let width = values.len().checked_div(self.targets.len()).unwrap_or(0);
        let rows = values.chunks_exact(width.max(1));
        rows.flat_map(|row| components.iter().map(|&component| row[component]))
            .collect()
    }

    /// The step with only the target at `index`.
    fn only(&self, index: usize) -> Self {
        let row = |values: &[f64]| {
            let width = values.len() / self.targets.len();
            values[index * width..][..width].to_vec()
        };
        Self {
            targets: vec![self.targets[index]],
            values: row(&self.values),
            std: row(&self.std),
            ..*self
        }
    }
}
