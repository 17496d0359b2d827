//! Tables of target states: starts, truth and estimates.

mod csv;
mod npy;
mod pair;

use std::path::Path;

use lf_models::{Model, limits};
pub use npy::Paths;
pub use pair::{PairedStep, Pairing, pair};

use crate::error::{Error, Result, quoted};
use crate::format::Format;

/// The names of one target's state components, and which of them are its position.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateLayout {
    pub(crate) names: Vec<String>,
    pub(crate) positions: Vec<usize>,
}

impl StateLayout {
    /// The state of `model`.
    pub fn of(model: &Model) -> Self {
        Self {
            names: model.motion().names(),
            positions: model.positions().to_vec(),
        }
    }

    /// A state with these components. Those called `x`, `y` and `z` are its position if it has
    /// the first two; otherwise all are.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let positions = named_positions(&names).unwrap_or_else(|| (0..names.len()).collect());
        Self { names, positions }
    }

    /// The components' names, in state order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    fn position_names(&self) -> Vec<String> {
        self.positions
            .iter()
            .map(|&component| self.names[component].clone())
            .collect()
    }
}

pub(crate) fn named_positions(names: &[String]) -> Option<Vec<usize>> {
    let find = |axis| {
        names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(axis))
    };
    Some(
        [find("x")?, find("y")?]
            .into_iter()
            .chain(find("z"))
            .collect(),
    )
}

/// A whole init, truth or estimates file, sorted by run, step and target.
#[derive(Clone, Debug)]
pub struct States {
    file: String,
    names: Option<Vec<String>>,
    width: usize,
    has_runs: bool,
    /// Whether the labels are the file's own, rather than counted here.
    labels_runs: bool,
    labels_steps: bool,
    runs: Vec<StateRun>,
}

/// The steps of one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StateRun {
    /// The run's label in the file; runs count from 0 where it has none.
    pub run: u64,
    /// The steps that the file lists, in order. There is at least one.
    pub steps: Vec<StateStep>,
}

/// The targets at one step. Steps may hold different numbers of them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StateStep {
    /// The step's label: 0 in an init file, and counted from 1 where another file has none.
    pub step: u64,
    /// The targets' labels, in rising order. One whose values are all missing is left out.
    pub targets: Vec<u64>,
    /// Finite values, `[targets, width]`.
    pub values: Vec<f64>,
    /// Their standard deviations, where a file is known to hold them; otherwise empty.
    pub std: Vec<f64>,
}

/// Which file is being read, and what is known of its state.
#[derive(Clone, Copy)]
enum Kind<'a> {
    Init(&'a StateLayout),
    Truth(&'a StateLayout),
    Estimates(&'a StateLayout),
    Unknown,
}

impl States {
    /// Reads each target's full state at step 0.
    pub fn read_init(path: impl AsRef<Path>, layout: &StateLayout) -> Result<Self> {
        let states = Self::read_as(path.as_ref(), Kind::Init(layout))?;
        for StateRun { run, steps } in &states.runs {
            let cause = match &steps[..] {
                [step] if step.targets.is_empty() => "has no target with a state",
                [_] => continue,
                _ => "has several steps, but a start is one row for each target",
            };
            return Err(Error::file(&states.file, format!("run {run} {cause}")));
        }
        Ok(states)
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

    fn read_as(path: &Path, kind: Kind) -> Result<Self> {
        match Format::of(path) {
            Format::Csv => csv::read(path, kind),
            Format::Npy => npy::read(path, kind),
        }
    }

    /// The runs, of which there is at least one.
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
        Ok(&self.run(if self.has_runs { run } else { 0 })?.steps[0])
    }

    pub(crate) fn run(&self, run: u64) -> Result<&StateRun> {
        let found = self.runs.binary_search_by_key(&run, |run| run.run);
        found.map(|at| &self.runs[at]).map_err(|_| {
            let (first, last) = (self.runs[0].run, self.runs[self.runs.len() - 1].run);
            let cause = format!("there is no run {run}; the runs here go from {first} to {last}");
            Error::file(&self.file, cause)
        })
    }
}

impl Kind<'_> {
    fn is_init(self) -> bool {
        matches!(self, Self::Init(_))
    }

    /// What `width` unnamed values stand for, or a description of what was expected instead.
    fn interpret(self, width: usize) -> Result<Meaning, String> {
        let (Self::Init(layout) | Self::Truth(layout) | Self::Estimates(layout)) = self else {
            return Ok(Meaning {
                names: None,
                width,
                std: false,
            });
        };
        let meaning = |names: Vec<String>, std| Meaning {
            width: names.len(),
            names: Some(names),
            std,
        };
        let (state, positions) = (layout.names.len(), layout.positions.len());
        let expected = format!("a state of {state} values ({})", layout.names.join(", "));
        match self {
            _ if width == state => Ok(meaning(layout.names.clone(), false)),
            Self::Truth(_) if width == positions => Ok(meaning(layout.position_names(), false)),
            Self::Estimates(_) if width == 2 * state => Ok(meaning(layout.names.clone(), true)),
            Self::Truth(_) if positions < state => {
                Err(format!("{expected} or {positions} positions"))
            }
            _ => Err(expected),
        }
    }
}

/// What the values of one row are: `width` components, and then perhaps a deviation for each.
struct Meaning {
    names: Option<Vec<String>>,
    width: usize,
    std: bool,
}

impl Meaning {
    fn row_width(&self) -> usize {
        if self.std { 2 * self.width } else { self.width }
    }

    /// Adds a row to `step`, unless it is the all-missing row of an absent target.
    fn push(&self, step: &mut StateStep, target: u64, row: &[f64]) -> Result<(), String> {
        let (values, std) = row.split_at(self.width);
        if values.iter().all(|value| value.is_nan()) {
            return Ok(());
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let name = self.names.as_ref().map(|names| quoted(&names[at]));
            let name = name.unwrap_or_else(|| format!("value {} of the state", at + 1));
            let fault = if values[at].is_nan() {
                "missing"
            } else {
                "infinite"
            };
            return Err(format!("{name} is {fault}"));
        }
        if step.targets.len() == limits::TARGETS {
            return Err(format!(
                "one step is past the limit of {} targets",
                step.targets.len()
            ));
        }
        step.targets.push(target);
        step.values.extend_from_slice(values);
        step.std.extend_from_slice(std);
        Ok(())
    }
}

/// The column that holds the standard deviation of `name`.
pub(crate) fn std_name(name: &str) -> String {
    format!("{name}_std")
}
