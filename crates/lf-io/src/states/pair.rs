//! Matching estimates with truth, step by step, when no scenario says what the columns are.

use super::{StateRun, StateStep, States, named_positions};
use crate::error::{Error, Result, quoted};

/// Estimated and true positions, side by side.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pairing {
    /// The number of coordinates in one position.
    pub dimension: usize,
    /// The steps to score, by run and then by step. There is at least one.
    pub steps: Vec<PairedStep>,
    /// How many estimated steps have no truth and were left out. Worth telling the user.
    pub without_truth: usize,
}

/// The two sets of positions at one step, which may differ in size.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PairedStep {
    /// The run's label among the estimates.
    pub run: u64,
    /// The step's label.
    pub step: u64,
    /// Estimated positions, `[targets, dimension]`.
    pub estimates: Vec<f64>,
    /// True positions, `[targets, dimension]`.
    pub truth: Vec<f64>,
}

/// Pairs the positions in two files by run and step.
///
/// Positions are the columns `x`, `y` and (if both files have it) `z`. Four unnamed values are
/// `x, vx, y, vy`, and estimates twice as wide as a state end in standard deviations. Any other
/// state is compared whole.
///
/// Truth with a `step` column may leave steps out, and may list the start as step 0. Any other
/// step or run that only one file has is an error.
pub fn pair(estimates: &States, truth: &States) -> Result<Pairing> {
    let (estimated, actual) = components(estimates, truth)?;
    let pick = |step: &StateStep, width: usize, components: &[usize]| {
        let rows = step.values.chunks_exact(width);
        rows.flat_map(|row| components.iter().map(|&component| row[component]))
            .collect()
    };
    let mut pairing = Pairing {
        dimension: actual.len(),
        steps: Vec::new(),
        without_truth: 0,
    };
    let labels: Vec<_> = estimates.runs.iter().map(|run| run.run).collect();
    let true_runs = truth.runs_for(&labels, estimates.labels_runs, &estimates.file)?;
    for (run, true_run) in estimates.runs.iter().zip(true_runs) {
        let labels: Vec<_> = run.steps.iter().map(|step| step.step).collect();
        let true_steps = truth.steps_for(true_run, &labels, &estimates.file)?;
        for (step, true_step) in run.steps.iter().zip(true_steps) {
            match true_step {
                None => pairing.without_truth += 1,
                Some(true_step) => pairing.steps.push(PairedStep {
                    run: run.run,
                    step: step.step,
                    estimates: pick(step, estimates.width, &estimated),
                    truth: pick(true_step, truth.width, &actual),
                }),
            }
        }
    }
    if pairing.steps.is_empty() {
        return Err(Error::file(
            &truth.file,
            format!("no step in common with {}", estimates.file),
        ));
    }
    Ok(pairing)
}

impl States {
    /// This file's run for each of the runs in the file `other`: by label if both files have
    /// labels, and otherwise by order.
    pub(crate) fn runs_for(
        &self,
        runs: &[u64],
        labelled: bool,
        other: &str,
    ) -> Result<Vec<&StateRun>> {
        if runs.len() != self.runs.len() {
            let cause = format!("{} runs, but {other} has {}", self.runs.len(), runs.len());
            return Err(Error::file(&self.file, cause));
        }
        if labelled && self.labels_runs {
            runs.iter().map(|&run| self.run(run)).collect()
        } else {
            Ok(self.runs.iter().collect())
        }
    }

    /// The truth, if any, at each of the rising `steps` of one run in the file `other`.
    pub(crate) fn steps_for<'a>(
        &self,
        run: &'a StateRun,
        steps: &[u64],
        other: &str,
    ) -> Result<Vec<Option<&'a StateStep>>> {
        let fault = |cause: String| Error::file(&self.file, format!("run {} {cause}", run.run));
        let find = |step: &u64| run.steps.binary_search_by_key(step, |step| step.step).ok();
        let found: Vec<_> = steps
            .iter()
            .map(|step| find(step).map(|at| &run.steps[at]))
            .collect();
        let mut unmatched = run
            .steps
            .iter()
            .filter(|step| steps.binary_search(&step.step).is_err());
        if !self.labels_steps && run.steps.len() != steps.len() {
            Err(fault(format!(
                "has {} steps, but {other} has {}",
                run.steps.len(),
                steps.len()
            )))
        } else if let Some(step) = unmatched.clone().find(|step| step.step > 0) {
            Err(fault(format!(
                "has a step {}, but {other} has none",
                step.step
            )))
        } else if unmatched.next().is_some()
            && run.steps.len() == steps.len()
            && found.last() == Some(&None)
        {
            Err(fault(format!(
                "seems to count its steps from 0, but {other} counts from 1"
            )))
        } else {
            Ok(found)
        }
    }
}

/// The components to compare, among the estimates' values and among the truth's.
fn components(estimates: &States, truth: &States) -> Result<(Vec<usize>, Vec<usize>)> {
    let all = |width: usize| (0..width).collect::<Vec<_>>();
    let named = |states: &States| states.names().and_then(named_positions);
    let found = match (named(estimates), named(truth)) {
        (Some(mut estimated), Some(mut actual)) => {
            let shared = estimated.len().min(actual.len());
            estimated.truncate(shared);
            actual.truncate(shared);
            Some((estimated, actual))
        }
        (Some(named), None) => by_width(truth.width, named).map(|(actual, named)| (named, actual)),
        (None, Some(named)) => {
            let doubled = estimates.names.is_none() && estimates.width == 8;
            by_width(if doubled { 4 } else { estimates.width }, named)
        }
        (None, None) => match (estimates.names(), truth.names()) {
            (Some(ours), Some(theirs)) if theirs.iter().any(|name| ours.contains(name)) => {
                let find = |name| ours.iter().position(|ours| ours == name);
                theirs
                    .iter()
                    .map(find)
                    .collect::<Option<_>>()
                    .zip(Some(all(truth.width)))
            }
            (ours, theirs) => {
                let unnamed = ours.is_none() && theirs.is_none();
                let doubled = ours.is_none() && estimates.width == 2 * truth.width;
                match (estimates.width, truth.width) {
                    (4 | 8, 4) if unnamed => Some((vec![0, 2], vec![0, 2])),
                    (2, 4) if unnamed => Some((all(2), vec![0, 2])),
                    (8, 2) if unnamed => Some((vec![0, 2], all(2))),
                    (4, 2) if unnamed => Some((four_against_two(estimates)?, all(2))),
                    (ours, theirs) if ours == theirs || doubled => Some((all(theirs), all(theirs))),
                    _ => None,
                }
            }
        },
    };
    found.ok_or_else(|| {
        let describe = |states: &States| match states.names() {
            Some(names) => quoted(&names.join(", ")),
            None => format!("{} unnamed values", states.width),
        };
        let (ours, theirs) = (describe(estimates), describe(truth));
        Error::file(
            &estimates.file,
            format!("cannot compare {ours} with {theirs} in {}", truth.file),
        )
    })
}

/// The positions in `width` unnamed values, and as many of the other file's `named` positions.
fn by_width(width: usize, mut named: Vec<usize>) -> Option<(Vec<usize>, Vec<usize>)> {
    let unnamed = match width {
        2 => vec![0, 1],
        3 if named.len() == 3 => vec![0, 1, 2],
        4 => vec![0, 2],
        _ => return None,
    };
    named.truncate(unnamed.len());
    Some((unnamed, named))
}

/// Against two true values, four estimated ones are `x, vx, y, vy` or two values with their
/// standard deviations. Only the first can end in a negative value or in a column of zeros.
fn four_against_two(estimates: &States) -> Result<Vec<usize>> {
    let column = |component: usize| {
        let steps = estimates.runs.iter().flat_map(|run| &run.steps);
        steps.flat_map(move |step| step.values.iter().skip(component).step_by(4))
    };
    let not_a_spread =
        |at| column(at).any(|&value| value < 0.0) || column(at).all(|&value| value == 0.0);
    if not_a_spread(2) || not_a_spread(3) {
        return Ok(vec![0, 2]);
    }
    let cause = "four unnamed values could be x, vx, y, vy or two values and their standard \
                 deviations; save the estimates or the truth as CSV with a header";
    Err(Error::file(&estimates.file, cause))
}
